"""Misread ages and the age–length key."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from retrolib.simulate import Change, Scenario, simulate
from retrolib.simulate._ageing import _length_at_age, aged

NUMBERS = np.array([900.0, 700, 400, 300, 100, 50])


def read(years, misread, otoliths):
    numbers = np.tile(NUMBERS, (years, 1))
    return aged(numbers, np.full(numbers.shape, misread), np.full(years, otoliths), np.random.default_rng(1))


def catch_error(*changes):
    """By year, the mean squared error of the catch at age, on a stock that is the same in every year."""
    runs = [simulate(Scenario("mohn", changes), seed) for seed in range(40)]
    return np.mean([(run.stock.catch - run.truth.catch) ** 2 for run in runs], axis=(0, 2))


def test_misreading_by_hand():
    numbers, share = np.array([[100.0, 0, 200, 40]]), np.full((1, 4), 0.2)
    assert_allclose(aged(numbers, share, np.zeros(1, int), np.random.default_rng(1)), [[90, 30, 164, 56]])


def test_lengths_follow_von_bertalanffy_at_mid_year():
    means = [120 * (1 - math.exp(-0.12 * (age + 0.5 + 0.5))) for age in range(1, 7)]
    edges = [-math.inf, *np.arange(0.8 * means[0], 1.2 * means[-1], 3), math.inf]
    expected = [np.diff(stats.norm.cdf(edges, mean, 0.08 * mean)) for mean in means]
    assert_allclose(_length_at_age(6).T, expected, atol=1e-12)


def test_a_key_keeps_the_total_and_has_no_bias_of_its_own():
    sampled = read(2000, 0.1, 5)
    assert_allclose(sampled.sum(axis=1), NUMBERS.sum())
    assert_allclose(sampled.mean(axis=0), read(1, 0.1, 0)[0], rtol=0.02)


@pytest.mark.parametrize("otoliths", [5, 50])
def test_a_key_has_the_variance_of_a_stratified_sample(otoliths):
    variance = np.zeros(6)
    for length_class in _length_at_age(6) * NUMBERS:
        share = length_class / length_class.sum()
        variance += length_class.sum() ** 2 * share * (1 - share) / otoliths
    assert_allclose(read(3000, 0.0, otoliths).var(axis=0), variance, rtol=0.1)


def test_ageing_error_reaches_catch_and_surveys_from_its_onset():
    run, plain = (simulate(Scenario("vazquez", changes)).stock for changes in ([Change("ageing", 2000, 0.2)], []))
    for after, before in ((run.catch, plain.catch), (run.surveys[0].index, plain.surveys[0].index)):
        blurred = 0.1 * before[-8:, :-2] + 0.8 * before[-8:, 1:-1] + 0.1 * before[-8:, 2:]
        assert_allclose(after[:-8], before[:-8])
        assert_allclose(after[-8:, 1:-1], blurred)


def test_a_later_sample_size_replaces_an_earlier_one_in_any_order():
    error = catch_error(Change("otoliths", 1985, 100), Change("otoliths", 1975, 10))
    assert not error[:5].any()
    assert error[5:15].mean() / error[15:].mean() == pytest.approx(10, rel=0.2)


def test_a_ramp_of_otoliths_ramps_the_sampling_variance():
    ramp, step = (catch_error(Change("otoliths", 1970, 10, shape)) for shape in ("ramp", "step"))
    assert ramp[:10].mean() / step.mean() == pytest.approx(5.5 / 25, rel=0.2)
    assert ramp[15:].mean() / step.mean() == pytest.approx(20.5 / 25, rel=0.2)
