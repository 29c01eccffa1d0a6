"""How badly a fit misses its surveys, as the searches for a cause judge it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from retrolib.diagnose._noise import residual_moments
from retrolib.models import Fit
from retrolib.models.fit import ArrayFit
from retrolib.retro.rho import mean_of_known
from retrolib.types import Floats


@dataclass(frozen=True, eq=False)
class Misfit:
    """The sum of squared residuals, less what each survey's year effects can account for.

    Least squares takes the ages of one survey year as independent evidence, so that one odd year can move an
    onset. `ratio` is each survey's year-effect variance over its other variance. At 0 this is the plain sum.

    For a model that has a likelihood, the misfit is its deviance instead.
    """

    ratio: Floats

    @classmethod
    def about(cls, fit: Fit) -> Misfit:
        variance, shared = residual_moments(fit)
        total = np.nan_to_num(mean_of_known(np.where(fit.survey_fit.used.any(axis=1), variance, np.nan).T))
        share = np.clip(np.diag(shared) / np.maximum(total, 1e-300), 0, 0.8)
        return cls(share / (1 - share))

    def _by_year(self, fit: Fit) -> tuple[Floats, Floats]:
        weight = np.where(fit.survey_fit.used, fit.survey_fit.weight, 0.0)
        return (weight * np.where(fit.survey_fit.used, fit.survey_fit.residuals, 0.0)).sum(axis=2), weight.sum(axis=2)

    def __call__(self, fit: Fit) -> float:
        if isinstance(fit, ArrayFit) and (deviance := fit.deviance) is not None:
            return deviance
        if fit.log_likelihood is not None:
            return -2 * fit.log_likelihood
        totals, weight = self._by_year(fit)
        ratio = self.ratio[:, None]
        return fit.sum_of_squares - float((ratio * totals**2 / (1 + ratio * weight)).sum())

    def scale(self, fit: Fit) -> float:
        """The residual variance, inflated where year effects are shared between surveys or linger from year to year."""
        if fit.log_likelihood is not None:
            return max(fit.dispersion, 1.0) if isinstance(fit, ArrayFit) else 1.0
        totals, weight = self._by_year(fit)
        scaled = totals / (1 + self.ratio[:, None] * weight)
        years = scaled.sum(axis=0)
        together = max(years @ years / max((scaled**2).sum(), 1e-300), 1.0)
        lingering = np.clip(years[1:] @ years[:-1] / max(years @ years, 1e-300), 0, 0.8)
        return float(
            together * (1 + lingering) / (1 - lingering) * max(self(fit) / max(fit.degrees_of_freedom, 1), 1e-12)
        )
