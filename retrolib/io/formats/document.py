"""What every reader gives: labelled tables and indices, not yet cut to one stock's years and ages."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from retrolib.errors import InputError, require
from retrolib.models import Model
from retrolib.notes import Note
from retrolib.stock import MAX_AGES, MAX_SURVEYS, MAX_YEARS, Fleet, Observations, Stock, SurveyKind
from retrolib.types import Floats, Ints

MOST_PROBLEMS = 25
ANY_ROLE = ""


@dataclass(frozen=True)
class Table:
    """Years by ages, NaN where missing. An axis with no labels holds for every year, or every age."""

    years: Ints | None
    ages: Ints | None
    values: Floats
    plus: bool = False

    def at(self, years: Ints, ages: Ints) -> Floats:
        """The values at these labels, NaN where the table has none."""
        padded = np.pad(self.values, (0, 1), constant_values=np.nan)
        return padded[np.ix_(_positions(self.years, years), _positions(self.ages, ages))]


def _positions(labels: Ints | None, wanted: Ints) -> Ints:
    if labels is None:
        return np.zeros(len(wanted), np.int64)
    where = {label: i for i, label in enumerate(labels.tolist())}
    return np.array([where.get(label, -1) for label in wanted.tolist()], np.int64)


@dataclass(frozen=True)
class Index:
    """One survey, with whatever its file says about it.

    `ages` is the range that a total covers. `weight` is its observations' weight in the fit.
    """

    name: str
    table: Table
    timing: tuple[float, float] | None = None
    kind: SurveyKind | None = None
    ages: tuple[int, int] | None = None
    unused_because: str = ""
    weight: Table | float | None = None
    observations: Observations | None = None
    is_past_count: bool = False  # of the fleets that its tuning file declares


@dataclass(frozen=True)
class Native:
    """A file's own model, where that reads the data otherwise than other models do.

    `data` are keys of [data], and `unneeded` the kinds of note that then do not apply.
    """

    model: Model
    data: dict[str, Any]
    notes: list[Note]
    warnings: list[Note]
    unneeded: tuple[str, ...]
    prepared: Callable[[Stock], Stock]
    convention: str


@dataclass
class Document:
    """One file or sheet. `tables` is keyed by role if the file gives roles, and otherwise by ANY_ROLE."""

    tables: dict[str, Table] = field(default_factory=dict)
    indices: list[Index] = field(default_factory=list)
    fleets: list[Fleet] = field(default_factory=list)  # of the catch
    data: dict[str, Any] = field(default_factory=dict)
    title: str = ""
    model: Model | None = None
    notes: list[Note] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    native: Native | None = None
    model_name: str = ""  # in the registry, even if `model` cannot be given
    refusal: InputError | None = None  # why the file's model cannot be fitted
    # A configuration that goes by each fleet's position needs them all, and may say what each total measures.
    survey_kinds: list[SurveyKind | None] | None = None


class Problems:
    """Gathers problems, so that the user sees them all at once."""

    def __init__(self) -> None:
        self._found: dict[str, None] = {}

    def add(self, problem: str) -> None:
        self._found[problem] = None
        if len(self._found) > MOST_PROBLEMS:
            raise InputError(*list(self._found)[:MOST_PROBLEMS], "There are more problems. Mend these first.")

    @contextmanager
    def gathered(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._found.update(dict.fromkeys(error.problems))

    def stop_if_any(self) -> None:
        if self._found:
            raise InputError(*self._found)


def check_size(name: str, *, years: int = 0, ages: int = 0, surveys: int = 0) -> None:
    # A survey or a table of weights may run one year past the catch.
    require(years <= MAX_YEARS + 1, f"{name} has more than the limit of {MAX_YEARS} years. Leave out the earliest.")
    require(ages <= MAX_AGES, f"{name} has more than the limit of {MAX_AGES} ages. Add up the oldest.")
    require(surveys <= MAX_SURVEYS, f"{name} has more than the limit of {MAX_SURVEYS} surveys. Leave some out.")


def inclusive(first: int, last: int) -> Ints:
    return np.arange(first, last + 1, dtype=np.int64)


def quoted(cell: object) -> str:
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    return repr(text if len(text) <= 40 else text[:39] + "…")
