"""Tell an R file from others, and take off its compression."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zlib
from typing import BinaryIO

from retrolib.io.files import has_r_suffix

# save() writes the first line, and saveRDS() does not. X is R's usual form, A is text and B is native binary.
HEADER = re.compile(
    rb"(?P<workspace>RD[XAB][23]\r?\n)?"
    rb"(?P<form>X\n(?=\0\0\0[\2\3])|B\n(?=\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n(?=[23]\r?\n\d{6}\r?\n\d{6}\r?\n))"
)
HEADER_BYTES = 40
ZSTD = b"\x28\xb5\x2f\xfd"
DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, MemoryError)


def opened(stream: BinaryIO) -> BinaryIO | io.BufferedIOBase:
    start = stream.read(6)
    stream.seek(0)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=stream)
    if start.startswith(b"BZh"):
        return bz2.BZ2File(stream)
    return lzma.LZMAFile(stream) if start == b"\xfd7zXZ\0" else stream


def is_r_data(name: str, content: bytes) -> bool:
    """By its name, so that a damaged one is called damaged, or else by its first bytes."""
    if has_r_suffix(name):
        return True
    try:
        with opened(io.BytesIO(content)) as stream:
            return bool(HEADER.match(stream.read(HEADER_BYTES)))
    except DAMAGED:
        return False
