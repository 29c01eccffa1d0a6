"""What every model gives: a Fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

import numpy as np

from retrolib._text import spans
from retrolib._types import Flags, Floats
from retrolib.errors import require
from retrolib.models._quantities import series
from retrolib.models._tuning import log_abundance, series_mean, tuning
from retrolib.stock import Stock

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["converged", "on a bound", "not identifiable", "not converged"]
GIVING_UP = (ValueError, ArithmeticError, RuntimeError)  # how solvers give up; InputError is one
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
        vars(self).update(n=np.asarray(self.n, dtype=np.float64), f=np.asarray(self.f, dtype=np.float64))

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
    def _next_year(self) -> Floats:
        """The numbers that a survey one year past the catch is compared with: none, unless the model used it."""
        return np.full(len(self.stock.ages), np.nan)

    @cached_property
    def _log_abundance(self) -> Floats:
        return log_abundance(self.stock, self.n, self.f, self._next_year)

    @cached_property
    def _weight(self) -> Floats:
        return np.where(np.isfinite(self._log_abundance), tuning(self.stock).weight, 0.0)

    @cached_property
    def _mean_log_q(self) -> Floats:
        """ln of the geometric mean of index / abundance, for every series, fitted or not."""
        grid = tuning(self.stock)
        ratio = grid.log_index - self._log_abundance
        fitted = series_mean(grid, ratio, self._weight)
        return np.where(np.isnan(fitted), series_mean(grid, ratio, np.ones(ratio.shape)), fitted)

    @property
    def _log_q(self) -> Floats:
        return self._mean_log_q

    @cached_property
    def _residuals(self) -> Floats:
        return tuning(self.stock).log_index - self._log_abundance - self._log_q

    @cached_property
    def _used(self) -> Flags:
        return (self._weight > 0) & np.isfinite(self._residuals)

    @cached_property
    def sum_of_squares(self) -> float:
        return float((self._weight * self._residuals**2)[self._used].sum())

    @property
    def mean_square(self) -> float:
        """The weighted mean squared log residual."""
        total = float(self._weight[self._used].sum())
        return self.sum_of_squares / total if total else np.nan

    @cached_property
    def _degrees_of_freedom(self) -> int:
        """Observations, less a catchability for each series and about one survivor for each age."""
        return int(self._used.sum()) - self._n_series - self._n_parameters

    @property
    def _n_series(self) -> int:
        survey, year, age = np.nonzero(self._used)
        return len(set(zip(survey, tuning(self.stock).period[survey, year], age, strict=True)))

    @property
    def _n_parameters(self) -> int:
        return len(self.stock.ages) - 1

    @property
    def last_recruit_residual(self) -> float:
        """Rajakaruna's (2004) check on convergence: this log residual is 0 at ADAPT's minimum.

        It is NaN unless the youngest cohort is estimated, from a single observation, and nothing else hangs on it.
        """
        return np.nan

    def residuals(self) -> pd.DataFrame:
        """A row for each observation. The residual is ln(observed / fitted); a weight of 0 means not fitted."""
        import pandas as pd

        stock, grid = self.stock, tuning(self.stock)
        cells = survey, year, age = np.nonzero(np.isfinite(self._residuals))
        return pd.DataFrame(
            {
                "survey": np.array([s.name for s in stock.surveys], dtype=object)[survey],
                "year": year + stock.years[0],
                "age": np.where(grid.pooled[survey] < 0, age + stock.ages[0], np.nan),
                "period": grid.period[survey, year] + 1,
                "observed": np.exp(grid.log_index[cells]),
                "fitted": np.exp((grid.log_index - self._residuals)[cells]),
                "residual": self._residuals[cells],
                "weight": self._weight[cells],
                "q": np.exp(self._log_q[cells]),
            }
        )

    def catchability(self) -> pd.DataFrame:
        """q for each survey, age and period between splits, with the spread of its residuals."""
        groups = self.residuals().groupby(["survey", "period", "age"], sort=False, dropna=False)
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


class Model(Protocol):
    def fit(self, stock: Stock) -> Fit: ...


class PeelStack(NamedTuple):
    """The full run and its peels: peel × year × age, NaN past each peel's last year."""

    n: Floats
    f: Floats
    status: tuple[Status, ...]
    fit: Callable[[int], Fit]  # builds one peel's Fit, which bulk work never asks for


def fit_peels(stock: Stock, model: Model, peels: int) -> PeelStack:
    """The built-in models fit every peel in one compiled call. Any other model is given each peel in turn."""
    owner = next((kind for kind in type(model).__mro__ if "fit" in vars(kind)), object)
    if "_fit_peels" in vars(owner):  # a subclass with its own `fit` must not be bypassed
        stack: PeelStack = vars(owner)["_fit_peels"](model, stock, peels)
        return stack
    fits = [
        _checked(stock, model.fit(stock.peel(0))),
        *(_fit_or_fail(stock.peel(p), model) for p in range(1, peels + 1)),
    ]
    n, f = np.full((2, peels + 1, *stock.catch.shape), np.nan)
    for p, fit in enumerate(fits):
        n[p, : len(fit.n)], f[p, : len(fit.f)] = fit.n, fit.f
    return PeelStack(n, f, tuple(fit.status for fit in fits), fits.__getitem__)


def _checked(stock: Stock, fit: Fit) -> Fit:
    """Another model's fit, once it is known to cover the right years and to hold numbers."""
    n_years, n_ages = shape = stock.catch.shape
    require(
        isinstance(fit, Fit) and np.shape(fit.n) == np.shape(fit.f) == shape,
        f"The model's fit(stock) must give a Fit whose n and f cover the stock that it is given, which for the run to "
        f"{stock.last_year} is {n_years} years by {n_ages} ages.",
    )
    if fit.converged and not (np.isfinite(fit.n).all() and np.isfinite(fit.f).all()):
        return replace(fit, status="not converged", reason="some of its numbers or F are not finite")
    return fit


def _fit_or_fail(stock: Stock, model: Model) -> Fit:
    try:
        fit = model.fit(stock)
    except GIVING_UP as error:
        nothing = np.full(stock.catch.shape, np.nan)
        return Fit(stock, nothing, nothing, "not converged", str(error).rstrip(".") or type(error).__name__)
    return _checked(stock, fit)
