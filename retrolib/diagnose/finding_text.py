"""What a diagnosis found, in the few sentences that the pages, the report and the command line share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from retrolib.adjust import Adjustment, corrections_of
from retrolib.diagnose.causes import Causes
from retrolib.diagnose.chance import ChanceTest
from retrolib.diagnose.robustness import Formulation, Robustness
from retrolib.diagnose.search import Cause
from retrolib.limits import hurtado_ferro_limits
from retrolib.models.registry import MODELS
from retrolib.retro import Peels
from retrolib.retro.imported import is_historical
from retrolib.wording.names import ERRORS, NAMES, TARGET_NAMES
from retrolib.wording.text import count, listed, signed, spans

if TYPE_CHECKING:
    import pandas as pd

WEIGHT_NAMES = {"none": "no change", "survey": "catchability", "catch": "misreporting", "m": "M"}
FLATTERS = "A correction that was chosen from these same data will pass this test whether or not it is right."
TRUSTS_SURVEY = (
    "The correction trusts the survey. It mends missing catch or a wrong M, and makes a change in the survey "
    "itself worse. It hides the pattern either way."
)


def rho_sentence(result: Peels, quantity: str) -> str:
    rho, name = result.rho[quantity], NAMES.get(quantity, quantity)
    if not np.isfinite(rho):
        return " ".join(getattr(result, "problems", ())[:1]) or f"There is no ρ for {name}."
    used = result.counted(quantity)
    if is_historical(result):
        return f"ρ of {name} is {signed(rho)} over {count(used, 'past assessment')}."
    peels = count(used, "peel") if used == result.peels else f"{used} of {result.peels} peels"
    text = f"Mohn's ρ of {name} is {signed(rho)} over {peels}"
    if abs(rho) >= 0.005:
        text += f": the peels {'over' if rho > 0 else 'under'}estimated {name} by {abs(rho):.0%} on average"
    return f"{text}."


def pattern_sentence(result: Peels, quantity: str, short_lived: bool = False) -> str:
    text, rho = rho_sentence(result, quantity), result.rho[quantity]
    if quantity != "ssb" or is_historical(result) or not np.isfinite(rho):
        return text
    low, high = hurtado_ferro_limits(short_lived)
    where, life = "inside" if low <= rho <= high else "outside", "short" if short_lived else "long"
    return f"{text} That is {where} the Hurtado-Ferro limits for a {life}-lived species ({low:.2f} to {high:+.2f})."


def repair_sentence(adjustments: Sequence[Adjustment], rho_before: float) -> str:
    """A corrected assessment must never read as one that had no pattern."""
    changes = "; ".join(map(str, adjustments))
    if not corrections_of(adjustments):
        return f"This run is {changes}. With every survey, ρ was {signed(rho_before)}."
    return f"This is a corrected run ({changes}). Before the correction, ρ was {signed(rho_before)}."


def not_recommended(reason: str) -> str:
    """Empty if there is no reason."""
    if not reason:
        return ""
    return f"No one correction is recommended, as {reason}. That is not proof that all is well."


def chance_sentence(test: ChanceTest, repaired: bool = False) -> str:
    if not test.has_verdict:
        return (
            f"The pattern could not be tested, because only {count(len(test.null()), 'simulated stock')} gave a ρ, "
            "which is too few for the 5% level."
        )
    low, high = test.limits
    evidence = f"p = {test.p_value:.2g}; noise alone gives ρ from {signed(low, 2)} to {signed(high, 2)}"
    evidence += f", centred on {signed(test.centre, 2)}"
    if test.finds_pattern:
        return f"The pattern is unlikely to be chance ({evidence})."
    if test.significant:
        return (
            f"The pattern is smaller than this formulation gives in null simulations ({evidence}). The formulation "
            "has a bias of its own, which may hide a change that works the other way."
        )
    text = f"The pattern cannot be told from chance ({evidence}). That is not proof that all is well."
    if test.absorbs_pattern:
        text += " The null has a pattern of its own, so the test may be blind to this one."
    return f"{text} {FLATTERS}" if repaired else text


def chance_in_brief(test: ChanceTest) -> str:
    if not test.has_verdict:
        return "It could not be tested against chance."
    evidence = f"p\u00a0=\u00a0{test.p_value:.2g}"
    if test.finds_pattern:
        return f"That is unlikely to be chance ({evidence})."
    if test.significant:
        return f"That is less than this formulation gives in null simulations ({evidence})."
    return f"That cannot be told from chance ({evidence})."


def candidate_title(cause: Cause) -> str:
    step = cause.step
    return f"{TARGET_NAMES[step.target].capitalize()} × {step.factor:.2g} from {step.onset}: ρ {signed(cause.rho, 2)}"


def any_form_removes(test: ChanceTest, causes: Causes) -> bool:
    """Whether any correction that was tried, a variant included, leaves a ρ that chance explains."""
    return any(test.explains(cause.rho) for cause in (*causes.candidates.values(), *causes.variants))


def weights_sentence(causes: Causes) -> str:
    """The answer to "which cause?", which is also what the advice rests on."""
    ranked = sorted(causes.weights.items(), key=lambda item: -item[1])
    if not ranked:
        return "The causes could not be weighed."
    parts = [f"{WEIGHT_NAMES[name]} {min(weight, 0.99):.0%}" for name, weight in ranked if weight >= 0.05]
    likeliest = {str(target): cause for target, cause in causes.candidates.items()}.get(ranked[0][0])
    return f"Weights: {', '.join(parts)}." + (f" The best step is in {likeliest.step.onset}." if likeliest else "")


def cause_in_brief(test: ChanceTest, causes: Causes) -> str:
    if not any(test.explains(cause.rho) for cause in causes.shortlist):
        return f"{weights_sentence(causes)} But no candidate removes the pattern, so its cause is probably another."
    return f"{weights_sentence(causes)} One cause often passes for another, so that is only a lead."


def assumptions_of(test: ChanceTest) -> str:
    return test.null_model.assumptions


def noise_sentence(test: ChanceTest) -> str:
    return test.null_model.noise


def cause_sentence(test: ChanceTest, causes: Causes) -> str:
    if not test.finds_pattern:
        return f"No cause is a finding, as a search finds a best step even in noise. {weights_sentence(causes)}"
    first, last = causes.onsets
    interval = f" (plausibly {spans(range(first, last + 1))})" if last > first else ""
    dated = f"about {causes.ranked[0].step.onset}{interval}"
    if not any_form_removes(test, causes):
        return (
            "No candidate removes the pattern, so its cause is probably not among those tried, or there are several. "
            f"The best step began {dated}."
        )
    text = f"If one change caused it, that began {dated}. {weights_sentence(causes).partition(' The best')[0]}"
    if not any(test.explains(cause.rho) for cause in causes.shortlist):
        return f"{text} But none of these candidates removes the pattern: only forms that fit no better do."
    if not test.explains(causes.best.rho):
        return f"{text} But the closest fit does not remove the pattern: it leaves ρ = {signed(causes.best.rho, 2)}."
    return text


def _guessed(name: str) -> str:
    return f"Our guess with {name}" if name in [kind.title for kind in MODELS.values()] else name


def _range_of(runs: Sequence[Formulation]) -> str:
    rhos = [run.rho for run in runs if np.isfinite(run.rho)]
    return f"from {signed(min(rhos), 2)} to {signed(max(rhos), 2)}"


def robustness_in_brief(found: Robustness) -> str:
    compared, dissenting = count(len(found.compared), found.what_is_compared), len(found.dissenting)
    if not found.compared:
        return "No other formulation could be tested, so the verdict may hang on this one."
    verdict = f"changes in {dissenting} of {compared}" if dissenting else f"holds in {compared}"
    text = f"The verdict {verdict}, with ρ {_range_of([found.runs[0], *found.compared])}."
    guesses = [run for run in found.guesses if np.isfinite(run.rho)]
    return f"{text} Our guesses with other models give {_range_of(guesses)}." if guesses else text


def robustness_sentence(found: Robustness) -> str:
    compared, dissenting, rest = found.compared, found.dissenting, ""
    for run in found.runs[1:]:
        if run not in compared and np.isfinite(run.rho):
            tested = f" (p = {run.p_value:.2g})" if np.isfinite(run.p_value) else ", and was not tested"
            rest += f" {_guessed(run.name)} gives ρ = {signed(run.rho, 2)}{tested}."
        elif run not in compared:
            rest += f" {run.name} could not be tested."
    if not compared:
        return "No other formulation could be tested, so the verdict may hang on this one."
    these = f"{found.what_is_compared}s" + (" on the group's formulation" if found.is_of_group else "")
    if not dissenting:
        return f"The {these} agree with this verdict ({len(compared)} tried, with ρ {_range_of(compared)}).{rest}"
    others = listed([f"{run.name} (ρ = {signed(run.rho, 2)}, p = {run.p_value:.2g})" for run in dissenting])
    these = these.removeprefix("other ")
    return f"The {these} do not agree: the verdict changes in {len(dissenting)} of {len(compared)}, {others}.{rest}"


def recruitment_criterion(runs: pd.DataFrame) -> str:
    """A real change tends to put a pattern into recruitment too, and chance rarely does."""
    unusual = [quantity for quantity in ERRORS if runs["chance"][quantity] <= 0.05]
    if not unusual:
        return "No error has a longer run than chance makes."
    names = listed(["Fbar" if quantity == "fbar" else ERRORS[quantity].lower() for quantity in unusual])
    if "recruits" in unusual:
        return f"The run is longer than chance usually makes in {names}. One in recruitment points to a real change."
    return (
        f"The run is longer than chance usually makes in {names}, but not in recruitment, which a real change "
        "usually marks too."
    )
