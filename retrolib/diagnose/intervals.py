"""The parametric bootstrap: intervals on stock size, F and ρ, and the ρ adjustment against them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from retrolib.analysis import CATCH_CV
from retrolib.diagnose._model_nulls import draw_with_truth, sampler_of
from retrolib.diagnose._null import ResidualNull, null_of
from retrolib.diagnose.attempts import attempt_retrospective
from retrolib.diagnose.chance import ChanceTest, log_errors
from retrolib.diagnose.null import NullModel
from retrolib.errors import require
from retrolib.models import Fit
from retrolib.models.model import fit_or_fail, traits_of
from retrolib.parallel import refit_each, stage
from retrolib.retro import Retrospective
from retrolib.retro.review import Interval, Review, rho_adjusted, z_of
from retrolib.retro.rho import log_ratio, mean_of_known, rho_of
from retrolib.types import Floats, Progress
from retrolib.wording.names import TABLE_NAMES
from retrolib.wording.text import count

if TYPE_CHECKING:
    import pandas as pd

SAMPLES, SLOW_MODEL_SAMPLES = 500, 100
LEAST_FITS = 10
MOST_ERROR = 2.0  # on the log scale, so that one refit that ran away does not set the interval
COVERAGE, QUANTILES = 0.9, (0.05, 0.95)


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """Refits to simulated data, as `bootstrap` gives them.

    Attributes
    ----------
    result : Retrospective
        The retrospective that was bootstrapped.
    series : dict[str, ndarray]
        Samples by years, for the stock's measure of size and for "fbar".
    rho : dict[str, ndarray]
        The ρ of each sample that has one, for the same two quantities. The added noise can move them all to one side
        of the stock's own ρ, so `table` takes only their scatter.
    failed : int
        How many refits did not converge, and are left out of `series`.
    """

    result: Retrospective
    series: dict[str, Floats]
    rho: dict[str, Floats]
    failed: int

    def interval(self, quantity: str) -> Floats:
        """Give the 90% interval, which reaches as far to either side on the log scale as the further percentile lies.

        Refits that lean one way suggest that the estimate leans that way too, and so that the truth lies the other. For
        a model that has an interval of its own, it is the wider of that and ±1.645 times the refits' log error.

        Parameters
        ----------
        quantity : str
            The stock's measure of size, or "fbar".

        Returns
        -------
        ndarray
            Two rows, the low and the high limit by year.
        """
        fit = self.result.full
        return _by_simulation(fit, quantity, log_ratio(self.series[quantity], fit.series(quantity)), COVERAGE)

    def adjusted(self, quantity: str) -> float:
        """Adjust the last year's estimate for ρ.

        Parameters
        ----------
        quantity : str
            A quantity of `Fit.series`.

        Returns
        -------
        float
            The estimate divided by 1 + ρ, or NaN if there is no ρ.
        """
        return rho_adjusted(self.result, quantity)

    def _outside(self, quantity: str) -> bool:
        own = self.result.full.interval(quantity, COVERAGE)  # which is the one that a group judges by
        low, high = np.asarray(self.interval(quantity) if own is None else own)[:, -1]
        return bool(self.adjusted(quantity) < low or self.adjusted(quantity) > high)

    @property
    def major(self) -> bool:
        """Whether the ρ-adjusted size or F lies outside its 90% interval, which is the NEFSC's rule."""
        return any(self._outside(quantity) for quantity in self.series)

    @property
    def verdict(self) -> str:
        """A sentence that says whether the pattern is major or minor by the NEFSC's rule."""
        return _verdict(self)

    @property
    def caveat(self) -> str:
        """Sentences on what the intervals assume, and on any samples that failed."""
        return _caveat(self)

    def table(self) -> pd.DataFrame:
        """Tabulate the last year's intervals.

        Returns
        -------
        DataFrame
            A row for each `quantity`, with its `estimate` and its `rho`, the 90% limits of each, the `adjusted`
            estimate, and whether that is `outside` the interval. The limits of ρ are the 5th and 95th percentiles of
            the samples, once those are centred on the stock's own ρ.
        """
        import pandas as pd

        rows = []
        for quantity, rho in self.rho.items():
            last = (self.result.values(quantity)[0, -1], *self.interval(quantity)[:, -1])
            spread = _rho_limits(self.result.rho[quantity], rho)
            adjusted = (value := self.adjusted(quantity), self._outside(quantity) if np.isfinite(value) else None)
            rows.append((TABLE_NAMES[quantity], *last, self.result.rho[quantity], *spread, *adjusted))
        columns = ["quantity", "estimate", "low", "high", "rho", "rho_low", "rho_high", "adjusted", "outside"]
        return pd.DataFrame(rows, columns=columns)


def _rho_limits(rho: float, samples: Floats) -> Floats:
    """The samples show how far ρ scatters, but not where it lies.

    Their noise comes on top of that in the observations. A model that estimates its own weights then trusts the catch
    and the surveys differently, which moves ρ in every sample alike. 1 + ρ is a ratio, so it is centred by a factor.
    """
    if not len(samples):
        return np.full(2, np.nan)
    low, median, high = 1 + np.quantile(samples, (QUANTILES[0], 0.5, QUANTILES[1]))
    return (1 + rho) * np.array([low, high]) / median - 1 if median > 0 else np.full(2, np.nan)


def _spread(estimate: Floats, samples: Floats, level: float) -> Floats:
    """Both limits are as far from the estimate, on the log scale, as the farther of the two percentiles."""
    low, high = np.quantile(samples, ((1 - level) / 2, (1 + level) / 2), axis=0)
    positive = (estimate > 0) & (low > 0)
    ratios = np.divide([estimate, high], [low, estimate], np.ones((2, len(low))), where=positive)
    reach = ratios.max(axis=0)
    return np.where(positive, [estimate / reach, estimate * reach], [low, high])


def _by_simulation(fit: Fit, quantity: str, errors: Floats, level: float) -> Floats:
    """From the log errors of refits. A model that has an interval of its own never gets a narrower one."""
    estimate, own = fit.series(quantity), fit.interval(quantity, level)
    if own is None:
        return _spread(estimate, estimate * np.exp(np.nan_to_num(errors)), level)
    reach = np.exp(z_of(level) * np.sqrt(np.nan_to_num(mean_of_known(errors.clip(-MOST_ERROR, MOST_ERROR) ** 2))))
    return np.array([np.fmin(own[0], estimate / reach), np.fmax(own[1], estimate * reach)])


def with_simulated(review: Review, test: ChanceTest | None) -> Review:
    """The test's refits are those of `bootstrap`, so they give its intervals at no further cost."""
    if test is None or (fit := test.result.full).degrees_of_freedom <= 0:
        return review
    errors = {quantity: log_errors(test, quantity)[:SAMPLES] for quantity in (review.size, "fbar", "recruits")}
    limits = {q: _by_simulation(fit, q, each, review.level) for q, each in errors.items() if len(each) >= LEAST_FITS}
    return replace(review, simulated={quantity: Interval(each, review.level) for quantity, each in limits.items()})


def _refits(
    null: NullModel, result: Retrospective, quantities: Sequence[str], samples: int, progress: Progress | None
) -> list[list[Floats]]:
    """A sample that has a truth of its own is rescaled, so that its error is about the fitted stock."""
    fit = result.full

    def refit(number: int) -> list[Floats] | None:
        stock, true_n = draw_with_truth(null, fit, number)
        sample, truth = fit_or_fail(stock, result.model, fit), Fit(fit.stock, true_n, fit.f)
        if not sample.converged:
            return None
        return [sample.series(q) * np.exp(np.nan_to_num(log_ratio(fit.series(q), truth.series(q)))) for q in quantities]

    return [found for found in refit_each(refit, range(samples), result.model, progress) if found]


def bootstrap(
    result: Retrospective,
    *,
    samples: int | None = None,
    seed: int = 1,
    catch_cv: float = CATCH_CV,
    autocorrelation: float | None = None,
    progress: Progress | None = None,
) -> Bootstrap:
    """Find 90% intervals on stock size, mean F and their ρ, by refitting with the noise of `chance_test`.

    For size and F the noise is added to the fitted indices. That would destroy a pattern, so for ρ it is added to the
    observed ones. The intervals take the model and M as right, so they do not hold a stock that has a real pattern.

    Parameters
    ----------
    result : Retrospective
        The retrospective, whose base run must have converged.
    samples : int, optional
        How many stocks to simulate, at least 20. By default it is 500, or 100 for a slow model.
    seed : int, default 1
        The same seed gives the same result.
    catch_cv : float, default 0.2
        The CV of the noise in the simulated catch at age, as in `chance_test`.
    autocorrelation : float, optional
        How far simulated survey errors linger from year to year, as in `chance_test`. By default it is estimated.
    progress : callable, optional
        It is called with the steps done and the steps in all. Raising from it abandons the work.

    Returns
    -------
    Bootstrap
        The samples, their intervals, and the ρ adjustment against them.
    """
    fit, stock, model = result.full, result.stock, result.model
    if samples is None:
        samples = SLOW_MODEL_SAMPLES if traits_of(model).slow else SAMPLES
    require(fit.converged, f"A fit that is {fit.status} cannot be bootstrapped: {fit.reason}.")
    require(samples >= 20, "A bootstrap needs at least 20 samples.")
    require(
        fit.degrees_of_freedom > 0,
        "The fit has no more survey observations than parameters, so its residuals say nothing of the noise.",
    )
    null = sampler_of(fit, model, catch_cv, seed, autocorrelation, given=stock)
    quantities = (stock.size_measure, "fbar")
    # Only noise about the observations keeps their pattern, so ρ always takes the noise that the residuals show.
    noise = null if type(null) is ResidualNull else null_of(fit, model, catch_cv, seed, autocorrelation, given=stock)

    def peel(number: int) -> list[float]:
        sample = attempt_retrospective(noise.perturbed(number), model, result.peels, fit)
        return [float(rho_of(sample, sample.values(quantity))) for quantity in quantities]

    fits = _refits(null, result, quantities, samples, stage(progress, 0, 0.3))
    require(len(fits) >= LEAST_FITS, "Almost every bootstrap fit failed. Use a simpler formulation.")
    rhos = np.array(refit_each(peel, range(samples), model, stage(progress, 0.3, 1))).T
    return Bootstrap(
        result,
        dict(zip(quantities, np.swapaxes(fits, 0, 1), strict=True)),
        {quantity: rho[np.isfinite(rho)] for quantity, rho in zip(quantities, rhos, strict=True)},
        samples - len(fits),
    )


def _verdict(sample: Bootstrap) -> str:
    if np.isnan(sample.adjusted(sample.result.stock.size_measure)):
        return "There is no ρ to adjust by."
    where = "outside the 90% region: a major" if sample.major else "inside the 90% region: a minor"
    return f"The ρ-adjusted estimate lies {where} pattern, by the NEFSC's rule."


def _caveat(sample: Bootstrap) -> str:
    text = (
        "The intervals carry the noise of the test against chance, in the surveys and the catch. They take the "
        "model and M as right, so they do not hold a stock that has a real pattern."
    )
    if sample.result.full.interval("fbar") is not None:
        text += " They are never narrower than the model's own, by which the NEFSC's rule is judged."
    if sample.failed:
        verb = "is" if sample.failed == 1 else "are"
        text += f" {count(sample.failed, 'sample')} did not converge and {verb} left out."
    drawn = len(sample.series["fbar"]) + sample.failed
    if no_rho := drawn - len(sample.rho[sample.result.stock.size_measure]):
        text += f" {count(no_rho, 'sample')} gave no ρ."
    return text
