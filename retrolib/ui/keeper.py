"""A reload loses nothing: the page's side of the copies that the browser keeps. It also learns the screen's height."""

from __future__ import annotations

import re
from typing import Any

import streamlit as st

from retrolib.errors import InputError
from retrolib.static import asset
from retrolib.ui import show
from retrolib.ui.routes import go
from retrolib.ui.state import keeping
from retrolib.ui.state.session import Session, current

OWN_PARAMETER, LIST_PARAMETER = "own", "list"
NOT_HERE = (
    "This address was showing a stock's own data, and this browser has no copy of them. Data are kept only in the "
    "browser that uploaded them, until they are forgotten there."
)
NOT_KEPT = "This browser cannot keep your data, so a reload would lose them. Save the analysis from the sidebar."


def on_arrival(session: Session) -> None:
    for parameter in (OWN_PARAMETER, LIST_PARAMETER):
        if re.fullmatch(r"[0-9a-f]{16}", name := st.query_params.get(parameter, "")):
            session.keeping.awaited[name] = parameter == OWN_PARAMETER and "scenario" not in st.query_params


def _restore(session: Session, name: str, copy: dict[str, str] | None) -> None:
    is_in_view = session.keeping.awaited.pop(name)
    try:
        if not copy:
            raise InputError(NOT_HERE)
        keeping.restore(session, copy["stock"], copy["files"], copy["settings"], is_in_view=is_in_view)
    except InputError as problem:
        if is_in_view:
            session.keeping.problem = problem
    if not (is_in_view or session.history):  # the empty list that stood in for the copy is nothing to go back to
        session.skip_in_history()


def _hear(key: str) -> None:
    session, news = current(), st.session_state[key].news or {}
    state = session.keeping
    if isinstance(height := news.get("height"), int | float):
        session.screen_height = min(max(round(height), 200), 5000)
    state.held = (state.held | set(news.get("held", ()))) - set(news.get("lacking", ()))
    state.has_failed |= bool(news.get("failed"))
    state.must_forget &= not (news.get("forgotten") or news.get("failed"))
    if "listed" in news:
        state.listed, state.has_listed = news["listed"], True
    restored = news.get("restored", dict.fromkeys(state.awaited) if news.get("failed") else {})
    for name in state.awaited.keys() & restored.keys():
        _restore(session, name, restored[name])


def _request(session: Session) -> dict[str, Any]:
    state, keep = session.keeping, []
    for record in [] if state.awaited or state.has_failed else keeping.records(session):
        # The files may be large, so they are sent only until the browser says that it has them.
        is_needed = record.fingerprint and record.fingerprint not in state.held
        keep.append(record._asdict() | {"files": keeping.files_text(record.files) if is_needed else None})
    asked = {"restore": list(state.awaited), "list": not state.has_listed, "forget": state.must_forget}
    return asked | {"keep": keep, "height": session.screen_height}


def talk_to_browser(session: Session) -> None:
    mount = st.components.v2.component("retrolib_keeper", js=asset("keeper.js"), isolate_styles=False)
    mount(key="keeper", data=_request(session), on_news_change=lambda: _hear("keeper"))


def address(session: Session) -> dict[str, str] | None:
    """None while a copy is awaited. It is there even if nothing could be kept, so that a reload says what was lost."""
    if session.keeping.awaited:
        return None
    keys = {OWN_PARAMETER: session.setup.upload and session.setup.key, LIST_PARAMETER: session.stocks and keeping.LIST}
    return {parameter: keeping.record_name(session, str(key)) for parameter, key in keys.items() if key}


def forget(session: Session) -> None:
    st.session_state["retrolib"] = session.forget()
    st.toast("Your files, settings and runs are forgotten. This is a simulated stock.")


def _go_on(session: Session) -> None:
    session.keeping.problem, session.keeping.awaited = None, {}


def stands_in_for_page(session: Session) -> bool:
    """While a copy is awaited, or if there is none, no simulated stock may take its place unasked."""
    state = session.keeping
    if not (state.problem or any(state.awaited.values())):
        return False
    st.title("Your data could not be restored" if state.problem else "Restoring your data", anchor=False)
    if state.problem:
        session.answer_place = st.container(key="answer")
        show.answer(*state.problem.problems, "Upload the files again, or a saved analysis.")
    with st.container(horizontal=True):
        if st.button("Upload the files", type="primary" if state.problem else "secondary"):
            _go_on(session)
            go("data")
        st.button("Look at a simulated stock", on_click=_go_on, args=(session,))
    return True
