"""The 15 retrospective and 15 bias indices of Vázquez and Mandado (2010).

The arithmetic takes any leading axes, so that a study works through a whole batch of cases at once.
"""

from __future__ import annotations

import numpy as np

from retrolib.errors import require
from retrolib.models.quantities import mean_selectivity, series
from retrolib.retro.peel import Retrospective
from retrolib.retro.rho import mean_of_known
from retrolib.simulate import Truth
from retrolib.stock import Stock
from retrolib.types import Flags, Floats

STATISTICS = ("ρ", "σ", "π", "σSSB", "σFB")
RETROSPECTIVE = tuple(f"{statistic}{source}" for statistic in STATISTICS for source in (1, 2, 3))
BIAS = tuple(f"{name}*" for name in RETROSPECTIVE)
YEARS = 15
BIAS_YEARS = (1, 5, YEARS)


def require_same_stock(result: Retrospective, other: Stock, what: str) -> None:
    """Tables are lined up from their last row, so another stock's would give numbers and no error."""
    require(
        np.array_equal(other.years, result.years) and np.array_equal(other.ages, result.stock.ages),
        f"The {what} covers other years or ages than the retrospective. Compute both from one stock.",
    )


def meaning(index: str) -> str:
    """One of the 30 indices, in words."""
    name = index.rstrip("*")
    what = {
        "ρ": "the mean relative difference in N at age",
        "σ": "the root mean square relative difference in N at age",
        "π": "the root mean square log ratio of N at age",
        "σSSB": "the root mean square relative difference in SSB",
        "σFB": "the root mean square relative difference in exploitable biomass",
    }[name[:-1]]
    peels = (
        "each peel's last year and the peel before",
        "each peel's last year and the full run",
        "peels and full run",
    )
    years = ("in the last year", "over 5 years", "over 15 years")
    source = int(name[-1]) - 1
    return f"{what}, between " + (peels[source] if name == index else f"the full run and the truth {years[source]}")


def compared_years(stock: Stock, peels: int) -> Stock:
    """The end of the stock, back to the first year that any index reads."""
    return stock.window(max(stock.last_year - max(YEARS - 1, peels), int(stock.years[0])), stock.last_year)


def with_totals(
    stock: Stock, n: Floats, f: Floats, selectivity: Floats, oldest_age: bool, m: Floats | None = None
) -> Floats:
    """What the indices compare: N at age, then SSB and exploitable biomass as if they were two more ages."""
    totals = [series(name, stock, n, f, selectivity, m) for name in ("ssb", "exploitable")]
    return np.concatenate([n if oldest_age else n[..., :-1], np.stack(totals, axis=-1)], axis=-1)


def _within_years(estimate: Floats, reference: Floats) -> Floats:
    """The five statistics of each year, on the last axis. The two of biomass are still squared."""
    ratio = np.where((estimate > 0) & (reference > 0), estimate, np.nan) / reference
    error = ratio - 1
    by_age = [error[..., :-2], error[..., :-2] ** 2, np.log(ratio[..., :-2]) ** 2]
    rho, sigma, pi = (mean_of_known(values, -1) for values in by_age)
    return np.stack([rho, np.sqrt(sigma), np.sqrt(pi), error[..., -2] ** 2, error[..., -1] ** 2], axis=-1)


def _named_order(by_source: list[Floats]) -> Floats:
    table = np.stack(by_source, axis=-1)
    table[..., 3:, :] = np.sqrt(table[..., 3:, :])
    return table.reshape(*table.shape[:-2], 15)


def retrospective_values(peels: Floats) -> Floats:
    """From (…, peel, year, age) to the 15 indices. A peel that is all NaN is left out."""
    p = np.arange(1, peels.shape[-3])
    last = peels.shape[-2] - 1 - p
    against_full = _within_years(peels[..., 1:, :, :], peels[..., :1, :, :])
    against_previous = _within_years(peels[..., p, last, :], peels[..., p - 1, last, :])
    by_peel = [against_previous, against_full[..., p - 1, last, :], mean_of_known(against_full[..., -YEARS:, :], -2)]
    return _named_order([mean_of_known(values, -2) for values in by_peel])


def bias_values(full: Floats, truth: Floats) -> Floats:
    """From (…, year, age) to the 15 bias indices."""
    by_year = _within_years(full, truth)
    return _named_order([mean_of_known(by_year[..., -years:, :], -2) for years in BIAS_YEARS])


def of_peels(result: Retrospective, counted: Flags, truth: Truth | None, oldest_age: bool) -> dict[str, float]:
    """The indices over the peels that are `counted`. Nothing counts without the full run."""
    if truth is not None:
        require_same_stock(result, truth.stock, "truth")
    stock = compared_years(result.stock, result.peels)
    rows = slice(-len(stock.years), None)
    selectivity = mean_selectivity(result.f[0]) if truth is None else truth.selectivity
    peels = with_totals(stock, result.n[:, rows], result.f[:, rows], selectivity, oldest_age)
    peels[~(counted & counted[0])] = np.nan
    values = dict(zip(RETROSPECTIVE, retrospective_values(peels).tolist(), strict=True))
    if truth is not None:
        biology = compared_years(truth.stock, result.peels)
        true = with_totals(biology, truth.n[rows], truth.f[rows], selectivity, oldest_age, truth.m[rows])
        values |= dict(zip(BIAS, bias_values(peels[0], true).tolist(), strict=True))
    return values


def indices(result: Retrospective, truth: Truth | None = None, *, oldest_age: bool = True) -> dict[str, float]:
    """Measure the size of the revisions by the indices of Vázquez and Mandado (2010).

    A name is a statistic and a source, such as "σ1". Of the numbers at age, ρ is the mean relative difference, σ its
    root mean square, and π the root mean square log ratio. σSSB and σFB are the root mean square relative differences
    in SSB and in exploitable biomass. Source 1 sets each peel's last year against the run with one more year, 2 sets it
    against the full run, and 3 sets all its years among the last 15 against the full run.

    Parameters
    ----------
    result : Retrospective
        The retrospective, from `retrolib.retrospective`.
    truth : Truth, optional
        The truth of a simulated stock. It adds the bias indices, such as "σ1*", which set the full run against the
        truth over the last 1, 5 and 15 years.
    oldest_age : bool, default True
        If false, ρ, σ and π leave out the last age, which is a plus group or has its F set by a rule.

    Returns
    -------
    dict[str, float]
        The 15 indices by name, or 30 with the truth. Only the peels that converged count.
    """
    return of_peels(result, result.converged, truth, oldest_age)
