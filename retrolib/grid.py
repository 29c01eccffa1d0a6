"""A stock's surveys on one grid of survey × year × age, the form that kernels and diagnostics read."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from retrolib.stock import Stock, derived, survey_lags
from retrolib.types import Floats, Ints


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
    return derived(stock, "grid", _built)


def _built(stock: Stock) -> Tuning:
    n_years, n_ages = stock.catch.shape
    first_year, first_age = int(stock.years[0]), int(stock.ages[0])
    shape = (len(stock.surveys), n_years + 1, n_ages)
    index, weight = np.full(shape, np.nan), np.zeros(shape)
    period, pooled = np.zeros(shape[:2], np.int64), np.full(shape[0], -1, np.int64)
    per_fish = np.zeros((sum(s.kind != "age" for s in stock.surveys), *shape[1:]))
    for i, (survey, lag) in enumerate(zip(stock.surveys, survey_lags(stock), strict=True)):
        kept = slice(*survey.years.searchsorted((first_year, first_year + n_years + max(lag, 0))))
        rows, columns = survey.years[kept, None] - first_year, survey.ages - first_age
        if survey.kind != "age":
            pooled[i] = pooled.max() + 1
            per_fish[pooled[i]][:, columns] = per_fish_in(stock, survey.kind)[:, columns]
            columns = columns[:1]
        index[i, rows, columns] = survey.index[kept]
        weight[i, rows, columns] = survey.weight[kept]
        for split in survey.splits:
            period[i, max(split - first_year, 0) :] += 1
    weight[np.isnan(index)] = 0.0
    timing = np.array([survey.timing for survey in stock.surveys])
    return Tuning(np.log(index), weight, period, timing, pooled, per_fish, np.array(survey_lags(stock), np.int64))


def per_fish_in(stock: Stock, kind: str) -> Floats:
    table = np.ones(stock.catch.shape)
    if kind != "numbers" and stock.weights is not None:
        table = stock.weights
        if kind == "ssb" and stock.maturity is not None:
            table = (table if stock.spawning_weights is None else stock.spawning_weights) * stock.maturity
    return np.vstack([table, table[-1]])
