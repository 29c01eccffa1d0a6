"""The structure of R's saved objects, as "R Internals" describes it. Code is passed over, and nothing is run."""

from __future__ import annotations

import io
from pathlib import PurePosixPath

from retrolib.errors import InputError
from retrolib.io.formats.r.export import Found, RFile, damaged, resave, top_level
from retrolib.io.formats.r.packing import DAMAGED, HEADER, HEADER_BYTES, ZSTD, opened
from retrolib.io.formats.r.stream import Binary, Budget, PastLimit, Text
from retrolib.io.formats.r.values import NOTHING, RValue, Type

_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_WIDTHS: dict[int, int] = {Type.LOGICAL: 4, Type.INTEGER: 4, Type.NUMERIC: 8}
_CELLS = {Type.PAIRS, Type.CALL, Type.FUNCTION, Type.PROMISE, Type.DOTS}
_CELLS_OF_CODE = {Type.PAIRS, Type.CALL, Type.PAIRS_WITH_ATTRIBUTES, Type.CALL_WITH_ATTRIBUTES, Type.REPEATED}
# NULL, the marks of a missing value, and R's own environments have no content.
_BARE = {241, 242, 250, 251, 252, 253, 254}
# Members of an enumeration are slow to look up, and these are tested for every object.
_TEXT, _REFERENCE = int(Type.TEXT), int(Type.REFERENCE)


class _Parser:
    def __init__(self, stream: Binary) -> None:
        self.stream, self.integer, self.spend = stream, stream.integer, stream.budget.spend_parts
        self.references: list[RValue] = []

    def whole(self) -> RValue:
        version, _, _ = self.integer(), self.integer(), self.integer()
        if version == 3:
            self.stream.string(self.length())  # the writer's encoding
        top = self.item()
        if not self.stream.is_at_end():
            raise ValueError("there is more after the last object")
        return top

    def length(self) -> int:
        length = self.integer()
        if length < 0:  # only a vector of over 2 GB has its length in another form
            raise ValueError("a length is negative")
        return length

    def item(self, flags: int | None = None) -> RValue:
        flags = self.integer() if flags is None else flags
        kind = flags & 255
        self.spend(1)
        if kind in _BARE:
            return NOTHING
        if kind == _REFERENCE:
            place = flags >> 8 or self.integer()
            if not 0 < place <= len(self.references):
                raise ValueError("a reference leads nowhere")
            return self.references[place - 1]
        if kind in _CELLS:
            return self.cells(flags)
        if kind in _WIDTHS:
            found = RValue(kind, self.stream.numbers(self.length(), _WIDTHS[kind]))
        elif kind == _TEXT:
            found = RValue(kind, self.text())
        elif kind == Type.CHARACTER:
            found = RValue(kind, self.strings())
        elif kind in (Type.LIST, Type.EXPRESSION):
            found = RValue(kind, [self.item() for _ in range(self.length())])
        elif kind == Type.ENVIRONMENT:
            return self.environment()
        elif kind == Type.COMPACT:
            return self.compact()
        else:
            found = self.other(kind)
        if flags & _HAS_ATTRIBUTES:
            found.attributes = self.item()
        return found

    def text(self) -> bytes:
        size = self.integer()
        return self.stream.string(size) if size >= 0 else b""  # NA

    def strings(self) -> list[bytes]:
        found = []
        for _ in range(self.length()):
            self.spend(1)
            if self.integer() & (255 | _HAS_ATTRIBUTES) != _TEXT:
                raise ValueError("a character vector holds something else")
            found.append(self.text())
        return found

    def cells(self, flags: int) -> RValue:
        """In a loop, as a workspace may be a chain of thousands."""
        kind, pairs = flags & 255, []
        while flags & 255 in _CELLS:
            self.spend(1)
            if flags & _HAS_ATTRIBUTES:
                self.item()
            tag = self.item() if flags & _HAS_TAG else NOTHING
            pairs.append((tag, self.item()))
            flags = self.integer()
        end = self.item(flags)
        if kind == Type.PROMISE:  # an argument of a function: its value was saved if R had worked it out
            return pairs[0][1]
        if kind != Type.PAIRS:
            return RValue(kind)
        return RValue(kind, pairs if end is NOTHING else [*pairs, (NOTHING, end)])

    def referred(self, kind: int) -> RValue:
        self.references.append(found := RValue(kind))
        return found

    def environment(self) -> RValue:
        """Its variables are in one pairlist, or in a hash table of them."""
        self.integer()  # whether it is locked
        found = self.referred(Type.ENVIRONMENT)
        _, frame, table, found.attributes = self.item(), self.item(), self.item(), self.item()
        found.content = [pair for chain in (frame, *table.held(Type.LIST)) for pair in chain.held(Type.PAIRS)]
        return found

    def compact(self) -> RValue:
        """R may save a vector as a recipe, or as a wrapper around another. Recipes are left for `RValue` to follow."""
        info, state, attributes = self.item(), self.item(), self.item()
        recipe = info.held(Type.PAIRS)[0][1].text()
        held = state.held(Type.PAIRS)[0][1] if state.type == Type.PAIRS else state
        if recipe.startswith("wrap_"):
            held = held.held(Type.LIST)[0] if held is state else held
            return RValue(held.type, held.content, attributes)
        return RValue(Type.COMPACT, (recipe, held), attributes)

    def other(self, kind: int) -> RValue:
        match kind:
            case Type.SYMBOL:
                name = self.item().held(Type.TEXT) or b""
                self.referred(kind).content = name
                return self.references[-1]
            case Type.PERSISTENT | Type.PACKAGE | Type.NAMESPACE:
                self.integer()
                self.strings()
                return self.referred(kind)
            case Type.POINTER:
                found = self.referred(kind)
                self.item()
                self.item()
                return found
            case Type.WEAK_REFERENCE:
                return self.referred(kind)
            case Type.SPECIAL | Type.BUILTIN:
                self.stream.string(self.length())
                return RValue(Type.FUNCTION)
            case Type.COMPLEX:
                self.stream.numbers(2 * self.length(), 8)
            case Type.RAW:
                self.stream.raw(self.length())
            case Type.BYTECODE:
                self.integer()
                self.pass_bytecode()
            case Type.S4:
                pass
            case _:
                raise ValueError("an object is of no known type")
        return RValue(kind)

    def pass_bytecode(self) -> None:
        """It must be walked, as the names in it count for later references."""
        self.item()
        for _ in range(self.length()):
            kind = self.integer()
            if kind == Type.BYTECODE:
                self.pass_bytecode()
            else:
                self.pass_code(kind)

    def pass_code(self, kind: int) -> None:
        while kind in _CELLS_OF_CODE:
            if kind == Type.REPEATED:
                self.integer()
                kind = self.integer()
            if kind in (Type.PAIRS_WITH_ATTRIBUTES, Type.CALL_WITH_ATTRIBUTES):
                self.item()
            self.item()  # the tag
            self.pass_code(self.integer())
            kind = self.integer()
        if kind == Type.REPEAT:
            self.spend(1)
            self.integer()
        else:
            self.item()


def parse(name: str, content: bytes, budget: Budget | None = None) -> tuple[RFile, list[Found]]:
    """The objects in a file. The one object of an .rds file has no name, and is called after the file."""
    file, budget = RFile(name, None), budget or Budget()
    if content.startswith(ZSTD):
        raise InputError(resave(file, "is compressed with zstd, which is not read", "with the default compression"))
    try:
        with opened(io.BytesIO(content)) as packed:
            header = HEADER.match(start := packed.read(HEADER_BYTES))
            if not header:
                raise InputError(damaged(name, "is not a file that R's save() or saveRDS() wrote"))
            file, rest = RFile(name, bool(header["workspace"])), start[header.end() :]
            form = Text if header["form"].startswith(b"A") else Binary
            top = _Parser(form(packed.read, rest, budget, "<" if rest[1:4] == bytes(3) else ">")).whole()
    except InputError:
        raise
    except PastLimit as error:
        raise InputError(resave(file, str(error))) from None
    except RecursionError:
        raise InputError(resave(file, "holds more deeply nested objects than can be read")) from None
    except EOFError:
        raise InputError(damaged(name, "is damaged, and ends too soon")) from None
    except DAMAGED:
        raise InputError(damaged(name, "is damaged, and cannot be unpacked")) from None
    except (ValueError, IndexError, OverflowError):
        raise InputError(damaged(name, "is damaged, or holds a kind of object that cannot be read")) from None
    named = top.pairs() if file.is_workspace else [(PurePosixPath(name).stem, top)]
    return file, [top_level(file, label, value) for label, value in named]
