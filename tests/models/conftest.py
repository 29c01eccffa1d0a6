"""A small simulator and plain, slow versions of both models, which share no code with the library."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq

from retrolib import Stock, Survey


def alive(z, timing):
    start, end = (timing, timing) if np.isscalar(timing) else timing
    if start == end:
        return np.exp(-start * z)
    return (np.exp(-start * z) - np.exp(-end * z)) / ((end - start) * z)


def _simulate(
    *,
    equation="pope",
    plus=False,
    ratio=1.0,
    noise=0.0,
    seed=1,
    years=18,
    flat_m=False,
    steady=0,
    surveys=({}, {}),
    **settings,
):
    """Ages 1 to 8 from 2000 on, with F flat from age 4 and `ratio` times that at age 8.

    Each of `surveys` may give `ages`, `first` and `last` years, a `step` in q as (year, factor), and Survey's keywords.
    """
    rng, ages = np.random.default_rng(seed), np.arange(1, 9)
    f = rng.uniform(0.3, 0.7, (years + 1, 1)) * [0.1, 0.35, 0.7, 1, 1, 1, 1, ratio]
    m = rng.uniform(0.9, 1.1, (years + 1, 1)) * (np.full(8, 0.2) if flat_m else np.linspace(0.4, 0.15, 8))
    weights = rng.uniform(0.9, 1.1, f.shape) * ages**1.5
    maturity = np.array([0, 0.2, 0.6, 1, 1, 1, 1, 1])
    for table in (f, m, weights):  # the year past the catch, and `steady` years before it, repeat the one before
        table[-1 - steady :] = table[-2 - steady]
    z, n = f + m, np.empty(f.shape)
    n[0], n[:, 0] = 1e4 * 0.55 ** np.arange(8), 1e4 * rng.lognormal(0, 0.5, years + 1)
    for y in range(years):
        left = n[y] * np.exp(-z[y])
        n[y + 1, 1:] = left[:-1]
        n[y + 1, -1] += left[-1] * plus
    catch = n * f / z * (1 - np.exp(-z)) if equation == "baranov" else n * np.exp(-m / 2) * (1 - np.exp(-f))
    built = []
    for i, given in enumerate(surveys):
        options = {"timing": (0.25, (0.5, 0.9))[i % 2], **given}
        seen = np.array(options.pop("ages", ages))
        when = np.arange(options.pop("first", 2002), options.pop("last", 1999 + years) + 1)
        onset, factor = options.pop("step", (0, 1.0))
        kind = options.get("kind", "age")
        per_fish = {"biomass": weights, "ssb": weights * maturity}.get(kind, 1.0)
        index = (n * per_fish * alive(z, options["timing"]))[when - 2000][:, seen - 1]
        index = index * 0.01 * seen if kind == "age" else 0.02 * index.sum(axis=1, keepdims=True)
        index *= np.where(when >= onset, factor, 1.0)[:, None] * rng.lognormal(0, noise, index.shape)
        if options.get("weight") == "random":
            options["weight"] = rng.choice([0, 0.3, 1, 1, 2.5], index.shape)
        built.append(Survey(f"s{i}", when, seen, index, **options))
    stock = Stock(
        years=range(2000, 2000 + years),
        ages=ages,
        catch=catch[:-1] * rng.lognormal(0, noise / 3, (years, 8)),
        m=m[:-1],
        weights=weights[:-1],
        maturity=maturity,
        surveys=built,
        plus_group=plus,
        **settings,
    )
    return SimpleNamespace(stock=stock, n=n[:-1], f=f[:-1], next_year=n[-1])


@pytest.fixture(scope="session")
def simulate():
    return _simulate


def _rebuild(stock, **changes):
    public = [name for name in stock.__dataclass_fields__ if not name.startswith("_")]
    return Stock(**{name: getattr(stock, name) for name in public} | changes)


@pytest.fixture(scope="session")
def rebuild():
    """A stock with some of its fields changed."""
    return _rebuild


def _root(function):
    return math.exp(brentq(lambda x: function(math.exp(x)), -40, 4, xtol=1e-14))


def _plain_adapt(stock, model, survivors):
    """N, F and the weighted residuals, given the survivors of each estimated {(year, age) position}."""
    stand_in = model.zero_catch or 1e-7 * stock.catch.sum(axis=1, keepdims=True)
    c, m = np.where(stock.catch > 0, stock.catch, stand_in), stock.m
    last, oldest = len(c) - 1, c.shape[1] - 1
    exact, method = model.catch_equation == "baranov", model.plus_group_method if stock.plus_group else None
    apart = method in ("unlinked", "forward")
    top = oldest - apart
    n, f = np.full((2, *c.shape), np.nan)

    def fished(y, a, value):
        z = value + m[y, a]
        share = value / z * -math.expm1(-z) if exact else math.exp(-m[y, a] / 2) * -math.expm1(-value)
        n[y, a], f[y, a] = c[y, a] / share, value
        return n[y, a] * math.exp(-z)

    def survived(y, a, after):
        fished(y, a, _root(lambda value: fished(y, a, value) - after))
        if y < last and f[y, a] < model.min_f:
            n[y, a], f[y, a] = after * math.exp(model.min_f + m[y, a]), model.min_f

    for y in range(last, -1, -1):
        ratio = dict(model.oldest_f_ratio_by_year).get(stock.years[y], model.oldest_f_ratio)
        for a in range(top + 1):
            if (y, a) in survivors:
                survived(y, a, survivors[y, a])
            elif y < last and a < top - (method == "linked"):
                survived(y, a, n[y + 1, a + 1])
        if y == last and model.partial_recruitment:
            share = model.partial_recruitment
            full = np.mean([f[y, a] for a in range(top + 1) if (y, a) in survivors and share[a] == 1])
            for a in range(top + (apart and not model.oldest_f_rule_in_last_year)):
                if (y, a) not in survivors:
                    fished(y, a, share[a] * full)
        if method == "linked" and y < last and exact:
            value = _root(lambda v, y=y, r=ratio: fished(y, top - 1, v) + fished(y, top, r * v) - n[y + 1, top])
            fished(y, top - 1, value), fished(y, top, ratio * value)
        elif method == "linked" and y < last:
            young, old = np.maximum(c[y, -2:], model.zero_catch or 0)
            w = young / (young + old / ratio)
            n[y, -2:] = np.array([w, 1 - w]) * n[y + 1, top] * np.exp(m[y, -2:]) + c[y, -2:] * np.exp(m[y, -2:] / 2)
            f[y, -2:] = -math.log1p(-c[y, -2] * math.exp(m[y, -2] / 2) / n[y, -2]) * np.array([1, ratio])
        elif np.isnan(f[y, top]):
            end = top if model.oldest_f_last_age is None else model.oldest_f_last_age - stock.ages[0] + 1
            row = y, slice(end - model.oldest_f_ages, end)
            mean = f[row].mean()
            if model.oldest_f_rule == "heincke":
                mean = math.log((n[row] * np.exp(-m[row])).sum() / (n[row] * np.exp(-f[row] - m[row])).sum())
            fished(y, top, mean * (1 if apart else ratio))
        if apart:
            fished(y, oldest, ratio * f[y, top])
    for y in range(last if method == "forward" else 0):
        joined = (n[y] * np.exp(-f[y] - m[y]))[-2:].sum()

        def excess(value, y=y, joined=joined):
            fished(y + 1, oldest, value)
            return n[y + 1, oldest] - joined

        f[y + 1, oldest] = model.max_f if excess(model.max_f) > 0 else _root(excess)
        n[y + 1, oldest] = joined

    left = n[-1] * np.exp(-f[-1] - m[-1])
    ahead = np.array([survivors.get((last + 1, 0), np.nan), *left[:-2], left[-2] + left[-1] * stock.plus_group])
    residuals = []
    for survey in stock.surveys:
        rows, columns = survey.years - stock.years[0], survey.ages - stock.ages[0]
        kept = (rows >= 0) & (rows <= last + model.use_next_year_survey)
        rows, same = rows[kept], np.minimum(rows[kept], last)
        seen = (np.vstack([n, ahead])[rows] * alive((f + m)[same], survey.timing))[:, columns]
        if survey.kind != "age":
            per_fish = {"numbers": np.ones(c.shape), "biomass": stock.weights, "ssb": stock.weights * stock.maturity}
            part = per_fish[survey.kind][same][:, columns]
            seen = np.where(part > 0, seen * part, 0).sum(axis=1, keepdims=True)
            if columns[0] == 0 and part[-1, 0] > 0:
                seen[rows > last] = np.nan  # a total cannot estimate next year's recruits
        period = np.searchsorted(survey.splits, survey.years[kept], side="right")
        for error, weight in zip(np.log(survey.index[kept] / seen).T, survey.weight[kept].T, strict=True):
            for each in np.unique(period):
                if (used := (period == each) & np.isfinite(error) & (weight > 0)).any():
                    residuals.extend(
                        weight[used] ** 0.5 * (error[used] - np.average(error[used], weights=weight[used]))
                    )
    return n, f, np.array(residuals)


@pytest.fixture(scope="session")
def plain_adapt():
    return _plain_adapt


def _plain_xsa(stock, model, rounds=3000):
    """N and F by FLXSA's iteration, undamped, or None if it does not settle. For F shrinkage on, and no splits."""
    top = len(stock.ages) - 1 - stock.plus_group
    c, m, last = stock.catch[:, : top + 1], stock.m[:, : top + 1], len(stock.years) - 1
    plateau = min(max(model.q_plateau_age - stock.ages[0], 0), top)
    power_age = -1 if model.power_model_age is None else model.power_model_age - stock.ages[0]
    back, reach, p = last - np.arange(last + 1), model.taper_years, model.taper_power
    taper = np.array([1.0 if reach is None else (1 - (d / reach) ** p) ** p if d < reach else 0.0 for d in back])
    ends = [(y, top) for y in range(last)] + [(last, a) for a in range(top, -1, -1)]
    s, frozen = np.array([max(1.0, c[cell]) for cell in ends]), {}
    for k in range(1, rounds + 1):
        n, f, sum_f, sum_z = np.zeros((4, *c.shape))
        for (y, a), after in zip(ends, s, strict=True):
            fishing = dying = 0.0
            while y >= 0 and a >= 0:
                n[y, a] = after * math.exp(m[y, a]) + c[y, a] * math.exp(m[y, a] / 2)
                f[y, a] = math.log(n[y, a] / after) - m[y, a] if after and c[y, a] else 0.0
                if model.catch_equation == "baranov" and f[y, a]:
                    share, natural = c[y, a] / after, m[y, a]
                    f[y, a] = _root(lambda v, s=share, d=natural: math.expm1(v + d) * v / (v + d) - s)
                    n[y, a] = after * math.exp(f[y, a] + m[y, a])
                fishing, dying = fishing + f[y, a], dying + f[y, a] + m[y, a]
                sum_f[y, a], sum_z[y, a], after, y, a = fishing, dying, n[y, a], y - 1, a - 1
        total, weighted = np.zeros((2, len(ends)))
        for survey in stock.surveys:
            start, end = survey.timing
            season = (start, end + 1e-5 * (start == end > 0))
            log_q = {}
            for index, a in zip(survey.index.T, survey.ages - stock.ages[0], strict=True):
                y = survey.years - stock.years[0]
                used = np.isfinite(index) & (y >= 0) & (y <= last)
                y, w = y[used], taper[y[used]]
                if a > top or w.sum() <= 1 or (a > plateau and plateau not in log_q):
                    continue
                u, x, whole = np.log(index[used] / alive(f[y, a] + m[y, a], season)), np.log(n[y, a]), w.sum()
                log_q[a] = np.average(u - x, weights=w)
                guess = u - log_q[min(a, plateau)]
                se = np.full(len(y), math.sqrt(w @ (guess - x) ** 2 / (whole - 1) * (1 + 1 / whole)))
                if a <= power_age and k <= 5:
                    frozen[survey.name, a] = guess, se
                elif a <= power_age:
                    guess, se = frozen[survey.name, a]
                    if (w > 0).sum() >= 5:
                        slope, intercept = np.polyfit(x, u, 1, w=w**0.5)
                        guess = np.minimum((u - intercept) / slope, 30)
                    if whole > 2:
                        spread = (u - np.average(u, weights=w)) ** 2
                        se = np.sqrt(w @ (guess - x) ** 2 / (whole - 2) * (1 + 1 / whole + spread / (w @ spread)))
                    se = np.where(guess >= 30, 99.99, se)
                weight = w / (np.maximum(se, model.min_se) ** 2 * np.exp(sum_f[y, a]))
                total[y - a + top] += weight
                weighted[y - a + top] += weight * (guess - sum_z[y, a])
        for i, (y, a) in enumerate(ends):
            near = f[max(y - model.f_shrinkage_years, 0) : y, a]
            if a == top:
                near = f[y, max(a - model.f_shrinkage_ages, 0) : a] * (y < last or model.f_shrinkage_years > 0)
            if model.f_shrinkage_se and near.any() and c[y, a]:
                mean = near[near > 0].mean()
                z = mean + m[y, a]
                total[i] += model.f_shrinkage_se**-2
                weighted[i] += model.f_shrinkage_se**-2 * math.log(c[y, a] * z / (mean * math.expm1(z)))
            if model.population_shrinkage and y == last and a <= power_age:
                x, w = np.log(n[n[:, a + 1] > 0, a + 1]), taper[n[:, a + 1] > 0]
                mean = np.average(x, weights=w)
                weight = (taper.sum() - 1) / (w @ (x - mean) ** 2)
                total[i], weighted[i] = total[i] + weight, weighted[i] + weight * mean
        before, s = s, np.where(total > 0, np.exp(weighted / np.where(total > 0, total, 1)), 0.0)
        if k > 6 and np.allclose(s, before, rtol=1e-10, atol=0):
            if stock.plus_group:
                old = np.where(f[:, -1] > 0, f[:, -1], f[:, -2])
                z = old + m[:, -1]
                n, f = np.c_[n, stock.catch[:, -1] * z / (old * -np.expm1(-z))], np.c_[f, old]
            return n, f
    return None


@pytest.fixture(scope="session")
def plain_xsa():
    return _plain_xsa
