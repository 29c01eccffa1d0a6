"""One stock under one formulation, ready for the kernel."""

from __future__ import annotations

import math

import numpy as np

from retrolib.errors import require
from retrolib.models.catch_at_age._arrays import TERMS, Data, Span
from retrolib.models.catch_at_age._formulation import Formulation, sd_of
from retrolib.models.catch_at_age._parameters import Parameters
from retrolib.models.catch_at_age._series import (
    ASAP_OFFSET,
    DISCARDS,
    INDEX,
    Emphasis,
    data_of,
    sample_sizes,
    series_of,
)
from retrolib.stock import Stock, survey_lags
from retrolib.types import Flags, Floats

HALF_LOG_2PI = math.log(2 * math.pi) / 2
MOST_PARAMETERS = 1500
LEAST_FOR_STEPS = 3  # observations of an index whose q takes steps


class Layout:
    """`like` is that of the same stock with other values, whose parameters serve again if the same years were seen."""

    def __init__(
        self, stock: Stock, formulation: Formulation, emphasis: Emphasis, is_asap: bool, like: Layout | None = None
    ) -> None:
        self.stock, self.formulation, self.emphasis, self.is_asap = stock, formulation, emphasis, is_asap
        self.series = series_of(stock, formulation, emphasis)
        offset = ASAP_OFFSET if is_asap else ASAP_OFFSET * float(np.nanmax(self.series[0].seen.total)) / 100
        self.data: Data = data_of(stock, formulation, self.series, emphasis, like.data.offset if like else offset)
        self.observed: Flags = self.data.precision > 0
        self.lags = np.minimum(survey_lags(stock), 0).tolist()
        self.is_alike = like is not None and np.array_equal(self.observed, like.observed) and self.lags == like.lags
        self.parameters: Parameters
        self._spans: dict[int, Span]
        if like and self.is_alike:
            self.parameters, self._spans = like.parameters, like._spans
            return
        self.parameters, self._spans = Parameters(stock, formulation, self.series, is_asap), {}
        require(
            (n := len(self.span(0).free)) <= MOST_PARAMETERS,
            f"This catch-at-age model has {n} parameters, and the limit is {MOST_PARAMETERS}. Use fewer years or ages.",
        )

    def span(self, peel: int) -> Span:
        if peel not in self._spans:
            years, ends = len(self.stock.years) - peel, []
            for k, each in enumerate(self.series):
                if each.kind == INDEX:
                    end = max(years + self.lags[each.owner], 0)
                    has_steps = self.formulation.indices[each.owner].q_steps.phase > 0
                    is_fitted = self.observed[k, :end].sum() >= (LEAST_FOR_STEPS if has_steps else 1)
                else:
                    end = years - self.stock.ends_with_surveys
                    is_fitted = each.kind != DISCARDS or each.weight > 0 or self.data.discarded[each.owner].any()
                ends.append(end if is_fitted else 0)
            counted = self.observed & (np.arange(len(self.stock.years)) < np.array(ends)[:, None])
            self._spans[peel] = Span(years, np.array(ends, np.int64), self.parameters.free(years, counted), 0.0)
        return self._spans[peel]

    def counted(self, span: Span) -> Flags:
        """Series × year."""
        return np.asarray(self.observed & (np.arange(len(self.stock.years)) < span.ends[:, None]))

    def constants(self, span: Span) -> Floats:
        """The parts of each term that no parameter changes, which ASAP counts in its objective."""
        found, parameters, structure = np.zeros(len(TERMS)), self.parameters, self.parameters.structure
        with_all = self.formulation.constants
        for k, (each, rows) in enumerate(zip(self.series, self.counted(span), strict=True)):
            weight, total = each.weight * each.by_year[rows], each.seen.total[rows]
            found[each.kind] += weight @ np.log(sd_of(each.seen.cv[rows]))
            if with_all:
                positive = np.flatnonzero(total > 0)[-1 if each.kind == DISCARDS else 0 :]
                found[each.kind] += weight[positive] @ (HALF_LOG_2PI + np.log(total[positive]))
                found[3 + each.kind] += _multinomial(sample_sizes(each, self.emphasis)[rows], self.data.counts[k, rows])
        free, terms = span.free, structure.term
        is_step = np.isin(terms, [TERMS.index("f_steps"), TERMS.index("q_steps")])
        # A run of steps counts its constant once, and a first F or q stands before each run.
        once = free[~is_step[free] | (np.diff(np.cumsum(~is_step)[free], prepend=-1) > 0) | ~is_step[np.roll(free, 1)]]
        each_one = np.log(parameters.sd) + with_all * (HALF_LOG_2PI + structure.target)
        np.add.at(found, terms[once], (parameters.weight * each_one)[once])
        recruits = np.log(parameters.recruit_sd[: span.years]) + with_all * HALF_LOG_2PI
        found[TERMS.index("recruitment")] += parameters.recruit_weight * recruits.sum()
        first_n = np.log(sd_of(self.formulation.first_n.cv)) + with_all * HALF_LOG_2PI
        found[TERMS.index("n_first")] += structure.first_n_weight * first_n
        return found


def _multinomial(sizes: Floats, counts: Floats) -> float:
    from scipy.special import gammaln

    sampled = sizes > 0
    # A count of exactly a half is rounded up, though scaling the catch to its total may leave it a hair short.
    cells = gammaln(np.floor(counts[sampled].clip(0) + 0.5 + 1e-9) + 1).sum()
    return float(cells - gammaln(np.floor(sizes[sampled]) + 1).sum())
