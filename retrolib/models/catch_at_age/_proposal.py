"""A formulation for a stock that came with none, and the changes that assessors try against a pattern."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from retrolib.models.catch_at_age._formulation import (
    FleetSettings,
    Form,
    Formulation,
    IndexSettings,
    Parameter,
    Selectivity,
    in_force,
)
from retrolib.models.catch_at_age._observed import fleets_of, index_of
from retrolib.stock import Stock, Survey
from retrolib.types import Floats

ROUGH_F = 0.3
# Weak, so that they settle only what the data leave open.
RECRUIT_CV, STEP_CV = 2.0, 0.5


def _mean(table: Floats) -> Floats:
    return np.asarray(np.nansum(table, axis=0) / np.isfinite(table).sum(axis=0).clip(1))


def rough_numbers(stock: Stock) -> Floats:
    """A cohort analysis of the mean catch, which is near enough to start from."""
    catch, m = _mean(stock.catch), stock.m.mean(axis=0)
    catch, dying = catch.clip(catch.max() * 1e-4), -np.expm1(-ROUGH_F - m[-1])
    n = np.full(len(catch), catch[-1] * (ROUGH_F + m[-1]) / ROUGH_F / dying)
    older = n[-1] * (dying if stock.plus_group else 1.0)
    for age in range(len(n) - 2, -1, -1):
        older = n[age] = older * np.exp(m[age]) + catch[age] * np.exp(m[age] / 2)
    return n


def curve(form: Form, stock: Stock) -> Selectivity:
    """A fleet's. By age it is flat from the last age of mean F, as a free dome would leave the stock's size open."""
    n_ages = len(stock.ages)
    if form == "by_age":
        full = min(stock.fbar_ages[1] - int(stock.ages[0]), n_ages - 2)
        return Selectivity(form, tuple(Parameter(0.5, 2) if a < full else Parameter(1.0, -1) for a in range(n_ages)))
    rising = (Parameter(float(_mean(stock.catch).argmax() + 1), 2), Parameter(1.0, 2))
    return Selectivity(form, rising if form == "logistic" else (*rising, Parameter(n_ages - 0.5, 3), Parameter(1.0, 3)))


def index_settings(survey: Survey, stock: Stock) -> IndexSettings:
    """Selectivity is free at each age but the one that the survey sees best. With no ages it is flat."""
    seen, n = index_of(survey, stock), rough_numbers(stock)
    columns, is_seen = seen.ages - stock.ages[0], seen.total > 0
    shares = _mean(np.where(seen.at_age > 0, seen.at_age, np.nan)) / n[columns]
    has_ages = shares.any() and (seen.sample_size > 0).any()
    values = shares / shares.max() if shares.any() else np.ones(len(columns))
    parameters = [Parameter(0.0, -1)] * len(n)
    for column, value in zip(columns.tolist(), values.tolist(), strict=True):
        parameters[column] = Parameter(value, 2 if has_ages and 0 < value < 1 else -1)
    expected = (seen.weights * n[columns] * values).sum(axis=1)
    is_seen &= expected > 0
    q = float(np.exp(np.log(seen.total[is_seen] / expected[is_seen]).mean())) if is_seen.any() else 1.0
    return IndexSettings(survey=survey.name, selectivity=Selectivity("by_age", (*parameters,)), first_q=Parameter(q))


def proposed(stock: Stock) -> Formulation:
    """One block for each fleet, and recruits about their mean."""
    first, n, fleets = int(stock.years[0]), rough_numbers(stock), fleets_of(stock)
    settings = [
        FleetSettings(
            blocks=((first, number),),
            ages=(int(stock.ages[0]), int(stock.ages[-1])),
            first_f=Parameter(ROUGH_F / len(fleets)),
            f_steps=Parameter(0.0, 1, float(np.isnan(fleet.landings.total).any()), STEP_CV),
            discards_weight=float(fleet.released.any() and fleet.release_mortality > 0),
        )
        for number, fleet in enumerate(fleets)
    ]
    return Formulation(
        blocks=(curve("by_age", stock),) * len(fleets),
        fleets=tuple(settings),
        indices=tuple(index_settings(survey, stock) for survey in stock.surveys),
        starting_n=tuple(n.tolist()),
        recruit_cv=((first, RECRUIT_CV),),
        scaler=Parameter(float(n[0])),
    )


def with_form(formulation: Formulation, form: Form, stock: Stock) -> Formulation:
    return replace(formulation, blocks=tuple(b if b.form == form else curve(form, stock) for b in formulation.blocks))


def with_new_block(formulation: Formulation, year: int) -> Formulation:
    """Each fleet's runs to the next change. It starts as the block that it cuts short."""
    blocks, fleets = list(formulation.blocks), []
    for fleet in formulation.fleets:
        blocks.append(blocks[in_force(fleet.blocks, np.array([year]))[0]])
        fleets.append(replace(fleet, blocks=tuple(sorted((dict(fleet.blocks) | {year: len(blocks) - 1}).items()))))
    return replace(formulation, blocks=tuple(blocks), fleets=tuple(fleets))


def with_q_walk(formulation: Formulation, cv: float) -> Formulation:
    steps = Parameter(0.0, 3, 1.0, cv)
    return replace(formulation, indices=tuple(replace(index, q_steps=steps) for index in formulation.indices))
