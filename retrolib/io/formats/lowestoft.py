"""Lowestoft files: one for each quantity, a tuning file, and an index that lists them."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.formats.document import ANY_ROLE, Document, Index, Problems, Table, check_size, inclusive, quoted
from retrolib.io.formats.labels import OLDEST_AGE, meaning, spaced, stem, words
from retrolib.io.formats.numbers import Numbers, is_missing, is_number
from retrolib.notes import Note
from retrolib.stock import MAX_SURVEYS
from retrolib.types import Floats
from retrolib.wording.text import count

Line = tuple[int, list[str]]

USUAL_MODEL = "xsa"  # the program that these files were made for
_MOST_LINES = 20_000
_LAYOUTS = (1, 2, 3, 5)


def _lines(text: str, start: int | None = None) -> Iterator[Line]:
    """The lines from number `start`, or else those after the title, split into cells, without comments."""
    separators = None
    for number, line in enumerate(io.StringIO(text), 1):
        line = line.partition("#")[0].strip()
        if number < (start or 2) or not line.strip(",;"):
            continue
        if separators is None:
            # From `start` on, a line may be a fleet's name, whose marks say nothing even if it begins with a number.
            if not re.match(r"\d+(?:[\s,;]+\d|$)" if start else r"\d+(?:[\s,;]|$)", line) and number < 10:
                if start:
                    yield number, line.rstrip(",; \t").split()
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


def _age_range(cells: list[str]) -> list[int] | None:
    """SAM reads the first two numbers, whatever follows. A list of every age must not pass for a first and a last."""
    three = _whole(cells[:3], 3)
    return None if three and three == list(range(three[0], three[0] + 3)) else _whole(cells[:2], 2)


def _second_line(text: str) -> list[int]:
    """The whole numbers that it begins with."""
    line = "".join(text[:20_000].split("\n", 2)[1:2])
    return [int(cell) for cell in takewhile(re.compile("[0-9]{1,12}").fullmatch, re.split(r"[\s,;]+", line.strip()))]


class _Header(NamedTuple):
    code: int | None  # of the quantity
    years: list[int]
    ages: list[int]
    layout: int
    end: int  # the number of its last line


def _header(text: str) -> _Header | None:
    """A quantity file's. SAM never reads the sex and the quantity on line 2, so anything may stand there."""

    def read(code: int | None, lines: list[Line]) -> _Header | None:
        if len(lines) < 3:
            return None
        years, ages, layout = _whole(lines[0][1], 2), _age_range(lines[1][1]), _whole(lines[2][1], 1)
        return _Header(code, years, ages, layout[0], lines[2][0]) if years and ages and layout else None

    head = text[:20_000]
    lines = list(islice(_lines(head), 4))
    if lines and (codes := _whole(lines[0][1], 2)) and codes[0] < 10 and (header := read(codes[1], lines[1:])):
        return header
    codes = _second_line(head)
    header = read(codes[1] if len(codes) > 1 and codes[0] < 10 else None, list(islice(_lines(head, 3), 3)))
    # With no codes to know it by, the rest must make sense, or a narrow table could pass for such a file.
    if header and header.layout in _LAYOUTS and header.ages[0] <= header.ages[1] <= OLDEST_AGE:
        return header
    return None


def _tuning_lines(text: str, most: int) -> tuple[int | None, list[Line]]:
    """The code for the number of fleets, and the lines of the fleets. SAM never reads that code on line 2."""
    lines = _with_whole_names(text, list(islice(_lines(text, 3), most)))
    if _heads_a_fleet([cells for _, cells in lines[:4]]):
        return next(iter(_second_line(text)), None), lines
    lines = list(islice(_lines(text), most + 1))
    code = _whole(lines[0][1], 1) if lines else None
    return (code[0], _with_whole_names(text, lines[1:])) if code else (None, [])


def _with_whole_names(text: str, lines: list[Line]) -> list[Line]:
    """A # may be part of a fleet's name, as in #IBTS and Fleet #1, and is then no comment."""
    if "#" not in text:
        return lines
    written, found = ["", *(line.strip(",; \t\r") for line in text.split("\n"))], list[Line]()
    for i, (number, cells) in enumerate(lines):
        if _heads_a_fleet([[], *(each for _, each in lines[i : i + 3])]):
            if found and not _holds_values(found[-1]):
                above = found[-1][0]
                if "#" in (whole := re.sub(r"#+(\s+[^\d\s].*)?$", "", written[above])):
                    found[-1] = above, whole.split()
            else:
                between = range(number - 1, found[-1][0] if found else 2, -1)
                found += [(n, written[n].split()) for n in between if written[n]][:1]
        found.append((number, cells))
    return found


def kind_of(text: str) -> str | None:
    """The kind of Lowestoft file that this is, if any: quantity, tuning or index."""
    head = text[:20_000]
    if meaning(re.split(r"[,;\t\n]", head, maxsplit=1)[0]) in ("year", "age"):
        return None
    if _header(head):
        return "quantity"
    declared, first = _tuning_lines(head, 4)
    fleet = [cells for _, cells in first]
    if _heads_a_fleet(fleet) or (100 < (declared or 0) < 1000 and len(fleet) > 1 and _whole(fleet[1], 2)):
        return "tuning"
    lines = [cells for _, cells in islice(_lines(head), 5)]
    code = _whole(lines[0], 1) if len(lines) >= 3 else None
    return "index" if code and code[0] < 10 and all(re.search(r"[^\W\d]|\*", "".join(c)) for c in lines[1:4]) else None


def _heads_a_fleet(lines: list[list[str]]) -> bool:
    """Whether these are a fleet's name, its years, its codes and season, and its ages."""
    if len(lines) < 4 or len(lines[2]) < 4:
        return False
    return bool(_whole(lines[1], 2) and all(map(is_number, lines[2][:4])) and _age_range(lines[3]))


def title(text: str) -> str:
    return text[:500].strip().partition("\n")[0].strip("\"' \t,;")


def listed_files(text: str) -> list[str]:
    names = (" ".join(cells).strip("\"'") for _, cells in islice(_lines(text), 1, 200))
    return [name.replace("\\", "/") for name in names if name.strip("*")]


def quantity_code(text: str) -> tuple[int | None, int]:
    """A quantity file's code for what it holds, if it has one, and its code for the layout."""
    header = _header(text)
    return (header.code, header.layout) if header else (None, 0)


def holds_results(name: str, text: str) -> bool:
    """Whether a quantity file's title, or else its name, says that it holds F or the numbers in the stock."""
    heading = " ".join(words(title(text)))
    if re.search(r"\b(catch|catches|landings?|discards?)\b", heading):
        return False
    said = re.search(r"\b(fishing mortalit|harvest( units|$)|f at age|(stock|population) (n\b|numbers))", heading)
    return bool(said or re.search(r"(^|[-_. ])([fn]|harvest)$", stem(name).lower()))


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
    _, (first_year, last_year), (first_age, last_age), layout, end = _header(text) or _Header(0, [0, 0], [0, 0], 0, 0)
    _ranges(name, [first_year, last_year], [first_age, last_age])
    require(layout in _LAYOUTS, f"{name}: the layout code on line 5 is {layout}. It must be 1, 2, 3 or 5.")
    require(first_age >= 0, f"{name}: the first age on line 4 is {first_age}. It must be 0 or more.")
    years = inclusive(first_year, last_year) if layout in (1, 5) else None
    ages = inclusive(first_age, last_age) if layout in (1, 2) else None
    height, width = (1 if axis is None else len(axis) for axis in (years, ages))
    below = (line for line in _lines(text, 3) if line[0] > end)
    lines, document = list(islice(below, height + 1)), _document(name, text)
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


def read_tuning(name: str, text: str, decimal: str | None, *, for_sam: bool = False) -> Document:
    """SAM never reads the count of fleets, so it may be anything. FLR reads no fleet past it."""
    (code, lines), document = _tuning_lines(text, _MOST_LINES + 1), _document(name, text)
    require(len(lines) <= _MOST_LINES, f"{name} has over {_MOST_LINES:,} lines. Keep only one stock's fleets.")
    require(lines, f"{name} holds no fleet. Add one, or leave the file out.")
    declared = code - 100 if code and 0 < code - 100 <= MAX_SURVEYS else None
    numbers, at = _numbers(name, lines, decimal), 0
    last_values = max((i for i, line in enumerate(lines) if _holds_values(line)), default=0)
    last_words = max((i for i, line in enumerate(lines[:last_values]) if not _holds_values(line)), default=0)
    with numbers.problems.gathered():
        while len(document.indices) != declared and (not document.indices or _is_fleet_left(lines, at, last_words)):
            check_size(name, surveys=len(document.indices) + 1)
            at = _fleet(lines, at, numbers, document)
    numbers.problems.stop_if_any()
    document.warnings += numbers.warnings
    found = len(document.indices)
    if code is None:
        document.notes.append(Note("lowestoft.no_count", name, fleets=found))
    elif declared is None:
        line = next(_lines(text))[0]
        document.notes.append(Note("lowestoft.dummy_count", name, line=line, code=code, fleets=found))
    elif found < declared:
        document.warnings.append(Note("lowestoft.fewer_fleets", name, declared=declared, fleets=found))
    more = _undeclared_fleets(lines, at, numbers, document)
    if more and for_sam:
        document.notes.append(Note("lowestoft.past_count", name, declared=found, fleets=[each.name for each in more]))
    else:
        why = f"it lies past the {count(found, 'fleet')} that the file declares"
        more = [replace(fleet, unused_because=why, is_past_count=True) for fleet in more]
    document.indices += more
    return document


def _is_fleet_left(lines: list[Line], at: int, last_words: int) -> bool:
    """`last_words` is the last line of text that has values below it. A fleet's name may also be a number."""
    return at <= last_words or _heads_a_fleet([cells for _, cells in lines[at : at + 4]])


def _undeclared_fleets(lines: list[Line], at: int, numbers: Numbers, document: Document) -> list[Index]:
    """People park fleets below the last that they use. A fault there must not stop the others from being read."""
    fleets, unread = list[Index](), []
    while at < len(lines):
        if len(document.indices + fleets) < MAX_SURVEYS and _heads_a_fleet([cells for _, cells in lines[at : at + 4]]):
            parked, numbers.problems = Document(), Problems()
            try:
                end = _fleet(lines, at, numbers, parked)
                numbers.problems.stop_if_any()
            except InputError:
                pass
            else:
                fleets += parked.indices
                document.notes += parked.notes + parked.warnings
                at = end
                continue
        if _holds_values(lines[at]):
            unread.append(lines[at][0])
        at += 1
    if unread:
        document.warnings.append(Note("lowestoft.unread_lines", numbers.name, lines=unread))
    return fleets


def _fleet(lines: list[Line], at: int, numbers: Numbers, document: Document) -> int:
    """Read the fleet whose name is on `lines[at]`, and give the position of the next."""
    require(
        at + 4 <= len(lines),
        f"{numbers.name} ends at line {lines[-1][0]}, before the years, season and ages of fleet "
        f"{len(document.indices) + 1}. Add the rest of that fleet, or remove it.",
    )
    (line, cells), years, (season_line, season), ages = lines[at], *lines[at + 1 : at + 4]
    name, year_range, age_range = spaced(" ".join(cells).strip('"')), _whole(years[1], 2), _age_range(ages[1])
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
    document.indices.append(Index(name, table, (start, end), unused_because=why))
    return at + 4 + height
