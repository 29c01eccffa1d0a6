import threading
import time
from dataclasses import replace

import pytest
from numpy.testing import assert_array_equal

from retrolib import Adapt, InputError
from retrolib.studies import run_study
from retrolib.studies.runner import Run


@pytest.mark.parametrize("workers", [2, 5])
def test_results_do_not_depend_on_the_workers(study, results, workers):
    assert run_study(study, workers=workers).table().equals(results.table())


def test_a_case_does_not_depend_on_the_size_of_the_study(study, results):
    assert_array_equal(run_study(replace(study, cases=7))._values, results._values[:7])
    assert not (run_study(replace(study, cases=7, seed=3)).values("XSA", "σ1") == results.values("XSA", "σ1")[:7]).any()


def test_a_stop_keeps_what_it_has_and_the_run_can_go_on(study, results):
    run = Run(study)
    assert run.results().table().empty
    run.finish(1, progress=lambda *_: run.stop())
    assert not run.results().complete
    assert_array_equal(run.results()._values, results._values[:50])
    run.finish(1)
    assert run.results().table().equals(results.table())


def test_a_background_run_stops_and_starts_again(study):
    reached, release = threading.Event(), threading.Event()

    class Held:
        def fit(self, stock):
            reached.set()
            release.wait()
            return Adapt().fit(stock)

    run = Run(replace(study, models={"Held": Held()}, peels=1))
    run.start()
    reached.wait()
    assert run.running and run.done == 0
    run._stop.set()
    release.set()
    run._thread.join()
    assert run.done == 50
    run.start()
    run._thread.join()
    assert run.results().complete and run.error is None


def test_a_background_failure_is_kept(study):
    run = Run(replace(study, models={"Unsuited": Adapt(estimated_ages=(30,))}))
    run.start()
    run._thread.join()
    assert isinstance(run.error, InputError) and "estimated_ages" in str(run.error)


def test_a_cluster_that_loses_a_worker_gives_the_same_results(study):
    distributed = pytest.importorskip("distributed")
    study, killed = replace(study, cases=400, models={"ADAPT": Adapt()}), []
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    # The scheduler serves HTTP even with no dashboard, so it is given a free port.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(processes=True, silence_logs=50, **options) as cluster:
        before = set(cluster.scheduler.workers)

        def kill_one(done, total):
            if not killed:
                nanny = max(
                    cluster.workers.values(), key=lambda n: len(cluster.scheduler.workers[n.worker_address].processing)
                )
                killed.append((done, nanny.worker_address))
                cluster.sync(nanny.process.process.kill)
                while killed[0][1] in cluster.scheduler.workers:  # or the study could end before the loss is seen
                    time.sleep(0.01)

        found = run_study(study, scheduler=cluster.scheduler_address, progress=kill_one)
        ((done, address),) = killed
        assert done < 400 and address in before - set(cluster.scheduler.workers)
    assert found.table().equals(run_study(study).table())
