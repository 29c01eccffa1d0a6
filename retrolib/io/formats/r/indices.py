"""An FLIndex or FLIndexBiomass, or a list of them, as fleets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from retrolib.errors import InputError
from retrolib.io.formats.document import Document, Index, Table, check_size, quoted
from retrolib.io.formats.labels import OLDEST_AGE, spaced
from retrolib.io.formats.r.quants import holds_values, table_of, unused_slots
from retrolib.io.formats.r.values import RValue
from retrolib.notes import Note
from retrolib.stock import SurveyKind


def is_index(value: RValue) -> bool:
    """By its slots, since other packages extend the class under other names."""
    return {"index", "effort", "range"} <= value.slots.keys()


def read_indices(where: str, indices: list[tuple[str, RValue]]) -> Document:
    """An index that cannot be read is named in a warning, unless there is no other."""
    check_size(where, surveys=len(indices))
    document = Document()
    problems: list[str] = []
    for position, (label, index) in enumerate(indices, 1):
        name = spaced(label) or index.slot("name").string() or f"Index {position}"
        try:
            document.indices.append(_fleet(f"{where}, index {quoted(name)}", name, index, document))
        except InputError as error:
            problems += error.problems
    if not document.indices:
        raise InputError(*problems)
    document.warnings += [Note("r.refused", where, why=problem) for problem in problems]
    return document


def _fleet(where: str, name: str, index: RValue, document: Document) -> Index:
    table = _values(where, index, document)
    given = index.slot("range").named_numbers()
    timing = _timing(where, given, document)
    # The index is already the catch over the effort, so neither of those is lost.
    if unused := unused_slots(index, {"index", "catch.n", "effort"}):
        document.notes.append(Note("r.index_slots", where, slots=unused))
    measure = index.slot("type").string().lower()
    is_biomass = "FLIndexBiomass" in index.classes
    if table.ages is None:
        kind: SurveyKind | None = "biomass" if is_biomass else "numbers" if measure.startswith("num") else None
        return Index(name, table, timing, kind, _covered(given))
    if is_biomass and len(table.ages) == 1:  # the one label stands for all of the ages in the range
        return Index(name, replace(table, ages=None), timing, "biomass", _covered(given))
    _note_range(where, given, table, document)
    if is_biomass or measure in ("biomass", "ssb", "partial"):
        why = f"its type is {measure or 'biomass'}, where an index by age must be in numbers"
        return Index(name, table, timing, unused_because=why)
    return Index(name, table, timing)


def _covered(given: dict[str, float]) -> tuple[int, int] | None:
    first, last = given.get("min", -1), given.get("max", -1)
    return (int(first), int(last)) if 0 <= first <= last <= OLDEST_AGE else None


def _values(where: str, index: RValue, document: Document) -> Table:
    if holds_values(index.slot("index")) and (table := table_of(where, index, "index", document)):
        return table
    catch, effort = (table_of(where, index, slot, document) for slot in ("catch.n", "effort"))
    if catch is None or effort is None or catch.years is None or effort.values.shape[1] > 1:
        raise InputError(f"{where} has no values in its slot index, nor a catch.n and an effort. Fill them in R.")
    by_year = replace(effort, ages=None).at(catch.years, np.zeros(1, np.int64))
    document.notes.append(Note("r.catch_over_effort", where))
    return replace(catch, values=catch.values / np.where(by_year > 0, by_year, np.nan))


def _timing(where: str, given: dict[str, float], document: Document) -> tuple[float, float] | None:
    times = [given[key] for key in ("startf", "endf") if key in given]
    if times and 0 <= times[0] <= times[-1] <= 1:
        return times[0], times[-1]
    if times:
        document.warnings.append(Note("r.timing", where, times=[f"{time:g}" for time in times]))
    return None


def _note_range(where: str, given: dict[str, float], table: Table, document: Document) -> None:
    """The table's own labels decide. FLR sets an index's plus group unasked, and FLXSA takes no notice of it."""
    assert table.ages is not None and table.years is not None
    if given.get("plusgroup") == table.ages[-1] and len(table.ages) > 1:
        document.notes.append(Note("r.index_plus_group", where, age=table.ages[-1]))
    for axis, held, low, high in (("ages", table.ages, "min", "max"), ("years", table.years, "minyear", "maxyear")):
        if given.get(low, held[0]) > held[0] or given.get(high, held[-1]) < held[-1]:
            document.warnings.append(Note("r.narrow_range", where, axis=axis, held=held))
