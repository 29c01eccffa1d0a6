"""A fishing fleet, and how the fleets are kept equal to the catch that they make up."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from retrolib.errors import require
from retrolib.stock._observations import Observations, factors_between, in_rows, is_one, nearest, regridded, scaled
from retrolib.stock._tables import altered, checked_table
from retrolib.types import Floats, Ints
from retrolib.wording.text import spans


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Fleet:
    """One fleet's part of a stock's catch. It is checked when built, and then frozen.

    Parameters
    ----------
    name : str
        The name that figures and tables show.
    landings : Observations
        What it landed.
    discards : Observations, optional
        What it discarded dead, over the same years and ages.
    released : array_like, default 0.0
        The share of the fish caught that it puts back: one number, a row of ages, or years by ages.
    release_mortality : float, default 0.0
        The share of those that die.
    """

    name: str
    landings: Observations
    discards: Observations | None
    released: Floats
    release_mortality: float

    def __init__(
        self,
        name: str,
        landings: Observations,
        discards: Observations | None = None,
        *,
        released: ArrayLike = 0.0,
        release_mortality: float = 0.0,
    ) -> None:
        years, ages, where = landings.years, landings.ages, f"Fleet {name!r}"
        require(
            discards is None or (np.array_equal(discards.years, years) and np.array_equal(discards.ages, ages)),
            f"{where}: its discards must have the years and ages of its landings.",
        )
        shares = checked_table(released, (len(years), len(ages)), f"{where}: the share released")
        require(
            ((shares >= 0) & (shares <= 1)).all() and 0 <= release_mortality <= 1,
            f"{where}: the share released and the release mortality must be from 0 to 1.",
        )
        vars(self).update(name=str(name), landings=landings, discards=discards, released=shares)
        vars(self).update(release_mortality=float(release_mortality))

    def __repr__(self) -> str:
        return f"Fleet({self.name!r}, years {spans(self.landings.years)}, ages {spans(self.landings.ages)})"


def _each_series(fleet: Fleet, change: Callable[[Observations], Observations], **more: Any) -> Fleet:
    return altered(fleet, landings=change(fleet.landings), discards=fleet.discards and change(fleet.discards), **more)


def catch_of(fleets: Sequence[Fleet]) -> Floats:
    return np.asarray(sum(seen.at_age for fleet in fleets for seen in (fleet.landings, fleet.discards) if seen))


def fleets_in_rows(fleets: Sequence[Fleet], rows: slice) -> tuple[Fleet, ...]:
    return tuple(_each_series(each, lambda seen: in_rows(seen, rows), released=each.released[rows]) for each in fleets)


def fleets_scaled(fleets: Sequence[Fleet], factors: Floats) -> tuple[Fleet, ...]:
    return tuple(_each_series(fleet, lambda seen: scaled(seen, factors)) for fleet in fleets)


def fleets_regridded(fleets: Sequence[Fleet], years: Ints, ages: Ints, plus_group: bool) -> tuple[Fleet, ...]:
    def moved(fleet: Fleet) -> Fleet:
        cells = np.ix_(nearest(fleet.landings.years, years), nearest(fleet.landings.ages, ages))
        return _each_series(
            fleet, lambda seen: regridded(seen, years, ages, plus_group), released=fleet.released[cells]
        )

    return tuple(map(moved, fleets))


def fleets_adding_to(fleets: tuple[Fleet, ...], catch: Floats) -> tuple[Fleet, ...]:
    """Each keeps its share of every cell. Catch that none of them had goes to the first one's landings."""
    if not fleets:
        return fleets
    held = catch_of(fleets)
    if not is_one(factors := factors_between(held, catch)):
        fleets = fleets_scaled(fleets, factors)
    if not (new := ~(held > 0) & (catch > 0)).any():
        return fleets

    def without_new(seen: Observations) -> Observations:
        return altered(seen, at_age=np.where(new.any(axis=1, keepdims=True), np.nan_to_num(seen.at_age), seen.at_age))

    first, *others = (_each_series(fleet, without_new) for fleet in fleets)
    landings, added = first.landings, np.where(new, catch, 0.0)
    # A year that had a total and no ages keeps that total.
    unaged = np.isnan(held).all(axis=1) & np.isfinite(landings.total)
    gained = np.nan_to_num(landings.total) + (added * landings.weights).sum(axis=1)
    total = np.where(new.any(axis=1) & ~unaged, gained, landings.total)
    return (altered(first, landings=altered(landings, at_age=landings.at_age + added, total=total)), *others)
