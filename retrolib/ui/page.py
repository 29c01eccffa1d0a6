"""The one call that sets a page up. A link straight to a page skips the entry script, so each must stand alone."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from retrolib.errors import InputError
from retrolib.static import asset
from retrolib.ui import show, tour
from retrolib.ui.sidebar import sidebar
from retrolib.ui.state import link
from retrolib.ui.state.session import Session, current
from retrolib.ui.take_away import update_link

PAGES = {
    "app.py": "Retrospective",
    "pages/data.py": "Your data",
    "pages/fit.py": "Model fit",
    "pages/trend.py": "Catchability trend",
    "pages/steps.py": "Step search",
    "pages/chance.py": "Chance or cause",
    "pages/advice.py": "Advice",
    "pages/bias.py": "Retrospective and bias",
    "pages/published.py": "Published results",
}
ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32" fill="none" stroke-width="4" stroke-linecap="round">'
    '<path d="M3 14Q14 26 29 27" stroke="#1f77d0"/><path d="M3 14Q14 22 24 14" stroke="#009e73"/>'
    '<path d="M3 14Q11 16 16 4" stroke="#d99400"/></svg>'
)


def _follow_link(session: Session) -> InputError | None:
    """Only on arrival. After that the address follows the session, and a stale one must not undo a change."""
    if st.session_state.get("arrived"):
        return None
    problem = None
    if {"v", "scenario", "state"} & set(st.query_params):
        try:
            session.setup, session.controls = link.decode(st.query_params.to_dict())
        except InputError as error:
            problem = InputError(*error.problems, "The default scenario is shown instead.")
    st.session_state["arrived"] = True
    return problem


@contextmanager
def page(script: str, title: str) -> Iterator[Session]:
    st.set_page_config(f"{PAGES[script]} · retrolib", ICON, "wide", menu_items={})
    session = current()
    problem = _follow_link(session)
    sidebar(session)
    larger = f"html {{ font-size: {16 * show.LARGER}px; }}" if session.large_type else ""
    st.html(f"<style>{asset('tables.css')}{asset('dashboard.css')}{larger}</style>")
    st.sidebar.html(f"<script>{asset('save-figure.js')}{asset('slow-run.js')}</script>", unsafe_allow_javascript=True)
    with st.container(key="navigation", horizontal=True):
        for path, label in PAGES.items():
            st.page_link(path, label=label)
    # One container for what comes and goes, so that the figures below keep their places and are not rebuilt.
    with st.container():
        if problem:
            show.error(problem)
        tour.banner(session)
        st.title(title, anchor=False)
        session.notice = st.empty()
    with show.section():
        yield session
    update_link(session)
