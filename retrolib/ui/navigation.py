"""The row of pages, and each slide's heading with its views."""

from __future__ import annotations

import html

import streamlit as st

from retrolib.ui import tour
from retrolib.ui.routes import ROUTES, script, views_of
from retrolib.ui.state.session import Session

PAGES = list(dict.fromkeys(route.page for route in ROUTES.values()))


def _set_presenting(session: Session, presenting: bool) -> None:
    session.presenting = presenting


def navigation(session: Session, name: str) -> None:
    with st.container(key="navigation", horizontal=True, vertical_alignment="center"):
        for page in PAGES:
            st.page_link(script(name if page == ROUTES[name].page else views_of(page)[0]), label=page)
        help = "Takes back the last change of stock, run, scenario or setting."
        st.button("Undo", "undo", help, on_click=session.undo, type="tertiary", disabled=not session.history)
        if not session.presenting and st.button(
            "Guided tour", "guided-tour", "It explains the pages.", type="tertiary"
        ):
            tour.go_to(session, 0)
        help = "Shows each view's first screen alone, in large type. The arrow keys change view, and Esc leaves."
        label, tip = ("Leave", None) if session.presenting else ("Present", help)
        st.button(label, "present", tip, _set_presenting, (session, not session.presenting), type="tertiary")


def heading(session: Session, name: str) -> None:
    route = ROUTES[name]
    parts = html.escape(route.question)
    if not route.about:
        parts = f'<span class="stock">{html.escape(session.setup.title)}</span> <span class="topic">{parts}</span>'
    st.html(f'<h1 class="heading">{parts}</h1>')
    if len(views := views_of(route.page)) > 1:
        with st.container(key="tabs", horizontal=True, width="content", wrap=False):
            for view in views:
                st.page_link(script(view), label=ROUTES[view].label)


def steps(name: str) -> None:
    """Unseen links to the views on either side, for the keys of a clicker."""
    names = list(ROUTES)
    for key, position in (("previous", names.index(name) - 1), ("next", names.index(name) + 1)):
        if 0 <= position < len(names):
            st.container(key=f"{key}-view").page_link(script(names[position]), label=key)
