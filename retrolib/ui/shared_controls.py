"""Controls that stand on several pages, and mean the same on each."""

from __future__ import annotations

from dataclasses import replace

from retrolib.analysis import Analysis
from retrolib.diagnose.forecast import MOST_F
from retrolib.ui import controls
from retrolib.ui.state.session import Session


def target_control(session: Session) -> float | None:
    help = "Leave it empty for F0.1."
    target = controls.number("Target Fbar", session.setup.target_f or None, help, most=MOST_F, placeholder="F0.1")
    session.setup = replace(session.setup, target_f=target)
    return target


def noise_controls(session: Session, has_settings: bool) -> None:
    """The noise that the test against chance and the bootstrap simulate."""
    setup, (first, second, third) = session.setup, controls.row(3)
    if isinstance(setup.source, Analysis):  # a scenario's seed is in the sidebar
        with third:
            help = "For the simulated stocks and the bootstrap."
            setup = replace(setup, seed=controls.slider("Seed", setup.seed, 1, 100, 1, help))
    session.setup = setup
    if not has_settings:
        return
    with first:
        help = "The noise in the catch at age, which the data cannot show. The default is 0.2."
        setup = replace(setup, catch_cv=controls.slider("Catch CV in the test", setup.catch_cv, 0.0, 1.0, 0.05, help))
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
