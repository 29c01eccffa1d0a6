"""Controls that stand on several pages, and mean the same on each."""

from __future__ import annotations

import math
from dataclasses import replace

import streamlit as st

from retrolib.analysis import Analysis
from retrolib.bodies import BODIES, settings_under
from retrolib.diagnose.chance import ChanceTest
from retrolib.diagnose.forecast import MOST_F
from retrolib.retro.imported import ImportedPeels
from retrolib.retro.peel import most_peels
from retrolib.ui import controls
from retrolib.ui.state.results import drawn
from retrolib.ui.state.session import Session


def convention_control(session: Session) -> None:
    help = (
        "It sets the number of peels, the intervals' level, the check of ρ, the reference points and the advice rule."
    )
    options = {"": "None"} | {key: body.name for key, body in BODIES.items()}
    chosen = controls.buttons("Convention", session.setup.convention or "", options, help) or None
    if chosen != session.setup.convention:
        source = session.setup.source
        if not isinstance(source, ImportedPeels):
            most = most_peels(drawn(session.jobs, session.setup)[0].data)
            session.change(convention=chosen, **settings_under(chosen, most))
        else:
            session.change(convention=chosen)
        st.rerun()


def target_control(session: Session) -> float | None:
    usual = "By the rule" if session.setup.convention else "F0.1"
    help = "Leave it empty for the convention's rule, or with no convention for F0.1."
    target = controls.number("Target Fbar", session.setup.target_f or None, help, most=MOST_F, placeholder=usual)
    session.setup = replace(session.setup, target_f=target)
    return target


def noise_controls(session: Session, test: ChanceTest) -> None:
    """The noise that the test against chance and the bootstrap simulate."""
    setup, (first, second, third) = session.setup, controls.row(3)
    if isinstance(setup.source, Analysis):  # a scenario's seed is in the sidebar
        with third:
            help = "For the simulated stocks and the bootstrap."
            setup = replace(setup, seed=controls.slider("Seed", setup.seed, 1, 100, 1, help))
    session.setup = setup
    if math.isnan(test.autocorrelation):
        return
    if math.isfinite(test.catch_cv):
        with first:
            help = "The noise in the catch at age, which the data cannot show. The default is 0.2."
            catch_cv = controls.slider("Catch CV in the test", setup.catch_cv, 0.0, 1.0, 0.05, help)
            setup = replace(setup, catch_cv=catch_cv)
    with second:
        options = controls.every("Estimated from this stock", {n / 10: f"{n / 10:g}" for n in range(10)})
        if setup.autocorrelation not in options:
            options[setup.autocorrelation] = f"{setup.autocorrelation:g}"
        help = "How much of a survey's error lingers into the next year. 0 makes the years independent."
        setup = replace(
            setup, autocorrelation=controls.select("Survey autocorrelation", setup.autocorrelation, options, help)
        )
    session.setup = setup


def oldest_age_control() -> bool:
    help = "The oldest age is a plus group or has its F set by a rule, and gives σ a heavy tail. SSB keeps every age."
    return controls.page_toggle("study-oldest", "Count the oldest age in ρ, σ and π", help, True)
