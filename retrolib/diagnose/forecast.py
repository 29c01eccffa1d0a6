"""A short forecast from one assessment: recent selectivity, F0.1, and the catch at a target F."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from retrolib.analysis import RECENT_YEARS
from retrolib.errors import require
from retrolib.models import Fit
from retrolib.models.quantities import baranov_catch, fbar_columns, fbar_shares
from retrolib.stock import Stock
from retrolib.types import Floats
from retrolib.wording.text import count

MOST_F = 5.0


def usual_recruits(n: Floats) -> float:
    """The geometric mean of the last 10 years less the last 2, which are poorly known."""
    recent = n[-10:-2, 0]
    recent = recent[recent > 0]
    return float(np.exp(np.log(recent).mean())) if len(recent) else np.nan


def aged(n: Floats, z: Floats, recruits: float, plus_group: bool) -> Floats:
    """The numbers at age a year later."""
    alive = n * np.exp(-z)
    older = np.concatenate([[recruits], alive[:-1]])
    older[-1] += alive[-1] * plus_group
    return older


def size_per_fish(stock: Stock, f: Floats, recent: int) -> Floats:
    """What a fish on 1 January adds to the stock's measure of size, with the recent years' mean biology."""

    def mean(table: Floats) -> Floats:
        return np.asarray(table[-recent:].mean(axis=0))

    if stock.weights is None:
        return np.ones(len(stock.ages))
    if stock.maturity is None:
        return mean(stock.weights)
    weights = stock.weights if stock.spawning_weights is None else stock.spawning_weights
    before = mean(stock.f_before_spawning) * f + mean(stock.m_before_spawning) * mean(stock.m)
    return np.asarray(mean(weights) * mean(stock.maturity) * np.exp(-before))


def catch_weights(stock: Stock) -> Floats:
    """With no weights at all, a catch is in numbers."""
    known = [table for table in (stock.catch_weights, stock.weights) if table is not None]
    return known[0] if known else np.ones(stock.catch.shape)


def catch_unit(stock: Stock) -> str:
    return stock.number_unit if stock.catch_weights is None and stock.weights is None else stock.biomass_unit


@dataclass(frozen=True, eq=False)
class Forecast:
    """Rows by age. `n` is on 1 January of the year advised for, and `selectivity` has a mean F of 1."""

    n: Floats
    selectivity: Floats
    m: Floats
    weights: Floats
    plus_group: bool

    @classmethod
    def of(cls, fit: Fit, recent: int = RECENT_YEARS, ahead: int = 1, divisor: Floats | float = 1.0) -> Forecast:
        """`divisor` is 1 + ρ, by terminal-year age. With `ahead` = 2, the year between is fished at the current F."""
        stock = fit.stock
        require(1 <= recent <= len(stock.years), f"The recent years must number 1 to {len(stock.years)}.")
        require(ahead in (1, 2), "Advice can be for 1 or 2 years past the last catch.")
        require(
            stock.catch[-recent:, fbar_columns(stock)].any(),
            f"Nothing was caught at the Fbar ages in the last {count(recent, 'year')}, so there is no selectivity "
            "to forecast with. Average more years.",
        )
        f, m, weights = (table[-recent:].mean(axis=0) for table in (fit.f, stock.m, catch_weights(stock)))
        mean_f = f @ fbar_shares(stock, fit.n)[-recent:].mean(axis=0)
        selectivity = f / (mean_f if mean_f > 0 else np.nan)

        recruits = usual_recruits(fit.n)
        n = fit.n[-1] / np.where(np.greater(divisor, 0), divisor, np.nan)
        n = aged(n, fit.f[-1] + stock.m[-1], recruits, stock.plus_group)
        if ahead == 2:
            n = aged(n, fit.fbar[-1] * selectivity + m, recruits, stock.plus_group)
        return cls(n, selectivity, m, weights, stock.plus_group)

    def catch(self, f: float) -> float:
        return float(baranov_catch(self.n, f * self.selectivity, self.m) @ self.weights)

    def yield_per_recruit(self, f: float) -> float:
        z = f * self.selectivity + self.m
        n = np.exp(z - np.cumsum(z))
        if self.plus_group:
            n[-1] /= max(-np.expm1(-z[-1]), 1e-300)
        return float(baranov_catch(n, f * self.selectivity, self.m) @ self.weights)

    @property
    def f01(self) -> float:
        """Where yield per recruit's slope is a tenth of that at F = 0 (Gulland and Boerema 1973). NaN past F = 5."""
        from scipy.optimize import brentq

        def slope(f: float) -> float:
            return (self.yield_per_recruit(f + 1e-7) - self.yield_per_recruit(f)) / 1e-7

        if self.plus_group and self.m[-1] == 0:  # fish that never die give their whole yield at any F above 0
            return np.nan
        tenth = slope(0.0) / 10
        # The slope can rise again where a lightly fished age is heavy, so the first crossing is bracketed.
        for low, high in pairwise([0.0, *np.geomspace(0.01, MOST_F, 30)]):
            if slope(high) < tenth:
                return float(brentq(lambda f: slope(f) - tenth, low, high))
        return np.nan

    def f_for(self, catch: float) -> float:
        """The mean F that takes that catch: infinite if even an F of 5 would not."""
        from scipy.optimize import brentq

        if not np.isfinite(catch + self.catch(MOST_F)):
            return np.nan
        return float(brentq(lambda f: self.catch(f) - catch, 0, MOST_F)) if self.catch(MOST_F) > catch else np.inf


def target_of(fit: Fit, target_f: float | None, recent: int = RECENT_YEARS) -> float:
    require(fit.converged, f"There is no advice from a fit that is {fit.status}: {fit.reason}.")
    target = Forecast.of(fit, recent).f01 if target_f is None else target_f
    require(not np.isnan(target), "This selectivity, M and weights give no F0.1 below an F of 5. Give a target F.")
    require(0 < target <= MOST_F, f"The target F must be above 0 and at most {MOST_F:g}.")
    return target
