"""Example files for users to fill in: a small stock that is made up."""

from __future__ import annotations

import numpy as np

from retrolib.io.formats.document import inclusive
from retrolib.io.saved.write import table_csv

_M = 0.2
_SELECTIVITY = np.array([0.1, 0.4, 0.8, 1.0, 1.0, 1.0])
_WEIGHTS = np.array([0.12, 0.35, 0.68, 1.05, 1.42, 1.95])
_MATURITY = np.array([0.0, 0.2, 0.7, 1.0, 1.0, 1.0])


def templates() -> dict[str, bytes]:
    """Make example files to fill in, for a small stock that is made up.

    Returns
    -------
    dict[str, bytes]
        CSV files by name: the catch, two surveys, weights, maturity and M. ``read_files(templates())`` gives a
        working analysis.
    """
    rng, years = np.random.default_rng(3), inclusive(2005, 2024)
    headings = ["1", "2", "3", "4", "5", "6+"]
    f = rng.uniform(0.3, 0.6, (len(years), 1)) * _SELECTIVITY
    n = np.empty(f.shape)
    n[0], n[:, 0] = 50_000 * 0.6 ** np.arange(len(headings)), 50_000 * rng.lognormal(0, 0.4, len(years))
    for y in range(len(years) - 1):
        left = n[y] * np.exp(-f[y] - _M)
        n[y + 1, 1:] = left[:-1]
        n[y + 1, -1] += left[-1]
    tables = {"catch.csv": np.round(n * np.exp(-_M / 2) * -np.expm1(-f))}
    for season, timing in (("spring", 0.25), ("autumn", 0.75)):
        seen = 0.002 * n * np.exp(-timing * (f + _M)) * rng.lognormal(0, 0.2, n.shape)
        tables[f"survey_{season}.csv"] = np.round(seen, 2)
    tables["weights.csv"] = np.round(_WEIGHTS * rng.lognormal(0, 0.04, n.shape), 2)
    tables |= {"maturity.csv": np.tile(_MATURITY, (len(years), 1)), "m.csv": np.full(n.shape, _M)}
    return {name: table_csv(years, headings, values) for name, values in tables.items()}
