"""R's `dput` text, as in an .rdat file. It is parsed as data: the only calls understood are those that hold values."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.formats.document import quoted
from retrolib.types import Floats

MOST_DEPTH = 30
MOST_VALUES = 2_000_000
MOST_PARTS = 200_000  # those that are read one by one, unlike the numbers of a plain vector

_GAP = r"\s*+(?>(?:\#[^\n]*+\s*+){0,1000})"
_START = re.compile(rf"{_GAP}(?:[\w.]++\s*+<-\s*+)?(?=(?:structure|list)\s*\()")
_TOKEN = re.compile(
    _GAP
    + r"""(?:
    (?P<missing>[+-]?(?:1\.\#[A-Z]+\w*+(?:[+-]\d+)?|(?i:nan\(ind\)|nan|inf(?:inity)?)(?![\w.]))|\*++)
    |(?P<number>[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eEdD][+-]?\d++)?)L?
    |(?P<text>"(?:[^"\\]++|\\.){0,1000}"|'(?:[^'\\]++|\\.){0,1000}'|`[^`]*+`)
    |(?P<word>[A-Za-z.][\w.]*+)
    |(?P<mark>\S)
    |(?P<end>\Z))""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_PLAIN_NUMBERS = re.compile(r"[-+0-9.eE,\sNA]*+\)", re.ASCII)
_CONSTANTS = {"TRUE": "TRUE", "T": "TRUE", "FALSE": "FALSE", "F": "FALSE"}
_EMPTY_VECTORS = ("numeric", "integer", "character", "logical", "double")
_ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames", ".Label": "levels"}


@dataclass
class RObject:
    """A vector or a list. NA is NaN, and a logical value is the text TRUE or FALSE."""

    items: list[float | str | RObject] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    attributes: dict[str, RObject] = field(default_factory=dict)

    def part(self, name: str) -> RObject:
        """The named element, which is empty if there is none."""
        item = dict(zip(self.names, self.items, strict=False)).get(name, RObject())
        return item if isinstance(item, RObject) else RObject([item])

    def attribute(self, name: str) -> RObject:
        return self.attributes.get(name, RObject())

    def numbers(self) -> Floats:
        return np.array([item if isinstance(item, float) else math.nan for item in self.items], dtype=np.float64)

    def texts(self) -> list[str]:
        return [
            f"{item:.15g}" if isinstance(item, float) else item if isinstance(item, str) else "" for item in self.items
        ]

    def whole_number(self) -> int | None:
        numbers = self.numbers()
        return int(numbers[0]) if len(numbers) == 1 and abs(numbers[0]) < 1e9 and numbers[0] % 1 == 0 else None

    def matrix(self) -> Floats | None:
        """The rows and columns, or None if the values do not fill the dimensions given."""
        shape = [RObject([size]).whole_number() or 0 for size in self.attribute("dim").items]
        if len(shape) != 2 or min(shape) < 1 or shape[0] * shape[1] != len(self.items):
            return None
        return self.numbers().reshape(shape, order="F")

    def labels(self, axis: int) -> list[str]:
        both = self.attribute("dimnames").items
        labels = both[axis] if axis < len(both) else None
        return labels.texts() if isinstance(labels, RObject) else []


def is_dput(text: str) -> bool:
    return _START.match(text[:5000]) is not None


def read_dput(name: str, text: str) -> RObject:
    start = _START.match(text)
    if start is None:
        raise InputError(f"{name} is not the text that R's dput writes. Write it again with dput.")
    return _Parser(name, text, start.end()).whole()


class _Parser:
    def __init__(self, name: str, text: str, position: int) -> None:
        self.name, self.text, self.position = name, text, position
        self.values = self.parts = 0

    def whole(self) -> RObject:
        found = self._value(0)
        if self._peek()[0] != "end":
            raise self._unexpected(self._take()[1])
        return found

    def _peek(self) -> tuple[str, str, int]:
        match = _TOKEN.match(self.text, self.position)
        assert match and match.lastgroup  # the pattern takes any character, and the end
        return match.lastgroup, match[match.lastgroup], match.end()

    def _take(self) -> tuple[str, str]:
        kind, token, self.position = self._peek()
        return kind, token

    def _skip(self, mark: str) -> bool:
        kind, token, end = self._peek()
        if found := (kind, token) == ("mark", mark):
            self.position = end
        return found

    def _unexpected(self, token: str) -> InputError:
        if not token:
            return InputError(f"{self.name} ends before its last bracket is closed. Write or copy it again.")
        line = self.text.count("\n", 0, self.position) + 1
        return InputError(
            f"{self.name}, line {line}: {quoted(token)} is not plain data, and R code is never run. "
            "Write the file again from the model, or write the table with write.csv."
        )

    def _count(self, values: int) -> None:
        self.values += values
        self.parts += 1
        require(
            self.values <= MOST_VALUES and self.parts <= MOST_PARTS,
            f"{self.name} holds too many values. Write only the table of peels, with write.csv.",
        )

    def _value(self, depth: int) -> RObject:
        require(depth <= MOST_DEPTH, f"{self.name} nests over {MOST_DEPTH} deep. Write only the table of peels.")
        self._count(1)
        kind, token = self._take()
        if kind == "number":
            number = float(token.lower().replace("d", "e"))
            return self._range(number) if self._skip(":") else RObject([number])
        if kind == "text":
            return RObject([_unquoted(token)])
        if kind == "word" and self._skip("("):
            return self._call(token, depth)
        if kind == "missing" or token == "NA" or token.startswith("NA_"):
            return RObject([math.nan])
        if token in _CONSTANTS:
            return RObject([_CONSTANTS[token]])
        if token == "NULL":
            return RObject()
        raise self._unexpected(token)

    def _range(self, first: float) -> RObject:
        kind, token = self._take()
        if kind != "number" or not token.lstrip("+-").isdigit() or len(token) > 10 or abs(first) > 1e10:
            raise self._unexpected(token)
        step = 1 if int(token) >= first else -1
        numbers = range(int(first), int(token) + step, step)
        self._count(len(numbers))
        return RObject([float(number) for number in numbers])

    def _call(self, function: str, depth: int) -> RObject:
        if function not in ("c", "list", "structure", *_EMPTY_VECTORS):
            raise self._unexpected(f"{function}(")
        if function == "c" and (numbers := self._plain_numbers()):
            return numbers
        names, arguments = self._arguments(depth)
        if function == "list":
            return RObject(list(arguments), names if any(names) else [])
        if function == "c":
            items = [item for argument in arguments for item in argument.items]
            return RObject(items, names if any(names) and len(names) == len(items) else [])
        if function in _EMPTY_VECTORS or not arguments:
            return RObject()
        found = arguments[0]
        for name, value in zip(names[1:], arguments[1:], strict=True):
            found.attributes[_ATTRIBUTES.get(name, name)] = value
        # The names written beside the values come first, as NOAA's VPA misspells some in its list of them.
        found.names = found.names or found.attribute("names").texts()
        return found

    def _plain_numbers(self) -> RObject | None:
        """Nearly all of a file is long vectors of numbers, which are read in one step."""
        match = _PLAIN_NUMBERS.match(self.text, self.position)
        if not match:
            return None
        self._count(match[0].count(",") + 1)
        try:
            numbers = RObject([float(cell) for cell in match[0][:-1].replace("NA", "nan").split(",")])
        except ValueError:
            return None
        self.position = match.end()
        return numbers

    def _arguments(self, depth: int) -> tuple[list[str], list[RObject]]:
        names, arguments = [], []
        while not self._skip(")"):
            start = self.position
            kind, token = self._take()
            if kind in ("word", "text") and self._skip("="):
                names.append(_unquoted(token) if kind == "text" else token)
            else:
                names.append("")
                self.position = start
            arguments.append(self._value(depth + 1))
            if not self._skip(",") and self._peek()[1] != ")":
                raise self._unexpected(self._take()[1])
        return names, arguments


def _unquoted(token: str) -> str:
    return re.sub(r"""\\(["'\\])""", r"\1", token[1:-1])
