"""Mohn's moving windows and what follows from them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from retrolib.diagnose.forecast import catch_unit
from retrolib.diagnose.stock_text import with_unit
from retrolib.diagnose.windows import QTrend
from retrolib.models.quantities import title_of
from retrolib.plots.canvas import (
    BLUE,
    DIVERGING,
    GREEN,
    GREY,
    Canvas,
    Figure,
    Panel,
    Style,
    ordered_colours,
    ratio_axis,
    whole_ticks,
)
from retrolib.plots.retro import axis_unit, draw_peels, with_rho
from retrolib.retro import Peels, Retrospective
from retrolib.simulate import Truth
from retrolib.stock import Stock

if TYPE_CHECKING:
    import pandas as pd


def _draw_q(panel: Panel, trend: QTrend, survey: str | None, legend: bool) -> None:
    """Without a legend the ages are all grey, so that they are not taken for peels."""
    ages = trend.stock.ages
    colours = ordered_colours(len(ages)) if legend else [GREY] * len(ages)
    for age, values, colour in zip(ages, trend.erqt(survey).T, colours, strict=True):
        if np.isfinite(values).any():
            panel.line(trend.starts + (trend.length - 1) / 2, values, f"Age {age}", colour, legend=legend)
    panel.rule("y", 1)
    panel.y_axis.update(ratio_axis(trend.erqt(survey)))
    if np.nanmax(np.abs(np.log(trend.erqt(survey))), initial=0) < 0.12:
        panel.y_axis["range"] = (-0.1, 0.1)


def draw_q_trend(trend: QTrend) -> Canvas:
    """All surveys together, in one panel."""
    canvas = Canvas()
    _draw_q(canvas.panel(x="Middle of the window", y="q / reference q"), trend, None, True)
    return canvas


def plot_q_trend(trend: QTrend) -> Figure:
    """Draw the relative catchability of each age, by window.

    Parameters
    ----------
    trend : QTrend
        The windows, from `q_trend`.

    Returns
    -------
    plotly.graph_objects.Figure
        A panel for all surveys together and, if there are several, one for each.
    """
    names = [None, *(survey.name for survey in trend.stock.surveys if len(trend.stock.surveys) > 1)]
    canvas = Canvas(len(names), 2 if len(names) in (2, 4) else 3, 300)
    for name in names:
        title = name or ("All surveys together" if len(names) > 1 else "Catchability by window")
        _draw_q(canvas.panel(title, "Middle of the window", "q / reference q"), trend, name, True)
    return canvas.figure()


def plot_five_panels(result: Retrospective, trend: QTrend, *, truth: Truth | None = None) -> Figure:
    """Draw the retrospective before and after the q-trend correction, as Mohn (1999) does.

    Parameters
    ----------
    result : Retrospective
        The retrospective, from `retrolib.retrospective`.
    trend : QTrend
        The same stock's windows, from `q_trend`.
    truth : Truth, optional
        The truth of a simulated stock, to draw beside the estimates.

    Returns
    -------
    plotly.graph_objects.Figure
        The panels are biomass (or numbers, without weights), mean F, q by window, corrected biomass, and Fc with Fz.
    """
    stock, canvas, corrected = result.stock, Canvas(5, 3, 270), trend.corrected()
    size = "numbers" if stock.weights is None else "biomass"

    def peels(title: str, found: Peels, quantity: str) -> Panel:
        panel = canvas.panel(with_rho(title, found.rho[quantity]), y=axis_unit(quantity, stock), zero=True)
        draw_peels(panel, found, found.values(quantity))
        panel.truth(truth, quantity)
        return panel

    short = size.capitalize()
    before = peels(short, result, size)
    peels(title_of("fbar"), result, "fbar")
    _draw_q(canvas.panel("q at each age, by window", y="q / reference q"), trend, None, False)
    peels("Corrected", trend.retrospective(size, result.peels), size).y_axis["matches"] = before._y
    panel = canvas.panel("Corrected F", y=axis_unit("fbar", stock), zero=True)
    panel.line(stock.years, corrected.series("fbar"), "Fc, from the catch", BLUE, 3)
    panel.line(stock.years, corrected.series("fz"), "Fz, from the numbers", GREEN, 3, "dot")
    panel.truth(truth, "fbar")
    return canvas.figure()


def plot_tac(tac: Peels, stock: Stock) -> Figure:
    """Draw the retrospective of the TAC.

    Parameters
    ----------
    tac : Peels
        The peels, from `tac_retrospective`.
    stock : Stock
        The stock, which gives the unit.

    Returns
    -------
    plotly.graph_objects.Figure
        A panel for each kind of TAC.
    """
    titles = {"tac": "At the target", "tac_corrected": "Corrected", "status_quo": "Status quo"}
    canvas = Canvas(len(tac.quantities), 3, 290)
    for quantity in (name for name in titles if name in tac.quantities):
        panel = canvas.panel(
            with_rho(titles[quantity], tac.rho[quantity]), y=with_unit("TAC", catch_unit(stock)), zero=True
        )
        draw_peels(panel, tac, tac.values(quantity))
    return canvas.figure()


def plot_untuned_q(table: pd.DataFrame) -> Figure:
    """Draw the catchability that an untuned cohort analysis implies.

    Parameters
    ----------
    table : DataFrame
        The table, from `untuned_q`.

    Returns
    -------
    plotly.graph_objects.Figure
        A heat map by year and age for each survey. Crosses mark the cells that depend on the trial F.
    """
    surveys = list(table.groupby("survey", sort=False))
    canvas = Canvas(len(surveys), 1, min(120 + 20 * table["age"].nunique(), 600))
    most = max(float(np.quantile(np.abs(np.log(table["relative_q"].fillna(1))), 0.95)), 0.2) if len(table) else 1.0
    ticks = ratio_axis(np.exp([-most, most]))["tickvals"]
    bar = {"title": {"text": "relative q"}, "tickvals": np.log(ticks).tolist(), "ticktext": [f"{t:g}" for t in ticks]}
    bar |= {"lenmode": "pixels", "len": 200, "y": 1, "yanchor": "top", "thickness": 14}
    canvas.layout["coloraxis"] = {"colorscale": DIVERGING, "cmin": -most, "cmax": most, "colorbar": bar}
    for name, part in surveys:
        by_age = part["age"].notna().all()
        part = part if by_age else part.assign(age="total")
        grid = part.pivot_table(index="age", columns="year", values="relative_q")
        if grid.empty:
            continue
        grid = grid.reindex(columns=range(part["year"].min(), part["year"].max() + 1))
        panel = canvas.panel(str(name), y="Age")
        cells: Style = {"x": grid.columns.to_numpy(), "y": grid.index.to_numpy(), "customdata": grid.to_numpy()}
        hover = "%{x}, age %{y}: %{customdata:.2f}<extra></extra>"
        z = np.log(grid.to_numpy())
        panel.add("heatmap", "relative q", legend=False, z=z, coloraxis="coloraxis", hovertemplate=hover, **cells)
        corner, marker = (
            part[~part["converged"]],
            {"symbol": "x", "size": 8, "color": "#222", "line": {"color": "white", "width": 1}},
        )
        panel.points(corner["year"], corner["age"], "Depends on the trial F", marker, hoverinfo="skip")
        panel.y_axis.update(whole_ticks(grid.index) if by_age else {"type": "category"}, showgrid=False)
        panel.x_axis["showgrid"] = False
    return canvas.figure()
