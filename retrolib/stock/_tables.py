"""Labels and tables of years by ages, their limits, and copies of the frozen values that hold them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from retrolib.errors import InputError, require
from retrolib.types import Flags, Floats, Ints
from retrolib.wording.text import spans

MAX_YEARS, MAX_AGES, MAX_SURVEYS = 300, 100, 50
MIN_YEARS, MIN_AGES = 3, 3
MAX_M = 10.0

# Each year-by-age table of a Stock, with its name in messages and its largest possible value.
TABLES = {
    "catch": ("catch", np.inf),
    "m": ("natural mortality", MAX_M),
    "weights": ("stock weight", np.inf),
    "maturity": ("proportion mature", 1.0),
    "catch_weights": ("catch weight", np.inf),
    "spawning_weights": ("spawning weight", np.inf),
    "f_before_spawning": ("share of F before spawning", 1.0),
    "m_before_spawning": ("share of M before spawning", 1.0),
}


Frozen = TypeVar("Frozen")
Derived = TypeVar("Derived")


def altered(frozen: Frozen, **changes: Any) -> Frozen:
    """A copy that skips the constructor's checks, for changes that cannot break them. Refits make thousands.

    A new catch or index goes through `with_catch` or `with_index`, which keep the observations in step.
    """
    copy, own = object.__new__(type(frozen)), vars(frozen)
    vars(copy).update({name: own[name] for name in cast(Any, frozen).__dataclass_fields__}, **changes)
    return copy


def derived(frozen: Frozen, name: str, compute: Callable[[Frozen], Derived]) -> Derived:
    """What follows from the fields alone, computed once. No copy inherits it."""
    own = vars(frozen)
    if name not in own:
        own[name] = compute(frozen)
    return cast(Derived, own[name])


def checked_labels(values: ArrayLike, what: str, limit: int) -> Ints:
    given = np.asarray(values)
    require(given.ndim == 1 and given.size, f"{what}: give a list of whole numbers.")
    require(given.size <= limit, f"{what}: there are {given.size}, and the limit is {limit}. Use fewer.")
    require(given.dtype.kind in "iuf" and np.all(given == np.round(given)), f"{what} must be whole numbers.")
    labels = given.astype(np.int64)
    require(np.all(np.diff(labels) > 0), f"{what} must rise, with no repeats. Sort them and merge the repeats.")
    labels.flags.writeable = False
    return labels


def table_faults(key: str, table: Floats, years: Ints, ages: Ints) -> Iterator[str]:
    """Each follows the word "the", so that a reader can name its file first."""
    what, most = TABLES[key]

    def cells(bad: Flags) -> str:
        return f"in {spans(years[bad.any(axis=1)])} at age {spans(ages[bad.any(axis=0)])}"

    # Only the catch may have gaps.
    if (missing := np.isinf(table) if key == "catch" else ~np.isfinite(table)).any():
        yield f"{what} is missing {cells(missing)}. Fill it in, or leave those years or ages out."
    if (bad := ~missing & ((table < 0) | (table > most))).any():
        allowed = "0 or more" if np.isinf(most) else f"from 0 to {most:g}"
        yield f"{what} must be {allowed}, and is not {cells(bad)}. Check the values and their units."


def checked_table(values: ArrayLike, shape: tuple[int, int], what: str) -> Floats:
    try:
        table = np.array(np.broadcast_to(np.asarray(values, dtype=np.float64), shape), order="C")
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be numbers: one in all, one for each age, or {shape[0]} years by {shape[1]} ages."
        ) from None
    table.flags.writeable = False
    return table
