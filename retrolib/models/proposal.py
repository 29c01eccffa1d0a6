"""A first formulation for a stock that came with none, by trial fits."""

from __future__ import annotations

import numpy as np

from retrolib.errors import InputError
from retrolib.models.model import Model, class_traits, fit_peels
from retrolib.models.registry import MODELS, describe
from retrolib.models.span import without_gaps
from retrolib.notes import Note
from retrolib.stock import MIN_YEARS, Stock

PLAUSIBLE_F = 2.0
TRIAL_CELLS = 150_000  # trials × survey cells, so that a large stock gets fewer trials


def propose(stock: Stock, name: str, peels: int = 5) -> tuple[Model, Note]:
    """A formulation under which the base run and every peel converge, and a note that says so.

    It is the freest, if that converges. Otherwise it is the first to converge with no last-year F above
    `PLAUSIBLE_F` or, failing that, the one that comes nearest.
    """
    if not class_traits(MODELS[name].settings).accepts_catch_gaps:
        stock = without_gaps(stock)
    peels = max(min(peels, len(stock.years) - MIN_YEARS), 0)
    candidates = list(MODELS[name].candidates(stock))
    if len(candidates) == 1 and class_traits(MODELS[name].settings).slow:  # a trial would decide nothing
        return candidates[0], Note("model.proposed", describe(candidates[0]))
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
    kind = "model.proposed"
    if 0 <= most[0] <= peels:
        kind = "model.proposed_unconverged"
    elif best != candidates[0]:
        kind = "model.proposed_constrained"
    return best, Note(kind, describe(best))
