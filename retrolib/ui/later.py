"""Work that waits until the page has been drawn, and gives way when a control moves."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import streamlit as st

# Long enough for the browser to draw the plot first, and for a slider that is still moving to start no work.
PAUSE = 0.8


def later(caption: str, work: Callable[[], object]) -> None:
    """The page runs again once `work` is done, which must therefore be remembered."""
    calls = itertools.count()

    # The page's own run must end first, or Streamlit keeps what it replaced on show until it does.
    @st.fragment(run_every=PAUSE)
    def waiting() -> None:
        st.caption(caption)
        if next(calls):
            work()
            st.rerun()

    waiting()
