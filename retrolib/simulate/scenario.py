"""A scenario is data: a base stock, noise levels and a list of changes."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from retrolib.errors import require
from retrolib.models.settings import check_types
from retrolib.simulate.bases import Base, base_stock
from retrolib.simulate.changes import Change

MAX_CHANGES = 8


class Noise(NamedTuple):
    title: str
    help: str
    most: float


NOISES = {
    "survey_cv": Noise("Survey CV", "Noise in each survey index, independent by year and age (cvSI).", 1.5),
    "catch_cv": Noise("Catch CV", "Noise in the catch, independent by year and age (cvCA).", 1.5),
    "year_effect_cv": Noise("Survey year-effect CV", "Noise that all ages of a survey share in a year.", 1.0),
    "year_effect_autocorrelation": Noise(
        "Year effects linger", "The share of a survey's year effect that lasts into the next year.", 0.9
    ),
    "total_catch_cv": Noise("Total catch CV", "Noise that all ages of the catch share in a year.", 1.0),
    "pr_sd": Noise("Partial recruitment s.d.", "Yearly scatter of the true partial recruitment (sdPR).", 1.0),
    "selectivity_drift": Noise("Selectivity drift", "The yearly step of a random walk in ln F at each age.", 0.3),
    "survival_cv": Noise("Survival CV", "Noise in the numbers that survive each year: process error.", 0.5),
}


@dataclass(frozen=True)
class Scenario:
    """`base` is "mohn", "vazquez", "mandado" or "cod-like". Only the last takes a number of `ages`.

    Each CV is of lognormal noise with a mean of 1. With `catch_sample` above 0, each year's age composition
    comes from that many fish. `year_effect_autocorrelation` makes the surveys' year effects linger, and
    `selectivity_drift` is the yearly step of a random walk in ln F at each age.
    """

    base: str
    changes: tuple[Change, ...] = ()
    survey_cv: float = field(default=0.0, kw_only=True)
    catch_cv: float = field(default=0.0, kw_only=True)
    year_effect_cv: float = field(default=0.0, kw_only=True)
    total_catch_cv: float = field(default=0.0, kw_only=True)
    pr_sd: float = field(default=0.0, kw_only=True)
    catch_sample: int = field(default=0, kw_only=True)
    ages: int | None = field(default=None, kw_only=True)
    year_effect_autocorrelation: float = field(default=0.0, kw_only=True)
    selectivity_drift: float = field(default=0.0, kw_only=True)
    survival_cv: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        check_types(self, "scenario")
        for name, noise in NOISES.items():
            require(0 <= getattr(self, name) <= noise.most, f"{name} must be from 0 to {noise.most:g}.")
        require(0 <= self.catch_sample <= 10**6, "catch_sample must be from 0 (no sampling) to 1,000,000 fish.")
        require(len(self.changes) <= MAX_CHANGES, f"A scenario can have at most {MAX_CHANGES} changes.")
        (first, last), surveys = self._base.years, len(self._base.q)
        for change in self.changes:
            require(first <= change.onset <= last, f"{change}: the onset must be from {first} to {last}.")
            require(change.survey in (None, *range(1, surveys + 1)), f"{change}: surveys run from 1 to {surveys}.")

    @property
    def _base(self) -> Base:
        return base_stock(self.base, self.ages)
