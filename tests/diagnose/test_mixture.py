"""The weighted catch's mixture, against quantiles that are known."""

import numpy as np
import pytest

from retrolib.diagnose._weighted import mixture


def test_one_reading_gives_a_lognormals_quantiles():
    assert mixture(np.array([100.0]), np.ones(1), 0.3)[:3] == pytest.approx(100 * np.exp([-0.384465, 0, 0.384465]))


def test_a_reading_that_ran_away_does_not_hide_the_rest():
    assert mixture(np.array([100.0, 1e30]), np.array([0.999, 0.001]), 0.3).median == pytest.approx(100, rel=1e-3)


def test_the_catch_is_0_where_most_of_the_weight_says_so():
    found = mixture(np.array([0.0, 100.0]), np.array([0.8, 0.2]), 0.3)
    assert found[:3] == pytest.approx((0, 0, 100))
