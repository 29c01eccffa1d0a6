"""Tell an R file from others, and unpack it within the limits."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zlib

from retrolib.errors import InputError
from retrolib.io.files import MAX_BYTES
from retrolib.io.formats.r.export import resave

# save() writes the first line, and saveRDS() does not. X is R's usual form, A is text and B is native binary.
HEADER = re.compile(
    rb"(?P<workspace>RD[XAB][23]\r?\n)?"
    rb"(?P<form>X\n(?=\0\0\0[\2\3])|B\n(?=\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n(?=[23]\r?\n\d{6}\r?\n\d{6}\r?\n))"
)
_SUFFIXES = (".rdata", ".rda", ".rds")
_DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, MemoryError)


def _opened(content: bytes) -> io.BufferedIOBase:
    stream = io.BytesIO(content)
    if content.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=stream)
    if content.startswith(b"BZh"):
        return bz2.BZ2File(stream)
    return lzma.LZMAFile(stream) if content.startswith(b"\xfd7zXZ\0") else stream


def is_r_data(name: str, content: bytes) -> bool:
    """By its name, so that a damaged one is called damaged, or else by its first bytes."""
    if name.lower().endswith(_SUFFIXES):
        return True
    try:
        with _opened(content) as stream:
            return bool(HEADER.match(stream.read(40)))
    except _DAMAGED:
        return False


def unpack_r(name: str, content: bytes) -> bytes:
    """The file without its compression. One that has none comes back as it is."""
    if content.startswith(b"\x28\xb5\x2f\xfd"):
        raise InputError(resave(name, "is compressed with zstd, which is not read"))
    try:
        with _opened(content) as stream:
            unpacked = stream.read(MAX_BYTES + 1)
    except _DAMAGED:
        raise InputError(resave(name, "is damaged, and cannot be unpacked")) from None
    if len(unpacked) > MAX_BYTES:
        raise InputError(resave(name, f"is larger than the limit of {MAX_BYTES >> 20} MB, once unpacked"))
    return unpacked
