"""What a state-space fit adds to a Fit: a likelihood, intervals, parameters and a simulator."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from retrolib.errors import require
from retrolib.grid import tuning
from retrolib.models.fit import ArrayFit, Status
from retrolib.models.quantities import fbar_shares, mean_selectivity, series, spawners_per_fish
from retrolib.models.state_space._one_step import one_step_residuals
from retrolib.models.state_space._run import Run
from retrolib.models.state_space._simulate import Simulator
from retrolib.models.survey_fit import SurveyFit
from retrolib.models.tuning import log_abundance
from retrolib.notes import Note
from retrolib.stock import Stock
from retrolib.types import Floats

if TYPE_CHECKING:
    import pandas as pd

SAM_LEVEL, SAM_WIDTH = 0.95, 2.0  # SAM's 95% intervals reach 2 standard errors, and not 1.96
_MEANINGS = {
    "logFpar": "log catchability",
    "logQpow": "log power of abundance in an index",
    "logSdLogFsta": "log s.d. of the yearly steps in log F",
    "logSdLogN": "log s.d. of recruitment or survival",
    "logSdLogObs": "log s.d. of observations",
    "transfIRARdist": "log distance between ages, for their correlation",
    "sigmaObsParUS": "correlation between ages",
    "rec_pars": "recruitment",
    "itrans_rho": "atanh of the correlation of the steps in F",
    "logScale": "log of true over reported catch",
}


def status_of(run: Run, peel: int) -> tuple[Status, str]:
    layout = run.layout
    if layout.lacks_scale(peel, list(run.fixed)):
        return "not identifiable", "every catch is scaled, so nothing sets the size of the stock. Scale fewer years"
    if not run.solution(peel).converged:
        return "not converged", "no start led to a minimum of the likelihood. Let more ages share their parameters"
    if not run.is_identifiable(peel):
        why = "the Hessian is not positive definite, so the data do not settle every parameter. Let more share a key"
        return "not identifiable", why
    return "converged", ""


def fit_of(run: Run, peel: int) -> StateSpaceFit:
    layout, solution = run.layout, run.solution(peel)
    stock = layout.given.peel(peel) if peel else layout.given
    n, f = (table[: len(stock.years)] for table in layout.numbers_and_f(solution.x))
    notes = []
    if limited := run.at_limit(peel):
        names = [f"{name} {key}" for name, key in map(layout.parameters.labels.__getitem__, limited)]
        notes.append(Note("state_space.at_limit", parameters=names))
    if layout.is_anchored:
        notes.append(Note("state_space.anchored", ages=layout.unseen_first_ages(), year=stock.years[0]))
    if solution.other_minimum is not None:
        notes.append(Note("state_space.other_minimum", nll=solution.nll, other=solution.other_minimum))
    if (layout.given.catch[:, layout.config.keyLogFsta >= 0] == 0).any():
        notes.append(Note("state_space.zero_catch"))
    if len(scaled := layout.config.keyScaledYears) and not np.isin(scaled, layout.given.years).any():
        notes.append(Note("state_space.nothing_scaled", years=scaled))
    if (unfished := (layout.config.keyLogFsta < 0) & (layout.given.catch > 0).any(axis=0)).any():
        notes.append(Note("state_space.unfished", ages=stock.ages[unfished]))
    return StateSpaceFit(stock, n, f, *status_of(run, peel), tuple(notes), _run=run, _peel=peel)


@dataclass(frozen=True, eq=False, repr=False)
class StateSpaceFit(ArrayFit):
    """A `Fit` of `StateSpace`, which adds `aic`, `parameters` and `one_step_residuals`."""

    _run: Run = field(kw_only=True)
    _peel: int = field(kw_only=True)
    _simulators: dict[int, Simulator] = field(default_factory=dict, kw_only=True)

    @property
    def log_likelihood(self) -> float:
        """The Laplace approximation to the log likelihood of the log observations. SAM prints minus this."""
        return -self._run.solution(self._peel).nll

    @property
    def _n_parameters(self) -> int:
        informed = self._run.layout.informed(self._peel)
        return int(informed.sum()) - int(informed[list(self._run.fixed)].sum())

    @property
    def aic(self) -> float:
        """Akaike's information criterion. It compares only runs that fit the same observations."""
        return 2 * (self._n_parameters - self.log_likelihood)

    @property
    def degrees_of_freedom(self) -> int:
        """Observations, of the catch too, less parameters."""
        return int(np.isfinite(self._residual_grid).sum()) - self._n_parameters

    @property
    def next_year_numbers(self) -> Floats:
        """The numbers in the year after the stock's last, if a survey reaches it. Otherwise they are NaN."""
        layout = self._run.layout
        if layout.stock is layout.given:
            return super().next_year_numbers
        return np.asarray(layout.numbers_and_f(self._run.solution(self._peel).x)[0][len(self.n)])

    @cached_property
    def _residual_grid(self) -> Floats:
        solution = self._run.solution(self._peel)
        work = self._run.optimiser().linearised(solution.theta, solution.x)
        return self._run.layout.on_grid(work.residual, self._peel)

    @cached_property
    def noise_sizes(self) -> tuple[Floats, Floats]:
        """The fitted s.d. of log survival from each age, and of the log catch by year and age."""
        layout, solution = self._run.layout, self._run.solution(self._peel)
        work = self._run.optimiser().linearised(solution.theta, solution.x)
        of_catch = layout.on_grid(1 / work.inverse_sd, self._peel)[0, : len(self.n)]
        of_numbers = np.exp(solution.theta[layout.parameters.at("logSdLogN", layout.config.keyVarLogN)])
        return np.append(of_numbers[1:], of_numbers[-1]), np.nan_to_num(of_catch)

    def _on_survey_grid(self, values: Floats) -> Floats:
        grid = np.full(tuning(self.stock).log_index.shape, np.nan)
        rows = min(len(self.n) + 1, values.shape[1])
        for i, survey in enumerate(self.stock.surveys):
            shift = 0 if survey.kind == "age" else int(survey.ages[0] - self.stock.ages[0])
            grid[i, :rows] = np.roll(values[i + 1, :rows], shift, axis=1)
        return grid

    @cached_property
    def _own_survey_fit(self) -> SurveyFit:
        grid, residuals = tuning(self.stock), self._on_survey_grid(self._residual_grid)
        ratio = grid.log_index - log_abundance(self.stock, self.n, self.f, self.next_year_numbers)
        return SurveyFit(
            self.stock, ratio, ratio - residuals, residuals, np.where(np.isfinite(residuals), grid.weight, 0)
        )

    @cached_property
    def _one_step_grid(self) -> Floats:
        return one_step_residuals(self._run, self._peel)

    @property
    def independent_residuals(self) -> Floats:
        """The surveys' one-step-ahead residuals. Those of the first two years say little, and are NaN."""
        residuals = self._on_survey_grid(self._one_step_grid) if self.converged else self.survey_fit.residuals * np.nan
        residuals[:, :2] = np.nan
        return residuals

    def one_step_residuals(self) -> pd.DataFrame:
        """Tabulate each observation's error of prediction from those before it, over that error's s.d.

        They come from a linear filter, and so only approximate SAM's. The first two years' are not comparable.

        Returns
        -------
        DataFrame
            A row for each observation, with its `fleet` ("catch" or a survey), `year`, `age` and `residual`.
        """
        import pandas as pd

        require(self.converged, f"A fit that is {self.status} has no one-step-ahead residuals: {self.reason}.")
        stock, cells = self.stock, np.nonzero(np.isfinite(self._one_step_grid))
        names = np.array(["catch", *(survey.name for survey in stock.surveys)], object)
        has_ages = np.array([True, *(survey.kind == "age" for survey in stock.surveys)])
        ages = np.where(has_ages[cells[0]], stock.ages[cells[2]], np.nan)
        table = {"fleet": names[cells[0]], "year": stock.years[0] + cells[1], "age": ages}
        return pd.DataFrame(table | {"residual": self._one_step_grid[cells]})

    @property
    def fitted_catch(self) -> Floats:
        """The catch that the model expects to be reported. Where none was fitted, it is the stock's own 0 or NaN."""
        return np.asarray(self.stock.catch * np.exp(-np.nan_to_num(self._residual_grid[0, : len(self.n)])))

    def _log_variance(self, by_n: Floats, by_f: Floats) -> Floats:
        """Of a yearly quantity, from its slopes in each age's log N and log F."""
        layout, curvature, years = self._run.layout, self._run.curvature(self._peel), len(self.n)
        shared = layout.config.keyLogFsta[:, None] == np.arange(layout.problem.per_year - layout.problem.ages)
        slopes = np.hstack([by_n, by_f @ shared])
        sensitivity = curvature.sensitivity.reshape(layout.problem.years, slopes.shape[1], -1)[:years]
        through = np.einsum("ys,ysp->yp", slopes, sensitivity)
        held = np.einsum("ys,yst,yt->y", slopes, curvature.state_covariance[:years], slopes)
        return np.asarray(held + np.einsum("yp,pq,yq->y", through, curvature.covariance, through))

    def _slopes(self, quantity: str) -> tuple[Floats, Floats]:
        stock, none = self.stock, np.zeros(self.n.shape)
        weights = np.nan if stock.weights is None else stock.weights
        if quantity == "fbar":
            parts = self.f * fbar_shares(stock, self.n)
            return none, parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
        per_fish = {
            "ssb": spawners_per_fish(stock, self.f),
            "biomass": weights,
            "exploitable": weights * mean_selectivity(self.f),
            "numbers": 1.0,
            "recruits": stock.ages == stock.ages[0],
        }
        parts = self.n * per_fish[quantity]
        shares = parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
        return shares, -shares * stock.f_before_spawning * self.f if quantity == "ssb" else none

    def interval(self, quantity: str, level: float = 0.9) -> Floats | None:
        """Give the interval by the delta method on the log scale, with the parameters' uncertainty in it.

        Parameters
        ----------
        quantity : str
            A quantity of `series`.
        level : float, default 0.9
            The share of the probability that the interval holds. At 0.95 it is SAM's, of two standard errors.

        Returns
        -------
        ndarray or None
            Two rows, the low and the high limit by year. It is None if the fit failed.
        """
        require(0 < level < 1, "An interval's level must be between 0 and 1.")
        estimate = series(quantity, self.stock, self.n, self.f)
        if not self.converged or not self._run.curvature(self._peel).is_definite:
            return None
        width = SAM_WIDTH if level == SAM_LEVEL else NormalDist().inv_cdf((1 + level) / 2)
        reach = width * np.sqrt(self._log_variance(*self._slopes(quantity)))
        return np.asarray(estimate * np.exp([-reach, reach]))

    def parameters(self) -> pd.DataFrame:
        """Tabulate the parameters, in SAM's order and under its names.

        Returns
        -------
        DataFrame
            A row for each `parameter` and `key`, with its `estimate`, its `se`, its `meaning`, and a `remark` if it is
            fixed, has no data or is at its limit. Those have no standard error.
        """
        import pandas as pd

        run, solution = self._run, self._run.solution(self._peel)
        variances = np.diag(run.curvature(self._peel).covariance) if solution.converged else 0 * solution.theta
        informed, limited, rows = run.layout.informed(self._peel), run.at_limit(self._peel), []
        for k, (name, key) in enumerate(run.layout.parameters.labels):
            remark = (
                "fixed" if k in run.fixed else "no data" if not informed[k] else "at its limit" if k in limited else ""
            )
            se = np.sqrt(variances[k]) if variances[k] > 0 else np.nan
            rows.append((name, key, solution.theta[k], se, _MEANINGS[name], remark))
        return pd.DataFrame(rows, columns=["parameter", "key", "estimate", "se", "meaning", "remark"])

    def standard_errors(self) -> pd.DataFrame:
        """Tabulate the standard errors of the log survivors, before the next year's process noise.

        Returns
        -------
        DataFrame
            A row for each terminal-year `age`, with its `survivors` and `log_se`.
        """
        import pandas as pd

        if not self.converged:
            return super().standard_errors()
        ages = np.eye(len(self.stock.ages))[:, None, :] * np.ones(self.n.shape)
        log_se = [np.sqrt(self._log_variance(age, -age * self.f)[-1]) for age in ages]
        survivors = self.n[-1] * np.exp(-self.f[-1] - self.stock.m[-1])
        return pd.DataFrame({"age": self.stock.ages, "survivors": survivors, "log_se": log_se})

    def details(self) -> dict[str, pd.DataFrame]:
        """Give the likelihood and the parameters.

        Returns
        -------
        dict[str, DataFrame]
            The tables by title.
        """
        import pandas as pd

        summary = {
            # As text, since it is compared digit by digit with SAM's.
            "negative log likelihood": f"{-self.log_likelihood:.4f}",
            "AIC": f"{self.aic:.2f}",
            "parameters": self._n_parameters,
            "observations": self.degrees_of_freedom + self._n_parameters,
        }
        return {"Likelihood": pd.DataFrame([summary]), "Parameters": self.parameters()}

    def simulate(self, rng: np.random.Generator, years: int | None = None) -> Stock:
        """Observe the stock afresh, with the real gaps and weights.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of random numbers.
        years : int, optional
            If given, the peel of so many years is run forwards with new process noise, and only the observations that
            it
            lacks are new. Otherwise the fitted states stay, and every observation is new.

        Returns
        -------
        Stock
            The stock with new observations.
        """
        peel = self._peel + years if years else 0
        if peel not in self._simulators:
            require(
                self._run.solution(peel).converged,
                f"The test simulates onwards from peel {peel}, which did not converge. Use another number of peels.",
            )
            self._simulators[peel] = Simulator(self._run, peel)
        drawn = self._simulators[peel].draw(rng)
        return drawn.peel(self._peel) if self._peel else drawn
