import doctest
from dataclasses import fields, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from retrolib import Adapt, InputError, Split, Survey, WeightYear, Xsa, retrospective
from retrolib.stock import altered

SHARES = (0.1, 0.35, 0.7, 1, 1, 1, 1, 1)
UNLINKED = {"plus_group_method": "unlinked"}
FORWARD = {"plus_group_method": "forward", "oldest_f_ages": 3}
HEINCKE = {"oldest_f_rule": "heincke", "oldest_f_ages": 3}
NEXT_YEAR = {"use_next_year_survey": True}
AHEAD = ({"last": 2018}, {})  # the model repeats the last Z, so it matches in every peel only if Z is steady

# Name: the stock, and the settings that match it.
FORMULATIONS = {
    "plain": ({}, {}),
    "ratio": ({"ratio": 0.7}, {"oldest_f_ratio": 0.7, "oldest_f_ages": 3}),
    "heincke": ({"ratio": 1.2}, {**HEINCKE, "oldest_f_ratio": 1.2}),
    "rule on younger ages": ({}, {"oldest_f_ages": 2, "oldest_f_last_age": 5}),
    "linked": ({"plus": True, "flat_m": True}, {}),
    "unlinked": ({"plus": True, "ratio": 0.8}, {**UNLINKED, **HEINCKE, "oldest_f_ratio": 0.8}),
    "forward": ({"plus": True, "ratio": 0.8}, {**FORWARD, "oldest_f_ratio": 0.8}),
    "forward heincke": ({"plus": True}, {**FORWARD, **HEINCKE, "cohorts": "last_year"}),
    "forward totals": ({"plus": True, "surveys": ({"first": 2008}, {"kind": "ssb", "first": 2008})}, FORWARD),
    "rule in the last year": (
        {"plus": True},
        {**FORWARD, "estimated_ages": (2, 3, 5), "partial_recruitment": SHARES, "oldest_f_rule_in_last_year": True},
    ),
    "adapt-10": ({}, {**HEINCKE, "cohorts": "last_year"}),
    "adapt-10 linked": ({"plus": True, "flat_m": True}, {"cohorts": "last_year"}),
    "adapt-27": ({}, {**HEINCKE, "cohorts": "all_surveyed"}),
    "adapt-27 unlinked": ({"plus": True}, {**UNLINKED, "cohorts": "all_surveyed"}),
    "adapt-27 forward": ({"plus": True}, {**FORWARD, "cohorts": "all_surveyed"}),
    "partial recruitment": ({}, {"estimated_ages": (2, 4, 5), "partial_recruitment": SHARES}),
    "noaa": ({"plus": True}, {**UNLINKED, **HEINCKE, "estimated_ages": (2, 3, 5), "partial_recruitment": SHARES[:-1]}),
    "totals too": ({"surveys": ({}, {"kind": "biomass"}, {"kind": "ssb"}, {"kind": "numbers", "ages": (2, 3)})}, {}),
    "totals only": ({"surveys": ({"kind": "biomass"}, {"kind": "ssb"})}, {"partial_recruitment": SHARES}),
    "next year": ({"steady": 4, "surveys": AHEAD}, NEXT_YEAR),
    "next year linked": ({"steady": 4, "surveys": AHEAD, "plus": True, "flat_m": True}, NEXT_YEAR),
    "next year unlinked": ({"steady": 4, "surveys": AHEAD, "plus": True}, {**NEXT_YEAR, **UNLINKED}),
    "next year forward": ({"steady": 4, "surveys": AHEAD, "plus": True}, {**NEXT_YEAR, **FORWARD}),
    "next year totals": (
        {"steady": 4, "surveys": (*AHEAD, {"kind": "ssb", "last": 2018}, {"kind": "biomass", "last": 2018})},
        NEXT_YEAR,
    ),
    "split": ({"surveys": ({"step": (2009, 3.0), "splits": (2009,)}, {"weight": 0.3})}, {}),
    "weights": ({"surveys": ({"weight": "random"}, {})}, {}),
}
# Rules that no simulated stock obeys exactly.
INEXACT = {
    "linked, M by age": ({"plus": True, "ratio": 0.7}, {"oldest_f_ratio": 0.7}),
    "ratio by year": ({"plus": True}, {"oldest_f_ratio_by_year": ((2010, 0.5), (2017, 1.5))}),
    "rule outranks selectivity": (
        {"plus": True},
        {**UNLINKED, "partial_recruitment": (*SHARES[:6], 0.5), "oldest_f_rule_in_last_year": True},
    ),
    "floor on F": ({}, {"min_f": 0.05}),
}
FOLLOWERS = {
    "young unseen": ({"surveys": ({"ages": range(3, 9)},)}, {}),
    "young unseen linked": ({"surveys": ({"ages": range(3, 9)},), "plus": True}, {}),
    "ages left out": ({}, {"estimated_ages": (2, 4, 5), **HEINCKE}),
    "one total": ({"surveys": ({"kind": "biomass"},)}, {}),
}
EXACT_ENDS = {
    "exact terminal": ({}, {"exact_terminal": True, "oldest_f_ages": 2}),
    "exact terminal linked": ({"plus": True}, {"exact_terminal": True}),
    "exact terminal unlinked": ({"plus": True}, {**UNLINKED, "exact_terminal": True, "cohorts": "all_surveyed"}),
}
EVERY = FORMULATIONS | INEXACT | FOLLOWERS | EXACT_ENDS

equations = pytest.mark.parametrize("equation", ["pope", "baranov"])


def case(simulate, name, equation, noise):
    stock, settings = EVERY[name]
    return simulate(equation=equation, noise=noise, **stock), Adapt(catch_equation=equation, **settings)


def estimated_cells(fit):
    parameter = fit._solution.cells.parameter
    return sorted(zip(*np.nonzero(parameter >= 0), strict=True), key=lambda cell: parameter[cell])


@equations
@pytest.mark.parametrize("name", FORMULATIONS)
def test_without_noise_the_fit_is_the_truth_and_rho_is_zero(simulate, name, equation):
    truth, model = case(simulate, name, equation, 0.0)
    result = retrospective(truth.stock, model, 4)
    assert result.status == ("converged",) * 5
    assert_allclose(result.full.n, truth.n, rtol=1e-6)
    assert_allclose(result.full.f, truth.f, rtol=1e-6)
    assert_allclose(list(result.rho.values()), 0, atol=1e-6)
    assert result.full.sum_of_squares < 1e-12


@pytest.mark.parametrize("name", ["young unseen", "one total"])
def test_a_cohort_that_follows_its_neighbour_is_right_under_constant_selectivity(simulate, name):
    truth, model = case(simulate, name, "baranov", 0.0)
    assert_allclose(model.fit(truth.stock).n, truth.n, rtol=1e-6)


@equations
@pytest.mark.parametrize("name", EVERY)
def test_derivatives_agree_with_finite_differences(simulate, name, equation):
    truth, model = case(simulate, name, equation, 0.2)
    x = model.fit(truth.stock)._x
    x = x + np.random.default_rng(0).uniform(-0.3, 0.3, len(x))
    descent = model._solve(truth.stock, 0, x).solver.descent[0, : len(x)]
    steps = 1e-5 * np.eye(len(x))
    rise = [model._solve(truth.stock, 0, x + h).squares - model._solve(truth.stock, 0, x - h).squares for h in steps]
    assert_allclose(-2 * descent, np.array(rise) / 2e-5, rtol=1e-5, atol=1e-6)


@equations
@pytest.mark.parametrize("name", FORMULATIONS | INEXACT)
def test_fit_and_standard_errors_agree_with_a_plain_implementation(simulate, plain_adapt, name, equation):
    truth, model = case(simulate, name, equation, 0.05 if "27" in name else 0.2)
    fit = model.fit(truth.stock)
    cells = estimated_cells(fit)

    def plain(x):
        return plain_adapt(truth.stock, model, dict(zip(cells, np.exp(x), strict=True)))

    n, f, residuals = plain(fit._x)
    assert fit.converged
    assert_allclose(fit.n, n, rtol=1e-9)
    assert_allclose(fit.f, f, rtol=1e-9)
    assert_allclose([fit.sum_of_squares, fit._solution.squares], residuals @ residuals, rtol=1e-9)

    moved = [plain(fit._x + h) for h in 1e-6 * np.eye(len(cells))]
    jacobian = np.array([each[2] - residuals for each in moved]).T / 1e-6
    assert_allclose(np.linalg.lstsq(jacobian, residuals)[0], 0, atol=1e-4)  # no step is left to take
    freedom = len(residuals) - len(cells) - fit.catchability()["fitted"].sum()
    covariance = residuals @ residuals / freedom * np.linalg.inv(jacobian.T @ jacobian)
    for column, log in {
        "n_log_se": lambda n, f: np.log(n[-1]),
        "f_log_se": lambda n, f: np.log(f[-1]),
        "log_se": lambda n, f: np.log(n[-1]) - f[-1],
    }.items():
        slope = np.array([log(*each[:2]) - log(n, f) for each in moved]) / 1e-6
        assert_allclose(fit.standard_errors()[column], np.diag(slope.T @ covariance @ slope) ** 0.5, rtol=1e-3)


def test_a_general_solver_finds_the_same_minimum_from_elsewhere(simulate, plain_adapt):
    stock, model = simulate(noise=0.4, plus=True).stock, Adapt()

    def plain(x):
        return plain_adapt(stock, model, {(17, a): value for a, value in enumerate(np.exp(x))})

    best = least_squares(lambda x: plain(x)[2], np.full(7, 6.0), xtol=1e-12, ftol=1e-12)
    assert_allclose(model.fit(stock).n, plain(best.x)[0], rtol=1e-5)


@pytest.mark.parametrize(("cohorts", "size"), [("last_year_but_oldest", 7), ("last_year", 8), ("all_surveyed", 8 + 15)])
def test_each_formulation_estimates_the_cohorts_that_it_names(simulate, cohorts, size):
    assert len(Adapt(cohorts=cohorts).fit(simulate().stock)._x) == size


@equations
@pytest.mark.parametrize("name", EVERY)
def test_fitting_a_peeled_stock_equals_the_all_peels_call(simulate, name, equation):
    truth, model = case(simulate, name, equation, 0.2)
    result = retrospective(truth.stock, model, 3)
    for peel, together in enumerate(result.fits):
        alone = model.fit(truth.stock.peel(peel))
        assert (alone.status, alone.reason, alone.notes) == (together.status, together.reason, together.notes)
        assert np.array_equal(alone.n, together.n)


@pytest.mark.parametrize("m", [0.0, 0.01, 0.2, 1.5, 5.0])
@pytest.mark.parametrize("log_survivors", [-8.0, 0.0, 6.0, 22.0])
def test_the_exact_catch_equation_holds_from_tiny_to_huge_f(simulate, rebuild, m, log_survivors):
    stock = rebuild(simulate(plus=True, years=6).stock, m=m)
    run = Adapt(catch_equation="baranov")._solve(stock, 0, np.full(7, log_survivors))
    n, f = run.n[0], run.f[0]
    fished = f > 1e-13
    assert_allclose((n * f / (f + m) * -np.expm1(-f - m))[fished], stock.catch[fished], rtol=1e-10)
    assert_allclose((n * np.exp(-f - m))[:-1, :-2], n[1:, 1:-1], rtol=1e-10)


def test_the_next_year_survey_is_ignored_unless_asked_for(simulate, rebuild):
    stock = simulate(noise=0.2, surveys=AHEAD).stock
    cut = rebuild(stock, surveys=[survey.window(2000, 2017) for survey in stock.surveys])
    assert np.array_equal(Adapt().fit(stock).n, Adapt().fit(cut).n)
    assert Adapt().fit(stock).residuals()["year"].max() == 2017
    used = Adapt(**NEXT_YEAR).fit(stock)
    assert used.residuals()["year"].max() == 2018
    assert not np.allclose(used.n, Adapt().fit(stock).n, rtol=1e-3)


def test_a_weight_of_two_is_the_survey_given_twice(simulate, rebuild):
    stock = simulate(noise=0.3).stock
    first, second = stock.surveys
    twice = rebuild(stock, surveys=[first, second, altered(second, name="again")])
    heavy = rebuild(stock, surveys=[first, altered(second, weight=2 * second.weight)])
    assert_allclose(Adapt().fit(heavy).n, Adapt().fit(twice).n, rtol=1e-6)


def test_a_split_is_two_surveys_and_a_dropped_year_is_a_gap(simulate, rebuild):
    stock = simulate(noise=0.3, surveys=({},)).stock
    (survey,) = stock.surveys
    halves = rebuild(stock, surveys=[survey.window(2000, 2009), altered(survey.window(2010, 2017), name="late")])
    assert_allclose(Adapt().fit(Split(2010)(stock)).n, Adapt().fit(halves).n, rtol=1e-6)
    index = np.where(survey.years[:, None] == 2015, 0.0, survey.index)
    gap = rebuild(stock, surveys=[Survey("gap", survey.years, survey.ages, index, timing=survey.timing)])
    assert_allclose(Adapt().fit(WeightYear(2015)(stock)).n, Adapt().fit(gap).n, rtol=1e-9)


def test_catchability_is_recovered_in_each_period(simulate):
    table = Adapt().fit(simulate(surveys=({"step": (2009, 3.0), "splits": (2009,)},)).stock).catchability()
    assert_allclose(table["q"], 0.01 * table["age"] * np.where(table["period"] == 2, 3, 1), rtol=1e-6)
    assert set(table["years"]) == {"2002–2008", "2009–2017"}


def test_a_year_in_which_an_ssb_index_has_no_spawners_is_left_out(simulate, rebuild):
    truth = simulate(surveys=({}, {"kind": "ssb"}))
    maturity = truth.stock.maturity * (truth.stock.years != 2005)[:, None]
    fit = Adapt().fit(rebuild(truth.stock, maturity=maturity))
    assert fit.converged
    assert_allclose(fit.n, truth.n, rtol=1e-6)


def test_an_unseen_cohort_is_named_with_its_rule_or_refused(simulate):
    stock = simulate(noise=0.2, surveys=({"ages": range(2, 9)},)).stock
    fit = Adapt().fit(stock)
    assert fit.converged
    assert "Not estimated" in fit.notes[0] and "year class 2016 (age 1 in 2017)" in fit.notes[0]
    assert fit.f[-1, 0] == pytest.approx(fit.f[-1, 1] * fit.f[-4:-1, 0].sum() / fit.f[-4:-1, 1].sum())
    assert fit.standard_errors()["estimated"].tolist() == [False, *[True] * 6, False]
    refused = Adapt(unseen_cohorts="refuse").fit(stock)
    assert refused.status == "not identifiable" and "year class 2016" in refused.reason


def test_lone_observations_identify_nothing(simulate):
    fit = Adapt().fit(simulate(surveys=({"first": 2017},)).stock)
    assert fit.status == "not identifiable" and "two or more observations" in fit.reason
    assert np.isnan(fit.n).all() and fit.standard_errors().empty and fit.residuals().empty


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("ages", [(3,), (1, 2, 3), (2, 3, 4, 5, 6)])
def test_fewer_contrasts_than_parameters_never_pass_as_converged(simulate, ages, seed):
    stock = simulate(noise=0.2, seed=seed, surveys=({"first": 2016, "ages": ages},)).stock
    fit = Adapt().fit(stock)
    assert not fit.converged and "year class" in fit.reason


@pytest.mark.parametrize("seed", range(6))
def test_a_fit_with_no_finite_minimum_says_so(simulate, rebuild, seed):
    stock = simulate(seed=seed, surveys=({"timing": 0.0},)).stock
    (survey,) = stock.surveys
    born = np.random.default_rng(seed).lognormal(0, 0.5, 30)
    unfished = born[survey.years[:, None] - survey.ages - 1990]  # no trace of the catch, so only F = 0 fits
    fit = Adapt(cohorts="all_surveyed").fit(rebuild(stock, surveys=[altered(survey, index=unfished)], m=0.2))
    assert fit.status == "on a bound" and "no finite minimum" in fit.reason


def test_the_last_recruit_has_no_residual_at_the_minimum_and_has_one_off_it(simulate):
    fit = Adapt().fit(simulate(noise=0.3, surveys=({}, {"ages": range(2, 9)})).stock)
    assert fit.last_recruit_residual == pytest.approx(0, abs=1e-6)
    assert replace(fit, n=fit.n * np.where(fit.n == fit.n[-1, 0], 2, 1)).last_recruit_residual == pytest.approx(
        -np.log(2) * 15 / 16, abs=1e-6
    )
    ahead = Adapt(**NEXT_YEAR).fit(simulate(noise=0.3, surveys=AHEAD).stock)
    assert ahead.last_recruit_residual == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("surveys", "model"),
    [
        (({}, {}), Adapt()),
        (({"ages": range(2, 9)},), Adapt()),
        (({}, {"kind": "biomass"}), Adapt()),
        (({}, {"ages": range(2, 9), "last": 2018}), Adapt(**NEXT_YEAR)),
        (({},), Adapt(oldest_f_ages=7)),
        (({},), Adapt(estimated_ages=(3, 4))),
        (({"first": 2017},), Adapt()),
        (({},), Xsa()),
    ],
)
def test_the_check_on_the_last_recruit_is_nan_where_it_does_not_apply(simulate, surveys, model):
    assert np.isnan(model.fit(simulate(noise=0.3, surveys=surveys).stock).last_recruit_residual)


def test_catches_below_the_stand_in_for_zero_are_noted(simulate, rebuild):
    stock = simulate(plus=True).stock
    assert Adapt().fit(stock).notes == ()
    assert "Lower zero_catch" in Adapt(zero_catch=0.001).fit(rebuild(stock, catch=stock.catch * 1e-6)).notes[0]


def test_a_fit_with_almost_no_fishing_is_noted(simulate, rebuild):
    stock = simulate(flat_m=True).stock
    catch = stock.catch * np.where(stock.years == 2017, 0.005, 1)[:, None]
    assert "below 0.01 at every age" in Adapt().fit(rebuild(stock, catch=catch)).notes[0]


def test_a_fit_at_the_highest_f_names_the_cohort(simulate):
    fit = Adapt(max_f=0.2).fit(simulate().stock)
    assert fit.status == "on a bound" and "upper bound of 0.2 for year class" in fit.reason
    assert fit.f[-1].max() == pytest.approx(0.2)


@pytest.mark.parametrize("start", [0.01, 3.0])
def test_the_starting_value_does_not_matter(simulate, start):
    stock = simulate(noise=0.3, plus=True).stock
    assert_allclose(Adapt(start_f=start).fit(stock).n, Adapt().fit(stock).n, rtol=1e-5)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"catch_equation": "Pope"}, "catch_equation"),
        ({"oldest_f_ages": 0}, "oldest_f_ages"),
        ({"oldest_f_ages": 8}, "oldest_f_ages"),
        ({"oldest_f_ages": 2}, "linked plus group"),
        ({"cohorts": "all_surveyed"}, "linked plus group"),
        ({"oldest_f_ratio": float("nan")}, "oldest_f_ratio"),
        ({"zero_catch": 0}, "zero_catch"),
        ({"estimated_ages": [9]}, "estimated_ages"),
        ({"partial_recruitment": [1, 1]}, "partial_recruitment"),
        ({"min_f": 11}, "min_f"),
    ],
)
def test_bad_settings_are_refused_by_name(simulate, settings, named):
    with pytest.raises(InputError, match=named):
        Adapt(**settings).fit(simulate(plus=True).stock)


def test_settings_from_lists_can_be_hashed():
    assert {Adapt(estimated_ages=[2, 3])} == {replace(Adapt(), estimated_ages=np.array([2, 3]))}


def test_exact_terminal_cells_obey_baranov_and_the_rest_obey_pope(simulate):
    truth, model = case(simulate, "exact terminal", "pope", 0.2)
    stock = truth.stock
    fit = model.fit(stock)
    z = fit.f + stock.m
    exact, pope = fit.n * fit.f / z * -np.expm1(-z), fit.n * np.exp(-stock.m / 2) * -np.expm1(-fit.f)
    assert_allclose(exact[-1], stock.catch[-1], rtol=1e-8)
    assert_allclose(exact[:, -1], stock.catch[:, -1], rtol=1e-8)
    assert_allclose(pope[:-1, :-1], stock.catch[:-1, :-1], rtol=1e-8)


@equations
def test_a_forward_plus_group_finds_an_f_that_no_ratio_describes(simulate, rebuild, equation):
    truth = simulate(equation=equation, plus=True, surveys=({"ages": range(1, 8)},))
    n, f, m, catch = truth.n.copy(), truth.f.copy(), truth.stock.m, truth.stock.catch.copy()
    f[1:, -1] = np.random.default_rng(2).uniform(0.01, 2.5, len(f) - 1)
    z = f + m
    for y in range(len(n) - 1):
        n[y + 1, -1] = n[y, -2:] @ np.exp(-z[y, -2:])
    share = f / z * -np.expm1(-z) if equation == "baranov" else np.exp(-m / 2) * -np.expm1(-f)
    catch[:, -1] = (n * share)[:, -1]
    fit = Adapt(catch_equation=equation, **FORWARD).fit(rebuild(truth.stock, catch=catch))
    assert_allclose(fit.n, n, rtol=1e-6)
    assert_allclose(fit.f, f, rtol=1e-5)


@equations
def test_a_forward_plus_group_that_cannot_supply_its_catch_says_so(simulate, rebuild, equation):
    stock = simulate(equation=equation, plus=True, surveys=({"ages": range(1, 8)},)).stock
    model, catch = Adapt(catch_equation=equation, **FORWARD), stock.catch.copy()
    assert not model.fit(stock).notes
    catch[9, -1] *= 20
    fit = model.fit(rebuild(stock, catch=catch))
    (note,) = fit.notes
    assert (note.kind, note.values["years"][0], fit.f[9, -1]) == ("fit.plus_group_short", 2009, model.max_f)
    assert np.isfinite(fit.n).all()


def test_help_describes_every_setting_and_its_example_runs():
    assert [field.name for field in fields(Adapt) if f"    {field.name} : " not in Adapt.__doc__] == []
    (example,) = (test for test in doctest.DocTestFinder().find(Adapt, globs={}) if test.examples)
    assert doctest.DocTestRunner().run(example).failed == 0
