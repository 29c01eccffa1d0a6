"""A Monte Carlo study as data, and the work of computing some of its cases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from retrolib.diagnose.attempts import attempt_peels
from retrolib.errors import require
from retrolib.models import Model
from retrolib.retro.aggregation import AGGREGATION, DEAD_BAND, published_indices, revision_signs, signs
from retrolib.retro.aggregation import YEARS as SIGN_YEARS
from retrolib.retro.measures import BIAS, RETROSPECTIVE, bias_values, compared_years, retrospective_values, with_totals
from retrolib.retro.peel import most_peels
from retrolib.simulate import Scenario, Simulation, simulate
from retrolib.simulate.replica import Replica
from retrolib.simulate.scenario import base_of
from retrolib.types import Floats

MAX_CASES = 1_000_000
AGGREGATIONS = (*AGGREGATION, *(f"{name}*" for name in AGGREGATION))
COLUMNS = (*RETROSPECTIVE, *BIAS, *AGGREGATIONS, "outcome")
OUTCOMES = ("converged", "on a bound", "failed")
CONVERGED, ON_BOUND, FAILED = range(3)


@dataclass(frozen=True)
class Level:
    """One point on the axis of a study, and the stocks that are drawn there. `vary` makes a series of them.

    Parameters
    ----------
    series : str
        The name of the axis, which its levels share.
    value : float
        The level's place on that axis.
    scenario : Scenario
        The scenario that its stocks are drawn from.
    """

    series: str
    value: float
    scenario: Scenario | Replica


@dataclass(frozen=True, eq=False)
class Study:
    """A Monte Carlo study, for `run_study` to run.

    Case i is drawn at level i modulo their number, so a study that is stopped early has sampled every level.

    Parameters
    ----------
    name : str
        The study's title.
    levels : sequence of Level
        The scenarios to draw from.
    models : Mapping[str, Model]
        The formulations by name. Every case is fitted with each.
    cases : int
        The number of stocks in all, from one a level to 1,000,000.
    seed : int, default 1
        The same seed gives the same result.
    peels : int, default 5
        How many years each retrospective peels.
    aggregation : bool, default False
        Whether to measure the aggregation indices A1 to A3* too.
    oldest_age : bool, default True
        If false, the indices ρ, σ and π leave out the last age.
    """

    name: str
    levels: Sequence[Level]
    models: Mapping[str, Model]
    cases: int
    seed: int = field(default=1, kw_only=True)
    peels: int = field(default=5, kw_only=True)
    aggregation: bool = field(default=False, kw_only=True)
    oldest_age: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        require(self.levels and self.models, "A study needs at least one level and one formulation.")
        least = len(self.levels)
        require(
            least <= self.cases <= MAX_CASES, f"This study needs {least} to {MAX_CASES:,} cases: one or more a level."
        )
        require(self.seed >= 0 and self.peels >= 1, "A study's seed must be 0 or more, and its peels 1 or more.")
        sources = [level.scenario for level in self.levels]
        most = min(most_peels(s.stock if isinstance(s, Replica) else base_of(s).template) for s in sources)
        require(self.peels <= most, f"This study's stocks allow at most {most} peels.")

    def level(self, case: int) -> Level:
        """Find where a case is drawn.

        Parameters
        ----------
        case : int
            The case's number, from 0.

        Returns
        -------
        Level
            That case's level.
        """
        return self.levels[case % len(self.levels)]

    def case_seed(self, case: int) -> int:
        """Find the seed that a case is drawn with.

        Parameters
        ----------
        case : int
            The case's number, from 0.

        Returns
        -------
        int
            It is the study's seed times 1,000,000, plus the case's number.
        """
        return self.seed * MAX_CASES + case

    def simulate(self, case: int) -> Simulation:
        """Draw one case alone.

        Parameters
        ----------
        case : int
            The case's number, from 0.

        Returns
        -------
        Simulation
            The very stock that the study fits for that case, with its truth.
        """
        scenario, seed = self.level(case).scenario, self.case_seed(case)
        return scenario.simulate(seed) if isinstance(scenario, Replica) else simulate(scenario, seed)


def vary(scenario: Scenario, parameter: str, values: Sequence[float], series: str | None = None) -> list[Level]:
    """Make a series of levels by varying one number of a scenario.

    Parameters
    ----------
    scenario : Scenario
        The scenario to start from.
    parameter : str
        A noise such as "survey_cv", or a change's "size" or "onset". The first change is "size" or "size 1", the second
        "size 2", and so on. "noise" sets `survey_cv`, `catch_cv` and `pr_sd` together.
    values : sequence of float
        The values to give it.
    series : str, optional
        The name of the series. By default it is `parameter`.

    Returns
    -------
    list of Level
        A level for each value.
    """
    name, _, number = parameter.partition(" ")

    def at(value: float) -> Scenario:
        if name == "noise":
            return replace(scenario, survey_cv=value, catch_cv=value, pr_sd=value)
        if name not in ("size", "onset"):
            require(name in vars(scenario) and name not in ("base", "changes"), f"A scenario has no number {name!r}.")
            return replace(scenario, **{name: value})  # type: ignore[arg-type]
        require(number.isdigit() or not number, f'Name a change by its number, as in "{name} 2", not {parameter!r}.')
        changes, position = list(scenario.changes), int(number or 1) - 1
        require(0 <= position < len(changes), f"This scenario has no change number {position + 1}. Add one first.")
        changes[position] = replace(changes[position], **{name: value})  # type: ignore[arg-type]
        return replace(scenario, changes=tuple(changes))

    return [Level(series or parameter, float(value), at(value)) for value in values]


def _measure(study: Study, simulations: list[Simulation]) -> Floats:
    """Cases that share their biology. Arithmetic on the whole batch keeps Python's share of the time small."""
    stock, selectivity = compared_years(simulations[0].stock, study.peels), simulations[0].truth.selectivity
    rows = len(stock.years)
    true_n, true_f, true_m = (np.array([getattr(s.truth, key)[-rows:] for s in simulations]) for key in "nfm")
    truth = with_totals(stock, true_n, true_f, selectivity, study.oldest_age, true_m)
    values = np.full((len(simulations), len(study.models), len(COLUMNS)), np.nan)
    for out, model in zip(values.swapaxes(0, 1), study.models.values(), strict=True):
        stacks = [attempt_peels(simulation.stock, model, study.peels) for simulation in simulations]
        n, f = np.array([s.n[:, -rows:] for s in stacks]), np.array([s.f[:, -rows:] for s in stacks])
        peels = with_totals(stock, n, f, selectivity, study.oldest_age)
        out[:, :15], out[:, 15:30] = retrospective_values(peels), bias_values(peels[:, 0], truth)
        if study.aggregation:
            out[:, 30:33] = published_indices(revision_signs(n[:, :SIGN_YEARS].sum(axis=-1), DEAD_BAND))
            out[:, 33:36] = published_indices(signs(n[:, 0, -SIGN_YEARS:], true_n[:, -SIGN_YEARS:], DEAD_BAND))
        status = np.array([s.status for s in stacks])
        converged, bounded = status == "converged", status == "on a bound"
        out[:, -1] = np.where(
            converged.all(axis=1), CONVERGED, np.where((converged | bounded).all(axis=1), ON_BOUND, FAILED)
        )
        out[out[:, -1] == FAILED, :-1] = np.nan
    return values


def compute(study: Study, start: int, stop: int) -> Floats:
    """Cases by models by `COLUMNS`."""
    simulations = [study.simulate(case) for case in range(start, stop)]
    alike: dict[int, list[int]] = {}
    for position, simulation in enumerate(simulations):
        alike.setdefault(id(simulation.stock.m), []).append(position)
    values = np.empty((stop - start, len(study.models), len(COLUMNS)))
    for positions in alike.values():
        values[positions] = _measure(study, [simulations[position] for position in positions])
    return values
