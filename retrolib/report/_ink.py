"""Plotly's words for colours, lines, markers and labels, in Matplotlib's."""

from __future__ import annotations

import html
import re
import textwrap
import warnings
from collections.abc import Collection, Mapping
from typing import Any

from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_rgba

from retrolib.report._document import printable
from retrolib.report._fonts import drawable

# A picture is laid out in Plotly's pixels, and fills the width of the text on an A4 page.
WIDTH_INCHES, WIDTH_PIXELS = 6.7, 840
POINTS = 72 * WIDTH_INCHES / WIDTH_PIXELS  # in a pixel
TEXT = "#1c1c1c"
DASHES = {"solid": "-", "dash": (0, (4, 2)), "dot": (0, (1, 1.3)), "dashdot": "-.", "longdash": (0, (7, 2))}
SYMBOLS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle-up": "^",
    "triangle-down": "v",
    "triangle-left": "<",
    "triangle-right": ">",
    "cross": "P",
    "x": "X",
    "star": "*",
    "line-ew": "_",
    "line-ns": "|",
}


def check_known(given: Mapping[str, Any], known: Collection[str], what: str) -> None:
    """Nothing may vanish from a picture unseen. The tests turn this warning into an error."""
    if unknown := sorted(key for key, value in given.items() if key not in known and value is not None):
        warnings.warn(f"The Word report does not draw {unknown} of {what}.", RuntimeWarning, stacklevel=2)


def colour(name: str) -> tuple[float, float, float, float]:
    if not name.startswith("rgb"):
        return to_rgba(name)
    red, green, blue, *alpha = map(float, re.findall(r"[\d.]+", name))
    return red / 255, green / 255, blue / 255, alpha[0] if alpha else 1.0


def colour_map(scale: Any) -> Colormap:
    if isinstance(scale, str):
        return colormaps[scale.lower()]
    return LinearSegmentedColormap.from_list("scale", [(at, colour(name)) for at, name in scale])


def stroke(line: Mapping[str, Any]) -> dict[str, Any]:
    check_known(line, ("color", "width", "dash"), "a line")
    return {
        "color": colour(line.get("color", TEXT)),
        "linewidth": POINTS * line.get("width", 2),
        "linestyle": DASHES[line.get("dash", "solid")],
    }


def plain(label: object, width: int = 0) -> str:
    """A label without our own tags, wrapped to a width in characters. A user's "<" is escaped, and so is kept."""
    text = printable(html.unescape(re.sub(r"<[^>]*>", "", str(label).replace("<br>", "\n"))))
    text = drawable(text.replace("\t", " "))
    if not width:
        return text
    return "\n".join(textwrap.fill(line, width, max_lines=3, placeholder="…") for line in text.split("\n"))
