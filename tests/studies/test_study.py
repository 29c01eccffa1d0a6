from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from retrolib import Adapt, InputError, retrospective
from retrolib.retro import bias_sign_matrix, indices, sign_matrix
from retrolib.simulate import Change, Scenario, simulate
from retrolib.studies import Level, Study, mandado_study, own_stock_study, run_study, vary, vazquez_study
from retrolib.studies._study import FAILED, ON_BOUND
from retrolib.studies.results import Results, slopes, untrimmed


def check_cases_alone(results, cases):
    study, table, outcomes = results.study, results.table().set_index(["case", "formulation"]), set()
    for case in cases:
        simulation = study.simulate(case)
        for name, model in study.models.items():
            result, row = retrospective(simulation.stock, model, study.peels), table.loc[case, name]
            outcomes.add(row["outcome"])
            assert (row["outcome"] == "converged") == result.converged.all()
            if row["outcome"] == "failed":
                assert row[list(results.names)].isna().all()
                continue
            observed = results.observed(result)
            of_numbers = [name for name in observed if "FB" not in name]  # σFB takes its selectivity from the fit
            assert_allclose(row[of_numbers].to_numpy(float), [observed[name] for name in of_numbers], rtol=1e-9)
            result.converged[:] = True  # a study keeps a fit on a bound, which `indices` would leave out
            expected = indices(result, simulation.truth, oldest_age=study.oldest_age)
            for matrix in (sign_matrix(result), bias_sign_matrix(result, simulation.truth)) * study.aggregation:
                expected |= matrix.table(samples=1).set_index("index")["published"].to_dict()
            assert_allclose(row[list(expected)].to_numpy(float), list(expected.values()), rtol=1e-9, atol=1e-12)
    return outcomes


def test_any_case_rebuilt_alone_gives_the_same_indices(results):
    assert check_cases_alone(results, [0, 49, 50, 109]) == {"converged"}


@pytest.mark.parametrize("oldest_age", [True, False])
@pytest.mark.parametrize("preset", [vazquez_study, mandado_study])
def test_so_does_any_case_of_the_papers(preset, oldest_age):
    results = run_study(replace(preset(25), oldest_age=oldest_age))
    assert check_cases_alone(results, range(0, 25, 2)) >= {"converged", "on a bound"}


def test_bases_can_be_mixed_and_peels_can_be_many():
    levels = [Level(base, 0, Scenario(base, survey_cv=0.1)) for base in ("mohn", "cod-like")]
    assert "converged" in check_cases_alone(run_study(Study("Mixed", levels, {"A": Adapt()}, 4, peels=16)), range(4))


def test_a_study_of_ones_own_stock():
    analysis = simulate("cod-like").analysis
    results = run_study(own_stock_study(retrospective(analysis.stock, analysis.model), 30, levels=(0, 0.1, 0.3)))
    assert check_cases_alone(results, [1, 4]) == {"converged"}
    for index in ("σ1", "σ3*"):
        none, some, much = results.means(index)["mean"]
        assert none < 1e-5 < some < much


def test_a_model_that_gives_up_fails_only_that_case(study):
    class Fussy:
        def fit(self, stock):
            if stock.catch[0, 0] == study.simulate(2).stock.catch[0, 0]:
                raise RuntimeError("no")
            return Adapt().fit(stock)

    table = run_study(replace(study, models={"Fussy": Fussy()}, cases=4)).table()
    assert table["outcome"].tolist() == ["converged", "converged", "failed", "converged"]
    assert table["σ1"].isna().tolist() == [False, False, True, False]


def test_vary_changes_one_thing():
    scenario = Scenario("cod-like", (Change("m", 2010, 0.1), Change("q", 2012, 2)))
    assert vary(scenario, "onset 2", [2000])[0].scenario.changes == (scenario.changes[0], Change("q", 2000, 2))
    assert vary(scenario, "noise", [0.3])[0].scenario == replace(scenario, survey_cv=0.3, catch_cv=0.3, pr_sd=0.3)
    for parameter in ("size 3", "base", "colour"):
        with pytest.raises(InputError, match="has no"):
            vary(scenario, parameter, [1])


@pytest.mark.parametrize("change", [{"cases": 2}, {"seed": -1}, {"peels": 0}, {"peels": 38}, {"models": {}}])
def test_an_impossible_study_is_refused(study, change):
    with pytest.raises(InputError, match="study"):
        replace(study, **change)


def test_trimming_against_scipy():
    values = np.random.default_rng(1).lognormal(0, 1.5, 3000)
    kept = untrimmed(np.append(values, [np.nan, np.inf]))
    assert not kept[-2:].any()
    assert values[kept[:-2]].tolist() == stats.sigmaclip(values, 5, 5).clipped.tolist()
    assert untrimmed(np.full(30, 0.1)).all()


def test_slopes_against_numpy_and_their_intervals_against_the_truth():
    rng, held = np.random.default_rng(1), []
    for _ in range(300):
        bias, ratio = rng.uniform(0.1, 1, 2000), rng.lognormal(0, 1, 2000)
        found = slopes(ratio * bias, bias)
        held.append((found.a_low < np.exp(stats.norm.ppf(0.99)) < found.a_high, found.b_low < 1 < found.b_high))
    assert_allclose([found.a, found.b], np.percentile(ratio, [99, 50]))
    assert_allclose(np.mean(held, axis=0), 0.95, atol=0.035)
    assert_allclose(found.limits(0.2), [0.2 * found.b, 0.2 * found.a])
    assert_allclose(found.bias(-0.3), [0.3 / found.a, 0.3 / found.b])
    assert np.isnan(slopes(ratio[:19], bias[:19])).all()


def test_means_and_pairs_against_the_table(results):
    table = results.table().query("formulation == 'XSA'")
    means = results.means("ρ2").query("formulation == 'XSA'")
    assert_allclose(means[["mean", "error", "cases"]], table.groupby("level")["ρ2"].agg(["mean", "sem", "size"]))
    pairs = results.pairs("XSA")
    assert len(pairs) == 225 and pairs["quotient"].is_monotonic_increasing
    row = pairs.query("retrospective == 'ρ2' and bias == 'π3*'").iloc[0]
    assert_allclose([row["a"], row["b"]], np.percentile(table["ρ2"].abs() / table["π3*"], [99, 50]))


def test_failed_bounded_and_trimmed_cases_are_counted(results):
    values = results._values.copy()
    values[0, 1, -1], values[1, 1, -1], values[2, 1, :-1] = FAILED, ON_BOUND, 1e6
    changed = Results(results.study, results.cases, values)
    assert changed.counts().iloc[1].tolist() == ["XSA", 110, 1, 1]
    scatter = changed.scatter("XSA", "π1", "π3*")
    assert (scatter.cases[:2].tolist(), scatter.trimmed) == ([1, 3], 1)
    assert replace(changed, with_bounds=False).scatter("XSA", "π1", "π3*").cases[0] == 3


@pytest.mark.parametrize("peels", [2, 8])
def test_an_observed_index_is_over_the_studys_peels(peels):
    results, analysis = run_study(vazquez_study(25)), simulate("missing-catch").analysis
    given, alike = (retrospective(analysis.stock, analysis.model, n) for n in (peels, results.study.peels))
    assert results.observed(given) == indices(alike) != indices(given)
