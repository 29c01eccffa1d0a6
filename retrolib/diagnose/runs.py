"""Named runs side by side: what a working group compares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from retrolib.analysis import Analysis, NamedRun, every_run, with_run
from retrolib.diagnose.advice import Evidence, advise
from retrolib.diagnose.chance import SAMPLES
from retrolib.diagnose.diagnosis import Parts, samples_for
from retrolib.diagnose.forecast import Plan, named_target
from retrolib.errors import InputError
from retrolib.models.registry import describe
from retrolib.models.span import usable
from retrolib.retro import Retrospective
from retrolib.types import Progress
from retrolib.wording.text import amount, signed

if TYPE_CHECKING:
    import pandas as pd

EXPLANATION = (
    "The advice is each run's reported catch at one Fbar, {target:.3g}, with no allowance for a pattern. The fit is"
    " the "
    "root mean square survey residual, or the negative log likelihood, and compares only runs of one model."
)


def settings_line(run: NamedRun) -> str:
    return "; ".join([describe(run.model), *map(str, run.adjustments)])


class Assessed(NamedTuple):
    """A run's retrospective, or why it has none."""

    analysis: Analysis
    result: Retrospective | None
    problem: str = ""


def assess(parts: Parts) -> Assessed:
    try:
        return Assessed(parts.analysis, parts.result)
    except InputError as error:
        return Assessed(parts.analysis, None, str(error))


def p_value_of(parts: Parts) -> float:
    """NaN if it cannot be tested."""
    try:
        test = parts.chance()
    except InputError:
        return np.nan
    return test.p_value if test.has_verdict else np.nan


def common_target(base: Assessed) -> float:
    """Every run advises at one F, or their catches would differ for that reason alone. NaN if there is none."""
    try:
        return named_target(base.result.full, Plan.of(base.analysis))[0] if base.result else np.nan
    except InputError:
        return np.nan


def _advice(run: Assessed, result: Retrospective, target: float) -> tuple[float, float]:
    """The year, and the reported catch with no allowance for a pattern."""
    analysis, reported = run.analysis, usable(run.analysis.data, run.analysis.model)
    try:
        advice = advise(result, replace(Plan.of(analysis), target_f=target), Evidence(), reported)
    except InputError:
        return np.nan, np.nan
    return advice.year, advice.base


def runs_table(runs: Sequence[NamedRun], assessed: Sequence[Assessed], p_values: Sequence[float]) -> pd.DataFrame:
    """A row for each run. The column of stock size is named after its measure, which is "ssb" if there is one."""
    import pandas as pd

    size, target, rows = assessed[0].analysis.data.size_measure, common_target(assessed[0]), []
    for run, each, p_value in zip(runs, assessed, p_values, strict=True):
        row: dict[str, object] = {"run": run.name, "settings": each.problem or settings_line(run)}
        if (result := each.result) is not None and result.converged[0]:
            fit = result.full
            year, catch = _advice(each, result, target)
            row |= {"rho": result.size_rho, "p_value": p_value, "year": fit.stock.last_year}
            row |= {size: fit.series(size)[-1], "fbar": fit.fbar[-1], "advice_year": year, "advice": catch}
            likelihood = fit.log_likelihood
            row["fit"] = f"RMS {np.sqrt(fit.mean_square):.2f}" if likelihood is None else f"nll {-likelihood:.1f}"
        else:
            row["fit"] = result.status[0] if result else "not fitted"
        rows.append(row)
    columns = ["run", "rho", "p_value", "year", size, "fbar", "fit", "advice_year", "advice", "settings"]
    return pd.DataFrame(rows, columns=columns)


def compare_runs(analysis: Analysis, *, samples: int = SAMPLES, progress: Progress | None = None) -> pd.DataFrame:
    """Tabulate the base run beside every named run.

    Parameters
    ----------
    analysis : Analysis
        The data, with its `runs`.
    samples : int, default 999
        How many stocks each run's test against chance simulates. A slow model takes at most 199.
    progress : callable, optional
        It is called with the runs done and the runs in all.

    Returns
    -------
    DataFrame
        A row for each `run`, with its `rho` and `p_value`, its terminal `year` with that year's stock size and `fbar`,
        its `fit`, its `advice` for `advice_year`, and its `settings`. The advice is the reported catch at the base
        run's target F, with no allowance for a pattern.
    """
    runs, p_values = every_run(analysis), []
    each_parts = [Parts(with_run(analysis, run), samples_for(run.model, samples)) for run in runs]
    for parts in each_parts:
        p_values.append(p_value_of(parts))
        if progress:
            progress(len(p_values), len(runs))
    return runs_table(runs, [assess(parts) for parts in each_parts], p_values)


def runs_sentence(table: pd.DataFrame) -> str:
    """From `runs_table`."""
    if len(table) == 1:
        return (
            "There is only one run so far. Change the model in the sidebar, or find a correction on the Cause page, "
            "and keep it as a named run."
        )
    rho, advice = table["rho"].dropna(), table["advice"].dropna()
    if len(rho) < 2:
        return f"Fewer than two of the {len(table)} runs have a ρ."
    text = f"Over the {len(table)} runs, ρ is from {signed(rho.min(), 2)} to {signed(rho.max(), 2)}"
    if len(advice) > 1 and table["advice_year"].nunique() == 1:
        text += f", and the advice from {amount(advice.min())} to {amount(advice.max())}"
    return f"{text}. A small ρ does not make a run right."
