"""Text to rows of cells, whatever separates them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from retrolib.errors import InputError, require
from retrolib.io.formats.numbers import Cell, is_number
from retrolib.stock import MAX_AGES, MAX_YEARS

MAX_COLUMNS = 1000
MOST_EMPTY_LINES = 50_000
SPACES = " "


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def get(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """`rows()` yields the rows that are not empty, one at a time, so that a huge file can be refused early."""

    name: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    hidden: bool = False


def too_wide(name: str) -> str:
    return f"{name} has over {MAX_COLUMNS} columns. The limits are {MAX_YEARS} years and {MAX_AGES} ages."


def split(name: str, text: str) -> Sheet:
    # Excel can save a million empty rows below a table.
    end = text.find("\n", len(text.rstrip(",;\t \n")))
    text = text if end < 0 else text[: end + 1]
    declared = re.match(r'"?sep=([,;\t|])"?[,;\t]*\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(name, text[:20_000])
    return Sheet(name, lambda: _rows(name, text, delimiter), delimiter)


def _delimiter(name: str, head: str) -> str:
    """The one that leaves the most digits in cells that are numbers. Spaces and commas also occur inside numbers."""
    scores = dict.fromkeys(("\t", ";", "|", ",", SPACES), 0)
    for delimiter in [mark for mark in scores if mark in head or mark == SPACES]:
        try:
            for row in islice(_rows(name, head, delimiter), 80):
                if len(row.cells) > 1:
                    scores[delimiter] += sum(sum(map(str.isdigit, str(c))) for c in row.cells if is_number(c))
        except InputError:
            scores[delimiter] = scores[delimiter] or head.count(delimiter)
    best = max(scores.values())
    return next(delimiter for delimiter, score in scores.items() if score >= 0.8 * best) if best else ","


def _rows(name: str, text: str, delimiter: str) -> Iterator[Row]:
    kept = 0
    for line, cells in _on_spaces(text) if delimiter == SPACES else _on_delimiter(name, text, delimiter):
        if len(cells) > MAX_COLUMNS and any(cells[MAX_COLUMNS:]):
            raise InputError(too_wide(name))
        if any(stripped := [cell.strip() for cell in cells[:MAX_COLUMNS]]):
            kept += 1
            yield Row(line, list(stripped))
        elif line > 3 * kept + MOST_EMPTY_LINES:
            raise InputError(f"{name} has over {MOST_EMPTY_LINES:,} empty lines. Remove them.")


def _on_spaces(text: str) -> Iterator[tuple[int, list[str]]]:
    for line, content in enumerate(io.StringIO(text), 1):
        cells = re.finditer(r'"([^"]*)"|((?i:age|edad|idade|âge) \d+\+?(?!\S)(?! +\d)|[^ \t\n]+)', content)
        yield line, [cell[1] or cell[2] or "" for cell in islice(cells, MAX_COLUMNS + 1)]


def _on_delimiter(name: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > line:
                swallowed = any(re.search(rf"\n\W?\d+\W?{re.escape(delimiter)}", cell) for cell in cells)
                require(not swallowed, f"{name}, line {line}: a quotation mark is not closed. Remove it.")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, line {line}: a cell is too long. Look for an unclosed quotation mark.") from None
