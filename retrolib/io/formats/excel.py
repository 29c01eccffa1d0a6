"""Excel workbooks: one sheet a table."""

from __future__ import annotations

import io
import warnings
from functools import partial
from typing import Any

from retrolib.errors import InputError, require
from retrolib.io.formats.numbers import Cell
from retrolib.io.formats.sheet import MAX_COLUMNS, Row, Sheet, too_wide

MAX_ROWS, MAX_CELLS = 1_048_576, 2_000_000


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
            sheets = {f"{name}/{s.title}": _rows(name, s, formulas[s.title]) for s in values.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(f"{name} cannot be opened as a workbook. Save it again as .xlsx, or as CSV.") from error
    return [Sheet(title, partial(iter, rows)) for title, rows in sheets.items() if rows]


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
    return rows


def _cell(cell: Any, formula: object) -> Cell:
    if cell.value is None:
        # A formula that was never calculated must not pass for a blank.
        return "" if formula is None or cell.data_type in ("s", "str") else f"uncalculated {formula}"
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
        return float(cell.value)
    return str(cell.value).strip()
