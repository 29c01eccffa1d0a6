"""Excel workbooks: one sheet a table."""

from __future__ import annotations

import io
import re
import warnings
from bisect import bisect_left, bisect_right
from datetime import datetime
from functools import partial
from typing import Any

from retrolib.errors import InputError, require
from retrolib.io.formats.numbers import Cell, Merged
from retrolib.io.formats.sheet import MAX_COLUMNS, Row, Sheet, too_wide

MAX_ROWS, MAX_CELLS = 1_048_576, 2_000_000
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})["']""")
_DAY_ZERO = datetime(1899, 12, 30)


def read_workbook(name: str, content: bytes) -> list[Sheet]:
    """The sheets that hold anything, each named workbook/sheet."""
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions, which hold no data
            values, formulas = (
                load_workbook(io.BytesIO(content), read_only=True, data_only=computed, keep_links=False)
                for computed in (True, False)
            )
            sheets = [(s, _rows(name, s, formulas[s.title])) for s in values.worksheets]
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(f"{name} cannot be opened as a workbook. Save it again as .xlsx, or as CSV.") from error
    return [
        Sheet(f"{name}/{sheet.title}", partial(iter, rows), hidden=sheet.sheet_state != "visible")
        for sheet, rows in sheets
        if rows
    ]


def _rows(name: str, values: Any, formulas: Any) -> list[Row]:
    # The size that a sheet declares is often wrong.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows, seen = [], 0
    for line, (row, written) in enumerate(zip(values.iter_rows(), formulas.values, strict=True), 1):
        seen += len(row)
        require(line <= MAX_ROWS and seen <= MAX_CELLS, f"{name}/{values.title} is too large. Keep only the table.")
        cells = [_cell(cell, formula) for cell, formula in zip(row, written, strict=True)]
        require(all(cell == "" for cell in cells[MAX_COLUMNS:]), too_wide(f"{name}/{values.title}"))
        if any(cell != "" for cell in cells):
            rows.append(Row(line, cells[:MAX_COLUMNS]))
    _fill_merged(f"{name}/{values.title}", rows, _merged_ranges(values))
    return rows


def _merged_ranges(sheet: Any) -> list[Any]:
    """The first column and row, and the last, of each. openpyxl gives them only if it builds every cell in memory."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        return [range_boundaries(found.decode()) for found in _MERGE.findall(source.read())]


def _fill_merged(name: str, rows: list[Row], ranges: list[Any]) -> None:
    """Excel keeps a merged cell's content in its top left corner, and blanks in the rest.

    Text is repeated downwards only, since text that runs across is a caption. A row or a column that holds nothing
    of its own was merged for its looks, and stays empty.
    """
    if not ranges:
        return
    lines, work = [row.line for row in rows], 0
    filled = sorted({i for row in rows for i, cell in enumerate(row.cells) if cell != ""})
    for left, top, right, bottom in ranges:
        covered = rows[bisect_left(lines, top) : bisect_right(lines, bottom)]
        across = filled[bisect_left(filled, left - 1) : bisect_left(filled, right)]
        work += len(covered) * (1 + max(across, default=0))
        require(work <= 10 * MAX_CELLS, f"{name} has too many merged cells. Keep only the table.")
        content = covered[0].get(left - 1) if covered and covered[0].line == top else ""
        columns, copy = (across, Merged(content)) if isinstance(content, float) else (across[:1], content)
        for row in covered if content != "" else ():
            for i in columns:
                if row.get(i) == "":
                    row.cells.extend([""] * (i + 1 - len(row.cells)))
                    row.cells[i] = copy


def _cell(cell: Any, formula: object) -> Cell:
    if cell.value is None:
        # A formula that was never calculated must not pass for a blank.
        return "" if formula is None or cell.data_type in ("s", "str") else f"uncalculated {formula}"
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
        return float(cell.value)
    if isinstance(cell.value, datetime) and 1900 <= (days := (cell.value - _DAY_ZERO).days) <= 2100:
        # A year typed into a cell that is formatted as a date becomes a day in 1905.
        return float(days)
    return str(cell.value).strip()
