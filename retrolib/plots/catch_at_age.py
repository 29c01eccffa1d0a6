"""A catch-at-age fit's own figures: the residuals of its indices, and its selectivities."""

from __future__ import annotations

import math

import numpy as np

from retrolib.models.catch_at_age import CatchAtAgeFit
from retrolib.plots.canvas import BLUE, DASHES, VERMILION, Canvas, Figure, category, whole_ticks


def _grid(panels: int, height: int) -> Canvas:
    columns = 1 if panels < 3 else 2 if panels < 7 else 3
    return Canvas(panels, columns, max(height // math.ceil(panels / columns), 110), gap=0.06)


def plot_index_residuals(fit: CatchAtAgeFit, height: int = 480) -> Figure:
    table = fit.total_residuals()
    table = table[table["is_index"]]
    canvas, reach = _grid(table["fleet"].nunique(), height), 1.1 * max(table["residual"].abs().max(), 2)
    for name, own in table.groupby("fleet", sort=False):
        panel = canvas.panel(f"{name}: RMSE {np.sqrt((own['residual'] ** 2).mean()):.2f}")
        for label, colour, rows in (
            ("Above the fit", VERMILION, own["residual"] >= 0),
            ("Below the fit", BLUE, own["residual"] < 0),
        ):
            x, y = own["year"][rows].to_numpy(), own["residual"][rows].to_numpy()
            panel.add("bar", label, x=x, y=y, marker={"color": colour}, width=0.8)
        panel.x_axis["range"] = (table["year"].min() - 1, table["year"].max() + 1)
        panel.y_axis["range"] = (-reach, reach)
    canvas.layout["barmode"] = "overlay"
    return canvas.figure()


def plot_selectivity(fit: CatchAtAgeFit, height: int = 480) -> Figure:
    """A panel for each fleet with its blocks, and one for the indices that see several ages."""
    table = fit.selectivity()
    indices = table[table["is_index"] & (table.groupby("fleet")["age"].transform("nunique") > 1)]
    panels = [(str(name), own, "years") for name, own in table[~table["is_index"]].groupby("fleet", sort=False)]
    panels += [("Indices", indices, "fleet")] if len(indices) else []
    columns, styles = min(len(panels), 3), dict[str, int]()
    canvas = Canvas(len(panels), columns, height // math.ceil(len(panels) / columns), gap=0.06)
    for title, rows, by in panels:
        panel = canvas.panel(title, x="Age", zero=True)
        for (name, _), own in rows.groupby([by, "years"], sort=False):
            style = styles.setdefault(str(name), len(styles))
            dash = DASHES[(by == "fleet") + style // 7 % 4]
            panel.line(own["age"], own["selectivity"], str(name), category(style), 3, dash, mode="lines+markers")
        panel.x_axis.update(whole_ticks(table["age"]))
    return canvas.figure()
