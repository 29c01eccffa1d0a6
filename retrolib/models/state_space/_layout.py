"""One configuration laid over one stock's data: what the optimiser, the simulator and the summaries share."""

from __future__ import annotations

from copy import copy
from typing import Self

import numpy as np

from retrolib.errors import require
from retrolib.models.span import with_survey_year
from retrolib.models.state_space._config import Config
from retrolib.models.state_space._equations import Equations
from retrolib.stock import TABLES, Stock, survey_lags
from retrolib.types import Flags, Floats, Ints

MOST_WORK = 50_000_000  # years × ages² × parameters, which the time of a fit roughly follows


def _observations(given: Stock, years: int, config: Config) -> tuple[Floats, Floats]:
    """The logs, with NaN for all that is not fitted, and the weights. Zero is missing, in the catch too."""
    shape = (1 + len(given.surveys), years, len(given.ages))
    values, weights = np.full(shape, np.nan), np.ones(shape)
    values[0, : len(given.years)] = np.where(config.keyLogFsta >= 0, given.catch, np.nan)
    for fleet, (survey, lag) in enumerate(zip(given.surveys, survey_lags(given), strict=True), 1):
        rows = survey.years - given.years[0]
        kept = (rows >= 0) & (rows < min(len(given.years) + lag, years))
        columns = survey.ages - given.ages[0] if survey.kind == "age" else [0]
        cells = fleet, rows[kept, None], columns
        values[cells], weights[cells] = survey.index[kept], survey.weight[kept]
    return np.log(np.where((values > 0) & (weights > 0), values, np.nan)), weights


class Layout:
    """`stock` is the one that was `given`, with one more year if a survey runs past the catch.

    If `is_anchored`, the first year's numbers that nothing observes get a weak prior in place of the flat one.
    """

    def __init__(self, config: Config, given: Stock, is_anchored: bool = False) -> None:
        self.is_anchored = is_anchored
        self.config, self.given, self.stock = config, given, with_survey_year(given)
        self.observed, self.weights = _observations(given, len(self.stock.years), config)
        require(np.isfinite(self.observed[1:]).any(), "No survey has a value in the years of the catch. Add one.")
        ends = len(given.years) - 1 + np.array([-given.ends_with_surveys, *survey_lags(given)])
        equations = Equations(config, self.stock, self.observed, self.weights, ends)
        self.parameters = equations.parameters
        anchored = self.unseen_first_ages() - given.ages[0] if is_anchored else np.zeros(0, np.int64)
        self.problem, self.year, self.driven, self.cell = equations.packed(anchored)
        self.is_observation: Flags = self.cell >= 0
        self._lives = self._parameter_lives()

    def _parameter_lives(self) -> Ints:
        """Each parameter has data in the peels below its number."""
        p, lives = self.problem, np.zeros(len(self.parameters.labels) + 1, np.int64)  # the last place takes "none"
        np.maximum.at(lives, p.parameter, p.life)
        np.maximum.at(lives, p.sd_parameter, p.life)
        np.maximum.at(lives, p.piece_parameter, np.repeat(p.life, p.first_piece[1:] - p.first_piece[:-1]))
        opening = np.flatnonzero(p.opens >= 0)
        opening = opening[p.pattern_size[p.opens[opening]] > 1]
        np.maximum.at(lives, p.distinct_keys[p.opens[opening]], p.life[opening, None])
        return lives[:-1]

    def informed(self, peel: int) -> Flags:
        return self._lives > peel

    def lacks_scale(self, peel: int, fixed: list[int]) -> bool:
        """Whether every observation has a free catchability or catch factor, so that a stock of any size would fit."""
        parameters = self.problem.parameter[self.is_observation & (self.problem.life > peel)]
        return bool((parameters >= 0).all() and not np.isin(parameters, fixed).any())

    def unseen_first_ages(self) -> Ints:
        """The ages of the first year whose cohorts are never observed before they end, or join the plus group."""
        seen = np.asarray(np.isfinite(self.observed).any(axis=0))
        true_ages = seen[:, : seen.shape[1] - self.stock.plus_group]
        is_seen = [seen[0, age] or true_ages.diagonal(age).any() for age in range(seen.shape[1])]
        return np.asarray(self.stock.ages[~np.array(is_seen)])

    def at_limit(self, theta: Floats) -> Flags:
        return (theta < self.problem.lower + 0.01) | (theta > self.problem.upper - 0.01)

    @property
    def shape(self) -> tuple[object, ...]:
        """Layouts of one shape can start from each other's fits."""
        return self.problem.years, self.problem.per_year, self.parameters.sizes

    def with_data_of(self, other: Stock) -> Self | None:
        """The same layout with other observations, at a small share of the cost. None if more than those differs."""
        given = self.given
        same_biology = all(getattr(other, key) is getattr(given, key) for key in TABLES if key != "catch")
        same_biology = same_biology and all(other.next_year.get(key) is row for key, row in given.next_year.items())
        if not same_biology or _design(other) != _design(given):
            return None
        observed, weights = _observations(other, len(self.stock.years), self.config)
        if not np.array_equal(np.isnan(observed), np.isnan(self.observed)) or not np.array_equal(weights, self.weights):
            return None
        layout, constant = copy(self), self.problem.constant.copy()
        constant[self.is_observation] = observed.ravel()[self.cell[self.is_observation]]
        layout.given, layout.stock, layout.observed = other, with_survey_year(other), observed
        layout.problem = self.problem._replace(constant=constant)
        return layout

    def numbers_and_f(self, x: Floats) -> tuple[Floats, Floats]:
        """Years by ages, from the states."""
        p, keys = self.problem, self.config.keyLogFsta
        states = np.exp(x.reshape(p.years, p.per_year))
        return states[:, : p.ages], np.where(keys >= 0, states[:, p.ages + keys], 0.0)

    def on_grid(self, values: Floats, peel: int = 0) -> Floats:
        """From one value for each residual to fleet × year × age, with NaN where nothing was fitted."""
        grid, fitted = np.full(self.observed.size, np.nan), self.is_observation & (self.problem.life > peel)
        grid[self.cell[fitted]] = values[fitted]
        return grid.reshape(self.observed.shape)


def require_within_limit(layout: Layout) -> None:
    years, ages, parameters = layout.problem.years, layout.problem.ages, len(layout.parameters.labels)
    require(
        years * ages**2 * parameters <= MOST_WORK,
        f"This stock is too large for the state-space model: {years} years × {ages} ages squared × {parameters} "
        f"parameters is above the limit of {MOST_WORK:,}. Use fewer years, a younger plus group or a younger "
        "q_plateau_age, or fit ADAPT or XSA.",
    )


def _design(stock: Stock) -> tuple[object, ...]:
    surveys = [(s.kind, s.timing, s.splits, s.ages.tolist()) for s in stock.surveys]
    return (
        stock.years[0],
        stock.ages[0],
        stock.plus_group,
        stock.ends_with_surveys,
        survey_lags(stock),
        len(stock.next_year),
        surveys,
    )
