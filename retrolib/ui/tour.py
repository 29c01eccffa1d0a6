"""A guided tour of six scenarios."""

from __future__ import annotations

import streamlit as st

from retrolib.simulate.gallery import GALLERY
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import Setup

# Each stop's scenario, and the control to move.
STOPS = (
    ("control", "Raise **Survey CV** to 0.3, and the peels fan out with no cause but noise."),
    ("chance", "Move **Seed**, and see how often noise alone lines the peels up."),
    ("discarding", "Lower **Reported catch / true catch**, and the pattern grows."),
    ("vessel-effect", "Move **Multiplier on survey q** below 1, and the pattern changes sign."),
    (
        "mis-corrected",
        "Move **Multiplier on survey q** back to 1: the pattern returns, and the last SSB is nearer the truth.",
    ),
    ("hidden-bias", "Lower **Reported catch / true catch**: the bias grows, and ρ does not move."),
)


def go_to(session: Session, stop: int | None) -> None:
    session.tour_stop = stop
    if stop is not None:
        session.open(Setup.of_exhibit(STOPS[stop][0]))


def banner(session: Session) -> None:
    if (stop := session.tour_stop) is None:
        return
    name, task = STOPS[stop]
    with st.container(border=True, horizontal=True, wrap=False, vertical_alignment="center"):
        st.markdown(
            f"**Tour, {stop + 1} of {len(STOPS)}: {GALLERY[name].title}.** {GALLERY[name].lesson} {task}",
            width="stretch",
        )
        buttons = st.container(horizontal=True, width="content", gap="small")
        buttons.button("Back", disabled=stop == 0, on_click=go_to, args=(session, stop - 1))
        buttons.button("Next", disabled=stop == len(STOPS) - 1, on_click=go_to, args=(session, stop + 1))
        buttons.button("End", on_click=go_to, args=(session, None))
