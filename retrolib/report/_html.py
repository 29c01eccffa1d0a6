"""A report as one HTML page that works offline, with live figures."""

from __future__ import annotations

import base64
from typing import Any

import jinja2
from plotly.io import to_json
from plotly.offline import get_plotlyjs

from retrolib.plots.canvas import GREY, as_label, figure_table, parts_of
from retrolib.report._document import Chart, Document, printable
from retrolib.report._names import IN_TITLE, shortened
from retrolib.static import asset
from retrolib.wording.tables import html_table
from retrolib.wording.text import csv_bytes, rounded

# The file must stay under 10 MB. What Plotly's script and the figures do not take is left for the text.
MOST_BYTES = 9_000_000
NAME_HEIGHT = 24


def _spec(chart: Chart, stock: str) -> str:
    """The stock's name goes above the panels, so that a saved picture keeps it."""
    traces, layout = parts_of(chart.drawn)
    name = {"text": as_label(printable(shortened(stock, IN_TITLE))), "font": {"size": 13, "color": GREY}}
    place = {"x": 0, "xref": "container", "y": 1, "yanchor": "top", "pad": {"t": 6, "l": 6}}
    margin = layout["margin"] | {"t": layout["margin"]["t"] + NAME_HEIGHT}
    named = layout | {"title": name | place, "margin": margin, "height": layout["height"] + NAME_HEIGHT}
    # Plotly's JSON escapes "<", so no name can close the script that holds it.
    return str(to_json({"data": traces, "layout": named}, validate=False))


def _figures(document: Document, room: int) -> dict[int, dict[str, str]]:
    """By number, those that there is room for."""
    figures = {}
    for chart in (block for section in document.sections for block in section.blocks if isinstance(block, Chart)):
        spec = _spec(chart, document.stock)
        csv = base64.b64encode(csv_bytes(rounded(figure_table(chart.drawn)))).decode()
        if (size := len(spec.encode()) + len(csv)) <= room:
            figures[chart.number] = {"spec": spec, "csv": csv}
            room -= size
    return figures


def as_html(document: Document) -> str:
    script = get_plotlyjs()
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    filters: dict[str, Any] = {"kind": lambda block: type(block).__name__, "text": printable, "table": html_table}
    environment.filters.update(filters)
    return environment.from_string(asset("report.html")).render(
        document=document,
        figures=_figures(document, MOST_BYTES - len(script.encode())),
        css=asset("tables.css"),
        saver=asset("save-figure.js"),
        plotly=script,
    )
