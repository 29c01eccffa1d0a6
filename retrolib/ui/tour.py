"""A guided tour across the pages. Each stop has a scenario and one slider, and the last is a game."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

import streamlit as st

from retrolib.simulate import Scenario
from retrolib.simulate.changes import KINDS
from retrolib.simulate.scenario import base_of
from retrolib.ui import game
from retrolib.ui.routes import FIRST, go
from retrolib.ui.scenario_controls import SLIDER_SEEDS
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import Setup

MOST_PEELS = 10


class Stop(NamedTuple):
    view: str
    scenario: str
    setting: str  # "peels", "seed", or the "size" or "onset" of the scenario's last change
    text: str


STOPS = (
    Stop(
        "peels",
        "missing-catch",
        "peels",
        "A **retrospective pattern**: each new year of data revises the past estimates the same way. A **peel** is the "
        "assessment without its last years. Add peels: each ends at what was believed at the time.",
    ),
    Stop(
        "peels",
        "missing-catch",
        "size",
        "**Mohn's ρ** is the mean relative gap from the full run to each peel's last point: +0.2 is 20% too high. "
        "Here half the catch goes unreported from 2012. Move the slider to 1, and ρ falls.",
    ),
    Stop(
        "fit",
        "vessel-effect",
        "size",
        "A **residual** is a survey value against the model's. A new vessel catches 20% more from 1980, and the "
        "residuals change sign there. Move the slider below 1, and the signs swap.",
    ),
    Stop(
        "chance",
        "chance",
        "seed",
        "**Noise alone** can line the peels up. Nothing is wrong with this stock: it was picked as a false alarm. "
        "Move the seed to draw others, and see how seldom the test is fooled.",
    ),
    Stop(
        "cause",
        "missing-catch",
        "onset",
        "Missing catch, a survey change and a higher M leave **much the same pattern**, but imply different stocks. "
        "Move the year in which catch goes missing, and see whether the search follows.",
    ),
    Stop(
        "advice",
        "missing-catch",
        "size",
        "**Why it matters:** a stock that is overestimated gets too high a catch. The suggested catch allows for "
        "the pattern. Move the slider to 1, and there is less to allow for.",
    ),
    Stop(
        "peels",
        "mis-corrected",
        "size",
        "**A wrong correction** can remove a pattern. Here discards were blamed on the survey. Move the slider "
        "back to 1: the pattern returns, and yet the last SSB is nearer the truth.",
    ),
    Stop(
        "peels",
        "hidden-bias",
        "size",
        "**A small ρ proves nothing.** Here 40% of the catch has always gone unreported. Move the slider down: "
        "the estimate falls further below the truth, and ρ does not move.",
    ),
    Stop(
        "summary",
        "missing-catch",
        "size",
        "**In short:** measure ρ, ask whether it is chance, look for a cause, and allow for it in the catch. This "
        "slide has the whole answer. Upload your own stock on the Data page, or play the game.",
    ),
)
GAME = len(STOPS)


class Slider(NamedTuple):
    """It has the label of the sidebar's slider for the same setting."""

    label: str
    value: float
    least: float
    most: float
    step: float


def slider_of(setup: Setup, setting: str) -> Slider | None:
    """None if the sidebar has taken away the change that it would move."""
    if setting == "peels":
        return Slider("Peels", setup.peels, 1, MOST_PEELS, 1)
    if setting == "seed":
        return Slider("Seed", setup.seed, 1, SLIDER_SEEDS, 1)
    if not isinstance(setup.source, Scenario) or not setup.source.changes:
        return None
    change = setup.source.changes[-1]
    kind = KINDS[change.kind]
    if setting == "onset":
        return Slider("Change year", change.onset, *base_of(setup.source).years, 1)
    return Slider(kind.size, float(change.size), float(kind.least), float(kind.most), 0.01)


def moved(setup: Setup, setting: str, value: Any) -> Setup:
    if setting in ("peels", "seed"):
        return replace(setup, **{setting: value})
    assert isinstance(setup.source, Scenario)
    *others, last = setup.source.changes
    return replace(setup, source=replace(setup.source, changes=(*others, replace(last, **{setting: value}))))


def _slider(session: Session, stop: int) -> None:
    setting = STOPS[stop].setting
    if (slider := slider_of(session.setup, setting)) is None:
        st.caption("“Reset the scenario”, in the sidebar, brings the slider back.")
        return
    label, value, least, most, step = slider
    # The widget lasts through its own moves, and so keeps the focus. A move in the sidebar replaces it.
    number = st.session_state.get("tour-sliders", 0)
    if st.session_state.get(f"tour-{stop}-{number}", value) != value:
        number = st.session_state["tour-sliders"] = number + 1
    key = f"tour-{stop}-{number}"

    def follow() -> None:
        """Before the page runs, so that the sidebar is drawn with the new value."""
        session.open(moved(session.setup, setting, st.session_state[key]), keep_controls=True)

    digits = "%d" if isinstance(step, int) else "%.4g"
    st.slider(label, min(least, value), max(most, value), value, step, digits, key, on_change=follow)


def go_to(session: Session, stop: int) -> NoReturn:
    """Open a stop's stock, and leave for its view."""
    if stop == GAME:
        game.start(session)
    else:
        session.open(Setup.of_exhibit(STOPS[stop].scenario))
    session.tour_stop = stop
    go(FIRST if stop == GAME else STOPS[stop].view)


def address(session: Session) -> dict[str, str]:
    """So that a reload goes on where it was. A puzzle's number does not give its answer away."""
    if session.tour_stop is None:
        return {}
    played = {"puzzle": str(session.puzzle), "guess": session.guess} if session.tour_stop == GAME else {}
    return {name: value for name, value in ({"tour": str(session.tour_stop)} | played).items() if value}


def on_arrival(session: Session) -> None:
    stop, puzzle = st.query_params.get("tour", ""), st.query_params.get("puzzle", "")
    if stop in map(str, range(GAME)):
        session.tour_stop = int(stop)
    elif stop == str(GAME) and re.fullmatch("[0-9]{1,9}", puzzle):
        session.tour_stop, session.puzzle, session.guess = GAME, int(puzzle), st.query_params.get("guess", "")
        if not session.guess:
            game.start(session, session.puzzle)


def _end(session: Session) -> None:
    session.tour_stop = None


def banner(session: Session) -> None:
    if (stop := session.tour_stop) is None:
        return
    is_game = stop == GAME
    if session.setup.name != (game.stock_name(session) if is_game else STOPS[stop].scenario):
        _end(session)  # another stock was opened, of which the words would be untrue
        return
    with st.container(key="tour"):
        words, control, steps = st.columns([4, 3.6, 2.1] if is_game else [5.4, 2, 2.1], vertical_alignment="center")
        words.markdown(f"Tour, {stop + 1} of {GAME + 1}. {game.text(session) if is_game else STOPS[stop].text}")
        with control:
            if is_game:
                game.guesses(session)
            else:
                _slider(session, stop)
        with steps.container(horizontal=True, horizontal_alignment="right", gap="xsmall"):
            if st.button("Back", "tour-previous", disabled=stop == 0):
                go_to(session, stop - 1)
            if st.button("Next", "tour-next", type="primary", disabled=is_game):
                go_to(session, stop + 1)
            st.button("End", on_click=_end, args=(session,))
            # Only after the answer, or a second click on the way in would throw the puzzle away.
            if (session.guess or not is_game) and st.button("Another stock" if is_game else "Skip to the game"):
                go_to(session, GAME)
