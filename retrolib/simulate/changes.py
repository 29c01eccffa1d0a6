"""Changes in a simulated stock that its assessment is not told about."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from retrolib.errors import require
from retrolib.models.settings import check_types
from retrolib.types import Floats, Ints

ChangeKind = Literal["catch", "m", "pr", "pr_dome", "q", "q_dome", "density", "ageing", "otoliths", "f"]
Shape = Literal["step", "ramp", "year", "fade"]


class Kind(NamedTuple):
    title: str
    size: str  # what the size measures
    neutral: float
    least: float
    most: float
    usual: float


KINDS: dict[ChangeKind, Kind] = {
    "catch": Kind("Misreported catch", "Reported catch / true catch", 1, 0.1, 2, 0.6),
    "m": Kind("True M", "True M less assumed M", 0, -0.15, 1, 0.2),
    "q": Kind("Survey catchability", "Multiplier on survey q", 1, 0.2, 4, 1.5),
    "pr": Kind("Oldest age's partial recruitment", "Multiplier on the oldest age's F", 1, 0.1, 2, 0.6),
    "pr_dome": Kind("Fishery's dome moves", "Shift in ages (below 0: younger)", 0, -3, 3, -1),
    "q_dome": Kind("Survey's dome moves", "Shift in ages (above 0: older)", 0, -3, 3, 1),
    "density": Kind("Fish aggregate", "Power b in index = q·N^b", 1, 0.2, 1.5, 0.6),
    "ageing": Kind("Ageing error", "Share of fish misread by a year", 0, 0, 0.6, 0.2),
    "otoliths": Kind("Otolith sample", "Otoliths read per length class", 0, 1, 200, 10),
    "f": Kind("Fishing effort", "Multiplier on true F", 1, 0.1, 4, 2),
}
SHAPES: dict[Shape, str] = {
    "step": "Step: from the change year on",
    "ramp": "Ramp: grows from the change year to the last year",
    "year": "One year only",
    "fade": "Fade: there until the change year, gone by the last year",
}
SURVEY_KINDS = ("q", "q_dome", "density")
PROFILE_KINDS = ("catch", "m", "q", "density", "f", "ageing", "pr_dome", "q_dome")


@dataclass(frozen=True)
class Change:
    """One change in a simulated stock, which its assessment is not told about.

    What `size` means, and its range, depend on `kind`:

    - "catch" is the reported catch over the true catch, from 0.1 to 2.
    - "m" is the true M less the assumed M, from −0.15 to 1.
    - "f" is a factor on the true F, from 0.1 to 4.
    - "pr" is a factor on the true F at the oldest assessed age, from 0.1 to 2.
    - "q" is a factor on survey catchability, from 0.2 to 4.
    - "pr_dome" and "q_dome" move the fishery's or a survey's selectivity that many ages older, from −3 to 3.
    - "density" is the power b in index = q·N^b, from 0.2 to 1.5.
    - "ageing" is the share of fish misread by a year, from 0 to 0.6.
    - "otoliths" is the number of otoliths read in each length class, from 1 to 200.

    Parameters
    ----------
    kind : str
        What changes.
    onset : int
        The year in which the change begins.
    size : float
        How large the change is.
    shape : {"step", "ramp", "year", "fade"}, default "step"
        A step holds from the change year on, and a ramp grows from it to the last year. "year" is that year alone. A
        fade holds until the change year, and is gone by the last year.
    profile : (float, float), default (1.0, 1.0)
        The share of the change felt at the youngest and at the oldest age, with a straight line between. "pr" and
        "otoliths" take none.
    survey : int, optional
        The one survey that "q", "q_dome" or "density" changes, counted from 1. By default all of them change.
    """

    kind: ChangeKind
    onset: int
    size: float
    shape: Shape = "step"
    profile: tuple[float, float] = (1.0, 1.0)
    survey: int | None = None

    def __post_init__(self) -> None:
        check_types(self, "change")
        kind = KINDS[self.kind]
        require(
            kind.least <= self.size <= kind.most,
            f"{kind.title}: the size must be from {kind.least:g} to {kind.most:g}, and is {self.size:g}.",
        )
        require(all(0 <= share <= 1 for share in self.profile), "A change's profile must hold shares from 0 to 1.")
        require(self.survey is None or self.kind in SURVEY_KINDS, f"{kind.title} cannot be limited to one survey.")
        require(self.profile == (1, 1) or self.kind in PROFILE_KINDS, f"{kind.title} cannot have an age profile.")

    def _strength(self, years: Ints, n_ages: int) -> Floats:
        """Years by ages: the share of the change that is in force."""
        ramp = np.clip((years - self.onset + 1) / max(years[-1] - self.onset + 1, 1), 0, 1)
        by_year = {"step": years >= self.onset, "year": years == self.onset, "ramp": ramp, "fade": 1 - ramp}
        return np.asarray(by_year[self.shape][:, None] * np.linspace(*self.profile, n_ages))

    def _value(self, years: Ints, n_ages: int) -> Floats:
        neutral = KINDS[self.kind].neutral
        return neutral + (self.size - neutral) * self._strength(years, n_ages)

    def __str__(self) -> str:
        when = {"step": "from", "ramp": "growing from", "year": "in", "fade": "fading from"}[self.shape]
        where = f" (survey {self.survey})" if self.survey else ""
        return f"{KINDS[self.kind].title}{where}: {self.size:g}, {when} {self.onset}"


def _dome(age: Floats, parameters: Floats) -> Floats:
    """The dome of Mandado and Vázquez (2013), times a height."""
    height, b, c, d, p1, p2 = parameters
    rise, fall = 1 / (1 + np.exp(4 * p1 * (b - age))), 1 / (1 + np.exp(4 * p2 * (age - b - c)))
    return np.asarray(height * rise * (d * fall - d + 1))


@cache
def fitted_dome(row: tuple[float, ...]) -> Floats:
    """Height, B, C, D, p1 and p2 of the dome nearest to a row of ages that is scaled to a maximum of 1."""
    from scipy.optimize import least_squares

    values, ages = np.array(row) / max(row), np.arange(1.0, len(row) + 1)
    high = ages[values >= 0.5]
    start = np.array([1, high[0] - (0.5 if high[0] > 1 else 4), np.ptp(high) + 2, 1 - values[-1], 0.4, 0.4])
    # A flat-topped row has no falling limb: one fitted beyond its last age would come into view when moved.
    free = np.array([1, 1, 1, values[-1] < 1, 1, 1])

    def misfit(parameters: Floats) -> Floats:
        # The slight pull to the start fixes whatever a flat or one-sided row leaves open, on any machine.
        return np.concatenate([_dome(ages, parameters * free) - values, 0.01 * (parameters - start)])

    bounds = ([0.5, -10, 0, 0, 0.05, 0.05], [3, 20, 30, 1, 2, 2])
    return np.asarray(least_squares(misfit, start, bounds=bounds, xtol=1e-12, ftol=1e-12).x.round(3) * free)


def moved(row: tuple[float, ...], shift: Floats) -> Floats:
    """The row with its dome moved by `shift` ages (years by ages). No shift leaves the row exactly as it is."""
    ages, dome = np.arange(1.0, len(row) + 1), fitted_dome(row)
    before, after = _dome(ages, dome) * max(row), _dome(ages - shift, dome) * max(row)
    # A fall is taken in proportion, so that nothing drops below zero.
    return np.where(after >= before, row + (after - before), row * after / before)
