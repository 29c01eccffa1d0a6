"""The few settings that people try, each laid over a whole configuration."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from retrolib.errors import require
from retrolib.models.state_space._config import Config, columns_of, keys_to_plateau
from retrolib.stock import MAX_YEARS, Stock
from retrolib.types import Ints
from retrolib.wording.text import spans

# In the order of SAM's codes.
F_CORRELATIONS = ("none", "equal", "ar")
RECRUITMENTS = ("random_walk", "ricker", "beverton_holt", "constant")


def _renumbered(keys: Ints) -> Ints:
    return np.where(keys >= 0, np.unique(keys[keys >= 0]).searchsorted(keys), -1)


def _with_correlated_surveys(config: Config, stock: Stock, correlated: bool) -> Config:
    """One parameter for each survey by age. The catch stays as it was."""
    keys, structures = config.keyCorObs.copy(), list(config.obsCorStruct)
    for fleet, survey in enumerate(stock.surveys, 1):
        steps = columns_of(stock, survey)[:-1]
        keys[fleet], structures[fleet] = -1, "AR" if correlated and len(steps) else "ID"
        if correlated:
            keys[fleet, steps] = config.keyCorObs.max() + fleet
    return replace(config, keyCorObs=_renumbered(keys), obsCorStruct=tuple(structures))


def with_choices(
    config: Config,
    stock: Stock,
    *,
    f_correlation: str | None,
    correlated_surveys: bool | None,
    recruitment: str | None,
    f_plateau_age: int | None,
    q_plateau_age: int | None,
    scaled_years: tuple[int, int] | None,
    scale_each_year: bool,
) -> Config:
    for name, age in (("f_plateau_age", f_plateau_age), ("q_plateau_age", q_plateau_age)):
        require(age is None or age in stock.ages, f"state_space.{name} is {age}. Choose from ages {spans(stock.ages)}.")
    if f_correlation is not None:
        config = replace(config, corFlag=F_CORRELATIONS.index(f_correlation))
    if recruitment is not None:
        config = replace(config, stockRecruitmentModelCode=RECRUITMENTS.index(recruitment))
    if correlated_surveys is not None:
        config = _with_correlated_surveys(config, stock, correlated_surveys)
    if f_plateau_age is not None:
        fished = config.keyLogFsta >= 0
        states = _renumbered(np.where(fished, np.minimum(stock.ages, f_plateau_age), -1))
        config = replace(config, keyLogFsta=states)
    if q_plateau_age is not None:
        config = replace(config, keyLogFpar=keys_to_plateau(stock, q_plateau_age))
    if scaled_years is not None:
        first, last = scaled_years
        require(0 <= last - first < MAX_YEARS, "state_space.scaled_years must be a first and a last year, in order.")
        years = np.arange(first, last + 1)  # those that a peel or a window lacks have no data, and drop out
        keys = np.arange(len(years)) if scale_each_year else np.zeros(len(years), np.int64)
        config = replace(config, keyScaledYears=years, keyParScaledYA=np.repeat(keys[:, None], len(stock.ages), axis=1))
    return config
