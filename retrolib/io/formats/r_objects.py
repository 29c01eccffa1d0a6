"""R's .RData, .rda and .rds files: the FLR objects in them. They are parsed as data, and nothing is evaluated."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.files import MAX_BYTES, MAX_FILES, check_bytes
from retrolib.io.formats.document import MOST_PROBLEMS, Document
from retrolib.io.formats.r.control import has_control, read_control
from retrolib.io.formats.r.export import Found, RFile, described, member, nothing_usable, top_level
from retrolib.io.formats.r.indices import is_index, read_indices
from retrolib.io.formats.r.packing import file_of, is_r_data, unpack_r, why_unparsed
from retrolib.io.formats.r.stock import is_stock, read_stock
from retrolib.notes import Note

__all__ = ["check_r_size", "is_r_data", "read_r", "unpack_r", "why_no_peels"]

_DEEPEST, _LONGEST_LIST = 5, 5000
_MOST_NAMED = 100


def read_r(name: str, content: bytes) -> dict[str, Document]:
    """A document for each stock, set of indices and XSA control, by its name in R, such as ple4 or run$stock.

    Each document carries the same notes on the objects that were not read, so that they are told whichever is used.
    """
    file, objects = _objects(name, content)
    leaves = [leaf for found in objects for leaf in _leaves(found, _DEEPEST)]
    usable = [(kind, found) for kind, found in leaves if kind]
    if not usable:
        raise InputError(nothing_usable(file, objects))
    require(len(usable) <= MAX_FILES, f"{name} holds more than the limit of {MAX_FILES} FLR objects. Save one stock's.")

    documents: dict[str, Document] = {}
    refused: dict[str, list[str]] = {}
    kinds_read = set()
    for kind, found in usable:
        key = _free_name(found.name, documents)
        try:
            with np.errstate(all="ignore"):  # an impossible value is refused later, with its year and age
                documents[key] = _read(kind, name, f"{name}/{key}", found)
            kinds_read.add(kind)
        except InputError as error:
            refused.setdefault(kind, []).extend(error.problems)
    problems = [problem for each in refused.values() for problem in each]
    # Otherwise the user would be told only that the catch or the surveys are missing, and not why.
    if not documents or refused.keys() - kinds_read - {"control"}:
        raise InputError(*problems[:MOST_PROBLEMS])

    warnings = [Note("r.refused", name, why=problem) for problem in problems]
    notes = _on_the_rest(name, [found for kind, found in leaves if not kind])
    for document in documents.values():
        document.warnings += warnings
        document.notes += notes
    return documents


def why_no_peels(name: str, content: bytes) -> str:
    """Peels are read from no R file, so this says what the file holds and how to get them from it."""
    try:
        file, objects = _objects(name, content)
    except InputError as error:
        return str(error)
    if any(kind for found in objects for kind, _ in _leaves(found, _DEEPEST)):
        return (
            f"{name} holds FLR objects, which are read as a stock's data and not as peels. Give it to retrolib retro, "
            "or export the peels as a CSV table with the columns peel, year and SSB."
        )
    return nothing_usable(file, objects, for_peels=True)


def check_r_size(path: Path) -> None:
    """Refuse an R file that is over the limit with the lines that export it, which the usual refusal lacks."""
    with suppress(OSError):  # reading the file reports that
        if is_r_data(path.name, b"") and path.is_file() and path.stat().st_size > MAX_BYTES:
            with path.open("rb") as stream:
                raise InputError(why_unparsed(path.name, stream, f"is larger than the limit of {MAX_BYTES >> 20} MB"))


def _objects(name: str, content: bytes) -> tuple[RFile, list[Found]]:
    from retrolib.io.formats.r.parser import parse

    check_bytes(name, len(content))
    unpacked = unpack_r(name, content)
    file = file_of(name, unpacked)
    return file, [top_level(file, label, value) for label, value in parse(name, unpacked)]


def _leaves(found: Found, depth: int) -> Iterator[tuple[str, Found]]:
    """Each object with its kind, which is empty if it is not read. A list is opened if something in it is."""
    value = found.value
    kind = "stock" if is_stock(value) else "indices" if is_index(value) else "control" if has_control(value) else ""
    if kind or not depth or not 0 < value.length <= _LONGEST_LIST:
        yield kind, found
        return
    members = [member(found, i, label, inner) for i, (label, inner) in enumerate(value.members(), 1)]
    inside = [leaf for each in members if not is_index(each.value) for leaf in _leaves(each, depth - 1)]
    if any(is_index(each.value) for each in members):
        yield "indices", found
        yield from inside
    elif any(kind for kind, _ in inside):
        yield from inside
    else:
        yield "", found


def _read(kind: str, file: str, where: str, found: Found) -> Document:
    value = found.value
    if kind == "stock":
        return read_stock(file, where, found)
    if kind == "control":
        return read_control(where, value)
    if is_index(value):
        return read_indices(where, [(value.slot("name").string() or found.name, value)])
    return read_indices(where, [(label, inner) for label, inner in value.members() if is_index(inner)])


def _free_name(name: str, taken: dict[str, Document]) -> str:
    """A slash would read as a folder, and the members of a list may share a name."""
    name = " ".join(name.replace("/", "-").replace("\\", "-").split())[:200] or "object"
    options = (name, *(f"{name} {number}" for number in range(2, len(taken) + 2)))
    return next(option for option in options if option not in taken)


def _on_the_rest(name: str, rest: list[Found]) -> list[Note]:
    named = described(rest[:_MOST_NAMED])
    if len(rest) > _MOST_NAMED:
        named.append(f"and {len(rest) - _MOST_NAMED} more")
    return [Note("r.unused_objects", name, objects=named)] if rest else []
