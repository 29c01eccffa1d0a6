"""Another program's results, as they were read from its files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from retrolib.notes import Note

Series = dict[str, dict[int, float]]  # by quantity, then by year


@dataclass
class Run:
    """One fit of another model. Its series may go on past `last_year`, which is None until it is known.

    `low` and `high` are 95% limits, which with `log_intervals` are symmetric on the log scale.
    `reference_points` may hold "f_msy", in the measure of the series "fbar", and "b_msy". Either may be a proxy, and
    `reference_names` says what the model calls it.
    `doubts` say why it failed, or may have. `states_hessian` is whether its files say how its Hessian fared.
    """

    label: str
    values: Series = field(default_factory=dict)
    low: Series = field(default_factory=dict)
    high: Series = field(default_factory=dict)
    last_year: int | None = None
    converged: bool = True
    doubts: tuple[Note, ...] = ()
    states_hessian: bool = False
    log_intervals: bool = False
    reference_points: dict[str, float] = field(default_factory=dict)
    reference_names: dict[str, str] = field(default_factory=dict)

    @property
    def years(self) -> set[int]:
        return {year for series in self.values.values() for year in series}


@dataclass(frozen=True)
class RunSet:
    """All that was read: the runs with the full run first, and the last year of data of each.

    `program` is the one that made them, such as "SAM", and is empty for a table.
    """

    name: str
    runs: Sequence[Run]
    last_years: Sequence[int]
    notes: Sequence[Note] = ()
    program: str = ""

    @property
    def quantities(self) -> list[str]:
        return list(dict.fromkeys(quantity for run in self.runs for quantity in run.values))

    @property
    def is_guess(self) -> bool:
        return any(note.kind == "runs.guessed_year" for note in self.notes)

    @property
    def is_historical(self) -> bool:
        """Whether the files say that these are past years' assessments."""
        return any(note.kind == "runs.historical" for note in self.notes)

    def possible_last_years(self, peels: int) -> list[int]:
        """The years of the full run from which that many peels all end in a year that has values."""
        known = set().union(*(run.years for run in self.runs))
        return [year for year in sorted(self.runs[0].years) if known.issuperset(self.ends_from(year)[: peels + 1])]

    def ends_from(self, last_year: int) -> list[int]:
        """Each run's last year, given the full run's. The peels move with it, unless it alone has a forecast."""
        base, *peels = self.last_years
        usual_step = peels[0] - peels[1] if len(peels) > 1 else 1
        if peels[0] + usual_step <= last_year < base:
            return [last_year, *peels]
        return [end + last_year - base for end in self.last_years]
