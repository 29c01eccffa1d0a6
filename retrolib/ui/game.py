"""The tour's last stop: an unknown stock, a guess at the cause, and then the truth."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import streamlit as st

from retrolib.simulate import simulate
from retrolib.simulate.puzzle import Puzzle, draw_puzzle
from retrolib.stock import altered
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import OPENED, UNKNOWN, Setup

GUESSES = {"q": "Survey q", "catch": "Missing catch", "m": "Higher M", "noise": "Only noise"}
TASK = (
    "**Your turn.** What, if anything, went wrong with this stock? "
    "Look at Pattern, Fit, Chance and Cause, and then guess."
)


@dataclass
class Game:
    puzzle: Puzzle
    guess: str | None = None

    @property
    def stock_name(self) -> str:
        """Of the setup that this game is played on."""
        return UNKNOWN if self.guess is None else OPENED


def current_game() -> Game | None:
    game: Game | None = st.session_state.get("game")
    return game


def start(session: Session) -> None:
    """The setup holds the drawn stock and not its scenario, so no control, link or snippet can show the cause."""
    puzzle = draw_puzzle(np.random.default_rng())
    simulation = simulate(puzzle.scenario, puzzle.seed)
    analysis = replace(simulation.analysis, data=altered(simulation.stock, name="Unknown stock (simulated)"))
    st.session_state["game"] = Game(puzzle)
    session.open(Setup(UNKNOWN, replace(simulation, analysis=analysis), analysis.model, analysis.peels))


def _reveal(session: Session, game: Game, guess: str) -> None:
    game.guess = guess
    session.open(replace(session.setup, name=OPENED, source=game.puzzle.scenario, seed=game.puzzle.seed))
    del session.shelved[UNKNOWN]


def _what_happened(puzzle: Puzzle) -> str:
    if not puzzle.scenario.changes:
        return "Nothing was wrong: any pattern came from noise."
    change = puzzle.scenario.changes[0]
    what = {
        "q": f"survey catchability was {change.size:g} times as high",
        "catch": f"{1 - change.size:.0%} of the catch went unreported",
        "m": f"M was {change.size:g} higher than assumed",
    }
    return f"From {change.onset}, {what[change.kind]}."


def text(game: Game) -> str:
    if game.guess is None:
        return TASK
    verdict = "**Right.**" if game.guess == game.puzzle.cause else f"**Not “{GUESSES[game.guess]}”.**"
    moral = "" if game.puzzle.cause == "noise" else "Other causes can leave much the same pattern."
    return f"{verdict} {_what_happened(game.puzzle)} The Pattern page now draws the truth. {moral}"


def buttons(session: Session, game: Game) -> None:
    with st.container(horizontal=True, gap="xsmall", key="guesses"):
        if game.guess is None:
            for cause, label in GUESSES.items():
                if st.button(label):
                    _reveal(session, game, cause)
                    st.switch_page("app.py")
        elif st.button("Another stock"):
            start(session)
            st.switch_page("app.py")
