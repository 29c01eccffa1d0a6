"""What a retrospective pattern does to catch advice."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from retrolib.analysis import RECENT_YEARS
from retrolib.diagnose._plausible import warnings_on
from retrolib.diagnose._weighted import Forecaster, catch_error
from retrolib.diagnose.causes import Causes
from retrolib.diagnose.chance import NO_FINDING, ChanceTest, why_no_finding
from retrolib.diagnose.forecast import Forecast, Plan, catch_unit, catch_weights, f_by_rule, named_target
from retrolib.diagnose.search import Cause
from retrolib.diagnose.weights import removed_by
from retrolib.diagnose.windows import QTrend
from retrolib.errors import require
from retrolib.limits import hurtado_ferro_limits
from retrolib.models import Fit
from retrolib.notes import Note
from retrolib.retro import Retrospective
from retrolib.retro.measures import require_same_stock
from retrolib.retro.rho import rho_of
from retrolib.simulate import Truth
from retrolib.stock import Stock, altered
from retrolib.types import Floats
from retrolib.wording.names import BASE, CAUSE_NAMES
from retrolib.wording.text import signed

if TYPE_CHECKING:
    import pandas as pd

RHO_ADJUSTED, Q_TREND, SUGGESTED = "ρ adjustment", "q-trend correction", "Suggested"
MEDIAN_RULE = "Median rule"
READINGS = {"base": "Base run", "adjusted": "ρ-adjusted", "weighted": "Weighted"}
# Why an option does not count in the median rule.
LEFT_OUT = {
    "removals": "its catch is all removals, not reported catch",
    "failed": "the fits that it needs failed",
    "limit": "it is at the limit of the search",
    "no peels": "none of its peels converged",
    "pattern": "it leaves a pattern (ρ = {rho})",
    "raises": "it raises the catch of a stock that is overestimated",
    "lowers": "it lowers the catch of a stock that is underestimated",
}
# How the suggested catch was chosen.
RULES = {
    "weighted": "the median over no change and a grid of corrections, each weighted by its fit",
    "capped": "that of the run itself, which the weighted catch may exceed only if the test finds a negative ρ",
    "base": "that of the run itself",
    "one": "the one correction that counts",
    "median": "the median of {n} corrections",
    "adjusted": "the ρ adjustment, as no correction counts",
    "none": "unchanged, as neither a correction nor the ρ adjustment counts",
}


@dataclass(frozen=True, eq=False)
class Advice:
    """The catch under each reading of the stock, as `catch_advice` gives it.

    It shows what a pattern does to advice, and is no substitute for the stock's official forecast.

    Attributes
    ----------
    year : int
        The year that is advised for.
    target_f : float
        The mean F that is aimed at, before any rule lowers it.
    target_name : str
        It says which F that is, and is empty if it was given.
    f, ssb : float
        The base run's mean F under the rule, and its SSB or other measure of size, in the year that is advised for.
    unit : str
        The unit of every catch.
    table : DataFrame
        A row for each `option`. `catch` is all removals, and `reported` the part that would be reported. `own_f01` and
        `catch_at_own_f01` use that row's F0.1. `left_out` says why a row does not count in the last,
        the median rule. For a simulated stock, `true_f` is the F that the reported catch would really cause.
    notes : tuple of str
        They say what was assumed, and what is not to be relied on.
    base : float
        The base run's reported catch.
    suggested : float
        The one reported catch that allows for the pattern. It exceeds `base` only if the test finds a negative ρ.
    low, high : float
        Its 80% interval. Without the searches for a cause, they only span the options that count.
    rule : str
        It says how the suggested catch was chosen.
    significant : bool
        Whether the test finds a pattern or, where the Hurtado-Ferro limits stand in for it, ρ lies outside them.
    why_unadjusted : str
        It says why the test gives no reason to adjust, and is empty if it is `significant`.
    regret : DataFrame
        A row for each reading taken as true, with the Fbar that each option's catch would then cause.
    weights : dict[str, float]
        The weight of "none", "survey", "catch" and "m" in the suggested catch. It is empty without the searches.
    warnings : tuple of str
        They say why the suggested catch may be implausible or unsafe.
    suggested_true_f : float or None
        For a simulated stock, the F that the suggested catch would really cause.
    """

    year: int
    target_f: float
    unit: str
    table: pd.DataFrame
    notes: tuple[str, ...]
    base: float
    suggested: float
    low: float
    high: float
    rule: str
    significant: bool
    why_unadjusted: str
    regret: pd.DataFrame
    suggested_true_f: float | None = None
    f: float = np.nan
    ssb: float = np.nan
    target_name: str = ""
    weights: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    _forecasts: dict[str, Forecast] = field(default_factory=dict, repr=False)  # by the keys of READINGS
    _plan: Plan = field(default_factory=Plan, repr=False)

    @property
    def shown(self) -> pd.DataFrame:
        """The rows to put before a reader: no single correction, unless the pattern is significant."""
        return self.table if self.significant else self.table.iloc[:2]


def of_run(advice: Advice, name: str) -> Advice:
    """With the name of its run in the first row. A name that another row has is quoted, to tell them apart."""
    taken = [SUGGESTED, "Last catch", "if_this_is_true", *advice.table["option"][1:]]
    names = {BASE: f"“{name}”" if name in taken else name}
    return replace(advice, table=advice.table.replace(names), regret=advice.regret.replace(names).rename(columns=names))


class _Option(NamedTuple):
    name: str
    removals: Forecast
    reported: Forecast | None  # None where nothing says what share would be reported
    cause: Cause | None = None


def _within_fixed_limits(rho: float, short_lived: bool) -> bool:
    """What stands in for the test against chance where there is none."""
    low, high = hurtado_ferro_limits(short_lived)
    return low <= rho <= high


def _why_left_out(option: _Option, catch: float, base: float, rho: float, no_pattern: Callable[[float], bool]) -> str:
    if option.reported is None:
        return LEFT_OUT["removals"]
    if not np.isfinite(catch):
        return LEFT_OUT["failed"]
    if option.cause and option.cause.at_limit:
        return LEFT_OUT["limit"]
    if option.cause and np.isnan(option.cause.rho):
        return LEFT_OUT["no peels"]
    if option.cause and not no_pattern(option.cause.rho):
        return LEFT_OUT["pattern"].format(rho=signed(option.cause.rho, 2))
    if rho > 0 and catch > base:
        return LEFT_OUT["raises"]
    if rho < 0 and catch < base:
        return LEFT_OUT["lowers"]
    return ""


def _suggestion(corrections: list[float], adjusted: list[float], base: float) -> tuple[float, str]:
    """The median rule."""
    if len(corrections) == 1:
        return corrections[0], RULES["one"]
    if corrections:
        return float(np.exp(np.median(np.log(corrections)))), RULES["median"].format(n=len(corrections))
    if adjusted:
        return adjusted[0], RULES["adjusted"]
    return base, RULES["none"]


def _regret(truths: dict[str, Forecast], catches: dict[str, float]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(
        {"if_this_is_true": name, **{option: truth.f_for(catch) for option, catch in catches.items()}}
        for name, truth in truths.items()
    )


def _notes(result: Retrospective, trend: QTrend | None, recent: int) -> Iterator[str]:
    yield from result.problems[:1]
    if trend is not None:
        if trend.corrected()._overdrawn[-recent:].any():
            yield Note("advice.trend_overdrawn")
        if trend.counted[-1] and not trend.converged[-1]:
            yield Note("advice.trend_on_bound")
        years = [trend.reference[0], trend.reference[1] + trend.length - 1]
        yield Note("advice.trend", length=trend.length, years=years)
    if result.stock.catch_weights is None:
        yield Note("advice.in_numbers" if result.stock.weights is None else "advice.stock_weights")


def catch_advice(
    result: Retrospective,
    *,
    trend: QTrend | None = None,
    causes: Causes | None = None,
    truth: Truth | None = None,
    target_f: float | None = None,
    recent: int = RECENT_YEARS,
    ahead: int = 1,
    rho_by_age: bool = False,
    reported: Stock | None = None,
    chance: ChanceTest | None = None,
    short_lived: bool = False,
    fixed_limits: bool = True,
) -> Advice:
    """Forecast the catch from the base run, its ρ adjustment and each correction, and suggest one.

    With `causes`, the suggested catch is the median over "no change" and a grid of corrections, each weighted by its
    fit. Without them it is the ρ adjustment if the pattern is significant, and otherwise the base run's. For a
    convention's rule and the other settings of a forecast, give them to an `Analysis` and use `Diagnosis.advice`.

    Parameters
    ----------
    result : Retrospective
        The retrospective, whose base run must have converged.
    trend : QTrend, optional
        The windows from `q_trend`, which add the q-trend correction. Its catch is all removals, and never counts.
    causes : Causes, optional
        The searches from `find_causes`, which add a correction for each candidate.
    truth : Truth, optional
        The truth of a simulated stock, which adds the F that each catch would really cause.
    target_f : float, optional
        The mean F to aim at, at most 5. By default it is the base run's F0.1.
    recent : int, default 3
        Selectivity, weights and M are the means of this many last years.
    ahead : {1, 2}, default 1
        The advice is for this many years past the last catch. A year between is fished at the last year's mean F.
    rho_by_age : bool, default False
        If true, each cohort is adjusted by ρ of the numbers at its age, and otherwise by ρ of stock size.
    reported : Stock, optional
        The stock as read, if the one that was fitted has had its catch adjusted.
    chance : ChanceTest, optional
        The test that says whether the pattern is significant. Without one, the Hurtado-Ferro limits stand in.
    short_lived : bool, default False
        Whether those limits are the ones for a short-lived species.
    fixed_limits : bool, default True
        If false, those limits do not stand in, and a pattern that was not tested is not allowed for.

    Returns
    -------
    Advice
        The `suggested` catch, every option's catch, and the regret table.

    Examples
    --------
    >>> from retrolib import Adapt, retrospective
    >>> from retrolib.diagnose import catch_advice
    >>> from retrolib.simulate import simulate
    >>> advice = catch_advice(retrospective(simulate("missing-catch").stock, Adapt()), target_f=0.3)
    >>> advice.year, round(advice.suggested / advice.base, 1)
    (2021, 0.7)
    """
    plan, by_limits = Plan(target_f, recent, ahead, rho_by_age), short_lived if fixed_limits else None
    return advise(result, plan, Evidence(chance, causes, trend, truth), reported or result.stock, by_limits)


class Evidence(NamedTuple):
    chance: ChanceTest | None = None
    causes: Causes | None = None
    trend: QTrend | None = None
    truth: Truth | None = None


def _options(result: Retrospective, forecaster: Forecaster, evidence: Evidence) -> Iterator[_Option]:
    def option(name: str, fit: Fit, divisor: Floats | float = 1.0, cause: Cause | None = None) -> _Option:
        reported = forecaster.forecast(fit, removed_by(fit, result.model), divisor)
        removed = catch_weights(fit.stock)[-forecaster.plan.recent :].mean(axis=0)
        return _Option(name, replace(reported, weights=removed), reported, cause)

    yield option(BASE, result.full)
    yield option(
        RHO_ADJUSTED, result.full, 1 + (rho_of(result, result.n) if forecaster.plan.rho_by_age else result.size_rho)
    )
    if evidence.trend is not None:
        require_same_stock(result, evidence.trend.stock, "q trend")
        corrected = evidence.trend.corrected()
        yield option(Q_TREND, Fit(result.stock, corrected.n, corrected._usable_f))._replace(reported=None)
    for cause in evidence.causes.candidates.values() if evidence.causes else ():
        require_same_stock(result, cause.result.stock, "search for causes")
        yield option(f"Repair: {CAUSE_NAMES[cause.step.target].lower()}", cause.result.full, cause=cause)


def _table(
    options: list[_Option], forecaster: Forecaster, catches: dict[str, float], left_out: dict[str, str]
) -> pd.DataFrame:
    import pandas as pd

    rows = {
        name: {"option": name, "reported": catch, "left_out": left_out.get(name, "")} for name, catch in catches.items()
    }
    for each in options:
        f01 = each.removals.f01
        rows[each.name] |= {
            "catch": forecaster.catch(each.removals),
            "own_f01": f01,
            "catch_at_own_f01": each.removals.catch(f01),
        }
    return pd.DataFrame(
        rows.values(), columns=["option", "catch", "reported", "own_f01", "catch_at_own_f01", "left_out"]
    )


def advise(
    result: Retrospective, plan: Plan, evidence: Evidence, reported: Stock, short_lived: bool | None = None
) -> Advice:
    """If `short_lived` is given, the Hurtado-Ferro limits stand in for a test that is missing."""
    stock, rho, (chance, causes, trend, truth) = result.stock, result.size_rho, evidence
    target, target_name = named_target(result.full, plan)
    require(
        reported.last_year == stock.last_year and np.array_equal(reported.ages, stock.ages),
        "The reported stock has another last year or other ages than the retrospective. Give the same stock, as read.",
    )
    no_pattern = chance.explains if chance else partial(_within_fixed_limits, short_lived=bool(short_lived))
    if chance is not None:
        require_same_stock(result, chance.result.stock, "test against chance")
    by_limits = chance is None and short_lived is not None and bool(np.isfinite(rho))
    why_unadjusted = (NO_FINDING["limits"] if no_pattern(rho) else "") if by_limits else why_no_finding(chance)
    significant, forecaster = not why_unadjusted, Forecaster(result.full, reported, plan, target)

    options = list(_options(result, forecaster, evidence))
    catches = {each.name: forecaster.catch(each.reported) if each.reported else np.nan for each in options}
    base, own, adjusted = catches[BASE], *(each.reported or each.removals for each in options[:2])
    left_out = {e.name: why_unadjusted or _why_left_out(e, catches[e.name], base, rho, no_pattern) for e in options[1:]}
    counted = [each for each in options[1:] if not left_out[each.name]]
    of_causes, of_rho = (
        [catches[e.name] for e in counted if bool(e.cause) is has_cause] for has_cause in (True, False)
    )
    suggested, rule = _suggestion(of_causes, of_rho, base) if significant else (base, RULES["base"])
    low, high = min(of_causes + of_rho or [base]), max(of_causes + of_rho or [base])
    chosen = min(
        [own, *(e.reported for e in counted if e.reported)], key=lambda e: abs(forecaster.catch(e) - suggested)
    )

    # A correction that does not count is neither a truth to fear nor an option to follow.
    readings = [options[0], *counted]
    truths = {each.name: each.reported for each in readings if each.reported and each.name != RHO_ADJUSTED}
    notes = [
        *_notes(result, trend if significant or by_limits else None, plan.recent),
        *[Note("advice.untested")] * by_limits,
    ]
    if causes and (grid := causes._grid):
        catches[MEDIAN_RULE] = suggested
        low, suggested, high, chosen = forecaster.weighted(grid, catch_error(chance))
        rule = RULES["weighted"]
        if suggested > base and not (significant and rho < 0):
            low, suggested, chosen, rule = min(low, base), base, own, RULES["capped"]
        truths |= {READINGS["weighted"]: chosen} if chosen is not own else {}
        notes += [Note("advice.grid_edge")] * grid.is_on_edge
    table, suggested_true_f = _table(options, forecaster, catches, left_out), None
    if truth is not None:
        require_same_stock(result, truth.stock, "truth")
        real = Forecast.of(
            Fit(altered(stock, m=truth.m), truth.n, truth.f), replace(plan, recruits=None), reported=truth.reported
        )
        table.insert(5, "true_f", [real.f_for(catch) for catch in catches.values()])
        suggested_true_f = real.f_for(suggested)
    return Advice(
        year=plan.year(stock),
        target_f=target,
        unit=catch_unit(stock),
        table=table,
        notes=tuple(notes),
        base=base,
        suggested=suggested,
        low=low,
        high=high,
        rule=rule,
        significant=significant,
        why_unadjusted=why_unadjusted,
        regret=_regret(truths, {SUGGESTED: suggested} | {each.name: catches[each.name] for each in readings}),
        suggested_true_f=suggested_true_f,
        f=(f := f_by_rule(own, target, plan)),
        ssb=own.size(f),
        target_name=target_name,
        weights=causes.weights if causes else {},
        warnings=tuple(warnings_on(suggested, result.full, chosen, reported, plan)),
        _forecasts={"base": own, "adjusted": adjusted, "weighted": chosen},
        _plan=plan,
    )
