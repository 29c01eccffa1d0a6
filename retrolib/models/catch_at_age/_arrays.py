"""What the kernel is given. Series run in the order: each fleet's landings, each fleet's discards, the indices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from retrolib.types import Flags, Floats, Ints

TERMS = (
    *("catch_total", "discard_total", "index_total", "catch_ages", "discard_ages", "index_ages"),
    *("recruitment", "n_first", "max_f", "f_near_m", "size"),
    *("fleet_selectivity", "index_selectivity", "f_first", "f_steps", "q_first", "q_steps", "steepness", "scaler"),
)
# "size" is the part of "recruitment" and "n_first" that grows with the stock whatever the fit, and is in both places.
TOTALS, AGES, RECRUITMENT, N_FIRST, MAX_F, F_NEAR_M, SIZE = 0, 3, 6, 7, 8, 9, 10


class Data(NamedTuple):
    """Tables are year × age, after the fleet or the series."""

    m: Floats
    fecundity: Floats  # with the M that comes before spawning
    f_before_spawning: Floats
    unfished: Floats  # SSB per recruit, by the last year that is fitted
    landed: Floats  # the share of a fleet's F that is landed
    discarded: Floats  # and that which dies after release
    log_total: Floats
    precision: Floats
    counts: Floats  # the observed proportions times the sample size
    total_weights: Floats
    age_weights: Floats
    timing: Floats  # the start and the length of each index's season
    offset: float  # added to a catch before its log is taken
    plus_group: bool


class Structure(NamedTuple):
    """The parameters lie in one vector, with room for every year, so that a peel has the full run's layout."""

    forms: Ints  # of each selectivity curve, whose parameters come first, `curve_size` to each
    curve_of: Ints  # series × year
    curve_size: int
    f_at: int  # fleet × year: ln F in the first year, and then its steps
    q_at: int  # index × (1 + year): ln q, and then its steps
    recruits_at: int
    n_at: int
    scaler_at: int  # and then steepness
    lower: Floats
    upper: Floats
    target: Floats  # of each parameter's penalty, on the log scale
    pull: Floats  # that penalty's precision
    is_plain: Flags  # it is not kept as a log
    term: Ints
    log_starting_n: Floats
    recruit_precision: Floats
    recruit_log_weight: float
    first_n_weight: float
    first_n_precision: float
    in_equilibrium: bool
    scaler_is_recruits: bool
    max_f: float


class Span(NamedTuple):
    """What one run fits."""

    years: int
    ends: Ints  # how many years of each series count
    free: Ints
    f_near_m: float


class Work(NamedTuple):
    """The model at the last parameters tried, and the gradient's parts."""

    n: Floats
    f: Floats
    survival: Floats
    alive: Floats  # the mean share alive over the year
    selectivity: Floats
    multiplier: Floats
    spawners: Floats
    log_expected: Floats  # recruits, by the stock–recruit curve
    predicted: Floats  # series × year × age, in numbers
    terms: Floats
    gradient: Floats
    by_n: Floats  # each of these is by the log of its quantity, but for `by_f`
    by_f: Floats
    by_selectivity: Floats
    by_multiplier: Floats
    row: Floats


def work_for(data: Data, structure: Structure) -> Work:
    table, curves = data.m.shape, (len(structure.forms), data.m.shape[1])
    shapes = (table, table, table, table, curves, data.landed.shape[:2], table, table[:1], data.counts.shape)
    gradients = (structure.lower.shape, table, table, curves, data.landed.shape[:2], table[1:])
    return Work(*map(np.zeros, (*shapes, (len(TERMS),), *gradients)))
