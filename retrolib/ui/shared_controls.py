"""Controls that stand on several pages, and mean the same on each."""

from __future__ import annotations

from dataclasses import replace

import streamlit as st

from retrolib._text import literal
from retrolib.adjust import Adjustment
from retrolib.diagnose._forecast import MOST_F
from retrolib.ui import controls
from retrolib.ui.session import Session


def target_control(session: Session) -> float | None:
    target = st.number_input(
        "Target mean F",
        0.001,
        MOST_F,
        session.setup.target_f and min(max(session.setup.target_f, 0.001), MOST_F),
        0.05,
        "%.3f",
        controls.key("target-f"),
        "Leave it empty for F0.1.",
        placeholder="F0.1",
    )
    session.setup = replace(session.setup, target_f=target)
    return target


def keep_button(session: Session, repair: Adjustment, label: str) -> None:
    kept = {"adjustments": (*session.setup.adjustments, repair)}
    help = "Make it part of the analysis, on every page and in analysis.toml. Undo it in the sidebar."
    st.button(literal(label), help=help, on_click=session.change, kwargs=kept)


def oldest_age_control() -> bool:
    help = "The oldest age is a plus group or has its F set by a rule, and gives σ a heavy tail. SSB keeps every age."
    return controls.page_toggle("study-oldest", "Count the oldest age in ρ, σ and π", help, True)
