"""Running a study: in chunks, on threads or a Dask cluster, in the foreground or the background."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from retrolib.errors import InputError, require
from retrolib.models.model import traits_of
from retrolib.parallel import threads_for
from retrolib.studies._checkpoint import Checkpoint, CheckpointError
from retrolib.studies._cluster import on_cluster
from retrolib.studies._study import COLUMNS, Study, compute
from retrolib.studies.results import Results
from retrolib.types import Floats, Progress

# Small enough for the first points to show at once, and for a stop to take effect.
CHUNK = 50
Chunks = Generator[tuple[int, Floats], None, None]


def _chunk_size(study: Study) -> int:
    """A slow model takes seconds over each case."""
    return 1 if any(traits_of(model).slow for model in study.models.values()) else CHUNK


def _chunk(start: int, study: Study) -> tuple[int, Floats]:
    return start, compute(study, start, min(start + _chunk_size(study), study.cases))


def _on_threads(study: Study, starts: list[int], workers: int | None) -> Chunks:
    require(workers is None or 1 <= workers <= 256, "The number of workers must be from 1 to 256.")
    pool = ThreadPoolExecutor(workers or min(threads_for(model) for model in study.models.values()))
    try:
        yield from pool.map(lambda start: _chunk(start, study), starts)
    finally:
        pool.shutdown(cancel_futures=True)


class Run:
    """A study under way. `results()` can be read at any time, from any thread.

    With `on_unsaved`, a checkpoint that stops taking chunks does not stop the run. It is called once, with the reason.
    """

    def __init__(
        self,
        study: Study,
        checkpoint: str | PathLike[str] | None = None,
        on_unsaved: Callable[[InputError], None] | None = None,
    ) -> None:
        self.study, self._on_unsaved = study, on_unsaved
        self._store = None if checkpoint is None else Checkpoint(Path(checkpoint), study)
        self._chunks = self._store.chunks() if self._store else {}
        size = _chunk_size(study)
        sizes = {start: min(size, study.cases - start) for start in range(0, study.cases, size)}
        require(
            all(sizes.get(start) == len(values) for start, values in self._chunks.items()),
            f"{checkpoint} is damaged: its chunks do not fit this study. Name another file.",
        )
        self._latest: Results | None = None
        self._stop, self._thread = threading.Event(), threading.Thread()
        self._began = (time.monotonic(), self.done)
        self.error: Exception | None = None

    @property
    def done(self) -> int:
        return sum(len(values) for values in self._chunks.copy().values())

    @property
    def is_saved(self) -> bool:
        """Whether every finished case is in the checkpoint."""
        return self._store is not None

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    @property
    def seconds_left(self) -> float:
        fresh = self.done - self._began[1]
        return (time.monotonic() - self._began[0]) / fresh * (self.study.cases - self.done) if fresh else np.nan

    def results(self) -> Results:
        if self._latest is None or len(self._latest.cases) != self.done:
            chunks = sorted(self._chunks.copy().items())
            cases = [np.arange(start, start + len(values)) for start, values in chunks] or [np.arange(0)]
            values = [values for _, values in chunks] or [np.empty((0, len(self.study.models), len(COLUMNS)))]
            self._latest = Results(self.study, np.concatenate(cases), np.concatenate(values))
        return self._latest

    def finish(
        self, workers: int | None = None, scheduler: str | None = None, progress: Progress | None = None
    ) -> None:
        if threading.current_thread() is not self._thread:  # `start` has done it, and a stop may have come since
            self._stop.clear()
        self._began = (time.monotonic(), self.done)
        size = _chunk_size(self.study)
        starts = [start for start in range(0, self.study.cases, size) if start not in self._chunks]
        if scheduler:
            work = on_cluster(partial(_chunk, study=self.study), starts, scheduler, self._stop)
        else:
            work = _on_threads(self.study, starts, workers)
        with closing(work):
            for start, values in work:
                self._save(start, values)
                self._chunks[start] = values
                if progress:
                    progress(self.done, self.study.cases)
                if self._stop.is_set():
                    break

    def _save(self, start: int, values: Floats) -> None:
        try:
            if self._store:
                self._store.add(start, values)
        except CheckpointError as error:
            if self._on_unsaved is None:
                raise
            self._store = None
            self._on_unsaved(error)

    def start(self, workers: int | None = None, scheduler: str | None = None) -> None:
        """Begin, or go on, in the background. A failure is kept in `error`."""

        def work() -> None:
            try:
                self.finish(workers, scheduler)
            except Exception as error:
                self.error = error

        if not self.running:
            self._stop.clear()
            self.error, self._thread = None, threading.Thread(target=work, daemon=True)
            self._thread.start()

    def wait_for_first(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self.running and not self._chunks and time.monotonic() < deadline:
            self._thread.join(0.02)

    def stop(self) -> None:
        self._stop.set()
        if self.running:
            self._thread.join(timeout=10)


def run_study(
    study: Study,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Draw and fit every case of a study. The results are the same however the work is shared out.

    Parameters
    ----------
    study : Study
        What to simulate, and which models to fit.
    workers : int, optional
        The number of threads, from 1 to 256. By default it follows the machine's cores, or is 1 if a model does not
        declare that it is safe on threads.
    scheduler : str, optional
        The address of a Dask scheduler, to run on its cluster in place of threads. Its workers need this version of
        retrolib.
    checkpoint : str or path, optional
        A file that keeps the finished cases. A run that was interrupted goes on from where it stopped.
    progress : callable, optional
        It is called with the number of cases done and their total. Raising from it abandons the run.

    Returns
    -------
    Results
        The retrospective and bias indices of every case and model.

    Raises
    ------
    InputError
        If the checkpoint belongs to another study, or the cluster cannot be used.

    Examples
    --------
    >>> from retrolib import Adapt
    >>> from retrolib.simulate import Scenario
    >>> from retrolib.studies import Study, run_study, vary
    >>> levels = vary(Scenario("cod-like"), "survey_cv", (0.1, 0.3))
    >>> results = run_study(Study("Survey noise", levels, {"ADAPT": Adapt()}, cases=10, peels=2))
    >>> results.complete, len(results.table())
    (True, 10)
    """
    run = Run(study, checkpoint)
    run.finish(workers, scheduler, progress)
    return run.results()
