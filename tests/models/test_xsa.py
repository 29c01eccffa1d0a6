from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from retrolib import InputError, Split, Survey, WeightYear, Xsa, retrospective
from retrolib.stock import altered

POWER = {"power_model_age": 2, "population_shrinkage": True}
SETTINGS = {
    "plain": ({}, {}),
    "no plus group": ({"plus": False}, {}),
    "exact": ({}, {"catch_equation": "baranov", "f_shrinkage_se": 0.5}),
    "strong shrinkage": ({}, {"f_shrinkage_se": 0.3, "f_shrinkage_years": 2, "f_shrinkage_ages": 9, "min_se": 0.05}),
    "no years to shrink to": ({}, {"f_shrinkage_years": 0}),
    "no shrinkage": ({"surveys": ({"first": 2000},)}, {"f_shrinkage_se": 0}),
    "plateau below the youngest": ({}, {"q_plateau_age": 0, "f_shrinkage_se": 0.2}),
    "plateau past the oldest": ({}, {"q_plateau_age": 20, "f_shrinkage_se": 0.3}),
    "no survivors": ({"surveys": ({"first": 2006, "ages": range(2, 8)},)}, {"f_shrinkage_se": 0}),
    "power": ({}, {"power_model_age": 1}),
    "power and taper": ({}, {**POWER, "taper_years": 12}),
    "square taper": ({}, {**POWER, "taper_years": 7, "taper_power": 0}),
    "linear taper": ({}, {"taper_years": 30, "taper_power": 1}),
    "frozen estimates": ({"surveys": ({}, {"first": 2014})}, POWER),
    "frozen errors": ({"surveys": ({}, {"last": 2008})}, {**POWER, "taper_years": 16}),
    "survey outside the taper": ({"surveys": ({}, {"last": 2006})}, {"taper_years": 10}),
    "late survey": ({"surveys": ({"first": 2011, "timing": 0.0},)}, {}),
    "unseen recruits": ({"surveys": ({"ages": range(3, 8)},)}, POWER),
    "nothing at the plateau": ({"surveys": ({}, {"ages": (3, 4, 6, 7)})}, {}),
}


def case(simulate, name):
    stock, settings = SETTINGS[name]
    return simulate(**{"noise": 0.25, "plus": True, **stock}).stock, Xsa(**{"q_plateau_age": 5, **settings})


@pytest.mark.parametrize("name", SETTINGS)
def test_the_fit_is_the_fixed_point_of_a_plain_iteration(simulate, plain_xsa, name):
    stock, model = case(simulate, name)
    fit = model.fit(stock)
    assert fit.converged
    assert_allclose((fit.n, fit.f), plain_xsa(stock, model), rtol=1e-7)


@pytest.mark.parametrize("name", SETTINGS)
def test_fitting_a_peeled_stock_equals_the_all_peels_call(simulate, name):
    stock, model = case(simulate, name)
    for peel, together in enumerate(retrospective(stock, model, 4).fits):
        alone = model.fit(stock.peel(peel))
        assert (alone.status, alone.reason, alone.notes) == (together.status, together.reason, together.notes)
        assert np.array_equal(alone.n, together.n, equal_nan=True)
        assert alone.survivor_estimates().equals(together.survivor_estimates())


def test_zero_catches_follow_the_plain_iteration(simulate, rebuild, plain_xsa):
    stock, model = case(simulate, "plain")
    catch = stock.catch.copy()
    catch[[0, 8, 17], 6] = catch[[3, 8], 7] = catch[[14, 17], 0] = catch[5, 4] = 0
    stock = rebuild(stock, catch=catch)
    assert_allclose((model.fit(stock).n, model.fit(stock).f), plain_xsa(stock, model), rtol=1e-7)


@pytest.mark.parametrize("equation", ["pope", "baranov"])
@pytest.mark.parametrize("settings", [{}, {"taper_years": 12}, {"power_model_age": 1}])
def test_without_noise_or_shrinkage_the_fit_is_the_truth(simulate, rebuild, equation, settings):
    truth = simulate(equation=equation, surveys=({"first": 2000, "timing": (0.2, 0.4)},))
    (survey,) = truth.stock.surveys
    flat = rebuild(truth.stock, surveys=[altered(survey, index=survey.index / survey.ages)])
    result = retrospective(flat, Xsa(q_plateau_age=4, f_shrinkage_se=0, catch_equation=equation, **settings), 4)
    assert result.converged.all()
    assert_allclose(result.full.n[-10:], truth.n[-10:], rtol=1e-6)
    assert_allclose([result.rho[name] for name in ("ssb", "fbar", "recruits")], 0, atol=1e-6)
    assert_allclose(result.full.catchability().query("fitted")["q"], 0.01, rtol=1e-5)


@pytest.mark.parametrize("name", ["plain", "power and taper", "unseen recruits"])
def test_the_estimates_and_weights_give_the_survivors(simulate, name):
    stock, model = case(simulate, name)
    fit = model.fit(stock)
    table = fit.survivor_estimates()
    combined = np.exp((table["share"] * np.log(table["survivors"])).groupby(table["age"]).sum())
    survivors = (fit.n[-1] * np.exp(-fit.f[-1] - stock.m[-1]))[:-1]
    assert_allclose(combined, survivors, rtol=1e-8)
    assert_allclose(fit.standard_errors()["survivors"], survivors, rtol=1e-8)
    assert ("population shrinkage" in set(table["source"])) == model.population_shrinkage


def test_catchability_is_shared_above_the_plateau(simulate):
    stock, model = case(simulate, "plain")
    q = model.fit(stock).catchability().query("survey == 's0'").set_index("age")["q"]
    assert q[5] == pytest.approx(q[6]) == pytest.approx(q[7])
    assert q[4] != pytest.approx(q[5], rel=0.01)


def test_a_fleet_that_starts_above_the_plateau_lends_its_youngest_age(simulate):
    fit = Xsa(q_plateau_age=3).fit(simulate(noise=0.2, surveys=({}, {"ages": (6, 7, 8)})).stock)
    table = fit.catchability().query("survey == 's1'")
    assert fit.converged and table["fitted"].all()
    assert_allclose(table["q"], table["q"].iloc[0])
    assert fit.residuals().query("survey == 's1' and age == 6")["residual"].mean() == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(("name", "ages"), [("survey outside the taper", "1–7"), ("nothing at the plateau", "6–7")])
def test_a_series_that_is_left_out_is_named(simulate, name, ages):
    stock, model = case(simulate, name)
    assert any(f"s1 at age {ages}" in note for note in model.fit(stock).notes)


def test_a_split_is_two_surveys_and_a_dropped_year_is_a_gap(simulate, rebuild):
    stock, model = simulate(noise=0.3, surveys=({},)).stock, Xsa()
    (survey,) = stock.surveys
    halves = rebuild(stock, surveys=[survey.window(2000, 2009), altered(survey.window(2010, 2017), name="late")])
    assert_allclose(model.fit(Split(2010)(stock)).n, model.fit(halves).n, rtol=1e-7)
    index = np.where(survey.years[:, None] == 2015, 0.0, survey.index)
    gap = rebuild(stock, surveys=[Survey("gap", survey.years, survey.ages, index, timing=survey.timing)])
    assert_allclose(model.fit(WeightYear(2015)(stock)).n, model.fit(gap).n, rtol=1e-9)


def test_a_weight_of_two_is_the_survey_given_twice(simulate, rebuild):
    stock = simulate(noise=0.3).stock
    first, second = stock.surveys
    twice = rebuild(stock, surveys=[first, second, altered(second, name="again")])
    heavy = rebuild(stock, surveys=[first, altered(second, weight=2 * second.weight)])
    assert_allclose(Xsa().fit(heavy).n, Xsa().fit(twice).n, rtol=1e-7)


def test_plus_group_indices_later_years_and_totals_are_not_used(simulate):
    plain = simulate(plus=True, surveys=({"ages": range(1, 8)},)).stock
    fit = Xsa().fit(simulate(plus=True, surveys=({"last": 2018}, {"kind": "biomass"})).stock)
    assert np.array_equal(fit.n, Xsa().fit(plain).n)
    assert any("left out s1" in note for note in fit.notes)


def test_a_cohort_that_no_survey_saw_names_its_rule(simulate):
    stock = simulate(noise=0.2, surveys=({"ages": range(2, 9), "first": 2000},)).stock
    assert "year class 2016, so shrinkage alone" in Xsa().fit(stock).notes[0]
    fit = Xsa(q_plateau_age=3, f_shrinkage_se=0).fit(stock)
    assert "year class 2016. As in FLXSA it is given no survivors" in fit.notes[0]
    assert fit.f[-1, 0] == 0
    fit = Xsa(q_plateau_age=3, f_shrinkage_se=0, uninformed_cohorts="mean_f").fit(stock)
    assert "Neither a survey nor shrinkage informs year class 2016" in fit.notes[0]
    assert fit.f[-1, 0] == pytest.approx(fit.f[-6:-1, 0].mean(), rel=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_survivors_that_run_off_never_pass_as_converged(simulate, rebuild, seed):
    stock = simulate(seed=seed, surveys=({"first": 2000, "timing": 0.0},)).stock
    unfished = np.exp(-0.2 * stock.ages) * np.ones((18, 1))
    stock = rebuild(stock, m=0.2, surveys=[altered(stock.surveys[0], index=unfished)])
    fit = Xsa(q_plateau_age=1, f_shrinkage_se=0).fit(stock)
    assert not fit.converged and "shrinkage" in fit.reason
    assert fit.standard_errors().empty


def test_lone_observations_identify_nothing(simulate):
    fit = Xsa().fit(simulate(surveys=({"first": 2017},)).stock)
    assert fit.status == "not identifiable" and "enough observations" in fit.reason
    assert np.isnan(fit.n).all() and fit.residuals().empty and fit.survivor_estimates().empty


def test_strong_shrinkage_pulls_the_last_f_to_its_recent_mean(simulate):
    stock = simulate(noise=0.2, equation="baranov").stock
    fit = replace(Xsa(catch_equation="baranov"), f_shrinkage_se=0.001).fit(stock)
    assert_allclose(fit.f[-1, :-1], fit.f[-6:-1, :-1].mean(axis=0), rtol=1e-3)


@pytest.mark.parametrize(
    "settings",
    [{"min_se": 0}, {"f_shrinkage_se": -1}, {"taper_years": 1}, {"power_model_age": 7}, {"q_plateau_age": 2.5}],
)
def test_bad_settings_are_refused_by_name(simulate, settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Xsa(**settings).fit(simulate().stock)


def test_totals_alone_are_refused(simulate):
    with pytest.raises(InputError, match="Use ADAPT"):
        Xsa().fit(simulate(surveys=({"kind": "biomass"},)).stock)
