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
    """A recipe for simulated stocks: a base stock, levels of noise and a list of changes.

    Each CV is of lognormal noise with a mean of 1.

    Parameters
    ----------
    base : {"mohn", "vazquez", "mandado", "cod-like"}
        "mohn" covers 1970–1994 and "cod-like" 1981–2020, each with 7 ages and one survey. The other two cover
        1975–2007, with 10 ages and two surveys.
    changes : tuple of Change, optional
        Up to 8 changes that the assessment is not told about.
    survey_cv, catch_cv : float, default 0.0
        The noise in each year and age of the surveys and of the catch, up to 1.5.
    year_effect_cv, total_catch_cv : float, default 0.0
        The noise that all ages of a survey, or of the catch, share in a year, up to 1.
    pr_sd : float, default 0.0
        The s.d. of the true partial recruitment in each year and age, up to 1.
    catch_sample : int, default 0
        If above 0, each year's age composition of the catch comes from a sample of this many fish.
    ages : int, optional
        The number of ages, from 7 to 15. Only "cod-like" takes it.
    year_effect_autocorrelation : float, default 0.0
        The share of a survey's year effect that lingers into the next year, up to 0.9.
    selectivity_drift : float, default 0.0
        The yearly step of a random walk in ln F at each age, up to 0.3.
    survival_cv : float, default 0.0
        The noise in the numbers that survive each year, up to 0.5.

    Examples
    --------
    >>> from retrolib.simulate import Change, Scenario, simulate
    >>> scenario = Scenario("cod-like", (Change("q", 2012, 2),), survey_cv=0.2, ages=9)
    >>> simulate(scenario).stock
    Stock('Simulated stock', years 1981–2020, ages 1–9, surveys 1)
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
        (first, last), surveys = base_of(self).years, len(base_of(self).q)
        for change in self.changes:
            require(first <= change.onset <= last, f"{change}: the change year must be from {first} to {last}.")
            require(change.survey in (None, *range(1, surveys + 1)), f"{change}: surveys run from 1 to {surveys}.")


def base_of(scenario: Scenario) -> Base:
    return base_stock(scenario.base, scenario.ages)
