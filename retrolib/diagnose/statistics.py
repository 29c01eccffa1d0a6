"""Runs and correlations in series that have gaps."""

from __future__ import annotations

import numpy as np

from retrolib.types import Flags, Floats, Ints


def run_lengths(flags: Flags) -> Ints:
    """For each entry, the length of the run of true entries that it lies in, or 0."""
    run = np.cumsum(~flags)
    return np.asarray(np.bincount(run, flags)[run] * flags, np.int64)


def longest_run(values: Floats) -> int:
    """Of one sign, and given that sign."""
    positive, negative = run_lengths(values > 0).max(), run_lengths(values < 0).max()
    return int(positive if positive >= negative else -negative)


def correlation(x: Floats, y: Floats) -> float:
    known = np.isfinite(x) & np.isfinite(y)
    if known.sum() < 3 or min(np.ptp(x[known]), np.ptp(y[known])) < 1e-12:
        return np.nan
    return float(np.corrcoef(x[known], y[known])[0, 1])
