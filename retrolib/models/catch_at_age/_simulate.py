"""A fitted stock, observed again."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from retrolib.models.catch_at_age._formulation import sd_of
from retrolib.models.catch_at_age._observed import fleets_of
from retrolib.models.catch_at_age._residuals import Fitted
from retrolib.models.catch_at_age._series import INDEX
from retrolib.stock import Observations, Stock, Survey, altered, catch_of, derived, survey_lags
from retrolib.types import Flags, Floats, Ints

MOST_FISH = 1e9


class _Source(NamedTuple):
    """All that a draw of one series needs."""

    seen: Observations
    columns: Ints
    rows: Flags  # those with a positive total that was fitted. The rest stay as they are
    sd: Floats
    numbers: Floats
    aged: Flags
    fish: Ints
    total_weights: Floats
    age_weights: Floats  # in the years that are aged


def _source(fitted: Fitted, first_age: int) -> _Source:
    """The stated CVs of real indices understate their noise, and sample sizes are guesses, so both are measured."""
    series, seen = fitted.series, fitted.series.seen
    rows = np.isfinite(fitted.standardised)
    scale = np.nan_to_num(fitted.rmse) if series.kind == INDEX else 1 / math.sqrt(series.weight or math.inf)
    aged = rows & (fitted.sample_size > 0) & fitted.shares.any(axis=1)
    fish = fitted.sample_size[aged] / max(np.nan_to_num(fitted.dispersion, nan=1.0), 1 / MOST_FISH)
    by_total, by_age = (np.nan_to_num(table * series.ages) for table in (seen.weights, seen.age_weights))
    sizes = fish.round().clip(1, MOST_FISH).astype(np.int64)
    columns, sd = seen.ages - first_age, scale * sd_of(seen.cv)
    return _Source(seen, columns, rows, sd, fitted.numbers, aged, sizes, by_total, by_age[aged])


def _drawn(source: _Source, before: Observations, factors: Floats, rng: np.random.Generator) -> Observations:
    at_age, aged, rows = source.numbers * factors, source.aged, source.rows
    total = (at_age * source.total_weights).sum(axis=1)
    if len(source.fish):
        parts = at_age[aged] * source.age_weights
        numbers = rng.multinomial(source.fish, parts / parts.sum(axis=1, keepdims=True)) / source.age_weights.clip(
            1e-300
        )
        implied = (numbers * source.total_weights[aged]).sum(axis=1)
        at_age[aged] = numbers * (total[aged] / np.where(implied > 0, implied, total[aged]))[:, None]
    at_age = np.where(rows[:, None] & np.isfinite(before.at_age), at_age, before.at_age)
    return altered(before, total=np.where(rows, total, before.total), at_age=at_age)


class Simulator:
    """Draws new totals and ages about a catch-at-age fit.

    Parameters
    ----------
    stock : Stock
        The stock that was fitted.
    fitted : list
        The fit to each of its series.
    """

    def __init__(self, stock: Stock, fitted: list[Fitted]) -> None:
        self.stock, self.series = stock, [each.series for each in fitted]
        self.sources = [_source(each, int(stock.ages[0])) for each in fitted]
        self.surveys = [self._in_all_years(survey) for survey in stock.surveys]

    def _in_all_years(self, survey: Survey) -> Survey:
        years, weight = self.stock.years, np.zeros((len(self.stock.years), survey.index.shape[1]))
        weight[np.isin(years, survey.years)] = survey.weight[np.isin(survey.years, years)]
        return altered(survey, years=years, weight=weight)

    def sample(self, rng: np.random.Generator, autocorrelation: float = 0.0, ratio: Floats | None = None) -> Stock:
        """Observe the stock again.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of random numbers.
        autocorrelation : float, default 0
            How far the indices' errors linger from year to year.
        ratio : ndarray, optional
            The true numbers over the fitted ones, years by ages.

        Returns
        -------
        Stock
            It is peeled as the real stock is.
        """
        stock, noise = self.stock, rng.standard_normal((len(self.series), len(self.stock.years)))
        indices = noise[2 * len(fleets_of(stock)) :]
        if autocorrelation:
            for year in range(1, noise.shape[1]):
                indices[:, year] = (
                    autocorrelation * indices[:, year - 1] + math.sqrt(1 - autocorrelation**2) * indices[:, year]
                )
        seen: dict[tuple[int, int], Observations] = {}
        for series, source, row in zip(self.series, self.sources, noise, strict=True):
            key = series.kind, series.owner  # a survey that is split has a series for each period
            factors = np.exp(row * source.sd)[:, None] * (1.0 if ratio is None else ratio[:, source.columns])
            seen[key] = _drawn(source, seen.get(key, source.seen), factors, rng)
        fleets = tuple(
            altered(fleet, landings=seen[0, number], discards=fleet.discards and seen[1, number])
            for number, fleet in enumerate(fleets_of(stock))
        )
        surveys = tuple(_with(survey, seen[INDEX, number]) for number, survey in enumerate(self.surveys))
        catch = np.where(np.isnan(stock.catch), np.nan, catch_of(fleets))
        sample = altered(stock, catch=catch, fleets=fleets, surveys=surveys)
        derived(sample, "lags", lambda _: survey_lags(stock))  # it is peeled as the real stock is
        return sample


def _with(survey: Survey, seen: Observations) -> Survey:
    index = seen.at_age[:, seen.ages.searchsorted(survey.ages)] if survey.kind == "age" else seen.total[:, None]
    return altered(survey, index=np.where(index > 0, index, np.nan), observations=seen)
