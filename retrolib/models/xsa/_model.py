"""Extended Survivors Analysis (Shepherd 1999; Darby and Flatman 1994): its settings, and its fit."""

from __future__ import annotations

import math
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

    from retrolib.models.xsa import _kernel as kernel
else:
    kernel = Deferred("retrolib.models.xsa._kernel")


def _few(catch: Floats) -> float:
    """Where the iteration starts for a cohort whose last catch is smaller: at 1, as in FLXSA, if the unit allows.

    The scale is the total of the first year that has a catch, which every peel shares.
    """
    total = next((float(row.sum()) for row in catch if row.any()), 1e4)
    return min(max(1.0, 1e-7 * total), 1e-3 * total)


@dataclass(frozen=True, kw_only=True)
class Xsa(BuiltIn):
    """Extended Survivors Analysis (Shepherd 1999), as FLXSA computes it, iterated to its fixed point.

    Each cohort's survivors are a weighted mean of the surveys' estimates and of shrinkage terms. Plus-group indices,
    indices with no ages and surveys past the last catch are not used. The defaults shrink lightly, and
    `Xsa.flxsa_defaults()` gives FLXSA's. Ages are real ages, not positions. Each setting has the same name in the
    `[xsa]` table of `analysis.toml`, and FLXSA's name is in brackets.

    Parameters
    ----------
    q_plateau_age : int, optional
        Older ages take this age's catchability (`qage`). By default it is the last true age but one.
    power_model_age : int, optional
        Up to this age, catchability varies with abundance (`rage`). It must be below the plateau. By default no age's
        does.
    min_se : float, default 0.3
        The floor on the standard error of each survey estimate (`min.nse`).
    f_shrinkage_se : float, default 1.5
        The standard error of the shrinkage to mean F (`fse`). A smaller one shrinks harder, but 0 turns it off.
    f_shrinkage_years : int, default 5
        How many years that mean covers, for the cohorts of the last year (`shk.yrs`).
    f_shrinkage_ages : int, default 5
        How many ages that mean covers, for the oldest true age (`shk.ages`).
    population_shrinkage : bool, default False
        Whether the ages of the power model are shrunk to their mean abundance (`shk.n`).
    taper_years : int, optional
        Survey data this many years old or more get no weight (`tsrange`). By default all years count alike.
    taper_power : float, default 3.0
        A year's weight is (1 − (years back / `taper_years`)^power)^power (`tspower`).
    catch_equation : {"pope", "baranov"}, default "pope"
        Whether to use Pope's approximation or the exact equation (`vpa`).
    uninformed_cohorts : {"no_survivors", "mean_f"}, default "no_survivors"
        A cohort with neither a survey nor shrinkage gets no survivors, as in FLXSA, or its neighbours' mean F.

    Examples
    --------
    >>> from retrolib import Xsa
    >>> from retrolib.simulate import simulate
    >>> Xsa(q_plateau_age=4, f_shrinkage_se=0.5).fit(simulate("missing-catch").stock)
    Fit('Simulated: missing-catch', years 1981–2020, converged)
    """

    traits: ClassVar[Traits] = Traits(thread_safe=True, fits_peels=True)

    q_plateau_age: int | None = None
    power_model_age: int | None = None
    min_se: float = 0.3
    f_shrinkage_se: float = 1.5
    f_shrinkage_years: int = 5
    f_shrinkage_ages: int = 5
    population_shrinkage: bool = False
    taper_years: int | None = None
    taper_power: float = 3.0
    catch_equation: Literal["pope", "baranov"] = "pope"
    uninformed_cohorts: Literal["no_survivors", "mean_f"] = "no_survivors"

    def __post_init__(self) -> None:
        check_types(self, "xsa")
        require(0.001 <= self.min_se < math.inf, "xsa.min_se must be at least 0.001, such as 0.3.")
        require(
            self.f_shrinkage_se == 0 or 0.001 <= self.f_shrinkage_se < math.inf,
            "xsa.f_shrinkage_se must be at least 0.001, or 0 for no F shrinkage.",
        )
        require(
            0 <= self.f_shrinkage_years <= 1000 and 0 <= self.f_shrinkage_ages <= 1000,
            "xsa.f_shrinkage_years and f_shrinkage_ages must be from 0 to 1000.",
        )
        require(self.taper_years is None or self.taper_years >= 2, "xsa.taper_years must be 2 or more, or left out.")
        require(0 <= self.taper_power < math.inf, "xsa.taper_power must be 0 or more, such as 3.")

    @classmethod
    def flxsa_defaults(cls) -> Xsa:
        """Give the settings of `FLXSA.control()` with no arguments.

        Returns
        -------
        Xsa
            A model that shrinks far harder than `Xsa()`, which alone can change ρ a great deal.
        """
        return cls(q_plateau_age=10, power_model_age=0, f_shrinkage_se=0.5, population_shrinkage=True, taper_years=20)

    def fit(self, stock: Stock) -> XsaFit:
        """Assess a stock.

        Parameters
        ----------
        stock : Stock
            The data, with at least one survey by age.

        Returns
        -------
        Fit
            The estimates, whose `status` says whether they converged. This fit also has `survivor_estimates()`.
        """
        return self._describe(stock, self._solve(stock, 0), 0)

    def fit_peels(self, stock: Stock, peels: int) -> PeelStack:
        """Fit the base run and its peels in one compiled call. `retrolib.retrospective` is the way to use it.

        Parameters
        ----------
        stock : Stock
            The data to assess.
        peels : int
            How many years to peel.

        Returns
        -------
        PeelStack
            The numbers `n`, the `f` and the `status` of each run, the base run first.
        """
        run = self._solve(stock, peels)
        status = tuple(STATUSES[code] for code in run.status.tolist())
        return PeelStack(run.n, run.f, status, lambda p: self._describe(stock.peel(p), run, p))

    def _settings(self, stock: Stock) -> kernel.Settings:
        youngest, top = int(stock.ages[0]), len(stock.ages) - 1 - stock.plus_group
        plateau = top - 1 if self.q_plateau_age is None else min(max(self.q_plateau_age - youngest, 0), top)
        power_age = -1 if self.power_model_age is None else max(self.power_model_age - youngest, -1)
        require(
            power_age < plateau,
            f"xsa.power_model_age ({self.power_model_age}) must be below the q plateau age ({plateau + youngest}).",
        )
        require(
            any(survey.kind == "age" for survey in stock.surveys),
            "XSA needs a survey by age, and this stock has only totals. Use ADAPT.",
        )
        taper = np.ones(len(stock.years))
        if self.taper_years is not None:
            back = np.minimum(np.arange(len(taper)) / self.taper_years, 1.0)
            taper = np.where(back < 1, (1 - back**self.taper_power) ** self.taper_power, 0.0)
        return kernel.Settings(
            top=top,
            plus=stock.plus_group,
            exact=self.catch_equation == "baranov",
            power_age=power_age,
            plateau=plateau,
            min_se=self.min_se,
            f_weight=self.f_shrinkage_se**-2 if self.f_shrinkage_se else 0.0,
            f_years=self.f_shrinkage_years,
            f_ages=self.f_shrinkage_ages,
            population=self.population_shrinkage,
            stand_in=self.uninformed_cohorts == "mean_f",
            few=_few(stock.catch),
            taper=taper,
        )

    def _solve(self, stock: Stock, peels: int) -> _Run:
        require_whole_catch(stock)
        settings, grid = self._settings(stock), tuning(stock)
        work = kernel.workspace(stock.catch, stock.m, grid)
        n, f = np.full((2, peels + 1, *stock.catch.shape), np.nan)
        marks, status = np.zeros((peels + 1, work.cohort.shape[1])), np.zeros(peels + 1, np.int64)
        left_out = np.zeros((peels + 1, len(stock.surveys), len(stock.ages)), np.int64)
        kernel.solve(settings, work, grid, n, f, marks, status, left_out)
        return _Run(n, f, marks, status, settings, work, left_out)

    def _describe(self, stock: Stock, run: _Run, peel: int) -> XsaFit:
        n_years, status = len(stock.years), STATUSES[run.status[peel]]
        oldest_class = int(stock.years[0] - stock.ages[0]) - run.settings.top

        def classes(mark: int, first: int = 0) -> str:
            return spans(np.flatnonzero(run.marks[peel, first:] == mark) + first + oldest_class)

        reasons, notes = [], []
        if status == "not identifiable":
            reasons.append("no survey series has enough observations inside the taper")
        if found := classes(kernel.COLLAPSED):
            reasons.append(f"there is no finite solution: F climbs without limit for year class {found}")
        if found := classes(kernel.RAN_OFF):
            reasons.append(f"there is no finite solution: year class {found} grows without limit")
        if status == "not converged":
            reasons.append(f"the iteration did not settle (year class {classes(kernel.UNSETTLED) or 'unknown'})")
        if reasons and status != "not identifiable":
            reasons.append("stronger F shrinkage, a younger q plateau or no power model may mend it")
        if found := classes(kernel.SHRUNK_ONLY, n_years - 1):
            text = f"No survey has seen year class {found}, so shrinkage alone sets its survivors."
            notes.append(Note("fit.shrunk_only", found, text=text))
        if found := classes(kernel.BY_RULE):
            rule = "Its last F is the mean of its neighbours' or, if its last catch is zero, it has no survivors."
            if self.uninformed_cohorts == "no_survivors":
                rule = (
                    "As in FLXSA it is given no survivors, so its numbers are too low, its last F is 0 and its F the "
                    'year before is too high. F shrinkage or uninformed_cohorts = "mean_f" gives it a value.'
                )
            text = f"Neither a survey nor shrinkage informs year class {found}. {rule}"
            notes.append(Note("fit.uninformed", found, text=text, rule=self.uninformed_cohorts))
        unused = zip(stock.surveys, run.left_out[peel], strict=True)
        if series := [f"{survey.name} at age {spans(stock.ages[ages > 0])}" for survey, ages in unused if ages.any()]:
            text = (
                f"XSA left out {'; '.join(series)}: too few observations inside the taper, at that age or at the q "
                "plateau age."
            )
            notes.append(Note("fit.short_series", text=text, series=series))
        if totals := [survey.name for survey in stock.surveys if survey.kind != "age"]:
            text = f"XSA cannot use an index with no ages, and left out {', '.join(totals)}."
            notes.append(Note("fit.totals_unused", text=text, surveys=totals))
        n, f = run.n[peel, :n_years], run.f[peel, :n_years]
        own = run if len(run.status) == 1 else None
        return XsaFit(stock, n, f, status, "; ".join(reasons), tuple(notes), _model=self, _run=own)


class _Run(NamedTuple):
    n: Floats
    f: Floats
    marks: Floats
    status: Ints
    settings: kernel.Settings
    work: kernel.Work
    left_out: Ints  # peel × survey × age: 1 for a series that has observations and could not be used


@dataclass(frozen=True, eq=False, repr=False)
class XsaFit(ArrayFit):
    """XSA's `Fit`, which can also list the estimates behind its survivors."""

    _model: Xsa = field(kw_only=True)
    _run: _Run | None = field(kw_only=True)

    @cached_property
    def _solution(self) -> _Run:
        return self._run or self._model._solve(self.stock, 0)

    @cached_property
    def _observations(self) -> tuple[tuple[Ints, ...], Floats]:
        """The (survey, year, age) of each observation that was used, and the kernel's values for it."""
        work = self._solution.work
        n_series = work.state[kernel.SERIES]
        count = work.series[n_series - 1, 1] if n_series else 0
        return tuple(work.obs[:count].T), work.values[:, :count]

    def _survey_weight(self, log_abundance: Floats) -> Floats:
        cells, _ = self._observations
        grid = tuning(self.stock)
        weight = np.zeros(grid.weight.shape)
        weight[cells] = grid.weight[cells] * self._solution.settings.taper[len(self.n) - 1 - cells[1]]
        return weight

    def _log_q(self, series_mean: Floats) -> Floats:
        """XSA's own catchability: shared above the plateau, and varying with abundance under the power model."""
        cells, values = self._observations
        log_q = series_mean.copy()
        log_q[cells] = values[kernel.LOG_U] - values[kernel.LOG_N_HAT]
        power = cells[2] <= self._solution.settings.power_age
        # Under the power model, the residual is about the regression of the index on abundance.
        work, period = self._solution.work, tuning(self.stock).period[cells[0], cells[1]]
        for key in set(zip(cells[0][power], period[power], cells[2][power], strict=True)):
            rows = (cells[0] == key[0]) & (period == key[1]) & (cells[2] == key[2]) & np.isfinite(values[kernel.LOG_U])
            log_n, weight = work.log_n[cells[1][rows], key[2]], values[kernel.WEIGHT, rows]
            if rows.sum() >= 5 and np.isfinite(log_n).all() and np.ptp(log_n) > 1e-6:
                line = np.polyfit(log_n - log_n.mean(), values[kernel.LOG_U, rows], 1, w=np.sqrt(weight))
                log_q[key[0], cells[1][rows], key[2]] = np.polyval(line, log_n - log_n.mean()) - log_n
        return log_q

    def survivor_estimates(self) -> pd.DataFrame:
        """Tabulate every estimate behind each terminal-year survivor.

        Returns
        -------
        DataFrame
            A row for each estimate, with the cohort's terminal-year `age`, the `source` (a survey or a shrinkage), its
            `year`, `survivors`, `log_se` and `weight`, and its `share` of the cohort's weight.
        """
        import pandas as pd

        (survey, year, age), values = self._observations
        stock, last, top = self.stock, len(self.n) - 1, self._solution.settings.top
        cohort = self._solution.work.cohort
        rows = [
            (a + last - y, stock.surveys[s].name, stock.years[y], estimate, max(se, self._model.min_se), share)
            for s, y, a, se, estimate, share in zip(survey, year, age, *values[kernel.SE :], strict=True)
            if a + last - y <= top and share > 0
        ]
        for a in range(top + 1):
            for name, row in (("F shrinkage", kernel.F_ESTIMATE), ("population shrinkage", kernel.P_ESTIMATE)):
                estimate, share = cohort[row : row + 2, last - a + top]
                if share > 0:
                    rows.append((a, name, stock.last_year, estimate, share**-0.5, share))
        table = pd.DataFrame(rows, columns=["age", "source", "year", "survivors", "log_se", "weight"])
        table["age"] += stock.ages[0]
        table["survivors"] = np.exp(table["survivors"].to_numpy(dtype=float))
        table["share"] = table["weight"] / table.groupby("age")["weight"].transform("sum")
        return table.sort_values("age", kind="stable", ignore_index=True)

    def details(self) -> dict[str, pd.DataFrame]:
        """Give XSA's own table.

        Returns
        -------
        dict[str, DataFrame]
            The table of `survivor_estimates`, under its title.
        """
        return {"The estimates behind each survivor": self.survivor_estimates()}

    def standard_errors(self) -> pd.DataFrame:
        """Tabulate the standard errors of the log survivors.

        Returns
        -------
        DataFrame
            A row for each terminal-year `age`, with its `survivors`. `log_se` follows from the estimates' weights, and
            `external_log_se` from their spread. It is empty if the fit has not converged.
        """
        import pandas as pd

        if not self.converged:
            return super().standard_errors()
        rows = []
        for age, part in self.survivor_estimates().groupby("age"):
            logs, share = np.log(part["survivors"].to_numpy()), part["share"].to_numpy()
            mean = share @ logs
            spread = np.sqrt(share @ (logs - mean) ** 2 / (len(part) - 1)) if len(part) > 1 else np.nan
            rows.append((age, np.exp(mean), np.sqrt(share**2 @ part["log_se"].to_numpy() ** 2), spread))
        return pd.DataFrame(rows, columns=["age", "survivors", "log_se", "external_log_se"])
