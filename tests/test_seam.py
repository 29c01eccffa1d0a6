"""A model of the user's own, written with public names alone, is used by every part of the diagnosis."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest
from numpy.testing import assert_allclose

from retrolib import Adapt, Analysis, Fit, InputError, Step, Traits, diagnose, plots, retrospective
from retrolib.report import report
from retrolib.simulate import Change, Scenario, simulate

CALLS = Counter()
NOISE = 0.2


@pytest.fixture(scope="module")
def stock():
    changed = Scenario("cod-like", (Change("q", 2013, 2.2),), survey_cv=NOISE, catch_cv=0.1)
    return simulate(changed).stock.window(2001, 2020)


class Louder(Fit):
    """Its residuals are three times a VPA's, and it offers nothing else."""

    def residuals(self):
        table = super().residuals()
        return table[["survey", "year", "age"]].assign(residual=3 * table["residual"])


class Shifted(Fit):
    """Its observation equation knows that the survey rose in 2013."""

    def residuals(self):
        table = super().residuals()
        table["residual"] -= np.log(2.2) * (table["year"] >= 2013)
        table["residual"] -= table.groupby("age")["residual"].transform("mean")
        return table


class ToyFit(Louder):
    @property
    def log_likelihood(self):
        """Unlike the residuals, it is greatest where the last M is 0.3."""
        CALLS["likelihood"] += 1
        return -50 * np.log(self.stock.m[-1, 0] / 0.3) ** 2 - self.stock.m[:12].sum() - 1e-3 * self.sum_of_squares

    def interval(self, quantity, level=0.9):
        return np.outer([0.5, 2.0], self.series(quantity))

    def simulate(self, rng, years=None):
        CALLS["simulate", years] += 1
        (survey,) = self.stock.surveys
        index = self.n * rng.lognormal(0, 0.01, self.n.shape)
        return replace(self.stock, surveys=[replace(survey, index=index)])


@dataclass
class Wrapped:
    kind: type

    def fit(self, stock):
        fit = Adapt().fit(stock)
        return self.kind(stock, fit.n, fit.f, fit.status, fit.reason)


class Toy(Wrapped):
    traits: ClassVar = Traits(seconds_per_fit=0.05, starts_from_fit=True)

    def fit_from(self, stock, start):
        CALLS["started"] += 1
        assert start.stock.last_year >= stock.last_year
        return self.fit(stock)


def test_own_residuals_set_the_null_and_the_bootstrap(stock):
    usual, loud = (retrospective(stock, Wrapped(kind), 1) for kind in (Fit, Louder))
    noise = {"catch_cv": 0, "autocorrelation": 0}
    assert loud.full.mean_square == pytest.approx(9 * usual.full.mean_square)
    # The pilot fits allow for residuals that overstate the noise, so the null is not simply three times as wide.
    nulls = [diagnose.chance_test(result, samples=39, **noise).null() for result in (usual, loud)]
    assert not np.allclose(*nulls, rtol=0.05)
    series = [diagnose.bootstrap(result, samples=20, **noise).series["ssb"] for result in (usual, loud)]
    assert not np.allclose(series[0][:10], series[1][:10], rtol=0.01)


def test_own_residuals_set_the_searches_the_tests_and_the_q_trend(stock):
    surface = {"onsets": [2013], "factors": [1 / 2.2, 1.0]}
    found = [diagnose.step_surface(stock, Wrapped(kind), 1, **surface).mean_square for kind in (Fit, Louder)]
    assert_allclose(found[1], 9 * found[0])
    usual, shifted = (Wrapped(kind) for kind in (Fit, Shifted))
    causes = [diagnose.find_causes(stock.window(2007, 2020), m, 1, variants=False) for m in (usual, shifted)]
    # Residuals that already allow for the rise of 2013 leave the search nothing to find in that year.
    assert causes[0].candidates["survey"].step.onset == 2013 != causes[1].candidates["survey"].step.onset
    assert causes[0].candidates["survey"].step.factor < 0.6
    tests = [diagnose.residual_tests(model.fit(stock))["year_effect"][0] for model in (usual, shifted)]
    assert tests[0] != pytest.approx(tests[1], rel=0.01, abs=0)
    trends = [diagnose.q_trend(stock, model).erqt() for model in (usual, Wrapped(Louder))]
    assert_allclose(*trends, rtol=1e-6)  # louder residuals about the same q


def test_a_toy_model_goes_through_the_whole_diagnosis(stock):
    CALLS.clear()
    found = diagnose.diagnose(Analysis(stock, Toy(ToyFit), 2), samples=39)
    assert not found.problems
    # Its simulator has almost no noise, where its residuals would have given a great deal.
    assert CALLS["simulate", 2] >= 39 and found.chance.null().std() < 0.05
    assert np.isnan(found.chance.autocorrelation)
    # Its likelihood, and not its residuals, chose the cause.
    assert CALLS["likelihood"] and found.causes.ranked[0].step.target == "m"
    assert found.causes.ranked[0].step.factor == pytest.approx(1.5, rel=0.02)
    assert CALLS["started"] > 100
    names = [run.name for run in found.robustness.runs]
    assert names == ["Base run", "ADAPT", "XSA", "State-space", "3 peels", "7 peels"]
    assert np.isfinite(found.advice().suggested)

    sample = diagnose.bootstrap(found.result, samples=20)
    assert CALLS["simulate", None] >= 20
    assert_allclose(sample.interval("ssb"), np.outer([0.5, 2], found.result.full.ssb))
    drawn = plots.figure_table(plots.plot_retrospective(found.result)).query("series.str.contains('interval')")
    assert drawn["y"].iloc[0] == pytest.approx(found.result.full.ssb[0] / 2)


def test_the_report_says_that_the_model_simulated_its_own_stocks(stock, monkeypatch):
    monkeypatch.setattr("retrolib.diagnose.diagnosis.SAMPLES", 39)
    monkeypatch.setattr("retrolib.report._content.SLOW_MODEL_GRID", 3)
    assert "own simulator" in report(Analysis(stock.window(2011, 2020), Toy(ToyFit), 1))


def test_a_fitted_catch_is_what_the_null_observes_again(stock):
    class Doubled(Fit):
        @property
        def fitted_catch(self):
            return 2 * self.stock.catch

    test = diagnose.chance_test(retrospective(stock, Wrapped(Doubled), 1), samples=39, catch_cv=0)
    assert_allclose(test.example(0).stock.catch, 2 * stock.catch)


def test_a_model_may_fit_its_peels_at_once(stock):
    class AtOnce:
        traits = Traits(fits_peels=True)

        def fit(self, stock):
            raise AssertionError("not needed")

        def fit_peels(self, stock, peels):
            return [Adapt().fit(stock.peel(peel)) for peel in range(peels + 1)]

    assert retrospective(stock, AtOnce()).rho == pytest.approx(retrospective(stock, Adapt()).rho, rel=1e-5)


def test_a_subclass_or_a_wrapper_is_never_bypassed(stock):
    correction = Step("survey", 2013, 1 / 2.2)

    class Subclass(Adapt):
        def fit(self, stock):
            return super().fit(correction(stock))

    class Wrapper:
        fit = staticmethod(Subclass().fit)

        def __getattr__(self, name):
            return getattr(Adapt(), name)

    expected = retrospective(correction(stock), Adapt()).rho["ssb"]
    assert_allclose([retrospective(stock, model).rho["ssb"] for model in (Subclass(), Wrapper())], expected, atol=1e-5)


def test_a_broken_promise_is_named(stock):
    class Boastful(Wrapped):
        traits = Traits(fits_peels=True)

    class Nameless(Fit):
        def residuals(self):
            return super().residuals().drop(columns="age")

    with pytest.raises(InputError, match="promise fit_peels"):
        retrospective(stock, Boastful(Fit))
    with pytest.raises(InputError, match="lacks the columns age"):
        diagnose.residual_tests(Wrapped(Nameless).fit(stock))
