"""Each page's first screen, on a 1280 × 720 projector: as it opens, and in Present mode."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from retrolib.ui.navigation import LABORATORY, STORY

pytestmark = pytest.mark.xdist_group("browser")

FAULTS = """() => {
    const faults = [], main = document.querySelector('[data-testid="stMain"]');
    const figure = document.querySelector('[class*="st-key-figure-main"], .st-key-gallery');
    const plot = figure?.querySelector(".js-plotly-plot") ?? figure;
    if (!plot) return ["there is no main figure"];
    const box = (element) => element.getBoundingClientRect();
    const lies = (inner, outer) =>
        inner.left >= outer.left - 1 && inner.right <= outer.right + 1
        && inner.top >= outer.top - 1 && inner.bottom <= outer.bottom + 1;
    const screen = {left: box(main).left, top: 0, right: innerWidth, bottom: innerHeight};
    if (!lies(box(plot), screen)) faults.push(`the figure runs to ${box(plot).bottom}`);
    if (box(plot).height < 280) faults.push(`the figure is ${box(plot).height} high`);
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
    expect(tab.answer).to_be_visible()
    tab.settle()
    tab.page.get_by_test_id("stMain").evaluate("main => main.scrollTo(0, 0)")


def faults_of(tab, labels, *, audited=(), without_figure=()):
    """Present mode is stepped through from the keyboard, as a speaker would."""
    faults = []

    def look(label, mode):
        wait_for_slide(tab, label)
        if label in without_figure:
            expect(tab.answer).to_contain_text("belongs to VPAs")
        else:
            faults.extend((label, mode, fault) for fault in tab.page.evaluate(FAULTS))

    for label in labels:
        tab.go_to(label)
        look(label, "page")
        if label in audited:
            faults.extend((label, "axe", fault) for fault in serious_faults(tab))
    tab.page.get_by_role("button", name="Present", exact=True).click()
    expect(tab.page.get_by_test_id("stSidebar")).to_be_hidden()
    for label in reversed(labels):
        look(label, "present")
        tab.page.keyboard.press("ArrowLeft")
    tab.page.keyboard.press("Escape")
    expect(tab.page.get_by_test_id("stSidebar")).to_be_visible()
    return faults


def test_every_page_of_a_scenario(server, tab):
    labels = [*STORY.values(), *LABORATORY.values()]
    tab.open(server + "stocks").page.get_by_role("button", name="Try").click()
    expect(tab.page.get_by_role("button", name="Open this stock")).to_be_visible()
    assert faults_of(tab, labels, audited=labels) == []


@pytest.mark.parametrize(
    ("stock", "config", "model", "scheme"),
    [
        ("csv/gb-yellowtail", None, "ADAPT", "dark"),
        ("lowestoft/cs-herring", None, "XSA", "light"),
        ("sam/coastal-cod", "coastal-cod-official", "State-space", "light"),
    ],
)
def test_every_page_of_a_real_stock(server, new_tab, shared, stock, config, model, scheme):
    tab, files = new_tab(color_scheme=scheme), sorted((shared / "stocks" / stock).iterdir())
    tab.open(server + "data").upload(files + ([shared / "sam-cases" / config / "model.cfg"] if config else []))
    expect(tab.page.get_by_role("button", name="Forget my data")).to_be_visible()
    expect(tab.page.get_by_role("radio", name=model)).to_be_checked()
    audited = ("Pattern", "Advice") if scheme == "dark" else ()
    assert faults_of(tab, list(STORY.values()), audited=audited, without_figure=("q trend",) if config else ()) == []
