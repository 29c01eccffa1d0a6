"""A stock's surveys on one grid of survey × year × age, the form that kernels and diagnostics read."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from retrolib._types import Flags, Floats, Ints
from retrolib.stock import Stock


class Tuning(NamedTuple):
    """Years run to one past the last catch. A survey with no ages fills the column of its first age."""

    log_index: Floats  # NaN where missing
    weight: Floats  # 0 where missing or not fitted
    period: Ints  # survey × year: how many splits lie behind
    timing: Floats  # survey × (start, end)
    pooled: Ints  # survey: its row in `per_fish`, or −1 for a survey by age
    per_fish: Floats  # what one fish adds to each survey with no ages
    lag: Ints  # survey: years kept past a peel's last catch


def tuning(stock: Stock) -> Tuning:
    """Built once for each stock, and shared by every model and peel."""
    kept: Tuning | None = vars(stock).get("_tuning")
    if kept is None:
        kept = vars(stock)["_tuning"] = _build(stock)
    return kept


def _build(stock: Stock) -> Tuning:
    n_years, n_ages = stock.catch.shape
    first_year, first_age = int(stock.years[0]), int(stock.ages[0])
    shape = (len(stock.surveys), n_years + 1, n_ages)
    index, weight = np.full(shape, np.nan), np.zeros(shape)
    period, pooled = np.zeros(shape[:2], np.int64), np.full(shape[0], -1, np.int64)
    per_fish = np.zeros((sum(s.kind != "age" for s in stock.surveys), *shape[1:]))
    for i, (survey, lag) in enumerate(zip(stock.surveys, stock._lags, strict=True)):
        kept = slice(*survey.years.searchsorted((first_year, first_year + n_years + max(lag, 0))))
        rows, columns = survey.years[kept, None] - first_year, survey.ages - first_age
        if survey.kind != "age":
            pooled[i] = pooled.max() + 1
            per_fish[pooled[i]][:, columns] = _per_fish(stock, survey.kind)[:, columns]
            columns = columns[:1]
        index[i, rows, columns] = survey.index[kept]
        weight[i, rows, columns] = survey.weight[kept]
        for split in survey.splits:
            period[i, max(split - first_year, 0) :] += 1
    weight[np.isnan(index)] = 0.0
    timing = np.array([survey.timing for survey in stock.surveys])
    return Tuning(np.log(index), weight, period, timing, pooled, per_fish, np.array(stock._lags, np.int64))


def dropped(grid: Tuning) -> Flags:
    """What must stay out of a trend in q: a year that was dropped from the fit, but not an age that is never fitted."""
    fitted = grid.weight > 0
    of_age, of_year, of_survey = (fitted.any(axis=axis, keepdims=True) for axis in (1, 2, (1, 2)))
    return np.asarray(~fitted & (of_age | (of_survey & ~of_year)))


def _per_fish(stock: Stock, kind: str) -> Floats:
    table = np.ones(stock.catch.shape)
    if kind != "numbers" and stock.weights is not None:
        table = stock.weights
        if kind == "ssb" and stock.maturity is not None:
            table = (table if stock.spawning_weights is None else stock.spawning_weights) * stock.maturity
    return np.vstack([table, table[-1]])


def share_alive(z: Floats, start: Floats, end: Floats) -> Floats:
    """The mean share of the 1 January numbers that is alive between two times of the year."""
    span = np.maximum((end - start) * z, 1e-300)
    return np.asarray(np.exp(-start * z) * -np.expm1(-span) / span)


def log_abundance(stock: Stock, n: Floats, f: Floats, survivors: Floats) -> Floats:
    """ln of what each survey would see with a catchability of 1. The year past the catch repeats the last Z."""
    grid = tuning(stock)
    z = f + stock.m
    start, end = grid.timing.T[:, :, None, None]
    seen = np.vstack([n, survivors]) * share_alive(np.vstack([z, z[-1]]), start, end)
    for i in np.flatnonzero(grid.pooled >= 0):
        per_fish = grid.per_fish[grid.pooled[i]]
        seen[i] = np.where(per_fish > 0, seen[i] * per_fish, 0.0).sum(axis=1, keepdims=True)
        if per_fish[-1, 0] > 0:  # next year's total cannot estimate the recruits that it counts, so is not fitted
            seen[i, -1] = np.nan
    return np.log(np.where(seen > 0, seen, np.nan))


def series_mean(grid: Tuning, values: Floats, weight: Floats) -> Floats:
    """The weighted mean over years of each series (a survey, an age and a period), spread back over the grid."""
    weight = np.where(np.isfinite(values), weight, 0.0)
    weighted = np.where(weight > 0, values, 0.0) * weight
    means = np.full(values.shape, np.nan)
    for period in range(int(grid.period.max()) + 1):
        inside = (grid.period == period)[:, :, None]
        total = (weight * inside).sum(axis=1, keepdims=True)
        mean = (weighted * inside).sum(axis=1, keepdims=True) / np.where(total > 0, total, np.nan)
        means = np.where(inside, mean, means)
    return means
