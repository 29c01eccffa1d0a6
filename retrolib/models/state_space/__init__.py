"""The state-space model: its settings, its configuration, its equations and its compiled kernel."""

from retrolib.models.kind import ModelKind
from retrolib.models.state_space._config import default_fbar_ages, numbers_in
from retrolib.models.state_space._entries import is_config, parse
from retrolib.models.state_space._fit import StateSpaceFit
from retrolib.models.state_space._model import StateSpace
from retrolib.models.state_space._old_layout import is_old_layout
from retrolib.models.state_space._parameters import GROUPS
from retrolib.models.state_space._proposal import F_NAMES, RECRUITMENT_NAMES, candidates, describe, other_correlation
from retrolib.models.state_space._support import unknown_entries

__all__ = [
    "F_NAMES",
    "GROUPS",
    "RECRUITMENT_NAMES",
    "STATE_SPACE",
    "StateSpace",
    "StateSpaceFit",
    "is_config",
    "is_old_layout",
    "numbers_in",
    "parse",
    "unknown_entries",
]

STATE_SPACE = ModelKind(
    name="state-space",
    title="State-space",
    settings=StateSpace,
    describe=describe,
    candidates=candidates,
    check=StateSpace.to_config,
    usual_fbar_ages=default_fbar_ages,
    alternative=other_correlation,
    fits_next_year=lambda model: True,
)
