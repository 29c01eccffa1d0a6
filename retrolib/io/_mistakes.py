"""What can be fitted, but is probably a mistake."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from retrolib._text import spans
from retrolib._types import Floats, Ints
from retrolib.stock import Stock, Survey

# Real catches and surveys move tenfold in a year now and then. Units move a hundred or a thousandfold.
UNIT_JUMP = 60.0


def probable_mistakes(stock: Stock) -> list[str]:
    warnings = [*_proportions("The catch", stock.years, stock.catch), *_jumps("The catch", stock.years, stock.catch)]
    if stock.weights is not None:
        warnings += _jumps("The stock weight", stock.years, stock.weights, 8.0)
    warnings += _biology(stock)
    for survey in stock.surveys:
        what = f"Survey {survey.name}"
        warnings += [*_proportions(what, survey.years, survey.index), *_jumps(what, survey.years, survey.index)]
        if not np.isin(survey.observed_years, stock.years).any():
            held = f"its years are {spans(survey.observed_years)}" if len(survey.observed_years) else "it has no values"
            warnings.append(f"{what} shares no years with the catch ({spans(stock.years)}): {held}. It tunes nothing.")
    catch = Survey("catch", stock.years, stock.ages, stock.catch)
    for one, other in combinations((*stock.surveys, catch), 2):
        if _same(one, other):
            warnings.append(
                f"Survey {one.name} has the same values as the catch, apart from scale. Check that it is the right file."
                if other is catch
                else f"Surveys {one.name} and {other.name} look like duplicates, so one survey would count twice. Drop one."
            )
    return warnings


def _proportions(what: str, years: Ints, values: Floats) -> Iterator[str]:
    totals = np.nansum(values, axis=1)
    for whole in (1, 100):
        near = np.abs(totals / whole - 1) < 0.02
        if values.shape[1] > 1 and near.sum() >= max(3, 0.8 * (totals > 0).sum()):
            yield (
                f"{what} adds up to {whole} in {spans(years[near])}, so it looks like proportions at age. "
                "A VPA needs numbers: multiply each year by its total."
            )


def _jumps(what: str, years: Ints, values: Floats, factor: float = UNIT_JUMP) -> Iterator[str]:
    logs = np.log(np.where(values > 0, values, np.nan))
    seen = np.isfinite(logs).any(axis=1)
    years, logs, found = years[seen], logs[seen], []
    for i, step in enumerate(np.diff(logs, axis=0), 1):
        step = step[np.isfinite(step)]
        # One strong year class moves one age, so a lone series has to move much further.
        if len(step) and abs(size := np.median(step)) > np.log(factor if len(step) > 2 else 8 * factor):
            found.append((int(years[i]), float(size)))
    if found:
        year, size = found[0]
        again = f", and jumps again in {spans(later for later, _ in found[1:])}" if found[1:] else ""
        times = np.exp(min(abs(size), 40.0))
        yield f"{what} {'rises' if size > 0 else 'falls'} about {times:,.0f}-fold in {year}{again}. Check for a change of units."


def _biology(stock: Stock) -> Iterator[str]:
    if stock.maturity is not None and stock.maturity[:, 0].mean() > stock.maturity[:, -1].mean() + 0.1:
        yield "Maturity is lower at the oldest age than at the youngest. Check that it is the right table."
    if stock.weights is not None and stock.weights[:, 0].mean() > 1.1 * stock.weights[:, -1].mean():
        yield "The stock weight is lower at the oldest age than at the youngest. Check that it is the right table."
    if len(empty := stock.years[stock.catch.sum(axis=1) == 0]):
        yield f"The catch is zero at every age in {spans(empty)}. Check that those years are not missing."


def _same(one: Survey, other: Survey) -> bool:
    """Whether the two are in a fixed ratio wherever both have a value."""
    if (one.kind == "age") != (other.kind == "age"):
        return False
    _, rows, other_rows = np.intersect1d(one.years, other.years, return_indices=True)
    _, columns, other_columns = np.intersect1d(one.ages, other.ages, return_indices=True)
    a, b = one.index[rows], other.index[other_rows]
    if one.kind == "age":
        a, b = a[:, columns], b[:, other_columns]
    ratios = np.log(a) - np.log(b)
    ratios = ratios[np.isfinite(ratios)]
    return len(ratios) >= 5 and float(np.mean(np.abs(ratios - np.median(ratios)) < 0.005)) >= 0.9
