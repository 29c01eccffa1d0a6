from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrolib import InputError, Split, Step, WeightYear, Xsa, retrospective
from retrolib.simulate import simulate
from retrolib.simulate.gallery import GALLERY
from retrolib.ui.routes import ROUTES, script
from retrolib.ui.state.link import decode, encode
from retrolib.ui.state.setup import Setup

# A link of format 1. Every later release must open it, and draw the same stock.
RELEASED = (
    "eNp1UtuOnDAM_Zc80xWz7e5W_MpqFXnAQDohoYkzlx3x77UDLEzVPiAFX46Pj89djYg2quq1UBGxUdUbP1I4402HZFFVykKnONb7QNqas9S0YC"
    "MWqgaqe12fVVU-PReKIHRIupXf79xRo4NgvKru6ghRoGrffLPmhIxX9-A65MHvd3UyrpGswHHKu4ikqufywKDRfKIAvggFGAUlEo5cNgbfGmH4"
    "fngqC_4-Vuaqcsna6et_o7hnfCjUDSFobFusaQmWvIYnsHpfWcowHZvlPaciDKNM5wDkRfJMUZHIuC7K2tDASPKYW_B3AjLe8Q6jH0UFvAKPJg"
    "yDcWA3Yb2oHbP4kXSmeUykvW0wkvRFMgMQNnqbzSQhkGHuAeuQDA3oaE0l1hSd3oD_VcsINkXdBZ9GPSD1Xs5ijTvx0fkuebpuV2MMCG4fnqkc"
    "dpHMnsMriw1BdOBakfMxqI-3vC-fle_3icHPp8jalwyeImqH10WV9eCLcCzj7D_GHeAq70P-iWzOxZo_-EjQ_EoxL_3gwMVZs5H_58iWT-aDkH"
    "95NFyhAnuCE1PxhXhB0_UzVzX7LcNw55xZrb337dYdR2to11eWf1t8ErM4Ct5mw124z19U9XOa_gDLp0x8"
)
RELEASED_RHO = 0.191147


def test_a_released_link_still_opens():
    setup, controls = decode({"v": "1", "scenario": "missing-catch", "state": RELEASED})
    assert (setup.seed, setup.peels, setup.target_f, controls) == (7, 6, 0.3, {"window": 8})
    assert setup.adjustments == (Step("catch", 2012, 1.5), WeightYear(2015, 0.5), Split(2000))
    analysis = setup.applied_to(setup.drawn()[0])
    assert retrospective(analysis.stock, analysis.model, 6).rho["ssb"] == pytest.approx(RELEASED_RHO, abs=1e-5)


@pytest.mark.parametrize("name", GALLERY)
def test_a_link_holds_the_whole_setup(name):
    for setup in (Setup.of_exhibit(name), replace(Setup.of_exhibit(name), model=Xsa(taper_years=9), short_lived=True)):
        assert decode(encode(setup, {"reference": (1980, 1982)})) == (setup, {"reference": [1980, 1982]})
    assert decode({"scenario": name}) == (Setup.of_exhibit(name), {})


def test_every_released_address_is_still_a_view():
    released = "advice bias cause chance data fit published runs scenarios steps stock stocks trend"
    assert {*released.split()} < ROUTES.keys()
    for name in ROUTES:
        assert f'serve("{name}")' in (Path(__file__).parents[2] / script(name)).read_text(encoding="utf-8")


def test_uploaded_data_never_go_in_a_link():
    assert encode(Setup.of_analysis(simulate("mohn").analysis), {"fit-survey": "secret"}) == {}


@given(st.integers(0, len(RELEASED) - 10), st.text(max_size=3), st.booleans())
def test_a_damaged_link_is_refused_and_never_misread(position, text, cut):
    damaged = RELEASED[:position] + ("" if cut else text + RELEASED[position + 1 :])
    try:
        opened = decode({"state": damaged})
    except InputError as error:
        assert "damaged" in str(error)
    else:
        assert opened == decode({"state": RELEASED})


@pytest.mark.parametrize("query", [{"v": "2"}, {"scenario": "nothing"}, {"state": RELEASED[:50]}])
def test_a_link_that_cannot_be_opened_says_so_above_the_default(open_app, query):
    app = open_app("pages/data.py", query=query)
    for _ in range(2):  # it stays until it is dismissed
        assert "not the one that was shared" in app.error[0].value
        app.run()
    assert not next(button for button in app.button if button.label == "Dismiss").click().run().error


@pytest.mark.parametrize("page", ["app.py", "pages/trend.py", "pages/steps.py", "pages/advice.py", "pages/bias.py"])
@pytest.mark.parametrize("value", [-5, "x", [1, [2]], {"a": 1}, True])
def test_a_links_controls_cannot_break_a_page(open_app, page, value):
    names = (
        "window",
        "reference",
        "as-of",
        "size",
        "point",
        "repair",
        "ramp",
        "sign-ages",
        "recent",
        "ahead",
        "within",
    )
    names += ("study-levels-Survey CV", "observed-σ1")
    controls = dict.fromkeys(names, value) | {"study": "experiment"}
    app = open_app(page, query=encode(replace(Setup.of_exhibit("control"), peels=2), controls))
    assert app.get("plotly_chart") or (page == "pages/bias.py" and value == "x" and app.error)


def observed(app):
    return next(box for box in app.main.text_input if box.label.startswith("Observed"))


def test_a_link_holds_an_experiment_and_the_calculator(open_app):
    app = open_app("pages/bias.py", controls={"study": "experiment"})
    app.main.text_input[0].set_value("0.3, 0.9")
    app.main.multiselect[0].set_value(["As in the sidebar"]).run()
    observed(app).set_value("0,321").run()
    query = dict(parse_qsl(urlsplit(app.sidebar.code[0].value).query))
    other = open_app("pages/bias.py", query=query)
    study = [*other.session_state["retrolib"].studies.values()][-1].study
    assert ([level.value for level in study.levels], list(study.models)) == ([0.3, 0.9], ["As in the sidebar"])
    assert observed(other).value == "0.321"
