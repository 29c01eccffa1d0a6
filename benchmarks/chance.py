"""The VPAs in detail: the test against chance and the bootstrap by shape and fault, and the search for a cause.

    python benchmarks/chance.py [sound stocks] [stocks for each fault] [null samples]

The stocks come from `_stocks.py`. Every one has its own seed, so the figures do not depend on the machine's cores.
"""

import sys
import time
from multiprocessing import Pool

import numpy as np
import pandas as pd
from _stocks import FAULTS, NOISES, SHAPES, draw

import retrolib
from retrolib.diagnose import bootstrap, chance_test, find_causes

STEPS = ["q step", "catch step", "M step"]


def judge(seed: int, noise: str, fault: str | None, samples: int) -> dict[str, object]:
    case = draw(seed, NOISES[noise], FAULTS.get(fault))
    result = retrolib.retrospective(case.stock, case.model)
    row = {"noise": noise, "fault": fault or "none", "shape": seed % len(SHAPES), "rho": result.rho["ssb"]}
    if np.isnan(row["rho"]):
        return row
    test = chance_test(result, samples=samples, seed=seed)
    row |= {"test rejects": test.finds_pattern, "limits reject": not -0.15 <= row["rho"] <= 0.2}
    row["autocorrelation"] = test.autocorrelation
    if fault is None:
        sample = bootstrap(result, samples=samples // 2, seed=seed)
        low, high = sample.interval("ssb")[:, -1]
        return row | {"interval covers": low <= case.last_ssb <= high, "called major": sample.major}
    if not test.finds_pattern:
        return row

    causes = find_causes(case.stock, case.model)
    named, true = [cause.step.target for cause in causes.plausible], FAULTS[fault].target
    return row | {
        "dated ±1": abs(causes.ranked[0].step.onset - case.onset) <= 1,
        "onset in interval": causes.onsets[0] <= case.onset <= causes.onsets[1],
        "interval years": causes.onsets[1] - causes.onsets[0] + 1,
        "true cause kept": true in named,
        "one cause named": len(named) == 1,
        "named wrongly": len(named) == 1 and true not in named,
    }


def rates(rows: pd.DataFrame, by: str | list[str], columns: list[str]) -> pd.DataFrame:
    groups = rows.dropna(subset=columns[0]).astype(dict.fromkeys(columns, float)).groupby(by, sort=False)
    return groups[columns].mean().round(3).assign(stocks=groups.size())


def main(sound: int = 500, each: int = 60, samples: int = 199) -> None:
    start = time.perf_counter()
    jobs = [(seed, "realistic", None, samples) for seed in range(sound)]
    jobs += [(5_000 + seed, "independent", None, samples) for seed in range(sound // 2)]
    for i, fault in enumerate(FAULTS, 1):
        cases = each if fault in STEPS else each // 2
        jobs += [(10_000 * i + seed, "realistic", fault, samples) for seed in range(cases)]
    with Pool() as pool:
        rows = pd.DataFrame(pool.starmap(judge, jobs, chunksize=5))
    print(f"{len(rows)} stocks, of which {rows['rho'].isna().sum()} gave no ρ.")
    tables, verdicts = {}, ["test rejects", "limits reject", "autocorrelation"]
    if sound:
        none = rows[rows["fault"] == "none"]
        tables["Sound stocks"] = rates(none, "noise", [*verdicts, "interval covers", "called major"])
        tables["Sound stocks, by shape"] = rates(none, ["noise", "shape"], [*verdicts, "interval covers"])
    if each:
        faulty = rows[rows["fault"] != "none"].assign(step=rows["fault"].isin(STEPS))
        flagged = faulty.dropna(subset="dated ±1")
        searches = ["dated ±1", "onset in interval", "interval years", "true cause kept", "one cause named"]
        searches += ["named wrongly"]
        tables["Real changes"] = rates(faulty, "fault", verdicts)
        tables["Real changes: the three steps, and the rest"] = rates(faulty, "step", verdicts)
        tables["Flagged stocks"] = rates(flagged, "fault", searches)
        tables["Flagged stocks: the three steps, and the rest"] = rates(flagged, "step", searches)
    for title, table in tables.items():
        print(f"\n{title}\n{table.to_string()}")
    print(f"\n{time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
