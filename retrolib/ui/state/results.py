"""The parts of one setup's diagnosis, as jobs. Pages and reports share them, so a figure is the same in each."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar

from retrolib.analysis import Analysis, NamedRun
from retrolib.diagnose.chance import SAMPLES, ChanceTest, why_no_finding
from retrolib.diagnose.diagnosis import Diagnosis, Parts, samples_for
from retrolib.diagnose.intervals import with_simulated
from retrolib.errors import InputError
from retrolib.retro import Retrospective, retrospective
from retrolib.retro.review import Review
from retrolib.simulate import Truth
from retrolib.types import Progress
from retrolib.ui import compiling
from retrolib.ui.state.jobs import Jobs, Pending
from retrolib.ui.state.runs import showing
from retrolib.ui.state.setup import Setup

Result = TypeVar("Result")
PAUSE = 0.8  # seconds: long enough for the browser to draw the plot first
WORKING = {
    "chance": "Testing against chance",
    "without": "Leaving surveys out",
    "cause": "Searching for a cause",
    "trend": "Fitting the usual windows",
    "robustness": "Trying other formulations",
    "bootstrap": "Bootstrapping",
    "first look": "Taking a first look",
    "diagnosis": "Diagnosing",
}


def drawn(jobs: Jobs, setup: Setup) -> tuple[Analysis, Truth | None]:
    """The data as they came, before the sidebar's settings."""
    return jobs.remember((setup.name, setup.source, setup.seed), setup.drawn)


class Results(Parts):
    def __init__(self, jobs: Jobs, setup: Setup, test_all: bool = False) -> None:
        self.jobs, self.setup = jobs, setup
        given, self.truth = drawn(jobs, setup)
        super().__init__(
            jobs.remember(setup, lambda: setup.applied_to(given)), samples_for(setup.model, SAMPLES), test_all=test_all
        )

    @cached_property
    def result(self) -> Retrospective:
        stock, model = self.analysis.stock, self.analysis.model
        return self.jobs.remember(self.setup.fitted, lambda: retrospective(stock, model, self.analysis.peels))

    def _key(self, topic: str) -> Hashable:
        """Only what that part depends on, so that a target F or a run's name restarts nothing else."""
        noise = () if topic in ("cause", "trend", "without") else (self.setup.catch_cv, self.setup.autocorrelation)
        others = (
            (self.test_all, self.analysis.run.name, self.setup.runs) if topic in ("robustness", "diagnosis") else ()
        )
        return topic, self.setup.fitted, noise, others

    def has(self, topic: str) -> bool:
        return self.jobs.has(self._key(topic))

    def peek(self, topic: str) -> Any:
        return self.jobs.peek(self._key(topic))

    def run(self, topic: str, work: Callable[[Progress | None], Result], delay: float = 0) -> Result:
        def once_compiled(progress: Progress) -> Result:
            if topic == "robustness":
                compiling.wait(progress)
            return work(progress)

        return self.jobs.result(self._key(topic), WORKING[topic], once_compiled, delay=delay)

    def derived(self, label: str, work: Callable[[Progress], Result], *options: Hashable) -> Result:
        """A job that depends only on this assessment and on `options`."""
        return self.jobs.result((label, self.setup.fitted, options), label, work)

    def of_run(self, run: NamedRun) -> Results:
        return Results(self.jobs, showing(self.setup, run), self.test_all)

    def take_first_look(self) -> ChanceTest | None:
        """The test, if it is done. Otherwise it is started after a pause."""
        with suppress(Pending, InputError):  # the Chance view says why there is none
            self.run("first look", lambda _: self.chance(), delay=PAUSE)
        test: ChanceTest | None = self.peek("chance")
        return test

    def why_no_finding(self) -> str:
        """Empty if the test finds a pattern."""
        try:
            return why_no_finding(self.chance())
        except InputError:
            return why_no_finding(None)

    def review_so_far(self) -> Review:
        """A model's own intervals are there at once, and those by simulation after the test."""
        return with_simulated(Review.of(self.result, self.setup), self.peek("chance"))

    def so_far(self) -> tuple[Diagnosis, bool]:
        """The diagnosis with the parts that are done, and whether that is all. It starts the rest."""
        with suppress(Pending):
            self.run("diagnosis", lambda _: self.diagnosis(self.truth))
            return self.diagnosis(self.truth), True
        chance, causes, trend = (self.peek(topic) for topic in ("chance", "cause", "trend"))
        return Diagnosis(self.analysis, self.result, chance, causes, trend, self.truth, {}), False
