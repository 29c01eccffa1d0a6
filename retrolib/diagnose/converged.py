"""Each year's own estimate against the converged one, and why chance makes runs (Rajakaruna 2004)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from retrolib.analysis import CATCH_CV
from retrolib.diagnose._model_nulls import sampler_of
from retrolib.diagnose.attempts import attempt_retrospective
from retrolib.diagnose.statistics import correlation, longest_run
from retrolib.diagnose.windows import surveyed_years
from retrolib.errors import require
from retrolib.models import Model
from retrolib.models.model import require_vpa
from retrolib.parallel import refit_each
from retrolib.retro import Retrospective
from retrolib.retro.rho import mean_of_known
from retrolib.stock import Stock
from retrolib.types import Floats, Ints, Progress
from retrolib.wording.names import ERRORS
from retrolib.wording.text import spans

if TYPE_CHECKING:
    import pandas as pd

FIRST_ASSESSMENT = 7
LEAST_YEARS = 5


class Explanation(NamedTuple):
    """How well the drift in index / N predicts the errors of the first estimates.

    Attributes
    ----------
    drift : ndarray
        The drift in ln(index / N) by year, summed over the ages.
    xi : float
        The log error in stock size is about `drift` over this number, which is fitted through the origin.
    r : float
        The correlation of the drift with that error.
    recruit_r : float
        The same correlation for the recruits alone.
    """

    drift: Floats
    xi: float
    r: float
    recruit_r: float


@dataclass(frozen=True, eq=False, repr=False)
class ConvergedErrors:
    """The estimate made in each year against today's, as `converged_errors` gives them.

    Attributes
    ----------
    years : ndarray
        The years that are compared, whose cohorts have all reached the last true age.
    """

    years: Ints
    _deep: Retrospective

    def _pair(self, table: Floats) -> tuple[Floats, Floats]:
        peel, row = self._deep.stock.last_year - self.years, self.years - self._deep.years[0]
        current = table[peel, row]
        current[~self._deep.converged[peel]] = np.nan
        return current, table[0, row]

    @cached_property
    def _log_n(self) -> tuple[Floats, Floats]:
        current, converged = (np.log(np.where(n > 0, n, np.nan)) for n in self._pair(self._deep.n))
        return current, converged

    def error(self, quantity: str) -> Floats:
        """Give each year's first estimate less the converged one.

        Parameters
        ----------
        quantity : str
            A quantity of `Fit.series`, or "log_numbers" for the log ratios of the numbers, summed over ages. "numbers"
            is Rajakaruna's RE_s, and "log_numbers" is RE_ln.

        Returns
        -------
        ndarray
            A value for each of `years`, which is NaN if that year's assessment failed.
        """
        if quantity == "log_numbers":
            total = (self._log_n[0] - self._log_n[1]).sum(axis=1)
            return np.where(np.abs(total) < 1e-7, 0.0, total)
        current, converged = self._pair(self._deep.values(quantity))
        # What is left of an exact fit is rounding, and has no sign.
        return np.where(np.abs(current - converged) < 1e-7 * np.abs(converged), 0.0, current - converged)

    def table(self) -> pd.DataFrame:
        """Tabulate the errors.

        Returns
        -------
        DataFrame
            A row for each `year`, with the errors in `numbers`, `log_numbers`, `recruits` and `fbar`.
        """
        import pandas as pd

        return pd.DataFrame({"year": self.years, **{quantity: self.error(quantity) for quantity in ERRORS}})

    @cached_property
    def _k(self) -> Floats:
        """ln(index / converged N) by year and age, less each series' mean, and averaged over surveys."""
        fit = self._deep.full
        by_age = np.array([survey.kind == "age" for survey in fit.stock.surveys])[:, None, None]
        return mean_of_known(np.where(fit.survey_fit.used & by_age, fit.survey_fit.residuals, np.nan))[:-1]

    @cached_property
    def explanation(self) -> Explanation:
        """How well the drift in index / N predicts these errors."""
        stock, k = self._deep.stock, self._k
        unfinished = np.maximum(len(stock.ages) - stock.plus_group - 1 - np.arange(len(stock.ages)), 0)
        drift, recruit_drift = [], []
        for row in self.years - stock.years[0]:
            recent = np.arange(row + 1)[:, None] > row - unfinished
            now, before = (mean_of_known(np.where(part, k[: row + 1], np.nan)) for part in (recent, ~recent))
            drift.append(np.nansum(unfinished * (now - before)) if np.isfinite(now - before).any() else np.nan)
            recruit_drift.append(k[row, 0] - mean_of_known(k[:row, 0]))
        x, y, recruit_x = np.array(drift), self.error("log_numbers"), np.array(recruit_drift)
        product = np.nansum(x * y)
        xi = float(np.nansum(x * x * np.isfinite(y)) / product) if abs(product) > 1e-12 else np.nan
        recruit_y = self._log_n[0][:, 0] - self._log_n[1][:, 0]
        return Explanation(x, xi, correlation(x, y), correlation(recruit_x, recruit_y))

    def graphical(self) -> pd.DataFrame:
        """Tabulate the points of the explanation's graphical version.

        Returns
        -------
        DataFrame
            A row for each `year` that has them all. `index` is ln(index / q), and `current` and `converged` are ln N as
            first estimated and today. Each is summed over the surveyed ages.
        """
        import pandas as pd

        k = self._k[self.years - self._deep.years[0]]
        ages = np.isfinite(k).mean(axis=0) >= 0.5
        current, converged = (log_n[:, ages].sum(axis=1) for log_n in self._log_n)
        index = converged + (k[:, ages].sum(axis=1) if ages.any() else np.nan)
        return pd.DataFrame({"year": self.years, "index": index, "current": current, "converged": converged}).dropna()


def stock_of(errors: ConvergedErrors) -> Stock:
    return errors._deep.stock


def first_and_converged(errors: ConvergedErrors, quantity: str) -> tuple[Floats, Floats]:
    return errors._pair(errors._deep.values(quantity))


def converged_errors(stock: Stock, model: Model) -> ConvergedErrors:
    """Assess the stock in every year from the seventh of its surveys, and compare with today (Rajakaruna 2004).

    Parameters
    ----------
    stock : Stock
        The data to assess.
    model : Model
        The model that makes every fit.

    Returns
    -------
    ConvergedErrors
        The errors of the years whose cohorts have all reached the last true age.

    Raises
    ------
    InputError
        If fewer than 5 such years have an assessment that converged.
    """
    require_vpa(model, "The comparison with converged estimates", "only a VPA's early years stop changing")
    surveyed, lifetime = surveyed_years(stock), len(stock.ages) - stock.plus_group
    first = int(surveyed[0]) + FIRST_ASSESSMENT - 1 if len(surveyed) else stock.last_year
    years = np.arange(first, stock.last_year - lifetime + 2)
    require(
        len(years) >= LEAST_YEARS,
        f"With {lifetime} ages, comparing with converged estimates needs surveys that span at least "
        f"{FIRST_ASSESSMENT + lifetime + LEAST_YEARS - 2} years. This stock's span {len(surveyed)}.",
    )
    deep = attempt_retrospective(stock, model, stock.last_year - first)
    require(deep.converged[0], " ".join(deep.problems[:1]))
    require(
        (known := int(deep.converged[stock.last_year - years].sum())) >= LEAST_YEARS,
        f"Only {known} of the assessments of {spans(years)} converged, and {LEAST_YEARS} are needed. Use a simpler "
        "formulation.",
    )
    return ConvergedErrors(years, deep)


def run_chances(
    errors: ConvergedErrors,
    *,
    samples: int = 199,
    catch_cv: float = CATCH_CV,
    seed: int = 1,
    autocorrelation: float | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Find each error's longest run of one sign, and how often a stock with nothing wrong has one as long.

    Parameters
    ----------
    errors : ConvergedErrors
        The errors, from `converged_errors`.
    samples : int, default 199
        How many stocks to simulate.
    catch_cv : float, default 0.2
        The CV of the noise in the simulated catch at age, as in `chance_test`.
    seed : int, default 1
        The same seed gives the same result.
    autocorrelation : float, optional
        How far simulated survey errors linger from year to year, as in `chance_test`. By default it is estimated.
    progress : callable, optional
        It is called with the steps done and the steps in all. Raising from it abandons the work.

    Returns
    -------
    DataFrame
        A row for each `error`, with its `longest_run` in years, that run's `sign`, and its `chance` as a p-value.
    """
    import pandas as pd

    require(samples >= 1, "The chance of a run needs at least 1 sample.")
    deep = errors._deep
    null = sampler_of(deep.full, deep.model, catch_cv, seed, autocorrelation, given=deep.stock)

    # A year with no assessment breaks the observed run, so it must break the simulated ones too.
    gaps = {quantity: np.isnan(errors.error(quantity)) for quantity in ERRORS}

    def longest(found: ConvergedErrors) -> list[int]:
        return [longest_run(np.where(gaps[quantity], np.nan, found.error(quantity))) for quantity in ERRORS]

    def simulated(number: int) -> list[int] | None:
        sample = attempt_retrospective(null.sample(number), deep.model, deep.peels, deep.full)
        return longest(ConvergedErrors(errors.years, sample)) if sample.converged[0] else None

    runs = [found for found in refit_each(simulated, range(samples), deep.model, progress) if found]
    require(runs, "No simulated stock gave a converged fit, so the chance of a run is unknown.")
    observed = np.array(longest(errors))
    as_long = (np.abs(np.reshape(runs, (-1, len(ERRORS)))) >= np.abs(observed)).sum(axis=0)
    table = {
        "error": list(ERRORS.values()),
        "longest_run": np.abs(observed),
        "sign": np.where(observed > 0, "first estimate higher", np.where(observed < 0, "first estimate lower", "none")),
        "chance": (as_long + 1) / (len(runs) + 1),
    }
    return pd.DataFrame(table, index=list(ERRORS))
