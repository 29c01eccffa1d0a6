"""No survey is counted twice, even when one copy was revised."""

from __future__ import annotations

import posixpath
from collections.abc import Sequence

import numpy as np

from retrolib.errors import InputError
from retrolib.io.formats.document import Index
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.likeness import (
    REVISED,
    REWORKED,
    are_versions,
    difference,
    is_marked_as_version,
    is_plainer,
    last_year,
)
from retrolib.io.recognition.names import telling_nothing, timing_of_name
from retrolib.notes import Note
from retrolib.stock import MAX_SURVEYS

OTHER_SEASON = 0.15  # of a year


def _season(fleet: Index) -> float | None:
    return timing_of_name(fleet.name) if fleet.timing is None else sum(fleet.timing) / 2


def is_repeat(one: Index, other: Index, within: float = REVISED) -> bool:
    """Surveys at different times of the year are never the same, however alike: simulated ones may have no noise."""
    first, second = _season(one), _season(other)
    if first is not None and second is not None and abs(first - second) > OTHER_SEASON:
        return False
    return difference(one.table, other.table, any_scale=True) < within


def tolerance(name: str, other: str) -> float:
    """How far the values of one survey's two versions may differ. The more alike the names, the further."""
    if are_versions(name, other):
        return 2 * REWORKED
    if is_plainer(name, other) or is_plainer(other, name) or is_marked_as_version(name, other):
        return REWORKED
    one, two = telling_nothing(name), telling_nothing(other)
    # A bare number tells two surveys apart, as in Index 1 and Index 2.
    is_one_family = any(map(str.isalpha, one & two)) and any(len(word) > 1 and word.isalpha() for word in one ^ two)
    return 2 * REVISED if is_one_family else REVISED


def _fleets(catalogue: Catalogue, name: str) -> list[Index]:
    try:
        return catalogue.document(name).indices
    except InputError:  # reported if the file is used
        return []


def _repeats(catalogue: Catalogue, name: str, kept: str) -> bool:
    """Whether any survey of one file is in the other too."""
    within = tolerance(catalogue.label(name), catalogue.label(kept))
    has_names = all(catalogue.items[each].kind != "table" for each in (name, kept))
    for one in _fleets(catalogue, name):
        for other in _fleets(catalogue, kept):
            namesakes = has_names and one.name.casefold() == other.name.casefold()
            if namesakes and np.isfinite(difference(one.table, other.table)):
                return True
            if is_repeat(one, other, within):
                return True
    return False


def one_of_each(
    catalogue: Catalogue, names: Sequence[str], chosen: Sequence[str], preferred: Sequence[str], catch: str
) -> dict[str, Note]:
    """The survey files to leave out, each with its reason. Those in `chosen` always stay.

    A file that repeats one survey of another is taken for another version of it, and is left out whole.
    """

    def end(name: str) -> int:
        return max((last_year(fleet.table) for fleet in _fleets(catalogue, name)), default=0)

    def preference(name: str) -> tuple[bool, bool, bool, int, bool, int]:
        is_variant = any(is_plainer(catalogue.label(other), catalogue.label(name)) for other in names)
        other_suffix = posixpath.splitext(name)[1].lower() != posixpath.splitext(catch)[1].lower()
        return (
            name not in chosen,
            name not in preferred,
            is_variant,
            -end(name),
            other_suffix,
            -len(_fleets(catalogue, name)),
        )

    kept: list[str] = []
    left_out = {}
    for name in sorted(names, key=preference):
        if len(kept) > MAX_SURVEYS:  # the stock will be refused, and comparing hundreds of files takes minutes
            break
        twin = None if name in chosen else next((other for other in kept if _repeats(catalogue, name, other)), None)
        if twin is None:
            kept.append(name)
        else:
            left_out[name] = Note("files.later_repeat" if end(name) > end(twin) else "files.repeat", name, kept=twin)
    return left_out
