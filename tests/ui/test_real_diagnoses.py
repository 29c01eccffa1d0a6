"""Real stocks, through every command, the report and the pages.

By default a few stocks share out the views, and the rest show their peels. RETROLIB_SWEEP=all takes each through all.
"""

import json
import math
import os
from importlib import import_module
from pathlib import Path

import pytest
from typer.testing import CliRunner

from retrolib import load
from retrolib.cli import _app
from retrolib.models.model import traits_of
from retrolib.ui.routes import ROUTES, script
from retrolib.ui.state.results import Results
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import Setup
from retrolib.wording.text import literal, signed

STOCKS = Path(__file__).resolve().parents[3] / "shared" / "stocks"
REAL = [
    f"{kind}/{path.name}"
    for kind in ("asap", "csv", "lowestoft", "noaa-vpa")
    for path in sorted(STOCKS.glob(f"{kind}/*"))
]
# The others do not depend on the stock.
PAGES = [*(script(name) for name, route in ROUTES.items() if not route.about), "pages/bias.py"]
FEW = ["asap/GBYT.dat", "csv/gom-cod", "csv/northern-cod", "lowestoft/ns-cod", "noaa-vpa/GBWINTER_VPA.dat"]
SWEPT, SHARES = (REAL, 1) if os.environ.get("RETROLIB_SWEEP") == "all" else (FEW, len(FEW))


def run(*arguments):
    done = CliRunner().invoke(_app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.fixture
def cheaply(open_app, monkeypatch):
    """Every part still runs on every stock, with fewer refits. It comes after `open_app`, to replace its samples."""
    monkeypatch.setattr("retrolib.ui.state.results.SAMPLES", 59)  # enough for a verdict even if a third of them fail
    monkeypatch.setattr("retrolib.diagnose.diagnosis.SLOW_MODEL_SAMPLES", 43)
    monkeypatch.setattr(import_module("retrolib.diagnose.robustness"), "ROBUSTNESS_SAMPLES", 3)


def test_all_the_real_stocks_are_taken(shared):
    assert len(REAL) >= 26


@pytest.mark.parametrize("name", [name for name in REAL if name not in SWEPT])
def test_a_real_stock_shows_its_peels(name, shared, open_app, monkeypatch):
    monkeypatch.setattr(Results, "take_first_look", lambda _: None)
    app = open_app(setup=Setup.of_analysis(load(shared / "stocks" / name)))
    rho = app.session_state["retrolib"].result.size_rho
    assert not app.error and math.isfinite(rho) and literal(f"is {signed(rho)} over") in app.main.markdown[0].value


@pytest.mark.parametrize("name", SWEPT)
def test_a_real_stock_goes_through_everything(name, shared, open_app, cheaply, monkeypatch, tmp_path):
    path = shared / "stocks" / name
    session = Session()
    session.setup = Setup.of_analysis(load(path))
    session.controls = {"study": "own"}
    app = open_app("pages/summary.py", state=session)
    is_in_words = {
        "pages/leave_one_out.py": len(session.analysis.stock.surveys) == 1,
        "pages/trend.py": not traits_of(session.setup.model).exact_catch,
    }
    assert app.get("plotly_chart") and not app.error and "Still to come" not in str([e.value for e in app.markdown])
    for page in PAGES[SWEPT.index(name) % SHARES :: SHARES]:
        assert not app.switch_page(page).run().exception, (page, app.exception[0].stack_trace)
        assert not app.error, (page, [error.value for error in app.error])
        assert (
            app.main.markdown if is_in_words.get(page) else app.get("plotly_chart") or app.get("bidi_component")[1:]
        ), page

    # The commands are given the pages' diagnosis, or this test would make it four times.
    diagnosis = session.results.diagnosis(None)
    assert diagnosis.chance.has_verdict and not diagnosis.problems
    monkeypatch.setattr("retrolib.cli._analyse.diagnose_all", lambda *_, **__: diagnosis)
    monkeypatch.setattr("retrolib.cli._analyse.Parts", lambda *_, **__: session.results)
    rho, found = json.loads(run("retro", path, "--json"))["rho"]["ssb"], json.loads(run("diagnose", path, "--json"))
    assert found["robustness"][0] == {"name": "Base run", "rho_ssb": rho, "p_value": found["chance"]["p_value"]}
    # An ASAP file opens with its own model, which is no other stock's alternative.
    assert len(found["robustness"]) == (7 if name.startswith("asap/") else 6)
    printed = run("diagnose", path)
    run("report", path, "-o", tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (printed, report):
        assert ("Plausible" in text) == found["chance"]["significant"]
        assert "no substitute" in text

    advice = found["advice"]
    assert 0 < advice["low"] <= advice["suggested"] <= advice["high"] < math.inf
    assert sum(advice["weights"].values()) == pytest.approx(1)
    if rho > 0 or not found["chance"]["significant"]:
        assert advice["suggested"] <= advice["base"]
