"""Catch options, as on an advice sheet: each beside the last reported catch, with the stock that it leaves."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from retrolib.analysis import Analysis
from retrolib.bodies import point_names
from retrolib.diagnose._plausible import last_catch
from retrolib.diagnose.advice import READINGS, RHO_ADJUSTED, SUGGESTED, Advice
from retrolib.diagnose.diagnosis import Diagnosis
from retrolib.diagnose.forecast import MOST_F, Forecast
from retrolib.errors import require
from retrolib.retro import Retrospective
from retrolib.wording.names import shown_as

if TYPE_CHECKING:
    import pandas as pd

LAST_CATCH, REPORTED, TARGET = "Last catch", "reported", "target F"


def reading_name(advice: Advice, within: str) -> str:
    require(within in READINGS, f"The options can be within {', '.join(map(repr, READINGS))}, not {within!r}.")
    return {"base": str(advice.table["option"].iloc[0]), "adjusted": RHO_ADJUSTED, "weighted": READINGS["weighted"]}[
        within
    ]


def readings_of(advice: Advice) -> dict[str, str]:
    """What each assessment is called. The first is the run in view, which need not be the base run."""
    return READINGS | {"base": shown_as(reading_name(advice, "base"))}


def _bases(found: Diagnosis, advice: Advice, forecast: Forecast) -> Iterator[tuple[str, float | None]]:
    """The usual rows, each with its F."""
    plan, has_ssb = advice._plan, found.result.stock.size_measure == "ssb"
    points, names, last = plan.points, point_names(plan.convention), last_catch(found.analysis.data)
    yield from {"F = 0": 0.0, "status quo F": forecast.last_f}.items()
    yield from {names["f_msy"]: points.f_msy, names["f_lim"]: points.f_lim}.items()
    if plan.convention is None:
        return
    if last:
        yield f"the catch of {last[0]}", forecast.f_for(last[1])
    if plan.rule == "nefsc":
        yield f"75% of {advice.target_name}", 0.75 * advice.target_f
    for name in ("b_lim", "b_trigger") if plan.convention == "ices" and has_ssb else ():
        if (size := getattr(points, name)) and forecast.size_after(0.0) > size:
            yield f"SSB = {names[name]}", forecast.f_leaving(size)


def catch_options(diagnosis: Diagnosis, within: str = "base") -> pd.DataFrame:
    """Tabulate the catch options, with the analysis's settings for the advice.

    The advice of the weighted run, the base run and the ρ-adjusted run come first. The rest are one of those runs at
    F = 0, at its last Fbar, at the analysis's `f_msy` and `f_lim`, and at the other usual bases of its convention.

    Parameters
    ----------
    diagnosis : Diagnosis
        The diagnosis, from `diagnose`.
    within : {"base", "adjusted", "weighted"}, default "base"
        The one assessment in which every option's F and stock size are reckoned, so that they can be compared.

    Returns
    -------
    DataFrame
        A row for each `option` and `basis`, with its `year`, `fbar` and reported `catch`. The first row is the last
        catch that was reported in full, and `catch_change` is in per cent of that. `ssb_after` is the SSB in the year
        after the catch, and `size_change` is in per cent of the year before. Without an SSB, the column is
        `biomass_after` or `numbers_after`.

    Examples
    --------
    >>> from retrolib.diagnose import catch_options, diagnose
    >>> from retrolib.simulate import simulate
    >>> options = catch_options(diagnose(simulate("missing-catch").analysis, samples=39))
    >>> options["option"].tolist()[:3]
    ['Last catch', 'Suggested', 'Base run']
    """
    import pandas as pd

    advice, data = diagnosis.advice(), diagnosis.analysis.data
    name, forecast = reading_name(advice, within), advice._forecasts[within]
    advised = {SUGGESTED: advice.suggested} if advice.weights or advice.significant else {}
    advised |= dict(zip(advice.table["option"][:2], advice.table["reported"][:2], strict=True))
    rows = [(option, TARGET, forecast.f_for(catch), catch) for option, catch in advised.items() if np.isfinite(catch)]
    rows += [
        (name, basis, f, forecast.catch(f))
        for basis, f in _bases(diagnosis, advice, forecast)
        if f is not None and f <= MOST_F
    ]

    table, (year, last) = [], last_catch(data) or (0, np.nan)
    if year:
        table.append((LAST_CATCH, REPORTED, year, np.nan, last, *[np.nan] * 3))
    for option, basis, f, catch in rows:
        before, after = (forecast.size(f), forecast.size_after(f)) if np.isfinite(f) else (np.nan, np.nan)
        table.append((option, basis, advice.year, f, catch, _change(catch, last), after, _change(after, before)))
    size = f"{data.size_measure}_after"
    return pd.DataFrame(
        table, columns=["option", "basis", "year", "fbar", "catch", "catch_change", size, "size_change"]
    )


def forecast_years(advice: Advice) -> pd.DataFrame:
    """For each of the three runs: the year between, if there is one, and the year advised for."""
    import pandas as pd

    rows, names = [], readings_of(advice)
    for within, forecast in advice._forecasts.items():
        catch = {"base": advice.base, "adjusted": advice.table["reported"].iloc[1], "weighted": advice.suggested}[
            within
        ]
        years = [(advice.year - 1, *forecast.before)] if forecast.before else []
        for year, each, f in (*years, (advice.year, forecast, forecast.f_for(catch))):
            rows.append((names[within], year, each.n[0], f, each.catch(min(f, MOST_F)), each.size(min(f, MOST_F))))
    return pd.DataFrame(rows, columns=["run", "year", "recruits", "fbar", "catch", "size"]).dropna()


def forecast_at_age(found: Diagnosis) -> pd.DataFrame:
    """The base run's inputs, and each run's numbers on 1 January of the year advised for."""
    import pandas as pd

    advice = found.advice()
    base = advice._forecasts["base"]
    inputs = {
        "age": found.result.stock.ages,
        "M": base.m,
        "selectivity": base.selectivity,
        "catch_weight": base.weights,
    }
    numbers = {f"N, {readings_of(advice)[within]}": each.n for within, each in advice._forecasts.items()}
    return pd.DataFrame(inputs | numbers)


def untested(analysis: Analysis, result: Retrospective) -> Diagnosis:
    """A diagnosis with none of its slow parts, whose options are the base run's alone."""
    return Diagnosis(analysis, result, None, None, None, None, {})


def _change(new: float, old: float) -> float:
    return 100 * (new / old - 1) if old > 0 else np.nan
