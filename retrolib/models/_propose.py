"""A first formulation for a stock that came with none, by general rules and trial fits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from retrolib._text import spans
from retrolib.errors import InputError
from retrolib.models._adapt import Adapt
from retrolib.models._fit import fit_peels
from retrolib.models._xsa import Xsa
from retrolib.stock import MIN_YEARS, Stock

ModelName = Literal["adapt", "xsa"]
PLAUSIBLE_F = 2.0
TRIAL_CELLS = 150_000  # trials × survey cells, so that a large stock gets fewer trials


def describe(model: object) -> str:
    """A model's main settings, in a line."""
    if isinstance(model, Xsa):
        parts = [
            "q plateau at the last true age but one"
            if model.q_plateau_age is None
            else f"q plateau at age {model.q_plateau_age}",
            f"F shrinkage s.e. {model.f_shrinkage_se:g}" if model.f_shrinkage_se else "no F shrinkage",
            "" if model.power_model_age is None else f"power model to age {model.power_model_age}",
            "" if model.taper_years is None else f"{model.taper_years}-year taper",
        ]
        return "XSA with " + ", ".join(filter(None, parts))
    if not isinstance(model, Adapt):
        return type(model).__name__
    estimated = {
        "last_year_but_oldest": "every last-year age but the oldest",
        "last_year": "every last-year age",
        "all_surveyed": "every surveyed cohort",
    }[model.cohorts]
    if model.estimated_ages:
        estimated = f"last-year ages {spans(model.estimated_ages)}"
        estimated += " and earlier surveyed cohorts" if model.cohorts == "all_surveyed" else ""
    mean = "Heincke's mean" if model.oldest_f_rule == "heincke" else "the mean"
    source = "that of one younger age" if model.oldest_f_ages == 1 else f"{mean} of {model.oldest_f_ages} younger ages"
    ratio = "" if model.oldest_f_ratio == 1 else f", with a ratio of {model.oldest_f_ratio:g}"
    equation = "Pope's approximation" if model.catch_equation == "pope" else "the exact catch equation"
    unlinked = "; an unlinked plus group" if model.plus_group_method == "unlinked" else ""
    ahead = "; next year's survey used" if model.use_next_year_survey else ""
    return f"ADAPT with {equation}, estimating {estimated}; oldest F from {source}{ratio}{unlinked}{ahead}"


def _adapts(stock: Stock) -> Iterator[Adapt]:
    """From the freest formulation to the most constrained: ever fewer of the youngest and oldest ages estimated."""
    averaged = max(min(3, (len(stock.ages) - 2) // 2), 1)
    steadier = Adapt(oldest_f_ages=averaged, plus_group_method="unlinked" if stock.plus_group else "linked")
    bases = [Adapt(), steadier]
    if 1 in stock._lags:
        bases += [replace(base, use_next_year_survey=True) for base in bases]
    yield from bases
    ages = stock.ages[: -1 - stock.plus_group].tolist()
    step = max(len(ages) // 6, 1)
    for dropped in range(0, len(ages), step):
        for young in range(0, min(dropped, 3 * step) + 1, step):
            for base in bases:
                yield replace(base, estimated_ages=tuple(ages[young : len(ages) - dropped + young]))


def _xsas(stock: Stock) -> Iterator[Xsa]:
    true_ages = stock.ages[: len(stock.ages) - stock.plus_group].tolist()
    averaged = max(min(5, len(true_ages) // 2), 1)
    for plateau in true_ages[-2::-1][:4]:
        for taper in (None, 20):
            for se in (1.5, 0.5):
                yield Xsa(q_plateau_age=plateau, f_shrinkage_se=se, f_shrinkage_ages=averaged, taper_years=taper)


def propose(stock: Stock, name: ModelName = "adapt", peels: int = 5) -> tuple[Adapt | Xsa, str]:
    """A formulation under which the full run and every peel converge, and a note that says so.

    It is the freest, if that converges. Otherwise it is the first to converge with no last-year F above
    `PLAUSIBLE_F` or, failing that, the one that comes nearest.
    """
    peels = max(min(peels, len(stock.years) - MIN_YEARS), 0)
    candidates: list[Adapt | Xsa] = [*_adapts(stock)] if name == "adapt" else [*_xsas(stock)]
    best, most = candidates[0], (-1, 0.0)
    for candidate in candidates[: max(TRIAL_CELLS // (stock.catch.size * len(stock.surveys)), 6)]:
        try:
            stack = fit_peels(stock, candidate, peels)
        except InputError:
            continue
        good = [p for p, status in enumerate(stack.status) if status == stack.status[0] == "converged"]
        highest = max((float(stack.f[p, -1 - p].max()) for p in good), default=np.inf)
        if (len(good), -highest) > most:
            best, most = candidate, (len(good), -highest)
        if len(good) > peels and (candidate is candidates[0] or highest <= PLAUSIBLE_F):
            break
    note = f"No formulation was given. Assumed {describe(best)}."
    if 0 <= most[0] <= peels:
        note += " No formulation that was tried converged in every peel."
    elif best != candidates[0]:
        note += " Freer formulations did not converge in every peel, or gave a higher last-year F."
    return best, note + " ρ can depend heavily on this choice."
