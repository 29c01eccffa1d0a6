"""ADAPT's controls. Each offers only what suits the stock and the controls above it."""

from __future__ import annotations

import math
from typing import Any

import streamlit as st

from retrolib.errors import InputError, require
from retrolib.models import Adapt
from retrolib.models.adapt import COHORTS
from retrolib.stock import Stock
from retrolib.ui import controls, show
from retrolib.ui.formulations._shared import catch_equation


def _partial_recruitment(model: Adapt, n_ages: int) -> tuple[float, ...] | None:
    """Anything can be typed, so what cannot be used is refused beside the box, and the page keeps its result."""
    typed = st.text_input(
        "Partial recruitment",
        " ".join(map(repr, model.partial_recruitment or ())),
        key=controls.key("partial-recruitment"),
        help="One number for each age, with spaces between. It sets F at the terminal-year ages not estimated.",
        placeholder="As in recent years",
    )
    try:
        values = controls.numbers(typed, "The partial recruitment", "0.1 0.5 1 1")
        require(
            len(values) in (0, n_ages - 1, n_ages) and all(0 <= value < math.inf for value in values),
            f"The partial recruitment needs one number of 0 or more for each of the {n_ages} ages.",
        )
    except InputError as problem:
        show.error(problem)
        return model.partial_recruitment
    return values or None


def _estimated(model: Adapt, ages: list[int], linked: bool) -> dict[str, Any]:
    offered = {name: title for name, title in COHORTS.items() if not (linked and name == "all_surveyed")}
    cohorts = controls.select("Cohorts estimated", model.cohorts, offered, "Whose survivors the surveys decide.")
    listed = st.multiselect(
        "Terminal-year ages estimated",
        ages,
        [age for age in model.estimated_ages or () if age in ages],
        key=controls.key("estimated-ages"),
        help="Name some to estimate only those. The others follow the partial recruitment.",
        placeholder="As above",
    )
    return {"cohorts": cohorts, "estimated_ages": tuple(sorted(listed)) or None}


def _oldest_f(model: Adapt, ages: list[int], linked: bool) -> dict[str, Any]:
    # A file can name the last of the ages that are averaged. It holds for as long as it suits the plus group.
    allowed = ages[-2:-1] if linked else ages[:-1]
    last_age = model.oldest_f_last_age if model.oldest_f_last_age in allowed else None
    settings: dict[str, Any] = {"oldest_f_last_age": last_age, "oldest_f_ages": 1}
    if not linked:
        most = len(allowed) if last_age is None else allowed.index(last_age) + 1
        help = "F at the oldest age is a ratio times the mean F of this many younger ages."
        shown = min(model.oldest_f_ages, most)
        settings["oldest_f_ages"] = controls.slider("Ages behind the oldest F", shown, 1, most, 1, help)
        means = {"mean": "Arithmetic", "heincke": "Heincke's, by numbers"}
        help = "How those ages' F is averaged."
        settings["oldest_f_rule"] = controls.select("Their mean", model.oldest_f_rule, means, help)
    help = "Below 1, the oldest fish are caught less than the younger ones: a dome."
    settings["oldest_f_ratio"] = controls.slider("Oldest F ratio", model.oldest_f_ratio, 0.1, 2.0, 0.05, help)
    return settings


def settings_controls(model: Adapt, stock: Stock) -> dict[str, Any]:
    settings: dict[str, Any] = {"catch_equation": catch_equation(model.catch_equation)}
    if settings["catch_equation"] == "pope":
        help = "Use the exact equation in the last year and at the oldest age, as Mohn (1999) did."
        settings["exact_terminal"] = controls.toggle("Exact terminal cells", model.exact_terminal, help)
    ages, linked = stock.ages.tolist(), False
    if stock.plus_group:
        methods = {"linked": "Linked to the age below", "unlinked": "Unlinked, from its catch", "forward": "Forward"}
        help = "A linked plus group shares its survivors with the age below, and takes its F from that age."
        settings["plus_group_method"] = controls.select("Plus group", model.plus_group_method, methods, help)
        linked = settings["plus_group_method"] == "linked"
        if linked:
            show.caption("Unlink it to take the oldest F from several ages, or to estimate every surveyed cohort.")
        else:
            ages = ages[:-1]  # the group is then worked out afterwards, so the age below is the oldest that is fitted
    settings |= _estimated(model, ages, linked)
    settings["partial_recruitment"] = _partial_recruitment(model, len(stock.ages))
    settings |= _oldest_f(model, ages, linked)
    help = "Tune the survivors with a survey from the year after the last catch."
    settings["use_next_year_survey"] = controls.toggle("Use next year's survey", model.use_next_year_survey, help)
    return settings
