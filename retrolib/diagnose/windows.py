"""Mohn's (1999) moving windows, and the correction for the trend in q that they find."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from retrolib.diagnose.forecast import MOST_F
from retrolib.errors import InputError, require
from retrolib.grid import tuning
from retrolib.models import Fit, Model
from retrolib.models.model import fit_or_fail, require_vpa
from retrolib.models.quantities import f_from_catch, fbar_columns, mean_selectivity, series
from retrolib.models.tuning import dropped
from retrolib.notes import Note
from retrolib.parallel import refit_each
from retrolib.retro import Peels
from retrolib.retro.rho import mean_of_known
from retrolib.stock import MIN_YEARS, Stock, altered
from retrolib.types import Flags, Floats, Ints, Progress
from retrolib.wording.text import spans

if TYPE_CHECKING:
    import pandas as pd

WARNING_YEARS = 4
WARNING_MARGIN = 0.05


def surveyed_years(stock: Stock) -> Ints:
    """The catch years in which some survey is fitted."""
    return stock.years[(tuning(stock).weight[:, :-1] > 0).any(axis=(0, 2))]


def usual_window(stock: Stock) -> int:
    """About 1.3 times the number of ages, but short enough to leave several windows."""
    return int(max(min(round(1.3 * len(stock.ages)), len(surveyed_years(stock)) // 2), MIN_YEARS))


def _series(stock: Stock) -> list[tuple[int, int]]:
    """Each (survey, period between splits) has a q of its own."""
    return [(i, int(p)) for i, periods in enumerate(tuning(stock).period) for p in np.unique(periods)]


def _window_q(fit: Fit, keys: list[tuple[int, int]]) -> tuple[Floats, Floats]:
    """ln q by series and age, fitted or not, and the number of observations behind each."""
    stock, grid = fit.stock, tuning(fit.stock)
    ratio = np.where(dropped(grid), np.nan, fit.survey_fit.log_ratio)
    log_q, counts = np.zeros((2, len(keys), len(stock.ages)))
    for k, (i, period) in enumerate(keys):
        values = np.where((grid.period[i] == period)[:, None], ratio[i], np.nan)
        if grid.pooled[i] >= 0:
            covered = np.isin(stock.ages, stock.surveys[i].ages)
            values = np.where(covered, values[:, covered][:, :1], np.nan)
        log_q[k], counts[k] = mean_of_known(values), np.isfinite(values).sum(axis=0) * grid.weight[i].any()
    return log_q, counts


def common_trend(log_q: Floats, counts: Floats) -> Floats:
    """From window × series × age to window × age: least squares on ln q = trend + each series' own level.

    A plain mean over series would jump whenever a survey starts or stops.
    """
    n_windows, n_series, n_ages = counts.shape
    seen = counts.sum(axis=1) > 0
    weight = counts.transpose(2, 0, 1)
    weighted = np.where(counts > 0, log_q, 0.0).transpose(2, 0, 1) * weight
    normal = np.zeros((n_ages, n_windows + n_series, n_windows + n_series))
    normal[:, :n_windows, n_windows:], normal[:, n_windows:, :n_windows] = weight, weight.transpose(0, 2, 1)
    diagonal = np.arange(n_windows + n_series)
    normal[:, diagonal, diagonal] = np.hstack([weight.sum(axis=2), weight.sum(axis=1)]) + 1e-10
    # Where no series links two windows, this faint penalty carries the level across.
    steps = np.diff(np.eye(n_windows), axis=0)
    normal[:, :n_windows, :n_windows] += 1e-5 * steps.T @ steps
    totals = np.hstack([weighted.sum(axis=2), weighted.sum(axis=1)])
    trend = np.linalg.solve(normal, totals[..., None])[:, :n_windows, 0].T
    indexed = np.flatnonzero(seen.any(axis=0))
    nearest = indexed[np.abs(np.arange(n_ages)[:, None] - indexed).argmin(axis=1)]
    return np.where(seen.any(axis=1, keepdims=True), trend[:, nearest], np.nan)


@dataclass(frozen=True, eq=False)
class Corrected:
    """A stock corrected for the trend in q, as `QTrend.corrected` gives it.

    Attributes
    ----------
    stock : Stock
        The data.
    n : ndarray
        The corrected numbers on 1 January, years by ages.
    """

    stock: Stock
    n: Floats

    @cached_property
    def fc(self) -> Floats:
        """Fc, the F that takes the reported catch from the corrected numbers. It is NaN where no F could."""
        return f_from_catch(self.stock.catch, self.n, self.stock.m)

    @cached_property
    def fz(self) -> Floats:
        """Fz, the fall in the corrected log numbers along each cohort, less M. It is NaN where a cohort ends."""
        n, z = self.n, np.full(self.n.shape, np.nan)
        z[:-1, :-1] = np.log(n[:-1, :-1] / n[1:, 1:])
        if self.stock.plus_group:
            z[:-1, -2:] = np.log(n[:-1, -2:].sum(axis=1) / n[1:, -1])[:, None]
        return np.asarray(z - self.stock.m)

    def series(self, quantity: str) -> Floats:
        """Give one corrected quantity by year.

        Parameters
        ----------
        quantity : str
            A quantity of `Fit.series`, where "fbar" is mean Fc, or "fz" for mean Fz.

        Returns
        -------
        ndarray
            A value for each year.
        """
        if quantity == "fz":
            return mean_of_known(self.fz[:, fbar_columns(self.stock)].T)
        if quantity == "fbar":
            return series(quantity, self.stock, self.n, self.fc)
        selectivity = mean_selectivity(mean_of_known(self.fc)[None])
        return series(quantity, self.stock, self.n, self._usable_f, selectivity)

    @property
    def _overdrawn(self) -> Flags:
        """Where the reported catch exceeds the corrected numbers."""
        return np.asarray(np.isnan(self.fc) & np.isfinite(self.n))

    @property
    def _usable_f(self) -> Floats:
        """Fc, or an F that takes nearly every fish where the catch exceeds the corrected numbers."""
        return np.where(self._overdrawn, MOST_F, self.fc)


@dataclass(frozen=True, eq=False, repr=False)
class QTrend:
    """The fits to moving windows of years, as `q_trend` gives them.

    Attributes
    ----------
    stock : Stock
        The data.
    length : int
        The number of years in a window.
    starts : ndarray
        The first year of each window.
    converged : ndarray
        Whether each window's fit converged, and so has a q to show.
    counted : ndarray
        Whether each window counts in the correction. One that ends on a bound does: as its numbers run off, its q falls
        in step, and their product stays put.
    reference : (int, int)
        The earliest and latest start of the windows whose q is taken as right.
    """

    stock: Stock
    length: int
    starts: Ints
    converged: Flags
    counted: Flags
    reference: tuple[int, int]
    _n: Floats
    _log_q: Floats
    _counts: Floats

    def _erqt(self, windows: int, rows: list[int] | slice = slice(None)) -> Floats:
        counts = self._counts[:windows, rows]
        inside = (self.reference[0] <= self.starts[:windows]) & (self.starts[:windows] <= self.reference[1])
        if not counts.any():
            return np.full((windows, len(self.stock.ages)), np.nan)
        trend = common_trend(self._log_q[:windows, rows], counts)
        level = mean_of_known(trend[inside & self.converged[:windows]])
        if not isinstance(rows, slice) and np.isnan(level).all():
            # A survey that began after the reference joins the others where they stand in its first full window.
            first = (counts.sum(axis=(1, 2)) * (np.isfinite(trend[:, 0]) & self.converged)).argmax()
            level = trend[first] - np.log(self._erqt(windows)[first])
        return np.exp(trend - level)

    def erqt(self, survey: str | None = None) -> Floats:
        """Give the estimated relative q trend.

        Parameters
        ----------
        survey : str, optional
            The name of one survey. By default the trend is that of all surveys together.

        Returns
        -------
        ndarray
            Windows by ages, with q relative to the reference. It is NaN for a window that did not converge.
        """
        if survey is None:
            return np.where(self.converged[:, None], self._erqt(len(self.starts)), np.nan)
        chosen = self.stock.survey(survey)
        rows = [k for k, (i, _) in enumerate(_series(self.stock)) if self.stock.surveys[i] is chosen]
        seen = self._counts[:, rows].any(axis=1) & self.converged[:, None]
        return np.where(seen, self._erqt(len(self.starts), rows), np.nan)

    def corrected(self, peel: int = 0) -> Corrected:
        """Correct the numbers, as the mean over the windows that hold a year of N times the relative q.

        Parameters
        ----------
        peel : int, default 0
            The correction is as it would have been made this many years ago.

        Returns
        -------
        Corrected
            The corrected numbers and F, which are NaN in years that no counted window holds.
        """
        stock, windows = self.stock.peel(peel), max(len(self.starts) - peel, 0)
        by_window = np.full((windows, *stock.catch.shape), np.nan)
        for w, erqt in enumerate(self._erqt(windows)):
            by_window[w, w : w + self.length] = self._n[w] * erqt
        return Corrected(stock, mean_of_known(np.where(by_window > 0, by_window, np.nan)))

    def retrospective(self, quantity: str, peels: int) -> Peels:
        """Peel the corrected stock.

        Parameters
        ----------
        quantity : str
            A quantity of `Corrected.series`.
        peels : int
            How many years to peel.

        Returns
        -------
        Peels
            That quantity by peel, with its ρ. Each peel of "fz" ends one year early.
        """
        return self._peels(quantity, [self.corrected(p).series(quantity) for p in range(peels + 1)])

    def _peels(self, quantity: str, rows: list[Floats]) -> Peels:
        years, table = self.stock.years, np.full((len(rows), len(self.stock.years)), np.nan)
        for p, row in enumerate(rows):
            table[p, : len(row)] = row
        return Peels(years, {quantity: table}, last_years=years[-1] - np.arange(len(rows)) - (quantity == "fz"))

    def table(self) -> pd.DataFrame:
        """Tabulate the relative q.

        Returns
        -------
        DataFrame
            A row for each window's `first_year` and `last_year` and each `age`. It has a column for all surveys
            together and, if there are several, one for each.
        """
        import pandas as pd

        names = [survey.name for survey in self.stock.surveys] if len(self.stock.surveys) > 1 else []
        columns = {"all surveys": self.erqt(), **{f"survey {name}": self.erqt(name) for name in names}}
        start, age = (grid.ravel() for grid in np.meshgrid(self.starts, self.stock.ages, indexing="ij"))
        labels = {"first_year": start, "last_year": start + self.length - 1, "age": age}
        return pd.DataFrame(labels | {name: values.ravel() for name, values in columns.items()})

    @property
    def latest(self) -> float:
        """The last converged window's relative q, as a geometric mean over ages."""
        return float(np.exp(np.log(self.erqt()[self.converged][-1]).mean()))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on any Fc that stays above Fz, catch above the corrected numbers, and windows that failed."""
        found, corrected = [], self.corrected()
        above = corrected.series("fbar") > corrected.series("fz") * (1 + WARNING_MARGIN) + 0.005
        runs = np.split(self.stock.years[above], np.flatnonzero(np.diff(self.stock.years[above]) > 1) + 1)
        if long := [year for run in runs if len(run) >= WARNING_YEARS for year in run]:
            found.append(Note("trend.fc_above_fz", years=long))
        if len(overdrawn := self.stock.years[corrected._overdrawn.any(axis=1)]):
            found.append(Note("trend.overdrawn", years=overdrawn))
        if len(failed := self.starts[~self.counted & (self.starts > self.starts[self.counted][0])]):
            found.append(Note("trend.failed_windows", starts=failed))
        if len(bounded := self.starts[self.counted & ~self.converged]):
            found.append(Note("trend.bounded_windows", starts=bounded))
        return tuple(found)


def require_trend_model(model: Model) -> None:
    require_vpa(model, "Mohn's q trend", "it takes the catch of each short window as exact")


def q_trend(
    stock: Stock,
    model: Model,
    length: int | None = None,
    reference: int | tuple[int, int] | None = None,
    *,
    progress: Progress | None = None,
) -> QTrend:
    """Fit every window of years on its own, to find a trend in catchability and correct for it (Mohn 1999).

    The correction trusts the survey. It mends missing catch or a wrong M, makes a change in the survey itself worse,
    and hides the pattern either way.

    Parameters
    ----------
    stock : Stock
        The data to assess.
    model : Model
        The model that makes every fit.
    length : int, optional
        The number of years in a window. By default it is 1.3 times the number of ages, and at most half the surveyed
        years.
    reference : int or (int, int), optional
        The first year of the window whose q is taken as right, or a range of first years. By default it is the first
        window that converges, with a survey in over half of its years.
    progress : callable, optional
        It is called with the steps done and the steps in all. Raising from it abandons the work.

    Returns
    -------
    QTrend
        The relative q of each window, and the correction that follows.
    """
    require_trend_model(model)
    # A window is no peel: a survey that ended long ago must not lose further years in it.
    stock = altered(stock, survey_rule="lag") if stock.survey_rule == "fleet" else stock
    length = usual_window(stock) if length is None else length
    require(MIN_YEARS <= length <= len(stock.years), f"A window must be {MIN_YEARS} to {len(stock.years)} years long.")
    starts, keys, surveyed = stock.years[: len(stock.years) - length + 1], _series(stock), surveyed_years(stock)
    n = np.full((len(starts), length, len(stock.ages)), np.nan)
    log_q, counts = np.zeros((2, len(starts), len(keys), len(stock.ages)))

    def fit_window(w: int) -> bool:
        first, last = int(starts[w]), int(starts[w]) + length - 1
        if 2 * ((first <= surveyed) & (surveyed <= last)).sum() <= length:
            return False
        fit = fit_or_fail(stock.window(first, last), model)
        if fit.status in ("converged", "on a bound") and np.isfinite(fit.n).all():
            n[w], (log_q[w], counts[w]) = fit.n, _window_q(fit, keys)
        return fit.converged and bool(counts[w].any())

    converged = np.array(refit_each(fit_window, range(len(starts)), model, progress))
    if not converged.any():
        raise InputError(f"No {length}-year window has a converged fit. Use longer windows, or a simpler formulation.")
    if reference is None:
        reference = int(starts[converged][0])
    first, last = reference if isinstance(reference, tuple | list) else (reference, reference)
    require(
        (converged & (first <= starts) & (starts <= last)).any(),
        f"No converged window starts in {spans(range(first, last + 1))}. Choose from {spans(starts[converged])}.",
    )
    counted = np.asarray(counts.any(axis=(1, 2)))
    return QTrend(stock, length, starts, converged, counted, (first, last), n, log_q, counts)
