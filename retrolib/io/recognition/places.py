"""Where in a project its data are likely to lie. A place is a folder, on the disk or in a zip."""

from __future__ import annotations

import posixpath
import re

from retrolib.io.formats.labels import words

_DATA = {"data", "dat", "input", "inputs", "boot", "bootstrap", "initial", "lowestoft"}
_ASIDE = set(
    (
        "old older archive archived backup backups bak previous prev deprecated obsolete tmp temp trash copy output "
        "outputs out result results res report reports plots figures figs retro library software "
    ).split()
)


def _folders(place: str) -> list[set[str]]:
    return [set(words(folder)) for folder in place.split("/") if folder]


def is_aside(place: str, beside: str = "") -> bool:
    """Whether it holds results or earlier versions. The folders that it shares with `beside` say nothing."""
    shared = len(_folders(posixpath.commonpath([place.strip("/"), beside.strip("/")])))
    return any(folder & _ASIDE for folder in _folders(place)[shared:])


def rank(place: str) -> tuple[int, int, int]:
    """The lowest is the likeliest: the top, then folders named for data, then the others, each from the shallowest."""
    folders = _folders(place)
    aside = sum(bool(folder & _ASIDE) for folder in folders)
    return aside, sum(not folder & _DATA for folder in folders), len(folders)


def distance(place: str, other: str) -> int:
    """How many steps up and down lead from one to the other."""
    shared = len(_folders(posixpath.commonpath([place.strip("/"), other.strip("/")])))
    return len(_folders(place)) + len(_folders(other)) - 2 * shared


def latest(names: list[str]) -> str | None:
    """Of names that differ only in a year, the one with the last year."""
    year = r"(?<!\d)(?:19|20)\d\d(?!\d)"
    if len({re.sub(year, "", name) for name in names}) > 1:
        return None
    return max(names, key=lambda name: re.findall(year, name))
