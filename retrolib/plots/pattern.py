"""One quantity's peels in one large panel, labelled at their ends, to be read from the back of a room."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from retrolib.diagnose.stock_text import with_unit
from retrolib.models.quantities import title_of, unit
from retrolib.plots.canvas import DASHES, GREY, Canvas, Panel, Style, category, ordered_colours, whole_ticks
from retrolib.plots.retro import draw_intervals
from retrolib.retro import Peels, Retrospective
from retrolib.retro.imported import ImportedPeels
from retrolib.retro.rho import ratio_less_one
from retrolib.types import Floats
from retrolib.wording.names import BASE, the_run
from retrolib.wording.text import signed

if TYPE_CHECKING:
    from retrolib.diagnose.intervals import Interval
    from retrolib.simulate import Truth

View = Literal["recent", "all", "relative"]
YEARS_BEFORE_PEELS = 9
MOST_LABELS = 10
RUNAWAY = 20  # times the full run: such a failed peel would flatten the rest


class Frame(NamedTuple):
    """One moment of the animation: the traces to hide, by position, and what to say."""

    hidden: list[int]
    caption: str


def axis_title(quantity: str, result: Peels) -> str:
    if not isinstance(result, Retrospective):
        return title_of(quantity)
    title, units = title_of(quantity, result.stock), unit(quantity, result.stock)
    return title if quantity == "fbar" else with_unit(title, units)


def first_recent_year(result: Peels) -> int:
    return max(int(result.last_years.min()) - YEARS_BEFORE_PEELS, int(result.years[0]))


def draw_labelled_peels(
    panel: Panel, result: Peels, values: Floats, first_year: int, *, labels: int = MOST_LABELS, run: str = BASE
) -> None:
    """Each run is one trace, from the deepest peel to the full run, with its last year as its label."""
    start, colours, every = (
        int(result.years.searchsorted(first_year)),
        ordered_colours(result.peels + 1),
        -(-result.peels // max(labels, 1)),
    )
    highest = np.nanmax(np.abs(values[0, start:]), initial=1e-9)
    for p in range(result.peels, -1, -1):
        end, failed = int(result.years.searchsorted(result.last_years[p])) + 1, not result.converged[p]
        own, year = values[p, start:end], str(result.last_years[p])
        if failed and np.nanmax(np.abs(own), initial=0) > RUNAWAY * highest:
            own = own * np.nan
        is_last = np.arange(len(own)) == len(own) - 1
        label = f"{year} (failed)" if failed else year if labels and p % every == 0 else ""
        is_above = p == 0 or not values[p, end - 1] < values[0, end - 1]
        name, width = (run, 4.5) if p == 0 else (f"Peel to {year}", 2.5)
        style: Style = {
            "mode": "lines+markers+text",
            "marker": {"size": np.where(is_last, 11, 0), "color": colours[p], "opacity": 1, "line": {"width": 0}},
            "text": np.where(is_last, label, "").tolist(),
            "textposition": "top center" if is_above else "bottom center",
            "cliponaxis": False,
            "hovertemplate": f"%{{x}}: %{{y}}<extra>{name}</extra>",
            "legend": p == 0,
            "legendrank": 2,
        }
        panel.line(result.years[start:end], own, name, colours[p], width, "dot" if failed else "solid", **style)
    middle = colours[len(colours) // 2]
    panel.line([np.nan], [np.nan], "Peels, by last year", middle, 2.5, data=False, legendrank=3)


def _draw_revisions(panel: Panel, result: Peels, values: Floats) -> None:
    """The gaps that ρ averages."""
    peels = np.flatnonzero(result.converged[1:]) + 1
    columns = result.years.searchsorted(result.last_years[peels])
    y = np.column_stack([values[0, columns], values[peels, columns], np.full(len(peels), np.nan)])
    x = np.repeat(result.last_years[peels], 3)
    panel.line(x, y.ravel(), "Revision", GREY, 1.5, "dot", legend=False, data=False, hoverinfo="skip")


def draw_pattern(
    result: Peels,
    quantity: str,
    view: View = "recent",
    *,
    truth: Truth | None = None,
    interval: Interval | None = None,
    others: Mapping[str, Retrospective] | None = None,
    run: str = BASE,
) -> Canvas:
    """`run` is what this run is called. `others` are named runs, which are laid over it without their peels."""
    canvas, values, is_relative = Canvas(height=400), result.values(quantity), view == "relative"
    first = int(result.years[0]) if view == "all" else first_recent_year(result)
    base, shown = values[0], result.years >= first
    title = f"{title_of(quantity)} against {the_run(run)}" if is_relative else axis_title(quantity, result)
    panel = canvas.panel(y=title, zero=not is_relative)
    panel.name = title

    def scaled(series: Floats) -> Floats:
        return ratio_less_one(series, base) if is_relative else series

    if interval is not None:
        outside = interval.peels_outside(result, quantity)
        name = f"{interval.level:.0%} interval: {outside} of {result.counted(quantity)} peels end outside"
        panel.band(result.years[shown], scaled(interval.limits)[:, shown], name)
    if isinstance(result, ImportedPeels) and not is_relative:
        draw_intervals(panel, result, quantity, 0, first)
    if truth is not None and len(truth.stock.years) == len(base):
        panel.truth_line(result.years[shown], scaled(truth.series(quantity))[shown])
    for i, (name, other) in enumerate((others or {}).items()):
        series = np.interp(result.years, other.years, other.values(quantity)[0], np.nan, np.nan)
        panel.line(result.years[shown], scaled(series)[shown], name, category(i + 2), 3, DASHES[2 + i % 3])
    _draw_revisions(panel, result, scaled(values))
    draw_labelled_peels(panel, result, scaled(values), first, labels=3 if view == "all" else MOST_LABELS, run=run)
    panel.x_axis.update(whole_ticks(result.years[shown], 12), range=(first - 0.3, int(result.years[-1]) + 0.7))
    if is_relative:
        panel.y_axis["tickformat"] = "+.0%"
        if np.nanmax(np.abs(scaled(values)[:, shown]), initial=0) < 0.05 and interval is None and truth is None:
            panel.y_axis["range"] = (-0.06, 0.06)  # or rounding error would fill the panel
    return canvas


def frames(canvas: Canvas, result: Peels, quantity: str) -> list[Frame]:
    """The assessments as they arrived, and then ρ built up from their end points."""
    runs = [i for i, trace in enumerate(canvas.traces) if trace.get("mode") == "lines+markers+text"]
    hindsight = [i for i in range(runs[0]) if canvas.traces[i]["name"] != "Truth"]
    found, run = [], the_run(canvas.traces[runs[-1]]["name"])
    for k, year in enumerate(result.last_years[::-1]):
        found.append(Frame([*hindsight, *runs[k + 1 :]], f"The assessment with data to {year}"))
    working = result.working(quantity)
    counted = working[working["counted"]].iloc[::-1]
    terms = [f"{difference:+.0%}" for difference in counted["relative_difference"]]
    later = dict(zip(result.last_years[::-1].tolist(), runs, strict=True))
    for k, year in enumerate(counted["year"].tolist()):
        waiting = [position for end, position in later.items() if end > year and position != runs[-1]]
        so_far = ", ".join(terms[: k + 1][-7:])
        found.append(Frame([*hindsight[:-1], *waiting], f"To {year}, against {run}: {so_far}"))
    return [*found, Frame([], f"Mohn's ρ is the mean of those: {signed(result.rho[quantity])}")]


def draw_beside(results: Mapping[str, Retrospective], base: Retrospective, truth: Truth | None = None) -> Canvas:
    """Corrected runs side by side, on one scale, each with the uncorrected estimate behind it."""
    canvas, size, first_panel = Canvas(len(results), len(results), 400, gap=0.035), base.stock.size_measure, None
    first = max(first_recent_year(base) - 6, int(base.years[0]))
    shown, run = base.years >= first, "Uncorrected" if base in results.values() else "Corrected run"
    for name, result in results.items():
        panel = canvas.panel(name, y="" if first_panel else axis_title(size, base), zero=True)
        if result is not base:
            panel.line(base.years[shown], base.values(size)[0, shown], "Uncorrected", GREY, 2.5, "dot", legendrank=4)
        if truth is not None:
            panel.truth_line(base.years[shown], truth.series(size)[shown])
        draw_labelled_peels(panel, result, result.values(size), first, labels=0, run=run)
        panel.x_axis.update(whole_ticks(base.years[shown], 3), range=(first - 0.3, int(base.years[-1]) + 1.5))
        if first_panel:
            panel.y_axis.update(matches=first_panel._y, showticklabels=False)
        first_panel = first_panel or panel
    return canvas


def draw_runs(results: Mapping[str, Retrospective], truth: Truth | None = None, years: int | None = None) -> Canvas:
    """Each named run's own estimates of stock size and F, over the last so many `years`."""
    base = next(iter(results.values()))
    canvas, last = Canvas(2, 2, 340), max(result.stock.last_year for result in results.values())
    for quantity in (base.stock.size_measure, "fbar"):
        panel = canvas.panel(axis_title(quantity, base), zero=True)
        for i, (name, result) in enumerate(results.items()):
            shown = result.years > last - (years or len(result.years) + 1)
            style = (category(i), 2.5 if i else 4, DASHES[i % len(DASHES)])
            panel.line(result.years[shown], result.values(quantity)[0, shown], name, *style)
        if truth is not None:
            shown = truth.stock.years > last - (years or len(truth.stock.years))
            panel.truth_line(truth.stock.years[shown], truth.series(quantity)[shown])
    return canvas
