"""Named runs, a reload, and another browser."""

import json
import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from retrolib import NamedRun, Step, Xsa, io, retrospective
from retrolib.diagnose import step_surface
from retrolib.simulate import simulate
from retrolib.stock import altered
from retrolib.wording.text import signed

pytestmark = pytest.mark.xdist_group("browser")

ANALYSIS = simulate("missing-catch").analysis


def rho(stock, model=ANALYSIS.model, peels=5, digits=3):
    return signed(retrospective(stock, model, peels).rho["ssb"], digits)


def test_a_clicked_correction_is_kept_once_renamed_overlaid_shown_and_deleted(server, tab):
    page, surface = tab.open(server + "steps").page, step_surface(ANALYSIS.stock, ANALYSIS.model)
    step = Step("survey", int(surface.years[8]), float(surface.levels[12]))
    base, corrected = rho(ANALYSIS.stock), rho(step(ANALYSIS.stock))
    expect(page.locator(".js-plotly-plot").nth(1)).to_contain_text(f"With it: ρ = {rho(surface.best(ANALYSIS.stock))}")
    tab.settle()
    tab.click_chart(step.onset, step.factor)
    expect(page.locator(".js-plotly-plot").nth(1)).to_contain_text(f"With it: ρ = {corrected}")
    expect(page.locator(".js-plotly-plot").nth(1)).to_be_in_viewport(ratio=0.99)
    page.get_by_role("button", name="Keep as a named run").click()
    expect(page.get_by_role("button", name="Kept. Switch to it")).to_be_visible()
    effect = f"from {rho(ANALYSIS.stock, digits=2)} to {rho(step(ANALYSIS.stock), digits=2)}"
    expect(tab.answer).to_contain_text(effect)  # the search is still on the base run

    tab.go_to("Runs")
    rows = page.get_by_role("region", name="The runs").locator("tbody tr")
    expect(rows).to_contain_text([base, corrected])
    expect(rows.first.locator("td").nth(2)).to_have_text(re.compile(r"0\.0[0-4]\d"))
    tab.settle()
    page.get_by_role("textbox", name="Name of run 2").fill("New <b>vessel</b>")
    page.keyboard.press("Enter")
    expect(rows.last).to_contain_text("New <b>vessel</b>")
    page.get_by_text("Overlay", exact=True).last.click()
    tab.settle()
    tab.go_to("Peels")
    expect(page.locator(".live-chart .plot")).to_contain_text("New <b>vessel</b>")

    tab.go_to("Runs")
    page.get_by_role("button", name="Switch to it").last.click()
    expect(page.locator(".in-view .run")).to_have_text("New <b>vessel</b>")
    expect(page.get_by_role("button", name="Delete")).to_have_count(1)  # the base run cannot go
    page.get_by_role("button", name="Delete").click()
    expect(rows).to_have_count(1)
    tab.go_to("Peels")
    expect(tab.answer).to_contain_text(base)


def test_a_reload_loses_nothing_and_no_other_browser_sees_it(server, new_tab, tmp_path):
    mine = simulate("discarding").analysis
    runs = (NamedRun("Base run", mine.model), NamedRun("Shrunk", Xsa()))
    mine = replace(mine, data=altered(mine.data, name="Secret cod"), runs=runs, peels=5)
    io.write_folder(mine, tmp_path / "cod")
    tab = new_tab().open(server + "data")
    tab.upload(sorted((tmp_path / "cod").iterdir()))
    expect(tab.page.locator(".heading")).to_contain_text("Secret cod")
    tab.go_to("Peels")
    tab.nudge("Peels", "ArrowLeft")
    expected = f"{rho(mine.stock, mine.model, 4)} over 4 peels"
    expect(tab.answer).to_contain_text(expected)
    tab.settle()
    address = tab.page.url
    assert "cod" not in address.lower()

    tab.page.reload()
    expect(tab.answer).to_contain_text(expected)
    tab.wait_for_jobs()
    tab.unfold("Report, save and share")
    saved = io.read_files({"a.retrolib": tab.download(tab.page.get_by_role("button", name="Save the analysis"))})
    assert (saved.data.name, saved.peels, [run.model for run in saved.runs]) == ("Secret cod", 4, [mine.model, Xsa()])

    other = new_tab().open(address)
    expect(other.page.get_by_role("heading", level=1)).to_have_text("Your data could not be restored")
    expect(other.page.get_by_test_id("stApp")).not_to_contain_text("ρ")

    tab.page.get_by_role("button", name="Forget my data").click()
    expect(tab.answer).to_contain_text(rho(ANALYSIS.stock))
    tab.settle()
    tab.page.goto(address)
    expect(tab.answer).to_contain_text("this browser has no copy")


def test_a_sam_folder_shows_sams_rho(server, tab, shared):
    case = shared / "sam-cases" / "coastal-cod-official"
    sam = json.loads((case / "fit.json").read_text())["mohn_rho"]
    tab.open(server + "data").upload([*sorted((shared / "stocks/sam/coastal-cod").iterdir()), case / "model.cfg"])
    expect(tab.page.get_by_role("button", name="Forget my data")).to_be_visible()
    tab.go_to("Peels")
    expect(tab.answer).to_contain_text(f"ρ of SSB is {signed(sam['ssb'])} over 5 peels")
    expect(tab.page.locator(".tile b")).to_have_text([signed(sam[name], 2) for name in ("ssb", "fbar", "recruits")])
    expect(tab.page.locator(".live-chart .legend")).to_contain_text("95% interval")
    expect(tab.answer).to_contain_text(re.compile(r"chance \(p\s=\s0\.\d+\)"))
    tab.page.goto("about:blank")
