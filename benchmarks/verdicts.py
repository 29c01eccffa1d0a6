"""Each model's false alarms, power, intervals and advice, under realistic noise.

    python benchmarks/verdicts.py vpa|state-space|asap [sound stocks] [stocks for each of six faults]

The advice is judged on all the changed stocks and as many sound ones. Nothing was tuned on these seeds.
"""

import sys
import time
from multiprocessing import Pool

import numpy as np
import pandas as pd
from _stocks import FAULTS, NOISES, draw

import retrolib
from retrolib.diagnose import catch_advice, chance_test, find_causes
from retrolib.diagnose.advice import MEDIAN_RULE, RHO_ADJUSTED
from retrolib.diagnose.causes import Causes
from retrolib.diagnose.intervals import with_simulated
from retrolib.diagnose.weights import correction_grid
from retrolib.models.blas import one_blas_thread
from retrolib.retro.review import Review

MODELS = {"vpa": None, "state-space": retrolib.StateSpace(), "asap": retrolib.CatchAtAge()}
CHANGES = ["q step", "catch step", "M step", "q ramp", "catch ramp", "M ramp"]
TARGET_F, FIRST_SEED = 0.25, 2_000_000
# The test's level is 5% at either number. Its power grows a little with more.
SOUND_SAMPLES, CHANGED_SAMPLES = 39, 79


def judge(name: str, seed: int, fault: str | None, is_advised: bool) -> dict[str, object]:
    case = draw(seed, NOISES["realistic"], FAULTS.get(fault))
    model = MODELS[name] or case.model
    result = retrolib.retrospective(case.stock, model)
    row = {"kind": fault.split()[1] if fault else "sound", "no ρ": np.isnan(result.size_rho)}
    if row["no ρ"]:
        return row
    test = chance_test(result, samples=CHANGED_SAMPLES if fault else SOUND_SAMPLES, seed=seed)
    review = with_simulated(Review(result, "nefsc"), test)
    row |= {"test rejects": test.finds_pattern, "steadiness rejects": review.steadiness <= 0.05}
    row |= {"limits reject": not -0.15 <= result.size_rho <= 0.2}
    for label, interval in (("own", review.interval("ssb")), ("our", review.simulated.get("ssb"))):
        row[f"{label} interval covers"] = interval and interval.limits[0, -1] <= case.last_ssb <= interval.limits[1, -1]
    if not is_advised:
        return row
    if test.finds_pattern and name != "vpa":
        causes = find_causes(case.stock, model, variants=False)
    else:  # the weighted catch needs only the grid
        causes = Causes({}, (), correction_grid(case.stock, model, result.full))
    advice, right = catch_advice(result, causes=causes, chance=test, target_f=TARGET_F), case.right_catch(TARGET_F)
    catches = dict(zip(advice.table["option"], advice.table["reported"], strict=True))
    rules = {"base run": advice.base, "always ρ-adjusted": catches[RHO_ADJUSTED], "weighted": advice.suggested}
    rules |= {"median rule": catches[MEDIAN_RULE]} if name != "vpa" else {}
    row |= {f"advice: {rule}": catch / right for rule, catch in rules.items()}
    row |= {"80% interval covers": advice.low <= right <= advice.high, "right catch is below it": right < advice.low}
    if fault:
        row["true cause weighs most"] = max(advice.weights, key=advice.weights.get) == FAULTS[fault].target
    if fault and causes.candidates:
        row["dated ±1"] = abs(causes.ranked[0].step.onset - case.onset) <= 1
        row["year in interval"] = causes.onsets[0] <= case.onset <= causes.onsets[1]
    return row


def advice_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """The typical error is exp(median |ln(advised / right)|) − 1."""
    ratios = rows.filter(like="advice: ").dropna()
    errors = np.log(ratios).abs()
    table = {"typical error": np.expm1(errors.median()), "over twice the right catch": (ratios > 2).mean()}
    by_kind = np.expm1(errors.groupby(rows["kind"], sort=False).median()).T
    return pd.DataFrame(table).join(by_kind).assign(stocks=len(ratios))


def main(name: str, sound: int = 300, each: int = 30) -> None:
    start = time.perf_counter()
    jobs = [(name, FIRST_SEED + seed, None, seed < each * len(CHANGES)) for seed in range(sound)]
    jobs += [
        (name, FIRST_SEED + 10_000 * i + seed, fault, True)
        for i, fault in enumerate(CHANGES, 1)
        for seed in range(each)
    ]
    with one_blas_thread(), Pool() as pool:
        rows = pd.DataFrame(pool.starmap(judge, jobs, chunksize=5))
    rows = rows.astype(dict.fromkeys(rows.columns[1:], float))
    rates = rows.drop(columns=rows.filter(like="advice: ").columns).groupby("kind", sort=False)
    print(f"{name}\n{rates.mean().T.join(rates.count().T.add_suffix(' stocks')).round(3).to_string()}")
    print(advice_errors(rows).round(3).to_string())
    print(rows[["80% interval covers", "right catch is below it"]].mean().round(3).to_string())
    print(f"{time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
