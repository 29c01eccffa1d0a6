"""A whole formulation, as plain values: all that an ASAP3 input says beyond the data."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, TypeVar

import numpy as np
from pydantic import ConfigDict, Field

from retrolib.types import Floats, Ints

Form = Literal["by_age", "logistic", "double_logistic"]
FORMS: tuple[Form, ...] = ("by_age", "logistic", "double_logistic")  # ASAP's types 1 to 3
FORM_NAMES = dict(zip(FORMS, ("by age", "logistic", "double logistic"), strict=True))
Finite = Annotated[float, Field(allow_inf_nan=False)]
Weight = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Number = Annotated[int, Field(ge=0)]
Value = TypeVar("Value")
NO_CV = 100.0  # what ASAP takes for a CV of 0 or less


def sd_of(cv: Floats | float) -> Floats:
    return np.asarray(np.sqrt(np.log1p(np.where(np.greater(cv, 0), cv, NO_CV) ** 2)))


def in_force(changes: tuple[tuple[int, Value], ...], years: Ints) -> list[Value]:
    """Each value holds from its year on, and the first holds before it too."""
    positions = np.searchsorted([year for year, _ in changes], years, "right") - 1
    return [changes[position][1] for position in positions.clip(0)]


def as_changes(years: Ints, values: list[Value]) -> tuple[tuple[int, Value], ...]:
    return tuple((int(years[i]), value) for i, value in enumerate(values) if i == 0 or value != values[i - 1])


class Parameter(NamedTuple):
    """One parameter, or one set of deviations.

    Parameters
    ----------
    start : float
        Its first value.
    phase : int, default 1
        It is estimated if this is positive, and otherwise held.
    weight, cv : float
        The λ and the CV of the penalty that draws it towards `start`.
    """

    start: Finite
    phase: int = 1
    weight: Weight = 0.0
    cv: Finite = 1.0


FREE_STEPS, HELD_STEPS, FULL_STEEPNESS = Parameter(0.0), Parameter(0.0, -1), Parameter(1.0, -1)


class _Table:
    __pydantic_config__ = ConfigDict(extra="forbid")


@dataclass(frozen=True)
class Selectivity(_Table):
    """One curve of selectivity at age.

    Parameters
    ----------
    form : {"by_age", "logistic", "double_logistic"}
        ASAP's types 1 to 3.
    parameters : tuple of Parameter
        A value for each age, or a midpoint and a width for each limb of the curve.
    """

    form: Form
    parameters: tuple[Parameter, ...]


@dataclass(frozen=True, kw_only=True)
class FleetSettings(_Table):
    """How one fleet is fitted.

    Parameters
    ----------
    blocks : tuple of (int, int)
        Each first year, with a place in the formulation's `blocks`.
    ages : (int, int)
        The first and last age of its proportions.
    first_f, f_steps : Parameter
        Its F in the first year, and the yearly steps in its log.
    landings_weight, discards_weight : float
        The λ of each total.
    """

    blocks: Annotated[tuple[tuple[int, Number], ...], Field(min_length=1)]
    ages: tuple[int, int]
    first_f: Parameter
    f_steps: Parameter = FREE_STEPS
    landings_weight: Weight = 1.0
    discards_weight: Weight = 0.0


@dataclass(frozen=True, kw_only=True)
class IndexSettings(_Table):
    """How one index is fitted.

    Parameters
    ----------
    survey : str
        The name of its survey.
    selectivity : Selectivity or int
        Its own, or the place of the fleet whose selectivity it takes.
    first_q, q_steps : Parameter
        Its first catchability, and the yearly steps in its log.
    weight : float, default 1
        The λ of its totals.
    time_before_january : float, default 0
        ASAP takes a month below 1 as written, which a survey's timing cannot hold.
    """

    survey: str
    selectivity: Selectivity | Number
    first_q: Parameter
    q_steps: Parameter = HELD_STEPS
    weight: Weight = 1.0
    time_before_january: Finite = 0.0


@dataclass(frozen=True, kw_only=True)
class Formulation(_Table):
    """All that an ASAP3 input says beyond the data.

    Parameters
    ----------
    blocks : tuple of Selectivity
        The fleets' curves.
    fleets, indices : tuple
        The settings of each fleet and of each index.
    starting_n : tuple of float
        The first guess at the first year's numbers at age.
    first_n : Parameter
        The deviations from them.
    first_n_in_equilibrium : bool, default False
        Whether their penalty is towards an equilibrium, in place of `starting_n`.
    recruit_phase, recruit_weight : int, float
        The phase and the λ of the recruits' deviations.
    recruit_cv : tuple of (int, float)
        Each first year, with the CV from then on.
    scaler, steepness : Parameter
        Those of the stock–recruit curve.
    scaler_is_recruits : bool, default True
        Whether the scaler is unfished recruits, or else unfished SSB.
    max_f : float, default 5
        F is penalised above this.
    constants : bool, default False
        Whether the objective holds the likelihoods' constants.
    """

    blocks: tuple[Selectivity, ...]
    fleets: tuple[FleetSettings, ...]
    indices: tuple[IndexSettings, ...]
    starting_n: tuple[Finite, ...]
    first_n: Parameter = FREE_STEPS
    first_n_in_equilibrium: bool = False
    recruit_phase: int = 1
    recruit_weight: Weight = 1.0
    recruit_cv: Annotated[tuple[tuple[int, Finite], ...], Field(min_length=1)]
    scaler: Parameter
    scaler_is_recruits: bool = True
    steepness: Parameter = FULL_STEEPNESS
    max_f: Weight = 5.0
    constants: bool = False

    def problems(self) -> Iterator[str]:
        """Check that the settings agree with each other.

        Returns
        -------
        iterator of str
            A sentence for each fault.
        """
        n_ages, curves = len(self.starting_n), {f"block {i}": block for i, block in enumerate(self.blocks, 1)}
        logged = {"the stock–recruit scaler": self.scaler, "steepness": self.steepness}
        for number, fleet in enumerate(self.fleets, 1):
            logged[f"the first F of fleet {number}"] = fleet.first_f
            if any(block >= len(self.blocks) for _, block in fleet.blocks) or sorted(fleet.blocks) != [*fleet.blocks]:
                yield f"Fleet {number} must list its blocks by rising year, each from 0 to {len(self.blocks) - 1}."
        for index in self.indices:
            logged[f"the first q of {index.survey}"] = index.first_q
            if isinstance(index.selectivity, Selectivity):
                curves[index.survey] = index.selectivity
            elif index.selectivity >= len(self.fleets):
                yield f"{index.survey} takes the selectivity of a fleet that does not exist. Correct its link."
        yield from (f"The start of {name} must be above 0." for name, each in logged.items() if each.start <= 0)
        for name, curve in curves.items():
            if len(curve.parameters) != (needed := (n_ages, 2, 4)[FORMS.index(curve.form)]):
                yield f"The selectivity of {name} is {FORM_NAMES[curve.form]}, and needs {needed} parameters."
            if any(each.phase > 0 and each.weight and each.start <= 0 for each in curve.parameters):
                yield f"The selectivity of {name} has a penalty towards a start of 0. Raise the start, or set λ to 0."
        has_target = self.first_n.phase > 0 and self.first_n.weight and not self.first_n_in_equilibrium
        if any(n <= 0 for n in self.starting_n[0 if has_target else 1 :]):
            yield "The starting numbers must be above 0 at every age."
        if not 0.2 < self.steepness.start <= 1:
            yield "The start of steepness must be above 0.2, and at most 1."
