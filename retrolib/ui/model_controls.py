"""The sidebar's controls for the formulation."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any, NoReturn

import streamlit as st

from retrolib.adjust import LeaveOut, corrections_of
from retrolib.errors import InputError
from retrolib.models import Model
from retrolib.models.kind import ModelKind
from retrolib.models.proposal import propose
from retrolib.models.registry import MODELS, describe, kind_of
from retrolib.models.span import usable
from retrolib.retro.peel import most_peels
from retrolib.simulate import Scenario
from retrolib.simulate.scenario import base_of
from retrolib.stock import Stock, SurveyRule
from retrolib.ui import controls, show
from retrolib.ui.formulations import CONTROLS, Controls, Draw
from retrolib.ui.state.results import drawn
from retrolib.ui.state.session import Session

MOST_PEELS = 20
RULES: dict[SurveyRule, str] = {
    "lag": "Keep its lag on the catch",
    "calendar": "Stop with the catch",
    "fleet": "Lose its own last years, as in SAM",
}


def _edit(session: Session, stock: Stock, draw: Draw | None) -> None:
    if draw is not None:
        model: Any = session.setup.model
        session.setup = replace(session.setup, model=replace(model, **draw(model, stock)))


def _settings(session: Session, stock: Stock, kind: ModelKind) -> None:
    for preset in kind.presets.values():
        chosen = {"model": preset.model()}
        st.button(
            f"Use {preset.title}",
            help=describe(preset.model()),
            on_click=session.change,
            kwargs=chosen,
            width="stretch",
        )
    with show.section():
        _edit(session, stock, CONTROLS.get(kind.name, Controls()).settings)
    help = "A survey that runs a year ahead of the catch, or behind it, did so in earlier assessments too."
    rule = controls.select("In a peel, a survey should", session.setup.survey_rule, RULES, help)
    help = "Widens the Hurtado-Ferro limits on ρ. A common rule is a greatest age of 15 or less."
    short_lived = controls.toggle("Short-lived species", session.setup.short_lived, help)
    session.setup = replace(session.setup, survey_rule=rule, short_lived=short_lived)


def _other_model(session: Session, kind: ModelKind) -> Model:
    """The last formulation of that kind, or the one that came with the stock, or else a proposed one."""
    source, analysis = session.setup.source, drawn(session.jobs, session.setup)[0]
    given = base_of(source).formulations if isinstance(source, Scenario) else (analysis.model,)
    known = (*session.setup.formulations, *(run.model for run in session.setup.runs), *given)
    for model in known:
        if kind_of(model) is kind:
            return model
    with st.spinner("Finding settings that converge"):
        return propose(analysis.data, kind.name, session.setup.peels)[0]


def use_model(session: Session, name: str) -> NoReturn:
    session.open(session.setup.with_model(_other_model(session, MODELS[name])), keep_controls=True)
    st.rerun()


def _surveys_left_out(session: Session, stock: Stock) -> None:
    adjustments, names = session.setup.adjustments, [survey.name for survey in stock.surveys]
    if len(names) < 2:
        return
    before = [each.survey for each in adjustments if isinstance(each, LeaveOut)]
    help, key = "They are part of this run, and other runs keep theirs.", controls.key("left-out")
    chosen = st.multiselect("Leave surveys out", names, before, key=key, help=help, placeholder="None")
    if len(chosen) == len(names):
        st.error("At least one survey must stay in, so the last choice is not used.")
    elif set(chosen) != set(before):
        left_out = (LeaveOut(name) for name in names if name in chosen)
        session.setup = replace(session.setup, adjustments=(*corrections_of(adjustments), *left_out))


def model_controls(session: Session) -> None:
    stock = drawn(session.jobs, session.setup)[0].data
    with suppress(InputError):  # the page says why this model cannot use the stock
        stock = usable(stock, session.setup.model)
    kind = kind_of(session.setup.model) or next(iter(MODELS.values()))
    titles = {name: each.title for name, each in MODELS.items()}
    if (name := controls.buttons("Model", kind.name, titles, "The kind of assessment.")) != kind.name:
        use_model(session, name)
    _edit(session, stock, CONTROLS.get(kind.name, Controls()).main)
    help = "How many years to drop, one at a time. ICES uses 5, and the NEFSC 7."
    peels = controls.slider("Peels", session.setup.peels, 1, max(min(most_peels(stock), MOST_PEELS), 1), 1, help)
    session.setup = replace(session.setup, peels=peels)
    _surveys_left_out(session, stock)
    controls.fold("Formulation", lambda: _settings(session, stock, kind))
