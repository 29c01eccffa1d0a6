"""Messages with the lines of R that turn a file we cannot use into one that we can. Those are only ever printed."""

from __future__ import annotations

import json
import posixpath
import re
from collections.abc import Iterator, Sequence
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


def resave(file: RFile, fault: str, how: str = "without its covariance matrices (sdrep$cov)") -> str:
    words = (
        f"{file.name} {fault}. If it holds a fit, save that alone, {how}. To save only its FLR objects in "
        "flr-only.rds, which you then use instead,"
    )
    return _with_lines(words, [*_search(file, scripts.IS_FLR), *lines_of(scripts.SAVE_THE_FOUND)])


def collapse(found: Found, fault: str) -> str:
    save = 'save.image("summed.RData")' if found.file.is_workspace else 'saveRDS(x, "summed.rds")'
    lines = ["library(FLCore)", _load(found.file), f"{found.code} <- simplify({found.code})", save]
    return _with_lines(f"{fault}. To add them up in a new file, which you then use instead,", lines)


def nothing_usable(file: RFile, objects: Sequence[Found], *, for_peels: bool = False) -> str:
    """Why these objects give no stock, or no peels, and what to do."""
    if not objects:
        return f"{file.name} holds no objects. Save the FLStock and the FLIndices in it, or leave it out."
    held = ", ".join(described(objects[:_MOST_NAMED]))
    if len(objects) > _MOST_NAMED:
        held += f" and {len(objects) - _MOST_NAMED} more"
    held = f"{file.name} holds {held}"
    every = [each for found in objects for each in _within(found, _DEEPEST)]
    if for_peels:
        held += ", and no results of SAM, WHAM or r4ss."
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
    if depth and found.value.length <= _LONGEST_LIST:
        for i, (name, value) in enumerate(found.value.members(), 1):
            yield from _within(member(found, i, name, value), depth - 1)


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
