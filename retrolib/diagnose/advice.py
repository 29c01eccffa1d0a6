"""What a retrospective pattern does to catch advice."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from retrolib.analysis import RECENT_YEARS
from retrolib.diagnose.causes import Causes
from retrolib.diagnose.chance import NO_FINDING, ChanceTest, why_no_finding
from retrolib.diagnose.forecast import Forecast, catch_unit, target_of
from retrolib.diagnose.search import Cause
from retrolib.diagnose.windows import QTrend
from retrolib.errors import require
from retrolib.limits import hurtado_ferro_limits
from retrolib.models import Fit
from retrolib.models.model import traits_of
from retrolib.models.quantities import baranov_catch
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
# Why an option does not count in the range.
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
    "base": "that of the run itself",
    "one": "the one correction that counts",
    "median": "the median of {n} corrections",
    "adjusted": "the ρ adjustment, as no correction counts",
    "none": "unchanged, as neither a correction nor the ρ adjustment counts",
}


class Reading(NamedTuple):
    """One assessment, and the forecast of its reported catch."""

    fit: Fit
    forecast: Forecast


@dataclass(frozen=True, eq=False)
class Advice:
    """The catch at a target F under each reading of the stock, as `catch_advice` gives it.

    It shows what a pattern does to advice, and is no substitute for the stock's official forecast.

    Attributes
    ----------
    year : int
        The year that is advised for.
    target_f : float
        The mean F that is aimed at.
    unit : str
        The unit of every catch.
    table : DataFrame
        A row for each `option`. `catch` is all removals, and `reported` the part that would be reported. `own_f01` and
        `catch_at_own_f01` use that row's F0.1. `left_out` says why a row does not count in the range. For a simulated
        stock, `true_f` is the F that the reported catch would really cause.
    notes : tuple of str
        They say what was assumed, and what is not to be relied on.
    base : float
        The base run's reported catch.
    suggested : float
        The one reported catch that allows for the pattern. Unless that is significant, it is `base`.
    low, high : float
        They span the options that count, and are no confidence interval. If none counts, both are `base`.
    rule : str
        It says how the suggested catch was chosen.
    significant : bool
        Whether the test finds a pattern or, where the Hurtado-Ferro limits stand in for it, ρ lies outside them.
    why_unadjusted : str
        It says why the pattern is not allowed for, and is empty if it is `significant`.
    regret : DataFrame
        A row for each reading taken as true, with the Fbar that each option's catch would then cause.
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
    # By row of `table`: the base run and the options that count, and those that the suggested catch is the mean of.
    _readings: dict[int, Reading] = field(default_factory=dict, repr=False)
    _suggested_from: tuple[int, ...] = field(default=(0,), repr=False)

    @property
    def shown(self) -> pd.DataFrame:
        """The rows to put before a reader: no correction, unless the pattern is significant."""
        return self.table if self.significant else self.table.iloc[:2]


def of_run(advice: Advice, name: str) -> Advice:
    """With the name of its run in the first row. A name that another row has is quoted, to tell them apart."""
    taken = [SUGGESTED, "Last catch", "if_this_is_true", *advice.table["option"][1:]]
    names = {BASE: f"“{name}”" if name in taken else name}
    return replace(advice, table=advice.table.replace(names), regret=advice.regret.replace(names).rename(columns=names))


class _Option(NamedTuple):
    name: str
    fit: Fit
    removals: Forecast
    reported: Forecast | None  # None where nothing says what share would be reported
    cause: Cause | None = None


def _removed(fit: Fit, model: object) -> Floats:
    """The fitted stock's catch, raised where the model itself estimates that some went unreported."""
    stock = fit.stock
    if traits_of(model).exact_catch:
        return stock.catch
    expected = fit.fitted_catch
    return np.asarray(stock.catch * baranov_catch(fit.n, fit.f, stock.m) / np.where(expected > 0, expected, np.nan))


def _as_reported(forecast: Forecast, removed: Floats, reported: Stock) -> Forecast:
    """The fishery goes on reporting, at each age, the share that it did in the last year."""
    last = np.flatnonzero(np.isfinite(reported.catch).any(axis=1))[-1] - len(reported.years)
    true, seen = np.nan_to_num(removed[last]), np.nan_to_num(reported.catch[last])
    overall = seen[true > 0].sum() / true.sum() if true.any() else 1.0
    return replace(
        forecast, weights=forecast.weights * np.divide(seen, true, np.full(len(true), overall), where=true > 0)
    )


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
    """docs/trust.md compares this rule with the others."""
    if len(corrections) == 1:
        return corrections[0], RULES["one"]
    if corrections:
        return float(np.exp(np.median(np.log(corrections)))), RULES["median"].format(n=len(corrections))
    if adjusted:
        return adjusted[0], RULES["adjusted"]
    return base, RULES["none"]


def _middle(counted: list[_Option], catches: dict[str, float]) -> list[str]:
    """The one or two options that `_suggestion` rests on."""
    names = [each.name for each in counted if each.cause] or [each.name for each in counted] or [BASE]
    names.sort(key=catches.__getitem__)
    return names[(len(names) - 1) // 2 : len(names) // 2 + 1]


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

    If the pattern is significant, the suggested catch is the median, on the log scale, over the candidate causes that
    count. If none counts, it is the ρ adjustment. An option does not count if it is at the limit of the search, leaves
    the pattern, or moves the advice against the pattern's sign.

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
    import pandas as pd

    stock, target = result.stock, target_of(result.full, target_f, recent)
    require(
        reported is None or (reported.last_year == stock.last_year and np.array_equal(reported.ages, stock.ages)),
        "The reported stock has another last year or other ages than the retrospective. Give the same stock, as read.",
    )
    no_pattern = chance.explains if chance else partial(_within_fixed_limits, short_lived=short_lived)
    if chance is not None:
        require_same_stock(result, chance.result.stock, "test against chance")
    by_limits = chance is None and fixed_limits and bool(np.isfinite(result.size_rho))
    if by_limits:
        why_unadjusted = NO_FINDING["limits"] if no_pattern(result.size_rho) else ""
    else:
        why_unadjusted = why_no_finding(chance)
    significant = not why_unadjusted

    def option(name: str, fit: Fit, divisor: Floats | float = 1.0, cause: Cause | None = None) -> _Option:
        forecast = Forecast.of(fit, recent, ahead, divisor)
        as_reported = _as_reported(forecast, _removed(fit, result.model), reported or stock)
        return _Option(name, fit, forecast, as_reported, cause)

    rho = rho_of(result, result.n) if rho_by_age else result.size_rho
    options = [option(BASE, result.full), option(RHO_ADJUSTED, result.full, 1 + rho)]
    if trend is not None:
        require_same_stock(result, trend.stock, "q trend")
        corrected = trend.corrected()
        options.append(option(Q_TREND, Fit(stock, corrected.n, corrected._usable_f))._replace(reported=None))
    for cause in causes.candidates.values() if causes else ():
        require_same_stock(result, cause.result.stock, "search for causes")
        options.append(option(f"Repair: {CAUSE_NAMES[cause.step.target].lower()}", cause.result.full, cause=cause))

    catches = {each.name: each.reported.catch(target) if each.reported else np.nan for each in options}
    base, left_out = catches[BASE], {BASE: ""}
    for each in options[1:]:
        left_out[each.name] = why_unadjusted
        if significant:
            left_out[each.name] = _why_left_out(each, catches[each.name], base, result.size_rho, no_pattern)
    counted = [each for each in options[1:] if not left_out[each.name]]
    corrections = [catches[each.name] for each in counted if each.cause]
    adjusted = [catches[each.name] for each in counted if not each.cause]
    suggested, rule = _suggestion(corrections, adjusted, base) if significant else (base, RULES["base"])
    in_range = corrections + adjusted or [base]

    own_f01 = [each.removals.f01 for each in options]
    table = {
        "option": list(catches),
        "catch": [each.removals.catch(target) for each in options],
        "reported": list(catches.values()),
        "own_f01": own_f01,
        "catch_at_own_f01": [each.removals.catch(f01) for each, f01 in zip(options, own_f01, strict=True)],
    }
    suggested_true_f = None
    if truth is not None:
        require_same_stock(result, truth.stock, "truth")
        real = Forecast.of(Fit(altered(stock, m=truth.m), truth.n, truth.f), recent, ahead)
        real = replace(real, weights=real.weights * truth.reported)
        table["true_f"], suggested_true_f = [real.f_for(catch) for catch in catches.values()], real.f_for(suggested)
    table["left_out"] = list(left_out.values())

    # A correction that does not count is neither a truth to fear nor an option to follow.
    readings = [options[0], *counted]
    truths = {each.name: each.reported for each in readings if each.reported and each.name != RHO_ADJUSTED}
    regret = _regret(truths, {SUGGESTED: suggested} | {each.name: catches[each.name] for each in readings})
    notes = list(_notes(result, trend if significant or by_limits else None, recent))
    if by_limits:
        notes.append(Note("advice.untested"))
    row_of = {name: row for row, name in enumerate(catches)}
    return Advice(
        year=stock.last_year + ahead,
        target_f=target,
        unit=catch_unit(stock),
        table=pd.DataFrame(table),
        notes=tuple(notes),
        base=base,
        suggested=suggested,
        low=min(in_range),
        high=max(in_range),
        rule=rule,
        significant=significant,
        why_unadjusted=why_unadjusted,
        regret=regret,
        suggested_true_f=suggested_true_f,
        _readings={row_of[each.name]: Reading(each.fit, each.reported) for each in readings if each.reported},
        _suggested_from=tuple(row_of[name] for name in _middle(counted, catches)),
    )
