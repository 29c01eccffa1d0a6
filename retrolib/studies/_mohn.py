"""Mohn (1999): Tables 2, 3 and 4, and the minima of the step search."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from retrolib.adjust import Step
from retrolib.diagnose import q_trend, step_surface, tac_retrospective
from retrolib.diagnose.surfaces import Surface
from retrolib.parallel import stage
from retrolib.retro import retrospective
from retrolib.simulate import SCENARIOS, simulate
from retrolib.simulate.scenario import base_of
from retrolib.studies.reproduction import Reproduction, Row
from retrolib.types import Floats, Progress

ERRORS = "Table 2: root mean square error against the truth"
RHOS = "Table 3: ρ (%) of biomass and F"
TACS = "Table 4: ρ (%) of the TAC"
STEPS = "Step search: the least mean squared residual"
COLUMNS = ("B", "Bq", "F", "Fc", "Fz", "TAC", "TACq")

# As published: by scenario, the row's name, its errors (Table 2) and its ρ (Tables 3 and 4).
PUBLISHED = {
    "control": ("Control", (24, 27, 0.004, 0.005, 0.003), (0, 0, -1.4, 0, -0.3, 0, 0.1)),
    "discarding": ("Discarding", (350, 33, 0.065, 0.094, 0.012), (14.7, -1.1, -21.1, -2.1, -2.8, 17.7, 1.1)),
    "m-shift": ("M shift", (476, 66, 0.053, 0.025, 0.067), (33.9, 7.2, -26.6, -2.4, -2.8, 24.4, 2.4)),
    "partial-recruitment": (
        "Partial recruitment",
        (231, 30, 0.126, 0.008, 0.017),
        (3.2, -1.9, -14.9, 0.1, 2.6, 5.9, -0.4),
    ),
    "vessel-effect": ("Vessel effect", (166, 553, 0.031, 0.093, 0.017), (19.2, 1.0, -24.6, -1.9, -3.3, 19.8, 1.2)),
    "year-effect": ("Year effect", (47, 311, 0.016, 0.048, 0.036), (5.2, 0, -3.3, 1.7, 0.2, 5.0, 1.1)),
    "mis-corrected": ("Mis-corrected", (413, 384, 0.047, 0.019, 0.018), (-1.6, -1.9, -0.2, -0.3, -0.2, 0.2, 0.1)),
}
PUBLISHED_STEPS: dict[str, tuple[int | str, float | str]] = {
    "vessel-effect": (1980, 0.83),
    "discarding": ("spread over two years", 0.85),
    "m-shift": ("like discarding", "like discarding"),
    "partial-recruitment": ("a valley across the years", "near 0.9"),
}
NOTES = {
    ERRORS: "The paper calls this a mean square residual, but prints its root. Agreement: within 20% for B and Bq, and "
    "30% for the rest. The control's errors come only from Pope's approximation, and are not judged.",
    RHOS: "The mean over 14 peels. Bq is biomass corrected for the q trend in 6-year windows. "
    "Agreement: within 2 points.",
    TACS: "At a fixed target F, before and after the correction. Agreement: within 2 points.",
    STEPS: "Change years 1976–1986 and multipliers 0.70–1.10. Agreement, where the paper gives a number: the same "
    "year, and a multiplier within 0.01.",
}


def _tables(key: str) -> Iterator[Row]:
    (name, errors, rhos), simulation = PUBLISHED[key], simulate(key)
    stock, model, peels = simulation.stock, simulation.analysis.model, simulation.analysis.peels
    result, trend = retrospective(stock, model, peels), q_trend(stock, model, base_of(SCENARIOS[key]).window)
    corrected, biomass, f = trend.corrected(), simulation.truth.series("biomass"), simulation.truth.series("fbar")
    misses: list[Floats] = [
        result.full.series("biomass") - biomass,
        corrected.series("biomass") - biomass,
        *(estimate - f for estimate in (result.full.fbar, corrected.series("fbar"), corrected.series("fz"))),
    ]
    for column, paper, miss in zip(COLUMNS, errors, misses, strict=False):
        ours = float(np.sqrt(np.nanmean(miss**2)))
        agrees = None if key == "control" else abs(ours / paper - 1) <= (0.2 if column[0] == "B" else 0.3)
        yield Row(ERRORS, name, column, paper, ours, agrees, SCENARIOS[key])
    bq, fc, fz = (trend.retrospective(quantity, peels).rho[quantity] for quantity in ("biomass", "fbar", "fz"))
    tac = tac_retrospective(result, trend).rho
    found = (result.rho["biomass"], bq, result.rho["fbar"], fc, fz, tac["tac"], tac["tac_corrected"])
    for column, paper, rho in zip(COLUMNS, rhos, found, strict=True):
        table = TACS if column.startswith("TAC") else RHOS
        yield Row(table, name, column, paper, 100 * rho, abs(100 * rho - paper) <= 2, SCENARIOS[key])


def mohn_surface(key: str, peels: int, progress: Progress | None = None) -> Surface:
    """The step search on the paper's grid."""
    analysis, factors = simulate(key).analysis, np.arange(70, 111) / 100
    return step_surface(
        analysis.stock, analysis.model, peels, onsets=range(1976, 1987), factors=factors, progress=progress
    )


def _minimum(key: str, progress: Progress | None) -> Iterator[Row]:
    best = mohn_surface(key, 1, progress).best
    assert isinstance(best, Step)
    for column, paper, ours in zip(("onset", "factor"), PUBLISHED_STEPS[key], (best.onset, best.factor), strict=True):
        agrees = None if isinstance(paper, str) else abs(ours - paper) < 0.0101
        yield Row(STEPS, PUBLISHED[key][0], column, paper, ours, agrees, SCENARIOS[key])


def mohn(progress: Progress | None = None) -> Reproduction:
    rows = [row for key in PUBLISHED for row in _tables(key)]
    for i, key in enumerate(PUBLISHED_STEPS):
        rows += _minimum(key, stage(progress, i / 4, (i + 1) / 4))
    return Reproduction("Mohn (1999)", tuple(sorted(rows, key=lambda row: list(NOTES).index(row.table))), NOTES)
