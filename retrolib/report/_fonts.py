"""Which of this machine's fonts draws each character of a picture. Matplotlib's own lacks many scripts."""

from __future__ import annotations

import logging
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

OWN_FONT = "DejaVu Sans"
# Tried first. After them, any installed font that has the character will do.
PREFERRED = ("Noto Sans CJK JP", "Yu Gothic", "Microsoft YaHei", "Malgun Gothic", "Hiragino Sans", "Arial Unicode MS")
STAND_IN = "\ufffd"
_UNUSABLE = (OSError, RuntimeError, ValueError, NotImplementedError)


@contextmanager
def any_weight() -> Iterator[None]:
    """Many fonts have no bold. Their plain letters will do, and Matplotlib need not say so."""

    def is_news(record: logging.LogRecord) -> bool:
        return "font weight" not in str(record.msg)

    logger = logging.getLogger(font_manager.__name__)
    logger.addFilter(is_news)
    try:
        yield
    finally:
        logger.removeFilter(is_news)


@cache
def _other_families() -> list[str]:
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once and for all, and so misses one that the user has just installed.
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(*_UNUSABLE):
            manager.addfont(path)
    # A "last resort" font has a box for every character.
    names = {name for name in manager.get_font_names() if "lastresort" not in name.replace(" ", "").lower()}
    return sorted(names, key=lambda name: (name not in PREFERRED, "Sans" not in name, name))


@cache
def _files(family: str) -> list[str]:
    """Those that draw its plain and its bold letters."""
    with any_weight():
        wanted = (font_manager.FontProperties(family=[family], weight=weight) for weight in ("normal", "bold"))
        return [font_manager.findfont(font, fallback_to_default=False) for font in wanted]


def _has(family: str, character: str) -> bool:
    try:
        return all(FT2Font(file).get_char_index(ord(character)) for file in _files(family))
    except _UNUSABLE:
        return False


@cache
def family_for(character: str) -> str | None:
    if character.isascii() or _has(OWN_FONT, character):
        return OWN_FONT
    return next((family for family in _other_families() if _has(family, character)), None)


def families_for(characters: Iterable[str]) -> list[str]:
    found = (family_for(character) for character in sorted(characters))
    return list(dict.fromkeys([OWN_FONT, *filter(None, found)]))


def is_lacking(character: str) -> bool:
    """A joiner or a mark of direction has no shape to lack."""
    return family_for(character) is None and unicodedata.category(character) != "Cf"


def drawable(text: str) -> str:
    return "".join(each if family_for(each) else STAND_IN if is_lacking(each) else "" for each in text)
