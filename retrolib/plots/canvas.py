"""One theme, and a grid of panels to draw on.

Figures are built as plain dictionaries, because Plotly's checks take longer than a whole retrospective. The
tests run those checks. Text and background colours are left to the page, and every other colour reads on both
light and dark.
"""

from __future__ import annotations

import html
import math
from typing import Any, TypeAlias

import numpy as np

# Plotly takes pandas from sys.modules, even while another browser's thread is half way through importing it. So pandas
# must be whole before anything is drawn, and this import cannot be put off.
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from retrolib.simulate import Truth
from retrolib.wording.names import BASE

Figure: TypeAlias = go.Figure
Style: TypeAlias = dict[str, Any]
NOWHERE = np.array([np.nan])  # for a trace that is there only for the legend

# After Okabe and Ito (2008), for colour-blind readers.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY = (
    "#1f77d0",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#d99400",
    "#45a8dd",
    "#858585",
)
CATEGORIES = (BLUE, GREEN, PURPLE, ORANGE, SKY, GREY, VERMILION)
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "star")
ORDERED = np.array([(128, 96, 210), (52, 122, 190), (30, 160, 150), (100, 185, 80), (205, 185, 20)])
DIVERGING = [[0, "#2166ac"], [0.25, "#85bcda"], [0.5, "#f4f4f4"], [0.75, "#f2a07c"], [1, "#b2182b"]]
GRID, SHADE = "rgba(128,128,128,0.22)", "rgba(128,128,128,0.2)"
FONT_SIZE = 14


def _template() -> dict[str, Any]:
    axis = {"title": {"font": {"size": FONT_SIZE}}}
    return {"layout": {"font": {"size": FONT_SIZE}, "xaxis": axis, "yaxis": axis}}


def as_label(text: object) -> str:
    """Plotly reads tags and %{templates} in labels. A user's names must stay text."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{")


def ordered_colours(n: int) -> list[str]:
    stops = np.linspace(0, len(ORDERED) - 1, n)
    rgb = np.array([np.interp(stops, np.arange(len(ORDERED)), channel) for channel in ORDERED.T]).T
    return ["rgb({},{},{})".format(*colour) for colour in rgb.astype(int)]


def category(i: int) -> str:
    return CATEGORIES[i % len(CATEGORIES)]


def whole_ticks(values: ArrayLike, most: int = 10) -> dict[str, Any]:
    """For an axis of ages or of a few years, where 2.5 would mean nothing."""
    return {"dtick": max(math.ceil(float(np.ptp(np.asarray(values, float))) / most), 1), "tickformat": "d"}


def ratio_axis(values: ArrayLike) -> dict[str, Any]:
    """A log axis with round ticks, far enough apart to read."""
    logs = np.log(np.append(values, 1.0))
    least_gap, ticks = max(np.nanmax(logs) - np.nanmin(logs), 0.4) / 7, [1.0]
    for tick in (0.1, 10, 0.01, 100, 0.5, 2, 0.2, 5, 0.3, 3, 0.03, 30, 0.7, 1.5, 0.4, 0.8, 1.2, 0.6, 0.9, 1.1):
        if np.abs(np.log(tick) - np.log(ticks)).min() >= least_gap:
            ticks.append(tick)
    return {"type": "log", "tickvals": sorted(ticks)}


class Panel:
    def __init__(self, canvas: Canvas, number: int, title: str) -> None:
        suffix = str(number) if number > 1 else ""
        self._canvas, self._x, self._y = canvas, f"x{suffix}", f"y{suffix}"
        self.name = title  # in the CSV
        self.x_axis, self.y_axis = (canvas.layout.setdefault(f"{axis}axis{suffix}", {}) for axis in "xy")

    def add(
        self, kind: str, name: str, *, legend: bool = True, data: bool = True, value: str = "", **trace: Any
    ) -> None:
        """A name appears once in the legend, for all panels.

        A trace that is not `data` stays out of the CSV. There, `value` says what its custom data or its z is.
        """
        first = legend and name not in self._canvas.named
        if legend:
            self._canvas.named.add(name)
        own = {"type": kind, "name": as_label(name), "xaxis": self._x, "yaxis": self._y, "legendgroup": as_label(name)}
        meta = {"panel": as_label(self.name), "value": value} if data else None
        self._canvas.traces.append(own | {"showlegend": first, "meta": meta} | trace)

    def line(
        self, x: ArrayLike, y: ArrayLike, name: str, colour: str, width: float = 2, dash: str = "solid", **more: Any
    ) -> None:
        style: Style = {"mode": "lines", "line": {"color": colour, "width": width, "dash": dash}}
        self.add("scatter", name, x=np.asarray(x), y=np.asarray(y), **(style | more))

    def truth(self, truth: Truth | None, quantity: str) -> None:
        if truth is not None:
            self.truth_line(truth.stock.years, truth.series(quantity))

    def truth_line(self, years: ArrayLike, values: ArrayLike) -> None:
        self.line(years, values, "Truth", VERMILION, 2.5, "dash", legendrank=1)

    def points(self, x: ArrayLike, y: ArrayLike, name: str, marker: dict[str, Any], **more: Any) -> None:
        self.add("scatter", name, x=np.asarray(x), y=np.asarray(y), marker=marker, mode="markers", **more)

    def band(self, x: ArrayLike, limits: ArrayLike, name: str) -> None:
        low, high = np.asarray(limits)
        x, y = np.concatenate([x, np.flip(x)]), np.concatenate([low, np.flip(high)])
        known, side = np.isfinite(y), np.repeat([-1, 1], len(low))
        table: Style = {"customdata": side[known], "value": "limit: −1 low, 1 high"}
        self.line(x[known], y[known], name, SHADE, 0, fill="toself", fillcolor=SHADE, **table)

    def rule(self, axis: str, at: float, colour: str = GREY, dash: str = "dot", width: float = 1.5) -> None:
        """A line right across the panel, at that value of "x" or "y"."""
        across = "y" if axis == "x" else "x"
        refs = {"x": self._x, "y": self._y}
        ends = {f"{axis}0": at, f"{axis}1": at, f"{across}0": 0, f"{across}1": 1}
        style = {"type": "line", "line": {"color": colour, "dash": dash, "width": width}}
        self._canvas.layout["shapes"].append(
            style | ends | {f"{axis}ref": refs[axis], f"{across}ref": f"{refs[across]} domain"}
        )

    def leader(self, start: tuple[float, float], end: tuple[float, float], colour: str) -> None:
        """A thin line to a label, between shares of the panel's width and height."""
        (x0, y0), (x1, y1) = start, end
        place = {"x0": x0, "y0": y0, "x1": x1, "y1": y1, "xref": f"{self._x} domain", "yref": f"{self._y} domain"}
        self._canvas.layout["shapes"].append({"type": "line", "line": {"color": colour, "width": 1}} | place)

    def note(self, x: float, y: float, text: str, **style: Any) -> None:
        """Text at a share of the panel's width and height, where zooming cannot hide it."""
        place = {"x": x, "y": y, "xref": f"{self._x} domain", "yref": f"{self._y} domain", "showarrow": False}
        self._canvas.layout["annotations"].append(place | {"text": text} | style)


class Canvas:
    """Panels fill the grid row by row. `height` is each row's, in pixels."""

    def __init__(self, panels: int = 1, columns: int = 1, height: int = 300, gap: float = 0.09) -> None:
        self.columns = max(min(columns, panels), 1)
        self.rows, self._gap, self._height, self._drawn = max(math.ceil(panels / self.columns), 1), gap, height, 0
        self.traces: list[dict[str, Any]] = []
        self.named: set[str] = set()
        self.layout: dict[str, Any] = {
            "template": _template(),
            "height": self.rows * height + 60,
            "margin": {"l": 10, "r": 14, "t": 34, "b": 10},
            "plot_bgcolor": "rgba(0,0,0,0)",
            "legend": {
                "orientation": "h",
                "yref": "container",
                "y": 0,
                "yanchor": "bottom",
                "x": 0,
                "tracegroupgap": 0,
            },
            "hovermode": "closest",
            "modebar": {"orientation": "v"},
            "annotations": [],
            "shapes": [],
        }

    def panel(self, title: str = "", x: str = "", y: str = "", *, zero: bool = False) -> Panel:
        row, column = divmod(self._drawn, self.columns)
        self._drawn += 1
        panel = Panel(self, self._drawn, title)
        between = min((92 if x else 70) / (self.rows * self._height), 0.5 / self.rows)
        width, height = (1 + self._gap) / self.columns, (1 + between) / self.rows
        domains = (
            (column * width, min((column + 1) * width - self._gap, 1)),
            (max(1 - (row + 1) * height + between, 0), 1 - row * height),
        )
        for axis, label, domain, anchor in zip(
            (panel.x_axis, panel.y_axis), (x, y), domains, (panel._y, panel._x), strict=True
        ):
            axis.update(domain=domain, anchor=anchor, title={"text": as_label(label), "standoff": 4}, automargin=True)
            axis.update(gridcolor=GRID, zeroline=False, showline=True, linecolor=GREY)
        panel.x_axis.update(tickangle=0, nticks=max(12 // self.columns + 1, 4))
        if zero:
            panel.y_axis["rangemode"] = "tozero"
        if title:
            panel.note(0, 1, f"<b>{as_label(title)}</b>", xanchor="left", yanchor="bottom", yshift=3)
        return panel

    def fix_layout(self) -> None:
        """Leave Plotly no margin, label or axis type to work out: it redraws as it measures, and a slider waits."""
        self.layout["margin"] = {"l": 76, "r": 20, "t": 28, "b": 84, "autoexpand": False}
        self.layout["legend"].update(yref="paper", y=-30 / (self.layout["height"] - 112), yanchor="top")
        for name, axis in self.layout.items():
            if "axis" in name:
                axis.update(automargin=False, ticklabeloverflow="allow", type=axis.get("type", "linear"))

    def figure(self) -> Figure:
        """Only a private argument skips Plotly's checks, which make a figure three to four times slower to build."""
        try:
            return go.Figure({"data": self.traces, "layout": self.layout}, _validate=False)
        except (TypeError, ValueError) as error:
            if "_validate" not in str(error):
                raise
            raise RuntimeError(
                "retrolib cannot draw with this Plotly, whose Figure no longer takes _validate. "
                'Install the version that was tested: python -m pip install "plotly==7.2.*"'
            ) from error


def parts_of(drawn: Figure | Canvas) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The traces and the layout, with arrays as arrays. A figure's own `to_dict` would pack them as base64."""
    if isinstance(drawn, Canvas):
        return drawn.traces, drawn.layout
    return [trace.to_plotly_json() for trace in drawn.data], drawn.layout.to_plotly_json()


def figure_table(figure: Figure | Canvas) -> pd.DataFrame:
    """Tabulate the numbers that a figure draws. They are read from the figure, so the two cannot disagree.

    Parameters
    ----------
    figure : plotly.graph_objects.Figure
        A figure from `retrolib.plots`.

    Returns
    -------
    DataFrame
        A row for each point, with its `panel`, `series`, `x` and `y`. Where points have a third number, as on a
        surface, it is in `value`, and `value_is` names it.
    """
    parts = []
    for trace in parts_of(figure)[0]:
        if trace.get("meta") is None:
            continue
        x, y, value = trace["x"], trace["y"], trace.get("customdata")
        if "z" in trace:
            (x, y), value = (
                (grid.ravel() for grid in np.meshgrid(x, y)),
                np.ravel(trace["z"] if value is None else value),
            )
        x, y = ([html.unescape(v) if isinstance(v, str) else v for v in np.asarray(axis).tolist()] for axis in (x, y))
        panel, series = html.unescape(trace["meta"]["panel"]), html.unescape(trace["name"])
        third = {} if value is None else {"value": value, "value_is": trace["meta"]["value"] or series}
        parts.append(pd.DataFrame({"panel": panel, "series": series, "x": x, "y": y} | third).dropna(subset="y"))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=["panel", "series", "x", "y"])


def name_full_run(figure: Figure | Canvas, run: str) -> None:
    """Figures call the run with all its years the base run, which it is not if another run is in view."""
    for trace in figure.traces if isinstance(figure, Canvas) else figure.data:
        for key in ("name", "legendgroup", "hovertemplate"):
            if run != BASE and key in trace and str(trace[key]).split("<extra>")[-1].startswith(BASE):
                trace[key] = trace[key].replace(BASE, "Full run")
