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
    """Of retrospective index / bias index: `a` is the 99th percentile and `b` the median, with 95% intervals."""

    a: float
    a_low: float
    a_high: float
    b: float
    b_low: float
    b_high: float

    def limits(self, acceptable_bias: float) -> tuple[float, float]:
        """The retrospective index above which an assessment is insecure, and above which it is rejected."""
        return self.b * acceptable_bias, self.a * acceptable_bias

    def bias(self, observed: float) -> tuple[float, float]:
        """The least bias (with 99% confidence) and the likely bias behind an observed index."""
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
    """The cases behind one pair's slopes, and how many more were trimmed."""

    cases: Ints
    retrospective: Floats
    bias: Floats
    trimmed: int


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The `cases` of a study that are done.

    A case that failed is left out of means and slopes. One with a fit on a bound stays in, unless `with_bounds`
    is false. Each mean or slope trims the sample that it is computed from, on the indices that it uses.
    """

    study: Study
    cases: Ints
    _values: Floats
    with_bounds: bool = True

    @property
    def complete(self) -> bool:
        return len(self.cases) == self.study.cases

    @property
    def names(self) -> tuple[str, ...]:
        """The indices that this study measures."""
        return RETROSPECTIVE + BIAS + AGGREGATIONS * self.study.aggregation

    def values(self, model: str, index: str) -> Floats:
        """For each of `cases`, untrimmed. NaN for a case that is left out."""
        require(model in self.study.models, f"No formulation is named {model!r}: {', '.join(self.study.models)}.")
        require(index in self.names, f"This study has no index {index!r}. Choose from {', '.join(self.names)}.")
        rows = self._values[:, list(self.study.models).index(model)]
        return np.where(
            rows[:, -1] <= (ON_BOUND if self.with_bounds else CONVERGED), rows[:, COLUMNS.index(index)], np.nan
        )

    def observed(self, result: Retrospective) -> dict[str, float]:
        """A stock's retrospective indices, measured as this study's cases are, so that its slopes apply to them.

        An index depends on the number of peels, so the stock is refitted if the study has another.
        """
        if result.peels != self.study.peels:
            result = retrospective(result.stock, result.model, self.study.peels)
        counted = result.converged | (self.with_bounds & (np.array(result.status) == "on a bound"))
        return of_peels(result, counted, None, self.study.oldest_age)

    def counts(self) -> pd.DataFrame:
        """By formulation: the cases, those where some fit failed, and those where some fit ended on a bound."""
        import pandas as pd

        failed, bounded = ((self._values[..., -1] == outcome).sum(axis=0) for outcome in (FAILED, ON_BOUND))
        names = list(self.study.models)
        return pd.DataFrame({"formulation": names, "cases": len(self.cases), "failed": failed, "on_a_bound": bounded})

    def means(self, index: str) -> pd.DataFrame:
        """An index's mean at each level for each formulation, with its Monte Carlo standard error."""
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
        """Signed indices count by their size."""
        (y, y_kept), (x, x_kept) = self._trimmed(model, retrospective), self._trimmed(model, bias)
        kept = y_kept & x_kept
        return Scatter(self.cases[kept], np.abs(y[kept]), np.abs(x[kept]), int(np.isfinite(x + y).sum() - kept.sum()))

    def slopes(self, model: str, retrospective: str, bias: str) -> Slopes:
        return slopes(*self.scatter(model, retrospective, bias)[1:3])

    def pairs(self, model: str) -> pd.DataFrame:
        """Every pair of a retrospective and a bias index, from the most useful: the least quotient a / b."""
        import pandas as pd

        found = ((y, x, self.scatter(model, y, x)) for y in RETROSPECTIVE for x in BIAS)
        rows = [(y, x, *slopes(points.retrospective, points.bias), points.trimmed) for y, x, points in found]
        table = pd.DataFrame(rows, columns=["retrospective", "bias", *Slopes._fields, "trimmed"]).dropna()
        table.insert(2, "quotient", table["a"] / table["b"])
        return table.sort_values("quotient", ignore_index=True)

    def table(self) -> pd.DataFrame:
        """A row for each case and formulation, with nothing trimmed."""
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
