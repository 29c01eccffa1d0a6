"""FLR's FLQuant, an array of age, year, unit, season, area and iteration, as a table of years by ages."""

from __future__ import annotations

import math
import re

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.formats import labels
from retrolib.io.formats.document import Document, Table, check_size, quoted
from retrolib.io.formats.r.values import RValue
from retrolib.notes import Note
from retrolib.types import Floats, Ints

_PARTS = ("units", "seasons", "areas")
# Lowestoft files give an index with no ages the age -1, and FLR keeps it.
_NO_AGES = (["all"], ["-1"])


def holds_values(quant: RValue) -> bool:
    """FLR fills a slot that was never set with NA, and sometimes with 0."""
    return bool(np.nan_to_num(quant.numbers()).any())


def parts(quant: RValue) -> list[str]:
    """Such as "4 seasons", for each of unit, season and area that has more than one."""
    sizes = quant.slot("dim").numbers()[2:5]
    return [f"{size:g} {part}" for size, part in zip(sizes, _PARTS, strict=False) if size > 1]


def unused_slots(owner: RValue, used: set[str]) -> list[str]:
    tables = {name: slot for name, slot in owner.slots.items() if "dim" in slot.slots}
    return [name for name, slot in tables.items() if name not in used and holds_values(slot)]


def table_of(where: str, owner: RValue, slot: str, document: Document) -> Table | None:
    """None if the slot is absent, or all NA."""
    quant, place = owner.slot(slot), f"{where}, slot {slot}"
    values = quant.numbers()
    if np.isnan(values).all():
        return None
    sizes, axes = quant.slot("dim").numbers().tolist(), quant.slot("dimnames").members()
    names = [axis.strings() for _, axis in axes]
    require(
        len(sizes) in (5, 6)
        and sizes[:2] == [len(axis) for axis in names[:2]]
        and all(size >= 1 and size.is_integer() for size in sizes)
        and math.prod(sizes) == len(values),
        f"{place} is not a whole FLQuant. Check it in R with validObject(), and save it again.",
    )
    require(
        not axes[0][0].lower().startswith("len") or names[0] in _NO_AGES,
        f"{place} is by length, and a VPA needs ages. Slice it into ages in R, and save it again.",
    )
    check_size(place, ages=len(names[0]), years=len(names[1]))
    years = _labels(place, "year", names[1], 9999)
    ages = None if names[0] in _NO_AGES else _labels(place, "age", names[0], labels.OLDEST_AGE)
    iterations = int(sizes[5]) if len(sizes) == 6 else 1
    layers = values.reshape(iterations, -1, len(names[1]), len(names[0]))
    if not np.array_equal(layers, np.broadcast_to(layers[0], layers.shape), equal_nan=True):
        note = Note("r.iterations", where, iterations=iterations)
        if note not in document.warnings:
            document.warnings.append(note)
    chosen = _one_part(place, quant, layers[0], document)[np.argsort(years)]
    if ages is None:
        return Table(np.sort(years), None, chosen)
    return Table(np.sort(years), np.sort(ages), chosen[:, np.argsort(ages)])


def _one_part(place: str, quant: RValue, layers: Floats, document: Document) -> Floats:
    """A survey may be laid out on all of a stock's seasons, and have values in only one."""
    filled = np.flatnonzero(~np.isnan(layers).all(axis=(1, 2)))
    require(
        len(filled) <= 1,
        f"{place} has {' and '.join(parts(quant))}, and a VPA needs one value for each year and age. In R, keep one "
        "of them or add them up, with unitSums(), seasonSums() or areaSums().",
    )
    if len(layers) > 1:
        document.notes.append(Note("r.one_part", place, parts=parts(quant)))
    return np.asarray(layers[filled[0] if len(filled) else 0])


def _labels(place: str, axis: str, names: list[str], highest: int) -> Ints:
    found = []
    for name in names:
        match = re.fullmatch(r"([0-9]{1,4})\+?", name.strip())
        if not match or int(match[1]) > highest or int(match[1]) in found:
            raise InputError(
                f"{place}: the {axis} {quoted(name)} is repeated, or is not a whole number from 0 to {highest}. "
                "Correct the dimnames in R."
            )
        found.append(int(match[1]))
    return np.array(found, np.int64)
