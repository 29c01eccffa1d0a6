import pytest

from retrolib import Adapt, Xsa
from retrolib.simulate import Change, Scenario
from retrolib.studies import Study, _cluster, run_study, vary


@pytest.fixture(autouse=True)
def patient_with_clusters(monkeypatch):
    """A busy machine may need longer than a user would wait. A test of one of these waits sets it to 0."""
    for wait in ("WAIT_FOR_SCHEDULER", "WAIT_FOR_FIRST_WORKER", "WAIT_FOR_LOST_WORKERS"):
        monkeypatch.setattr(_cluster, wait, 120)


@pytest.fixture(scope="session")
def study():
    """Three chunks, the last of them short."""
    scenario = Scenario("cod-like", (Change("m", 2012, 0.1),), survey_cv=0.2, catch_cv=0.1)
    models = {"ADAPT": Adapt(), "XSA": Xsa(q_plateau_age=4, f_shrinkage_ages=2)}
    return Study("Trial", vary(scenario, "size", (0, 0.1, 0.2)), models, 110, seed=2, peels=3, aggregation=True)


@pytest.fixture(scope="session")
def results(study):
    return run_study(study, workers=1)
