"""The named scenarios, each with what it teaches."""

from __future__ import annotations

from dataclasses import replace
from difflib import get_close_matches
from types import MappingProxyType
from typing import NamedTuple

from retrolib.errors import InputError
from retrolib.models import Model, StateSpace, Xsa
from retrolib.simulate.changes import Change
from retrolib.simulate.scenario import Scenario


class Exhibit(NamedTuple):
    title: str
    lesson: str
    scenario: Scenario
    seed: int = 1
    model: Model | None = None  # by default, the base stock's ADAPT


DISCARDING = Change("catch", 1980, 0.6, profile=(1, 0.15))
# A survey CV of 0.307 is a σ of 0.3.
COD = Scenario("cod-like", survey_cv=0.307, total_catch_cv=0.25, catch_sample=1000)
QUIET_COD = Scenario("cod-like", survey_cv=0.2, catch_cv=0.1)
VAZQUEZ = Scenario("vazquez", survey_cv=0.2, catch_cv=0.2, pr_sd=0.2)
MANDADO = replace(VAZQUEZ, base="mandado")


def _mohn(*changes: Change) -> Scenario:
    return Scenario("mohn", changes)


def _cod(*changes: Change) -> Scenario:
    return replace(QUIET_COD, changes=changes)


GALLERY = {
    "missing-catch": Exhibit(
        "Missing catch, with noise",
        "Half the catch goes unreported from 2012. Each new year of data revises the stock downwards.",
        _cod(Change("catch", 2012, 0.5)),
    ),
    "control": Exhibit(
        "No problem", "Exact data and the right model: the peels agree, within about 1% of the truth.", _mohn()
    ),
    "chance": Exhibit(
        "Chance alone",
        "Nothing is wrong with this stock. Its seed was picked as a false alarm, which even the test against chance "
        "gives for about one such stock in twenty.",
        COD,
        seed=22,
    ),
    "discarding": Exhibit(
        "Discarding",
        "Young fish are discarded unreported from 1980. Biomass is revised down, and F up.",
        _mohn(DISCARDING),
    ),
    "m-shift": Exhibit(
        "Natural mortality rises",
        "More young fish die naturally from 1980 than the assessment assumes. It looks just like discarding.",
        _mohn(Change("m", 1980, 0.2, profile=(1, 0.15))),
    ),
    "partial-recruitment": Exhibit(
        "The oldest fish escape",
        "From 1980 the fishery takes less of the oldest age. F shows a pattern that biomass hardly does.",
        _mohn(Change("pr", 1980, 0.6)),
    ),
    "vessel-effect": Exhibit(
        "A new survey vessel",
        "The survey catches 20% more from 1980. Here the recent estimates really are too high.",
        _mohn(Change("q", 1980, 1.2)),
    ),
    "year-effect": Exhibit(
        "One odd survey year",
        "The survey doubles in 1980 alone. A few peels jump, and the rest recover.",
        _mohn(Change("q", 1980, 2, "year")),
    ),
    "mis-corrected": Exhibit(
        "The wrong correction",
        "Discarding, blamed on the survey and “corrected” there. SSB's retrospective is clean, and the stock is wrong.",
        _mohn(DISCARDING, Change("q", 1980, 0.85)),
    ),
    "discarding-and-year-effect": Exhibit(
        "Discarding and an odd year",
        "Two faults at once. The residuals on the Fit page show both.",
        _mohn(DISCARDING, Change("q", 1985, 2, "year")),
    ),
    "hidden-bias": Exhibit(
        "Low retrospective, high bias",
        "40% of the catch has always gone unreported. An error that never changes leaves no pattern.",
        _cod(Change("catch", 1981, 0.6)),
        seed=4,
    ),
    "shrinkage": Exhibit(
        "Shrinkage hides a pattern",
        "M rises in 2012, and XSA's strong F shrinkage hides the pattern. Raise the shrinkage s.e. to 1.5: ρ grows, "
        "yet the last SSB comes nearer the truth.",
        _cod(Change("m", 2012, 0.3)),
        model=Xsa(q_plateau_age=4, f_shrinkage_ages=2, f_shrinkage_se=0.1),
    ),
    "process-noise": Exhibit(
        "Process noise hides a pattern",
        "The survey's catchability doubles in 2005. The state-space model takes that for a jump in the stock, so its ρ "
        "is within the limits while its SSB is twice the truth. Choose ADAPT, and the pattern shows.",
        _cod(Change("q", 2005, 2)),
        model=StateSpace(),
    ),
    "aggregation": Exhibit(
        "Fish crowd together",
        "Effort triples in 2010 and the stock falls, but the fish crowd together and the survey falls less. "
        "The stock is overestimated.",
        _cod(Change("f", 2010, 3), Change("density", 2010, 0.6)),
        seed=11,
    ),
    "ageing-error": Exhibit(
        "Few otoliths, some misread",
        "A thin age sample adds noise to the catch and the surveys, but no steady pattern.",
        replace(MANDADO, changes=(Change("otoliths", 1975, 10), Change("ageing", 1975, 0.05))),
        seed=2,
    ),
    "vazquez": Exhibit(
        "Noise only, two surveys", "The stock of the 2010 Monte Carlo study: revisions from noise alone.", VAZQUEZ
    ),
    "q-leap": Exhibit(
        "Surveys move to older fish",
        "From 2000 both surveys see more old fish and fewer young. Recruits are revised up, and SSB is far too high.",
        replace(MANDADO, changes=(Change("q_dome", 2000, 1.5),)),
    ),
}
# The gallery, grouped by what its scenarios teach.
LESSONS = {
    "Noise alone revises a stock": ("control", "chance", "vazquez", "ageing-error"),
    "Fish die, or escape, unseen": ("missing-catch", "discarding", "m-shift", "partial-recruitment"),
    "The survey changes": ("vessel-effect", "year-effect", "discarding-and-year-effect", "aggregation"),
    "A small ρ, and a wrong stock": ("hidden-bias", "mis-corrected", "shrinkage", "process-noise", "q-leap"),
}
SCENARIOS = MappingProxyType(
    {name: exhibit.scenario for name, exhibit in GALLERY.items()}
    | {"mohn": _mohn(), "cod-like": COD, "mandado": MANDADO}
)


def named_scenario(name: str) -> Scenario:
    if name not in SCENARIOS:
        near = "".join(f" Did you mean {match!r}?" for match in get_close_matches(name, SCENARIOS, 1))
        raise InputError(f"There is no scenario {name!r}.{near} Choose from {', '.join(SCENARIOS)}.")
    return SCENARIOS[name]
