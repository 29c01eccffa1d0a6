"""Adjustments: small frozen functions from Stock to Stock, which an analysis can keep."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from retrolib.errors import require
from retrolib.stock import MAX_M, Stock, Survey, altered, survey_times, table_times
from retrolib.types import Floats, Ints
from retrolib.wording.names import TARGET_NAMES
from retrolib.wording.text import spans

Target = Literal["survey", "catch", "m"]


def _each_survey(stock: Stock, name: str | None, change: Callable[[Survey], Survey]) -> Stock:
    if name is not None:
        stock.survey(name)
    return altered(stock, surveys=tuple(change(s) if name in (None, s.name) else s for s in stock.surveys))


def _surveys(name: str | None) -> str:
    return "every survey" if name is None else f"survey {name}"


@dataclass(frozen=True)
class Step:
    """Multiply the surveys, the catch or M by a factor from one year on.

    Call it with a `Stock` to get the changed stock, or keep it in an `Analysis`'s `adjustments`.

    Parameters
    ----------
    target : {"survey", "catch", "m"}
        What is multiplied.
    onset : int
        The first year that changes.
    factor : float
        The multiplier, above 0. It is the correction, so 0.5 undoes a survey that doubled.
    survey : str, optional
        The name of the one survey to change. By default all of them change.
    ramp : int, default 1
        The multiplier takes this many years to reach `factor`, in a straight line.
    ages : (int, int), optional
        The first and last age at which the catch or M changes. By default every age does.

    Examples
    --------
    >>> from retrolib import Step
    >>> from retrolib.simulate import simulate
    >>> stock = simulate("missing-catch").stock
    >>> corrected = Step("catch", onset=2012, factor=2)(stock)
    >>> float(corrected.catch[-1, 0] / stock.catch[-1, 0])
    2.0
    """

    target: Target
    onset: int
    factor: float
    survey: str | None = None
    ramp: int = 1
    ages: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        require(self.target in TARGET_NAMES, 'A step\'s target must be "survey", "catch" or "m".')
        require(0 < self.factor < math.inf, f"A step's multiplier (factor) must be above 0, and is {self.factor}.")
        require(self.ramp >= 1, "A step's ramp must be 1 year or more.")
        require(self.survey is None or self.target == "survey", "Only a step in the survey can name a survey.")
        if self.ages is not None:
            require(self.target != "survey", "Only a step in the catch or in M can name ages.")
            require(
                len(self.ages) == 2 and self.ages[0] <= self.ages[1], "A step's ages must be a first and a last age."
            )
            object.__setattr__(self, "ages", (int(self.ages[0]), int(self.ages[1])))

    def multiplier(self, years: Ints) -> Floats:
        """Give the multiplier in force in each year.

        Parameters
        ----------
        years : ndarray
            The calendar years.

        Returns
        -------
        ndarray
            It is 1 before the onset, and `factor` once the ramp is over.
        """
        reached = np.minimum(np.maximum((years - self.onset + 1) / self.ramp, 0.0), 1.0)
        return 1 + (self.factor - 1) * reached

    def __call__(self, stock: Stock) -> Stock:
        if self.target == "survey":
            return _each_survey(stock, self.survey, lambda survey: survey_times(survey, self.multiplier(survey.years)))
        multiplier = self.multiplier(np.append(stock.years, stock.last_year + 1))[:, None]
        if self.ages is not None:
            chosen = (self.ages[0] <= stock.ages) & (stock.ages <= self.ages[1])
            require(chosen.any(), f"{self} names none of the stock's ages, {spans(stock.ages)}. Change its ages.")
            multiplier = np.where(chosen, multiplier, 1.0)
        changed = table_times(stock, self.target, multiplier)
        require(changed.m.max() <= MAX_M, f"{self} takes M above {MAX_M:g}. Use a smaller multiplier.")
        return changed

    def __str__(self) -> str:
        what = _surveys(self.survey) if self.target == "survey" else TARGET_NAMES[self.target]
        if self.ages is not None:
            what += f" at ages {spans(range(self.ages[0], self.ages[1] + 1))}"
        return f"{what} × {self.factor:.3g} from {self.onset}" + (f", over {self.ramp} years" if self.ramp > 1 else "")


@dataclass(frozen=True)
class WeightYear:
    """Multiply the weight that one year of the surveys has in the fit.

    Call it with a `Stock` to get the changed stock, or keep it in an `Analysis`'s `adjustments`.

    Parameters
    ----------
    year : int
        The survey year.
    weight : float, default 0.0
        The multiplier on that year's weights. 0 drops the year from the fit.
    survey : str, optional
        The name of the one survey to change. By default all of them change.
    """

    year: int
    weight: float = 0.0
    survey: str | None = None

    def __post_init__(self) -> None:
        require(0 <= self.weight < math.inf, f"A year's weight must be 0 or more, and is {self.weight}.")

    def __call__(self, stock: Stock) -> Stock:
        def reweigh(survey: Survey) -> Survey:
            return altered(
                survey, weight=survey.weight * np.where(survey.years == self.year, self.weight, 1.0)[:, None]
            )

        return _each_survey(stock, self.survey, reweigh)

    def __str__(self) -> str:
        what = f"{self.year} of {_surveys(self.survey)}"
        return f"{what} given weight {self.weight:g}" if self.weight else f"{what} dropped"


@dataclass(frozen=True)
class Split:
    """Give the surveys a new catchability from one year on.

    Call it with a `Stock` to get the changed stock, or keep it in an `Analysis`'s `adjustments`.

    Parameters
    ----------
    year : int
        The first year of the new catchability.
    survey : str, optional
        The name of the one survey to change. By default all of them change.
    """

    year: int
    survey: str | None = None

    def __call__(self, stock: Stock) -> Stock:
        return _each_survey(stock, self.survey, lambda s: altered(s, splits=tuple(sorted({*s.splits, self.year}))))

    def __str__(self) -> str:
        return f"{_surveys(self.survey)} split at {self.year}"


@dataclass(frozen=True)
class LeaveOut:
    """Leave a survey out of the fit. It keeps its place among the surveys, with a weight of 0.

    Call it with a `Stock` to get the changed stock, or keep it in an `Analysis`'s `adjustments`.

    Parameters
    ----------
    survey : str
        The survey's name.
    """

    survey: str

    def __call__(self, stock: Stock) -> Stock:
        return _each_survey(stock, self.survey, lambda survey: altered(survey, weight=0 * survey.weight))

    def __str__(self) -> str:
        return f"without {self.survey}"


Adjustment: TypeAlias = Step | WeightYear | Split | LeaveOut


def adjusted(stock: Stock, adjustments: Iterable[Adjustment]) -> Stock:
    for adjustment in adjustments:
        stock = adjustment(stock)
    return stock


def change_behind(correction: Adjustment) -> str:
    """What must have happened, if this correction is the right one."""
    if not isinstance(correction, Step):
        return str(correction)
    what = {"survey": "survey catchability", "catch": "the reported share of the catch", "m": "natural mortality"}
    subject = what[correction.target] if correction.survey is None else f"the catchability of {correction.survey}"
    if correction.ages is not None:
        subject += f" at ages {spans(range(correction.ages[0], correction.ages[1] + 1))}"
    # A survey or a catch is corrected by undoing its change, and M by following it.
    change = correction.factor if correction.target == "m" else 1 / correction.factor
    size = (
        f"rose {change:.2g}-fold" if change >= 1.95 else f"{'rose' if change > 1 else 'fell'} by {abs(change - 1):.0%}"
    )
    if change >= 9.95:
        size = f"rose {change:.0f}-fold"
    when = f"in {correction.onset}" if correction.ramp == 1 else f"over {correction.ramp} years from {correction.onset}"
    return f"{subject} {size} {when}"


def form_of(step: Step) -> str:
    parts = ["step" if step.ramp == 1 else f"{step.ramp}-year ramp"]
    if step.survey is not None:
        parts.append(f"{step.survey} alone")
    if step.ages is not None:
        parts.append(f"ages {spans(range(step.ages[0], step.ages[1] + 1))} only")
    return ", ".join(parts)


def corrections_of(adjustments: Iterable[Adjustment]) -> tuple[Adjustment, ...]:
    """All but the surveys that are left out."""
    return tuple(each for each in adjustments if not isinstance(each, LeaveOut))
