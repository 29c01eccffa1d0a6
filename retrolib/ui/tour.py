"""A guided tour across the pages. Each stop has a scenario and one slider, and the last is a game."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import streamlit as st

from retrolib.simulate import Scenario
from retrolib.simulate.changes import KINDS
from retrolib.simulate.scenario import base_of
from retrolib.ui import game
from retrolib.ui.scenario_controls import SLIDER_SEEDS
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import Setup

MOST_PEELS = 10


class Stop(NamedTuple):
    page: str
    scenario: str
    setting: str  # "peels", "seed", or the "size" or "onset" of the scenario's last change
    text: str


STOPS = (
    Stop(
        "app.py",
        "missing-catch",
        "peels",
        "A **peel** is the same assessment, refitted without its last years of data. The **base run** has every "
        "year. Add peels: each ends at what would have been believed at the time.",
    ),
    Stop(
        "app.py",
        "missing-catch",
        "size",
        "**Mohn's ρ** is the mean relative gap from the base run to each peel's last point: +0.2 is 20% too high. "
        "Here half the catch goes unreported from 2012. Move the slider to 1, and ρ falls.",
    ),
    Stop(
        "pages/fit.py",
        "vessel-effect",
        "size",
        "A **residual** is a survey value against the model's. A new vessel catches 20% more from 1980, and the "
        "residuals change sign there. Move the slider below 1, and the signs swap.",
    ),
    Stop(
        "pages/chance.py",
        "chance",
        "seed",
        "**Noise alone** can line the peels up. Nothing is wrong with this stock: it was picked as a false alarm. "
        "Move the seed to draw others, and see how seldom the test is fooled.",
    ),
    Stop(
        "pages/cause.py",
        "missing-catch",
        "onset",
        "Missing catch, a survey change and a higher M leave **much the same pattern**, but imply different stocks. "
        "Move the year in which catch goes missing, and see whether the search follows.",
    ),
    Stop(
        "pages/advice.py",
        "missing-catch",
        "size",
        "**Why it matters:** a stock that is overestimated gets too high a catch. The suggested catch allows for "
        "the pattern. Move the slider to 1, and there is less to allow for.",
    ),
    Stop(
        "app.py",
        "mis-corrected",
        "size",
        "**A wrong correction** can remove a pattern. Here discards were blamed on the survey. Move the slider "
        "back to 1: the pattern returns, and yet the last SSB is nearer the truth.",
    ),
    Stop(
        "app.py",
        "hidden-bias",
        "size",
        "**A small ρ proves nothing.** Here 40% of the catch has always gone unreported. Move the slider down: "
        "the base run falls further below the truth, and ρ does not move.",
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


def go_to(session: Session, stop: int) -> None:
    """Open a stop's stock, and leave for its page."""
    session.tour_stop = stop
    if stop == GAME:
        game.start(session)
    else:
        session.open(Setup.of_exhibit(STOPS[stop].scenario))
    st.switch_page("app.py" if stop == GAME else STOPS[stop].page)


def _end(session: Session) -> None:
    session.tour_stop = None


def banner(session: Session) -> None:
    if (stop := session.tour_stop) is None:
        return
    played = game.current_game() if stop == GAME else None
    stock = played.stock_name if played else STOPS[stop].scenario if stop < GAME else None
    if session.setup.name != stock:  # another stock was opened, of which the words would be untrue
        _end(session)
        return
    with st.container(key="tour"):
        words, control, steps = st.columns([4.6, 2.6, 2] if played else [5, 2.2, 2], vertical_alignment="center")
        words.markdown(f"Tour, {stop + 1} of {GAME + 1}. {game.text(played) if played else STOPS[stop].text}")
        with control:
            if played:
                game.buttons(session, played)
            else:
                _slider(session, stop)
        with steps.container(horizontal=True, horizontal_alignment="right", gap="xsmall"):
            if st.button("Back", disabled=stop == 0):
                go_to(session, stop - 1)
            if st.button("Next", disabled=stop == GAME, type="primary"):
                go_to(session, stop + 1)
            st.button("End", on_click=_end, args=(session,))
