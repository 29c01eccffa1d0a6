"""The settings in NOAA VPA and ASAP files are taken, or named."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from retrolib import InputError
from retrolib.io import read_files, to_bytes, to_toml
from retrolib.io.formats.asap import read_asap
from retrolib.io.formats.titles import stock_name

HEINCKE, AVERAGE, FORWARD = "1 0 0 1 0 1 1 1 0 3", "1 0 0 1 1 0 0 1 1 5", "1 1 0 0 0 0 1 1 1 0"


@pytest.fixture
def noaa(write):
    def files(*changes, options=HEINCKE):
        text = write.noaa().decode().replace("OPTIONS\n1 0 0\n", f"OPTIONS\n{options}\n")
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        return {"run.dat": text.encode()}

    return files


def kinds(notes):
    return [note.kind for note in notes]


def only(notes, kind):
    (note,) = (note for note in notes if note.kind == kind)
    return note


@pytest.mark.parametrize("shift", [-1, 2])
def test_noaa_ages_start_where_param_says(shift, noaa):
    def moved(ages):
        return "".join(str(int(each) + shift) if each.isdigit() else each for each in ages)

    places = [(" 2001 ", "1"), ("ESTIMATE\n", "2 3 4"), ("AGES-F\n", "3-4"), ("SUMMARY\n", "2-4")]
    places.append(("OLD\n", "1 2 3 4:5 1"))
    twin, other = read_files(noaa()), read_files(noaa(*((key + ages, key + moved(ages)) for key, ages in places)))
    assert_array_equal(other.stock.ages, twin.stock.ages + shift)
    assert other.stock.fbar_ages == (2 + shift, 4 + shift)
    assert_array_equal(other.model.fit(other.stock).n, twin.model.fit(twin.stock).n)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (HEINCKE, ("heincke", 1, 2, False, "unlinked")),
        (AVERAGE, ("mean", 2, 3, True, "unlinked")),
        (FORWARD, ("mean", 2, 3, True, "forward")),
    ],
)
def test_noaa_options_choose_the_rule_and_the_plus_group(options, expected, noaa):
    analysis = read_files(noaa(("AGES-F\n3-4", "AGES-F\n2-3"), options=options))
    settings = ("oldest_f_rule", "oldest_f_ages", "oldest_f_last_age", "oldest_f_rule_in_last_year")
    assert tuple(getattr(analysis.model, name) for name in (*settings, "plus_group_method")) == expected
    assert not [kind for kind in kinds(analysis.warnings) if kind.startswith("noaa.")]
    assert read_files({"a.retrolib": to_bytes(analysis)}).model == analysis.model


def test_a_noaa_mean_leaves_out_the_age_that_it_sets(noaa):
    analysis = read_files(noaa(options=AVERAGE))
    assert (analysis.model.oldest_f_ages, analysis.model.oldest_f_last_age) == (1, 3)
    assert only(analysis.notes, "model.noaa_own_age").values["age"] == 4


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ("0 0 0 1 0 1 1 1 0 3", "noaa.unknown_option", "value 1 of OPTIONS is 0"),
        ("1 0 1 1 0 1 1 1 0 3", "noaa.unknown_option", "value 3 of OPTIONS is 1"),
        ("1 2 0 1 0 1 1 1 0 3", "noaa.unknown_option", "value 2 of OPTIONS is 2"),
        ("1 0 0 1 0 1 1 1 1 3", "noaa.mixed_options", "the other way round"),
        ("1 0 0", "noaa.no_options", "3 values and not 10"),
        (f"{HEINCKE}\nCATCH MULT T+1\n2 3", "noaa.unknown_sections", "CATCH MULT T+1"),
    ],
)
def test_what_cannot_be_decoded_is_named(options, kind, words, noaa):
    assert words in only(read_files(noaa(options=options)).warnings, kind)


def test_noaa_sections_that_are_not_taken_are_named_once(noaa):
    analysis = read_files(noaa(("F-PLUS", "STOCK MIN-MAX\n1 1e6\nF-PLUS"), ("12 5 5 4", "12 5 5 3")))
    assert sum("STOCK MIN-MAX" in note for note in (*analysis.notes, *analysis.warnings)) == 1
    assert only(analysis.warnings, "noaa.series_count").values == {"listed": 4, "declared": 3}


def test_noaa_factors_are_squared_and_survive_saving(noaa, assert_same_stock):
    files = noaa(("AGES-F", "SURVEY FACTORS\n1 0.5 1 3 1\n1*60\nAGES-F"))
    analysis, expected = read_files(files), np.ones((13, 3))
    expected[0, 1] = 0.25
    assert_array_equal(analysis.stock.surveys[0].weight, expected)
    assert analysis.stock.surveys[1].weight[:2, 0].tolist() == [9, 1]
    assert_same_stock(read_files({"a.retrolib": to_bytes(analysis)}).stock, analysis.stock)
    assert_same_stock(read_files(files | {"analysis.toml": to_toml(analysis).encode()}).stock, analysis.stock)
    doubled = read_files(files, data={"surveys": [{"file": "run.dat", "fleets": [1], "weight": 2.0}]})
    assert_array_equal(doubled.stock.surveys[0].weight, 2 * expected)


def test_an_unchecked_noaa_series_is_named_and_can_be_included(noaa, made_up):
    files = noaa(("SPR OLD", "SPR SPR"))
    note = only(read_files(files).notes, "surveys.unused")
    assert (note.subject, note.values["fleet"]) == ("SPR 1", 3)
    included = read_files(files, data={"surveys": [{"file": "run.dat", "fleets": [1, 2, 3]}]}).stock.surveys[2]
    assert_array_equal(included.index[:-1], made_up.survey[:, :1])


def test_an_unchecked_range_of_ages_is_fitted_as_noaas_program_does(noaa):
    analysis = read_files(noaa(("INDEX\n1 2 3 4\n", "INDEX\n1 2 3\n"), ("12 5 5 4", "12 5 5 3")))
    assert [survey.name for survey in analysis.stock.surveys] == ["SPR", "SPR 4–5"]
    assert only(analysis.notes, "surveys.noaa_range").subject == "SPR 4–5"


# The made-up ASAP file has a comment before each of its parts. These are the places of some.
BLOCK_TYPES, BLOCKS, FIRST_SELECTED, WEIGHTING, LINKS, INDEX_TYPES, INDEX_SELECTIVITY = 16, 17, 18, 21, 31, 32, 37


@pytest.fixture
def asap(write):
    def document(changes, **options):
        comment = "# A comment with a number, 7\n"
        head, *parts = write.asap(**options).decode().split(comment)
        for place, text in changes.items():
            parts[place] = f"{text}\n"
        return read_asap("run.dat", comment.join([head, *parts]))

    return document


def selectivity(*values, phase=-1):
    return "".join(f"{value} {phase} 0 1\n" for value in values) + "0 0 0 0\n" * 6


@pytest.mark.parametrize(
    ("changes", "ages", "flat"),
    [
        ({INDEX_SELECTIVITY: 2 * selectivity(0, 1, 1, 1, 0)}, (2, 4), True),
        ({INDEX_SELECTIVITY: 2 * selectivity(0, 0.5, 1, 1, 1)}, (2, 5), False),
        ({INDEX_SELECTIVITY: 2 * selectivity(1, 0, 1, 0, 0)}, (1, 3), False),
        ({INDEX_SELECTIVITY: 2 * selectivity(0, 1, 1, 1, 0, phase=2)}, (1, 5), False),
        ({INDEX_SELECTIVITY: 2 * selectivity(0, 0, 0, 0, 0)}, (1, 5), False),
        ({INDEX_SELECTIVITY: 2 * selectivity(0, 1, 1, 1, 0), INDEX_TYPES: "4 4"}, (1, 5), False),
        ({LINKS: "1 1", BLOCKS: selectivity(1, 1, 1, 1, 0), FIRST_SELECTED: 3}, (3, 4), True),
        ({LINKS: "1 1", BLOCK_TYPES: 4, FIRST_SELECTED: 2}, (2, 5), False),
    ],
)
def test_an_asap_total_covers_its_selected_ages(changes, ages, flat, asap):
    document = asap(changes, by_age=0)
    assert document.indices[0].ages == ages
    assert kinds(document.notes).count("surveys.flat_selectivity") == (not flat)
    assert kinds(document.notes).count("surveys.selected_ages") == (ages != (1, 5))


def test_an_asap_total_that_selects_one_age_is_an_index_of_that_age(asap, made_up):
    total = made_up.survey[:, 1] * made_up.weights[:, 1]
    changes = {INDEX_SELECTIVITY: 2 * selectivity(0, 1, 0, 0, 0)}
    table = asap(changes, by_age=0, units=(1, 1), total=total).indices[0].table
    assert table.ages.tolist() == [2]
    assert_allclose(table.values[:, 0], made_up.survey[:, 1])


def test_an_asap_index_by_age_loses_only_the_ages_fixed_at_zero(asap, made_up):
    table = asap({INDEX_SELECTIVITY: 2 * selectivity(0, 0.5, 1, 1, 0)}).indices[0].table
    assert table.ages.tolist() == [2, 3, 4]
    assert_array_equal(table.values, made_up.survey[:, 1:4])


def test_an_asap_link_to_no_fleet_is_refused(asap):
    with pytest.raises(InputError, match=r"run\.dat: index Spring takes the selectivity of fleet 2"):
        asap({LINKS: "2 -1"})


def test_asap_settings_that_are_not_taken_are_named(asap):
    assert "yearly CVs" in only(asap({}).notes, "asap.not_taken")
    assert "asap.weighted_f" not in kinds(asap({}).notes)
    assert only(asap({WEIGHTING: 3}).notes, "asap.weighted_f").values["by"] == "biomass"


def test_asap_years_with_a_total_but_no_ages_are_missing(asap, made_up):
    catch = asap({}, catch=np.vstack([0 * made_up.catch[:2], made_up.catch[2:]])).tables["catch"].values
    assert np.isnan(catch[:2]).all()
    assert_array_equal(catch[2:], made_up.catch[2:])


@pytest.mark.parametrize(
    ("description", "kept"),
    [
        ("Gulf cod 2017 update (M=0.2)", True),
        ("2017 pollock base model", True),
        ("cod in the gulf", True),
        ("decrease input index ESS by 5", False),
        ("Dropped the autumn survey", False),
        ("one more go", False),
        ("k=0.3", False),
        ("Number of Years", False),
    ],
)
def test_a_remark_on_a_run_does_not_name_the_stock(description, kept):
    assert stock_name(description, "COD_17.dat") == (description if kept else "")
