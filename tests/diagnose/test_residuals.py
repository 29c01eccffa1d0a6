from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from retrolib import InputError, Xsa, retrospective
from retrolib.diagnose import hindcast, leave_one_out, residual_tests
from retrolib.diagnose.fit_text import structure_sentence
from retrolib.diagnose.residuals import runs_p_value

TESTS = ["year_effect", "age_effect", "cohort_effect", "runs"]


@pytest.mark.parametrize(("n", "positives"), [(2, 1), (7, 1), (8, 4), (9, 3)])
def test_the_runs_test_against_every_arrangement(n, positives):
    orders = [np.isin(np.arange(n), chosen) for chosen in combinations(range(n), positives)]
    runs = np.array([np.count_nonzero(np.diff(order)) for order in orders])
    assert_allclose([runs_p_value(order) for order in orders], [(runs <= own).mean() for own in runs])
    assert np.isnan(runs_p_value(np.ones(n, bool)))


def test_the_year_effect_is_a_two_way_analysis_of_variance(world):
    w = world()
    fit = w.fit(w.stock(w.survey(sd=0.3, year_sd=0.1)))
    r = fit.residuals()["residual"].to_numpy().reshape(24, 6)
    between = 6 * (r.mean(axis=1) ** 2).sum()
    expected = stats.f.sf(between / 23 / (((r**2).sum() - between) / (23 * 5)), 23, 23 * 5)
    assert residual_tests(fit)["year_effect"][0] == pytest.approx(expected)


def test_p_values_are_uniform_on_pure_noise(world):
    w = world()
    p = residual_tests(w.fit(w.stock(*(w.survey(str(i), sd=0.3) for i in range(50)))))
    assert all(stats.kstest(p[name], "uniform").pvalue > 0.01 for name in TESTS[:3])


@pytest.mark.parametrize("effect", TESTS)
def test_each_effect_is_found(world, effect):
    w = world()
    year, age = np.indices(w.n.shape)
    draws = w.rng.normal(0, 0.4, 30)
    log_q = [draws[year], 0.02 * (year - 11.5) * (age - 2.5), draws[year - age + 5], 0.5 * (year > 11)]
    tests = residual_tests(w.fit(w.stock(w.survey(q=np.exp(log_q[TESTS.index(effect)]), sd=0.1))))
    assert tests[effect][0] < 1e-4
    assert effect.split("_")[0] in structure_sentence(tests)


def test_exact_and_failed_fits_have_no_p_values(world, sound, own):
    for fit in (world().fit(world().stock()), own(lambda _: True).fit(sound)):
        assert residual_tests(fit)[TESTS].isna().all(axis=None)
        assert structure_sentence(residual_tests(fit)) == ""


def test_leaving_out_the_faulty_survey_removes_the_pattern(world, adapt):
    w = world()
    faulty = w.survey("B", q=w.step(2))
    results = leave_one_out(w.stock(w.survey(), faulty), adapt)
    assert results["B"].rho["ssb"] == pytest.approx(0, abs=1e-6)
    assert results["A"].rho == retrospective(w.stock(faulty), adapt).rho
    assert leave_one_out(w.stock(), adapt) == {}


def test_only_a_survey_that_is_needed_is_skipped(world):
    w = world()
    stock = w.stock(w.survey(), w.survey("B", kind="biomass"))
    assert list(leave_one_out(stock, Xsa())) == ["B"]
    with pytest.raises(InputError, match="peels"):
        leave_one_out(stock, Xsa(), 40)


def test_mase_by_plain_loops(sound, adapt):
    index, errors, naive = np.log(sound.surveys[1].index), [], []
    for peel in (1, 2, 3):
        fit, row = adapt.fit(sound.peel(peel)), 18 - peel
        z = fit.f + 0.2
        for age in range(1, 6):
            log_q = np.mean(index[:row, age] - np.log(fit.n[6:, age]) + z[6:, age] / 2)
            predicted = log_q + np.log(fit.n[-1, age - 1]) - z[-1, age - 1] - z[-1, age] / 2
            errors.append(abs(index[row, age] - predicted))
            naive.append(abs(index[row, age] - index[row - 1, age]))
    found = hindcast(sound, adapt, 3).iloc[1]
    assert (found["predictions"], found["mase"]) == (15, pytest.approx(np.mean(errors) / np.mean(naive)))


def test_an_index_with_no_ages_is_predicted_with_usual_recruits(world):
    w = world()
    found = hindcast(w.stock(w.survey(kind="biomass")), w, 1).iloc[0]
    predicted = w.n[23, 1:] @ w.weights[1:] + stats.gmean(w.n[13:21, 0]) * w.weights[0]
    assert found["predictions"] == 1
    assert found["error"] == pytest.approx(abs(np.log(predicted / (w.n[23] @ w.weights))))


def test_a_failed_peel_predicts_nothing(sound, own):
    assert hindcast(sound, own(lambda stock: stock.last_year == 2019), 3)["predictions"].tolist() == [10, 10]
