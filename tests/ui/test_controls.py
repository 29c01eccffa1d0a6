"""Every control at both of its ends gives a result or an expected refusal, and never a dead end or a traceback.

By default only a sample is swept. RETROLIB_SWEEP=all sweeps the whole gallery with both models.
"""

import os
from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import pytest
from streamlit.testing.v1 import AppTest

from retrolib import Adapt, Xsa
from retrolib.bodies import POINT_NAMES
from retrolib.diagnose.forecast import MOST_F
from retrolib.simulate import simulate
from retrolib.simulate.gallery import GALLERY
from retrolib.simulate.scenario import base_of
from retrolib.stock import altered
from retrolib.ui.routes import ROUTES, script
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import Setup

ALL = [(name, model) for name in GALLERY for model in ("adapt", "xsa")]
SWEPT = ALL if os.environ.get("RETROLIB_SWEEP") == "all" else [("discarding", "adapt"), ("vessel-effect", "xsa")]
# The laboratory's other pages do not depend on the sidebar.
STOCK_PAGES = [*(script(name) for name, route in ROUTES.items() if not route.about), "pages/bias.py"]


class Refusal(NamedTuple):
    pages: tuple[str, ...]
    words: str
    whole_page: bool = False  # otherwise the page must still show a result


# What only fitting the data can find out. A setting that is known to fail must be out of its control's reach instead.
EXPECTED = (Refusal(("pages/status.py",), "Almost every bootstrap fit failed"),)


TYPED_ENDS = {"Target Fbar": ("0.001", str(MOST_F), "")} | dict.fromkeys(
    (*POINT_NAMES.values(), "Or this many recruits"), ("0.001", "")
)


def setup_of(name, model):
    setup = Setup.of_exhibit(name)
    return replace(setup, model=getattr(base_of(setup.source), model))


def moves(block):
    """For each control, its kind, its key and each value to try."""
    for slider in block.slider:
        ends = [
            type(slider.value[0] if isinstance(slider.value, tuple) else slider.value)(x)
            for x in (slider.min, slider.max)
        ]
        values = [(end, end) for end in ends] if isinstance(slider.value, tuple) else ends
        yield from (("slider", slider.key, value) for value in values)
    for box in block.selectbox:
        if box.label == "Stock":  # whose values are names, and not positions
            yield from (("selectbox", box.key, name) for name in (next(iter(GALLERY)), next(reversed(GALLERY))))
            continue
        yield from (("selectbox", box.key, i) for i in {0, len(box.options) - 1} - {box.value})
    for box in block.number_input:
        yield from (("number_input", box.key, end) for end in (box.min, box.max) if end is not None and abs(end) < 1e9)
    for box in block.text_input:
        yield from (("text_input", box.key, end) for end in TYPED_ENDS.get(box.label, ()))
    yield from (("toggle", toggle.key, not toggle.value) for toggle in block.toggle)


def move_from(setup, app, kind, key, value):
    """Go back to the setup, and move one control. A new AppTest would take several times as long as these runs."""
    session = app.session_state["retrolib"]
    session.open(setup)
    widgets = getattr(app.run(), kind)
    if key.startswith(("stock-", "run-")):  # their keys follow their options, among which are the recent stocks
        key = next(each.key for each in widgets if str(each.key).startswith(key.partition("-")[0] + "-"))
    elif key.endswith("-0"):
        key = f"{key.removesuffix('-0')}-{session.generation}"
    widgets(key=key).set_value(value).run()


def has_result(app):
    """Every page has its styles in an HTML element, so one proves nothing unless it holds a table or a picture."""
    charts = [chart for chart in app.main.get("plotly_chart") if '"x"' in chart.proto.spec]  # not the unseen, empty one
    charts += [each for each in app.main.get("bidi_component") if each.proto.component_name == "retrolib_chart"]
    return bool(charts) or any(tag in html.proto.body for html in app.main.get("html") for tag in ("<table", "<img"))


def is_in_words(app, page):
    """Two views can answer with no figure."""
    said = " ".join(text.value for text in app.main.markdown)
    if page == "pages/summary.py":
        return "ρ" in said and "Still to come" not in said
    surveys = app.session_state["retrolib"].analysis.stock.surveys if page == "pages/leave_one_out.py" else ()
    return len(surveys) == 1 and "none can be left out" in said


def check(app, page, what=""):
    assert not app.exception, (page, what, app.exception[0].message, app.exception[0].stack_trace)
    refusals = []
    for error in app.error:
        message = error.value.replace("\\", "")
        expected = [refusal for refusal in EXPECTED if page in refusal.pages and refusal.words in message]
        assert expected, f"{page} {what}: an unexpected refusal: {message}"
        refusals += expected
    assert has_result(app) or is_in_words(app, page) or any(refusal.whole_page for refusal in refusals), (
        f"{page} {what}: no result"
    )


def test_a_page_with_only_an_error_box_is_a_dead_end(open_app):
    app = open_app("pages/fit.py", replace(setup_of("discarding", "adapt"), peels=500))
    with pytest.raises(AssertionError, match="an unexpected refusal: 500 peels"):
        check(app, "pages/fit.py")
    assert not has_result(app)


def test_an_expected_refusal_excuses_neither_another_page_nor_an_empty_one():
    app = AppTest.from_string(
        f"import streamlit as st; st.html('<p>Styles</p>'); st.error({EXPECTED[0].words!r})", default_timeout=300
    ).run()
    with pytest.raises(AssertionError, match="an unexpected refusal"):
        check(app, "pages/fit.py")
    with pytest.raises(AssertionError, match="no result"):
        check(app, EXPECTED[0].pages[0])


@pytest.mark.parametrize(("name", "model"), SWEPT)
def test_the_sidebars_controls(open_app, name, model):
    """The pages take turns, so that between the scenarios each meets every extreme."""
    setup, start = setup_of(name, model), ALL.index((name, model)) // 2 % len(STOCK_PAGES)
    pages = cycle(STOCK_PAGES[start:] + STOCK_PAGES[:start])
    app = open_app("pages/data.py", setup, controls={"study": "own"})
    found = list(moves(app.sidebar))
    assert len(found) > 25
    for (kind, key, value), page in zip(found if SWEPT is ALL else found[::5], pages, strict=False):
        move_from(setup, app.switch_page("pages/data.py"), kind, key, value)
        check(app, "pages/data.py", (key, value))
        check(app.switch_page(page).run(), page, (key, value))


@pytest.mark.parametrize(("name", "model"), SWEPT if SWEPT is ALL else SWEPT[:1])
@pytest.mark.parametrize(
    ("page", "controls"),
    [
        *((page, {}) for page in STOCK_PAGES if "data" not in page),
        *(("pages/steps.py", {"repair": kind}) for kind in ("catch", "m", "year", "split")),
        ("pages/chance.py", {"chance-part": "converged"}),
        ("pages/bias.py", {"study": "own", "study-view": "pairs"}),
        ("pages/bias.py", {"study": "experiment", "study-view": "levels"}),
    ],
)
def test_each_pages_controls(open_app, name, model, page, controls):
    app = open_app(page, setup_of(name, model), controls=dict(controls))
    check(app, page)
    for kind, key, value in list(moves(app.main)):
        # An earlier move may have taken this control away.
        for widget in [widget for widget in getattr(app, kind) if widget.key == key]:
            check(widget.set_value(value).run(), page, (key, value))


def formulation_alone():
    """The model's controls and one fit, which is quick enough to try every control on every run."""
    from retrolib.ui.model_controls import model_controls
    from retrolib.ui.state.session import current

    session = current()
    session.open_folds["Formulation"] = True
    model_controls(session)
    session.analysis.model.fit(session.analysis.stock)


def open_formulation(model, plus_group=True):
    """No stock in the gallery has a plus group, and nearly every real one has."""
    analysis = simulate("discarding").analysis
    session = Session()
    session.setup = Setup.of_analysis(
        replace(analysis, data=altered(analysis.data, plus_group=plus_group), model=model)
    )
    app = AppTest.from_function(formulation_alone, default_timeout=300)
    app.session_state["retrolib"] = session
    return app.run()


def model_in(app):
    assert not app.exception, app.exception[0].message
    return app.session_state["retrolib"].setup.model


AGES = simulate("discarding").stock.ages.tolist()
UNLINKED = Adapt(plus_group_method="unlinked")
# Each is valid, and is one move from a setting that is not.
FORMULATIONS = {
    "linked": Adapt(),
    "linked, naming the oldest ages": Adapt(estimated_ages=(AGES[2], AGES[-1]), oldest_f_last_age=AGES[-2]),
    "unlinked, with all that linking forbids": replace(UNLINKED, cohorts="all_surveyed", oldest_f_ages=3),
    "unlinked, with an early last age": replace(UNLINKED, oldest_f_last_age=AGES[2]),
    "forward": Adapt(plus_group_method="forward", oldest_f_ages=2),
    "a power model": Xsa(power_model_age=AGES[2]),
    "an early plateau": Xsa(q_plateau_age=AGES[1]),
}


@pytest.mark.parametrize("plus_group", [True, False] if SWEPT is ALL else [True])
@pytest.mark.parametrize("name", FORMULATIONS)
def test_no_control_of_the_formulation_reaches_a_setting_that_fails(name, plus_group):
    model = FORMULATIONS[name]
    app = open_formulation(model, plus_group)
    assert model_in(app) == model  # opening the controls changes nothing
    found = list(moves(app.main))
    found += [("selectbox", box.key, 1) for box in app.selectbox if len(box.options) > 2]
    found += [("multiselect", box.key, [int(box.options[-1])]) for box in app.multiselect]
    assert len(found) > 10
    setup = app.session_state["retrolib"].setup
    for kind, key, value in found:
        move_from(setup, app, kind, key, value)
        assert not app.exception and not app.error, (key, value, app.exception or app.error)


def test_unlinking_the_plus_group_offers_more_and_linking_it_takes_that_back():
    app = open_formulation(Adapt())
    assert "Ages behind the oldest F" not in [slider.label for slider in app.slider]
    app.selectbox(key="Plus group-0").set_value(1).run()
    app.slider(key="Ages behind the oldest F-0").set_value(3)
    app.selectbox(key="Cohorts estimated-0").set_value(2).run()
    assert model_in(app) == replace(UNLINKED, cohorts="all_surveyed", oldest_f_ages=3)
    assert model_in(app.selectbox(key="Plus group-0").set_value(0).run()) == Adapt()


def test_the_power_model_comes_down_with_the_plateau():
    app = open_formulation(Xsa(power_model_age=AGES[3]))
    app.selectbox(key="q plateau-0").set_value(3).run()
    assert model_in(app) == Xsa(q_plateau_age=AGES[2], power_model_age=AGES[1])


@pytest.mark.parametrize("typed", ["1 1", "one", "-1 " * len(AGES), "nan " * len(AGES)])
def test_a_partial_recruitment_that_cannot_be_used_is_refused_beside_its_box(typed):
    app = open_formulation(Adapt())
    app.text_input[0].set_value(typed).run()
    assert model_in(app) == Adapt()
    assert app.error[0].value.startswith("The partial recruitment")
    assert "Oldest F ratio" in [slider.label for slider in app.slider]
