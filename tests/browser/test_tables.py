"""Tables on the clipboard, read back as another program gets them: by a paste."""

import csv
import io

import pandas as pd
import pytest
from playwright.sync_api import expect

from retrolib.static import asset
from retrolib.wording.tables import copy_button, html_table

pytestmark = pytest.mark.xdist_group("browser")
HEAR_PASTE = """() => {
    window.pasted = null;
    document.activeElement.blur();
    document.addEventListener("paste", ({ clipboardData }) => {
        const page = new DOMParser().parseFromString(clipboardData.getData("text/html"), "text/html");
        const cells = [...page.querySelectorAll("tr")].map((row) => [...row.cells].map((cell) => cell.textContent));
        window.pasted = [clipboardData.getData("text/plain"), cells, page.images.length];
    }, { once: true });
}"""


def copied(page, label="Copy table"):
    """The cells of the text, and those of the HTML."""
    page.get_by_role("button", name=label).first.click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    page.evaluate(HEAR_PASTE)
    page.keyboard.press("ControlOrMeta+V")
    text, cells, images = page.wait_for_function("window.pasted").json_value()
    assert images == 0
    return list(csv.reader(io.StringIO(text), delimiter="\t")), cells


def show_alone(page, table):
    """A blank page is no secure context, and so lacks the Clipboard API, as plain http on another host does."""
    body = f"<section>{html_table(table, 'A table')}{copy_button(table)}</section>"
    page.set_content(f"{body}<script>{asset('copy-table.js')}</script>")
    assert page.evaluate("navigator.clipboard === undefined")


def test_a_dashboard_table_is_copied_in_both_forms(tab, server):
    page = tab.open(f"{server}stocks").page
    peels = b"year,base,-1\n2019,50,60\n2020,40,50\n2021,30,\n"
    tab.settle()
    tab.upload([{"name": "=ssb.csv", "mimeType": "text/csv", "buffer": peels}])
    expect(page.locator(".numbers")).to_contain_text("+0.250")
    tab.settle()
    page.evaluate("document.execCommand = () => false")  # so that only the Clipboard API can succeed
    text, cells = copied(page)
    assert text[0] == cells[0] == page.locator(".numbers th").all_inner_texts()
    assert text[1][1:] == cells[1][1:] == page.locator(".numbers td").all_inner_texts()[1:]
    assert (text[1][0], cells[1][0]) == ("'=ssb", "\u200b=ssb")


def test_without_the_clipboard_api_names_stay_text_and_numbers_stay_numbers(tab, hostile_name):
    names = [hostile_name, " @SUM(A1)", "-1+2", "a\t=1\n=2", '"=1"']
    show_alone(tab.page, pd.DataFrame({"+name": names, "catch": [-1234567.0, 1234, 0.5, -2e-7, 12]}))
    text, cells = copied(tab.page)
    numbers = ["Catch", "-1234567", "1234", "0.5", "-2e-07", "12"]
    for rows, mark in ((text, "'"), (cells, "\u200b")):
        guarded = [mark + name for name in ("+name", hostile_name, "@SUM(A1)", "-1+2")]
        assert rows == [list(row) for row in zip([*guarded, "a =1 =2", '"=1"'], numbers, strict=True)]


def test_a_long_table_says_how_much_of_it_is_copied(tab):
    show_alone(tab.page, pd.DataFrame({"case": range(450)}))
    text, cells = copied(tab.page, "Copy the first 400 rows")
    assert text == cells == [["Case"], *([str(i)] for i in range(400))]
