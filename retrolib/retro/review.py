"""What a working group must say of a pattern that needs no refit. Refitted and imported peels share it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from retrolib.analysis import ReferencePoints, Settings
from retrolib.bodies import BODIES, Body, point_names
from retrolib.limits import hurtado_ferro_limits
from retrolib.retro.imported import ImportedPeels, Terms, is_historical, main_first
from retrolib.retro.peel import Retrospective
from retrolib.retro.rho import Peels, counted_differences, log_ratio, mean_of_known
from retrolib.types import Flags, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd

# With exact data, ρ and its null are both only the error of the catch equation. That is no pattern.
TIE = 0.005
LEAST_REVISIONS = 4
REVISIONS_LINGER = 0.3  # the autocorrelation of one year's news with the next's
# With no convention, a model's own interval is at SAM's level, and a VPA's at the NEFSC's.
OWN_LEVEL, VPA_LEVEL = 0.95, 0.9


def z_of(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)


class Interval(NamedTuple):
    """An interval about the full run's estimates of one quantity.

    Parameters
    ----------
    limits : ndarray
        Two rows, the low and the high limit by year.
    level : float
        The share of the probability that it holds.
    """

    limits: Floats
    level: float

    def holds(self, values: Floats | float, columns: Ints | int = -1) -> Flags:
        """Say which values lie inside. Exact data give it no width, so it always reaches 0.5% each way.

        Parameters
        ----------
        values : ndarray or float
            The values to judge.
        columns : ndarray or int, default -1
            The place of each one's year.

        Returns
        -------
        ndarray of bool
            A NaN counts as held.
        """
        low, high = self.limits[:, columns]
        middle = (low + high) / 2  # only so narrow an interval is widened: any other is held to its very limits
        low, high = np.minimum(low, middle * (1 - TIE)), np.maximum(high, middle * (1 + TIE))
        return np.asarray(~(np.less(values, low) | np.greater(values, high)))

    def peels_outside(self, result: Peels, quantity: str) -> int:
        """Count the peels that end outside.

        Parameters
        ----------
        result : Peels
            The peels of the run that this is about.
        quantity : str
            One of the result's, such as "ssb" or "fbar".

        Returns
        -------
        int
            Peels that failed are not counted.
        """
        peels = np.flatnonzero(result.converged[1:]) + 1
        columns = result.years.searchsorted(result.last_years[peels])
        return int(np.logical_not(self.holds(result.values(quantity)[peels, columns], columns)).sum())


def relevelled(result: ImportedPeels, quantity: str, level: float) -> Floats | None:
    """Every run's limits, which the files give at 95%. A normal interval's lower limit may have been stopped at 0."""
    if (limits := result.intervals(quantity)) is None or level == OWN_LEVEL:
        return limits
    values, share = result.values(quantity), z_of(level) / z_of(OWN_LEVEL)
    below, above = values - limits[0], limits[1] - values
    is_even = np.allclose(np.nan_to_num(np.where(limits[0] > 0, below, above)), np.nan_to_num(above), rtol=0.02)
    if is_even and not result.source.runs[0].log_intervals:
        return np.array([(values - share * above).clip(0), values + share * above])
    return np.asarray(values * np.exp(share * log_ratio(limits, values)))


def own_interval(result: Peels, quantity: str, level: float) -> Interval | None:
    """That of the model itself, or of its files."""
    limits = None
    if isinstance(result, Retrospective):
        limits = result.full.interval(quantity, level)
    elif isinstance(result, ImportedPeels) and (every := relevelled(result, quantity, level)) is not None:
        limits = every[:, 0] if np.isfinite(every[:, 0]).any() else None
    return None if limits is None else Interval(np.asarray(limits, np.float64), level)


def rho_adjusted(result: Peels, quantity: str) -> float:
    """The last year's estimate over 1 + ρ, or NaN if there is no ρ of one model."""
    divisor = np.nan if is_historical(result) else 1 + result.rho.get(quantity, np.nan)
    return float(result.values(quantity)[0, -1] / divisor) if divisor > 0 else np.nan


def size_of(result: Peels) -> str:
    return result.stock.size_measure if isinstance(result, Retrospective) else main_first(result.quantities)[0]


@dataclass(frozen=True, eq=False)
class Review:
    """The checks of a pattern that need no refit, as `Diagnosis.review` gives them.

    Parameters
    ----------
    result : Peels
        Any model's peels.
    convention : {"ices", "nefsc"}, optional
        Whose check, level and names are used.
    given_points : ReferencePoints, optional
        They come before any in the files.
    short_lived : bool, default False
        Whether the limits on ρ are those for a short-lived species.
    simulated : Mapping[str, Interval], optional
        Intervals from refits to simulated stocks, by quantity. A VPA has no others.
    """

    result: Peels
    convention: str | None = None
    given_points: ReferencePoints = field(default_factory=ReferencePoints)
    short_lived: bool = False
    simulated: Mapping[str, Interval] = field(default_factory=dict)

    @classmethod
    def of(cls, result: Peels, settings: Settings) -> Review:
        """Review peels with an analysis's settings.

        Parameters
        ----------
        result : Peels
            The peels.
        settings : Analysis
            It gives the convention, the reference points and the length of life.

        Returns
        -------
        Review
            It has no simulated intervals.
        """
        return cls(result, settings.convention, settings.reference_points, settings.short_lived)

    @property
    def body(self) -> Body | None:
        """What the convention sets, if there is one."""
        return BODIES[self.convention] if self.convention else None

    @property
    def size(self) -> str:
        """The quantity that measures the stock: "ssb", or what stands in for it."""
        return size_of(self.result)

    @cached_property
    def level(self) -> float:
        """That of every interval: the convention's, or else 90% for a VPA and 95% for any other model."""
        if self.body:
            return self.body.level
        is_vpa = isinstance(self.result, Retrospective) and own_interval(self.result, "fbar", OWN_LEVEL) is None
        return VPA_LEVEL if is_vpa else OWN_LEVEL

    def interval(self, quantity: str) -> Interval | None:
        """Give the model's own interval, or else that by simulation.

        Parameters
        ----------
        quantity : str
            One of the result's, such as "ssb" or "fbar".

        Returns
        -------
        Interval or None
            It is None if there is neither.
        """
        if quantity not in self.result.quantities:
            return None
        return own_interval(self.result, quantity, self.level) or self.simulated.get(quantity)

    @property
    def wider(self) -> Floats | None:
        """The last year's limits on stock size by simulation, if they reach clearly further than the model's own."""
        own, ours = self.interval(self.size), self.simulated.get(self.size)
        if own is None or ours is None or not np.ptp(ours.limits[:, -1]) > 1.1 * np.ptp(own.limits[:, -1]):
            return None
        return ours.limits[:, -1]

    @property
    def outside(self) -> int | None:
        """How many peels end outside the full run's interval of stock size."""
        interval = self.interval(self.size)
        if interval is None or is_historical(self.result) or not self.result.counted(self.size):
            return None
        ends = self.result.years.searchsorted(self.result.last_years[1:])
        return interval.peels_outside(self.result, self.size) if np.isfinite(interval.limits[:, ends]).any() else None

    @property
    def adjusted(self) -> dict[str, float]:
        """The last year's stock size and mean F, each divided by 1 + ρ."""
        return {quantity: rho_adjusted(self.result, quantity) for quantity in (self.size, "fbar")}

    def is_adjusted_outside(self, quantity: str) -> bool | None:
        """Say whether the last year's ρ-adjusted estimate lies outside its interval.

        Parameters
        ----------
        quantity : str
            One of the result's, such as "ssb" or "fbar".

        Returns
        -------
        bool or None
            It is None without a ρ or an interval.
        """
        interval, value = self.interval(quantity), rho_adjusted(self.result, quantity)
        if interval is None or not np.isfinite(value + interval.limits[:, -1].sum()):
            return None
        return not interval.holds(value)

    @property
    def major(self) -> bool | None:
        """The NEFSC's rule: the ρ-adjusted SSB or F lies outside its 90% interval. None if that cannot be said."""
        at_90 = self if self.level == BODIES["nefsc"].level else replace(self, convention="nefsc", simulated={})
        known = [found for q in (self.size, "fbar") if (found := at_90.is_adjusted_outside(q)) is not None]
        return any(known) if known else None

    def limits(self, quantity: str) -> tuple[float, float] | None:
        """Give the limits on ρ.

        Parameters
        ----------
        quantity : str
            One of the result's, such as "ssb" or "fbar".

        Returns
        -------
        tuple of float, or None
            The NEFSC has none, and ICES none for recruits.
        """
        has_none = self.convention == "nefsc" or quantity == "recruits" or is_historical(self.result)
        return None if has_none else hurtado_ferro_limits(self.short_lived)

    @property
    def fails_check(self) -> bool:
        """Whether the pattern is major for the NEFSC, and otherwise whether ρ is outside its limits."""
        if self.convention == "nefsc":
            return bool(self.major)
        judged = [(self.result.rho.get(q, math.nan), self.limits(q)) for q in self.limited]
        return any(limits and (rho < limits[0] or rho > limits[1]) for rho, limits in judged)

    @property
    def limited(self) -> tuple[str, ...]:
        """The quantities whose ρ is held to the limits."""
        return ("ssb", "fbar") if self.convention else ("ssb",)

    @cached_property
    def revisions(self) -> Floats:
        """By peel: ln of its last estimate of stock size over the next run's for that year. NaN if either failed."""
        result, values = self.result, self.result.values(self.size)
        peels, columns = np.arange(1, result.peels + 1), result.years.searchsorted(result.last_years[1:])
        is_usable = result.converged[1:] & result.converged[:-1] & (np.diff(result.last_years) == -1)
        return np.where(is_usable, log_ratio(values[peels, columns], values[peels - 1, columns]), np.nan)

    @property
    def steadiness(self) -> float:
        """The two-sided p-value of a t test that the revisions have a mean of 0. NaN if there are too few."""
        from scipy.special import stdtr

        known = self.revisions[np.isfinite(self.revisions)]
        if len(known) < LEAST_REVISIONS or not self.result.converged[0]:
            return np.nan
        if np.abs(known).max() < TIE / LEAST_REVISIONS:
            return 1.0
        error = known.std(ddof=1) * math.sqrt((1 + REVISIONS_LINGER) / (1 - REVISIONS_LINGER) / len(known))
        return float(2 * stdtr(len(known) - 1, -abs(known.mean()) / max(error, 1e-300)))

    def by_peel(self, quantity: str) -> pd.DataFrame:
        """Tabulate the terms of ρ.

        Parameters
        ----------
        quantity : str
            One of the result's, such as "ssb" or "fbar".

        Returns
        -------
        DataFrame
            A row for each peel, with `rho_without`, which is ρ as it would be without that peel.
        """
        terms = counted_differences(self.result, self.result.values(quantity))
        without = mean_of_known(np.where(np.eye(len(terms), dtype=bool), np.nan, terms), 1)
        table = self.result.working(quantity).assign(rho_without=without)
        if isinstance(self.result, ImportedPeels) and (years := self.result.assessment_years):
            return table.assign(peel=years[1:]).rename(columns={"peel": "assessment"})
        return table

    @cached_property
    def points(self) -> ReferencePoints:
        """Those that were given, or else those in the files."""
        in_files = self.result.source.runs[0].reference_points if isinstance(self.result, ImportedPeels) else {}
        known = in_files | {name: value for name, value in vars(self.given_points).items() if value}
        return with_threshold(ReferencePoints(**known), self.convention)

    @property
    def names(self) -> dict[str, str]:
        """What each reference point is called."""
        in_files = self.result.source.runs[0].reference_names if isinstance(self.result, ImportedPeels) else {}
        return point_names(self.convention) | {
            k: v for k, v in in_files.items() if not getattr(self.given_points, k, 1)
        }


def with_threshold(points: ReferencePoints, convention: str | None) -> ReferencePoints:
    """A US stock is typically overfished below half of SSBmsy."""
    is_implied = convention == "nefsc" and points.b_msy and not points.b_lim
    return replace(points, b_lim=points.b_msy / 2) if is_implied and points.b_msy else points


def terms_of(result: Peels) -> Terms:
    """Those that another model's peels were saved with, or else the convention that is usual for their program."""
    if not isinstance(result, ImportedPeels):
        return Terms()
    return result.terms or Terms("nefsc" if result.source.program == "WHAM" else None)
