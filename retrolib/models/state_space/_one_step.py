"""One-step-ahead residuals, from a Kalman filter on the model made linear about its fitted states.

Ordinary residuals are tied together through the states, so only these can be tested. They approximate SAM's.
"""

from __future__ import annotations

import numpy as np

from retrolib.models.state_space._arrays import Problem, Work
from retrolib.models.state_space._run import Run
from retrolib.types import Floats, Ints

FIRST_YEAR_SD = 10.0  # stands in for the flat prior


def _slopes(problem: Problem, work: Work, residuals: Ints, first_state: int, states: int) -> Floats:
    """Residuals × the states from `first_state` on."""
    slopes = np.zeros((len(residuals), states))
    for row, i in enumerate(residuals.tolist()):
        slots = slice(problem.first_slot[i], problem.first_slot[i + 1])
        np.add.at(slopes[row], problem.state[slots].astype(np.int64) - first_state, work.slope[slots])
    return slopes


def _covariance(problem: Problem, work: Work, residuals: Ints) -> Floats:
    """Of the noise in some whole blocks."""
    precision = np.zeros((len(residuals), len(residuals)))
    for row, i in enumerate(residuals.tolist()):
        partners = np.arange(int(problem.first_partner[i]), int(problem.partner_end[i]))
        precision[row, row + partners - i] = work.precision[problem.precision_row[i] + partners]
    sd = 1 / work.inverse_sd[residuals]
    return np.asarray(np.linalg.inv(precision) * np.outer(sd, sd))


def one_step_residuals(run: Run, peel: int) -> Floats:
    """Fleet × year × age: each observation's error of prediction from those before it, over that error's s.d."""
    layout, solution = run.layout, run.solution(peel)
    problem, work, size = (
        layout.problem,
        run.optimiser().linearised(solution.theta, solution.x),
        layout.problem.per_year,
    )
    remembered = size * -(-problem.width // size)  # a recruitment curve looks several years back
    found = np.full(len(problem.life), np.nan)
    # The belief about the remembered states' distance from the fitted ones.
    mean, covariance = np.zeros(size), FIRST_YEAR_SD**2 * np.eye(size)
    for year in range(problem.years - peel):
        counted = (layout.year == year) & (problem.life > peel)
        if year:
            process = np.flatnonzero(counted & ~layout.is_observation)
            slopes = _slopes(problem, work, process, year * size - len(mean), len(mean) + size)
            from_noise = np.linalg.inv(slopes[:, -size:])
            from_past = -from_noise @ slopes[:, :-size]
            cross = from_past @ covariance
            own = cross @ from_past.T + from_noise @ _covariance(problem, work, process) @ from_noise.T
            mean = np.concatenate([mean, from_past @ mean - from_noise @ work.residual[process]])[-remembered:]
            covariance = np.block([[covariance, cross.T], [cross, own]])[-remembered:, -remembered:]
        if len(seen := np.flatnonzero(counted & layout.is_observation)):
            slopes = _slopes(problem, work, seen, (year + 1) * size - len(mean), len(mean))
            # A Cholesky root takes the year's observations one at a time, by fleet and then by age.
            root = np.linalg.cholesky(slopes @ covariance @ slopes.T + _covariance(problem, work, seen))
            found[seen] = np.linalg.solve(root, work.residual[seen] + slopes @ mean)
            gain = np.linalg.solve(root, slopes @ covariance)
            mean, covariance = mean - gain.T @ found[seen], covariance - gain.T @ gain
    return layout.on_grid(found, peel)
