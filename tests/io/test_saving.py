"""analysis.toml, folders and saved files."""

import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from retrolib import Adapt, Analysis, InputError, Split, Step, Stock, Survey, WeightYear, Xsa
from retrolib.io import load, read_files, save, to_bytes, to_toml, write_folder
from retrolib.notes import as_note

SAVED = Path(__file__).with_name("format-1.retrolib")
KEPT = ("model", "peels", "adjustments", "short_lived", "seed", "catch_cv", "target_f", "notes")


def everything(made_up):
    """An analysis that leaves no setting at its default."""
    years, ages, index = made_up.years, made_up.ages, made_up.survey / 3
    gappy = np.where(np.arange(12)[:, None] % 5 == 0, np.nan, index[:, [0, 2]] ** 1.1)
    surveys = [
        Survey("=SUM(A1)", years, ages, index, timing=(0.1, 1 / 3), weight=made_up.weights, splits=[2006]),
        Survey('../Otoño, "late"\n', years, [1, 3], gappy, timing=1, weight=0.5),
        Survey("調査", years[::2], [2, 3, 5], index[::2].sum(axis=1), kind="ssb", weight=np.arange(6)[:, None]),
        Survey("sum a1", [*years[1:], 2013], [1], made_up.survey[:, 1] ** 0.9),
    ]
    stock = Stock(
        name="Made up\\cod",
        years=years,
        ages=ages,
        catch=made_up.catch / 7,
        m=made_up.m,
        surveys=surveys,
        weights=made_up.weights,
        maturity=made_up.maturity,
        catch_weights=made_up.weights / 3,
        spawning_weights=1.125,
        f_before_spawning=0.1,
        m_before_spawning=made_up.weights / 9,
        plus_group=True,
        fbar_ages=(2, 4),
        survey_rule="calendar",
        number_unit="thousands",
        biomass_unit="t",
    )
    model = Adapt(catch_equation="baranov", estimated_ages=(1, 2, 3), oldest_f_ratio_by_year=((2003, 0.9),))
    adjustments = (Step("survey", 2008, 1.2, "sum a1", 2), WeightYear(2004, 0.5), Split(2009), Step("m", 2005, 1.1))
    return Analysis(stock, model, 3, adjustments, True, 7, 0.1, 0.25, ("A note = [\n 1,\n]", "Another"))


@pytest.fixture
def assert_same(assert_same_stock):
    def check(one, other):
        assert_same_stock(one.data, other.data)
        # What the model leaves out is found on every reading, and is not saved.
        one = replace(one, notes=tuple(note for note in one.notes if as_note(note).topic != "unused"))
        other = replace(other, notes=tuple(note for note in other.notes if as_note(note).topic != "unused"))
        assert [getattr(one, key) for key in KEPT] == [getattr(other, key) for key in KEPT]

    return check


def test_everything_round_trips_exactly(made_up, tmp_path, assert_same):
    bare = Stock(
        years=range(1, 13),
        ages=range(5),
        catch=made_up.catch,
        m=0.2,
        surveys=[Survey("s", range(1, 13), [0], made_up.survey[:, 0])],
    )
    for i, analysis in enumerate((everything(made_up), Analysis(bare, Xsa(taper_years=9)))):
        folder = tmp_path / str(i)
        write_folder(analysis, folder)
        save(analysis, folder / "run.retrolib")
        (folder / "truth_catch.csv").write_text("not a table")
        assert (folder / "analysis.toml").read_text("utf-8") == to_toml(analysis)
        uploaded = read_files({"run.retrolib": to_bytes(analysis)})
        for opened in (load(folder), load(folder / "analysis.toml"), load(folder / "run.retrolib"), uploaded):
            assert_same(opened, analysis)
        assert to_bytes(uploaded) == to_bytes(analysis)
        assert not any(b"SUM" in path.read_bytes() for path in folder.glob("*.csv"))


def test_a_file_saved_in_format_1_still_opens(made_up):
    analysis = load(SAVED)
    assert (analysis.stock.name, analysis.seed, len(analysis.adjustments)) == ("Made up\\cod", 7, 4)
    assert [survey.kind for survey in analysis.stock.surveys] == ["age", "age", "ssb", "age"]
    assert analysis.data.catch.sum() == pytest.approx(9137.3143)
    assert analysis.model == replace(everything(made_up).model, zero_catch=0.001)  # as the file states
    assert analysis.adjustments == everything(made_up).adjustments
    assert (analysis.stock.surveys[0].timing, analysis.data.surveys[0].splits) == ((0.1, 1 / 3), (2006,))


def test_the_settings_of_an_upload_name_the_users_own_files(write, tmp_path, assert_same):
    for i, files in enumerate(
        (write.lowestoft(), {"run.dat": write.noaa()}, {"b.xlsx": write.workbook(write.tables())})
    ):
        analysis, folder = replace(read_files(files), peels=2), tmp_path / str(i)
        files["analysis.toml"] = to_toml(analysis).encode()
        folder.mkdir()
        for name, content in files.items():
            (folder / name).write_bytes(content)
        assert_same(load(folder), analysis)
        zipped = read_files({"all.zip": write.zipped({f"cod/{name}": c for name, c in files.items()})})
        assert_same(replace(zipped, notes=analysis.notes), analysis)  # its notes give the files longer names


def test_an_assessment_file_supplies_the_tables_that_settings_do_not_turn_down(write, made_up):
    files = {"run.dat": write.asap()}
    named = b"[data]\ncatch = 'run.dat'\n[[data.surveys]]\nfile = 'run.dat'\nfleets = [2]"
    stock = read_files(files | {"analysis.toml": named}).stock
    assert (stock.maturity == made_up.maturity).all()
    assert [survey.name for survey in stock.surveys] == ["Spare"]
    turned_down = to_toml(read_files(files, data={"maturity": None, "catch_weights": None})).encode()
    stock = read_files(files | {"analysis.toml": turned_down}).stock
    assert (stock.maturity, stock.catch_weights) == (None, None)


def test_a_saved_assumption_goes_when_the_user_sets_it(files):
    del files["m.csv"]
    saved = {"run.retrolib": to_bytes(read_files(files))}
    assert any(note.startswith("Natural mortality") for note in read_files(saved, data={"years": [2002, 2012]}).notes)
    assert not any(note.startswith("Natural mortality") for note in read_files(saved, data={"m": 0.3}).notes)


def test_a_saved_file_does_not_stand_in_for_the_folder_that_it_lies_in(files, tmp_path, made_up):
    del files["analysis.toml"]
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    save(everything(made_up), tmp_path / "old.retrolib")
    assert load(tmp_path).stock.name == tmp_path.name


def test_a_failed_save_leaves_the_earlier_file(made_up, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "run.retrolib").write_bytes(b"earlier")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save(everything(made_up), path)
    assert [(p.name, p.read_bytes()) for p in tmp_path.iterdir()] == [("run.retrolib", b"earlier")]


def test_a_newer_format_says_so(write):
    with zipfile.ZipFile(SAVED) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    files["analysis.toml"] = files["analysis.toml"].replace(b"format = 1", b"format = 4\nnew_key = 1")
    with pytest.raises(InputError, match="format 4, from a newer retrolib"):
        read_files({"run.retrolib": write.zipped(files)})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("[data]\nplusgroup = true", "data.plusgroup is not a known key. Did you mean plus_group?"),
        ("[[data.surveys]]\nfile = 'm.csv'\ntimeing = 1", "Did you mean timing?"),
        ("[xsa]\nmin_sd = 1", "xsa.min_sd is not a known key. Did you mean min_se?"),
        ("[adpat]", "Did you mean adapt?"),
        ("peels = 3", "It belongs under [retro]."),
        ("[adapt]\n[xsa]", "more than one model: [adapt] and [xsa]"),
        ("[adapt]\ncatch_equation = 'exact'", "adapt.catch_equation is 'exact'"),
        ("[data]\nyears = [2012, 2001]", "data.years is '[2012, 2001]'. Give a first and a last"),
        ("[data]\nyears = [1999, 2012]", "catch.csv has no years 1999–2000"),
        ("[data]\nm = true", "data.m must be a file, or one number"),
        ("[data]\ncatch = 'cach.csv'", "Did you mean 'catch.csv'?"),
        ("[[data.surveys]]\ntiming = 1", "data.surveys.file (entry 1) is missing"),
        ("[[data.surveys]]\nfile = 'survey_spring.csv'\nfleets = [2]", "has 1 fleet"),
        ("[[adjustments]]\nkind = 'split'\nonset = 2005", "takes the keys year, survey"),
        ("[[adjustments]]\nkind = 'split'\nyear = 2005\nsurvey = 'x'", "no survey named 'x'"),
        ("name = ", "analysis.toml is not valid TOML"),
    ],
)
def test_wrong_settings_name_the_key_and_the_remedy(settings, message, files):
    with pytest.raises(InputError) as caught:
        read_files(files | {"analysis.toml": settings.encode()})
    assert message in str(caught.value)
