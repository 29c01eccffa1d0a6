"""Messages with the lines of R that turn a file we cannot use into one that we can. Those are only ever printed."""

from __future__ import annotations

import json
import posixpath
import re
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from retrolib.io.formats import labels
from retrolib.io.formats.r import scripts
from retrolib.io.formats.r.scripts import block_of, lines_of
from retrolib.io.formats.r.values import RValue

PEELS_FILE = "peels.csv"
_MOST_NAMED = 12
_DEEPEST, _LONGEST_LIST = 3, 200
_RESERVED = "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA"


class RFile(NamedTuple):
    """`is_workspace` is whether save() wrote it and not saveRDS(), whatever its suffix, or None if that is unknown."""

    name: str
    is_workspace: bool | None


class Found(NamedTuple):
    """An object, with its name for people (run$stock) and the R code that gives it (`my run`$stock)."""

    name: str
    code: str
    value: RValue
    file: RFile


class Results(Enum):
    """What SAM and WHAM save."""

    SAM_FIT = auto()
    SAM_PEELS = auto()
    WHAM_FIT = auto()
    WHAM_PEELS = auto()
    WHAM_PEELS_ALONE = auto()


def top_level(file: RFile, name: str, value: RValue) -> Found:
    return Found(name, _symbol(name) if file.is_workspace else "x", value, file)


def member(parent: Found, position: int, name: str, value: RValue) -> Found:
    if name:
        return Found(f"{parent.name}${name}", f"{parent.code}${_symbol(name)}", value, parent.file)
    return Found(f"{parent.name}[[{position}]]", f"{parent.code}[[{position}]]", value, parent.file)


def described(objects: Sequence[Found]) -> list[str]:
    return [f"{found.name} ({found.value.kind})" for found in objects]


def damaged(name: str, fault: str) -> str:
    return f"{name} {fault}. Copy it again, or save its objects again in R."


def resave(file: RFile, fault: str) -> str:
    words = f"{file.name} {fault}. To save only its FLR objects in flr-only.rds, which you then use instead,"
    return _with_lines(words, [*_search(file, scripts.IS_FLR), *lines_of(scripts.SAVE_THE_FOUND)])


def collapse(found: Found, fault: str) -> str:
    save = 'save.image("summed.RData")' if found.file.is_workspace else 'saveRDS(x, "summed.rds")'
    lines = ["library(FLCore)", _load(found.file), f"{found.code} <- simplify({found.code})", save]
    return _with_lines(f"{fault}. To add them up in a new file, which you then use instead,", lines)


def unparsed_results(file: RFile, results: Results) -> str:
    """For a file that is too large to parse, so that the lines must find the object themselves."""
    tests = {Results.SAM_FIT: scripts.IS_SAM_FIT, Results.SAM_PEELS: scripts.IS_SAM_PEELS}
    loading = [*_search(file, tests.get(results, scripts.IS_WHAM_PEELS)), *lines_of(scripts.TAKE_THE_ONE)]
    return _on_results(f"{file.name} holds", results, loading, "x")


def nothing_usable(file: RFile, objects: Sequence[Found], *, for_peels: bool = False) -> str:
    """Why these objects give no stock, or no peels, and what to do."""
    if not objects:
        return f"{file.name} holds no objects. Save the FLStock and the FLIndices in it, or leave it out."
    held = ", ".join(described(objects[:_MOST_NAMED]))
    if len(objects) > _MOST_NAMED:
        held += f" and {len(objects) - _MOST_NAMED} more"
    held = f"{file.name} holds {held}"
    every = [each for found in objects for each in _within(found, _DEEPEST)]
    if kinds := [(kind, found) for found in every if (kind := _results_in(found.value))]:
        wanted = (Results.SAM_PEELS, Results.WHAM_PEELS) if for_peels else (Results.SAM_FIT,)
        kind, found = next((pair for pair in kinds if pair[0] in wanted), kinds[0])
        return _on_results(f"{held}. {found.name} is", kind, [_load(file)], found.code)
    if for_peels:
        held += ". Peels are not read from R's own files."
        purpose, table = "To export {} as peels.csv, for retrolib rho,", PEELS_FILE
    else:
        held += ", and no FLStock, FLIndices or XSA settings."
        purpose, table = (
            "To export {}, name the file for what it holds, such as catch.csv or survey.csv, and",
            "catch.csv",
        )
    for found in every:
        if lines := _table_lines(found, table):
            return _with_lines(f"{held} {purpose.format(found.name)}", [_load(file), *lines])
    words = f"{held} Export its values as CSV tables, with a row for each year. To see what it holds,"
    return _with_lines(words, [_load(file), f"str({objects[0].code}, max.level = 2)"])


def _within(found: Found, depth: int) -> Iterator[Found]:
    """The object, and then those in it if it is a list of other things."""
    yield found
    if depth and found.value.length <= _LONGEST_LIST and not _results_in(found.value):
        for i, (name, value) in enumerate(found.value.members(), 1):
            yield from _within(member(found, i, name, value), depth - 1)


def _results_in(value: RValue) -> Results | None:
    if "samset" in value.classes:
        return Results.SAM_PEELS
    if "sam" in value.classes:
        return Results.SAM_FIT
    parts = dict(value.members()) if value.length <= _LONGEST_LIST else {}
    if not {"rep", "ages.lab"} <= parts.keys():  # WHAM's fits have no class
        return None
    if "peels" in parts and parts["peels"].length:
        return Results.WHAM_PEELS
    return Results.WHAM_PEELS_ALONE if "peel" in parts else Results.WHAM_FIT


def _on_results(subject: str, results: Results, loading: list[str], code: str) -> str:
    as_table = "To write the peels as peels.csv, which you then upload or give to retrolib rho,"
    match results:
        case Results.SAM_FIT:
            words = (
                f"{subject} a SAM fit with no peels, which retrolib does not read. To write its data and configuration "
                "to the folder sam-data, which you then upload or give to retrolib retro,"
            )
            script = scripts.SAM_FIT
        case Results.SAM_PEELS:
            words = f"{subject} a set of SAM's peels, which retrolib does not read in this form. {as_table}"
            script = scripts.SAM_PEELS
        case Results.WHAM_PEELS:
            words = f"{subject} a WHAM fit with its peels, which retrolib does not read in this form. {as_table}"
            script = scripts.WHAM_PEELS
        case Results.WHAM_FIT:
            return (
                f"{subject} a WHAM fit with no peels, and ρ needs them. Fit it again with WHAM's retrospective turned "
                "on, or give its ASAP input file to retrolib retro."
            )
        case Results.WHAM_PEELS_ALONE:
            return (
                f"{subject} WHAM output of peels without their base run, and ρ needs both. Keep the list of peels in "
                "the fit, under the name peels, and save that fit."
            )
    return _with_lines(words, [*loading, *block_of(script, code)])


def _table_lines(found: Found, table: str) -> list[str]:
    value = found.value
    if "FLQuant" in value.classes:
        return block_of(scripts.FLQUANT.replace("catch.csv", table), found.code)
    if "data.frame" in value.classes and not _needs_row_names(value):
        return [f'write.csv({found.code}, "{table}", row.names = FALSE)']
    if "data.frame" in value.classes or value.kind == "matrix":
        return [f'write.csv({found.code}, "{table}")']
    return []


def _needs_row_names(frame: RValue) -> bool:
    """Row names hold the years or the ages, unless a column does or R only numbered the rows."""
    stored = frame.slot("row.names").numbers()
    is_numbered = len(stored) == 2 and stored[1] < 0  # R keeps those as c(NA, -n)
    return not is_numbered and not {"year", "age"} & set(map(labels.meaning, frame.slot("names").strings()))


def _with_lines(words: str, lines: list[str]) -> str:
    return "\n    ".join([f"{words} run this in R, in the file's folder:", *lines])


def _path(file: RFile) -> str:
    return json.dumps(posixpath.basename(file.name), ensure_ascii=False)


def _load(file: RFile) -> str:
    return f"load({_path(file)})" if file.is_workspace else f"x <- readRDS({_path(file)})"


def _search(file: RFile, test: str) -> list[str]:
    """Lines that load the file, and list as `found` the objects in it that pass the test."""
    workspace, one = f"mget(load({_path(file)}))", f"list(x = readRDS({_path(file)}))"
    held = {True: workspace, False: one, None: f"tryCatch({one}, error = function(e) {workspace})"}
    return [f"held <- {held[file.is_workspace]}", *lines_of(scripts.SEARCH, test)]


def _symbol(name: str) -> str:
    """Quoted where need be, so that a name in a file can never become code in the lines that a user pastes."""
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9._]*", name) and name not in _RESERVED.split():
        return name
    return "`" + json.dumps(name, ensure_ascii=False)[1:-1].replace("`", "\\`") + "`"
