"""R's .RData, .rda and .rds files: FLR's and SAM's stocks. They are parsed as data, and nothing is evaluated."""

from __future__ import annotations

import posixpath
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.files import MAX_FILES, MAX_R_BYTES, check_bytes, has_r_suffix
from retrolib.io.formats.document import MOST_PROBLEMS, Document
from retrolib.io.formats.r import sam, sam_stock
from retrolib.io.formats.r.control import has_control, read_control
from retrolib.io.formats.r.export import Found, RFile, described, member, nothing_usable, resave
from retrolib.io.formats.r.indices import is_index, read_indices
from retrolib.io.formats.r.parser import parse
from retrolib.io.formats.r.stock import is_stock, read_stock
from retrolib.io.formats.r.stream import Budget
from retrolib.io.formats.r.values import RValue
from retrolib.io.formats.r_results import program_of, results_in
from retrolib.notes import Note

_DEEPEST, _LONGEST_LIST = 5, 5000
_MOST_NAMED = 100


@dataclass
class Reading:
    """What the R files of one heap share. `fits` names each SAM fit that has been read, by its folder and estimates."""

    budget: Budget = field(default_factory=Budget)
    fits: dict[tuple[str, bytes], str] = field(default_factory=dict)

    def first_name(self, file: str, where: str, fit: RValue) -> str:
        """SAM keeps a copy of the fit with its peels, and with its other runs."""
        estimates = fit.part("sdrep", "value").numbers().tobytes()
        return self.fits.setdefault((posixpath.dirname(file), estimates), where) if estimates else where


def read_r(name: str, content: bytes, reading: Reading | None = None) -> dict[str, Document]:
    """A document for each stock, set of indices and XSA control, by its name in R, such as ple4 or run$stock.

    A SAM fit gives two: its data, and its formulation.
    Each document carries the same notes on the objects that were not read, so that they are told whichever is used.
    """
    check_bytes(name, len(content))
    reading = reading or Reading()
    file, objects = parse(name, content, reading.budget)
    leaves = [leaf for found in objects for leaf in _leaves(found, _DEEPEST)]
    usable = [(kind, found) for kind, found in leaves if kind]
    if not usable and (results := next(results_in(objects), None)):
        raise InputError(
            f"{name} holds results of {program_of(results.value)}, which cannot be refitted. {sam_stock.USE_ITS_PEELS}"
        )
    if not usable:
        raise InputError(nothing_usable(file, objects))
    require(len(usable) <= MAX_FILES, f"{name} holds more than the limit of {MAX_FILES} FLR objects. Save one stock's.")

    documents: dict[str, Document] = {}
    refused: dict[str, list[str]] = {}
    kinds_read = set()
    for kind, found in usable:
        key = _free_name(found.name, documents)
        where = f"{name}/{key}"
        try:
            with np.errstate(all="ignore"):  # an impossible value is refused later, with its year and age
                if kind != "sam":
                    documents[key] = _read(kind, name, where, found)
                elif (first := reading.first_name(name, where, fit := _fit_in(found.value))) == where:
                    documents[key], documents[key + sam_stock.CONF] = sam_stock.read_fit(where, fit)
                else:
                    require(documents, f"{name} holds the same fit as {first}. Open that.")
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


def gives_a_stock(objects: list[Found]) -> bool:
    """Whether they hold FLR's stock, or a SAM fit that can be refitted as it is."""
    for kind, found in (leaf for each in objects for leaf in _leaves(each, _DEEPEST)):
        with suppress(InputError), np.errstate(all="ignore"):
            if kind == "stock" or (kind == "sam" and sam_stock.read_fit(found.name, _fit_in(found.value))[1].model):
                return True
    return False


def why_no_peels(file: RFile, objects: list[Found]) -> str:
    """For a file with no results that are read: what it holds, and how to get peels from it."""
    if any(kind for found in objects for kind, _ in _leaves(found, _DEEPEST)):
        return (
            f"{file.name} holds FLR objects, which are read as a stock's data and not as peels. Give it to retrolib "
            "retro, or export the peels as a CSV table with the columns peel, year and SSB."
        )
    return nothing_usable(file, objects, for_peels=True)


def check_r_size(path: Path) -> None:
    """Refuse an R file that is over the limit with a remedy for R, which the usual refusal lacks."""
    with suppress(OSError):  # reading the file reports that
        if has_r_suffix(path.name) and path.is_file() and path.stat().st_size > MAX_R_BYTES:
            raise InputError(resave(RFile(path.name, None), f"is larger than the limit of {MAX_R_BYTES >> 20} MB"))


def _fit_in(value: RValue) -> RValue:
    return value.slot("fit") if sam.is_set(value) else value


def _leaves(found: Found, depth: int) -> Iterator[tuple[str, Found]]:
    """Each object with its kind, which is empty if it is not read. A list is opened if something in it is."""
    value = found.value
    kind = "stock" if is_stock(value) else "indices" if is_index(value) else "control" if has_control(value) else ""
    kind = "sam" if sam.is_fit(_fit_in(value)) else kind
    if kind or sam.is_set(value) or not depth or not 0 < value.length <= _LONGEST_LIST:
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
