from dataclasses import replace
from functools import partial, partialmethod
from importlib import import_module
from pathlib import Path

import pytest
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.testing.v1 import AppTest

import retrolib.diagnose
from retrolib.diagnose.causes import _variants
from retrolib.diagnose.search import Effort
from retrolib.studies.runner import Run
from retrolib.ui import laboratory
from retrolib.ui.state import jobs, results, session

ROOT = Path(__file__).resolve().parents[2]
FOLDS = (
    *("More changes and noise", "Formulation", "Report, save and share", "Method", "Python for this page", "The table"),
    *("Every quantity at once", "The bootstrap", "ρ by assessment"),
    *("Mohn's ρ by peel", "The retrospective and bias indices", "Do the revisions cluster? A1, A2 and A3"),
    *(
        "Change the assumptions",
        "Paste a table",
        "ρ by other packages' conventions",
        "Catchabilities",
        *("Numbers at age", "F at age"),
        "Every form that was tried",
        "Each peel's status",
        "The noise that was simulated",
    ),
)
# Every part of a diagnosis still runs and is drawn. The library's tests check its numbers at full size.
FEWER_REFITS = {
    "diagnose._null": {"PILOT": 5},
    "diagnose._model_nulls": {"PILOT": 3},
    "diagnose.search": {"THOROUGH": Effort(5, 6, 1), "SPARING": Effort(3, 2, 1, is_sparing=True)},
    "diagnose.causes": {
        "QUICK": Effort(3, 3, 0),
        "GLANCE": Effort(3, 1, 0, is_sparing=True),
        "_variants": lambda stock, ramp: list(_variants(stock, ramp))[::6],
    },
    "diagnose.weights": {"STEPS": (5, 9), "RAMPS": (10,), "SLOW_STEPS": (7,), "SLOW_RAMPS": ()},
    "diagnose.surfaces": {"GRID": (7, 9), "SLOW_MODEL_GRID": (3, 3)},
    "diagnose.intervals": {"SAMPLES": 20, "SLOW_MODEL_SAMPLES": 12},
    "diagnose.robustness": {"SLOW_MODEL_SAMPLES": 1},
    "report._content": {"GRID": 3, "SLOW_MODEL_GRID": 3},
    "parallel": {"cores": lambda: 1},
}


@pytest.fixture(scope="module", autouse=True)
def fewer_refits():
    with pytest.MonkeyPatch.context() as patch:
        for module, settings in FEWER_REFITS.items():
            for name, value in settings.items():
                patch.setattr(import_module(f"retrolib.{module}"), name, value)
        yield


def patiently(run, wait_for_first, _seconds):
    wait_for_first(run, 300)


@pytest.fixture
def open_app(monkeypatch):
    """Opens a page with every expander open, and with few samples wherever a page would draw hundreds."""
    monkeypatch.setattr(results, "SAMPLES", 39)
    monkeypatch.setattr("retrolib.diagnose.diagnosis.SAMPLES", 39)
    # With no browser, nothing would draw a page again when its job ends.
    monkeypatch.setattr(jobs, "PATIENCE", 300)
    monkeypatch.setattr(results, "PAUSE", 0)
    # Streamlit would search every installed package for components at each page. Ours are not found that way.
    monkeypatch.setattr(BidiComponentManager, "discover_and_register_components", lambda *_, **__: None)
    monkeypatch.setattr("retrolib.diagnose.diagnosis.bootstrap", partial(retrolib.diagnose.bootstrap, samples=20))
    monkeypatch.setattr("retrolib.ui.views.chance.run_chances", partial(retrolib.diagnose.run_chances, samples=3))
    # A page gives a study two seconds to send its first cases, and with no browser would never look again.
    monkeypatch.setattr(Run, "wait_for_first", partialmethod(patiently, Run.wait_for_first))
    monkeypatch.setattr(laboratory, "CASES", {25: "25", 50: "50"})
    monkeypatch.setattr(laboratory, "USUAL_CASES", 25)
    monkeypatch.setattr(laboratory, "SLOW_CASES", {5: "5"})
    monkeypatch.setattr(laboratory, "USUAL_SLOW_CASES", 5)

    def open_app(page="app.py", setup=None, query=None, controls=None, state=None):
        app = AppTest.from_file(ROOT / "app.py", default_timeout=300)
        if state is None:
            state = session.Session()
            state.setup, state.controls = replace(setup or state.setup, key=state.setup.key), controls or {}
        state.open_folds = dict.fromkeys(FOLDS, True)
        app.session_state["retrolib"] = state
        app.query_params.update(query or {})
        if page != "app.py":
            app.switch_page(page)
        app.run()
        assert not app.exception, (page, app.exception[0].stack_trace, app.exception[0].message)
        return app

    return open_app
