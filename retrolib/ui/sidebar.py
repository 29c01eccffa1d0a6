"""The sidebar: what is analysed, how, and ways to take the result away."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import streamlit as st

from retrolib.analysis import unused_name
from retrolib.retro import Peels
from retrolib.simulate import Scenario
from retrolib.simulate.gallery import GALLERY
from retrolib.ui import controls, keeper, show
from retrolib.ui.model_controls import model_controls
from retrolib.ui.peels_controls import peels_controls
from retrolib.ui.run_controls import run_choice
from retrolib.ui.scenario_controls import scenario_controls
from retrolib.ui.shared_controls import convention_control
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import Setup
from retrolib.ui.take_away import take_away


def _stock_choice(session: Session) -> None:
    """The stock in view, the recent ones that this session or the browser holds, and then the gallery."""
    setup, state = session.setup, session.keeping
    held = dict(reversed(session.recent.items())) | ({} if setup.is_as_in_gallery else {setup.key: setup})
    options = {key: _title(each) for key, each in held.items()}
    stored = {each["id"]: each["title"] for each in state.listed if each["stock"] not in (*held, setup.key)}
    options |= stored | {name: exhibit.title for name, exhibit in GALLERY.items()}
    help = "Your last uploads and edited scenarios, and the gallery's scenarios. Upload files on the Data page."
    now = setup.key if setup.key in options else setup.name
    key = controls.key(f"stock-{hash((now, *options.items()))}")

    def open_chosen() -> None:
        if (chosen := st.session_state[key]) in stored:
            state.awaited[chosen] = True
            session.generation += 1
        else:
            session.open(held.get(chosen) or Setup.of_exhibit(chosen))
        session.tour_stop = None

    names = dict(zip(options, _told_apart(options.values()), strict=True))
    st.selectbox("Stock", options, list(options).index(now), names.__getitem__, key, help, open_chosen)


def _told_apart(titles: Iterable[str]) -> list[str]:
    names: list[str] = []
    for title in titles:
        names.append(unused_name(title, names))
    return names


def _title(setup: Setup) -> str:
    return f"Edited: {GALLERY[setup.name].title}" if setup.name in GALLERY else setup.title


def _about_the_stock(session: Session) -> None:
    name = session.setup.name
    if name in GALLERY:
        as_described = session.setup.source == GALLERY[name].scenario
        show.caption("" if as_described else "Before your changes:", GALLERY[name].lesson)


def _forgetting(session: Session) -> None:
    if not (session.recent or session.keeping.listed or session.stocks):
        return
    if session.keeping.has_failed and session.setup.upload:
        show.warnings([keeper.NOT_KEPT])
    help = "This browser keeps your files, settings and runs, so that a reload loses nothing. This removes them all."
    st.button("Forget my data", help=help, on_click=keeper.forget, args=(session,), width="stretch")


def _model(session: Session) -> None:
    convention_control(session)
    if isinstance(session.setup.source, Peels):
        peels_controls(session)
        short_lived = controls.toggle("Short-lived species", session.setup.short_lived, "Widens the limits on ρ.")
        session.setup = replace(session.setup, short_lived=short_lived)
    else:
        with show.section():
            model_controls(session)


def sidebar(session: Session, *, is_redraw: bool = False) -> Callable[[], None]:
    """Draw the controls that a figure depends on. The function that it gives draws the rest, which can wait.

    In a redraw for one of the scenario's sliders, the model's controls can wait too.
    """
    session.link_place, before = None, session.setup
    with st.sidebar:
        about = st.container(key="stock-choice")
        if isinstance(session.setup.source, Scenario):
            scenario_controls(session)
        if not (model_waits := is_redraw and session.setup != before):
            _model(session)

    def draw_the_rest() -> None:
        if model_waits:
            shown = session.setup
            with st.sidebar:
                _model(session)
            if session.setup != shown:  # two controls moved in one run
                st.rerun()
        with about:
            _stock_choice(session)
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
