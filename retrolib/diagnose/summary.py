"""The stock summary of an advice sheet, and where the stock stands after the ρ adjustment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from retrolib.diagnose.forecast import catch_weights
from retrolib.models import Fit
from retrolib.stock import Stock, Survey
from retrolib.types import Floats

if TYPE_CHECKING:
    import pandas as pd


def total_catch(stock: Stock) -> Floats:
    """By year, in weight if there are weights. A year with any age unknown is NaN, unless its fleets give totals."""
    totals = (stock.catch * catch_weights(stock)).sum(axis=1)
    stated = [seen.total for fleet in stock.fleets for seen in (fleet.landings, fleet.discards) if seen]
    return np.asarray(np.where(np.isnan(totals), np.sum(stated, axis=0), totals) if stated else totals)


def survey_trend(survey: Survey) -> Floats:
    """By year: the geometric mean over ages of each value relative to its own age's geometric mean.

    A plain sum would follow the youngest age alone, and would drop whenever an age is missing.
    """
    logs = np.ma.masked_invalid(np.log(survey.index))
    return np.asarray(np.exp((logs - logs.mean(axis=0)).mean(axis=1).filled(np.nan)))


def summary_table(fit: Fit, reported: Stock, level: float = 0.9) -> pd.DataFrame:
    """A row for each year, with the intervals of a model that has its own. The catch is that of `reported`."""
    import pandas as pd

    stock = fit.stock
    catch = pd.Series(total_catch(reported), reported.years).reindex(stock.years)
    table = {"year": stock.years, "catch": catch.to_numpy()}
    for quantity in ("recruits", "fbar", stock.size_measure):
        table[quantity] = fit.series(quantity)
        if (limits := fit.interval(quantity, level)) is not None:
            table[f"{quantity}_low"], table[f"{quantity}_high"] = limits
    return pd.DataFrame(table)


def at_age_table(stock: Stock, values: Floats) -> pd.DataFrame:
    import pandas as pd

    names = [f"age {age}" for age in stock.ages]
    if stock.plus_group:
        names[-1] += "+"
    return pd.DataFrame(values, pd.Index(stock.years, name="year"), names).reset_index()
