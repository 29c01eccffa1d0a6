"""Advice under each reading of the stock, and the ρ adjustment against the bootstrap."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from retrolib.analysis import Analysis
from retrolib.bodies import point_names
from retrolib.diagnose.advice import SUGGESTED, Advice
from retrolib.diagnose.forecast import catch_unit
from retrolib.diagnose.intervals import Bootstrap
from retrolib.diagnose.options import REPORTED, TARGET
from retrolib.diagnose.stock_text import is_named, points_of, with_unit
from retrolib.models.quantities import title_of, unit
from retrolib.plots.canvas import BLUE, GREY, NOWHERE, PURPLE, SHADE, SKY, VERMILION, Canvas, Figure, Style, as_label
from retrolib.plots.retro import axis_unit
from retrolib.plots.stock import draw_reference_points
from retrolib.simulate import Truth
from retrolib.wording.names import shown_as
from retrolib.wording.text import amount, signed

if TYPE_CHECKING:
    import pandas as pd


def plot_advice(advice: Advice) -> Figure:
    """Draw the catch under each reading of the stock.

    Parameters
    ----------
    advice : Advice
        The advice, from `catch_advice` or `Diagnosis.advice`.

    Returns
    -------
    plotly.graph_objects.Figure
        A bar for each reading, which is grey if it does not count in the median rule. A line
        marks the suggested catch. For a simulated stock, a second panel has the F that each catch would cause.
    """
    table = advice.shown.assign(option=advice.shown["option"].map(shown_as).map(as_label))
    simulated = "true_f" in advice.table
    canvas, options = Canvas(1 + simulated, 2, 100 + 40 * len(table), gap=0.04), table["option"].tolist()
    units = advice.unit if is_named(advice.unit) else ""
    panel = canvas.panel(f"Catch in {advice.year}", units)
    bars: Style = {"y": options, "orientation": "h", "textposition": "auto", "textangle": 0}
    hidden = table["catch"] - table["reported"].fillna(0)
    if (hidden > 1e-9 * table["catch"]).any():
        style: Style = {"color": SHADE, "line": {"color": GREY, "width": 1}, "pattern": {"shape": "/", "fgcolor": GREY}}
        panel.add("bar", "All removals, unreported too", x=table["catch"].to_numpy(), marker=style, **bars)
    counts = table["left_out"] == ""
    for name, colour, part in (("Reported catch", BLUE, counts), ("Left out of the median rule", GREY, ~counts)):
        if len(rows := table[part & table["reported"].notna()]):
            labels = [amount(value) for value in rows["reported"]]
            own: Style = bars | {
                "x": rows["reported"].to_numpy(),
                "y": rows["option"].tolist(),
                "insidetextanchor": "start",
            }
            panel.add("bar", name, text=labels, marker={"color": colour}, **own)
    if advice.significant or advice.weights:
        panel.rule("x", advice.suggested, VERMILION, "solid", 3)
        panel.line(NOWHERE, NOWHERE, f"Suggested: {amount(advice.suggested)}", VERMILION, 3, data=False)
    # A correction at the search's limit can be many times the rest, and would flatten them.
    if table["catch"].max() > (most := 3 * max(advice.base, advice.high)):
        panel.x_axis["range"] = (0, most)
    if len(over := table[hidden < -1e-9 * table["reported"]]):
        marker = {"color": GREY, "symbol": "diamond", "size": 11}
        panel.points(over["catch"], over["option"].tolist(), "Real removals, if over-reported", marker)
    order: Style = {"type": "category", "categoryorder": "array", "categoryarray": options, "showgrid": False}
    panel.y_axis.update(order, range=(len(options) - 0.5, -0.5))
    if simulated:
        beside = canvas.panel("The F it would really cause", "true Fbar (dotted: the target)")
        f = table["true_f"].to_numpy()
        labels = ["more than the stock" if np.isinf(value) else f"{value:.2f}" for value in f]
        labels = ["" if np.isnan(value) else label for value, label in zip(f, labels, strict=True)]
        drawn = np.where(np.isinf(f), 1.3 * np.max(f, initial=advice.target_f, where=np.isfinite(f)), f)
        numbers: Style = {"x": drawn, "customdata": f, "value": "true F (x is only the bar's length)", "text": labels}
        beside.add("bar", "True F", marker={"color": PURPLE}, legend=False, **numbers, **bars)
        beside.rule("x", advice.target_f, width=2.5)
        beside.y_axis.update(order, range=panel.y_axis["range"], showticklabels=False)
    canvas.layout["barmode"] = "overlay"
    return canvas.figure()


def _option_label(option: str, basis: str, year: int) -> str:
    if basis == REPORTED:
        return f"Reported in {year}"
    return as_label(shown_as(option) if basis == TARGET else f"At {basis}")


def _with_change(value: float, change: float) -> str:
    return amount(value) + (f" ({signed(change, 0)}%)" if np.isfinite(change) else "")


def plot_catch_options(options: pd.DataFrame, analysis: Analysis) -> Figure:
    """Draw each catch option beside the last reported catch, and the stock that it leaves.

    Parameters
    ----------
    options : DataFrame
        The options, from `catch_options`.
    analysis : Analysis
        The analysis that they are for, which gives the units and the reference points.

    Returns
    -------
    plotly.graph_objects.Figure
        One panel has a bar for each catch, and the other for the stock size a year later. Each bar is labelled with its
        change in per cent.
    """
    stock, canvas = analysis.data, Canvas(2, 2, 80 + 34 * len(options), gap=0.03)
    size, year, names = stock.size_measure, options["year"].iloc[-1], point_names(analysis.convention)
    labels = np.array(list(map(_option_label, options["option"], options["basis"], options["year"])))
    is_reported, is_suggested = options["basis"] == REPORTED, options["option"] == SUGGESTED
    at_target = options["basis"] == TARGET
    kinds = {
        "Last catch": (is_reported, GREY),
        "Suggested": (is_suggested, VERMILION),
        "Each run's advice": (at_target & ~is_suggested, BLUE),
        "At another F": (~at_target & ~is_reported, SKY),
    }
    left = with_unit(f"{title_of(size)} in {year + 1}", unit(size, stock))
    parts = (
        (with_unit(f"Catch in {year}", catch_unit(stock)), "catch", "catch_change"),
        (f"{left}, % on {year}", f"{size}_after", "size_change"),
    )
    for title, column, change in parts:
        panel, most = canvas.panel(title), options[column].max()
        for name, (chosen, colour) in kinds.items():
            if (rows := chosen & options[column].notna()).any():
                text = list(map(_with_change, options[column][rows], options[change][rows]))
                bars: Style = {"x": options[column][rows].to_numpy(), "y": labels[rows].tolist(), "orientation": "h"}
                words: Style = {"text": text, "textposition": "outside", "constraintext": "none", "cliponaxis": False}
                panel.add("bar", name, marker={"color": colour}, **bars, **words)
        order: Style = {"type": "category", "categoryorder": "array", "categoryarray": labels.tolist()}
        panel.y_axis.update(order, range=(len(labels) - 0.5, -0.5), showgrid=False, dtick=1)
        if column != "catch":
            panel.y_axis["showticklabels"] = False
            draw_reference_points(panel, "x", analysis.reference_points, size, names)
            most = max([most, *points_of(analysis.reference_points, size).values()])
        panel.x_axis.update(range=(0, 1.7 * most), nticks=5, showgrid=False)  # room for the labels
    canvas.layout["barmode"] = "overlay"
    return canvas.figure()


def plot_bootstrap(sample: Bootstrap, *, truth: Truth | None = None) -> Figure:
    """Draw the ρ adjustment against the bootstrap's 90% intervals.

    Parameters
    ----------
    sample : Bootstrap
        The samples, from `bootstrap`.
    truth : Truth, optional
        The truth of a simulated stock, to draw beside the estimates.

    Returns
    -------
    plotly.graph_objects.Figure
        One panel sets the last year's mean F against its stock size, and two more give each by year.
    """
    result, canvas = sample.result, Canvas(3, 3, 320)
    size, years = result.stock.size_measure, result.years
    labels = [with_unit(title_of(q), unit(q, result.stock)) for q in (size, "fbar")]
    panel = canvas.panel(f"In {years[-1]}", *labels)
    (left, right), (low, high) = (sample.interval(quantity)[:, -1] for quantity in (size, "fbar"))
    panel.band([left, right], [[low, low], [high, high]], "90% interval")
    panel.points(sample.series[size][:, -1], sample.series["fbar"][:, -1], "Samples", {"color": GREY, "size": 3})
    panel.points([result.values(size)[0, -1]], [result.full.fbar[-1]], "Estimate", {"color": BLUE, "size": 13})
    diamond = {"color": PURPLE, "size": 15, "symbol": "diamond"}
    panel.points([sample.adjusted(size)], [sample.adjusted("fbar")], "ρ-adjusted", diamond)
    if truth:
        cross = {"color": VERMILION, "size": 14, "symbol": "x"}
        panel.points(truth.series(size)[-1:], truth.series("fbar")[-1:], "Truth", cross, legend=False)
    for quantity in (size, "fbar"):
        panel = canvas.panel(title_of(quantity), y=axis_unit(quantity, result.stock), zero=True)
        panel.band(years, sample.interval(quantity), "90% interval")
        panel.line(years, result.values(quantity)[0], "Estimate", BLUE, 2.5)
        panel.points(years[-1:], [sample.adjusted(quantity)], "ρ-adjusted", diamond)
        panel.truth(truth, quantity)
    return canvas.figure()
