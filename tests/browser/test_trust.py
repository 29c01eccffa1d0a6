"""Nothing is mixed or lost, a slide says what it shows, slow work arrives, and a refusal is beside its control."""

import pytest
from playwright.sync_api import expect

from retrolib import load, retrospective
from retrolib.adjust import LeaveOut
from retrolib.wording.text import signed

pytestmark = pytest.mark.xdist_group("browser")

# Streamlit's page, and not its server, gives up on a download after 180 s. This makes that 1 s.
SHORT_LIMIT = """{
    const usual = window.setTimeout;
    window.setTimeout = (work, wait, ...rest) =>
        usual(work, wait === 180000 ? (window.shortened = 1000) : wait, ...rest);
}"""


def rho(folder, change=lambda stock: stock):
    analysis = load(folder)
    return f"is {signed(retrospective(change(analysis.stock), analysis.model, analysis.peels).rho['ssb'])} over"


def give(tab, folder, name, *, is_over_a_stock=False):
    tab.upload(sorted(folder.iterdir()))
    if is_over_a_stock:
        tab.button("Open as a new stock").click()
        expect(tab.heading).to_contain_text("Your stock")
    tab.page.get_by_role("textbox", name="What is this stock called?").fill(name)
    tab.page.get_by_role("textbox", name="In what unit").fill("t")
    tab.button("Use these").click()
    expect(tab.heading).to_contain_text(name)
    tab.settle()


def test_two_tabs_at_one_address_keep_their_own_stocks_and_runs(server, new_tab, shared):
    flounder, witch = shared / "stocks/csv/gb-yellowtail", shared / "stocks/csv/witch"
    first = new_tab().open(server + "data")
    give(first, flounder, "Yellowtail")
    second = new_tab(beside=first).open(first.page.url)
    expect(second.heading).to_contain_text("Yellowtail")
    second.settle()

    first.page.get_by_role("radio", name="XSA").click()
    first.button("Keep as a named run").click()
    expect(first.in_view.locator(".run")).to_have_text("XSA")
    first.choose("Run", "Base run")
    first.go_to("Peels")
    first.settle()
    second.nudge("Peels", "ArrowLeft")
    second.settle()
    give(second, witch, "Witch", is_over_a_stock=True)
    second.go_to("Peels")
    second.settle()

    for tab, name, folder in ((first, "Yellowtail", flounder), (second, "Witch", witch)):
        tab.page.reload()
        expect(tab.heading).to_contain_text(name)
        expect(tab.answer).to_contain_text(rho(folder))
    first.choose("Run", "XSA")
    expect(first.in_view).to_contain_text("XSA, our guess")

    # The plain address offers both, and Undo leads back.
    second.open(server).settle()
    second.choose("Stock", "Witch")
    expect(second.answer).to_contain_text(rho(witch))
    second.settle()
    second.choose("Stock", "Yellowtail")
    expect(second.heading).to_contain_text("Yellowtail")
    second.settle()
    second.button("Undo").click()
    expect(second.heading).to_contain_text("Witch")


def test_every_slide_says_that_a_survey_is_out(server, tab, shared):
    folder = shared / "stocks/csv/gb-yellowtail"
    give(tab.open(server + "data"), folder, "Yellowtail")
    expect(tab.in_view).to_contain_text("Base runADAPT, our guess")
    survey = load(folder).data.surveys[0].name

    # Files that were given up leave nothing behind in the open stock.
    tab.upload([path for path in (shared / "stocks/csv/snema-yellowtail").iterdir() if "survey" not in path.name])
    tab.button("Open as a new stock").click()
    tab.button("Start again").click()
    tab.settle()
    expect(tab.answer).to_contain_text("1973–2018 at ages 1–6+, and 3 surveys")

    tab.go_to("Leave one out")
    tab.button("Keep as a named run").click()
    tab.button("Kept. Switch to it").click()
    expect(tab.in_view).to_contain_text(f"without {survey}")
    tab.go_to("Peels")
    expect(tab.answer).to_contain_text(rho(folder, LeaveOut(survey)))
    expect(tab.page.locator(".live-chart")).not_to_contain_text("Base run")
    tab.button("Present").click()
    expect(tab.page.get_by_test_id("stSidebar")).to_be_hidden()
    tab.settle()
    tab.page.keyboard.press("PageDown")
    expect(tab.heading).to_contain_text("Could it be chance?")
    expect(tab.in_view).to_contain_text(f"without {survey}")


def test_a_report_that_outlasts_the_downloads_limit_arrives_on_another_page(server, tab):
    tab.context.add_init_script(SHORT_LIMIT)
    page = tab.open(server + "summary?scenario=control").page
    tab.wait_for_jobs()
    tab.download(tab.button("Save the analysis"))
    assert page.evaluate("window.shortened"), "Streamlit's limit is no longer 180 s"

    tab.button("Report (HTML)").click()
    strip = page.locator(".st-key-working")
    expect(strip.get_by_text("Writing the HTML report")).to_be_in_viewport(ratio=1)
    bar, sidebar = strip.get_by_test_id("stProgress").bounding_box(), page.get_by_test_id("stSidebar").bounding_box()
    assert bar["x"] > sidebar["x"] + sidebar["width"]
    tab.button("Stop").click()
    expect(strip).not_to_contain_text("report")
    tab.settle()
    tab.button("Report (HTML)").click()
    expect(strip).to_contain_text("Writing the HTML report")
    page.wait_for_timeout(1000)
    expect(strip).to_contain_text("Writing the HTML report")
    tab.go_to("Stock")
    assert b"No problem (simulated)" in tab.download(tab.button("Download the HTML report"))


def test_a_file_or_a_number_that_cannot_be_used_is_refused_on_the_first_screen(server, tab, shared):
    page = tab.open(server + "data").page
    tab.upload([shared / "sam-cases/ns-cod-2017/model.cfg"])
    expect(page.get_by_test_id("stAlertContentError")).to_be_in_viewport()
    tab.settle()
    tab.upload([{"name": "catch.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.4"}])
    expect(page.get_by_text("no table can be read from such a file: catch.pdf")).to_be_in_viewport()
    tab.settle()
    tab.upload(sorted((shared / "stocks/sam/ns-cod-2017").iterdir()))
    expect(tab.in_view).to_contain_text("State-space, the group's formulation")
    tab.settle()

    tab.choose("Stock", "No problem")
    expect(tab.heading).to_contain_text("No problem")
    tab.go_to("Catch")
    tab.settle()
    target = page.get_by_role("textbox", name="Target Fbar")
    for typed, place, words in (
        ("0,321", tab.answer, "0.321"),
        ("0.3.1", page.get_by_test_id("stAlertContentError"), "is not a number"),
    ):
        target.fill(typed)
        target.press("Enter")
        expect(place).to_contain_text(words)
        expect(place).to_be_in_viewport()
        tab.settle()
    target.fill("")
    target.press("Enter")
    expect(tab.answer).not_to_contain_text("0.321")
