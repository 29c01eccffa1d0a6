"""What a later file does to those in hand."""

import tomllib
from dataclasses import replace
from io import BytesIO
from zipfile import ZipFile

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from retrolib import Peels, io, load
from retrolib.io._write import as_files
from retrolib.simulate import simulate
from retrolib.ui.session import Session
from retrolib.ui.upload import add_files, correct

ANALYSIS = simulate("missing-catch").analysis
FILES = as_files(ANALYSIS)
TABLES = {name: content for name, content in FILES.items() if name not in ("analysis.toml", "m.csv")}
SURVEY = next(name for name in FILES if name.startswith("survey"))


def zipped(files):
    with ZipFile(buffer := BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(f"cod/{name}", content)
    return buffer.getvalue()


def after(*uploads, session=None):
    session = session or Session()
    for files in uploads:
        add_files(session, files)
        assert session.upload.problem is None
    return session.setup.source


FIRST = {
    "saved": {"cod.retrolib": io.to_bytes(ANALYSIS)},
    "zip with settings": {"cod.zip": zipped(FILES)},
    "zip": {"cod.zip": zipped(TABLES)},
    "files with settings": FILES,
}


@pytest.mark.parametrize("first", FIRST)
def test_a_mended_catch_a_new_survey_and_a_new_m_are_all_used(first):
    doubled = as_files(replace(ANALYSIS, data=ANALYSIS.data._with(catch=2 * ANALYSIS.data.catch)))["catch.csv"]
    before = after(FIRST[first]).data
    stock = after(
        FIRST[first], {"catch.csv": doubled}, {"survey_new.csv": FILES[SURVEY]}, {"natmort.csv": b"0.35"}
    ).data
    assert_array_equal(stock.catch, 2 * before.catch)
    assert [(s.name, s.timing) for s in stock.surveys[:-1]] == [(s.name, s.timing) for s in before.surveys]
    assert stock.surveys[-1].name == "new"
    assert set(stock.m.flat) == {0.35}


def test_a_table_with_no_telling_name_never_replaces_the_catch():
    assert_array_equal(after(FILES, {"ibts.csv": FILES[SURVEY]}).data.catch, ANALYSIS.data.catch)


def test_a_table_of_m_replaces_the_one_that_was_typed():
    after(TABLES, session=(session := Session()))
    correct(session, data={"m": 0.3})
    assert set(after({"m.csv": b"0.15"}, session=session).data.m.flat) == {0.15}


def test_a_workbook_of_peels_opens():
    table = pd.DataFrame({"year": [2000, 2001, 2002], "base": [4, 5, 6], "-1": [4, 6, None]})
    with pd.ExcelWriter(buffer := BytesIO()) as book:
        table.to_excel(book, sheet_name="ssb", index=False)
        table.to_excel(book, sheet_name="recruits", index=False)
    found = after({"retro.xlsx": buffer.getvalue()})
    assert isinstance(found, Peels)
    assert found.rho == pytest.approx({"ssb": 0.2, "recruits": 0.2})


def test_the_settings_of_a_reopened_analysis_open_beside_it(tmp_path):
    (tmp_path / "cod.retrolib").write_bytes(FIRST["saved"]["cod.retrolib"])
    (tmp_path / "analysis.toml").write_text(io.to_toml(replace(after(FIRST["saved"]), peels=3)), encoding="utf-8")
    again = load(tmp_path / "analysis.toml")
    assert again.peels == 3
    assert_array_equal(again.data.catch, ANALYSIS.data.catch)


def test_the_settings_follow_a_stock_that_was_changed_after_it_was_read():
    analysis = after(TABLES)
    written = tomllib.loads(io.to_toml(replace(analysis, data=analysis.data.peel(3))))
    assert written["data"]["years"][1] == analysis.data.last_year - 3
