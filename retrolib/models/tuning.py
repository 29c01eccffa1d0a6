"""What the surveys would see of a population, on the stock's grid of survey × year × age."""

from __future__ import annotations

import numpy as np

from retrolib.grid import Tuning, tuning
from retrolib.stock import Stock
from retrolib.types import Flags, Floats


def dropped(grid: Tuning) -> Flags:
    """What must stay out of a trend in q: a year that was dropped from the fit, but not an age that is never fitted."""
    fitted = grid.weight > 0
    of_age, of_year, of_survey = (fitted.any(axis=axis, keepdims=True) for axis in (1, 2, (1, 2)))
    return np.asarray(~fitted & (of_age | (of_survey & ~of_year)))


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
