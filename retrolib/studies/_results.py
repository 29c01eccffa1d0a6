"""What a study found: means by level, and the slopes that link a retrospective to true bias."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from retrolib._types import Flags, Floats, Ints
from retrolib.errors import require
from retrolib.retro._indices import BIAS, RETROSPECTIVE
from retrolib.studies._study import AGGREGATIONS, COLUMNS, CONVERGED, FAILED, ON_BOUND, OUTCOMES, Study

if TYPE_CHECKING:
    import pandas as pd

TRIM_SD = 5.0
LEAST_CASES = 20


def untrimmed(values: Floats) -> Flags:
    """From cases by indices: drop the cases beyond 5 s.d. of any index's mean, until there are none."""
    values = values[:, np.isfinite(values).any(axis=0)]
    kept = np.isfinite(values).all(axis=1)
    while kept.any():
        far = (np.abs(values - values[kept].mean(axis=0)) > TRIM_SD * values[kept].std(axis=0) + 1e-12).any(axis=1)
        if not (far & kept).any():
            break
        kept &= ~far
    return np.asarray(kept)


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
    known = np.isfinite(retrospective + bias) & (bias != 0) & (retrospective != 0)
    ratios = np.sort(np.abs(retrospective[known] / bias[known]))
    if len(ratios) < LEAST_CASES:
        return Slopes(*[np.nan] * 6)
    # The intervals are between order statistics, and so assume nothing about the distribution.
    shares = [p + z * np.sqrt(p * (1 - p) / len(ratios)) for p in (0.99, 0.5) for z in (0, -1.96, 1.96)]
    return Slopes(*np.interp(shares, np.linspace(0, 1, len(ratios)), ratios).tolist())


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The `cases` of a study that are done. A case is left out of means and slopes if it failed or was trimmed.

    Cases that hit a bound stay in unless `with_bounds` is false.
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
        """The indices that this study measured."""
        known = np.isfinite(self._values).any(axis=(0, 1))
        return tuple(name for name, has in zip(COLUMNS[:-1], known[:-1], strict=True) if has)

    @property
    def _level(self) -> Ints:
        return self.cases % len(self.study.levels)

    @cached_property
    def _candidates(self) -> Flags:
        return np.asarray(self._values[..., -1] <= (ON_BOUND if self.with_bounds else CONVERGED))

    @cached_property
    def _kept(self) -> Flags:
        """Cases by models. Each level is trimmed alone, or a quiet one would keep outliers and a noisy one its bulk."""
        kept = self._candidates.copy()
        for level in range(len(self.study.levels)):
            for model, column in enumerate(kept.T):
                rows = np.flatnonzero((self._level == level) & column)
                column[rows] = untrimmed(self._values[rows, model, : len(RETROSPECTIVE + BIAS)])
        return kept

    def _model(self, model: str) -> int:
        require(model in self.study.models, f"No formulation is named {model!r}: {', '.join(self.study.models)}.")
        return list(self.study.models).index(model)

    def kept(self, model: str) -> Ints:
        """The numbers of the cases that `values` gives."""
        return self.cases[self._kept[:, self._model(model)]]

    def values(self, model: str, index: str) -> Floats:
        require(index in COLUMNS[:-1], f"There is no index {index!r}. Choose from {', '.join(COLUMNS[:-1])}.")
        return self._values[self._kept[:, self._model(model)], self._model(model), COLUMNS.index(index)]

    def counts(self) -> pd.DataFrame:
        import pandas as pd

        outcome = self._values[..., -1]
        table = {
            "formulation": list(self.study.models),
            "cases": len(self.cases),
            "failed": (outcome == FAILED).sum(axis=0),
            "on_a_bound": (outcome == ON_BOUND).sum(axis=0),
            "trimmed": (self._candidates & ~self._kept).sum(axis=0),
            "used": self._kept.sum(axis=0),
        }
        return pd.DataFrame(table)

    def means(self, index: str) -> pd.DataFrame:
        """An index's mean at each level for each formulation, with its Monte Carlo standard error."""
        import pandas as pd

        rows = []
        for model in self.study.models:
            values, levels = self.values(model, index), self.kept(model) % len(self.study.levels)
            for number, level in enumerate(self.study.levels):
                part = values[(levels == number) & np.isfinite(values)]
                error = part.std(ddof=1) / np.sqrt(len(part)) if len(part) > 1 else np.nan
                rows.append((level.series, level.value, model, part.mean() if len(part) else np.nan, error, len(part)))
        return pd.DataFrame(rows, columns=["series", "level", "formulation", "mean", "error", "cases"])

    def slopes(self, model: str, retrospective: str, bias: str) -> Slopes:
        """Signed indices count by their size."""
        return slopes(self.values(model, retrospective), self.values(model, bias))

    def pairs(self, model: str) -> pd.DataFrame:
        """Every pair of a retrospective and a bias index, from the most useful: the least quotient a / b."""
        import pandas as pd

        columns = {name: self.values(model, name) for name in RETROSPECTIVE + BIAS}
        rows = [(y, x, *slopes(columns[y], columns[x])) for y in RETROSPECTIVE for x in BIAS]
        table = pd.DataFrame(rows, columns=["retrospective", "bias", *Slopes._fields]).dropna()
        table.insert(2, "quotient", table["a"] / table["b"])
        return table.sort_values("quotient", ignore_index=True)

    def table(self) -> pd.DataFrame:
        """A row for each case and formulation, trimmed ones too."""
        import pandas as pd

        n_models, levels = len(self.study.models), self.study.levels
        level, flat = np.repeat(self._level, n_models), self._values.reshape(-1, len(COLUMNS))
        labels = {
            "case": np.repeat(self.cases, n_models),
            "seed": np.repeat(self.cases + self.study.case_seed(0), n_models),
            "series": np.array([each.series for each in levels], object)[level],
            "level": np.array([each.value for each in levels])[level],
            "formulation": np.tile(np.array(list(self.study.models), object), len(self.cases)),
            "outcome": np.array(OUTCOMES, object)[flat[:, -1].astype(int)],
            "used": self._kept.ravel(),
        }
        names = RETROSPECTIVE + BIAS + AGGREGATIONS * self.study.aggregation
        return pd.DataFrame(labels | {name: flat[:, COLUMNS.index(name)] for name in names})
