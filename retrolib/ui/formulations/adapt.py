"""ADAPT's controls."""

from __future__ import annotations

from typing import Any

import streamlit as st

from retrolib.models import Adapt
from retrolib.models.adapt import COHORTS
from retrolib.stock import Stock
from retrolib.ui import controls
from retrolib.ui.formulations._shared import catch_equation


def _partial_recruitment(model: Adapt) -> tuple[float, ...] | None:
    typed = st.text_input(
        "Partial recruitment",
        " ".join(map(repr, model.partial_recruitment or ())),
        key=controls.key("partial-recruitment"),
        help="One number for each age, with spaces between. It sets F at the last-year ages that are not estimated.",
        placeholder="As in recent years",
    )
    return controls.numbers(typed, "The partial recruitment", "0.1 0.5 1 1") or None


def settings_controls(model: Adapt, stock: Stock) -> dict[str, Any]:
    ages = stock.ages.tolist()
    settings: dict[str, Any] = {"catch_equation": catch_equation(model.catch_equation)}
    if settings["catch_equation"] == "pope":
        help = "Use the exact equation in the last year and at the oldest age, as Mohn (1999) did."
        settings["exact_terminal"] = controls.toggle("Exact terminal cells", model.exact_terminal, help)
    settings["cohorts"] = controls.select(
        "Cohorts estimated", model.cohorts, COHORTS, "Whose survivors the surveys decide."
    )
    listed = st.multiselect(
        "Last-year ages estimated",
        sorted({*ages, *(model.estimated_ages or ())}),
        model.estimated_ages,
        key=controls.key("estimated-ages"),
        help="Name some to estimate only those. The others follow the partial recruitment.",
        placeholder="As above",
    )
    settings["estimated_ages"] = tuple(sorted(listed)) or None
    settings["partial_recruitment"] = _partial_recruitment(model)
    if stock.plus_group:
        methods = {"linked": "Linked to the age below", "unlinked": "Unlinked, from its catch", "forward": "Forward"}
        help = "A linked plus group shares its survivors with the age below, and needs an oldest F from one age."
        settings["plus_group_method"] = controls.select("Plus group", model.plus_group_method, methods, help)
    help = "F at the oldest age is a ratio times the mean F of this many younger ages."
    settings["oldest_f_ages"] = controls.slider(
        "Ages behind the oldest F", model.oldest_f_ages, 1, len(ages) - 2, 1, help
    )
    means = {"mean": "Arithmetic", "heincke": "Heincke's, by numbers"}
    settings["oldest_f_rule"] = controls.select(
        "Their mean", model.oldest_f_rule, means, "How those ages' F is averaged."
    )
    help = "Below 1, the oldest fish are caught less than the younger ones: a dome."
    settings["oldest_f_ratio"] = controls.slider("Oldest F ratio", model.oldest_f_ratio, 0.1, 2.0, 0.05, help)
    help = "Tune the survivors with a survey from the year after the last catch."
    return settings | {
        "use_next_year_survey": controls.toggle("Use next year's survey", model.use_next_year_survey, help)
    }
