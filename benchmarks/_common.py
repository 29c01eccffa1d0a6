"""What the benchmarks share. Those on real stocks read them from ../shared, beside the checkout."""

import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(name: str) -> Path:
    if not (SHARED / name).exists():
        sys.exit(f"This benchmark needs {SHARED / name}, which is not distributed with the project.")
    return SHARED / name


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def medians(*jobs: Callable[[], object], rounds: int = 30) -> list[float]:
    """The jobs take turns, so that a busy moment slows them all alike."""
    for job in jobs:
        job()
    times = [[seconds(job) for job in jobs] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def peak_megabytes() -> float:
    import resource  # not on Windows

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
