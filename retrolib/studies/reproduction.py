"""A paper's results beside ours."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from retrolib.models import Model
from retrolib.simulate import Scenario

if TYPE_CHECKING:
    import pandas as pd


class Row(NamedTuple):
    """One comparison with a paper.

    Attributes
    ----------
    table, row, column : str
        They say where the figure belongs.
    paper : float or str or None
        The published figure, or None where there is none.
    ours : float or str
        The figure as recomputed.
    agrees : bool or None
        Whether they agree by the rule in the table's note, or None if that is not judged.
    scenario : Scenario or None
        The scenario behind the figure, or None.
    """

    table: str
    row: str
    column: str
    paper: float | str | None
    ours: float | str
    agrees: bool | None
    scenario: Scenario | None = None


@dataclass(frozen=True)
class Reproduction:
    """A paper's results beside ours, as `reproduce` gives them.

    Attributes
    ----------
    title : str
        It names the paper.
    rows : tuple of Row
        The comparisons.
    notes : dict[str, str]
        They say, for each table, how it was computed and what counts as agreement.
    models : dict[str, Model]
        By a row's name, the formulation that was fitted to its scenario, if that is not the scenario's own.
    """

    title: str
    rows: tuple[Row, ...]
    notes: dict[str, str]
    models: dict[str, Model] = field(default_factory=dict)

    def table(self) -> pd.DataFrame:
        """Tabulate the comparisons.

        Returns
        -------
        DataFrame
            A row for each, with its `table`, `row` and `column`, the `paper`'s figure, `ours`, and whether it `agrees`.
        """
        import pandas as pd

        return pd.DataFrame(self.rows).drop(columns="scenario")

    @property
    def verdict(self) -> str:
        """A sentence that says how many comparisons agree."""
        judged = [row.agrees for row in self.rows if row.agrees is not None]
        return f"{sum(judged)} of {len(judged)} comparisons agree with the published result."


def shown(value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or "–"
    return f"{value:.0f}" if abs(value) >= 100 else f"{round(value, 4) + 0.0:.3g}"
