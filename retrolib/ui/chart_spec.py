"""A figure as Streamlit's chart is given it: drawn once, and not twice.

Streamlit mounts a changed chart, and at once hands Plotly a copy of it. Plotly draws that copy afresh unless it can
tell that nothing differs. It compares arrays, the template and each trace's `meta` by identity, so the arrays get a
`datarevision` and the other two are left out.
"""

from __future__ import annotations

import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from retrolib.plots.canvas import FONT_SIZE, Canvas, Figure, parts_of


def _revision(traces: list[dict[str, Any]]) -> int:
    """It follows the numbers alone: a constant could leave old lines on show, and a counter would lose the zoom."""

    def digest(values: ArrayLike) -> object:
        array = np.asarray(values)
        return array.tolist() if array.dtype == object else zlib.crc32(array.tobytes())

    return zlib.crc32(json.dumps(traces, default=digest).encode())


def chart_spec(drawn: Figure | Canvas, scale: float = 1) -> dict[str, Any]:
    """`scale` enlarges the type, and the room for it. The figure itself is left as it is."""
    traces, layout = parts_of(drawn)
    traces = [{key: value for key, value in trace.items() if key != "meta"} for trace in traces]
    layout, font = {key: value for key, value in layout.items() if key != "template"}, {"size": FONT_SIZE * scale}
    for name, axis in layout.items():
        if name.startswith(("xaxis", "yaxis")):
            layout[name] = axis | {"title": {"font": font} | axis.get("title", {})}
    margin = layout["margin"] | {side: round(layout["margin"][side] * scale) for side in "lrtb"}
    font = layout.get("font", {}) | font
    layout.update(font=font, height=round(layout["height"] * scale), margin=margin, datarevision=_revision(traces))
    return {"data": traces, "layout": layout}
