"""Checks of a fit: structure in its residuals, its reliance on each survey, and its skill at prediction."""

from __future__ import annotations

from collections.abc import Mapping
from math import comb
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from retrolib.adjust import LeaveOut
from retrolib.diagnose.attempts import attempt_retrospective
from retrolib.diagnose.forecast import usual_recruits
from retrolib.errors import InputError
from retrolib.grid import tuning
from retrolib.models import Fit, Model
from retrolib.models.catch_at_age import CatchAtAgeFit
from retrolib.models.model import traits_of
from retrolib.models.tuning import share_alive
from retrolib.retro import Retrospective
from retrolib.stock import Stock, altered
from retrolib.types import Flags, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd


def _levels(labels: Ints) -> Floats:
    return np.asarray(labels[:, None] == np.unique(labels), float)


def _f_test(residuals: Floats, weight: Floats, base: Floats, extra: Floats) -> float:
    """The p-value for what the columns of `extra` explain beyond those of `base`."""
    from scipy.special import fdtrc

    def left(design: Floats) -> tuple[float, int]:
        design, y = design * np.sqrt(weight)[:, None], residuals * np.sqrt(weight)
        solution, _, rank, _ = np.linalg.lstsq(design, y, rcond=1e-9)
        return float(((y - design @ solution) ** 2).sum()), int(rank)

    (before, small), (after, large) = left(base), left(np.hstack([base, extra]))
    added, spare = large - small, len(residuals) - large
    if added < 1 or spare < 2 or before < 1e-12:
        return np.nan
    return float(fdtrc(added, spare, max(before - after, 0) / added / max(after / spare, 1e-300)))


def runs_p_value(positive: Flags) -> float:
    """The exact chance of so few runs of equal signs (Wald and Wolfowitz 1940)."""
    a, b = int(positive.sum()), int((~positive).sum())
    if not a or not b:
        return np.nan

    def ways(runs: int) -> int:
        most, least = (runs - 1) // 2, runs // 2 - 1
        return comb(a - 1, most) * comb(b - 1, least) + comb(a - 1, least) * comb(b - 1, most)

    return sum(ways(runs) for runs in range(2, 2 + int((positive[1:] != positive[:-1]).sum()))) / comb(a + b, a)


def _p_values(r: Floats, weight: Floats, year: Ints, age: Ints, period: Ints) -> list[float]:
    if not (len(r) and np.abs(r).max() > 1e-6):
        return [np.nan] * 4
    series, years = _levels(age + 1000 * period), _levels(year)
    both = np.hstack([series, years])
    return [
        _f_test(r, weight, series, years),
        _f_test(r, weight, both, _levels(age) * (year - year.mean())[:, None]),
        _f_test(r, weight, both, _levels(year - age)),
        runs_p_value((r * weight) @ years > 0),
    ]


def _catch_residuals(fit: Fit) -> list[tuple[str, pd.DataFrame]]:
    """By fleet. A VPA has none."""
    if not (has_one_step_residuals(fit) or (fit.converged and isinstance(fit, CatchAtAgeFit))):
        return []
    table, surveys = fleet_residuals(fit), tuple(survey.name for survey in fit.stock.surveys)
    of_catch = ~table["is_index"] if "is_index" in table else ~table["fleet"].isin(surveys)
    return [(str(name), own) for name, own in table[of_catch].groupby("fleet", sort=False)]


def residual_tests(fit: Fit) -> pd.DataFrame:
    """Test each survey's residuals for year, age and cohort effects, and for long runs in their yearly mean.

    Each age's mean residual is zero by construction, so the age effect tested is a trend that differs by age. Age and
    cohort effects are tested beyond the year effects.

    Parameters
    ----------
    fit : Fit
        The fit to test.

    Returns
    -------
    DataFrame
        A row for each `survey`, with its `observations` and the p-values `year_effect`, `age_effect`, `cohort_effect`
        and `runs`. They are NaN for a fit that failed or is exact. If the model fits the catch with error, each fleet
        has a row after the surveys.
    """
    import pandas as pd

    rows, residuals = [], fit.independent_residuals
    for i, survey in enumerate(fit.stock.surveys):
        cells = year, age = np.nonzero(fit.survey_fit.used[i] & np.isfinite(residuals[i]))
        r, weight, period = residuals[i][cells], fit.survey_fit.weight[i][cells], tuning(fit.stock).period[i, year]
        rows.append((survey.name, len(r), *_p_values(r * fit.converged, weight, year, age, period)))
    for name, own in _catch_residuals(fit):
        year, age = own["year"].to_numpy(int), own["age"].to_numpy(int)
        p = _p_values(own["residual"].to_numpy(), np.ones(len(own)), year, age, 0 * year)
        if isinstance(fit, CatchAtAgeFit):  # a year's proportions add up to 1, so their mean says nothing
            p[0] = p[3] = np.nan
        rows.append((name, len(own), *p))
    return pd.DataFrame(rows, columns=["survey", "observations", "year_effect", "age_effect", "cohort_effect", "runs"])


def leave_one_out(stock: Stock, model: Model, peels: int = 5) -> dict[str, Retrospective]:
    """Repeat the retrospective without each survey in turn.

    Parameters
    ----------
    stock : Stock
        The data to assess.
    model : Model
        The model that makes every fit.
    peels : int, default 5
        How many years each retrospective peels.

    Returns
    -------
    dict[str, Retrospective]
        The retrospectives, by the name of the survey left out. A survey that the model cannot do without is missing.
    """
    attempt_retrospective(
        stock, model, peels
    )  # a fault in the peels or the settings must not pass for a survey that is needed
    results = {}
    for survey in stock.surveys:
        try:
            others = tuple(other for other in stock.surveys if other is not survey)
            if others and traits_of(model).numbered_surveys:
                others = LeaveOut(survey.name)(stock).surveys
            if others:
                results[survey.name] = attempt_retrospective(altered(stock, surveys=others), model, peels)
        except InputError:  # XSA, left with no survey by age
            continue
    return results


def leave_one_out_table(runs: Mapping[str, Retrospective]) -> pd.DataFrame:
    import pandas as pd

    size, rows = next(iter(runs.values())).stock.size_measure, []
    for name, run in runs.items():
        last = [run.values(quantity)[0, -1] if run.converged[0] else np.nan for quantity in (size, "fbar")]
        rows.append((name, *last, run.size_rho, run.counted("fbar"), run.status[0]))
    return pd.DataFrame(rows, columns=["run", size, "fbar", "rho", "peels_counted", "full_run"])


def _next_indices(fit: Fit) -> Floats:
    """By survey and age: the log index that the fit expects in the year after its last."""
    grid, (start, end) = tuning(fit.stock), tuning(fit.stock).timing.T[:, :, None]
    numbers = np.concatenate([[usual_recruits(fit.n)], fit.survivors[1:]])
    seen = numbers * share_alive(fit.f[-1] + fit.stock.m[-1], start, end)
    for i in np.flatnonzero(grid.pooled >= 0):
        per_fish = grid.per_fish[grid.pooled[i], -1]
        seen[i] = (seen[i] * per_fish)[per_fish > 0].sum()
    seen[grid.pooled < 0, 0] = np.nan
    return np.asarray(np.log(np.where(seen > 0, seen, np.nan)) + fit.survey_fit.series_log_q[:, -1])


def hindcast(stock: Stock, model: Model, peels: int = 5) -> pd.DataFrame:
    """Score each peel's prediction of the next year's surveys, by the mean absolute scaled error (Kell et al. 2016).

    The youngest age is not predicted, but an index with no ages includes it at the recent geometric mean. Mortality in
    the year predicted is the peel's last.

    Parameters
    ----------
    stock : Stock
        The data to assess.
    model : Model
        The model that makes every fit.
    peels : int, default 5
        How many years to peel and predict.

    Returns
    -------
    DataFrame
        A row for each `survey`, with the number of `predictions`, their mean absolute log `error`, and the
        `naive_error` of repeating the last observation. `mase` is their ratio, and below 1 the model has skill.
    """
    return hindcast_scores(hindcast_predictions(stock, model, peels), stock)


def hindcast_predictions(stock: Stock, model: Model, peels: int) -> pd.DataFrame:
    """A row for each index that a peel predicts. `naive` is the last one that was observed before it."""
    import pandas as pd

    # No peel may have seen the survey that it predicts.
    result, grid = attempt_retrospective(altered(stock, survey_rule="calendar"), model, peels), tuning(stock)
    observed = np.where(grid.weight > 0, grid.log_index, np.nan)
    predicted, naive = np.full((2, *observed.shape), np.nan)
    for fit in result.fits:
        if not fit.converged:
            continue
        row = len(fit.n)
        latest = np.where(np.isfinite(observed[:, :row]), np.arange(row)[:, None], 0).max(axis=1, keepdims=True)
        predicted[:, row], naive[:, row] = _next_indices(fit), np.take_along_axis(observed, latest, axis=1)[:, 0]
    cells = survey, year, age = np.nonzero(np.isfinite(observed + predicted + naive))
    table = {
        "survey": np.array([each.name for each in stock.surveys], dtype=object)[survey],
        "year": year + stock.years[0],
        "age": np.where(grid.pooled[survey] < 0, age + stock.ages[0], np.nan),
    }
    logs = {"observed": observed, "predicted": predicted, "naive": naive}
    return pd.DataFrame(table | {name: np.exp(values[cells]) for name, values in logs.items()})


def hindcast_scores(predictions: pd.DataFrame, stock: Stock) -> pd.DataFrame:
    import pandas as pd

    rows = []
    for survey in stock.surveys:
        own = predictions[predictions["survey"] == survey.name]
        error, scale = (np.abs(np.log(own["observed"] / own[guess])).mean() for guess in ("predicted", "naive"))
        rows.append((survey.name, len(own), error, scale, error / scale if scale > 1e-12 else np.nan))
    return pd.DataFrame(rows, columns=["survey", "predictions", "error", "naive_error", "mase"])


def has_one_step_residuals(fit: Fit) -> bool:
    return fit.converged and hasattr(fit, "one_step_residuals")


def residual_kind(fit: Fit) -> tuple[str, str]:
    """What `fleet_residuals` gives: its name, and what each one is."""
    if has_one_step_residuals(fit):
        return "one-step-ahead residual", "the error of a prediction from earlier data, over its s.d. (approximate)"
    if isinstance(fit, CatchAtAgeFit):
        return "Pearson residual", "the observed less the fitted proportion at age, over its s.d."
    return "residual", "ln(observed / fitted)"


def fleet_residuals(fit: Fit) -> pd.DataFrame:
    """The residuals to look at, by `fleet`, `year` and `age`, with each one's `weight`. The catch may have some too."""
    if isinstance(fit, CatchAtAgeFit) and len(table := fit.pearson_residuals()):
        return table.assign(weight=1.0)
    if not has_one_step_residuals(fit):
        return fit.survey_fit.table().rename(columns={"survey": "fleet"})
    ahead: pd.DataFrame = cast(Any, fit).one_step_residuals()
    # The first two years are predicted from next to nothing.
    ahead = ahead.loc[ahead["year"] >= int(fit.stock.years[2])]
    return ahead.assign(weight=1.0, fleet=ahead["fleet"].replace("catch", "Catch"))
