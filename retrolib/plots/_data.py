"""A look at the data before any fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from retrolib.plots._fit import bubbles, size_key
from retrolib.plots.canvas import BLUE, DIVERGING, GREY, Canvas, Figure, Style, as_label, whole_ticks
from retrolib.stock import Stock
from retrolib.wording.text import spans

if TYPE_CHECKING:
    import pandas as pd


def plot_data(stock: Stock) -> Figure:
    """Draw the shares at age within each year, so that strong year classes show as diagonals.

    Parameters
    ----------
    stock : Stock
        The data to draw.

    Returns
    -------
    plotly.graph_objects.Figure
        A panel of bubbles for the catch and for each survey. A survey with one column is drawn as a line.
    """
    canvas = Canvas(1 + len(stock.surveys), 1, min(110 + 26 * len(stock.ages), 640))
    marker: Style = {"color": BLUE, "opacity": 0.75, "line": {"width": 0}}
    sources = [("Catch", stock.years, stock.ages, stock.catch)]
    for name, years, ages, table in sources + [(s.name, s.years, s.ages, s.index) for s in stock.surveys]:
        if table.shape[1] == 1:
            panel = canvas.panel(f"{name}, age {spans(ages)}", y="index", zero=True)
            panel.line(years, table[:, 0], name, BLUE, mode="lines+markers", legend=False)
        else:
            panel = canvas.panel(f"{name}: share at age", y="Age")
            row, column = np.nonzero(table > 0)
            shares = table[row, column] / np.nansum(table, axis=1)[row]
            bubbles(panel, years[row], ages[column], shares, 0.7, name, marker, "share of the year's total")
            panel.y_axis.update(whole_ticks(ages))
        panel.x_axis["range"] = (stock.years[0] - 1, stock.last_year + 2)
    for share in (0.3, 0.05):
        size_key(panel, f"{share:.0%} of the year's total", {"color": GREY}, share / 0.7)
    return canvas.figure()


def plot_coverage(stock: Stock) -> Figure:
    """Draw which years the catch and each survey cover.

    Parameters
    ----------
    stock : Stock
        The data to draw.

    Returns
    -------
    plotly.graph_objects.Figure
        A row of squares for each, fainter where some ages are missing.
    """
    canvas = Canvas(height=70 + 34 * (len(stock.surveys) + 1))
    panel = canvas.panel("Years covered (fainter where some ages are missing)")
    rows = [(f"Catch, ages {spans(stock.ages)}", stock.years, stock.catch > 0)]
    rows += [(f"{s.name}, ages {spans(s.ages)}", s.years, np.isfinite(s.index)) for s in stock.surveys]
    for i, (name, years, known) in enumerate(rows):
        seen = known.any(axis=1)
        marker = {
            "color": BLUE if i else GREY,
            "symbol": "square",
            "size": 11,
            "opacity": 0.2 + 0.8 * known.mean(axis=1)[seen],
        }
        hover: Style = {
            "customdata": known.sum(axis=1)[seen],
            "value": "ages with a value",
            "hovertemplate": "%{x}: %{customdata} ages<extra></extra>",
        }
        panel.points(years[seen], [as_label(name)] * seen.sum(), name, marker, legend=False, **hover)
    panel.y_axis.update(type="category", autorange="reversed", showgrid=False)
    return canvas.figure()


def plot_consistency(table: pd.DataFrame) -> Figure:
    """Draw how well the data follow year classes and agree with each other.

    Parameters
    ----------
    table : DataFrame
        The correlations, from `cohort_consistency`.

    Returns
    -------
    plotly.graph_objects.Figure
        A heat map with a row for each comparison and a column for each age.
    """
    labels = table["kind"].str.capitalize() + " " + table["series"].astype(str)
    grid = (
        table.assign(label=labels).pivot_table(index="label", columns="age", values="r", sort=False).sort_index(axis=1)
    )
    canvas = Canvas(height=90 + 32 * len(grid))
    panel = canvas.panel("Correlation of log values", "Age")
    cells: Style = {"x": grid.columns.to_numpy(), "y": [as_label(label) for label in grid.index], "z": grid.to_numpy()}
    style: Style = {"colorscale": DIVERGING, "reversescale": True, "zmin": -1, "zmax": 1, "xgap": 2, "ygap": 2}
    text = np.where(np.isfinite(cells["z"]), np.char.mod("%.2f", cells["z"]), "").tolist() if grid.size else []
    panel.add("heatmap", "r", legend=False, showscale=False, text=text, texttemplate="%{text}", **cells, **style)
    panel.x_axis.update(whole_ticks(table["age"].tolist() or [0], 20), showgrid=False)
    panel.y_axis.update(type="category", autorange="reversed", showgrid=False)
    return canvas.figure()
