"""How a model fits its surveys."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from retrolib.models import Fit
from retrolib.plots.canvas import (
    BLUE,
    GREY,
    NOWHERE,
    SYMBOLS,
    VERMILION,
    Canvas,
    Figure,
    Panel,
    Style,
    category,
    ordered_colours,
    whole_ticks,
)
from retrolib.stock import Survey
from retrolib.types import Floats
from retrolib.wording.text import spans

if TYPE_CHECKING:
    import pandas as pd

LARGEST_BUBBLE = 22
# A log axis's ticks within a decade, by the least number of decades that it spans.
LOG_STEPS = {1.8: (1,), 1.2: (1, 3), 0.7: (1, 2, 5), 0: (1, 1.5, 2, 3, 5, 7)}
KINDS: dict[str, Style] = {
    "Above the fit": {"color": VERMILION, "opacity": 0.85, "line": {"width": 0}},
    "Below the fit": {"color": BLUE, "opacity": 1, "symbol": "circle-open", "line": {"width": 2}},
    "Not fitted": {"color": GREY, "symbol": "diamond-open", "line": {"width": 1}},
}


def bubbles(
    panel: Panel, x: ArrayLike, y: ArrayLike, values: Floats, scale: float, name: str, marker: Style, value: str
) -> None:
    """A bubble's area is in proportion to its value. The legend's sample is drawn apart, at a fixed size."""
    size = np.maximum(LARGEST_BUBBLE * np.sqrt(np.abs(values) / scale), 1.5)
    hover = "%{x}, age %{y}: %{customdata:.3g}<extra></extra>"
    panel.points(x, y, name, marker | {"size": size}, legend=False, customdata=values, value=value, hovertemplate=hover)


def size_key(panel: Panel, name: str, marker: Style, share: float) -> None:
    panel.points(NOWHERE, NOWHERE, name, marker | {"size": LARGEST_BUBBLE * share**0.5}, data=False)


def draw_residuals(panel: Panel, rows: pd.DataFrame, ages: ArrayLike, scale: float, value: str) -> None:
    """One fleet's bubbles, with a key to their kinds. `ages` has each row's place on the y axis."""
    kind = np.where(rows["weight"] > 0, np.where(rows["residual"] > 0, 0, 1), 2)
    for i, (label, marker) in enumerate(KINDS.items()):
        if len(part := rows[kind == i]):
            places = np.asarray(ages)[kind == i]
            bubbles(panel, part["year"], places, part["residual"].to_numpy(), scale, label, marker, value)
            size_key(panel, label, marker, 0.25)


def log_axis(values: ArrayLike) -> Style:
    """Ticks at 1, 2 and 5 over a short range, and at powers of ten over a long one. Plotly's own are bare digits."""
    logs = np.log10(np.asarray(values, float))
    low, high = np.nanmin(logs), np.nanmax(logs)
    steps = next(steps for decades, steps in LOG_STEPS.items() if high - low >= decades)
    powers = range(int(np.floor(low)) - 1, int(high) + 2, 1 + int((high - low) / 5))
    ticks = [step * 10.0**power for power in powers for step in steps]
    reach = {"range": (low - 0.1 - 0.05 * (high - low), high + 0.1 + 0.05 * (high - low))}
    return {"type": "log", "tickvals": ticks, "tickformat": "~s" if low >= 0 else "~g"} | reach


def age_panels(rows: pd.DataFrame, survey: Survey) -> tuple[Canvas, list[tuple[Panel, pd.DataFrame]]]:
    """A panel for each age in a survey's rows, with the rows of that age."""
    ages = list(rows.groupby("age", dropna=False))
    canvas, panels = Canvas(len(ages), 3 if len(ages) < 7 else 4, 190 if len(ages) > 3 else 280, gap=0.07), []
    for i, (age, part) in enumerate(ages):
        title = f"Ages {spans(survey.ages)} together" if part["age"].isna().all() else f"Age {age:g}"
        panels.append((canvas.panel(title, y="" if i % canvas.columns else "index (log scale)"), part))
    return canvas, panels


def plot_residuals(fits: Fit | Mapping[str, Fit], *, survey: str | None = None) -> Figure:
    """Draw the survey residuals, ln(observed / fitted), as bubbles by year and age.

    Parameters
    ----------
    fits : Fit or Mapping[str, Fit]
        One fit, or several by name to go side by side on one scale.
    survey : str, optional
        The name of the one survey to draw. By default all are drawn.

    Returns
    -------
    plotly.graph_objects.Figure
        A row for each survey and a column for each fit.
    """
    tables = {name: fit.survey_fit.table() for name, fit in ({"": fits} if isinstance(fits, Fit) else fits).items()}
    stock = (fits if isinstance(fits, Fit) else next(iter(fits.values()))).stock
    scale = max(0.01, *(table["residual"][table["weight"] > 0].abs().max() for table in tables.values()))
    height = min(110 + 26 * len(stock.ages), 640)
    surveys = stock.surveys if survey is None else (stock.survey(survey),)
    canvas = Canvas(len(surveys) * len(tables), len(tables), height, gap=0.06)
    for one in surveys:
        for name, table in tables.items():
            panel = canvas.panel(f"{one.name}: {name}" if name else one.name, y="Age" if one.kind == "age" else "Ages")
            rows = table[table["survey"] == one.name]
            ages = rows["age"] if one.kind == "age" else [spans(one.ages)] * len(rows)
            draw_residuals(panel, rows, ages, scale, "log residual")
            panel.y_axis.update(
                whole_ticks(one.ages) if one.kind == "age" else {"type": "category", "range": (-0.5, 0.5)}
            )
            panel.x_axis["range"] = (stock.years[0] - 1, stock.last_year + 2)
    for share in (0.5, 0.1):
        value = float(f"{scale * share:.1g}")
        size_key(panel, f"Residual of {value:g}", {"color": GREY}, value / scale)
    return canvas.figure()


def plot_observed_and_fitted(fit: Fit, survey: str) -> Figure:
    """Draw one survey's observed and fitted indices by year, on a log scale.

    Parameters
    ----------
    fit : Fit
        The fit to draw.
    survey : str
        The survey's name.

    Returns
    -------
    plotly.graph_objects.Figure
        A panel for each age.
    """
    rows = fit.survey_fit.table().query("survey == @survey")
    canvas, panels = age_panels(rows, fit.stock.survey(survey))
    for panel, part in panels:
        panel.y_axis.update(log_axis(part[["observed", "fitted"]]))
        panel.line(part["year"], part["fitted"], "Fitted", BLUE, 2.5)
        for name, used, symbol in (("Observed", True, "circle"), ("Observed, not fitted", False, "circle-open")):
            if len(points := part[(part["weight"] > 0) == used]):
                panel.points(points["year"], points["observed"], name, {"color": GREY, "size": 6, "symbol": symbol})
    return canvas.figure()


def plot_q_and_f(fit: Fit) -> Figure:
    """Draw catchability and fishing mortality at age.

    Parameters
    ----------
    fit : Fit
        The fit to draw.

    Returns
    -------
    plotly.graph_objects.Figure
        One panel has each survey's q relative to its highest. The other has F in the last four years, and its mean over
        all years.
    """
    stock, canvas = fit.stock, Canvas(2, 2, 320)
    panel = canvas.panel("Catchability at age", "Age", "q, relative to the series' highest", zero=True)
    for i, (_, part) in enumerate(fit.catchability().dropna(subset="age").groupby(["survey", "period"], sort=False)):
        first, part = part.iloc[0], part.sort_values("age")
        name = first["survey"] + (f", period {first['period']}" if stock.survey(first["survey"]).splits else "")
        marks: Style = {"mode": "lines+markers", "marker": {"symbol": SYMBOLS[i % len(SYMBOLS)], "size": 9}}
        panel.line(
            part["age"],
            part["q"] / part["q"].max(),
            name,
            category(i),
            customdata=part["q"].to_numpy(),
            value="q",
            **marks,
        )
    panel.x_axis.update(whole_ticks(stock.ages))
    panel = canvas.panel("F at age", "Age", "per year", zero=True)
    for back, colour in enumerate(ordered_colours(min(4, len(stock.years)))):
        panel.line(stock.ages, fit.f[-1 - back], f"F in {stock.last_year - back}", colour, 2 if back else 3.5)
    panel.line(stock.ages, fit.f.mean(axis=0), "Mean of all years", GREY, dash="dot")
    panel.x_axis.update(whole_ticks(stock.ages))
    return canvas.figure()
