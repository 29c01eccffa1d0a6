"""The state-space model: its speed beside SAM's, how its cost grows with the years, and its diagnosis's error rates.

python benchmarks/state_space.py speed     # needs the reference cases in ../shared
python benchmarks/state_space.py growth
python benchmarks/state_space.py rates [sound stocks] [stocks for each fault] [null samples]
"""

import json
import sys
import time
import tracemalloc
from collections.abc import Callable
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
from _stocks import FAULTS, NOISES, draw

import retrolib
from retrolib.diagnose import catch_advice, chance_test, diagnose, find_causes
from retrolib.parallel import cores

CASES = Path(__file__).resolve().parents[2] / "shared" / "sam-cases"
STEPS, TARGET_F = ["q step", "catch step", "M step"], 0.25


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
    diagnose(analysis).summary  # noqa: B018 - the summary computes the advice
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


def judge(seed: int, kind: str, samples: int) -> dict[str, object]:
    case = (
        None if kind == "this model" else draw(seed, NOISES["realistic"], FAULTS.get(kind.removesuffix(", correlated")))
    )
    stock, model = (
        case.stock if case else from_the_model(seed),
        retrolib.StateSpace(correlated_surveys=kind.endswith("correlated") or None),
    )
    result = retrolib.retrospective(stock, model)
    row: dict[str, object] = {"kind": kind, "fit failed": not result.converged.all(), "rho": result.rho["ssb"]}
    if not result.converged.all():
        return row
    test = chance_test(result, samples=samples, seed=seed)
    failed = np.isnan(test._differences["ssb"]).any(axis=1).mean()
    row |= {
        "test rejects": test.finds_pattern,
        "samples failed": failed,
        "limits reject": not -0.15 <= row["rho"] <= 0.2,
    }
    if case is None:
        return row
    low, high = result.full.interval("ssb")[:, -1]
    row |= {"interval covers": low <= case.last_ssb <= high, "SSB over truth": result.full.ssb[-1] / case.last_ssb}
    if kind not in FAULTS or not test.finds_pattern:
        return row
    causes = find_causes(stock, model, variants=False)
    advice, right = catch_advice(result, causes=causes, chance=test, target_f=TARGET_F), case.right_catch(TARGET_F)
    return row | {
        "dated ±1": abs(causes.ranked[0].step.onset - case.onset) <= 1,
        "year in interval": causes.onsets[0] <= case.onset <= causes.onsets[1],
        "true cause kept": FAULTS[kind].target in [cause.step.target for cause in causes.plausible],
        "base error": abs(np.log(advice.base / right)),
        "suggested error": abs(np.log(advice.suggested / right)),
    }


def rates(sound: int = 300, each: int = 40, samples: int = 119) -> None:
    start = time.perf_counter()
    jobs = [(seed, "this model", samples) for seed in range(sound)]
    jobs += [(seed, kind, samples) for kind in ("sound", "sound, correlated") for seed in range(sound // 2)]
    jobs += [(10_000 * i + seed, fault, samples) for i, fault in enumerate(STEPS, 1) for seed in range(each)]
    with Pool(cores()) as pool:
        rows = pd.DataFrame(pool.starmap(judge, jobs, chunksize=4))
    rows = rows.astype(dict.fromkeys(rows.columns[1:], float))
    medians = ["rho", "SSB over truth", "base error", "suggested error"]
    for groups in (
        rows.groupby("kind", sort=False),
        rows[rows["kind"].isin(STEPS)].assign(kind="steps").groupby("kind"),
    ):
        table = groups.mean().assign(
            **groups[medians].median(), stocks=groups.size(), searched=groups["dated ±1"].count()
        )
        table[medians[2:]] = np.expm1(table[medians[2:]])
        print(table.round(4).T.to_string())
    print(f"{time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    {"speed": speed, "growth": growth, "rates": rates}[sys.argv[1]](*map(int, sys.argv[2:]))
