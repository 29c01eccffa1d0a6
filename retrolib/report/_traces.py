"""Each kind of Plotly trace that our figures use, drawn on Matplotlib's axes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from retrolib.plots.canvas import Style
from retrolib.report._ink import POINTS, SYMBOLS, TEXT, check_known, colour, colour_map, plain, stroke
from retrolib.types import Floats

# What every trace may have, and what matters only on a screen.
COMMON = (
    *("type", "name", "x", "y", "xaxis", "yaxis", "meta", "showlegend", "legendgroup", "legendrank", "visible"),
    *("customdata", "hoverinfo", "hovertemplate", "hovertext", "hoverlabel", "hoveron", "selected", "unselected"),
)
LEGEND_MARKER = 22


@dataclass
class Plot:
    """One panel, with Plotly's settings for each of its axes."""

    axes: Axes
    settings: dict[str, Style]
    categories: dict[str, list[str]] = field(default_factory=dict)
    layers: int = 0

    def positions(self, axis: str, values: Any) -> Floats:
        """An axis of categories numbers them from 0, as Plotly does."""
        settings, values = self.settings[axis], np.asarray(values).tolist()
        if settings.get("type") != "category" and not any(isinstance(value, str) for value in values):
            return np.asarray(values, float)
        names = self.categories.setdefault(axis, [str(name) for name in settings.get("categoryarray", ())])
        names += [name for name in dict.fromkeys(map(str, values)) if name not in (*names, "nan")]
        return np.array([names.index(name) if name in names else np.nan for name in map(str, values)], float)

    def layer(self) -> float:
        """A later trace lies over an earlier one."""
        self.layers += 1
        return 2 + self.layers / 10_000


def _colour_bar(plot: Plot, scale: Any, least: float, most: float, bar: Style) -> None:
    key = ScalarMappable(Normalize(least, most), colour_map(scale))
    drawn = plot.axes.figure.colorbar(key, ax=plot.axes, pad=0.02, label=plain(bar.get("title", {}).get("text", "")))
    if "tickvals" in bar:
        drawn.set_ticks(bar["tickvals"], labels=bar.get("ticktext"))


def _markers(plot: Plot, x: Floats, y: Floats, trace: Style) -> Style:
    """It gives the style of the legend's sample."""
    marker = trace.get("marker", {})
    scale = ("colorscale", "cmin", "cmax", "showscale", "colorbar")
    check_known(marker, ("color", "size", "symbol", "line", "opacity", *scale), "a marker")
    fills = np.atleast_1d(marker.get("color", trace.get("line", {}).get("color", TEXT)))
    if "colorscale" in marker:
        least, most = marker.get("cmin", np.nanmin(fills)), marker.get("cmax", np.nanmax(fills))
        faces = colour_map(marker["colorscale"])(Normalize(least, most)(fills))
        if marker.get("showscale"):
            _colour_bar(plot, marker["colorscale"], least, most, marker.get("colorbar", {}))
    else:
        faces = np.array([colour(name) for name in fills])
    if not len(x):
        return {}
    symbol, outline = marker.get("symbol", "circle"), marker.get("line", {})
    shape, is_open = SYMBOLS[symbol.removesuffix("-open")], symbol.endswith("-open")
    edges = faces if is_open or "color" not in outline else np.array([colour(outline["color"])])
    width = POINTS * outline.get("width", 1.5 if is_open else 0)
    sizes = POINTS * np.asarray(marker.get("size", 6), float) * {"*": 1.4, "D": 0.85}.get(shape, 1)
    style: Style = {"facecolors": edges} if shape in "_|" else {"facecolors": faces, "edgecolors": edges}
    style |= {"linewidths": width, "alpha": marker.get("opacity"), "clip_on": trace.get("cliponaxis", True)}
    if is_open:
        style["facecolors"] = "none"
    dots = plot.axes.scatter(x, y, np.nan_to_num(sizes) ** 2, marker=shape, zorder=plot.layer(), **style)
    dots.set_in_layout(False)
    sample = {"marker": shape, "ms": min(float(sizes.flat[0]), POINTS * LEGEND_MARKER), "mew": width}
    return sample | {"mfc": "none" if is_open else faces[0], "mec": edges[0]}


def _labels(plot: Plot, x: Floats, y: Floats, trace: Style) -> None:
    font = trace.get("textfont", {})
    texts, places, colours = (
        np.broadcast_to(np.asarray(each, object), len(x))
        for each in (trace["text"], trace.get("textposition", "middle center"), font.get("color", TEXT))
    )
    for at, text, place, name in zip(zip(x, y, strict=True), texts, places, colours, strict=True):
        if not text:
            continue
        up, across = place.split()
        va, dy = {"top": ("bottom", 4), "middle": ("center", 0), "bottom": ("top", -4)}[up]
        ha, dx = {"left": ("right", -5), "center": ("center", 0), "right": ("left", 5)}[across]
        style: Style = {"ha": ha, "va": va, "color": colour(name), "size": POINTS * font.get("size", 14)}
        plot.axes.annotate(plain(text), at, (dx, dy), textcoords="offset points", **style)


def _scatter(plot: Plot, trace: Style) -> Artist:
    own = ("mode", "line", "marker", "fill", "fillcolor", "cliponaxis", "text", "textposition", "textfont", "opacity")
    check_known(trace, (*COMMON, *own), "a line or its markers")
    x, y, mode = plot.positions("x", trace["x"]), plot.positions("y", trace["y"]), trace["mode"].split("+")
    sample: Style = {"linestyle": "none"}
    if "lines" in mode:
        sample = stroke(trace["line"]) | {"solid_capstyle": "butt", "alpha": trace.get("opacity")}
        plot.axes.plot(x, y, zorder=plot.layer(), **sample)
        sample["linewidth"] = min(sample["linewidth"], 5)
    if "markers" in mode:
        sample |= _markers(plot, x, y, trace)
    if "text" in mode:
        _labels(plot, x, y, trace)
    if "fill" not in trace:
        return Line2D([], [], **sample)
    if trace["fill"] != "toself":
        raise NotImplementedError(f"The Word report cannot draw a fill of {trace['fill']!r}.")
    shade: Style = {"facecolor": colour(trace["fillcolor"]), "linewidth": 0}
    plot.axes.fill(x, y, zorder=plot.layer(), **shade)
    return Patch(**shade)


def _bar(plot: Plot, trace: Style) -> Artist:
    # A bar's label always stands at its end, where it cannot be cut.
    labelling = ("text", "textposition", "textangle", "insidetextanchor", "textfont", "cliponaxis", "constraintext")
    check_known(trace, (*COMMON, "marker", "width", "orientation", *labelling), "a bar")
    x, y, marker = plot.positions("x", trace["x"]), plot.positions("y", trace["y"]), trace["marker"]
    check_known(marker, ("color", "line", "pattern"), "a bar")
    faces, outline = [colour(name) for name in np.atleast_1d(marker["color"])], marker.get("line", {})
    style: Style = {"edgecolor": colour(outline.get("color", TEXT)), "linewidth": POINTS * outline.get("width", 0)}
    style["hatch"] = 3 * marker["pattern"]["shape"] if "pattern" in marker else None
    is_flat = trace.get("orientation") == "h"
    draw, at, lengths = (plot.axes.barh, y, x) if is_flat else (plot.axes.bar, x, y)
    draw(at, lengths, trace.get("width", 0.8), color=faces, zorder=plot.layer(), **style)
    place: Style = {"xytext": (3, 0), "va": "center"} if is_flat else {"xytext": (0, 3), "ha": "center"}
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
    most = plot.settings["x" if is_flat else "y"].get("range", (0, np.inf))[1]
    for text, position, length in zip(trace.get("text", ()), at, np.minimum(lengths, most), strict=False):
        end = (length, position) if is_flat else (position, length)
        plot.axes.annotate(plain(text), end, textcoords="offset points", bbox=backing, zorder=4, **place)
    return Patch(facecolor=faces[0], **style)


def _contour(plot: Plot, trace: Style) -> None:
    own = ("z", "contours", "autocontour", "line", "showscale", "colorbar", "colorscale", "zmin", "zmax")
    check_known(trace, (*COMMON, *own), "a contour")
    grid, steps = (trace["x"], trace["y"], np.ma.masked_invalid(trace["z"])), trace["contours"]
    levels = np.arange(steps["start"], steps["end"] + steps["size"] / 1000, steps["size"])
    if steps.get("coloring") != "none":
        shades = colour_map(trace["colorscale"])(np.linspace(0, 1, len(levels) + 1))
        plot.axes.contourf(*grid, levels, colors=shades, extend="both", zorder=plot.layer())
    line = stroke(trace["line"])
    style: Style = {"colors": [line["color"]], "linewidths": line["linewidth"], "linestyles": [line["linestyle"]]}
    plot.axes.contour(*grid, levels, zorder=plot.layer(), **style)
    if trace.get("showscale", True):
        _colour_bar(plot, trace["colorscale"], trace["zmin"], trace["zmax"], trace.get("colorbar", {}))


_KINDS: dict[str, Callable[[Plot, Style], Artist | None]] = {"scatter": _scatter, "bar": _bar, "contour": _contour}


def draw_trace(plot: Plot, trace: Style) -> Artist | None:
    """It gives the trace's sample for the legend."""
    if trace["type"] not in _KINDS:
        raise NotImplementedError(f"The Word report cannot draw a trace of type {trace['type']!r}.")
    if trace.get("visible", True) is not True:  # a run-away peel, which the legend still names
        trace = trace | {"x": [], "y": []}
    return _KINDS[trace["type"]](plot, trace)
