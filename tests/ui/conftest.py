from dataclasses import replace
from functools import partial, partialmethod
from pathlib import Path

import pytest
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.testing.v1 import AppTest

import retrolib.diagnose
from retrolib.studies.runner import Run
from retrolib.ui import laboratory
from retrolib.ui.state import jobs, results, session

ROOT = Path(__file__).resolve().parents[2]
FOLDS = (
    *("More changes and noise", "Formulation", "Report, save and share", "Method", "Python for this page", "The table"),
    "Every quantity at once",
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


def patiently(run, wait_for_first, _seconds):
    wait_for_first(run, 300)


@pytest.fixture
def open_app(monkeypatch):
    """Opens a page with every expander open, and with few samples wherever a page would draw hundreds."""
    monkeypatch.setattr(results, "SAMPLES", 39)
    # With no browser, nothing would draw a page again when its job ends.
    monkeypatch.setattr(jobs, "PATIENCE", 300)
    monkeypatch.setattr(results, "PAUSE", 0)
    monkeypatch.setattr("retrolib.diagnose.intervals.SAMPLES", 20)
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
