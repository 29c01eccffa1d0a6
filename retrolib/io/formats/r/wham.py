"""WHAM's fit with its peels, from versions 1 and 2."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from retrolib.errors import require
from retrolib.io.formats.output import Output, add_reference_point
from retrolib.io.formats.r.estimates import SAVE_AGAIN, add_series, reported, years_in
from retrolib.io.formats.r.values import NOTHING, RValue
from retrolib.io.formats.stock_synthesis import FAILED_GRADIENT
from retrolib.notes import Note
from retrolib.run_set import Run
from retrolib.types import Floats

MODEL = "WHAM"
_MOST_STOCKS = 10


class _Series(NamedTuple):
    """`key` is the name of its logarithms in TMB's report, and `start` their place under that name."""

    quantity: str
    values: Floats
    key: str = ""
    start: int = 0


def is_fit(value: RValue) -> bool:
    """A fit has no class."""
    names = set(value.names) if value.length else set()
    return "rep" in names and ("ages.lab" in names or {"years", "env", "input"} <= names)


def is_peel(value: RValue) -> bool:
    return value.part("peel").number() > 0 or value.part("years") is NOTHING


def read_fit(where: str, fit: RValue) -> Output:
    years = years_in(where, fit.part("years"))
    peels = fit.part("peels").members()
    require(len(peels) < len(years), f"{where} has more peels than years. {SAVE_AGAIN}")
    column = _fbar_column(fit)
    base = _run(where, fit, "base" if peels else "", years, column)
    _add_reference_points(base, fit, column)
    runs = [base]
    for place, (_, peel) in enumerate(peels, 1):
        stated = peel.part("peel").number()
        k = int(stated) if 1 <= stated < len(years) else place
        has_values = peel.part("rep").length
        runs.append(
            _run(f"{where}, peel {k},", peel, f"peel {k}", years[:-k], column) if has_values else Run(f"peel {k}")
        )
    notes = [Note("runs.older_ages", MODEL), Note("runs.wham_f" if "fbar" in base.values else "runs.wham_no_f")]
    if "SSB of stock 2" in base.values:
        notes.append(Note("runs.wham_stocks"))
    return Output(MODEL, runs, notes)


def _setting(fit: RValue, name: str) -> float:
    found = fit.part("input", "data", name).number()
    return fit.part("env", "data", name).number() if np.isnan(found) else found


def _fbar_column(fit: RValue) -> int | None:
    """Version 2 has one for each fleet, each region and the total. With one region, the last two are the same."""
    table = fit.part("rep", "Fbar").array()
    if table.shape[1:] in ((), (1,)):
        return 0 if len(table) else None
    columns = _setting(fit, "n_fleets") + _setting(fit, "n_regions") + 1
    return table.shape[1] - 1 if table.shape[1:] == (columns,) else None


def _series(where: str, report: RValue, column: int | None) -> Iterator[_Series]:
    ssb, numbers, fbar = (report.part(key).array() for key in ("SSB", "NAA", "Fbar"))
    require(ssb.size and ssb.ndim <= 2, f"{where} holds no SSB by year. {SAVE_AGAIN}")
    ssb = ssb.reshape(len(ssb), -1)
    stocks = ssb.shape[1]
    require(stocks <= _MOST_STOCKS, f"{where} has over {_MOST_STOCKS} stocks. Export one's peels as a table.")
    yield _Series("ssb", ssb.sum(axis=1), "log_SSB" if stocks == 1 else "log_SSB_all")
    if column is not None and fbar.size and column < fbar.size // len(fbar):
        yield _Series("fbar", fbar.reshape(len(fbar), -1)[:, column], "log_Fbar", column * len(fbar))
    if numbers.ndim in (2, 4):  # version 2 puts stock and region before year and age
        recruits = numbers[..., 0].sum(axis=(0, 1)) if numbers.ndim == 4 else numbers[:, 0]
        yield _Series("recruits", recruits, "log_NAA_rep")
    for i in range(stocks if stocks > 1 else 0):
        yield _Series(f"SSB of stock {i + 1}", ssb[:, i], "log_SSB", i * len(ssb))


def _run(where: str, fit: RValue, label: str, years: list[int], column: int | None) -> Run:
    run = Run(label, last_year=years[-1], log_intervals=True)
    run.converged = fit.part("opt", "convergence").number() == 0 and fit.part("na_sdrep").number() != 1
    gradient = np.abs(fit.part("final_gradient").numbers()).max(initial=0)
    if gradient >= FAILED_GRADIENT:
        run.converged, run.doubts = False, (Note("runs.failed_gradient", label or where, gradient=f"{gradient:.3g}"),)
    for quantity, values, key, start in _series(where, fit.part("rep"), column):
        require(len(values) >= len(years), f"{where} has estimates for fewer than its {len(years)} years. {SAVE_AGAIN}")
        values = values[: len(years)]  # a projection goes on
        logs, errors = (each[start : start + len(years)] for each in reported(fit.part("sdrep"), key))
        # The report's layout varies, so its errors are taken only where its estimates are these.
        are_these = len(logs) == len(values) and np.allclose(np.exp(logs), values, rtol=1e-4, atol=0)
        add_series(where, run, quantity, years, values, errors if are_these else None)
    return run


def _add_reference_points(run: Run, fit: RValue, column: int | None) -> None:
    """Version 1 gives its F only as a full F, which cannot be set against Fbar."""
    percent = _setting(fit, "percentSPR")
    name = f"F{percent:g}%" if percent > 0 else "Fspr"
    f, ssb = (np.exp(fit.part("rep", key).numbers()) for key in ("log_Fbar_XSPR_static", "log_SSB_FXSPR_static"))
    if column is not None and len(f) == column + 1:
        add_reference_point(run, "f_msy", f[-1], name)
    if len(ssb):
        add_reference_point(run, "b_msy", ssb[-1], f"SSB at {name}")
