"""Where in a project its data are likely to lie. A place is a folder, on the disk or in a zip."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

from retrolib.io.formats.labels import words

_DATA = {"data", "dat", "input", "inputs", "boot", "bootstrap", "initial", "lowestoft"}
_ASIDE_WORDS = (
    "old older archive archived backup backups bak previous prev deprecated obsolete tmp temp trash copy output "
    "outputs out result results res report reports plots figures figs retro library software"
)
_ASIDE = frozenset(_ASIDE_WORDS.split())


@lru_cache(maxsize=4096)  # every folder is compared with every other
def _steps(place: str) -> tuple[str, ...]:
    return tuple(folder for folder in place.split("/") if folder)


@lru_cache(maxsize=4096)
def _folders(place: str) -> tuple[frozenset[str], ...]:
    return tuple(frozenset(words(folder)) for folder in _steps(place))


def _shared(one: Sequence[str], other: Sequence[str]) -> int:
    """How many folders two paths begin with alike."""
    shared = 0
    while shared < len(one) and shared < len(other) and one[shared] == other[shared]:
        shared += 1
    return shared


def is_aside(place: str, beside: str = "") -> bool:
    """Whether it holds results or earlier versions. The folders that it shares with `beside` say nothing."""
    return any(folder & _ASIDE for folder in _folders(place)[_shared(_steps(place), _steps(beside)) :])


def rank(place: str) -> tuple[int, int, int]:
    """The lowest is the likeliest: the top, then folders named for data, then the others, each from the shallowest."""
    folders = _folders(place)
    aside = sum(bool(folder & _ASIDE) for folder in folders)
    return aside, sum(not folder & _DATA for folder in folders), len(folders)


def distance(place: str, other: str) -> int:
    """How many steps up and down lead from one to the other."""
    one, two = _steps(place), _steps(other)
    return len(one) + len(two) - 2 * _shared(one, two)


def project_of(place: str) -> tuple[str, ...]:
    """Its path, less the folders that are named for data: cod/2024/boot/data is of the project cod/2024."""
    return tuple(step for step, folder in zip(_steps(place), _folders(place), strict=True) if not folder & _DATA)


def likeliest(places: Sequence[str]) -> list[str]:
    """The best of each project. Depth ranks the folders of one project, and says nothing between two."""
    best: dict[tuple[str, ...], list[str]] = {}
    for place in sorted(places, key=lambda place: (rank(place), place)):
        project = project_of(place)
        if not any(project[:depth] in best for depth in range(len(project))):
            peers = best.setdefault(project, [])
            if not peers or rank(peers[0]) == rank(place):
                peers.append(place)
    return [place for peers in best.values() for place in peers]


def latest_place(places: list[str]) -> str | None:
    """Also where the years' folders are laid out differently inside, as 2023/ and 2024/final/input/ are."""
    paths = [_steps(place) for place in places]
    fork = min((_shared(paths[0], path) for path in paths), default=0)
    branches = ["/".join(path[: fork + 1]) for path in paths]
    last = latest(branches)
    within = [place for place, branch in zip(places, branches, strict=True) if branch == last]
    return latest(places) or (latest(within) if within else None)


def latest(names: list[str]) -> str | None:
    """Of names that differ only in a year, the one with the last year."""
    year = r"(?<!\d)(?:19|20)\d\d(?!\d)"
    if len({re.sub(year, "", name) for name in names}) > 1:
        return None
    return max(names, key=lambda name: re.findall(year, name))
