"""A short forecast from one assessment: one year's numbers, selectivity and biology, and the year after."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from retrolib.analysis import RECENT_YEARS, ReferencePoints, Settings
from retrolib.bodies import point_names
from retrolib.errors import require
from retrolib.models import Fit
from retrolib.models.quantities import baranov_catch, fbar_columns, fbar_shares
from retrolib.stock import Stock
from retrolib.types import Floats
from retrolib.wording.text import amount, count

MOST_F = 5.0


@dataclass(frozen=True)
class Plan:
    """How the forecast is made. A `rule` is a convention's, and without one the advice is at the target F."""

    target_f: float | None = None
    recent: int = RECENT_YEARS
    ahead: int = 1
    rho_by_age: bool = False
    rule: str | None = None
    convention: str | None = None
    points: ReferencePoints = field(default_factory=ReferencePoints)
    intermediate_f: float | None = None
    intermediate_catch: float | None = None
    recruits: float | None = None
    recruit_years: int | None = None

    @classmethod
    def of(cls, settings: Settings) -> Plan:
        """A target F that was given stands, whatever the convention."""
        s, rule = settings, settings.convention if settings.target_f is None else None
        between = (s.intermediate_f, s.intermediate_catch)
        usual = (s.target_f, s.recent_years, s.years_ahead, s.rho_by_age)
        return cls(*usual, rule, s.convention, s.reference_points, *between, s.recruits, s.recruit_years)

    @property
    def may_lower_f(self) -> bool:
        return self.rule == "ices" and bool(self.points.b_trigger or self.points.b_lim)

    def year(self, stock: Stock) -> int:
        """The one that is advised for. A last year with surveys and no catch is itself the year between."""
        return stock.last_year + (1 if stock.ends_with_surveys else self.ahead)


def usual_recruits(n: Floats, years: int | None = None) -> float:
    """The geometric mean of the last `years`, or else of the last 10 less the last 2, which are poorly known."""
    recent = n[-years:, 0] if years else n[-10:-2, 0]
    recent = recent[recent > 0]
    return float(np.exp(np.log(recent).mean())) if len(recent) else np.nan


def aged(n: Floats, z: Floats, recruits: float, plus_group: bool) -> Floats:
    """The numbers at age a year later."""
    alive = n * np.exp(-z)
    older = np.concatenate([[recruits], alive[:-1]])
    older[-1] += alive[-1] * plus_group
    return older


def catch_weights(stock: Stock) -> Floats:
    """With no weights at all, a catch is in numbers."""
    known = [table for table in (stock.catch_weights, stock.weights) if table is not None]
    return known[0] if known else np.ones(stock.catch.shape)


def catch_unit(stock: Stock) -> str:
    return stock.number_unit if stock.catch_weights is None and stock.weights is None else stock.biomass_unit


def _spawning(stock: Stock, recent: int) -> tuple[Floats | float, Floats | float]:
    """What an unfished fish on 1 January adds to the measure of size, and the share of F that comes before that."""

    def mean(table: Floats) -> Floats:
        return np.asarray(table[-recent:].mean(axis=0))

    if stock.weights is None or stock.maturity is None:
        return 1.0 if stock.weights is None else mean(stock.weights), 0.0
    weights = stock.weights if stock.spawning_weights is None else stock.spawning_weights
    surviving = np.exp(-mean(stock.m_before_spawning) * mean(stock.m))
    return mean(weights) * mean(stock.maturity) * surviving, mean(stock.f_before_spawning)


def f_where(falling: Callable[[float], float], most: float = MOST_F) -> float:
    """The F at which this passes 0: itself 0 if it starts below, and infinite if it is still above at `most`."""
    from scipy.optimize import brentq

    first, last = falling(0.0), falling(most)
    if not np.isfinite(first + last):
        return np.nan
    return 0.0 if first <= 0 else np.inf if last > 0 else float(brentq(falling, 0, most))


@dataclass(frozen=True, eq=False)
class Forecast:
    """Rows by age. `n` is on 1 January, and `selectivity` has a mean F of 1.

    `weights` are of the catch that is reported, for each fish that is removed. `before` is the year between the data
    and this one, if there is one, with its mean F. `last_f` is that of the assessment's last year.
    """

    n: Floats
    selectivity: Floats
    m: Floats
    weights: Floats
    plus_group: bool
    recruits: float = np.nan
    per_fish: Floats | float = 1.0
    f_before_spawning: Floats | float = 0.0
    before: tuple[Forecast, float] | None = None
    last_f: float = np.nan

    @classmethod
    def of(
        cls, fit: Fit, plan: Plan | None = None, divisor: Floats | float = 1.0, reported: Floats | float = 1.0
    ) -> Forecast:
        """For the year that is advised for. `divisor` is 1 + ρ, and `reported` the share of the catch, each by age."""
        stock, plan = fit.stock, plan or Plan()
        recent = plan.recent
        require(1 <= recent <= len(stock.years), f"The recent years must number 1 to {len(stock.years)}.")
        require(
            (plan.recruit_years or 1) <= len(stock.years), f"The years of recruits must number 1 to {len(stock.years)}."
        )
        require(plan.ahead in (1, 2), "Advice can be for 1 or 2 years past the last catch.")
        require(
            stock.catch[-recent:, fbar_columns(stock)].any(),
            f"Nothing was caught at the Fbar ages in the last {count(recent, 'year')}, so there is no selectivity "
            "to forecast with. Average more years.",
        )
        f, m, weights = (table[-recent:].mean(axis=0) for table in (fit.f, stock.m, catch_weights(stock)))
        mean_f, last_f = f @ fbar_shares(stock, fit.n)[-recent:].mean(axis=0), float(fit.fbar[-1])
        selectivity, recruits = (
            f / (mean_f if mean_f > 0 else np.nan),
            plan.recruits or usual_recruits(fit.n, plan.recruit_years),
        )
        n = fit.n[-1] / np.where(np.greater(divisor, 0), divisor, np.nan)
        spawning = _spawning(stock, recent)
        usual = cls(n, selectivity, m, weights * reported, stock.plus_group, recruits, *spawning, last_f=last_f)
        last = replace(usual, selectivity=fit.f[-1] / last_f if last_f > 0 else selectivity, m=stock.m[-1])
        if stock.ends_with_surveys:
            between = last
        else:
            between = replace(usual, n=aged(n, fit.f[-1] + stock.m[-1], recruits, stock.plus_group))
            if plan.ahead == 1:
                return between
        if plan.intermediate_catch is not None:
            last_f = min(between.f_for(plan.intermediate_catch), MOST_F)
        elif plan.intermediate_f is not None:
            last_f = plan.intermediate_f
        return replace(usual, n=between.after(last_f).n, before=(between, last_f))

    def after(self, f: float) -> Forecast:
        return replace(
            self, n=aged(self.n, f * self.selectivity + self.m, self.recruits, self.plus_group), before=(self, f)
        )

    def catch(self, f: float) -> float:
        return float(baranov_catch(self.n, f * self.selectivity, self.m) @ self.weights)

    def size(self, f: float) -> float:
        """SSB at spawning time, or what stands in for it."""
        return float((self.n * self.per_fish) @ np.exp(-f * self.selectivity * self.f_before_spawning))

    def size_after(self, f: float) -> float:
        """The same F goes on into the year after, which matters only if some of it comes before spawning."""
        return self.after(f).size(f)

    def _per_recruit(self, f: float) -> Forecast:
        z = f * self.selectivity + self.m
        n = np.exp(z - np.cumsum(z))
        if self.plus_group:
            n[-1] /= max(-np.expm1(-z[-1]), 1e-300)
        return replace(self, n=n)

    def yield_per_recruit(self, f: float) -> float:
        return self._per_recruit(f).catch(f)

    @property
    def f01(self) -> float:
        """Where yield per recruit's slope is a tenth of that at F = 0 (Gulland and Boerema 1973). NaN past F = 5."""
        from scipy.optimize import brentq

        def slope(f: float) -> float:
            return (self.yield_per_recruit(f + 1e-7) - self.yield_per_recruit(f)) / 1e-7

        if self.plus_group and self.m[-1] == 0:  # fish that never die give their whole yield at any F above 0
            return np.nan
        tenth = slope(0.0) / 10
        # The slope can rise again where a lightly fished age is heavy, so the first crossing is bracketed.
        for low, high in pairwise([0.0, *np.geomspace(0.01, MOST_F, 30)]):
            if slope(high) < tenth:
                return float(brentq(lambda f: slope(f) - tenth, low, high))
        return np.nan

    @property
    def f40(self) -> float:
        """The F that leaves 40% of the unfished SSB per recruit."""
        wanted = 0.4 * self._per_recruit(0.0).size(0.0)
        return f_where(lambda f: self._per_recruit(f).size(f) - wanted)

    def f_for(self, catch: float) -> float:
        """The mean F that takes that catch: infinite if even an F of 5 would not."""
        return f_where(lambda f: catch - self.catch(f))

    def f_leaving(self, size: float) -> float:
        return f_where(lambda f: self.size_after(f) - size)


def named_target(fit: Fit, plan: Plan) -> tuple[float, str]:
    """The F that is aimed at before any rule lowers it, and its name, which is empty if it was simply given."""
    require(fit.converged, f"There is no advice from a fit that is {fit.status}: {fit.reason}.")
    require(
        fit.stock.size_measure == "ssb" or not plan.may_lower_f,
        "ICES's rule needs an SSB to compare with Btrigger and Blim. Give weights and maturity, or a target F.",
    )
    forecast = Forecast.of(fit, plan)
    if plan.intermediate_catch is not None and forecast.before:
        require(
            forecast.before[1] < MOST_F,
            f"The stock cannot give a catch of {amount(plan.intermediate_catch)} in the year between. Check its units.",
        )
    if plan.target_f is not None:
        target, name = plan.target_f, ""
    elif plan.rule and plan.points.f_msy:
        target, name = plan.points.f_msy, point_names(plan.rule)["f_msy"]
    elif plan.rule == "nefsc" and fit.stock.size_measure == "ssb":
        target, name = forecast.f40, "F40%"
    else:
        target, name = forecast.f01, "F0.1"
    require(
        np.isfinite(target) or not name,
        f"This selectivity, M and weights give no {name} below an F of 5. Give a target F.",
    )
    require(0 < target <= MOST_F, f"The target F must be above 0 and at most {MOST_F:g}.")
    return target, name


def target_of(fit: Fit, target_f: float | None, recent: int = RECENT_YEARS) -> float:
    return named_target(fit, Plan(target_f, recent))[0]


def f_by_rule(forecast: Forecast, target: float, plan: Plan) -> float:
    """ICES's scales the target by SSB / Btrigger in the year advised for. The cut for Blim is our reading of it."""
    trigger, limit, f = plan.points.b_trigger, plan.points.b_lim, target
    if plan.rule != "ices":
        return f
    if trigger and forecast.size(f) < trigger:
        f = f_where(lambda each: target * forecast.size(each) / trigger - each, target)
    if limit and forecast.size_after(f) < limit:
        f = forecast.f_leaving(limit)
    return f
