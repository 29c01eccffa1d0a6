"""What a later file does to those in hand."""

import tomllib
from dataclasses import replace
from io import BytesIO
from zipfile import ZipFile, ZipInfo

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from retrolib import Peels, Step, Xsa, io, load
from retrolib.analysis import source_of
from retrolib.io.saved.write import as_files
from retrolib.simulate import simulate
from retrolib.stock import altered
from retrolib.ui.state import runs
from retrolib.ui.state.session import Session
from retrolib.ui.state.upload import Upload
from retrolib.ui.state.uploading import add_files, correct, drop_files, open_files

ANALYSIS = simulate("missing-catch").analysis
FILES = as_files(ANALYSIS)
TABLES = {name: content for name, content in FILES.items() if name not in ("analysis.toml", "m.csv")}
SURVEY = next(name for name in FILES if name.startswith("survey"))


def zipped(files):
    with ZipFile(buffer := BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(ZipInfo(f"cod/{name}"), content)  # with no time of day
    return buffer.getvalue()


def after(*uploads, session=None):
    session = session or Session()
    for files in uploads:
        add_files(session, files)
        assert session.waiting is None
    return session.setup.source


FIRST = {
    "saved": {"cod.retrolib": io.to_bytes(ANALYSIS)},
    "zip with settings": {"cod.zip": zipped(FILES)},
    "zip": {"cod.zip": zipped(TABLES)},
    "files with settings": FILES,
}


@pytest.mark.parametrize("first", FIRST)
def test_a_mended_catch_a_new_survey_and_a_new_m_are_all_used(first):
    doubled = as_files(replace(ANALYSIS, data=altered(ANALYSIS.data, catch=2 * ANALYSIS.data.catch)))["catch.csv"]
    before = after(FIRST[first]).data
    other = as_files(simulate("missing-catch", seed=2).analysis)[SURVEY]
    stock = after(FIRST[first], {"catch.csv": doubled}, {"survey_new.csv": other}, {"natmort.csv": b"0.35"}).data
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


def test_a_year_added_to_a_saved_analysis_reaches_the_surveys_too():
    session = Session()
    after(
        {"cod.retrolib": io.to_bytes(replace(ANALYSIS, data=ANALYSIS.data.peel(1)))},
        *({name: FILES[name]} for name in FILES if name != "analysis.toml"),
        session=session,
    )
    assert any("move the last year" in warning for warning in session.setup.source.warnings)
    correct(session, data={"years": ANALYSIS.data.years[[0, -1]].tolist()})
    assert_array_equal(session.setup.source.data.surveys[0].index, ANALYSIS.data.surveys[0].index)
    assert not session.setup.source.warnings


def test_a_survey_that_is_set_to_end_early_is_a_warning_only_while_it_does():
    after(TABLES, session=(session := Session()))
    stock = session.setup.source.data
    first, last = stock.years[[0, -1]].tolist()
    correct(session, surveys={stock.surveys[0].name: {"years": [first, last - 1]}})
    assert any(f"its values for {last} are not used" in warning for warning in session.setup.source.warnings)
    settings = io.to_toml(session.setup.source)
    assert io.read_files(TABLES | {"analysis.toml": settings.encode()}).data.surveys[0].years[-1] == last - 1
    mended = settings.replace(f"years = [{first}, {last - 1}]", "")
    assert not io.read_files(TABLES | {"analysis.toml": mended.encode()}).warnings


@pytest.mark.parametrize("is_added", [False, True])
def test_files_dropped_on_a_stock_wait_for_the_users_word_and_its_settings_are_never_lost(is_added):
    after(TABLES, session=(session := Session()))
    session.change(adjustments=(repair := Step("catch", 2012, 2.0),), peels=3)
    before = session.setup
    doubled = as_files(replace(ANALYSIS, data=altered(ANALYSIS.data, catch=2 * ANALYSIS.data.catch)))["catch.csv"]
    drop_files(session, {"catch.csv": doubled, SURVEY: FILES[SURVEY]})
    assert session.setup == before
    (add_files if is_added else open_files)(session, session.dropped)
    if not is_added:
        assert (session.setup.source.data.weights, session.setup.adjustments) == (None, ())
        session.open(session.recent[before.key])
    assert (session.setup.adjustments, session.setup.peels, session.dropped) == ((repair,), 3, {})
    assert_array_equal(session.setup.source.data.weights, ANALYSIS.data.weights)
    assert_array_equal(session.setup.source.data.catch, (1 + is_added) * ANALYSIS.data.catch)


def test_what_is_done_to_a_stock_while_its_new_files_wait_is_kept():
    after(TABLES, session=(session := Session()))
    add_files(session, {"catch.csv": b"year,1,2\n"})
    assert session.waiting
    session.open(runs.kept(session.setup, Step("catch", 2012, 2.0)))
    correct(session, name="Mine")
    after({"catch.csv": TABLES["catch.csv"]}, session=session)
    assert (len(session.setup.runs), session.setup.title) == (2, "Mine")


def test_a_settings_file_replaces_the_sidebars_even_after_a_wait():
    after(TABLES, session=(session := Session()))
    session.change(peels=2)
    add_files(session, FILES | {"catch.csv": b"year,1,2\n"})
    assert session.waiting
    after({"catch.csv": TABLES["catch.csv"]}, session=session)
    assert session.setup.peels == ANALYSIS.peels


def test_kept_runs_follow_a_guess_that_changes_with_the_data(monkeypatch):
    after(TABLES, session=(session := Session()))
    session.open(runs.kept(session.setup, Step("catch", 2012, 2.0)))
    monkeypatch.setattr(Upload, "read", lambda upload: replace(upload.analysis(), model=Xsa()))
    correct(session, data={"ages": [1, 5]})
    assert [run.model for run in session.setup.runs] == [Xsa(), Xsa()]
    assert session.setup.run.name == "Base run"


def test_a_file_that_holds_no_table_is_named_and_changes_nothing():
    after(TABLES, session=(session := Session()))
    before = session.setup
    drop_files(session, {"catch.pdf": b"%PDF-1.4"})
    assert (session.setup, session.waiting, session.dropped) == (before, None, {})
    assert "catch.pdf" in session.upload_news[0]


@pytest.mark.parametrize(
    ("old", "new", "subject"),
    [
        ("years = [1981, 2020]", "years = [1981, 2019]", "Years:"),
        ("ages = [1, 7]", "ages = [2, 7]", "Ages:"),
        ("plus_group = false", "plus_group = true", "Plus group:"),
        ("m = 0.2", "m = 0.3", "Natural mortality:"),
        ("m_before_spawning = 0.0", "m_before_spawning = 0.5", "Spawning time:"),
    ],
)
def test_a_saved_note_goes_when_its_setting_is_edited(old, new, subject):
    first = io.read_files(TABLES)
    settings = io.to_toml(first)
    same, edited = (
        io.read_files(TABLES | {"analysis.toml": text.encode()}) for text in (settings, settings.replace(old, new))
    )
    assert same.notes == first.notes
    assert any(note.startswith(subject) for note in first.notes)
    assert not any(note.startswith(subject) for note in edited.notes)


def test_another_stock_that_needed_mending_does_not_inherit_the_repairs():
    after(TABLES, session=(session := Session()))
    session.change(adjustments=(Step("catch", 2012, 2.0),))
    key = session.setup.key
    open_files(session, TABLES | {"catch.csv": b"year,1,2\n"})
    assert session.waiting
    after({"catch.csv": TABLES["catch.csv"]}, session=session)
    assert session.setup.adjustments == ()
    assert session.recent[key].adjustments


def test_a_question_is_answered_and_a_fleet_included_by_a_click(open_app):
    tuning = "Cod\n101\n" + "".join(
        f"{name}\n1991 2020\n1 1 0.2 0.3\n1 3\n"
        + "".join(f"1 {9 + y * step % 7} 5 {2 + y % step}\n" for y in range(30))
        for name, step in (("One", 2), ("Two", 5))
    )
    stock = {name: content for name, content in TABLES.items() if name != SURVEY} | {"survey.dat": tuning.encode()}
    session = Session()
    add_files(session, {f"{folder}/{name}": each for folder in ("east", "north") for name, each in stock.items()})
    app = open_app("pages/data.py", state=session)
    next(button for button in app.button if button.label == "north").click().run()
    assert source_of(session.setup.source).data["catch"] == "north/catch.csv"
    next(button for button in app.button if button.label == "Include Two").click().run()
    assert [survey.name for survey in session.setup.source.data.surveys] == ["One", "Two"]
    next(box for box in app.selectbox if box.label == "The set of files in use").select("east").run()
    assert source_of(session.setup.source).data["catch"] == "east/catch.csv"
