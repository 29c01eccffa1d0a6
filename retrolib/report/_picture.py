"""One of our Plotly figures as a picture for print. Matplotlib draws it, as Plotly would need a browser."""

from __future__ import annotations

import threading
from io import BytesIO
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Picture
from matplotlib.patches import Rectangle
from matplotlib.transforms import blended_transform_factory

from retrolib.plots.canvas import FONT_SIZE, GREY, Canvas, Figure, Style, as_label, parts_of
from retrolib.report._document import printable
from retrolib.report._fonts import any_weight, families_for, is_lacking
from retrolib.report._ink import POINTS, TEXT, WIDTH_INCHES, WIDTH_PIXELS, check_known, colour, plain, stroke
from retrolib.report._names import IN_TITLE, map_texts, shortened
from retrolib.report._traces import Plot, draw_trace

DPI, MOST_INCHES_HIGH = 300, 8.4
LINE_CHARACTERS = 110
LAYOUT_ON_SCREEN = ("template", "margin", "plot_bgcolor", "legend", "hovermode", "modebar", "dragmode", "clickmode")
AXIS_ON_SCREEN = (
    *("automargin", "gridcolor", "zeroline", "showline", "linecolor", "tickangle", "nticks", "ticklabeloverflow"),
    *("fixedrange", "hoverformat", "tickmode", "categoryorder"),
)
AXIS_DRAWN = (
    *("domain", "anchor", "title", "type", "range", "rangemode", "autorange", "matches", "categoryarray"),
    *("dtick", "tickvals", "ticktext", "tickformat", "showticklabels", "showgrid"),
)
# Matplotlib's settings belong to the whole process, and the dashboard writes reports on several threads.
_DRAWING = threading.Lock()


def _characters_in(drawn: Figure | Canvas, stock: str) -> set[str]:
    found: set[str] = set()

    def see(text: str) -> str:
        found.update(printable(text))
        return text

    map_texts([shortened(stock, IN_TITLE), *parts_of(drawn)], see)
    return found


def lacking_characters(drawn: Figure | Canvas, stock: str) -> set[str]:
    """Those of the picture that no font on this machine has."""
    with _DRAWING:
        return set(filter(is_lacking, _characters_in(drawn, stock)))


def _style(characters: set[str]) -> dict[str, Any]:
    return {
        "font.family": families_for(characters),
        "font.size": POINTS * (FONT_SIZE - 1),
        "text.parse_math": False,  # a name with $ in it is no formula
        "text.color": TEXT,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "axes.axisbelow": True,
        "grid.color": "#e4e4e4",
        "grid.linewidth": 0.5,
        "hatch.linewidth": 0.5,
    }


def _plots(picture: Picture, layout: Style) -> dict[str, Plot]:
    """By the suffix of their axes' names. Panels keep their order and shares, and Matplotlib finds the margins."""
    suffixes = [name.removeprefix("xaxis") for name in layout if name.startswith("xaxis")]
    across = {suffix: np.round(layout[f"xaxis{suffix}"]["domain"], 3) for suffix in suffixes}
    down = {suffix: np.round(1 - np.flip(layout[f"yaxis{suffix}"]["domain"]), 3) for suffix in suffixes}

    def tracks(spans: dict[str, Any]) -> tuple[list[float], dict[str, slice]]:
        starts = np.unique([span[0] for span in spans.values()])
        sizes = [min(end - start for start, end in spans.values() if start == at) for at in starts]
        return sizes, {suffix: slice(*starts.searchsorted(span).tolist()) for suffix, span in spans.items()}

    (widths, columns), (heights, rows) = tracks(across), tracks(down)
    grid = picture.add_gridspec(len(heights), len(widths), width_ratios=widths, height_ratios=heights)
    return {
        suffix: Plot(
            picture.add_subplot(grid[rows[suffix], columns[suffix]]),
            {axis: layout[f"{axis}axis{suffix}"] for axis in "xy"},
        )
        for suffix in suffixes
    }


def _characters(plot: Plot) -> int:
    """About how many fit across the panel."""
    return int(LINE_CHARACTERS * np.ptp(plot.settings["x"]["domain"]))


def _tick_text(value: float, form: str, reach: float) -> str:
    if form.endswith("%"):
        return format(value, form).replace("-", "−") if round(value, 9) else "0%"
    # Below 10,000 every digit is kept, as the values may be years.
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if reach >= max(size, 1e4) and value:
            return f"{value / size:g}{letter}".replace("-", "−")
    return f"{round(value, 12) + 0.0:g}".replace("-", "−")


def _set_axis(plot: Plot, axis: str) -> None:
    settings, drawn = plot.settings[axis], getattr(plot.axes, f"{axis}axis")
    check_known(settings, (*AXIS_DRAWN, *AXIS_ON_SCREEN), "an axis")
    is_log, limits = settings.get("type") == "log", getattr(plot.axes, f"get_{axis}lim")()
    if "range" in settings:
        limits = 10.0 ** np.array(settings["range"]) if is_log else settings["range"]
    elif settings.get("rangemode") == "tozero":
        is_positive = getattr(plot.axes.dataLim, f"{axis}0") >= 0
        limits = (0 if is_positive else limits[0], max(limits[1], 0))
    if settings.get("autorange") == "reversed":
        limits = limits[::-1]

    reach, form = float(np.abs(limits).max()), settings.get("tickformat", "")
    drawn.set_major_formatter(ticker.FuncFormatter(lambda value, _: _tick_text(value, form, reach)))
    drawn.set_minor_locator(ticker.NullLocator())
    if axis in plot.categories:
        drawn.set_ticks(range(len(plot.categories[axis])), [plain(name, 44) for name in plot.categories[axis]])
    elif "tickvals" in settings:
        drawn.set_ticks(settings["tickvals"], [plain(text) for text in settings.get("ticktext", ())] or None)
    elif "dtick" in settings:
        drawn.set_major_locator(ticker.MultipleLocator(settings["dtick"]))
    elif not is_log:
        bins = min(max(_characters(plot) // 6, 3), 10) if axis == "x" else 6
        are_years = np.abs(limits).min() > 1800 and reach < 2200
        steps = [1, 2, 5, 10] if are_years or form else [1, 2, 2.5, 5, 10]
        drawn.set_major_locator(ticker.MaxNLocator(bins, steps=steps, integer=are_years))
    getattr(plot.axes, f"set_{axis}lim")(*limits)
    drawn.set_label_text(plain(settings.get("title", {}).get("text", ""), _characters(plot) if axis == "x" else 36))
    drawn.grid(settings.get("showgrid", True))
    drawn.set_tick_params(label1On=settings.get("showticklabels", True), color=GREY, length=2)


def _place(plots: dict[str, Plot], item: Style) -> tuple[Plot, Any]:
    """The panel of a shape or a note, and the transform from its coordinates, which are data or shares of the panel."""
    plot = plots[item["xref"].split()[0][1:]]
    x, y = (plot.axes.transAxes if item[ref].endswith("domain") else plot.axes.transData for ref in ("xref", "yref"))
    return plot, blended_transform_factory(x, y)


def _shape(plots: dict[str, Plot], shape: Style) -> None:
    check_known(shape, ("type", "line", "x0", "x1", "y0", "y1", "xref", "yref", "fillcolor", "layer"), "a shape")
    plot, transform = _place(plots, shape)
    x, y, layer = (shape["x0"], shape["x1"]), (shape["y0"], shape["y1"]), 1.8 if shape.get("layer") == "below" else 3
    if shape["type"] == "line":
        plot.axes.plot(x, y, transform=transform, zorder=layer, **stroke(shape["line"]))
    elif shape["type"] == "rect":
        style: Style = {"facecolor": colour(shape["fillcolor"]), "transform": transform, "zorder": layer}
        plot.axes.add_artist(Rectangle((x[0], y[0]), x[1] - x[0], y[1] - y[0], **style))
    else:
        raise NotImplementedError(f"The Word report cannot draw a shape of type {shape['type']!r}.")


def _point(plot: Plot, note: Style, prefix: str = "") -> tuple[float, float]:
    """On a log axis, Plotly places a note by the logarithm."""
    x, y = (
        10 ** note[prefix + axis]
        if plot.settings[axis].get("type") == "log" and not note[f"{prefix}{axis}ref"].endswith("domain")
        else note[prefix + axis]
        for axis in "xy"
    )
    return x, y


def _arrow(plots: dict[str, Plot], note: Style) -> None:
    ends = ("x", "y", "ax", "ay", "xref", "yref", "axref", "ayref", "standoff", "startstandoff")
    check_known(note, (*ends, "text", "arrowcolor", "arrowwidth", "arrowhead"), "an arrow")
    style = {
        "arrowstyle": "-|>,head_length=0.9,head_width=0.45",
        "color": colour(note["arrowcolor"]),
        "linewidth": POINTS * note["arrowwidth"],
    }
    style |= {"shrinkA": POINTS * note.get("startstandoff", 0), "shrinkB": POINTS * note.get("standoff", 0)}
    plot = _place(plots, note)[0]
    plot.axes.annotate(plain(note["text"]), _point(plot, note), _point(plot, note, "a"), arrowprops=style, zorder=4)


def _note(plots: dict[str, Plot], note: Style) -> None:
    place = ("x", "y", "xref", "yref", "xanchor", "yanchor", "xshift", "yshift")
    check_known(note, (*place, "text", "font", "showarrow", "align"), "a note")
    (plot, transform), font = _place(plots, note), note.get("font", {})
    weight = "bold" if note["text"].startswith("<b>") else "normal"
    if (note["x"], note["y"], note.get("yanchor")) == (0, 1, "bottom") and note["xref"].endswith("domain"):
        plot.axes.set_title(plain(note["text"], _characters(plot) - 2), loc="left", size="medium", weight=weight)
        return
    plot.axes.annotate(
        plain(note["text"]),
        _point(plot, note),
        (POINTS * note.get("xshift", 0), POINTS * note.get("yshift", 0)),
        xycoords=transform,
        textcoords="offset points",
        ha=note.get("xanchor", "center"),
        va=note.get("yanchor", "middle").replace("middle", "center"),
        color=colour(font.get("color", TEXT)),
        size=POINTS * font.get("size", FONT_SIZE - 1),
        weight=weight,
        zorder=4,
    )


def _legend(picture: Picture, entries: list[tuple[int, str, Artist]]) -> None:
    """It has as many columns as fit, and the picture grows by its rows."""
    _, names, samples = zip(*sorted(entries, key=lambda entry: entry[0]), strict=True)
    style: Style = {"frameon": False, "columnspacing": 1.2, "handletextpad": 0.5}
    for columns in range(min(len(names), 8), 0, -1):
        legend = picture.legend(samples, names, loc="outside lower center", ncols=columns, **style)
        box = legend.get_window_extent()
        if box.width < 0.97 * picture.bbox.width or columns == 1:
            picture.set_figheight(min(picture.get_figheight() + box.height / picture.dpi, MOST_INCHES_HIGH))
            return
        legend.remove()


def draw(drawn: Figure | Canvas, stock: str) -> Picture:
    traces, layout = parts_of(drawn)
    rest = {name: value for name, value in layout.items() if not name.startswith(("xaxis", "yaxis"))}
    check_known(rest, (*LAYOUT_ON_SCREEN, "height", "annotations", "shapes", "barmode", "showlegend"), "a figure")
    height = min((layout["height"] - 50) * WIDTH_INCHES / WIDTH_PIXELS, MOST_INCHES_HIGH)
    picture = Picture((WIDTH_INCHES, height), DPI, layout="constrained")
    FigureCanvasAgg(picture)
    name = plain(as_label(shortened(stock, IN_TITLE)), LINE_CHARACTERS)
    picture.suptitle(name, x=0.005, ha="left", size="medium", color="#555555")
    plots, entries = _plots(picture, layout), []
    for plot in plots.values():
        for axis, settings in plot.settings.items():
            if settings.get("type") == "log":
                plot.axes.set(**{f"{axis}scale": "log"})
            if "matches" in settings:
                getattr(plot.axes, f"share{axis}")(plots[settings["matches"][1:]].axes)
    for trace in traces:
        sample = draw_trace(plots[trace["xaxis"][1:]], trace)
        if sample and trace["showlegend"] and layout.get("showlegend", True):
            entries.append((trace.get("legendrank", 1000), plain(trace["name"], 50), sample))
    for shape in layout.get("shapes", ()):
        _shape(plots, shape)
    for note in layout.get("annotations", ()):
        (_arrow if "ax" in note else _note)(plots, {"xref": "x", "yref": "y"} | note)
    for plot in plots.values():
        _set_axis(plot, "x")
        _set_axis(plot, "y")
    if entries:
        _legend(picture, entries)
    return picture


def as_png(drawn: Figure | Canvas, stock: str) -> bytes:
    saved = BytesIO()
    with _DRAWING, any_weight(), matplotlib.style.context(["default", _style(_characters_in(drawn, stock))]):
        draw(drawn, stock).savefig(saved, format="png", dpi=DPI)
    return saved.getvalue()
