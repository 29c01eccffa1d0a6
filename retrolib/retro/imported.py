"""Another model's peels, with their intervals and forecasts, cut to the years in which ρ is taken."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from retrolib.analysis import ReferencePoints
from retrolib.bodies import Convention
from retrolib.errors import require
from retrolib.notes import Note
from retrolib.retro.rho import Peels
from retrolib.run_set import Run, RunSet, Series
from retrolib.types import Floats
from retrolib.wording.text import count

__all__ = ["UNNAMED", "ImportedPeels", "Run", "RunSet", "Series", "Terms", "is_historical", "main_first"]

UNNAMED = "value"
# These say how the last years were found, which no longer matters once the user has given one.
_ABOUT_THE_LAST_YEAR = ("runs.guessed_year", "runs.late", "runs.uneven_quantities")


def main_first(quantities: Sequence[str]) -> list[str]:
    """SSB, F and recruits, and then the rest in their own order."""
    main = [name for name in ("ssb", "fbar", "recruits") if name in quantities]
    return main + [name for name in quantities if name not in main]


def is_historical(result: Peels) -> bool:
    """Whether the runs are past years' assessments, and not the peels of one model."""
    return isinstance(result, ImportedPeels) and result.historical


class Terms(NamedTuple):
    """How the user chose to have peels judged. Saved peels keep it."""

    convention: Convention | None = None
    reference_points: ReferencePoints = ReferencePoints()
    short_lived: bool = False


class ImportedPeels(Peels):
    """What `load_peels` gives: a `Peels` that also keeps its `source`, so that other choices need no new reading."""

    def __init__(
        self,
        source: RunSet,
        peels: int | None = None,
        last_year: int | None = None,
        quantity: str | None = None,
        historical: bool | None = None,
        terms: Terms | None = None,
    ) -> None:
        self.source, self.given_peels, self.given_year, self.given_quantity = source, peels, last_year, quantity
        self.historical, self.terms = source.is_historical if historical is None else bool(historical), terms
        peels = _checked_peels(source, peels)
        self._runs = source.runs[: peels + 1]
        self._keys = _keys(source, quantity)
        ends = _moved_ends(source, peels, last_year)
        years = sorted({year for run in source.runs for year in run.years if year <= ends[0]})
        require(set(ends) <= set(years), f"{source.name}: a peel ends in a year that the table lacks. Add it.")
        self.years, self.last_years = np.array(years), np.array(ends)
        tables = {name: self.with_forecasts(name) for name in self._keys}
        super().__init__(years, tables, last_years=ends, name=source.name)
        self.converged = np.array([run.converged for run in self._runs])

    def but(self, **choices: Any) -> ImportedPeels:
        """The same runs, with other arguments."""
        kept: dict[str, Any] = {"peels": self.given_peels, "last_year": self.given_year, "terms": self.terms}
        kept |= {"quantity": self.given_quantity, "historical": self.historical}
        return ImportedPeels(self.source, **kept | choices)

    @property
    def assessment_years(self) -> list[int] | None:
        """Of past years' assessments, if each one's name gives a year of its own."""
        found = [re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", run.label) for run in self._runs]
        years = [int(each[0]) for each in found if len(each) == 1]
        return years if self.historical and len(set(years)) == len(found) else None

    def _table(self, of_runs: list[Series], quantity: str) -> Floats:
        rows = [series.get(self._keys[quantity], {}) for series in of_runs]
        return np.array([[row.get(year, np.nan) for year in self.years.tolist()] for row in rows])

    def with_forecasts(self, quantity: str) -> Floats:
        """As `values`, with whatever each peel gives past its last year."""
        table = self._table([run.values for run in self._runs], quantity)
        # Some programs fill the years after a peel's last with zeros.
        return np.where((self.years > self.last_years[:, None]) & (table == 0), np.nan, table)

    def intervals(self, quantity: str) -> Floats | None:
        """The low and the high limits, each peels by years, or None if the model gave none."""
        low = self._table([run.low for run in self._runs], quantity)
        high = self._table([run.high for run in self._runs], quantity)
        known = np.isfinite(low + high + self.values(quantity))
        return np.where(known, [low, high], np.nan) if known.any() else None

    @property
    def year_is_guess(self) -> bool:
        return self.source.is_guess and self.given_year is None

    @property
    def problems(self) -> tuple[Note, ...]:
        """The notes that must be read before ρ is trusted."""
        return tuple(self._problems())

    def _problems(self) -> Iterator[Note]:
        failed = [run.label for run in self._runs if not run.converged]
        if not self.converged[0]:
            yield Note("runs.base_failed", self._runs[0].label)
        elif failed:
            yield Note("runs.failed", runs=failed, counted=self.peels - len(failed), peels=self.peels)
        yield from dict.fromkeys(note for run in self._runs for note in run.doubts)
        if self.year_is_guess:
            yield from (note for note in self.source.notes if note.kind == "runs.guessed_year")
        yield from (note for note in self.source.notes if note.kind == "runs.no_base")

    @property
    def notes(self) -> tuple[str, ...]:
        """The problems, then all that was assumed or left out."""
        return tuple(dict.fromkeys([*self.problems, *self._gaps(), *self._other_notes()]))

    def _other_notes(self) -> Iterator[Note]:
        if self.historical:
            yield Note("runs.historical")
            if self.assessment_years is None:
                yield Note("runs.no_assessment_years")
        # An assessment's data usually end before the year that it is named for.
        idle = ("runs.historical", "runs.early") if self.historical else ("runs.historical",)
        notes = [note for note in self.source.notes if note.kind not in idle]
        if self.given_year is None:
            yield from notes
        else:
            yield from (note for note in notes if note.kind not in _ABOUT_THE_LAST_YEAR)
            if self.given_year != self.source.last_years[0] and not self.source.is_guess:
                yield Note("runs.other_year", given=self.given_year, read=self.source.last_years[0])
        if skipped := sorted(set(range(self.last_years[-1], self.last_years[0])) - set(self.last_years.tolist())):
            yield Note("runs.skipped_years", years=skipped)
        if (held := len(self.source.runs) - 1) > self.peels:
            yield Note("runs.fewer_peels", peels=self.peels, held=held)
        if UNNAMED in self.quantities:
            yield Note("runs.unnamed")

    def __repr__(self) -> str:
        return super().__repr__().removeprefix("Imported")


def _checked_peels(source: RunSet, peels: int | None) -> int:
    held = len(source.runs) - 1
    if peels is None:
        return held
    require(isinstance(peels, int | np.integer) and peels >= 1, f"Peels must be a whole number from 1, not {peels!r}.")
    require(peels <= held, f"{source.name} holds {count(held, 'peel')}, not {peels}. Use at most {held}.")
    return int(peels)


def _keys(source: RunSet, quantity: str | None) -> dict[str, str]:
    """From each quantity's name in the result to its name in the runs."""
    names = source.quantities
    if not quantity or names == [quantity]:
        return {name: name for name in names}
    require(
        len(names) == 1,
        f"{source.name} names its own quantities ({', '.join(names)}). Leave out the quantity, which is for a table "
        "of one.",
    )
    return {quantity: names[0]}


def _moved_ends(source: RunSet, peels: int, last_year: int | None) -> list[int]:
    ends = list(source.last_years[: peels + 1])
    if last_year is None:
        return ends
    possible = source.possible_last_years(peels)
    remedy = f"Give a year from {possible[0]} to {possible[-1]}." if possible else "Use fewer peels."
    require(
        last_year in possible,
        f"{source.name}: the full run and {count(peels, 'peel')} cannot have {last_year!r} as their last year of "
        f"data, as values are missing. {remedy}",
    )
    return source.ends_from(int(last_year))[: peels + 1]
