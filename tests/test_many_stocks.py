"""`retrolib diagnose` with several paths, against each stock alone."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace

import plotly.graph_objects as go
import pytest

from retrolib import io as files
from retrolib.cli import main
from retrolib.diagnose.stocks import StockRow, diagnose_row, labels_of, stocks_table
from retrolib.plots import figure_table
from retrolib.plots.stocks import plot_stocks
from retrolib.simulate import simulate
from retrolib.stock import altered
from retrolib.wording.tables import cells
from retrolib.wording.text import csv_bytes, rounded

pytestmark = pytest.mark.xdist_group("many stocks")
PEELS = "year,base,-1\n2019,50,60\n2020,40,50\n2021,30,\n"


def diagnose(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(err):
        patch.setattr(sys, "argv", ["retrolib", "diagnose", "--samples", "39", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
    return ended.value.code, out.getvalue(), err.getvalue()


@pytest.fixture(scope="module")
def folder(tmp_path_factory, hostile_name):
    folder = tmp_path_factory.mktemp("stocks")
    changed = simulate("missing-catch").analysis
    files.save(replace(changed, data=altered(changed.data, name=hostile_name)), folder / "changed.retrolib")
    files.save(simulate("control").analysis, folder / "control.retrolib")
    (folder / "damaged.retrolib").write_bytes(b"PK\x03\x04")
    (folder / "ssb.csv").write_text(PEELS)
    return folder


@pytest.fixture(scope="module")
def together(folder):
    paths = [folder / name for name in ("control.retrolib", "damaged.retrolib", "changed.retrolib", "ssb.csv")]
    status, out, err = diagnose(*paths, "--json", "--figure", folder / "stocks.html")
    return status, json.loads(out, parse_constant=pytest.fail), err


def test_a_stock_among_others_has_the_figures_that_it_has_alone(folder, together):
    status, out, _ = diagnose(folder / "changed.retrolib", "--json", "--figure", folder / "one.html")
    alone, row = json.loads(out), together[1]["stocks"][2]
    assert status == 0 and (folder / "one.html").is_file()
    assert row["diagnosis"] | {"notes": alone["notes"]} == alone
    assert (row["rho"], row["p_value"]) == (alone["robustness"][0]["rho_ssb"], alone["chance"]["p_value"])
    assert row["advice_change"] == alone["advice"]["suggested"] / alone["advice"]["base"] - 1 < 0
    assert row["verdict"] == "overestimates"
    assert f"began about {row['change_year']}" in alone["summary"][2]
    assert row["formulations_agree"] == (" agree with this verdict" in alone["summary"][4])


def test_a_pattern_that_could_be_chance_has_no_change_year_and_hardly_changes_the_advice(together):
    row = together[1]["stocks"][0]
    assert (row["verdict"], row["change_year"]) == ("could be chance", None)
    assert -0.03 < row["advice_change"] <= 0


def test_a_bad_stock_is_named_and_stops_no_other(together):
    status, found, progress = together
    assert (status, found["failed"]) == (1, 1)
    assert [row["error"] is None for row in found["stocks"]] == [True, False, True, True]
    assert "damaged.retrolib is damaged" in found["stocks"][1]["error"]
    assert "2 of 4" in progress and "damaged.retrolib: failed" in progress


def test_a_table_of_peels_gives_its_rho_and_claims_nothing_else(together):
    row = together[1]["stocks"][3]
    assert row["rho"] == pytest.approx((50 - 40) / 40)
    assert [row[key] for key in ("p_value", "formulations_agree", "change_year", "advice_change")] == [None] * 4


def test_the_figures_file_keeps_names_as_text(folder, together):
    page = (folder / "stocks.html").read_text(encoding="utf-8")
    assert "<img src=x" not in page and "&lt;img src=x" in page
    assert "damaged.retrolib is damaged" in page


def test_the_printed_table_and_the_exit_codes(folder):
    status, out, _ = diagnose(folder / "ssb.csv", folder / "ssb.csv")
    assert status == 0 and out.count("+0.250") == 2
    status, out, _ = diagnose(folder / "none", folder / "damaged.retrolib", "--figure", folder / "failed.html")
    assert status == 1 and "2 stocks failed" in out and f"There is no file {folder / 'none'}" in out


def test_a_forgotten_figure_name_cannot_overwrite_a_stock(folder):
    status, _, err = diagnose("--figure", folder / "ssb.csv", folder / "control.retrolib")
    assert status == 2 and "must name an HTML file" in err
    assert (folder / "ssb.csv").read_text() == PEELS


def test_a_fault_in_the_program_is_one_stocks_failure():
    assert "ZeroDivisionError" in diagnose_row("cod", lambda: 1 / 0).problem


def test_stocks_of_one_name_keep_their_own_rows_in_the_table_and_the_figure():
    sources = ["2023/data/cod", "2024/data/cod", "2024/data/cod", "haddock.zip"]
    rows = [
        StockRow(source, "<b>had" if i == 3 else "cod", rho=i / 10, advice_change=-i / 8)
        for i, source in enumerate(sources)
    ]
    labels = ["2023/data/cod", "2024/data/cod [1]", "2024/data/cod [2]", "<b>had"]
    assert labels_of(rows) == stocks_table(rows)["stock"].tolist() == labels
    figure = plot_stocks(rows)
    assert "<b>had" not in str(go.Figure(figure.to_dict()).to_dict())
    drawn = figure_table(figure).pivot(index="y", columns="panel", values="x").loc[labels]
    assert drawn["Mohn's ρ"].tolist() == [0, 0.1, 0.2, 0.3]
    assert drawn["Change in advice"].tolist() == [0, -12.5, -25, -37.5]


def test_a_change_year_is_a_whole_year_in_the_table_and_its_csv():
    table = stocks_table([StockRow("a", "a", change_year=2003), StockRow("b", "b")])[["stock", "change_year"]]
    assert csv_bytes(rounded(table)).decode("utf-8-sig") == "stock,change_year\na,2003\nb,\n"
    assert cells(table) == [["a", "2003"], ["b", "–"]]
