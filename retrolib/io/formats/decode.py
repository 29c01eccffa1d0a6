"""Bytes to lines of text, in whatever encoding they were saved."""

from __future__ import annotations

import codecs
import re

from retrolib.errors import InputError, require
from retrolib.wording.text import spans

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "cp949"]
_CONTROL_CODES = re.compile("[\x01-\x08\x0e-\x1f]")
_MOST_LINES = 200


def decode(name: str, content: bytes) -> str:
    """The text, with every line ending in a plain newline."""
    require(
        not content.startswith(b"\xd0\xcf\x11\xe0"),
        f"{name} is in the old Excel format, or has a password. Save it as .xlsx or CSV, with no password.",
    )
    try:
        text = content.decode(_encoding(content), "surrogateescape")
    except UnicodeError:
        raise InputError(f"{name} is damaged, or in an unknown encoding. Save it again as UTF-8.") from None
    text = re.sub("[\udc80-\udcff]", lambda stray: chr(ord(stray[0]) - 0xDC00), text).rstrip("\x00\x1a")
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text:
        raise InputError(_nul_problem(name, text))
    return text


def _nul_problem(name: str, text: str) -> str:
    """A NUL is never just dropped, as it may stand where a digit was."""
    rest = text.replace("\x00", "")[:10_000]
    if len(_CONTROL_CODES.findall(rest)) > len(rest) / 100:
        return f"{name} is not a text file. Save it as CSV or as an .xlsx workbook."
    lines = [number for number, line in enumerate(text.split("\n"), 1) if "\x00" in line]
    where = spans(lines[:_MOST_LINES]) + (" and later" if len(lines) > _MOST_LINES else "")
    return (
        f"{name}, line {where}: there is a NUL byte (character 0), which most editors do not show. It may stand where "
        "a value was lost. Type the line again, or export the file again from its source as UTF-8."
    )


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    # UTF-16 has a zero in every other byte. A run of zeros in a damaged file has them in both.
    if max(even, odd) > len(head) / 4 and min(even, odd) < max(even, odd) / 2:
        return "utf-16-be" if even > odd else "utf-16-le"
    # A line typed in another editor leaves a stray byte or two in a file that is otherwise UTF-8.
    valid = content.decode("utf-8", "ignore")
    if len(content) - len(valid.encode()) <= (len(valid) - len(valid.encode("ascii", "ignore"))) / 3:
        return "utf-8"
    # Detectors guess badly from a few accents among numbers, so ask one only about whole words of another script.
    if re.search(rb"[\x80-\xff]{3}", content):
        from charset_normalizer import from_bytes

        words = b"\n".join(re.findall(rb"[\x80-\xff][\x20-\xff]{0,80}", content[:100_000]))
        best = from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
        if best is not None and _decodes(content, best.encoding):
            return best.encoding
    return "cp1252" if _decodes(content, "cp1252") else "latin-1"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
