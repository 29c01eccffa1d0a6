"""Stocks with nothing wrong: the fitted assessment, observed again with its own noise."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from retrolib._types import Floats
from retrolib.analysis import CATCH_CV
from retrolib.errors import require
from retrolib.models import Fit, Model
from retrolib.models._fit import _fit_or_fail
from retrolib.models._tuning import tuning
from retrolib.retro._rho import mean_of_known
from retrolib.simulate._replica import with_log_index
from retrolib.simulate._simulate import lognormal
from retrolib.stock import Stock

PILOT = 24
# Each series' variance leans on its survey's, as if that were this many more observations.
PRIOR_YEARS = 5


def residual_moments(fit: Fit) -> tuple[Floats, Floats]:
    """Each series' variance (survey × age), and the covariance of the surveys' year effects.

    Both come from the changes between one observed year and the next, which a step in the stock hardly
    inflates. The residuals themselves would let a real change widen the null that it is tested against.
    """
    residuals = np.where(fit._used, fit._residuals, np.nan)
    year = np.arange(residuals.shape[1])[:, None]
    previous = np.maximum.accumulate(np.where(fit._used, year, 0), axis=1)[:, :-1]
    changes = (residuals[:, 1:] - np.take_along_axis(residuals, previous, axis=1)) / np.sqrt(2)
    known = np.isfinite(changes)
    changes = np.where(known, changes, 0.0)
    squares, n = (changes**2).sum(axis=1), known.sum(axis=1)
    overall = squares.sum() / max(n.sum(), 1)
    by_survey = (squares.sum(axis=1, keepdims=True) + overall) / (n.sum(axis=1, keepdims=True) + 1)
    totals, counts = changes.sum(axis=2), known.sum(axis=2)
    products = totals @ totals.T - np.diag(squares.sum(axis=1))
    pairs = counts @ counts.T - np.diag(n.sum(axis=1))
    return (squares + PRIOR_YEARS * by_survey) / (n + PRIOR_YEARS), products / np.maximum(pairs, 1)


@dataclass(frozen=True, eq=False)
class Null:
    """`variance` is each series' whole variance, of which `shared` is that of the year effects."""

    fit: Fit
    variance: Floats
    shared: Floats
    catch_cv: float
    seed: int

    def __post_init__(self) -> None:
        values, vectors = np.linalg.eigh(self.shared)
        # The symmetric root does not depend on the signs that a machine gives to eigenvectors.
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        own = np.maximum(self.variance - (root**2).sum(axis=1, keepdims=True), 0.05 * self.variance)
        vars(self).update(_root=root, _sd=np.sqrt(own), _fitted=tuning(self.fit.stock).log_index - self.fit._residuals)

    @property
    def survey_sd(self) -> Floats:
        """By survey: the mean s.d. of the noise that is independent by year and age."""
        return mean_of_known(np.where(self.fit._used.any(axis=1), vars(self)["_sd"], np.nan).T)

    @property
    def year_effect_sd(self) -> Floats:
        return np.asarray(np.sqrt((vars(self)["_root"] ** 2).sum(axis=1)))

    def sample(self, number: int) -> Stock:
        stock, rng, kept = self.fit.stock, np.random.default_rng([self.seed, number]), vars(self)
        shape = kept["_fitted"].shape
        noise = (kept["_root"] @ rng.standard_normal(shape[:2]))[:, :, None]
        noise = noise + kept["_sd"][:, None, :] * rng.standard_normal(shape)
        catch = stock.catch * lognormal(rng.standard_normal(stock.catch.shape), self.catch_cv)
        return with_log_index(stock._with(catch=catch), kept["_fitted"] + noise)

    def _refitted_moments(self, model: Model) -> tuple[Floats, Floats]:
        # Numbered past any sample of the test itself.
        fits = [_fit_or_fail(self.sample(2**31 + i), model) for i in range(PILOT)]
        moments = [residual_moments(fit) for fit in fits if fit.converged] or [(self.variance, self.shared)]
        return np.mean([m[0] for m in moments], axis=0), np.mean([m[1] for m in moments], axis=0)


def null_of(fit: Fit, model: Model, catch_cv: float = CATCH_CV, seed: int = 1) -> Null:
    """The noise under which refits leave residuals as large as this fit's."""
    require(0 <= catch_cv <= 2, f"The catch CV must be from 0 to 2, and is {catch_cv}.")
    require(fit.converged, f"Nothing can be simulated from a fit that is {fit.status}: {fit.reason}.")
    require(seed >= 0, f"The seed must be 0 or more, and is {seed}.")
    require((fit._used.sum(axis=1) > 1).any(), "No survey series is fitted in two years, so its noise is unknown.")
    (variance, shared), fitted = residual_moments(fit), fit._used.any(axis=1)
    # Catch noise shows in the residuals too, so it cannot be larger than they allow.
    from_catch = Null(fit, 0 * variance, 0 * shared, catch_cv, seed)._refitted_moments(model)[0][fitted].mean()
    if from_catch > variance[fitted].mean():
        catch_cv *= float(np.sqrt(variance[fitted].mean() / from_catch))
    first = Null(fit, variance, shared, catch_cv, seed)
    # Fitting absorbs some noise and catch noise adds some. Trial fits measure the net effect, which is undone.
    seen_variance, seen_shared = first._refitted_moments(model)
    variance = np.maximum(2 * variance - seen_variance, 0.05 * variance)
    return replace(first, variance=variance, shared=2 * shared - seen_shared)
