"""The whole diagnosis: each part in turn, and what they add up to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from retrolib._parallel import stage
from retrolib._types import Progress
from retrolib.analysis import Analysis
from retrolib.diagnose._advice import Advice, catch_advice
from retrolib.diagnose._causes import Causes, find_causes
from retrolib.diagnose._chance import SAMPLES, ChanceTest, chance_test
from retrolib.diagnose._forecast import RECENT_YEARS
from retrolib.diagnose._sentences import (
    FLATTERS,
    advice_sentence,
    cause_sentence,
    chance_sentence,
    pattern_sentence,
    repair_sentence,
)
from retrolib.diagnose._trial import trial
from retrolib.diagnose._windows import QTrend, q_trend
from retrolib.errors import InputError
from retrolib.retro import Retrospective
from retrolib.simulate import Truth

Part = TypeVar("Part")


class Finding(NamedTuple):
    topic: str  # "pattern", "chance", "cause" or "advice"
    text: str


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
