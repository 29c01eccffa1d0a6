"""Could the pattern be chance? ρ against its distribution under the stock's own noise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from retrolib.analysis import CATCH_CV
from retrolib.diagnose._model_nulls import draw_with_truth, sampler_of
from retrolib.diagnose.attempts import attempt_retrospective
from retrolib.diagnose.null import NullModel
from retrolib.errors import require
from retrolib.models import Fit
from retrolib.notes import Note
from retrolib.parallel import refit_each
from retrolib.retro import Retrospective
from retrolib.retro.review import TIE
from retrolib.retro.rho import counted_differences, log_ratio, mean_of_known
from retrolib.types import Floats, Progress

if TYPE_CHECKING:
    import pandas as pd

SAMPLES = 999
LEVEL = 0.05
LEAST_SAMPLES = 39  # with fewer, no two-sided p-value reaches the level
# With almost exact data, chance allows almost no ρ. What a correction leaves below this is no pattern all the same.
NEGLIGIBLE_RHO = 0.05
ABSORBED = 0.15  # a null that is centred further from 0 than this has a pattern of its own
# Why there is no pattern to act on.
NO_FINDING = {
    "untested": "the pattern could not be tested",
    "chance": "the pattern cannot be told from chance",
    "smaller": "the pattern is smaller than this formulation gives in null simulations",
    "limits": "the pattern is within the Hurtado-Ferro limits",
}


@dataclass(frozen=True, eq=False, repr=False)
class ChanceTest:
    """The observed ρ among those of stocks with nothing wrong, as `chance_test` gives it.

    Attributes
    ----------
    result : Retrospective
        The retrospective that was tested.
    """

    result: Retrospective
    _null: NullModel
    _asked_autocorrelation: float | None
    _differences: dict[str, Floats]  # samples by peels
    _errors: dict[str, Floats]  # samples by years: ln(the full run's estimate / that sample's truth)

    @property
    def null_model(self) -> NullModel:
        """What drew the simulated stocks."""
        return self._null

    def null(self, quantity: str | None = None) -> Floats:
        """Give the values of ρ that chance made, over the same peels as the observed ρ.

        Parameters
        ----------
        quantity : str, optional
            It is "fbar", "recruits" or, by default, the stock's measure of size.

        Returns
        -------
        ndarray
            A value for each simulated stock that has one.
        """
        values = mean_of_known(self._of(quantity)[:, self.result.converged[1:]].T)
        return values[np.isfinite(values)]

    def _of(self, quantity: str | None) -> Floats:
        quantity = quantity or self.result.stock.size_measure
        require(quantity in self._differences, f"The test covers {', '.join(self._differences)}, not {quantity!r}.")
        return self._differences[quantity]

    def p(self, quantity: str | None = None) -> float:
        """Give the two-sided p-value of one quantity's ρ.

        Parameters
        ----------
        quantity : str, optional
            It is "fbar", "recruits" or, by default, the stock's measure of size.

        Returns
        -------
        float
            It is twice the smaller tail, counting the observed stock among the samples. It is NaN if there is no ρ.
        """
        null, rho = self.null(quantity), self.result.rho[quantity or self.result.stock.size_measure]
        if not np.isfinite(rho) or not len(null):
            return np.nan
        if np.abs(null - rho).max() < TIE:
            return 1.0
        tail = min((null >= rho - 1e-9).sum(), (null <= rho + 1e-9).sum())
        return float(min(2 * (tail + 1) / (len(null) + 1), 1.0))

    @property
    def p_value(self) -> float:
        """The two-sided p-value for ρ of SSB, or of what stands in for it."""
        return self.p()

    @property
    def has_verdict(self) -> bool:
        """Whether enough simulated stocks gave a ρ for the 5% level to be within reach."""
        return len(self.null()) >= LEAST_SAMPLES

    @property
    def significant(self) -> bool:
        """Whether `p_value` is 0.05 or less, so that ρ is unusual for a sound stock, on either side."""
        return self.p_value <= LEVEL

    @property
    def finds_pattern(self) -> bool:
        """Whether ρ is significant, and beyond the simulated values in the direction of its own sign.

        Shrinkage can give sound stocks a ρ well away from 0. One significantly nearer 0 is no pattern to correct.
        """
        if not self.significant:
            return False
        rho = self.result.size_rho
        return bool(rho * (rho - self.centre) > 0)

    @property
    def catch_cv(self) -> float:
        """The CV of the noise that the catch was given. It is NaN for a model that has its own."""
        return self._null.catch_cv

    @property
    def autocorrelation(self) -> float:
        """How far the simulated survey errors linger from one year to the next: as given, or as estimated.

        NaN if the model simulated its own.
        """
        return self._null.autocorrelation

    @property
    def autocorrelation_is_estimated(self) -> bool:
        """Whether the autocorrelation was left to be estimated from the stock."""
        return self._asked_autocorrelation is None

    @property
    def limits(self) -> tuple[float, float]:
        """Where chance puts 95% of the values of ρ."""
        if not len(null := self.null()):
            return np.nan, np.nan
        low, high = np.quantile(null, (LEVEL / 2, 1 - LEVEL / 2))
        return float(low), float(high)

    @property
    def centre(self) -> float:
        """The median ρ of the simulated stocks. Penalties and shrinkage move it away from 0."""
        return float(np.median(null)) if len(null := self.null()) else np.nan

    @property
    def absorbs_pattern(self) -> bool:
        """Whether sound stocks like this fit show so much of its ρ that the test may be blind to it."""
        rho = self.result.size_rho
        return bool(not self.finds_pattern and abs(self.centre) > ABSORBED and self.centre * rho > rho**2 / 3)

    def explains(self, rho: float) -> bool:
        """Judge whether a correction has removed the pattern.

        Parameters
        ----------
        rho : float
            The ρ of stock size that is left after the correction.

        Returns
        -------
        bool
            It is true if that is within `limits`, between them and 0, or within 0.05 of 0.
        """
        low, high = self.limits
        return bool(abs(rho) <= NEGLIGIBLE_RHO or min(low, 0) <= rho <= max(high, 0))

    def band(self, quantity: str | None = None) -> Floats:
        """Find where chance puts 95% of each peel's last relative difference.

        Parameters
        ----------
        quantity : str, optional
            It is "fbar", "recruits" or, by default, the stock's measure of size.

        Returns
        -------
        ndarray
            Two rows, the low and the high limit by peel.
        """
        columns = [column[np.isfinite(column)] for column in self._of(quantity).T]
        return np.array([np.quantile(c, (LEVEL / 2, 1 - LEVEL / 2)) if len(c) else (np.nan,) * 2 for c in columns]).T

    def example(self, number: int) -> Retrospective:
        """Draw one of the simulated stocks again.

        Parameters
        ----------
        number : int
            The sample's number, from 0.

        Returns
        -------
        Retrospective
            That stock's retrospective.
        """
        return attempt_retrospective(self._null.sample(number), self.result.model, self.result.peels, self.result.full)

    def noise(self) -> pd.DataFrame:
        """Tabulate the log-scale noise that the simulated surveys were given.

        Returns
        -------
        DataFrame
            A row for each `survey`, with the `sd` that each age has to itself and the `year_effect_sd`. It is empty if
            the model simulated its own.
        """
        import pandas as pd

        return pd.DataFrame(self._null.survey_noise, columns=["survey", "sd", "year_effect_sd"])

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences that say if the catch CV was lowered, some samples gave no ρ, or the null holds the pattern."""
        notes, drawn = list(self._null.notes), len(self._of(None))
        if failed := drawn - len(self.null()):
            notes.append(Note("chance.failed_samples", failed=failed, drawn=drawn))
        if self.absorbs_pattern:
            notes.append(Note("chance.absorbed", centre=self.centre))
        return tuple(notes)


def log_errors(test: ChanceTest, quantity: str) -> Floats:
    """Samples by years, of those whose full run converged."""
    errors = test._errors[quantity]
    return errors[np.isfinite(errors[:, -1])]


def why_no_finding(test: ChanceTest | None) -> str:
    """A clause, which is empty if the test finds a pattern."""
    if test is None or not test.has_verdict:
        return NO_FINDING["untested"]
    if test.finds_pattern:
        return ""
    return NO_FINDING["smaller" if test.significant else "chance"]


def chance_test(
    result: Retrospective,
    *,
    samples: int = SAMPLES,
    catch_cv: float = CATCH_CV,
    seed: int = 1,
    autocorrelation: float | None = None,
    progress: Progress | None = None,
    null_model: NullModel | None = None,
) -> ChanceTest:
    """Test whether ρ could be chance, by peeling stocks that are simulated from the base run with no change in them.

    They carry lognormal survey noise and year effects, measured from the residuals, and lognormal catch noise. The
    state-space and catch-at-age models give the catch their own noise, so `catch_cv` has no effect on them. If a model
    of your own has a `Fit.simulate`, its stocks are used instead, and `autocorrelation` has none either.
    The test cannot see an error that never changes, so passing it proves nothing.

    Parameters
    ----------
    result : Retrospective
        The retrospective, which must have a ρ.
    samples : int, default 999
        How many stocks to simulate, at least 39.
    catch_cv : float, default 0.2
        The CV of the noise in the catch at age, from 0 to 2. It is lowered, with a note, if it alone would leave larger
        residuals than the fit has.
    seed : int, default 1
        The same seed gives the same result.
    autocorrelation : float, optional
        The lag-1 autocorrelation of the survey errors, from 0 (independent years) to 0.9. By default it is estimated
        from the stock.
    progress : callable, optional
        It is called with the steps done and the steps in all. Raising from it abandons the work.
    null_model : NullModel, optional
        It draws the stocks in place of the usual null, and `catch_cv`, `seed` and `autocorrelation` have no effect.

    Returns
    -------
    ChanceTest
        The `p_value`, whether it is `significant`, and the simulated values behind it.

    Examples
    --------
    >>> from retrolib import Adapt, retrospective
    >>> from retrolib.diagnose import chance_test
    >>> from retrolib.simulate import simulate
    >>> result = retrospective(simulate("missing-catch").stock, Adapt())
    >>> chance_test(result, samples=99).significant
    True
    """
    require(samples >= LEAST_SAMPLES, f"The test needs at least {LEAST_SAMPLES} samples to reach the 5% level.")
    require(np.isfinite(result.size_rho), " ".join(("There is no ρ to test.", *result.problems)))
    noise = catch_cv, seed, autocorrelation
    null = null_model or sampler_of(result.full, result.model, *noise, result.peels, given=result.stock)
    quantities = (result.stock.size_measure, "fbar", "recruits")

    def refit(number: int) -> list[Floats]:
        stock, true_n = draw_with_truth(null, result.full, number)
        sample = attempt_retrospective(stock, result.model, result.peels, result.full)
        truth = Fit(result.stock, true_n, result.full.f)
        errors = [
            log_ratio(sample.values(q)[0], truth.series(q)) if sample.converged[0] else np.nan * truth.fbar
            for q in quantities
        ]
        return [
            np.append(counted_differences(sample, sample.values(q)), e) for q, e in zip(quantities, errors, strict=True)
        ]

    drawn = np.array(refit_each(refit, range(samples), result.model, progress)).swapaxes(0, 1)
    parts = (dict(zip(quantities, part, strict=True)) for part in np.split(drawn, [result.peels], axis=2))
    return ChanceTest(result, null, autocorrelation, *parts)
