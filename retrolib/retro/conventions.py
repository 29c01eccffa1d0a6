"""Mohn's ρ as other packages define it, so that a user can see why their figures differ."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from retrolib.retro.imported import ImportedPeels
from retrolib.retro.peel import Retrospective
from retrolib.retro.rho import Peels, mean_of_known, ratio_less_one
from retrolib.types import Floats
from retrolib.wording.names import NAMES

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Convention:
    """`key` is for programs, and never changes. `shift` moves the year compared from each peel's last year."""

    key: str
    name: str
    definition: str
    summed: bool = False
    most_peels: int | None = None
    shift: int = 0
    all_years: bool = False
    counts_failed: bool = False
    only: str | None = None  # the one quantity that it is about
    from_ages: Callable[[Retrospective], Floats] | None = None


CONVENTIONS = (
    Convention("mean", "retrolib, SAM", "mean, in each peel's last year"),
    Convention("ices", "icesAdvice, frasyr", "mean of the first 5 peels", most_peels=5),
    Convention("wham", "WHAM, NEFSC", "mean of the first 7 peels", most_peels=7),
    Convention("sum", "Mohn (1999)", "sum, in each peel's last year", summed=True),
    Convention("r4ss_sum", "r4ss, plain names", "sum, with the peels that failed", summed=True, counts_failed=True),
    Convention("r4ss_afsc_hurtado", "r4ss AFSC_Hurtado", "mean, with the peels that failed", counts_failed=True),
    Convention(
        "r4ss_woods_hole",
        "r4ss WoodHole",
        "sum of each peel's mean over its years, with those that failed",
        summed=True,
        all_years=True,
        counts_failed=True,
    ),
    Convention("sam_lag", "SAM, lag = 1", "mean, one year earlier", shift=-1),
    Convention(
        "sam_lag_r",
        "SAM, lagR = TRUE",
        "mean, of recruits at the next age",
        only="recruits",
        from_ages=lambda result: result.n[:, :, 1],
    ),
    Convention(
        "frasyr_f",
        "frasyr's F",
        "mean of 5, of F summed over all ages",
        most_peels=5,
        only="fbar",
        from_ages=lambda result: result.f.sum(axis=2),
    ),
    Convention(
        "frasyr_next_year",
        "frasyr, no last catch",
        "mean of 5, of SSB one year later",
        most_peels=5,
        shift=1,
        only="ssb",
    ),
    Convention("unscreened", "No check of convergence", "mean, with the peels that failed", counts_failed=True),
)
EXPLANATION = (
    "A dash means that the convention is not about that quantity, or needs what these runs lack: an estimate for the "
    "year after a peel's last, or estimates by age. The published limits on ρ are for a mean."
)


def _is_f(quantity: str) -> bool:
    return quantity == "fbar" or quantity.startswith("F ")


def _estimates(result: Peels, quantity: str, convention: Convention) -> Floats | None:
    """Peels by years, or None if the convention is not about this quantity or needs what the result lacks."""
    if convention.only not in (None, quantity):
        return None
    if convention.from_ages:
        return convention.from_ages(result) if isinstance(result, Retrospective) else None
    return result.with_forecasts(quantity) if isinstance(result, ImportedPeels) else result.values(quantity)


def _peels_used(result: Peels, convention: Convention) -> list[int]:
    first = range(1, min(result.peels, convention.most_peels or result.peels) + 1)
    return [p for p in first if convention.counts_failed or (result.converged[0] and result.converged[p])]


def rho_by(result: Peels, quantity: str, convention: Convention) -> float:
    """NaN if the estimates that it compares are not there."""
    estimates = _estimates(result, quantity, convention)
    if estimates is None:
        return np.nan
    relative = ratio_less_one(estimates, estimates[0])
    # r4ss starts its means over all years in the second year, except for F.
    first_year = result.years[0] if _is_f(quantity) else result.years[0] + 1
    differences = []
    for p in _peels_used(result, convention):
        year = result.last_years[p] + convention.shift
        if np.isfinite(relative[p, result.years == year]).any():
            start = first_year if convention.all_years else year
            differences.append(mean_of_known(relative[p, (start <= result.years) & (result.years <= year)]))
    if not differences:
        return np.nan
    return float(np.sum(differences) if convention.summed else np.mean(differences))


def conventions(result: Peels) -> dict[str, dict[str, float]]:
    """ρ by the key of each convention, then by quantity."""
    return {each.key: {q: rho_by(result, q, each) for q in result.quantities} for each in CONVENTIONS}


def conventions_table(result: Peels, quantities: Sequence[str]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(
        [(each.name, each.definition, len(_peels_used(result, each))) for each in CONVENTIONS],
        columns=["convention", "definition", "peels"],
    )
    for quantity in quantities:
        table[f"ρ of {NAMES.get(quantity, quantity)}"] = [rho_by(result, quantity, each) for each in CONVENTIONS]
    return table
