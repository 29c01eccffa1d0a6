"""Stocks simulated from a fit."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from retrolib import Adapt, Fit, InputError, Stock, Survey, Xsa, retrospective
from retrolib.grid import tuning
from retrolib.simulate import simulate
from retrolib.simulate.replica import Replica
from retrolib.stock import altered


def awkward_stock(plus_group=False):
    """Gaps, a split, a season, a survey that stopped, one a year ahead and an index of biomass."""
    run = simulate("missing-catch")
    stock, n = run.stock, run.truth.n
    years, index = stock.years, stock.surveys[0].index.copy()
    index[20], index[30, 2] = np.nan, np.nan
    surveys = [
        Survey("autumn", years, stock.ages, index, timing=(0.6, 0.9), splits=[2005]),
        Survey("stopped", years[4:30:2], [2, 4, 5], n[4:30:2, [1, 3, 4]]),
        Survey("spring", years[25:] + 1, [2, 3, 4], n[25:, :3]),
        Survey("biomass", years[10:], [3, 4, 5], n[10:, 2:5].sum(axis=1), kind="biomass", timing=0.5),
    ]
    tables = {key: getattr(stock, key) for key in ("years", "ages", "catch", "m", "weights", "maturity")}
    return Stock(**tables, surveys=surveys, plus_group=plus_group)


def replica_of(stock, model):
    return Replica.of(model.fit(stock), model)


@pytest.mark.parametrize("catch_equation", ["pope", "baranov"])
@pytest.mark.parametrize("plus", [None, "linked", "unlinked"])
@pytest.mark.parametrize("next_year", [False, True])
def test_no_noise_gives_back_the_fit(catch_equation, plus, next_year):
    stock = awkward_stock(plus is not None)
    model = Adapt(catch_equation=catch_equation, plus_group_method=plus or "linked", use_next_year_survey=next_year)
    fit = model.fit(stock)
    run = Replica.of(fit, model).simulate(1)
    result = retrospective(run.stock, model, 3)
    assert_allclose(run.truth.n, fit.n, rtol=1e-8)
    assert_allclose(run.stock.catch, stock.catch, rtol=1e-8)
    assert_allclose(result.n[0], fit.n, rtol=1e-5)
    assert result.full.sum_of_squares == pytest.approx(0, abs=1e-9)
    assert result.rho["ssb"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("plus_group", [False, True])
def test_the_truth_of_an_xsa_replica_is_its_fit(plus_group):
    stock, model = awkward_stock(plus_group), Xsa(q_plateau_age=4, f_shrinkage_ages=2)
    assert_allclose(replica_of(stock, model).simulate(1).truth.n, model.fit(stock).n, rtol=1e-8)


def test_gaps_stay_gaps_and_the_kept_grid_is_that_of_the_new_surveys():
    stock = awkward_stock()
    replica = replace(replica_of(stock, Adapt(use_next_year_survey=True)), survey_cv=0.3, catch_cv=0.2, f_cv=0.2)
    sample = replica.simulate(1).stock
    for new, old in zip(sample.surveys, stock.surveys, strict=True):
        assert (new.name, new.timing, new.splits, new.kind) == (old.name, old.timing, old.splits, old.kind)
        assert_array_equal(new.years, old.years)
        assert_array_equal(np.isnan(new.index), np.isnan(old.index))
    for kept, rebuilt in zip(
        tuning(sample),
        tuning(
            altered(
                sample,
            )
        ),
        strict=True,
    ):
        assert_allclose(kept, rebuilt)
    assert_array_equal(stock.catch, awkward_stock().catch)


@pytest.mark.parametrize("name", ["survey_cv", "catch_cv", "f_cv"])
def test_noise_has_a_mean_of_one(name):
    def table(run):
        return {"survey_cv": run.stock.surveys[0].index, "catch_cv": run.stock.catch, "f_cv": run.truth.f}[name]

    exact = replica_of(simulate("missing-catch").stock, Adapt())
    noisy = replace(exact, **{name: 0.4})
    factors = np.array([table(noisy.simulate(seed)) for seed in range(60)]) / table(exact.simulate(0))
    assert factors.mean() == pytest.approx(1, abs=0.01)
    assert factors.std() == pytest.approx(0.4, rel=0.04)
    assert_array_equal(table(noisy.simulate(3)), table(noisy.simulate(3)))


def test_scattered_f_kills_the_fish_that_it_should():
    truth = replace(replica_of(awkward_stock(True), Adapt()), f_cv=0.5).simulate(1).truth
    alive = (truth.n * np.exp(-truth.f - truth.m))[:-1]
    assert_allclose(truth.n[1:, 1:-1], alive[:, :-2])
    assert_allclose(truth.n[1:, -1], alive[:, -2] + alive[:, -1])


def test_a_failed_fit_is_refused():
    stock = awkward_stock()
    nothing = np.full(stock.catch.shape, np.nan)
    with pytest.raises(InputError, match="not converged"):
        Replica.of(Fit(stock, nothing, nothing, "not converged"), Adapt())
