"""Another model's table of peels."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.files import check_bytes, is_zip, read_file, unzip
from retrolib.io.formats import labels
from retrolib.io.formats.decode import decode
from retrolib.io.formats.document import Problems, check_size, quoted
from retrolib.io.formats.excel import read_workbook
from retrolib.io.formats.labels import stem
from retrolib.io.formats.numbers import Cell, Numbers, is_missing, is_number, tidy
from retrolib.io.formats.sheet import SPACES, Row, Sheet, split
from retrolib.io.formats.tabular import HEAD_ROWS, holds_values, years_across
from retrolib.notes import Note
from retrolib.retro import Peels
from retrolib.stock import MAX_YEARS
from retrolib.types import Floats, Ints

_MOST_QUANTITIES = 50
_QUANTITIES = {
    "ssb": "ssb spawnbio spawningbiomass spawningstockbiomass",
    "fbar": "f fbar meanf fmort fishingmortality",
    "recruits": "r rec recr recruit recruits recruitment",
}
_PEEL_HEADINGS = ("peel", "peels", "retro", "npeel", "run", "assessment", "assessmentyear", "terminalyear", "endyear")
_FULL_RUN = ("base", "full", "baserun", "fullrun", "basecase", "current", "final", "reference")


_Found = dict[str, dict[str, dict[int, float]]]  # quantity, run, year


class _Value(NamedTuple):
    quantity: str
    run: str
    year: int
    cell: Cell
    place: str


def load_peels(path: str | os.PathLike[str]) -> Peels:
    """Read another model's table of peels from a CSV, TSV or Excel file."""
    return read_peels(Path(path).name, read_file(Path(path)))


def read_peels(name: str, content: bytes) -> Peels:
    """As `load_peels`, for an upload. The table is years by runs, or has the columns peel, year and each quantity."""
    check_bytes(name, len(content))
    if is_zip(content):
        require("xl/workbook.xml" in unzip(name, content), f"{name} is a zip. Give the one table of peels in it.")
        sheets = read_workbook(name, content)
        sheets = [sheet for sheet in sheets if looks_like_peels(sheet)] or sheets
    else:
        sheets = [split(name, decode(name, content))]
    problems, notes = Problems(), list[Note]()
    found: _Found = {}
    for sheet in sheets:
        with problems.gathered():
            _gather(sheet, stem(sheet.name) if len(sheets) > 1 else "value", found, problems, notes)
    problems.stop_if_any()
    return _peels(name, found, notes)


def _letters(cell: Cell) -> str:
    return re.sub(r"[^a-z]", "", labels.unaccented(labels.text(cell)))


def looks_like_peels(sheet: Sheet) -> bool:
    for row in islice(sheet.rows(), 10):
        headings = [_letters(cell) for cell in row.cells]
        if len(headings) > 2 and "year" in map(labels.meaning, row.cells) and {"peel", "retro", "base"} & set(headings):
            return True
    return False


def _quantity(name: str) -> str | None:
    first = re.split(r"[(\[]", name)[0]
    found = [key for key, names in _QUANTITIES.items() if _letters(first) in names.split()]
    return found[0] if found else None


def _values(sheet: Sheet, unnamed: str, problems: Problems) -> Iterator[_Value]:
    named = {_quantity(word) for word in labels.words(stem(sheet.name))} - {None}
    own = (named.pop() if len(named) == 1 else None) or unnamed
    head = list(islice(sheet.rows(), HEAD_ROWS))
    for i, (heading, below) in enumerate(pairwise(head)):
        if sum(cell != "" for cell in heading.cells) < 2 or not any(map(is_number, below.cells)):
            continue
        if len(below.cells) == len(heading.cells) + 1 and "" not in (heading.cells[0], below.cells[-1]):
            has_years = "year" in map(labels.meaning, heading.cells[:1]) and labels.year(below.cells[0])
            heading = heading if has_years else Row(heading.line, ["", *heading.cells])  # as R writes row names
        rows, meanings = islice(sheet.rows(), i + 1, None), [labels.meaning(cell) for cell in heading.cells]
        if "year" in meanings and labels.year(below.get(meanings.index("year")), any_number=True) is not None:
            return _years_down(sheet, heading, meanings.index("year"), rows, own, problems)
        corner = heading.get(0)
        if labels.year(below.get(0)) and not labels.year(corner) and _letters(corner) not in _PEEL_HEADINGS:
            return _years_down(sheet, heading, 0, rows, own, problems)
        if years := years_across(heading):
            return (
                _Value(own, labels.text(row.get(min(years) - 1)), year, row.get(j), f"line {row.line}, year {year}")
                for row in rows
                if holds_values([row.get(j) for j in years])
                for j, year in years.items()
            )
    raise InputError(
        f"{sheet.name}: no table of peels was found. It needs a heading such as year,base,-1,-2 and a row for each "
        "year, or the columns peel, year and value."
    )


def _years_down(
    sheet: Sheet, heading: Row, at: int, rows: Iterator[Row], own: str, problems: Problems
) -> Iterator[_Value]:
    names = [labels.text(cell) for cell in heading.cells]
    meanings = [labels.meaning(name) for name in names]
    require("age" not in meanings, f"{sheet.name} has ages. A table of peels has one value for each peel and year.")
    peel = next((i for i, n in enumerate(names) if _letters(n) in _PEEL_HEADINGS and not re.search(r"\d", n)), None)
    slot = next((i for i, m in enumerate(meanings) if m in ("slot", "group") and peel is not None), None)
    columns = [
        i for i, name in enumerate(names) if name and i not in (at, peel, slot) and meanings[i] not in ("aside", "row")
    ]
    for row in rows:
        year = labels.year(row.get(at), any_number=True)
        if year is None:
            summary = re.search("rho|mohn|mean|total", _letters(row.get(at)))
            if row.cells != heading.cells and not summary and holds_values([row.get(i) for i in columns]):
                problems.add(f"{sheet.name}, line {row.line}: {quoted(row.get(at))} is not a year. Correct it.")
            continue
        if any(map(is_number, row.cells[len(names) :])) or (
            sheet.delimiter == SPACES and peel is not None and len(row.cells) < len(names)
        ):
            problems.add(f"{sheet.name}, line {row.line}: the values do not match the headings. Check the separators.")
        if any(is_number(row.get(i)) for i in range(at + 1, len(names)) if not names[i]):
            raise InputError(f"{sheet.name}, line {heading.line}: a column of values has no heading. Add it.")
        for i in columns:
            place = f"line {row.line}, column {quoted(names[i])}"
            if peel is None:
                yield _Value(own, names[i], year, row.get(i), place)
                continue
            name = names[i] if slot is None else labels.text(row.get(slot))
            name = own if labels.meaning(name) == "value" else _quantity(name) or name
            yield _Value(name, labels.text(row.get(peel)), year, row.get(i), place)


def _gather(sheet: Sheet, unnamed: str, found: _Found, problems: Problems, notes: list[Note]) -> None:
    values: dict[tuple[str, str, int], _Value] = {}
    quantities, runs, years = set(), set(), set()
    for value in _values(sheet, unnamed, problems):
        quantities.add(value.quantity)
        runs.add(value.run)
        years.add(value.year)
        check_size(sheet.name, years=max(len(years), len(runs)))
        require(
            len(quantities) <= _MOST_QUANTITIES, f"{sheet.name} has over {_MOST_QUANTITIES} quantities. Keep fewer."
        )
        if (earlier := values.setdefault(value[:3], value)) is not value:
            problems.add(f"{sheet.name}, {value.place}: this repeats the run and year of {earlier.place}. Keep one.")
    require(not quantities & found.keys(), f"{sheet.name} holds the same quantity as an earlier sheet. Keep one.")
    # A column with no number in it, such as the stock's name, is no quantity.
    numeric = {value[:2] for value in values.values() if is_number(value.cell) or is_missing(value.cell)}
    numbers = Numbers(sheet.name, problems, (value.cell for value in values.values()), delimiter=sheet.delimiter)
    for value in values.values():
        if value[:2] in numeric:
            series = found.setdefault(value.quantity, {}).setdefault(value.run, {})
            if np.isfinite(number := numbers.read(value.cell, value.place)):
                series[value.year] = number
    notes += numbers.warnings


def _labelled_ends(runs: list[str], last: dict[str, int]) -> dict[str, int]:
    """The year in which each run should end, if the labels say: they may be those years, or numbers of peels."""
    numbers = {}
    for run in runs:
        digits = re.findall(r"[0-9]{1,9}", re.sub(r"[.,]0+$|e\+00$", "", tidy(run)))
        if len(digits) == 1 or (not digits and (_letters(run) in _FULL_RUN or run == runs[0])):
            numbers[run] = int(digits[0]) if digits else 0
    if len(set(numbers.values())) < len(runs):
        return {}
    if min(numbers.values()) >= labels.FIRST_YEAR:
        return numbers
    full = min(numbers, key=numbers.__getitem__)
    if numbers[full] or max(numbers.values()) > MAX_YEARS:
        return {}
    require(full in last, f"The full run, {quoted(full)}, has no values. Fill it in.")
    return {run: last[full] - peel for run, peel in numbers.items()}


def _last_years(name: str, found: _Found, notes: list[Note]) -> dict[str, int]:
    every = list(dict.fromkeys(run for runs in found.values() for run in runs))
    ends = [{run: max(series) for run, series in runs.items() if series} for runs in found.values()]
    last = {run: max(own) for run in every if (own := [end[run] for end in ends if run in end])}
    require(
        len(last) >= 2, f"{name}: a table of peels needs the full run and at least one peel. Add a column for each."
    )
    if empty := [run for run in every if run not in last]:
        notes.append(Note("runs.empty", runs=[quoted(run) for run in empty]))
    # Many models give SSB for one year more than F. A value that is missing in one run alone moves nothing.
    if ahead := max(min(last[run] - year for run, year in end.items()) for end in ends):
        last = {run: year - ahead for run, year in last.items()}
        notes.append(Note("runs.uneven_quantities"))
    # Columns 0, 1, 2 that all end together are more likely ages than peels.
    looks_like_ages = len(set(last.values())) == 1 and list(found) == ["value"] and "0" in every and "1" in every
    expected = {} if looks_like_ages else _labelled_ends(every, last)
    if late := [run for run in last if last[run] > expected.get(run, last[run])]:
        last |= {run: expected[run] for run in late}
        notes.append(Note("runs.late", runs=late, year=max(last.values())))
    if early := [run for run in last if last[run] < expected.get(run, last[run])]:
        notes.append(Note("runs.early", runs=early))
    require(
        len(set(last.values())) == len(last),
        f"{name}: two runs end in the same year, so they are not peels. Leave each peel blank after its last year.",
    )
    return last


def _peels(name: str, found: _Found, notes: list[Note]) -> Peels:
    found = {quantity: runs for quantity, runs in found.items() if any(runs.values())}
    last = _last_years(name, found, notes)
    order = sorted(last, key=last.__getitem__, reverse=True)
    years = np.array(sorted({year for runs in found.values() for run in runs.values() for year in run}))
    years = years[years <= last[order[0]]]
    require(np.isin(list(last.values()), years).all(), f"{name}: a peel ends in a year that the table lacks. Add it.")
    tables = {quantity: _table(runs, order, last, years) for quantity, runs in found.items()}
    return Peels(years, tables, last_years=[last[run] for run in order], name=stem(name), notes=tuple(notes))


def _table(runs: dict[str, dict[int, float]], order: list[str], last: dict[str, int], years: Ints) -> Floats:
    rows = [[runs.get(run, {}).get(y, np.nan) if y <= last[run] else np.nan for y in years.tolist()] for run in order]
    return np.array(rows)
