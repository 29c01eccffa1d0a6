"""New observations from a fitted model, with the real data's gaps and weights."""

from __future__ import annotations

import numpy as np

from retrolib.models.state_space._arrays import Work
from retrolib.models.state_space._optimise import kernel
from retrolib.models.state_space._run import Run
from retrolib.stock import Stock, with_catch, with_index
from retrolib.types import Floats, Ints

POORLY_KNOWN = 1.0  # a parameter with a larger variance is far from normal, and is not drawn


def _root(covariance: Floats) -> Floats:
    """The symmetric root, which does not depend on the signs that a machine gives to eigenvectors."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)


class Simulator:
    """What would have followed `peel`, if that fit were right (after Breivik et al. 2023).

    The peel's states and catchabilities are drawn together from their uncertainty, the process runs on from there, and
    only the observations that the peel lacks are new. With peel 0 the states stay as fitted, and all observations are
    new.
    """

    def __init__(self, run: Run, peel: int) -> None:
        self.layout, self.peel, self.solution = run.layout, peel, run.solution(peel)
        layout, problem = self.layout, self.layout.problem
        self.is_new = (problem.life <= peel) if peel else layout.is_observation
        new = np.flatnonzero(self.is_new)
        self.order = new[np.argsort(layout.year[new], kind="stable")]
        # The kernel writes its residuals here, so each draw takes its own copy of what it writes.
        self.work = run.optimiser().linearised(self.solution.theta, self.solution.x)
        self.sd = 1 / self.work.inverse_sd
        self.blocks = self._blocks(self.work)
        self.parameter_root = np.zeros((len(self.solution.theta),) * 2)
        if peel:
            curvature = run.curvature(peel)
            drawn = np.diag(curvature.covariance) < POORLY_KNOWN
            self.parameter_root = _root(curvature.covariance * np.outer(drawn, drawn))
            self.sensitivity, self.state_root = curvature.sensitivity, _root(curvature.state_covariance[-1 - peel])

    def _blocks(self, work: Work) -> list[tuple[Ints, Floats]]:
        """For each pattern of correlation, its new blocks' residuals, and the root of its matrix."""
        problem, blocks = self.layout.problem, []
        for pattern, (start, size) in enumerate(zip(problem.pattern_start, problem.pattern_size, strict=True)):
            if len(firsts := np.flatnonzero((problem.opens == pattern) & self.is_new)):
                correlation = np.linalg.inv(work.precision[start : start + size**2].reshape(size, size))
                blocks.append((firsts[:, None] + np.arange(size), np.linalg.cholesky(correlation)))
        return blocks

    def _start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        theta, x, problem = self.solution.theta.copy(), self.solution.x.copy(), self.layout.problem
        if self.peel:
            shift = self.parameter_root @ rng.standard_normal(len(theta))
            x += self.sensitivity @ shift
            x.reshape(problem.years, -1)[-1 - self.peel] += self.state_root @ rng.standard_normal(problem.per_year)
            theta += shift * self.layout.parameters.are_means
        return theta, x

    def draw(self, rng: np.random.Generator) -> Stock:
        layout, problem = self.layout, self.layout.problem
        theta, x = self._start(rng)
        noise = np.zeros(len(self.sd))
        noise[self.order] = rng.standard_normal(len(self.order))
        for residuals, root in self.blocks:
            noise[residuals] = noise[residuals] @ root.T
        noise *= self.sd
        work = Work(*(array if name in _UNTOUCHED else array.copy() for name, array in self.work._asdict().items()))
        kernel.realise(problem, work, theta, x, self.order, layout.driven, noise)
        change = layout.on_grid(np.where(self.is_new, noise - work.residual, 0.0))
        return _multiplied(layout.given, np.exp(np.clip(np.nan_to_num(change), -200, 200)))


_UNTOUCHED = ("halves", "factor", "inverse")


def _multiplied(stock: Stock, factors: Floats) -> Stock:
    """`factors` is fleet × year × age, and may run one year past the stock."""
    surveys = []
    for survey, table in zip(stock.surveys, factors[1:], strict=True):
        rows, index = survey.years - stock.years[0], survey.index.copy()
        inside = (rows >= 0) & (rows < len(table))
        index[inside] *= table[rows[inside, None], survey.ages - stock.ages[0] if survey.kind == "age" else [0]]
        surveys.append(with_index(survey, index))
    return with_catch(stock, stock.catch * factors[0, : len(stock.years)], surveys=tuple(surveys))
