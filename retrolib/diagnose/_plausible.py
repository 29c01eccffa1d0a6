"""Signs that a catch is implausible or unsafe, whatever the pattern."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from retrolib.bodies import point_names
from retrolib.diagnose.forecast import Forecast, Plan
from retrolib.diagnose.summary import total_catch
from retrolib.models import Fit
from retrolib.models.quantities import fbar_shares
from retrolib.retro.review import with_threshold
from retrolib.stock import Stock
from retrolib.wording.text import amount

LARGE_SHARE, LARGE_RISE = 0.5, 2.0  # of SSB, and on the last catch
POOR_LOG_SE, LOPSIDED = 1.0, 2.0  # of an age's survivors, and its part in Fbar over an even share


def last_catch(stock: Stock) -> tuple[int, float] | None:
    """The last year whose whole catch was reported, and that catch."""
    totals = total_catch(stock)
    known = np.flatnonzero(np.isfinite(totals))
    return (int(stock.years[known[-1]]), float(totals[known[-1]])) if len(known) else None


def _poorly_known_ages(fit: Fit) -> list[int]:
    """Those that make up much of the last Fbar, and are either far from the rest or very uncertain."""
    shares = fbar_shares(fit.stock, fit.n)[-1]
    parts = shares * fit.f[-1] / max(float(fit.fbar[-1]), 1e-300)
    errors = fit.standard_errors()
    is_uncertain = np.isin(fit.stock.ages, errors["age"][errors["log_se"] > POOR_LOG_SE]) & (parts > shares)
    return list(fit.stock.ages[is_uncertain | (parts > np.maximum(LOPSIDED * shares, 0.5))])


def warnings_on(catch: float, fit: Fit, forecast: Forecast, reported: Stock, plan: Plan) -> Iterator[str]:
    """The gravest first, and short enough for a slide. `forecast` is the reading that the catch comes from."""
    stock, f = fit.stock, min(forecast.f_for(catch), 5.0)
    limit, name = with_threshold(plan.points, plan.convention).b_lim, point_names(plan.convention)["b_lim"]
    name = f"the {name}" if " " in name else name
    if stock.size_measure == "ssb":
        if limit and fit.ssb[-1] < limit:
            yield f"SSB in {stock.last_year} is below {name} ({fit.ssb[-1] / limit:.0%} of it)."
        elif limit and forecast.size_after(f) < limit:
            yield f"SSB would end below {name}."
        if catch > LARGE_SHARE * forecast.size(0.0):
            yield f"The catch is {catch / forecast.size(0.0):.0%} of SSB."
    if (last := last_catch(reported)) and catch > LARGE_RISE * last[1] > 0:
        yield f"The catch is {amount(round(catch / last[1], 1))} times that of {last[0]}."
    if ages := _poorly_known_ages(fit):
        yield f"Fbar rests on age {ages[0]}, which is poorly estimated."
