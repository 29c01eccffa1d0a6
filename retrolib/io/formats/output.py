"""What every reader of another model's output gives, and the pieces that they share."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from retrolib.io.formats.document import check_size
from retrolib.notes import Note
from retrolib.retro.imported import Run

Z_95 = 1.959964


@dataclass
class Output:
    """The runs in one file. A file of one run leaves its label empty, as that comes from where the file lies."""

    model: str
    runs: list[Run]
    notes: list[Note] = field(default_factory=list)


def is_usable(value: float) -> bool:
    """Nothing real lies outside these bounds, and a ratio of such numbers would overflow."""
    return value == 0 or 1e-100 < abs(value) < 1e100


def by_year(name: str, years: Iterable[int], values: Iterable[float]) -> dict[int, float]:
    series = {year: float(value) for year, value in zip(years, values, strict=True) if is_usable(value)}
    check_size(name, years=len(series))
    return series


def add_standard_error(run: Run, quantity: str, year: int, error: float) -> None:
    """A normal 95% interval, which stops at 0. A model writes an error of 0 where it has estimated none."""
    value = run.values.get(quantity, {}).get(year, math.nan)
    if error > 0 and is_usable(value) and is_usable(error):
        run.low.setdefault(quantity, {})[year] = max(value - Z_95 * error, 0.0)
        run.high.setdefault(quantity, {})[year] = value + Z_95 * error


def number_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def add_reference_point(run: Run, key: str, value: float, name: str) -> None:
    """A model writes 0, or less, for one that it has not worked out."""
    if value > 0 and is_usable(value):
        run.reference_points[key], run.reference_names[key] = float(value), name
