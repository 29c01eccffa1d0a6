"""An assessor with their own files."""

import json
import re
from functools import partial

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from retrolib import save
from retrolib.cli import _app
from retrolib.diagnose.diagnosis import Parts
from retrolib.report import report
from retrolib.wording.text import signed

pytestmark = pytest.mark.xdist_group("browser")


def printed_rho(command, path):
    done = CliRunner().invoke(_app, [command, str(path), "--json"], catch_exceptions=False)
    rho = json.loads(done.stdout)["rho"]
    return signed(rho.get("ssb") or next(iter(rho.values())))


def upload_and_see_rho(tab, path, command="retro"):
    expected = printed_rho(command, path)
    before, is_over_a_stock = tab.answer.inner_text(), "own=" in tab.page.url
    tab.upload(sorted(path.iterdir()) if path.is_dir() else [path])
    if is_over_a_stock:
        tab.button("Open as a new stock").click()
    expect(tab.answer).not_to_have_text(before)
    tab.settle()
    tab.page.get_by_role("link", name="See its retrospective").click()
    expect(tab.answer).to_contain_text(f"is {expected} over")
    return expected


def test_georges_bank_yellowtail_gives_the_command_lines_rho_and_outlives_a_bad_file(server, tab, shared, tmp_path):
    folder = shared / "stocks/csv/gb-yellowtail"
    expected = upload_and_see_rho(tab.open(server + "data"), folder)
    expect(tab.answer).to_contain_text("That is unlikely to be chance")
    tab.wait_for_jobs()
    assert re.fullmatch(r"[^?]*\?own=[0-9a-f]{16}", tab.page.url)

    tab.unfold("Report, save and share")
    (saved := tmp_path / "saved.retrolib").write_bytes(
        tab.download(tab.page.get_by_role("button", name="Save the analysis"))
    )
    assert printed_rho("retro", saved) == expected

    lines = (folder / "catch.csv").read_text().splitlines()
    (tmp_path / "catch.csv").write_text("\n".join(line for line in lines if not line.startswith("2015")))
    tab.go_to("Data")
    tab.settle()
    tab.upload([tmp_path / "catch.csv"])
    tab.button("Add to this stock").click()
    expect(tab.page.get_by_test_id("stAlertContentError")).to_contain_text("catch.csv")
    expect(tab.page.get_by_test_id("stAlertContentError")).to_contain_text("2015")
    tab.go_to("Peels")
    expect(tab.answer).to_contain_text(expected)


def test_each_format_goes_through_the_browser(server, tab, shared):
    tab.open(server)
    for name, command in (
        ("lowestoft/wc-plaice", "retro"),
        ("asap/GBYT.dat", "retro"),
        ("noaa-vpa/CCGOMYT_VPA.dat", "retro"),
        ("peels/southern-hake.csv", "rho"),
    ):
        tab.go_to("Data")
        tab.settle()
        assert upload_and_see_rho(tab, shared / "stocks" / name, command)


def test_a_name_from_a_file_stays_text_in_pages_and_figures(server, tab, hostile_analysis, hostile_name, tmp_path):
    save(hostile_analysis, tmp_path / "a.retrolib")
    tab.open(server + "data").upload([tmp_path / "a.retrolib"])
    expect(tab.page.get_by_role("heading", level=1)).to_contain_text(hostile_name)
    for label in ("Data", "Residuals"):
        tab.go_to(label)
        tab.settle()
        expect(tab.page.locator(".js-plotly-plot").first).to_contain_text(hostile_name)
        expect(tab.page.get_by_test_id("stApp").locator("img, .katex")).to_have_count(0)
    expect(tab.page.get_by_role("cell", name=hostile_name).first).to_be_visible()
    for button in ("CSV", "Table as CSV"):
        assert b"'=1+1" in tab.download(tab.page.get_by_role("button", name=button, exact=True).first)
    assert tab.page.evaluate("window.hacked") is None


def test_the_report_works_offline_and_keeps_names_as_text(tab, hostile_analysis, hostile_name, tmp_path, monkeypatch):
    monkeypatch.setattr("retrolib.report.Parts", partial(Parts, samples=39))
    monkeypatch.setattr("retrolib.report._content.GRID", 3)
    monkeypatch.setattr("retrolib.diagnose.causes._variants", lambda *_: ())
    (path := tmp_path / "report.html").write_text(report(hostile_analysis), encoding="utf-8")
    assert path.stat().st_size < 10_000_000
    tab.page.goto(path.as_uri())
    expect(tab.page.get_by_role("heading", level=1)).to_contain_text(hostile_name)
    captions = tab.page.locator("figcaption", has_text="Figure")
    expect(captions).to_have_count(12)
    expect(tab.page.locator(".js-plotly-plot .gtitle")).to_have_text([hostile_name] * 12)
    expect(tab.page.locator("img")).to_have_count(0)
    assert tab.download(tab.page.get_by_role("button", name="SVG").first).startswith(b"<svg")
    assert tab.download(tab.page.get_by_role("link", name="CSV").first).decode("utf-8-sig").startswith("panel,series")
    assert tab.page.evaluate("window.hacked") is None
