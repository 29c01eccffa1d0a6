"""A small table of when in the year each survey takes place, such as TAF's surveytime.csv."""

from __future__ import annotations

import math
from itertools import islice, zip_longest

from retrolib.errors import InputError, require
from retrolib.io.formats import labels
from retrolib.io.formats.document import Problems, quoted
from retrolib.io.formats.numbers import Cell, Numbers, is_missing, is_number
from retrolib.io.formats.sheet import Sheet
from retrolib.stock import MAX_SURVEYS

_START = {"start", "startf", "begin", "from", "alpha"}
_END = {"end", "endf", "stop", "to", "beta"}
_TIME = {"time", "times", "timing", "timings", "season", "seasons", "surveytime", "surveytimes", "sampletimes"}


def read_seasons(sheet: Sheet) -> dict[str, tuple[float, float]] | None:
    """Each survey's start and end as shares of the year, or None if the sheet is not such a table.

    A survey whose times are all missing is left out. InputError is raised only for a table that says, by its name or
    its headings, that it holds times, and whose times are impossible.
    """
    try:
        rows = [row.cells for row in islice(sheet.rows(), MAX_SURVEYS + 10)]
    except InputError:
        return None
    if len(rows) == MAX_SURVEYS + 10:
        return None
    rows = _without_captions(rows)
    if len(rows) > 1 and all(len(row) == len(rows[0]) + 1 and row[-1] != "" for row in rows[1:]):
        rows[0] = ["", *rows[0]]  # R leaves out the heading of the first column
    columns = [list(column) for column in zip_longest(*rows, fillvalue="") if any(cell != "" for cell in column)]
    is_named = bool(_TIME & set(labels.words(labels.stem(sheet.name))))
    for records in (columns, [list(row) for row in zip(*columns, strict=True)]):
        if seasons := _seasons(sheet, records, is_named):
            return seasons
    return None


def _without_captions(rows: list[list[Cell]]) -> list[list[Cell]]:
    """A line of text alone is a title or a footnote, unless the table has only one column."""
    wide = [row for row in rows if sum(cell != "" for cell in row) > 1]
    return [row for row in rows if row in wide or any(map(is_number, row))] if wide else rows


def _is_name(cell: Cell) -> bool:
    is_label = labels.age(cell) is not None or labels.year(cell) is not None or labels.meaning(cell) in ("year", "age")
    return not (is_label or is_number(cell) or is_missing(cell))


def _seasons(sheet: Sheet, records: list[list[Cell]], is_named: bool) -> dict[str, tuple[float, float]] | None:
    """Each record is a survey's name and its one or two times. The first may instead be their headings."""
    if not records or len(records[0]) not in (2, 3):
        return None
    headings = [set(labels.words(labels.text(cell))) for cell in records[0][1:]]
    is_headed = all(words & (_START | _END | _TIME) and not words & {"year", "month", "day"} for words in headings)
    if is_headed or (records[0][0] == "" and headings == [{"1"}, {"2"}][: len(headings)]):
        records = records[1:]
    if is_headed and headings[0] & _END:
        records = [[name, *reversed(times)] for name, *times in records]
    cells = [cell for record in records for cell in record[1:]]
    if not all(_is_name(record[0]) for record in records) or not all(is_number(c) or is_missing(c) for c in cells):
        return None
    says_so = is_named or is_headed
    # With nothing to say what it is, a name over one number could be anything, such as M over 0.2.
    if not says_so and (len(records) < 2 or len(records[0]) < 3):
        return None
    try:
        return _read(sheet, records, cells)
    except InputError:
        if says_so:
            raise
        return None


def _read(sheet: Sheet, records: list[list[Cell]], cells: list[Cell]) -> dict[str, tuple[float, float]]:
    numbers = Numbers(sheet.name, Problems(), cells, delimiter=sheet.delimiter)
    seasons: dict[str, tuple[float, float]] = {}
    for cell, *written in records:
        name = labels.spaced(labels.text(cell))
        place = f"survey {quoted(name)}"
        times = [time for time in (numbers.read(value, place) for value in written) if not math.isnan(time)]
        if times:
            require(name not in seasons, f"{sheet.name}: {place} is listed twice. Keep one.")
            require(
                len(times) == len(written),
                f"{sheet.name}, {place}: one of its two times is missing. Give both the start and the end, which may "
                "be the same.",
            )
            require(
                0 <= times[0] <= times[-1] <= 1,
                f"{sheet.name}, {place}: the times must be shares of the year from 0 to 1, with the start before the "
                "end. Correct them.",
            )
            seasons[name] = (times[0], times[-1])
    numbers.problems.stop_if_any()
    return seasons
