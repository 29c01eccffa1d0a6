"""The whole answer in a few lines. The Summary slide, the report's first page and `retrolib diagnose` show these."""

from __future__ import annotations

import math
import re
import textwrap
from typing import NamedTuple

from retrolib.adjust import corrections_of
from retrolib.analysis import source_of, whose_formulation
from retrolib.diagnose.advice import Advice
from retrolib.diagnose.advice_text import catch_in_brief
from retrolib.diagnose.chance import LEVEL
from retrolib.diagnose.diagnosis import Diagnosis
from retrolib.diagnose.finding_text import chance_in_brief, weights_sentence
from retrolib.diagnose.review_text import check_sentence, reference_sentence, reproduces, steadiness_sentence
from retrolib.diagnose.stock_text import status_sentence
from retrolib.errors import InputError
from retrolib.models.registry import kind_of
from retrolib.retro.imported import ImportedPeels, is_historical
from retrolib.retro.review import Review
from retrolib.wording.names import NAMES
from retrolib.wording.text import count, signed

MOST_WORDS = 120
WAITING = "Still to come."
EVIDENCE = {
    "survey": "the surveys' records",
    "catch": "records of unreported catch",
    "m": "evidence on natural mortality",
}
# What goes from each line, in turn, while there are too many words. No warning does.
SPARE = (
    ("pattern", r" \d+ of \d+ peels? ends? outside .*"),
    ("pattern", r": ρ-adjusted .* interval"),
    ("chance", r": its null is centred on .*\d"),
    ("cause", r" The best step is .*"),
    ("stock", r": SSB (matches|differs) .*%"),
    ("stock", r" The formulation is the group's\."),
    ("status", r" (Adjusted for ρ|There is no ρ).*"),
    ("pattern", r" \(\S+ to \S+\)"),
    ("status", r", whose catch is not known"),
    ("next", r", and .*(?=\.)"),
)


class Line(NamedTuple):
    topic: str  # also the anchor of its evidence in the report
    lead: str
    text: str


def _name(review: Review) -> str:
    return textwrap.shorten(" ".join(review.result.name.split()[:6]), 50, placeholder="…").rstrip(".") or "The stock"


def _pattern(review: Review) -> Line:
    result, size = review.result, review.size
    if not math.isfinite(result.rho[size]):
        why = (
            "the full run did not converge" if not result.converged[0] else "no peel can be compared with the full run"
        )
        return Line("pattern", "Pattern", f"There is no ρ, as {why}.")
    used = result.counted(size)
    run = "past assessment" if is_historical(result) else "peel"
    peels = count(used, run) if used == result.peels else f"{used} of {result.peels} {run}s"
    return Line(
        "pattern",
        "Pattern",
        f"ρ of {NAMES.get(size, size)} is {signed(result.rho[size], 2)} over {peels}. {check_sentence(review)}".strip(),
    )


def of_peels(review: Review) -> list[Line]:
    """For another model's peels."""
    result = review.result
    program = result.source.program if isinstance(result, ImportedPeels) else ""
    what = f"{program or 'another model'}'s own runs, not refitted"
    if is_historical(result):
        what = "past years' assessments, not refitted"
        advice = "Say what changed between them, and peel the latest model for Mohn's ρ."
    elif not result.converged.all():
        advice = "Mend the runs that failed, as ρ leaves them out."
    elif review.fails_check or review.steadiness <= LEVEL:
        advice = "Look for a change in catch, M or catchability, and show the ρ-adjusted status."
    else:
        advice = "Report ρ with the assessment, and check it again next year."
    return [
        Line("stock", "Stock", f"{_name(review)}: {what}."),
        _pattern(review),
        Line("chance", "Chance", steadiness_sentence(review)),
        Line("status", "Status", status_sentence(review)),
        Line("advice", "Cause and catch", "These need a refit, from the catch at age and the surveys."),
        Line("next", "Next", advice),
    ]


def _stock(found: Diagnosis) -> str:
    analysis, kind = found.analysis, kind_of(found.analysis.model)
    model = kind.title if kind else type(analysis.model).__name__
    changed = ", corrected" if corrections_of(analysis.adjustments) else ", changed" if analysis.adjustments else ""
    whose = {
        "group": " The formulation is the group's." if source_of(analysis) else "",
        "changed": " We changed the group's formulation.",
        "guess": " The formulation is our guess.",
    }
    reference = "" if analysis.adjustments else reference_sentence(found.result, analysis.own_results)
    return f"{_name(found.review)}: {model}{changed}." + (
        f" {reference}" if reference else whose[whose_formulation(analysis)]
    )


def _chance(found: Diagnosis) -> str:
    if found.chance is None:
        return "It could not be tested."
    text = chance_in_brief(found.chance).replace("That", "It", 1)
    if found.chance.absorbs_pattern:
        return f"{text} But the test may be blind: its null is centred on {signed(found.chance.centre, 2)}."
    return f"{text} Other formulations disagree." if found.robustness and found.robustness.dissenting else text


def _next(found: Diagnosis, advice: Advice | None) -> str:
    if not math.isfinite(found.result.size_rho):
        return "Find a formulation that converges."
    if reproduces(found.result, found.analysis.own_results) is False and not found.analysis.adjustments:
        return "Find why this run differs from the group's before using it."
    if corrections_of(found.analysis.adjustments) and not found.significant:
        return "Seek outside evidence: a correction passes whether or not it is right."
    weights = found.causes.weights if found.causes else {}
    if (
        weights
        and (likeliest := max(weights, key=weights.__getitem__)) != "none"
        and (found.significant or weights["none"] < LEVEL)
    ):
        return f"Check {EVIDENCE[likeliest]}, and take both catches to the group."
    if found.significant or found.review.fails_check or (found.chance and found.chance.absorbs_pattern):
        return "Look for a cause, and show the ρ-adjusted status."
    if advice is None or advice.warnings:
        return "Check the forecast's settings before quoting a catch."
    return "Report ρ, and check it again next year."


def answer(found: Diagnosis, *, is_whole: bool = True) -> list[Line]:
    """Until it `is_whole`, a part that is not there yet says so."""
    review, advice, has_rho = found.review, None, math.isfinite(found.result.size_rho)
    catch = WAITING
    if is_whole or (found.chance and found.causes):
        try:
            catch = catch_in_brief(advice := found.advice())
        except InputError as error:
            catch = textwrap.shorten(str(error), 110, placeholder="…")
    cause = weights_sentence(found.causes) if found.causes else "None could be searched for." if is_whole else WAITING
    lines = [
        Line("stock", "Stock", _stock(found)),
        _pattern(review),
        Line("chance", "Chance", _chance(found) if found.chance or is_whole else WAITING),
        Line("cause", "Cause", cause),
        Line("status", "Status", status_sentence(review)),
        Line("advice", "Catch", catch),
        Line("next", "Next", _next(found, advice) if catch != WAITING else WAITING),
    ]
    if not has_rho:
        lines = [line for line in lines if line.topic in ("stock", "pattern", "next")]
    return _shortened(lines)


def _shortened(lines: list[Line]) -> list[Line]:
    for topic, spare in SPARE:
        if sum(len(f"{line.lead} {line.text}".split()) for line in lines) > MOST_WORDS:
            lines = [
                each._replace(text=re.sub(spare, "", each.text)) if each.topic == topic else each for each in lines
            ]
    return lines
