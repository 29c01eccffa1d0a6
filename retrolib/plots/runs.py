"""A run beside the same run without each survey."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from retrolib.models.quantities import title_of
from retrolib.plots._labels import LETTER_WIDTH, fitted_name, run_style
from retrolib.plots.canvas import GREY, Canvas, Style, as_label, whole_ticks
from retrolib.plots.pattern import axis_title
from retrolib.retro import Retrospective
from retrolib.retro.rho import ratio_less_one
from retrolib.wording.names import shown_as
from retrolib.wording.text import amount, signed

YEARS, LONGEST_NAME = 8, 27
# Shares of the figure's width. Between the two panels stand each run's name and its last stock size.
LEADERS, SIZES, SIZES_END, BARS = 0.05, 0.14, 0.79, (0.82, 1)


def draw_leave_one_out(with_all: Retrospective, without: Mapping[str, Retrospective], run: str) -> Canvas:
    """Each line leads to a row with its name, its last stock size and its ρ. `without` is by the survey's name."""
    canvas, size, last = Canvas(2, 2, 370), with_all.stock.size_measure, int(with_all.years[-1])
    runs = [(shown_as(run), with_all), *((f"Without {name}", result) for name, result in without.items())]
    lines, bars = canvas.panel(axis_title(size, with_all)), canvas.panel(f"ρ of {title_of(size)}")
    years = with_all.years[-YEARS:]
    series = np.array([np.interp(years, each.years, each.values(size)[0], np.nan, np.nan) for _, each in runs])
    series[[not each.converged[0] for _, each in runs]] = np.nan  # a failed fit could flatten the rest
    known = series[np.isfinite(series)] if np.isfinite(series).any() else np.ones(1)
    spare = 0.05 * max(np.ptp(known), 0.1 * known.max())
    low, high, ends = known.min() - spare, known.max() + spare, series[:, -1]
    # Rows keep the order of the lines' ends, so that no two leaders cross.
    rows = 1 - (np.argsort(np.argsort(-ends, kind="stable")) + 0.5) / len(runs)
    changes = 100 * ratio_less_one(ends, ends[0])
    names = [fitted_name(name, LONGEST_NAME) for name, _ in runs]
    width = SIZES_END - SIZES - LETTER_WIDTH * max(map(len, names)) - LEADERS
    names_at, sizes_end = 1 + LEADERS / width, SIZES_END / width  # in widths of the panel of lines

    for i, ((name, result), row) in enumerate(zip(runs, rows.tolist(), strict=True)):
        (colour, dash), rho = run_style(i), result.rho[size]
        lines.line(years, series[i], name, colour, 3 if i else 5, dash, legend=False)
        found = "failed"
        if np.isfinite(ends[i]):
            lines.leader((1, (ends[i] - low) / (high - low)), (names_at - 0.01, row), colour)
            found = amount(ends[i]) + (f" ({signed(changes[i], 0)}%)" if i and np.isfinite(changes[i]) else "")
        weight = "{}" if i else "<b>{}</b>"
        lines.note(names_at, row, weight.format(as_label(names[i])), xanchor="left", yanchor="middle")
        lines.note(sizes_end, row, weight.format(found), xanchor="right", yanchor="middle")
        bar: Style = {"x": [rho], "y": [row], "orientation": "h", "width": min(0.6 / len(runs), 0.12)}
        words: Style = {"text": [signed(rho, 2)], "textposition": "outside", "constraintext": "none"}
        if np.isfinite(rho):
            bars.add("bar", name, marker={"color": colour}, legend=False, hoverinfo="x+name", **bar, **words)
        else:
            bars.note(0.5, row, "no ρ", yanchor="middle")
    heading = f"<b>{title_of(size)} in {last}</b>"
    lines.note(sizes_end, 1, heading, xanchor="right", yanchor="bottom", yshift=3)

    rhos = np.nan_to_num([0, *(result.rho[size] for _, result in runs)], posinf=0, neginf=0)
    least, most = rhos.min(), rhos.max()
    room = (np.ptp(rhos) or 1) * (1.1 if least < 0 < most else 0.6)  # for the bars' labels
    bars.rule("x", 0, GREY, "solid", 1)
    bars.x_axis.update(domain=BARS, range=(least - room * (least < 0), most + room * (most > 0 or least == 0)))
    bars.y_axis["range"] = (0, 1)
    for axis in (bars.x_axis, bars.y_axis):
        axis.update(showticklabels=False, showgrid=False, showline=False, fixedrange=True)
    # A zoom would part the lines from their leaders.
    lines.x_axis.update(whole_ticks(years, 4), domain=(0, width), range=(int(years[0]), last), fixedrange=True)
    lines.y_axis.update(range=(low, high), fixedrange=True)
    canvas.layout["barmode"] = "overlay"
    return canvas
