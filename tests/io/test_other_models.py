"""Other models' own output: folders of runs, R's text, and tables with intervals."""

import io
import os
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from retrolib import InputError, load_peels
from retrolib.io import read_peels
from retrolib.io.formats.dput import read_dput
from retrolib.io.formats.foreign import foreign_format
from retrolib.io.runs import holds_runs, read_runs
from retrolib.retro.conventions import conventions

# Data end in 2004. Peel p is too high by 10% × p in its last year, and by twice that in its forecasts.
RHO, PEELS = 0.15, (0, 1, 2)


def value(peel, year):
    return 100 * (1 + 0.1 * peel * min(max(year - (2003 - peel), 0), 2))


def series(peel, last=None):
    return {year: value(peel, year) for year in range(2000, (last or 2004 - peel) + 1)}


def derived(peel):
    lines = [f"{q}_{year} {v:g} 10" for q in ("SSB", "Recr", "F") for year, v in series(peel, 2007).items()]
    return "SSB_Virgin 900 1\n" + "\n".join(lines) + "\n"


def summary(peel, forecast="ForeCatch_2005 1 1\nForeCatch_2006 1 1\n"):
    return f"#V3.30\n#_LIKELIHOOD\n#_Derived_Quantities\n{derived(peel)}{forecast}".encode()


def report(peel, gradient=1e-5):
    top = f"#V3.30\nConvergence_Level: {gradient} is_final_gradient\nEnd_year: 2004\nRetro_year: {2004 - peel}\n"
    return f"{top}DERIVED_QUANTITIES report:6\nLabel Value StdDev\n{derived(peel)}".encode()


def vector(values):
    return "c(" + ", ".join(map(str, values)) + ")"


def asap_rdat(peel):
    values = list(series(peel).values())
    return (
        f'### ADMB2R\nstructure(list(info = list(program = "ASAP3"), parms = list(styr = 2000, endyr = {2004 - peel})\n'
        f", SSB = structure({vector(values)}, .Names = NULL), F.report = {vector(values)}\n"
        f", N.age = structure({vector(values + [7] * len(values))}, .Dim = c({len(values)},2))))\n"
    ).encode()


def rts():
    text = "3 - Number of Retrospective Iterations\n2002 - Last Year in Retrospective\n"
    for peel in PEELS:
        values = [*series(peel).values(), *[0] * peel]
        rows = (" ".join(f"{v:.6E}" for v in values) + "\n") * 3
        text += f"\n{2004 - peel} - Last Year in Model\n\n{rows}\n" + "".join(f"{v} 7\n" for v in values) + f"\n{rows}"
    return text.encode()


def noaa_rdat():
    values = vector(series(peel).get(year, "NA") for peel in (2, 1, 0) for year in range(2000, 2005))
    table = f"structure({values}, .Dim = c(5,3), .Dimnames = list(2000:2004, c('2002','2003','2004')))"
    parts = ", ".join(f"{key} = {table}" for key in ("retroavgf", "retrostkage_1", "retrossb"))
    return f"structure(list(metadata = list(model = 'VPA Version 3.1', descr = 'Ann's run'), {parts}))".encode()


def sam_rows(peel, before=""):
    return "".join(f'{before}"{year}"' + f",{v},{v / 2},{v * 2}" * 3 + "\n" for year, v in series(peel).items())


SAM_HEADING = '"R(age 1)","Low","High","SSB","Low","High","Fbar(3-7)","Low","High"\n'
LONG = [(peel, year, v) for peel in PEELS for year, v in series(peel).items()]


def long_table(heading, row):
    return (heading + "\n" + "".join(row(*each) + "\n" for each in LONG)).encode()


def r4ss(names):
    rows = [f"{i},{','.join(str(value(p, y)) for p in PEELS)},SSB_{y},{y}\n" for i, y in enumerate(range(2000, 2008))]
    return (f'"",{names},Label,Yr\n0,9,9,9,SSB_Virgin,NA\n' + "".join(rows)).encode()


def frame():
    peel, year, values = zip(*LONG, strict=True)
    codes = vector(f"{p + 1}L" for p in peel)
    return (
        f'structure(list(peel = structure({codes}, levels = c("0", "1", "2"), class = "factor"), year = {vector(year)},'
        f' `SSB (t)` = {vector(values)}), class = "data.frame", row.names = c(NA, -12L))'
    ).encode()


def sam_list():
    tables = [
        f"structure({vector(list(series(p).values()) * 3)}, dim = c({5 - p}L, 3L), "
        f'dimnames = list(2000:{2004 - p}, c("R(age 1)", "SSB", "Fbar(2-4)")))'
        for p in PEELS
    ]
    return f"list({', '.join(tables)})".encode()


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


SS3 = {f"retro{-p}/ss_summary.sso": summary(p) for p in PEELS}
SETS = {
    "summaries": SS3,
    "reports": {f"{name}/Report.sso": report(p) for p, name in enumerate("cab")},
    "reports that all say the same year": {
        f"retro{-p}/Report.sso": report(p).replace(b"Retro_year", b"Other") for p in PEELS
    },
    "starters": {f"{name}/ss_summary.sso": summary(p) for p, name in enumerate("cab")}
    | {f"{name}/starter.ss": f"{-p} #_retro_yr\n".encode() for p, name in enumerate("cab")},
    "the base run above its peels": {"ss_summary.sso": summary(0)}
    | {f"retros/retro-{p}/ss_summary.sso": summary(p) for p in (1, 2)},
    "jitters and a copy of the base run": SS3
    | {f"{name}/ss_summary.sso": summary(2) for name in ("base", "jitter1", "jitter2")},
    "renamed summaries": {f"ss_summary_retro{p}.sso": summary(p) for p in PEELS},
    "rts": {"a.rts": rts()},
    "asap": {f"a_00{p}.rdat": asap_rdat(p) for p in PEELS} | {"a.rdat": asap_rdat(0), "a.rts": rts()},
    "asap in folders": {f"{name}/asap3.rdat": asap_rdat(p) for p, name in enumerate(("final", "peel1", "peel2"))},
    "noaa": {"a.RDAT": noaa_rdat()},
    "sam": {"a.csv": ('"peel","Year",' + SAM_HEADING + "".join(sam_rows(p, f"{p},") for p in PEELS)).encode()},
    "a sam table for each peel": {f"retro_{p}.csv": ('"",' + SAM_HEADING + sam_rows(p)).encode() for p in PEELS},
    "wham": {"a.csv": long_table("peel,year,log_SSB,log_SSB_se", lambda p, y, v: f"{p},{y},{np.log(v)},0.1")},
    "tidy": {"a.csv": long_table("peel,year,var,est,lo,hi,model", lambda p, y, v: f"{p},{y},SSB,{v},1,999,m1")},
    "data frame": {"a.txt": frame()},
    "list of tables": {"a.dput": sam_list()},
}


def on_disk(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def kinds(result):
    return [note.kind for note in result.notes]


@pytest.mark.parametrize("name", SETS)
def test_every_form_gives_the_same_rho_as_files_as_a_zip_and_as_a_folder(name, tmp_path):
    files = SETS[name]
    assert holds_runs(files) and holds_runs({"a.zip": zipped(files)})
    for result in (read_runs(files), read_peels("a.zip", zipped(files)), load_peels(on_disk(tmp_path, files))):
        assert result.last_years.tolist() == [2004, 2003, 2002]
        assert "ssb" in result.rho and list(result.rho.values()) == pytest.approx([RHO] * len(result.rho))
        assert not result.problems


def test_files_that_are_not_used_are_named(tmp_path):
    files = SETS["jitters and a copy of the base run"] | {"retro0/covar.sso": b"1"}
    assert load_peels(on_disk(tmp_path, files)).notes[-1].values["files"] == [
        "ss_summary.sso (3 times)",
        "retro0/covar.sso",
    ]


@pytest.mark.parametrize(
    "files",
    [
        {"t.csv": r4ss("retro0,retro-1,retro-2")},
        {"t.csv": r4ss("replist1,replist2,replist3")},
        {f"retro{-p}/ss_summary.sso": summary(p, forecast="") for p in PEELS},
    ],
)
def test_a_last_year_that_is_a_guess_is_a_warning_until_it_is_given(files):
    assert [note.kind for note in read_runs(files).problems] == ["runs.guessed_year"]
    result = read_runs(files, last_year=2004)
    assert result.rho["ssb"] == pytest.approx(RHO) and "runs.guessed_year" not in kinds(result)
    assert read_runs(files, last_year=2004, peels=1).rho["ssb"] == pytest.approx(0.1)


def test_the_peels_stay_put_if_the_base_run_alone_has_a_forecast():
    table = long_table("peel,year,ssb", lambda p, y, v: f"{p},{y},{v}") + b"0,2005,1\n0,2006,1\n"
    assert read_peels("t.csv", table, last_year=2004).last_years.tolist() == [2004, 2003, 2002]


def test_the_user_can_name_the_quantity():
    table = long_table("peel,year,value", lambda p, y, v: f"{p},{y},{v}")
    assert read_peels("t.csv", table, quantity="SSB").rho == {"ssb": pytest.approx(RHO)}


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("SSB,Low,High", "{0},80,120"),
        ("low,SSB,high", "80,{0},120"),
        ("Low_SSB,High_SSB,SSB,F", "80,120,{0},1"),
        ("SSB,F,SSB.lower95,SSB.upper95", "{0},1,80,120"),
        ("R.age.1.,Low,High,SSB,Low.1,High.1", "1,0,2,{0},80,120"),
        ("SSB,2.5%,97.5%", "{0},80,120"),
        ("SSB,SSB_se", "{0},10.204"),
        ("SSB,cv", "{0},0.10204"),
    ],
)
def test_intervals_go_with_their_estimates(heading, row):
    result = read_peels("t.csv", long_table(f"peel,year,{heading}", lambda p, y, v: f"{p},{y}," + row.format(v)))
    assert set(result.quantities) <= {"ssb", "fbar", "recruits"}
    assert result.intervals("ssb")[:, 0, 0] == pytest.approx([80, 120], abs=0.01)


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("converged", "TRUE", "FALSE"),
        ("converged", "1", "0"),
        ("convergence", "0", "1"),
        ("convergence", "1", "0"),
        ("conv", "yes", "no"),
        ("pdHess", "T", "F"),
        ("na_sdrep", "FALSE", "TRUE"),
    ],
)
def test_a_peel_that_did_not_converge_is_left_out(heading, good, bad):
    table = long_table(f"peel,year,ssb,{heading}", lambda p, y, v: f"{p},{y},{v},{bad if p == 1 else good}")
    result = read_peels("t.csv", table)
    assert result.rho == {"ssb": pytest.approx(0.2)} and kinds(result)[0] == "runs.failed"
    assert conventions(result)["unscreened"]["ssb"] == pytest.approx(RHO)


def test_a_large_gradient_is_noted():
    assert "runs.gradient" in kinds(read_runs({f"retro{-p}/Report.sso": report(p, 0.2) for p in PEELS}))


def test_the_conventions_match_a_working_by_hand():
    found = conventions(read_runs(SS3))
    expected = {"mean": 0.15, "ices": 0.15, "sum": 0.3, "r4ss_sum": 0.3, "r4ss_afsc_hurtado": 0.15, "sam_lag": 0}
    expected |= {"r4ss_woods_hole": 0.1 / 3 + 0.2 / 2, "frasyr_next_year": 0.3}
    assert {key: found[key]["ssb"] for key in expected} == pytest.approx(expected)
    assert found["r4ss_woods_hole"]["fbar"] == pytest.approx(0.1 / 4 + 0.2 / 3)
    assert np.isnan(conventions(read_runs(SETS["rts"]))["frasyr_next_year"]["ssb"])


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({"ss_summary.sso": summary(0)}, {}, "one run of Stock Synthesis"),
        ({"a.rts": rts(), "b.rts": rts()}, {}, "Which one is meant"),
        ({"a.rts": rts()[:-13]}, {}, "lacks some rows or values"),
        ({"a.rdat": noaa_rdat()[:-30]}, {}, "ends before its last bracket"),
        ({"data.ss": b"#C data file written by R\n"}, {}, r"data.ss is Stock Synthesis \(SS3\) input"),
        ({name: text for name, text in SS3.items() if "retro0" not in name}, {}, "retro0"),
        (SS3, {"peels": 3}, "at most 2"),
        (SS3, {"peels": 0}, "whole number from 1"),
        (SS3, {"last_year": 2030}, "from 2002 to 2007"),
        (SS3, {"quantity": "ssb"}, "names its own quantities"),
        ({"a.zip": zipped({"a.rts": b" " * (21 << 20)})}, {}, "once unpacked"),
    ],
)
def test_refusals_say_what_to_do(files, options, message):
    with pytest.raises(InputError, match=message):
        read_runs(files, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('list(a = print("x"))', "line 1: 'print\\(' is not plain data"),
        ("list(" * 5000, "nests over"),
        ("list(1:999999999)", "too many values"),
        ("list(1) 2", "not plain data"),
    ],
    ids=["call", "deep", "long", "more"],
)
def test_r_text_is_only_ever_data(text, message):
    with pytest.raises(InputError, match=message):
        read_dput("a.rdat", text)


def test_r_text_takes_the_ways_in_which_programs_write_no_number():
    found = read_dput("a", "list(x = c(1.5D+01, NA_real_, -1.#IND00e+000, nan, ****, -Inf, 2L,))").part("x").numbers()
    assert found[[0, -1]].tolist() == [15, 2] and np.isnan(found[1:-1]).all()


@pytest.mark.parametrize("name", ["ss_summary.sso", "table.csv", "notes.log"])
def test_a_folder_of_5000_files_is_refused_unread(tmp_path, name, monkeypatch):
    on_disk(tmp_path, {f"{i % 50}/{i}{name}": b"1" for i in range(5000)})
    monkeypatch.setattr("retrolib.io.run_folder.read_file", lambda path: pytest.fail(f"{path} was read"))
    with pytest.raises(InputError, match="holds over 5,000 files"):
        load_peels(tmp_path)


@pytest.mark.skipif(os.name == "nt", reason="links need special rights on Windows")
def test_a_link_to_a_folder_above_is_not_followed(tmp_path):
    (on_disk(tmp_path, SS3) / "loop").symlink_to(tmp_path)
    assert load_peels(tmp_path).peels == 2


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("cod.dat", "#V3.30.21\n#C data file for cod\n1971 #_StartYr\n", "Stock Synthesis (SS3) input"),
        ("run/control.ss_new", "", "Stock Synthesis (SS3) input"),
        ("bft.d1", "####\n# DATA FILE FOR PROGRAM VPA-2BOX, Version 3.0\n", "VPA-2BOX input"),
        ("options.dat", "# sms.dat option file\n", "SMS input"),
        ("canum.in", "1 2 3\n", "SMS input"),
        ("a.txt", rts().decode(), "ASAP output"),
        ("a.txt", noaa_rdat().decode(), "NOAA VPA output"),
        ("a.txt", report(0).decode(), "Stock Synthesis output"),
        ("catch.csv", "From VPA-2BOX\nyear,1,2\n2000,1,2\n", None),
        ("canum.dat", "Catch\n1 2\n2000 2001\n", None),
    ],
)
def test_other_models_files_are_named(name, text, expected):
    assert foreign_format(name, text) == expected


def test_a_stock_is_not_taken_for_runs():
    stock = {"catch.csv": b"year,1,2\n2000,1,2\n2001,1,2\n", "ssb.csv": b"year,spring,autumn\n2000,1,2\n2001,1,\n"}
    assert not any(holds_runs(files) for files in ({}, stock, {"ssb.csv": stock["ssb.csv"]}))
    assert not holds_runs(stock | SETS["sam"]) and not holds_runs(stock | {"a.rdat": asap_rdat(0)})


DAMAGE = [b"", b"0", b"-1", b"1e308", b"1e999", b"1e-320", b"9" * 20, b"NA", b"nan", b"2003", b"x", b"\xe9", b"\0"]
DAMAGE += [b"(", b")", b",", b"=", b":", b"'", b'"', b"#", b"\n", b" ", b"c(", b"list()", b"NULL", "٣".encode()]
EDITS = st.lists(
    st.tuples(st.integers(0, 3000), st.sampled_from([0, 1, 4, 40, 9999]), st.sampled_from(DAMAGE)),
    min_size=1,
    max_size=3,
)


@pytest.mark.parametrize("name", SETS)
@settings(max_examples=40)
@given(which=st.integers(0, 5), edits=EDITS, last_year=st.sampled_from([None, 2003]))
def test_damage_ends_in_a_result_or_an_input_error(name, which, edits, last_year):
    files = dict(SETS[name])
    file = list(files)[which % len(files)]
    for at, length, new in edits:
        at %= len(files[file]) + 1
        files[file] = files[file][:at] + new + files[file][at + length :]
    holds_runs(files)
    with suppress(InputError):
        result = read_runs(files, last_year=last_year)
        assert repr(result) and all(result.notes) and conventions(result)
        for quantity in result.quantities:
            result.intervals(quantity)


def test_asaps_two_outputs_agree(shared):
    folder = shared / "field/outputs/asap"
    by_rdat, by_rts = load_peels(folder).rho, load_peels(folder / "RETRO.rts").rho
    assert len(by_rdat) == 5 and by_rdat == pytest.approx({name: by_rts[name] for name in by_rdat}, abs=1e-5)


def test_the_published_rhos(shared):
    herring = shared / "field/outputs/icelandic-herring-retro.rdat"
    assert [round(load_peels(herring, peels=n).rho["ssb"], 3) for n in (5, None)] == [0.044, 0.283]
    whiting = load_peels(shared / "field/outputs/sam-blue-whiting.csv")
    assert whiting.rho == pytest.approx({"recruits": -0.211, "ssb": 0.024, "fbar": -0.052}, abs=5e-4)
    assert all(whiting.intervals(name) is not None for name in whiting.quantities)


@pytest.mark.parametrize("names", [["ss_summary.sso"], ["Report.sso"], ["ss_summary.sso", "Report.sso"]])
def test_real_stock_synthesis_files_give_their_last_year_of_data(shared, tmp_path, names):
    files = {f"retro{-p}/{name}": (shared / "field/outputs/ss3" / name).read_bytes() for p in PEELS for name in names}
    for name in names:
        files[f"retro-1/{name}"] = files[f"retro-1/{name}"].replace(b"SSB_2021 9884.22", b"SSB_2021 19768.44")
    result = load_peels(on_disk(tmp_path, files))
    assert result.last_years.tolist() == [2022, 2021, 2020] and not result.problems
    assert result.rho["ssb"] == pytest.approx(0.5)
