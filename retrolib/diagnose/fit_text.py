"""How well a model fits, and how it compares with the truth."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from retrolib.retro import Retrospective
from retrolib.simulate import Truth
from retrolib.wording.names import NAMES, capitalised, the_run
from retrolib.wording.text import count, listed, signed

if TYPE_CHECKING:
    import pandas as pd

NEAR_ZERO = 1e-4  # the last recruit's residual is within this of 0 at the minimum


def fit_sentence(result: Retrospective, run: str) -> str:
    fit, name = result.full, capitalised(the_run(run))
    if not fit.converged:
        return f"{name} is {fit.status}."
    peels = f"{int(result.converged[1:].sum())} of {count(result.peels, 'peel')}"
    text = f"{name} and {peels} converged, with a root mean square residual of {np.sqrt(fit.mean_square):.2f}."
    if np.isnan(check := fit.last_recruit_residual):
        return text
    if abs(check) < NEAR_ZERO:
        return f"{text} It passes the check that the last recruit's residual is 0."
    return f"{text} But the last recruit's residual is {check:.2g} and not 0, so this is not the minimum."


def fit_headline(result: Retrospective) -> str:
    """Short enough for a slide. A model with a likelihood is judged by that."""
    fit = result.full
    if not fit.converged:
        return f"This run is {fit.status}. Change the Formulation in the sidebar."
    text = f"This run and {int(result.converged[1:].sum())} of {count(result.peels, 'peel')} converged"
    if abs(fit.last_recruit_residual) >= NEAR_ZERO:
        return f"{text}, but the last recruit's residual is not 0, so this is not the minimum."
    if fit.log_likelihood is None:
        return f"{text}, with a root mean square residual of {np.sqrt(fit.mean_square):.2f}."
    text += f": nll {-fit.log_likelihood:.2f}"
    if (aic := getattr(fit, "aic", None)) is None:
        return f"{text}."
    return f"{text}, AIC {aic:.1f}, {count(round(aic / 2 + fit.log_likelihood), 'parameter')}."


def structure_sentence(tests: pd.DataFrame) -> str:
    """From `residual_tests`. The level is shared among the surveys, or many surveys would always show something."""
    kinds = {
        "year_effect": "year effects",
        "age_effect": "age effects",
        "cohort_effect": "cohort effects",
        "runs": "long runs",
    }
    if tests[list(kinds)].isna().all(axis=None):
        return ""
    found = [name for column, name in kinds.items() if (tests[column] < 0.05 / len(tests)).any()]
    return f"The residuals show {listed(found)}." if found else "The tests find no structure in the residuals."


def truth_sentence(result: Retrospective, truth: Truth, run: str) -> str:
    if not result.converged[0]:
        return ""
    size = result.stock.size_measure

    def against(quantity: str) -> str:
        error = result.values(quantity)[0, -1] / truth.series(quantity)[-1] - 1
        return "equal to" if abs(error) < 0.005 else f"{abs(error):.0%} {'above' if error > 0 else 'below'}"

    start = f"In {result.years[-1]} the {NAMES[size]} of {the_run(run)} is {against(size)} the truth"
    return f"{start}, and its F is {against('fbar')} it."


def leave_one_out_sentence(result: Retrospective, without: Mapping[str, Retrospective]) -> str:
    size = result.stock.size_measure
    runs = {name: run for name, run in without.items() if run.converged[0]}
    if not runs or not result.converged[0]:
        return "The runs cannot be compared, as too few of them converged."
    ratios = {name: run.values(size)[0, -1] / result.values(size)[0, -1] for name, run in runs.items()}
    name = max(ratios, key=lambda each: abs(np.log(ratios[each])))
    return (
        f"{name} matters most: without it, {NAMES[size]} in {result.years[-1]} changes by {ratios[name] - 1:+.0%}, "
        f"and ρ from {signed(result.size_rho, 2)} to {signed(runs[name].size_rho, 2)}."
    )


def hindcast_sentence(scores: pd.DataFrame) -> str:
    mase = scores["mase"].dropna()
    if mase.empty:
        return "No survey has a value in the years that the peels could predict."
    return (
        f"The peels predict the next survey better than “the same as last time” for {(mase < 1).sum()} of "
        f"{count(len(mase), 'survey')}. MASE is from {mase.min():.2f} to {mase.max():.2f}, and below 1 is skill."
    )
