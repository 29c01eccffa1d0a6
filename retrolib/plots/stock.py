"""The figures of an advice sheet: the catch and the surveys, the stock summary, and the status."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from retrolib.analysis import ReferencePoints
from retrolib.bodies import POINT_NAMES, point_names
from retrolib.diagnose.forecast import catch_unit, catch_weights
from retrolib.diagnose.stock_text import points_of, with_unit
from retrolib.diagnose.summary import survey_trend, total_catch
from retrolib.errors import require
from retrolib.models import Fit
from retrolib.models.quantities import title_of, unit
from retrolib.plots._fit import log_axis
from retrolib.plots.canvas import (
    BLUE,
    DASHES,
    GREEN,
    GREY,
    NOWHERE,
    ORANGE,
    PURPLE,
    SHADE,
    SYMBOLS,
    VERMILION,
    Canvas,
    Figure,
    Panel,
    Style,
    category,
    ratio_axis,
)
from retrolib.plots.pattern import axis_title
from retrolib.retro.review import Review
from retrolib.simulate import Truth
from retrolib.stock import Stock

STATUS_YEARS = 15
WIDEST_LINEAR = 12  # over a wider ratio, a depleted stock's arrow would be lost in the corner
POINT_LINES = {
    "f_msy": (GREEN, "longdash"),
    "f_lim": (ORANGE, "dot"),
    "b_trigger": (GREEN, "dashdot"),
    "b_msy": (GREEN, "dash"),
    "b_lim": (ORANGE, "solid"),
}


def draw_reference_points(
    panel: Panel, axis: str, points: ReferencePoints, quantity: str, names: Mapping[str, str] = POINT_NAMES
) -> None:
    for name, value in points_of(points, quantity).items():
        colour, dash = POINT_LINES[name]
        panel.rule(axis, value, colour, dash, 2)
        panel.line(NOWHERE, NOWHERE, names[name], colour, 2, dash, data=False)


def _catch_panel(canvas: Canvas, stock: Stock) -> Panel:
    panel, totals = canvas.panel(with_unit("Catch", catch_unit(stock)), zero=True), total_catch(stock)
    whole = np.isfinite(totals)
    panel.add("bar", "Reported catch", x=stock.years[whole], y=totals[whole], marker={"color": GREY}, legend=False)
    if (partly := ~whole & np.isfinite(stock.catch).any(axis=1)).any():
        known = np.nansum(stock.catch * catch_weights(stock), axis=1)
        marker = {"color": SHADE, "line": {"color": GREY, "width": 1}}
        panel.add("bar", "Catch with ages missing", x=stock.years[partly], y=known[partly], marker=marker)
    canvas.layout["barmode"] = "overlay"
    return panel


def plot_catch_and_surveys(stock: Stock) -> Figure:
    canvas = Canvas(2, 2, 360, gap=0.07)
    _catch_panel(canvas, stock)
    panel, trends = canvas.panel("Surveys, relative to their means"), [survey_trend(each) for each in stock.surveys]
    for i, (survey, trend) in enumerate(zip(stock.surveys, trends, strict=True)):
        marks: Style = {"mode": "lines+markers", "marker": {"symbol": SYMBOLS[i % len(SYMBOLS)], "size": 6}}
        panel.line(survey.years, trend, survey.name, category(i), 2, DASHES[i // 7 % len(DASHES)], **marks)
    panel.y_axis.update(ratio_axis(np.concatenate(trends)))
    return canvas.figure()


def plot_stock_summary(
    fit: Fit,
    *,
    reported: Stock | None = None,
    reference_points: ReferencePoints | None = None,
    truth: Truth | None = None,
    convention: str | None = None,
    level: float = 0.9,
) -> Figure:
    """Draw the catch, recruits, Fbar and stock size by year, as on an advice sheet.

    Parameters
    ----------
    fit : Fit
        The assessment to draw, with its intervals if its model has them.
    reported : Stock, optional
        The stock as read, if the one that was fitted has had its catch corrected.
    reference_points : ReferencePoints, optional
        The stock's own, which are drawn as lines.
    truth : Truth, optional
        The truth of a simulated stock, to draw beside the estimates.
    convention : {"ices", "nefsc"}, optional
        Whose names the reference points have.
    level : float, default 0.9
        The level of the intervals.

    Returns
    -------
    plotly.graph_objects.Figure
        Four panels, in two rows.
    """
    stock, canvas = fit.stock, Canvas(4, 2, 270, gap=0.07)
    panels = [_catch_panel(canvas, reported or stock)]
    if truth is not None:
        removed = (truth.catch * catch_weights(truth.stock)).sum(axis=1)
        panels[0].truth_line(truth.stock.years, removed)
    for quantity in ("recruits", "fbar", stock.size_measure):
        title = title_of(quantity, stock)
        panel = canvas.panel(title if quantity == "fbar" else with_unit(title, unit(quantity, stock)), zero=True)
        if (limits := fit.interval(quantity, level)) is not None:
            panel.band(stock.years, limits, f"{level:.0%} interval")
        panel.line(stock.years, fit.series(quantity), "Estimate", BLUE, 3)
        panel.truth(truth, quantity)
        draw_reference_points(panel, "y", reference_points or ReferencePoints(), quantity, point_names(convention))
        panels.append(panel)
    for i, panel in enumerate(panels):
        # Years under the top row would run into the titles below them.
        panel.x_axis.update(range=(stock.years[0] - 1, stock.last_year + 1), showticklabels=i >= canvas.columns)
    return canvas.figure()


def _status_axis(axis: Style, values: list[float]) -> Callable[[float], float]:
    """Make room for the values, and give what turns one into an annotation's place on this axis."""
    low, high = np.nanmin(values), np.nanmax(values)
    if low > 0 and high / low > WIDEST_LINEAR:
        axis.update(log_axis(values))
        axis["title"]["text"] += ", log scale"
        return math.log10
    axis["range"] = (0, 1.12 * high)
    return float


def _are_close(axis: Style, one: float, other: float) -> bool:
    """Whether two places on this axis are nearer than a year's label is long."""
    low, high = axis["range"]
    return bool(abs(one - other) < 0.08 * (high - low))


def plot_status(review: Review, truth: Truth | None = None) -> Figure:
    """Fbar against stock size in the recent years, with an arrow from the last to its ρ adjustment."""
    result, size, points, canvas = review.result, review.size, review.points, Canvas(height=460)
    require(
        size != "fbar" and "fbar" in result.quantities,
        "The status plot needs both stock size and F, and these peels lack one.",
    )
    panel = canvas.panel(x=axis_title(size, result), y=axis_title("fbar", result))
    x, y, years = (
        values[-STATUS_YEARS:] for values in (result.values(size)[0], result.values("fbar")[0], result.years)
    )
    to_x, to_y = review.adjusted.values()
    across, up = (
        interval.limits[:, -1] if (interval := review.interval(q)) else np.full(2, np.nan) for q in (size, "fbar")
    )

    def all_drawn(quantity: str, *more: float) -> list[float]:
        true = [] if truth is None else [float(truth.series(quantity)[-1])]
        return [*more, *points_of(points, quantity).values(), *true]

    at_x = _status_axis(panel.x_axis, all_drawn(size, *x, to_x, *across))
    at_y = _status_axis(panel.y_axis, all_drawn("fbar", *y, to_y, *up))
    if np.isfinite(across + up).all():
        panel.band(across, np.repeat(up[:, None], 2, axis=1), f"{review.level:.0%} intervals in {years[-1]}")
    path: Style = {"mode": "lines+markers", "customdata": years, "value": "year"}
    panel.line(x, y, f"{years[0]}–{years[-1]}", GREY, 1.5, hovertemplate="%{customdata}<extra></extra>", **path)
    panel.points(x[-1:], y[-1:], f"Estimate for {years[-1]}", {"color": BLUE, "size": 18})
    # Two labels at one place would hide each other, and the key names the first year too.
    is_close_across = _are_close(panel.x_axis, at_x(x[0]), at_x(x[-1]))
    is_close_up = _are_close(panel.y_axis, at_y(y[0]), at_y(y[-1]))
    for i in (-1,) if is_close_across and is_close_up else (0, -1):
        label = {"x": at_x(x[i]), "y": at_y(y[i]), "text": f"<b>{years[i]}</b>", "showarrow": False, "yshift": 20}
        canvas.layout["annotations"].append(label)
    if np.isfinite(to_x + to_y):
        panel.points([to_x], [to_y], "ρ-adjusted", {"color": PURPLE, "size": 18, "symbol": "diamond"})
        ends = {"x": at_x(to_x), "y": at_y(to_y), "ax": at_x(x[-1]), "ay": at_y(y[-1]), "axref": "x", "ayref": "y"}
        arrow = {"text": "", "arrowcolor": PURPLE, "arrowwidth": 3, "arrowhead": 2, "standoff": 9, "startstandoff": 9}
        canvas.layout["annotations"].append(ends | arrow)
    if truth is not None:
        cross = {"color": VERMILION, "size": 16, "symbol": "x"}
        panel.points(truth.series(size)[-1:], truth.series("fbar")[-1:], f"Truth in {years[-1]}", cross)
    draw_reference_points(panel, "x", points, size, review.names)
    draw_reference_points(panel, "y", points, "fbar", review.names)
    return canvas.figure()
