"""Stocks for measuring error rates, from a simulator that shares no code with the library's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

import retrolib

M = 0.2


class Noise(NamedTuple):
    """Standard deviations on the log scale, lag-1 autocorrelations, and shares."""

    survey: float
    survey_lingers: float
    year_effect: float
    year_effect_lingers: float
    catch: float
    survival: float
    selectivity_walk: float
    misread: float
    zeros: float


NOISES = {
    # This leaves residuals like those of VPAs of 17 real stocks.
    "realistic": Noise(0.5, 0.2, 0.32, 0.3, 0.25, 0.2, 0.08, 0.1, 0.15),
    "independent": Noise(0.3, 0.0, 0.2, 0.0, 0.2, 0.0, 0.0, 0.0, 0.0),
}


class Shape(NamedTuple):
    years: int
    ages: int
    surveys: int
    full_f: float
    model: retrolib.Model


SHAPES = [
    Shape(30, 8, 2, 0.5, retrolib.Adapt()),
    Shape(28, 6, 3, 0.7, retrolib.Adapt()),
    Shape(34, 9, 2, 0.4, retrolib.Adapt(oldest_f_ages=3, plus_group_method="unlinked")),
    Shape(30, 8, 2, 0.5, retrolib.Xsa(q_plateau_age=5, f_shrinkage_ages=2)),
    Shape(32, 7, 3, 0.6, retrolib.Xsa(q_plateau_age=4, f_shrinkage_ages=2)),
]


class Fault(NamedTuple):
    target: str
    size: float
    ramp: bool = False
    part: str = "all"  # or "one survey", "young" or "old"


FAULTS = {
    "q step": Fault("survey", 2.2),
    "catch step": Fault("catch", 0.45),
    "M step": Fault("m", 2.5),
    "q ramp": Fault("survey", 2.2, ramp=True),
    "catch ramp": Fault("catch", 0.45, ramp=True),
    "M ramp": Fault("m", 2.5, ramp=True),
    "q of one survey": Fault("survey", 3.0, part="one survey"),
    "catch of young fish": Fault("catch", 0.3, part="young"),
    "M of old fish": Fault("m", 3.5, part="old"),
}


@dataclass(frozen=True)
class Case:
    """The arrays are the truth. `next_n` is on 1 January after the last year, and the other rows are recent."""

    stock: retrolib.Stock
    model: retrolib.Model
    onset: int
    last_ssb: float
    next_n: np.ndarray
    selectivity: np.ndarray
    m: np.ndarray
    reported_weights: np.ndarray

    def right_catch(self, f: float) -> float:
        """The reported catch that would truly cause this mean F next year."""
        z = f * self.selectivity + self.m
        return float((self.next_n * f * self.selectivity / z * (1 - np.exp(-z))) @ self.reported_weights)

    def true_f(self, catch: float) -> float:
        return brentq(lambda f: self.right_catch(f) - catch, 0, 5) if catch < self.right_catch(5) else np.inf


def lingering(rng: np.random.Generator, shape: tuple[int, int], sd: float, phi: float) -> np.ndarray:
    noise = rng.normal(0, sd, shape)
    for year in range(1, len(noise)):
        noise[year] = phi * noise[year - 1] + np.sqrt(1 - phi**2) * noise[year]
    return noise


def misread(numbers: np.ndarray, share: float) -> np.ndarray:
    n_ages = numbers.shape[1]
    key = share / 2 * (np.eye(n_ages, k=1) + np.eye(n_ages, k=-1))
    return numbers @ (key + np.diag(1 - key.sum(axis=1)))


def multiplier(fault: Fault | None, target: str, years: np.ndarray, onset: int, n_ages: int) -> np.ndarray:
    """By year and age. A ramp takes 6 years."""
    if fault is None or fault.target != target:
        return np.ones((len(years), n_ages))
    reached = np.clip((years - onset + 1) / (6 if fault.ramp else 1), 0, 1)
    young = np.arange(n_ages) < n_ages // 2
    felt = {"young": young, "old": ~young}.get(fault.part, np.ones(n_ages))
    return 1 + (fault.size - 1) * np.outer(reached, felt)


def draw(seed: int, noise: Noise, fault: Fault | None = None) -> Case:
    """A fault begins 7 to 10 years before the end."""
    rng, shape = np.random.default_rng(seed), SHAPES[seed % len(SHAPES)]
    years, ages = np.arange(2021 - shape.years, 2021), np.arange(1, shape.ages + 1)
    cells, onset = (shape.years, shape.ages), int(years[-rng.integers(7, 11)])
    q, reported, more_m = (multiplier(fault, target, years, onset, shape.ages) for target in ("survey", "catch", "m"))

    walk = rng.normal(0, noise.selectivity_walk, cells).cumsum(axis=0)
    walk[:, -1] = walk[:, -2]
    walk -= walk.mean(axis=1, keepdims=True)
    f = shape.full_f * np.exp(rng.normal(0, 0.2, (shape.years, 1)) + walk) / (1 + np.exp(2 * (2.5 - ages)))
    z = f + M * more_m
    n = np.zeros((shape.years + 1, shape.ages))
    n[0] = 1e5 * np.exp(rng.normal(0, 0.5, shape.ages) + z[0] - np.cumsum(z[0]))
    for year in range(shape.years):
        alive = n[year] * np.exp(-z[year] + rng.normal(0, noise.survival, shape.ages))
        n[year + 1] = [1e5 * np.exp(rng.normal(0, 0.5)), *alive[:-2], alive[-2:].sum()]
    n, next_n = n[:-1], n[-1]

    catch = misread(n * f / z * (1 - np.exp(-z)) * reported, noise.misread) * np.exp(rng.normal(0, noise.catch, cells))
    surveys = []
    for i in range(shape.surveys):
        error = lingering(rng, cells, noise.survey, noise.survey_lingers)
        error += lingering(rng, (shape.years, 1), noise.year_effect, noise.year_effect_lingers)
        index = 1e-3 * misread(n * np.exp(-z * i / 3), noise.misread) * np.exp(error)
        if i == 0 or fault is None or fault.part != "one survey":
            index *= q
        index[:, -3:] *= rng.random((shape.years, 3)) >= noise.zeros
        surveys.append(retrolib.Survey(f"Survey {i + 1}", years[3 * i :], ages, index[3 * i :], timing=i / 3))

    weights, maturity, fbar_ages = 0.3 * ages, np.clip((ages - 1) / 3, 0, 1), (3, shape.ages - 2)
    stock = retrolib.Stock(
        years=years,
        ages=ages,
        catch=catch,
        surveys=surveys,
        m=M,
        weights=weights,
        maturity=maturity,
        plus_group=True,
        fbar_ages=fbar_ages,
    )
    recent_f = f[-3:].mean(axis=0)
    selectivity = recent_f / recent_f[fbar_ages[0] - 1 : fbar_ages[1]].mean()
    last_ssb = float(n[-1] @ (weights * maturity))
    return Case(stock, shape.model, onset, last_ssb, next_n, selectivity, M * more_m[-1], weights * reported[-1])
