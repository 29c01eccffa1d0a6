"""Catch options, as on an advice sheet: each beside the last reported catch, with the stock that it leaves."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from retrolib.analysis import Analysis
from retrolib.diagnose.advice import SUGGESTED, Reading
from retrolib.diagnose.diagnosis import Diagnosis
from retrolib.diagnose.forecast import aged, size_per_fish, usual_recruits
from retrolib.diagnose.summary import total_catch
from retrolib.retro import Retrospective

if TYPE_CHECKING:
    import pandas as pd

LAST_CATCH, REPORTED, TARGET = "Last catch", "reported", "target F"


class _Outcome(NamedTuple):
    catch: float
    size_before: float  # in the year advised for
    size_after: float


def _outcome(reading: Reading, fbar: float, recent: int) -> _Outcome:
    """The same F goes on into the year after, which matters only if some of it comes before spawning."""
    forecast, f = reading.forecast, fbar * reading.forecast.selectivity
    per_fish = size_per_fish(reading.fit.stock, f, recent)
    after = aged(forecast.n, f + forecast.m, usual_recruits(reading.fit.n), forecast.plus_group)
    return _Outcome(forecast.catch(fbar), float(forecast.n @ per_fish), float(after @ per_fish))


def catch_options(diagnosis: Diagnosis) -> pd.DataFrame:
    """Tabulate the catch options, with the analysis's settings for the advice.

    If the pattern is significant, the suggested catch comes first, and each correction that counts has a row.
    Otherwise there is only the base run. The base run is also fished at F = 0, at its last year's Fbar, and at the
    analysis's `f_msy` and `f_lim` if it has them.

    Parameters
    ----------
    diagnosis : Diagnosis
        The diagnosis, from `diagnose`.

    Returns
    -------
    DataFrame
        A row for each `option` and `basis`, with its `year`, `fbar` and reported `catch`. The first row is the last
        catch that was reported in full, and `catch_change` is in per cent of that. `ssb_after` is the SSB in the year
        after the catch, by that option's own assessment, and `size_change` is in per cent of the year before. Without
        an SSB, the column is `biomass_after` or `numbers_after`.

    Examples
    --------
    >>> from retrolib.diagnose import catch_options, diagnose
    >>> from retrolib.simulate import simulate
    >>> options = catch_options(diagnose(simulate("missing-catch").analysis, samples=39))
    >>> options["option"].tolist()[:3]
    ['Last catch', 'Suggested', 'Base run']
    """
    import pandas as pd

    analysis, advice = diagnosis.analysis, diagnosis.advice()
    recent, points, target = analysis.recent_years, analysis.reference_points, advice.target_f
    names = advice.table["option"].tolist()
    at_target = {i: _outcome(reading, target, recent) for i, reading in advice._readings.items()}
    rows = [(names[i], TARGET, target, outcome) for i, outcome in at_target.items()]
    if advice.significant:
        # The median of an even number of corrections is the geometric mean of the middle two.
        sources = np.array([at_target[i] for i in advice._suggested_from])
        before, after = np.prod(sources[:, 1:], axis=0) ** (1 / len(sources))
        rows.insert(0, (SUGGESTED, TARGET, target, _Outcome(advice.suggested, before, after)))
    base = advice._readings[0]
    bases = {"F = 0": 0.0, "status quo F": float(base.fit.fbar[-1]), "Fmsy": points.f_msy, "Flim": points.f_lim}
    rows += [(names[0], basis, f, _outcome(base, f, recent)) for basis, f in bases.items() if f is not None]

    totals, table, last = total_catch(analysis.data), [], np.nan
    if len(known := np.flatnonzero(np.isfinite(totals))):
        last = totals[known[-1]]
        table.append((LAST_CATCH, REPORTED, int(analysis.data.years[known[-1]]), np.nan, last, *[np.nan] * 3))
    for option, basis, fbar, (catch, before, after) in rows:
        table.append((option, basis, advice.year, fbar, catch, _change(catch, last), after, _change(after, before)))
    size = f"{analysis.data.size_measure}_after"
    return pd.DataFrame(
        table, columns=["option", "basis", "year", "fbar", "catch", "catch_change", size, "size_change"]
    )


def untested(analysis: Analysis, result: Retrospective) -> Diagnosis:
    """A diagnosis with none of its slow parts, whose options are the base run's alone."""
    return Diagnosis(analysis, result, None, None, None, None, {})


def _change(new: float, old: float) -> float:
    return 100 * (new / old - 1) if old > 0 else np.nan
