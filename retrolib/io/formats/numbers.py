"""Cells to numbers. Whether "1,234" is a thousand or about one is settled once for a whole file."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from itertools import islice
from typing import TypeAlias

from retrolib.errors import InputError
from retrolib.io.formats.document import Problems, quoted
from retrolib.io.formats.line_faults import LineFaults
from retrolib.notes import Note

Cell: TypeAlias = str | float

_MISSING_WORDS = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nd", "n.d.", "null", "none", "-", "--", ".", ".."}
_SAMPLE = 100_000
# From the separator of the cells and the mark in the numbers to the decimal mark.
_USUAL_DECIMAL = {("\t", "."): ".", (" ", "."): ".", (";", ","): ",", (",", ","): "."}
MISSING_CODES = {-1.0, -9.0, -99.0, -999.0, -9999.0}
_SIGNS = str.maketrans("−–—’", "---'")
_NUMBER = r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[GROUP ']\d{3})+)(?:[POINT]\d*)?|[POINT]\d+)(?:[ed][+-]?\d+)? ?%?"
_WITH_DECIMAL = {
    point: re.compile(_NUMBER.replace("GROUP", group).replace("POINT", point), re.ASCII)
    for point, group in (".,", ",.")
}


class Merged(float):
    """A number in a cell that Excel has merged with the one that holds it. It may be meant for each, or as a sum."""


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
    if isinstance(cell, float):
        return True
    text = tidy(cell)
    return bool(_WITH_DECIMAL["."].fullmatch(text) or _WITH_DECIMAL[","].fullmatch(text))


def _possible_marks(text: str) -> str:
    return "".join(mark for mark, pattern in _WITH_DECIMAL.items() if pattern.fullmatch(text))


class Numbers:
    """Reads the cells of one file. `decimal` is the user's choice of mark, for a file that does not show its own.

    With `faults`, a fault that repeats is gathered there by line, and does not go straight to `problems`.
    """

    def __init__(
        self,
        name: str,
        problems: Problems,
        cells: Iterable[Cell] = (),
        *,
        decimal: str | None = None,
        delimiter: str = ",",
        faults: LineFaults | None = None,
    ) -> None:
        self.name, self.problems, self.faults = name, problems, faults
        self.warnings: list[Note] = []
        by_marks: dict[str, list[str]] = {"": [], ".": [], ",": [], ".,": []}
        for text in dict.fromkeys(tidy(cell) for cell in islice(cells, _SAMPLE) if isinstance(cell, str)):
            by_marks[_possible_marks(text)].append(text)
        if by_marks["."] or by_marks[","]:
            # The cells that disagree are then reported.
            self.mark = "." if len(by_marks["."]) >= len(by_marks[","]) else ","
        else:
            self.mark = self._likely_mark(by_marks[".,"], decimal, delimiter)

    def _likely_mark(self, texts: list[str], decimal: str | None, delimiter: str) -> str:
        """The decimal mark, when every number could be read both ways."""
        unclear = [text for text in texts if "." in text or "," in text]
        marks = "".join(sorted({"." if "." in text else "," for text in unclear}))
        if marks and decimal:
            return decimal
        if not marks or (marks, delimiter) == (".", ","):
            return "."
        bare = [text.lstrip("0") for text in texts if text.isdigit() and text.strip("0")]
        if not bare:
            # With the mark in every number, a wrong guess would change the units and nothing else.
            likely = _USUAL_DECIMAL.get((delimiter, marks))
        else:
            # Whatever wrote 567 with no decimals would not have written 1,230 with a needless last zero.
            groups = max(map(len, bare)) > 1 and any(text.endswith("0") for text in unclear)
            likely = {".": ",", ",": "."}.get(marks) if groups else None
        if likely is None:
            raise InputError(
                f"{self.name}: the mark in numbers such as {unclear[0]} could be a decimal mark or a thousands mark. "
                'Save the file with decimal points and no thousands marks, or set data.decimal to "." or ",".'
            )
        self.warnings.append(
            Note("table.mark", self.name, example=unclear[0], mark="decimal" if likely == marks else "thousands")
        )
        return likely

    def read(self, cell: Cell, place: str, line: int = 0) -> float:
        """The number, or NaN if the cell is missing. Anything else is reported as a problem."""
        value = cell if isinstance(cell, float) else self._parse(cell, place, line)
        if math.isinf(value) or abs(value) > 1e100:
            self.refuse("too large", line, f"{quoted(cell)} is too large. Correct it.", place)
            return math.nan
        # Nothing real is this small, and dividing by it would overflow.
        return math.nan if value in MISSING_CODES else 0.0 if abs(value) < 1e-100 else value

    def refuse(self, kind: str, line: int, words: str, place: str) -> None:
        if self.faults:
            self.faults.add(kind, line, words, place)
        else:
            self.problems.add(f"{self.name}, {place}: {words}")

    def _parse(self, cell: str, place: str, line: int) -> float:
        text = tidy(cell)
        if _WITH_DECIMAL[self.mark].fullmatch(text):
            plain = re.sub("[ '%,]" if self.mark == "." else "[ '%.]", "", text)
            return float(plain.replace(",", ".").replace("d", "e")) / (100 if text.endswith("%") else 1)
        if _possible_marks(text):
            words = (
                f"{quoted(cell)} does not use {self.mark!r} as its decimal mark, as other numbers in the file do. "
                "Use one mark throughout."
            )
            self.refuse("other mark", line, words, place)
        elif text not in _MISSING_WORDS:
            self.refuse("not a number", line, f"{quoted(cell)} is not a number. Correct it, or write NA.", place)
        return math.nan
