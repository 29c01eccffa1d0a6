"""Retrospectives in which a model that gives up on the base run is a failed fit, and does not end the work."""

from __future__ import annotations

from dataclasses import dataclass

from retrolib.errors import InputError
from retrolib.models import Fit, Model
from retrolib.models.model import GIVING_UP, PeelStack, fit_or_fail, fit_peels
from retrolib.retro.peel import Retrospective, require_peels
from retrolib.stock import Stock


@dataclass(frozen=True)
class _Forgiven:
    model: Model

    def fit(self, stock: Stock) -> Fit:
        return fit_or_fail(stock, self.model)


def attempt_peels(stock: Stock, model: Model, peels: int, start: Fit | None = None) -> PeelStack:
    """As `fit_peels`. Settings that do not suit the stock are still refused, as no other trial could do better."""
    try:
        return fit_peels(stock, model, peels, start)
    except InputError:
        raise
    except GIVING_UP:
        return fit_peels(stock, _Forgiven(model), peels)


def attempt_retrospective(stock: Stock, model: Model, peels: int, start: Fit | None = None) -> Retrospective:
    """As `retrospective`, and as forgiving as `attempt_peels`."""
    require_peels(stock, peels)
    return Retrospective(stock, model, attempt_peels(stock, model, int(peels), start))
