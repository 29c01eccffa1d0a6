"""Try an adjustment in every year, refit and peel: Mohn's (1999) surfaces of mean squared residual and of ρ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from retrolib.adjust import Adjustment, Split, Step, Target, WeightYear
from retrolib.diagnose.attempts import attempt_peels, attempt_retrospective
from retrolib.diagnose.search import factor_limits, find_cause, possible_onsets
from retrolib.errors import require
from retrolib.models import Model
from retrolib.models.model import traits_of
from retrolib.parallel import refit_each, stage
from retrolib.stock import Stock
from retrolib.types import Floats, Ints, Progress

if TYPE_CHECKING:
    import pandas as pd

# The years and the factors of a surface, and those for a slow model.
GRID, SLOW_MODEL_GRID = (25, 21), (13, 11)


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """The fit and ρ after each trial adjustment, as `step_surface`, `year_scan` and `split_scan` give them.

    Attributes
    ----------
    years : ndarray
        The year of each row.
    levels : ndarray
        The factor of each column. A scan has one column, with its weight or 1.
    mean_square, rho : ndarray
        The mean squared residual and ρ of stock size, years by levels. Both are NaN where the base run failed.
    counted : ndarray
        The number of peels behind each ρ.
    adjustment : callable
        Given a year and a level, it returns that point's adjustment.
    nll : ndarray or None
        The negative log likelihood of each trial, for a model that has one. It then decides which is `best`.
    """

    years: Ints
    levels: Floats
    mean_square: Floats
    rho: Floats
    counted: Ints
    adjustment: Callable[[int, float], Adjustment]
    nll: Floats | None = None

    @property
    def best(self) -> Adjustment:
        """The adjustment with the least mean squared residual, or the least `nll` if there is one."""
        row, column = minimum_of(self)
        return self.adjustment(int(self.years[row]), float(self.levels[column]))

    @property
    def on_edge(self) -> bool:
        """Whether the best step lies on the border of the range. It is false for a scan, which tries every year."""
        axes = zip(minimum_of(self), self.mean_square.shape, strict=True)
        return isinstance(self.best, Step) and any(size > 1 and at in (0, size - 1) for at, size in axes)

    def table(self) -> pd.DataFrame:
        """Tabulate the surface.

        Returns
        -------
        DataFrame
            A row for each `year` and `level`, with its `mean_square`, its `rho` and the `peels` counted.
        """
        import pandas as pd

        year, level = np.meshgrid(self.years, self.levels, indexing="ij")
        values = {"year": year, "level": level, "mean_square": self.mean_square, "rho": self.rho, "peels": self.counted}
        values |= {} if self.nll is None else {"nll": self.nll}
        return pd.DataFrame({name: table.ravel() for name, table in values.items()})


def misfit_of(surface: Surface) -> Floats:
    return surface.mean_square if surface.nll is None else surface.nll


def minimum_of(surface: Surface) -> tuple[int, int]:
    row, column = np.unravel_index(np.nanargmin(misfit_of(surface)), surface.mean_square.shape)
    return int(row), int(column)


def _scan(
    stock: Stock,
    model: Model,
    peels: int,
    years: Ints,
    levels: Floats,
    adjustment: Callable[[int, float], Adjustment],
    progress: Progress | None,
) -> Surface:
    base = attempt_peels(stock, model, 0).fit(0) if traits_of(model).starts_from_fit else None

    def measure(change: Adjustment) -> tuple[float, float, int, float]:
        result = attempt_retrospective(change(stock), model, peels, base)
        if not result.converged[0]:
            return np.nan, np.nan, 0, np.nan
        # A year that is dropped takes its observations with it, so those likelihoods cannot be compared.
        likelihood = None if isinstance(change, WeightYear) else result.full.log_likelihood
        nll = np.nan if likelihood is None else -likelihood
        return result.full.mean_square, result.size_rho, int(result.converged[1:].sum()), nll

    changes = [adjustment(year, level) for year in years.tolist() for level in levels.tolist()]
    require(changes, "There is nothing to try. Give at least one year and one multiplier.")
    measured = np.array(refit_each(measure, changes, model, progress))
    mean_square, rho, counted, nll = measured.T.reshape(4, len(years), -1)
    require(np.isfinite(mean_square).any(), "None of the trial fits converged. Use a simpler formulation.")
    return Surface(
        years, levels, mean_square, rho, counted.astype(np.int64), adjustment, nll if np.isfinite(nll).any() else None
    )


def step_surface(
    stock: Stock,
    model: Model,
    peels: int = 5,
    *,
    target: Target = "survey",
    survey: str | None = None,
    ramp: int = 1,
    onsets: ArrayLike | None = None,
    factors: ArrayLike | None = None,
    progress: Progress | None = None,
) -> Surface:
    """Multiply the surveys, the catch or M by each factor from each onset on, then refit and peel (Mohn 1999).

    A range that is left out is set about the best step, and widens while the minimum lies on its edge.

    Parameters
    ----------
    stock : Stock
        The data to assess.
    model : Model
        The model that makes every fit.
    peels : int, default 5
        How many years each retrospective peels.
    target : {"survey", "catch", "m"}, default "survey"
        What is multiplied.
    survey : str, optional
        The name of the one survey to change. By default all of them change.
    ramp : int, default 1
        Each step takes this many years to reach its factor.
    onsets : array_like, optional
        The years to try.
    factors : array_like, optional
        The factors to try. Each is the correction, so a survey that doubled has its minimum at 0.5.
    progress : callable, optional
        It is called with the steps done and the steps in all. Raising from it abandons the work.

    Returns
    -------
    Surface
        The mean squared residual and ρ at every point, and the `best` step.
    """

    def step(year: int, factor: float) -> Step:
        return Step(target, year, factor, survey, ramp)

    given_years = None if onsets is None else np.unique(np.asarray(onsets, np.int64))
    given_levels = None if factors is None else np.unique(np.asarray(factors, float))
    if given_years is not None and given_levels is not None:
        return _scan(stock, model, peels, given_years, given_levels, step, progress)
    first = stage(progress, 0, 0.3)
    best = find_cause(stock, model, target, peels, survey=survey, ramp=ramp, year_effects=False, progress=first).step
    possible, (least, most) = possible_onsets(stock, survey), factor_limits(stock, target)
    n_years, n_factors = SLOW_MODEL_GRID if traits_of(model).slow else GRID
    start = max(min(int(possible.searchsorted(best.onset)) - 5, len(possible) - n_years), 0)
    years = possible[start : start + n_years] if given_years is None else given_years
    # One of the factors is the best itself, and the range takes in 1, which changes nothing.
    spacing = max(abs(np.log(best.factor)), 0.1) / (n_factors // 2)
    below = n_factors // 3 if best.factor < 1 else n_factors - 1 - n_factors // 3
    while True:
        levels = np.unique((best.factor * np.exp(spacing * (np.arange(n_factors) - below))).clip(least, most).round(3))
        levels = levels if given_levels is None else given_levels
        surface = _scan(stock, model, peels, years, levels, step, stage(progress, 0.3, 1))
        row, column = minimum_of(surface)
        if onsets is None and row in (0, len(years) - 1) and years[row] not in possible[[0, -1]]:
            years = possible
        elif factors is None and column in (0, len(levels) - 1) and least * 1.01 < levels[column] < most / 1.01:
            spacing *= 2
        else:
            return surface


def year_scan(
    stock: Stock,
    model: Model,
    peels: int = 5,
    *,
    weight: float = 0.0,
    survey: str | None = None,
    progress: Progress | None = None,
) -> Surface:
    """Drop each survey year in turn, or give it another weight, then refit and peel.

    Parameters
    ----------
    stock : Stock
        The data to assess.
    model : Model
        The model that makes every fit.
    peels : int, default 5
        How many years each retrospective peels.
    weight : float, default 0.0
        The multiplier on that year's weights. 0 drops the year.
    survey : str, optional
        The name of the one survey to change. By default all of them change.
    progress : callable, optional
        It is called with the steps done and the steps in all. Raising from it abandons the work.

    Returns
    -------
    Surface
        The mean squared residual and ρ for every year, and the `best` as a `WeightYear`.
    """
    years = np.unique(np.concatenate([s.observed_years for s in ([stock.survey(survey)] if survey else stock.surveys)]))
    years = years[(stock.years[0] <= years) & (years <= stock.last_year + 1)]
    return _scan(stock, model, peels, years, np.array([weight]), lambda y, w: WeightYear(y, w, survey), progress)


def split_scan(
    stock: Stock, model: Model, peels: int = 5, *, survey: str | None = None, progress: Progress | None = None
) -> Surface:
    """Give the surveys a new catchability from each year in turn, then refit and peel.

    Parameters
    ----------
    stock : Stock
        The data to assess.
    model : Model
        The model that makes every fit.
    peels : int, default 5
        How many years each retrospective peels.
    survey : str, optional
        The name of the one survey to change. By default all of them change.
    progress : callable, optional
        It is called with the steps done and the steps in all. Raising from it abandons the work.

    Returns
    -------
    Surface
        The mean squared residual and ρ for every year, and the `best` as a `Split`.
    """
    return _scan(
        stock, model, peels, possible_onsets(stock, survey), np.ones(1), lambda y, _: Split(y, survey), progress
    )
