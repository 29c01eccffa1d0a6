"""The years of a stock that a model can use. A VPA needs a whole catch, and a state-space model does not."""

from __future__ import annotations

import numpy as np

from retrolib.errors import require
from retrolib.models.model import traits_of
from retrolib.stock import Stock, altered, survey_lags, with_year_added
from retrolib.wording.text import count, spans

LEAST_YEARS_AFTER_GAP = 10  # fewer leave the peels too short to converge


def usable(stock: Stock, model: object) -> Stock:
    traits = traits_of(model)
    if not traits.accepts_catch_gaps:
        return without_gaps(stock)
    return with_survey_year(stock) if traits.survey_year and stock.survey_rule == "fleet" else stock


def without_gaps(stock: Stock) -> Stock:
    """From the year after the last gap in the catch, to the last year that has a catch."""
    if not len(stock.catch_gaps):
        return stock
    last = int(stock.years[np.isfinite(stock.catch).any(axis=1)][-1])
    gaps = stock.catch_gaps[stock.catch_gaps <= last]
    first = int(gaps[-1]) + 1 if len(gaps) else int(stock.years[0])
    require(
        not len(gaps) or last - first + 1 >= LEAST_YEARS_AFTER_GAP,
        f"The catch is missing in {spans(gaps)} at age {spans(missing_ages(stock, last))}. A VPA must start after the "
        f"last gap, which leaves {count(last - first + 1, 'year')}, and it needs {LEAST_YEARS_AFTER_GAP}. Fill the "
        "catch in if it is known, choose other years, or use the state-space model.",
    )
    # This is no peel, so the surveys keep their later years.
    surveys = tuple(survey.window(first, last + 1) for survey in stock.surveys)
    return altered(altered(stock, ends_with_surveys=False).window(first, last), surveys=surveys)


def missing_ages(stock: Stock, last: int) -> list[int]:
    return list(stock.ages[np.isnan(stock.catch[stock.years <= last]).any(axis=0)])


def with_survey_year(stock: Stock) -> Stock:
    """A survey one year past the catch adds a year, whose catch is not known."""
    year = stock.last_year + 1
    ahead = any(lag > 0 and year in survey.years for survey, lag in zip(stock.surveys, survey_lags(stock), strict=True))
    return with_year_added(stock) if ahead and not stock.ends_with_surveys else stock
