"""SAM's results: a fit, and the samset that holds its peels."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from retrolib.errors import require
from retrolib.io.formats.output import Output
from retrolib.io.formats.r.estimates import SAVE_AGAIN, add_series, reported, years_in
from retrolib.io.formats.r.values import RValue
from retrolib.run_set import Run

MODEL = "SAM"
_SERIES = {"ssb": "logssb", "fbar": "logfbar", "recruits": "logR", "biomass": "logtsb"}


def is_fit(value: RValue) -> bool:
    return "sam" in value.classes


def is_set(value: RValue) -> bool:
    return "samset" in value.classes


def read_run(where: str, fit: RValue, label: str = "") -> Run:
    years = years_in(where, fit.part("data", "years"))
    converged = fit.part("opt", "convergence").number() == 0 and fit.part("sdrep", "pdHess").number() != 0
    run = Run(label, last_year=years[-1], converged=converged, states_hessian=True, log_intervals=True)
    for quantity, key in _SERIES.items():
        logs, errors = reported(fit.part("sdrep"), key)
        if len(logs) or quantity == "ssb":
            require(len(logs) == len(years), f"{where} does not hold {key} for each of its years. {SAVE_AGAIN}")
            add_series(where, run, quantity, years, np.exp(logs), errors)
    return run


def read_set(where: str, peels: RValue, beside: list[RValue]) -> Output:
    """Early versions kept no base run with the peels. It is then the one fit `beside` them that is a year longer."""
    fits = [fit for _, fit in peels.members()]
    # A peel that stopped with an error is saved as that error, and is named as having no values.
    runs = [
        read_run(f"{where}[[{k}]]", fit, f"peel {k}") if is_fit(fit) else Run(f"peel {k}")
        for k, fit in enumerate(fits, 1)
    ]
    ends = [run.last_year for run in runs if run.last_year is not None]
    require(ends, f"{where} holds no fits. Run SAM's retro() again, and save what it gives.")
    if is_fit(peels.slot("fit")):
        bases = [read_run(where, peels.slot("fit"))]
    else:
        bases = [run for fit in beside if (run := read_run(where, fit)).last_year == max(ends) + 1]
    require(
        len(bases) == 1,
        f'{where} holds peels without their base run, and ρ needs both. In R, set attr(peels, "fit") to that fit and '
        "save them again.",
    )
    require(
        len(set(ends)) == len(ends) and max(ends) < (bases[0].last_year or 0),
        f"{where} holds runs that end in the same year, so they are not peels. Give the file with what retro() gave.",
    )
    return Output(MODEL, [replace(bases[0], label="base"), *runs])
