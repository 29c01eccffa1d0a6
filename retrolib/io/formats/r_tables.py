"""The data frames and matrices in R's `dput` text, as sheets."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

from retrolib.errors import require
from retrolib.io.formats.document import check_size
from retrolib.io.formats.dput import RObject
from retrolib.io.formats.numbers import Cell
from retrolib.io.formats.sheet import MAX_COLUMNS, Row, Sheet, too_wide


def r_sheets(name: str, data: RObject) -> list[Sheet]:
    """One table, or a list of them, such as one for each peel."""
    if sheet := _sheet(name, data):
        return [sheet]
    check_size(name, years=len(data.items))
    sheets = []
    for i, item in enumerate(data.items):
        title = data.names[i] if i < len(data.names) and data.names[i] else str(i + 1)
        sheet = _sheet(f"{name}/{title}", item) if isinstance(item, RObject) else None
        require(
            sheet,
            f"{name} holds an R object whose part {title[:40]!r} is not a table. Write a data frame with the columns "
            "peel, year and SSB, with write.csv.",
        )
        sheets += [sheet] if sheet else []
    return sheets


def _cells(vector: RObject) -> list[Cell]:
    if levels := vector.attribute("levels").texts():
        by_code = {float(code): level for code, level in enumerate(levels, 1)}
        return [by_code.get(code, "") for code in vector.numbers().tolist()]
    return [
        item if isinstance(item, str) or (isinstance(item, float) and not math.isnan(item)) else ""
        for item in vector.items
    ]


def _sheet(name: str, data: RObject) -> Sheet | None:
    if (matrix := data.matrix()) is not None:
        require(matrix.shape[1] <= MAX_COLUMNS, too_wide(name))
        headings, row_names = data.labels(1), data.labels(0)
        columns = [_cells(RObject(column)) for column in matrix.T.tolist()]
    elif "data.frame" in data.attribute("class").texts():
        require(len(data.items) <= MAX_COLUMNS, too_wide(name))
        headings, row_names = data.names, data.attribute("row.names").texts()
        columns = [_cells(item) for item in data.items if isinstance(item, RObject)]
    else:
        return None
    if len({len(column) for column in columns}) != 1 or len(headings) != len(columns):
        return None
    # R writes rows that have no names as c(NA, -n).
    if len(row_names) == len(columns[0]) and row_names[:1] != ["nan"]:
        headings, columns = ["", *headings], [list(row_names), *columns]
    return Sheet(name, partial(_rows, headings, columns))


def _rows(headings: list[str], columns: list[list[Cell]]) -> Iterator[Row]:
    yield Row(1, list(headings))
    for line, cells in enumerate(zip(*columns, strict=True), 2):
        yield Row(line, list(cells))
