"""The fits of one stock and of its peels, each found when it is first needed."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from retrolib.models.state_space._layout import Layout
from retrolib.models.state_space._optimise import EXACT, ROUGH, Accuracy, Curvature, Optimiser, Solution


class Run:
    """Simulations on several threads all start from one run, so what it finds late is found under a lock."""

    def __init__(self, settings: object, layout: Layout, fixed: Mapping[int, float], accuracy: Accuracy) -> None:
        self.settings = settings
        self.layout, self.fixed, self.accuracy = layout, fixed, accuracy
        self.solutions: dict[int, Solution] = {}
        self._curvatures: dict[int, Curvature] = {}
        self._lock = threading.RLock()

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in state.items():
            setattr(self, name, value)
        self._lock = threading.RLock()

    def optimiser(self) -> Optimiser:
        return Optimiser(self.layout, self.fixed)

    @classmethod
    def cold(cls, settings: object, layout: Layout, fixed: Mapping[int, float]) -> Run:
        run = cls(settings, layout, fixed, EXACT)
        full = run.solutions[0] = run.optimiser().cold(0, EXACT)
        if full.converged and (curvature := run.curvature(0)).is_definite:
            run.solutions[0] = replace(full, v=curvature.covariance)
        return run

    @classmethod
    def near(cls, start: Run, layout: Layout, peels: int) -> Run:
        """For other observations of the same stock. Peels whose data are all as they were need no fit."""
        run, full = cls(start.settings, layout, start.fixed, ROUGH), start.solutions[0]
        optimiser, problem = run.optimiser(), layout.problem
        shared = problem.years
        if problem.life is start.layout.problem.life:
            shared = int(problem.life[problem.constant != start.layout.problem.constant].max(initial=0))
        if shared > peels:
            run.solutions[0] = optimiser.warm(full, full, 0, ROUGH)
            return run
        run.solutions = {peel: start.solution(peel) for peel in range(shared, peels + 1)}
        last = run.solutions[shared]
        for peel in range(shared - 1, -1, -1):
            nearest = last if last.converged else full
            found = optimiser.warm(replace(nearest, v=start.solution(peel).v), full, peel, ROUGH)
            last = run.solutions[peel] = found
        return run

    def solution(self, peel: int) -> Solution:
        with self._lock:
            if peel not in self.solutions:
                optimiser = self.optimiser()
                nearest = full = self.solutions[0]
                for each in range(1, peel + 1):
                    if each not in self.solutions and nearest.converged:
                        self.solutions[each] = optimiser.warm(nearest, full, each, self.accuracy)
                    elif each not in self.solutions:
                        self.solutions[each] = optimiser.cold(each, self.accuracy, compare=False)
                    nearest = self.solutions[each] if self.solutions[each].converged else nearest
            return self.solutions[peel]

    def curvature(self, peel: int) -> Curvature:
        with self._lock:
            if peel not in self._curvatures:
                self._curvatures[peel] = self.optimiser().curvature(self.solution(peel))
            return self._curvatures[peel]

    def is_identifiable(self, peel: int) -> bool:
        """Only a base run from a cold start is checked. A Hessian for every peel would triple their cost."""
        return peel > 0 or self.accuracy is not EXACT or self.curvature(0).is_definite

    def at_limit(self, peel: int) -> list[int]:
        beyond = self.layout.at_limit(self.solution(peel).theta) & self.layout.informed(peel)
        return [k for k in np.flatnonzero(beyond).tolist() if k not in self.fixed]
