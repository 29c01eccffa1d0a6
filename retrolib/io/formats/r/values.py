"""One parsed R object. Asking for what the object does not hold gives nothing, and never an error."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import Any

import numpy as np

from retrolib.stock import MAX_AGES, MAX_YEARS
from retrolib.types import Floats

NA_INTEGER = -(2**31)
# R saves 1:n as three numbers. One that is longer than any table is never built.
_LONGEST_SEQUENCE = (MAX_YEARS + 1) * MAX_AGES
_MOST_LABELS = _LONGEST_TEXT = 1000
_MOST_AXES = 8


class Type(IntEnum):
    """The codes in R's files."""

    SYMBOL = 1
    PAIRS = 2
    FUNCTION = 3
    ENVIRONMENT = 4
    PROMISE = 5
    CALL = 6
    SPECIAL = 7
    BUILTIN = 8
    TEXT = 9
    LOGICAL = 10
    INTEGER = 13
    NUMERIC = 14
    COMPLEX = 15
    CHARACTER = 16
    DOTS = 17
    LIST = 19
    EXPRESSION = 20
    BYTECODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    COMPACT = 238
    PAIRS_WITH_ATTRIBUTES = 239
    CALL_WITH_ATTRIBUTES = 240
    REPEAT = 243
    REPEATED = 244
    PERSISTENT = 247
    PACKAGE = 248
    NAMESPACE = 249
    NULL = 254
    REFERENCE = 255


_NUMBERS = (Type.LOGICAL, Type.INTEGER, Type.NUMERIC)
_NAMED_TYPES = (*_NUMBERS, Type.FUNCTION, Type.ENVIRONMENT, Type.CALL, Type.CHARACTER, Type.LIST, Type.RAW, Type.NULL)


class RValue:
    """Numbers and text stay as bytes until they are asked for, as most never are."""

    __slots__ = ("attributes", "content", "type")

    def __init__(self, kind: int = Type.NULL, content: Any = None, attributes: RValue | None = None) -> None:
        self.type, self.content, self.attributes = kind, content, attributes

    def held(self, kind: Type) -> Any:
        return self.content if self.type == kind and self.content else []

    def pairs(self) -> list[tuple[str, RValue]]:
        """The names and values of a pairlist, which is how R keeps attributes and a workspace, or of an environment."""
        return [(tag.text(), value) for tag, value in self.held(Type.PAIRS) or self.held(Type.ENVIRONMENT)]

    @property
    def slots(self) -> dict[str, RValue]:
        """The attributes. The slots of an S4 object are among them."""
        return dict(self.attributes.pairs()) if self.attributes else {}

    def slot(self, name: str) -> RValue:
        return self.slots.get(name, NOTHING)

    @property
    def classes(self) -> list[str]:
        return self.slot("class").strings()

    @property
    def kind(self) -> str:
        """Its class, or failing that what R's class() would say."""
        if self.classes:
            return self.classes[0]
        if "dim" in self.slots:
            return "matrix" if len(self.slot("dim").numbers()) == 2 else "array"
        return Type(self.type).name.lower() if self.type in _NAMED_TYPES else "other"

    @property
    def length(self) -> int:
        """How many members a list has."""
        return len(self.held(Type.LIST))

    @property
    def names(self) -> list[str]:
        return self.slot("names").strings()

    def members(self) -> list[tuple[str, RValue]]:
        """The names and values of a list. A member with no name has an empty one."""
        values = self.held(Type.LIST)
        names = self.names if values else []
        return [(names[i] if i < len(names) else "", value) for i, value in enumerate(values)]

    def part(self, *path: str) -> RValue:
        """As x$a$b, through lists and environments."""
        found = self
        for name in path:
            found = next((value for key, value in found.members() or found.pairs() if key == name), NOTHING)
        return found

    def numbers(self) -> Floats:
        """NA is NaN."""
        if self.type == Type.COMPACT:
            return self._sequence()
        if self.type not in _NUMBERS:
            return np.empty(0)
        if self.type == Type.NUMERIC:
            values = np.frombuffer(self.content, ">f8")
            # R's NA is a signalling NaN, on which NumPy would warn.
            return np.where(np.isnan(values), np.nan, values)
        whole = np.frombuffer(self.content, ">i4")
        return np.where(whole == NA_INTEGER, np.nan, whole)

    def number(self) -> float:
        """NaN unless it is one number."""
        numbers = self.numbers()
        return float(numbers[0]) if len(numbers) == 1 else math.nan

    def array(self) -> Floats:
        """The numbers in their dimensions. It is empty if they do not fill those."""
        numbers, sizes = self.numbers(), self.slot("dim").numbers()
        if not len(sizes):
            return numbers
        if len(sizes) > _MOST_AXES or not ((sizes >= 1) & (sizes <= len(numbers))).all():
            return np.empty(0)
        shape = [int(size) for size in sizes]
        return numbers.reshape(shape, order="F") if math.prod(shape) == len(numbers) else np.empty(0)

    def labels(self, axis: int) -> list[str]:
        axes = self.slot("dimnames").held(Type.LIST)
        return axes[axis].strings() if axis < len(axes) else []

    def named_numbers(self) -> dict[str, float]:
        """Those that are not NA."""
        named = zip(self.names, self.numbers().tolist(), strict=False)
        return {name: number for name, number in named if np.isfinite(number)}

    def strings(self) -> list[str]:
        """NA is empty."""
        if self.type == Type.COMPACT:  # as.character() of numbers, which R puts off until it is needed
            return [f"{number:.15g}" for number in self._state("deferred_string").numbers()[:_MOST_LABELS]]
        return [_decoded(content) for content in self.held(Type.CHARACTER)]

    def words(self) -> list[str]:
        """As `strings`, for a factor too."""
        levels = dict(enumerate(self.slot("levels").strings(), 1))
        return [levels.get(code, "") for code in self.numbers().tolist()] if levels else self.strings()

    def string(self) -> str:
        """The first, on one line."""
        return " ".join("".join(self.strings()[:1]).split())

    def text(self) -> str:
        """A symbol's name."""
        return _decoded(self.held(Type.SYMBOL) or b"")

    def _state(self, *wanted: str) -> RValue:
        """What a compact vector is made from, if it is of one of these kinds."""
        recipe, state = self.content
        return state if recipe in wanted else NOTHING

    def _sequence(self) -> Floats:
        recipe = self._state("compact_intseq", "compact_realseq")
        state = recipe.numbers() if recipe.type == Type.NUMERIC else np.empty(0)
        if len(state) != 3 or not 0 <= state[0] <= _LONGEST_SEQUENCE or not (np.abs(state) < 2**53).all():
            return np.empty(0)
        return np.asarray(state[1] + state[2] * np.arange(int(state[0])), np.float64)


NOTHING = RValue()


def _decoded(content: bytes) -> str:
    try:
        return content[:_LONGEST_TEXT].decode()
    except UnicodeDecodeError:
        return content[:_LONGEST_TEXT].decode("cp1252", "replace")
