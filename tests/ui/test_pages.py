import gc
import json
import tracemalloc
from dataclasses import replace

import pytest

from retrolib import Peels, Split, Step, io, retrospective, save
from retrolib.adjust import form_of
from retrolib.io.saved.write import as_files
from retrolib.simulate import simulate
from retrolib.simulate.gallery import GALLERY
from retrolib.simulate.scenario import base_of
from retrolib.stock import altered
from retrolib.ui.page import PAGES
from retrolib.ui.routes import script
from retrolib.ui.state import uploading as upload
from retrolib.ui.state.jobs import REMEMBERED
from retrolib.ui.state.setup import OWN, Setup
from retrolib.wording.text import literal, signed

TWO_SURVEYS = next(name for name, exhibit in GALLERY.items() if len(base_of(exhibit.scenario).q) > 1)
NEED_NO_REFIT = ("chance", "status", "summary")


def words(app):
    return " ".join(element.value for element in (*app.markdown, *app.warning, *app.info, *app.error))


@pytest.mark.parametrize("page", [page for page in PAGES if page not in ("pages/stocks.py", "pages/summary.py")])
def test_each_pages_python_runs_and_gives_the_pages_retrospective(open_app, page):
    setup = replace(Setup.of_exhibit("discarding"), peels=3, adjustments=(Step("catch", 1985, 1.1), Split(1990)))
    if page == "pages/leave_one_out.py":  # which needs two surveys
        setup = replace(Setup.of_exhibit(TWO_SURVEYS), peels=3)
    app, names = open_app(page, setup, controls={"study": "own"}), {}
    exec(app.main.code[-1].value, names)
    assert "figure" in names or page in ("pages/published.py", "pages/runs.py", "pages/hindcast.py")
    if page not in ("pages/published.py", "pages/scenarios.py"):  # which do not depend on the stock
        shown = app.session_state["retrolib"].analysis
        assert names["result"].rho == retrospective(shown.stock, shown.model, shown.peels).rho


@pytest.mark.parametrize("page", [page for page in PAGES if page != "pages/published.py"])  # which takes no stock
def test_every_page_takes_a_table_of_peels_or_says_why_not(open_app, page):
    table = Peels([2000, 2001, 2002], dict.fromkeys(("ssb", "fbar"), ((4, 5, 6), (4, 6, float("nan")))))
    app = open_app(page, Setup(OWN, table, None))
    if page == "app.py":
        assert literal("+0.200") in words(app)
    else:
        assert bool(app.error) == (
            page not in [script(name) for name in (*NEED_NO_REFIT, "data", "scenarios", "bias", "stocks")]
        )


@pytest.mark.parametrize("page", list(PAGES)[:-1])
def test_no_page_shows_an_ssb_for_a_stock_without_weights(open_app, page):
    analysis = simulate("mohn").analysis
    setup = Setup.of_analysis(replace(analysis, data=altered(analysis.data, weights=None)))
    app = open_app(page, setup, controls={"study": "own"})  # the published studies' stocks have weights
    assert not app.error
    assert "of SSB is" not in words(app)
    assert not any('"SSB' in chart.proto.spec or "SSB: " in chart.proto.spec for chart in app.get("plotly_chart"))


def test_no_cause_is_named_for_a_pattern_that_could_be_chance(open_app):
    app = open_app("pages/cause.py", Setup.of_exhibit("hidden-bias"))
    assert literal("No cause is a finding, as the pattern cannot be told from chance") in words(app)
    assert "No one correction is recommended" in app.info[0].value
    assert not any("Keep" in button.label for button in app.main.button)


def test_an_assumption_can_be_changed_and_a_refused_one_does_not_stick(open_app):
    app = open_app("pages/data.py")
    session = app.session_state["retrolib"]
    app.file_uploader[0].set_value([(name, content, "text/csv") for name, content in io.templates().items()]).run()
    first, last = session.setup.source.data.years[[0, -1]].tolist()

    def set_first_year(year):
        next(box for box in app.text_input if str(box.key).startswith("years-first")).set_value(str(year))
        next(button for button in app.button if button.label == "Apply the changes").click().run()
        return session.setup.source.data.years[0]

    assert set_first_year(first + 2) == first + 2
    assert set_first_year(last + 5) == first + 2
    assert app.error
    assert set_first_year(first + 1) == first + 1
    assert not app.error


def test_files_can_arrive_one_at_a_time_and_a_saved_analysis_replaces_them(open_app, tmp_path):
    session = open_app("pages/data.py").session_state["retrolib"]
    for name, content in io.templates().items():
        upload.add_files(session, {name: content})
    assert session.waiting is None
    assert repr(session.setup.source.data.surveys) == repr(
        io.read_files(dict(sorted(io.templates().items()))).data.surveys
    )
    saved = replace(simulate("mohn").analysis, peels=3, target_f=0.25)
    save(saved, tmp_path / "a.retrolib")
    upload.drop_files(session, {"a.retrolib": (tmp_path / "a.retrolib").read_bytes()})
    assert (session.setup.model, session.setup.peels, session.setup.target_f) == (saved.model, 3, 0.25)


def test_memory_stays_bounded_over_many_slider_moves(open_app):
    app = open_app("pages/data.py")
    session, sizes = app.session_state["retrolib"], []
    tracemalloc.start()
    for seed in range(200):
        session.change(seed=seed)
        assert signed(session.result.rho["ssb"])
        if seed in (69, 199):
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert len(session.jobs._quick) <= REMEMBERED
    assert sizes[1] < 1.2 * sizes[0]


def test_a_surveys_correction_outlives_a_new_survey_and_leaves_the_other_guesses_listed(open_app):
    session, files = open_app("pages/data.py").session_state["retrolib"], as_files(simulate("missing-catch").analysis)
    a, b, c = (as_files(simulate("missing-catch", seed).analysis)["survey_survey.csv"] for seed in (1, 2, 3))
    files = {name: content for name, content in files.items() if not name.startswith(("survey", "analysis"))}
    upload.add_files(session, files | {"survey_a.csv": a, "survey_b.csv": b})
    upload.correct(session, surveys={"a": {"timing": 0.1}}, name="Mine")
    upload.add_files(session, {"survey_c.csv": c})
    stock = session.setup.source.data
    assert (stock.name, {s.name: s.timing[0] for s in stock.surveys}) == ("Mine", {"a": 0.1, "b": 0.5, "c": 0.5})
    assert [note[:8] for note in session.setup.source.notes if "no timing" in note] == ["Survey b", "Survey c"]


def test_a_kept_repair_never_reads_as_a_clean_assessment(open_app):
    setup = Setup.of_exhibit("missing-catch")
    before = signed(open_app(setup=setup).session_state["retrolib"].result.rho["ssb"])
    app = open_app(setup=replace(setup, adjustments=(step := Step("survey", 2010, 0.54),)))
    for expected in (f"Before the correction, ρ was {before}", "whether or not it is right"):
        assert literal(expected) in words(app)
    app.switch_page("pages/summary.py").run()
    for expected in ("whether or not it is right", "against the run in view's"):
        assert literal(expected) in words(app)
    assert any(f"corrected: {step}" in each.proto.body for each in app.main.get("html"))


def test_the_bias_pages_python_gives_its_slopes_without_bounds_or_the_oldest_age(open_app):
    app, names = open_app("pages/bias.py", controls={"study-bounds": False, "study-oldest": False}), {}
    exec(app.main.code[-1].value, names)
    assert not names["results"].with_bounds
    assert not names["study"].oldest_age


def test_a_table_of_peels_gives_the_signs_of_the_chosen_quantity(open_app):
    up, down = [[4, 5, 6], [5, 6, float("nan")]], [[4, 5, 6], [3, 4, float("nan")]]
    table = Peels([2000, 2001, 2002], {"ssb": up, "fbar": down})
    charts = [
        open_app("app.py", Setup(OWN, table, None), controls={"sign-quantity": quantity}).get("plotly_chart")[-1]
        for quantity in ("ssb", "fbar")
    ]
    higher = [json.loads(chart.proto.spec)["data"][0]["y"] for chart in charts]
    assert higher == [[2000, 2001], []]


@pytest.mark.parametrize("typed", ["1,000 2,000", "0,5", "5,10", "a few"])
def test_levels_that_could_be_misread_are_refused(open_app, typed):
    app = open_app("pages/bias.py", controls={"study": "experiment"})
    app.main.text_input[0].set_value(typed).run()
    assert "a point for decimals" in app.error[0].value


def test_a_candidate_is_kept_exactly_and_the_advice_says_what_it_quotes(open_app):
    app = open_app("pages/cause.py")
    session = app.session_state["retrolib"]
    candidate = session.results.causes().best_forms["catch"]
    for label in (f"Keep the catch {form_of(candidate.step)}", "Kept. Switch to it"):
        next(button for button in app.button if button.label == label).click().run()
    assert session.result.rho["ssb"] == candidate.rho
    assert "The suggested reported catch is" in words(open_app("pages/advice.py", session.setup))
