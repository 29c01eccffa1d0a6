"""ICA's file of SSB indices: a title, the numbers of indices and years, a heading, and a row for each year."""

from __future__ import annotations

import re
from itertools import islice

import numpy as np

from retrolib.errors import require
from retrolib.io.formats import labels
from retrolib.io.formats.document import Document, Index, Problems, Table, check_size, quoted
from retrolib.io.formats.numbers import Numbers, is_number
from retrolib.io.formats.sheet import split
from retrolib.notes import Note
from retrolib.stock import MAX_YEARS
from retrolib.wording.text import count

_HEAD = re.compile(
    r"^[ \t]*(?P<indices>\d{1,2})[ \t,;]+(?P<years>\d{1,3})(?:[ \t,;]+\d+)?[ \t,;]*(?:#.*)?\n[\s,;]*"
    r"(?P<heading>['\"]*year['\"]*[ \t,;].*)\n",
    re.IGNORECASE | re.MULTILINE,
)


def _head(text: str) -> tuple[re.Match[str], list[str]] | None:
    """The counts and the heading, with the names of the columns after the year."""
    if not (match := _HEAD.search(text[:2000])):
        return None
    cells = re.findall(r"""'([^']+)'|"([^"']+)"|([^\s,;'"]+)""", match["heading"].partition("#")[0])
    return match, [labels.spaced("".join(cell)) for cell in cells[1:]]


def is_ica(text: str) -> bool:
    """The column VPA comes before the indices. Under another name, it is known by the count of the columns."""
    if not (head := _head(text)):
        return False
    match, names = head
    is_counted = len(names) == int(match["indices"]) + 1 and not any(map(labels.age, names))
    return len(names) > 1 and (names[0].lower() == "vpa" or is_counted)


def read_ica(name: str, text: str, decimal: str | None) -> Document:
    head = _head(text)
    assert head is not None
    match, names = head
    # Empty lines stand in for the head, so that the rows keep their line numbers.
    sheet = split(name, re.sub(".", "", text[: match.end()]) + re.sub("#.*", "", text[match.end() :]))
    rows = list(islice((row for row in sheet.rows() if is_number(row.cells[0])), MAX_YEARS + 2))
    require(rows, f"{name} has no rows of values. Add one for each year, or leave the file out.")
    check_size(name, years=len(rows), surveys=len(names) - 1)
    cells = (cell for row in rows for cell in row.cells[1:])
    numbers = Numbers(name, Problems(), cells, decimal=decimal, delimiter=sheet.delimiter)
    by_year: dict[int, list[float]] = {}
    for line, row in rows:
        year, place = labels.year(row[0]), f"{name}, line {line}"
        if year is None or year in by_year:
            numbers.problems.add(f"{place}: {quoted(row[0])} is not a year, or is there twice. Correct it.")
        elif len(row) <= len(names) or any(map(is_number, row[len(names) + 1 :])):
            numbers.problems.add(
                f"{place}: there are {count(len(row), 'value')} under {len(names) + 1} headings. Give one for each, "
                "with -1 where it is missing."
            )
        else:
            by_year[year] = [numbers.read(cell, f"line {line}") for cell in row[2 : len(names) + 1]]
    numbers.problems.stop_if_any()
    years = np.array(sorted(by_year), np.int64)
    values = np.array([by_year[year] for year in years.tolist()])
    document = Document(notes=[Note("ica.read", name, column=names[0])], warnings=numbers.warnings)
    document.indices = [Index(each, Table(years, None, values[:, [i]]), kind="ssb") for i, each in enumerate(names[1:])]
    declared, held = [int(match["indices"]), int(match["years"])], [len(document.indices), len(years)]
    if declared != held:
        document.warnings.append(Note("ica.counts", name, declared=declared, held=held))
    return document
