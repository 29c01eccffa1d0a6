"""Roles, proposed settings, the user's changes to them, and warnings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from retrolib import Adapt, InputError, Xsa, retrospective
from retrolib.analysis import source_of
from retrolib.io import ROLES, read_files, recognise, templates


def subjects(analysis):
    return {note.split(":")[0] for note in analysis.notes}


@pytest.mark.parametrize(
    ("role", "names"),
    [
        ("catch", "catage CAA ex1_caa cn Catch-at-age capturas sw_cod_catch catch.n 3M_catch"),
        ("survey", "survey_west index CPUE_fleet cod_survey campaña_otoño"),
        ("weights", "wstock waa Weights stock.wt pesos"),
        ("catch_weights", "wcatch weights_catch CatchWeights"),
        ("maturity", "maa Maturity mat madurez"),
        ("m", "M ex1_M natmort natural_mortality"),
        ("f_before_spawning", "propf f_before_spawning harvest.spwn"),
        ("m_before_spawning", "propm m_before_spawning m.spwn"),
        ("ignore", "truth_catch truth_n n stock.n survey_cv fishing_mortality"),
    ],
)
def test_roles_by_name(role, names, files):
    assert role in ROLES
    given = {f"{name}.csv": files["catch.csv"] for name in names.split()}
    assert recognise(given) == dict.fromkeys(given, role)


def test_roles_by_values_come_with_a_warning_until_the_user_confirms_them(files):
    del files["analysis.toml"]
    unnamed = {f"Table {i}": content for i, content in enumerate(files.values())}
    roles = recognise(unnamed)
    assert list(roles.values()) == ["catch", "survey", "weights", "maturity", "m"]
    assert sum("from its values alone" in warning for warning in read_files(unnamed).warnings) == 5
    assert read_files(unnamed, roles=roles).warnings == ()


def test_recognise_names_sheets_and_members_and_survives_rubbish(files, write):
    given = {
        "a.zip": write.zipped(
            {"d/catch.csv": files["catch.csv"], "__MACOSX/._x": b"\0", "b.xlsx": write.workbook({"M": [[0.2]]})}
        )
    }
    given |= {"junk": b"\0\1\2", "p.csv": b"year,base,-1\n2001,1,2\n2002,1,\n"}
    assert recognise(given) == {"a.zip/d/catch.csv": "catch", "a.zip/b.xlsx/M": "m", "junk": "ignore", "p.csv": "peels"}


def test_roles_override_names_and_settings(files, made_up):
    files["analysis.toml"] = (
        b'[data]\ncatch = "catch.csv"\nm = "m.csv"\n[[data.surveys]]\nfile = "survey_spring.csv"\n[adapt]'
    )
    assert read_files(files).stock.weights is None
    assert read_files(files).notes[0].startswith("Not used: weights.csv, maturity.csv.")
    stock = read_files(
        files, roles={"catch.csv": "survey", "survey_spring.csv": "catch", "weights.csv": "weights"}
    ).stock
    assert_array_equal(
        [stock.catch, stock.surveys[0].index, stock.weights], [made_up.survey, made_up.catch, made_up.weights]
    )
    with pytest.raises(InputError, match="'cach' is not a role"):
        read_files(files, roles={"catch.csv": "cach"})


def test_a_changed_role_adds_to_an_edited_list_of_surveys(files):
    files |= {"survey_b.csv": files["survey_spring.csv"], "notes.csv": files["catch.csv"]}
    roles, data = recognise(files) | {"notes.csv": "survey"}, {"surveys": [{"file": "survey_spring.csv"}]}
    assert [survey.name for survey in read_files(files, roles=roles, data=data).stock.surveys] == ["spring", "notes"]


def test_absent_biology_is_said_and_never_invented(files):
    analysis = read_files({name: files[name] for name in ("catch.csv", "survey_spring.csv")})
    assert (analysis.stock.weights, analysis.stock.maturity) == (None, None)
    assert (analysis.stock.m == 0.2).all()
    assert {"Natural mortality", "Stock weights", "Maturity"} <= subjects(analysis)
    assert np.isnan(retrospective(analysis.stock, analysis.model).rho["ssb"])


def test_the_data_table_is_complete_and_reads_the_same_stock_again(files, assert_same_stock):
    first = read_files(files)
    assert subjects(first) == {"Years", "Ages", "Plus group", "Fbar", "Spawning time", "Survey spring"}
    assert source_of(first).data["surveys"] == [
        {"file": "survey_spring.csv", "fleets": [1], "name": "spring", "timing": 0.25, "kind": "age"}
        | {"ages": [1, 5], "weight": 1.0, "splits": []}
    ]
    again = read_files(source_of(first).files, roles=recognise(files), data=source_of(first).data)
    assert_same_stock(again.stock, first.stock)
    assert (again.notes, source_of(again).data) == ((), source_of(first).data)


def test_the_user_can_change_each_assumption(files, made_up):
    survey = {
        "file": "survey_spring.csv",
        "name": "RV",
        "timing": (0.1, 0.2),
        "ages": [2, 3],
        "years": [2004, 2010],
        "weight": 2,
    }
    data = {"years": (np.int64(2003), 2011), "ages": [2, 4], "plus_group": False, "m": 0.3, "maturity": None}
    analysis = read_files(files, data=data | {"surveys": [survey]})
    stock, rv = analysis.stock, analysis.stock.survey("RV")
    assert_array_equal(stock.catch, made_up.catch[2:11, 1:4])
    assert_array_equal(rv.index, made_up.survey[3:10, 1:3])
    assert (stock.m[0, 0], stock.maturity, rv.timing, rv.weight[0, 0]) == (0.3, None, (0.1, 0.2), 2)
    assert subjects(analysis) == {"Fbar", "Maturity", "Not used"}
    assert any(warning.startswith("Survey RV: its values for 2011–2012 are not used") for warning in analysis.warnings)


def test_folding_sums_the_catch_and_survey_and_averages_the_weight_by_catch(files, made_up):
    stock = read_files(files, data={"ages": [1, 3], "plus_group": True}).stock
    assert_allclose(stock.catch[:, 2], made_up.catch[:, 2:].sum(axis=1))
    assert_allclose(stock.surveys[0].index[:, 2], made_up.survey[:, 2:].sum(axis=1))
    assert_allclose(stock.weights[:, 2], np.average(made_up.weights[:, 2:], axis=1, weights=made_up.catch[:, 2:]))
    assert_array_equal(stock.maturity, made_up.maturity[:, :3])


def test_a_surveys_own_plus_group_is_not_taken_for_a_true_age(files, write, made_up):
    analysis = read_files(
        files | {"survey_spring.csv": write.csv(write.wide(made_up.survey[:, :3], ages=[1, 2, "3+"]))}
    )
    assert analysis.stock.surveys[0].ages.tolist() == [1, 2]
    assert any("age 3+ was left out" in note for note in analysis.notes)


def test_a_plus_group_that_moved_is_folded_but_a_lone_blank_is_refused(files, write, made_up):
    catch = made_up.catch.copy()
    catch[:4, 4] = np.nan
    analysis = read_files(files | {"catch.csv": write.csv(write.wide(catch))})
    assert_allclose(analysis.stock.catch[:, -1], np.nansum(catch[:, 3:], axis=1))
    assert "plus group that changed age" in analysis.warnings[0]
    catch[:3] = made_up.catch[:3]
    with pytest.raises(InputError, match="missing in 2004 at age 5"):
        read_files(files | {"catch.csv": write.csv(write.wide(catch))})


def test_missing_catch_years_are_named_and_never_zero(files, write):
    rows = write.tables()["catch"]
    with pytest.raises(InputError, match=r"catch\.csv: the catch is missing in 2004–2005"):
        read_files(files | {"catch.csv": write.csv(rows[:4] + rows[6:])})
    rows[4][1:] = ["NA"] * 5
    with pytest.raises(InputError, match="missing in 2004 at age 1–5"):
        read_files(files | {"catch.csv": write.csv(rows)})


def test_weights_that_end_early_do_not_cost_the_last_year_in_silence(files, write):
    opened = read_files(files | {"weights.csv": write.csv(write.tables()["weights"][:-1])})
    assert opened.warnings[0].startswith("weights.csv ends in 2011 and the catch in 2012")


def test_zeros_in_a_survey_are_counted(files, write, made_up):
    survey = made_up.survey.copy()
    survey[[1, 5], 4] = 0
    notes = read_files(files | {"survey_spring.csv": write.csv(write.wide(survey))}).notes
    assert any("2 values of zero or less left out" in note for note in notes)


def test_another_model_gets_proposed_settings(files):
    analysis = read_files(files, model="xsa")
    assert isinstance(analysis.model, Xsa)
    assert any("ADAPT settings were not used" in note for note in analysis.notes)
    assert read_files(files, model="adapt").model == Adapt()


def test_probable_mistakes(files, write, made_up):
    catch, survey = made_up.catch, made_up.survey
    mistakes = [
        ("survey_spring.csv", write.wide(survey / survey.sum(axis=1, keepdims=True)), "looks like proportions"),
        ("catch.csv", write.wide(catch * np.repeat([1, 1000], 6)[:, None]), "-fold in 2007"),
        ("survey_copy.csv", write.wide((100 * survey).round()), "look like duplicates"),
        ("survey_copy.csv", write.wide(catch), "is the catch"),
        ("survey_old.csv", write.wide(survey, range(1971, 1983)), "shares no years with the catch"),
        ("survey_spring.csv", write.wide(survey, [1901, *made_up.years[1:]]), "mistyped year"),
        ("maturity.csv", write.wide(1 - made_up.maturity), "Maturity is lower at the oldest age"),
    ]
    assert read_files(files).warnings == ()
    for name, rows, expected in mistakes:
        (warning,) = read_files(files | {name: write.csv(rows)}).warnings
        assert expected in warning


def test_the_templates_give_a_converged_retrospective():
    analysis = read_files(templates())
    assert retrospective(analysis.stock, analysis.model, analysis.peels).converged.all()
    assert (analysis.warnings, analysis.stock.size_measure) == ((), "ssb")


@pytest.mark.parametrize("heading", ["cpue_cv", "se_log", "stdev", "Variance", "LCI", "lower95", "n", "tows"])
def test_a_column_of_precision_is_not_fitted_as_a_survey(files, write, made_up, heading):
    rows = [["year", "cpue", heading], *([year, 5 + year % 3, 0.2] for year in made_up.years)]
    analysis = read_files(files | {"survey_trawl.csv": write.csv(rows)})
    assert [survey.index[0, 0] for survey in analysis.data.surveys[1:]] == [5]
    assert any(repr(heading) in note and "not used" in note for note in (*analysis.warnings, *analysis.notes))


def test_several_indices_in_one_file_are_pointed_out(files, write, made_up):
    rows = [["year", "cpue", "spread"], *([year, 5 + year % 3, 1 + year % 2] for year in made_up.years)]
    assert "read as an index: 'cpue', 'spread'" in read_files(files | {"survey_trawl.csv": write.csv(rows)}).warnings[0]


def test_a_catch_after_the_last_year_is_pointed_out(files):
    assert "has a catch for 2011–2012" in read_files(files, data={"years": [2001, 2010]}).warnings[0]


def test_a_plus_group_with_no_catch_keeps_its_weight(files, write, made_up):
    catch = made_up.catch.copy()
    catch[3, 3:] = 0
    stock = read_files(files | {"catch.csv": write.csv(write.wide(catch))}, data={"ages": [1, 4]}).data
    assert stock.weights[3, -1] == made_up.weights[3, 3]


@pytest.mark.parametrize("name", ["ibts_west.csv", "sw_ibts.csv"])
def test_a_short_word_in_a_name_does_not_make_weights_of_a_survey(files, name, write, made_up):
    weights = files.pop("weights.csv")
    other_survey = write.csv(write.wide(made_up.survey[::-1]))
    assert [recognise(files | {name: table})[name] for table in (other_survey, weights)] == [
        "survey",
        "weights",
    ]


def test_a_given_decimal_mark_holds_in_a_comma_separated_file(files, write, made_up):
    rows = [["year", "cpue"], *([year, f"12.{year - 1700}"] for year in made_up.years)]
    analysis = read_files(files | {"survey_trawl.csv": write.csv(rows)}, data={"decimal": ","})
    assert analysis.data.surveys[1].index[0, 0] == 12301
