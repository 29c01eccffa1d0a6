"""The state-space model: its speed beside SAM's, and how its cost grows with the years.

python benchmarks/state_space.py speed     # needs the reference cases in ../shared
python benchmarks/state_space.py growth
"""

import json
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import retrolib
from retrolib.diagnose import chance_test, diagnose
from retrolib.parallel import cores

CASES = Path(__file__).resolve().parents[2] / "shared" / "sam-cases"


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def with_intervals(fit: retrolib.Fit) -> list[object]:
    return [fit.interval(quantity, 0.95) for quantity in ("ssb", "fbar", "recruits")]


def speed() -> None:
    rows = []
    for path in sorted(CASES.glob("*/analysis.toml")):
        analysis, sam = retrolib.load(path), json.loads(path.with_name("fit.json").read_text())["cpu_seconds"]
        stock, model = analysis.stock, analysis.model
        model.fit(stock)
        fit = cpu_seconds(lambda stock=stock, model=model: with_intervals(model.fit(stock)))
        both = cpu_seconds(lambda stock=stock, model=model: with_intervals(retrolib.retrospective(stock, model).full))
        rows.append((path.parent.name, fit, sam["fit"] / fit, both, (sam["fit"] + sam["five_peels"]) / both))
    table = pd.DataFrame(rows, columns=["case", "fit (s)", "times SAM", "with peels (s)", "times SAM's"]).set_index(
        "case"
    )
    print(pd.concat([table, table.agg(["min", "median"])]).round(3).to_string())
    analysis = retrolib.load(CASES / "coastal-cod-official" / "analysis.toml")
    start = time.perf_counter()
    result = retrolib.retrospective(analysis.stock, analysis.model)
    fitted = time.perf_counter()
    chance_test(result)
    tested = time.perf_counter()
    diagnose(analysis, samples=None).advice()
    print(
        f"Coastal cod on {cores()} cores: peels {fitted - start:.2f} s, 999 samples {tested - fitted:.1f} s, "
        f"whole diagnosis {time.perf_counter() - tested:.1f} s"
    )


def from_the_model(seed: int, years: int = 30, *, steady: bool = False) -> retrolib.Stock:
    """A stock under SAM's default model, by equations that share no code with the library's.

    Random walks run away over centuries, so `steady` pulls F and recruitment back to their means.
    """
    rng, ages, memory = np.random.default_rng(seed), np.arange(1, 8), 0.8 if steady else 1.0
    correlation = 0.8 ** np.abs(np.subtract.outer(np.arange(6), np.arange(6)))
    log_f, log_n = np.zeros((years, 6)), np.zeros((years, 7))
    usual_f, log_n[0] = np.log([0.08, 0.25, 0.4, 0.45, 0.45, 0.45]), 11 - 0.5 * np.arange(7)
    for year in range(1, years):
        log_f[year] = memory * log_f[year - 1] + 0.12 * np.linalg.cholesky(correlation) @ rng.standard_normal(6)
    f = np.exp(log_f + usual_f)[:, [0, 1, 2, 3, 4, 5, 5]]
    for year in range(1, years):
        alive = np.exp(log_n[year - 1] - f[year - 1] - 0.2)
        expected = [11 + memory * (log_n[year - 1, 0] - 11), *np.log([*alive[:-2], alive[-2:].sum()])]
        log_n[year] = expected + rng.normal(0, [0.4] + [0.15] * 6)
    n, z, labels = np.exp(log_n), f + 0.2, np.arange(2021 - years, 2021)
    catch = n * f / z * (1 - np.exp(-z)) * rng.lognormal(0, 0.25, n.shape)
    surveys = []
    for name, time_of_year, sd in (("Spring", 0.25, 0.35), ("Autumn", 0.75, 0.5)):
        index = 1e-3 * n * np.exp(-time_of_year * z) * rng.lognormal(0, sd, n.shape)
        surveys.append(retrolib.Survey(name, labels, ages[:-1], index[:, :-1], timing=time_of_year))
    biology = {"m": 0.2, "weights": 0.3 * ages, "maturity": np.clip((ages - 1) / 3, 0, 1), "plus_group": True}
    return retrolib.Stock(years=labels, ages=ages, catch=catch, surveys=surveys, **biology)


def growth() -> None:
    model = retrolib.StateSpace()
    model.fit(from_the_model(0))
    for years in (30, 300):
        stocks = [from_the_model(seed, years, steady=True) for seed in range(5)]
        seconds = np.median([cpu_seconds(lambda stock=stock: with_intervals(model.fit(stock)), 1) for stock in stocks])
        tracemalloc.start()
        with_intervals(model.fit(stocks[0]))
        print(f"{years} years: {seconds:.3f} s and {tracemalloc.get_traced_memory()[1] / 2**20:.1f} MB at the peak")
        tracemalloc.stop()


if __name__ == "__main__":
    {"speed": speed, "growth": growth}[sys.argv[1]]()
