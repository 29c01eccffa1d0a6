"""A stock as this model sees it: totals and ages apart, with usual CVs and sample sizes where the data give none."""

from __future__ import annotations

import numpy as np

from retrolib.grid import per_fish_in
from retrolib.stock import Fleet, Observations, Stock, Survey, altered, derived, regridded

CATCH_CV, CATCH_SAMPLE, INDEX_CV, INDEX_SAMPLE = 0.1, 100.0, 0.3, 50.0


def _completed(seen: Observations, cv: float, sample: float) -> Observations:
    sizes = np.where(np.isnan(seen.sample_size), sample, seen.sample_size)
    return altered(seen, cv=np.where(np.isnan(seen.cv), cv, seen.cv), sample_size=sizes)


def _one_fleet(stock: Stock) -> Fleet:
    """A cell that is not known adds nothing to its year's total, whether observed or fitted."""
    known = np.isfinite(stock.catch)
    weights = next((table for table in (stock.catch_weights, stock.weights) if table is not None), 1.0) * known
    total = np.where(known.any(axis=1), np.nansum(stock.catch * weights, axis=1), np.nan)
    counts = {"total": total, "weights": weights, "age_weights": known}
    return Fleet("Catch", Observations(stock.years, stock.ages, np.nan_to_num(stock.catch), **counts))


def fleets_of(stock: Stock) -> tuple[Fleet, ...]:
    def completed(fleet: Fleet) -> Fleet:
        landings = _completed(fleet.landings, CATCH_CV, CATCH_SAMPLE)
        discards = fleet.discards and _completed(fleet.discards, CATCH_CV, CATCH_SAMPLE)
        return altered(fleet, landings=landings, discards=discards)

    return derived(stock, "observed fleets", lambda _: tuple(map(completed, stock.fleets or [_one_fleet(stock)])))


def _from_index(survey: Survey, stock: Stock) -> Observations:
    if survey.kind == "age":
        known = np.isfinite(survey.index) & ((survey.weight > 0) | ~survey.weight.any(axis=1, keepdims=True))
        return Observations(
            survey.years, survey.ages, np.where(known, survey.index, 0), weights=known, age_weights=known
        )
    rows = (survey.years - stock.years[0]).clip(0, len(stock.years) - 1)
    weights = per_fish_in(stock, survey.kind)[np.ix_(rows, survey.ages - stock.ages[0])]
    counts = {"total": survey.index[:, 0], "weights": weights, "sample_size": 0.0}
    return Observations(survey.years, survey.ages, weights * np.nan, **counts)


def index_of(survey: Survey, stock: Stock) -> Observations:
    """In the stock's years, and at the ages that it counts."""
    if not len(survey.years):
        return Observations(stock.years, survey.ages, np.nan, cv=INDEX_CV, sample_size=0.0)
    seen = survey.observations or _from_index(survey, stock)
    return _completed(regridded(seen, stock.years, seen.ages), INDEX_CV, INDEX_SAMPLE)
