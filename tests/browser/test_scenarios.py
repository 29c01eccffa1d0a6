"""Browsing and presenting scenarios."""

import csv
import io
from dataclasses import replace

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from retrolib import Step, retrospective
from retrolib.diagnose import step_surface
from retrolib.simulate import SCENARIOS, simulate
from retrolib.simulate.gallery import GALLERY
from retrolib.ui.page import PAGES
from retrolib.wording.text import signed

pytestmark = pytest.mark.xdist_group("browser")


def rho(scenario, seed=1, model=None, peels=None, change=lambda stock: stock):
    analysis = simulate(scenario, seed).analysis
    return signed(retrospective(change(analysis.stock), model or analysis.model, peels or analysis.peels).rho["ssb"])


def test_a_slider_redraws_and_survives_a_change_of_page_and_a_new_server(server, fresh_server, new_tab):
    tab = new_tab().open(server)
    expect(tab.answer).to_contain_text(rho("missing-catch"))
    tab.nudge("Survey CV")
    noisier = replace(SCENARIOS["missing-catch"], survey_cv=0.21)
    expect(tab.page.locator(".js-plotly-plot").first).to_contain_text(f"SSB: ρ = {rho(noisier)}")
    expect(tab.page.get_by_role("link", name="The advice →")).to_be_visible()
    tab.page.get_by_role("radio", name="XSA").click()
    expected = rho(noisier, model=noisier._base.xsa)
    expect(tab.answer).to_contain_text(expected)
    tab.go_to("Model fit")
    expect(tab.page.get_by_text("The estimates behind each survivor")).to_be_visible()
    tab.go_to("Step search")
    expect(tab.answer).to_contain_text(f"from {expected} to")
    tab.settle()

    # The link goes straight to a sub-page, on a server that has never run its entry script.
    other = new_tab().open(tab.page.url.replace(server, fresh_server))
    expect(other.answer).to_have_text(tab.answer.inner_text())
    other.go_to("Retrospective")
    expect(other.answer).to_contain_text(expected)


def test_plotly_does_not_redraw_the_copy_that_streamlit_hands_it(server, tab):
    chart = tab.open(server).page.locator(".js-plotly-plot").first
    expect(chart).to_contain_text("SSB: ρ")
    redraws = chart.evaluate(
        """async plot => {
            let redraws = 0;
            const copy = () => JSON.parse(JSON.stringify({data: plot.data, layout: plot.layout}));
            plot.on("plotly_beforeplot", () => { redraws++ });
            await Plotly.react(plot, copy());
            const ofCopy = redraws, changed = copy();
            changed.layout.datarevision++;
            await Plotly.react(plot, changed);
            return [ofCopy, redraws];
        }"""
    )
    assert redraws == [0, 1]


def test_clicking_the_surface_changes_rho_and_the_step_can_be_kept(server, tab):
    tab.open(server + "steps").settle()
    analysis = simulate("missing-catch").analysis
    surface = step_surface(analysis.stock, analysis.model)
    step = Step("survey", int(surface.years[8]), float(surface.levels[12]))
    expect(tab.answer).to_contain_text(f"to {rho('missing-catch', change=surface.best)}")
    tab.click_chart(step.onset, step.factor)
    expect(tab.answer).to_contain_text(f"to {rho('missing-catch', change=step)}")
    tab.page.get_by_role("button", name="Keep this correction").click()
    expect(tab.page.get_by_text(f"Kept: {step}")).to_be_visible()
    tab.go_to("Retrospective")
    expect(tab.answer).to_contain_text(rho("missing-catch", change=step))
    tab.wait_for_summary()
    tab.unfold("Report, save and share")
    assert f"onset = {step.onset}" in tab.download(tab.page.get_by_role("button", name="analysis.toml")).decode()


def test_a_figure_downloads_as_svg_png_and_csv_and_fills_the_screen(server, tab):
    tab.open(server).wait_for_summary()
    svg, png, table = (
        tab.download(tab.page.get_by_role("button", name=kind, exact=True)) for kind in ("SVG", "PNG", "CSV")
    )
    assert svg.startswith(b"<svg")
    assert png.startswith(b"\x89PNG")
    rows = [row for row in csv.DictReader(io.StringIO(table.decode("utf-8-sig"))) if row["series"] == "Base run"]
    analysis = simulate("missing-catch").analysis
    assert [float(row["y"]) for row in rows[:40]] == pytest.approx(analysis.model.fit(analysis.stock).ssb)

    tab.page.locator(".js-plotly-plot").hover()
    tab.page.locator('.modebar-btn[data-title="Fullscreen"]').click()
    tab.page.wait_for_function("document.querySelector('[data-testid=stPlotlyChart]').clientWidth > 1200")


def test_ten_browsers_get_their_own_results_while_a_study_runs(server, new_tab):
    busy = new_tab().open(server + "bias")
    names = list(GALLERY)[:10]
    tabs = [new_tab() for _ in names]
    for name, tab in zip(names, tabs, strict=True):
        tab.page.goto(f"{server}trend?scenario={name}", wait_until="commit")
    for name, tab in zip(names, tabs, strict=True):
        analysis = simulate(name, GALLERY[name].seed).analysis
        expected = retrospective(analysis.stock, analysis.model, analysis.peels).rho["biomass"]
        expect(tab.answer).to_contain_text(f"biomass from {signed(expected)} to")
    expect(busy.answer).to_contain_text("validates nothing")


@pytest.mark.parametrize(("scheme", "labels"), [("light", PAGES.values()), ("dark", ["Retrospective", "Advice"])])
def test_no_page_has_a_serious_accessibility_fault_or_scrolls_sideways(server, new_tab, scheme, labels):
    tab, faults = new_tab(color_scheme=scheme).open(server), []
    # The bias page comes last, as its study would slow the others.
    for label in sorted(labels, key=lambda label: "bias" in label):
        tab.go_to(label)
        expect(tab.answer).to_be_visible()
        tab.settle()
        assert tab.page.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth")
        found = Axe().run(tab.page, options={"resultTypes": ["violations"]}).response["violations"]
        faults += [
            (label, fault["id"], node["html"][:160])
            for fault in found
            for node in fault["nodes"]
            if fault["impact"] in ("serious", "critical")
        ]
    assert faults == []


def test_what_is_taken_away_has_the_pages_latest_change(server, tab):
    page = tab.open(server + "advice").page
    tab.unfold("Report, save and share")
    page.get_by_role("spinbutton", name="Target Fbar").fill("0.321")
    page.keyboard.press("Enter")
    expect(tab.answer).to_contain_text("0.321")
    tab.settle()
    assert b"target_f = 0.321" in tab.download(page.get_by_role("button", name="analysis.toml"))
    shown = page.get_by_test_id("stSidebar").locator("code")
    assert shown.inner_text() == page.url

    # The calculator redraws only its own part of the page.
    tab.go_to("Retrospective and bias")
    tab.settle()
    before = shown.inner_text()
    tab.nudge("Acceptable bias (σSSB3*)")
    expect(shown).not_to_have_text(before)
    tab.settle()
    assert shown.inner_text() == page.url
