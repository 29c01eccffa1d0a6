"""Chunks of work on a Dask cluster, with no wait that cannot end."""

from __future__ import annotations

import queue
import threading
import time
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from retrolib.errors import InputError, require
from retrolib.version import __version__

# In seconds.
WAIT_FOR_SCHEDULER = 5
WAIT_FOR_FIRST_WORKER = 5
WAIT_FOR_LOST_WORKERS = 20  # long enough for Dask to restart one
POLL = 0.2
Result = TypeVar("Result")


def _for_workers(work: Callable[[int], object]) -> tuple[Callable[[], str | None], Callable[[int], Any]]:
    """A function that gives a worker's version of retrolib, and one that gives its address, version and result.

    Dask sends nested functions whole, and the work goes as bytes, so both run where retrolib cannot be imported.
    """
    import cloudpickle  # type: ignore[import-untyped]

    packed, ours = cloudpickle.dumps(work), __version__

    def version() -> str | None:
        try:
            import retrolib
        except ImportError:
            return None
        return getattr(retrolib, "__version__", None)

    def task(start: int) -> tuple[str, str | None, object]:
        from distributed import get_worker

        theirs = version()
        return get_worker().address, theirs, cloudpickle.loads(packed)(start) if theirs == ours else None

    return version, task


def _require_our_version(versions: Mapping[str, str | None]) -> None:
    problems = [
        f"The Dask worker at {worker} has {f'retrolib {version}' if version else 'no retrolib'}."
        for worker, version in versions.items()
        if version != __version__
    ]
    if problems:
        raise InputError(*problems, f"Install retrolib {__version__} on every worker, and restart them.")


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A cluster needs Dask. Install it with: pip install 'retrolib[dask]'") from None
    try:
        return Client(scheduler, timeout=WAIT_FOR_SCHEDULER, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler} ({error}). Check its address.") from None


def _as_finished(client: Any, futures: list[Any], scheduler: str, stop: threading.Event) -> Generator[Any, None, None]:
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left, deadline = len(futures), time.monotonic() + WAIT_FOR_FIRST_WORKER
    while left and not stop.is_set():
        try:
            future = finished.get(timeout=POLL)
        except queue.Empty:
            if client.status != "running":
                raise ConnectionError from None
            if not client.nthreads():
                require(
                    time.monotonic() < deadline,
                    f"The Dask scheduler at {scheduler} has no workers. Start one with: dask worker {scheduler}",
                )
                continue
        else:
            left -= 1
            yield future
        deadline = time.monotonic() + WAIT_FOR_LOST_WORKERS


def on_cluster(
    work: Callable[[int], Result], starts: list[int], scheduler: str, stop: threading.Event
) -> Generator[Result, None, None]:
    """The result of each start, as it ends. The scheduler gives a lost worker's chunks to the others."""
    with _connect(scheduler) as client:
        from distributed.comm import CommClosedError

        version, task = _for_workers(work)
        try:
            # A worker that is leaving cannot answer, and each chunk is checked again for one that joins later.
            _require_our_version(client.run(version, on_error="ignore"))
            for future in _as_finished(client, client.map(task, starts, pure=False), scheduler, stop):
                worker, theirs, result = future.result()
                _require_our_version({worker: theirs})
                yield result
                future.release()
        except (ConnectionError, CommClosedError, CancelledError):
            raise InputError(f"The Dask scheduler at {scheduler} was lost. Start it again, and run again.") from None
