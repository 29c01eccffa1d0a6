"""The figures of a review of any model's peels: the recent years, and the revisions. And the weights of the causes."""

from __future__ import annotations

import numpy as np

from retrolib.diagnose.causes import Causes
from retrolib.diagnose.finding_text import WEIGHT_NAMES
from retrolib.models.quantities import title_of
from retrolib.plots.canvas import BLUE, GREY, VERMILION, Canvas, whole_ticks
from retrolib.plots.pattern import axis_title, draw_labelled_peels, first_recent_year
from retrolib.plots.retro import draw_relative, main_quantities, with_rho
from retrolib.retro.review import Review
from retrolib.simulate import Truth
from retrolib.wording.names import capitalised


def draw_recent(review: Review, truth: Truth | None = None) -> Canvas:
    """A row for each main quantity: its peels, and their relative differences."""
    result, quantities = review.result, main_quantities(review.result)
    canvas, first = Canvas(2 * len(quantities), 2, 240), first_recent_year(result)
    shown = result.years >= first
    for quantity in quantities:
        panel = canvas.panel(with_rho(axis_title(quantity, result), result.rho[quantity]), zero=True)
        if interval := review.interval(quantity):
            panel.band(result.years[shown], interval.limits[:, shown], f"{interval.level:.0%} interval")
        if truth is not None:
            panel.truth_line(result.years[shown], truth.series(quantity)[shown])
        draw_labelled_peels(panel, result, result.values(quantity), first, labels=0)
        beside = canvas.panel(f"{title_of(quantity)} against the full run")
        draw_labelled_peels(beside, result, result.relative(quantity), first, labels=0)
        beside.y_axis["tickformat"] = "+.0%"
        for each in (panel, beside):
            each.x_axis.update(whole_ticks(result.years[shown], 5), range=(first - 0.3, int(result.years[-1]) + 0.7))
    return canvas


def draw_revisions(review: Review) -> Canvas:
    result, canvas = review.result, Canvas(2, 2, 320)
    panel, years = (
        canvas.panel(f"How the next year's data revised {title_of(review.size)}", "year"),
        result.last_years[1:],
    )
    changes = np.expm1(-review.revisions)
    for name, colour, rows in (("Revised down", VERMILION, changes < 0), ("Revised up", BLUE, changes >= 0)):
        panel.add("bar", name, x=years[rows], y=changes[rows], marker={"color": colour}, width=0.7)
    panel.x_axis.update(whole_ticks(years))
    panel.y_axis["tickformat"], canvas.layout["barmode"] = "+.0%", "overlay"
    draw_relative(canvas.panel(f"{title_of(review.size)} against the full run"), result, review.size)
    return canvas


def draw_weights(causes: Causes) -> Canvas:
    canvas, weights = Canvas(height=220), causes.weights
    panel, names = (
        canvas.panel("The weight of each cause in the advice"),
        [capitalised(WEIGHT_NAMES[name]) for name in weights],
    )
    bars = {
        "x": np.array([*weights.values()]),
        "y": names,
        "orientation": "h",
        "text": [f"{w:.0%}" for w in weights.values()],
    }
    panel.add("bar", "Weight", legend=False, marker={"color": [GREY, *[BLUE] * 3]}, textposition="outside", **bars)  # type: ignore[arg-type]
    panel.x_axis.update(range=(0, 1.15), tickformat=".0%")
    panel.y_axis.update(type="category", categoryorder="array", categoryarray=names, range=(len(names) - 0.5, -0.5))
    return canvas
