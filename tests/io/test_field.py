"""Folders as their owners keep them, and the small faulty inputs whose right values are known."""

import re

import pytest

from retrolib import InputError, load, retrospective
from retrolib.analysis import source_of
from retrolib.io import read_files, recognise
from retrolib.io.clutter import is_clutter
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.leftovers import named_in
from retrolib.io.recognition.roles import roles_in
from retrolib.stock import altered

RIGHT_RHO = {
    "01*/bad.dat": 0.191,
    "01*/refused.dat": 0.191,
    "03*/bad": 0.142,
    "04*/bad.dat": 0.077,
    "05*/bad": -0.002,
    "06*/bad": 0.217,
    "07*/twin": 0.182,
    "08*/bad.dat": 0.227,
    "09*/bad.dat": 0.023,
    "10*/bad": -0.040,
    "11*/bad": 0.099,
    "13*/bad": 0.003,
    "14*/bad/index.txt": -0.015,
    "15*/bad": 0.139,
    "16*/bad": 0.199,
    "17*/bad.xlsx": 0.165,
    "18*/bad": -0.015,
}
SURVEYS = {
    "taf-cod": 2,
    "sam-cod": 2,
    "sam-herring": 3,
    "pollock": 2,
    "wbss-herring": 5,
    "haddock-workbook": 1,
    "flr/ple4": 3,
    "flr/cod4": 3,
    "flr/mut09": 1,
    "flr/ple-eche": 2,
}


def uploaded(path):
    paths = sorted(path.rglob("*")) if path.is_dir() else [path]
    return {
        str(each.relative_to(path if path.is_dir() else path.parent)): each.read_bytes()
        for each in paths
        if each.is_file()
    }


@pytest.mark.parametrize(("pattern", "rho"), RIGHT_RHO.items())
def test_each_fault_gives_its_right_value(shared, pattern, rho):
    (path,) = (shared / "faults").glob(pattern)
    found = load(path)
    assert retrospective(found.stock, found.model, found.peels).rho["ssb"] == pytest.approx(rho, abs=6e-4)


@pytest.mark.parametrize(("name", "surveys"), SURVEYS.items())
def test_each_real_folder_opens_the_same_from_disk_and_as_an_upload(shared, name, surveys, assert_same_stock):
    found, upload = load(shared / "field" / name), read_files(uploaded(shared / "field" / name))
    assert len(found.stock.surveys) == surveys
    assert retrospective(found.stock, found.model, found.peels).converged.all()
    assert_same_stock(altered(found.data, name=""), altered(upload.data, name=""))


def test_two_assessments_in_a_folder_are_one_question(shared):
    with pytest.raises(InputError, match=r"Which is to be used\?\n.*--set GBHaddock_VPA.dat\n.*--set RUN1NWWG.DAT$"):
        load(shared / "field" / "noaa-vpa")


def test_every_file_sheet_and_fleet_is_used_or_named_once(shared):
    paths = [path for path in shared.glob("stocks/*/*") if path.parent.name != "peels"]
    for path in [*paths, *(shared / "field" / name for name in SURVEYS)]:
        files = uploaded(path)
        found, catalogue = read_files(files), Catalogue(files)
        remarks, data = [*found.warnings, *found.notes], source_of(found).data
        catalogue.open(list(catalogue.items))
        used = roles_in(data, catalogue)
        for name, role in recognise(files).items():
            if name not in used and role not in ("file_list", "survey_times", "formulation") and not is_clutter(name):
                naming = [note for note in remarks if name in named_in([note])]
                assert len(naming) == 1, (path.name, name, naming)
                assert re.search(r"To use|To see|[Gg]ive it|must be|Correct|Head it|so those", naming[0]), naming
        for file in {entry["file"] for entry in data["surveys"]}:
            fitted = {entry["fleets"][0] for entry in data["surveys"] if entry["file"] == file}
            for number, fleet in enumerate(catalogue.document(file).indices, 1):
                naming = [note for note in remarks if note.subject == fleet.name and "was left out" in note]
                assert number in fitted or len(naming) == 1, (path.name, fleet.name)
        for survey in found.stock.surveys:
            late = survey.observed_years[survey.observed_years > found.stock.last_year]
            if len(late) and not getattr(found.model, "use_next_year_survey", False):
                assert any(note.subject == survey.name and str(late[0]) in note for note in remarks), survey.name
