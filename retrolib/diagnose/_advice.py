"""What a retrospective pattern does to catch advice."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from retrolib._types import Floats
from retrolib.diagnose._causes import CAUSE_NAMES, Causes
from retrolib.diagnose._forecast import MOST_F, RECENT_YEARS, Forecast, catch_unit, catch_weights
from retrolib.diagnose._windows import QTrend
from retrolib.errors import require
from retrolib.models import Fit
from retrolib.retro import Peels, Retrospective
from retrolib.retro._indices import require_same_stock
from retrolib.simulate import Truth
from retrolib.stock import Stock

if TYPE_CHECKING:
    import pandas as pd

BASE, RHO_ADJUSTED, Q_TREND = "Base run", "ρ adjustment", "q-trend correction"
NO_SUBSTITUTE = "This shows what a pattern does to advice. It is no substitute for the stock's official forecast."


def target_of(fit: Fit, target_f: float | None, recent: int = RECENT_YEARS) -> float:
    require(fit.converged, f"There is no advice from a fit that is {fit.status}: {fit.reason}.")
    target = Forecast.of(fit, recent).f01 if target_f is None else target_f
    require(not np.isnan(target), "This selectivity, M and weights give no F0.1 below an F of 5. Give a target F.")
    require(0 < target <= MOST_F, f"The target F must be above 0 and at most {MOST_F:g}.")
    return target


def tac_retrospective(result: Retrospective, trend: QTrend | None = None, target_f: float | None = None) -> Peels:
    """Mohn's TAC: a target F (by default F0.1) times exploitable biomass, with the selectivity held fixed.

    The quantities are "tac", "status_quo" (each peel's own F in place of the target) and, given a q trend,
    "tac_corrected".
    """
    stock, target = result.stock, target_of(result.full, target_f)
    per_fish = catch_weights(stock) * Forecast.of(result.full).selectivity
    exploitable = np.where(result.converged[:, None], (result.n * per_fish).sum(axis=-1), np.nan)
    values = {"tac": target * exploitable, "status_quo": result.values("fbar") * exploitable}
    if trend is not None:
        require_same_stock(result, trend.stock, "q trend")
        values["tac_corrected"] = table = np.full(exploitable.shape, np.nan)
        for p in range(len(table)):
            n = trend.corrected(p).n
            table[p, : len(n)] = target * (n * per_fish[: len(n)]).sum(axis=1)
    return Peels(stock.years, values, name=stock.name)


@dataclass(frozen=True, eq=False)
class Advice:
    """The catch in `year` at the mean F `target_f`, with a row in `table` for each reading of the stock.

    `catch` is all removals, and `reported` the part that would be reported. `own_f01` and `catch_at_own_f01`
    use that row's F0.1. For a simulated stock, `true_f` is the F that the reported catch would really cause.
    """

    year: int
    target_f: float
    unit: str
    table: pd.DataFrame
    notes: tuple[str, ...]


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
) -> Advice:
    """Forecast from the base run, its ρ adjustment and, if given, the q-trend correction and each repair.

    `reported` is the stock as read, if the one fitted has had its catch adjusted.
    """
    import pandas as pd

    stock, base, target = result.stock, result.full, target_of(result.full, target_f, recent)
    options: dict[str, tuple[Fit, Floats | float]] = {BASE: (base, 1.0)}
    options[RHO_ADJUSTED] = (base, 1 + (result._rho_at_age(result.n) if rho_by_age else result._size_rho))
    notes = []
    if not result.converged.all():
        notes.append(result.problems[0])
    if trend is not None:
        require_same_stock(result, trend.stock, "q trend")
        corrected = trend.corrected()
        if corrected._overdrawn[-recent:].any():
            notes.append(
                "The q-trend correction leaves fewer fish at some age than were caught in the recent years. Their F "
                "was taken as 5, so its advice is not to be relied on."
            )
        if trend.counted[-1] and not trend.converged[-1]:
            notes.append("The q-trend correction's last window ended on a bound, so its advice is not to be relied on.")
        first, last = trend.reference[0], trend.reference[1] + trend.length - 1
        notes.append(
            f"The q-trend correction uses windows of {trend.length} years, and takes the q of {first}–{last} as right. "
            "Its catch is all that the fishery could remove. If some catch goes unreported, a quota of that size is "
            "too high."
        )
        options[Q_TREND] = (Fit(stock, corrected.n, corrected._usable_f), 1.0)
    for cause in causes.candidates.values() if causes else ():
        require_same_stock(result, cause.result.stock, "search for causes")
        name = CAUSE_NAMES[cause.step.target].lower()
        options[f"Repair: {name}"] = (cause.result.full, 1.0)
        if cause.at_limit:
            notes.append(f"The repair of {name} is at the limit of the search: no step of that kind fits well.")

    real = None
    if truth is not None:
        require_same_stock(result, truth._stock, "truth")
        real = Forecast.of(Fit(stock._with(m=truth.m), truth.n, truth.f), recent, ahead)
        # The fishery goes on reporting the share that it did in the last year.
        real = replace(real, weights=real.weights * truth._reported)
    rows = []
    for name, (fit, divisor) in options.items():
        forecast = Forecast.of(fit, recent, ahead, divisor)
        catch, own = forecast.catch(target), forecast.f01
        landed = catch * (reported or stock).catch[-1].sum() / max(fit.stock.catch[-1].sum(), 1e-300)
        landed = landed if stock.catch[-1].any() else catch
        row = {"option": name, "catch": catch, "reported": landed, "own_f01": own}
        row["catch_at_own_f01"] = forecast.catch(own)
        rows.append(row | ({} if real is None else {"true_f": real.f_for(landed)}))
    if stock.catch_weights is None:
        notes.append(
            "There are no weights, so catches are in numbers."
            if stock.weights is None
            else "There are no catch weights, so stock weights stand in for them."
        )
    table = pd.DataFrame(rows)
    if missing := table["option"][table["catch"].isna()].tolist():
        notes.append(f"No advice could be computed under: {', '.join(missing)}. The fits that it needs failed.")
    return Advice(stock.last_year + ahead, target, catch_unit(stock), table, tuple(notes))
