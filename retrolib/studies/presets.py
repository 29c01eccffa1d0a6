"""The studies of the two papers, and the same kind of study on a user's own stock."""

from __future__ import annotations

from dataclasses import replace

from retrolib.errors import require
from retrolib.models import Adapt, Model, Xsa
from retrolib.retro import Retrospective
from retrolib.simulate import Change, Scenario
from retrolib.simulate.bases import Base
from retrolib.simulate.gallery import MANDADO, VAZQUEZ
from retrolib.simulate.replica import Replica
from retrolib.simulate.scenario import base_of
from retrolib.studies._study import Level, Study, vary

NOISE_LEVELS = (0.0001, 0.1, 0.2, 0.5, 1.0)
OWN_NOISE_LEVELS = (0.05, 0.1, 0.2, 0.35, 0.5)
GROUPS = (
    "1: all noise together",
    "2: sdPR, with little other noise",
    "3: cvCA",
    "4: cvSI",
    "5: sdPR, with much other noise",
)
SERIES = ("Random noise", "Otoliths per length class", "M leap", "PR leap (ages)", "q leap (ages)")


def formulations(base: Base) -> dict[str, Model]:
    """The papers' names, which count the survivors estimated in their own stock."""
    adapt: Adapt = replace(base.adapt, estimated_ages=None)
    xsa: Xsa = base.xsa
    return {
        "ADAPT-9": replace(adapt, cohorts="last_year_but_oldest"),
        "ADAPT-10": replace(adapt, cohorts="last_year"),
        "ADAPT-27": replace(adapt, cohorts="all_surveyed"),
        "XSA, weak shrinkage": replace(xsa, f_shrinkage_se=1.5),
        "XSA, strong shrinkage": replace(xsa, f_shrinkage_se=0.5),
    }


def vazquez_study(cases: int = 25_000, seed: int = 1) -> Study:
    """Set up the study of Vázquez and Mandado (2010).

    Parameters
    ----------
    cases : int, default 25000
        The number of stocks in all, at least 25.
    seed : int, default 1
        The same seed gives the same result.

    Returns
    -------
    Study
        Five groups of five noise levels, fitted with "ADAPT-9", "ADAPT-10" and "ADAPT-27".
    """
    varied = (
        (VAZQUEZ, "noise"),
        (replace(VAZQUEZ, survey_cv=0.3), "pr_sd"),
        (VAZQUEZ, "catch_cv"),
        (VAZQUEZ, "survey_cv"),
        (replace(VAZQUEZ, catch_cv=0.5, survey_cv=0.8), "pr_sd"),
    )
    levels = [level for name, how in zip(GROUPS, varied, strict=True) for level in vary(*how, NOISE_LEVELS, name)]
    models = {name: model for name, model in formulations(base_of(VAZQUEZ)).items() if "ADAPT" in name}
    return Study("Vázquez and Mandado (2010)", levels, models, cases, seed=seed)


def mandado_study(cases: int = 25_000, seed: int = 1) -> Study:
    """Set up the study of Mandado and Vázquez (2013).

    Parameters
    ----------
    cases : int, default 25000
        The number of stocks in all, at least 25.
    seed : int, default 1
        The same seed gives the same result.

    Returns
    -------
    Study
        Five sources of error, each from its weakest level to its strongest, fitted with two formulations of ADAPT and
        two of XSA. It measures the aggregation indices too.
    """

    def changed(*changes: Change) -> Scenario:
        return replace(MANDADO, changes=changes)

    otoliths = changed(Change("otoliths", 1975, 5), Change("ageing", 1975, 0.05))
    levels = [
        *vary(MANDADO, "noise", NOISE_LEVELS, SERIES[0]),
        *vary(otoliths, "size", (100, 50, 20, 10, 5), SERIES[1]),
        *vary(changed(Change("m", 2002, 0)), "size", (0, 0.1, 0.2, 0.3, 0.4), SERIES[2]),
        *vary(changed(Change("pr_dome", 2000, 0)), "size", (0, -0.5, -1, -1.5, -2), SERIES[3]),
        *vary(changed(Change("q_dome", 2000, 0)), "size", (0, 0.5, 1, 1.5, 2), SERIES[4]),
    ]
    models = {name: model for name, model in formulations(base_of(MANDADO)).items() if name != "ADAPT-27"}
    return Study("Mandado and Vázquez (2013)", levels, models, cases, seed=seed, aggregation=True)


def own_stock_study(
    result: Retrospective, cases: int = 2_500, seed: int = 1, levels: tuple[float, ...] = OWN_NOISE_LEVELS
) -> Study:
    """Set up a study of stocks like your own.

    It takes the base run as the truth and adds only independent noise, so it says nothing of a bias from missing catch,
    a wrong M or a change in a survey.

    Parameters
    ----------
    result : Retrospective
        Your stock's retrospective, whose base run must have converged.
    cases : int, default 2500
        The number of stocks in all.
    seed : int, default 1
        The same seed gives the same result.
    levels : tuple of float, default (0.05, 0.1, 0.2, 0.35, 0.5)
        Each is the CV of the surveys, the catch and F at one level, from 0 to 1.5.

    Returns
    -------
    Study
        It has your model, under the name "Your formulation", and your number of peels.
    """
    require(result.converged[0], " ".join(("Nothing can be simulated from this fit.", *result.problems[:1])))
    require(all(0 <= level <= 1.5 for level in levels), "Each noise level must be from 0 to 1.5.")
    replica = Replica.of(result.full, result.model, given=result.stock)
    noisy = [Level("Noise (CV)", cv, replace(replica, survey_cv=cv, catch_cv=cv, f_cv=cv)) for cv in levels]
    models = {"Your formulation": result.model}
    return Study(f"Stocks like {result.stock.name}", noisy, models, cases, seed=seed, peels=result.peels)
