"""Other programs' saved fits, past years' assessments and the choice of a convention, on the pages."""

from dataclasses import replace

import lxml.html
import pytest

from retrolib import ReferencePoints, io
from retrolib.diagnose.review_text import HISTORICAL
from retrolib.ui.state import keeping
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import Setup
from retrolib.ui.state.uploading import open_files
from retrolib.wording.text import signed

# Eight assessments, each of which put SSB a tenth higher than the next.
ROWS = [f"{run},{year},{1.1 ** (2024 - run)},0.3" for run in range(2017, 2025) for year in range(2005, run)]
PAST = "\n".join(["AssessmentYear,Year,StockSize,FishingPressure", *ROWS]).encode()
PEELS = PAST.replace(b"AssessmentYear", b"peel")


def said(app):
    return " ".join(each.value for each in app.main.markdown).replace("\\", "")


def drawn(app):
    return str([each.proto for kind in ("bidi_component", "plotly_chart") for each in app.main.get(kind)])


def control(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def visit(app, page):
    assert not app.switch_page(page).run().exception, app.exception[0].stack_trace
    return app


def choose(app, convention):
    control(app.sidebar.get("button_group"), "Convention").set_value(convention).run()
    assert not app.exception and not app.error


def uploaded(open_app, name, content):
    app = open_app("pages/data.py")
    app.file_uploader[0].set_value([(name, content, "application/octet-stream")]).run()
    assert not app.exception and not app.error
    return app, app.session_state["retrolib"]


def report_of(app, session):
    assert not visit(app, "pages/summary.py").button(key="report-html-summary").click().run().exception
    return lxml.html.fromstring(session.reports["html"].content).find(".//main").text_content()


def reopened(session):
    other = Session()
    open_files(other, {"saved.retrolib": io.to_bytes(session.to_save)})
    return other.setup


def test_a_wham_fit_gives_a_summary_a_status_and_a_report(open_app, shared):
    path = shared / "field/outputs/wham-georges-bank/mod.rds"
    app, session = uploaded(open_app, path.name, path.read_bytes())
    rho = f"ρ of SSB is {signed(io.load_peels(path).rho['ssb'], 2)} over 7 peels"
    assert session.setup.convention == "nefsc"
    assert "WHAM's own runs, not refitted" in said(visit(app, "pages/summary.py")) and rho in said(app)
    assert "Adjusted for ρ" in said(visit(app, "pages/status.py")) and app.main.get("plotly_chart") and not app.error
    assert "the weaker one" in said(visit(app, "pages/chance.py"))
    for page in ("fit", "cause", "advice"):
        (line,) = visit(app, f"pages/{page}.py").error
        assert "needs a refit" in line.value and "\n" not in line.value.strip()
    assert rho in report_of(app, session)
    choose(app, "")
    assert reopened(session).convention is None


def test_a_sam_fit_is_refitted_and_gives_a_summary_a_status_and_a_report(open_app, shared, monkeypatch):
    monkeypatch.setattr("retrolib.diagnose.diagnosis.SLOW_MODEL_SAMPLES", 2)
    app, session = uploaded(
        open_app, "model.RData", (shared / "field/outputs/sam-blue-whiting/model.RData").read_bytes()
    )
    session.change(peels=1)
    matches = "We reproduce the group's SAM run"
    assert matches in said(visit(app, "pages/summary.py")) and "Still to come" not in said(app)
    assert "Adjusted for ρ" in said(visit(app, "pages/status.py")) and not app.error
    assert matches in report_of(app, session)


@pytest.mark.parametrize("is_refitted", [True, False])
def test_a_convention_sets_the_peels_the_level_and_the_names(open_app, is_refitted):
    session = Session()
    if is_refitted:
        session.setup = replace(Setup.of_exhibit("missing-catch"), peels=3, key=session.setup.key)
    else:
        open_files(session, {"cod.csv": PEELS})
    app = open_app("pages/status.py", state=session)
    for convention, peels, level, name, other in (
        ("ices", 5, 0.95, "MSY Btrigger", "SSBmsy proxy"),
        ("nefsc", 7, 0.9, "SSBmsy proxy", "MSY Btrigger"),
    ):
        choose(visit(app, "pages/status.py"), convention)
        labels = [box.label for box in app.main.text_input]
        assert name in labels and other not in labels
        peels = peels if is_refitted else len(session.peels.source.runs) - 1  # imported peels are all used
        assert f"over {peels} peels" in said(visit(app, "app.py")) and session.review.level == level
        assert not is_refitted or f"{level:.0%} interval" in drawn(app)


def test_past_assessments_are_labelled_by_year_and_are_not_checked(open_app):
    app, session = uploaded(open_app, "cod.csv", PAST)
    assert HISTORICAL in said(visit(app, "app.py")) and "2024 assessment" in drawn(app)
    assert not any('class="limits"' in each.proto.body for each in app.main.get("html"))
    assert "Adjusted" not in said(visit(app, "pages/status.py")) and not app.error
    assert HISTORICAL in report_of(app, session) and HISTORICAL in said(app)
    control(visit(app, "app.py").sidebar.toggle, "Past years' assessments").set_value(False).run()
    assert HISTORICAL not in said(app) and "Mohn's ρ of SSB is" in said(app)


def test_what_was_chosen_for_peels_outlives_a_save_and_a_reload(open_app):
    app, session = uploaded(open_app, "cod.csv", PEELS)
    choose(visit(app, "pages/status.py"), "ices")
    control(app.main.text_input, "Blim").set_value("2").run()
    for label in ("Short-lived species", "Past years' assessments"):
        control(app.sidebar.toggle, label).set_value(True).run()
    reloaded, (record,) = Session(), keeping.records(session)
    keeping.restore(reloaded, record.stock, keeping.files_text(record.files), record.settings)
    for setup in (reopened(session), reloaded.setup):
        assert (setup.convention, setup.reference_points, setup.short_lived) == ("ices", ReferencePoints(b_lim=2), True)
        assert setup.source.historical and setup.source.peels == 7
    choose(app, "")
    assert reopened(session).convention is None
