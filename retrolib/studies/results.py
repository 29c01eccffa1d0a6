"""What a study found: means by level, and the slopes that link a retrospective to true bias."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from retrolib.errors import require
from retrolib.retro import Retrospective, retrospective
from retrolib.retro.measures import BIAS, RETROSPECTIVE, of_peels
from retrolib.studies._study import AGGREGATIONS, COLUMNS, CONVERGED, FAILED, ON_BOUND, OUTCOMES, Study
from retrolib.types import Flags, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd

TRIM_SD = 5.0
LEAST_CASES = 20


def untrimmed(values: Floats) -> Flags:
    """Drop the values beyond 5 s.d. of the mean, again and again until there are none."""
    kept = np.isfinite(values)
    while kept.any():
        far = np.abs(values - values[kept].mean()) > TRIM_SD * values[kept].std() + 1e-12
        if not (far & kept).any():
            break
        kept &= ~far
    return kept


class Slopes(NamedTuple):
    """The ratio of a retrospective index to a bias index, over a study's cases. All are NaN with under 20 cases.

    Attributes
    ----------
    a, a_low, a_high : float
        The ratio's 99th percentile, and its 95% interval.
    b, b_low, b_high : float
        The ratio's median, and its 95% interval.
    """

    a: float
    a_low: float
    a_high: float
    b: float
    b_low: float
    b_high: float

    def limits(self, acceptable_bias: float) -> tuple[float, float]:
        """Turn a bias that can be accepted into limits on the retrospective index.

        Parameters
        ----------
        acceptable_bias : float
            The largest bias index that can be accepted, such as 0.2.

        Returns
        -------
        (float, float)
            The index above which an assessment is insecure, and that above which it is rejected.
        """
        return self.b * acceptable_bias, self.a * acceptable_bias

    def bias(self, observed: float) -> tuple[float, float]:
        """Infer the bias behind a retrospective index. That can reject an assessment, and can never validate one.

        Parameters
        ----------
        observed : float
            The stock's index, from `Results.observed`.

        Returns
        -------
        (float, float)
            The least bias, with 99% confidence, and the likely bias.
        """
        return abs(observed) / self.a, abs(observed) / self.b


def slopes(retrospective: Floats, bias: Floats) -> Slopes:
    known = (bias > 0) & (retrospective > 0)
    ratios = np.sort(retrospective[known] / bias[known])
    if len(ratios) < LEAST_CASES:
        return Slopes(*[np.nan] * 6)
    # The intervals are between order statistics, and so assume nothing about the distribution.
    shares = [p + z * np.sqrt(p * (1 - p) / len(ratios)) for p in (0.99, 0.5) for z in (0, -1.96, 1.96)]
    return Slopes(*np.interp(shares, np.linspace(0, 1, len(ratios)), ratios).tolist())


class Scatter(NamedTuple):
    """The cases behind one pair's slopes.

    Attributes
    ----------
    cases : ndarray
        The number of each case.
    retrospective, bias : ndarray
        The size of each case's two indices.
    trimmed : int
        How many more cases were trimmed.
    """

    cases: Ints
    retrospective: Floats
    bias: Floats
    trimmed: int


def misleading_case(points: Scatter) -> int:
    """A case with a large bias and a small retrospective. It is not the very worst, which may be a freak."""
    quiet = np.flatnonzero(points.retrospective <= np.median(points.retrospective))
    by_bias = quiet[np.argsort(points.bias[quiet])]
    return int(points.cases[by_bias[int(0.98 * len(by_bias))]])


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What a study found, as `run_study` gives it.

    A case in which any fit failed is left out of means and slopes. Each mean or slope also trims its own sample, by
    dropping values beyond 5 s.d. of the mean until there are none.

    Attributes
    ----------
    study : Study
        The study that was run.
    cases : ndarray
        The numbers of the cases that are done.
    with_bounds : bool
        Whether a case with a fit on a bound stays in. It does, unless you change this with `dataclasses.replace`.
    """

    study: Study
    cases: Ints
    _values: Floats
    with_bounds: bool = True

    @property
    def complete(self) -> bool:
        """Whether every case of the study is done."""
        return len(self.cases) == self.study.cases

    @property
    def names(self) -> tuple[str, ...]:
        """The indices that this study measures."""
        return RETROSPECTIVE + BIAS + AGGREGATIONS * self.study.aggregation

    def values(self, model: str, index: str) -> Floats:
        """Give one index for every case, untrimmed.

        Parameters
        ----------
        model : str
            The name of a formulation.
        index : str
            One of `names`, such as "σ1".

        Returns
        -------
        ndarray
            A value for each of `cases`, which is NaN for a case that is left out.
        """
        require(model in self.study.models, f"No formulation is named {model!r}: {', '.join(self.study.models)}.")
        require(index in self.names, f"This study has no index {index!r}. Choose from {', '.join(self.names)}.")
        rows = self._values[:, list(self.study.models).index(model)]
        return np.where(
            rows[:, -1] <= (ON_BOUND if self.with_bounds else CONVERGED), rows[:, COLUMNS.index(index)], np.nan
        )

    def observed(self, result: Retrospective) -> dict[str, float]:
        """Measure a stock's retrospective indices as this study's cases are, so that its slopes apply to them.

        Parameters
        ----------
        result : Retrospective
            The stock's retrospective. It is refitted if the study has another number of peels.

        Returns
        -------
        dict[str, float]
            The 15 retrospective indices by name.
        """
        if result.peels != self.study.peels:
            result = retrospective(result.stock, result.model, self.study.peels)
        counted = result.converged | (self.with_bounds & (np.array(result.status) == "on a bound"))
        return of_peels(result, counted, None, self.study.oldest_age)

    def counts(self) -> pd.DataFrame:
        """Count the cases whose fits went wrong.

        Returns
        -------
        DataFrame
            A row for each `formulation`, with its `cases`, those in which a fit `failed`, and those with one
            `on_a_bound`.
        """
        import pandas as pd

        failed, bounded = ((self._values[..., -1] == outcome).sum(axis=0) for outcome in (FAILED, ON_BOUND))
        names = list(self.study.models)
        return pd.DataFrame({"formulation": names, "cases": len(self.cases), "failed": failed, "on_a_bound": bounded})

    def means(self, index: str) -> pd.DataFrame:
        """Average an index at each level.

        Parameters
        ----------
        index : str
            One of `names`, such as "σ1".

        Returns
        -------
        DataFrame
            A row for each `series`, `level` and `formulation`, with the `mean`, its Monte Carlo standard `error`, the
            `cases` averaged and the number `trimmed`.
        """
        import pandas as pd

        rows = []
        for model in self.study.models:
            values = self.values(model, index)
            for number, level in enumerate(self.study.levels):
                drawn = values[self.cases % len(self.study.levels) == number]
                n = len(part := drawn[untrimmed(drawn)])
                mean, error = part.mean() if n else np.nan, part.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan
                rows.append((level.series, level.value, model, mean, error, n, np.isfinite(drawn).sum() - n))
        return pd.DataFrame(rows, columns=["series", "level", "formulation", "mean", "error", "cases", "trimmed"])

    @cached_property
    def _trimmed(self) -> Callable[[str, str], tuple[Floats, Flags]]:
        return cache(lambda model, index: (values := self.values(model, index), untrimmed(values)))

    def scatter(self, model: str, retrospective: str, bias: str) -> Scatter:
        """Pair a retrospective index with a bias index, case by case.

        Parameters
        ----------
        model : str
            The name of a formulation.
        retrospective, bias : str
            The two indices, such as "σ1" and "σSSB3*". Signed indices count by their size.

        Returns
        -------
        Scatter
            The cases that are left after trimming.
        """
        (y, y_kept), (x, x_kept) = self._trimmed(model, retrospective), self._trimmed(model, bias)
        kept = y_kept & x_kept
        return Scatter(self.cases[kept], np.abs(y[kept]), np.abs(x[kept]), int(np.isfinite(x + y).sum() - kept.sum()))

    def slopes(self, model: str, retrospective: str, bias: str) -> Slopes:
        """Find how a retrospective index relates to a bias index.

        Parameters
        ----------
        model : str
            The name of a formulation.
        retrospective, bias : str
            The two indices, such as "σ1" and "σSSB3*". Signed indices count by their size.

        Returns
        -------
        Slopes
            The 99th percentile and the median of their ratio.
        """
        return slopes(*self.scatter(model, retrospective, bias)[1:3])

    def pairs(self, model: str) -> pd.DataFrame:
        """Rank every pair of a retrospective and a bias index by how closely one follows the other.

        Parameters
        ----------
        model : str
            The name of a formulation.

        Returns
        -------
        DataFrame
            A row for each pair that has slopes, with the fields of `Slopes`, from the least `quotient` a / b.
        """
        import pandas as pd

        found = ((y, x, self.scatter(model, y, x)) for y in RETROSPECTIVE for x in BIAS)
        rows = [(y, x, *slopes(points.retrospective, points.bias), points.trimmed) for y, x, points in found]
        table = pd.DataFrame(rows, columns=["retrospective", "bias", *Slopes._fields, "trimmed"]).dropna()
        table.insert(2, "quotient", table["a"] / table["b"])
        return table.sort_values("quotient", ignore_index=True)

    def table(self) -> pd.DataFrame:
        """Tabulate every index, with nothing trimmed.

        Returns
        -------
        DataFrame
            A row for each `case` and `formulation`, with its `seed`, `series`, `level`, `outcome` and indices.
        """
        import pandas as pd

        n_models, levels = len(self.study.models), self.study.levels
        cases, flat = np.repeat(self.cases, n_models), self._values.reshape(-1, len(COLUMNS))
        labels = {
            "case": cases,
            "seed": cases + self.study.case_seed(0),
            "series": np.array([level.series for level in levels], object)[cases % len(levels)],
            "level": np.array([level.value for level in levels])[cases % len(levels)],
            "formulation": np.tile(np.array(list(self.study.models), object), len(self.cases)),
            "outcome": np.array(OUTCOMES, object)[flat[:, -1].astype(int)],
        }
        return pd.DataFrame(labels | {name: flat[:, COLUMNS.index(name)] for name in self.names})
