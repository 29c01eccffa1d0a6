"""The model.cfg of SAM's ADMB version: values in a fixed order, with no names, and keys that count from 1."""

from __future__ import annotations

import re

from retrolib.errors import require

Rows = list[list[str]]
_REMEDY = "It is in the layout of SAM's ADMB version. Correct it, or write it again with saveConf() in today's SAM."


def is_old_layout(text: str) -> bool:
    start = text[:20_000]
    headings = (r"min\w*\.? ?age", r"max\w*\.? ?age", "coupling")
    has_headings = all(re.search(rf"^\s*#.*{words}", start, re.IGNORECASE | re.MULTILINE) for words in headings)
    return has_headings and not re.search(r"^\s*\$\w", start, re.MULTILINE)


class _Lines:
    def __init__(self, rows: Rows) -> None:
        self.rows = rows

    def take(self, what: str, count: int = 1, width: int = 1) -> Rows:
        taken, self.rows = self.rows[:count], self.rows[count:]
        is_whole = len(taken) == count and all(len(row) == width and all(map(str.isdecimal, row)) for row in taken)
        require(is_whole, f"model.cfg: {what} should come next, as {count} by {width} whole numbers. {_REMEDY}")
        return taken

    def keys(self, what: str, count: int, width: int) -> Rows:
        return [[str(int(word) - 1) for word in row] for row in self.take(what, count, width)]

    def rows_of(self, width: int) -> int:
        """How many of the next rows have this width."""
        return next((i for i, row in enumerate(self.rows) if len(row) != width), len(self.rows))


def old_entries(rows: Rows) -> dict[str, Rows]:
    """Under today's names. Whatever follows the ages of Fbar steered the program, and not the model."""
    lines = _Lines(rows)
    entries = {name: lines.take(name) for name in ("minAge", "maxAge", "maxAgePlusGroup")}
    ages = int(entries["maxAge"][0][0]) - int(entries["minAge"][0][0]) + 1
    wide = lines.rows_of(ages)
    # The earliest files have no flag for correlated F, so their five matrices and keyVarLogN run together.
    has_flag = wide + 1 < len(lines.rows) and len(lines.rows[wide + 1]) == ages
    fleets = max(wide if has_flag else (wide - 1) // 5, 1)
    entries["keyLogFsta"] = lines.keys("the coupling of F", fleets, ages)
    entries["corFlag"] = lines.take("the flag for correlated F") if has_flag else [["0"]]
    for name in ("keyLogFpar", "keyQpow", "keyVarF", "keyVarLogN", "keyVarObs"):
        entries[name] = lines.keys(name, 1 if name == "keyVarLogN" else fleets, ages)
    entries["stockRecruitmentModelCode"] = lines.take("the recruitment model")
    entries["noScaledYears"] = lines.take("the number of scaled years")
    if scaled := int(entries["noScaledYears"][0][0]):
        entries["keyScaledYears"] = lines.take("the scaled years", 1, scaled)
        entries["keyParScaledYA"] = lines.keys("the coupling of the scaling", scaled, ages)
    entries["fbarRange"] = lines.take("the ages of Fbar", 1, 2)
    for name in ("keyLogFpar", "keyVarObs"):
        # An index of SSB had parameters outside the matrices. Today they are keys in its first column.
        for row in entries[name][1:]:
            if set(row) == {"-1"}:
                row[0] = str(1 + max(int(word) for other in entries[name] for word in other))
    return entries
