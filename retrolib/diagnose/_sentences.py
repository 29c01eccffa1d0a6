"""What a diagnosis found, in the few sentences that the pages, the report and the command line share."""

from __future__ import annotations

import numpy as np

from retrolib._text import amount, count, listed, signed, spans
from retrolib.analysis import Analysis
from retrolib.diagnose._advice import Advice, removes_pattern
from retrolib.diagnose._causes import Causes
from retrolib.diagnose._chance import LEAST_SAMPLES, ChanceTest
from retrolib.diagnose._robustness import Robustness
from retrolib.diagnose._trial import trial
from retrolib.models._quantities import NAMES
from retrolib.retro import Peels, Retrospective
from retrolib.retro._rho import hurtado_ferro_limits
from retrolib.simulate import Truth

NOT_RECOMMENDED = (
    "The pattern cannot be told from chance, so no correction or repair is recommended. That is not proof that all "
    "is well."
)
NO_SUBSTITUTE = "This shows what a pattern does to advice. It is no substitute for the stock's official forecast."
NO_INTERVAL = (
    "The range spans the options that count. It is no confidence interval, and the right catch often lies outside it."
)
REGRET = (
    "Each row takes one reading of the stock as true. Each column is an option, and gives the mean F that its "
    "reported catch would then cause. ∞ means more than the stock could give."
)
FLATTERS = "A repair that was chosen from these same data will pass this test whether or not it is right."


def pattern_sentence(result: Peels, quantity: str, short_lived: bool = False) -> str:
    rho, name = result.rho[quantity], NAMES.get(quantity, quantity)
    if not np.isfinite(rho):
        return " ".join(getattr(result, "problems", ())[:1]) or f"There is no ρ for {name}."
    used = result.counted(quantity)
    peels = count(used, "peel") if used == result.peels else f"{used} of {result.peels} peels"
    text = f"Mohn's ρ of {name} is {signed(rho)} over {peels}"
    if abs(rho) >= 0.005:
        text += f": earlier assessments were on average {abs(rho):.0%} {'above' if rho > 0 else 'below'} today's"
    if quantity != "ssb":
        return text + "."
    low, high = hurtado_ferro_limits(short_lived)
    where, life = "inside" if low <= rho <= high else "outside", "short" if short_lived else "long"
    return f"{text}. That is {where} the Hurtado-Ferro limits for a {life}-lived species ({low:.2f} to {high:+.2f})."


def repair_sentence(analysis: Analysis) -> str:
    """A repaired assessment must never read as one that had no pattern."""
    if not analysis.adjustments:
        return ""
    before = signed(trial(analysis.data, analysis.model, analysis.peels)._size_rho)
    return f"This is a repaired run ({'; '.join(map(str, analysis.adjustments))}). Before the repair, ρ was {before}."


def chance_sentence(test: ChanceTest) -> str:
    if not test.has_verdict:
        return (
            f"The pattern could not be tested, because only {count(len(test.null()), 'simulated stock')} gave a ρ, "
            f"and the 5% level needs {LEAST_SAMPLES}."
        )
    low, high = test.limits
    evidence = f"p = {test.p_value:.2g}; noise alone gives ρ from {signed(low, 2)} to {signed(high, 2)}"
    if test.significant:
        return f"The pattern is unlikely to be chance ({evidence})."
    return f"The pattern cannot be told from chance ({evidence}). That is not proof that all is well."


def noise_sentence(test: ChanceTest) -> str:
    source = "estimated from this stock" if test.autocorrelation_is_estimated else "as given"
    return (
        f"The test's survey errors have an autocorrelation of {test.autocorrelation:.2f} from year to year "
        f"({source}), and its catch has a CV of {test.catch_cv:.2g}."
    )


def cause_sentence(test: ChanceTest, causes: Causes) -> str:
    if not test.significant:
        return "No onset is given and no repair is recommended, as a search finds a best step even in noise."
    first, last = causes.onsets
    interval = f" (plausibly {spans(range(first, last + 1))})" if last > first else ""
    dated = f"about {causes.ranked[0].step.onset}{interval}"
    if not any(removes_pattern(cause, test) for cause in (*causes.candidates.values(), *causes.variants)):
        return (
            "No candidate removes the pattern, so its cause is probably not among those tried, or there are several. "
            f"The best step began {dated}."
        )
    text = f"If one change caused it, that began {dated}. {causes.verdict}"
    if not any(removes_pattern(cause, test) for cause in causes.shortlist):
        return f"{text} But none of these candidates removes the pattern: only forms that fit no better do."
    if not removes_pattern(causes.best, test):
        return f"{text} But the closest fit does not remove the pattern: it leaves ρ = {signed(causes.best.rho, 2)}."
    return text


def robustness_sentence(found: Robustness) -> str:
    compared, dissenting = found.compared, found.dissenting
    untested = [run.name for run in found.runs[1:] if run not in compared]
    rest = f" {listed(untested)} could not be tested." if untested else ""
    if not compared:
        return "No other formulation could be tested, so the verdict may hang on this one."
    if not dissenting:
        rhos = [run.rho for run in compared]
        return (
            f"The other formulations agree with this verdict ({len(compared)} tried, with ρ from "
            f"{signed(min(rhos), 2)} to {signed(max(rhos), 2)}).{rest}"
        )
    others = listed([f"{run.name} (ρ = {signed(run.rho, 2)}, p = {run.p_value:.2g})" for run in dissenting])
    return (
        f"The formulations do not agree: the verdict changes in {len(dissenting)} of {len(compared)}, {others}.{rest}"
    )


def advice_sentence(advice: Advice) -> str:
    first = advice.table.iloc[0]
    target = f"{advice.target_f:.3g}" + (" (F0.1)" if first["own_f01"] == advice.target_f else "")
    unit = "(in the data's units)" if advice.unit.startswith("catch ") else advice.unit
    run = first["option"].lower()
    catch = "catch" if np.isclose(advice.base, first["catch"], equal_nan=True) else "reported catch"
    if not advice.significant:
        return (
            f"At a mean F of {target}, the {run} advises a {catch} of {amount(advice.base)} {unit} in {advice.year}. "
            "No adjustment is suggested."
        )
    text = (
        f"Allowing for the pattern, the suggested {catch} in {advice.year} is {amount(advice.suggested)} {unit}, "
        f"against the {run}'s {amount(advice.base)}, at a mean F of {target}."
    )
    if amount(advice.low) == amount(advice.high):
        return text
    return f"{text} The options span {amount(advice.low)} to {amount(advice.high)}, which is no confidence interval."


def advice_caveats(advice: Advice) -> list[str]:
    """What must go with the advice, wherever it is shown."""
    if not advice.significant:
        return [NO_SUBSTITUTE, NOT_RECOMMENDED, *advice.notes]
    reasons = advice.table[advice.table["left_out"] != ""]
    return [
        NO_SUBSTITUTE,
        f"The suggested catch is {advice.rule}.",
        NO_INTERVAL,
        *(f"{row.option} is left out of the range: {row.left_out}." for row in reasons.itertuples()),
        *advice.notes,
    ]


def truth_sentence(result: Retrospective, truth: Truth) -> str:
    if not result.converged[0]:
        return ""
    size = result.stock.size_measure

    def against(quantity: str) -> str:
        error = result.values(quantity)[0, -1] / truth.series(quantity)[-1] - 1
        return "equal to" if abs(error) < 0.005 else f"{abs(error):.0%} {'above' if error > 0 else 'below'}"

    start = f"In {result.years[-1]} the full run's {NAMES[size]} is {against(size)} the truth"
    return f"{start}, and its F is {against('fbar')} it."
