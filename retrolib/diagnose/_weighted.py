"""One catch with an interval, from the catches of many readings of the stock and their weights."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from retrolib.diagnose.chance import ChanceTest, log_errors
from retrolib.diagnose.forecast import Forecast, Plan, f_by_rule, usual_recruits
from retrolib.diagnose.weights import Grid
from retrolib.errors import require
from retrolib.models import Fit
from retrolib.models.model import traits_of
from retrolib.stock import Stock
from retrolib.types import Floats

LEVEL = 0.8
NEGLIGIBLE = 2e-4  # a reading with less weight is not forecast
# On the log scale: the error in a catch that any reading has, and the usual whole error.
LEAST_ERROR, USUAL_ERROR = 0.1, 0.33
# A catch rests more on young fish than stock size does, so its error is larger. A VPA's null also has exact survival.
TIMES, VPA_TIMES = 1.15, 1.6
NO_CATCH = 1e-9  # times the usual one, so that a catch of 0 has a log


class Mixture(NamedTuple):
    low: float
    median: float
    high: float
    typical: int  # the reading that counts most at the median


def catch_error(test: ChanceTest | None) -> float:
    """The s.d. of a log catch about its right value, if its reading of the stock is right."""
    if test is None or len(errors := log_errors(test, test.result.stock.size_measure)) < 10:
        return USUAL_ERROR
    of_size = float(np.ptp(np.quantile(errors[:, -1], (0.16, 0.84)))) / 2
    return math.hypot(of_size * (VPA_TIMES if traits_of(test.result.model).exact_catch else TIMES), LEAST_ERROR)


def mixture(catches: Floats, weights: Floats, sd: float) -> Mixture:
    from scipy.optimize import brentq
    from scipy.special import ndtr

    if not (is_positive := catches > 0).any():
        return Mixture(0.0, 0.0, 0.0, int(weights.argmax()))
    floor = NO_CATCH * catches[is_positive][weights[is_positive].argmax()]  # the largest could be a fit that ran away
    logs, weights = np.log(catches.clip(floor)), weights / weights.sum()

    def quantile(share: float) -> float:
        return float(
            brentq(lambda x: ndtr((x - logs) / sd) @ weights - share, logs.min() - 9 * sd, logs.max() + 9 * sd)
        )

    found = [quantile(share) for share in ((1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2)]
    typical = int((np.log(weights) - ((logs - found[1]) / sd) ** 2 / 2).argmax())
    low, median, high = (math.exp(x) if math.exp(x) > 1e4 * floor else 0.0 for x in found)
    return Mixture(low, median, high, typical)


class Forecaster(NamedTuple):
    """Forecasts any reading of the stock as the `base` run is. `reported` is the stock as it was read."""

    base: Fit
    reported: Stock
    plan: Plan
    target: float

    def forecast(self, fit: Fit, removed: Floats, divisor: Floats | float = 1.0) -> Forecast:
        """The fishery goes on reporting, at each age, the share that it did in the last year."""
        plan, last = (
            self.plan,
            np.flatnonzero(np.isfinite(self.reported.catch).any(axis=1))[-1] - len(self.reported.years),
        )
        true, seen = np.nan_to_num(removed[last]), np.nan_to_num(self.reported.catch[last])
        overall = seen[true > 0].sum() / true.sum() if true.any() else 1.0
        if plan.recruits:  # they were given on the base run's scale
            plan = replace(plan, recruits=plan.recruits * usual_recruits(fit.n) / usual_recruits(self.base.n))
        return Forecast.of(fit, plan, divisor, np.divide(seen, true, np.full(len(true), overall), where=true > 0))

    def catch(self, forecast: Forecast) -> float:
        return forecast.catch(f_by_rule(forecast, self.target, self.plan))

    def weighted(self, grid: Grid, sd: float) -> tuple[float, float, float, Forecast]:
        """The low, median and high catch, and one assessment that gives the median: the typical one, rescaled."""
        from scipy.optimize import brentq

        held = [each for each, weight in zip(grid.corrections, grid.weights, strict=True) if weight > NEGLIGIBLE]
        catches = np.array([self.catch(self.forecast(each.fit, each.removed)) for each in held])
        known = np.isfinite(catches)
        require(known.any(), "No correction that fits the data gives a forecast.")
        found = mixture(catches[known], grid.weights[grid.weights > NEGLIGIBLE][known], sd)
        typical = held[np.flatnonzero(known)[found.typical]]

        def excess(log_divisor: float) -> float:
            return self.catch(self.forecast(typical.fit, typical.removed, math.exp(log_divisor))) - found.median

        log_divisor = float(brentq(excess, -2, 2, xtol=1e-10)) if found.median and excess(-2) > 0 > excess(2) else 0.0
        return *found[:3], self.forecast(typical.fit, typical.removed, math.exp(log_divisor))
