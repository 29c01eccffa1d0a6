"""The first screen of each page is a slide: the answer in a line or two, and the whole main figure.

A page shows those first, and then calls `end`. Reasons, caveats and tables come after that, and Present mode has none.
"""

from __future__ import annotations

import html
from typing import Any

import streamlit as st

from retrolib.plots.canvas import Canvas, Figure
from retrolib.ui import show
from retrolib.ui.state.in_view import in_view
from retrolib.ui.state.session import Session, current
from retrolib.wording.text import count, without_flags

# In pixels at the usual type size: the navigation, the heading, the line of what is in view, an answer of two lines,
# and the gaps between.
FRAME = 190
ROW = 58  # one row of controls, tiles or notes between the answer and the figure
DOWNLOADS = 24  # the links under a figure, which Present does not show
BANNER = 88  # the tour's, with its gap
LEAST_HEIGHT = 260


class Ended(Exception):
    """Leaves the rest of a page undrawn, and its work undone."""


def is_presented() -> bool:
    return current().presenting


def room(rows: float = 0, below: float = 0) -> int:
    """The height that is left for the main figure, with so many rows of the slide above it and `below` it."""
    session = current()
    banner = 0 if session.tour_stop is None else BANNER
    downloads = DOWNLOADS if below and not session.presenting else 0
    taken = (FRAME + banner + downloads + (rows + below + bool(session.link_problem)) * ROW) * session.type_scale
    return max(round(session.screen_height - taken), LEAST_HEIGHT - banner)


def figure(
    drawn: Figure | Canvas, name: str, *, rows: float = 0, below: float = 0, **options: Any
) -> list[dict[str, Any]]:
    """The main figure, which takes all the height that is left. It gives the points that were just clicked."""
    return show.figure(drawn, name, height=room(rows, below), is_main=True, **options)


def line(session: Session) -> None:
    """What is in view. The warnings open from it, in Present too."""
    if session.about:
        st.html(f'<div class="in-view"><span>{html.escape(session.about)}</span></div>')
        return
    run, model, changes, warnings = in_view(session)
    text = html.escape(" · ".join([model, *changes]))
    marked = " marked" if changes or session.setup.run != session.setup.runs[0] else ""
    parts = f'<b class="run{marked}">{html.escape(run)}</b><span title="{text}">{text}</span>'
    if warnings:
        items = "".join(f"<li>{html.escape(without_flags(each))}</li>" for each in warnings)
        parts += f'<details><summary>{count(len(warnings), "warning")}</summary><ul tabindex="0">{items}</ul></details>'
    st.html(f'<div class="in-view">{parts}</div>')


def end() -> None:
    if is_presented():
        raise Ended
