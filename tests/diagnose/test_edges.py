from dataclasses import dataclass

import numpy as np
import pytest

from retrolib import Adapt, Fit, InputError, Step, retrospective
from retrolib.diagnose import bootstrap, catch_advice, chance_test, converged_errors, run_chances
from retrolib.diagnose.search import QUICK, find_cause
from retrolib.simulate import simulate
from retrolib.studies import own_stock_study


@dataclass
class Wrapped:
    """A user's model: ADAPT on the data after `change`, with its numbers in a Fit of the class `kind`."""

    kind: type = Fit
    change: Step | None = None

    def fit(self, stock):
        fit = Adapt().fit(self.change(stock) if self.change else stock)
        return self.kind(fit.stock, fit.n, fit.f, fit.status, fit.reason)


@pytest.fixture(scope="module")
def stock():
    return simulate("missing-catch").stock


@pytest.mark.parametrize("step", [Step("m", 2010, 2), Step("catch", 2012, 2), Step("survey", 2012, 0.5)], ids=str)
def test_a_model_that_adjusts_its_data_does_not_adjust_the_simulated_stocks_twice(stock, step):
    inside, outside = retrospective(stock, Wrapped(change=step), 2), retrospective(step(stock), Wrapped(), 2)
    tests = [chance_test(result, samples=39) for result in (inside, outside)]
    assert tests[0].null() == pytest.approx(tests[1].null(), abs=1e-5)
    samples = [bootstrap(result, samples=20) for result in (inside, outside)]
    assert samples[0].interval("ssb") == pytest.approx(samples[1].interval("ssb"), rel=1e-5)
    assert samples[0].rho["ssb"] == pytest.approx(samples[1].rho["ssb"], abs=1e-5)


@pytest.mark.parametrize("step", [Step("m", 2010, 2), Step("catch", 2012, 2), Step("survey", 2012, 0.5)], ids=str)
def test_nor_does_it_in_a_study_of_its_own_stock(stock, step):
    inside, outside = retrospective(stock, Wrapped(change=step), 2), retrospective(step(stock), Wrapped(), 2)
    refits = [result.model.fit(own_stock_study(result, 5).simulate(0).stock) for result in (inside, outside)]
    assert refits[0].n == pytest.approx(refits[1].n, rel=1e-5)


def test_nor_does_it_in_the_chance_of_a_run(stock):
    step, stock = Step("m", 2010, 2), stock.window(2001, 2020)
    inside, outside = converged_errors(stock, Wrapped(change=step)), converged_errors(step(stock), Wrapped())
    assert run_chances(inside, samples=9).equals(run_chances(outside, samples=9))


def test_a_fits_own_residuals_may_use_its_mean_square(stock):
    class Standardised(Fit):
        def residuals(self):
            table = super().residuals()
            return table.assign(residual=table["residual"] / np.sqrt(self.mean_square))

    fit = Wrapped(Standardised).fit(stock)
    assert fit.survey_fit.used.any()
    assert fit.mean_square == pytest.approx(1)


def test_a_trial_with_no_likelihood_is_not_the_best_fit(stock):
    class Fragile(Fit):
        @property
        def log_likelihood(self):
            return np.nan if self.stock.catch[-1].sum() > 8 * stock.catch[-1].sum() else -10 * self.sum_of_squares

    step = find_cause(stock, Wrapped(Fragile), "catch", effort=QUICK).step
    assert abs(step.onset - 2012) <= 1 and step.factor == pytest.approx(2, rel=0.2)


def test_a_models_own_interval_may_be_a_pair_and_is_asked_for_exactly_90_per_cent(stock):
    class Paired(Fit):
        def interval(self, quantity, level=0.9):
            reach = {0.9: 2}[level]
            return self.series(quantity) / reach, self.series(quantity) * reach

    table = bootstrap(retrospective(stock, Wrapped(Paired), 1), samples=20).table()
    assert table["high"].tolist() == pytest.approx((2 * table["estimate"]).tolist())


def test_with_no_test_the_advice_takes_the_limits_for_the_species():
    analysis = simulate("chance", 84).analysis
    result = retrospective(analysis.stock, analysis.model)
    assert 0.2 < result.rho["ssb"] < 0.3

    long_lived, short_lived = catch_advice(result), catch_advice(result, short_lived=True)
    assert long_lived.suggested < long_lived.base
    assert short_lived.suggested == short_lived.base and not short_lived.significant
    assert "within the Hurtado-Ferro limits" in short_lived.why_unadjusted


def test_advice_refuses_the_parts_of_another_stock(stock):
    result, earlier = retrospective(stock, Adapt()), retrospective(stock.peel(1), Adapt())
    with pytest.raises(InputError, match="reported stock"):
        catch_advice(result, reported=earlier.stock)
    with pytest.raises(InputError, match="test against chance"):
        catch_advice(result, chance=chance_test(earlier, samples=39))
    assert catch_advice(result, reported=stock.window(2000, 2020)).base == catch_advice(result).base
