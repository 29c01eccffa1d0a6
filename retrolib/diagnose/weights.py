"""Weights over "no change" and a grid of corrections, by how well each fits. The advice and the causes share them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from retrolib.adjust import Step, Target
from retrolib.diagnose._misfit import Misfit
from retrolib.diagnose.search import TARGETS, factor_limits, possible_onsets, walk_out
from retrolib.models import Fit, Model
from retrolib.models.model import fit_or_fail, traits_of
from retrolib.models.quantities import baranov_catch
from retrolib.parallel import refit_each
from retrolib.stock import Stock
from retrolib.types import Floats, Progress

NO_CHANGE = 0.25  # its prior weight
# A rise in q, missing catch and a rise in M are the usual suspects, and each has this many times its opposite's prior.
SUSPECT = 3.0
# Log multipliers, and their priors. Real stocks often need the larger ones.
SIZES = {0.35: 1.0, 0.7: 1.0, 1.05: 1.0, 1.4: 0.5, 1.8: 0.2, 2.25: 0.1}
RAMP = 6
# How many years ago a step or a ramp began. A slow model tries fewer.
STEPS, RAMPS = (3, 4, 5, 6, 7, 8, 9, 10, 11, 13, 15, 18, 22), (6, 8, 10, 12, 15, 18, 22)
SLOW_STEPS, SLOW_RAMPS = (4, 7, 10, 14, 20), (9, 14)
TEMPER = 1.25  # the misfit takes the data as a little more telling than they are
REACH = 5.0  # a row is left once it fits this much worse than its best, as a likelihood ratio


class Correction(NamedTuple):
    """`step` is None for no change. `fit` holds only the numbers and F, as a model's own fits can be large."""

    step: Step | None
    prior: float
    misfit: float
    fit: Fit
    removed: Floats


def removed_by(fit: Fit, model: object) -> Floats:
    """The fitted stock's catch, raised where the model itself estimates that some went unreported."""
    stock = fit.stock
    if traits_of(model).exact_catch:
        return stock.catch
    expected = fit.fitted_catch
    return np.asarray(stock.catch * baranov_catch(fit.n, fit.f, stock.m) / np.where(expected > 0, expected, np.nan))


@dataclass(frozen=True, eq=False)
class Grid:
    """No change comes first. `scale` is the misfit that counts as 1 in a likelihood ratio."""

    corrections: tuple[Correction, ...]
    scale: float

    @cached_property
    def weights(self) -> Floats:
        priors, misfits = np.array([(each.prior, each.misfit) for each in self.corrections]).T
        weights = priors * np.exp((misfits.min() - misfits) / (2 * TEMPER * self.scale))
        return np.asarray(weights / weights.sum())

    @property
    def by_target(self) -> dict[str, float]:
        found = dict.fromkeys(("none", *TARGETS), 0.0)
        for each, weight in zip(self.corrections, self.weights.tolist(), strict=True):
            found[each.step.target if each.step else "none"] += weight
        return found

    @property
    def is_on_edge(self) -> bool:
        """Whether most of the weight is on the largest multipliers, so that the change may lie beyond them."""
        sizes = np.abs([np.log(each.step.factor) if each.step else 0 for each in self.corrections])
        return bool(self.weights[sizes > max(SIZES) - 0.01].sum() > 0.5)


def _shapes(stock: Stock, model: Model) -> list[tuple[int, int]]:
    """Onsets and ramps."""
    steps, ramps = (SLOW_STEPS, SLOW_RAMPS) if traits_of(model).slow else (STEPS, RAMPS)
    last, possible = stock.last_year - stock.ends_with_surveys, possible_onsets(stock)
    shapes = [(last + 1 - ago, ramp) for ramp, years in ((1, steps), (RAMP, ramps)) for ago in years]
    return [shape for shape in shapes if shape[0] in possible] or [(int(possible[-1]), 1)]


def correction_grid(stock: Stock, model: Model, base: Fit, progress: Progress | None = None) -> Grid:
    misfit, shapes = Misfit.about(base), _shapes(stock, model)
    unchanged, reach = misfit(base), REACH * misfit.scale(base)
    share = (1 - NO_CHANGE) / (len(TARGETS) * len(shapes) * sum(SIZES.values()) * (SUSPECT + 1))

    def row(form: tuple[Target, int, int]) -> list[tuple[Correction, float]]:
        (target, onset, ramp), found = form, []
        least, most = np.log(factor_limits(stock, target))

        def misfit_at(size: float) -> float:
            step = Step(target, onset, float(np.exp(size)), ramp=ramp)
            fit = fit_or_fail(step(stock), model, base)
            if not (fit.converged and np.isfinite(value := misfit(fit))):
                return np.inf
            prior = share * SIZES[abs(size)] * (SUSPECT if (size < 0) == (target == "survey") else 1)
            if value < unchanged + 2 * reach:
                light = Fit(fit.stock, fit.n, fit.f)
                scale = misfit.scale(fit) if value < unchanged else np.nan
                found.append((Correction(step, prior, value, light, removed_by(fit, model)), scale))
            return value

        for sign in (-1, 1):
            walk_out(misfit_at, [sign * size for size in SIZES if least <= sign * size <= most], unchanged, reach)
        return found

    forms = [(target, *shape) for target in TARGETS for shape in shapes]
    tried = [(Correction(None, NO_CHANGE, unchanged, base, removed_by(base, model)), misfit.scale(base))]
    tried += [each for found in refit_each(row, forms, model, progress) for each in found]
    return Grid(tuple(each for each, _ in tried), min(tried, key=lambda each: each[0].misfit)[1])
