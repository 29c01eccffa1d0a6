"""What the readers of tuning files, workbooks, tables and seasons give, before any stock is put together."""

import io
from contextlib import suppress
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from retrolib import InputError
from retrolib.io.formats.decode import decode
from retrolib.io.formats.excel import read_workbook
from retrolib.io.formats.lowestoft import kind_of, read_tuning
from retrolib.io.formats.seasons import read_seasons
from retrolib.io.formats.sheet import split
from retrolib.io.formats.tabular import read_table

ROLES = {"catch.n": "catch", "catch": "catch", "mat": "maturity", "index": "survey", "book/m": "m"}


def table(text):
    return read_table(split("survey.csv", text), ROLES.get)


def noted(document):
    return {note.kind: dict(note.values) for note in document.notes + document.warnings}


def names(document):
    return [fleet.name for fleet in document.indices if not fleet.unused_because]


@pytest.fixture
def tuning(write, made_up):
    return write.tuning(("spring", made_up.survey), ("2nd", 2 * made_up.survey)).decode()


@pytest.mark.parametrize("code", [666, 0, 2, 100, 105, 9999])
def test_a_wrong_count_of_fleets_gives_the_fleets_that_are_there(code, tuning, made_up):
    text = tuning.replace("\n102\n", f"\n{code}\n") + "Updated in May\n"
    document = read_tuning("t.dat", text, None)
    assert kind_of(text) == "tuning"
    assert names(document) == ["spring", "2nd"]
    assert_allclose(document.indices[1].table.values, 2 * made_up.survey)
    assert list(noted(document)) == ["lowestoft.fewer_fleets" if code == 105 else "lowestoft.dummy_count"]


@pytest.mark.parametrize("code", [102, 105, 666])
@pytest.mark.parametrize("lost", [1, 12, 13, 14])
def test_a_fleet_that_is_cut_short_is_refused(code, lost, tuning):
    lines = tuning.replace("\n102\n", f"\n{code}\n").splitlines()
    with pytest.raises(InputError, match=r"t\.dat.*Add the rest"):
        read_tuning("t.dat", "\n".join(lines[:-lost]), None)


def test_a_fleet_past_the_count_is_read_and_marked(tuning, made_up):
    text = tuning.replace("\n102\n", "\n101\n").replace("2nd", "Not used this year\n2nd")
    used, parked = read_tuning("t.dat", text, None).indices
    assert (used.unused_because, parked.name) == ("", "2nd")
    assert "past the 1 fleet" in parked.unused_because
    assert_allclose(parked.table.values, 2 * made_up.survey)
    broken = read_tuning("t.dat", text[:-60], None)
    assert (len(broken.indices), list(noted(broken))) == (1, ["lowestoft.unread_lines"])


def test_real_tuning_files_with_wrong_counts(shared):
    for path, used in (("field/sam-cod/survey.dat", 2), ("stocks/lowestoft/ns-cod/Cod347_2012_ext.tun", 1)):
        document = read_tuning(path, decode(path, (shared / path).read_bytes()), None)
        assert (len(document.indices), len(names(document))) == (2, used)


def sheet(rows, *merged, title="survey", state="visible"):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    page = book.create_sheet(title)
    page.sheet_state = state
    for row in rows:
        page.append(row)
    for cells in merged:
        page.merge_cells(cells)
    book.save(buffer)
    return read_workbook("book", buffer.getvalue())[0]


WIDE = [["Year", 1, 2, 3], [2001, 0.5, 0.6, 0.7], [2002, 0.2, 0.3, 0.4]]


@pytest.mark.parametrize("state", ["visible", "hidden", "veryHidden"])
def test_a_sheet_says_whether_it_is_hidden(state):
    assert sheet(WIDE, state=state).hidden == (state != "visible")


@pytest.mark.parametrize(
    "dates",
    [
        (datetime(2001, 6, 30), datetime(2002, 12, 31, 12)),
        ("30/06/2001", "1.7.2002"),
        (datetime(1905, 6, 23), datetime(1905, 6, 24)),  # 2001 and 2002, formatted as dates
    ],
)
def test_dates_give_their_years(dates):
    rows = [["Date", 1, 2, 3], *([date, *row[1:]] for date, row in zip(dates, WIDE[1:], strict=True))]
    saved = datetime(2003, 1, 15)
    for layout in (rows, [row[:2] for row in [["Date", "Index"], *rows[1:]]], [*rows, [], ["Saved", saved]]):
        assert read_table(sheet(layout), ROLES.get).indices[0].table.years.tolist() == [2001, 2002]


def test_merged_names_and_years_are_filled_down():
    rows = [["survey", "year", "age", "value"], ["a", 2001, 1, 5], [None, None, 2, 6], ["b", 2001, 1, 7]]
    document = read_table(sheet(rows, "A2:A3", "B2:B3"), ROLES.get)
    assert [(fleet.name, fleet.table.values.tolist()) for fleet in document.indices] == [("a", [[5, 6]]), ("b", [[7]])]


def test_merges_that_are_only_for_looks_change_nothing():
    rows = [["Title"], ["Year", "Age"], [None, 1, None, 2], [2001, 5, None, 6], [2002, 7, None, 8]]
    document = read_table(sheet(rows, "A1:D1", "A2:A3", "B2:D2", "B3:C3", "B4:C4", "B5:C5"), ROLES.get)
    assert (document.indices[0].table.values.tolist(), noted(document)) == ([[5, 6], [7, 8]], {})


@pytest.mark.parametrize(("cells", "place"), [("C2:D2", "line 2, age 3"), ("C2:C3", "line 3, age 2")])
def test_a_merged_value_is_repeated_if_a_rate_and_otherwise_refused(cells, place):
    with pytest.raises(InputError, match=f"book/survey, {place}: this cell is merged"):
        read_table(sheet(WIDE, cells), ROLES.get)
    document = read_table(sheet(WIDE, cells, title="m"), ROLES.get)
    assert (document.tables[""].values == 0.6).sum() == 2
    assert noted(document)["table.merged"]["place"] == place


def test_the_tables_of_a_real_workbook(shared):
    sheets = read_workbook("w", (shared / "field/haddock-workbook/haddock-4X5Y.xlsx").read_bytes())
    shapes = {"w/Catch at age data": (32, 16), "w/Survey Index": (33, 13), "w/M": (34, 11), "w/Weight at age": (33, 15)}
    assert {s.name: read_table(s, ROLES.get).tables[""].values.shape for s in sheets if s.name in shapes} == shapes


@pytest.mark.parametrize(
    "heading", ["Sigma", "cv", "log(SE)", "sdlog", "Std. Error", "indexCV", "index_lo", "97.5%", "q025", "Sample size"]
)
def test_a_measure_of_precision_is_named_and_not_fitted(heading):
    layouts = (
        f"Year,Index,{heading}\n2001,5,0.3\n2002,6,0.4\n",
        f"Year,1,2,{heading}\n2001,5,1,0.3\n2002,6,1,0.4\n",
        f"year,age,cpue,{heading}\n2001,1,5,0.3\n2002,1,6,0.4\n",
        f",2001,2002\nIndex,5,6\n{heading},0.3,0.4\n",
    )
    for text in layouts:
        document = table(text)
        (fleet,) = document.indices
        assert fleet.table.values[:, 0].tolist() == [5, 6]
        assert any(heading in note for note in document.notes + document.warnings)


def test_a_survey_may_have_a_name_like_a_measure_of_precision():
    rows = (f"{name},{year},5\n" for name in ("Lower Bay", "IBTS", "IBTS_cv") for year in (2001, 2002))
    assert names(table("survey,year,value\n" + "".join(rows))) == ["Lower Bay", "IBTS"]


@pytest.mark.parametrize("name", ["IBTS\xa0Q1", "IBTS  Q1", "IBTS\u202fQ1\u2060", "ibts\tq1", "IBTSQ1"])
def test_odd_spacing_makes_no_second_survey(name):
    (fleet,) = table(f"survey,year,age,value\nIBTS\xa0Q1,2001,1,5\nIBTS Q1,2002,1,6\n{name},2003,1,7\n").indices
    assert fleet.name == "IBTS Q1"
    assert_array_equal(fleet.table.values, [[5], [6], [7]])


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        (",year,1,2\n1,2001,5,6\n2,2002,7,8\n", {}),
        (
            "year,1,2,Total,Notes,cv\n2001,5,6,11,late,\nMean,5,6,11,,\n",
            {"table.unused_columns": {"columns": ["'Total'", "'Notes'"]}, "table.unused_rows": {"lines": [3]}},
        ),
        ("Raised by,1.5\nyear,1,2\n2001,5,6\n", {"table.unused_rows": {"lines": [1]}}),
        ("year,age,value\n2001,1,5\n2001,total,5\n", {"table.unused_rows": {"lines": [3]}}),
        (",2001,2002\nNorth,5,6\nTotal,5,6\n", {"table.unused_rows": {"lines": [3]}}),
        (
            "slot,age,year,data\ncatch.n,1,2001,5\ncatch,all,2001,9\nstock.n,1,2001,7\nharvest,1,2001,NA\n",
            {"table.unused_slots": {"slots": ["catch", "stock.n"]}},
        ),
        (
            "cname,slot,age,year,data\na,index,1,2001,5\na,effort,all,2001,9\na,index.q,1,2001,NA\n",
            {"table.unused_slots": {"slots": ["effort"]}},
        ),
    ],
)
def test_whatever_holds_values_and_is_not_used_is_named(text, notes):
    assert noted(table(text)) == notes


BOTH = {"ibts1": (0, 0.25), "ibts3": (0.5, 0.75)}


@pytest.mark.parametrize(
    ("text", "seasons"),
    [
        ("ibts1,ibts3\n0,0.5\n0.25,0.75\n", BOTH),
        ("Times of the surveys\n\nibts1;ibts3;\n0;0,5;\n0,25;0,75;\n", BOTH),
        ('"","ibts1","ibts3"\n"1",0,0.5\n"2",0.25,0.75\n', BOTH),
        ("ibts1 ibts3\nstartf 0 0.5\nendf 0.25 0.75\n", BOTH),
        ("survey,start,end\nibts1,0,0.25\nibts3,0.5,0.75\nold,NA,NA\n", BOTH),
        ("survey,end,start\nibts1,0.25,0\nibts3,0.75,0.5\n", BOTH),
        ("ibts1,0,0.25\nibts3,0.5,0.75\n", BOTH),
        ("ibts1,ibts3\n0.1,0.6\n", {"ibts1": (0.1, 0.1), "ibts3": (0.6, 0.6)}),
        ("fleet,time\nibts1,0.1\n", {"ibts1": (0.1, 0.1)}),
        ("ibts1\n0\n0.25\n", {"ibts1": (0, 0.25)}),
        ("survey,cv\nibts1,0.1\n", None),
        ("year,1,2\n2001,0.1,0.2\n", None),
        ("age1,age2\n0.1,0.2\n", None),
        ("", None),
    ],
)
def test_seasons(text, seasons):
    assert read_seasons(split("surveytime.csv", text)) == seasons


def test_only_a_table_that_says_it_holds_times_is_refused():
    assert read_seasons(split("m.csv", "M\n0.2\n")) is None
    assert read_seasons(split("other.csv", "a,b\n1,7\n3,9\n")) is None
    with pytest.raises(InputError, match=r"surveytime\.csv, survey 'a': the times must be shares"):
        read_seasons(split("surveytime.csv", "a,b\n1,7\n3,9\n"))


@pytest.mark.parametrize("times", ["0.25,NA", "NA,0.25", ",0.25"])
def test_half_a_season_is_not_taken_for_a_point_in_time(times):
    with pytest.raises(InputError, match=r"surveytime\.csv, survey 'a': one of its two times is missing"):
        read_seasons(split("surveytime.csv", f"survey,start,end\na,{times}\nb,0.5,0.75\n"))


def test_damaged_seasons_and_tuning_files_raise_only_input_errors(tuning):
    rng = np.random.default_rng(0)
    readers = {
        "survey,start,end\na,0,0.25\nb,0.5,0.75\n": lambda text: read_seasons(split("surveytime.csv", text)),
        tuning.replace("\n102\n", "\n101\n"): lambda text: read_tuning("t.dat", text, None),
        tuning.replace("\n102\n", "\n666\n"): lambda text: read_tuning("t.dat", text, None),
    }
    for text, read in readers.items():
        for start, length in zip(rng.integers(len(text), size=100), rng.choice([1, 5, 40, 9999], 100), strict=True):
            with suppress(InputError):
                read(text[:start] + rng.choice(["", ",", "\n", "x", "-1"]) + text[start + length :])
