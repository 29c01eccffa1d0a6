"""Tables in CSV, TSV, Excel or pasted text: find the heading, and read each value with its labels."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.formats import labels
from retrolib.io.formats.document import ANY_ROLE, Document, Index, Problems, Table, check_size, quoted
from retrolib.io.formats.entries import Entry, grouped, label_warnings, to_table
from retrolib.io.formats.labels import survey_name
from retrolib.io.formats.line_faults import LineFaults
from retrolib.io.formats.numbers import Cell, Merged, Numbers, is_missing, is_number
from retrolib.io.formats.sheet import SPACES, Row, Sheet
from retrolib.io.formats.spare import SpareColumns
from retrolib.notes import Note

RoleOf = Callable[[str], str | None]
HEAD_ROWS = 100
_MOST_NOTES = 2000
_FLR_INDEX_EXTRAS = ("index.var", "index.q", "catch.n", "catch.wt", "effort", "sel.pattern")
_AMOUNTS = ("catch", "landings", "discards", "survey")


def read_table(
    sheet: Sheet, role_of: RoleOf, *, decimal: str | None = None, rows_are_indices: bool = False
) -> Document:
    """`role_of` says what a heading such as catch.n stands for, where one table holds several quantities.

    `rows_are_indices` settles whether rows numbered 1, 2, … under a heading of years are ages or indices.
    """
    reader = _Reader(sheet, role_of, rows_are_indices)
    with reader.problems.gathered():
        try:
            reader.fill(reader.entries(), decimal)
        finally:
            reader.faults.report(reader.problems)
    reader.problems.stop_if_any()
    if lines := reader.short_lines:
        reader.document.warnings.append(Note("table.short_row", sheet.name, line=lines[0], lines=lines))
    if reader.unused_lines:
        reader.document.notes.append(Note("table.unused_rows", sheet.name, lines=sorted(reader.unused_lines)))
    if reader.unused_slots:
        reader.document.notes.append(Note("table.unused_slots", sheet.name, slots=list(reader.unused_slots)))
    return reader.document


def years_across(row: Row) -> dict[int, int]:
    """Column to year, if this row is a heading of years."""
    years = {i: year for i, cell in enumerate(row.cells) if (year := labels.year(cell)) is not None}
    steps = np.abs(np.diff(list(years.values())))
    others = sum(is_number(cell) for i, cell in enumerate(row.cells) if i not in years)
    if len(set(years.values())) == 1 and any(map(labels.is_date, row.cells)):
        return {}
    return years if len(years) >= 2 and others <= len(years) // 4 and np.median(steps) <= 5 else {}


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def holds_values(cells: list[Cell]) -> bool:
    """Whether a row with no label holds values, as opposed to a note."""
    numbers, known = sum(map(is_number, cells)), sum(not is_missing(cell) for cell in cells)
    return numbers > known / 2


class _Reader:
    def __init__(self, sheet: Sheet, role_of: RoleOf, rows_are_indices: bool) -> None:
        self.role_of = role_of
        self.sheet, self.name, self.rows_are_indices = sheet, sheet.name, rows_are_indices
        self.problems, self.document = Problems(), Document()
        self.faults = LineFaults(sheet.name)
        self.groups_are_roles = False
        self.short_lines: list[int] = []
        self.unused_lines: set[int] = set()
        self.unused_slots: dict[str, None] = {}

    def entries(self) -> Iterable[Entry]:
        head = list(islice(self.sheet.rows(), HEAD_ROWS))
        require(head, f"{self.name} is empty. Fill it in, or leave it out.")
        for i, row in enumerate(head):
            below = [other for other in head[i + 1 : i + 4] if any(map(is_number, other.cells))]
            self.unused_lines.update(above.line for above in head[:i][-1:] if any(map(is_number, above.cells[1:])))
            if not below or len(_filled(row)) < 2:
                continue
            row = self._over_row_names(row, below)
            meanings = [labels.meaning(cell) for cell in row.cells]
            if "date" in meanings and "year" not in meanings:
                meanings[meanings.index("date")] = "year"
            ages = [age for cell in row.cells if (age := labels.age(cell))]
            rest = islice(self.sheet.rows(), i + 1, None)
            if years_across(row):
                return self._years_across(row, rest)
            if is_number(_filled(row)[0]) and labels.year(_filled(row)[0]) is not None:
                raise InputError(
                    f"{self.name}, line {row.line}: the values start with no heading above them. "
                    "Add a row such as year,1,2,3 that gives each column's age."
                )
            if not ages and _is_long(row, meanings, below):
                return self._ages_down(row, meanings, rest)
            if self._is_heading(row, meanings, len(ages), below):
                return self._years_down(row, meanings, below, rest)
        return self._unlabelled(head)

    def _is_heading(self, row: Row, meanings: list[str], ages: int, below: list[Row]) -> bool:
        """Whether this row heads a table whose years, if it has any, run down."""
        if self.sheet.delimiter == SPACES and not any(len(row.cells) == len(other.cells) for other in below):
            return False
        if "year" in meanings:
            return (
                labels.year(below[0].get(meanings.index("year")), any_number=bool(ages) or len(row.cells) == 2)
                is not None
            )
        return ages >= 2 and ages > sum(map(is_number, row.cells)) / 2 and ages >= len(_filled(row)) / 2

    def _over_row_names(self, row: Row, below: list[Row]) -> Row:
        """R leaves out the heading of the first column."""
        first = row.cells[0]
        if first == "" or any(len(other.cells) != len(row.cells) + 1 or other.cells[-1] == "" for other in below):
            return row
        numbered = [labels.text(other.cells[0]) for other in below] == ["1", "2", "3"][: len(below)]
        labelled = labels.year(first) is not None or labels.age(first) is not None
        beside_years = numbered and all(labels.year(cell) for other in below for cell in other.cells[1:2])
        return Row(row.line, ["", *row.cells]) if labelled or beside_years or (numbered and first == "age") else row

    def _body(self, heading: Row, rows: Iterable[Row], label: int | None, axis: str) -> Iterator[Row]:
        """The rows of values: not the totals, notes or repeated headings. A row that is none of these is a problem."""
        skipped, is_dated = 0, False
        for row in rows:
            cell, rest = ("", row.cells) if label is None else (row.get(label), row.cells[label + 1 :])
            found = labels.year(cell, any_number=True) if axis == "year" else labels.age(cell)
            is_text = not any(map(is_number, rest)) and not all(map(is_missing, rest))
            is_footnote = is_text and axis == "year" and not labels.year(cell)
            is_footnote = is_footnote or (labels.is_date(cell) and not is_dated and not any(map(is_number, rest)))
            if row.cells != heading.cells and (
                holds_values(rest) if label is None else found is not None and not is_footnote
            ):
                self._check_width(heading, row)
                if labels.is_date(cell) and not is_dated:
                    is_dated = True
                    self._note_dates(cell)
                yield row
                continue
            skipped += 1
            if row.cells != heading.cells and any(map(is_number, rest)):
                self.unused_lines.add(row.line)
            require(
                skipped < _MOST_NOTES, f"{self.name} has over {_MOST_NOTES} lines that hold no values. Remove them."
            )
            if (
                row.cells != heading.cells
                and holds_values(rest)
                and not any(map(_is_total, row.cells[: (label or 0) + 1]))
            ):
                wanted = "a year" if axis == "year" else "an age"
                words = f"there are values, but {quoted(cell)} is not {wanted}. Correct it, or remove the line."
                self.faults.add("no label", row.line, words)

    def _note_dates(self, cell: Cell) -> None:
        date = labels.text(cell).removesuffix(" 00:00:00")
        self.document.notes.append(Note("table.dates", self.name, date=date, year=labels.year(cell, any_number=True)))

    def _check_width(self, heading: Row, row: Row) -> None:
        width = len(heading.cells)
        if any(map(is_number, row.cells[width:])):
            self.faults.add(
                "long row",
                row.line,
                "there are more values than headings. Look for a stray separator, or a decimal comma or thousands "
                "mark that splits a number in two.",
            )
        elif self.sheet.delimiter == SPACES and len(row.cells) < width:
            self.faults.add(
                "short row",
                row.line,
                "there are fewer values than headings, and spaces cannot show which is missing. Write NA in its place.",
            )
        elif self.sheet.delimiter and 1 < len(row.cells) < max(i + 1 for i, c in enumerate(heading.cells) if c != ""):
            self.short_lines.append(row.line)

    def _years_down(self, heading: Row, meanings: list[str], below: list[Row], rows: Iterable[Row]) -> Iterator[Entry]:
        ages = {i: age for i, cell in enumerate(heading.cells) if (age := labels.age(cell))}
        leading = range(min(ages, default=0))
        found = [i for i, meaning in enumerate(meanings) if meaning in ("year", "corner")]
        found += [i for i in leading if any(labels.year(row.get(i)) for row in below)]
        at = found[0] if found else None
        group = self._group_column(meanings)
        named = [i for i, cell in enumerate(heading.cells) if cell != "" and i not in (at, group)]
        columns = list(ages) or [i for i in named if meanings[i] in ("", "value")]
        columns = columns or [i for i in named if meanings[i] == "total"]
        require(columns, f"{self.name}, line {heading.line}: no column is headed by an age or the name of an index.")
        check_size(self.name, ages=len(ages), surveys=0 if ages else len(columns))
        spare = SpareColumns(self.name, heading, meanings, {at, group, *columns})
        if not ages and len(columns) > 1:
            columns = self._indices_among({i: heading.cells[i] for i in columns})
        for row in self._body(heading, rows, at, "year"):
            spare.see(row)
            year = None if at is None else labels.year(row.get(at), any_number=True)
            for i in columns:
                parts = [] if group is None else [row.get(group)]
                parts += [heading.cells[i]] if not ages and (len(columns) > 1 or not parts) else []
                place = f"line {row.line}, " + (f"age {ages[i].age}" if ages else f"column {quoted(heading.cells[i])}")
                yield Entry(" ".join(map(labels.text, parts)), year, ages.get(i), row.get(i), row.line, place)
        spare.report(self.problems, self.document)

    def _indices_among(self, names: dict[int, Cell]) -> list[int]:
        """No list of headings is complete, and a CV fitted as a survey would go unnoticed. So the user is told."""
        indices = [i for i, name in names.items() if not labels.is_precision(name)] or list(names)
        read = [quoted(names[i]) for i in indices]
        skipped = [quoted(name) for i, name in names.items() if i not in indices]
        kind = "table.indices_and_precision" if skipped else "table.indices"
        self.document.warnings.append(Note(kind, self.name, read=read, skipped=skipped))
        return indices

    def _ages_down(self, heading: Row, meanings: list[str], rows: Iterable[Row]) -> Iterator[Entry]:
        """The long layout, or a column of ages beside a column of values."""
        age_at, group = meanings.index("age"), self._group_column(meanings)
        year_at = meanings.index("year") if "year" in meanings else None
        free = _value_columns(heading, meanings)
        # Here a column headed n holds the numbers, and not the size of a sample.
        free = [i for i in free if meanings[i] == "value" or not labels.is_precision(heading.cells[i])] or free
        if "slot" in meanings and not self.groups_are_roles:
            rows = self._without_extras(rows, meanings.index("slot"), free)
        roles = {i: self.role_of(labels.text(heading.cells[i])) for i in free}
        if len(free) > 1 and group is None and len(set(roles.values()) - {None, "ignore"}) == len(free):
            columns, self.groups_are_roles = free, True
        else:
            columns = free if len(free) == 1 else [i for i in free if meanings[i] == "value"]
            require(
                len(columns) == 1,
                f"{self.name}, line {heading.line}: it is not clear which column holds the values. Head it 'value'.",
            )
        spare = SpareColumns(self.name, heading, meanings, {age_at, year_at, group, *columns})
        for row in self._body(heading, rows, *((age_at, "age") if year_at is None else (year_at, "year"))):
            spare.see(row)
            age, cell = labels.age(row.get(age_at)), row.get(age_at)
            # FLR gives the age "all" to an index with no ages, and to totals.
            if age is None and labels.text(cell).lower() != "all" and not is_missing(cell):
                if not _is_total(cell):
                    self.faults.add("not an age", row.line, f"{quoted(cell)} is not an age. Correct it.")
                self.unused_lines.add(row.line)
                continue
            year = None if year_at is None else labels.year(row.get(year_at), any_number=True)
            for i in columns:
                name = heading.cells[i] if len(columns) > 1 else "" if group is None else row.get(group)
                yield Entry(labels.text(name), year, age, row.get(i), row.line, f"line {row.line}")
        spare.report(self.problems, self.document)

    def _without_extras(self, rows: Iterable[Row], slot: int, columns: list[int]) -> Iterator[Row]:
        for row in rows:
            if row.get(slot) not in _FLR_INDEX_EXTRAS:
                yield row
            elif any(is_number(row.get(i)) for i in columns):
                self.unused_slots[labels.text(row.get(slot))] = None

    def _years_across(self, heading: Row, rows: Iterable[Row]) -> Iterator[Entry]:
        years = years_across(heading)
        check_size(self.name, years=len(years))
        first = min(years)
        if labels.is_date(heading.cells[first]):
            self._note_dates(heading.cells[first])
        meanings = [labels.meaning(cell) for cell in heading.cells]
        group = self._group_column(meanings)
        at = meanings.index("age") if "age" in meanings else first - 1
        body = list(islice(rows, 6000))
        require(len(body) < 6000, f"{self.name} has too many rows for a table of ages. The limit is 100 ages.")
        values = [row for row in body if holds_values([row.get(i) for i in years]) and not _is_total(row.get(at))]
        names = [labels.text(row.get(at)) if at >= 0 else "" for row in values]
        by_age = any(map(labels.age, names)) and at != group
        has_numbers = any(is_number(name) and not labels.is_precision(name) for name in names)
        require(
            at <= 0 or heading.cells[at] == "" or meanings[at] or not has_numbers,
            f"{self.name}, line {heading.line}: {quoted(heading.get(at))} is not a year or the word age. Correct it.",
        )
        require(
            by_age or at == group or not has_numbers,
            f"{self.name}, line {heading.line}: column {at + 1} holds values, and has no year above it. Add the year.",
        )
        if (
            by_age
            and at >= 0
            and heading.cells[at] == ""
            and [labels.age(name) for name in names] == [(i + 1, False) for i in range(len(names))]
            and all(map(is_number, names))
        ):
            by_age = not self._numbered_rows_are_indices(len(names))
        spare = SpareColumns(self.name, heading, meanings, {at, group, *years})
        if not by_age:
            read = {row.line for row in values}
            self.unused_lines.update(r.line for r in body if r.line not in read and any(map(is_number, r.cells[1:])))
            if any(map(labels.is_precision, names)) and at != group and len(values) > 1:
                values = [values[i] for i in self._indices_among(dict(enumerate(names)))]
        for row in self._body(heading, body, at, "age") if by_age else values:
            spare.see(row)
            if not by_age:
                self._check_width(heading, row)
            name = row.get(group) if group is not None else "" if by_age or at < 0 else row.get(at)
            age = labels.age(row.get(at)) if by_age else None
            for i, year in years.items():
                yield Entry(labels.text(name), year, age, row.get(i), row.line, f"line {row.line}, year {year}")
        spare.report(self.problems, self.document)

    def _numbered_rows_are_indices(self, rows: int) -> bool:
        if not {"index", "indices", "cpue"} & set(labels.words(self.name.rpartition("/")[2])):
            return False
        indices = rows == 1 or self.rows_are_indices
        (self.document.notes if rows == 1 else self.document.warnings).append(
            Note("table.rows_are_indices" if indices else "table.rows_are_ages", self.name)
        )
        return indices

    def _group_column(self, meanings: list[str]) -> int | None:
        self.groups_are_roles = "slot" in meanings and "group" not in meanings
        return next((meanings.index(meaning) for meaning in ("group", "slot") if meaning in meanings), None)

    def _unlabelled(self, head: list[Row]) -> list[Entry]:
        """One number, or one row of numbers with no heading."""
        rows = [
            row
            for row in head
            if is_number(_filled(row)[-1]) and len(_filled(row)) - 1 <= sum(map(is_number, row.cells))
        ]
        require(
            len(rows) == 1 and len(head) < HEAD_ROWS and not _is_lone_heading(rows[0]),
            f"{self.name}: no table was found. It needs a heading such as year,1,2,3 and then a row for each year, "
            "or the columns year, age and value.",
        )
        cells = _filled(rows[0])[not is_number(_filled(rows[0])[0]) :]
        if self.sheet.delimiter == "," and re.fullmatch(r"0,\d+", joined := ",".join(map(labels.text, cells))):
            cells = [joined]
        check_size(self.name, ages=len(cells))
        self.unused_lines = {row.line for row in head if row is not rows[0] and any(map(is_number, row.cells))}
        return [Entry(f"{i}", None, None, cell, rows[0].line, f"line {rows[0].line}") for i, cell in enumerate(cells)]

    def fill(self, entries: Iterable[Entry], decimal: str | None) -> None:
        groups = grouped(self.name, entries, self.problems)
        require(groups, f"{self.name} has a heading, but no values under it.")
        cells = (entry.cell for group in groups.values() for entry in group)
        numbers = Numbers(
            self.name, self.problems, cells, decimal=decimal, delimiter=self.sheet.delimiter, faults=self.faults
        )
        tables = {name: to_table(group, numbers) for name, group in groups.items()}
        self._check_merged([entry for group in groups.values() for entry in group if isinstance(entry.cell, Merged)])
        self.document.warnings += label_warnings(self.name, groups.values()) + numbers.warnings
        if "" in groups and len(groups) > 1:
            self.problems.add(f"{self.name}, {groups[''][0].place}: there is no name, as other rows have. Fill it in.")
        if all(table.years is None and table.ages is None for table in tables.values()):
            self.document.tables[ANY_ROLE] = Table(None, None, np.hstack([t.values for t in tables.values()]))
        elif self.groups_are_roles and (len(tables) > 1 or self.role_of(next(iter(tables))) != "survey"):
            self._by_role(tables)
        else:
            if len(tables) == 1:
                self.document.tables[ANY_ROLE] = next(iter(tables.values()))
            for name, table in tables.items():
                generic = len(tables) == 1 and (labels.meaning(name) or name.lower() in ("", "1", "index"))
                why = "its name says that it measures precision" if _is_precision_of(name, list(tables)) else ""
                fleet = Index(survey_name(self.name) if generic else name, table, unused_because=why)
                self.document.indices.append(fleet)

    def _check_merged(self, merged: list[Entry]) -> None:
        """A rate that spans several cells holds for each. A number of fish may be their sum."""
        if not merged:
            return
        if self.role_of(self.name) in (None, *_AMOUNTS):
            self.problems.add(
                f"{self.name}, {merged[0].place}: this cell is merged with another, so {quoted(merged[0].cell)} could "
                "be the value of each or their sum. Unmerge the cells, and give each its own value or NA."
            )
        else:
            self.document.notes.append(Note("table.merged", self.name, place=merged[0].place, cells=len(merged)))

    def _by_role(self, tables: dict[str, Table]) -> None:
        for name, table in tables.items():
            role = "ignore" if "index" in tables and name in _FLR_INDEX_EXTRAS else self.role_of(name)
            is_yield = role in ("catch", "landings", "discards") and table.ages is None
            if role == "survey":
                self.document.indices.append(Index(survey_name(self.name if name == "index" else name), table))
            elif role and role != "ignore" and not is_yield:
                require(role not in self.document.tables, f"{self.name} holds two tables of {role}. Keep one.")
                self.document.tables[role] = table
            elif np.isfinite(table.values).any():
                self.unused_slots[name] = None


def _is_precision_of(name: str, names: list[str]) -> bool:
    """Whether this is cv beside other names, or IBTS_cv beside IBTS. A survey may well be named Lower Bay."""
    if len(names) == 1 or not labels.is_precision(name):
        return False
    rest = [word for word in labels.words(name) if not labels.is_precision(word)]
    return not rest or any(labels.words(other) == rest for other in names)


def _is_lone_heading(row: Row) -> bool:
    ages = [age.age for cell in row.cells if (age := labels.age(cell))]
    counts_up = len(ages) > 2 and ages == list(range(ages[0], ages[0] + len(ages)))
    return counts_up or labels.meaning(_filled(row)[0]) in ("year", "age", "corner")


def _is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and any(labels.meaning(word) == "total" for word in [cell, *labels.words(cell)[:1]])


def _is_long(heading: Row, meanings: list[str], below: list[Row]) -> bool:
    """Whether a column holds ages. "Age" may instead be a caption over a row of them."""
    if "age" not in meanings or not _value_columns(heading, meanings):
        return False
    cells = (row.get(meanings.index("age")) for row in below)
    return any(labels.age(cell) or labels.text(cell).lower() == "all" for cell in cells)


def _value_columns(heading: Row, meanings: list[str]) -> list[int]:
    return [i for i, cell in enumerate(heading.cells) if cell != "" and meanings[i] in ("", "value")]
