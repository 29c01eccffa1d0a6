"""The gallery, the tour and its game, and the laboratory."""

from dataclasses import replace
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from playwright.sync_api import expect

from retrolib import retrospective
from retrolib.simulate import SCENARIOS, Change, simulate
from retrolib.simulate.gallery import GALLERY
from retrolib.studies import vazquez_study
from retrolib.ui.routes import ROUTES
from retrolib.ui.state import link
from retrolib.ui.state.setup import DEFAULT, Setup
from retrolib.ui.tour import STOPS
from retrolib.wording.text import signed

pytestmark = pytest.mark.xdist_group("browser")


def main_figure(tab):
    return tab.page.locator('[class*="st-key-figure-main"] .js-plotly-plot').first


def linked_setup(tab):
    return link.decode(dict(parse_qsl(urlsplit(tab.page.url).query)))[0]


def test_the_gallery_fits_the_first_screen_and_a_picture_opens_its_scenario(server, tab):
    page = tab.open(server + "scenarios").page
    expect(page.locator(".thumbnail img")).to_have_count(len(GALLERY))
    expect(page.locator(".st-key-gallery")).to_be_in_viewport(ratio=1)
    analysis, picture = simulate("discarding").analysis, page.locator(".st-key-card-discarding .thumbnail")
    expect(picture).to_contain_text(signed(retrospective(analysis.stock, analysis.model, 14).rho["ssb"], 2))
    box = picture.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page).to_have_title("Peels · retrolib")
    expect(page.locator("h1.heading")).to_contain_text("Discarding (simulated)")


def test_the_tour_holds_its_slider_crosses_the_pages_and_hides_the_games_answer(server, tab):
    page = tab.open(server).page
    banner, sidebar = page.locator(".st-key-tour"), page.get_by_test_id("stSidebar")
    page.get_by_role("button", name="Guided tour").click()
    for number, stop in enumerate(STOPS, 1):
        expect(banner).to_contain_text(f"Tour, {number} of")
        expect(page).to_have_title(f"{ROUTES[stop.view].label} · retrolib")
        expect(banner.get_by_role("slider")).to_have_count(1)
        if number == 2:
            tab.settle()
            ours = banner.get_by_role("slider")
            theirs = sidebar.get_by_role("group", name="Reported catch / true catch", exact=True).get_by_role("slider")
            ours.press("ArrowRight")
            expect(theirs).to_have_value("0.51")
            expect(ours).to_be_focused()
            tab.settle()
            assert linked_setup(tab).source == replace(SCENARIOS[DEFAULT], changes=(Change("catch", 2012, 0.51),))
            theirs.press("ArrowRight")
            expect(ours).to_have_value("0.52")
            tab.settle()
        banner.get_by_role("button", name="Next", exact=True).click()

    expect(page.locator("h1.heading")).to_contain_text("Unknown stock")
    tab.settle()
    assert set(dict(parse_qsl(urlsplit(page.url).query))) == {"tour", "puzzle"}
    puzzle = tab.answer.inner_text().partition(" over ")[0]
    page.reload()
    expect(tab.answer).to_contain_text(puzzle)
    tab.settle()
    expect(sidebar).not_to_contain_text("Seed")
    expect(page.locator(".js-plotly-plot").first).not_to_contain_text("Truth")
    banner.get_by_role("button", name="Only noise").click()
    expect(page.locator(".js-plotly-plot").first).to_contain_text("Truth")
    tab.settle()
    changes = linked_setup(tab).source.changes
    expect(banner).to_contain_text(f"Not “Only noise”. From {changes[0].onset}" if changes else "Right.")


def test_a_study_fills_in_stops_and_shows_a_clicked_case_beside_the_scatter(server, tab):
    # The usual 2,500 cases can be done before a busy browser has pressed Stop.
    page = tab.open(f"{server}bias?{urlencode(link.encode(Setup.of_exhibit(DEFAULT), {'study-cases': 25_000}))}").page
    figure_numbers = page.get_by_role("button", name="CSV", exact=True).first
    expect(figure_numbers).to_be_disabled()
    page.get_by_test_id("stMain").get_by_role("button", name="Stop", exact=True).click()
    expect(page.get_by_role("button", name="Go on")).to_be_visible()
    expect(page.get_by_test_id("stProgress")).to_contain_text("of 25,000 cases")
    tab.settle()
    done = int(page.get_by_test_id("stProgress").inner_text().split()[2].replace(",", ""))
    cases = tab.download(page.get_by_role("button", name="Download every case as CSV"))
    assert len(cases.splitlines()) == 1 + 3 * done
    expect(figure_numbers).to_be_enabled()
    # The case furthest to the right stands alone, so that the click can mean no other.
    x, y, case = main_figure(tab).evaluate(
        """plot => {
            const {x, y, customdata} = plot._fullData.find(trace => trace.customdata);
            const {xaxis, yaxis} = plot._fullLayout;
            const seen = [...x.keys()].filter(i => x[i] < 0.9 * xaxis.range[1] && y[i] < 0.9 * yaxis.range[1]);
            const i = seen.reduce((a, b) => x[a] > x[b] ? a : b);
            return [x[i], y[i], customdata[i]];
        }"""
    )
    page.get_by_test_id("stMain").evaluate("main => main.scrollTo(0, 0)")
    tab.click_chart(x, y)
    study = vazquez_study()
    result = retrospective(study.simulate(case).stock, study.models["ADAPT-10"])
    beside = page.locator(".js-plotly-plot").nth(1)
    expect(beside).to_contain_text(f"Case {case}, SSB")
    expect(beside).to_contain_text(signed(result.rho["ssb"]) if result.counted("ssb") else "no ρ")
    tab.settle()
    left, right = main_figure(tab).bounding_box(), beside.bounding_box()
    assert left["x"] + left["width"] <= right["x"] < right["x"] + right["width"] <= 1280
    assert all(0 < box["y"] < box["y"] + box["height"] <= 720 for box in (left, right))
    page.get_by_role("button", name=f"Open case {case} ").click()
    expect(page).to_have_title("Peels · retrolib")
    expect(page.get_by_role("spinbutton", name="Seed")).to_have_value(str(study.case_seed(case)))
