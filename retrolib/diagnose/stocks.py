"""Many stocks, each diagnosed exactly as it would be alone, and each reduced to one row."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from retrolib.analysis import Analysis
from retrolib.diagnose.advice import Advice
from retrolib.diagnose.chance import LEVEL
from retrolib.diagnose.diagnosis import Diagnosis, diagnose, repaired_sentence
from retrolib.diagnose.finding_text import any_form_removes, chance_sentence, pattern_sentence
from retrolib.diagnose.robustness import CHANCE, OVER, UNDER, UNTESTED, Formulation
from retrolib.errors import InputError
from retrolib.models.registry import kind_of
from retrolib.retro import Peels
from retrolib.retro.imported import ImportedPeels
from retrolib.retro.review import Review
from retrolib.types import Progress
from retrolib.wording.names import NAMES
from retrolib.wording.text import count

if TYPE_CHECKING:
    import pandas as pd

FAILED = "failed"
ONLY_RHO = "These are another model's peels. The p-value is from the test of steadiness, which is the weaker test."
NO_CANDIDATE = "No candidate removes the pattern, so the change year is only that of the best step."
HOW_TO_READ = (
    "The formulations agree if every other one that was tested gives the stock's own verdict. A change year is "
    "given only for a significant pattern. The change in advice is the suggested catch against the unadjusted one. "
    "Each stock is tested alone at the 5% level, so expect a false alarm in about one of twenty sound stocks."
)


@dataclass(frozen=True, eq=False)
class StockRow:
    """A number that could not be had is NaN or None. `problem` is empty unless the stock has no ρ at all."""

    source: str  # the path or the file, which tells apart two stocks of one name
    name: str
    model: str = ""
    quantity: str = ""
    rho: float = np.nan
    peels: int = 0
    peels_counted: int = 0
    p_value: float = np.nan
    chance_limits: tuple[float, float] | None = None
    verdict: str = UNTESTED
    compared: int = 0  # other formulations with a verdict
    agreeing: int = 0
    change_year: int | None = None
    advice_change: float = np.nan  # suggested / base − 1
    notes: tuple[str, ...] = ()
    problem: str = ""
    diagnosis: Diagnosis | None = None
    advice: Advice | None = None

    @property
    def agree(self) -> bool | None:
        return self.agreeing == self.compared if self.compared else None


def _with_rho(row: StockRow, result: Peels, quantity: str) -> StockRow:
    row = replace(row, quantity=quantity, peels=result.peels)
    if not np.isfinite(result.rho[quantity]):
        return replace(row, verdict=FAILED, problem=pattern_sentence(result, quantity))
    return replace(row, rho=result.rho[quantity], peels_counted=result.counted(quantity))


def _of_peels(source: str, result: Peels) -> StockRow:
    program, review = result.source.program if isinstance(result, ImportedPeels) else "", Review(result)
    row = StockRow(source, result.name, program, notes=(ONLY_RHO, *getattr(result, "problems", ())))
    row = _with_rho(row, result, review.size)
    if row.problem or math.isnan(p := review.steadiness):
        return row
    return replace(row, p_value=p, verdict=CHANCE if p > LEVEL else OVER if row.rho > 0 else UNDER)


def _with_test(row: StockRow, found: Diagnosis) -> StockRow:
    test = found.chance
    if test is None or not test.has_verdict:
        return replace(row, notes=(*row.notes, chance_sentence(test) if test else found.problems["chance"]))
    verdict = Formulation(row.name, found.result, test).verdict
    row = replace(row, p_value=test.p_value, chance_limits=test.limits, verdict=verdict)
    if others := found.robustness:
        row = replace(row, compared=len(others.compared), agreeing=len(others.compared) - len(others.dissenting))
    return row


def _with_change_year(row: StockRow, found: Diagnosis) -> StockRow:
    """A search finds a best year even in noise, so only a significant pattern is dated."""
    if not (found.significant and found.chance):
        return row
    if (causes := found.causes) is None:
        return replace(row, notes=(*row.notes, found.problems["cause"]))
    if not any_form_removes(found.chance, causes):
        row = replace(row, notes=(*row.notes, NO_CANDIDATE))
    return replace(row, change_year=causes.ranked[0].step.onset)


def _with_advice(row: StockRow, found: Diagnosis) -> StockRow:
    try:
        advice = found.advice()
    except InputError as error:
        return replace(row, notes=(*row.notes, str(error)))
    # An untested pattern leaves the advice as it was, which must not read as a finding that no change is needed.
    is_known = row.verdict != UNTESTED and advice.base > 0
    return replace(row, advice=advice, advice_change=advice.suggested / advice.base - 1 if is_known else np.nan)


def row_of(source: str, found: Diagnosis) -> StockRow:
    analysis, kind = found.analysis, kind_of(found.analysis.model)
    notes = [repaired_sentence(analysis), *(f"Warning: {text}" for text in analysis.warnings)]
    model = kind.title if kind else type(analysis.model).__name__
    row = StockRow(source, analysis.data.name, model, notes=tuple(filter(None, notes)), diagnosis=found)
    row = _with_rho(row, found.result, found.result.stock.size_measure)
    if row.problem:
        return row
    return _with_advice(_with_change_year(_with_test(row, found), found), found)


def diagnose_row(
    source: str,
    read: Callable[[], Analysis | Peels],
    *,
    samples: int | None = None,
    test_all: bool = False,
    progress: Progress | None = None,
) -> StockRow:
    """Whatever goes wrong, in reading or later, becomes the row's `problem`, so that one stock stops no other."""
    try:
        given = read()
        if isinstance(given, Peels):
            return _of_peels(source, given)
        return row_of(source, diagnose(given, samples=samples, test_all=test_all, progress=progress))
    except InputError as error:
        problem = str(error)
    except Exception as error:
        problem = f"retrolib met a fault of its own ({error!r}). Diagnose this stock alone to see where."
    return StockRow(source, source, verdict=FAILED, problem=problem)


def labels_of(rows: Sequence[StockRow]) -> list[str]:
    """Each stock's name, and where two share one, as little of its source as tells them apart."""

    def shared(labels: list[str]) -> list[int]:
        counts = Counter(labels)
        return [i for i, label in enumerate(labels) if counts[label] > 1]

    labels = [row.name for row in rows]
    for depth in (1, 2, 3):
        for i in shared(labels):
            end = "/".join(rows[i].source.replace("\\", "/").split("/")[-depth:])
            labels[i] = end if rows[i].name in end else f"{rows[i].name} ({end})"
    while same := shared(labels):
        for number, i in enumerate(same, 1):
            labels[i] += f" [{number}]"
    return labels


def percent(share: float) -> float:
    """To a tenth of a point."""
    return round(100 * share, 1) + 0.0


def agreement(row: StockRow) -> str:
    return f"{'yes' if row.agree else 'no'}, {row.agreeing} of {row.compared}" if row.compared else ""


def stocks_table(rows: Sequence[StockRow]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(
        {
            "stock": label,
            "model": row.model,
            "quantity": NAMES.get(row.quantity, row.quantity),
            "rho": row.rho,
            "peels": "" if row.problem else f"{row.peels_counted} of {row.peels}",
            "p_value": row.p_value,
            "verdict": row.verdict,
            "formulations_agree": agreement(row),
            "change_year": row.change_year,
            "advice_change_percent": percent(row.advice_change),
        }
        for label, row in zip(labels_of(rows), rows, strict=True)
    )
    return table.astype({"change_year": "Int64"}) if rows else table  # whole years, though some are missing


def stocks_sentence(rows: Sequence[StockRow]) -> str:
    tested = [row for row in rows if math.isfinite(row.p_value)]
    patterns = [row for row in tested if row.verdict in (OVER, UNDER)]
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
