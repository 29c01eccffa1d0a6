"""R files: FLR's objects, the limits and damage. The small files come from a writer that shares no code with ours."""

import bz2
import gzip
import lzma
import struct
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from retrolib import InputError, Stock, Survey, Xsa, load
from retrolib.io.files import MAX_BYTES
from retrolib.io.formats.r import parser, stream
from retrolib.io.formats.r.packing import is_r_data
from retrolib.io.formats.r_objects import read_r

YEARS, AGES = [2001, 2002, 2003, 2004], [1, 2, 3]
CATCH = np.arange(1.0, 13).reshape(4, 3)
BLANK = np.full(CATCH.shape, np.nan)
CONTROL = {"tol": 1e-9, "maxit": 30, "min.nse": 0.3, "fse": 0.5, "rage": 0, "qage": 10, "shk.n": 1, "shk.f": 1}
CONTROL |= {"shk.yrs": 5, "shk.ages": 5, "window": 100, "tsrange": 20, "tspower": 3, "vpa": 0}


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


NULL = ints(254)


def text(words):
    return ints(9, len(words.encode())) + words.encode()


def symbol(name):
    return ints(1) + text(name)


def pairs(named):
    return b"".join(ints(2 | 1024) + symbol(name) + value for name, value in named.items()) + NULL


def node(kind, body, attributes=None):
    return ints(kind | 512) + body + pairs(attributes) if attributes else ints(kind) + body


def strings(*values):
    return node(16, ints(len(values)) + b"".join(text(str(value)) for value in values))


def numbers(values, **attributes):
    return node(14, ints(np.size(values)) + np.asarray(values, ">f8").tobytes(), attributes)


def listed(members, kind=None):
    attributes = {"names": strings(*members)} if isinstance(members, dict) else {}
    values = members.values() if isinstance(members, dict) else members
    return node(19, ints(len(values)) + b"".join(values), attributes | ({"class": strings(kind)} if kind else {}))


def s4(kind, slots):
    return node(25, b"", {name.replace("_", "."): slot for name, slot in slots.items()} | {"class": strings(kind)})


def compact(kind, state):
    return ints(238, 2) + symbol(kind) + NULL + state + NULL


def quant(values, ages=AGES, years=YEARS, axis="age", units="NA", extra=(1, 1, 1, 1)):
    """`values` is years by ages, or a stack of such tables for the units, seasons, areas and iterations."""
    years = years if isinstance(years, bytes) else strings(*years)
    rest = {name: strings(*range(n)) for name, n in zip(("unit", "season", "area", "iter"), extra, strict=True)}
    dim = node(13, ints(6, len(ages), np.shape(values)[-2], *extra))
    names = listed({axis: strings(*ages), "year": years, **rest})
    return numbers(values, dim=dim, dimnames=names, units=strings(units), **{"class": strings("FLQuant")})


def ranged(given):
    return numbers(list(given.values()), names=strings(*given))


def stock(kind="FLStock", plusgroup=3, fbar=(1, 2), **slots):
    usual = {"catch_n": quant(CATCH, units="10^3"), "stock_wt": quant(CATCH / 10, units="kg"), "catch_wt": quant(BLANK)}
    usual |= {"m": quant(0 * CATCH + 0.2), "mat": quant([[0, 0.5, 1]] * 4), "m_spwn": quant(0 * CATCH + 0.25)}
    given = ranged({"min": 1, "max": 3, "plusgroup": plusgroup, "minfbar": fbar[0], "maxfbar": fbar[1]})
    return s4(kind, {"name": strings("Cod"), "range": given} | usual | slots)


def index(kind="FLIndex", given=None, **slots):
    usual = {"index": quant(CATCH / 5), "catch_n": quant(CATCH), "effort": quant([[5]] * 4, ["all"])}
    return s4(kind, {"name": strings(""), "range": ranged(given or {"startf": 0.5, "endf": 0.75})} | usual | slots)


def control(changes=None):
    return s4("FLXSA.control", {name: numbers([value]) for name, value in (CONTROL | (changes or {})).items()})


def rds(value):
    return b"X\n" + ints(2, 0x40300, 0x20300) + value


def workspace(**objects):
    return b"RDX2\n" + rds(pairs(objects))


def read(**objects):
    return read_r("a.RData", workspace(**objects))


def noted(document):
    return {note.kind: dict(note.values) for note in document.notes + document.warnings}


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_stock_and_its_indices(pack):
    content = pack(workspace(cod=stock(), tun=listed({"Q3": index()}, "FLIndices")))
    assert is_r_data("no suffix", content)
    cod, tun = read_r("a.RData", content).values()
    assert_array_equal(cod.tables["catch"].values, CATCH)
    assert (cod.tables["catch"].years.tolist(), cod.tables["catch"].ages.tolist()) == (YEARS, AGES)
    assert set(cod.tables) == {"catch", "m", "weights", "maturity", "m_before_spawning"}
    units = {"number_unit": "thousands", "biomass_unit": "t"}
    assert (cod.title, cod.data) == ("Cod", {"ages": [1, 3], "plus_group": True, "fbar_ages": [1, 2], **units})
    assert [(fleet.name, fleet.timing) for fleet in tun.indices] == [("Q3", (0.5, 0.75))]
    assert_allclose(tun.indices[0].table.values, CATCH / 5)  # the effort is not divided out twice


@pytest.mark.parametrize(
    "content",
    [b"", b"X\n1\n2\n", b"A\n2\n3\n", gzip.compress(b"year,1,2", mtime=0), b"BZh,1", b"\x1f\x8b"],
    ids=["empty", "X", "A", "gzip of a table", "start of bzip2", "start of gzip"],
)
def test_other_files_are_not_taken_for_r(content):
    assert not is_r_data("run.rdat", content)
    with pytest.raises(InputError, match=r"a\.rds"):
        read_r("a.rds", content)


def test_objects_are_found_in_lists_and_the_rest_are_named():
    run = listed({"stocks": listed([stock(), stock("FLStockR")]), "tun": listed([index(), NULL]), "n": numbers([1])})
    documents = read_r("out/run.rds", rds(run))
    assert list(documents) == ["run$stocks[[1]]", "run$stocks[[2]]", "run$tun"]
    for document in documents.values():
        assert noted(document)["r.unused_objects"]["objects"] == ["run$tun[[2]] (null)", "run$n (numeric)"]


def test_a_whole_workspace_is_read_past_its_functions():
    call = ints(244, 0, 6) + NULL + ints(0) + symbol("f") + ints(239) + NULL + NULL + ints(243, 0, 0) + NULL
    code = ints(21, 1) + node(13, ints(1, 12)) + ints(3) + call + ints(21) + node(13, ints(0)) + ints(0, 243, 0)
    others = {
        "f": ints(3 | 1024, 250) + NULL + code,
        "bytes": ints(24, 3) + b"abc",
        "base": ints(248, 0, 1) + text("p"),
    }
    others |= {f"x{i}": numbers([i]) for i in range(2000)}
    named = noted(read(**others, cod=stock())["cod"])["r.unused_objects"]["objects"]
    assert (named[:2], named[-1]) == (["f (function)", "bytes (raw)"], "and 1903 more")


def test_years_that_r_keeps_as_a_recipe_or_out_of_order():
    sequence = compact("compact_intseq", numbers([4, 2004, -1]))
    years = compact("wrap_string", ints(2) + compact("deferred_string", ints(2) + sequence + NULL) + NULL)
    table = read(cod=stock(catch_n=quant(CATCH, years=years)))["cod"].tables["catch"]
    assert table.years.tolist() == YEARS
    assert_array_equal(table.values, CATCH[::-1])


def test_an_empty_catch_is_landings_plus_discards():
    discards = np.where(CATCH > 3, CATCH, np.nan)
    slots = {"landings_n": CATCH, "discards_n": discards, "landings_wt": 0 * CATCH + 3, "discards_wt": 0 * CATCH + 1}
    cod = read(cod=stock(catch_n=quant(BLANK), **{name: quant(values) for name, values in slots.items()}))["cod"]
    assert_array_equal(cod.tables["catch"].values[:, 0], [1, 8, 14, 20])
    assert_array_equal(cod.tables["catch_weights"].values[:, 0], [3, 2, 2, 2])
    assert noted(cod)["r.blank_discards"]["years"] == [2001]


def test_a_catch_that_leaves_out_the_discards_is_warned_of():
    found = noted(read(cod=stock(landings_n=quant(CATCH), discards_n=quant(CATCH * (CATCH > 9))))["cod"])
    assert found["r.catch_is_not_the_sum"]["years"] == [2004]
    assert found["r.stock_slots"]["slots"] == ["landings.n", "discards.n"]


def test_only_the_weights_of_immature_fish_are_filled():
    cod = read(cod=stock(stock_wt=quant(np.where(CATCH < 3, np.nan, CATCH))))["cod"]
    assert_array_equal(cod.tables["weights"].values[0], [7, np.nan, 3])
    assert noted(cod)["r.immature_weights"] == {"years": [2001], "ages": [1]}


@pytest.mark.parametrize(("plusgroup", "ages"), [(2, [1, 2]), (9, [1, 3]), (np.nan, None)])
def test_a_range_that_does_not_fit_the_ages(plusgroup, ages):
    cod = read(cod=stock(plusgroup=plusgroup, fbar=(2, 7)))["cod"]
    assert (cod.data.get("ages"), "r.plus_group" in noted(cod)) == (ages, ages is not None)
    assert "fbar_ages" not in cod.data
    assert "r.unusable_fbar" in noted(cod)


@pytest.mark.parametrize("factor", [1, 2])
def test_the_first_iteration_is_taken(factor):
    cod = read(cod=stock(catch_n=quant([CATCH, factor * CATCH], extra=(1, 1, 1, 2))))["cod"]
    assert_array_equal(cod.tables["catch"].values, CATCH)
    assert ("r.iterations" in noted(cod)) == (factor != 1)


@pytest.mark.parametrize(
    ("catch", "message"),
    [
        (quant([CATCH] * 4, extra=(2, 2, 1, 1)), r"2 units and 2 seasons.*simplify\(cod\)"),
        (quant(CATCH, axis="len"), "by length"),
        (quant(CATCH, ages=[1, 2, 2.5]), "the age '2.5'"),
        (quant(CATCH, years=[2001] * 4), "the year '2001' is repeated"),
        (quant(np.ones((400, 3)), years=range(400)), "limit of 300 years"),
        (quant(CATCH, extra=(1, 1, 1, 9)), "not a whole FLQuant"),
        (quant(BLANK), "no catch at age"),
    ],
    ids=range(7),
)
def test_a_stock_that_cannot_be_used_says_why(catch, message):
    with pytest.raises(InputError, match=f"(?s)a.RData/cod.*{message}"):
        read(cod=stock(catch_n=catch), tun=index())
    assert "a.RData/cod" in noted(read(cod=stock(catch_n=catch), other=stock())["other"])["r.refused"]["why"]


def test_each_kind_of_index():
    total = quant(CATCH[:, :1], ["all"])
    indices = {
        "raw": index(index=quant(BLANK), index_var=quant(CATCH)),
        "biomass": index("FLIndexBiomass", {"min": 2, "max": 3}, index=total),
        "eggs": index(given={"min": -1, "max": -1, "startf": 3, "endf": 4}, index=quant(CATCH[:, :1], [-1])),
        "autumn": index(index=quant([BLANK, CATCH], extra=(1, 2, 1, 1))),
        "by weight": index(type=strings("biomass")),
        "areas": index(index=quant([CATCH, CATCH], extra=(1, 1, 2, 1))),
    }
    document = read(tun=listed(indices))["tun"]
    raw, biomass, eggs, autumn, by_weight = document.indices
    assert_allclose(raw.table.values, CATCH / 5)
    assert (biomass.kind, biomass.ages, biomass.timing, biomass.table.ages) == ("biomass", (2, 3), None, None)
    assert (eggs.kind, eggs.ages, eggs.timing, eggs.table.ages) == (None, None, None, None)
    assert_array_equal(autumn.table.values, CATCH)
    assert "biomass" in by_weight.unused_because
    assert set(noted(document)) == {"r.catch_over_effort", "r.index_slots", "r.timing", "r.one_part", "r.refused"}
    assert "'areas', slot index has 2 areas" in noted(document)["r.refused"]["why"]


def test_xsa_settings():
    changed = control({"shk.f": 0, "rage": -1, "vpa": 1, "shk.n": 0, "qage": 4, "new": 2})
    usual, run = read(ctrl=control(), run=s4("FLXSA", {"control": changed, "index_name": strings("Q3")})).values()
    assert usual.model == Xsa.flxsa_defaults()
    assert run.model == Xsa(q_plateau_age=4, f_shrinkage_se=0, taper_years=20, catch_equation="baranov")
    assert run.warnings[0].values["settings"] == ["tol = 1e-09", "maxit = 30", "window = 100", "new = 2"]
    assert (run.tables, run.indices, noted(run)["model.flxsa_run"]) == ({}, [], {"surveys": ["Q3"]})


@pytest.mark.parametrize("changes", [{"qage": np.nan}, {"tsrange": 2.5}, {"min.nse": 0}])
def test_impossible_xsa_settings_leave_the_stock_usable(changes):
    documents = read(cod=stock(), ctrl=control(changes))
    assert list(documents) == ["cod"]
    assert "a.RData/ctrl" in documents["cod"].warnings[0]


@pytest.mark.parametrize(
    ("name", "kind", "line"),
    [
        ("my `catch`", "data.frame", "write.csv(`my \\`catch\\``,"),
        ("model", "lm", "str(model,"),
    ],
)
def test_a_file_that_cannot_be_used_gives_the_lines_that_export_it(name, kind, line):
    with pytest.raises(InputError) as error:
        read(**{name: listed({"data": numbers([1])}, kind)})
    assert all(part in str(error.value) for part in (f"holds {name} ({kind})", '\n    load("a.RData")\n', line))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda content: lzma.compress(content, preset=0)])
def test_the_limit_holds_once_unpacked(pack):
    with pytest.raises(InputError, match="limit of 500 MB, once unpacked"):
        read_r("a.rds", pack(rds(ints(14, 1000 * 2**17))) + pack(bytes(2**20)) * 1000)


@pytest.mark.parametrize(
    "content",
    [
        *(rds(ints(kind, length)) for kind in (13, 14, 16, 19, 24) for length in (2**31 - 1, -1)),
        b"A\n2\n262912\n131840\n14\n2000000000\n1\n",
        rds(stock(catch_n=compact("compact_intseq", numbers([2e9, 1, 1])))),
        rds(ints(19, 1) * 5000 + NULL),
    ],
    ids=range(13),
)
def test_a_declared_size_does_not_fill_the_memory(content):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"a\.rds"):
            read_r("a.rds", content)
        assert tracemalloc.get_traced_memory()[1] < 2 * MAX_BYTES
    finally:
        tracemalloc.stop()


def test_the_number_of_objects_is_limited(monkeypatch):
    monkeypatch.setattr(stream, "MOST_PARTS", 100)
    with pytest.raises(InputError, match="more objects"):
        read(x=listed([NULL] * 100))


@pytest.mark.parametrize("seed", range(4))
def test_damage_gives_only_input_errors(seed):
    rng = np.random.default_rng(seed)
    tun = listed({"a": index(index=quant(BLANK)), "b": index("FLIndexBiomass", index=quant(CATCH[:, :1], ["all"]))})
    parts = stock(catch_n=quant(BLANK), landings_n=quant(CATCH), landings_wt=quant(CATCH))
    whole = workspace(x=[stock(), parts, tun, control()][seed])
    words = [NULL, ints(-1), ints(0), ints(1), ints(13), ints(238), ints(511), b"\x7f\xf0\0\0", b"\x7f\xef\xff\xff"]
    for _ in range(100):
        at = int(rng.integers(len(whole)))
        word = words[rng.integers(len(words))]
        damaged = (whole[:at], whole[:at] + word + whole[at + 4 :], whole[:at] + rng.bytes(1) + whole[at + 1 :])
        packed = gzip.compress(whole, mtime=0)
        for content in (damaged[rng.choice(3, p=[0.1, 0.3, 0.6])], packed[: at % len(packed)]):
            with suppress(InputError):
                read_r("a.RData", content)


def test_a_slot_of_the_wrong_kind_gives_only_input_errors():
    odd = [NULL, strings("a"), numbers([]), numbers([np.inf]), listed([NULL]), symbol("a"), quant([[1]], ["all"], [1])]
    odd += [quant(np.empty((0, 3)), years=[]), quant(CATCH * np.inf), quant(-CATCH), quant(CATCH, ages=[7, 8, 9])]
    for value in odd:
        for slot in ("catch_n", "landings_n", "stock_wt", "mat", "range", "name", "index", "effort"):
            for content in (stock(**{slot: value}), index(**{"index": quant(BLANK), slot: value})):
                with suppress(InputError):
                    read(x=content)


def documents_in(folder):
    return {name: found for path in folder.iterdir() for name, found in read_r(path.name, path.read_bytes()).items()}


@pytest.mark.parametrize(
    ("folder", "shape", "fbar", "surveys"),
    [("cod4", (42, 9), [3, 8], 3), ("mut09", (19, 5), [1, 3], 1), ("ple-eche", (36, 7), [3, 6], 2)],
)
def test_real_stocks(shared, folder, shape, fbar, surveys):
    documents = documents_in(shared / "field/flr" / folder).values()
    (found,) = (document for document in documents if document.tables)
    assert (found.tables["catch"].values.shape, found.data["fbar_ages"]) == (shape, fbar)
    assert sum(len(document.indices) for document in documents) == surveys


def test_plaice_gives_its_saved_run(shared):
    folder = shared / "field/flr/ple4"
    documents = documents_in(folder)
    tables = documents["ple4"].tables
    surveys = [
        Survey(fleet.name, fleet.table.years, fleet.table.ages, fleet.table.values, timing=fleet.timing)
        for fleet in documents["ple4.indices"].indices
    ]
    values = {role: table.values for role, table in tables.items()}
    plaice = Stock(years=tables["catch"].years, ages=tables["catch"].ages, surveys=surveys, plus_group=True, **values)
    _, (run,) = parser.parse("run", (folder / "ple4FLXSA.RData").read_bytes())
    saved = run.value.slot("stock.n").numbers().reshape(plaice.catch.shape)
    ours = documents["ple4xsa"].model.fit(plaice).n
    mature = plaice.weights * plaice.maturity
    assert_allclose((ours * mature).sum(axis=1)[-1], (saved * mature).sum(axis=1)[-1], rtol=0.005)


@pytest.mark.parametrize(("folder", "surveys"), [("ple4", 3), ("cod4", 3), ("mut09", 1), ("ple-eche", 2)])
def test_real_folders_open_unedited(shared, folder, surveys):
    analysis = load(shared / "field/flr" / folder)
    assert len(analysis.stock.surveys) == surveys
    assert (analysis.model.f_shrinkage_se == 0.5) == (folder == "ple4")  # only plaice comes with its settings
