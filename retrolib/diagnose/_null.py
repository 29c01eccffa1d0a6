"""Stocks with nothing wrong: the fitted assessment, observed again with its own noise."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from retrolib.analysis import CATCH_CV, MOST_AUTOCORRELATION
from retrolib.diagnose._noise import lag_one_correlation, residual_moments
from retrolib.diagnose.null import NullModel
from retrolib.errors import require
from retrolib.grid import tuning
from retrolib.models import Fit, Model
from retrolib.models.model import fit_or_fail
from retrolib.notes import Note
from retrolib.retro.rho import mean_of_known
from retrolib.simulate.population import lingering, lognormal
from retrolib.simulate.replica import has_other_values, reported_share, with_log_index
from retrolib.stock import Stock
from retrolib.types import Floats

PILOT = 24
# What real surveys show before this stock is seen: the autocorrelation of their errors, and its spread.
USUAL_AUTOCORRELATION, AUTOCORRELATION_SD = 0.3, 0.2
MOST_ESTIMATED = 0.7
# How far `lag_one_correlation` moves with the true autocorrelation, once fitting has absorbed its share.
RESPONSE = 0.65


def drawn_noise(rng: np.random.Generator, phi: float, phi_se: float, size_cv: float) -> tuple[float, float]:
    """One sample's autocorrelation, and the factor on its noise that keeps the yearly changes as large as were seen."""
    drawn = round(min(max(rng.normal(phi, phi_se), 0), MOST_AUTOCORRELATION), 2)
    return drawn, math.exp(rng.normal(0, size_cv)) * math.sqrt((1 - phi) / (1 - drawn))


@dataclass(frozen=True, eq=False)
class ResidualNull(NullModel):
    """`variance` is each series' whole variance, of which `shared` is that of the year effects.

    All survey noise is AR(1) from year to year, with the same `phi`. Both that and the noise's size are
    only estimates, so each sample draws its own: with the s.d. `phi_se`, and the CV `size_cv`.

    `given` is the stock that the model was handed, if it changed the data before it made `fit`. Samples are then in
    the terms of that stock, as the model will change each of them too.
    """

    fit: Fit
    variance: Floats
    shared: Floats
    cv: float  # of the catch
    seed: int
    phi: float = 0.0
    phi_se: float = 0.0
    size_cv: float = 0.0
    given: Stock | None = None
    asked_cv: float = 0.0

    method = "observes the fitted stock again with noise"
    assumptions = (
        "The test assumes that the full run is the true stock, and that its noise is lognormal and of constant size. "
        "Survey errors may linger from year to year. It cannot see an error that never changes."
    )

    @property
    def catch_cv(self) -> float:
        return self.cv

    @property
    def autocorrelation(self) -> float:
        return self.phi

    @property
    def noise(self) -> str:
        return (
            f"The test's survey errors have an autocorrelation of {self.phi:.2f} from year to year "
            f"({'estimated from this stock' if self.phi_se else 'as given'}), and its catch has a CV of {self.cv:.2g}."
        )

    @property
    def survey_noise(self) -> list[tuple[str, float, float]]:
        names = [survey.name for survey in self._stock.surveys]
        return list(zip(names, self.survey_sd.tolist(), self.year_effect_sd.tolist(), strict=True))

    @property
    def notes(self) -> tuple[str, ...]:
        is_lowered = self.cv < self.asked_cv
        return (Note("chance.catch_cv_lowered", asked=self.asked_cv, used=self.cv),) if is_lowered else ()

    @property
    def _stock(self) -> Stock:
        return self.given or self.fit.stock

    @cached_property
    def _shared_root(self) -> Floats:
        values, vectors = np.linalg.eigh(self.shared)
        # The symmetric root does not depend on the signs that a machine gives to eigenvectors.
        return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)

    @cached_property
    def _own_sd(self) -> Floats:
        own = self.variance - self.year_effect_sd[:, None] ** 2
        return np.asarray(np.sqrt(np.maximum(own, 0.05 * self.variance)))

    @cached_property
    def _fitted_log_index(self) -> Floats:
        return tuning(self._stock).log_index - self.fit.survey_fit.residuals

    @cached_property
    def _fitted_catch(self) -> Floats:
        if self.given is None:
            return self.fit.fitted_catch
        return np.asarray(self.fit.fitted_catch * reported_share(self.given, self.fit.stock))

    @property
    def survey_sd(self) -> Floats:
        """By survey: the mean s.d. of the noise that each age has to itself."""
        return mean_of_known(np.where(self.fit.survey_fit.used.any(axis=1), self._own_sd, np.nan).T)

    @property
    def year_effect_sd(self) -> Floats:
        return np.asarray(np.sqrt((self._shared_root**2).sum(axis=1)))

    def _noisy(self, catch: Floats, log_index: Floats, number: int) -> Stock:
        stock, rng = self._stock, np.random.default_rng([self.seed, number])
        year_effects = self._shared_root @ rng.standard_normal(log_index.shape[:2])
        noise = year_effects[:, :, None] + self._own_sd[:, None, :] * rng.standard_normal(log_index.shape)
        catch = catch * lognormal(rng.standard_normal(catch.shape), self.cv)
        phi, size = drawn_noise(rng, self.phi, self.phi_se, self.size_cv)
        return with_log_index(stock, log_index + size * lingering(noise, phi), catch)

    def sample(self, number: int) -> Stock:
        """Noise about the fitted catch and indices, which holds no pattern."""
        return self._noisy(self._fitted_catch, self._fitted_log_index, number)

    def perturbed(self, number: int) -> Stock:
        """The same noise about the observations, which keeps their pattern."""
        return self._noisy(self._stock.catch, tuning(self._stock).log_index, number)

    def pilot_fits(self, model: Model) -> list[Fit]:
        # Numbered past any sample of the test itself.
        fits = [fit_or_fail(self.sample(2**31 + i), model, self.fit) for i in range(PILOT)]
        return [fit for fit in fits if fit.converged]


def _mean_moments(fits: list[Fit], otherwise: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    moments = [residual_moments(fit) for fit in fits] or [otherwise]
    return np.mean([variance for variance, _ in moments], axis=0), np.mean([shared for _, shared in moments], axis=0)


def _allowed_catch_cv(fit: Fit, model: Model, catch_cv: float, seed: int, given: Stock | None) -> float:
    """Catch noise shows in the residuals too, so it cannot be larger than they allow."""
    (variance, shared), fitted = residual_moments(fit), fit.survey_fit.used.any(axis=1)
    none = (0 * variance, 0 * shared)
    pilots = ResidualNull(fit, *none, catch_cv, seed, given=given).pilot_fits(model)
    from_catch = _mean_moments(pilots, none)[0][fitted].mean()
    seen = variance[fitted].mean()
    return catch_cv * float(np.sqrt(seen / from_catch)) if from_catch > seen else catch_cv


def estimated_autocorrelation(own: float, of_pilots: list[float], variance: float = 0.0) -> tuple[float, float]:
    """The usual value, moved by how far a fit's residuals linger beyond those of pilots, which have that value.

    Comparing with refits allows for what fitting absorbs. The noisier their correlations, the less the value moves.
    The estimate comes with its standard error.
    """
    usual = np.array([each for each in of_pilots if np.isfinite(each)])
    if np.isnan(own) or len(usual) < 5:
        return USUAL_AUTOCORRELATION, AUTOCORRELATION_SD
    prior = AUTOCORRELATION_SD**2
    gain = RESPONSE * prior / (RESPONSE**2 * prior + (variance or usual.var(ddof=1)))
    estimate = np.clip(USUAL_AUTOCORRELATION + gain * (own - usual.mean()), 0, MOST_ESTIMATED)
    return round(float(estimate), 2), math.sqrt(prior * (1 - gain * RESPONSE))


def with_what_fitting_absorbs(fit: Fit, pilots: list[Fit], phi: float) -> tuple[Floats, Floats]:
    """Fitting absorbs some noise and catch noise adds some. The pilots measure the net effect, which is undone."""
    variance, shared = residual_moments(fit)
    seen_variance, seen_shared = _mean_moments(pilots, (variance, shared))
    return np.maximum(2 * variance - seen_variance, 0.05 * variance) / (1 - phi), (2 * shared - seen_shared) / (1 - phi)


def size_cv_of(fit: Fit) -> float:
    """About the error of a standard deviation that comes from the changes between this many survey years."""
    return min(math.sqrt(1 / max(fit.survey_fit.used.any(axis=2).sum(), 1)), 0.3)


def check_noise(fit: Fit, catch_cv: float, seed: int, autocorrelation: float | None) -> None:
    require(0 <= catch_cv <= 2, f"The catch CV must be from 0 to 2, and is {catch_cv}.")
    require(
        autocorrelation is None or 0 <= autocorrelation <= MOST_AUTOCORRELATION,
        f"The autocorrelation must be from 0 to {MOST_AUTOCORRELATION}, and is {autocorrelation}. "
        "Leave it out to have it estimated.",
    )
    require(fit.converged, f"Nothing can be simulated from a fit that is {fit.status}: {fit.reason}.")
    require(seed >= 0, f"The seed must be 0 or more, and is {seed}.")


def null_of(
    fit: Fit,
    model: Model,
    catch_cv: float = CATCH_CV,
    seed: int = 1,
    autocorrelation: float | None = None,
    *,
    given: Stock | None = None,
) -> ResidualNull:
    """The noise under which refits leave residuals as large, and as lingering, as this fit's.

    `given` is the stock that the model was handed to make the fit.
    """
    check_noise(fit, catch_cv, seed, autocorrelation)
    require(
        (fit.survey_fit.used.sum(axis=1) > 1).any(), "No survey series is fitted in two years, so its noise is unknown."
    )
    if given is not None and not has_other_values(given, fit.stock):
        given = None
    asked_cv = catch_cv
    (variance, shared), catch_cv = residual_moments(fit), _allowed_catch_cv(fit, model, catch_cv, seed, given)

    def with_changes_as_seen(phi: float) -> ResidualNull:
        # The moments are those of changes from year to year, which hold only 1 − φ of an AR(1) variance.
        return ResidualNull(fit, variance / (1 - phi), shared / (1 - phi), catch_cv, seed, phi, given=given)

    se = 0.0
    if autocorrelation is None:
        pilots = with_changes_as_seen(USUAL_AUTOCORRELATION).pilot_fits(model)
        autocorrelation, se = estimated_autocorrelation(lag_one_correlation(fit), [*map(lag_one_correlation, pilots)])
    first = with_changes_as_seen(autocorrelation)
    variance, shared = with_what_fitting_absorbs(fit, first.pilot_fits(model), autocorrelation)
    return replace(first, variance=variance, shared=shared, phi_se=se, asked_cv=asked_cv, size_cv=size_cv_of(fit))
