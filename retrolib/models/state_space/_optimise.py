"""Where each fit starts, how hard it tries, and what it does when a start fails."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from retrolib.models.deferred import Deferred
from retrolib.models.quantities import spawners_per_fish
from retrolib.models.state_space._arrays import RICKER, Work, workspace
from retrolib.models.state_space._layout import Layout
from retrolib.types import Flags, Floats

if TYPE_CHECKING:
    from retrolib.models.state_space import _kernel as kernel
else:
    kernel = Deferred("retrolib.models.state_space._kernel")

__all__ = ["EXACT", "ROUGH", "Accuracy", "Curvature", "Optimiser", "Solution", "kernel"]

MOST_INNER_STEPS = 3000  # in one fit. From states far from the data, the nested loops could run for minutes
MOST_WARM_STEPS = 300  # by then a cold start is the quicker way
DISTINCT = 0.01  # in nll, between two minima
DIFFERENCE_STEP = 1e-4
UNCORRELATED = 2.5  # a log distance between two ages, past which their correlation is below 0.0003


class Accuracy(NamedTuple):
    """The largest step left in the states, and g'Vg: about the squared distance to the optimum in standard errors."""

    inner: float
    outer: float


EXACT, ROUGH = Accuracy(1e-7, 1e-10), Accuracy(3e-3, 1e-4)


@dataclass(frozen=True, eq=False)
class Solution:
    """One peel's optimum. `x` has room for every year, and `v` approximates the inverse Hessian of nll."""

    peel: int
    theta: Floats
    x: Floats
    v: Floats
    nll: float = np.inf
    converged: bool = False
    other_minimum: float | None = None


class Curvature(NamedTuple):
    """What intervals need, at an optimum."""

    covariance: Floats  # of the parameters: 0 for those that are not `estimated`
    sensitivity: Floats  # states × parameters
    state_covariance: Floats  # year × state × state, with the parameters held
    estimated: Flags  # free, and not at a limit
    is_definite: bool


class Optimiser:
    """It holds a workspace, so each thread needs its own. `fixed` maps a place in the parameters to its value."""

    def __init__(self, layout: Layout, fixed: Mapping[int, float]) -> None:
        self.layout, self.problem, self.fixed = layout, layout.problem, fixed
        self.work = workspace(layout.problem)

    def free(self, peel: int) -> Flags:
        free = self.layout.informed(peel)
        free[list(self.fixed)] = False
        return free

    def evaluate(self, theta: Floats, x: Floats, peel: int) -> tuple[float, Floats, Floats]:
        """nll and its gradient, with the states that go with them."""
        x, gradient, free = x.copy(), np.zeros(len(theta)), self.free(peel).astype(np.int64)
        self.work.counts[0] = MOST_INNER_STEPS
        no_steps = np.zeros((len(theta), len(theta)))
        nll, _ = kernel.minimise(self.problem, self.work, theta.copy(), x, no_steps, gradient, free, peel, 1e-7, np.inf)
        return nll, gradient, x

    def linearised(self, theta: Floats, x: Floats) -> Work:
        """The workspace, with every residual, its slopes and its variance at these values."""
        n = len(self.problem.life)
        kernel.realise(self.problem, self.work, theta.copy(), x.copy(), np.arange(n), np.full(n, -1), np.zeros(n))
        return self.work

    def descend(self, start: Solution, peel: int, accuracy: Accuracy, steps: int = MOST_INNER_STEPS) -> Solution:
        theta, x, free = start.theta.copy(), start.x.copy(), self.free(peel)
        v = start.v * np.outer(free, free)
        if (unknown := free & (np.diag(v) <= 0)).any():
            v[unknown, unknown] = self._cautious_variances()[unknown]
        self.work.counts[0] = steps
        arrays = theta, x, v, np.zeros(len(theta)), free.astype(np.int64)
        nll, distance = kernel.minimise(self.problem, self.work, *arrays, peel, *accuracy)
        # Rounding can stop a line search a little short of the accuracy that was asked for.
        return Solution(peel, theta, x, v, nll, bool(0 <= distance < max(100 * accuracy.outer, 1e-6)))

    def _cautious_variances(self) -> Floats:
        p, parameters = self.problem, self.layout.parameters
        touched = np.concatenate([p.parameter, p.sd_parameter, p.piece_parameter]) + 1
        counts = np.bincount(touched, minlength=len(parameters.labels) + 1)[1:]
        variances = 1 / np.where(counts > 0, counts, p.years)
        variances[parameters.of("logQpow")] /= 500  # it multiplies a log abundance of 10 or more
        return np.asarray(variances)

    def first_states(self) -> Floats:
        p, catch = self.problem, self.layout.observed[0]
        known = np.isfinite(catch)
        overall = catch[known].mean() if known.any() else 0.0
        by_age = np.where(known.any(axis=0), np.nansum(catch, axis=0) / np.maximum(known.sum(axis=0), 1), overall)
        x = np.full((p.years, p.per_year), np.log(0.3))
        x[:, : p.ages] = np.where(known, catch, by_age) + 1.5
        return x.ravel()

    def _start(self, *, second: bool) -> Solution:
        """The second start has a smooth stock and noisy data, where the first has noise in both."""
        p, parameters, x = self.problem, self.layout.parameters, self.first_states()
        theta = parameters.each("start")
        if second:
            theta[parameters.of("logSdLogFsta")] = -1.5
            theta[parameters.of("logSdLogN")][1:] = -2.0
            theta[parameters.of("itrans_rho")] = 1.5
            x.reshape(p.years, p.per_year)[:, : p.ages] += 0.5
        curves = np.flatnonzero(p.piece_kind >= RICKER)
        if len(curves):  # crowding starts to tell at a typical SSB
            n, f = self.layout.numbers_and_f(x)
            ssb = (n * spawners_per_fish(self.layout.stock, f)).sum(axis=1)
            theta[p.piece_parameter[curves[0]]] = -np.log(np.median(ssb)) - (2.0 if second else 0.0)
        theta[list(self.fixed)] = list(self.fixed.values())
        levels = (p.parameter >= 0) & (p.sign < 0) & self.free(0)[p.parameter]
        sums = np.bincount(p.parameter[levels], self.linearised(theta, x).residual[levels], len(theta))
        theta += sums / np.maximum(np.bincount(p.parameter[levels], minlength=len(theta)), 1)
        return Solution(0, theta, x, np.zeros((len(theta), len(theta))))

    def cold(self, peel: int, accuracy: Accuracy, *, compare: bool = True) -> Solution:
        """The likelihood can have several minima, so two starts are compared, and the better one is finished."""
        found = [self.descend(self._start(second=False), peel, ROUGH)]
        if compare or not found[0].converged:
            found.append(self.descend(self._start(second=True), peel, ROUGH))
        found.sort(key=lambda each: (not each.converged, each.nll))
        if len(found) > 1 and found[1].converged and found[1].nll - found[0].nll > DISTINCT:
            # A rough fit can stall on a plateau, so only a finished one counts as another minimum.
            best, other = sorted(
                (self.descend(each, peel, EXACT) for each in found), key=lambda s: (not s.converged, s.nll)
            )
            return (
                replace(best, other_minimum=other.nll) if other.converged and other.nll - best.nll > DISTINCT else best
            )
        return found[0] if accuracy is ROUGH else self.descend(found[0], peel, accuracy)

    def warm(self, start: Solution, full: Solution, peel: int, accuracy: Accuracy) -> Solution:
        """From a neighbouring fit. A variance that has all but vanished there has no gradient, and would stay so."""
        theta = start.theta.copy()
        if (lost := (np.diag(start.v) > 1) & (np.diag(full.v) <= 1)).any():
            theta[lost] = full.theta[lost]
        start = replace(start, theta=theta, x=self._extended(start, peel), v=full.v if lost.any() else start.v)
        found = self.descend(start, peel, accuracy, MOST_WARM_STEPS)
        return found if found.converged else self.cold(peel, accuracy, compare=False)

    def _extended(self, start: Solution, peel: int) -> Floats:
        """The states, with the years that the start lacks following from its last with no noise."""
        x, life, driven = start.x.copy(), self.problem.life, self.layout.driven
        new = np.flatnonzero((driven >= 0) & (life <= start.peel) & (life > peel))
        if len(new):
            order = new[np.argsort(self.layout.year[new], kind="stable")]
            kernel.realise(self.problem, self.work, start.theta.copy(), x, order, driven, np.zeros(len(life)))
        return x

    def curvature(self, solution: Solution) -> Curvature:
        """By central differences of the exact gradient. The same solves show how the states follow each parameter."""
        p, theta, peel = self.problem, solution.theta, solution.peel
        estimated = self.free(peel) & ~self.layout.at_limit(theta)
        _, _, x = self.evaluate(theta, solution.x, peel)
        rows = np.arange(p.per_year)
        band = self.work.inverse[: p.years * p.per_year].reshape(p.years, p.per_year, -1)
        state_covariance = band[:, rows[:, None], p.width + rows - rows[:, None]]
        hessian, sensitivity = np.zeros((len(theta), len(theta))), np.zeros((len(x), len(theta)))
        for k in np.flatnonzero(estimated):
            nudge = DIFFERENCE_STEP * (np.arange(len(theta)) == k)
            _, above, x_above = self.evaluate(theta + nudge, x, peel)
            _, below, x_below = self.evaluate(theta - nudge, 2 * x - x_above, peel)
            hessian[k], sensitivity[:, k] = (
                (above - below) / (2 * DIFFERENCE_STEP),
                (x_above - x_below) / (2 * DIFFERENCE_STEP),
            )
        estimated &= hessian.any(axis=1)  # such as a correlation between two ages that are never seen together
        covariance, is_definite = _inverse(hessian, estimated)
        if not is_definite:
            # A correlation that has fallen to 0 is settled, though the likelihood is flat in its distance.
            distances = self.layout.parameters.of("transfIRARdist")
            estimated[distances] &= theta[distances] < UNCORRELATED
            covariance, is_definite = _inverse(hessian, estimated)
        return Curvature(covariance, sensitivity, state_covariance, estimated, is_definite)


def _inverse(hessian: Floats, estimated: Flags) -> tuple[Floats, bool]:
    """The covariance of the `estimated` parameters, and whether their Hessian is positive definite."""
    inside = np.ix_(estimated, estimated)
    values, vectors = np.linalg.eigh(np.nan_to_num(hessian + hessian.T)[inside] / 2)
    covariance, is_definite = np.zeros(hessian.shape), bool(values.min(initial=1) > 1e-7)
    if is_definite:
        covariance[inside] = vectors / values @ vectors.T
    return covariance, is_definite
