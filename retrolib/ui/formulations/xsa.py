"""XSA's controls."""

from __future__ import annotations

import math
from typing import Any

from retrolib.models import Xsa
from retrolib.stock import Stock
from retrolib.ui import controls
from retrolib.ui.formulations._shared import catch_equation


def _optional_age(label: str, value: int | None, ages: list[int], none: str, help: str) -> int | None:
    listed = sorted({*ages, *([] if value is None else [value])})
    return controls.select(label, value, controls.every(none, {age: f"Age {age}" for age in listed}), help)


def _power_model_age(value: int | None, q_plateau_age: int | None, ages: list[int]) -> int | None:
    """It must end below the q plateau, so it comes down with the plateau."""
    plateau = ages[-1] - 1 if q_plateau_age is None else min(max(q_plateau_age, ages[0]), ages[-1])
    below = [age for age in ages[:-2] if age < plateau]
    if value is not None and value >= plateau:
        value = max(below, default=None)
    help = "Up to this age, catchability may depend on abundance. It ends below the q plateau."
    return _optional_age("Power model up to", value, below, "None", help)


def main_controls(model: Xsa, stock: Stock) -> dict[str, Any]:
    help = "The smaller it is, the harder the last F is pulled to its recent mean. 0 turns shrinkage off."
    se = controls.slider("F shrinkage s.e.", model.f_shrinkage_se, 0.0, 2.5, 0.05, help)
    return {"f_shrinkage_se": 0.0 if math.isclose(se, 0, abs_tol=1e-3) else se}


def settings_controls(model: Xsa, stock: Stock) -> dict[str, Any]:
    ages = stock.ages[: len(stock.ages) - stock.plus_group].tolist()
    help = "Older ages share this age's catchability."
    settings: dict[str, Any] = {
        "q_plateau_age": _optional_age("q plateau", model.q_plateau_age, ages, "Last but one", help)
    }
    settings["power_model_age"] = _power_model_age(model.power_model_age, settings["q_plateau_age"], ages)
    help = "The last year's F is shrunk towards the mean of this many earlier years."
    settings["f_shrinkage_years"] = controls.slider("Shrinkage years", model.f_shrinkage_years, 0, 10, 1, help)
    help = "The oldest age's F is shrunk towards the mean of this many younger ages."
    settings["f_shrinkage_ages"] = controls.slider("Shrinkage ages", model.f_shrinkage_ages, 0, len(ages) - 1, 1, help)
    help = "Shrink the power-model ages towards their mean abundance."
    settings["population_shrinkage"] = controls.toggle("Population shrinkage", model.population_shrinkage, help)
    help = "No estimate counts as more precise than this."
    settings["min_se"] = controls.slider("Least standard error", model.min_se, 0.05, 1.0, 0.05, help)
    help = "Earlier years count less, and not at all this far back. Below 2 there is no taper."
    taper = controls.slider("Taper years", model.taper_years or 0, 0, 50, 1, help)
    settings["taper_years"] = taper if taper >= 2 else None
    if taper >= 2:
        settings["taper_power"] = controls.slider("Taper power", model.taper_power, 0.0, 3.0, 1.0, "3 is tricubic.")
    rules = {"no_survivors": "Has no survivors, as in FLXSA", "mean_f": "Takes its neighbours' F"}
    help = "A cohort that neither a survey nor shrinkage informs."
    settings["uninformed_cohorts"] = controls.select("An uninformed cohort", model.uninformed_cohorts, rules, help)
    return settings | {"catch_equation": catch_equation(model.catch_equation)}
