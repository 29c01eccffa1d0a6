"""A view of one parsed R object. Asking for what the object does not hold gives nothing, and never an error."""

from __future__ import annotations

from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from retrolib.stock import MAX_AGES, MAX_YEARS
from retrolib.types import Floats

if TYPE_CHECKING:
    from rdata.parser import RObject

# R saves 1:n as three numbers. One that is longer than any table is never built.
_LONGEST_SEQUENCE = (MAX_YEARS + 1) * MAX_AGES
_MOST_LABELS = _LONGEST_TEXT = 1000


class Type(IntEnum):
    """R's own codes, from its serialize.c."""

    SYMBOL = 1
    PAIRS = 2
    FUNCTION = 3
    ENVIRONMENT = 4
    CALL = 6
    TEXT = 9
    LOGICAL = 10
    INTEGER = 13
    NUMERIC = 14
    CHARACTER = 16
    LIST = 19
    BYTECODE = 21
    WEAK_REFERENCE = 23
    RAW = 24
    COMPACT = 238
    PAIRS_WITH_ATTRIBUTES = 239
    CALL_WITH_ATTRIBUTES = 240
    REPEAT = 243
    REPEATED = 244
    PERSISTENT = 247
    PACKAGE = 248
    BASE_NAMESPACE = 250
    UNBOUND = 252
    NULL = 254


_NUMBERS = (Type.LOGICAL, Type.INTEGER, Type.NUMERIC)
_NAMED_TYPES = (*_NUMBERS, Type.FUNCTION, Type.ENVIRONMENT, Type.CALL, Type.CHARACTER, Type.LIST, Type.RAW, Type.NULL)


class RValue:
    def __init__(self, node: RObject | None = None) -> None:
        self._attributes = node.attributes if node else None
        node = node and (node.referenced_object or node)
        self._type = node.info.type.value if node else Type.NULL
        self._value: Any = node.value if node else None

    def pairs(self) -> list[tuple[str, RValue]]:
        """The names and values of a pairlist, which is how R keeps attributes and a workspace."""
        return [(RValue(tag)._text(), RValue(node)) for tag, node in self._held(Type.PAIRS)]

    @cached_property
    def slots(self) -> dict[str, RValue]:
        """The attributes. The slots of an S4 object are among them."""
        return dict(RValue(self._attributes).pairs()) if self._attributes else {}

    def slot(self, name: str) -> RValue:
        return self.slots.get(name) or RValue()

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
        return Type(self._type).name.lower() if self._type in _NAMED_TYPES else "other"

    @property
    def length(self) -> int:
        """How many members a list has."""
        return len(self._held(Type.LIST))

    def members(self) -> list[tuple[str, RValue]]:
        """The names and values of a list. A member with no name has an empty one."""
        nodes = self._held(Type.LIST)
        names = self.slot("names").strings() if nodes else []
        return [(names[i] if i < len(names) else "", RValue(node)) for i, node in enumerate(nodes)]

    def numbers(self) -> Floats:
        """NA is NaN."""
        if self._type == Type.COMPACT:
            return self._sequence()
        if self._type not in _NUMBERS:
            return np.empty(0)
        values = np.ma.filled(self._value.astype(np.float64), np.nan)
        # R's NA is a signalling NaN, on which NumPy would warn.
        return np.where(np.isnan(values), np.nan, values)

    def named_numbers(self) -> dict[str, float]:
        """Those that are not NA."""
        named = zip(self.slot("names").strings(), self.numbers().tolist(), strict=False)
        return {name: number for name, number in named if np.isfinite(number)}

    def strings(self) -> list[str]:
        """NA is empty."""
        if self._type == Type.COMPACT:  # as.character() of numbers, which R puts off until it is needed
            return [f"{number:.15g}" for number in self._state("deferred_string").numbers()[:_MOST_LABELS]]
        return [RValue(node)._text() for node in self._held(Type.CHARACTER)]

    def string(self) -> str:
        """The first, on one line."""
        return " ".join("".join(self.strings()[:1]).split())

    def _held(self, kind: Type) -> list[Any]:
        return self._value if self._type == kind else []

    def _text(self) -> str:
        inner = RValue(self._value) if self._type == Type.SYMBOL else self
        content: bytes = (inner._value or b"")[:_LONGEST_TEXT] if inner._type == Type.TEXT else b""
        try:
            return content.decode()
        except UnicodeDecodeError:
            return content.decode("cp1252", "replace")

    def _state(self, *wanted: str) -> RValue:
        """What a compact vector is made from, if it is of one of these kinds."""
        kind, state = self._value
        if RValue(kind)._text() not in wanted:
            return RValue()
        return RValue(state)

    def _sequence(self) -> Floats:
        recipe = self._state("compact_intseq", "compact_realseq")
        state = recipe.numbers() if recipe._type == Type.NUMERIC else np.empty(0)
        if len(state) != 3 or not 0 <= state[0] <= _LONGEST_SEQUENCE or not (np.abs(state) < 2**53).all():
            return np.empty(0)
        return np.asarray(state[1] + state[2] * np.arange(int(state[0])), np.float64)
