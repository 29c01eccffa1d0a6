"""Stocks simulated from a fitted one: its ages, years, F, surveys and gaps, with fresh noise."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retrolib.analysis import Analysis
from retrolib.errors import require
from retrolib.grid import tuning
from retrolib.models import Fit, Model
from retrolib.models.model import traits_of
from retrolib.models.quantities import baranov_catch, mean_selectivity
from retrolib.models.registry import family_of
from retrolib.models.tuning import log_abundance
from retrolib.simulate.population import Simulation, Truth, lognormal, project, read_only
from retrolib.stock import Stock, derived, with_catch, with_index
from retrolib.types import Floats


def with_log_index(stock: Stock, log_index: Floats, catch: Floats) -> Stock:
    """The stock with a new catch and new survey values, given on the tuning grid.

    Gaps stay gaps. Where there is no new value the old one stays, with no weight, so that the sample's surveys end when
    the real ones do and it is peeled as they are.
    """
    grid, first_year, surveys = tuning(stock), int(stock.years[0]), []
    is_new = np.isfinite(grid.log_index + log_index)
    log_index, weight = np.where(is_new, log_index, grid.log_index), grid.weight * is_new
    for survey, values, weights in zip(stock.surveys, np.exp(log_index), weight, strict=True):
        kept = survey.window(first_year, stock.last_year + 1)
        cells = kept.years[:, None] - first_year, (kept.ages - stock.ages[0])[: kept.index.shape[1]]
        surveys.append(with_index(kept, read_only(values[cells]), weight=weights[cells]))
    sample = with_catch(stock, read_only(catch), surveys=tuple(surveys))
    derived(sample, "grid", lambda _: grid._replace(log_index=log_index, weight=weight))  # it need not be built again
    return sample


def has_other_values(given: Stock, fitted: Stock) -> bool:
    """Whether the two have the same surveys, years and ages, and differ in what an adjustment multiplies."""
    names = [[survey.name for survey in stock.surveys] for stock in (given, fitted)]
    if names[0] != names[1] or given.catch.shape != fitted.catch.shape:
        return False
    tables = [(stock.catch, stock.m, tuning(stock).log_index, tuning(stock).weight) for stock in (given, fitted)]
    return not all(np.array_equal(one, other, equal_nan=True) for one, other in zip(*tables, strict=True))


def reported_share(given: Stock, fitted: Stock) -> Floats:
    """By year and age: what takes the catch that a model fitted back to the one that it was given."""
    return np.asarray(np.divide(given.catch, fitted.catch, np.ones(fitted.catch.shape), where=fitted.catch > 0))


@dataclass(frozen=True, eq=False)
class Replica:
    """What a study needs of a fit, and the noise to draw with. `f_cv` scatters F by year and age.

    `given` is the stock that the model was handed, if it changed the data before it fitted `stock`. Samples are then in
    the terms of that stock, as the model will change each of them too.
    """

    stock: Stock
    model: Model
    n: Floats
    f: Floats
    log_q: Floats
    next_recruits: float
    survey_cv: float = 0.0
    catch_cv: float = 0.0
    f_cv: float = 0.0
    given: Stock | None = None

    @classmethod
    def of(cls, fit: Fit, model: Model, given: Stock | None = None) -> Replica:
        require(
            np.isfinite(fit.n).all() and np.isfinite(fit.f).all(),
            f"No stock can be simulated from this fit, which is {fit.status} and has gaps in its numbers or F.",
        )
        if given is not None and not has_other_values(given, fit.stock):
            given = None
        recruits = float(fit.next_year_numbers[0])
        return cls(fit.stock, model, fit.n, fit.f, fit.survey_fit.series_log_q, recruits, given=given)

    @cached_property
    def _unexplained_loss(self) -> Floats:
        """A state-space fit's noise in survival, as a further mortality. Without it the stock would not be this one."""
        loss = np.zeros(self.n.shape)
        if traits_of(self.model).process_error:
            alive = (self.n * np.exp(-self.f - self.stock.m))[:-1]
            alive[:, -2] += alive[:, -1] * self.stock.plus_group
            loss[:-1, :-1] = np.log(alive[:, :-1] / self.n[1:, 1:])
            loss[:, -1] = loss[:, -2]
        return loss

    def _projected(self, f: Floats) -> Floats:
        z = np.vstack([f + self.stock.m + self._unexplained_loss, self.stock.m[-1]])
        return project(np.append(self.n[:, 0], self.next_recruits), self.n[0], z, self.stock.plus_group)

    @cached_property
    def _plus_scale(self) -> Floats:
        """XSA and unlinked ADAPT size the plus group from its catch, not from the fish that flow into it."""
        return np.asarray(self.n[:, -1] / np.maximum(self._projected(self.f)[:-1, -1], 1e-300))

    def _numbers(self, f: Floats) -> Floats:
        """The fitted recruits under this F, to 1 January after the last year."""
        n = self._projected(f)
        if self.stock.plus_group:
            n[:-1, -1] *= self._plus_scale
            n[-1, -1] = n[-2, -2:] @ np.exp(-f[-1, -2:] - self.stock.m[-1, -2:])
        return n

    def _catch(self, n: Floats, f: Floats) -> Floats:
        """By the model's own catch equation, or a refit would disagree even with no noise.

        ADAPT's `exact_terminal` cells are taken as Pope's too, which adds under 0.01 to σ1 on Mohn's stock.
        """
        if (kind := family_of(self.model)) and kind.uses_pope(self.model):
            return np.asarray(n * -np.expm1(-f) * np.exp(-self.stock.m / 2))
        return baranov_catch(n, f, self.stock.m)

    def simulate(self, seed: int) -> Simulation:
        stock, rng = self.stock, np.random.default_rng(seed)
        f = self.f * lognormal(rng.standard_normal(self.f.shape), self.f_cv)
        n = self._numbers(f)
        catch = self._catch(n[:-1], f)
        seen = catch * lognormal(rng.standard_normal(catch.shape), self.catch_cv)
        seen[np.isnan(stock.catch)] = np.nan
        noise = np.log(lognormal(rng.standard_normal(self.log_q.shape), self.survey_cv))
        log_index = log_abundance(stock, n[:-1], f, n[-1]) + self.log_q + noise
        reported = np.ones(catch.shape)
        if self.given is not None:
            reported = reported_share(self.given, stock)
            log_index += tuning(self.given).log_index - tuning(stock).log_index
        sample = with_log_index(self.given or stock, log_index, seen * reported)
        truth = Truth(n[:-1], f, stock.m, catch, sample, mean_selectivity(self.f), reported[-1])
        return Simulation(Analysis(sample, self.model), truth)
