"""The one call that sets a page up. A link straight to a page skips the entry script, so each must stand alone."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import streamlit as st

from retrolib.errors import InputError
from retrolib.static import asset
from retrolib.ui import keeper, show, slide, tour
from retrolib.ui.navigation import PAGES, heading, navigation
from retrolib.ui.sidebar import sidebar
from retrolib.ui.state import link
from retrolib.ui.state.session import Session, current
from retrolib.ui.take_away import update_address, update_link

__all__ = ["PAGES", "page"]

ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32" fill="none" stroke-width="4" stroke-linecap="round">'
    '<path d="M3 14Q14 26 29 27" stroke="#1f77d0"/><path d="M3 14Q14 22 24 14" stroke="#009e73"/>'
    '<path d="M3 14Q11 16 16 4" stroke="#d99400"/></svg>'
)
SCRIPTS = ("copy-table.js", "save-figure.js", "slow-run.js", "present.js")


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
    keeper.on_arrival(session)
    st.session_state["arrived"] = True
    return problem


def _style(session: Session) -> str:
    sheets = ["tables.css", "dashboard.css", *(["present.css"] if session.presenting else [])]
    return "".join(map(asset, sheets)) + f"html {{ font-size: {16 * session.type_scale}px; }}"


def _run_scripts(session: Session) -> None:
    st.html(f"<script>{''.join(map(asset, SCRIPTS))}</script>", unsafe_allow_javascript=True)
    keeper.talk_to_browser(session)


@contextmanager
def page(script: str, title: str, *, of_stock: bool = True) -> Iterator[Session]:
    """The heading has the stock's name before the title, unless the page is not `of_stock`."""
    st.set_page_config(f"{PAGES[script]} · retrolib", ICON, "wide", menu_items={})
    session = current()
    problem = _follow_link(session)
    unseen = st.container(key="unseen")
    if keeper.stands_in_for_page(session):
        with unseen:
            st.html(f"<style>{_style(session)}</style>")
            keeper.talk_to_browser(session)
        st.stop()
    # When the first page only redraws, its frame is on the screen already, and so can be sent after the chart.
    frame = (script, session.presenting, session.large_type, session.generation)
    is_redraw = script == "app.py" and st.session_state.get("frame") == frame
    st.session_state["frame"] = frame if is_redraw else None
    pages = st.container()

    def draw_frame() -> None:
        st.html(f"<style>{_style(session)}</style>")
        with pages:
            navigation(session, script)

    if not is_redraw:
        draw_frame()
    draw_rest_of_sidebar = sidebar(session)
    if not is_redraw:
        draw_rest_of_sidebar()
    # A user's own data are kept before any slow work, since that is when people reload. A scenario's chart must not
    # wait.
    is_kept_early = session.last_good_upload is not None
    if is_kept_early:
        with unseen:
            _run_scripts(session)
        update_address(session)
    kept = session.setup, dict(session.controls)
    # One container for what comes and goes, so that the figures below keep their places and are not rebuilt.
    with st.container(key="top"):
        if problem:
            show.error(problem)
        heading(session, title, of_stock=of_stock)
        tour.banner(session)
        session.notice, session.loading_notice = st.empty(), st.empty()
    with suppress(slide.Ended), show.section():
        yield session
    if is_redraw:
        draw_frame()
        draw_rest_of_sidebar()
    st.session_state["frame"] = frame
    if not is_kept_early:
        with unseen:
            _run_scripts(session)
    elif kept != (session.setup, session.controls):  # the page's own controls have had their say since
        keeper.keep_again(session)
    update_link(session)
