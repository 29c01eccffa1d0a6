"""What a retrospective pattern does to catch advice."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from retrolib._text import signed
from retrolib._types import Floats
from retrolib.diagnose._causes import CAUSE_NAMES, Causes
from retrolib.diagnose._chance import ChanceTest
from retrolib.diagnose._forecast import RECENT_YEARS, Forecast, catch_unit, target_of
from retrolib.diagnose._search import Cause
from retrolib.diagnose._windows import QTrend
from retrolib.models import Fit
from retrolib.retro import Retrospective
from retrolib.retro._indices import require_same_stock
from retrolib.retro._rho import hurtado_ferro_limits
from retrolib.simulate import Truth
from retrolib.stock import Stock

if TYPE_CHECKING:
    import pandas as pd

BASE, REPAIRED, RHO_ADJUSTED, Q_TREND = "Base run", "Repaired run", "ρ adjustment", "q-trend correction"
SUGGESTED = "Suggested"
# With almost exact data, chance allows almost no ρ. What is left below this is no pattern all the same.
NEGLIGIBLE_RHO = 0.05


@dataclass(frozen=True, eq=False)
class Advice:
    """The catch in `year` at the mean F `target_f`, with a row in `table` for each reading of the stock.

    `suggested` is the one reported catch that allows for the pattern, and `rule` says how it was chosen. `low` and
    `high` span the readings that count, and are no confidence interval. Unless the pattern is `significant`, all
    three are the `base` run's catch.

    In `table`, `catch` is all removals, and `reported` the part that would be reported. `own_f01` and
    `catch_at_own_f01` use that row's F0.1. `left_out` says why a row does not count in the range. For a simulated
    stock, `true_f` is the F that the reported catch would really cause.

    `regret` has a row for each reading taken as true, and gives the mean F that each option's catch would cause.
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
    regret: pd.DataFrame
    suggested_true_f: float | None = None

    @property
    def shown(self) -> pd.DataFrame:
        """The rows to put before a reader: no correction, unless the pattern is significant."""
        return self.table if self.significant else self.table.iloc[:2]


class _Option(NamedTuple):
    name: str
    removals: Forecast
    reported: Forecast | None  # None where nothing says what share would be reported
    cause: Cause | None = None


def _as_reported(forecast: Forecast, fitted: Stock, reported: Stock) -> Forecast:
    """The fishery goes on reporting, at each age, the share that it did in the last year."""
    true, seen = fitted.catch[-1], reported.catch[-1]
    overall = seen.sum() / true.sum() if true.any() else 1.0
    return replace(
        forecast, weights=forecast.weights * np.divide(seen, true, np.full(len(true), overall), where=true > 0)
    )


def chance_limits(chance: ChanceTest | None) -> tuple[float, float]:
    """The ρ that a correction may leave: what chance gives or, with no test, the Hurtado-Ferro limits."""
    low, high = chance.limits if chance and chance.has_verdict else hurtado_ferro_limits(short_lived=False)
    return min(low, -NEGLIGIBLE_RHO), max(high, NEGLIGIBLE_RHO)


def removes_pattern(cause: Cause, chance: ChanceTest | None) -> bool:
    low, high = chance_limits(chance)
    return low <= cause.rho <= high


def _why_left_out(option: _Option, catch: float, base: float, rho: float, chance: ChanceTest | None) -> str:
    if option.reported is None:
        return "its catch is all removals, not reported catch"
    if not np.isfinite(catch):
        return "the fits that it needs failed"
    if option.cause and option.cause.at_limit:
        return "it is at the limit of the search"
    if option.cause and np.isnan(option.cause.rho):
        return "none of its peels converged"
    if option.cause and not removes_pattern(option.cause, chance):
        return f"it leaves a pattern (ρ = {signed(option.cause.rho, 2)})"
    if rho > 0 and catch > base:
        return "it raises the catch of a stock that is overestimated"
    if rho < 0 and catch < base:
        return "it lowers the catch of a stock that is underestimated"
    return ""


def _suggestion(corrections: list[float], adjusted: list[float], base: float) -> tuple[float, str]:
    """Of the rules that docs/diagnosis.md compares, this one erred least."""
    if len(corrections) == 1:
        return corrections[0], "the one correction that counts"
    if corrections:
        return float(np.exp(np.median(np.log(corrections)))), f"the median of {len(corrections)} corrections"
    if adjusted:
        return adjusted[0], "the ρ adjustment, as no correction counts"
    return base, "unchanged, as neither a correction nor the ρ adjustment counts"


def _regret(truths: dict[str, Forecast], catches: dict[str, float]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(
        {"if_this_is_true": name, **{option: truth.f_for(catch) for option, catch in catches.items()}}
        for name, truth in truths.items()
    )


def _trend_notes(trend: QTrend, recent: int) -> Iterator[str]:
    if trend.corrected()._overdrawn[-recent:].any():
        yield (
            "The q-trend correction leaves fewer fish at some age than were caught in the recent years. Their F "
            "was taken as 5, so its advice is not to be relied on."
        )
    if trend.counted[-1] and not trend.converged[-1]:
        yield "The q-trend correction's last window ended on a bound, so its advice is not to be relied on."
    first, last = trend.reference[0], trend.reference[1] + trend.length - 1
    yield (
        f"The q-trend correction uses windows of {trend.length} years, and takes the q of {first}–{last} as right. "
        "Its catch is all that the fishery could remove, so it must not be used as a quota."
    )


def _notes(result: Retrospective, trend: QTrend | None, recent: int) -> Iterator[str]:
    yield from result.problems[:1]
    if trend is not None:
        yield from _trend_notes(trend, recent)
    if result.stock.catch_weights is None and result.stock.weights is None:
        yield "There are no weights, so catches are in numbers."
    elif result.stock.catch_weights is None:
        yield "There are no catch weights, so stock weights stand in for them."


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
) -> Advice:
    """Forecast from the base run, its ρ adjustment and, if given, the q-trend correction and each repair.

    `reported` is the stock as read, if the one fitted has had its catch adjusted. The suggested catch departs from
    the base run's only if the test in `chance` is significant or, with no test, if ρ is outside the Hurtado-Ferro
    limits.
    """
    import pandas as pd

    stock, target = result.stock, target_of(result.full, target_f, recent)
    low, high = chance_limits(None)
    significant = chance.significant if chance else bool(result._size_rho < low or result._size_rho > high)

    def option(name: str, fit: Fit, divisor: Floats | float = 1.0, cause: Cause | None = None) -> _Option:
        forecast = Forecast.of(fit, recent, ahead, divisor)
        return _Option(name, forecast, _as_reported(forecast, fit.stock, reported or stock), cause)

    rho = result._rho_at_age(result.n) if rho_by_age else result._size_rho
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
        left_out[each.name] = "the pattern cannot be told from chance"
        if significant:
            left_out[each.name] = _why_left_out(each, catches[each.name], base, result._size_rho, chance)
    counted = [each for each in options[1:] if not left_out[each.name]]
    corrections = [catches[each.name] for each in counted if each.cause]
    adjusted = [catches[each.name] for each in counted if not each.cause]
    suggested, rule = _suggestion(corrections, adjusted, base) if significant else (base, "the base run's")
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
        require_same_stock(result, truth._stock, "truth")
        real = Forecast.of(Fit(stock._with(m=truth.m), truth.n, truth.f), recent, ahead)
        real = replace(real, weights=real.weights * truth._reported)
        table["true_f"], suggested_true_f = [real.f_for(catch) for catch in catches.values()], real.f_for(suggested)
    table["left_out"] = list(left_out.values())

    # A correction that does not count is neither a truth to fear nor an option to follow.
    readings = [options[0], *counted]
    truths = {each.name: each.reported for each in readings if each.reported and each.name != RHO_ADJUSTED}
    regret = _regret(truths, {SUGGESTED: suggested} | {each.name: catches[each.name] for each in readings})
    notes = list(_notes(result, trend if significant or chance is None else None, recent))
    if chance is None:
        notes.append("The pattern was not tested against chance, so the Hurtado-Ferro limits stand in for the test.")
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
        regret=regret,
        suggested_true_f=suggested_true_f,
    )
