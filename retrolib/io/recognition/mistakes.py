"""What can be fitted, but is probably a mistake."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from retrolib.io.formats.document import Index, Table
from retrolib.io.recognition.likeness import REVISED, REWORKED
from retrolib.io.recognition.repeats import is_repeat, tolerance
from retrolib.notes import Note
from retrolib.stock import Stock, Survey
from retrolib.types import Floats, Ints

# Real catches and surveys move tenfold in a year now and then. Units move a hundred or a thousandfold.
UNIT_JUMP = 40.0


def probable_mistakes(stock: Stock) -> list[Note]:
    warnings = [*_proportions("The catch", stock.years, stock.catch), *_jumps("The catch", stock.years, stock.catch)]
    if stock.weights is not None:
        warnings += _jumps("The stock weight", stock.years, stock.weights, 8.0)
    warnings += _biology(stock)
    for survey in stock.surveys:
        what = f"Survey {survey.name}"
        warnings += [*_proportions(what, survey.years, survey.index), *_jumps(what, survey.years, survey.index)]
        if not np.isin(survey.observed_years, stock.years).any():
            kind = "mistake.no_common_years" if len(survey.observed_years) else "mistake.empty_survey"
            warnings.append(Note(kind, survey.name, catch_years=stock.years, years=survey.observed_years))
        elif len(survey.observed_years) < 3:
            warnings.append(Note("mistake.short_survey", survey.name, years=survey.observed_years))
    catch = Survey("catch", stock.years, stock.ages, stock.catch)
    for one, other in combinations((*stock.surveys, catch), 2):
        if _same(one, other):
            kind = "mistake.survey_is_catch" if other is catch else "mistake.duplicates"
            warnings.append(Note(kind, one.name, other=other.name))
        elif other is not catch and _alike(one, other):
            warnings.append(Note("mistake.alike", one.name, other=other.name))
    return warnings


def are_proportions(table: Table) -> bool:
    return table.years is not None and any(_proportions("", table.years, table.values))


def _proportions(what: str, years: Ints, values: Floats) -> Iterator[Note]:
    totals = np.nansum(values, axis=1)
    for whole in (1, 100, 1000):
        near = np.abs(totals / whole - 1) < 0.02
        if values.shape[1] > 1 and near.sum() >= max(3, 0.8 * (totals > 0).sum()):
            yield Note("mistake.proportions", what, whole=whole, years=years[near])


def _jumps(what: str, years: Ints, values: Floats, factor: float = UNIT_JUMP) -> Iterator[Note]:
    seen = (values > 0).any(axis=1)
    found = []
    for year, (before, after) in zip(years[seen][1:].tolist(), pairwise(values[seen]), strict=True):
        both = (before > 0) & (after > 0)
        if not both.any():
            continue
        typical = float(np.median(np.log(after[both]) - np.log(before[both])))
        size = min(typical, float(np.log(after[both].sum()) - np.log(before[both].sum())), key=abs)
        # A strong year class moves one age, so one or two series have to move much further.
        if abs(size) > np.log(factor if both.sum() > 2 else 8 * factor):
            found.append((year, size))
    if found:
        year, size = found[0]
        yield Note(
            "mistake.jumps" if found[1:] else "mistake.jump",
            what,
            direction="rises" if size > 0 else "falls",
            size=np.exp(min(abs(size), 40.0)),
            year=year,
            later=[later for later, _ in found[1:]],
        )


def _biology(stock: Stock) -> Iterator[Note]:
    if stock.maturity is not None and stock.maturity[:, 0].mean() > stock.maturity[:, -1].mean() + 0.1:
        yield Note("mistake.falls_with_age", "Maturity")
    if stock.weights is not None and stock.weights[:, 0].mean() > 1.1 * stock.weights[:, -1].mean():
        yield Note("mistake.falls_with_age", "The stock weight")
    if stock.m.max() > 3:
        yield Note("mistake.high_m", m=stock.m.max())
    if len(empty := stock.years[(stock.catch == 0).all(axis=1)]):
        yield Note("mistake.zero_catch", years=empty)


def _alike(one: Survey, other: Survey) -> bool:
    """Whether two surveys are closer than sampling allows. Totals are often close, so their names must agree too."""
    if one.kind != other.kind:
        return False
    a, b = (Index(s.name, Table(s.years, s.ages if s.kind == "age" else None, s.index), s.timing) for s in (one, other))
    within = min(tolerance(one.name, other.name), REWORKED)
    return (
        is_repeat(a, b, max(within, 2 * REVISED)) if one.kind == "age" else within > REVISED and is_repeat(a, b, within)
    )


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
