"""One retrospective with each model, beside a plain NumPy ADAPT; the first compilation; and a very large stock.

python benchmarks/fits.py
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial

import numpy as np
from _common import medians, seconds, shared
from scipy.optimize import least_squares

import retrolib


def baseline_fit(stock: retrolib.Stock) -> np.ndarray:
    """Pope's recursion, vectorised over ages, under Levenberg–Marquardt with finite differences."""
    catch, m, half = np.where(stock.catch > 0, stock.catch, 0.001), stock.m, np.exp(stock.m / 2)
    caught, whole, share = catch * half, half * half, catch[:, -2] / (catch[:, -2] + catch[:, -1])
    oldest = caught[:, -1] / caught[:, -2]
    surveys = []
    for survey in stock.surveys:
        survey = survey.window(int(stock.years[0]), stock.last_year)
        cells = np.ix_(survey.years - stock.years[0], survey.ages - stock.ages[0])
        log_index = np.log(survey.index)
        surveys.append((cells, log_index, np.isfinite(log_index), survey.timing[0]))

    def numbers(x: np.ndarray) -> np.ndarray:
        n = np.empty(catch.shape)
        n[-1] = caught[-1] / -np.expm1(-np.exp(np.append(x, x[-1])))
        for y in range(len(n) - 2, -1, -1):
            n[y, :-1] = n[y + 1, 1:] * whole[y, :-1] + caught[y, :-1]
            if stock.plus_group:
                n[y, -2:] = np.array([share[y], 1 - share[y]]) * n[y + 1, -1] * whole[y, -2:] + caught[y, -2:]
            else:
                n[y, -1] = n[y, -2] * oldest[y]
        return n

    def residuals(x: np.ndarray) -> np.ndarray:
        n = numbers(x)
        log_n, z, parts = np.log(n), m - np.log1p(-np.minimum(caught / n, 1 - 1e-15)), []
        for cells, log_index, seen, timing in surveys:
            ratio = np.where(seen, log_index - log_n[cells] + timing * z[cells], 0.0)
            parts.append((ratio - ratio.sum(axis=0) / np.maximum(seen.sum(axis=0), 1))[seen])
        return np.concatenate(parts)

    return numbers(least_squares(residuals, np.full(len(stock.ages) - 1, np.log(0.4)), method="lm").x)


def baseline(stock: retrolib.Stock) -> list[np.ndarray]:
    return [baseline_fit(stock.peel(p)) for p in range(6)]


def ours(analysis: retrolib.Analysis) -> dict[str, float]:
    """On a fresh copy of the stock, so that nothing prepared by an earlier round is reused."""
    return retrolib.retrospective(analysis.stock.peel(0), analysis.model, peels=5).rho


def compilation(model: str) -> tuple[float, float]:
    code = f"import retrolib as r, retrolib.simulate as s; r.retrospective(s.simulate('mohn').stock, r.{model}())"
    with tempfile.TemporaryDirectory() as cache:
        start = partial(
            subprocess.run, [sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True
        )
        return seconds(start), seconds(start)


def large_stock(n_years: int = 100, n_ages: int = 40) -> retrolib.Stock:
    rng, ages = np.random.default_rng(1), np.arange(1, n_ages + 1)
    f = 0.08 * np.exp(rng.normal(0, 0.15, (n_years, 1))) / (1 + np.exp((8 - ages) / 2))
    z, n = f + 0.05, np.empty((n_years, n_ages))
    n[0], n[:, 0] = 1e5 * np.exp(z[0] - np.cumsum(z[0])), 1e5 * np.exp(rng.normal(0, 0.5, n_years))
    for y in range(1, n_years):
        n[y, 1:] = (n[y - 1] * np.exp(-z[y - 1]))[:-1]
    years = np.arange(2021 - n_years, 2021)
    surveys = [retrolib.Survey(name, years, ages, n * np.exp(rng.normal(-7, 0.3, n.shape))) for name in "AB"]
    catch = n * f / z * -np.expm1(-z) * np.exp(rng.normal(0, 0.1, n.shape))
    return retrolib.Stock(
        years=years, ages=ages, catch=catch, m=0.05, surveys=surveys, weights=ages / 10, maturity=ages > 8
    )


def main() -> None:
    cod, plaice = (
        retrolib.load(shared(f"cases/{name}")) for name in ("adapt/northern-cod-pope", "xsa/wc-plaice-shrunk")
    )
    gap = np.abs(baseline_fit(cod.stock) / cod.model.fit(cod.stock).n - 1).max()
    plain, adapt, xsa = medians(partial(baseline, cod.stock), partial(ours, cod), partial(ours, plaice))
    print(f"NumPy baseline, northern cod  {1000 * plain:6.1f} ms   (its N differs from ours by {gap:.0e})")
    print(f"ADAPT, northern cod           {1000 * adapt:6.2f} ms   {plain / adapt:.0f} times as fast")
    print(f"XSA, western Channel plaice   {1000 * xsa:6.2f} ms   {xsa / plain:.2f} of the baseline's time")
    stock = large_stock()
    for model in (retrolib.Adapt(oldest_f_ages=5), retrolib.Xsa()):
        name, analysis = type(model).__name__, retrolib.Analysis(stock, model)
        (time,) = medians(partial(ours, analysis), rounds=5)
        tracemalloc.start()
        ours(analysis)
        megabytes = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        print(f"{name}, 100 years × 40 ages: {1000 * time:.0f} ms and {megabytes:.1f} MB")
        print(
            "{}: the first start takes {:.1f} s, and the second {:.1f} s".format(name, *compilation(name)), flush=True
        )


if __name__ == "__main__":
    main()
