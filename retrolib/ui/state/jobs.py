"""Slow work on threads of its own. It outlives a change of page, is done once, and belongs to one browser alone."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from types import TracebackType
from typing import Any, TypeVar, cast

from retrolib.types import Progress

Result = TypeVar("Result")
REMEMBERED, MOST_RUNNING = 64, 6
PATIENCE = 0.25  # seconds that a page waits for a job that it has just started, in case it is a quick one
_here = threading.local()  # the job that this thread is running


class Pending(Exception):
    """The result is not there yet. The page is drawn again when it is."""


class _Stopped(BaseException):
    """Raised from a job's progress. Like an interrupt it is no error, so nothing that forgives errors catches it."""


class Job:
    def __init__(self, label: str, scope: Hashable) -> None:
        self.label, self.scope, self.share = label, scope, 0.0
        self.outcome: Any = None  # the result, or the exception
        self.traceback: TracebackType | None = None
        self.waiters = 0
        self.stop, self.ended = threading.Event(), threading.Event()

    def progress(self, done: int, total: int) -> None:
        if self.stop.is_set():
            raise _Stopped
        self.share = min(done / total, 1.0)

    def value(self) -> Any:
        if isinstance(self.outcome, Exception):
            raise self.outcome.with_traceback(self.traceback)  # or it would grow at each raise
        return self.outcome


class Jobs:
    """A job stops when the `scope` in which it was asked for changes. A lasting one has no scope.

    A failure is remembered as a result is, or a page that waits for it would try for ever.
    """

    def __init__(self) -> None:
        self.scope: Hashable = ()
        self.is_paused = False
        self._running: dict[Hashable, Job] = {}
        self._done: OrderedDict[Hashable, Job] = OrderedDict()
        self._quick: OrderedDict[Hashable, Job] = OrderedDict()  # apart, or a moving slider would push out slow work
        self._awaited: set[Hashable] = set()  # by the page on show
        self._lock = threading.RLock()

    @property
    def running(self) -> list[Job]:
        with self._lock:
            return list(self._running.values())

    @property
    def is_awaited(self) -> bool:
        return bool(self._awaited)

    @property
    def has_news(self) -> bool:
        return any(key in self._done for key in self._awaited.copy())

    def begin_page(self, scope: Hashable) -> None:
        self._awaited = set()
        if scope != self.scope:
            self.scope, self.is_paused = scope, False
            self._stop(lambda job: job.scope not in (None, scope) and not job.waiters)

    def stop_all(self) -> None:
        """Nothing starts again by itself until `go_on`, or until another assessment is in view."""
        self.is_paused = True
        self._stop(lambda job: True)

    def go_on(self) -> None:
        self.is_paused = False

    def _stop(self, chosen: Callable[[Job], bool]) -> None:
        with self._lock:
            for key in [key for key, job in self._running.items() if chosen(job)]:
                self._running.pop(key).stop.set()

    def _keep(self, store: OrderedDict[Hashable, Job], key: Hashable, job: Job) -> None:
        with self._lock:
            store[key] = job
            while len(store) > REMEMBERED:
                store.popitem(last=False)

    def _finished(self, key: Hashable) -> Job | None:
        with self._lock:
            for store in (self._quick, self._done):
                if key in store:
                    store.move_to_end(key)
                    return store[key]
        return None

    def has(self, key: Hashable) -> bool:
        return key in self._quick or key in self._done

    def remember(self, key: Hashable, work: Callable[[], Result]) -> Result:
        """For work that is quick enough to do on the spot."""
        if (job := self._finished(key)) is None:
            job = Job("", None)
            job.outcome = work()
            self._keep(self._quick, key, job)
        return cast(Result, job.value())

    def peek(self, key: Hashable) -> Any:
        """The result if it is there, and otherwise None. It starts nothing."""
        if (job := self._finished(key)) is None:
            self._awaited.add(key)
        return None if job is None or isinstance(job.outcome, Exception) else job.outcome

    def result(
        self, key: Hashable, label: str, work: Callable[[Progress], Result], *, lasting: bool = False, delay: float = 0
    ) -> Result:
        """A page gets the result or `Pending`. Another job waits for it. `delay` lets a moving slider start no work."""
        if caller := getattr(_here, "job", None):
            return cast(Result, self._wait_in(caller, key, label, work))
        if (job := self._finished(key)) is None:
            self._awaited.add(key)
            if self.is_paused:
                raise Pending(f"{label} was stopped.")
            is_new = key not in self._running
            job = self._start(key, label, work, None if lasting else self.scope, delay)
            if not job.ended.wait(PATIENCE if is_new and not delay else 0) or job.stop.is_set():
                raise Pending(f"{label}. It goes on if you change page.")
            self._awaited.discard(key)
        return cast(Result, job.value())

    def _wait_in(self, caller: Job, key: Hashable, label: str, work: Callable[[Progress], object]) -> Any:
        while not caller.stop.is_set():
            with self._lock:
                job = self._start(key, label, work, (), 0)  # with no page's scope, it lasts only while it is awaited
                job.waiters += 1
            while not (job.ended.wait(0.1) or caller.stop.is_set()):
                continue
            with self._lock:
                job.waiters -= 1
            if job.ended.is_set() and not job.stop.is_set():
                return job.value()
        self._stop(lambda job: job.scope not in (None, self.scope) and not job.waiters)
        raise _Stopped

    def _start(
        self, key: Hashable, label: str, work: Callable[[Progress], object], scope: Hashable, delay: float
    ) -> Job:
        def run() -> None:
            _here.job = job
            try:
                job.outcome = None if job.stop.wait(delay) else work(job.progress)
            except (Exception, _Stopped) as error:
                job.outcome, job.traceback = error, error.__traceback__
            with self._lock:
                if self._running.get(key) is job:
                    self._keep(self._done, key, self._running.pop(key))
            job.ended.set()

        with self._lock:
            if found := self._finished(key) or self._running.get(key):
                found.scope = scope if found.scope == () else found.scope
                return found
            # The same work with other settings is out of date. Past the limit, so is the oldest that nothing needs.
            spare = [each for each in self._running.values() if not each.waiters]
            if not hasattr(_here, "job"):  # a job's part must stop neither that job nor what the page has asked for
                oldest = sorted(spare, key=lambda each: each.scope is None)[:1] if len(spare) >= MOST_RUNNING else []
                self._stop(lambda each: each in oldest or (each in spare and each.label == label))
            job = self._running[key] = Job(label, scope)
        threading.Thread(target=run, daemon=True).start()
        return job
