"""Each built-in model's controls. A function draws them, and gives back the settings that they show."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from retrolib.stock import Stock
from retrolib.ui.formulations import adapt, catch_at_age, state_space, xsa

Draw = Callable[[Any, Stock], dict[str, Any]]


class Controls(NamedTuple):
    settings: Draw | None = None  # in the Formulation fold
    main: Draw | None = None  # always in sight


# By the model's name in the registry.
CONTROLS = {
    "adapt": Controls(adapt.settings_controls),
    "xsa": Controls(xsa.settings_controls, xsa.main_controls),
    "state-space": Controls(state_space.settings_controls),
    "asap": Controls(catch_at_age.settings_controls),
}
