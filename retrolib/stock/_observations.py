"""A series as it was observed: its totals and its ages, each with its uncertainty."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from retrolib.errors import require
from retrolib.stock._tables import MAX_AGES, MAX_YEARS, altered, checked_labels, checked_table
from retrolib.types import Floats, Ints
from retrolib.wording.text import spans

BY_YEAR = ("total", "cv", "sample_size")
BY_AGE = ("at_age", "weights", "age_weights")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Observations:
    """The totals and ages of a fleet's landings or discards, or of a survey, which a catch-at-age model fits apart.

    Parameters
    ----------
    years, ages : array_like
        The labels of the rows and the columns, rising.
    at_age : array_like
        The numbers, years by ages. A year whose ages were not sampled is NaN.
    total : array_like, optional
        The total of each year, or NaN. By default it is the sum of `at_age` times `weights`.
    cv : array_like, optional
        The CV of each year's total. NaN is not known.
    sample_size : array_like, optional
        The effective sample size of each year's ages. NaN is not known.
    weights : array_like, default 1.0
        What one fish adds to the total: its weight, or 1 for a total in numbers.
    age_weights : array_like, default 1.0
        What one fish adds to the age composition, which is 1 unless that is of biomass.
    """

    years: Ints
    ages: Ints
    at_age: Floats
    total: Floats
    cv: Floats
    sample_size: Floats
    weights: Floats
    age_weights: Floats

    def __init__(
        self,
        years: ArrayLike,
        ages: ArrayLike,
        at_age: ArrayLike,
        *,
        total: ArrayLike | None = None,
        cv: ArrayLike = np.nan,
        sample_size: ArrayLike = np.nan,
        weights: ArrayLike = 1.0,
        age_weights: ArrayLike = 1.0,
    ) -> None:
        years = checked_labels(years, "The observations' years", MAX_YEARS + 1)
        ages = checked_labels(ages, "The observations' ages", MAX_AGES)
        given = zip(BY_AGE, (at_age, weights, age_weights), strict=True)
        tables = {key: checked_table(table, (len(years), len(ages)), key) for key, table in given}
        if total is None:
            total = (tables["at_age"] * tables["weights"]).sum(axis=1)
        for key, values in zip(BY_YEAR, (total, cv, sample_size), strict=True):
            require(np.shape(values) in ((), years.shape), f"{key} must be one number, or one for each year.")
            tables[key] = checked_table(values, (1, len(years)), key)[0]
        for key, table in tables.items():
            require(not np.isinf(table).any(), f"{key} holds an infinite value. Write NaN for one that is not known.")
        vars(self).update(years=years, ages=ages, **tables)

    def __repr__(self) -> str:
        return f"Observations(years {spans(self.years)}, ages {spans(self.ages)})"


def in_rows(seen: Observations, rows: slice) -> Observations:
    return altered(seen, **{key: getattr(seen, key)[rows] for key in ("years", *BY_YEAR, *BY_AGE)})


def nearest(held: Ints, wanted: Ints) -> Ints:
    """The position of each wanted label, or of the next that is held, or of the last."""
    return np.minimum(held.searchsorted(wanted), len(held) - 1)


def regridded(seen: Observations, years: Ints, ages: Ints, plus_group: bool = False) -> Observations:
    """On other years and ages. Older ages join a plus group, and a total loses the share of the ages that are cut."""
    if np.array_equal(seen.years, years) and np.array_equal(seen.ages, ages):
        return seen
    rows, columns = nearest(seen.years, years), nearest(seen.ages, ages)
    kept = np.isin(seen.ages, ages) | (plus_group & (seen.ages > ages[-1]))
    totals = scaled(seen, np.broadcast_to(kept * 1.0, seen.at_age.shape)).total
    tables = {key: getattr(seen, key)[np.ix_(rows, columns)] for key in BY_AGE}
    tables["at_age"][:, seen.ages[columns] != ages] = 0.0
    if plus_group and seen.ages[-1] > ages[-1]:
        older = np.ix_(rows, seen.ages >= ages[-1])
        tables["at_age"][:, -1] = seen.at_age[older].sum(axis=1)
        shares = np.nan_to_num(seen.at_age[older]).clip(0) + 1e-300
        for key in ("weights", "age_weights"):
            tables[key][:, -1] = (getattr(seen, key)[older] * shares).sum(axis=1) / shares.sum(axis=1)
    is_held = seen.years[rows] == years
    tables["at_age"][~is_held] = np.nan
    total = np.where(is_held, totals[rows], np.nan)
    return Observations(years, ages, total=total, cv=seen.cv[rows], sample_size=seen.sample_size[rows], **tables)


def scaled(seen: Observations, factors: Floats) -> Observations:
    """Each number times its factor, and each total with them. A year with no ages is taken to have the usual ones."""
    parts = np.nan_to_num(seen.at_age * seen.weights).clip(0)
    usual = parts.sum(axis=0) if parts.any() else np.ones(len(seen.ages))
    parts = np.where(parts.any(axis=1, keepdims=True), parts, usual)
    overall = (parts * factors).sum(axis=1) / parts.sum(axis=1)
    return altered(seen, at_age=seen.at_age * factors, total=seen.total * overall)


def factors_between(old: Floats, new: Floats) -> Floats:
    """What takes one table to the other. A cell that either lacks goes with its year, or with the years beside it."""
    known = (old > 0) & (new >= 0)
    years = np.flatnonzero(known.any(axis=1))
    if not len(years):
        return np.ones(old.shape)
    sums = [np.where(known, table, 0.0).sum(axis=1)[years] for table in (old, new)]
    by_year = np.interp(np.arange(len(old)), years, sums[1] / sums[0])
    return np.where(known, new / np.where(known, old, 1.0), by_year[:, None])


def is_one(factors: Floats) -> bool:
    """But for rounding, which must not build up over copies."""
    return bool(np.abs(factors - 1).max(initial=0) < 1e-12)
