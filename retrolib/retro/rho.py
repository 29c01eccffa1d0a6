"""Mohn's ρ, for the peels of any model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from retrolib.errors import require
from retrolib.notes import Note
from retrolib.types import Flags, Floats, Ints
from retrolib.wording.names import NAMES
from retrolib.wording.text import count, signed

if TYPE_CHECKING:
    import pandas as pd


def ratio_less_one(estimate: Floats, reference: Floats) -> Floats:
    return np.asarray(estimate / np.where(np.isfinite(reference) & (reference != 0), reference, np.nan) - 1)


def log_ratio(estimate: Floats, reference: Floats) -> Floats:
    """NaN unless both are positive."""
    return np.asarray(np.log(np.where(estimate > 0, estimate, np.nan) / np.where(reference > 0, reference, np.nan)))


def mean_of_known(values: Floats, axis: int = 0) -> Floats:
    """The mean of the finite values, or NaN if there are none."""
    known = np.isfinite(values)
    n = known.sum(axis)
    return np.asarray(np.where(known, values, 0.0).sum(axis) / np.where(n > 0, n, np.nan))


class Peels:
    """Estimates by peel and year, from any model, and their Mohn's ρ.

    `load_peels` reads one from a file, and a `Retrospective` is one too.

    Parameters
    ----------
    years : array_like of int
        The years of the full run, in rising order.
    values : Mapping[str, array_like]
        For each quantity, a table with a row for each peel, the full run first, and a column for each year.
        Whatever lies past a peel's last year is replaced by NaN.
    last_years : array_like of int, optional
        The last year of each row. By default each peel ends one year before the one above it.
    name : str, default "Table of peels"
        What the results are called.
    notes : tuple of str, optional
        What was assumed in making the tables.

    Attributes
    ----------
    converged : ndarray of bool
        Whether each run converged, the full run first. In a table of peels, all are taken to have.

    Raises
    ------
    InputError
        If there is no peel, or the tables and the years do not fit each other.

    Examples
    --------
    >>> from retrolib import Peels
    >>> peels = Peels([2021, 2022, 2023], {"ssb": [[100, 100, 100], [105, 110, None], [130, None, None]]})
    >>> round(peels.rho["ssb"], 2), peels.counted("ssb")
    (0.2, 2)
    """

    def __init__(
        self,
        years: ArrayLike,
        values: Mapping[str, ArrayLike],
        *,
        last_years: ArrayLike | None = None,
        name: str = "Table of peels",
        notes: tuple[str, ...] = (),
    ) -> None:
        self.years: Ints = np.asarray(years, dtype=np.int64)
        self._values = {key: np.array(table, dtype=np.float64) for key, table in values.items()}
        rows = max((len(table) for table in self._values.values()), default=0)
        require(
            rows >= 2 and all(table.shape == (rows, len(self.years)) for table in self._values.values()),
            "A table of peels needs the full run and at least one peel, each with a value for every year.",
        )
        ends = self.years[-1] - np.arange(rows) if last_years is None else last_years
        self.last_years: Ints = np.asarray(ends, dtype=np.int64)
        require(
            np.all(np.diff(self.years) > 0) and len(self.last_years) == rows and np.isin(ends, self.years).all(),
            "The years must rise, and each peel's last year must be one of them.",
        )
        require(
            np.all(np.diff(self.last_years) < 0),
            "The full run must come first, and each peel must end before the one above it.",
        )
        for table in self._values.values():
            table[self.years > self.last_years[:, None]] = np.nan  # a projection is no part of a peel
        self.converged: Flags = np.ones(rows, dtype=bool)
        self.name, self._notes = name, notes

    @property
    def quantities(self) -> tuple[str, ...]:
        """The names of the quantities that there are estimates of."""
        return tuple(self._values)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and which peels do not count in ρ."""
        return (*self._gaps(), *self._notes)

    def _gaps(self) -> Iterator[str]:
        """Peels that converged, yet cannot be compared with the full run."""
        for quantity in self.quantities:
            values = self.values(quantity)
            lost = self.converged[1:] & self.converged[0] & ~np.isfinite(counted_differences(self, values))
            if lost.any() and np.isfinite(values).any():
                years = self.last_years[1:][lost]
                yield Note("peels.gaps", quantity, counted=self.counted(quantity), peels=self.peels, years=years)

    @property
    def peels(self) -> int:
        """The number of peels, without the full run."""
        return len(self.last_years) - 1

    def values(self, quantity: str) -> Floats:
        """Give every run's estimates of one quantity.

        Parameters
        ----------
        quantity : str
            One of `quantities`, such as "ssb".

        Returns
        -------
        ndarray
            Peels by years, with the full run first, and NaN past each peel's last year.
        """
        require(quantity in self._values, f"There is no quantity {quantity!r}. Choose from {', '.join(self._values)}.")
        return self._values[quantity]

    def relative(self, quantity: str) -> Floats:
        """Give each peel as a relative difference from the full run.

        Parameters
        ----------
        quantity : str
            One of `quantities`, such as "ssb".

        Returns
        -------
        ndarray
            (peel − full run) / full run, laid out as `values` is. It is NaN where the full run is 0 or missing.
        """
        values = self.values(quantity)
        return ratio_less_one(values, values[0])

    def _ends(self, values: Floats) -> tuple[Floats, Floats]:
        """Each peel's last estimate, and the full run's estimate for that same year."""
        columns = self.years.searchsorted(self.last_years[1:])
        return values[np.arange(1, self.peels + 1), columns], values[0, columns]

    @cached_property
    def rho(self) -> dict[str, float]:
        """Mohn's ρ: the mean, over the peels that converged, of (peel − full run) / full run in each last year.

        It is NaN if the full run or every peel failed, or if the data cannot give the quantity.
        """
        return {quantity: float(rho_of(self, self.values(quantity))) for quantity in self.quantities}

    @property
    def rho_sum(self) -> dict[str, float]:
        """The sum over the peels in place of their mean, as Mohn (1999) prints the formula."""
        return {quantity: rho * self.counted(quantity) for quantity, rho in self.rho.items()}

    def counted(self, quantity: str) -> int:
        """Count the peels that ρ averages.

        Parameters
        ----------
        quantity : str
            One of `quantities`, such as "ssb".

        Returns
        -------
        int
            How many converged and can be compared with the full run. It is 0 if the full run failed.
        """
        return int(np.isfinite(counted_differences(self, self.values(quantity))).sum())

    def working(self, quantity: str) -> pd.DataFrame:
        """Tabulate the terms of ρ.

        Parameters
        ----------
        quantity : str
            One of `quantities`, such as "ssb".

        Returns
        -------
        DataFrame
            A row for each `peel`, with its last `year`, its `estimate` and that of the `full_run` for that year, their
            `relative_difference`, and whether it is `counted` in ρ.
        """
        import pandas as pd

        estimate, reference = self._ends(self.values(quantity))
        return pd.DataFrame(
            {
                "peel": np.arange(1, self.peels + 1),
                "year": self.last_years[1:],
                "estimate": estimate,
                "full_run": reference,
                "relative_difference": ratio_less_one(estimate, reference),
                "counted": np.isfinite(counted_differences(self, self.values(quantity))),
            }
        )

    def table(self) -> pd.DataFrame:
        """Tabulate every estimate.

        Returns
        -------
        DataFrame
            A row for each `peel` and `year`, and a column for each quantity. Peel 0 is the full run.
        """
        import pandas as pd

        peel, column = np.nonzero(self.years <= self.last_years[:, None])
        values = {quantity: self.values(quantity)[peel, column] for quantity in self.quantities}
        return pd.DataFrame({"peel": peel, "year": self.years[column], **values})

    def __repr__(self) -> str:
        known = ", ".join(f"{name} {signed(rho)}" for name, rho in self.rho.items() if math.isfinite(rho))
        return f"{type(self).__name__}({self.name!r}, {count(self.peels, 'peel')}, ρ: {known or 'not available'})"


def counted_differences(result: Peels, values: Floats) -> Floats:
    """The terms of ρ, by peel, for any table of peels by years. A peel that does not count is NaN."""
    differences = ratio_less_one(*result._ends(values))
    differences[~(result.converged[1:] & result.converged[0])] = np.nan
    return differences


def rho_of(result: Peels, values: Floats) -> Floats:
    return mean_of_known(counted_differences(result, values))


def rho_table(result: Peels) -> pd.DataFrame:
    import pandas as pd

    rows = [
        (NAMES.get(quantity, quantity), rho, result.rho_sum[quantity], f"{result.counted(quantity)} of {result.peels}")
        for quantity, rho in result.rho.items()
        if np.isfinite(result.values(quantity)).any()
    ]
    return pd.DataFrame(rows, columns=["quantity", "rho", "rho_sum", "peels"])
