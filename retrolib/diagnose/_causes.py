"""Which cause? The best step in the surveys, in the catch and in M, each with an interval."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from retrolib._parallel import refit_each, stage
from retrolib._text import spans
from retrolib._types import Floats, Ints, Progress
from retrolib.adjust import TARGET_NAMES, Step, Target
from retrolib.diagnose._null import residual_moments
from retrolib.diagnose._trial import trial, trial_peels
from retrolib.diagnose._windows import surveyed_years
from retrolib.errors import InputError, require
from retrolib.models import Fit, Model
from retrolib.models._fit import _fit_or_fail
from retrolib.retro import Retrospective
from retrolib.retro._rho import mean_of_known
from retrolib.stock import MAX_M, Stock

if TYPE_CHECKING:
    import pandas as pd

TARGETS: tuple[Target, ...] = ("survey", "catch", "m")
CAUSE_NAMES = {"survey": "Survey catchability", "catch": "Misreported catch", "m": "Natural mortality"}
OUTSIDE_KNOWLEDGE = {
    "survey": "records of the survey's vessel, gear, timing or area, or a calibration experiment",
    "catch": "observer, port-sampling or trade records of discards and unreported landings",
    "m": "tagging, predator diets, or records of disease and condition",
}
MOST_FACTOR = 10.0
COARSE, FINE = 13, 241
# The 95% point of the likelihood ratio for a change point (Siegmund 1988).
CRITICAL = 7.35


def possible_onsets(stock: Stock, survey: str | None = None) -> Ints:
    """A step needs two survey years on each side of it."""
    years = surveyed_years(stock)
    if survey is not None:
        years = np.intersect1d(years, stock.survey(survey).observed_years)
    require(len(years) >= 4, "A step search needs at least 4 years of survey data that overlap the catch.")
    return np.arange(years[2], years[-2] + 1)


def factor_limits(stock: Stock, target: Target) -> tuple[float, float]:
    most = 0.99 * MAX_M / max(stock.m.max(), 1e-9) if target == "m" else MOST_FACTOR
    return 1 / MOST_FACTOR, min(max(most, 1.0), MOST_FACTOR)


@dataclass(frozen=True, eq=False)
class Misfit:
    """The sum of squared residuals, less what each survey's year effects can account for.

    Least squares takes the ages of one survey year as independent evidence, so that one odd year can move an
    onset. `ratio` is each survey's year-effect variance over its other variance. At 0 this is the plain sum.
    """

    ratio: Floats

    @classmethod
    def about(cls, fit: Fit) -> Misfit:
        variance, shared = residual_moments(fit)
        total = np.nan_to_num(mean_of_known(np.where(fit._used.any(axis=1), variance, np.nan).T))
        share = np.clip(np.diag(shared) / np.maximum(total, 1e-300), 0, 0.8)
        return cls(share / (1 - share))

    def _by_year(self, fit: Fit) -> tuple[Floats, Floats]:
        weight = np.where(fit._used, fit._weight, 0.0)
        return (weight * np.where(fit._used, fit._residuals, 0.0)).sum(axis=2), weight.sum(axis=2)

    def __call__(self, fit: Fit) -> float:
        totals, weight = self._by_year(fit)
        ratio = self.ratio[:, None]
        return fit.sum_of_squares - float((ratio * totals**2 / (1 + ratio * weight)).sum())

    def scale(self, fit: Fit) -> float:
        """The residual variance, inflated where year effects are shared between surveys or linger from year to year."""
        totals, weight = self._by_year(fit)
        scaled = totals / (1 + self.ratio[:, None] * weight)
        years = scaled.sum(axis=0)
        together = max(years @ years / max((scaled**2).sum(), 1e-300), 1.0)
        lingering = np.clip(years[1:] @ years[:-1] / max(years @ years, 1e-300), 0, 0.8)
        return float(
            together * (1 + lingering) / (1 - lingering) * max(self(fit) / max(fit._degrees_of_freedom, 1), 1e-12)
        )


@dataclass(frozen=True, eq=False)
class Cause:
    """The best-fitting `step`, approximate 95% intervals, and the retrospective after that repair.

    `at_limit` means that the factor is at the edge of what was searched, so that no step of this kind fits well.
    """

    step: Step
    onsets: tuple[int, int]
    factors: tuple[float, float]
    result: Retrospective
    at_limit: bool
    _misfit: Misfit
    _limits: tuple[float, float]

    @property
    def _interval_is_cut(self) -> bool:
        return self.at_limit or self.factors[0] < 1.01 * self._limits[0] or self.factors[1] > self._limits[1] / 1.01

    @property
    def rho(self) -> float:
        """What remains of ρ of SSB, or of what stands in for it."""
        return self.result._size_rho


def _profile(log_factors: Floats, squares: Floats, fine: Floats) -> Floats:
    """The misfit is smooth in the factor, so a spline through a few fits gives the rest."""
    from scipy.interpolate import CubicSpline

    known = np.isfinite(squares)
    if known.sum() < 2:
        return np.full(len(fine), np.inf)
    curve = CubicSpline(log_factors[known], squares[known], extrapolate=False)(fine)
    return np.where(np.interp(fine, log_factors, known) > 1 - 1e-9, np.nan_to_num(curve, nan=np.inf), np.inf)


def find_cause(
    stock: Stock,
    model: Model,
    target: Target,
    peels: int = 5,
    *,
    survey: str | None = None,
    ramp: int = 1,
    year_effects: bool = True,
    progress: Progress | None = None,
) -> Cause:
    """The onset and factor that leave the least misfit to the surveys. ρ alone cannot date a change."""
    from scipy.optimize import minimize_scalar

    base = trial_peels(stock, model, 0).fit(0)
    misfit = Misfit.about(base) if year_effects else Misfit(np.zeros(len(stock.surveys)))

    def step(onset: int, log_factor: float) -> Step:
        return Step(target, int(onset), float(np.exp(log_factor)), survey, ramp)

    def squares(point: tuple[int, float]) -> float:
        fit = _fit_or_fail(step(*point)(stock), model)
        return misfit(fit) if fit.converged and fit._used.any() else np.inf

    onsets, limits = possible_onsets(stock, survey), np.log(factor_limits(stock, target))
    coarse, fine = np.linspace(limits[0], limits[1], COARSE), np.linspace(limits[0], limits[1], FINE)
    points = [(onset, x) for onset in onsets.tolist() for x in coarse.tolist()]
    grid = np.reshape(refit_each(squares, points, model, progress), (len(onsets), COARSE))
    if np.isinf(grid).all():
        raise InputError(f"No fit with a step in the {target} converged. Use a simpler formulation.")
    profile = np.array([_profile(coarse, row, fine) for row in grid])

    # The spline only nominates: every step reported has been fitted.
    tried = [(float(grid.min()), points[int(grid.argmin())])]
    worst, reach = 2 * grid[np.isfinite(grid)].max() + 1, (coarse[1] - coarse[0]) / 2
    for row in np.argsort(profile.min(axis=1), kind="stable")[:3]:
        near, onset = fine[profile[row].argmin()], int(onsets[row])
        found = minimize_scalar(
            lambda x, onset=onset: min(squares((onset, x)), worst),
            bounds=(max(near - reach, limits[0]), min(near + reach, limits[1])),
            method="bounded",
            options={"xatol": 1e-3},
        )
        tried.append((float(found.fun), (onset, float(found.x))))
    least, (onset, log_factor) = min(tried)
    result = trial(step(onset, log_factor)(stock), model, peels)
    rows, columns = np.nonzero(profile <= max(least, profile.min()) + CRITICAL * misfit.scale(result.full))
    years, factors = np.append(onsets[rows], onset), np.exp(np.append(fine[columns], log_factor))
    return Cause(
        step(onset, log_factor),
        (int(years.min()), int(years.max())),
        (float(factors.min()), float(factors.max())),
        result,
        bool(np.abs(limits - log_factor).min() < 0.01),
        misfit,
        factor_limits(stock, target),
    )


@dataclass(frozen=True, eq=False)
class Causes:
    """The three candidates, by target: "survey", "catch" and "m"."""

    candidates: dict[Target, Cause]

    @property
    def results(self) -> dict[str, Retrospective]:
        """The repaired retrospectives, under short names."""
        return {TARGET_NAMES[target].capitalize(): cause.result for target, cause in self.candidates.items()}

    @property
    def ranked(self) -> list[Cause]:
        return sorted(self.candidates.values(), key=lambda cause: cause._misfit(cause.result.full))

    def _shortfall(self, cause: Cause) -> float:
        """How much worse than the best a candidate fits, on the scale of a likelihood ratio."""
        best, misfit = self.ranked[0].result.full, cause._misfit
        return (misfit(cause.result.full) - misfit(best)) / misfit.scale(best)

    @property
    def plausible(self) -> list[Cause]:
        """The best candidate, and those that the data cannot tell from it."""
        return [cause for cause in self.ranked if self._shortfall(cause) <= CRITICAL]

    @property
    def onsets(self) -> tuple[int, int]:
        return min(cause.onsets[0] for cause in self.plausible), max(cause.onsets[1] for cause in self.plausible)

    @property
    def verdict(self) -> str:
        names = [CAUSE_NAMES[cause.step.target].lower() for cause in self.plausible]
        if len(names) == 1:
            return (
                f"Of three steps that act on all ages alike, one in {names[0]} fits best. A change at only some ages "
                "can pass for another cause, so that is no proof."
            )
        return f"The data cannot tell apart a change in {', in '.join(names[:-1])} and in {names[-1]}."

    def table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(
            {
                "cause": CAUSE_NAMES[target],
                "onset": cause.step.onset,
                "onset_interval": spans(range(cause.onsets[0], cause.onsets[1] + 1)),
                "factor": cause.step.factor,
                "factor_interval": f"{cause.factors[0]:.2f}–{cause.factors[1]:.2f}"
                + " (to the search's limit)" * cause._interval_is_cut,
                "rho_left": cause.rho,
                "peels_counted": cause.result.counted(cause.result.stock.size_measure),
                "mean_square": cause.result.full.mean_square,
                "fit": "best" if cause is self.ranked[0] else "as good" if cause in self.plausible else "worse",
            }
            for target, cause in self.candidates.items()
        )


def find_causes(
    stock: Stock, model: Model, peels: int = 5, *, ramp: int = 1, progress: Progress | None = None
) -> Causes:
    """Search for a step (or a `ramp` of that many years) in each of the surveys, the catch and M."""
    return Causes(
        {
            target: find_cause(stock, model, target, peels, ramp=ramp, progress=stage(progress, i / 3, (i + 1) / 3))
            for i, target in enumerate(TARGETS)
        }
    )
