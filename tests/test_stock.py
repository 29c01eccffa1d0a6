import dataclasses

import numpy as np
import pytest

from retrolib import InputError, Stock, Survey

YEARS, AGES = range(2000, 2010), range(1, 5)


def survey(name="spring", years=YEARS, **options):
    return Survey(name, years, AGES, np.ones((len(years), 4)), **options)


def stock(**changes):
    given = {"years": YEARS, "ages": AGES, "catch": np.ones((10, 4)), "m": 0.2, "surveys": [survey()]}
    return Stock(**given | changes)


def with_cell(value):
    table = np.ones((10, 4))
    table[3, 1] = value
    return table


def test_a_table_is_one_number_a_row_of_ages_or_years_by_ages():
    built = stock(weights=[1, 2, 3, 4], maturity=with_cell(0.5))
    assert (built.m == 0.2).all() and built.m.shape == (10, 4)
    assert built.weights[7].tolist() == [1, 2, 3, 4]
    assert built.maturity[3, 1] == 0.5


def test_a_stock_cannot_be_changed_even_through_the_arrays_it_was_built_from():
    catch = np.ones((10, 4))
    built = stock(catch=catch)
    catch[:] = 5
    assert (built.catch == 1).all()
    with pytest.raises(dataclasses.FrozenInstanceError):
        built.name = "other"
    with pytest.raises(ValueError, match="read-only"):
        built.peel(1).catch[0, 0] = 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"years": [*range(2000, 2004), *range(2006, 2012)]}, "no years 2004–2005"),
        ({"years": range(2009, 1999, -1)}, "must rise"),
        ({"years": np.arange(10) + 0.5}, "whole numbers"),
        ({"years": range(301)}, "limit is 300"),
        ({"ages": [1, 2]}, "at least 3 ages"),
        ({"catch": np.ones((4, 10))}, "10 years by 4 ages"),
        ({"catch": with_cell(np.inf)}, "catch is missing in 2003 at age 2"),
        ({"catch": with_cell(-1)}, "0 or more, and is not in 2003 at age 2"),
        ({"catch": np.zeros((10, 4))}, "zero everywhere"),
        ({"m": [0.2, 0.3]}, "one for each age"),
        ({"m": None}, "natural mortality is missing"),
        ({"maturity": with_cell(50)}, "from 0 to 1"),
        ({"fbar_ages": (3, 5)}, "fbar_ages"),
        ({"survey_rule": "late"}, "survey_rule"),
        ({"surveys": []}, "1 to 50 surveys"),
        ({"surveys": [survey(), survey()]}, "Two surveys are named 'spring'"),
        ({"ages": range(2, 6)}, "ages outside"),
        ({"surveys": [Survey("total", YEARS, AGES, np.ones(10), kind="biomass")]}, "needs stock weights"),
    ],
)
def test_bad_input_is_refused_with_its_place(changes, message):
    with pytest.raises(InputError, match=message):
        stock(**changes)


def test_every_problem_is_reported_at_once():
    with pytest.raises(InputError) as caught:
        stock(catch=with_cell(-5), m=-1, fbar_ages=(0, 1))
    assert len(caught.value.problems) == 3


@pytest.mark.parametrize(
    "options", [{"timing": 1.5}, {"timing": (0.8, 0.2)}, {"timing": np.nan}, {"weight": -1}, {"kind": "length"}]
)
def test_a_bad_survey_is_refused_by_name(options):
    with pytest.raises(InputError, match=f"'spring'.*{next(iter(options))}"):
        survey(**options)


@pytest.mark.parametrize("value", [0, -999, np.nan])
def test_a_survey_value_that_is_not_positive_is_missing(value):
    assert np.argwhere(np.isnan(Survey("s", YEARS, AGES, with_cell(value)).index)).tolist() == [[3, 1]]


def test_the_size_measure_is_the_best_that_the_data_support():
    measures = [stock(**given).size_measure for given in ({}, {"weights": 1}, {"weights": 1, "maturity": 1})]
    assert measures == ["numbers", "biomass", "ssb"]


def test_a_window_cuts_every_table_and_survey():
    window = stock(weights=with_cell(7)).window(2003, 2006)
    assert window.years.tolist() == window.survey("spring").years.tolist() == [2003, 2004, 2005, 2006]
    assert window.weights.shape == window.catch.shape == window.m.shape == (4, 4)
    assert window.weights[0, 1] == 7


@pytest.mark.parametrize("years", [-1, 8])
def test_a_peel_must_leave_three_of_the_years(years):
    with pytest.raises(InputError, match="at least 3"):
        stock().peel(years)


def test_the_lag_of_a_survey_is_that_of_its_last_year_with_data():
    index = np.ones((11, 4))
    index[-2:] = np.nan
    peeled = stock(surveys=[Survey("s", range(2000, 2011), AGES, index)]).peel(2)
    assert (peeled.last_year, peeled.survey("s").observed_years[-1]) == (2007, 2006)
