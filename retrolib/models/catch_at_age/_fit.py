"""The catch-at-age model's Fit."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from retrolib.errors import require
from retrolib.grid import tuning
from retrolib.models.catch_at_age._arrays import SIZE, TERMS, Work
from retrolib.models.catch_at_age._formulation import FORM_NAMES
from retrolib.models.catch_at_age._residuals import Fitted, fitted_series
from retrolib.models.catch_at_age._run import LEAST_CURVATURE, Run, hessian, positive_inverse
from retrolib.models.catch_at_age._series import DISCARDS, INDEX, LANDINGS
from retrolib.models.catch_at_age._simulate import Simulator
from retrolib.models.fit import ArrayFit, Status
from retrolib.models.quantities import baranov_catch, series
from retrolib.models.survey_fit import SurveyFit
from retrolib.models.tuning import log_abundance
from retrolib.notes import Note
from retrolib.stock import Stock
from retrolib.types import Floats
from retrolib.wording.text import spans

if TYPE_CHECKING:
    import pandas as pd

LEAST_MEAN_F = 1e-4
NUDGE = 1e-5


def status_of(run: Run, peel: int) -> tuple[Status, str]:
    span, work = run.layout.span(peel), run.solution(peel).work
    if not run.solution(peel).converged:
        return "not converged", "the objective was still falling when the search ended"
    if not span.ends[2 * len(run.layout.data.landed) :].any():
        return "not identifiable", "no survey is left to fit"
    if work.f[: span.years].max(axis=1).mean() < LEAST_MEAN_F:
        return "not identifiable", "F falls towards 0, so the data set no limit on the stock's size"
    return "converged", ""


def fit_of(run: Run, peel: int) -> CatchAtAgeFit:
    layout, work, years = run.layout, run.solution(peel).work, run.layout.span(peel).years
    notes = [*run.notes]
    for each, end, seen in zip(layout.series, layout.span(peel).ends, layout.observed, strict=True):
        if each.kind == INDEX and not end and seen.any():
            notes.append(Note("asap.index_off", each.name))
    stock = layout.stock.peel(peel) if peel else layout.stock
    status = status_of(run, peel)
    return CatchAtAgeFit(stock, work.n[:years], work.f[:years], *status, tuple(notes), _run=run, _peel=peel, _work=work)


@dataclass(frozen=True, eq=False, repr=False)
class CatchAtAgeFit(ArrayFit):
    """A `Fit` that also has ASAP's objective by term, its residuals and its selectivities."""

    _run: Run = field(kw_only=True)
    _peel: int = field(kw_only=True)
    _work: Work = field(kw_only=True)

    @cached_property
    def objective_terms(self) -> dict[str, float]:
        """The terms that add up to ASAP's objective, by name."""
        values = self._work.terms + self._run.layout.constants(self._run.layout.span(self._peel))
        return {name: float(value) for name, value in zip(TERMS, values, strict=True) if name != TERMS[SIZE]}

    @property
    def log_likelihood(self) -> float:
        """ASAP's objective, with its sign changed. It holds the penalties too."""
        return -sum(self.objective_terms.values())

    @property
    def deviance(self) -> float:
        """Twice the objective, less the parts that a correction to the data would move however well they fitted."""
        counts = self._run.layout.data.counts * self._run.layout.counted(self._run.layout.span(self._peel))[:, :, None]
        shares = counts / counts.sum(axis=2, keepdims=True).clip(1e-300)
        at_best = -(counts * np.log(shares.clip(1e-300)))[counts > 0].sum()
        return float(2 * (self._work.terms.sum() - 2 * self._work.terms[SIZE] - at_best))

    @property
    def dispersion(self) -> float:
        """The mean square of the indices' standardised residuals."""
        residuals = np.concatenate([each.standardised for each in self._fitted if each.series.kind == INDEX])
        return float(np.mean(residuals[np.isfinite(residuals)] ** 2)) if np.isfinite(residuals).any() else 1.0

    @cached_property
    def _fitted(self) -> list[Fitted]:
        return fitted_series(self._run.layout, self._run.layout.span(self._peel), self._work)

    @property
    def fitted_catch(self) -> Floats:
        """The landings and dead discards that the model expects, years by ages."""
        return baranov_catch(self.n, self.f, self.stock.m)

    @cached_property
    def _own_survey_fit(self) -> SurveyFit:
        stock, grid, years = self.stock, tuning(self.stock), len(self.n)
        fitted = np.full(grid.log_index.shape, np.nan)
        for each in self._fitted:
            if each.series.kind == INDEX:
                rows, survey = np.flatnonzero(each.counted[:years]), stock.surveys[each.series.owner]
                if survey.kind == "age":
                    fitted[each.series.owner, rows[:, None], each.series.seen.ages - stock.ages[0]] = each.numbers[rows]
                else:
                    fitted[each.series.owner, rows, survey.ages[0] - stock.ages[0]] = each.total[rows]
        residuals = grid.log_index - np.log(np.where(fitted > 0, fitted, np.nan))
        ratio = grid.log_index - log_abundance(stock, self.n, self.f, self.next_year_numbers)
        return SurveyFit(stock, ratio, ratio - residuals, residuals, np.where(np.isfinite(residuals), grid.weight, 0.0))

    @cached_property
    def simulator(self) -> Simulator:
        """What `simulate` draws with."""
        require(not self._peel, "Only a fit to all the years that were given can be simulated from.")
        return Simulator(self.stock, self._fitted)

    def simulate(self, rng: np.random.Generator, years: int | None = None) -> Stock | None:
        """Observe the fitted stock again. Each index's noise is scaled by its RMSE, and the ages' by their dispersion.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of random numbers.
        years : int, optional
            It has no effect, as every year is drawn anew.

        Returns
        -------
        Stock or None
            It is None for a peel.
        """
        return None if self._peel else self.simulator.sample(rng)

    @cached_property
    def _nudged(self) -> tuple[Floats, Floats, Floats]:
        """N and F after a small move in each parameter that is not on a bound, and those parameters' covariance."""
        run, x, structure = self._run, self._run.solution(self._peel).x, self._run.layout.parameters.structure
        span = run.layout.span(self._peel)
        inside = (x > structure.lower + 1e-6) & (x < structure.upper - 1e-6)
        span = span._replace(free=span.free[inside[span.free]])
        curvature = hessian(run.layout, structure, span, x, run.state(self._peel, x))
        states = (run.state(self._peel, x + NUDGE * (np.arange(len(x)) == i)) for i in span.free)
        n, f = np.array([(work.n[: span.years], work.f[: span.years]) for work in states]).swapaxes(0, 1)
        return n, f, positive_inverse(curvature, LEAST_CURVATURE)

    def _log_se(self, estimate: Floats, nudged: Floats) -> Floats:
        slopes = (nudged / np.where(estimate > 0, estimate, np.nan) - 1) / NUDGE
        return np.asarray(np.sqrt(((self._nudged[2] @ slopes) * slopes).sum(axis=0).clip(0, 100)))

    def interval(self, quantity: str, level: float = 0.9) -> Floats | None:
        """Give the interval from the Hessian, by the delta method on the log scale.

        Parameters
        ----------
        quantity : str
            A quantity of `series`.
        level : float, default 0.9
            The share of the probability that the interval holds.

        Returns
        -------
        ndarray or None
            Two rows, the low and the high limit by year. It is None if the fit failed.
        """
        require(0 < level < 1, "An interval's level must be between 0 and 1.")
        estimate = self.series(quantity)
        if not self.converged:
            return None
        reach = NormalDist().inv_cdf((1 + level) / 2) * self._log_se(
            estimate, series(quantity, self.stock, *self._nudged[:2])
        )
        return np.array([estimate * np.exp(-reach), estimate * np.exp(reach)])

    def standard_errors(self) -> pd.DataFrame:
        """Tabulate the standard errors of the log survivors.

        Returns
        -------
        DataFrame
            A row for each terminal-year `age`, with its `survivors` and `log_se`. It is empty if the fit failed.
        """
        import pandas as pd

        if not self.converged:
            return super().standard_errors()
        (n, f, _), m = self._nudged, self.stock.m[-1]
        survivors = self.n[-1] * np.exp(-self.f[-1] - m)
        errors = self._log_se(survivors, n[:, -1] * np.exp(-f[:, -1] - m))
        return pd.DataFrame({"age": self.stock.ages, "survivors": survivors, "log_se": errors})

    def total_residuals(self) -> pd.DataFrame:
        """Tabulate the residuals of each series' yearly totals.

        Returns
        -------
        DataFrame
            A row for each `fleet` or survey and `year`, with whether it `is_index`, the `observed` and `fitted` total,
            and the `residual`, which is their log ratio over its σ.
        """
        import pandas as pd

        years, tables = self._run.layout.stock.years, []
        for each in self._fitted:
            labels = {"fleet": each.series.name, "is_index": each.series.kind == INDEX, "year": years}
            values = {"observed": each.series.seen.total, "fitted": each.total, "residual": each.standardised}
            tables.append(pd.DataFrame(labels | values))
        return pd.concat(tables).dropna(subset="residual").reset_index(drop=True)

    def pearson_residuals(self) -> pd.DataFrame:
        """Tabulate the Pearson residuals of the proportions at age. Those of one year are not independent.

        Returns
        -------
        DataFrame
            A row for each `fleet` or survey, `year` and `age`, with whether it `is_index` and its `residual`.
        """
        import pandas as pd

        years, tables = self._run.layout.stock.years, []
        for each in self._fitted:
            cells = rows, columns = np.nonzero(np.isfinite(each.pearson))
            labels = {"fleet": each.series.name, "is_index": each.series.kind == INDEX, "year": years[rows]}
            labels |= {"age": each.series.seen.ages[columns]}
            tables.append(pd.DataFrame(labels | {"residual": each.pearson[cells]}))
        return pd.concat(tables).reset_index(drop=True)

    def selectivity(self) -> pd.DataFrame:
        """Tabulate the selectivity of each fleet in each block, and of each index.

        Returns
        -------
        DataFrame
            A row for each `fleet` or survey, block of `years` and `age`, with whether it `is_index`, the `form` of the
            curve and the `selectivity`.
        """
        import pandas as pd

        layout, tables = self._run.layout, []
        for each, curves in zip(self._fitted, layout.parameters.structure.curve_of, strict=True):
            ages = each.series.seen.ages[each.series.ages]
            for curve in dict.fromkeys(curves[each.counted].tolist()) if each.series.kind != DISCARDS else ():
                years = layout.stock.years[each.counted & (curves == curve)]
                labels = {"fleet": each.series.name, "is_index": each.series.kind != LANDINGS}
                labels |= {"years": spans(range(years[0], years[-1] + 1))}
                labels |= {"form": FORM_NAMES[layout.parameters.curves[curve].form], "age": ages}
                tables.append(
                    pd.DataFrame(labels | {"selectivity": self._work.selectivity[curve, ages - self.stock.ages[0]]})
                )
        return pd.concat(tables).reset_index(drop=True)

    def details(self) -> dict[str, pd.DataFrame]:
        """Give the fit to each series, and the objective by term.

        Returns
        -------
        dict[str, DataFrame]
            The tables by title.
        """
        import pandas as pd

        rows = [(f.series.name, int(f.counted.sum()), f.rmse, f.francis) for f in self._fitted if np.isfinite(f.rmse)]
        terms = [(name.replace("_", " "), value) for name, value in self.objective_terms.items() if value]
        return {
            "The fit to each series": pd.DataFrame(rows, columns=["series", "years", "RMSE", "Francis multiplier"]),
            "The objective": pd.DataFrame([*terms, ("all", -self.log_likelihood)], columns=["term", "value"]),
        }
