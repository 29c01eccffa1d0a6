"""The first screen of each page is a slide: the answer in a line or two, and the whole main figure.

A page shows those first, and then calls `end`. Reasons, caveats and tables come after that, and Present mode has none.
"""

from __future__ import annotations

from typing import Any

from retrolib.plots.canvas import Canvas, Figure
from retrolib.ui import show
from retrolib.ui.state.session import current

# In pixels at the usual type size: the navigation, the heading, an answer of two lines, and the gaps between.
FRAME = 172
ROW = 58  # one row of controls, tiles or notes between the answer and the figure
BANNER = 88  # the tour's, with its gap
LEAST_HEIGHT = 300


class Ended(Exception):
    """Leaves the rest of a page undrawn, and its work undone."""


def is_presented() -> bool:
    return current().presenting


def room(rows: float = 0) -> int:
    """The height that is left for the main figure, below so many rows."""
    session = current()
    banner = 0 if session.tour_stop is None else BANNER
    above = (FRAME + banner + rows * ROW) * session.type_scale
    return max(round(session.screen_height - above), LEAST_HEIGHT - banner)


def figure(
    drawn: Figure | Canvas, name: str, *, rows: float = 0, clickable: bool = False, key: str = ""
) -> list[dict[str, Any]]:
    """The main figure, which takes all the height that is left. It gives the points that were just clicked."""
    return show.figure(drawn, name, clickable=clickable, key=key, height=room(rows), is_main=True)


def end() -> None:
    if is_presented():
        raise Ended
