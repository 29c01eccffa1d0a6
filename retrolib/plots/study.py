"""The results of a Monte Carlo study."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from retrolib.plots.canvas import BLUE, DASHES, GREEN, SHADE, SYMBOLS, VERMILION, Canvas, Figure, Panel, Style, category
from retrolib.studies.results import Results
from retrolib.wording.text import count

# SVG is sharper, but slows the browser past this many points.
MOST_SVG_POINTS = 3000


def plot_levels(results: Results, indices: Sequence[str], series: str) -> Figure:
    """Draw the means of a study's indices along one series of levels.

    Parameters
    ----------
    results : Results
        The results, from `run_study`.
    indices : sequence of str
        The indices to draw, such as "σ1".
    series : str
        The name of the series of levels.

    Returns
    -------
    plotly.graph_objects.Figure
        A panel for each index, with a line for each formulation and bars of two Monte Carlo standard errors.
    """
    canvas = Canvas(len(indices), 4 if len(indices) == 4 else 3, 300)
    for index in indices:
        panel, means = canvas.panel(index, series, "mean", zero=True), results.means(index)
        drawn = means["mean"][(means["series"] == series) & (means["mean"] > 0)]
        if drawn.max() > 20 * drawn.median() and index[0] in "σπ":  # fits that ran off would flatten the rest
            panel.y_axis.update(type="log", title={"text": "mean (log scale)"})
        for i, model in enumerate(results.study.models):
            part = means[(means["series"] == series) & (means["formulation"] == model)].sort_values("level")
            error = part["error"].to_numpy()
            marks: Style = {"mode": "lines+markers", "marker": {"symbol": SYMBOLS[i % len(SYMBOLS)], "size": 9}}
            bars: Style = {
                "error_y": {"array": 2 * error, "color": category(i)},
                "customdata": error,
                "value": "one standard error",
            }
            panel.line(part["level"], part["mean"], model, category(i), 2.5, DASHES[i % len(DASHES)], **marks, **bars)
    return canvas.figure()


def plot_scatter(
    results: Results, model: str, retrospective: str, bias: str, *, observed: float | None = None
) -> Figure:
    """Draw a retrospective index against a bias index.

    Parameters
    ----------
    results : Results
        The results, from `run_study`.
    model : str
        The name of a formulation.
    retrospective, bias : str
        The two indices, such as "σ1" and "σSSB3*".
    observed : float, optional
        Your own stock's retrospective index, to mark with a line.

    Returns
    -------
    plotly.graph_objects.Figure
        A point for each case, whose number is its custom data, and the lines of the median and 99th percentile.
    """
    return draw_scatter(results, model, retrospective, bias, observed)[0].figure()


def draw_scatter(
    results: Results,
    model: str,
    retrospective: str,
    bias: str,
    observed: float | None = None,
    ringed: int | None = None,
) -> tuple[Canvas, Panel]:
    """`ringed` is the number of a case to mark."""
    points, slopes = results.scatter(model, retrospective, bias), results.slopes(model, retrospective, bias)
    canvas = Canvas(height=430)
    panel = canvas.panel("", f"True bias: {bias}", f"Retrospective: {retrospective}")
    right, top = (
        1.1 * float(np.quantile(values, 0.99)) if len(values) else 1.0 for values in (points.bias, points.retrospective)
    )
    top = max(top, 1.15 * abs(np.nan_to_num(observed or 0)), 1e-6)
    if np.isfinite(slopes.a):
        right = max(right, 1.1 * abs(np.nan_to_num(observed or 0)) / slopes.b)
        zone: Style = {"fill": "toself", "fillcolor": SHADE, "data": False, "hoverinfo": "skip"}
        panel.line([0, top / slopes.a, 0], [0, top, top], "Almost empty", SHADE, 0, **zone)
    many = len(points.cases) > MOST_SVG_POINTS
    marker = {"color": BLUE, "size": 4 if many else 6, "opacity": 0.3 if many else 0.5}
    hover: Style = {
        "customdata": points.cases,
        "value": "case",
        "hovertemplate": "Case %{customdata}: %{x:.3f}, %{y:.3f}<extra></extra>",
    }
    x, y = points.bias.astype(np.float32), points.retrospective.astype(np.float32)
    kind = "scattergl" if many else "scatter"
    panel.add(kind, "A simulated stock", x=x, y=y, mode="markers", marker=marker, **hover)
    if np.isfinite(slopes.a):
        for name, slope, colour, dash in (
            ("99th percentile", slopes.a, VERMILION, "solid"),
            ("Median", slopes.b, GREEN, "dash"),
        ):
            line = {"color": colour, "width": 3, "dash": dash}
            panel.add(
                kind,
                f"{name}: slope {slope:.2f}",
                x=[0, right],
                y=[0, slope * right],
                mode="lines",
                line=line,
                hoverinfo="skip",
            )
    if (chosen := points.cases == ringed).any():
        ring = {"color": VERMILION, "size": 18, "symbol": "circle-open", "line": {"width": 3}}
        mark: Style = {"x": x[chosen], "y": y[chosen], "mode": "markers", "marker": ring, "hoverinfo": "skip"}
        panel.add(kind, f"Case {ringed}", legend=False, data=False, **mark)
    if observed is not None and np.isfinite(observed):
        panel.rule("y", abs(observed), VERMILION, width=2.5)
        panel.note(1, abs(observed) / top, f"Your stock: {abs(observed):.3f}", xanchor="right", yanchor="bottom")
    panel.x_axis["range"], panel.y_axis["range"] = (0, right), (0, top)
    if beyond := int(((x > right) | (y > top)).sum()):
        panel.note(0, 1, f"{count(beyond, 'case')} beyond these axes", xanchor="left", yanchor="bottom")
    return canvas, panel
