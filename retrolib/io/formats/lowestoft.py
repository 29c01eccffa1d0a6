"""Lowestoft files: one for each quantity, a tuning file, and an index that lists them."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.formats.document import ANY_ROLE, Document, Fleet, Problems, Table, check_size, inclusive, quoted
from retrolib.io.formats.labels import OLDEST_AGE, meaning, spaced, words
from retrolib.io.formats.numbers import Numbers, is_missing, is_number
from retrolib.notes import Note
from retrolib.stock import MAX_SURVEYS
from retrolib.types import Floats
from retrolib.wording.text import count

Line = tuple[int, list[str]]

USUAL_MODEL = "xsa"  # the program that these files were made for
_MOST_LINES = 20_000


def _lines(text: str) -> Iterator[Line]:
    """The lines after the title, split into cells, without comments."""
    separators = None
    for number, line in enumerate(io.StringIO(text), 1):
        line = line.partition("#")[0].strip()
        if number == 1 or not line.strip(",;"):
            continue
        if separators is None:
            if not re.match(r"\d+(?:[\s,;]|$)", line) and number < 10:
                continue
            # A spreadsheet saves these files with commas or semicolons.
            marks = [mark for mark in ";," if mark in line or re.search(rf"^\d{{4}}{mark}\d{{4}}", text[:500], re.M)]
            separators = rf"\s*{marks[0]}\s*|\s+" if marks else r"\s+"
        yield number, re.split(separators, line.rstrip(",; \t"), maxsplit=2000)


def _whole(cells: list[str], n: int) -> list[int] | None:
    """The first `n` cells as whole numbers, if they are, and no further number follows."""
    if len(cells) < n or any(map(is_number, cells[n : n + 1])):
        return None
    found = [re.fullmatch(r"(-?[0-9]{1,12})(?:\.0*)?", cell) for cell in cells[:n]]
    return [int(match[1]) for match in found if match] if all(found) else None


def _header(text: str) -> list[int] | None:
    """Sex, quantity, first and last year, first and last age, and layout."""
    parts = [_whole(cells, n) for (_, cells), n in zip(_lines(text), (2, 2, 2, 1), strict=False)]
    return [value for part in parts for value in part or ()] if len(parts) == 4 and all(parts) else None


def kind_of(text: str) -> str | None:
    """The kind of Lowestoft file that this is, if any: quantity, tuning or index."""
    head = text[:20_000]
    if meaning(re.split(r"[,;\t\n]", head, maxsplit=1)[0]) in ("year", "age"):
        return None
    if (header := _header(head)) and header[0] < 10:
        return "quantity"
    lines = [cells for _, cells in islice(_lines(head), 5)]
    code = _whole(lines[0], 1) if len(lines) >= 3 else None
    if code and ((100 < code[0] < 1000 and _whole(lines[2], 2)) or _heads_a_fleet(lines[1:])):
        return "tuning"
    return "index" if code and code[0] < 10 and all(re.search(r"[^\W\d]|\*", "".join(c)) for c in lines[1:4]) else None


def _heads_a_fleet(lines: list[list[str]]) -> bool:
    """Whether these are a fleet's name, its years, its codes and season, and its ages."""
    if len(lines) < 4 or len(lines[2]) < 4:
        return False
    return bool(_whole(lines[1], 2) and all(map(is_number, lines[2][:4])) and _whole(lines[3], 2))


def title(text: str) -> str:
    return text[:500].strip().partition("\n")[0].strip("\"' \t,;")


def listed_files(text: str) -> list[str]:
    names = (" ".join(cells).strip("\"'") for _, cells in islice(_lines(text), 1, 200))
    return [name.replace("\\", "/") for name in names if name.strip("*")]


def quantity_code(text: str) -> tuple[int, int]:
    """A quantity file's code for what it holds, and its code for the layout."""
    header = _header(text[:20_000]) or [0] * 7
    return header[1], header[6]


def _ranges(place: str, years: list[int], ages: list[int]) -> None:
    require(
        0 <= years[0] <= years[1] and -1 <= ages[0] <= ages[1],
        f"{place}: years {years[0]} to {years[1]} and ages {ages[0]} to {ages[1]} must each be a first and a last.",
    )
    check_size(place, years=years[1] - years[0] + 1, ages=ages[1] - ages[0] + 1)
    require(years[1] < 10_000 and ages[1] <= OLDEST_AGE, f"{place}: the years or ages are too high. Correct them.")


def _holds_values(line: Line) -> bool:
    return all(is_number(cell) or is_missing(cell) for cell in line[1]) and any(map(is_number, line[1]))


def _block(rows: list[Line], width: int, first_year: int, numbers: Numbers, document: Document) -> Floats:
    """The leading `width` values of each row."""
    if len(rows) > 1 and all(len(c) > width and c[0] == str(first_year + i) for i, (_, c) in enumerate(rows)):
        document.notes.append(Note("lowestoft.year_column", numbers.name))
        rows = [(line, cells[1:]) for line, cells in rows]
    values = np.full((len(rows), width), np.nan)
    for i, (line, cells) in enumerate(rows):
        if len(cells) < width:
            numbers.problems.add(
                f"{numbers.name}, line {line}: there are {count(len(cells), 'value')}, and the header calls for "
                f"{width}. Add the rest, or correct the ages in the header."
            )
        else:
            values[i] = [numbers.read(cell, f"line {line}, value {j + 1}") for j, cell in enumerate(cells[:width])]
    longer = [line for line, cells in rows if any(map(is_number, cells[width : width + 1]))]
    if longer:
        # Spare columns are common. One row longer than the rest is more likely a number split in two.
        (document.notes if len(longer) > len(rows) / 2 else document.warnings).append(
            Note("lowestoft.long_rows", numbers.name, line=longer[0], lines=len(longer), width=width)
        )
    return values


def _numbers(name: str, lines: list[Line], decimal: str | None) -> Numbers:
    return Numbers(
        name, Problems(), (cell for line in lines if _holds_values(line) for cell in line[1]), decimal=decimal
    )


def _document(name: str, text: str) -> Document:
    """SAM runs a line that begins with #' as R code, which may change the values."""
    has_code = re.search(r"^[ \t]*#'", text, re.MULTILINE)
    return Document(warnings=[Note("lowestoft.r_code", name)] if has_code else [])


def read_quantity(name: str, text: str, decimal: str | None) -> Document:
    *_, first_year, last_year, first_age, last_age, layout = _header(text[:20_000]) or [0] * 7
    _ranges(name, [first_year, last_year], [first_age, last_age])
    require(layout in (1, 2, 3, 5), f"{name}: the layout code on line 5 is {layout}. It must be 1, 2, 3 or 5.")
    require(first_age >= 0, f"{name}: the first age on line 4 is {first_age}. It must be 0 or more.")
    years = inclusive(first_year, last_year) if layout in (1, 5) else None
    ages = inclusive(first_age, last_age) if layout in (1, 2) else None
    height, width = (1 if axis is None else len(axis) for axis in (years, ages))
    lines, document = list(islice(_lines(text), 4, 5 + height)), _document(name, text)
    numbers = _numbers(name, lines[:height], decimal)
    if len(lines) < height:
        numbers.problems.add(
            f"{name} has {count(len(lines), 'row')} of values, and its header calls for {height}. "
            "Add the rest, or correct the years on line 3."
        )
    document.tables[ANY_ROLE] = Table(years, ages, _block(lines[:height], width, first_year, numbers, document))
    numbers.problems.stop_if_any()
    document.warnings += numbers.warnings
    if len(lines) > height and _holds_values(lines[-1]):
        (document.notes if lines[-1][1] == lines[0][1] else document.warnings).append(
            Note("lowestoft.extra_rows", name, line=lines[-1][0], rows=height)
        )
    return document


def read_tuning(name: str, text: str, decimal: str | None) -> Document:
    """SAM never reads the count of fleets, so it may be any number. FLR reads no fleet past it."""
    lines, document = list(islice(_lines(text), _MOST_LINES + 1)), _document(name, text)
    require(len(lines) <= _MOST_LINES, f"{name} has over {_MOST_LINES:,} lines. Keep only one stock's fleets.")
    require(lines, f"{name} holds no fleet. Add one, or leave the file out.")
    code = (_whole(lines[0][1], 1) or [0])[0]
    declared = code - 100 if 0 < code - 100 <= MAX_SURVEYS else None
    numbers, at = _numbers(name, lines, decimal), 1
    last_values = max((i for i, line in enumerate(lines) if _holds_values(line)), default=0)
    last_words = max((i for i, line in enumerate(lines[:last_values]) if not _holds_values(line)), default=0)
    with numbers.problems.gathered():
        while len(document.fleets) != declared and (not document.fleets or _is_fleet_left(lines, at, last_words)):
            check_size(name, surveys=len(document.fleets) + 1)
            at = _fleet(lines, at, numbers, document)
    numbers.problems.stop_if_any()
    document.warnings += numbers.warnings
    found = len(document.fleets)
    if declared is None:
        document.notes.append(Note("lowestoft.dummy_count", name, line=lines[0][0], code=code, fleets=found))
    elif found < declared:
        document.warnings.append(Note("lowestoft.fewer_fleets", name, declared=declared, fleets=found))
    _undeclared_fleets(lines, at, numbers, document)
    return document


def _is_fleet_left(lines: list[Line], at: int, last_words: int) -> bool:
    """`last_words` is the last line of text that has values below it. A fleet's name may also be a number."""
    return at <= last_words or _heads_a_fleet([cells for _, cells in lines[at : at + 4]])


def _undeclared_fleets(lines: list[Line], at: int, numbers: Numbers, document: Document) -> None:
    """People park fleets below the last that they use. A fault there must not stop the others from being read."""
    declared, unread = len(document.fleets), []
    why = f"it lies past the {count(declared, 'fleet')} that the file declares"
    while at < len(lines):
        if len(document.fleets) < MAX_SURVEYS and _heads_a_fleet([cells for _, cells in lines[at : at + 4]]):
            parked, numbers.problems = Document(), Problems()
            try:
                end = _fleet(lines, at, numbers, parked)
                numbers.problems.stop_if_any()
            except InputError:
                pass
            else:
                document.fleets.append(replace(parked.fleets[0], unused_because=why))
                document.notes += parked.notes + parked.warnings
                at = end
                continue
        if _holds_values(lines[at]):
            unread.append(lines[at][0])
        at += 1
    if unread:
        document.warnings.append(Note("lowestoft.unread_lines", numbers.name, lines=unread))


def _fleet(lines: list[Line], at: int, numbers: Numbers, document: Document) -> int:
    """Read the fleet whose name is on `lines[at]`, and give the position of the next."""
    require(
        at + 4 <= len(lines),
        f"{numbers.name} ends at line {lines[-1][0]}, before the years, season and ages of fleet "
        f"{len(document.fleets) + 1}. Add the rest of that fleet, or remove it.",
    )
    (line, cells), years, (season_line, season), ages = lines[at], *lines[at + 1 : at + 4]
    name, year_range, age_range = spaced(" ".join(cells).strip('"')), _whole(years[1], 2), _whole(ages[1], 2)
    place = f"{numbers.name}, line {line}, fleet {quoted(name)}"
    if not year_range or not age_range or len(season) < 4:
        raise InputError(
            f"{place}: the next three lines must give the first and last year, two codes and the season, and the "
            "first and last age. Check them, and that the fleet above has one row for each of its years."
        )
    _ranges(place, year_range, age_range)
    start, end = (numbers.read(cell, f"line {season_line}") for cell in season[2:4])
    if not 0 <= start <= end <= 1:
        numbers.problems.add(f"{place}: the season on line {season_line} must be a start and an end from 0 to 1.")
    height, by_age = year_range[1] - year_range[0] + 1, age_range[0] >= 0
    rows = lines[at + 4 : at + 4 + height]
    require(
        len(rows) == height, f"{place} has {len(rows)} rows for {height} years. Add the rest, or correct its years."
    )
    values = _block(rows, 2 + by_age * (age_range[1] - age_range[0]), year_range[0], numbers, document)
    index = values[:, 1:] / np.where(values[:, :1] > 1e-100, values[:, :1], np.nan)
    table = Table(inclusive(*year_range), inclusive(*age_range) if by_age else None, index)
    in_weight = by_age and "biomass" in words(name)
    why = "its name says that it is in biomass, where an index by age must be in numbers" if in_weight else ""
    document.fleets.append(Fleet(name, table, (start, end), unused_because=why))
    return at + 4 + height
