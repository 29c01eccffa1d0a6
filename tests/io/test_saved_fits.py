"""Saved fits of SAM and WHAM, and r4ss's summary. saved-fits/make.R wrote the small ones."""

import gzip
import json
import re
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from retrolib import InputError, io, retrospective
from retrolib.cli import _app
from retrolib.io.formats.r import sam_stock
from retrolib.io.formats.r.parser import parse
from retrolib.io.formats.r.values import NOTHING, RValue, Type
from retrolib.io.formats.r_objects import read_r
from retrolib.io.formats.r_results import outputs_of, results_in
from retrolib.io.formats.stock_synthesis import read_stock_synthesis
from retrolib.io.runs import holds_runs, read_runs
from retrolib.retro.own_results import ssb_difference

FITS = Path(__file__).parent / "saved-fits"
WITH_PEELS = ["sam-peels.rds", "wham-1.rds", "wham-2.rds", "wham-text.rds", "wham-native.rds", "r4ss.RData"]


def files(*names):
    return {name: (FITS / name).read_bytes() for name in names}


def edited(name, old, new):
    content = gzip.decompress((FITS / name).read_bytes())
    assert old in content
    return {name: content.replace(old, new)}


def parsed(name):
    return parse(name, (FITS / name).read_bytes())[1]


def put(value, *numbers):
    value.type, value.content = Type.NUMERIC, np.array(numbers, ">f8").tobytes()


@pytest.mark.parametrize("name", WITH_PEELS)
def test_peels_are_known_by_content(name):
    """Peel p is 10% × p too high, and the second of the three failed."""
    result = io.read_peels("no suffix", (FITS / name).read_bytes())
    assert result.rho == pytest.approx({"ssb": 0.2, "fbar": 0.2, "recruits": 0.2})
    assert (result.last_years[0] - result.last_years).tolist() == [0, 1, 2, 3]
    assert (result.counted("ssb"), result.values("fbar")[0, -1]) == (2, pytest.approx(0.0004))


@pytest.mark.parametrize(("name", "points"), [("wham-1.rds", {}), ("wham-2.rds", {"f_msy": 0.3})])
def test_wham_stops_before_its_projection_and_gives_no_full_f_as_a_target(name, points):
    result = io.load_peels(FITS / name)
    base = result.source.runs[0]
    assert (result.source.program, result.years[-1], base.log_intervals) == ("WHAM", 2000, True)
    assert base.reference_points == pytest.approx(points | {"b_msy": 60})
    assert (base.high["ssb"][2000], base.low["fbar"][1991]) == pytest.approx((90 * 1.2165, 0.0004 / 1.4799), rel=1e-4)


def test_a_summary_says_that_the_order_of_its_runs_is_assumed():
    result = io.load_peels(FITS / "r4ss.RData")
    assert result.years[[0, -1]].tolist() == [1991, 2000]
    assert "runs.in_order" in [note.kind for note in result.problems]
    assert result.source.runs[0].reference_points == {"f_msy": 0.3, "b_msy": 60}
    assert "f_msy" not in read_runs(edited("r4ss.RData", b"_abs_F", b"F/Fmsy")).source.runs[0].reference_points
    with pytest.raises(InputError, match="which peel each run is"):
        read_runs(edited("r4ss.RData", b"replist", b"steepne"))


@pytest.mark.parametrize(("basis", "names"), [("_abs_F;", {"f_msy": "Fspr"}), ("(F)/(Fmsy);", {})])
def test_stock_synthesis_gives_its_f_target_only_in_the_measure_of_its_series(basis, names):
    text = f"SSB_2020 5 1\n#_F Basis= {basis}\nF_2020 0.2 0\nSSB_SPR 7 1\nSSB_MSY 7 1\nannF_MSY 0.3 0"
    assert read_stock_synthesis("a", text).runs[0].reference_names == names | {"b_msy": "SSB at Fspr"}


def test_a_sam_fit_is_a_stock_with_its_own_formulation():
    analysis = io.read_files(files("sam.RData"))
    stock, (trawl, eggs) = analysis.data, analysis.data.surveys
    catch = np.outer(np.arange(11, 23) / 3, [5, 4, 3, 2])
    catch[2, 0] = np.nan
    assert_allclose(stock.catch, catch)
    assert_allclose([stock.weights[0], stock.next_year["weights"]], [np.arange(1, 5) / 7] * 2)
    assert (trawl.name, trawl.ages.tolist(), trawl.years[-1], eggs.kind) == ('Q1 "north"', [2, 3], 2013, "ssb")
    assert_allclose(trawl.weight[:, 1], np.arange(4, 14))
    assert (trawl.timing, stock.survey_rule, stock.fbar_ages) == ((0.125, 0.125), "fleet", (2, 3))
    assert re.search(r"\$corFlag\s+1\s", analysis.model.to_config(stock))
    assert analysis.model.fixed == (("logSdLogN", 1, -4.0),)
    assert analysis.own_results.last_years == [2013]


def test_a_run_folder_opens_with_no_question_and_its_edited_model_cfg_is_not_used():
    given = files("sam.RData", "sam-peels.rds", "sam-left-out.rds") | {"model.cfg": b"$minAge\n1\n$corFlag\n0\n"}
    analysis = io.read_files(given)
    assert analysis.model == io.read_files(files("sam.RData")).model
    assert (analysis.own_results.last_years, holds_runs(given)) == ([2013, 2012, 2011, 2010], False)
    assert read_runs(given).peels == 3


@pytest.mark.parametrize(
    ("path", "numbers", "words"),
    [
        (("data", "fleetTypes"), (0, 0, 3), "several catch fleets"),
        (("data", "weight"), [2] * 78, "weights on the catch"),
        (("conf", "corFlag"), (3,), "separable"),
        (("conf", "maxAgePlusGroup"), (1, 0), "3 fleets"),
        (("obj", "env", "map", "logSdLogN"), (1, 1), "joins"),
    ],
)
def test_a_simpler_model_is_never_fitted_in_silence(path, numbers, words):
    (found,) = parsed("sam.RData")
    put(found.value.part(*path), *numbers)
    try:
        refusal = sam_stock.read_fit("fit", found.value)[1].refusal
    except InputError as error:
        refusal = error
    assert words in str(refusal)


def test_what_cannot_be_refitted_points_to_its_own_peels():
    lacking = edited("sam-peels.rds", b"\0\0\0\7corFlag", b"\0\0\0\x09initState")
    for given in (lacking, files("wham-2.rds"), files("r4ss.RData")):
        with pytest.raises(InputError, match="own peels can still be used"):
            io.read_files(given)
        assert holds_runs(given)


@pytest.mark.parametrize(("name", "words"), [("sam.RData", "no peels"), ("sam-left-out.rds", "not peels")])
def test_other_runs_give_no_rho(name, words):
    with pytest.raises(InputError, match=words):
        io.load_peels(FITS / name)


def test_own_results_are_saved_and_belong_only_to_their_input(tmp_path):
    analysis = io.read_files(files("sam-peels.rds"))
    io.save(analysis, tmp_path / "a.retrolib")
    io.write_folder(analysis, tmp_path / "a")
    for path in ("a.retrolib", "a"):
        assert io.load(tmp_path / path).own_results.runs == analysis.own_results.runs
    assert io.load(tmp_path / "a", years=(2001, 2011)).own_results is None

    tables = {path.name: path.read_bytes() for path in (tmp_path / "a").iterdir() if path.suffix != ".runs"}
    tables["analysis.toml"] = re.sub(rb"own_results = .*", b"", tables["analysis.toml"])
    assert io.read_files(tables | files("sam.RData")).own_results.program == "SAM"
    tables["catch.csv"] = tables["catch.csv"].replace(b"\n2012,", b"\n2012,1")
    assert io.read_files(tables | files("sam.RData")).own_results is None


def test_saved_peels_open_whole(tmp_path):
    first = io.load_peels(FITS / "r4ss.RData", peels=2, last_year=1999)
    io.save(first, path := tmp_path / "a.retrolib")
    again = io.load_peels(path)
    assert (again.source, again.notes, again.last_years.tolist()) == (first.source, first.notes, [1999, 1998, 1997])
    assert io.load_peels(path, peels=3).peels == 3
    assert holds_runs({path.name: path.read_bytes()})
    with pytest.raises(InputError, match="saved peels"):
        io.load(path)
    with pytest.raises(InputError, match="damaged"):
        read_runs({"peels.runs": b'{"format": 3}'})


def test_a_fit_may_be_larger_than_a_table(tmp_path):
    big = b"\0\0\0\x0e" + (4_000_000).to_bytes(4) + bytes(32_000_000)
    old = b"\0\0\0\x0e\0\0\0\1" + np.array([4], ">f8").tobytes()
    (tmp_path / "a.RData").write_bytes(edited("r4ss.RData", old, big)["r4ss.RData"])
    assert io.load_peels(tmp_path).peels == 3
    with (tmp_path / "a.RData").open("ab") as stream:
        stream.truncate(201 * 2**20)
    for path in (tmp_path, tmp_path / "a.RData"):
        with pytest.raises(InputError, match=r"a\.RData is larger than the limit of 200 MB"):
            io.load_peels(path)


@pytest.mark.parametrize("name", ["sam.RData", "wham-1.rds", "wham-text.rds", "r4ss.RData"])
def test_damaged_bytes_give_only_errors_that_name_the_file(name):
    rng, whole = np.random.default_rng(1), gzip.decompress((FITS / name).read_bytes())
    words = [number.to_bytes(4) for number in (0, 1, 2, 4, 13, 19, 21, 238, 254, 511, 2**31 - 1, 2**32 - 1)]
    for _ in range(60):
        at = int(rng.integers(len(whole)))
        new = rng.bytes(1) if rng.random() < 0.6 else words[rng.integers(len(words))]
        content = whole[:at] + new + whole[at + len(new) :] if rng.random() < 0.9 else whole[:at]
        problems = []
        try:
            read_r(name, content) if name.startswith("sam") else io.read_peels(name, content)
        except InputError as error:
            problems = error.problems
        assert all(name in problem for problem in problems)


def every_part(value, depth=4):
    for _, part in value.members() if depth else ():
        yield part
        yield from every_part(part, depth - 1)


@pytest.mark.parametrize("name", ["sam.RData", "wham-2.rds", "r4ss.RData"])
def test_a_part_of_the_wrong_kind_gives_only_input_errors(name):
    objects = parsed(name)
    odd = [RValue(Type.NUMERIC, np.array(n, ">f8").tobytes()) for n in ([], [np.nan], [np.inf] * 3, [-1e300], [0] * 13)]
    for part in [part for part in every_part(objects[0].value, 3) if part is not NOTHING]:
        kept = part.type, part.content, part.attributes
        for other in (*odd, RValue(Type.CHARACTER, [b"a"])):
            part.type, part.content, part.attributes = other.type, other.content, None
            outputs_of(list(results_in(objects)), [])
            with suppress(InputError), np.errstate(all="ignore"):
                sam_stock.read_fit(name, objects[0].value)
        part.type, part.content, part.attributes = kept


@pytest.mark.parametrize(
    ("path", "rho", "points"),
    [
        ("sam-blue-whiting", (0.12780843, -0.10636217, -0.05704525), {}),
        ("sam-yellowtail", (0.308223,), {}),
        ("wham-yellowtail", (0.02612078, -0.0286442, 0.28901721), {"f_msy": 0.2402839, "b_msy": 16259.359}),
        ("wham-georges-bank", (8.07777555, -0.75009516), {"f_msy": 1.051976, "b_msy": 7739.029}),
        ("ss3-sardine", (), {"f_msy": 0.615182, "b_msy": 325817}),
        ("asap", (), {"f_msy": 0.532385}),
    ],
)
def test_real_peels(shared, path, rho, points):
    result = io.load_peels(shared / "field/outputs" / path)
    assert [result.rho[name] for name in ("ssb", "fbar", "recruits")][: len(rho)] == pytest.approx(rho, abs=1e-6)
    assert result.source.runs[0].reference_points == pytest.approx(points)


def test_blue_whitings_fit_alone_is_reproduced(shared, tmp_path):
    path = shutil.copy(shared / "field/outputs/sam-blue-whiting/model.RData", tmp_path)
    found = json.loads(CliRunner().invoke(_app, ["retro", path, "--json"]).stdout)
    assert (found["nll"], found["rho"]["ssb"]) == pytest.approx((309.5735, 0.12781), abs=1e-4)
    assert found["peels"][0]["ssb"][-1] == pytest.approx(4_452_022, abs=5)
    assert found["reference"]["ssb_difference"] < 1e-5


def test_noaas_output_is_taken_only_with_its_own_input(shared):
    folder = shared / "field/noaa-vpa"
    analysis = io.load(folder / "GBHaddock_VPA.dat")
    assert ssb_difference(retrospective(analysis.stock, analysis.model, 1), analysis.own_results) < 1e-4
    given = {"a.dat": (folder / "RUN1NWWG.DAT").read_bytes(), "a.rdat": (folder / "PLAICE_VPA.RDAT").read_bytes()}
    assert io.read_files(given).own_results is None
    given["b.rdat"] = (shared / "field/outputs/icelandic-herring-retro.rdat").read_bytes()
    assert len(io.read_files(given).own_results.runs) == 26


def test_asaps_outputs_are_taken_only_with_their_own_input(shared):
    outputs = {path.name: path.read_bytes() for path in (shared / "field/outputs/asap").iterdir()}
    herring = (shared / "asap-cases/celtic-herring-2016/2017 ASSESSMENT FINAL.DAT").read_bytes()
    cod = (shared / "asap-cases/gom-cod-2016/GOMCOD_ASAP.dat").read_bytes()
    own = io.read_files(outputs | {"a.dat": herring}).own_results
    assert (own.last_years, own.runs[0].reference_names) == ([*range(2016, 2010, -1)], {"f_msy": "F40%"})
    assert io.read_files(outputs | {"a.dat": cod}).own_results is None
    rows = "".join(f"{year}  9  5  7\n" for year in range(1958, 2017))
    report = f"Biomass Time Series\nYear, TotJan1B, SSB, ExploitableB\n{rows}\n".encode()
    assert io.read_files({"a.dat": herring, "a.rep": report}).own_results.runs[0].values["ssb"][2016] == 5
    assert len(io.read_files({"retro.dat": herring, "RETRO.rts": outputs["RETRO.rts"]}).own_results.runs) == 6
