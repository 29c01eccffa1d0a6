"""The Pattern page's chart: a component of our own, which a slider updates in place and a button plays."""

from __future__ import annotations

import json
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import streamlit as st

from retrolib.plots.canvas import Canvas
from retrolib.plots.pattern import Frame
from retrolib.static import asset
from retrolib.ui import show, slide
from retrolib.ui.chart_spec import chart_spec
from retrolib.ui.state.session import current

DRAWING_SECONDS = 0.06


def _plain(values: np.ndarray | np.generic) -> object:
    """JSON has no NaN."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]
    return values.tolist()


def live_chart(canvas: Canvas, frames: Sequence[Frame], name: str, *, rows: float) -> None:
    scale, height = current().type_scale, slide.room(rows)
    # Margins that are fixed leave Plotly nothing to measure, and it draws once.
    canvas.layout["margin"] = {"l": 76, "r": 24, "t": 26, "b": 64, "autoexpand": False}
    canvas.layout["legend"].update(yref="paper", y=-28 * scale / (height - 90 * scale), yanchor="top")
    for axis in ("xaxis", "yaxis"):
        canvas.layout[axis].update(automargin=False, ticklabeloverflow="allow", type="linear")
    spec = chart_spec(canvas, scale)
    spec["layout"].update(height=height, paper_bgcolor="white")
    spec["layout"]["font"]["family"] = '"Source Sans", sans-serif'
    spec |= {"config": show.chart_config(), "name": name, "frames": [frame._asdict() for frame in frames]}
    _mount(spec, canvas, name, "pattern", DRAWING_SECONDS)


def growing_chart(canvas: Canvas, name: str, *, rows: float) -> None:
    """For a figure that fills in while it is watched. Streamlit's own chart goes blank at each change."""
    spec = chart_spec(canvas, current().type_scale)
    spec["layout"]["height"] = slide.room(rows)
    _mount(spec | {"config": show.chart_config(), "name": name, "frames": []}, canvas, name, "growing", 0)


def _mount(spec: dict[str, Any], canvas: Canvas, name: str, key: str, pause: float) -> None:
    mount = st.components.v2.component("retrolib_chart", js=asset("live-chart.js"), isolate_styles=False)
    with st.container(key=f"figure-main-{key}", gap=None):
        mount(key=f"{key}-chart", data={"spec": json.dumps(spec, default=_plain, allow_nan=False)})
        # Streamlit's page draws nothing while more is arriving, and on a small machine needs the processor too.
        time.sleep(pause)
        show.downloads(canvas, name)


def load_plotly() -> None:
    st.container(key="plotly").plotly_chart({"data": [{}]}, key="unseen-chart")
