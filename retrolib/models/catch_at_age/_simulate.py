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
    rows: Flags  # those with a positive total that was fitted. The rest stay as they are
    total: Floats
    sd: Floats
    numbers: Floats
    aged: Flags
    shares: Floats
    fish: Ints
    total_weights: Floats


def _source(fitted: Fitted) -> _Source:
    """The stated CVs of real indices understate their noise, and sample sizes are guesses, so both are measured."""
    series, seen = fitted.series, fitted.series.seen
    rows = np.isfinite(fitted.standardised)
    scale = np.nan_to_num(fitted.rmse) if series.kind == INDEX else 1 / math.sqrt(series.weight or math.inf)
    aged = rows & (fitted.sample_size > 0) & fitted.shares.any(axis=1)
    fish = fitted.sample_size[aged] / max(np.nan_to_num(fitted.dispersion, nan=1.0), 1 / MOST_FISH)
    shares = fitted.shares[aged] / fitted.shares[aged].sum(axis=1, keepdims=True)
    numbers = np.where(np.isnan(seen.at_age), np.nan, fitted.numbers)
    counts = fish.round().clip(1, MOST_FISH).astype(np.int64)
    weights = np.nan_to_num(seen.weights * series.ages)
    return _Source(seen, rows, fitted.total, scale * sd_of(seen.cv), numbers, aged, shares, counts, weights)


def _drawn(source: _Source, before: Observations, noise: Floats, rng: np.random.Generator) -> Observations:
    factor = np.exp(noise * source.sd)
    total, at_age, aged = source.total * factor, source.numbers * factor[:, None], source.aged
    if aged.any():
        weights = source.seen.age_weights[aged]
        numbers = rng.multinomial(source.fish, source.shares) / np.where(weights > 0, weights, np.inf)
        implied = (numbers * source.total_weights[aged]).sum(axis=1)
        at_age[aged] = numbers * (total[aged] / np.where(implied > 0, implied, total[aged]))[:, None]
    rows = source.rows
    return altered(
        before, total=np.where(rows, total, before.total), at_age=np.where(rows[:, None], at_age, before.at_age)
    )


class Simulator:
    def __init__(self, stock: Stock, fitted: list[Fitted]) -> None:
        self.stock, self.series = stock, [each.series for each in fitted]
        self.sources = [_source(each) for each in fitted]
        self.surveys = [self._in_all_years(survey) for survey in stock.surveys]

    def _in_all_years(self, survey: Survey) -> Survey:
        years, weight = self.stock.years, np.zeros((len(self.stock.years), survey.index.shape[1]))
        weight[np.isin(years, survey.years)] = survey.weight[np.isin(survey.years, years)]
        return altered(survey, years=years, weight=weight)

    def sample(self, rng: np.random.Generator, autocorrelation: float = 0.0, size: float = 1.0) -> Stock:
        """The indices' errors linger by `autocorrelation` from year to year, and are multiplied by `size`."""
        stock, noise = self.stock, rng.standard_normal((len(self.series), len(self.stock.years)))
        indices = noise[2 * len(fleets_of(stock)) :]
        if autocorrelation:
            for year in range(1, noise.shape[1]):
                indices[:, year] = (
                    autocorrelation * indices[:, year - 1] + math.sqrt(1 - autocorrelation**2) * indices[:, year]
                )
        indices *= size
        seen: dict[tuple[int, int], Observations] = {}
        for series, source, row in zip(self.series, self.sources, noise, strict=True):
            key = series.kind, series.owner  # a survey that is split has a series for each period
            seen[key] = _drawn(source, seen.get(key, source.seen), row, rng)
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
