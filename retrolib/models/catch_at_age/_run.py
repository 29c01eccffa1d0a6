"""The full run and its peels: from the formulation's starts, or from a fit to the same stock with other values."""

from __future__ import annotations

import math
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from retrolib.models.blas import one_blas_thread
from retrolib.models.catch_at_age._arrays import Span, Structure, Work, work_for
from retrolib.models.catch_at_age._layout import Layout
from retrolib.models.deferred import Deferred
from retrolib.types import Floats

kernel = Deferred("retrolib.models.catch_at_age._kernel")
FINE, QUICK, ROUGH = 1e-9, 1e-6, 1e-1  # the fall in the objective that a further step may still promise
STEPS_TO_RENEW, MOST_RENEWALS, QUICK_STEPS = 60, 40, 100
LEAST_CURVATURE, LEAST_KEPT_CURVATURE = 0.01, 0.1
BROAD_WIDTH = 0.3  # a logistic curve that is let narrow too soon sticks as a knife edge
CLEARLY_LOWER = 1e-5


class Solution(NamedTuple):
    x: Floats
    value: float
    converged: bool
    work: Work  # the model at `x`


def hessian(layout: Layout, structure: Structure, span: Span, x: Floats, work: Work) -> Floats:
    found = np.empty((len(span.free), len(span.free)))
    kernel.curvature(layout.data, structure, span, x.copy(), work, found)
    return np.nan_to_num((found + found.T) / 2, posinf=0.0, neginf=0.0)


def positive_inverse(matrix: Floats, least: float) -> Floats:
    with one_blas_thread():
        values, vectors = np.linalg.eigh(matrix)
        return np.ascontiguousarray(vectors / np.abs(values).clip(least) @ vectors.T)


def _descend(layout: Layout, structure: Structure, span: Span, x: Floats, tolerance: float) -> Solution:
    """BFGS, with the curvature renewed every so often, and once more to confirm the end."""
    x, work, value = x.copy(), work_for(layout.data, structure), math.inf
    for _ in range(MOST_RENEWALS if tolerance < ROUGH else 3):
        inverse, before = positive_inverse(hessian(layout, structure, span, x, work), LEAST_CURVATURE), value
        value, ending, _ = kernel.minimise(layout.data, structure, span, x, work, inverse, tolerance, STEPS_TO_RENEW)
        if not math.isfinite(value):
            return Solution(x, math.inf, False, work)
        if before - value < max(100 * tolerance, 1e-7) or (ending == kernel.CONVERGED and tolerance > FINE):
            # At a kink, such as where a curve's top passes to another age, no step helps though a gradient remains.
            return Solution(x, value, True, work)
    return Solution(x, value, False, work)


def _by_phases(layout: Layout, span: Span) -> Solution:
    """As ASAP does."""
    structure, x, phase_of = layout.parameters.structure, layout.parameters.start, layout.parameters.phase[span.free]
    for phase in np.unique(phase_of)[:-1].tolist():
        part = span._replace(free=span.free[phase_of <= phase], f_near_m=10.0 ** (2 - phase))
        x = _descend(layout, structure, part, x, ROUGH).x
    return _descend(layout, structure, span, x, FINE)


def _all_at_once(layout: Layout, span: Span) -> Solution:
    structure, x = layout.parameters.structure, layout.parameters.start.copy()
    widths = span.free[layout.parameters.is_width[span.free]]
    if len(widths):
        broad = structure._replace(lower=structure.lower.copy())
        broad.lower[widths] = math.log(BROAD_WIDTH)
        x[widths] = x[widths].clip(math.log(BROAD_WIDTH))
        x = _descend(layout, broad, span, x, QUICK).x
    return _descend(layout, structure, span, x, FINE)


def _best(*solutions: Solution) -> Solution:
    """Of two at one minimum the earlier stands, so that rounding decides nothing."""
    best = solutions[0]
    for each in solutions[1:]:
        if (not each.converged, each.value + CLEARLY_LOWER) < (not best.converged, best.value):
            best = each
    return best


def _carried(layout: Layout, x: Floats, peel: int) -> Floats:
    """The parameters of the run before, as a start that keeps its recruits."""
    s, span = layout.parameters.structure, layout.span(peel)
    x = x.copy()
    deviations = x[s.recruits_at : s.recruits_at + span.years]
    shift = deviations.mean()
    deviations -= shift
    if not s.scaler_is_recruits:
        shift += math.log(layout.data.unfished[span.years - 1] / layout.data.unfished[span.years])
    x[s.scaler_at] += shift
    start = layout.parameters.start.copy()
    start[span.free] = x[span.free].clip(s.lower[span.free], s.upper[span.free])
    return start


class Run:
    """With `known`, the fits are quick ones that start from that run's. Each peel is fitted when first asked for."""

    def __init__(self, settings: object, layout: Layout, notes: tuple[str, ...], known: Run | None = None) -> None:
        self.settings, self.layout, self.notes, self.known = settings, layout, notes, known
        self._solutions: list[Solution] = []
        self._inverses: dict[int, Floats] = {}
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple[type[Run], tuple[object, ...], dict[str, object]]:
        """A lock cannot be pickled, so a copy has its own."""
        return Run, (self.settings, self.layout, self.notes, self.known), {"_solutions": self._solutions}

    def solution(self, peel: int) -> Solution:
        with self._lock:
            peels = range(len(self._solutions), peel + 1)
            if self.known is not None:
                for each in peels:
                    self._solutions.append(self._near(self.known, each))
            elif peels:
                self._from_the_starts(peels)
            return self._solutions[peel]

    def _from_the_starts(self, peels: range) -> None:
        """There are false minima, so each run is fitted in two ways, and a peel also from the run before it."""
        layout = self.layout
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
            tried = [[pool.submit(way, layout, layout.span(p)) for way in (_by_phases, _all_at_once)] for p in peels]
            for peel, attempts in zip(peels, tried, strict=True):
                found = [attempt.result() for attempt in attempts]
                if peel and self._solutions[-1].converged:
                    start = _carried(layout, self._solutions[-1].x, peel)
                    near = _descend(layout, layout.parameters.structure, layout.span(peel), start, QUICK)
                    if _best(*found, near) is near:
                        found.append(_descend(layout, layout.parameters.structure, layout.span(peel), near.x, FINE))
                self._solutions.append(_best(*found))

    def _inverse(self, peel: int) -> Floats:
        """For quick fits of that peel. It is taken where they start, so it needs no fit of the peel itself."""
        with self._lock:
            if peel not in self._inverses:
                layout, x = self.layout, self.solution(0).x
                for each in range(1, peel + 1):
                    x = _carried(layout, x, each)
                structure = layout.parameters.structure
                found = hessian(layout, structure, layout.span(peel), x, work_for(layout.data, structure))
                self._inverses[peel] = positive_inverse(found, LEAST_KEPT_CURVATURE)
            return self._inverses[peel]

    def _near(self, known: Run, peel: int) -> Solution:
        layout, structure, span = self.layout, self.layout.parameters.structure, self.layout.span(peel)
        x = _carried(layout, self._solutions[-1].x, peel) if peel else known.solution(0).x.copy()
        work, inverse = work_for(layout.data, structure), known._inverse(peel).copy()
        value, ending, _ = kernel.minimise(layout.data, structure, span, x, work, inverse, QUICK, QUICK_STEPS)
        if ending == kernel.CONVERGED:
            return Solution(x, value, True, work)
        return _descend(layout, structure, span, x, QUICK)

    def state(self, peel: int, x: Floats) -> Work:
        """That run's model at other parameters."""
        layout, structure = self.layout, self.layout.parameters.structure
        work = work_for(layout.data, structure)
        kernel.evaluate(layout.data, structure, layout.span(peel), x, work)
        return work
