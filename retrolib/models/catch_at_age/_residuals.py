"""What a fit predicts of each series, and how far the observations are from that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from retrolib.models.catch_at_age._arrays import Span, Work
from retrolib.models.catch_at_age._formulation import sd_of
from retrolib.models.catch_at_age._layout import Layout
from retrolib.models.catch_at_age._series import INDEX, Series, proportions, sample_sizes
from retrolib.types import Flags, Floats


class Fitted(NamedTuple):
    """One series, in all of the stock's years and at its own ages. A residual is NaN where nothing was fitted."""

    series: Series
    counted: Flags
    numbers: Floats
    total: Floats
    shares: Floats
    sample_size: Floats  # 0 in a year whose ages were not fitted
    standardised: Floats  # the log residual of the total, over its σ
    pearson: Floats

    @property
    def rmse(self) -> float:
        known = self.standardised[np.isfinite(self.standardised)]
        return float(np.sqrt(np.mean(known**2))) if len(known) else np.nan

    @property
    def francis(self) -> float:
        """The multiplier on the sample sizes that the yearly mean ages ask for (Francis 2011)."""
        rows, ages = self.sample_size > 0, self.series.seen.ages
        shares, mean = self.shares[rows], self.shares[rows] @ ages
        variance = shares @ ages**2 - mean**2
        if rows.sum() < 3 or (variance < 1e-9).any():
            return np.nan
        residuals = (proportions(self.series)[rows] @ ages - mean) * np.sqrt(self.sample_size[rows] / variance)
        return float(1 / max(residuals.var(ddof=1), 1e-12))

    @property
    def dispersion(self) -> float:
        """Pearson's χ² of the ages for each degree of freedom, without cells that expect under one fish."""
        rows = self.sample_size > 0
        cells = (self.shares * self.sample_size[:, None] >= 1)[rows] & np.isfinite(self.pearson[rows])
        return float(np.mean(self.pearson[rows][cells] ** 2)) if cells.any() else np.nan


def fitted_series(layout: Layout, span: Span, work: Work) -> list[Fitted]:
    found, data = [], layout.data
    for k, (series, counted) in enumerate(zip(layout.series, layout.counted(span), strict=True)):
        columns = series.seen.ages - layout.stock.ages[0]
        numbers, observed = work.predicted[k][:, columns], proportions(series)
        total, parts = (
            (numbers * data.total_weights[k][:, columns]).sum(axis=1),
            numbers * data.age_weights[k][:, columns],
        )
        shares = parts / parts.sum(axis=1, keepdims=True).clip(1e-300)
        sizes = sample_sizes(series, layout.emphasis) * (counted & observed.any(axis=1))
        residual = data.log_total[k] - np.log(total + (1e-300 if series.kind == INDEX else data.offset))
        variance = shares * (1 - shares) / np.where(sizes > 0, sizes, np.nan)[:, None]
        pearson = (observed - shares) / np.sqrt(np.where(variance > 1e-12, variance, np.nan))
        standardised = np.where(counted & (series.seen.total > 0), residual / sd_of(series.seen.cv), np.nan)
        found.append(Fitted(series, counted, numbers, total, shares, sizes, standardised, pearson))
    return found
