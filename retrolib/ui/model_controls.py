"""The sidebar's controls for the formulation."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import streamlit as st

from retrolib.models import Adapt, Xsa
from retrolib.models._adapt import COHORTS
from retrolib.models._propose import ModelName, propose
from retrolib.retro._peel import most_peels
from retrolib.simulate import Scenario
from retrolib.stock import Stock, SurveyRule
from retrolib.ui import controls, show
from retrolib.ui.session import Session

MOST_PEELS = 20
MODELS: dict[ModelName, str] = {"adapt": "ADAPT", "xsa": "XSA"}
EQUATIONS = {"pope": "Pope's approximation", "baranov": "Exact (Baranov)"}
RULES: dict[SurveyRule, str] = {"lag": "Keep its lag on the catch", "calendar": "Stop with the catch"}


def _equation(model: Adapt | Xsa) -> str:
    return controls.select(
        "Catch equation", model.catch_equation, EQUATIONS, "How numbers and F follow from the catch."
    )


def _optional_age(label: str, value: int | None, ages: list[int], none: str, help: str) -> int | None:
    listed = sorted({*ages, *([] if value is None else [value])})
    return controls.select(label, value, controls.every(none, {age: f"Age {age}" for age in listed}), help)


def _partial_recruitment(model: Adapt) -> tuple[float, ...] | None:
    typed = st.text_input(
        "Partial recruitment",
        " ".join(map(repr, model.partial_recruitment or ())),
        key=controls.key("partial-recruitment"),
        help="One number for each age, with spaces between. It sets F at the last-year ages that are not estimated.",
        placeholder="As in recent years",
    )
    return controls.numbers(typed, "The partial recruitment", "0.1 0.5 1 1") or None


def _adapt(model: Adapt, stock: Stock) -> dict[str, Any]:
    ages = stock.ages.tolist()
    settings: dict[str, Any] = {"catch_equation": _equation(model)}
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
        methods = {"linked": "Linked to the age below", "unlinked": "Unlinked, from its catch"}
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


def _xsa(model: Xsa, stock: Stock) -> dict[str, Any]:
    ages = stock.ages[: len(stock.ages) - stock.plus_group].tolist()
    help = "Older ages share this age's catchability."
    settings: dict[str, Any] = {
        "q_plateau_age": _optional_age("q plateau", model.q_plateau_age, ages, "Last but one", help)
    }
    help = "Up to this age, catchability may depend on abundance."
    settings["power_model_age"] = _optional_age("Power model up to", model.power_model_age, ages[:-2], "None", help)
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
    return settings | {"catch_equation": _equation(model)}


def _settings(session: Session, stock: Stock) -> None:
    if isinstance(session.setup.model, Xsa):
        help = "Shrinkage s.e. 0.5, population shrinkage, a 20-year taper, power model at age 0, q plateau at age 10."
        preset = {"model": Xsa.flxsa_defaults()}
        st.button("Use FLXSA's defaults", help=help, on_click=session.change, kwargs=preset, width="stretch")
    with show.section():
        if isinstance(model := session.setup.model, Adapt | Xsa):
            settings = _adapt(model, stock) if isinstance(model, Adapt) else _xsa(model, stock)
            session.setup = replace(session.setup, model=replace(model, **settings))
    help = "A survey that runs a year ahead of the catch, or behind it, did so in earlier assessments too."
    rule = controls.select("In a peel, a survey should", session.setup.survey_rule, RULES, help)
    help = "Widens the Hurtado-Ferro limits on ρ. A common rule is a greatest age of 15 or less."
    short_lived = controls.toggle("Short-lived species", session.setup.short_lived, help)
    session.setup = replace(session.setup, survey_rule=rule, short_lived=short_lived)


def _other_model(session: Session, name: ModelName) -> Adapt | Xsa:
    source, analysis = session.setup.source, session.drawn(session.setup)[0]
    if isinstance(source, Scenario):
        return source._base.adapt if name == "adapt" else source._base.xsa
    if isinstance(analysis.model, Adapt | Xsa) and isinstance(analysis.model, Xsa) == (name == "xsa"):
        return analysis.model
    with st.spinner("Finding settings that converge"):
        return propose(analysis.data, name, session.setup.peels)[0]


def model_controls(session: Session) -> None:
    stock = session.drawn(session.setup)[0].data
    now: ModelName = "xsa" if isinstance(session.setup.model, Xsa) else "adapt"
    if (name := controls.buttons("Model", now, MODELS, "The two kinds of tuned VPA.")) != now:
        session.change(model=_other_model(session, name))
        st.rerun()
    if isinstance(model := session.setup.model, Xsa):
        help = "The smaller it is, the harder the last F is pulled to its recent mean. 0 turns shrinkage off."
        se = controls.slider("F shrinkage s.e.", model.f_shrinkage_se, 0.0, 2.5, 0.05, help)
        session.setup = replace(
            session.setup, model=replace(model, f_shrinkage_se=se if not math.isclose(se, 0, abs_tol=1e-3) else 0.0)
        )
    help = "How many years to drop, one at a time. ICES uses 5, and the NEFSC 7."
    peels = controls.slider("Peels", session.setup.peels, 1, max(min(most_peels(stock), MOST_PEELS), 1), 1, help)
    session.setup = replace(session.setup, peels=peels)
    controls.fold("Formulation", lambda: _settings(session, stock))
