"""What a fit's residuals say of the surveys' noise, measured so that a real change hardly counts as noise."""

from __future__ import annotations

import numpy as np

from retrolib.models import Fit
from retrolib.retro.rho import mean_of_known
from retrolib.types import Floats

# Each series' variance leans on its survey's, as if that were this many more observations.
PRIOR_YEARS = 5


def residual_moments(fit: Fit) -> tuple[Floats, Floats]:
    """Each series' variance (survey × age), and the covariance of the surveys' year effects.

    Both come from the changes between one observed year and the next, which a step in the stock hardly
    inflates. The residuals themselves would let a real change widen the null that it is tested against.
    """
    residuals = np.where(fit.survey_fit.used, fit.survey_fit.residuals, np.nan)
    year = np.arange(residuals.shape[1])[:, None]
    previous = np.maximum.accumulate(np.where(fit.survey_fit.used, year, 0), axis=1)[:, :-1]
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


def _centred(means: Floats) -> Floats:
    """Each survey about its own mean, with 0 for a year that it lacks."""
    return np.nan_to_num(means - mean_of_known(means, -1)[..., None])


def lag_one_correlation(fit: Fit) -> float:
    """Of each survey's yearly mean residuals, pooled over the surveys, once the best common step is taken out."""
    means = mean_of_known(np.where(fit.survey_fit.used, fit.survey_fit.residuals, np.nan), 2)
    known, years = np.isfinite(means), np.arange(means.shape[1])
    spread = np.sqrt(mean_of_known(np.where(known, _centred(means) ** 2, np.nan), 1))
    if not (spread > 1e-6).any():
        return np.nan
    # Each survey counts alike, however noisy. The step is as large in all of them, on their own scale.
    scale = np.where(spread > 1e-6, spread, np.inf)[:, None]
    left = _centred(means) / scale
    steps = _centred(np.where(known, years >= years[:, None, None], np.nan)) / scale
    products, squares = (steps * left).sum(axis=(1, 2)), np.maximum((steps**2).sum(axis=(1, 2)), 1e-12)
    best = int((products**2 / squares).argmax())
    left = left - steps[best] * products[best] / squares[best]
    pairs = known[:, 1:] & known[:, :-1]
    if pairs.sum() < 5 or np.abs(left).max() < 1e-6:
        return np.nan
    return float((left[:, 1:] * left[:, :-1])[pairs].mean() / (left[known] ** 2).mean())
