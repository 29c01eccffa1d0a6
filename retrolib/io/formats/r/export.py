"""The lines of R that turn a file we cannot use into one that we can. They are only ever printed."""

from __future__ import annotations

import json
import posixpath
import re
from collections.abc import Sequence
from typing import NamedTuple

from retrolib.io.formats.r.values import RValue

_MOST_NAMED = 12
_SAM_DATA = ('dir.create("data")', 'stockassessment::write.data.files({x}$data, dir = "data")')
_SAM_PEELS = (
    'runs <- lapply(c(list(attr({x}, "fit")), {x}), summary)',
    "rows <- Map(function(s, peel) data.frame(peel, year = rownames(s),",
    "  recruits = s[, 1], ssb = s[, 4], f = s[, 7]), runs, seq_along(runs) - 1)",
    'write.csv(do.call(rbind, rows), "peels.csv", row.names = FALSE)',
)
_ONE_TABLE = "To export a table, name the file for what it holds, such as catch.csv or survey.csv, and"
# For each class, in the order of preference: what the lines do, and the lines.
_RECIPES = {
    "sam": ("To export the data of the SAM fit,", _SAM_DATA),
    "samset": ("To export SAM's peels, for retrolib rho,", _SAM_PEELS),
    "FLQuant": (_ONE_TABLE, ("library(FLCore)", 'write.csv(as.data.frame({x}), "catch.csv", row.names = FALSE)')),
    "data.frame": (_ONE_TABLE, ('write.csv({x}, "catch.csv", row.names = FALSE)',)),
    "matrix": (_ONE_TABLE, ('write.csv({x}, "catch.csv")',)),
}
_ANY_OBJECT = (
    "To export a table from it, with a row for each year and a column for each age,",
    ("str({x}, max.level = 2)  # find the table", 'write.csv(table, "catch.csv")  # with its name for "table"'),
)
_SAVE = 'save(stock, indices, file = "stock.RData")  # with your own names'


class Found(NamedTuple):
    """An object, with its name for people (run$stock) and the R code that gives it (`my run`$stock)."""

    name: str
    code: str
    value: RValue


def top_level(file: str, name: str, value: RValue) -> Found:
    return Found(name, "x" if _is_rds(file) else _symbol(name), value)


def member(parent: Found, position: int, name: str, value: RValue) -> Found:
    if name:
        return Found(f"{parent.name}${name}", f"{parent.code}${_symbol(name)}", value)
    return Found(f"{parent.name}[[{position}]]", f"{parent.code}[[{position}]]", value)


def described(objects: Sequence[Found]) -> list[str]:
    return [f"{found.name} ({found.value.kind})" for found in objects]


def resave(file: str, fault: str) -> str:
    lines = ["str(x, max.level = 1)" if _is_rds(file) else "ls()", _SAVE]
    return _with_lines(f"{file} {fault}. To save only the FLStock and the FLIndices,", file, lines)


def sam_fit(file: str) -> str:
    lines = [line.format(x="x" if _is_rds(file) else "fit") for line in _SAM_DATA]
    return _with_lines(f"{file} seems to hold a SAM fit, which is not read. To export its data,", file, lines)


def collapse(file: str, found: Found, fault: str) -> str:
    save = 'saveRDS(x, "summed.rds")' if _is_rds(file) else 'save.image("summed.RData")'
    lines = ["library(FLCore)", f"{found.code} <- simplify({found.code})", save]
    return _with_lines(f"{fault}. To add them up in a new file, which you then use instead,", file, lines)


def nothing_usable(file: str, objects: Sequence[Found]) -> str:
    if not objects:
        return f"{file} holds no objects. Save the FLStock and the FLIndices in it, or leave it out."
    held = ", ".join(described(objects[:_MOST_NAMED]))
    if len(objects) > _MOST_NAMED:
        held += f" and {len(objects) - _MOST_NAMED} more"
    known = (
        (found, recipe)
        for kind, recipe in _RECIPES.items()
        for found in objects
        if kind in found.value.classes or kind == found.value.kind
    )
    found, (purpose, lines) = next(known, (objects[0], _ANY_OBJECT))
    words = f"{file} holds {held}, and no FLStock, FLIndices or XSA settings. {purpose}"
    return _with_lines(words, file, [line.format(x=found.code) for line in lines])


def _with_lines(words: str, file: str, lines: list[str]) -> str:
    path = json.dumps(posixpath.basename(file), ensure_ascii=False)
    load = f"x <- readRDS({path})" if _is_rds(file) else f"load({path})"
    return "\n    ".join([f"{words} run this in R:", load, *lines])


def _is_rds(file: str) -> bool:
    return file.lower().endswith(".rds")


def _symbol(name: str) -> str:
    """Quoted where need be, so that a name in a file can never become code in the lines that a user pastes."""
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9._]*", name):
        return name
    return "`" + json.dumps(name, ensure_ascii=False)[1:-1].replace("`", "\\`") + "`"
