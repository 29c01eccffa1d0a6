"""Many independent refits, on threads, with progress."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from retrolib.models.model import traits_of
from retrolib.types import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")
CHUNK = 8


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threads_for(model: object) -> int:
    """Past four, Python's share of a refit is the limit."""
    return min(cores(), 4) if traits_of(model).thread_safe else 1


def refit_each(
    work: Callable[[Item], Result], items: Sequence[Item], model: object, progress: Progress | None = None
) -> list[Result]:
    """`work` on every item, in order. `progress` runs in the calling thread, and raising from it stops the rest."""
    results: list[Result] = []
    pool = ThreadPoolExecutor(threads_for(model))
    try:
        size = 1 if traits_of(model).slow else CHUNK
        starts = range(0, len(items), size)
        for chunk in pool.map(lambda start: [work(item) for item in items[start : start + size]], starts):
            results += chunk
            if progress:
                progress(len(results), len(items))
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def stage(progress: Progress | None, start: float, end: float) -> Progress | None:
    """Report one part of a longer job as the shares from `start` to `end` of it."""
    return progress and (lambda done, total: progress(round(1000 * (start + (end - start) * done / total)), 1000))
