"""Each view's first screen, on a 1280 × 720 projector: as it opens, and in Present mode."""

import os
from dataclasses import replace

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from retrolib import NamedRun, Step, Xsa, load, save
from retrolib.adjust import LeaveOut
from retrolib.ui.routes import ROUTES

pytestmark = pytest.mark.xdist_group("browser")

VIEWS = [route.label for route in ROUTES.values()]
OF_THE_STOCK = VIEWS[: VIEWS.index("Scenarios")]
# Those that another model draws differently. RETROLIB_SWEEP=all looks at every view with every model.
OF_THE_MODEL = {"XSA": ["Residuals"], "State-space": ["Peels", "Residuals", "Stock", "q trend", "Status"]}
FAULTS = """() => {
    const faults = [], main = document.querySelector('[data-testid="stMain"]');
    const figure = document.querySelector('[class*="st-key-figure-main"], .st-key-gallery, .st-key-summary');
    const plot = figure?.querySelector(".js-plotly-plot") ?? figure;
    if (!plot) return ["there is no main figure"];
    const box = (element) => element.getBoundingClientRect();
    const lies = (inner, outer) =>
        inner.left >= outer.left - 1 && inner.right <= outer.right + 1
        && inner.top >= outer.top - 1 && inner.bottom <= outer.bottom + 1;
    const screen = {left: box(main).left, top: 0, right: innerWidth, bottom: innerHeight};
    if (!lies(box(plot), screen)) faults.push(`the figure runs to ${box(plot).bottom}`);
    const isText = plot.matches(".st-key-summary");
    if (!isText && box(plot).height < 280) faults.push(`the figure is ${box(plot).height} high`);
    if (main.scrollWidth > main.clientWidth) faults.push("the page scrolls sideways");
    const titles = [...plot.querySelectorAll('.annotation-text, .infolayer [class*="title"] > text, .legendtext')];
    const ticks = [...plot.querySelectorAll('[class$="tick"] text')];
    const written = (element) => element.textContent.trim() && box(element).width > 0;
    const crosses = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
    titles.filter(written).forEach((title, i, all) => {
        if (!lies(box(title), box(plot))) faults.push(`"${title.textContent}" is cut off`);
        for (const other of [...all.slice(i + 1), ...ticks.filter(written)])
            if (crosses(box(title), box(other))) faults.push(`"${title.textContent}" overlaps "${other.textContent}"`);
    });
    return faults;
}"""


def serious_faults(tab):
    found = Axe().run(tab.page, options={"resultTypes": ["violations"]}).response["violations"]
    return [
        f"{each['id']}: {node['html'][:160]}"
        for each in found
        for node in each["nodes"]
        if each["impact"] in ("serious", "critical")
    ]


def wait_for_slide(tab, label):
    expect(tab.page).to_have_title(f"{label} · retrolib")
    expect(tab.page.locator(".heading")).to_contain_text(next(r.question for r in ROUTES.values() if r.label == label))
    tab.settle(1)  # the heading is sent after the view
    while tab.answer.get_by_text("It goes on if you change page").count():
        expect(tab.answer).not_to_contain_text("It goes on if you change page")
        tab.settle(1)
    if label in ("Catch", "Summary"):  # which fill in as the work ends
        tab.wait_for_jobs()
    tab.page.wait_for_function(
        """() => [...document.querySelectorAll('[class*="st-key-figure-main"]')].every(e => e.querySelector("svg"))"""
    )
    tab.page.get_by_test_id("stMain").evaluate("main => main.scrollTo(0, 0)")


def faults_of(tab, labels, *, audited=(), without_figure=None):
    """Present mode is stepped through from the keyboard, as a speaker would, if the views follow each other."""
    faults = []

    def look(label, mode):
        wait_for_slide(tab, label)
        if why := (without_figure or {}).get(label):
            expect(tab.answer).to_contain_text(why)
        else:
            faults.extend((label, mode, fault) for fault in tab.page.evaluate(FAULTS))

    def present(run):
        tab.page.get_by_role("button", name="Present", exact=True).click()
        expect(tab.page.get_by_test_id("stSidebar")).to_be_hidden()
        for label in reversed(run):
            look(label, "present")
            tab.page.keyboard.press("Escape" if label == run[0] else "ArrowLeft")
        expect(tab.page.get_by_test_id("stSidebar")).to_be_visible()
        tab.settle(1)

    run = []
    for label, following in zip(labels, [*labels[1:], None], strict=True):
        tab.go_to(label)
        look(label, "page")
        if label in audited:
            faults.extend((label, "axe", fault) for fault in serious_faults(tab))
        run.append(label)
        if following is None or VIEWS.index(following) != VIEWS.index(label) + 1:
            present(run)
            run = []
    return faults


def test_every_view_of_a_scenario(server, tab):
    """A real stock goes through the views of the stock, so by default only those that add the truth are seen here."""
    labels = VIEWS if os.environ.get("RETROLIB_SWEEP") == "all" else ["Catch", *VIEWS[VIEWS.index("Summary") :]]
    tab.open(server + "stocks").page.get_by_role("button", name="Try").click()
    expect(tab.page.get_by_role("button", name="Open this stock")).to_be_visible()
    assert faults_of(tab, labels, audited=labels, without_figure={"Leave one out": "fits one survey"}) == []


def with_four_runs(folder, path):
    analysis = load(folder)
    changes = (Step("survey", 2005, 0.3), LeaveOut(analysis.data.surveys[0].name))
    others = (NamedRun(str(change), analysis.model, (change,)) for change in changes)
    save(replace(analysis, runs=(NamedRun("Base run", analysis.model), NamedRun("XSA", Xsa()), *others)), path)
    return path


@pytest.mark.parametrize(
    ("stock", "config", "model", "scheme"),
    [
        ("csv/gb-yellowtail", None, "ADAPT", "dark"),
        ("lowestoft/cs-herring", None, "XSA", "light"),
        ("sam/coastal-cod", "coastal-cod-official", "State-space", "light"),
    ],
)
def test_every_view_of_a_real_stock(server, new_tab, shared, stock, config, model, scheme, tmp_path):
    tab, files = new_tab(color_scheme=scheme), sorted((shared / "stocks" / stock).iterdir())
    if model == "ADAPT":
        files = [with_four_runs(shared / "stocks" / stock, tmp_path / "four.retrolib")]
    tab.open(server + "data").upload(files + ([shared / "sam-cases" / config / "model.cfg"] if config else []))
    expect(tab.page.get_by_role("button", name="Forget my data")).to_be_visible()
    expect(tab.page.get_by_role("radio", name=model)).to_be_checked()
    audited = ("Peels", "Catch") if scheme == "dark" else ()
    labels = OF_THE_STOCK if os.environ.get("RETROLIB_SWEEP") == "all" else OF_THE_MODEL.get(model, OF_THE_STOCK)
    assert (
        faults_of(tab, labels, audited=audited, without_figure={"q trend": "belongs to VPAs"} if config else {}) == []
    )
    if model == "ADAPT":
        tab.go_to("Runs")
        for mode in ("Present", "Leave"):
            tab.button(mode).click()
            wait_for_slide(tab, "Runs")
            assert tab.page.evaluate(FAULTS) == []
            expect(tab.page.locator("tbody tr").nth(3)).to_be_in_viewport(ratio=1)
