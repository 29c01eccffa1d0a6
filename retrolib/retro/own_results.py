"""Our refit against the results that the group saved."""

from __future__ import annotations

import math

import numpy as np

from retrolib.retro.rho import Peels
from retrolib.run_set import RunSet


def ssb_difference(result: Peels, own: RunSet) -> float:
    """The largest size of ours / theirs − 1 between the full runs. It is NaN if no year has SSB in both."""
    if "ssb" not in result.quantities:
        return math.nan
    series = own.runs[0].values.get("ssb", {})
    theirs = np.array([series.get(year, np.nan) for year in result.years.tolist()])
    ours = result.values("ssb")[0]
    known = np.isfinite(ours) & (theirs > 0)
    return float(np.abs(ours[known] / theirs[known] - 1).max()) if known.any() else math.nan
