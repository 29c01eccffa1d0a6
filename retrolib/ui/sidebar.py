"""The sidebar: what is analysed, how, and ways to take the result away."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import streamlit as st

from retrolib.analysis import Analysis
from retrolib.retro import Peels
from retrolib.simulate import Scenario
from retrolib.simulate.gallery import GALLERY
from retrolib.ui import controls, keeper, show
from retrolib.ui.model_controls import model_controls
from retrolib.ui.peels_controls import peels_controls
from retrolib.ui.run_controls import run_choice
from retrolib.ui.scenario_controls import scenario_controls
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import OPENED, OWN, UNKNOWN, Setup
from retrolib.ui.take_away import take_away


def _stock_choice(session: Session) -> None:
    shelved = session.shelved | {session.setup.name: session.setup}
    options = {OWN: "Your data"} if OWN in shelved else {}
    options |= {OPENED: "Opened scenario"} if OPENED in shelved else {}
    options |= {UNKNOWN: "Unknown stock"} if session.setup.name == UNKNOWN else {}
    options |= {name: exhibit.title for name, exhibit in GALLERY.items()}
    help = "Simulated scenarios, and your own data once you have uploaded them on the Data page."
    if (name := controls.select("Stock", session.setup.name, options, help)) != session.setup.name:
        session.tour_stop = None
        session.open(Setup.of_exhibit(name) if name in GALLERY else shelved[name])
        st.rerun()


def _about_the_stock(session: Session) -> None:
    name = session.setup.name
    if isinstance(source := session.setup.source, Analysis | Peels):
        show.caption(source.name if isinstance(source, Peels) else source.data.name)
    elif name in GALLERY:
        as_described = source == GALLERY[name].scenario
        show.caption("" if as_described else "Before your changes:", GALLERY[name].lesson)
    elif name != UNKNOWN:
        show.caption("A scenario of your own, or one opened from a study or a table.")


def _forgetting(session: Session) -> None:
    if session.last_good_upload is None:
        return
    if session.keeping.has_failed:
        show.warnings([keeper.NOT_KEPT])
    help = "This browser keeps your files, settings and runs, so that a reload loses nothing. This removes them all."
    st.button("Forget my data", help=help, on_click=keeper.forget, args=(session,), width="stretch")


def sidebar(session: Session) -> Callable[[], None]:
    """Draw the controls that a figure depends on. The function that it gives draws the rest, which can wait."""
    session.link_place = None
    with st.sidebar:
        _stock_choice(session)
        about = st.container()
        if isinstance(session.setup.source, Scenario):
            scenario_controls(session)
        if isinstance(session.setup.source, Peels):
            peels_controls(session)
            short_lived = controls.toggle("Short-lived species", session.setup.short_lived, "Widens the limits on ρ.")
            session.setup = replace(session.setup, short_lived=short_lived)
        else:
            with show.section():
                model_controls(session)

    def draw_the_rest() -> None:
        with about:
            _about_the_stock(session)
        with st.sidebar:
            _below_the_model(session)

    return draw_the_rest


def _below_the_model(session: Session) -> None:
    if not isinstance(session.setup.source, Peels):
        with st.container(), show.section():
            run_choice(session)
        with show.section():
            controls.fold("Report, save and share", lambda: take_away(session))
    if (name := session.setup.name) in GALLERY:
        st.button("Reset the scenario", on_click=session.open, args=(Setup.of_exhibit(name),), width="stretch")
    _forgetting(session)
    if controls.toggle("Larger type", session.large_type, "For a projector.") != session.large_type:
        session.large_type = not session.large_type
        st.rerun()
