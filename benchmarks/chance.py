"""How often the test of ρ cries wolf, how often it finds a real step, and how well the search dates it.

The stocks come from the small simulator below, which shares no code with the library's own.

    python benchmarks/chance.py [sound stocks] [stocks for each cause] [null samples]
"""

import sys
import time

import numpy as np

import retrolib
from retrolib.diagnose import chance_test
from retrolib.diagnose._causes import find_cause

# years, ages, surveys, full F, plus group, model
SHAPES = [
    (30, 8, 2, 0.5, False, retrolib.Adapt()),
    (40, 7, 1, 0.5, False, retrolib.Adapt()),
    (25, 6, 3, 0.7, True, retrolib.Adapt()),
    (35, 10, 2, 0.35, False, retrolib.Adapt(oldest_f_ages=3)),
    (30, 8, 2, 0.5, True, retrolib.Xsa(q_plateau_age=5, f_shrinkage_ages=2)),
]
STEPS = {"survey": 1.8, "catch": 0.55, "m": 0.45 / 0.2}


def draw(seed: int, cause: str | None = None) -> tuple[retrolib.Stock, retrolib.Model, int]:
    """Every other stock has survey year effects. The true catch noise varies about the test's default."""
    rng = np.random.default_rng(seed)
    n_years, n_ages, n_surveys, full_f, plus, model = SHAPES[seed // 2 % len(SHAPES)]
    years, ages = np.arange(2020 - n_years, 2020) + 1, np.arange(1, n_ages + 1)
    onset = int(years[-rng.integers(7, 11)])
    factor = {name: np.where((years >= onset) & (cause == name), size, 1.0)[:, None] for name, size in STEPS.items()}
    f = full_f * np.exp(rng.normal(0, 0.2, (n_years, 1))) / (1 + np.exp(2 * (2.5 - ages)))
    z = f + 0.2 * factor["m"]
    n = np.zeros((n_years, n_ages))
    n[0] = 1e5 * np.exp(rng.normal(0, 0.5, n_ages) + z[0] - np.cumsum(z[0]))
    for y in range(1, n_years):
        alive = n[y - 1] * np.exp(-z[y - 1])
        n[y] = [1e5 * np.exp(rng.normal(0, 0.5)), *alive[:-1]]
        n[y, -1] += alive[-1] * plus
    catch = n * f / z * (1 - np.exp(-z)) * factor["catch"] * np.exp(rng.normal(0, rng.uniform(0.1, 0.3), n.shape))
    surveys = []
    for i in range(n_surveys):
        noise = rng.normal(0, 0.3, n.shape) + rng.normal(0, 0.2 * (seed % 2), (n_years, 1))
        index = 1e-3 * n * np.exp(-z * i / 3 + noise) * factor["survey"]
        surveys.append(retrolib.Survey(f"Survey {i}", years[3 * i :], ages, index[3 * i :], timing=i / 3))
    biology = {"m": 0.2, "weights": 0.3 * ages, "maturity": np.clip((ages - 1) / 3, 0, 1)}
    return (
        retrolib.Stock(years=years, ages=ages, catch=catch, surveys=surveys, plus_group=plus, **biology),
        model,
        onset,
    )


def judge(seed: int, samples: int, cause: str | None = None) -> tuple[float, ...]:
    """Whether the test and the fixed limits reject, and whether the search dates the step and its interval holds it."""
    stock, model, onset = draw(seed, cause)
    result = retrolib.retrospective(stock, model)
    if np.isnan(result.rho["ssb"]):
        return (np.nan,) * 4
    verdicts = (chance_test(result, samples=samples, seed=seed).significant, not -0.15 <= result.rho["ssb"] <= 0.2)
    if cause is None:
        return (*verdicts, np.nan, np.nan)
    found = find_cause(stock, model, cause)
    return (*verdicts, abs(found.step.onset - onset) <= 1, found.onsets[0] <= onset <= found.onsets[1])


def show(name: str, rows: np.ndarray) -> None:
    fitted = rows[np.isfinite(rows[:, 0])]
    rates = "".join(f"{rate:>14.1%}" if np.isfinite(rate) else " " * 14 for rate in fitted.mean(axis=0))
    print(f"{name:<30}{len(fitted):>4} of {len(rows):<4}{rates}", flush=True)


def main(sound: int = 500, each: int = 100, samples: int = 199) -> None:
    start = time.perf_counter()
    print(f"{'':<30}{'with a ρ':<12}{'test rejects':>14}{'limits reject':>14}{'dated ±1':>14}{'in interval':>14}")
    if sound:
        rows = np.array([judge(seed, samples) for seed in range(sound)], float)
        show("Sound", rows)
        show("  no year effects", rows[::2])
        show("  year effects", rows[1::2])
        for i, (n_years, n_ages, n_surveys, _, _, model) in enumerate(SHAPES):
            name = f"  {n_years} × {n_ages}, {n_surveys} surveys, {type(model).__name__}"
            show(name, rows[np.arange(sound) // 2 % len(SHAPES) == i])
    for i, cause in enumerate(STEPS if each else ()):
        rows = np.array([judge(10_000 * (i + 1) + seed, samples, cause) for seed in range(each)], float)
        show(f"Step in {cause}", rows)
        show("  no year effects", rows[::2])
        show("  year effects", rows[1::2])
    print(f"{time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
