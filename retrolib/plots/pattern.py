"""One quantity's peels in one large panel, labelled at their ends, to be read from the back of a room."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from retrolib.diagnose.stock_text import with_unit
from retrolib.models.quantities import title_of, unit
from retrolib.plots._labels import End, label_ends, run_style
from retrolib.plots.canvas import GREY, ORANGE, Canvas, Panel, Style, ordered_colours, whole_ticks
from retrolib.plots.retro import draw_intervals
from retrolib.retro import Peels, Retrospective
from retrolib.retro.imported import ImportedPeels, is_historical
from retrolib.retro.review import OWN_LEVEL, Interval
from retrolib.retro.rho import counted_differences, ratio_less_one
from retrolib.run_set import RunSet
from retrolib.types import Floats
from retrolib.wording.names import BASE, the_run
from retrolib.wording.text import signed

if TYPE_CHECKING:
    from retrolib.simulate import Truth

View = Literal["recent", "all", "relative"]
YEARS_BEFORE_PEELS = 9
MOST_LABELS = 10
LABEL_HEIGHT = 0.1  # with its marker, as a share of the panel on a slide
LONGEST_IN_KEY = 24  # letters, so that the key keeps to one row
RUNAWAY = 3  # times the full run: such a failed peel would flatten the rest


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
    in_key = run if len(run) <= LONGEST_IN_KEY else "Full run"
    assessed = result.assessment_years if isinstance(result, ImportedPeels) else None
    if is_historical(result):
        run = in_key = f"{assessed[0]} assessment" if assessed else "Latest assessment"
    for p in range(result.peels, -1, -1):
        end, failed = int(result.years.searchsorted(result.last_years[p])) + 1, not result.converged[p]
        own, year = values[p, start:end], str((assessed or result.last_years)[p])
        if failed and np.nanmax(np.abs(own), initial=0) > RUNAWAY * highest:
            own = own * np.nan
        is_last = np.arange(len(own)) == len(own) - 1
        label = year if labels and p % every == 0 else ""  # the key says which failed, as there is no room here
        is_above = p == 0 or not values[p, end - 1] < values[0, end - 1]
        name, width = (run, 4.5) if p == 0 else (f"Peel to {year}", 2.5)
        if p and is_historical(result):
            name = f"{year} assessment" if assessed else f"Assessment to {year}"
        style: Style = {
            "mode": "lines+markers+text",
            "marker": {"size": np.where(is_last, 11, 0), "color": colours[p], "opacity": 1, "line": {"width": 0}},
            "text": np.where(is_last, label, "").tolist(),
            "textposition": "top center" if is_above else "bottom center",
            "cliponaxis": False,
            "hovertemplate": f"%{{x}}: %{{y}}<extra>{name}</extra>",
            "legend": p == 0 and run == in_key,
            "legendrank": 2,
        }
        panel.line(result.years[start:end], own, name, colours[p], width, "dot" if failed else "solid", **style)
    if run != in_key:
        panel.line([np.nan], [np.nan], in_key, colours[0], 4.5, data=False, legendrank=2)
    peels = "Peels, by last year" if result.converged[1:].all() else "Peels (dotted: failed)"
    if is_historical(result):
        peels = "Past assessments, by year" if assessed else "Past assessments, by last year"
    panel.line([np.nan], [np.nan], peels, colours[len(colours) // 2], 2.5, data=False, legendrank=3)


def _run_styles(names: Iterable[str], colours: Mapping[str, int] | None, first: int) -> dict[str, tuple[str, str]]:
    """Runs that have no position in `colours` follow those that have, or start at `first`."""
    positions = dict(colours or {})
    for name in names:
        positions.setdefault(name, max(positions.values(), default=first - 1) + 1)
    return {name: run_style(position) for name, position in positions.items()}


def _make_room(panel: Panel, traces: list[Style], *, zero: bool, always: bool) -> None:
    """Fix the range if a label under a peel's end would otherwise fall on the years."""
    under = [trace["y"][-1] for trace in traces if trace.get("textposition") == "bottom center" and trace["text"][-1]]
    if not (under or always):
        return
    drawn = np.concatenate([[0.0], *(trace["y"] for trace in traces)])
    drawn = drawn[np.isfinite(drawn)]
    low, high, span = drawn.min(), drawn.max(), np.ptp(drawn) or 1.0
    floor = min([low, *(end - 1.25 * LABEL_HEIGHT * span for end in under)])
    if floor < low or always:
        panel.y_axis["range"] = (floor if zero else floor - 0.03 * span, high + LABEL_HEIGHT * span)
    if zero and floor < low == 0:  # the room below 0 gets no tick
        step = next(step for m in (1, 2, 5, 10) if (step := m * 10 ** np.floor(np.log10(span / 8))) >= span / 8)
        panel.y_axis["tickvals"] = (step * np.arange(10)).round(12).tolist()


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
    colours: Mapping[str, int] | None = None,
    own: RunSet | None = None,
    is_narrow: bool = False,
) -> Canvas:
    """`run` is what this run is called. `others` are named runs, which are laid over it without their peels.

    `colours` has each run's position among the named runs, which gives it the colour and dash of `draw_runs`.
    `own` are the group's results, whose full run is drawn over ours.
    """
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
        if is_historical(result):
            name = f"{interval.level:.0%} interval"
        panel.band(result.years[shown], scaled(interval.limits)[:, shown], name)
    if isinstance(result, ImportedPeels) and not is_relative:
        draw_intervals(panel, result, quantity, 0, interval.level if interval else OWN_LEVEL, has_band=False)
    if truth is not None and len(truth.stock.years) == len(base):
        panel.truth_line(result.years[shown], scaled(truth.series(quantity))[shown])
    styles, ends = _run_styles(others or {}, colours, 1), []
    for name, other in (others or {}).items():
        series = scaled(np.interp(result.years, other.years, other.values(quantity)[0], np.nan, np.nan))[shown]
        colour, dash = styles[name]
        panel.line(result.years[shown], series, name, colour, 3, dash, legend=False)
        ends += [End(name, value, colour) for value in series[np.isfinite(series)][-1:]]
    _draw_revisions(panel, result, scaled(values))
    labels = (
        3 if view == "all" or is_narrow else MOST_LABELS // 2 if ends else MOST_LABELS
    )  # overlays' names narrow the panel
    draw_labelled_peels(panel, result, scaled(values), first, labels=labels, run=run)
    if own and (theirs := own.runs[0].values.get(quantity)):
        series = scaled(np.array([theirs.get(year, np.nan) for year in result.years.tolist()]))[shown]
        marker = {"symbol": "circle-open", "size": 13, "line": {"width": 2}}
        panel.line(result.years[shown], series, "The group's run", ORANGE, 1.5, mode="lines+markers", marker=marker)
    panel.x_axis.update(
        whole_ticks(result.years[shown], 4 if is_narrow else 12), range=(first - 0.3, int(result.years[-1]) + 0.7)
    )
    _make_room(panel, canvas.traces, zero=not is_relative, always=bool(ends))
    if is_relative:
        panel.y_axis["tickformat"] = "+.0%"
        is_alone = interval is None and truth is None and not ends
        if is_alone and np.nanmax(np.abs(scaled(values)[:, shown]), initial=0) < 0.05:
            panel.y_axis["range"] = (-0.06, 0.06)  # or rounding error would fill the panel
    if ends:
        left, right = panel.x_axis["range"]
        label_ends(panel, ends, (int(result.years[-1]) - left) / (right - left))
    return canvas


def frames(canvas: Canvas, result: Peels, quantity: str) -> list[Frame]:
    """The assessments as they arrived, and then ρ built up from their end points."""
    runs = [i for i, trace in enumerate(canvas.traces) if trace.get("mode") == "lines+markers+text"]
    hindsight = [i for i in range(runs[0]) if canvas.traces[i]["name"] != "Truth"]
    found, run = [], the_run(canvas.traces[runs[-1]]["name"])
    for k, year in enumerate(result.last_years[::-1]):
        found.append(Frame([*hindsight, *runs[k + 1 :]], f"The assessment with data to {year}"))
    differences = counted_differences(result, result.values(quantity))[::-1]  # a table would slow a moving slider
    counted = np.isfinite(differences)
    terms = [f"{difference:+.0%}" for difference in differences[counted]]
    later = dict(zip(result.last_years[::-1].tolist(), runs, strict=True))
    for k, year in enumerate(result.last_years[:0:-1][counted].tolist()):
        waiting = [position for end, position in later.items() if end > year and position != runs[-1]]
        so_far = ", ".join(terms[: k + 1][-7:])
        found.append(Frame([*hindsight[:-1], *waiting], f"To {year}, against {run}: {so_far}"))
    called = "ρ" if is_historical(result) else "Mohn's ρ"
    return [*found, Frame([], f"{called} is the mean of those: {signed(result.rho[quantity])}")]


def draw_beside(
    results: Mapping[str, Retrospective], base: Retrospective, truth: Truth | None = None, before: str = "Uncorrected"
) -> Canvas:
    """Corrected runs side by side, on one scale. Behind each is the run that they correct, which is called `before`."""
    canvas, size, first_panel = Canvas(len(results), len(results), 400, gap=0.035), base.stock.size_measure, None
    first = max(first_recent_year(base) - 6, int(base.years[0]))
    shown, run = base.years >= first, before if base in results.values() else "Corrected run"
    if run == before and base not in results.values():
        run = "Corrected again"
    for name, result in results.items():
        panel = canvas.panel(name, y="" if first_panel else axis_title(size, base), zero=True)
        if result is not base:
            panel.line(base.years[shown], base.values(size)[0, shown], before, GREY, 2.5, "dot", legendrank=4)
        if truth is not None:
            panel.truth_line(base.years[shown], truth.series(size)[shown])
        draw_labelled_peels(panel, result, result.values(size), first, labels=0, run=run)
        panel.x_axis.update(whole_ticks(base.years[shown], 3), range=(first - 0.3, int(base.years[-1]) + 1.5))
        if first_panel:
            panel.y_axis.update(matches=first_panel._y, showticklabels=False)
        first_panel = first_panel or panel
    return canvas


def draw_runs(
    results: Mapping[str, Retrospective],
    truth: Truth | None = None,
    years: int | None = None,
    colours: Mapping[str, int] | None = None,
) -> Canvas:
    """Each named run's own estimates of stock size and F, over the last `years`, styled as in `draw_pattern`."""
    base, styles = next(iter(results.values())), _run_styles(results, colours, 0)
    canvas, last = Canvas(2, 2, 340), max(result.stock.last_year for result in results.values())
    for quantity in (base.stock.size_measure, "fbar"):
        panel = canvas.panel(axis_title(quantity, base), zero=True)
        for i, (name, result) in enumerate(results.items()):
            shown = result.years > last - (years or len(result.years) + 1)
            colour, dash = styles[name]
            panel.line(result.years[shown], result.values(quantity)[0, shown], name, colour, 3 if i else 4, dash)
        if truth is not None:
            shown = truth.stock.years > last - (years or len(truth.stock.years))
            panel.truth_line(truth.stock.years[shown], truth.series(quantity)[shown])
    return canvas
