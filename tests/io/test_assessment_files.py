"""Lowestoft, ASAP3 and NOAA VPA files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from retrolib import Adapt, InputError, Xsa
from retrolib.io import load, read_files, recognise


def test_lowestoft_files_are_known_by_their_codes(write, made_up):
    analysis = read_files(write.lowestoft())
    for key in ("catch", "weights", "m", "maturity"):
        assert_array_equal(getattr(analysis.stock, key), getattr(made_up, key))
    (survey,) = analysis.stock.surveys
    assert (survey.name, survey.timing) == ("3NO spring", (0.2, 0.3))
    assert_allclose(survey.index, made_up.survey)
    assert isinstance(analysis.model, Xsa)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", " # 7 7\r\n\r\n") + "Revised in 2013\n",
        lambda text: text.replace(" ", "\t").replace(".", ","),
        lambda text: text.replace(" ", ",").replace("\n", ",,\n"),
        lambda text: text.replace("Made up", ""),
    ],
)
def test_lowestoft_files_as_people_save_them(saved, write, made_up):
    stock = read_files({name: saved(content.decode()).encode() for name, content in write.lowestoft().items()}).stock
    assert_array_equal(stock.catch, made_up.catch)
    assert_array_equal(stock.maturity, made_up.maturity)
    assert_allclose(stock.surveys[0].index, made_up.survey)


def test_a_usual_name_outranks_a_wrong_code(write):
    assert recognise({"cod_pf.dat": write.quantity(1, 0.5, 3), "sw_cod_cn.dat": write.quantity(2, 1, 3)}) == {
        "cod_pf.dat": "f_before_spawning",
        "sw_cod_cn.dat": "catch",
    }


def test_landings_and_discards_add_up_and_their_weights_are_averaged(write, made_up):
    files = write.lowestoft() | {
        "a.dat": write.quantity(2, made_up.catch, title="Landings in numbers"),
        "f.dat": write.quantity(22, 3 * made_up.catch),
        "wela.dat": write.quantity(3, 5, 3),
        "wedi.dat": write.quantity(23, 1, 3),
    }
    stock = read_files(files).stock
    assert_allclose(stock.catch, 4 * made_up.catch)
    assert_allclose(stock.catch_weights, 2)
    files["a.dat"] = write.quantity(2, made_up.catch, title="Total catch")
    analysis = read_files(files)
    assert_array_equal(analysis.stock.catch, made_up.catch)
    assert "f.dat was not added to a.dat" in analysis.warnings[0]


def test_an_index_picks_among_the_files_and_need_not_list_the_tuning(write, made_up, tmp_path):
    files = write.lowestoft() | {"old.dat": write.quantity(2, 2 * made_up.catch)}
    with pytest.raises(InputError, match=r"a\.dat: --set a\.dat\n  old\.dat: --set old\.dat$"):
        read_files(files)
    files["cod.idx"] = b'"Cod"\n1\nC:\\vpa\\A.DAT\nb.dat\nc.dat\nd.dat\n****\n'
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    for path in (tmp_path, tmp_path / "cod.idx"):
        stock = load(path).stock
        assert stock.name == "Cod"
        assert_array_equal(stock.catch, made_up.catch)


def test_a_year_with_no_effort_is_missing(write):
    files = write.lowestoft()
    lines = files["e.dat"].split(b"\n")
    lines[6:8] = [b"-1 -1 -1 -1 -1 -1", b"-2 -4 -4 -4 -4 -4"]
    assert read_files(files | {"e.dat": b"\n".join(lines)}).stock.surveys[0].observed_years[0] == 2003


def test_a_leading_column_of_years_is_not_catch(write, made_up):
    files = write.lowestoft() | {"a.dat": write.quantity(2, np.c_[made_up.years, made_up.catch])}
    assert_array_equal(read_files(files).stock.catch, made_up.catch)


def test_rows_past_the_header_are_not_dropped_in_silence(write, made_up):
    files = write.lowestoft()
    files["a.dat"] += b"1 2 3 4 5\n"
    files["e.dat"] = write.tuning(("One", made_up.survey), ("Two", made_up.survey[::-1])).replace(b"102", b"101", 1)
    opened = read_files(files)
    assert [warning.kind for warning in opened.warnings] == ["surveys.past_count", "lowestoft.extra_rows"]
    assert opened.warnings[1].startswith("a.dat: the values from line 18")
    assert any("Two" in note and "past the 1 fleet" in note for note in opened.notes)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.dat", b"2001 2012", b"2001 2013", "has 12 rows of values, and its header calls for 13"),
        ("a.dat", b"\n1 5\n", b"\n1 6\n", "line 6: there are 5 values, and the header calls for 6"),
        ("a.dat", b"2001 2012", b"1 999999999", "limit of 300 years"),
        ("e.dat", b"0.2 0.3", b"3 4", "the season on line 5"),
    ],
)
def test_a_lowestoft_header_must_match_its_values(name, old, new, message, write):
    files = write.lowestoft()
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_files(files | {name: files[name].replace(old, new, 1)})


def test_asap(write, made_up):
    analysis = read_files({"run.dat": write.asap()})
    stock, (survey,) = analysis.stock, analysis.stock.surveys
    assert (stock.name, stock.plus_group, stock.fbar_ages) == ("Made up", True, (3, 4))
    assert (survey.name, survey.timing) == ("Spring", (0.25, 0.25))
    assert_array_equal(stock.catch, made_up.catch)
    assert_array_equal(survey.index, made_up.survey)
    assert_allclose([stock.catch_weights, stock.spawning_weights / 2, stock.weights / 3], [made_up.weights] * 3)
    assert (stock.f_before_spawning == 0.25).all()
    assert any("Spare" in note and "not used" in note for note in analysis.notes)


def shares(table):
    return table / table.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("units", [(2, 2), (1, 2), (1, 1), (2, 1)])
def test_asap_proportions_are_raised_to_numbers(units, write, made_up):
    measured = {1: made_up.survey * made_up.weights, 2: made_up.survey}
    content = write.asap(
        catch=shares(made_up.catch), index=shares(measured[units[1]]), total=measured[units[0]].sum(axis=1), units=units
    )
    stock = read_files({"run.dat": content}).stock
    assert_allclose(stock.catch, made_up.catch)
    assert_allclose(stock.surveys[0].index, made_up.survey)


def test_asap_discards_totals_and_missing_years(write, made_up):
    total = np.r_[-999, 0, made_up.survey.sum(axis=1)[2:]]
    for by_age, kind in ((1, "age"), (0, "numbers")):
        stock = read_files({"run.dat": write.asap(discards=0.5, month=-1, by_age=by_age, total=total)}).stock
        assert_allclose(stock.catch, 1.5 * made_up.catch)
        assert (stock.surveys[0].kind, stock.surveys[0].timing, stock.surveys[0].observed_years[0]) == (
            kind,
            (0, 1),
            2003,
        )


def test_any_line_lost_from_an_asap_file_is_noticed(write):
    lines = write.asap().split(b"\n")
    for i in (i for i, line in enumerate(lines) if line[:1].isdigit()):
        with pytest.raises(InputError, match=r"run\.dat"):
            read_files({"run.dat": b"\n".join(lines[:i] + lines[i + 1 :])})


def test_noaa_settings_become_the_formulation(write, made_up):
    analysis = read_files({"run.dat": write.noaa()})
    assert analysis.model == Adapt(
        catch_equation="baranov",
        estimated_ages=(1, 2, 3),
        partial_recruitment=(0.2, 0.7, 1, 1),
        plus_group_method="unlinked",
        oldest_f_rule="heincke",
        oldest_f_last_age=3,
        oldest_f_ratio_by_year=((2012, 0.5),),
        use_next_year_survey=True,
        min_f=1e-4,
    )
    stock = analysis.stock
    assert [(s.kind, s.ages.tolist(), s.timing) for s in stock.surveys] == [
        ("age", [1, 2, 3], (0, 0)),
        ("numbers", [4, 5], (0, 1)),
    ]
    assert (stock.fbar_ages, stock.m_before_spawning[0, 0], stock.f_before_spawning[0, 0]) == ((2, 4), 0.1, 0.3)
    assert_allclose([stock.catch_weights, stock.spawning_weights / 2, stock.weights / 3], [made_up.weights] * 3)


def test_noaa_settings_are_not_kept_for_other_ages_or_another_model(write):
    for options in ({"data": {"ages": [1, 4]}}, {"model": "xsa"}):
        notes = " ".join(read_files({"run.dat": write.noaa()}, **options).notes)
        assert "No formulation was given" in notes
        assert "the settings are those of" not in notes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"1.0*11", b"1.0*999999999", "F-PLUS: there are more than 12 values"),
        (b"12 5 5", b"13 5 5", "CATCH AT AGE: there are 60 values, and PARAM calls for 65"),
        (b"12 5 5", b"12 500 5", "limit of 100 ages"),
        (b" 2001 1 0", b" 1 0", "the first year cannot be right"),
        (b" 2001 1 0", b" 2001 999 0", "the youngest age cannot be right"),
        (b" 2001 1 0", b" 2001 2 0", "'1' must be ages from 2 to 6.*seventh value of PARAM"),
        (b"OPTIONS", b"SURVEY FACTORS\n1*64\nOPTIONS", "SURVEY FACTORS: there are 64 values"),
        (b"OPTIONS", b"SURVEY FACTORS\n1*64 -2\nOPTIONS", "SURVEY FACTORS: each must be a number from 0"),
        (b"MATURITY", b"MATURE", "has no MATURITY"),
        (b"MEAN MEAN", b"MEAN JULY", "'JULY' must be 1-JAN or MEAN"),
    ],
)
def test_a_damaged_noaa_file_is_refused(old, new, message, write):
    with pytest.raises(InputError, match=message):
        read_files({"run.dat": write.noaa().replace(old, new)})
