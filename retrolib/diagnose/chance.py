"""Could the pattern be chance? ρ against its distribution under the stock's own noise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from retrolib.analysis import CATCH_CV
from retrolib.diagnose._null import Null, OwnNull, sampler_of
from retrolib.diagnose.attempts import attempt_retrospective
from retrolib.errors import require
from retrolib.notes import Note
from retrolib.parallel import refit_each
from retrolib.retro import Retrospective
from retrolib.retro.rho import mean_of_known
from retrolib.types import Floats, Progress

if TYPE_CHECKING:
    import pandas as pd

SAMPLES = 999
LEVEL = 0.05
LEAST_SAMPLES = 39  # with fewer, no two-sided p-value reaches the level
# With exact data, ρ and its null are both only the error of the catch equation. That is no pattern.
TIE = 0.005
# With almost exact data, chance allows almost no ρ. What a correction leaves below this is no pattern all the same.
NEGLIGIBLE_RHO = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class ChanceTest:
    """Each method takes the stock's measure of size (the default), "fbar" or "recruits"."""

    result: Retrospective
    _null: Null | OwnNull
    _asked_cv: float
    _asked_autocorrelation: float | None
    _differences: dict[str, Floats]  # samples by peels

    def null(self, quantity: str | None = None) -> Floats:
        """ρ of each simulated stock that has one, over the same peels as the observed ρ."""
        values = mean_of_known(self._of(quantity)[:, self.result.converged[1:]].T)
        return values[np.isfinite(values)]

    def _of(self, quantity: str | None) -> Floats:
        quantity = quantity or self.result.stock.size_measure
        require(quantity in self._differences, f"The test covers {', '.join(self._differences)}, not {quantity!r}.")
        return self._differences[quantity]

    def p(self, quantity: str | None = None) -> float:
        """Twice the smaller tail, counting the observed stock among the samples."""
        null, rho = self.null(quantity), self.result.rho[quantity or self.result.stock.size_measure]
        if not np.isfinite(rho) or not len(null):
            return np.nan
        if np.abs(null - rho).max() < TIE:
            return 1.0
        tail = min((null >= rho - 1e-9).sum(), (null <= rho + 1e-9).sum())
        return float(min(2 * (tail + 1) / (len(null) + 1), 1.0))

    @property
    def p_value(self) -> float:
        """Two-sided, for ρ of SSB or of what stands in for it."""
        return self.p()

    @property
    def has_verdict(self) -> bool:
        """Enough simulated stocks gave a ρ for the 5% level to be within reach."""
        return len(self.null()) >= LEAST_SAMPLES

    @property
    def significant(self) -> bool:
        return self.p_value <= LEVEL

    @property
    def catch_cv(self) -> float:
        """The noise given to the catch. NaN if the model simulated its own."""
        return self._null.catch_cv if isinstance(self._null, Null) else np.nan

    @property
    def autocorrelation(self) -> float:
        """How far the simulated survey errors linger from one year to the next: as given, or as estimated.

        NaN if the model simulated its own.
        """
        return self._null.autocorrelation if isinstance(self._null, Null) else np.nan

    @property
    def autocorrelation_is_estimated(self) -> bool:
        return self._asked_autocorrelation is None

    @property
    def limits(self) -> tuple[float, float]:
        """Where chance puts 95% of the values of ρ."""
        if not len(null := self.null()):
            return np.nan, np.nan
        low, high = np.quantile(null, (LEVEL / 2, 1 - LEVEL / 2))
        return float(low), float(high)

    def explains(self, rho: float) -> bool:
        """Whether a ρ that is left after a correction is no more than chance gives, or is negligible."""
        low, high = self.limits
        return bool(abs(rho) <= NEGLIGIBLE_RHO or min(low, 0) <= rho <= max(high, 0))

    def band(self, quantity: str | None = None) -> Floats:
        """Low and high by peel: where chance puts 95% of each peel's last relative difference."""
        columns = [column[np.isfinite(column)] for column in self._of(quantity).T]
        return np.array([np.quantile(c, (LEVEL / 2, 1 - LEVEL / 2)) if len(c) else (np.nan,) * 2 for c in columns]).T

    def example(self, number: int) -> Retrospective:
        """The retrospective of one of the simulated stocks."""
        return attempt_retrospective(self._null.sample(number), self.result.model, self.result.peels, self.result.full)

    def noise(self) -> pd.DataFrame:
        """The log-scale noise that each simulated survey was given. Empty if the model simulated its own."""
        import pandas as pd

        if isinstance(self._null, OwnNull):
            return pd.DataFrame(columns=["survey", "sd", "year_effect_sd"])
        names = [survey.name for survey in self.result.stock.surveys]
        return pd.DataFrame({"survey": names, "sd": self._null.survey_sd, "year_effect_sd": self._null.year_effect_sd})

    @property
    def notes(self) -> tuple[str, ...]:
        notes, drawn = [], len(self._of(None))
        if self.catch_cv < self._asked_cv:
            notes.append(Note("chance.catch_cv_lowered", asked=self._asked_cv, used=self.catch_cv))
        if failed := drawn - len(self.null()):
            notes.append(Note("chance.failed_samples", failed=failed, drawn=drawn))
        return tuple(notes)


def chance_test(
    result: Retrospective,
    *,
    samples: int = SAMPLES,
    catch_cv: float = CATCH_CV,
    seed: int = 1,
    autocorrelation: float | None = None,
    progress: Progress | None = None,
) -> ChanceTest:
    """Simulate stocks with no change in them from the full run, and peel each.

    They carry survey noise and year effects, measured from the residuals, and catch noise of `catch_cv`.
    All three are lognormal. The surveys' errors linger from year to year with the lag-1 `autocorrelation`, which
    by default is estimated from the stock. 0 gives independent years.
    """
    require(samples >= LEAST_SAMPLES, f"The test needs at least {LEAST_SAMPLES} samples to reach the 5% level.")
    require(np.isfinite(result._size_rho), " ".join(("There is no ρ to test.", *result.problems)))
    null = sampler_of(result.full, result.model, catch_cv, seed, autocorrelation, result.peels)
    quantities = (result.stock.size_measure, "fbar", "recruits")

    def differences(number: int) -> list[Floats]:
        sample = attempt_retrospective(null.sample(number), result.model, result.peels, result.full)
        return [sample._counted_differences(sample.values(quantity)) for quantity in quantities]

    drawn = np.array(refit_each(differences, range(samples), result.model, progress))
    return ChanceTest(result, null, catch_cv, autocorrelation, dict(zip(quantities, drawn.swapaxes(0, 1), strict=True)))
