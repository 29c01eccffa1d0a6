"""The whole diagnosis: each part in turn, and what they add up to."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from retrolib.adjust import LeaveOut, corrections_of
from retrolib.analysis import Analysis, NamedRun, every_run, noise_of, with_run
from retrolib.diagnose.advice import Advice, Evidence, advise, of_run
from retrolib.diagnose.advice_text import advice_sentence
from retrolib.diagnose.attempts import attempt_retrospective
from retrolib.diagnose.causes import Causes, find_causes
from retrolib.diagnose.chance import SAMPLES, ChanceTest, chance_test
from retrolib.diagnose.finding_text import (
    cause_sentence,
    chance_sentence,
    pattern_sentence,
    repair_sentence,
    rho_sentence,
    robustness_sentence,
)
from retrolib.diagnose.forecast import Plan
from retrolib.diagnose.intervals import Bootstrap, bootstrap, with_simulated
from retrolib.diagnose.review_text import check_sentence
from retrolib.diagnose.robustness import Formulation, Robustness, robustness
from retrolib.diagnose.windows import QTrend, q_trend
from retrolib.errors import InputError
from retrolib.models import Model
from retrolib.models.model import traits_of
from retrolib.models.span import usable
from retrolib.parallel import stage
from retrolib.retro import Retrospective
from retrolib.retro.review import Review
from retrolib.simulate import Truth
from retrolib.types import Progress

Part = TypeVar("Part")
# The share of the progress bar that each part takes.
STAGES = {"chance": (0.0, 0.3), "cause": (0.3, 0.7), "trend": (0.7, 0.72), "robustness": (0.72, 1.0)}
SLOW_MODEL_SAMPLES = 199


def samples_for(model: Model, samples: int) -> int:
    return min(samples, SLOW_MODEL_SAMPLES) if traits_of(model).slow else samples


def repaired_sentence(analysis: Analysis) -> str:
    """Empty unless the analysis keeps a repair, in which case the stock is fitted without it too."""
    if not analysis.adjustments:
        return ""
    before = attempt_retrospective(usable(analysis.data, analysis.model), analysis.model, analysis.peels)
    return repair_sentence(analysis.adjustments, before.size_rho)


class Finding(NamedTuple):
    """One part of a diagnosis's summary.

    Attributes
    ----------
    topic : {"pattern", "chance", "cause", "advice", "robustness"}
        What it is about.
    text : str
        What was found, in a few sentences.
    """

    topic: str  # "pattern", "chance", "cause", "advice" or "robustness"
    text: str


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """Every part of a diagnosis, as `diagnose` gives it. A part that could not be computed is None.

    Attributes
    ----------
    analysis : Analysis
        What was diagnosed.
    result : Retrospective
        The retrospective.
    chance : ChanceTest or None
        The test against chance.
    causes : Causes or None
        The searches for a cause, which are a finding only if the pattern is `significant`.
    trend : QTrend or None
        The trend in catchability over moving windows, which only a VPA has.
    truth : Truth or None
        The truth of a simulated stock, if it was given.
    problems : dict[str, str]
        They say why a part is None, by topic: "chance", "cause" or "trend".
    robustness : Robustness or None
        The same test under other formulations.
    """

    analysis: Analysis
    result: Retrospective
    chance: ChanceTest | None
    causes: Causes | None
    trend: QTrend | None
    truth: Truth | None
    problems: dict[str, str]
    robustness: Robustness | None = None

    def advice(self, recent: int | None = None, ahead: int | None = None, rho_by_age: bool | None = None) -> Advice:
        """Forecast the catch by the analysis's rule, as `catch_advice` does with every part of this diagnosis.

        A setting that is not given is the analysis's own.

        Parameters
        ----------
        recent : int, optional
            Selectivity, weights and M are the means of this many last years.
        ahead : {1, 2}, optional
            The advice is for this many years past the last catch.
        rho_by_age : bool, optional
            If true, each cohort is adjusted by ρ of the numbers at its age, and otherwise by ρ of stock size.

        Returns
        -------
        Advice
            The `suggested` catch, every option's catch, and the regret table.
        """
        given = {"recent": recent, "ahead": ahead, "rho_by_age": rho_by_age}
        changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        plan, analysis = replace(Plan.of(self.analysis), **changes), self.analysis
        if plan not in self._advices:
            evidence = Evidence(self.chance, self.causes, self.trend, self.truth)
            advice = advise(self.result, plan, evidence, usable(analysis.data, analysis.model))
            self._advices[plan] = of_run(advice, analysis.run.name)
        return self._advices[plan]

    @cached_property
    def _advices(self) -> dict[Plan, Advice]:
        return {}

    @cached_property
    def review(self) -> Review:
        """What needs no refit: the convention's check of ρ, the intervals, and the status after the ρ adjustment."""
        return with_simulated(Review.of(self.result, self.analysis), self.chance)

    @property
    def significant(self) -> bool:
        """Whether the test ran and found a pattern. Only then is a cause a finding."""
        return self.chance is not None and self.chance.finds_pattern

    @property
    def summary(self) -> tuple[Finding, ...]:
        """What was found, as pairs of a topic and its sentences. A topic with nothing to say is left out."""
        found = {"pattern": pattern_sentence(self.result, self.result.stock.size_measure, self.analysis.short_lived)}
        if self.analysis.convention:
            found["pattern"] = f"{rho_sentence(self.result, self.review.size)} {check_sentence(self.review)}".strip()
        if np.isfinite(self.result.size_rho):
            repaired = bool(corrections_of(self.analysis.adjustments))
            found["chance"] = chance_sentence(self.chance, repaired) if self.chance else self.problems.get("chance", "")
            if self.chance:
                found["cause"] = (
                    cause_sentence(self.chance, self.causes) if self.causes else self.problems.get("cause", "")
                )
            try:
                found["advice"] = advice_sentence(self.advice())
            except InputError as error:
                found["advice"] = str(error)
            if self.robustness and self.chance and self.chance.has_verdict:
                found["robustness"] = robustness_sentence(self.robustness)
        if self.analysis.adjustments:
            found["pattern"] = f"{repaired_sentence(self.analysis)} {found['pattern']}"
        return tuple(Finding(*item) for item in found.items() if item[1])


class Parts:
    """The slow parts of one diagnosis. The dashboard overrides `run`, to keep each part while others change."""

    def __init__(
        self, analysis: Analysis, samples: int | None = None, progress: Progress | None = None, test_all: bool = False
    ) -> None:
        self.analysis, self.progress, self.test_all = analysis, progress, test_all
        self.samples = samples_for(analysis.model, SAMPLES) if samples is None else samples
        self._kept: dict[str, Any] = {}
        self._others: dict[int, Parts] = {}

    def run(self, topic: str, work: Callable[[Progress | None], Part]) -> Part:
        if topic not in self._kept:
            self._kept[topic] = work(stage(self.progress, *STAGES.get(topic, (0, 1))))
        return cast(Part, self._kept[topic])

    @cached_property
    def result(self) -> Retrospective:
        return attempt_retrospective(self.analysis.stock, self.analysis.model, self.analysis.peels)

    def chance(self) -> ChanceTest:
        noise = noise_of(self.analysis)
        return self.run("chance", lambda shown: chance_test(self.result, samples=self.samples, **noise, progress=shown))

    def causes(self) -> Causes:
        stock, model, peels = self.analysis.stock, self.analysis.model, self.analysis.peels
        return self.run("cause", lambda shown: find_causes(stock, model, peels, progress=shown))

    def trend(self) -> QTrend:
        return self.run("trend", lambda shown: q_trend(self.analysis.stock, self.analysis.model, progress=shown))

    def bootstrap(self) -> Bootstrap:
        return self.run("bootstrap", lambda shown: bootstrap(self.result, **noise_of(self.analysis), progress=shown))

    def without_each_survey(self) -> dict[str, Retrospective]:
        """Empty if only one is fitted."""
        stock, model, peels = self.analysis.stock, self.analysis.model, self.analysis.peels
        fitted = [survey.name for survey in stock.surveys if survey.weight.any()]

        def refit(progress: Progress | None) -> dict[str, Retrospective]:
            found = {}
            for done, name in enumerate(fitted if len(fitted) > 1 else ()):
                if progress:
                    progress(done, len(fitted))
                with suppress(InputError):  # XSA, left with no survey by age
                    found[name] = attempt_retrospective(LeaveOut(name)(stock), model, peels)
            return found

        return self.run("without", refit)

    def of_run(self, run: NamedRun) -> Parts:
        if run == self.analysis.run:
            return self
        samples = samples_for(run.model, self.samples)
        return self._others.setdefault(
            every_run(self.analysis).index(run), Parts(with_run(self.analysis, run), samples)
        )

    def _tested_run(self, run: NamedRun) -> Formulation:
        parts, result = self.of_run(run), None
        try:
            result = parts.result
            return Formulation(run.name, result, parts.chance())
        except InputError as error:
            return Formulation(run.name, result, None, str(error))

    def robustness(self, chance: ChanceTest | None, problem: str = "") -> Robustness:
        base = Formulation(self.analysis.run.name, self.result, chance, problem)
        options: dict[str, Any] = {"samples": self.samples, "test_all": self.test_all}
        return self.run("robustness", lambda shown: robustness(self.analysis, base, self._tested_run, shown, **options))

    def diagnosis(self, truth: Truth | None) -> Diagnosis:
        result, problems = self.result, {}

        def attempt(topic: str, part: Callable[[], Part]) -> Part | None:
            try:
                return part()
            except InputError as error:
                problems[topic] = str(error)
                return None

        chance, causes = attempt("chance", self.chance), attempt("cause", self.causes)
        trend = attempt("trend", self.trend) if traits_of(self.analysis.model).exact_catch else None
        others = self.robustness(chance, problems.get("chance", ""))
        return Diagnosis(self.analysis, result, chance, causes, trend, truth, problems, others)


def diagnose(
    analysis: Analysis,
    *,
    samples: int | None = SAMPLES,
    truth: Truth | None = None,
    test_all: bool = False,
    progress: Progress | None = None,
) -> Diagnosis:
    """Run the retrospective, the test against chance, the searches, the q trend and other formulations.

    Parameters
    ----------
    analysis : Analysis
        The data, the model and the settings.
    samples : int or None, default 999
        How many stocks the test against chance simulates, at least 39. With None a slow model takes 199, as it does on
        the command line and in the dashboard. The other formulations take at most 199.
    truth : Truth, optional
        The truth of a simulated stock, which adds to the advice the F that each catch would really cause.
    test_all : bool, default False
        If true, the state-space model among the other formulations is tested against chance too, which is slower.
        Otherwise it gives only its ρ.
    progress : callable, optional
        It is called with the steps done and the steps in all. Raising from it abandons the work.

    Returns
    -------
    Diagnosis
        Each part, with a `summary` in sentences and the `advice()` that follows.

    Examples
    --------
    >>> from retrolib.diagnose import diagnose
    >>> from retrolib.simulate import simulate
    >>> found = diagnose(simulate("missing-catch").analysis, samples=39)
    >>> [topic for topic, text in found.summary]
    ['pattern', 'chance', 'cause', 'advice', 'robustness']
    >>> found.significant, found.causes.candidates["catch"].step.onset
    (True, 2012)
    """
    return Parts(analysis, samples, progress, test_all).diagnosis(truth)
