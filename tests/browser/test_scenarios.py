"""Browsing and presenting scenarios."""

import csv
import io
import os
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from retrolib import retrospective
from retrolib.simulate import SCENARIOS, simulate
from retrolib.simulate.gallery import GALLERY
from retrolib.simulate.scenario import base_of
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
    expect(tab.answer).to_contain_text(rho(noisier))
    last_ssb = simulate(noisier).analysis.model.fit(simulate(noisier).stock).ssb[-1]
    drawn = "plot => plot.data.find(trace => trace.name === 'Base run').y.at(-1)"
    assert tab.page.locator(".live-chart .plot").evaluate(drawn) == pytest.approx(last_ssb)
    tab.wait_for_jobs()
    expect(tab.page.locator(".live-chart .textpoint")).to_contain_text([str(year) for year in range(2015, 2021)])
    tab.page.get_by_role("button", name="Play").click()
    expect(tab.page.locator(".player")).to_contain_text("The assessment with data to 2016")
    *labels, caption = tab.page.locator(".live-chart").locator(".textpoint, .player span").all_text_contents()
    assert labels == [str(year) for year in range(2015, int(caption[-4:]) + 1)]
    tab.page.get_by_role("radio", name="XSA").click()
    expected = rho(noisier, model=base_of(noisier).xsa)
    expect(tab.answer).to_contain_text(expected)
    tab.go_to("Residuals")
    expect(tab.page.get_by_text("The estimates behind each survivor")).to_be_visible()
    tab.go_to("Surface")
    expect(tab.answer).to_contain_text(f"from {float(expected):+.2f} to")
    tab.settle()

    # The link goes straight to a sub-page, on a server that has never run its entry script.
    other = new_tab().open(tab.page.url.replace(server, fresh_server))
    expect(other.answer).to_have_text(tab.answer.inner_text())
    other.go_to("Peels")
    expect(other.answer).to_contain_text(expected)


def test_plotly_does_not_redraw_the_copy_that_streamlit_hands_it(server, tab):
    chart = tab.open(server + "fit").page.locator(".js-plotly-plot").first
    expect(chart).to_contain_text("Age")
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


def test_a_figure_downloads_as_svg_png_and_csv_and_fills_the_screen(server, tab):
    tab.open(server).wait_for_jobs()
    svg, png, table = (
        tab.download(tab.page.get_by_role("button", name=kind, exact=True)) for kind in ("SVG", "PNG", "CSV")
    )
    assert svg.startswith(b"<svg")
    assert png.startswith(b"\x89PNG")
    rows = [row for row in csv.DictReader(io.StringIO(table.decode("utf-8-sig"))) if row["series"] == "Base run"]
    analysis = simulate("missing-catch").analysis
    assert [float(row["y"]) for row in rows] == pytest.approx(analysis.model.fit(analysis.stock).ssb[-15:], 1e-5)

    tab.go_to("q trend")
    tab.settle()
    tab.page.locator(".js-plotly-plot").first.hover()
    tab.page.locator('.modebar-btn[data-title="Fullscreen"]').first.click()
    tab.page.wait_for_function("document.querySelector('[data-testid=stPlotlyChart]').clientWidth > 1200")


def test_several_browsers_get_their_own_results_while_a_study_runs(server, new_tab):
    busy = new_tab().open(server + "bias")
    names = list(GALLERY)[: 10 if os.environ.get("RETROLIB_SWEEP") == "all" else 3]
    tabs = [new_tab() for _ in names]
    for name, tab in zip(names, tabs, strict=True):
        tab.page.goto(f"{server}trend?scenario={name}", wait_until="commit")
    for name, tab in zip(names, tabs, strict=True):
        analysis = simulate(name, GALLERY[name].seed).analysis
        expected = retrospective(analysis.stock, analysis.model, analysis.peels).rho["biomass"]
        expect(tab.answer).to_contain_text(f"biomass from {signed(expected)} to")
    expect(busy.answer).to_contain_text("validates nothing")


def test_what_is_taken_away_has_the_pages_latest_change(server, tab):
    page = tab.open(server + "advice").page
    tab.unfold("Report, save and share")
    page.get_by_role("textbox", name="Target Fbar").fill("0,321")
    page.keyboard.press("Enter")
    expect(tab.answer).to_contain_text("0.321")
    tab.wait_for_jobs()
    assert b"target_f = 0.321" in tab.download(page.get_by_role("button", name="analysis.toml"))
    shown = page.get_by_test_id("stSidebar").locator("code")
    assert shown.inner_text() == page.url

    # The calculator redraws only its own part of the page.
    tab.go_to("Bias")
    tab.settle()
    before = shown.inner_text()
    tab.nudge("Acceptable bias (σSSB3*)")
    expect(shown).not_to_have_text(before)
    tab.settle()
    assert shown.inner_text() == page.url
