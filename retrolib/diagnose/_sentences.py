"""What a diagnosis found, in the few sentences that the pages, the report and the command line share."""

from __future__ import annotations

import numpy as np

from retrolib._text import amount, count, signed, spans
from retrolib.analysis import Analysis
from retrolib.diagnose._advice import Q_TREND, Advice
from retrolib.diagnose._causes import Causes
from retrolib.diagnose._chance import LEAST_SAMPLES, LEVEL, ChanceTest
from retrolib.diagnose._trial import trial
from retrolib.models._quantities import NAMES
from retrolib.retro import Peels, Retrospective
from retrolib.retro._rho import hurtado_ferro_limits
from retrolib.simulate import Truth

NOT_RECOMMENDED = (
    "The pattern cannot be told from chance, so no correction or repair is recommended. That is not proof that all "
    "is well."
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
    if (drawn := len(test.null())) < LEAST_SAMPLES:
        return (
            f"The pattern could not be tested, because only {count(drawn, 'simulated stock')} gave a ρ, and the 5% "
            f"level needs {LEAST_SAMPLES}."
        )
    low, high = np.quantile(test.null(), (LEVEL / 2, 1 - LEVEL / 2))
    evidence = f"p = {test.p_value:.2g}; noise alone gives ρ from {signed(low, 2)} to {signed(high, 2)}"
    if test.significant:
        return f"The pattern is unlikely to be chance ({evidence})."
    return f"The pattern cannot be told from chance ({evidence}). That is not proof that all is well."


def cause_sentence(test: ChanceTest, causes: Causes) -> str:
    if not test.significant:
        return "No onset is given and no repair is recommended, as a search finds a best step even in noise."
    first, last = causes.onsets
    interval = f" (plausibly {spans(range(first, last + 1))})" if last > first else ""
    return f"If one step caused it, that began about {causes.ranked[0].step.onset}{interval}. {causes.verdict}"


def advice_sentence(advice: Advice, repairs: bool = True) -> str:
    """Without `repairs`, the range leaves out candidates that nothing recommends."""
    catches = advice.table["reported"] if repairs else advice.table["reported"][:2]
    corrected = ", the q-trend correction" * (Q_TREND in set(advice.table["option"][advice.table["catch"].notna()]))
    readings = f"the ρ adjustment{corrected} and the repairs" if repairs else "the ρ adjustment"
    target = f"{advice.target_f:.3g}" + " (F0.1)" * bool(advice.table["own_f01"][0] == advice.target_f)
    unit = "(in the data's units)" if advice.unit.startswith("catch ") else advice.unit
    run = advice.table["option"][0].lower()
    catch = "catch" if np.isclose(catches[0], advice.table["catch"][0], equal_nan=True) else "reported catch"
    start = f"At a mean F of {target}, the {run} advises a {catch} of {amount(catches[0])} {unit}"
    others = catches[1:].dropna()
    if others.empty:
        return f"{start} in {advice.year}."
    span = " to ".join(dict.fromkeys(amount(value) for value in (others.min(), others.max())))
    return f"{start} in {advice.year}. Under {readings} it would be {span}."


def truth_sentence(result: Retrospective, truth: Truth) -> str:
    if not result.converged[0]:
        return ""
    size = result.stock.size_measure

    def against(quantity: str) -> str:
        error = result.values(quantity)[0, -1] / truth.series(quantity)[-1] - 1
        return "equal to" if abs(error) < 0.005 else f"{abs(error):.0%} {'above' if error > 0 else 'below'}"

    start = f"In {result.years[-1]} the full run's {NAMES[size]} is {against(size)} the truth"
    return f"{start}, and its F is {against('fbar')} it."
