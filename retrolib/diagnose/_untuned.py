"""Survey catchability against a cohort analysis that no survey has tuned (after Evans 1996)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from retrolib.errors import require
from retrolib.grid import tuning
from retrolib.models import Fit
from retrolib.models.quantities import fbar_columns
from retrolib.models.tuning import dropped
from retrolib.stock import Stock
from retrolib.types import Floats

if TYPE_CHECKING:
    import pandas as pd

# Pope (1972): past this cumulative F, the terminal guess hardly matters.
CONVERGED_F = 2.0
# The most that halving or doubling the trial F may move a converged ln N.
CONVERGED_SHIFT = 0.15
REFERENCE_YEARS = 5


def cohort_analysis(stock: Stock, terminal_f: float) -> Fit:
    """Pope's recursion from a trial mean F in the last year. The oldest F follows the age before it."""
    catch = np.maximum(stock.catch, 1e-3 * stock.catch[stock.catch > 0].min())
    top, half = len(stock.ages) - 1 - stock.plus_group, np.exp(stock.m / 2)
    n, f = np.zeros((2, *catch.shape))
    selectivity: Floats = np.ones(len(stock.ages))
    # The last year's selectivity comes from the years before it, which depend on it in turn.
    for _ in range(8):
        f[-1] = terminal_f * selectivity
        n[-1] = catch[-1] * half[-1] / -np.expm1(-f[-1])
        for y in range(len(n) - 2, -1, -1):
            n[y, :top] = (n[y + 1, 1 : top + 1] * half[y, :top] + catch[y, :top]) * half[y, :top]
            f[y, :top] = np.log(n[y, :top] / n[y + 1, 1 : top + 1]) - stock.m[y, :top]
            f[y, top:] = max(f[y, top - 1], 1e-3)
            n[y, top:] = catch[y, top:] * half[y, top:] / -np.expm1(-f[y, top:])
        recent = f[-6:-1].mean(axis=0)
        selectivity = np.clip(recent / max(recent[fbar_columns(stock)].mean(), 1e-9), 1e-6, 3)
    return Fit(stock, n, f)


def untuned_q(stock: Stock, terminal_f: float = 0.5, reference: tuple[int, int] | None = None) -> pd.DataFrame:
    """Divide each index by the numbers of a cohort analysis that no survey has tuned (after Evans 1996).

    Parameters
    ----------
    stock : Stock
        The data to assess.
    terminal_f : float, default 0.5
        The trial mean F of the last year, above 0 and at most 5.
    reference : (int, int), optional
        The first and last year that q is relative to. By default they are each series' first five years.

    Returns
    -------
    DataFrame
        A row for each `survey`, `year` and `age`, with its `relative_q`. `converged` is false where that still depends
        on the trial F.
    """
    require(0 < terminal_f <= 5, "The trial terminal F must be above 0 and at most 5.")
    fit = cohort_analysis(stock, terminal_f)
    to_come, unfinished = fit.f.copy(), np.zeros(fit.f.shape, bool)
    unfinished[-1] = True
    for y in range(len(to_come) - 2, -1, -1):
        to_come[y, :-1] += to_come[y + 1, 1:]
        unfinished[y, :-1] = unfinished[y + 1, 1:]
    converged = ~unfinished | (to_come >= CONVERGED_F)
    # A finished cohort takes its last F from the next one, so the trial F can reach it too.
    for factor in (0.5, 2.0):
        converged &= np.abs(np.log(cohort_analysis(stock, factor * terminal_f).n / fit.n)) < CONVERGED_SHIFT

    table = fit.survey_fit.table()
    series = table.groupby(["survey", "age"], dropna=False, sort=False)
    log_q = np.log(table["q"]) + table["residual"]
    usable = ~dropped(tuning(stock))[np.isfinite(fit.survey_fit.residuals)]
    early = table.assign(usable=usable).groupby(series.ngroup())["usable"].cumsum() <= REFERENCE_YEARS
    inside = usable & (table["year"].between(*reference) if reference else early)
    require(inside.any(), "No survey has an observation in the reference years. Choose years that one covers.")
    table["relative_q"] = np.exp(log_q - log_q.where(inside).groupby(series.ngroup()).transform("mean"))
    ages = table["age"].fillna(stock.fbar_ages[0]).to_numpy(int)
    table["converged"] = converged[table["year"].to_numpy() - stock.years[0], ages - stock.ages[0]]
    return table[["survey", "year", "age", "relative_q", "converged"]]
