"""What a study says when its cluster cannot run it. Every cluster here is on 127.0.0.1."""

import sys
import threading
from dataclasses import replace

import pytest

import retrolib
from retrolib import Adapt, InputError
from retrolib.studies import _cluster, run_study
from retrolib.studies.runner import Run

distributed = pytest.importorskip("distributed")
NEVER = 3600


def local_cluster(workers=0, *, processes=False):
    # The scheduler and the workers serve HTTP even with no dashboard, so each is given a free port.
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    )


@pytest.fixture
def small(study):
    return replace(study, cases=3, models={"ADAPT": Adapt()})


@pytest.fixture
def waiting(small, monkeypatch):
    """A background run whose chunks are with a scheduler that has no workers."""
    polled, nthreads = threading.Event(), distributed.Client.nthreads
    monkeypatch.setattr(_cluster, "WAIT_FOR_FIRST_WORKER", NEVER)
    monkeypatch.setattr(distributed.Client, "nthreads", lambda client: polled.set() or nthreads(client))
    with local_cluster() as cluster:
        run = Run(small)
        run.start(scheduler=cluster.scheduler_address)
        assert polled.wait(60), run.error
        yield run, cluster
        run.stop()


def ended(run):
    run._thread.join(120)
    assert not run.running
    return run.error


def test_a_scheduler_with_no_workers_says_so(small, monkeypatch):
    monkeypatch.setattr(_cluster, "WAIT_FOR_FIRST_WORKER", 0)
    with local_cluster() as cluster, pytest.raises(InputError, match=r"no workers\. Start one with: dask worker tcp"):
        run_study(small, scheduler=cluster.scheduler_address)


def test_a_run_that_waits_for_workers_can_be_stopped(waiting):
    run, _ = waiting
    run.stop()
    assert ended(run) is None and run.done == 0


def test_a_worker_that_joins_in_time_does_the_work(waiting, small):
    run, cluster = waiting
    cluster.scale(1)
    assert ended(run) is None
    assert run.results().table().equals(run_study(small).table())


def test_a_worker_that_joins_late_with_another_version_is_refused(waiting, monkeypatch):
    run, cluster = waiting
    monkeypatch.setattr(retrolib, "__version__", "0.9")
    cluster.scale(1)
    assert "has retrolib 0.9." in str(ended(run)) and run.done == 0


def test_losing_the_scheduler_is_reported(waiting):
    run, cluster = waiting
    cluster.close()
    assert isinstance(ended(run), InputError) and "was lost" in str(run.error)


def test_losing_every_worker_is_reported(small, monkeypatch):
    monkeypatch.setattr(_cluster, "WAIT_FOR_LOST_WORKERS", 0)
    with local_cluster(1) as cluster:
        run = Run(replace(small, cases=5000))
        with pytest.raises(InputError, match="no workers"):
            run.finish(scheduler=cluster.scheduler_address, progress=lambda *_: cluster.scale(0))
    assert 0 < run.done < 5000


def test_workers_with_another_version_or_none_are_refused(small):
    def pretend(version):
        sys.modules["retrolib"] = version and type(sys)("retrolib")
        if version:
            sys.modules["retrolib"].__version__ = version

    with local_cluster(1, processes=True) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        for version, words in (("0.9", "has retrolib 0.9."), (None, "has no retrolib.")):
            (worker,) = client.run(pretend, version)
            with pytest.raises(InputError) as refusal:
                run_study(small, scheduler=cluster.scheduler_address)
            assert refusal.value.problems == (
                f"The Dask worker at {worker} {words}",
                f"Install retrolib {retrolib.__version__} on every worker, and restart them.",
            )
