"""The built-in models. The schema, the loader, the commands, the diagnosis and the sidebar all read this one list."""

from __future__ import annotations

from retrolib.models.adapt import ADAPT, Adapt
from retrolib.models.catch_at_age import CATCH_AT_AGE, CatchAtAge
from retrolib.models.kind import ModelKind, Preset
from retrolib.models.state_space import STATE_SPACE, StateSpace
from retrolib.models.xsa import XSA, Xsa

# `retrolib` exports these.
__all__ = ["Adapt", "CatchAtAge", "StateSpace", "Xsa"]

# The first is the default.
MODELS: dict[str, ModelKind] = {kind.name: kind for kind in (ADAPT, XSA, STATE_SPACE, CATCH_AT_AGE)}


def kind_of(model: object) -> ModelKind | None:
    """None for a user's own model, which a subclass is too."""
    return next((kind for kind in MODELS.values() if type(model) is kind.settings), None)


def family_of(model: object) -> ModelKind | None:
    """As `kind_of`, but a subclass belongs with the model whose settings it has."""
    return next((kind for kind in MODELS.values() if isinstance(model, kind.settings)), None)


def presets() -> dict[str, Preset]:
    return {name: preset for kind in MODELS.values() for name, preset in kind.presets.items()}


def model_names() -> list[str]:
    """What may be asked for in place of the files' own settings."""
    return [*MODELS, *presets()]


def describe(model: object) -> str:
    """A model's main settings, in a line."""
    kind = kind_of(model)
    return kind.describe(model) if kind else type(model).__name__
