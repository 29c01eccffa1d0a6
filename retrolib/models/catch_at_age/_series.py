"""The series that are fitted, each with its weight, and their arrays for the kernel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from retrolib.models.catch_at_age._arrays import Data
from retrolib.models.catch_at_age._formulation import Formulation, sd_of
from retrolib.models.catch_at_age._observed import fleets_of, index_of
from retrolib.stock import Observations, Stock
from retrolib.types import Flags, Floats, Ints
from retrolib.wording.text import spans

LANDINGS, DISCARDS, INDEX = range(3)
ASAP_OFFSET = 1e-5
NEGLIGIBLE = 1e-200  # stands for an index's λ of 0, since a precision of 0 marks a year that was not observed


class Series(NamedTuple):
    """A fleet's landings or discards, or a survey between two splits. `owner` is the place of that fleet or survey."""

    name: str
    kind: int
    owner: int
    seen: Observations
    ages: Flags  # those of `seen` that count
    weight: float  # λ
    by_year: Floats  # multiplies λ and the sample size. It is 0 where there is no observation


class Emphasis(NamedTuple):
    indices: float = 1.0
    ages: float = 1.0
    q_split: int | None = None


def series_of(stock: Stock, formulation: Formulation, emphasis: Emphasis) -> list[Series]:
    landings, discards, indices = [], [], []
    for number, (fleet, settings) in enumerate(zip(fleets_of(stock), formulation.fleets, strict=True)):
        ages = (settings.ages[0] <= stock.ages) & (stock.ages <= settings.ages[1])
        kept, dead = fleet.landings, fleet.discards or fleet.landings
        known = np.where(kept.total >= 0, 1.0, 0.0)
        landings.append(Series(fleet.name, LANDINGS, number, kept, ages, settings.landings_weight, known))
        known = np.where(dead.total >= 0, float(fleet.discards is not None), 0.0)
        name = f"{fleet.name}, discards"
        discards.append(Series(name, DISCARDS, number, dead, ages, settings.discards_weight, known))
    for number, (survey, index) in enumerate(zip(stock.surveys, formulation.indices, strict=True)):
        seen, by_year = index_of(survey, stock), np.zeros(len(stock.years))
        inside = (survey.years >= stock.years[0]) & (survey.years <= stock.last_year)
        by_year[survey.years[inside] - stock.years[0]] = survey.weight[inside].max(axis=1)
        by_year *= seen.total > 0
        periods = np.searchsorted(sorted({*survey.splits, emphasis.q_split or 0}), stock.years, "right")
        held = np.unique(periods[seen.total > 0]).tolist() or [0]
        for period in held:
            years: Ints = stock.years[(periods == period) & (seen.total > 0)]
            name = f"{survey.name}, {spans(range(years[0], years[-1] + 1))}" if len(held) > 1 else survey.name
            weight, ages = index.weight * emphasis.indices, np.ones(len(seen.ages), bool)
            indices.append(Series(name, INDEX, number, seen, ages, weight, by_year * (periods == period)))
    return [*landings, *discards, *indices]


def sample_sizes(series: Series, emphasis: Emphasis) -> Floats:
    return np.asarray(series.seen.sample_size * series.by_year * emphasis.ages)


def proportions(series: Series) -> Floats:
    """By year and each age of `seen`. They are all 0 in a year with no ages or no total."""
    seen = series.seen
    parts = seen.at_age * seen.age_weights * series.ages
    parts[np.isnan(parts)] = 0.0
    sums = parts.sum(axis=1)
    return np.asarray(parts / np.where((sums > 0) & (seen.total > 0), sums, np.inf)[:, None])


def _biology(stock: Stock) -> tuple[Floats, Floats]:
    """Fecundity, and unfished SSB per recruit. A table that the stock lacks counts as 1."""
    weights = stock.weights if stock.spawning_weights is None else stock.spawning_weights
    fecundity = np.exp(-stock.m_before_spawning * stock.m)
    for table in (weights, stock.maturity):
        fecundity *= 1.0 if table is None else table
    alive = np.exp(stock.m - stock.m.cumsum(axis=1))
    if stock.plus_group:
        alive[:, -1] /= -np.expm1(-stock.m[:, -1].clip(1e-7))
    return fecundity, (alive * fecundity).sum(axis=1).clip(1e-300)


def data_of(stock: Stock, formulation: Formulation, series: list[Series], emphasis: Emphasis, offset: float) -> Data:
    fleets, timing = fleets_of(stock), []
    released = np.array([fleet.released for fleet in fleets])
    discarded = released * np.array([fleet.release_mortality for fleet in fleets])[:, None, None]
    counts, total_weights, age_weights = np.zeros((3, len(series), *stock.catch.shape))
    log_total, precision = np.zeros((2, *counts.shape[:2]))
    for k, each in enumerate(series):
        seen, columns, known = each.seen, each.seen.ages - stock.ages[0], each.by_year > 0
        total_weights[k][:, columns], age_weights[k][:, columns] = (
            seen.weights * each.ages,
            seen.age_weights * each.ages,
        )
        counts[k][:, columns] = proportions(each) * sample_sizes(each, emphasis)[:, None]
        log_total[k, known] = np.log(seen.total[known] + (0.0 if each.kind == INDEX else offset))
        precision[k] = max(each.weight, NEGLIGIBLE) * each.by_year / sd_of(seen.cv) ** 2
        if each.kind == DISCARDS:
            counts[k] *= released[each.owner] > 0
        if each.kind == INDEX:
            start, end = stock.surveys[each.owner].timing
            timing.append((start if end else -formulation.indices[each.owner].time_before_january, end - start))
    tables = (log_total, precision, counts, np.nan_to_num(total_weights), np.nan_to_num(age_weights), np.array(timing))
    fecundity, unfished = _biology(stock)
    biology = (stock.m.copy(), fecundity, stock.f_before_spawning.copy(), unfished)
    return Data(*biology, 1 - released, discarded, *tables, offset, stock.plus_group)
