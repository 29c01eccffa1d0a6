"""The Fit page's own figures: residuals sized to the room that they have, and the hindcast."""

from __future__ import annotations

from typing import TYPE_CHECKING

from retrolib.plots._fit import LARGEST_BUBBLE, age_panels, draw_residuals, log_axis, size_key
from retrolib.plots.canvas import BLUE, GREY, Canvas, Figure, Style, whole_ticks
from retrolib.stock import Stock

if TYPE_CHECKING:
    import pandas as pd

# In pixels: the least that an age can be read in, a panel's title, the axis and the key, and a laptop's width.
AGE_ROW, TITLE, MARGINS, WIDTH = 13, 30, 70, 850
MOST_BUBBLE = 40


def _age_rows(residuals: pd.DataFrame) -> pd.Series[float]:
    """By fleet, with half a row to spare at either end."""
    ages = residuals.groupby("fleet", sort=False)["age"]
    return (ages.max() - ages.min()).fillna(0) + 2


def least_height(residuals: pd.DataFrame) -> int:
    return int(MARGINS + (TITLE + AGE_ROW * _age_rows(residuals)).sum())


def plot_bubbles(residuals: pd.DataFrame, height: int, value: str) -> Figure:
    """From `fleet_residuals`: a panel for each fleet, as tall as its ages need, over one axis of years."""
    rows, room = _age_rows(residuals), height - MARGINS
    per_age = (room - TITLE * (len(rows) - 1)) / rows.sum()
    years = (residuals["year"].min() - 1, residuals["year"].max() + 1)
    largest = min(1.6 * per_age, 1.8 * WIDTH / (years[1] - years[0]), MOST_BUBBLE)
    biggest = max(0.01, residuals["residual"][residuals["weight"] > 0].abs().max())
    scale = biggest * (LARGEST_BUBBLE / largest) ** 2
    canvas, top = Canvas(len(rows), 1, room // len(rows)), 1.0
    for fleet, own in residuals.groupby("fleet", sort=False):
        has_ages = own["age"].notna().all()
        panel, share = canvas.panel(str(fleet), y="Age" if has_ages else ""), rows[str(fleet)] * per_age / room
        panel.y_axis["domain"], top = (max(top - share, 0), top), top - share - TITLE / room
        panel.x_axis.update(range=years, showticklabels=fleet == rows.index[-1])
        if has_ages:
            ticks = whole_ticks(own["age"], max(int(share * room / 26), 2))
            panel.y_axis.update(ticks, range=(own["age"].min() - 0.99, own["age"].max() + 0.99))
        else:
            panel.y_axis.update(type="category", range=(-1, 1))
        draw_residuals(panel, own, own["age"] if has_ages else ["all"] * len(own), scale, value)
    # Plotly draws no marker in a key wider than 16 pixels.
    for share in (0.35, 0.1):
        size = float(f"{min(scale, 2 * biggest) * share:.1g}")
        size_key(panel, f"Residual of {size:g}", {"color": GREY}, size / scale)
    return canvas.figure()


def plot_hindcast(predictions: pd.DataFrame, stock: Stock, survey: str) -> Figure:
    """From `hindcast_predictions`: a panel for each age, with each prediction beside what was then observed."""
    rows = predictions[predictions["survey"] == survey]
    canvas, panels = age_panels(rows, stock.survey(survey))
    for panel, part in panels:
        panel.line(part["year"], part["observed"], "Observed", GREY, mode="lines+markers", marker={"size": 8})
        panel.points(
            part["year"], part["predicted"], "Predicted a year before", {"color": BLUE, "size": 11, "symbol": "diamond"}
        )
        naive: Style = {"color": GREY, "size": 9, "symbol": "circle-open"}
        panel.points(part["year"], part["naive"], "The same as last time", naive)
        panel.x_axis.update(whole_ticks(rows["year"], 2))
        panel.y_axis.update(log_axis(part[["observed", "predicted", "naive"]]))
    return canvas.figure()
