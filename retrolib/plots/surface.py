"""The surfaces of a step search."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from retrolib.diagnose.surfaces import Surface, minimum_of, misfit_of
from retrolib.plots.canvas import (
    BLUE,
    DIVERGING,
    GREY,
    NOWHERE,
    VERMILION,
    Canvas,
    Figure,
    Panel,
    Style,
    ratio_axis,
    whole_ticks,
)
from retrolib.types import Floats

BANDS = 14
STAR = {"symbol": "star", "size": 18, "color": "white", "line": {"color": "black", "width": 1.5}}
RING = {"symbol": "circle-open", "size": 24, "color": VERMILION, "line": {"width": 4}}


def _title(surface: Surface, which: int) -> str:
    if which:
        return "Mohn's ρ"
    return "Mean squared residual" if surface.nll is None else "Negative log likelihood"


def _colours(surface: Surface, which: int) -> dict[str, Any]:
    """Scaled to the part near the minimum, or near ρ = 0: the far corners would leave that all one colour."""
    if which == 0:
        least, most = np.nanquantile(misfit_of(surface), (0, 0.8))
        return {"colorscale": "Viridis", "zmin": least, "zmax": max(most, least + 1e-9)}
    most = max(float(np.quantile(np.abs(np.nan_to_num(surface.rho)), 0.9)), 0.01)
    return {"colorscale": DIVERGING, "zmin": -most, "zmax": most}


def _draw_contours(panel: Panel, surface: Surface, values: Floats, which: int) -> None:
    grid: Style = {"x": surface.years, "y": surface.levels, "z": values.T, "hoverinfo": "skip"}
    bar = {"x": panel.x_axis["domain"][1], "thickness": 12, "xpad": 4}
    colours = _colours(surface, which)
    size = (colours["zmax"] - colours["zmin"]) / BANDS
    levels = {"start": colours["zmin"] + size / 2, "end": colours["zmax"] - size / 4, "size": size}
    filled: Style = {"autocontour": False, "contours": levels, "line": {"width": 0.5}, "showscale": False}
    panel.add("contour", _title(surface, which), legend=False, **filled, **grid, **colours)
    # A contour's own colour bar comes out empty when a page hands Plotly the same figure again. A marker's does not.
    key = {"colorscale": colours["colorscale"], "cmin": colours["zmin"], "cmax": colours["zmax"], "colorbar": bar}
    marker = key | {"color": [colours["zmin"]], "showscale": True}
    panel.points(NOWHERE, NOWHERE, "Colour bar", marker, legend=False, data=False, hoverinfo="skip")
    if np.nanmin(surface.rho, initial=0) < 0 < np.nanmax(surface.rho, initial=0):
        zero = {
            "contours": {"start": 0, "end": 0, "size": 1, "coloring": "none"},
            "line": {"color": "black", "width": 3},
        }
        style: Style = zero | {"autocontour": False, "showscale": False, "z": surface.rho.T}
        panel.add("contour", "ρ = 0", legend=False, data=False, **(grid | style))
        panel.line(NOWHERE, NOWHERE, "ρ = 0 (black line)", "#444", 3, data=False)
    # A contour gives no clicks, so each grid point is also a marker.
    x, y = (axis.ravel() for axis in np.meshgrid(surface.years, surface.levels, indexing="ij"))
    dots = {"size": 3, "color": "rgba(0,0,0,0.3)"}
    hover: Style = {"customdata": values.ravel(), "hovertemplate": "%{x} × %{y}: %{customdata:.4f}<extra></extra>"}
    panel.points(x, y, "Grid", dots, legend=False, data=False, **hover)
    panel.y_axis.update(ratio_axis(surface.levels), range=np.log10(surface.levels[[0, -1]]).tolist())
    panel.x_axis["range"] = surface.years[[0, -1]].tolist()


def plot_surface(surface: Surface, *, chosen: tuple[int, float] | None = None) -> Figure:
    """Draw the mean squared residual and ρ over a search.

    Parameters
    ----------
    surface : Surface
        The search, from `step_surface`, `year_scan` or `split_scan`.
    chosen : (int, float), optional
        A year and a factor, whose nearest point is ringed.

    Returns
    -------
    plotly.graph_objects.Figure
        Two panels of contours over onset and factor or, for a scan over years alone, of lines. A star marks the least
        residual.
    """
    return draw_surface(surface, (0, 1), chosen).figure()


def draw_surface(surface: Surface, panels: Sequence[int], chosen: tuple[int, float] | None) -> Canvas:
    """Panel 0 is the misfit, and panel 1 is ρ."""
    canvas, flat = Canvas(len(panels), 2, 350, gap=0.17), len(surface.levels) == 1
    canvas.layout["dragmode"] = False
    for which in panels:
        values = surface.rho if which else misfit_of(surface)
        panel = canvas.panel(_title(surface, which), "Year" if flat else "Change year", "" if flat else "Multiplier")
        if flat:
            panel.line(surface.years, values[:, 0], _title(surface, which), BLUE, mode="lines+markers", legend=False)
            if which:
                panel.rule("y", 0)
        else:
            _draw_contours(panel, surface, values, which)
        panel.x_axis.update(whole_ticks(surface.years, 5))
        marks = [("Best fit", STAR, minimum_of(surface))]
        if chosen is not None:
            cell = int(np.abs(surface.years - chosen[0]).argmin()), int(np.abs(surface.levels - chosen[1]).argmin())
            marks.append(("Tried", RING, cell))
        for name, marker, (row, column) in marks:
            y = values[row, 0] if flat else surface.levels[column]
            panel.points([surface.years[row]], [y], name, marker, data=False, hoverinfo="skip", cliponaxis=False)
    for trace in canvas.traces:
        if trace["type"] == "scatter":  # a click must not dim the rest
            trace["unselected"] = {"marker": {"opacity": 1}}
    return canvas


def plot_surface_3d(surface: Surface) -> Figure:
    """Draw the mean squared residual and ρ over a search, in three dimensions.

    Parameters
    ----------
    surface : Surface
        The search, from `step_surface`.

    Returns
    -------
    plotly.graph_objects.Figure
        Two surfaces over onset and factor.
    """
    canvas = Canvas(height=460)
    canvas.layout["font"] = {"color": GREY}  # drawn in WebGL, where the page's colours do not reach
    for which, values in enumerate((misfit_of(surface), surface.rho)):
        scene, colours = f"scene{which + 1 if which else ''}", _colours(surface, which)
        axes = {
            f"{axis}axis": {"title": {"text": text}}
            for axis, text in zip("xyz", ("Change year", "Multiplier", ("Residual", "ρ")[which]), strict=True)
        }
        camera = {"eye": {"x": 1.7, "y": 1.7, "z": 1.0}}
        canvas.layout[scene] = {"domain": {"x": (which / 2, (which + 1) / 2)}, "camera": camera, **axes}
        grid: Style = {
            "x": surface.years,
            "y": surface.levels,
            "z": values.T,
            "name": _title(surface, which),
            "meta": {"panel": _title(surface, which), "value": ""},
        }
        style: Style = {
            "colorscale": colours["colorscale"],
            "cmin": colours["zmin"],
            "cmax": colours["zmax"],
            "showscale": False,
        }
        canvas.traces.append({"type": "surface", "scene": scene} | grid | style)
    return canvas.figure()
