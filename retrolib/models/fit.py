"""What every model gives: a Fit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from retrolib.errors import require
from retrolib.models.quantities import series
from retrolib.models.survey_fit import SurveyFit, from_table, series_log_q
from retrolib.models.tuning import log_abundance, tuning
from retrolib.stock import Stock
from retrolib.types import Floats
from retrolib.wording.text import spans

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["converged", "on a bound", "not identifiable", "not converged"]
STATUSES: tuple[Status, ...] = ("converged", "on a bound", "not identifiable", "not converged")


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """An assessment: numbers on 1 January and fishing mortality, each years by ages.

    `reason` says why a fit has not converged. `notes` names any number that comes from a rule and not from
    the surveys. A model of your own needs only `Fit(stock, n, f)`.
    """

    stock: Stock
    n: Floats
    f: Floats
    status: Status = "converged"
    reason: str = ""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require(self.status in STATUSES, f"A Fit's status must be one of: {', '.join(STATUSES)}.")
        for name in ("n", "f"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=np.float64))

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    def series(self, quantity: str) -> Floats:
        """By year: "ssb", "biomass", "exploitable", "numbers", "fbar" or "recruits"."""
        return series(quantity, self.stock, self.n, self.f)

    @property
    def ssb(self) -> Floats:
        return self.series("ssb")

    @property
    def fbar(self) -> Floats:
        return self.series("fbar")

    @property
    def recruits(self) -> Floats:
        return self.series("recruits")

    @cached_property
    def survivors(self) -> Floats:
        """Numbers at age on 1 January after the last year. The youngest age is NaN."""
        alive = self.n[-1] * np.exp(-self.f[-1] - self.stock.m[-1])
        survivors = np.concatenate([[np.nan], alive[:-1]])
        if self.stock.plus_group:
            survivors[-1] += alive[-1]
        return survivors

    @property
    def next_year_numbers(self) -> Floats:
        """The numbers that a survey one year past the catch is compared with: NaN, unless the model used it."""
        return np.full(len(self.stock.ages), np.nan)

    def _survey_weight(self, log_abundance: Floats) -> Floats:
        return np.where(np.isfinite(log_abundance), tuning(self.stock).weight, 0.0)

    def _log_q(self, series_mean: Floats) -> Floats:
        return series_mean

    @cached_property
    def _own_survey_fit(self) -> SurveyFit:
        """As in a VPA: each series has one q, the geometric mean of its index over the abundance."""
        abundance = log_abundance(self.stock, self.n, self.f, self.next_year_numbers)
        ratio, weight = tuning(self.stock).log_index - abundance, self._survey_weight(abundance)
        log_q = self._log_q(series_log_q(self.stock, ratio, weight))
        return SurveyFit(self.stock, ratio, log_q, ratio - log_q, weight)

    @cached_property
    def _tabled_survey_fit(self) -> SurveyFit:
        return from_table(self.stock, self.residuals(), self._own_survey_fit)

    @property
    def survey_fit(self) -> SurveyFit:
        """`residuals()` as arrays, which is how every diagnostic reads them."""
        return self._tabled_survey_fit

    @cached_property
    def sum_of_squares(self) -> float:
        """The weighted sum of the squared log residuals."""
        surveys = self.survey_fit
        return float((surveys.weight * surveys.residuals**2)[surveys.used].sum())

    @property
    def mean_square(self) -> float:
        """The weighted mean squared log residual."""
        total = float(self.survey_fit.weight[self.survey_fit.used].sum())
        return self.sum_of_squares / total if total else np.nan

    @property
    def _n_survivors(self) -> int:
        return len(self.stock.ages) - 1

    @property
    def degrees_of_freedom(self) -> int:
        """Survey observations less parameters: by default a q for each series, and about one survivor an age."""
        return int(self.survey_fit.used.sum()) - self.survey_fit.n_series - self._n_survivors

    @property
    def fitted_catch(self) -> Floats:
        """The catch that the model expects to be reported, years by ages. A VPA takes the catch as exact."""
        return self.stock.catch

    @property
    def log_likelihood(self) -> float | None:
        """Of the logs of the observations, or None for a model that has none.

        If there is one, the searches for a cause compare it in place of the residuals. They multiply the data by
        trial factors, which needs no Jacobian on the log scale.
        """
        return None

    def interval(self, quantity: str, level: float = 0.9) -> Floats | None:
        """The model's own interval on a quantity of `series`: low and high by year. None for a model that has none.

        If there is one, the retrospective plot draws it, and it takes the place of the bootstrap's.
        """
        return None

    def simulate(self, rng: np.random.Generator, years: int | None = None) -> Stock | None:
        """The stock observed afresh, as if this fit were the truth. None for a model that has no noise of its own.

        With None, the test against chance and the bootstrap add lognormal noise, measured from the residuals, to
        the fitted catch and indices. Draw only from `rng`. If `years` is given, only that many last years need be new.
        """
        return None

    def details(self) -> dict[str, pd.DataFrame]:
        """Further tables that are particular to the model, by title. The Model fit page shows them."""
        return {}

    @property
    def last_recruit_residual(self) -> float:
        """Rajakaruna's (2004) check on convergence: this log residual is 0 at ADAPT's minimum.

        It is NaN unless the youngest cohort is estimated, from a single observation, and nothing else hangs on it.
        """
        return np.nan

    def residuals(self) -> pd.DataFrame:
        """A row for each observation. The residual is ln(observed / fitted); a weight of 0 means not fitted.

        A model with its own observation equations overrides this, and every diagnostic then follows it. The columns
        `survey`, `year`, `age` (NaN for an index with no ages) and `residual` are needed. `weight` and `q` are read.
        """
        return self._own_survey_fit.table()

    def catchability(self) -> pd.DataFrame:
        """q for each survey, age and period between splits, with the spread of its residuals."""
        groups = self.survey_fit.table().groupby(["survey", "period", "age"], sort=False, dropna=False)
        table = groups.agg(
            years=("year", spans),
            q=("q", lambda q: np.exp(np.log(q).mean())),
            observations=("q", "size"),
            residual_sd=("residual", "std"),
            fitted=("weight", lambda weight: bool(weight.any())),
        )
        return table.reset_index()

    def standard_errors(self) -> pd.DataFrame:
        """Standard errors of the log survivors, by last-year age. Empty for a model that gives none."""
        import pandas as pd

        return pd.DataFrame({"age": [], "survivors": [], "log_se": []})

    def __repr__(self) -> str:
        return f"Fit({self.stock.name!r}, years {spans(self.stock.years)}, {self.status})"


class ArrayFit(Fit):
    """A built-in model's fit. It never overrides `residuals`, so the diagnostics can skip the table."""

    @property
    def survey_fit(self) -> SurveyFit:
        return self._own_survey_fit
