"""From the single values of a table, each with its labels, to arrays of years by ages."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from retrolib.io.formats import labels
from retrolib.io.formats.document import Problems, Table, check_size
from retrolib.io.formats.numbers import Cell, Numbers
from retrolib.notes import Note
from retrolib.wording.text import spans

_LONGEST_GAP = 20


class Entry(NamedTuple):
    """One value, with its labels. `group` is its survey, or its quantity in an FLR table."""

    group: str
    year: int | None
    age: labels.Age | None
    cell: Cell
    line: int
    place: str


def grouped(name: str, entries: Iterable[Entry], problems: Problems) -> dict[str, list[Entry]]:
    groups: dict[str, dict[tuple[int | None, int | None], Entry]] = {}
    years, ages = set(), set()
    repeats: list[tuple[Entry, Entry]] = []
    spellings: dict[str, str] = {}
    names: dict[str, str] = {}
    for entry in entries:
        if entry.group not in names:
            names[entry.group] = spellings.setdefault(labels.name_key(entry.group), labels.spaced(entry.group))
        if names[entry.group] != entry.group:
            entry = entry._replace(group=names[entry.group])
        age = entry.age.age if entry.age else None
        if entry.year not in years or age not in ages or entry.group not in groups:
            years.add(entry.year)
            ages.add(age)
            groups.setdefault(entry.group, {})
            unlabelled = entry.year is None and age is None
            check_size(name, years=len(years), ages=len(ages), surveys=0 if unlabelled else len(groups))
        earlier = groups[entry.group].setdefault((entry.year, age), entry)
        if earlier is not entry:
            repeats.append((earlier, entry))
            if len(repeats) > 5000:
                break
    if repeats and repeats[0][1].year is None:
        problems.add(
            f"{name}, {repeats[0][1].place}: this repeats the age of {repeats[0][0].place}, and there are no "
            "years. Add a column headed year, or keep one value for each age."
        )
    elif repeats:
        which = spans(entry.year for _, entry in repeats if entry.year is not None)
        problems.add(
            f"{name}, {repeats[0][1].place}: this repeats the year and age of {repeats[0][0].place}"
            + (f" (repeats are in {which})" if which else "")
            + ". Keep one value for each year and age, and one table in each file."
        )
    return {group: list(found.values()) for group, found in groups.items()}


def to_table(entries: list[Entry], numbers: Numbers) -> Table:
    name, problems = numbers.name, numbers.problems
    years = sorted({entry.year for entry in entries if entry.year is not None})
    ages = sorted({entry.age.age for entry in entries if entry.age})
    row, column = ({label: i for i, label in enumerate(axis)} for axis in (years, ages))
    values = np.full((len(years) or 1, len(ages) or 1), np.nan)
    for entry in entries:
        if ages and not entry.age:
            numbers.refuse("no age", entry.line, "there is no age. Add it, or remove the line.", entry.place)
            continue
        at = 0 if entry.year is None else row[entry.year], column[entry.age.age] if entry.age else 0
        values[at] = numbers.read(entry.cell, entry.place, entry.line)
    table = Table(np.array(years) if years else None, np.array(ages) if ages else None, values)
    for age in {entry.age.age for entry in entries if entry.age and entry.age.plus}:
        table = replace(table, plus=True)
        marked = [row.get(e.year or 0, 0) for e in entries if e.age == (age, True)]
        if np.isfinite(values[marked, column[age] + 1 :]).any():
            problems.add(f"{name}: age {age}+ is a plus group, yet older ages follow. Keep one or other.")
    return table


def label_warnings(name: str, groups: Iterable[list[Entry]]) -> list[Note]:
    """What is odd in the years and the ages, once for the whole file however many surveys it holds."""
    jumps: set[tuple[int, int]] = set()
    early_plus_groups: list[tuple[int, int]] = []
    for entries in groups:
        years = sorted({entry.year for entry in entries if entry.year is not None})
        jumps.update((before, after) for before, after in pairwise(years) if after - before > _LONGEST_GAP)
        aged = [(entry.age, entry.line) for entry in entries if entry.age]
        oldest = max((age.age for age, _ in aged), default=0)
        early_plus_groups += [(age.age, line) for age, line in aged if age.plus and age.age < oldest]
    warnings = []
    if len(jumps) == 1:
        before, after = jumps.pop()
        warnings.append(Note("table.year_jump", name, before=before, after=after))
    elif jumps:
        ordered = [f"{before} to {after}" for before, after in sorted(jumps)]
        warnings.append(Note("table.year_jumps", name, jumps=ordered))
    if early_plus_groups:
        ages, lines = zip(*early_plus_groups, strict=True)
        warnings.append(Note("table.early_plus_group", name, age=min(ages), lines=sorted(set(lines))))
    return warnings
