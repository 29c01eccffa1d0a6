"""Before any fit: do the surveys follow year classes, and do they agree with each other?"""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from retrolib.diagnose.statistics import correlation
from retrolib.grid import tuning
from retrolib.stock import Stock
from retrolib.types import Floats

if TYPE_CHECKING:
    import pandas as pd

LEAST_PAIRS = 5


def cohort_consistency(stock: Stock) -> pd.DataFrame:
    """Check, before any fit, whether the data follow year classes and agree with each other.

    Within the catch or a survey, an age is compared with the next age one year later. Between two surveys, it is
    compared with the same age in the same year.

    Parameters
    ----------
    stock : Stock
        The data to check.

    Returns
    -------
    DataFrame
        A row for each `kind` ("within" or "between"), `series` and `age` that has at least 5 pairs, with the
        correlation `r` of the log values and the number of `years`.
    """
    import pandas as pd

    logs = [(s.name, log) for s, log in zip(stock.surveys, tuning(stock).log_index, strict=True) if s.kind == "age"]
    catch = ("the catch", np.log(np.where(stock.catch > 0, stock.catch, np.nan)))
    true_ages = len(stock.ages) - stock.plus_group
    pairs: list[tuple[str, str, Floats, Floats]] = [
        ("within", name, log[:-1, : true_ages - 1], log[1:, 1:true_ages]) for name, log in (catch, *logs)
    ]
    pairs += [("between", f"{a} and {b}", x, y) for (a, x), (b, y) in combinations(logs, 2)]
    rows = [
        (kind, name, age, correlation(x, y), n)
        for kind, name, first, second in pairs
        for age, x, y in zip(stock.ages, first.T, second.T, strict=False)
        if (n := int(np.isfinite(x + y).sum())) >= LEAST_PAIRS
    ]
    return pd.DataFrame(rows, columns=["kind", "series", "age", "r", "years"])
