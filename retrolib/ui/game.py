"""The tour's last stop: an unknown stock, a guess at the cause, and then the truth."""

from __future__ import annotations

import secrets
from dataclasses import replace

import numpy as np
import streamlit as st

from retrolib.simulate import simulate
from retrolib.simulate.puzzle import Puzzle, draw_puzzle
from retrolib.stock import altered
from retrolib.ui.routes import FIRST, go
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import OPENED, UNKNOWN, Setup

GUESSES = {"q": "Survey q", "catch": "Missing catch", "m": "Higher M", "noise": "Only noise"}
TASK = (
    "**Your turn.** What, if anything, went wrong with this stock? "
    "Look at Pattern, Fit, Chance and Cause, and then guess."
)


SHOWN = "shown"  # in place of a guess


def _puzzle(session: Session) -> Puzzle:
    return draw_puzzle(np.random.default_rng(session.puzzle))


def stock_name(session: Session) -> str:
    """Of the setup that the game is played on."""
    return OPENED if session.guess else UNKNOWN


def start(session: Session, number: int | None = None) -> None:
    """The setup holds the drawn stock and not its scenario, so no control, link or snippet can show the cause."""
    session.puzzle, session.guess = secrets.randbelow(10**9) if number is None else number, ""
    puzzle = _puzzle(session)
    simulation = simulate(puzzle.scenario, puzzle.seed)
    analysis = replace(simulation.analysis, data=altered(simulation.stock, name="Unknown stock (simulated)"))
    session.open(Setup(UNKNOWN, replace(simulation, analysis=analysis), analysis.model, analysis.peels))


def _reveal(session: Session, guess: str) -> None:
    session.guess, puzzle = guess, _puzzle(session)
    session.open(replace(session.setup, name=OPENED, source=puzzle.scenario, seed=puzzle.seed))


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


def text(session: Session) -> str:
    if not session.guess:
        return TASK
    puzzle, verdict = _puzzle(session), ""
    if session.guess in GUESSES:
        verdict = "**Right.**" if session.guess == puzzle.cause else f"**Not “{GUESSES[session.guess]}”.**"
    moral = "" if puzzle.cause == "noise" else "Other causes can leave much the same pattern."
    return f"{verdict} {_what_happened(puzzle)} The Peels view now draws the truth. {moral}"


def guesses(session: Session) -> None:
    with st.container(horizontal=True, gap="xsmall", key="guesses"):
        for cause, label in {} if session.guess else (GUESSES | {SHOWN: "Show me"}).items():
            if st.button(label):
                _reveal(session, cause)
                go(FIRST)
