"""The 15 + 15 indices, against the paper's sums written out as loops."""

import math
from statistics import fmean

import numpy as np
import pytest
from numpy.testing import assert_allclose

from retrolib import Fit, InputError, retrospective
from retrolib.retro import indices
from retrolib.retro.measures import BIAS, RETROSPECTIVE, bias_values, retrospective_values
from retrolib.simulate import Scenario, simulate
from retrolib.stock import altered

PAPER_PR = np.array([0.1, 0.2, 0.5, 1, 1, 0.75, 0.5, 0.5, 0.5, 0.5])


def statistics(groups, stock, selectivity):
    """Each group is a list of (estimated, reference) numbers at age, one pair a year."""

    def mean(of_year):
        return fmean(fmean(of_year(*pair) for pair in group) for group in groups)

    def biomass(per_fish):
        return math.sqrt(mean(lambda n, reference: (sum(n * per_fish) / sum(reference * per_fish) - 1) ** 2))

    return {
        "ρ": mean(lambda n, reference: fmean(r - 1 for r in n / reference)),
        "σ": mean(lambda n, reference: math.sqrt(fmean((r - 1) ** 2 for r in n / reference))),
        "π": mean(lambda n, reference: math.sqrt(fmean(math.log(r) ** 2 for r in n / reference))),
        "σSSB": biomass(stock.weights[0] * stock.maturity[0]),
        "σFB": biomass(stock.weights[0] * selectivity),
    }


def by_loops(result, selectivity, truth=None, failed=()):
    n, years = result.n, len(result.years)
    peels = [p for p in range(1, result.peels + 1) if p not in failed]
    sources = {
        "1": [[(n[p, -1 - p], n[p - 1, -1 - p])] for p in peels if p - 1 not in failed],
        "2": [[(n[p, -1 - p], n[0, -1 - p])] for p in peels],
        "3": [[(n[p, y], n[0, y]) for y in range(max(years - 15, 0), years - p)] for p in peels if p < 15],
    }
    if truth:
        for source, span in (("1*", 1), ("2*", 5), ("3*", 15)):
            sources[source] = [list(zip(n[0, -span:], truth.n[-span:], strict=True))]
    return {
        name + source: value
        for source, groups in sources.items()
        for name, value in statistics(groups, result.stock, selectivity).items()
    }


def fitted_selectivity(result):
    mean = result.f[0].mean(axis=0)
    return mean / mean.max()


class FailsIn:
    def __init__(self, model, year):
        self.model, self.year = model, year

    def fit(self, stock):
        fit = self.model.fit(stock)
        return Fit(stock, fit.n, fit.f, "on a bound" if stock.last_year == self.year else "converged")


@pytest.mark.parametrize("peels", [1, 5])
def test_all_thirty_match_the_loops(peels):
    run = simulate("vazquez")
    result = retrospective(run.stock, run.analysis.model, peels)
    values = indices(result, run.truth)
    assert tuple(values) == RETROSPECTIVE + BIAS
    assert values == pytest.approx(by_loops(result, PAPER_PR, run.truth), rel=1e-10)


@pytest.mark.parametrize(("first_year", "peels"), [(1970, 5), (1970, 17), (1985, 3)])
def test_without_a_truth_the_fit_gives_the_selectivity(first_year, peels):
    run = simulate("discarding")
    result = retrospective(run.stock.window(first_year, 1994), run.analysis.model, peels)
    assert indices(result) == pytest.approx(by_loops(result, fitted_selectivity(result)), rel=1e-9)


def test_a_case_by_hand():
    # Two ages, then SSB and exploitable biomass, over two years.
    peels = np.array([[[10.0, 10, 100, 100]] * 2, [[20, 5, 130, 60], [np.nan] * 4]])
    expected = [0.25, math.sqrt((1 + 0.25) / 2), math.log(2), 0.3, 0.4]
    assert_allclose(retrospective_values(peels), np.repeat(expected, 3))
    assert_allclose(bias_values(peels[1, :1], peels[0, :1]), np.repeat(expected, 3))


def test_every_index_is_zero_without_noise():
    run = simulate(Scenario("vazquez"))
    assert_allclose(list(indices(retrospective(run.stock, run.analysis.model), run.truth).values()), 0, atol=1e-5)


def test_a_constant_error_is_all_bias_and_no_retrospective():
    run = simulate(Scenario("vazquez"))
    values = indices(retrospective(altered(run.stock, catch=run.stock.catch * 0.6), run.analysis.model), run.truth)
    assert_allclose([values[name] for name in RETROSPECTIVE], 0, atol=1e-5)
    assert_allclose([values[name] for name in BIAS], np.repeat([-0.4, 0.4, -math.log(0.6), 0.4, 0.4], 3), rtol=1e-4)


def test_a_failed_peel_is_left_out_and_the_result_is_untouched():
    run = simulate("vazquez")
    result = retrospective(run.stock, FailsIn(run.analysis.model, 2005))
    assert indices(result, run.truth) == pytest.approx(by_loops(result, PAPER_PR, run.truth, failed=[2]))
    assert np.isfinite(result.n[2, :-2]).all()


def test_a_failed_full_run_gives_no_index():
    run = simulate("vazquez")
    values = indices(retrospective(run.stock, FailsIn(run.analysis.model, 2007)), run.truth)
    assert np.isnan(list(values.values())).all()


def test_without_weights_only_the_biomass_indices_are_missing():
    run = simulate("vazquez")
    values = indices(retrospective(altered(run.stock, weights=None), run.analysis.model))
    assert [name for name, value in values.items() if math.isnan(value)] == list(RETROSPECTIVE[9:])


def test_the_oldest_age_can_be_left_out_of_the_numbers_and_stays_in_the_biomass():
    run = simulate("vazquez")
    result = retrospective(run.stock, run.analysis.model)
    every, younger = indices(result, run.truth), indices(result, run.truth, oldest_age=False)
    revisions = [result.n[p, -1 - p, :-1] / result.n[p - 1, -1 - p, :-1] - 1 for p in range(1, 6)]
    assert younger["σ1"] == pytest.approx(fmean(math.sqrt(fmean(row**2)) for row in revisions))
    assert younger["ρ1*"] == pytest.approx(fmean(result.n[0, -1, :-1] / run.truth.n[-1, :-1] - 1))
    assert [name for name in every if every[name] == younger[name]] == [n for n in every if "SSB" in n or "FB" in n]


def test_the_truth_of_other_years_is_refused():
    run = simulate("vazquez")
    with pytest.raises(InputError, match="other years or ages"):
        indices(retrospective(run.stock.peel(1), run.analysis.model), run.truth)
