"""ADAPT (Gavaris 1988): its settings, and its fit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple

import numpy as np

from retrolib.errors import require
from retrolib.models.deferred import Deferred
from retrolib.models.fit import STATUSES, ArrayFit
from retrolib.models.model import BuiltIn, PeelStack, Traits
from retrolib.models.settings import check_types
from retrolib.models.tuning import tuning
from retrolib.notes import Note
from retrolib.stock import Stock
from retrolib.types import Floats, Ints
from retrolib.wording.text import spans

if TYPE_CHECKING:
    import pandas as pd

    from retrolib.models.adapt import _kernel as kernel
else:
    kernel = Deferred("retrolib.models.adapt._kernel")

Cohorts = Literal["last_year_but_oldest", "last_year", "all_surveyed"]
COHORTS: dict[Cohorts, str] = {
    "last_year_but_oldest": "Last year, all but the oldest (ADAPT-9)",
    "last_year": "Last year, every age (ADAPT-10)",
    "all_surveyed": "Every surveyed cohort (ADAPT-27)",
}
LOW_F = 0.01


@dataclass(frozen=True, kw_only=True)
class Adapt(BuiltIn):
    """ADAPT: a cohort analysis whose survivors minimise the squared log residuals of the surveys.

    Each setting is described in docs/models.md, and has the same name in `analysis.toml`.
    """

    traits: ClassVar[Traits] = Traits(thread_safe=True, fits_peels=True)

    catch_equation: Literal["pope", "baranov"] = "pope"
    exact_terminal: bool = False
    cohorts: Cohorts = "last_year_but_oldest"
    estimated_ages: tuple[int, ...] | None = None
    partial_recruitment: tuple[float, ...] | None = None
    unseen_cohorts: Literal["partial_recruitment", "refuse"] = "partial_recruitment"
    plus_group_method: Literal["linked", "unlinked"] = "linked"
    oldest_f_rule: Literal["mean", "heincke"] = "mean"
    oldest_f_ages: int = 1
    oldest_f_last_age: int | None = None
    oldest_f_ratio: float = 1.0
    oldest_f_ratio_by_year: tuple[tuple[int, float], ...] = ()
    zero_catch: float = 0.001
    use_next_year_survey: bool = False
    min_f: float = 0.0
    max_f: float = 10.0
    start_f: float = 0.4

    def __post_init__(self) -> None:
        check_types(self, "adapt")
        require(self.oldest_f_ages >= 1, "adapt.oldest_f_ages must be 1 or more.")
        ratios = [self.oldest_f_ratio, *(ratio for _, ratio in self.oldest_f_ratio_by_year)]
        require(all(0.01 <= ratio <= 10 for ratio in ratios), "adapt.oldest_f_ratio must be from 0.01 to 10.")
        require(0 < self.zero_catch < math.inf, "adapt.zero_catch must be above 0, such as 0.001.")
        require(0 <= self.min_f < self.max_f <= 20, "adapt.min_f and max_f must be in that order, from 0 to 20.")
        require(0 < self.start_f <= 5, "adapt.start_f must be above 0 and at most 5.")
        require(self.estimated_ages != (), "adapt.estimated_ages is empty. List at least one age, or leave it out.")
        require(
            all(0 <= value < math.inf for value in self.partial_recruitment or ()),
            "adapt.partial_recruitment must hold numbers of 0 or more.",
        )

    def fit(self, stock: Stock) -> AdaptFit:
        return self._describe(stock, self._solve(stock, 0), 0)

    def fit_peels(self, stock: Stock, peels: int) -> PeelStack:
        """The full run and its peels in one compiled call. `retrolib.retrospective` is the way to use it."""
        run = self._solve(stock, peels)
        status = tuple(STATUSES[code] for code in run.status.tolist())
        return PeelStack(run.n, run.f, status, lambda p: self._describe(stock.peel(p), run, p))

    def _settings(self, stock: Stock) -> kernel.Settings:
        """The settings as positions in this stock's tables, once they are known to suit it."""
        youngest, n_ages = int(stock.ages[0]), len(stock.ages)
        plus = kernel.NO_PLUS
        if stock.plus_group:
            plus = kernel.LINKED if self.plus_group_method == "linked" else kernel.UNLINKED
        top = n_ages - 1 - (plus == kernel.UNLINKED)
        rule_last = top - 1 if self.oldest_f_last_age is None else self.oldest_f_last_age - youngest
        rule_first = rule_last - self.oldest_f_ages + 1
        require(
            0 <= rule_first <= rule_last < top,
            f"ADAPT's oldest-age rule would average ages {rule_first + youngest} to {rule_last + youngest}, but must "
            f"stay within {youngest} to {top - 1 + youngest}. Change oldest_f_ages or oldest_f_last_age.",
        )
        require(
            plus != kernel.LINKED or (rule_first == top - 1 and self.cohorts != "all_surveyed"),
            "A linked plus group ties its F to the age below in every year. Use oldest_f_ages = 1 and estimate "
            'last-year cohorts only, or set plus_group_method = "unlinked".',
        )
        wanted = np.zeros(n_ages, np.int64)
        if self.estimated_ages is None:
            wanted[: top + (self.cohorts != "last_year_but_oldest")] = 1
        else:
            require(
                all(youngest <= age <= top + youngest for age in self.estimated_ages),
                f"adapt.estimated_ages must be last-year ages from {youngest} to {top + youngest}.",
            )
            wanted[np.array(self.estimated_ages) - youngest] = 1
        selectivity = list(self.partial_recruitment or ())
        require(
            len(selectivity) in (0, n_ages - 1, n_ages),
            f"adapt.partial_recruitment has {len(selectivity)} values. Give one for each of the {n_ages} ages.",
        )
        ratio = np.full(len(stock.years), self.oldest_f_ratio)
        for year, value in self.oldest_f_ratio_by_year:
            ratio[stock.years == year] = value
        return kernel.Settings(
            exact=self.catch_equation == "baranov",
            exact_ends=self.exact_terminal,
            plus=plus,
            cohorts=list(COHORTS).index(self.cohorts),
            rule_age=top,
            rule_first=rule_first,
            rule_last=rule_last,
            heincke=self.oldest_f_rule == "heincke",
            next_year=self.use_next_year_survey,
            refuse_unseen=self.unseen_cohorts == "refuse",
            listed=self.estimated_ages is not None,
            zero_catch=self.zero_catch,
            min_f=self.min_f,
            max_f=self.max_f,
            start_f=self.start_f,
            ratio=ratio,
            wanted=wanted,
            selectivity=np.array(selectivity + selectivity[-1:], np.float64),
        )

    def _solve(self, stock: Stock, peels: int, at: Floats | None = None) -> _Run:
        """Fit the full run and its peels or, given log survivors, evaluate the full run there."""
        settings, grid = self._settings(stock), tuning(stock)
        cells, solver = kernel.workspace(settings, stock.catch, stock.m, grid)
        n, f = np.full((2, peels + 1, *stock.catch.shape), np.nan)
        marks, status = np.zeros((peels + 1, *cells.n.shape), np.int64), np.zeros(peels + 1, np.int64)
        x = np.full((peels + 1, len(solver.free)), np.nan)
        if at is not None:
            x[0, : len(at)] = at
        squares = kernel.solve(settings, cells, grid, solver, n, f, marks, x, status, at is None)
        return _Run(n, f, marks, x, status, squares, cells, solver)

    def _describe(self, stock: Stock, run: _Run, peel: int) -> AdaptFit:
        n_years = len(stock.years)
        marks, x, status = run.marks[peel], run.x[peel], STATUSES[run.status[peel]]

        def cohorts(mark: int) -> str:
            year, age = np.nonzero(marks == mark)
            if not len(year):
                return ""
            born = spans(year + stock.years[0] - age - stock.ages[0])
            ages = spans(age[year == n_years - 1] + stock.ages[0])
            return f"year class {born}" + (f" (age {ages} in {stock.last_year})" if ages else "")

        reasons, notes = [], []
        if np.isnan(x[0]):
            reasons.append("no survey series with two or more observations sees a cohort that is to be estimated")
        elif unseen := cohorts(kernel.UNSEEN):
            rule = "the partial recruitment" if self.partial_recruitment else "that of the next age"
            if self.unseen_cohorts == "refuse":
                reasons.append(f"no survey has seen {unseen}")
            else:
                text = f"Not estimated, as no survey by age has seen it: {unseen}. Its F follows {rule}."
                notes.append(Note("fit.unseen", unseen, text=text))
        if found := cohorts(kernel.RAN_OFF):
            reasons.append(f"there is no finite minimum: {found} grows without limit as F runs to 0")
        if found := cohorts(kernel.AT_MAX_F):
            reasons.append(f"F reached its upper bound of {self.max_f:g} for {found}")
        if found := cohorts(kernel.UNDETERMINED):
            reasons.append(f"the surveys do not determine {found}")
        if status == "not converged":
            reasons.append("the search did not settle, from any of its starting values")
        notes += self._catch_notes(stock)
        n, f = run.n[peel, :n_years], run.f[peel, :n_years]
        if status == "converged" and f[-1].max() < LOW_F:
            text = f"The last year's F is below {LOW_F:g} at every age, so the catch barely sets the stock's size."
            notes.append(Note("fit.low_f", text=text, limit=LOW_F))
        return AdaptFit(stock, n, f, status, "; ".join(reasons), tuple(notes), _model=self, _x=x[np.isfinite(x)])

    def _catch_notes(self, stock: Stock) -> Iterator[Note]:
        """Where `zero_catch`, and not the data, sets the size of a cohort."""
        oldest = stock.catch[:, -1 - stock.plus_group :]
        ages = stock.ages[-1 - stock.plus_group :]
        if (zero := oldest == 0).any():
            ages, years = ages[zero.any(axis=0)], stock.years[zero.any(axis=1)]
            text = (
                f"The catch is zero at age {spans(ages)} in {spans(years)}, and was taken as {self.zero_catch:g}. "
                "That can all but empty a cohort and inflate its earlier F. A younger last age avoids it."
            )
            yield Note("fit.zero_catch", text=text, ages=ages, years=years)
        split = stock.plus_group and self.plus_group_method == "linked" and self.catch_equation == "pope"
        if split and ((oldest > 0) & (oldest < self.zero_catch)).any():
            text = (
                f"Some catches at the two oldest ages are below zero_catch ({self.zero_catch:g}), which stands in for "
                "them when the plus group is shared out. Lower zero_catch to suit the units."
            )
            yield Note("fit.tiny_catch", text=text, limit=self.zero_catch)


class _Run(NamedTuple):
    n: Floats
    f: Floats
    marks: Ints
    x: Floats
    status: Ints
    squares: float
    cells: kernel.Cells
    solver: kernel.Solver


@dataclass(frozen=True, eq=False, repr=False)
class AdaptFit(ArrayFit):
    _model: Adapt = field(kw_only=True)
    _x: Floats = field(kw_only=True)

    @cached_property
    def _solution(self) -> _Run:
        return self._model._solve(self.stock, 0, self._x)

    @property
    def next_year_numbers(self) -> Floats:
        if self._model.use_next_year_survey and len(self._x):
            return np.asarray(self._solution.cells.n[-1])
        return super().next_year_numbers

    @property
    def _n_survivors(self) -> int:
        return len(self._x)

    @property
    def last_recruit_residual(self) -> float:
        if not len(self._x):
            return np.nan
        cells, last = self._solution.cells, len(self.n) - 1
        year = last + 1 if cells.parameter[last + 1, 0] >= 0 else last
        k, grid = cells.parameter[year, 0], tuning(self.stock)
        if k < 0 or cells.gradient[len(self._x) :, k].any():  # not estimated, or a rule passes its F on
            return np.nan
        used = self.survey_fit.used
        fitted = used & (used.sum(axis=1, keepdims=True) > 1)
        sees = fitted[:, year, 0]
        if sees.sum() != 1 or grid.pooled[sees][0] >= 0 or fitted[:, year + 1 :, 1].any():
            return np.nan
        return float(self.survey_fit.residuals[sees, year, 0][0])

    def standard_errors(self) -> pd.DataFrame:
        """By last-year age: the survivors, and linearised standard errors of ln survivors, ln N and ln F."""
        import pandas as pd

        if not self.converged:
            return super().standard_errors()
        size, cells = len(self._x), self._solution.cells
        lower = np.tril(self._solution.solver.hessian[kernel.NORMAL, :size, :size])
        variance = self.sum_of_squares / self.degrees_of_freedom if self.degrees_of_freedom > 0 else np.nan
        covariance = variance * np.linalg.pinv(lower + np.tril(lower, -1).T, rcond=1e-15, hermitian=True)
        gradient = np.vstack([np.eye(size), cells.gradient[size:, :size]])[cells.source[-2]]
        se = np.sqrt(np.abs(np.einsum("ai,ij,aj->a", gradient, covariance, gradient)))
        return pd.DataFrame(
            {
                "age": self.stock.ages,
                "survivors": self.n[-1] * np.exp(-self.f[-1] - self.stock.m[-1]),
                "log_se": np.abs(cells.dn[-2] - cells.df[-2]) * se,
                "n_log_se": np.abs(cells.dn[-2]) * se,
                "f_log_se": np.abs(cells.df[-2]) / self.f[-1] * se,
                "estimated": cells.parameter[-2] >= 0,
            }
        )
