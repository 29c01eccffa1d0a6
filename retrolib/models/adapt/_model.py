"""ADAPT (Gavaris 1988): its settings, and its fit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple

import numpy as np

from retrolib.errors import require
from retrolib.grid import tuning
from retrolib.models.deferred import Deferred
from retrolib.models.fit import STATUSES, ArrayFit
from retrolib.models.model import BuiltIn, PeelStack, Traits, require_whole_catch
from retrolib.models.settings import check_types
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
ZERO_SHARE = 1e-7  # of a year's total catch, which stands in for a zero


def without_zeros(catch: Floats) -> Floats:
    """A year with no catch at all borrows the scale of the one before, so that no peel depends on later years."""
    if catch.all():
        return catch
    totals = catch.sum(axis=1)
    fished = np.flatnonzero(totals)
    if not len(fished):  # a peel or a window from before the fishery began
        return np.full(catch.shape, ZERO_SHARE)
    latest = fished[np.maximum(fished.searchsorted(np.arange(len(totals)), side="right") - 1, 0)]
    return np.where(catch > 0, catch, ZERO_SHARE * totals[latest, None])


@dataclass(frozen=True, kw_only=True)
class Adapt(BuiltIn):
    """ADAPT: a cohort analysis whose survivors minimise the squared log residuals of the surveys.

    The catch is taken as exact, and each cohort is worked back from its survivors. They are chosen to minimise
    Σ weight × (ln index − ln q − ln abundance)², with one catchability q for each survey and age. An `Adapt` holds
    only settings, and cannot be changed: use `dataclasses.replace` for a variant. Each setting is a keyword, and has
    the same name under ``[adapt]`` in `analysis.toml`. Ages are the stock's own, not positions. A survey's timing,
    weights and splits belong to its `Survey`.

    Parameters
    ----------
    catch_equation : {"pope", "baranov"}, default "pope"
        Pope's approximation, which takes the catch in mid-year, or the exact equation.
    exact_terminal : bool, default False
        With Pope's approximation, use the exact equation in the last year and at the oldest age, as Mohn (1999) did.
    cohorts : {"last_year_but_oldest", "last_year", "all_surveyed"}, default "last_year_but_oldest"
        Whose survivors are estimated: every terminal-year age but the oldest, every terminal-year age, or those and
        every
        earlier cohort that a survey saw. The last does not suit a linked plus group.
    estimated_ages : tuple of int, optional
        The terminal-year ages to estimate, in place of those that `cohorts` implies.
    partial_recruitment : tuple of float, optional
        One value for each age; the last may be left off. A terminal-year age that is not estimated gets its value times
        the mean F of the estimated ages whose value is 1. Without it, such an age follows the F of the next older
        age, in their ratio of the three years before.
    unseen_cohorts : {"partial_recruitment", "refuse"}, default "partial_recruitment"
        A cohort that no survey saw gets its F by that rule, with a note, or makes the fit "not identifiable".
    plus_group_method : {"linked", "unlinked", "forward"}, default "linked"
        It matters only if the stock has a plus group. A linked group is worked back together with the age below, and
        their F are tied. With the other two, the oldest-age rule sets the F of the age below, the oldest true age.
        An unlinked group then follows from each year's catch and F alone. A forward group does so in the first year.
        After that it holds its own survivors and those of the age below, and its F follows from its catch.
    oldest_f_rule : {"mean", "heincke"}, default "mean"
        How the oldest age's F averages younger ages: arithmetically, or as ln(Σ N exp(−M) / Σ survivors).
    oldest_f_ages : int, default 1
        How many ages that rule averages. A linked plus group needs 1.
    oldest_f_last_age : int, optional
        The oldest age in that average. By default it is the age just below the one that the rule sets.
    oldest_f_rule_in_last_year : bool, default False
        With an unlinked or forward plus group, the oldest true age follows `partial_recruitment` in the last year, if
        that is given. True makes it follow the oldest-age rule there too, as it does in every other formulation.
    oldest_f_ratio : float, default 1.0
        Multiplies that average, and is from 0.01 to 10. With an unlinked plus group it is instead the group's F over
        that of the age below. With a forward one it is the same, in the first year only.
    oldest_f_ratio_by_year : tuple of (int, float), default ()
        Pairs of a year and the ratio that replaces `oldest_f_ratio` in it.
    zero_catch : float, optional
        Stands in for a catch of zero, in the catch's units. By default it is a ten-millionth of that year's total
        catch, so that the unit does not matter.
    use_next_year_survey : bool, default False
        Also fit surveys from the year after the last catch, which see the survivors.
    min_f : float, default 0.0
        A floor on F where a cohort is worked back, before the last year.
    max_f : float, default 10.0
        The upper bound, of at most 20, on F in an estimated cohort's last year and in a forward plus group.
    start_f : float, default 0.4
        The F behind the starting values, above 0 and at most 5. A poor fit is tried again from other starts.

    Raises
    ------
    InputError
        If a setting has the wrong type or is out of range.

    See Also
    --------
    retrospective : Fit the stock and its peels, and give Mohn's ρ.
    Xsa : Extended Survivors Analysis.

    References
    ----------
    Gavaris, S. 1988. An adaptive framework for the estimation of population size. CAFSAC Research Document 88/29.

    Examples
    --------
    A stock whose F rises from 0.2 to 0.6 is recovered from its catch and one exact survey.

    >>> import numpy as np
    >>> from retrolib import Adapt, Stock, Survey
    >>> years, ages, f = range(2011, 2021), range(1, 6), np.linspace(0.2, 0.6, 10)
    >>> n = np.full((10, 5), 1000.0)
    >>> for y in range(9):
    ...     n[y + 1, 1:] = n[y, :-1] * np.exp(-f[y] - 0.2)
    >>> catch = n * (f / (f + 0.2) * (1 - np.exp(-f - 0.2)))[:, None]
    >>> stock = Stock(years=years, ages=ages, catch=catch, m=0.2, surveys=[Survey("Spring", years, ages, 0.01 * n)])
    >>> fit = Adapt(catch_equation="baranov", oldest_f_ages=2).fit(stock)
    >>> fit.status, round(float(fit.fbar[-1]), 3), round(float(fit.n[-1, 0]))
    ('converged', 0.6, 1000)
    """

    traits: ClassVar[Traits] = Traits(thread_safe=True, fits_peels=True)

    catch_equation: Literal["pope", "baranov"] = "pope"
    exact_terminal: bool = False
    cohorts: Cohorts = "last_year_but_oldest"
    estimated_ages: tuple[int, ...] | None = None
    partial_recruitment: tuple[float, ...] | None = None
    unseen_cohorts: Literal["partial_recruitment", "refuse"] = "partial_recruitment"
    plus_group_method: Literal["linked", "unlinked", "forward"] = "linked"
    oldest_f_rule: Literal["mean", "heincke"] = "mean"
    oldest_f_ages: int = 1
    oldest_f_last_age: int | None = None
    oldest_f_rule_in_last_year: bool = False
    oldest_f_ratio: float = 1.0
    oldest_f_ratio_by_year: tuple[tuple[int, float], ...] = ()
    zero_catch: float | None = None
    use_next_year_survey: bool = False
    min_f: float = 0.0
    max_f: float = 10.0
    start_f: float = 0.4

    def __post_init__(self) -> None:
        check_types(self, "adapt")
        require(self.oldest_f_ages >= 1, "adapt.oldest_f_ages must be 1 or more.")
        ratios = [self.oldest_f_ratio, *(ratio for _, ratio in self.oldest_f_ratio_by_year)]
        require(all(0.01 <= ratio <= 10 for ratio in ratios), "adapt.oldest_f_ratio must be from 0.01 to 10.")
        require(
            self.zero_catch is None or 0 < self.zero_catch < math.inf,
            "adapt.zero_catch must be above 0, such as 0.001.",
        )
        require(0 <= self.min_f < self.max_f <= 20, "adapt.min_f and max_f must be in that order, from 0 to 20.")
        require(0 < self.start_f <= 5, "adapt.start_f must be above 0 and at most 5.")
        require(self.estimated_ages != (), "adapt.estimated_ages is empty. List at least one age, or leave it out.")
        require(
            all(0 <= value < math.inf for value in self.partial_recruitment or ()),
            "adapt.partial_recruitment must hold numbers of 0 or more.",
        )

    def fit(self, stock: Stock) -> AdaptFit:
        """Assess the stock, over all of its years and ages.

        Parameters
        ----------
        stock : Stock
            The catch, the biology and the surveys.

        Returns
        -------
        Fit
            `n` and `f` by year and age; `ssb` and `fbar` by year; and the tables `residuals()`, `catchability()` and
            `standard_errors()`. A fit that fails does not raise, so check `converged`. `status` and `reason` say what
            went wrong, and `notes` name the numbers that come from a rule and not from the surveys.

        Raises
        ------
        InputError
            If the settings do not suit this stock, as when they name an age that it lacks.
        """
        return self._describe(stock, self._solve(stock, 0), 0)

    def fit_peels(self, stock: Stock, peels: int) -> PeelStack:
        """The base run and its peels in one compiled call. `retrolib.retrospective` is the way to use it.

        Parameters
        ----------
        stock : Stock
            The data of the base run.
        peels : int
            How many years to take off, one at a time. Each peel is fitted afresh, as by ``fit(stock.peel(p))``.

        Returns
        -------
        PeelStack
            `n` and `f` by peel, year and age, with the base run first and NaN past each peel's last year; the `status`
            of each; and `fit(p)`, which builds the `Fit` of peel p.

        Raises
        ------
        InputError
            If the settings do not suit this stock.
        """
        run = self._solve(stock, peels)
        status = tuple(STATUSES[code] for code in run.status.tolist())
        return PeelStack(run.n, run.f, status, lambda p: self._describe(stock.peel(p), run, p))

    def _settings(self, stock: Stock) -> kernel.Settings:
        """The settings as positions in this stock's tables, once they are known to suit it."""
        youngest, n_ages = int(stock.ages[0]), len(stock.ages)
        plus = kernel.NO_PLUS
        if stock.plus_group:
            methods = {"linked": kernel.LINKED, "unlinked": kernel.UNLINKED, "forward": kernel.FORWARD}
            plus = methods[self.plus_group_method]
        top = n_ages - 2 if plus in (kernel.UNLINKED, kernel.FORWARD) else n_ages - 1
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
            'terminal-year cohorts only, or set plus_group_method = "unlinked" or "forward".',
        )
        wanted = np.zeros(n_ages, np.int64)
        if self.estimated_ages is None:
            wanted[: top + (self.cohorts != "last_year_but_oldest")] = 1
        else:
            require(
                all(youngest <= age <= top + youngest for age in self.estimated_ages),
                f"adapt.estimated_ages must be terminal-year ages from {youngest} to {top + youngest}.",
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
            rule_in_last_year=self.oldest_f_rule_in_last_year,
            next_year=self.use_next_year_survey,
            refuse_unseen=self.unseen_cohorts == "refuse",
            listed=self.estimated_ages is not None,
            zero_catch=self.zero_catch or 0.0,
            min_f=self.min_f,
            max_f=self.max_f,
            start_f=self.start_f,
            ratio=ratio,
            wanted=wanted,
            selectivity=np.array(selectivity + selectivity[-1:], np.float64),
        )

    def _solve(self, stock: Stock, peels: int, at: Floats | None = None) -> _Run:
        """Fit the base run and its peels or, given log survivors, evaluate the base run there."""
        require_whole_catch(stock)
        settings, grid = self._settings(stock), tuning(stock)
        catch = stock.catch if self.zero_catch else without_zeros(stock.catch)
        cells, solver = kernel.workspace(settings, catch, stock.m, grid)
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
        if stock.plus_group and self.plus_group_method == "forward" and (f[1:, -1] >= self.max_f).any():
            years = stock.years[1:][f[1:, -1] >= self.max_f]
            text = (
                f"The forward plus group holds too few fish for its catch in {spans(years)}, so its F was held at "
                f"{self.max_f:g} and part of that catch is unexplained. An unlinked plus group avoids it."
            )
            notes.append(Note("fit.plus_group_short", text=text, years=years))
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
            taken_as = f"{self.zero_catch:g}" if self.zero_catch else "a ten-millionth of the year's catch"
            text = (
                f"The catch is zero at age {spans(ages)} in {spans(years)}, and was taken as {taken_as}. "
                "That can all but empty a cohort and inflate its earlier F. A younger last age avoids it."
            )
            yield Note("fit.zero_catch", text=text, ages=ages, years=years)
        split = stock.plus_group and self.plus_group_method == "linked" and self.catch_equation == "pope"
        if split and self.zero_catch and ((oldest > 0) & (oldest < self.zero_catch)).any():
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
    """ADAPT's `Fit`, which also gives the standard errors of the survivors."""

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
        """Tabulate the linearised standard errors in the last year.

        Returns
        -------
        DataFrame
            A row for each `age`, with its `survivors`, the standard errors of ln survivors (`log_se`), ln N
            (`n_log_se`) and ln F (`f_log_se`), and whether it was `estimated`. It is empty if the fit did not converge.
        """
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
