"""The row of pages, and each page's heading."""

from __future__ import annotations

import html

import streamlit as st

from retrolib.errors import InputError
from retrolib.retro import Peels
from retrolib.ui import tour
from retrolib.ui.state.runs import in_view
from retrolib.ui.state.session import Session

# In the order of the story, and then the laboratory.
STORY = {
    "pages/data.py": "Data",
    "app.py": "Pattern",
    "pages/stock.py": "Stock",
    "pages/fit.py": "Fit",
    "pages/chance.py": "Chance",
    "pages/cause.py": "Cause",
    "pages/steps.py": "Search",
    "pages/trend.py": "q trend",
    "pages/advice.py": "Advice",
    "pages/runs.py": "Runs",
}
LABORATORY = {
    "pages/scenarios.py": "Scenarios",
    "pages/bias.py": "Bias",
    "pages/published.py": "Papers",
    "pages/stocks.py": "Many stocks",
}
PAGES = STORY | LABORATORY


def _set_presenting(session: Session, presenting: bool) -> None:
    session.presenting = presenting


def navigation(session: Session, script: str) -> None:
    with st.container(key="navigation", horizontal=True, vertical_alignment="center"):
        for path, label in PAGES.items():
            st.page_link(path, label=label)
        if not session.presenting and st.button(
            "Guided tour", "guided-tour", "It explains each page.", type="tertiary"
        ):
            tour.go_to(session, 0)
        label = "Leave" if session.presenting else "Present"
        help = "Shows each page's first screen alone, in large type. The arrow keys change page, and Esc leaves."
        st.button(
            label,
            "present",
            None if session.presenting else help,
            type="tertiary",
            on_click=_set_presenting,
            args=(session, not session.presenting),
        )


def _stock_name(session: Session) -> str:
    source = session.setup.source
    try:
        return source.name if isinstance(source, Peels) else session.analysis.data.name
    except InputError:  # the page says why
        return ""


def heading(session: Session, title: str, *, of_stock: bool) -> None:
    name = _stock_name(session) if of_stock else ""
    parts = f'<span class="stock">{html.escape(name)}</span> <span class="topic">{html.escape(title)}</span>'
    if name and (run := in_view(session.setup)) != session.setup.runs[0]:
        label = run.name or "; ".join(map(str, run.adjustments)) or "Not the base run"
        parts += f' <span class="run">{html.escape(label)}</span>'
    st.html(f'<h1 class="heading">{parts if name else html.escape(title)}</h1>')
