"""The few settings that people try, each laid over a whole configuration."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol

import numpy as np

from retrolib.errors import require
from retrolib.models.state_space._config import Config, columns_of, keys_to_plateau
from retrolib.stock import Stock
from retrolib.types import Ints
from retrolib.wording.text import spans

# In the order of SAM's codes.
F_CORRELATIONS = ("none", "equal", "ar")
RECRUITMENTS = ("random_walk", "ricker", "beverton_holt", "constant")


class Choices(Protocol):
    """These settings of `StateSpace`."""

    @property
    def f_correlation(self) -> str | None: ...
    @property
    def recruitment(self) -> str | None: ...
    @property
    def correlated_surveys(self) -> bool | None: ...
    @property
    def f_plateau_age(self) -> int | None: ...
    @property
    def q_plateau_age(self) -> int | None: ...
    @property
    def scaled_years(self) -> tuple[int, int] | None: ...
    @property
    def scale_each_year(self) -> bool: ...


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


def with_choices(config: Config, model: Choices, stock: Stock) -> Config:
    for name in ("f_plateau_age", "q_plateau_age"):
        age = getattr(model, name)
        require(age is None or age in stock.ages, f"state_space.{name} is {age}. Choose from ages {spans(stock.ages)}.")
    if model.f_correlation is not None:
        config = replace(config, corFlag=F_CORRELATIONS.index(model.f_correlation))
    if model.recruitment is not None:
        config = replace(config, stockRecruitmentModelCode=RECRUITMENTS.index(model.recruitment))
    if model.correlated_surveys is not None:
        config = _with_correlated_surveys(config, stock, model.correlated_surveys)
    if model.f_plateau_age is not None:
        fished = config.keyLogFsta >= 0
        states = _renumbered(np.where(fished, np.minimum(stock.ages, model.f_plateau_age), -1))
        config = replace(config, keyLogFsta=states)
    if model.q_plateau_age is not None:
        config = replace(config, keyLogFpar=keys_to_plateau(stock, model.q_plateau_age))
    if model.scaled_years is not None:
        years = stock.years[(stock.years >= model.scaled_years[0]) & (stock.years <= model.scaled_years[1])]
        require(
            0 < len(years) < len(stock.years),
            f"state_space.scaled_years must be some of {spans(stock.years)}, and leave others to compare with.",
        )
        keys = np.arange(len(years)) if model.scale_each_year else np.zeros(len(years), np.int64)
        config = replace(config, keyScaledYears=years, keyParScaledYA=np.repeat(keys[:, None], len(stock.ages), axis=1))
    return config
