"""The state-space model's formulations: which to propose, which to compare with, and how to describe one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from retrolib.models.state_space._choices import F_CORRELATIONS, RECRUITMENTS
from retrolib.models.state_space._model import StateSpace
from retrolib.stock import Stock
from retrolib.wording.text import listed

F_NAMES = dict(zip(F_CORRELATIONS, ("independent F", "equally correlated F", "AR(1) F"), strict=True))
RECRUITMENT_NAMES = dict(zip(RECRUITMENTS, ("random-walk", "Ricker", "Beverton–Holt", "constant-mean"), strict=True))


def describe(model: StateSpace) -> str:
    changes = []
    if model.f_correlation is not None:
        changes.append(F_NAMES[model.f_correlation])
    if model.correlated_surveys is not None:
        changes.append(f"{'correlated' if model.correlated_surveys else 'independent'} survey ages")
    if model.recruitment is not None:
        changes.append(f"{RECRUITMENT_NAMES[model.recruitment]} recruitment")
    if model.f_plateau_age is not None:
        changes.append(f"one F from age {model.f_plateau_age}")
    if model.q_plateau_age is not None:
        changes.append(f"one q from age {model.q_plateau_age}")
    if model.scaled_years is not None:
        changes.append(f"the catch scaled in {model.scaled_years[0]}–{model.scaled_years[1]}")
    changes += [f"{name} {key} fixed at {value:g}" for name, key, value in model.fixed]
    base = "the settings of model.cfg" if model.config else "SAM's defaults"
    return f"State-space model with {base}" + (f", but {listed(changes)}" if changes else "")


def candidates(stock: Stock) -> Iterator[StateSpace]:
    """SAM's defaults alone: a user who asks for this model expects them, and is told if they fail."""
    yield StateSpace()


def other_correlation(model: StateSpace, stock: Stock) -> tuple[str, StateSpace]:
    is_correlated = any(structure != "ID" for structure in model._config(stock).obsCorStruct[1:])
    name = "Independent survey ages" if is_correlated else "Correlated survey ages"
    return name, replace(model, correlated_surveys=not is_correlated)
