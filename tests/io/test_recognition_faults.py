"""Each kind of fault in choosing and joining a stock's files, on the input that showed it and on another."""

import os
import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from retrolib import InputError, load, retrospective
from retrolib.io import read_files, save, to_toml
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.choose import choose_files
from retrolib.io.recognition.question import Question

NOISE = np.random.default_rng(7).normal(0, 1, (3, 12, 5))
SAM_NAMES = {"a.dat": "cn.dat", "b.dat": "sw.dat", "c.dat": "nm.dat", "d.dat": "mo.dat", "e.dat": "survey.dat"}
MODEL = {"analysis.toml": b"[adapt]\n"}


def given(shared, pattern):
    return next((shared / "faults").glob(pattern))


def on_disk(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def surveys(analysis):
    return [survey.name for survey in analysis.data.surveys]


def warned(analysis):
    return {warning.kind: warning for warning in analysis.warnings}


def with_line(content, number, line):
    lines = content.decode().split("\n")
    lines[number - 1] = line
    return "\n".join(lines).encode()


@pytest.mark.parametrize(
    ("pattern", "rho"),
    [
        ("19*/sprat_stk.rds", -0.0728),
        ("21*", 0.0654),
        ("24*", -0.103),
        ("25*", 0.0158),
        ("30*/input_stk.rds", 0.0288),
        ("35*", -0.0087),
        ("41*/bad", 0.049),
    ],
)
def test_the_given_inputs_have_their_right_rho(shared, pattern, rho):
    analysis = load(given(shared, pattern))
    digits = len(str(rho).partition(".")[2])
    assert round(retrospective(analysis.stock, analysis.model, analysis.peels).rho["ssb"], digits) == rho


@pytest.mark.parametrize(("pattern", "ssb"), [("24*", 277_648), ("42*/bad", 18_085)])
def test_the_given_inputs_have_their_right_ssb(shared, pattern, ssb):
    analysis = load(given(shared, pattern))
    assert np.asarray(analysis.model.fit(analysis.stock).ssb)[-1] == pytest.approx(ssb, abs=1)


def test_the_given_inputs_are_read_or_refused_for_the_true_reason(shared):
    with pytest.raises(InputError, match=r"sprat\.RData.* has 4 seasons"):
        load(given(shared, "23*/sprat.RData"))
    with pytest.raises(InputError, match="SMS input") as refusal:
        load(given(shared, "36*"))
    assert not isinstance(refusal.value, Question)
    asap = load(given(shared, "22*/stock.dat"), model="adapt")
    assert (asap.stock.fbar_ages, warned(asap)["fbar_ages.cut"].values["given"]) == ((5, 5), [5, 6])
    assert np.isfinite(retrospective(asap.stock, asap.model, 2).rho["fbar"])
    larvae = load(given(shared, "27*"), model="adapt").stock.surveys[0]
    assert (larvae.name, larvae.kind, larvae.index[0, 0], len(larvae.years)) == ("LARV", "ssb", 24284, 22)
    assert "M_lorenzen.rds was not used" in warned(load(given(shared, "30*/input_stk.rds")))["files.unreadable"]


@pytest.mark.parametrize(
    ("pattern", "ours", "theirs"),
    [("{}_{}.csv", "dab", "ling"), ("{1}-{0}.csv", "sol7", "sol8")],
    ids=["first", "last"],
)
def test_another_stocks_survey(pattern, ours, theirs, write, made_up):
    """A file named for another stock gives way to this stock's own, and is warned of where there is none."""
    files = {pattern.format(ours, name): write.csv(rows) for name, rows in write.tables().items()} | MODEL
    stranger = pattern.format(theirs, "survey_spring")
    other = write.csv(write.wide(made_up.survey * np.exp(NOISE[0])))
    opened = read_files(files | {stranger: other, "survey_autumn.csv": other})
    assert (len(surveys(opened)), warned(opened)["files.other_stock"].subject) == (2, stranger)
    assert len(surveys(read_files(files | {stranger: other}, roles={stranger: "survey"}))) == 2


@pytest.mark.parametrize(
    ("stock", "own", "other", "kind"),
    [
        ("spr.27.4_stk", "spr.27.4_idx", "whg.27.4_idx", "files.other_stock"),
        ("Sprat2024", "tuning_Sprat", "indices_Whiting", "files.other_stock"),
        ("stock", "indices", "whiting", "files.other_name"),
        ("ns_sprat", None, "ns_whiting_idx", "files.other_name"),
    ],
)
def test_another_stocks_r_file_under_other_names(stock, own, other, kind, shared):
    names = {"sprat_stk": stock, "sprat_idx": own, "whiting_idx": other}
    files = {f"{new}.rds": given(shared, f"19*/{old}.rds").read_bytes() for old, new in names.items() if new}
    opened = read_files(files | MODEL)
    assert warned(opened)[kind].subject.startswith(other)
    assert ("Autumn" in surveys(opened)) == (kind == "files.other_name")


def test_the_only_survey_is_doubted_if_it_has_another_name(write):
    files = {f"dab_{name}.csv": write.csv(rows) for name, rows in write.tables().items()} | MODEL
    files["ling_survey.csv"] = files.pop("dab_survey_spring.csv")
    assert warned(read_files(files))["files.other_name"].subject == "ling_survey.csv"


@pytest.mark.parametrize(
    ("names", "spread", "fitted", "kind"),
    [
        (("Acoustic with deep strata", "Acoustic without deep strata"), 0.2, 1, "surveys.version"),
        (("BTS", "BTS corrected"), 0.15, 1, "surveys.version"),
        (("IBTS gam", "IBTS mean"), 0.11, 1, "surveys.version"),
        (("Alpha", "Beta"), 0.11, 2, "mistake.alike"),
        (("Trawl north", "Trawl south"), 0.4, 2, None),
    ],
)
def test_versions_of_one_survey(names, spread, fitted, kind, write, made_up):
    """Fleets of one season that are close in both name and values are one survey, which is fitted once."""
    tuning = write.tuning((names[0], made_up.survey), (names[1], 3 * made_up.survey * np.exp(spread * NOISE[0])))
    files = write.lowestoft() | {"e.dat": tuning} | MODEL
    opened = read_files(files)
    assert (surveys(opened), list(warned(opened))) == (list(names[:fitted]), [kind] if kind else [])
    if fitted == 1:
        assert surveys(read_files(files, include=names[1:])) == list(names)


def test_a_named_file_is_never_swapped(write, tmp_path):
    """The file that the user names is used or refused, and never gives way to another stock beside it."""
    index = "Made up\n1\n{}\nb.dat\nc.dat\nd.dat\ne.dat\n"
    files = write.lowestoft() | {
        "dab.idx": index.format("gone.dat").encode(),
        "ling.idx": index.format("a.dat").encode(),
    }
    with pytest.raises(InputError, match=r"dab\.idx holds no catch"):
        load(on_disk(tmp_path, files) / "dab.idx")
    with pytest.raises(InputError, match=r"^dab\.xlsx"):
        read_files(files | {"dab.xlsx": b"PK\x03\x04 cut short"}, file_set="dab.xlsx")


def test_a_stray_r_file(files):
    """An R file that holds no stock, indices or control takes no role by its name, and is named as unused."""
    number = b"X\n" + b"".join(n.to_bytes(4, "big") for n in (2, 0x40000, 0x20300, 14, 1)) + bytes(8)
    catalogue = Catalogue(files | {"catch_total.rds": number, "survey_cv.rds": number})
    catalogue.open(catalogue.of_kind("r"))
    choice = choose_files(catalogue, None, {}, {}, {}, None)
    assert (choice.data["catch"], choice.data["surveys"]) == ("catch.csv", [{"file": "survey_spring.csv"}])
    assert [warning.subject for warning in choice.warnings] == ["catch_total.rds", "survey_cv.rds"]


@pytest.mark.parametrize("whole", [1, 100])
def test_a_catch_in_proportions(whole, files, write, made_up, tmp_path, assert_same_stock):
    """A catch in proportions is raised to each year's total weight through the catch weights, or else refused."""
    files["catch.csv"] = write.csv(write.wide(whole * made_up.catch / made_up.catch.sum(axis=1, keepdims=True)))
    with pytest.raises(InputError, match=r"catch\.csv .* proportions"):
        read_files(files)
    tonnes = (made_up.catch * 2 * made_up.weights).sum(axis=1)
    files["caton.dat"] = write.quantity(1, tonnes[:, None], layout=5)
    with pytest.raises(InputError, match="without the catch's weights"):
        read_files(files)
    files["weca.csv"] = write.csv(write.wide(2 * made_up.weights))
    opened = load(on_disk(tmp_path, files))
    assert_allclose(opened.data.catch, made_up.catch)
    assert list(warned(opened)) == ["catch.raised"]
    (tmp_path / "analysis.toml").write_text(to_toml(opened))
    assert_same_stock(load(tmp_path).data, opened.data)
    save(opened, tmp_path / "saved.retrolib")
    assert_same_stock(load(tmp_path / "saved.retrolib").data, opened.data)
    files["x.dat"] = files.pop("caton.dat")
    assert_allclose(read_files(files, roles={"x.dat": "catch", "catch.csv": "catch"}).data.catch, made_up.catch)


def test_fleets_past_the_count(write, made_up):
    """Under SAM's file names every fleet is fitted. Under others the declared count holds, with a warning."""
    fleets = [(name, made_up.survey * np.exp(noise)) for name, noise in zip("ABC", NOISE, strict=True)]
    files = write.lowestoft() | {"e.dat": with_line(write.tuning(*fleets), 2, "101")}
    opened = read_files(files | MODEL)
    assert (surveys(opened), [each.subject for each in opened.warnings]) == (["A"], ["B", "C"])
    opened = read_files({f"run/{SAM_NAMES[name].upper()}": each for name, each in files.items()} | MODEL)
    assert (surveys(opened), opened.warnings) == (["A", "B", "C"], ())


@pytest.mark.parametrize(
    ("ages", "plus", "fbar", "kind"),
    [
        ([1, 3], True, (3, 3), "fbar_ages.cut"),
        ([1, 4], False, (3, 4), None),
    ],
)
def test_a_files_ages_of_fbar(ages, plus, fbar, kind, write):
    """A file's ages of Fbar are kept as far as the stock's ages hold them, and any change is warned of."""
    opened = read_files({"stock.dat": write.asap()} | MODEL, data={"ages": ages, "plus_group": plus})
    assert opened.stock.fbar_ages == fbar
    assert [each.kind for each in opened.warnings if each.topic == "fbar_ages"] == ([kind] if kind else [])


def test_ages_of_fbar_that_were_dropped_are_set_aside_aloud(write):
    asap = write.asap().replace(b"\n3 4\n", b"\n5 5\n")
    assert "fbar_ages.set_aside" in warned(
        read_files({"a.dat": asap} | MODEL, data={"ages": [1, 4], "plus_group": False})
    )


@pytest.mark.parametrize(
    ("book", "sheets", "timing"),
    [
        ("index_q4.xlsx", ["survey"], 0.875),
        ("october.xlsx", ["survey"], 0.792),
        ("surveys autumn.xlsx", ["survey trawl", "notes"], 0.75),
        ("surveys autumn.xlsx", ["survey winter", "notes"], 0.125),
        ("meeting in october.xlsx", ["survey", "maturity"], 0.5),
    ],
)
def test_a_workbooks_name(book, sheets, timing, files, write):
    """What the name of a workbook of surveys says holds for its sheets, as it would for a CSV of that name."""
    tables = write.tables()
    del files["survey_spring.csv"]
    content = {name: tables["survey_spring"] if "survey" in name else tables.get(name, [["Text"]]) for name in sheets}
    (survey,) = read_files(files | {book: write.workbook(content)}).stock.surveys
    assert survey.timing == (timing, timing)


def test_blank_weights_of_immature_fish(write, made_up):
    """A blank stock weight where no fish is mature takes that age's mean, with a warning, in any format."""
    weights = made_up.weights.copy()
    weights[[0, 11], 0] = -1
    opened = read_files(write.lowestoft() | {"b.dat": write.quantity(4, weights)} | MODEL)
    assert_allclose(opened.stock.weights[[0, 11], 0], weights[1:11, 0].mean())
    assert warned(opened)["files.immature_weights"].values["years"] == [2001, 2012]
    weights[3, 1] = -1
    with pytest.raises(InputError, match="missing in 2004 at age 2"):
        read_files(write.lowestoft() | {"b.dat": write.quantity(4, weights)} | MODEL)


@pytest.mark.parametrize(
    ("name", "title"), [("dab-N.txt", "Dab"), ("dab_f.dat", "Dab"), ("out.txt", "Dab - stock.n"), ("z.txt", "F-at-age")]
)
def test_results_under_the_code_of_the_catch(name, title, write, made_up):
    """A file whose name or title says that it holds F or the stock's numbers is no catch, whatever its code."""
    files = write.lowestoft() | {name: write.quantity(2, np.exp(NOISE[0]), title=title)} | MODEL
    files["index.txt"] = "\n".join(["Dab", "1", name, *write.lowestoft()]).encode()
    assert_allclose(read_files(files).stock.catch, made_up.catch)
    files["a-n.dat"] = write.quantity(2, made_up.catch, title="Catch in numbers")
    del files["a.dat"], files["index.txt"]
    assert_allclose(read_files(files).stock.catch, made_up.catch)


def test_icas_file_of_ssb_indices(write):
    """Each column after YEAR and VPA in ICA's file is an index of SSB at spawning time, listed by an index or not."""
    rows = "".join(f"{year}\t1\t{year - 2000}.5\t{-1 if year % 3 else year}\n" for year in range(2003, 2013))
    files = write.lowestoft() | {"pm.dat": write.quantity(8, 0.4, layout=3)}
    files["index.txt"] = "\n".join(["Dab", "1", *files]).encode()
    files["mlai.dat"] = f"Dab\n2\t10\t2\n'YEAR'\t'VPA'\t'MLAI'\t'Egg survey'\n{rows}".encode()
    opened = read_files(files | MODEL)
    _, larvae, eggs = opened.stock.surveys
    assert (larvae.name, eggs.name, eggs.kind, eggs.timing) == ("MLAI", "Egg survey", "ssb", (0.4, 0.4))
    assert (larvae.index[0, 0], eggs.observed_years.tolist(), opened.warnings) == (3.5, [2004, 2007, 2010], ())
    files["mlai.dat"] = files["mlai.dat"].replace(b"\t3.5", b"")
    with pytest.raises(InputError, match=r"mlai\.dat, line 4: there are 3 values"):
        read_files(files | MODEL)


@pytest.mark.parametrize(("name", "text", "program"), [("canum.in", "1 2\n", "SMS"), ("data.ss", "#V3.30\n", "SS3")])
def test_another_models_folder(name, text, program):
    """A folder of another model's inputs is refused as such, though other files have "catch" in their names."""
    files = {name: text.encode(), "catch_switch.txt": b"1 0\n1 1\n0 1\n", "catch_used.txt": b"0 1 1\n1 1 1\n1 0 1\n"}
    with pytest.raises(InputError, match=rf"{program}\)? input") as refusal:
        read_files(files)
    assert not isinstance(refusal.value, Question)


@pytest.mark.parametrize("line", ["", "Updated in May", "2019 update", "1", "102 1", "1 2 3", "# none", "0,0"])
def test_any_second_line(line, write, assert_same_stock):
    """SAM never reads the second line of a Lowestoft file, so it may hold anything."""
    files = {SAM_NAMES[name]: content for name, content in write.lowestoft().items()}
    changed = {name: with_line(content, 2, line) for name, content in files.items()}
    assert_same_stock(read_files(changed | MODEL).stock, read_files(files | MODEL).stock)


def test_a_file_with_no_code_and_no_telling_name_is_warned_of(write):
    files = write.lowestoft()
    opened = read_files(files | {"c.dat": with_line(files["c.dat"], 2, "")} | MODEL)
    assert warned(opened)["files.unnamed"].subject == "c.dat"


@pytest.mark.parametrize("count", ["103", ""])
@pytest.mark.parametrize("name", ["#IBTS", "# IBTS Q1", "Fleet #1", "Fleet # 2"])
def test_a_hash_in_a_fleets_name(name, count, write, made_up):
    """A fleet's name is the whole line above its years, but for a comment in words after it."""
    names = [name, "Trawl # revised in May", f"{name}0"]
    tuning = write.tuning(*((each, made_up.survey * np.exp(noise)) for each, noise in zip(names, NOISE, strict=True)))
    tuning = with_line(tuning, 2, count).replace(b"May\n", b"May\n# the years\n")
    assert surveys(read_files(write.lowestoft() | {"e.dat": tuning} | MODEL)) == [name, "Trawl", f"{name}0"]


def test_a_third_number_on_a_line_of_ages(write, assert_same_stock):
    """Only the first two numbers on a line of ages are read, unless the line lists every age."""
    files = write.lowestoft() | MODEL
    changed = {name: content.replace(b"\n1 5\n", b"\n1 5 1\n") for name, content in files.items()}
    assert_same_stock(read_files(changed).stock, read_files(files).stock)
    with pytest.raises(InputError, match="first and last age"):
        read_files(files | {"e.dat": with_line(files["e.dat"], 6, "1 2 3 4 5")})


@pytest.mark.parametrize(("name", "key"), [("m.csv", "m"), ("weights.csv", "weights"), ("propf.csv", "m")])
def test_biology_that_ends_before_the_catch(name, key, files, write, made_up, assert_same_stock):
    """The stock ends in the last year that its biology covers, with a warning, unless the years were asked for."""
    whole = files | {name: write.csv(write.wide(getattr(made_up, key)))}
    short = files | {name: write.csv(write.wide(getattr(made_up, key))[:-2])}
    opened = read_files(short)
    assert_same_stock(opened.data, read_files(whole, data={"years": [2001, 2010]}).data)
    assert (warned(opened)["files.ends_early"].subject, opened.data.years[-1]) == (name, 2010)
    with pytest.raises(InputError, match="missing in 2011–2012"):
        read_files(short, data={"years": [2001, 2012]})


@pytest.fixture
def caseless_disk(monkeypatch, tmp_path):
    """As on Windows and macOS, a name in any letter case opens the file, and a listing gives its own case."""
    listdir = os.listdir

    def true(path):
        if not isinstance(path, str | Path) or not Path(path).is_relative_to(tmp_path):
            return path
        found = tmp_path
        for step in Path(path).relative_to(tmp_path).parts:
            names = listdir(found) if os.path.isdir(found) else []  # noqa: PTH112
            found /= next((name for name in names if name.lower() == step.lower()), step)
        return found

    for method in ("stat", "open"):
        original = getattr(Path, method)
        monkeypatch.setattr(Path, method, lambda path, *a, _call=original, **k: _call(true(path), *a, **k))
    monkeypatch.setattr(os, "listdir", lambda path: listdir(true(path)))
    return tmp_path


def test_a_disk_that_ignores_letter_case(caseless_disk, write, made_up):
    """A file has one name, the one that its folder lists, in whatever letter case it is asked for."""
    files = write.lowestoft() | {"cod.idx": b"Cod\n1\nA.DAT\nB.DAT\nC.DAT\nD.DAT\nE.DAT\n"}
    folder = on_disk(caseless_disk / "data", files)
    assert (folder / "A.DAT").read_bytes() == files["a.dat"]
    on_disk(caseless_disk, {"open.toml": b'[data]\ncatch = "DATA/A.DAT"\n[adapt]\n'})
    for opened in (
        load(folder / "cod.idx", model="adapt"),
        load(folder / "COD.IDX", model="adapt"),
        load(folder, model="adapt", roles={"A.DAT": "catch", "E.DAT": "survey"}),
        load(caseless_disk / "open.toml"),
    ):
        assert_allclose(opened.stock.catch, made_up.catch)
        assert (surveys(opened), opened.warnings) == (["3NO spring"], ())
        assert not [note for note in opened.notes if note.topic == "files"]
        assert tomllib.loads(to_toml(opened))["data"]["catch"] in ("a.dat", "data/a.dat")
