"""A first formulation for a stock that came with none, by trial fits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from retrolib.errors import InputError
from retrolib.grid import tuning
from retrolib.models.model import Model, class_traits, fit_peels
from retrolib.models.registry import MODELS, describe
from retrolib.models.span import usable, without_gaps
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


class _Trial(NamedTuple):
    """How a proposed model fares."""

    converges: bool
    left_out: list[str]
    failed_peels: int

    @property
    def rank(self) -> tuple[bool, int, bool]:
        """The lower the better."""
        return not self.converges, len(self.left_out), self.failed_peels > 0


def _trial(data: Stock, model: Model, peels: int) -> _Trial:
    stock = usable(data, model)
    stack = fit_peels(stock, model, max(min(peels, len(stock.years) - MIN_YEARS), 0))
    if stack.status[0] != "converged":
        return _Trial(False, [], peels)
    # No model can learn from a survey without two years in those of the catch.
    usable_surveys = (tuning(stock).weight[:, :-1] > 0).sum(axis=1).max(axis=1) > 1
    unused = usable_surveys & ~stack.fit(0).survey_fit.used.any(axis=(1, 2))
    left_out = [survey.name for survey, is_unused in zip(stock.surveys, unused, strict=True) if is_unused]
    failed = sum(status != "converged" for status in stack.status)
    return _Trial(True, left_out, failed)


def propose_any(stock: Stock, usual: str, peels: int = 5) -> tuple[Model, list[Note]]:
    """The `usual` model's proposal, unless another model's fits more of the surveys, or converges where it does not."""
    model, note = propose(stock, usual, peels)
    try:
        first = _trial(stock, model, peels)
    except InputError:
        first = _Trial(False, [], peels)
    notes, rank = [note], first.rank
    for name, kind in MODELS.items():
        if name == usual or not kind.is_fallback or not any(rank):
            continue
        try:
            other, note = propose(stock, name, peels)
            trial = _trial(stock, other, peels)
        except InputError:
            continue
        if trial.rank < rank:
            why = "model.fits_more" if len(trial.left_out) < len(first.left_out) else "model.converges"
            model, rank = other, trial.rank
            notes = [Note(why, kind.title, usual=MODELS[usual].title, surveys=first.left_out), note]
    return model, notes
