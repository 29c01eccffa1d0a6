"""The numbers and strings of an R file, in each of its three forms, unpacked a piece at a time within the limits."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from retrolib.io.formats.r.values import NA_INTEGER

MOST_UNPACKED = 500 * 2**20
MOST_PARTS = 2_000_000  # objects, and the cells of code. A compiled function has about 600
_PIECE = 2**20
_LONGEST_KEPT = 24 * 2**20  # bytes. Only a covariance matrix is longer, and none is needed
_LONGEST_LINE = 2**20
_ESCAPES = dict(zip(b"ntvbrfa", b"\n\t\v\b\r\f\a", strict=True))


class PastLimit(Exception):
    """Its words follow the file's name."""


@dataclass
class Budget:
    """What may still be read. Files that are opened together share one, so that many cost no more than one."""

    size: int = field(default_factory=lambda: MOST_UNPACKED)
    parts: int = field(default_factory=lambda: MOST_PARTS)

    def spend_parts(self, parts: int) -> None:
        if parts > self.parts:
            raise PastLimit(f"holds more objects than the limit of {MOST_PARTS:,}")
        self.parts -= parts

    def require_size(self, size: int) -> None:
        if size > self.size:
            raise PastLimit(f"is larger than the limit of {MOST_UNPACKED >> 20} MB, once unpacked")


class Binary:
    """R's usual form. `order` is the byte order, and `start` is what has already been read past the header."""

    def __init__(self, read: Callable[[int], bytes], start: bytes, budget: Budget, order: str = ">") -> None:
        self._read, self._held, self._at, self.budget = read, start, 0, budget
        self._order, self._unpack = order, struct.Struct(f"{order}i").unpack_from

    def _refill(self) -> None:
        more = self._read(_PIECE)
        if not more:
            raise EOFError
        self.budget.require_size(len(more))
        self.budget.size -= len(more)
        self._held, self._at = self._held[self._at :] + more, 0

    def is_at_end(self) -> bool:
        """Reading to the end is also what checks the compression's checksum."""
        return not (self._held[self._at :] + self._read(_PIECE)).strip()

    def integer(self) -> int:
        while self._at + 4 > len(self._held):
            self._refill()
        value: int = self._unpack(self._held, self._at)[0]
        self._at += 4
        return value

    def raw(self, size: int) -> bytes:
        if self._at + size <= len(self._held):
            self._at += size
            return self._held[self._at - size : self._at]
        self.budget.require_size(size - len(self._held))
        pieces, is_kept = [], size <= _LONGEST_KEPT
        while True:
            piece = self._held[self._at : self._at + size]
            self._at, size = self._at + len(piece), size - len(piece)
            if is_kept:
                pieces.append(piece)
            if not size:
                return b"".join(pieces)
            self._refill()

    def string(self, size: int) -> bytes:
        return self.raw(size)

    def numbers(self, length: int, width: int) -> bytes:
        """Integers of 4 bytes or reals of 8, the high byte first."""
        content = self.raw(length * width)
        return content if self._order == ">" else np.frombuffer(content, f"u{width}").byteswap().tobytes()


class Text(Binary):
    """What `ascii = TRUE` writes: a value on each line."""

    def _line(self) -> bytes:
        while (end := self._held.find(b"\n", self._at)) < 0:
            if len(self._held) - self._at > _LONGEST_LINE:
                raise ValueError("a line has no end")
            self._refill()
        line, self._at = self._held[self._at : end], end + 1
        return line.rstrip(b"\r")

    def integer(self) -> int:
        line = self._line()
        value = NA_INTEGER if line == b"NA" else int(line[:20])
        if not NA_INTEGER <= value < 2**31:
            raise ValueError("an integer is out of range")
        return value

    def _real(self) -> float:
        word = self._line().decode("ascii")
        return np.nan if word == "NA" else float.fromhex(word) if "x" in word else float(word)

    def raw(self, size: int) -> bytes:
        self.budget.spend_parts(size)
        for _ in range(size):
            self._line()
        return b""

    def string(self, size: int) -> bytes:
        line = self._line()
        self.budget.spend_parts(line.count(b"\\"))
        return re.sub(rb"\\([0-3][0-7]{2}|.)", _unescaped, line)

    def numbers(self, length: int, width: int) -> bytes:
        self.budget.spend_parts(length)
        read = self.integer if width == 4 else self._real
        return np.fromiter((read() for _ in range(length)), ">i4" if width == 4 else ">f8").tobytes()


def _unescaped(found: re.Match[bytes]) -> bytes:
    code = found[1]
    return bytes([int(code, 8) if len(code) == 3 else _ESCAPES.get(code[0], code[0])])
