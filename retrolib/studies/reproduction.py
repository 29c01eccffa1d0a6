"""A paper's results beside ours."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from retrolib.simulate import Scenario

if TYPE_CHECKING:
    import pandas as pd


class Row(NamedTuple):
    """`paper` is a published figure, or None where there is none. `agrees` follows the rule in the table's note."""

    table: str
    row: str
    column: str
    paper: float | str | None
    ours: float | str
    agrees: bool | None
    scenario: Scenario | None = None


@dataclass(frozen=True)
class Reproduction:
    """`notes` says, for each table, how it was computed and what counts as agreement."""

    title: str
    rows: tuple[Row, ...]
    notes: dict[str, str]

    def table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.rows).drop(columns="scenario")

    @property
    def verdict(self) -> str:
        judged = [row.agrees for row in self.rows if row.agrees is not None]
        return f"{sum(judged)} of {len(judged)} comparisons agree with the published result."


def shown(value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or "–"
    return f"{value:.0f}" if abs(value) >= 100 else f"{round(value, 4) + 0.0:.3g}"
