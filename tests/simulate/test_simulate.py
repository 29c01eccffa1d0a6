"""The base stocks and their noise, against plain loops and the stated distributions."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from retrolib import InputError, retrospective
from retrolib.simulate import SCENARIOS, Change, Scenario, simulate
from retrolib.simulate.bases import BASE_NAMES, base_stock
from retrolib.simulate.population import _truncated_normal, project, simulate_on

PAPER_PR = [0.1, 0.2, 0.5, 1, 1, 0.75, 0.5, 0.5, 0.5, 0.5]
PAPER_Q = {
    "mohn": [[0.02, 0.06, 0.08, 0.1, 0.1, 0.1, 0.1]],
    "vazquez": [
        [0.04, 0.1, 0.2, 0.2, 0.2, 0.1, 0.05, 0.02, 0.02, 0.02],
        [0.25, 0.2, 0.15, 0.15, 0.1, 0.05, 0.02, 0.02, 0.01, 0.01],
    ],
    "mandado": [
        [0.04, 0.1, 0.17, 0.19, 0.18, 0.12, 0.05, 0.03, 0.02, 0.02],
        [0.19, 0.16, 0.12, 0.09, 0.07, 0.05, 0.04, 0.03, 0.02, 0.02],
    ],
    "cod-like": [[0.03, 0.07, 0.1, 0.1, 0.1, 0.1, 0.1]],
}


def truths(scenario, count):
    return [simulate(scenario, seed).truth for seed in range(count)]


@pytest.mark.parametrize("base", BASE_NAMES)
def test_fish_die_and_are_caught_by_the_stated_equations(base):
    onset = base_stock(base).years[0] + 12
    run = simulate(Scenario(base, (Change("m", onset, 0.3, "ramp", (1, 0.2)),), pr_sd=0.2), 3)
    n, f, m = run.truth.n, run.truth.f, run.truth.m
    for year, age in np.ndindex(n.shape):
        z = f[year, age] + m[year, age]
        caught = n[year, age] * f[year, age] / z * (1 - math.exp(-z))
        assert run.stock.catch[year, age] == run.truth.catch[year, age] == pytest.approx(caught, rel=1e-12)
        if year + 1 < n.shape[0] and age + 1 < n.shape[1]:
            assert n[year + 1, age + 1] == pytest.approx(n[year, age] * math.exp(-z), rel=1e-12)
    for survey, q in zip(run.stock.surveys, PAPER_Q[base], strict=True):
        assert_allclose(survey.index, n[-len(survey.years) :] * q)
    assert (run.stock.m == 0.2).all()


def test_a_plus_group_keeps_its_own_survivors():
    n = project(np.array([8.0, 16, 32]), np.array([8.0, 4, 2]), np.full((3, 3), math.log(2)), plus_group=True)
    assert_allclose(n, [[8, 4, 2], [16, 4, 3], [32, 8, 3.5]])


def test_mohns_stock_is_stable():
    run = simulate("mohn")
    assert (run.stock.years[0], run.stock.last_year, run.analysis.peels) == (1970, 1994, 14)
    assert_allclose(run.truth.series("biomass"), 3500)
    assert_allclose(run.truth.series("fbar"), 0.56)
    assert_allclose(run.truth.f / 0.6, [[0.05, 0.15, 0.5, 0.8, 1, 1, 1]] * 25)
    assert run.stock.surveys[0].weight[0].tolist() == [0, 1, 1, 1, 1, 0, 0]


@pytest.mark.parametrize(("base", "most"), [("vazquez", 0.7), ("mandado", 0.5)])
def test_the_monte_carlo_stocks_draw_f_and_recruits_uniformly(base, most):
    stock, drawn = simulate(Scenario(base)).stock, truths(Scenario(base), 60)
    assert [*stock.years[[0, -1]], *stock.ages[[0, -1]]] == [1975, 2007, 4, 13]
    assert all(survey.years.tolist() == list(range(1990, 2008)) for survey in stock.surveys)
    assert stock.ages[stock.maturity[0] == 1].tolist() == [10, 11, 12, 13]
    assert_allclose(drawn[0].f, drawn[0].f[:, 3:4] * PAPER_PR)
    full = np.concatenate([truth.f[:, 3] for truth in drawn])
    born = np.concatenate([truth.n[3:, 0] * math.exp(3 * 0.2) for truth in drawn])  # unfished until age 4
    first_year = np.concatenate([truth.n[0] / 0.6 ** np.arange(3, 13) for truth in drawn])
    assert stats.kstest(full, stats.uniform(0.2, most - 0.2).cdf).pvalue > 0.01
    assert stats.kstest(born, stats.uniform(0, 10_000).cdf).pvalue > 0.01
    assert stats.kstest(first_year, stats.uniform(0, 10_000).cdf).pvalue > 0.01


def test_the_cod_like_stock_varies_as_stated():
    drawn = truths(Scenario("cod-like"), 250)
    full, recruits = np.array([t.f[:, -1] for t in drawn]), np.array([t.n[:, 0] for t in drawn])
    assert full.mean() == pytest.approx(0.5, rel=0.005)
    assert np.log(full).std() == pytest.approx(0.15, rel=0.03)
    assert recruits.mean() == pytest.approx(100_000, rel=0.02)
    assert np.log(recruits).std() == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize("scenario", [*map(Scenario, BASE_NAMES), Scenario("cod-like", ages=15)])
def test_exact_data_and_the_exact_catch_equation_give_back_the_truth(scenario):
    run = simulate(scenario, 2)
    result = retrospective(run.stock, replace(run.analysis.model, catch_equation="baranov"), run.analysis.peels)
    assert_allclose(result.n[0], run.truth.n, rtol=1e-5)
    assert_allclose(result.values("ssb")[0], run.truth.series("ssb"), rtol=1e-5)
    assert result.rho["ssb"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("name", ["survey_cv", "catch_cv", "year_effect_cv", "total_catch_cv"])
def test_noise_has_a_mean_of_one_and_the_stated_cv(name):
    runs = [simulate(Scenario("mohn", **{name: 0.5}), seed) for seed in range(400)]
    catch = np.array([run.stock.catch / run.truth.catch for run in runs])
    survey = np.array([run.stock.surveys[0].index / run.truth.n / PAPER_Q["mohn"] for run in runs])
    noisy, exact = (catch, survey) if "catch" in name else (survey, catch)
    assert_allclose(exact, 1)
    assert noisy.mean() == pytest.approx(1, abs=0.015)
    assert noisy.std() == pytest.approx(0.5, rel=0.04)
    between_ages = np.corrcoef(noisy[..., 0].ravel(), noisy[..., 1].ravel())[0, 1]
    assert between_ages == pytest.approx(1 if name in ("year_effect_cv", "total_catch_cv") else 0, abs=0.04)


def test_a_catch_sample_keeps_the_total_and_counts_whole_fish():
    runs = [simulate(Scenario("mohn", catch_sample=200), seed) for seed in range(100)]
    true = runs[0].truth.catch[0]
    fish = np.concatenate([run.stock.catch for run in runs]) / true.sum() * 200
    share = true / true.sum()
    assert_allclose(fish, fish.round(), atol=1e-8)
    assert_allclose(fish.sum(axis=1), 200)
    assert_allclose(fish.mean(axis=0), 200 * share, rtol=0.03)
    assert_allclose(fish.var(axis=0), 200 * share * (1 - share), rtol=0.1)


@pytest.mark.parametrize("sd", [0.0001, 0.2, 1.0])
@pytest.mark.parametrize("mean", [0, 0.1, 1, 2])
def test_partial_recruitment_is_a_truncated_normal(mean, sd):
    uniform = np.linspace(0.001, 0.999, 50)
    expected = stats.truncnorm.ppf(uniform, (0.0001 - mean) / sd, (2 - mean) / sd, mean, sd)
    assert_allclose(_truncated_normal(uniform, np.array([mean]), sd), expected, rtol=1e-8)


@pytest.mark.parametrize("sd", [1e-5, 1e-9, 5e-324])
def test_a_tiny_pr_sd_is_almost_none(sd):
    scattered, plain = (simulate(Scenario("vazquez", pr_sd=value)).truth for value in (sd, 0))
    assert_allclose(scattered.n, plain.n, rtol=1e-3)


def test_a_slider_changes_one_thing():
    quiet = Scenario("vazquez", survey_cv=0.2, pr_sd=0.1)
    before = simulate(quiet, 5)
    after = simulate(replace(quiet, catch_cv=0.4, catch_sample=50, changes=(Change("q", 2000, 2, survey=2),)), 5)
    assert_array_equal(after.truth.n, before.truth.n)
    assert_array_equal(after.stock.surveys[0].index, before.stock.surveys[0].index)


def test_a_seed_decides_the_stock():
    first, other, again = (simulate("ageing-error", seed).stock for seed in (7, 8, 7))
    assert_array_equal(first.catch, again.catch)
    assert_array_equal(first.surveys[1].index, again.surveys[1].index)
    assert not np.allclose(first.catch, other.catch)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("missing-catch", [42320.61199, 4605.759499, 4313.022234]),
        ("chance", [42320.61199, 8958.785466, 4289.152124]),
        ("vazquez", [1684.927457, 127.3983434, 225.5070062]),
        ("ageing-error", [1851.435385, 170.0637716, 204.333259]),
        ("q-leap", [1851.435385, 138.4732328, 283.6242756]),
    ],
)
def test_a_shared_link_gives_the_same_stock_in_every_release(name, values):
    run = simulate(name, 7)
    drawn = [run.truth.n[-1, 2], run.stock.catch[-1, 2], run.stock.surveys[-1].index[-1, 2]]
    assert drawn == pytest.approx(values, rel=1e-8)


def test_a_simulated_stock_is_as_frozen_as_any_other():
    stock = simulate("vazquez").stock
    for table in (stock.catch, stock.surveys[0].index):
        assert table.flags.c_contiguous
        assert not table.flags.writeable


def test_a_survey_later_in_the_year_sees_fewer_fish():
    run = simulate_on(replace(base_stock("mohn"), survey_timing=(0.5,)), SCENARIOS["mohn"], 1)
    alive = run.truth.n * np.exp(-(run.truth.f + 0.2) / 2)
    assert_allclose(run.stock.surveys[0].index, alive * PAPER_Q["mohn"])


def test_the_truth_gives_its_series_and_tables():
    run = simulate("vazquez")
    weights = np.array([0.3, 0.4, 0.6, 0.8, 1.1, 1.5, 1.9, 2.6, 3.1, 3.9])
    tables = run.truth.tables()
    assert_allclose(run.truth.series("exploitable"), run.truth.n @ (weights * PAPER_PR))
    assert_allclose(tables["summary"]["ssb"], run.truth.n[:, 6:] @ weights[6:])
    assert tables["f"].set_index("year").loc[1980, 7] == run.truth.f[5, 3]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: simulate("discardng"), "Did you mean 'discarding'"),
        (lambda: simulate(None), "Give a Scenario"),
        (lambda: simulate("mohn", -1), "seed"),
        (lambda: simulate("mohn", 1.5), "seed"),
        (lambda: Scenario("haddock"), "no base stock"),
        (lambda: Scenario("cod-like", ages=0), "7 to 15"),
        (lambda: Scenario("cod-like", ages=5), "7 to 15"),
        (lambda: Scenario("mohn", ages=7), "Only the cod-like"),
        (lambda: Scenario("mohn", survey_cv=math.nan), "survey_cv"),
        (lambda: Scenario("mohn", catch_sample=-1), "catch_sample"),
        (lambda: Scenario("mohn", (Change("m", 1995, 0.1),)), "1970 to 1994"),
        (lambda: Scenario("mohn", (Change("q", 1980, 2, survey=2),)), "surveys run from 1 to 1"),
        (lambda: Scenario("mohn", (Change("q", 1980, 2),) * 9), "at most 8"),
        (lambda: Change("growth", 1980, 1), "change.kind"),
        (lambda: Change("catch", 1980, 0), "from 0.1 to 2"),
        (lambda: Change("catch", 1980, 0.5, survey=1), "one survey"),
        (lambda: Change("catch", 1980, 0.5, profile=(2, 1)), "shares from 0 to 1"),
        (lambda: Change("pr", 1980, 0.5, profile=(0, 1)), "age profile"),
    ],
)
def test_bad_input_is_refused_by_name(build, words):
    with pytest.raises(InputError, match=words):
        build()


def test_year_effects_linger_as_asked():
    scenario = Scenario("cod-like", year_effect_cv=0.4, year_effect_autocorrelation=0.6)
    draws = [simulate(scenario, seed) for seed in range(150)]
    effects = np.array([np.log(each.stock.surveys[0].index / each.truth.n)[:, 0] for each in draws])
    effects -= effects.mean()
    assert effects.var() == pytest.approx(np.log(1.16), rel=0.08)
    assert (effects[:, 1:] * effects[:, :-1]).mean() / effects.var() == pytest.approx(0.6, abs=0.04)


def test_survival_is_noisy_and_selectivity_walks_with_the_other_draws_unchanged():
    plain = simulate(Scenario("cod-like"), 3).truth
    noisy = simulate(Scenario("cod-like", survival_cv=0.2, selectivity_drift=0.1), 3).truth
    survival = np.log(noisy.n[1:, 1:] / noisy.n[:-1, :-1]) + (noisy.f + noisy.m)[:-1, :-1]
    assert survival.std() == pytest.approx(0.2, rel=0.15)
    assert np.diff(np.log(noisy.f / plain.f), axis=0).std() == pytest.approx(0.1 * np.sqrt(6 / 7), rel=0.15)
    assert (noisy.n[:, 0] == plain.n[:, 0]).all()
