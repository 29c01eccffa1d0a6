"""What SAM's and WHAM's fits share: years, and the standard errors of TMB's report."""

from __future__ import annotations

import numpy as np

from retrolib.errors import require
from retrolib.io.formats.document import check_size
from retrolib.io.formats.output import Z_95, by_year
from retrolib.io.formats.r.values import RValue
from retrolib.run_set import Run
from retrolib.types import Floats

SAVE_AGAIN = "Save the whole fit again in R."


def are_whole(numbers: Floats) -> bool:
    return bool((np.abs(numbers) < 10_000).all() and (numbers % 1 == 0).all())


def years_in(where: str, value: RValue) -> list[int]:
    years = value.numbers()
    check_size(where, years=len(years))
    require(
        len(years) and are_whole(years) and (np.diff(years) == 1).all(),
        f"{where} does not list its years, one after another. {SAVE_AGAIN}",
    )
    return [int(year) for year in years]


def reported(report: RValue, name: str) -> tuple[Floats, Floats]:
    """The estimates under one name, and their standard errors. The report may have been saved as its summary."""
    names, values, errors = report.part("value").names, report.part("value").numbers(), report.part("sd").numbers()
    if (table := report.array()).shape[1:] == (2,):
        names, (values, errors) = report.labels(0), table.T
    if len(names) != len(values):
        return np.empty(0), np.empty(0)
    own = [i for i, each in enumerate(names) if each == name]
    return values[own], errors[own] if len(errors) == len(values) else np.full(len(own), np.nan)


def add_series(where: str, run: Run, quantity: str, years: list[int], values: Floats, errors: Floats | None) -> None:
    """`errors` are those of the logarithms."""
    run.values[quantity] = by_year(where, years, values)
    if errors is None:
        return
    spread = np.exp(Z_95 * np.where(errors > 0, errors, np.nan))
    low, high = by_year(where, years, values / spread), by_year(where, years, values * spread)
    if known := sorted(low.keys() & high.keys()):
        run.low[quantity], run.high[quantity] = ({year: side[year] for year in known} for side in (low, high))
