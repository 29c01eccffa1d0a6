"""From a scenario and a seed to a population, and to what an assessor would see of it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from retrolib.analysis import Analysis
from retrolib.errors import require
from retrolib.models.quantities import baranov_catch, series
from retrolib.simulate._ageing import aged
from retrolib.simulate.bases import Base
from retrolib.simulate.changes import Change, ChangeKind, moved
from retrolib.simulate.gallery import named_scenario
from retrolib.simulate.scenario import Scenario, base_of
from retrolib.stock import Stock, altered
from retrolib.types import Floats, Ints

if TYPE_CHECKING:
    import pandas as pd

PR_LIMITS = (0.0001, 2.0)
MAX_F, MIN_M = 5.0, 0.01  # where stacked changes stop
DRIFT_STREAM, SURVIVAL_STREAM = 1, 2


@dataclass(frozen=True, eq=False, repr=False)
class Truth:
    """What really happened to a simulated stock, as `simulate` gives it. No fit ever reads it.

    Attributes
    ----------
    n, f, m, catch : ndarray
        The true numbers on 1 January, F, M and catch in numbers, over the assessment's years and ages.
    """

    n: Floats
    f: Floats
    m: Floats
    catch: Floats
    _stock: Stock
    _selectivity: Floats  # the mean partial recruitment, which defines exploitable biomass
    _reported: Floats  # by age: the share of the last year's catch that is reported, noise aside

    @property
    def stock(self) -> Stock:
        """The stock whose years, ages, weights and maturity go with these numbers."""
        return self._stock

    @property
    def selectivity(self) -> Floats:
        """The mean partial recruitment by age, which defines exploitable biomass."""
        return self._selectivity

    @property
    def reported(self) -> Floats:
        """By age, the share of the last year's catch that is reported, noise aside."""
        return self._reported

    def series(self, quantity: str) -> Floats:
        """Give one true quantity by year.

        Parameters
        ----------
        quantity : {"ssb", "biomass", "exploitable", "numbers", "fbar", "recruits"}
            The quantity, as in `Fit.series`.

        Returns
        -------
        ndarray
            A value for each year.
        """
        return series(quantity, self._stock, self.n, self.f, self._selectivity, self.m)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Lay the truth out as tables.

        Returns
        -------
        dict[str, DataFrame]
            "n", "f", "m" and "catch" are years by ages. "summary" has SSB, biomass, mean F and recruits by year.
        """
        import pandas as pd

        years = pd.Index(self._stock.years, name="year")
        tables = {key: pd.DataFrame(getattr(self, key), years, self._stock.ages) for key in ("n", "f", "m", "catch")}
        summary = {name: self.series(name) for name in ("ssb", "biomass", "fbar", "recruits")}
        return {key: table.reset_index() for key, table in {**tables, "summary": pd.DataFrame(summary, years)}.items()}


@dataclass(frozen=True, eq=False)
class Simulation:
    """One simulated stock, as `simulate` gives it.

    Attributes
    ----------
    analysis : Analysis
        The observed stock, with the model and the peels that go with its base stock.
    truth : Truth
        What really happened.
    """

    analysis: Analysis
    truth: Truth

    @property
    def stock(self) -> Stock:
        """The stock as an assessor would see it."""
        return self.analysis.stock


def lognormal(normal: Floats, cv: float) -> Floats:
    """Standard normal draws, turned into factors with a mean of 1."""
    variance = math.log1p(cv * cv)
    return np.exp(normal * math.sqrt(variance) - variance / 2)


@lru_cache(maxsize=100)
def _ar1_weights(n_years: int, phi: float) -> Floats:
    lag = np.subtract.outer(np.arange(n_years), np.arange(n_years))
    weights = np.tril(phi ** np.abs(lag))
    weights[:, 1:] *= math.sqrt(1 - phi**2)
    return weights


def lingering(noise: Floats, phi: float) -> Floats:
    """Independent noise by (…, year, age), made AR(1) over the years with its variance unchanged."""
    return _ar1_weights(noise.shape[-2], float(phi)) @ noise if phi else noise


def read_only(table: Floats) -> Floats:
    """A copy as a checked Stock would hold it."""
    table = np.array(table, order="C")
    table.flags.writeable = False
    return table


@cache
def _cohort_cells(n_years: int, n_ages: int) -> Ints:
    """For each year and age, its place in a flat table of cohorts by ages."""
    year, age = np.indices((n_years, n_ages))
    return np.asarray((year - age + n_ages - 1) * n_ages + age)


def project(recruits: Floats, first_year: Floats, z: Floats, plus_group: bool = False) -> Floats:
    """Numbers by year and age: along each cohort, the running product of its first number and its survivals."""
    (n_years, n_ages), survival = z.shape, np.exp(-z)
    cells, steps = _cohort_cells(n_years, n_ages), np.empty(z.shape)
    steps[0], steps[1:, 0], steps[1:, 1:] = first_year, recruits[1:], survival[:-1, :-1]
    by_cohort = np.ones((n_years + n_ages) * n_ages)
    by_cohort[cells] = steps
    n: Floats = by_cohort.reshape(-1, n_ages).cumprod(axis=1).take(cells)
    if plus_group:
        for year in range(1, len(n)):
            n[year, -1] += n[year - 1, -1] * survival[year - 1, -1]
    return n


def _truncated_normal(uniform: Floats, mean: Floats, sd: float) -> Floats:
    """Truncated, not clipped: clipping would pile fish up at an F of almost nothing."""
    from scipy.special import ndtr, ndtri

    # More than 5 s.d. from the limits, the share of draws between them would round to nothing.
    spread = np.maximum((PR_LIMITS[0] - mean) / 5, max(sd, 1e-12))
    low, high = (ndtr((limit - mean) / spread) for limit in PR_LIMITS)
    return np.asarray((mean + spread * ndtri(low + uniform * (high - low))).clip(*PR_LIMITS))


@cache
def _one_row(row: tuple[float, ...]) -> Floats:
    return read_only(np.array([row], np.float64))


@lru_cache(maxsize=64)
def _moved_row(row: tuple[float, ...], changes: tuple[Change, ...], years: tuple[int, int]) -> Floats:
    shifts = [change._value(np.arange(years[0], years[1] + 1), len(row)) for change in changes]
    return read_only(moved(row, np.sum(shifts, axis=0)))


class _World:
    """One run of a scenario. Every draw is made whatever the noise levels, so that a slider changes one thing."""

    def __init__(self, scenario: Scenario, base: Base, seed: int) -> None:
        self.scenario, self.base, self.years = scenario, base, base.template.years
        self.seed, self.rng = seed, np.random.default_rng(seed)
        self.shape = (len(self.years), len(base.pr))
        self.kinds = {change.kind for change in scenario.changes}

    def _of_kind(self, kind: ChangeKind, survey: int | None = None) -> list[Change]:
        return [change for change in self.scenario.changes if change.kind == kind and change.survey in (None, survey)]

    def _changes(self, kind: ChangeKind, survey: int | None = None) -> Iterator[Floats]:
        for change in self._of_kind(kind, survey):
            yield change._value(self.years, self.shape[1])

    def _factor(self, kind: ChangeKind, survey: int | None = None) -> Floats:
        """By year and age, or one row that stands for every year. So is `_row`."""
        return math.prod(self._changes(kind, survey), start=_one_row((1.0,) * self.shape[1]))

    def _row(self, row: tuple[float, ...], kind: ChangeKind, survey: int | None = None) -> Floats:
        changes = self._of_kind(kind, survey)
        return _moved_row(row, tuple(changes), self.base.years) if changes else _one_row(row)

    def _own_draws(self, stream: int) -> Floats:
        """From a stream apart, so that the main one, and so the stock of every saved link, does not depend on them."""
        return np.random.default_rng([self.seed, stream]).standard_normal(self.shape)

    def _drift(self) -> Floats:
        """A random walk at each age, which changes the shape of the selectivity and not its level."""
        walk = self.scenario.selectivity_drift * self._own_draws(DRIFT_STREAM).cumsum(axis=0)
        return np.asarray(np.exp(walk - walk.mean(axis=1, keepdims=True)))

    def mortality(self) -> tuple[Floats, Floats]:
        base, n_years = self.base, self.shape[0]
        full = self.rng.uniform(*base.f_range, n_years)
        full *= np.exp(base.f_sigma * self.rng.standard_normal(n_years) - base.f_sigma**2 / 2)
        pr, uniform = self._row(base.pr, "pr_dome"), self.rng.random(self.shape)
        if "pr" in self.kinds:
            pr = pr * np.where(np.arange(1, self.shape[1] + 1) >= base.assessed_ages[1], self._factor("pr"), 1.0)
        if self.scenario.pr_sd:
            pr = _truncated_normal(uniform, np.minimum(pr, PR_LIMITS[1]), self.scenario.pr_sd)
        if self.scenario.selectivity_drift:
            pr = pr * self._drift()
        m = sum(self._changes("m"), start=np.full(self.shape, base.m))
        return np.minimum(full[:, None] * pr * self._factor("f"), MAX_F), np.maximum(m, MIN_M)

    def numbers(self, z: Floats) -> Floats:
        base, (n_years, n_ages) = self.base, self.shape
        if base.recruitment == "uniform":
            born, left = 1 - self.rng.random(n_years + n_ages), 0.6 ** np.arange(n_ages)
        else:
            born = np.exp(base.recruit_sigma * self.rng.standard_normal(n_years + n_ages) - base.recruit_sigma**2 / 2)
            left = np.exp(z[0] - np.cumsum(z[0]))
        if self.scenario.survival_cv:
            z = z - np.log(lognormal(self._own_draws(SURVIVAL_STREAM), self.scenario.survival_cv))
        return project(base.recruits * born[:n_years], base.recruits * born[n_years:] * left, z)

    def noise(self, by_cell: float, by_year: float, lingers: float = 0.0) -> Floats:
        normal = self.rng.standard_normal((self.shape[0], self.shape[1] + 1))
        factor = lognormal(normal, by_cell)[:, 1:]  # whole rows are quicker than a slice
        return factor * lognormal(lingering(normal[:, :1], lingers), by_year) if by_year else factor

    def index(self, survey: int, n: Floats, z: Floats) -> Floats:
        timing = self.base.template.surveys[survey - 1].timing[0]
        seen = undistorted = n * np.exp(-z * timing) if timing else n
        for power in self._changes("density", survey):
            # Scaled so that q is unchanged at the abundance that the stock had before any of this.
            usual = undistorted[: max(int((power != 1).any(axis=1).argmax()), 5)].mean(axis=0)
            seen = usual * (seen / usual) ** power
        q = self._row(self.base.q[survey - 1], "q_dome", survey) * self._factor("q", survey)
        scenario = self.scenario
        return q * seen * self.noise(scenario.survey_cv, scenario.year_effect_cv, scenario.year_effect_autocorrelation)

    def read_ages(self, numbers: Floats) -> Floats:
        """`numbers` may hold only the most recent years."""
        if self.kinds.isdisjoint(("ageing", "otoliths")):
            return numbers
        otoliths = np.zeros(len(self.years), np.int64)
        # A sample size replaces the one before it. Part of one in force is that part of its sampling variance.
        for change in sorted(self._of_kind("otoliths"), key=lambda change: (change.onset, -change.size)):
            strength = change._strength(self.years, 1)[:, 0]
            otoliths[strength > 0] = np.rint(change.size / strength[strength > 0])
        misread = np.minimum(sum(self._changes("ageing"), start=np.zeros(self.shape)), 1.0)
        return aged(numbers, misread[-len(numbers) :], otoliths[-len(numbers) :], self.rng)

    def sample_catch(self, catch: Floats) -> Floats:
        if not (fish := self.scenario.catch_sample):
            return catch
        total = catch.sum(axis=1, keepdims=True)
        return np.asarray(total * self.rng.multinomial(fish, catch / total * (1 - 1e-12)) / fish)


def simulate_on(base: Base, scenario: Scenario, seed: int, name: str = "Simulated stock") -> Simulation:
    world, template, columns = _World(scenario, base, seed), base.template, base.columns
    f, m = world.mortality()
    z = f + m
    n = world.numbers(z)
    catch, reported = baranov_catch(n, f, m), world._factor("catch")
    seen = catch * reported * world.noise(scenario.catch_cv, scenario.total_catch_cv)
    indices = [world.index(i + 1, n, z) for i in range(len(base.q))]
    # Sampling uses a varying number of draws, so it comes last.
    seen = world.sample_catch(world.read_ages(seen))
    surveys = []
    for survey, index in zip(template.surveys, indices, strict=True):
        index = world.read_ages(index[-len(survey.years) :])[:, columns]
        surveys.append(altered(survey, index=read_only(np.where(index > 0, index, np.nan))))
    stock = altered(template, name=name, catch=read_only(seen[:, columns]), surveys=tuple(surveys))
    n, f, m, catch = (table[:, columns] for table in (n, f, m, catch))
    truth = Truth(n, f, m, catch, stock, _one_row(base.pr)[0, columns], reported[-1, columns])
    return Simulation(Analysis(stock, base.adapt, base.peels), truth)


def simulate(scenario: Scenario | str, seed: int = 1) -> Simulation:
    """Draw one stock from a scenario.

    Parameters
    ----------
    scenario : Scenario or str
        The scenario, or the name of one in `SCENARIOS`.
    seed : int, default 1
        The same seed gives the same stock.

    Returns
    -------
    Simulation
        The observed `stock`, an `analysis` that is ready to run, and the `truth`.

    Examples
    --------
    >>> from retrolib.simulate import simulate
    >>> run = simulate("missing-catch", seed=1)
    >>> fit = run.analysis.model.fit(run.stock)
    >>> print(f"{fit.ssb[-1] / run.truth.series('ssb')[-1]:.2f}")
    1.22
    """
    require(isinstance(seed, int | np.integer) and seed >= 0, f"The seed must be a whole number from 0, not {seed!r}.")
    require(isinstance(scenario, Scenario | str), f"Give a Scenario or the name of one, not {scenario!r}.")
    if isinstance(scenario, str):
        return simulate_on(base_of(named_scenario(scenario)), named_scenario(scenario), seed, f"Simulated: {scenario}")
    return simulate_on(base_of(scenario), scenario, seed)
