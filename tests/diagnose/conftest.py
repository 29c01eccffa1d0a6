from dataclasses import dataclass

import numpy as np
import pytest

from retrolib import Adapt, Analysis, Fit, Stock, Survey, retrospective
from retrolib.diagnose import chance_test, diagnose, find_causes
from retrolib.diagnose.diagnosis import Diagnosis


class World:
    """A population worked out by plain loops, which owes nothing to retrolib's simulator.

    `reported` and `extra_m` apply from 2012. As a model it gives the truth, whatever the data say.
    """

    def __init__(self, seed=1, plus_group=False, reported=1.0, extra_m=0.0):
        self.rng = rng = np.random.default_rng(seed)
        self.years, self.ages, self.plus_group = np.arange(1997, 2021), np.arange(1, 7), plus_group
        self.late = (self.years >= 2012)[:, None]
        self.weights = np.array([0.1, 0.4, 0.9, 1.5, 2.1, 2.6])
        self.f = rng.uniform(0.4, 0.7, (24, 1)) * [0.1, 0.4, 0.8, 1, 1, 1]
        self.z = z = self.f + 0.2 + extra_m * self.late
        self.n = n = np.zeros((24, 6))
        n[0], n[:, 0] = 1000 * 0.55 ** np.arange(6), 1000 * rng.lognormal(0, 0.4, 24)
        for y in range(1, 24):
            for a in range(1, 6):
                n[y, a] = n[y - 1, a - 1] * np.exp(-z[y - 1, a - 1])
            n[y, -1] += n[y - 1, -1] * np.exp(-z[y - 1, -1]) * plus_group
        self.catch = n * self.f / z * (1 - np.exp(-z)) * np.where(self.late, reported, 1)

    def survey(self, name="A", q=1.0, sd=0.0, year_sd=0.0, first=1997, timing=0.0, kind="age", **options):
        noise = self.rng.normal(0, sd, self.n.shape) + self.rng.normal(0, year_sd, (24, 1))
        index = self.n * np.exp(-self.z * timing + noise) * q
        index = index if kind == "age" else index @ self.weights
        kept = self.years >= first
        return Survey(name, self.years[kept], self.ages, index[kept], timing=timing, kind=kind, **options)

    def step(self, factor):
        return np.where(self.late, factor, 1.0)

    def stock(self, *surveys, **changes):
        given = {"catch": self.catch, "m": 0.2, "weights": self.weights, "maturity": [0, 0.3, 0.8, 1, 1, 1]}
        given |= {"plus_group": self.plus_group, "fbar_ages": (4, 5)}
        return Stock(years=self.years, ages=self.ages, surveys=surveys or [self.survey()], **given | changes)

    def fit(self, stock):
        return Fit(stock, self.n[stock.years - 1997], self.f[stock.years - 1997])


@dataclass
class Own:
    """A user's model: ADAPT's numbers in a bare Fit, or a failure of the kind `how` wherever `fails(stock)`."""

    fails: object = None
    how: str = "status"

    def fit(self, stock):
        fit = Adapt(catch_equation="baranov").fit(stock)
        if not (self.fails and self.fails(stock)):
            return Fit(stock, fit.n, fit.f, fit.status, fit.reason)
        if self.how == "raise":
            raise RuntimeError("the solver gave up")
        if self.how == "nan":
            return Fit(stock, fit.n * np.nan, fit.f)
        return Fit(stock, fit.n * 1000, fit.f, "not converged", "the solver gave up")


@pytest.fixture(scope="session")
def world():
    return World


@pytest.fixture(scope="session")
def own():
    return Own


@pytest.fixture(scope="session")
def adapt():
    """The formulation that `World` obeys exactly."""
    return Adapt(catch_equation="baranov")


@pytest.fixture(scope="session")
def sound():
    w = World(3)
    return w.stock(w.survey(sd=0.2), w.survey("B", sd=0.2, first=2003, timing=0.5))


@pytest.fixture(scope="session")
def stepped():
    """Both surveys double from 2012."""
    w = World(3)
    return w.stock(w.survey(q=w.step(2), sd=0.1), w.survey("B", q=w.step(2), sd=0.1, first=2003, timing=0.5))


@pytest.fixture(scope="session")
def flagged(stepped, adapt):
    return diagnose(Analysis(stepped, adapt, 7, target_f=0.3), samples=39)


@pytest.fixture(scope="session")
def quickly():
    """Diagnoses with only the parts that the advice rests on."""

    def diagnosis(analysis, samples=39):
        stock, model, peels = analysis.stock, analysis.model, analysis.peels
        result, causes = retrospective(stock, model, peels), find_causes(stock, model, peels, variants=False)
        return Diagnosis(analysis, result, chance_test(result, samples=samples), causes, None, None, {})

    return diagnosis
