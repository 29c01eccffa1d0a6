"""From numbers and F at age to the series that assessors quote."""

from __future__ import annotations

import numpy as np

from retrolib.errors import InputError
from retrolib.stock import Stock
from retrolib.types import Floats
from retrolib.wording.names import NAMES
from retrolib.wording.text import spans


def fbar_columns(stock: Stock) -> slice:
    return slice(stock.fbar_ages[0] - int(stock.ages[0]), stock.fbar_ages[1] - int(stock.ages[0]) + 1)


def fbar_shares(stock: Stock, n: Floats) -> Floats:
    """The share that each age has in mean F."""
    by = {"none": np.ones(n.shape), "numbers": n, "biomass": n * (1 if stock.weights is None else stock.weights)}
    parts = by[stock.fbar_weighting] * ((stock.fbar_ages[0] <= stock.ages) & (stock.ages <= stock.fbar_ages[1]))
    return np.asarray(parts / parts.sum(axis=-1, keepdims=True).clip(1e-300))


def mean_selectivity(f: Floats) -> Floats:
    """Mean F at age, scaled to a maximum of 1."""
    mean = f.mean(axis=0)
    return np.asarray(mean / max(mean.max(), 1e-300))


def spawners_per_fish(stock: Stock, f: Floats, m: Floats | None = None) -> Floats:
    weights = stock.weights if stock.spawning_weights is None else stock.spawning_weights
    if weights is None or stock.maturity is None:
        return np.full(f.shape, np.nan)
    before = stock.f_before_spawning * f + stock.m_before_spawning * (stock.m if m is None else m)
    return np.asarray(weights * stock.maturity * np.exp(-before))


def series(
    name: str, stock: Stock, n: Floats, f: Floats, selectivity: Floats | None = None, m: Floats | None = None
) -> Floats:
    """One quantity by year, NaN where the data cannot give it. `n` and `f` may have a leading axis of peels."""
    weights = np.nan if stock.weights is None else stock.weights
    match name:
        case "ssb":
            return np.asarray((n * spawners_per_fish(stock, f, m)).sum(axis=-1))
        case "biomass":
            return np.asarray((n * weights).sum(axis=-1))
        case "exploitable":
            selectivity = mean_selectivity(f if f.ndim == 2 else f[0]) if selectivity is None else selectivity
            return np.asarray((n * weights * selectivity).sum(axis=-1))
        case "numbers":
            return np.asarray(n.sum(axis=-1))
        case "fbar":
            if stock.fbar_weighting == "none":
                return np.asarray(f[..., fbar_columns(stock)].mean(axis=-1))
            return np.asarray((f * fbar_shares(stock, n)).sum(axis=-1))
        case "recruits":
            return n[..., 0]
    raise InputError(f"There is no quantity {name!r}. Choose from {', '.join(NAMES)}.")


def unit(name: str, stock: Stock) -> str:
    if name == "fbar":
        return "per year"
    return stock.number_unit if name in ("numbers", "recruits") else stock.biomass_unit


def baranov_catch(n: Floats, f: Floats, m: Floats) -> Floats:
    z = np.maximum(f + m, 1e-300)
    return np.asarray(n * f / z * -np.expm1(-z))


def f_from_catch(catch: Floats, n: Floats, m: Floats) -> Floats:
    """The F that takes `catch` from `n` by the exact catch equation. NaN where no F could."""
    share = catch / np.where(n > 0, n, np.nan)
    share = np.where(share < 1, share, np.nan)
    f = -np.log1p(-share)
    # The share caught is concave in F, so Newton's method climbs to the root from this underestimate.
    for _ in range(60):
        z = np.maximum(f + m, 1e-12)
        dead = -np.expm1(-z)
        step = (share - f / z * dead) / (np.maximum(z - f, 0) / z**2 * dead + np.maximum(f, 1e-12) / z * (1 - dead))
        f = f + step
        if not (np.abs(step) > 1e-12).any():
            break
    return np.asarray(f)


def title_of(quantity: str, stock: Stock | None = None) -> str:
    """For a heading or an axis. Fbar names its ages, if they are known."""
    if quantity == "fbar" and stock is not None:
        return f"Fbar ({spans(range(stock.fbar_ages[0], stock.fbar_ages[1] + 1))})"
    name = NAMES.get(quantity, quantity)
    return name[:1].upper() + name[1:] if quantity in NAMES else name
