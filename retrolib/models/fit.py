"""What every model gives: a Fit."""

from __future__ import annotations

from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from retrolib.errors import require
from retrolib.grid import tuning
from retrolib.models.quantities import series
from retrolib.models.survey_fit import SurveyFit, from_table, series_log_q
from retrolib.models.tuning import log_abundance
from retrolib.stock import Stock
from retrolib.types import Floats
from retrolib.wording.text import spans

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["converged", "on a bound", "not identifiable", "not converged"]
STATUSES: tuple[Status, ...] = ("converged", "on a bound", "not identifiable", "not converged")
# The fit whose `residuals()` this thread is reading. That method may itself ask for `mean_square` or the like.
_BEING_READ: ContextVar[Fit | None] = ContextVar("being_read", default=None)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """An assessment: numbers and fishing mortality by year and age, and what follows from them.

    A model of your own needs only `Fit(stock, n, f)`. A subclass may also override the methods `residuals`, `interval`,
    `simulate`, `standard_errors` and `details`, and the properties `fitted_catch`, `log_likelihood`,
    `degrees_of_freedom`, `independent_residuals` and `next_year_numbers`.

    Parameters
    ----------
    stock : Stock
        The data that were fitted.
    n : ndarray
        The numbers on 1 January, years by ages.
    f : ndarray
        The fishing mortality, years by ages.
    status : {"converged", "on a bound", "not identifiable", "not converged"}, default "converged"
        How the fit ended. Only fits that converged count in ρ.
    reason : str, optional
        It says why the fit has not converged.
    notes : tuple of str, optional
        They name the numbers that come from a rule and not from the surveys, and the data that were left out.

    Examples
    --------
    >>> from retrolib import Adapt
    >>> from retrolib.simulate import simulate
    >>> fit = Adapt().fit(simulate("missing-catch").stock)
    >>> fit.status, fit.n.shape, fit.ssb.shape
    ('converged', (40, 7), (40,))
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
        """Whether the status is "converged"."""
        return self.status == "converged"

    def series(self, quantity: str) -> Floats:
        """Give one quantity by year.

        Parameters
        ----------
        quantity : {"ssb", "biomass", "exploitable", "numbers", "fbar", "recruits"}
            Exploitable biomass weights each age by its mean F, scaled to a maximum of 1.

        Returns
        -------
        ndarray
            A value for each year, which is NaN if the stock lacks the weights or maturity that it needs.
        """
        return series(quantity, self.stock, self.n, self.f)

    @property
    def ssb(self) -> Floats:
        """The spawning stock biomass by year, at spawning time. It is NaN without weights and maturity."""
        return self.series("ssb")

    @property
    def fbar(self) -> Floats:
        """The mean F over the stock's `fbar_ages`, by year."""
        return self.series("fbar")

    @property
    def recruits(self) -> Floats:
        """The numbers at the youngest age, by year."""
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
        token = _BEING_READ.set(self)
        try:
            return from_table(self.stock, self.residuals(), self._own_survey_fit)
        finally:
            _BEING_READ.reset(token)

    @property
    def survey_fit(self) -> SurveyFit:
        """The residuals, catchabilities and weights of `residuals()` as arrays, which is how diagnostics read them."""
        return self._own_survey_fit if _BEING_READ.get() is self else self._tabled_survey_fit

    @property
    def independent_residuals(self) -> Floats:
        """What tests may take as independent, laid out as in `survey_fit`. By default they are its residuals."""
        return self.survey_fit.residuals

    @property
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
        """The log likelihood of the logs of the observations, or None for a model that has none.

        If there is one, the searches for a cause compare it in place of the residuals. They multiply the data by trial
        factors, which needs no Jacobian on the log scale.
        """
        return None

    def interval(self, quantity: str, level: float = 0.9) -> Floats | None:
        """Give the model's own interval, which the retrospective plot draws and which replaces the bootstrap's.

        Parameters
        ----------
        quantity : str
            A quantity of `series`.
        level : float, default 0.9
            The share of the probability that the interval holds.

        Returns
        -------
        ndarray or None
            Two rows, the low and the high limit by year. It is None for a model that has no intervals.
        """
        return None

    def simulate(self, rng: np.random.Generator, years: int | None = None) -> Stock | None:
        """Observe the stock afresh, as if this fit were the truth.

        Parameters
        ----------
        rng : numpy.random.Generator
            The only source of random numbers that may be used.
        years : int, optional
            If given, only this many last years need be new.

        Returns
        -------
        Stock or None
            The stock with new observations, or None for a model that has no noise of its own. With None, the test
            against chance and the bootstrap add lognormal noise, measured from the residuals, to the fitted catch and
            indices.
        """
        return None

    def details(self) -> dict[str, pd.DataFrame]:
        """Give further tables that are particular to the model, which the dashboard shows with the fit.

        Returns
        -------
        dict[str, DataFrame]
            The tables by title. By default there are none.
        """
        return {}

    @property
    def last_recruit_residual(self) -> float:
        """Rajakaruna's (2004) check on convergence: this log residual is 0 at ADAPT's minimum.

        It is NaN unless the youngest cohort is estimated, from a single observation, and nothing else hangs on it.
        """
        return np.nan

    def residuals(self) -> pd.DataFrame:
        """Tabulate the fit to the surveys.

        A model with its own observation equations overrides this, and every diagnostic then follows it. Diagnostics
        need the columns `survey`, `year`, `age` and `residual`, and read `weight` and `q` if they are there.

        Returns
        -------
        DataFrame
            A row for each observation, with its `survey`, `year`, `age` (NaN for an index with no ages), `period`
            between splits, `observed`, `fitted`, `residual`, `weight` and `q`. The residual is ln(observed / fitted),
            and a weight of 0 means that it was not fitted.
        """
        return self._own_survey_fit.table()

    def catchability(self) -> pd.DataFrame:
        """Tabulate the catchability of each series.

        Returns
        -------
        DataFrame
            A row for each `survey`, `period` between splits and `age`, with its `years`, `q`, number of `observations`,
            `residual_sd`, and whether it was `fitted`.
        """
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
        """Tabulate the standard errors of the log survivors.

        Returns
        -------
        DataFrame
            A row for each terminal-year `age`, with its `survivors` and `log_se`. It is empty if the model gives none.
        """
        import pandas as pd

        return pd.DataFrame({"age": [], "survivors": [], "log_se": []})

    def __repr__(self) -> str:
        return f"Fit({self.stock.name!r}, years {spans(self.stock.years)}, {self.status})"


class ArrayFit(Fit):
    """A built-in model's fit. It never overrides `residuals`, so the diagnostics can skip the table."""

    @property
    def survey_fit(self) -> SurveyFit:
        return self._own_survey_fit

    @property
    def deviance(self) -> float | None:
        """What the searches for a cause compare, if the model has a likelihood."""
        return None if self.log_likelihood is None else -2 * self.log_likelihood

    @property
    def dispersion(self) -> float:
        """How many times the variance that the likelihood assumes is that of the residuals."""
        return 1.0
