"""The one call that draws a view in its frame. A link straight to a view skips the entry script, so each makes it."""

from __future__ import annotations

from contextlib import suppress

import streamlit as st

from retrolib.errors import InputError
from retrolib.models.model import traits_of
from retrolib.retro import Peels
from retrolib.static import asset
from retrolib.ui import compiling, keeper, navigation, show, slide, tour, working
from retrolib.ui.advice_controls import follow_old_link
from retrolib.ui.routes import FIRST, ROUTES, go, script, view_of
from retrolib.ui.sidebar import sidebar
from retrolib.ui.state import link
from retrolib.ui.state.jobs import Pending
from retrolib.ui.state.session import Session, current
from retrolib.ui.take_away import update_link

PAGES = {script(name): route.label for name, route in ROUTES.items()}
ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32" fill="none" stroke-width="4" stroke-linecap="round">'
    '<path d="M3 14Q14 26 29 27" stroke="#1f77d0"/><path d="M3 14Q14 22 24 14" stroke="#009e73"/>'
    '<path d="M3 14Q11 16 16 4" stroke="#d99400"/></svg>'
)
SCRIPTS = ("copy-table.js", "save-figure.js", "slow-run.js", "present.js")
_loaded: set[type] = set()


def _arrive(session: Session, name: str) -> None:
    """Only once. After that the address follows the session, and a stale one must not undo a change."""
    if not st.session_state.get("arrived"):
        st.session_state["arrived"] = True
        if {"v", "scenario", "state"} & set(st.query_params):
            try:
                setup, controls = link.decode(st.query_params.to_dict())
                session.open(setup)
                session.controls = controls
                follow_old_link(session)
            except InputError as error:
                session.link_problem = InputError(*error.problems, "The stock below is not the one that was shared.")
        keeper.on_arrival(session)
        tour.on_arrival(session)
    if name == "stock" and session.controls.pop("stock-view", None) == "status":  # as earlier links have it
        go("status")


def _style(session: Session) -> str:
    sheets = ["tables.css", "dashboard.css", *(["present.css"] if session.presenting else [])]
    return f"<style>{''.join(map(asset, sheets))}html {{ font-size: {16 * session.type_scale}px; }}</style>"


def _link_problem(session: Session) -> None:
    if session.link_problem:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            show.error(InputError(" ".join(session.link_problem.problems)))
            st.button("Dismiss", on_click=setattr, args=(session, "link_problem", None))


def _let_streamlit_stop(done: int, total: int) -> None:
    current()  # reading the state is where Streamlit abandons a run


def _load_model(session: Session) -> None:
    model = session.setup.model
    if type(model) in _loaded or isinstance(session.setup.source, Peels):
        return
    place = st.empty()
    with place.container(), st.spinner("Loading the model. On first use it is compiled, which takes up to a minute."):
        st.container(key="preload").plotly_chart({"data": [{}]})  # so that the browser loads Plotly meanwhile
        if traits_of(model).slow:
            compiling.wait(_let_streamlit_stop)
        with suppress(InputError):  # the view says why
            _loaded.add(type(session.result.model))
    place.empty()


def _draw_view(session: Session, name: str) -> None:
    session.has_answer = False
    try:
        view_of(name)(session)
    except slide.Ended:
        return
    except Pending as pending:
        (show.caption if session.has_answer else show.answer)(str(pending))
    except InputError as problem:
        show.error(problem)


def serve(name: str) -> None:
    route = ROUTES[name]
    st.set_page_config(f"{route.label} · retrolib", ICON, "wide", menu_items={})
    session = current()
    _arrive(session, name)
    unseen = st.container(key="unseen")
    if keeper.stands_in_for_page(session):
        with unseen:
            st.html(_style(session))
            keeper.talk_to_browser(session)
        return
    # When the first view only redraws, its frame is on the screen already, and so can be sent after the chart.
    frame = (name, session.presenting, session.large_type, session.generation)
    is_redraw = name == FIRST and st.session_state.get("frame") == frame
    st.session_state["frame"] = frame if is_redraw else None
    if not is_redraw:
        unseen.html(_style(session))
    draw_rest_of_sidebar = sidebar(session, is_redraw=is_redraw)
    session.jobs.begin_page(session.setup.fitted)
    # One container for what comes and goes, so that the figures below keep their places and are not rebuilt.
    with st.container(key="top"):
        pages = st.container(key="pages")
        head = st.container(key="head", horizontal=True, vertical_alignment="center", wrap=False)
        line = st.container(key="in-view")
        _link_problem(session)
        tour.banner(session)
        if not route.about and name != "data":
            _load_model(session)
    session.answer_place, session.about = st.container(key="answer"), route.about
    _draw_view(session, name)

    session.settle()
    if is_redraw:
        unseen.html(_style(session))
    with head:
        navigation.heading(session, name)
    with line:
        slide.line(session)
    with pages:
        navigation.navigation(session, name)
    draw_rest_of_sidebar()
    with unseen:
        st.html(f"<script>{''.join(map(asset, SCRIPTS))}</script>", unsafe_allow_javascript=True)
        keeper.talk_to_browser(session)
        if session.presenting:
            navigation.steps(name)
    working.strip(session)
    update_link(session)
    st.session_state["frame"] = frame
