"""A paper's tables beside ours, with each row a link to its scenario."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from retrolib.models import Model
from retrolib.studies.reproduction import Reproduction, Row, shown
from retrolib.ui import show
from retrolib.ui.state import link
from retrolib.ui.state.setup import Setup


def _cell(row: Row, table: list[Row]) -> str:
    if row.paper is None:
        return shown(row.ours)
    ours, paper = shown(row.ours), shown(row.paper)
    if not isinstance(row.ours, str) and not isinstance(row.paper, str):
        # To as many decimals as the paper gives in that column.
        digits = max(len(shown(r.paper).partition(".")[2]) for r in table if r.column == row.column)
        ours, paper = (f"{round(value, digits) + 0.0:.{digits}f}" for value in (row.ours, row.paper))
    return f"{ours} [{paper}]" + (" ✗ disagrees" if row.agrees is False else "")


def _address(row: Row, model: Model | None) -> str | None:
    if row.scenario is None:
        return None
    setup = Setup.of_scenario(row.scenario)
    return link.address(replace(setup, model=model, runs=()) if model else setup)


def comparison(reproduction: Reproduction, name: str) -> None:
    rows = [row for row in reproduction.rows if row.table == name]
    cells: dict[str, dict[str, str]] = {}
    for row in rows:
        cells.setdefault(row.row, {"case": row.row})[row.column] = _cell(row, rows)
    links = {row.row: _address(row, reproduction.models.get(row.row)) for row in rows}
    show.table(pd.DataFrame(cells.values()), name, list(links.values()))
    key = (
        "Ours comes first, and the published result is in square brackets."
        if any(row.paper is not None for row in rows)
        else ""
    )
    opens = "Each row's name opens its scenario in a new tab." if any(links.values()) else ""
    show.caption(key, reproduction.notes[name], opens)
