"""The whole diagnosis, and the few sentences that sum it up."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from retrolib._parallel import stage
from retrolib._text import amount, count, signed, spans
from retrolib._types import Progress
from retrolib.analysis import Analysis
from retrolib.diagnose._advice import Q_TREND, Advice, catch_advice
from retrolib.diagnose._causes import Causes, find_causes
from retrolib.diagnose._chance import LEAST_SAMPLES, LEVEL, SAMPLES, ChanceTest, chance_test
from retrolib.diagnose._forecast import RECENT_YEARS
from retrolib.diagnose._trial import trial
from retrolib.diagnose._windows import QTrend, q_trend
from retrolib.errors import InputError
from retrolib.models._quantities import NAMES
from retrolib.retro import Peels, Retrospective
from retrolib.retro._rho import hurtado_ferro_limits
from retrolib.simulate import Truth

Part = TypeVar("Part")
NOT_RECOMMENDED = (
    "The pattern cannot be told from chance, so no correction or repair is recommended. That is not proof that all "
    "is well."
)
FLATTERS = "A repair that was chosen from these same data will pass this test whether or not it is right."


class Finding(NamedTuple):
    topic: str  # "pattern", "chance", "cause" or "advice"
    text: str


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
    start = f"At a mean F of {target}, the {run} advises a catch of {amount(catches[0])} {unit}"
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


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """A part that could not be computed is None, and `problems` says why, by topic."""

    analysis: Analysis
    result: Retrospective
    chance: ChanceTest | None
    causes: Causes | None
    trend: QTrend | None
    truth: Truth | None
    problems: dict[str, str]

    def advice(self, recent: int = RECENT_YEARS, ahead: int = 1, rho_by_age: bool = False) -> Advice:
        """As `catch_advice`, at the analysis's target F."""
        advice = catch_advice(
            self.result,
            trend=self.trend,
            causes=self.causes,
            truth=self.truth,
            target_f=self.analysis.target_f,
            recent=recent,
            ahead=ahead,
            rho_by_age=rho_by_age,
            reported=self.analysis.data,
        )
        if self.analysis.adjustments:
            advice.table.loc[0, "option"] = "Repaired run"
        return advice

    @property
    def _calls_for_repair(self) -> bool:
        return bool(self.chance and self.chance.significant and self.causes)

    @property
    def summary(self) -> tuple[Finding, ...]:
        found = {"pattern": pattern_sentence(self.result, self.result.stock.size_measure, self.analysis.short_lived)}
        if np.isfinite(self.result._size_rho):
            found["chance"] = chance_sentence(self.chance) if self.chance else self.problems["chance"]
            if self.chance:
                found["cause"] = cause_sentence(self.chance, self.causes) if self.causes else self.problems["cause"]
            try:
                found["advice"] = advice_sentence(self.advice(), self._calls_for_repair)
            except InputError as error:
                found["advice"] = str(error)
        if self.analysis.adjustments:
            found["pattern"] = f"{repair_sentence(self.analysis)} {found['pattern']}"
            if self.chance and "chance" in found:
                found["chance"] += f" {FLATTERS}"
        return tuple(Finding(*item) for item in found.items())


def diagnose(
    analysis: Analysis, *, samples: int = SAMPLES, truth: Truth | None = None, progress: Progress | None = None
) -> Diagnosis:
    """The retrospective, the test against chance, the three step searches, the q trend and the advice."""
    stock, model, peels = analysis.stock, analysis.model, analysis.peels
    result, problems = trial(stock, model, peels), {}

    def attempt(topic: str, work: Callable[..., Part], *given: object, **options: object) -> Part | None:
        try:
            return work(*given, **options)
        except InputError as error:
            problems[topic] = str(error)
            return None

    noise = {"samples": samples, "catch_cv": analysis.catch_cv, "seed": analysis.seed}
    chance = attempt("chance", chance_test, result, **noise, progress=stage(progress, 0, 0.6))
    causes = attempt("cause", find_causes, stock, model, peels, progress=stage(progress, 0.6, 0.98))
    trend = attempt("trend", q_trend, stock, model, progress=stage(progress, 0.98, 1))
    return Diagnosis(analysis, result, chance, causes, trend, truth, problems)
