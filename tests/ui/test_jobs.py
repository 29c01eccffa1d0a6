"""Slow work outlives a page, stops when told, is done once, and belongs to one session."""

import gc
import threading
import weakref
from contextlib import suppress

import pytest

from retrolib import InputError
from retrolib.ui.state import jobs as module
from retrolib.ui.state.jobs import MOST_RUNNING, REMEMBERED, Jobs, Pending
from retrolib.ui.state.session import Session

LONG = 60  # seconds, which only a failing test waits


class Work:
    """It goes on until it is released or stopped."""

    def __init__(self, value="done"):
        self.value, self.calls = value, 0
        self.started, self.release, self.left = threading.Event(), threading.Event(), threading.Event()

    def __call__(self, progress):
        self.calls += 1
        try:
            progress(1, 4)
            self.started.set()
            while not self.release.wait(0.005):
                with suppress(Exception):  # as work that forgives a failed fit does
                    progress(1, 4)
            return self.value
        finally:
            self.left.set()


@pytest.fixture
def jobs(monkeypatch):
    monkeypatch.setattr(module, "PATIENCE", 0)
    jobs = Jobs()
    jobs.begin_page("cod")
    yield jobs
    jobs.stop_all()


def start(jobs, key, label=None, **options):
    work = Work(key)
    with pytest.raises(Pending):
        jobs.result(key, label or str(key), work, **options)
    assert work.started.wait(LONG)
    return work


def start_report(jobs, key, label):
    """A lasting job that waits for one part."""
    part = Work(key)
    with pytest.raises(Pending):
        jobs.result("report", "Report", lambda _: jobs.result(key, label, part), lasting=True)
    assert part.started.wait(LONG)
    return part


def finish(jobs, *works):
    running = jobs.running
    for work in works:
        work.release.set()
    assert all(job.ended.wait(LONG) for job in running)


def test_a_job_outlives_a_change_of_page_shows_its_progress_and_is_done_once(jobs):
    work = start(jobs, "test")
    jobs.begin_page("cod")
    assert [job.share for job in jobs.running] == [0.25]
    with pytest.raises(Pending):
        jobs.result("test", "test", work)
    assert not jobs.has_news
    finish(jobs, work)
    assert jobs.has_news
    assert (jobs.result("test", "test", work), work.calls) == ("test", 1)


def test_another_assessment_stops_a_job_but_not_a_report_or_its_parts(jobs):
    work, part = start(jobs, "test"), start_report(jobs, "part", "Part")
    jobs.begin_page("haddock")
    assert work.left.wait(LONG)
    finish(jobs, part)
    assert (jobs.has("test"), jobs.peek("report"), jobs.peek("part")) == (False, "part", "part")


def test_stopped_work_does_not_start_again_until_it_is_told_to(jobs):
    work, part = start(jobs, "test"), start_report(jobs, "part", "Part")
    jobs.stop_all()
    assert work.left.wait(LONG) and part.left.wait(LONG)
    jobs.begin_page("cod")
    with pytest.raises(Pending, match="was stopped"):
        jobs.result("test", "test", work)
    assert (jobs.running, work.calls, jobs.has("report")) == ([], 1, False)
    jobs.go_on()
    finish(jobs, start(jobs, "test"))
    assert jobs.peek("test") == "test"


def test_a_reports_part_does_not_stop_the_same_work_on_the_run_in_view(jobs):
    work, part = start(jobs, "this run", "Testing"), start_report(jobs, "that run", "Testing")
    finish(jobs, work, part)
    assert (jobs.peek("this run"), jobs.peek("report")) == ("this run", "that run")


def test_the_same_work_with_other_settings_replaces_the_earlier(jobs):
    earlier, _ = start(jobs, 1, "Searching"), start(jobs, 2, "Searching")
    assert earlier.left.wait(LONG) and len(jobs.running) == 1


def test_only_so_many_jobs_run_and_a_report_is_the_last_to_give_way(jobs):
    report = start(jobs, "report", lasting=True)
    works = [start(jobs, number) for number in range(2 * MOST_RUNNING)]
    assert len(jobs.running) == MOST_RUNNING and works[0].left.wait(LONG)
    finish(jobs, report, *works)
    assert jobs.peek("report") == "report"


def test_a_failure_is_remembered_and_raised_on_the_page(jobs, monkeypatch):
    monkeypatch.setattr(module, "PATIENCE", LONG)

    def fail(_):
        raise InputError("Too few years.")

    for work in (fail, Work()):
        with pytest.raises(InputError, match="Too few years"):
            jobs.result("test", "Testing", work)
    assert jobs.peek("test") is None


def test_old_results_are_freed_and_quick_ones_never_push_out_slow_ones(jobs, monkeypatch):
    monkeypatch.setattr(module, "PATIENCE", LONG)
    slow = [weakref.ref(jobs.result(n, "Slow", lambda _: Work())) for n in range(2 * REMEMBERED)]
    quick = [weakref.ref(jobs.remember(("quick", n), Work)) for n in range(2 * REMEMBERED)]
    gc.collect()
    for results in (slow, quick):
        assert [each() is not None for each in results] == [False] * REMEMBERED + [True] * REMEMBERED


def test_one_sessions_job_never_reaches_another(jobs):
    mine, theirs, third = Session().jobs, Session().jobs, Session().jobs
    work, _ = start(mine, "test"), start(theirs, "test")
    assert third.running == []
    theirs.stop_all()
    finish(mine, work)
    assert [each.peek("test") for each in (mine, theirs, third)] == ["test", None, None]


def test_forgetting_stops_the_work_and_keeps_no_result(jobs):
    session = Session()
    session.jobs.remember("fit", lambda: 1)
    work = start(session.jobs, "report", lasting=True)
    assert not session.forget().jobs.has("fit")
    assert work.left.wait(LONG)
