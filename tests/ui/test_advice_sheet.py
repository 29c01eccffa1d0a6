"""The Data, Stock, Fit and Advice pages, as an assessor uses them."""

import json
from dataclasses import replace

import numpy as np
import pytest

from retrolib import ReferencePoints, StateSpace, Xsa, plots, retrospective
from retrolib.plots.stock import plot_catch_and_surveys, plot_status
from retrolib.retro.review import Review
from retrolib.simulate import simulate
from retrolib.stock import altered
from retrolib.ui.state.jobs import Pending
from retrolib.ui.state.link import encode
from retrolib.ui.state.results import Results
from retrolib.ui.state.setup import Setup

QUICK = replace(Setup.of_exhibit("discarding"), peels=2)


def traces(app):
    return json.loads(app.main.get("plotly_chart")[0].proto.spec)["data"]


def test_reference_points_are_saved_drawn_and_become_catch_options(open_app):
    app = open_app("pages/status.py", QUICK)
    for label, value in (("Fmsy", "0,25"), ("Flim", "0.4"), ("Flim", ""), ("Flim", "0"), ("Flim", "0.1")):
        next(box for box in app.main.text_input if box.label == label).set_value(value).run()
        assert bool(app.error) == (value in ("0", "0.1"))
    assert app.session_state["retrolib"].analysis.reference_points == ReferencePoints(f_msy=0.25)
    assert "Fmsy" in {trace["name"] for trace in traces(app)}
    assert any("At Fmsy" in trace["y"] for trace in traces(app.switch_page("pages/advice.py").run()))


def test_an_old_links_advice_controls_become_saved_settings(open_app):
    app = open_app("pages/advice.py", query=encode(QUICK, {"recent": 4, "ahead": 2, "rho-by-age": True}))
    session = app.session_state["retrolib"]
    assert (session.analysis.recent_years, session.analysis.years_ahead, session.analysis.rho_by_age) == (4, 2, True)
    app.main.slider[0].set_value(2).run()
    assert session.analysis.recent_years == 2


def test_an_old_link_to_the_stocks_status_opens_that_view(open_app):
    app = open_app("pages/stock.py", query=encode(QUICK, {"stock-view": "status"}))
    assert any("Where does it stand?" in each.proto.body for each in app.main.get("html"))
    assert app.session_state["retrolib"].setup == QUICK


def test_the_base_runs_options_are_shown_before_the_diagnosis_has_run(open_app, monkeypatch):
    def never_done(*_, **__):
        raise Pending

    monkeypatch.setattr(Results, "run", never_done)
    app = open_app("pages/advice.py", QUICK)
    assert any("The corrections have still to be weighed" in text.value for text in app.main.markdown)
    assert "At status quo F" in {label for trace in traces(app) for label in trace["y"]}


def test_another_runs_advice_is_not_called_the_base_runs(open_app):
    app = open_app("pages/advice.py", replace(QUICK, model=Xsa()))
    said = " ".join(
        [*(text.value for text in app.main.markdown), *(c.proto.spec for c in app.main.get("plotly_chart"))]
    )
    assert "the run in view" in said
    assert "base run" not in said.lower()


def test_a_state_space_fit_shows_its_likelihood_and_the_catchs_one_step_residuals(open_app):
    app = open_app("pages/fit.py", replace(QUICK, model=StateSpace(), peels=1), controls={"fit-fleet": "Catch"})
    fit = app.session_state["retrolib"].result.full
    estimated = fit.details()["Likelihood"]["parameters"][0]
    assert f"AIC {fit.aic:.1f}, {estimated} parameters" in app.main.markdown[0].value.replace("\\", "")
    assert (
        "approximate"
        in next(box for box in app.main.selectbox if box.label == "One-step-ahead residuals (approximate) of").help
    )
    assert "<b>Catch<" in json.loads(app.main.get("plotly_chart")[0].proto.spec)["layout"]["annotations"][0]["text"]


def test_the_status_arrow_runs_from_the_estimate_to_its_rho_adjustment():
    analysis = simulate("missing-catch").analysis
    result = retrospective(analysis.stock, analysis.model)
    arrow = plot_status(Review(result)).to_dict()["layout"]["annotations"][-1]
    ssb, f = result.full.ssb[-1], result.full.fbar[-1]
    expected = [ssb, f, ssb / (1 + result.rho["ssb"]), f / (1 + result.rho["fbar"])]
    assert [arrow[end] for end in ("ax", "ay", "x", "y")] == pytest.approx(expected)


def test_the_status_plots_year_labels_do_not_hide_each_other():
    analysis = simulate("missing-catch").analysis
    result = retrospective(analysis.stock, analysis.model)

    def labels(points):
        notes = plot_status(Review(result, given_points=points)).to_dict()["layout"]["annotations"]
        return [each["text"] for each in notes if each["text"]]

    assert labels(ReferencePoints()) == ["<b>2006</b>", "<b>2020</b>"]
    assert labels(ReferencePoints(f_msy=1e-9, b_lim=1e-9)) == ["<b>2020</b>"]


def test_the_data_plots_tell_a_gap_in_the_catch_from_a_small_catch():
    stock = simulate("missing-catch").stock
    catch = stock.catch.copy()
    catch[5], catch[7, 2] = np.nan, np.nan
    stock = altered(stock, catch=catch)
    years = plots.figure_table(plot_catch_and_surveys(stock)).groupby("series")["x"].agg(set)
    assert set(stock.years) - years["Reported catch"] == {1986, 1988}
    assert years["Catch with ages missing"] == {1988}
    for plot in (plots.plot_data, plots.plot_coverage):
        drawn = plots.figure_table(plot(stock))
        assert 1986 not in set(drawn["x"][drawn["series"].str.startswith("Catch")])
        assert drawn["value"].notna().all()
