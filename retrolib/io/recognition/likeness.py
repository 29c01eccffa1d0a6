"""Whether two tables hold the same thing, judged by their values and by their names."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from retrolib.io.formats.document import Table
from retrolib.io.formats.labels import stem, words
from retrolib.types import Floats, Ints

LEAST_CELLS = 5
# Median differences in the logs. Two surveys of one stock differ by 0.3 or more, and a revision by a few per cent.
REVISED, REWORKED = 0.05, 0.2
_VERSION_WORDS = (
    "full raw old new orig original copy backup bak final draft test revised rev updated update corrected v ver "
    "version alt prev previous last latest smooth smoothed trimmed all ext extended of incl excl including "
    "excluding with without"
)


def _shared(labels: Sequence[Ints | None]) -> Ints:
    known = [each for each in labels if each is not None]
    common = known[0] if known else np.zeros(1, np.int64)
    for each in known[1:]:
        common = np.intersect1d(common, each)
    return common


def _overlap(tables: Sequence[Table]) -> list[Floats]:
    years, ages = _shared([table.years for table in tables]), _shared([table.ages for table in tables])
    return [table.at(years, ages) for table in tables]


def difference(one: Table, other: Table, *, any_scale: bool = False) -> float:
    """The median size of the log ratio where both have a value. It is infinite if they share too few."""
    if (one.ages is None) != (other.ages is None):
        return np.inf
    a, b = _overlap([one, other])
    both = (a > 0) & (b > 0)
    if both.sum() < LEAST_CELLS:
        return np.inf
    ratios = np.log(a[both]) - np.log(b[both])
    return float(np.median(np.abs(ratios - (np.median(ratios) if any_scale else 0.0))))


def are_equal(one: Table, other: Table) -> bool:
    labels = ((one.years, other.years), (one.ages, other.ages))
    same_labels = all(a is b if a is None or b is None else np.array_equal(a, b) for a, b in labels)
    return same_labels and np.array_equal(one.values, other.values, equal_nan=True)


def is_sum(total: Table, parts: Sequence[Table]) -> bool:
    """Apart from rounding, and from a plus group or a revision in a few cells."""
    whole, *each = _overlap([total, *parts])
    added, filled = np.nansum(each, axis=0), whole > 0
    return bool(filled.sum() >= LEAST_CELLS and np.mean(np.abs(added[filled] / whole[filled] - 1) < 0.02) >= 0.8)


def last_year(table: Table) -> int:
    filled = (table.values > 0).any(axis=1)
    return int(table.years[filled][-1]) if table.years is not None and filled.any() else 0


@lru_cache(maxsize=4096)  # every name is compared with every other
def name_words(name: str) -> frozenset[str]:
    return frozenset(words(stem(name)))


def is_plainer(name: str, other: str) -> bool:
    """Whether the other's name is this one with more to it, as mo_raw is mo."""
    return name_words(name) < name_words(other)


def is_version_word(word: str) -> bool:
    return word in _VERSION_WORDS.split()


def is_marked_as_version(name: str, other: str) -> bool:
    """Whether just one of the names has a word such as new or revised, whatever else differs."""
    return any(map(is_version_word, name_words(name) ^ name_words(other)))


def are_versions(name: str, other: str) -> bool:
    """Whether the names differ only by a year, or by a word such as old or raw."""
    extra = name_words(name) ^ name_words(other)
    marks = {word for word in extra if is_version_word(word) or (word.isdigit() and len(word) >= 4)}
    # A bare number tells two surveys apart, as in ibts1 and ibts3, unless it goes with such a word.
    return bool(marks) and all(word.isdigit() for word in extra - marks)
