"""The regret table, as a grid of large numbers."""

from __future__ import annotations

import textwrap

import numpy as np

from retrolib.diagnose.advice import SUGGESTED, Advice
from retrolib.diagnose.stock_text import with_unit
from retrolib.plots._labels import fitted_name
from retrolib.plots.canvas import NOWHERE, SHADE, Canvas, Style, as_label
from retrolib.wording.names import shown_as
from retrolib.wording.text import amount

NEAR, DEEPEST = 1.1, 5  # times the target, or parts of it
# Vermilion and blue, faint enough for the page's own text colour in light and dark.
ABOVE, BELOW = "rgba(213,94,0,{:.2f})", "rgba(31,119,208,{:.2f})"


def _shade(ratio: float) -> str:
    if np.isnan(ratio) or 1 / NEAR <= ratio <= NEAR:
        return SHADE
    depth = abs(np.log(np.clip(ratio, 1 / DEEPEST, DEEPEST)) / np.log(DEEPEST))
    return (ABOVE if ratio > 1 else BELOW).format(0.2 + 0.5 * depth)


def _number(f: float) -> str:
    text = "∞" if np.isinf(f) else "–" if np.isnan(f) else f"{f:.2f}" if f >= 0.01 else f"{f:.1g}"
    return f'<span style="font-size:170%">{text}</span>'


def _wrapped(name: str, letters: int) -> str:
    return "<br>".join(map(as_label, textwrap.wrap(fitted_name(shown_as(name), 32), letters)))


def draw_regret(advice: Advice) -> Canvas:
    """A row for each reading taken as true, and a column for each catch, shaded by its Fbar against the target."""
    table, canvas = advice.regret.set_index("if_this_is_true"), Canvas(height=370)
    catches = dict(zip(advice.table["option"], advice.table["reported"], strict=True)) | {SUGGESTED: advice.suggested}
    title = f"The Fbar caused by each {with_unit('catch', advice.unit)} in {advice.year}"
    panel = canvas.panel(x=title, y="If this is true")
    panel.name, f = "Regret", table.to_numpy(float)
    options, truths = ([as_label(shown_as(name)) for name in names] for names in (table.columns, table.index))
    for (row, column), value in np.ndenumerate(f):
        box = {"x0": column - 0.48, "x1": column + 0.48, "y0": row - 0.47, "y1": row + 0.47, "xref": "x", "yref": "y"}
        fill = {"fillcolor": _shade(value / advice.target_f), "line": {"width": 0}, "layer": "below"}
        canvas.layout["shapes"].append({"type": "rect"} | box | fill)
    cells: Style = {"x": options * len(truths), "y": np.repeat(truths, len(options)).tolist(), "customdata": f.ravel()}
    words: Style = {"mode": "text", "text": list(map(_number, f.flat)), "hoverinfo": "skip"}
    panel.add("scatter", "Fbar caused", legend=False, **cells, **words)

    key = {f"Fbar near the target of {advice.target_f:.3g}": 1.0, "Above it": 3.0, "Below it": 1 / 3}
    if np.isinf(f).any():
        key["∞ More than the stock could give"] = np.inf
    for name, ratio in key.items():
        panel.points(NOWHERE, NOWHERE, name, {"color": _shade(ratio), "symbol": "square", "size": 16}, data=False)
    headings = [f"{_wrapped(name, 13)}<br><b>{amount(catches[name])}</b>" for name in table.columns]
    panel.x_axis.update(ticktext=headings, range=(-0.5, len(options) - 0.5), side="top")
    panel.y_axis.update(ticktext=[_wrapped(name, 20) for name in table.index], range=(len(truths) - 0.5, -0.5))
    for axis, names in ((panel.x_axis, options), (panel.y_axis, truths)):
        axis.update(type="category", categoryorder="array", categoryarray=names, tickvals=names)
        axis.update(showgrid=False, showline=False, fixedrange=True)
        axis["title"]["standoff"] = 12
    return canvas
