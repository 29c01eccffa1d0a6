"""A reload loses nothing: the page's side of the copy that the browser keeps. It also learns the screen's height."""

from __future__ import annotations

import re
import secrets
from typing import Any

import streamlit as st

from retrolib.errors import InputError
from retrolib.static import asset
from retrolib.ui import show
from retrolib.ui.state import keeping
from retrolib.ui.state.session import Keeping, Session, current
from retrolib.ui.state.setup import DEFAULT, OWN, Setup

PARAMETER = "own"
NOT_HERE = (
    "This address was showing a stock's own data, and this browser has no copy of them. Data are kept only in the "
    "browser that uploaded them, until they are forgotten there."
)
NOT_KEPT = "This browser cannot keep your data, so a reload would lose them. Save the analysis from the sidebar."


def on_arrival(session: Session) -> None:
    if re.fullmatch(r"[0-9a-f]{16}", name := st.query_params.get(PARAMETER, "")):
        session.keeping = Keeping(name, is_awaited=True, is_in_view="scenario" not in st.query_params)


def _restore(session: Session, copy: dict[str, Any]) -> None:
    state, scenario, controls = session.keeping, session.setup, session.controls
    state.is_awaited = False
    try:
        if not copy:
            raise InputError(NOT_HERE)
        keeping.restore(session, copy["files"], copy["settings"])
    except InputError as problem:
        session.keeping = Keeping(problem=problem if state.is_in_view else None)
        return
    assert session.last_good_upload is not None
    state.files, state.version, state.held = session.last_good_upload.files, 1, 1
    if not state.is_in_view:
        session.open(scenario)
        session.controls = controls


def _hear(key: str) -> None:
    session, news = current(), st.session_state[key].news or {}
    state = session.keeping
    if isinstance(height := news.get("height"), int | float):
        session.screen_height = min(max(round(height), 200), 5000)
    state.held = news.get("held", state.held)
    state.has_failed |= bool(news.get("failed"))
    state.must_forget &= not (news.get("forgotten") or news.get("failed"))
    if state.is_awaited and "restored" in news:
        _restore(session, news["restored"])


def _request(session: Session) -> dict[str, Any]:
    state, upload = session.keeping, session.last_good_upload
    if state.is_awaited:
        return {"restore": state.name}
    if state.must_forget:
        return {"forget": True}
    if upload is None or OWN not in session.shelved or state.has_failed:
        return {}
    state.name = state.name or secrets.token_hex(8)
    if state.files is not upload.files:
        state.files, state.version = upload.files, state.version + 1
    # The files may be large, so they are sent only until the browser says that it has them.
    files = keeping.files_text(upload) if state.held != state.version else None
    settings = keeping.settings_text(session, upload)
    return {"keep": {"id": state.name, "version": state.version, "files": files, "settings": settings}}


def _mount(key: str, data: dict[str, Any]) -> None:
    mount = st.components.v2.component("retrolib_keeper", js=asset("keeper.js"), isolate_styles=False)
    mount(key=key, data=data, on_news_change=lambda: _hear(key))


def talk_to_browser(session: Session) -> None:
    _mount("keeper", _request(session) | {"height": session.screen_height})


def keep_again(session: Session) -> None:
    """A component can be drawn only once in a run, so what has changed since takes a second."""
    with st.container(key="unseen-too"):
        _mount("keeper-again", _request(session) | {"height": session.screen_height})


def address(session: Session) -> dict[str, str]:
    """It is there even if the browser could keep nothing, so that a reload says what was lost."""
    if session.last_good_upload is None and not session.keeping.is_awaited:
        return {}
    session.keeping.name = session.keeping.name or secrets.token_hex(8)
    return {PARAMETER: session.keeping.name}


def forget(session: Session) -> None:
    session.open(Setup.of_exhibit(DEFAULT))
    session.forget_own_data()
    session.keeping = Keeping(must_forget=True)
    st.toast("Your files, settings and runs are forgotten. This is a simulated stock.")


def _go_on(session: Session) -> None:
    session.keeping = Keeping()


def stands_in_for_page(session: Session) -> bool:
    """While the copy is awaited, or if there is none, no simulated stock may take its place unasked."""
    state = session.keeping
    if not (state.problem or (state.is_awaited and state.is_in_view)):
        return False
    st.title("Your data could not be restored" if state.problem else "Restoring your data", anchor=False)
    if state.problem:
        show.answer(*state.problem.problems, "Upload the files again, or a saved analysis.")
    with st.container(horizontal=True):
        if st.button("Upload the files", type="primary" if state.problem else "secondary"):
            _go_on(session)
            st.switch_page("pages/data.py")
        st.button("Look at a simulated stock", on_click=_go_on, args=(session,))
    return True
