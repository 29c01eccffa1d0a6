"""Past years' assessments as runs, and the choices that saved peels keep."""

import json

import pytest
from typer.testing import CliRunner

from retrolib import InputError, ReferencePoints, load_peels, save
from retrolib.cli import _app
from retrolib.diagnose.review_text import HISTORICAL
from retrolib.io.runs import holds_runs, read_runs
from retrolib.io.saved.results import PEELS_FILE, Choices, written
from retrolib.plots.pattern import draw_pattern
from retrolib.retro.imported import ImportedPeels, Terms
from retrolib.retro.review import Review, terms_of
from retrolib.run_set import RunSet

ASSESSED = range(2018, 2025)
HEADINGS = (
    "FishStock,AssessmentKey,AssessmentYear,Year,Low_Recruitment,Recruitment,High_Recruitment,RecruitmentAge,"
    "Low_StockSize,StockSize,High_StockSize,StockSizeUnits,Catches,Low_FishingPressure,FishingPressure,"
    "High_FishingPressure,Blim"
)


def ssb(assessed):
    return 100 if assessed == ASSESSED[-1] else 150


@pytest.fixture
def export(tmp_path):
    """As ICES gives it, with SSB for the year of the assessment and F for the year before."""
    rows = [
        f"cod.27,{assessed * 7},{assessed},{year},8,10,12,1,{ssb(assessed) - 10},{ssb(assessed)},{ssb(assessed) + 10},"
        f"t,{'30,0.2,0.3,0.4' if year < assessed else ',,,'},70"
        for assessed in ASSESSED
        for year in range(2005, assessed + 1)
    ]
    (path := tmp_path / "cod.csv").write_text("\n".join([HEADINGS, *rows]))
    return path


@pytest.fixture
def folder(tmp_path):
    (path := tmp_path / "cod").mkdir()
    for assessed in ASSESSED:
        rows = [f"{year},10,{ssb(assessed)},0.3" for year in range(2005, assessed)]
        (path / f"wg{assessed}.csv").write_text("\n".join(["year,R,SSB,F", *rows]))
    return path


def run(*arguments):
    done = CliRunner().invoke(_app, [str(each) for each in arguments], env={"COLUMNS": "300"}, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return " ".join(done.stdout.split())


def end_labels(result):
    return [trace["text"][-1] for trace in draw_pattern(result, "ssb").traces if "textposition" in trace]


def test_an_export_from_ices_is_known_as_past_assessments(export):
    result = load_peels(export)
    assert holds_runs({export.name: export.read_bytes()})
    assert result.historical and result.last_years[0] == 2023
    assert result.rho == pytest.approx({"ssb": 0.5, "fbar": 0, "recruits": 0})
    assert result.intervals("ssb")[:, 0, -1].tolist() == [90, 110]
    assert result.intervals("fbar")[:, 0, -1].tolist() == [0.2, 0.4]
    assert end_labels(result) == [str(year) for year in ASSESSED]
    assert "runs.early" not in [note.kind for note in result.notes]
    as_peels = load_peels(export, historical=False)
    assert end_labels(as_peels)[-1] == "2023" and "runs.historical" not in [note.kind for note in as_peels.notes]


@pytest.mark.parametrize("convention", [None, "ices", "nefsc"])
def test_nothing_is_checked_or_adjusted(export, convention):
    review = Review(load_peels(export), convention)
    assert (review.limits("ssb"), review.major, review.outside) == (None, None, None)
    assert review.by_peel("ssb")["assessment"].tolist() == [2023, 2022, 2021, 2020, 2019, 2018]


def test_a_folder_named_by_year_can_be_declared(folder):
    assert not load_peels(folder).historical and HISTORICAL not in run("rho", folder)
    assert end_labels(load_peels(folder, historical=True)) == [str(year) for year in ASSESSED]
    printed = run("rho", folder, "--historical")
    assert HISTORICAL in printed and "+0.500 over 6 past assessments" in printed
    assert "limits" not in printed and "Adjusted" not in printed
    found = json.loads(run("rho", folder, "--historical", "--convention", "nefsc", "--json"))
    assert (found["historical"], found["major"], found["adjusted"]) == (True, None, None)


def test_runs_that_name_no_year_are_labelled_by_their_last():
    result = read_runs({"ssb.csv": b"year,base,-1\n2019,50,60\n2020,40,\n"}, historical=True)
    assert end_labels(result) == ["2019", "2020"] and "runs.no_assessment_years" in [n.kind for n in result.notes]


def test_the_report_says_that_they_differ(export, tmp_path):
    run("report", export, "-o", tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Historical retrospective of cod" in text and "differ in more than their data" in text
    assert "Hurtado" not in text and "Each peel drops" not in text


def test_imported_peels_are_all_used_unless_their_number_is_given(folder):
    assert (
        json.loads(run("rho", folder, "--convention", "ices", "--json"))["counted"]["ssb"]
        == load_peels(folder).peels
        > 5
    )
    assert json.loads(run("rho", folder, "--convention", "ices", "--peels", 6, "--json"))["counted"]["ssb"] == 6


@pytest.mark.parametrize("historical", [True, False])
def test_saved_peels_stay_historical_or_not(export, folder, tmp_path, historical):
    for given in (export, folder):
        save(load_peels(given, historical=historical), path := tmp_path / "saved.retrolib")
        assert load_peels(path).historical == historical
        assert load_peels(path, historical=not historical).historical != historical


def test_saved_peels_open_on_their_terms(folder, tmp_path):
    terms = Terms("ices", ReferencePoints(b_trigger=200, f_msy=0.15), True)
    save(load_peels(folder).but(terms=terms), path := tmp_path / "saved.retrolib")
    assert terms_of(load_peels(path)) == terms
    run("report", path, "-o", tmp_path / "report.html")
    for text in (run("rho", path), (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "limits (-0.22 to +0.30)" in text and "Btrigger" in text
    assert "NEFSC" in json.loads(run("rho", path, "--convention", "nefsc", "--json"))["answer"]["pattern"]


def test_no_convention_stays_so_where_one_is_usual(folder, tmp_path):
    source = load_peels(folder).source
    wham = ImportedPeels(RunSet(source.name, source.runs, source.last_years, program="WHAM"))
    for peels, convention in ((wham, "nefsc"), (wham.but(terms=Terms()), None)):
        save(peels, path := tmp_path / "saved.retrolib")
        assert terms_of(load_peels(path)).convention == convention


@pytest.mark.parametrize("fault", [{"convention": "other"}, {"reference_points": {"b": 1}}, {"short_lived": []}])
def test_damaged_terms_are_refused(folder, fault):
    peels = load_peels(folder).but(terms=Terms())
    content = json.loads(written(peels.source, Choices.of(peels)))
    content["choices"]["terms"] |= fault
    with pytest.raises(InputError, match="damaged"):
        read_runs({PEELS_FILE: json.dumps(content).encode()})
