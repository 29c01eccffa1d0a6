"""Cells to numbers. Whether "1,234" is a thousand or about one is settled once for a whole file."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import TypeAlias

from retrolib.errors import InputError
from retrolib.io._document import Problems, quoted

Cell: TypeAlias = str | float

_MISSING_WORDS = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nd", "n.d.", "null", "none", "-", "--", ".", ".."}
_MISSING_CODES = {-1.0, -9.0, -99.0, -999.0, -9999.0}
_SIGNS = str.maketrans("−–—’", "---'")
_NUMBER = r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[GROUP ']\d{3})+)(?:[POINT]\d*)?|[POINT]\d+)(?:[ed][+-]?\d+)? ?%?"
_WITH_DECIMAL = {
    point: re.compile(_NUMBER.replace("GROUP", group).replace("POINT", point), re.ASCII)
    for point, group in (".,", ",.")
}


def tidy(cell: str) -> str:
    if not cell.isascii():
        # Superscripts are footnote marks, and must not become digits.
        cell = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in cell)
        cell = cell.translate(_SIGNS)
    cell = cell.strip().lower()
    # Spreadsheets mark a number kept as text in these two ways.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and tidy(cell) in _MISSING_WORDS


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_possible_marks(tidy(cell)))


def _possible_marks(text: str) -> str:
    return "".join(mark for mark, pattern in _WITH_DECIMAL.items() if pattern.fullmatch(text))


class Numbers:
    """Reads the cells of one file. `decimal` is the user's choice of mark, and `usual` the format's own."""

    def __init__(self, name: str, cells: Iterable[Cell], problems: Problems, decimal: str | None, usual: str) -> None:
        self.name, self.problems = name, problems
        self.notes: list[str] = []
        self.mark = self._decimal_mark([tidy(c) for c in cells if isinstance(c, str)], decimal, usual)

    def _decimal_mark(self, texts: list[str], decimal: str | None, usual: str) -> str:
        by_marks: dict[str, list[str]] = {"": [], ".": [], ",": [], ".,": []}
        for text in dict.fromkeys(texts):
            by_marks[_possible_marks(text)].append(text)
        if by_marks["."] or by_marks[","]:
            # The cells that disagree are then reported one by one.
            return "." if len(by_marks["."]) >= len(by_marks[","]) else ","
        unclear = [text for text in by_marks[".,"] if "." in text or "," in text]
        marks = {"." if "." in text else "," for text in unclear}
        if not unclear or marks == {usual}:
            return usual or "."
        if decimal:
            return decimal
        whole = [int(text) for text in by_marks[".,"] if text.isdigit() and len(text) < 18]
        # With three decimals in every other cell, several bare numbers below 1000 and none above are no accident.
        if len(marks) == 1 and len(unclear) >= 3 and sum(n > 1 for n in whole) >= 3 and max(whole) < 1000:
            self.notes.append(f"{self.name}: the mark in numbers such as {unclear[0]} was read as a thousands mark.")
            return "," if marks == {"."} else "."
        if len(marks) == 1 and max(whole, default=0) >= 1000:
            return marks.pop()
        raise InputError(
            f"{self.name}: the mark in numbers such as {unclear[0]} could be a decimal mark or a thousands mark. "
            'Save the file without thousands marks and with decimal points, or set data.decimal to "." or ",".'
        )

    def read(self, cell: Cell, place: str) -> float:
        """The number, or NaN if the cell is missing. Anything else is reported as a problem."""
        value = cell if isinstance(cell, float) else self._parse(cell, place)
        if math.isinf(value) or abs(value) > 1e100:
            self.problems.add(f"{self.name}, {place}: {quoted(cell)} is too large. Correct it.")
            return math.nan
        return math.nan if value in _MISSING_CODES else value

    def _parse(self, cell: str, place: str) -> float:
        text = tidy(cell)
        if _WITH_DECIMAL[self.mark].fullmatch(text):
            plain = re.sub("[ '%,]" if self.mark == "." else "[ '%.]", "", text)
            return float(plain.replace(",", ".").replace("d", "e")) / (100 if text.endswith("%") else 1)
        if _possible_marks(text):
            self.problems.add(
                f"{self.name}, {place}: {quoted(cell)} does not use {self.mark!r} as its decimal mark, "
                "as other numbers in the file do. Use one mark throughout."
            )
        elif text not in _MISSING_WORDS:
            self.problems.add(f"{self.name}, {place}: {quoted(cell)} is not a number. Correct it, or write NA.")
        return math.nan
