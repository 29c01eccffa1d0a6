"""The search for one kind of change: the year and the factor that leave the least misfit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from retrolib.adjust import Step, Target
from retrolib.diagnose._misfit import Misfit
from retrolib.diagnose.attempts import attempt_peels, attempt_retrospective
from retrolib.diagnose.windows import surveyed_years
from retrolib.errors import require
from retrolib.models import Fit, Model
from retrolib.models.model import fit_or_fail, traits_of
from retrolib.parallel import refit_each
from retrolib.retro import Retrospective
from retrolib.stock import MAX_M, Stock
from retrolib.types import Floats, Ints, Progress
from retrolib.wording.names import TARGET_NAMES

TARGETS: tuple[Target, ...] = ("survey", "catch", "m")
MOST_FACTOR = 10.0
FINE = 241
# The 95% point of the likelihood ratio for a change point (Siegmund 1988).
CRITICAL = 7.35


class Effort(NamedTuple):
    """How many factors are fitted in a year, the most years in the first pass, and how many years are polished.

    One that `is_sparing` leaves a year once its factors fit clearly worse, and closes in on the best year by halves.
    """

    factors: int
    years: int | None
    polished: int
    is_sparing: bool = False


THOROUGH, QUICK = Effort(13, None, 3), Effort(7, 10, 2)
SPARING, GLANCE = Effort(7, 9, 2, True), Effort(7, 3, 1, True)  # for a slow model's candidates, and their other forms
GLANCE_YEARS = 4  # on each side of the year that it is told to look near


def walk_out(
    misfit_at: Callable[[float], float], points: Sequence[float], unchanged: float, reach: float
) -> list[float]:
    """The misfit at each point in turn, until one is `reach` worse than the best so far. The rest are infinite."""
    found = [unchanged]
    for point in points:
        is_hopeless = found[-1] > min(found) + reach and (np.isfinite(found[-1]) or len(found) > 2)
        found.append(np.inf if is_hopeless else misfit_at(point))
    return found[1:]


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
class Cause:
    """The best change of one kind, as `find_causes` gives it.

    Attributes
    ----------
    step : Step
        The correction that fits best. Call it with the stock to apply it.
    onsets, factors : tuple
        The approximate 95% intervals on its onset and its factor, if this is the true kind of change.
    result : Retrospective
        The retrospective after the correction.
    at_limit : bool
        The factor is at the edge of what was searched, so no step of this kind fits well.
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
        return self.result.size_rho


def _profile(log_factors: Floats, squares: Floats, fine: Floats) -> Floats:
    """The misfit is smooth in the factor, so a spline through a few fits gives the rest."""
    from scipy.interpolate import CubicSpline

    known = np.isfinite(squares)
    if known.sum() < 2:
        return np.full(len(fine), np.inf)
    curve = CubicSpline(log_factors[known], squares[known], extrapolate=False)(fine)
    return np.where(np.interp(fine, log_factors, known) > 1 - 1e-9, np.nan_to_num(curve, nan=np.inf), np.inf)


@dataclass(frozen=True, eq=False)
class _Search:
    stock: Stock
    model: Model
    base: Fit
    misfit: Misfit
    target: Target
    survey: str | None
    ramp: int
    ages: tuple[int, int] | None
    is_sparing: bool

    def step(self, onset: int, log_factor: float) -> Step:
        return Step(self.target, int(onset), float(np.exp(log_factor)), self.survey, self.ramp, self.ages)

    def misfit_at(self, point: tuple[int, float]) -> float:
        fit = fit_or_fail(self.step(*point)(self.stock), self.model, self.base)
        misfit = self.misfit(fit) if fit.converged and fit.survey_fit.used.any() else np.inf
        return misfit if np.isfinite(misfit) else np.inf  # a NaN would pass for the least

    def _sparing_row(self, onset: int, log_factors: Floats) -> Floats:
        """Outwards from the factor nearest 1."""
        middle, reach = int(np.abs(log_factors).argmin()), CRITICAL * self.misfit.scale(self.base)

        def misfit_at(x: float) -> float:
            return self.misfit_at((onset, x)) if abs(x) > 1e-9 or not self.base.converged else self.misfit(self.base)

        centre = misfit_at(log_factors[middle])
        lower, higher = (
            walk_out(misfit_at, side.tolist(), centre, reach)
            for side in (log_factors[:middle][::-1], log_factors[middle + 1 :])
        )
        return np.array([*lower[::-1], centre, *higher])

    def rows(self, onsets: Sequence[int], log_factors: Floats, progress: Progress | None) -> dict[int, Floats]:
        if self.is_sparing:
            rows = refit_each(lambda onset: self._sparing_row(onset, log_factors), onsets, self.model, progress)
            return dict(zip(onsets, rows, strict=True))
        points = [(onset, x) for onset in onsets for x in log_factors.tolist()]
        misfits = np.reshape(refit_each(self.misfit_at, points, self.model, progress), (len(onsets), len(log_factors)))
        return dict(zip(onsets, misfits, strict=True))

    def polished(self, onset: int, bounds: tuple[float, float], worst: float) -> tuple[float, tuple[int, float]]:
        from scipy.optimize import minimize_scalar

        found = minimize_scalar(
            lambda x: min(self.misfit_at((onset, x)), worst),
            bounds=bounds,
            method="bounded",
            options={"xatol": 0.05 if self.is_sparing else 1e-3},
        )
        return float(found.fun), (onset, float(found.x))


def find_cause(
    stock: Stock,
    model: Model,
    target: Target,
    peels: int = 5,
    *,
    survey: str | None = None,
    ramp: int = 1,
    ages: tuple[int, int] | None = None,
    year_effects: bool = True,
    effort: Effort | None = None,
    base: Fit | None = None,
    near: int | None = None,
    progress: Progress | None = None,
) -> Cause:
    """The onset and factor that leave the least misfit to the surveys. ρ alone cannot date a change."""
    base = base or attempt_peels(stock, model, 0).fit(0)
    misfit = Misfit.about(base) if year_effects else Misfit(np.zeros(len(stock.surveys)))
    effort = effort or (SPARING if traits_of(model).slow else THOROUGH)
    search = _Search(stock, model, base, misfit, target, survey, ramp, ages, effort.is_sparing)
    possible, limits = possible_onsets(stock, survey).tolist(), np.log(factor_limits(stock, target))
    coarse, fine = np.linspace(limits[0], limits[1], effort.factors), np.linspace(limits[0], limits[1], FINE)

    # A quick search tries every few years, counting back from the last, and then the years around the best of those.
    looked_at = [year for year in possible if near is None or abs(year - near) <= GLANCE_YEARS] or possible
    stride = -(-len(looked_at) // (effort.years or len(looked_at)))
    fitted = search.rows(looked_at[-1 if near is None else -2 :: -stride] or looked_at, coarse, progress)
    profiles = {onset: _profile(coarse, row, fine) for onset, row in fitted.items()}
    while stride > 1:
        centre = min(profiles, key=lambda onset: profiles[onset].min())
        gaps, stride = ([stride // 2], -(-stride // 2)) if effort.is_sparing else ([*range(1, stride)], 1)
        around = [year for year in possible if abs(year - centre) in gaps and year not in fitted]
        for onset, row in search.rows(around, coarse, None).items():
            fitted[onset], profiles[onset] = row, _profile(coarse, row, fine)
    onsets = np.array(sorted(fitted))
    grid, profile = np.array([fitted[y] for y in onsets]), np.array([profiles[y] for y in onsets])
    require(
        np.isfinite(grid).any(),
        f"No fit with a step in the {TARGET_NAMES[target]} converged. Use a simpler formulation.",
    )

    # The spline only nominates: every step reported has been fitted.
    best_row, best_column = np.unravel_index(grid.argmin(), grid.shape)
    tried = [(float(grid.min()), (int(onsets[best_row]), float(coarse[best_column])))]
    worst, reach = 2 * abs(grid[np.isfinite(grid)].max()) + 1, (coarse[1] - coarse[0]) / 2
    rows = np.argsort(profile.min(axis=1), kind="stable")[: effort.polished]
    nominated = {int(onsets[i]): fine[profile[i].argmin()] for i in rows}
    nominated.setdefault(int(onsets[best_row]), coarse[best_column])  # a spline can dip where no fit does
    for onset, about in nominated.items():
        tried.append(search.polished(onset, (max(about - reach, limits[0]), min(about + reach, limits[1])), worst))
    least, (onset, log_factor) = min(tried)
    result = attempt_retrospective(search.step(onset, log_factor)(stock), model, peels, base)

    rows, columns = np.nonzero(profile <= max(least, profile.min()) + CRITICAL * misfit.scale(result.full))
    rows, factors = np.append(rows, onsets.searchsorted(onset)), np.exp(np.append(fine[columns], log_factor))
    # A year that was not tried is not ruled out, so the interval runs up to the nearest that was.
    ruled_out = np.concatenate([[possible[0] - 1], onsets, [possible[-1] + 1]])
    return Cause(
        search.step(onset, log_factor),
        (int(ruled_out[rows.min()]) + 1, int(ruled_out[rows.max() + 2]) - 1),
        (float(factors.min()), float(factors.max())),
        result,
        bool(np.abs(limits - log_factor).min() < 0.01),
        misfit,
        factor_limits(stock, target),
    )
