"""Nulls for the models that fit the catch with error, and the choice of a null for any model."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from retrolib.diagnose._noise import lag_one_correlation, residual_moments
from retrolib.diagnose._null import (
    USUAL_AUTOCORRELATION,
    ResidualNull,
    check_noise,
    drawn_noise,
    estimated_autocorrelation,
    null_of,
    size_cv_of,
    with_what_fitting_absorbs,
)
from retrolib.diagnose.null import NullModel
from retrolib.errors import InputError
from retrolib.models import Fit, Model
from retrolib.models.catch_at_age import CatchAtAgeFit
from retrolib.models.model import fit_or_fail
from retrolib.models.state_space import StateSpaceFit
from retrolib.models.tuning import log_abundance
from retrolib.simulate.population import project
from retrolib.simulate.replica import has_other_values
from retrolib.stock import Stock
from retrolib.types import Floats

PILOT = 8
# A catch-at-age model cannot measure noise in survival. It is given the usual, or less if the surveys are quieter.
SURVIVAL_SD, USUAL_SURVEY_SD = 0.2, 0.5
LINGERING = "Survey errors may linger from year to year. It cannot see an error that never changes."


def _lingering_sentence(phi: float, is_estimated: bool) -> str:
    how = "estimated from this stock" if is_estimated else "as given"
    return f"The test's survey errors have an autocorrelation of {phi:.2f} from year to year ({how})"


def _survived_anew(fit: Fit, sd: Floats | float, rng: np.random.Generator) -> Floats:
    """The fitted recruits, first year and F, with new noise in survival. It runs to the year after the last."""
    z = fit.f + fit.stock.m + sd * rng.standard_normal(fit.f.shape)
    recruits = np.append(fit.n[:, 0], fit.next_year_numbers[0])
    return project(recruits, fit.n[0], np.vstack([z, z[-1]]), fit.stock.plus_group)


@dataclass(frozen=True, eq=False)
class StateNull(ResidualNull):
    """A state-space fit's whole series, lived and observed again. Its smoothed numbers would keep the pattern."""

    survival_sd: Floats = field(kw_only=True)  # by the age survived from
    catch_sd: Floats = field(kw_only=True)

    method = "keeps the fitted F and recruits, draws survival anew, and observes that stock with noise"
    assumptions = f"The test assumes that the fitted F, recruits and sizes of noise are right. {LINGERING}"

    @property
    def catch_cv(self) -> float:
        return math.nan

    @property
    def noise(self) -> str:
        return f"{_lingering_sentence(self.phi, bool(self.phi_se))}. Its catch and survival have the fitted noise."

    def with_truth(self, number: int) -> tuple[Stock, Floats]:
        fit, rng = self.fit, np.random.default_rng([self.seed, number, 1])
        n = _survived_anew(fit, self.survival_sd, rng)
        seen = [
            log_abundance(fit.stock, *each) for each in ((n[:-1], fit.f, n[-1]), (fit.n, fit.f, fit.next_year_numbers))
        ]
        catch = self._fitted_catch * n[:-1] / fit.n * np.exp(self.catch_sd * rng.standard_normal(fit.n.shape))
        return self._noisy(catch, self._fitted_log_index + np.nan_to_num(seen[0] - seen[1]), number), n[:-1]

    def sample(self, number: int) -> Stock:
        return self.with_truth(number)[0]


@dataclass(frozen=True, eq=False)
class TotalsNull(NullModel):
    """A catch-at-age fit's totals and ages, observed again."""

    fit: CatchAtAgeFit
    seed: int
    phi: float
    phi_se: float = 0.0
    survival_sd: float = 0.0

    method = "draws new totals and ages from the fitted stock, with each index's noise scaled by its RMSE"
    assumptions = f"The test assumes that the fitted F, selectivity and recruits are right. {LINGERING}"

    @property
    def autocorrelation(self) -> float:
        return self.phi

    @property
    def noise(self) -> str:
        return (
            f"{_lingering_sentence(self.phi, bool(self.phi_se))}, and the size that each index's RMSE shows. Survival "
            f"has noise of {self.survival_sd:.2f} on the log scale."
        )

    def with_truth(self, number: int) -> tuple[Stock, Floats]:
        rng = np.random.default_rng([self.seed, number])
        phi, _ = drawn_noise(rng, self.phi, self.phi_se, 0.0)
        n = _survived_anew(self.fit, self.survival_sd, rng)[:-1]
        return self.fit.simulator.sample(rng, phi, n / self.fit.n), n

    def sample(self, number: int) -> Stock:
        return self.with_truth(number)[0]


@dataclass(frozen=True, eq=False)
class OwnNull(NullModel):
    """Stocks from the model's own simulator, of which only the last `years` need be new."""

    fit: Fit
    seed: int
    years: int | None

    method = "draws new data from the fitted model"
    assumptions = (
        "The test assumes that the model's own simulator is right. If its errors do not linger from year to year, as "
        "real surveys' do, it will raise too many false alarms. It cannot see an error that never changes."
    )

    @property
    def noise(self) -> str:
        return "The test's stocks come from the model's own simulator, so no catch CV or autocorrelation was used."

    def sample(self, number: int) -> Stock:
        stock = self.fit.simulate(np.random.default_rng([self.seed, number]), self.years)
        if stock is None or stock.catch.shape != self.fit.stock.catch.shape:
            raise InputError("The model's simulate() must always give a Stock with the years and ages that it fitted.")
        return stock


def _pilots(null: NullModel, fit: Fit, model: Model) -> list[Fit]:
    fits = [fit_or_fail(null.sample(2**31 + i), model, fit) for i in range(PILOT)]
    return [each for each in fits if each.converged]


def _autocorrelation(fit: Fit, pilots: list[Fit], given: float | None) -> tuple[float, float]:
    """So few pilots cannot give the variance of their correlation, which goes with the number of survey years."""
    if given is not None:
        return given, 0.0
    variance = 1.3 / max(fit.survey_fit.used.any(axis=2).sum(), 1)
    return estimated_autocorrelation(lag_one_correlation(fit), [lag_one_correlation(each) for each in pilots], variance)


def _state_null(
    fit: StateSpaceFit, model: Model, seed: int, autocorrelation: float | None, given: Stock | None
) -> StateNull:
    (variance, shared), (survival_sd, catch_sd) = residual_moments(fit), fit.noise_sizes
    phi = USUAL_AUTOCORRELATION if autocorrelation is None else autocorrelation
    noise = variance / (1 - phi), shared / (1 - phi), 0.0, seed, phi
    first = StateNull(fit, *noise, given=given, survival_sd=survival_sd, catch_sd=catch_sd)
    pilots = _pilots(first, fit, model)
    phi, se = _autocorrelation(fit, pilots, autocorrelation)
    variance, shared = with_what_fitting_absorbs(fit, pilots, phi)
    return replace(first, variance=variance, shared=shared, phi=phi, phi_se=se, size_cv=size_cv_of(fit))


def _totals_null(fit: CatchAtAgeFit, model: Model, seed: int, autocorrelation: float | None) -> TotalsNull:
    variance, fitted = residual_moments(fit)[0], fit.survey_fit.used.any(axis=1)
    noisiness = math.sqrt(variance[fitted].mean()) / USUAL_SURVEY_SD if fitted.any() else 1.0
    first = TotalsNull(fit, seed, USUAL_AUTOCORRELATION, survival_sd=SURVIVAL_SD * min(noisiness, 1.0))
    pilots = _pilots(first, fit, model) if autocorrelation is None else []
    phi, se = _autocorrelation(fit, pilots, autocorrelation)
    return replace(first, phi=phi, phi_se=se)


def sampler_of(
    fit: Fit,
    model: Model,
    catch_cv: float,
    seed: int,
    autocorrelation: float | None,
    years: int | None = None,
    *,
    given: Stock | None = None,
) -> NullModel:
    """`given` is the stock that the model was handed to make the fit."""
    check_noise(fit, catch_cv, seed, autocorrelation)
    changed = given if given is not None and has_other_values(given, fit.stock) else None
    if type(fit) is StateSpaceFit:
        return _state_null(fit, model, seed, autocorrelation, changed)
    if type(fit) is CatchAtAgeFit and changed is None:
        return _totals_null(fit, model, seed, autocorrelation)
    if fit.simulate(np.random.default_rng(seed), years) is not None:
        return OwnNull(fit, seed, years)
    return null_of(fit, model, catch_cv, seed, autocorrelation, given=given)


def draw_with_truth(null: NullModel, fit: Fit, number: int) -> tuple[Stock, Floats]:
    """A sample and its true numbers, which are the fitted ones unless the null draws its own."""
    return null.with_truth(number) if isinstance(null, StateNull | TotalsNull) else (null.sample(number), fit.n)
