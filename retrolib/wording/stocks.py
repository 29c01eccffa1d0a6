"""What is said of many stocks together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from retrolib.wording.text import count

if TYPE_CHECKING:
    from retrolib.diagnose.stocks import StockRow

ONLY_RHO = "These are another model's peels, which give ρ alone. The test needs the catch and the surveys."
NO_CANDIDATE = "No candidate removes the pattern, so the change year is only that of the best step."
HOW_TO_READ = (
    "The formulations agree if every other one that was tested gives the base run's verdict. A change year is given "
    "only for a significant pattern. The change in advice is the suggested catch against the base run's. Each stock "
    "is tested alone at the 5% level, so expect a false alarm in about one of twenty stocks with nothing wrong."
)


def percent(share: float) -> float:
    """To a tenth of a point."""
    return round(100 * share, 1) + 0.0


def agreement(row: StockRow) -> str:
    return f"{'yes' if row.agree else 'no'}, {row.agreeing} of {row.compared}" if row.compared else ""


def stocks_sentence(rows: Sequence[StockRow]) -> str:
    tested = [row for row in rows if math.isfinite(row.p_value)]
    patterns = [row for row in tested if row.diagnosis and row.diagnosis.significant]
    failed = sum(bool(row.problem) for row in rows)
    parts = []
    if tested:
        parts.append(f"The pattern is unlikely to be chance in {len(patterns)} of {count(len(tested), 'stock')}.")
    if split := sum(row.agree is False for row in tested):
        parts.append(f"The formulations disagree in {count(split, 'stock')}.")
    if untested := len(rows) - len(tested) - failed:
        parts.append(f"{count(untested, 'stock')} could not be tested.")
    if failed:
        parts.append(f"{count(failed, 'stock')} failed.")
    return " ".join(parts)


def failures(rows: Sequence[StockRow]) -> list[str]:
    return [f"{row.source}: {row.problem}" for row in rows if row.problem]


def row_notes(rows: Sequence[StockRow], labels: Sequence[str]) -> list[str]:
    return [f"{label}: {note}" for label, row in zip(labels, rows, strict=True) for note in row.notes]
