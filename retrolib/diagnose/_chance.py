"""Could the pattern be chance? ρ against its distribution under the stock's own noise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from retrolib._parallel import refit_each
from retrolib._types import Floats, Progress
from retrolib.analysis import CATCH_CV
from retrolib.diagnose._null import Null, null_of
from retrolib.diagnose._trial import trial
from retrolib.errors import require
from retrolib.retro import Retrospective
from retrolib.retro._rho import mean_of_known

if TYPE_CHECKING:
    import pandas as pd

SAMPLES = 999
LEVEL = 0.05
LEAST_SAMPLES = 39  # with fewer, no two-sided p-value reaches the level
# With exact data, ρ and its null are both only the error of the catch equation. That is no pattern.
TIE = 0.005
ASSUMES = (
    "The test assumes that the full run is the true stock, and that its noise is lognormal and of constant size. "
    "Survey errors may linger from year to year. It cannot see an error that never changes."
)


@dataclass(frozen=True, eq=False, repr=False)
class ChanceTest:
    """Each method takes the stock's measure of size (the default), "fbar" or "recruits"."""

    result: Retrospective
    _null: Null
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
        return self._null.catch_cv

    @property
    def autocorrelation(self) -> float:
        """How far the simulated survey errors linger from one year to the next: as given, or as estimated."""
        return self._null.autocorrelation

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

    def band(self, quantity: str | None = None) -> Floats:
        """Low and high by peel: where chance puts 95% of each peel's last relative difference."""
        columns = [column[np.isfinite(column)] for column in self._of(quantity).T]
        return np.array([np.quantile(c, (LEVEL / 2, 1 - LEVEL / 2)) if len(c) else (np.nan,) * 2 for c in columns]).T

    def example(self, number: int) -> Retrospective:
        """The retrospective of one of the simulated stocks."""
        return trial(self._null.sample(number), self.result.model, self.result.peels)

    def noise(self) -> pd.DataFrame:
        """The log-scale noise that each simulated survey was given."""
        import pandas as pd

        names = [survey.name for survey in self.result.stock.surveys]
        return pd.DataFrame({"survey": names, "sd": self._null.survey_sd, "year_effect_sd": self._null.year_effect_sd})

    @property
    def notes(self) -> tuple[str, ...]:
        notes, drawn = [], len(self._of(None))
        if self.catch_cv < self._asked_cv:
            notes.append(
                f"A catch CV of {self._asked_cv:g} would alone leave larger residuals than this fit has, so the test "
                f"used {self.catch_cv:.2g}."
            )
        if failed := drawn - len(self.null()):
            notes.append(f"{failed} of the {drawn} simulated stocks gave no ρ, as their fits failed, and are left out.")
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
    null = null_of(result.full, result.model, catch_cv, seed, autocorrelation)
    quantities = (result.stock.size_measure, "fbar", "recruits")

    def differences(number: int) -> list[Floats]:
        sample = trial(null.sample(number), result.model, result.peels)
        return [sample._counted_differences(sample.values(quantity)) for quantity in quantities]

    drawn = np.array(refit_each(differences, range(samples), result.model, progress))
    return ChanceTest(result, null, catch_cv, autocorrelation, dict(zip(quantities, drawn.swapaxes(0, 1), strict=True)))
