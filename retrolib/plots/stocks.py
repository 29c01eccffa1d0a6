"""Many stocks in one figure, a row for each."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np

from retrolib.diagnose.robustness import CHANCE, OVER, SMALLER, UNDER, UNTESTED
from retrolib.diagnose.stocks import StockRow, agreement, labels_of, percent
from retrolib.plots.canvas import BLUE, GREY, VERMILION, Canvas, Figure, Panel, Style, as_label
from retrolib.wording.names import NAMES
from retrolib.wording.tables import cell

LONGEST_LABEL = 32
FEW_STOCKS, LINE_LETTERS = 8, 22  # so few have room for a label of two lines
MARKERS = (
    ("Unlikely to be chance", {"color": VERMILION, "symbol": "diamond", "size": 13}, (OVER, UNDER)),
    ("Smaller than chance", {"color": BLUE, "symbol": "square", "size": 11}, (SMALLER,)),
    ("Could be chance", {"color": BLUE, "size": 11}, (CHANCE,)),
    ("Not tested", {"color": GREY, "symbol": "circle-open", "size": 11}, (UNTESTED,)),
)
# Shares of the figure's width: the two panels, and the columns of text between them.
RHO_PANEL, ADVICE_PANEL = (0, 0.34), (0.85, 1)
COLUMNS = {"ρ": 0.395, "p": 0.49, "Formulations<br>agree": 0.625, "Change<br>year": 0.78}


def _shortened(label: str) -> str:
    """Both ends are kept, since either may be what tells two stocks apart."""
    half = LONGEST_LABEL // 2
    return label if len(label) <= LONGEST_LABEL else f"{label[:half]}…{label[1 - half :]}"


def _tick(label: str, row: StockRow, *, may_wrap: bool) -> str:
    other = f" [{NAMES.get(row.quantity, row.quantity)}]" if row.quantity not in ("", "ssb") else ""
    lines = textwrap.wrap(label + other, LINE_LETTERS)
    if may_wrap and len(lines) <= 2:
        return "<br>".join(map(as_label, lines))
    return as_label(_shortened(label) + other)


def _draw_rho(panel: Panel, rows: dict[str, StockRow]) -> None:
    for label, row in rows.items():
        if row.chance_limits:
            panel.line(row.chance_limits, [label] * 2, "95% of ρ by chance", "rgba(128,128,128,0.45)", 10)
    for name, marker, verdicts in MARKERS:
        if chosen := {label: row.rho for label, row in rows.items() if row.verdict in verdicts}:
            panel.points(list(chosen.values()), list(chosen), name, marker)
    # One wide band must not squeeze every stock's ρ into a corner.
    reach = [-0.3, 0.3, *(row.rho for row in rows.values() if not row.problem)]
    room = 0.06 * np.ptp(reach)
    panel.x_axis.update(range=(min(reach) - room, max(reach) + room))


def _draw_advice(panel: Panel, rows: dict[str, StockRow]) -> None:
    changes = [percent(row.advice_change) for row in rows.values()]
    bars: Style = {"x": np.array(changes), "y": np.array(list(rows)), "orientation": "h", "width": 0.6}
    panel.add("bar", "Change in advice (%)", legend=False, marker={"color": VERMILION}, **bars)
    panel.x_axis.update(range=(np.nanmin([-10, *changes]) * 1.1, np.nanmax([10, *changes]) * 1.1), nticks=3)
    panel.x_axis.update(ticksuffix="%")


def _write_columns(canvas: Canvas, rows: Sequence[StockRow]) -> None:
    def write(text: str, x: float, **place: object) -> None:
        style = {"text": text, "x": x, "xref": "paper", "xanchor": "center", "showarrow": False}
        canvas.layout["annotations"].append(style | place)

    for title, x in COLUMNS.items():
        write(f"<b>{title}</b>", x, y=1, yref="paper", yanchor="bottom")
    for i, row in enumerate(rows):
        texts = [cell("rho", row.rho), cell("p_value", row.p_value), agreement(row) or "–", str(row.change_year or "–")]
        for text, x in zip(["failed"] if row.problem else texts, COLUMNS.values(), strict=False):
            write(as_label(text), x, y=i, yref="y")


def plot_stocks(rows: Sequence[StockRow]) -> Figure:
    """Each stock's ρ on the range that chance gives, its figures, and the change in its advice."""
    labels = labels_of(rows)
    by_label = dict(zip(map(as_label, labels), rows, strict=True))
    are_few = len(rows) <= FEW_STOCKS
    canvas = Canvas(2, 2, height=100 + (44 if are_few else 26) * len(rows))
    canvas.layout["margin"]["t"] = 44
    left = canvas.panel("Mohn's ρ", "ρ of SSB, unless marked")
    right = canvas.panel("Advice", "Change")
    right.name = "Change in advice"  # in the figure's table, where there is room
    _draw_rho(left, by_label)
    _draw_advice(right, by_label)
    _write_columns(canvas, rows)
    for panel, domain in ((left, RHO_PANEL), (right, ADVICE_PANEL)):
        panel.rule("x", 0)
        panel.x_axis.update(domain=domain)
        panel.y_axis.update(type="category", categoryorder="array", categoryarray=list(by_label))
        panel.y_axis.update(range=(len(rows) - 0.5, -0.5), tickvals=list(by_label), fixedrange=True)
    # A stock that failed has nothing drawn, and Plotly would leave out its row.
    left.points([np.nan] * len(rows), list(by_label), "Stocks", {}, legend=False, data=False)
    left.y_axis.update(ticktext=[_tick(label, row, may_wrap=are_few) for label, row in zip(labels, rows, strict=True)])
    right.y_axis.update(showticklabels=False, showline=False)
    return canvas.figure()
