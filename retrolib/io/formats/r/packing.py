"""Tell an R file from others, and unpack it within the limits."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zlib
from typing import BinaryIO

from retrolib.errors import InputError
from retrolib.io.files import MAX_BYTES
from retrolib.io.formats.r.export import Results, RFile, damaged, resave, unparsed_results

# save() writes the first line, and saveRDS() does not. X is R's usual form, A is text and B is native binary.
HEADER = re.compile(
    rb"(?P<workspace>RD[XAB][23]\r?\n)?"
    rb"(?P<form>X\n(?=\0\0\0[\2\3])|B\n(?=\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n(?=[23]\r?\n\d{6}\r?\n\d{6}\r?\n))"
)
_SUFFIXES = (".rdata", ".rda", ".rds")
_DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, MemoryError)
# Names in SAM's and WHAM's objects. R writes a class after all that it holds, so the whole file is searched.
_MARKS = (b"keyLogFsta", b"samset", b"ages.lab", b"peels", b"peel")
_CHUNK_BYTES, _MOST_CHUNKS, _OVERLAP = 2**20, 400, 20


def _opened(stream: BinaryIO) -> BinaryIO | io.BufferedIOBase:
    start = stream.read(6)
    stream.seek(0)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=stream)
    if start.startswith(b"BZh"):
        return bz2.BZ2File(stream)
    return lzma.LZMAFile(stream) if start == b"\xfd7zXZ\0" else stream


def is_r_data(name: str, content: bytes) -> bool:
    """By its name, so that a damaged one is called damaged, or else by its first bytes."""
    if name.lower().endswith(_SUFFIXES):
        return True
    try:
        with _opened(io.BytesIO(content)) as stream:
            return bool(HEADER.match(stream.read(40)))
    except _DAMAGED:
        return False


def unpack_r(name: str, content: bytes) -> bytes:
    """The file without its compression. One that has none comes back as it is."""
    if content.startswith(b"\x28\xb5\x2f\xfd"):
        raise InputError(resave(RFile(name, None), "is compressed with zstd, which is not read"))
    try:
        with _opened(io.BytesIO(content)) as stream:
            unpacked = stream.read(MAX_BYTES + 1)
    except _DAMAGED:
        raise InputError(damaged(name, "is damaged, and cannot be unpacked")) from None
    if len(unpacked) > MAX_BYTES:
        fault = f"is larger than the limit of {MAX_BYTES >> 20} MB, once unpacked"
        raise InputError(why_unparsed(name, io.BytesIO(content), fault))
    return unpacked


def file_of(name: str, unpacked: bytes) -> RFile:
    header = HEADER.match(unpacked)
    return RFile(name, bool(header["workspace"]) if header else None)


def why_unparsed(name: str, packed: BinaryIO, fault: str) -> str:
    """The message for a file that cannot be parsed. The true cause is often that it holds SAM's or WHAM's results."""
    marks = set[bytes]()
    try:
        with _opened(packed) as stream:
            chunk = stream.read(_CHUNK_BYTES)
            file = file_of(name, chunk)
            for _ in range(0 if file.is_workspace is None else _MOST_CHUNKS):
                marks.update(mark for mark in _MARKS if _holds_string(chunk, mark))
                if not (more := stream.read(_CHUNK_BYTES)):
                    break
                chunk = chunk[-_OVERLAP:] + more
    except _DAMAGED:
        return damaged(name, "is damaged, and cannot be unpacked")
    results = _results(marks)
    return unparsed_results(file, results) if results else resave(file, fault)


def _holds_string(chunk: bytes, string: bytes) -> bool:
    """As a whole string, after its length in any of R's three forms."""
    size = len(string)
    forms = (size.to_bytes(4, "big") + string, size.to_bytes(4, "little") + string, b"\n%d\n%s\n" % (size, string))
    return string in chunk and any(form in chunk for form in forms)


def _results(marks: set[bytes]) -> Results | None:
    if b"samset" in marks:
        return Results.SAM_PEELS
    if b"keyLogFsta" in marks:
        return Results.SAM_FIT
    if b"ages.lab" not in marks:
        return None
    if b"peels" in marks:
        return Results.WHAM_PEELS
    return Results.WHAM_PEELS_ALONE if b"peel" in marks else Results.WHAM_FIT
