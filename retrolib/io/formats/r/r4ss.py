"""What r4ss's SSsummarize gives for a retrospective of Stock Synthesis: tables with a column for each run."""

from __future__ import annotations

import re

import numpy as np

from retrolib.errors import require
from retrolib.io.formats.document import check_size
from retrolib.io.formats.output import Output, add_standard_error, by_year
from retrolib.io.formats.r.estimates import are_whole
from retrolib.io.formats.r.values import RValue
from retrolib.io.formats.stock_synthesis import MODEL, add_benchmarks, judge_gradient
from retrolib.notes import Note
from retrolib.run_set import Run

_TABLES = {"ssb": "SpawnBio", "fbar": "Fvalue", "recruits": "recruits", "Bratio": "Bratio"}
_AGAIN = "Run SSsummarize again, and save all that it gives."
_MOST_ROWS = 20_000


def is_summary(value: RValue) -> bool:
    return bool(value.length) and {"SpawnBio", "endyrs"} <= set(value.names)


def read_summary(where: str, summary: RValue) -> Output:
    labels = [name for name in summary.part("SpawnBio").names if name not in ("Label", "Yr")]
    check_size(where, years=len(labels))
    ends = summary.part("endyrs").numbers()
    require(
        len(ends) == len(set(labels)) == len(labels) > 0 and are_whole(ends),
        f"{where} does not give an end year for each of its runs. {_AGAIN}",
    )
    last_years, doubts = _last_years(where, labels, [int(end) for end in ends])
    gradients, bases = summary.part("maxgrad").numbers(), summary.part("FvalueLabels").words()
    runs = []
    for i, label in enumerate(labels):
        run = Run(label, last_year=last_years[i])
        for quantity, key in _TABLES.items():
            if values := _yearly(where, summary.part(key), label):
                run.values[quantity] = values
            for year, error in _yearly(where, summary.part(f"{key}SD"), label).items():
                add_standard_error(run, quantity, year, error)
        if len(gradients) == len(labels) and not np.isnan(gradients[i]):
            judge_gradient(run, label, label, f"{gradients[i]:g}")
        quantities = summary.part("quants")
        named = zip(quantities.part("Label").words(), quantities.part(label).numbers().tolist(), strict=False)
        add_benchmarks(run, dict(named), "".join(bases[i : i + 1]))
        run.doubts += doubts
        runs.append(run)
    require(any(run.years for run in runs), f"{where} holds no yearly estimates. {_AGAIN}")
    notes = [Note("runs.standard_errors")] if any(run.low for run in runs) else []
    return Output(MODEL, runs, notes + ([Note("runs.ss3_f")] if "fbar" in runs[0].values else []))


def _last_years(where: str, labels: list[str], ends: list[int]) -> tuple[list[int], tuple[Note, ...]]:
    """A peel keeps the base run's end year, and the summary does not say where its data stop."""
    if len(set(ends)) == len(ends):
        return ends, ()
    depths = [int(found[1]) for label in labels if (found := re.search(r"(?i)(?:retro|peel)\W?_?(\d{1,2})$", label))]
    if len(set(ends)) == 1 and len(depths) == len(labels) - 1 and not re.search(r"\d$", labels[0]):
        depths.insert(0, 0)
    if len(set(ends)) == 1 and len(set(depths)) == len(labels) and 0 in depths:
        return [ends[0] - depth for depth in depths], ()
    require(
        len(set(ends)) == 1 and all(re.fullmatch(rf"(replist|model){i}", label) for i, label in enumerate(labels, 1)),
        f"{where} does not say which peel each run is. Name the runs retro0, retro-1 and so on before SSsummarize.",
    )
    return [ends[0] - i for i in range(len(ends))], (Note("runs.in_order", where, year=ends[0]),)


def _yearly(where: str, table: RValue, column: str) -> dict[int, float]:
    years, values, labels = table.part("Yr").numbers(), table.part(column).numbers(), table.part("Label").words()
    if not len(values):
        return {}
    require(len(years) == len(values) <= _MOST_ROWS, f"{where} has a table with no years. {_AGAIN}")
    # The virgin and the initial state are filed under the two years before the first.
    kept = np.isfinite(years) & ([label[-1:].isdigit() for label in labels] if len(labels) == len(years) else True)
    require(are_whole(years[kept]), f"{where} has a table with no years. {_AGAIN}")
    return by_year(where, [int(year) for year in years[kept]], values[kept])
