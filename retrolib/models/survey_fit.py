"""A fit to the surveys, as the arrays that diagnostics read and as the table that people read."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from retrolib.errors import require
from retrolib.grid import tuning
from retrolib.models.tuning import series_mean
from retrolib.stock import Stock
from retrolib.types import Flags, Floats

if TYPE_CHECKING:
    import pandas as pd


def series_log_q(stock: Stock, log_ratio: Floats, weight: Floats) -> Floats:
    """ln of the geometric mean of index / abundance, for every series, fitted or not."""
    grid = tuning(stock)
    fitted = series_mean(grid, log_ratio, weight)
    return np.where(np.isnan(fitted), series_mean(grid, log_ratio, np.ones(log_ratio.shape)), fitted)


class SurveyFit:
    """A fit to the surveys, as `Fit.survey_fit` gives it.

    Each array is survey × year × age, and runs to one year past the last catch. A survey with no ages fills the column
    of its first age.

    Parameters
    ----------
    stock : Stock
        The data that were fitted.
    log_ratio : ndarray
        It is ln(index / abundance), which is `log_q` plus the residual.
    log_q : ndarray
        It is the log of the catchability.
    residuals : ndarray
        They are ln(observed / fitted), and NaN where there is no observation.
    weight : ndarray
        Each observation's weight in the fit, which is 0 if it was not fitted.

    Attributes
    ----------
    used : ndarray
        It is true for the observations that were fitted.
    """

    def __init__(self, stock: Stock, log_ratio: Floats, log_q: Floats, residuals: Floats, weight: Floats) -> None:
        self._stock, self.log_ratio, self.log_q = stock, log_ratio, log_q
        self.residuals, self.weight = residuals, weight
        self.used: Flags = (weight > 0) & np.isfinite(residuals)

    @property
    def log_fitted(self) -> Floats:
        """The logs of the fitted indices."""
        return tuning(self._stock).log_index - self.residuals

    @property
    def series_log_q(self) -> Floats:
        """One ln q for each survey, age and period between splits, also in the years that it lacks."""
        return series_log_q(self._stock, self.log_ratio, self.weight)

    @property
    def n_series(self) -> int:
        """How many series are fitted, each with a catchability of its own."""
        survey, year, age = np.nonzero(self.used)
        return len(set(zip(survey, tuning(self._stock).period[survey, year], age, strict=True)))

    def table(self) -> pd.DataFrame:
        """Lay the arrays out as a table.

        Returns
        -------
        DataFrame
            A row for each observation, with the columns of `Fit.residuals`.
        """
        import pandas as pd

        stock, grid = self._stock, tuning(self._stock)
        cells = survey, year, age = np.nonzero(np.isfinite(self.residuals))
        return pd.DataFrame(
            {
                "survey": np.array([s.name for s in stock.surveys], dtype=object)[survey],
                "year": year + stock.years[0],
                "age": np.where(grid.pooled[survey] < 0, age + stock.ages[0], np.nan),
                "period": grid.period[survey, year] + 1,
                "observed": np.exp(grid.log_index[cells]),
                "fitted": np.exp(self.log_fitted[cells]),
                "residual": self.residuals[cells],
                "weight": self.weight[cells],
                "q": np.exp(self.log_q[cells]),
            }
        )


def from_table(stock: Stock, table: pd.DataFrame, usual: SurveyFit) -> SurveyFit:
    """The arrays of a model's own `residuals()`. Without a column of weights or of q, those of `usual` stand in."""
    absent = [column for column in ("survey", "year", "age", "residual") if column not in table]
    require(not absent, f"The model's residuals() lacks the columns {', '.join(absent)}. Add them.")
    positions = {survey.name: i for i, survey in enumerate(stock.surveys)}
    survey = np.array([positions.get(name, -1) for name in table["survey"].tolist()], np.int64)
    first_ages = np.array([each.ages[0] for each in stock.surveys])
    ages = table["age"].to_numpy(float)
    year = table["year"].to_numpy(np.int64) - stock.years[0]
    age = np.where(np.isnan(ages), first_ages[survey], ages).astype(np.int64) - stock.ages[0]
    cells, shape = (survey, year, age), usual.residuals.shape
    require(
        all(((axis >= 0) & (axis < size)).all() for axis, size in zip(cells, shape, strict=True)),
        "The model's residuals() has a row whose survey, year or age is not the stock's. Leave it out.",
    )
    residuals, log_q, weight = np.full(shape, np.nan), usual.log_q.copy(), np.zeros(shape)
    residuals[cells] = table["residual"].to_numpy(float)
    weight[cells] = table["weight"].to_numpy(float) if "weight" in table else tuning(stock).weight[cells]
    if "q" in table:
        q = table["q"].to_numpy(float)
        log_q[cells] = np.log(np.where(q > 0, q, np.nan))
    return SurveyFit(stock, log_q + residuals, log_q, residuals, weight)
