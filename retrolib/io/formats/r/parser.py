"""rdata's parser, kept within limits and taught to pass over the code in a workspace. It is slow to import."""

from __future__ import annotations

import io
import struct
import warnings
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from rdata.parser import RObject, RObjectInfo, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import Parser
from rdata.parser._xdr import ParserXDR

from retrolib.errors import InputError
from retrolib.io.formats.r.export import damaged
from retrolib.io.formats.r.packing import HEADER, why_unparsed
from retrolib.io.formats.r.values import RValue, Type

MOST_PARTS = 400_000  # whole numbers in the structure of a file. A stock needs about 3,000
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_CELLS_OF_CODE = (Type.PAIRS, Type.CALL, Type.PAIRS_WITH_ATTRIBUTES, Type.CALL_WITH_ATTRIBUTES, Type.REPEATED)
_NOT_IN_RDATA = (Type.RAW, Type.WEAK_REFERENCE, Type.PERSISTENT, Type.PACKAGE, Type.BASE_NAMESPACE, Type.UNBOUND)


class _TooManyParts(Exception):
    pass


def _node(kind: RObjectType, value: Any = None) -> RObject:
    return RObject(RObjectInfo(kind, object=False, attributes=False, tag=False, gp=0, reference=0), value, None)


class _Careful(Parser):
    """Pairlists come out as flat lists of (tag, value), and compact vectors as (kind, state)."""

    is_text = False
    size = 0
    _parts = 0
    _peeked: int | None = None

    def parse_int(self) -> int:
        peeked, self._peeked = self._peeked, None
        if peeked is not None:
            return peeked
        self._count(1)
        return self._next_int()

    def _next_int(self) -> int:
        return super().parse_int()

    def _count(self, parts: int) -> None:
        self._parts += parts
        if self._parts > MOST_PARTS:
            raise _TooManyParts

    def _length(self) -> int:
        length = self.parse_int()
        if not 0 <= length <= self.size:
            raise ValueError("a vector is longer than the file")
        return length

    def _parse_array(self, dtype: Any) -> Any:
        length = self._length()
        self._count(length if self.is_text else 0)
        values = self._parse_array_values(dtype, length)
        if len(values) != length:
            raise EOFError
        return values

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        flags = self.parse_int()
        if flags & 255 == Type.PAIRS:
            return self._pairs(flags, references)
        if flags & 255 in _NOT_IN_RDATA:
            return self._passed_over(flags, references)
        self._peeked = flags
        node = super().parse_R_object(references)
        return _compact(*node.value) if node.info.type is RObjectType.ALTREP else node

    def _pairs(self, flags: int, references: list[RObject]) -> RObject:
        """In a loop, as rdata's recursion cannot follow a workspace of a few hundred objects."""
        pairs: list[tuple[RObject | None, RObject]] = []
        while flags & 255 == Type.PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.parse_R_object(references)
            tag = self.parse_R_object(references) if flags & _HAS_TAG else None
            pairs.append((tag, self.parse_R_object(references)))
            flags = self.parse_int()
        self._peeked = flags
        self.parse_R_object(references)  # the end of the list
        return _node(RObjectType.LIST, pairs)

    def _passed_over(self, flags: int, references: list[RObject]) -> RObject:
        kind = flags & 255
        node = _node(RObjectType.RAW if kind == Type.RAW else RObjectType.ENV)
        if kind == Type.RAW and self.is_text:
            length = self._length()
            self._count(length)
            for _ in range(length):
                self.parse_string(2)  # each byte is two hexadecimal digits on a line
        elif kind == Type.RAW:
            self.parse_string(self._length())
        elif kind in (Type.PERSISTENT, Type.PACKAGE):
            self.parse_int()
            self._parse_vector_value(references)
        if kind in (Type.WEAK_REFERENCE, Type.PERSISTENT, Type.PACKAGE):
            references.append(node)
        if flags & _HAS_ATTRIBUTES:
            node.attributes = self.parse_R_object(references)
        return node

    def _parse_bytecode(self, reference_list: Any, bytecode_rep_list: Any = None) -> Any:
        """A compiled function is passed over, though the names in it count for later references."""
        self.parse_int()
        self._pass_bytecode(reference_list)

    def _pass_bytecode(self, references: list[RObject]) -> None:
        self.parse_R_object(references)
        for _ in range(self._length()):
            kind = self.parse_int()
            if kind == Type.BYTECODE:
                self._pass_bytecode(references)
            else:
                self._pass_code(kind, references)

    def _pass_code(self, kind: int, references: list[RObject]) -> None:
        while kind in _CELLS_OF_CODE:
            if kind == Type.REPEATED:
                self.parse_int()
                kind = self.parse_int()
            if kind in (Type.PAIRS_WITH_ATTRIBUTES, Type.CALL_WITH_ATTRIBUTES):
                self.parse_R_object(references)
            self.parse_R_object(references)  # the tag
            self._pass_code(self.parse_int(), references)
            kind = self.parse_int()
        if kind == Type.REPEAT:
            self.parse_int()
        else:
            self.parse_R_object(references)


def _compact(info: RObject, state: RObject, attributes: RObject) -> RObject:
    """R may save a vector as a recipe, or as a wrapper around another. Recipes are left for `RValue` to follow."""
    kind = info.value[0][1]
    held = state.value[0][1] if state.info.type is RObjectType.LIST else state
    is_wrapper = (kind.referenced_object or kind).value.value.startswith(b"wrap_")
    return replace(held if is_wrapper else _node(RObjectType.ALTREP, (kind, held)), attributes=attributes)


class _Usual(_Careful, ParserXDR):
    def _next_int(self) -> int:
        """rdata makes an array of each, which takes most of its time."""
        return int(struct.unpack(">i", self.file.read(4))[0])


class _Native(_Careful, ParserBinary):
    pass


class _Text(_Careful, ParserASCII):
    is_text = True


_FORMS: dict[bytes, type[_Usual | _Native | _Text]] = {b"X": _Usual, b"B": _Native, b"A": _Text}


def parse(name: str, unpacked: bytes) -> list[tuple[str, RValue]]:
    """The objects and their names. The one object of an .rds file has none, and is called after the file."""
    header = HEADER.match(unpacked)
    if not header:
        raise InputError(damaged(name, "is not a file that R's save() or saveRDS() wrote"))
    try:
        with warnings.catch_warnings(action="ignore"):
            form = _FORMS[header["form"][:1]]
            parser = form(memoryview(unpacked)[header.end() :], expand_altrep=False, altrep_constructor_dict={})
            parser.size = len(unpacked)
            top = RValue(parser.parse_all().object)
            parser.check_complete()
    except (_TooManyParts, RecursionError):
        fault = "holds more objects, or more deeply nested ones, than can be read"
        raise InputError(why_unparsed(name, io.BytesIO(unpacked), fault)) from None
    except (EOFError, struct.error):
        raise InputError(damaged(name, "is damaged, and ends too soon")) from None
    except Exception as error:  # rdata has no error of its own for a damaged file
        fault = "is damaged, or holds a kind of object that cannot be read"
        raise InputError(why_unparsed(name, io.BytesIO(unpacked), fault)) from error
    return top.pairs() if header["workspace"] else [(PurePosixPath(name).stem, top)]
