"""One browser's state and results. Nothing here is shared, so no user can see another's data."""

from __future__ import annotations

import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from retrolib.analysis import Analysis, noise_of
from retrolib.diagnose import q_trend
from retrolib.diagnose.chance import SAMPLES, ChanceTest, chance_test, why_no_finding
from retrolib.diagnose.diagnosis import Diagnosis, Parts
from retrolib.diagnose.intervals import Interval, base_intervals, own_interval
from retrolib.diagnose.windows import QTrend, usual_window
from retrolib.errors import InputError
from retrolib.models.model import traits_of
from retrolib.retro import Retrospective, retrospective
from retrolib.simulate import Scenario, Truth
from retrolib.simulate.scenario import base_of
from retrolib.types import Progress
from retrolib.ui import compiling
from retrolib.ui.state.setup import DEFAULT, Setup
from retrolib.ui.state.stocks import ListedStock
from retrolib.ui.state.upload import Upload

if TYPE_CHECKING:
    from retrolib.studies.runner import Run

Result = TypeVar("Result")
EARLY_SAMPLES = 99
REMEMBERED = 64
LARGER = 1.25
WORKING = {
    "chance": "Testing against chance",
    "early": "Testing against chance, for an early answer",
    "interval": "Finding the base run's interval",
    "cause": "Searching for a cause",
    "trend": "Fitting the usual windows",
    "robustness": "Trying other formulations",
}
_compiled: set[type] = set()


@dataclass
class Keeping:
    """Where things stand with the copy of the user's data that their browser keeps."""

    name: str = ""
    is_awaited: bool = False
    is_in_view: bool = False  # the address showed those data, and not a scenario
    problem: InputError | None = None
    files: dict[str, bytes] | None = None
    version: int = 0  # of those files
    held: int = 0  # the version that the browser has
    has_failed: bool = False
    must_forget: bool = False


class Session:
    notice: DeltaGenerator  # the page's place for a passing message, which moves nothing else
    # A model may load in the middle of `working`. Emptying that one's place while it is in use blanks the browser.
    loading_notice: DeltaGenerator

    def __init__(self) -> None:
        self.setup = Setup.of_exhibit(DEFAULT)
        self.shelved: dict[str, Setup] = {}  # the user's data and an opened case, while something else is shown
        self.controls: dict[str, Any] = {}
        self.generation = 0  # part of every widget's key, so that widgets start afresh when a setup is opened
        self.open_folds: dict[str, bool] = {}
        self.link_place: DeltaGenerator | None = None  # in the sidebar, while its fold is open
        self.large_type = False
        self.presenting = False
        self.screen_height = 720  # until the browser says otherwise
        self.tour_stop: int | None = None
        self.keeping = Keeping()
        self.test_all = False  # the slow model among the other formulations too
        self.upload: Upload | None = None
        self.last_good_upload: Upload | None = None
        self.stocks: list[ListedStock] = []  # of the Many stocks page
        self.displaced: tuple[Upload, Setup] | None = None  # by the whole stock that was uploaded last
        self.run: tuple[Hashable, Run] | None = None
        self._results: OrderedDict[Hashable, object] = OrderedDict()

    @property
    def type_scale(self) -> float:
        return LARGER if self.large_type or self.presenting else 1.0

    def open(self, setup: Setup, *, keep_controls: bool = False) -> None:
        self.shelved[self.setup.name] = self.setup
        self.setup = self.shelved[setup.name] = setup
        self.generation += 1
        if not keep_controls:
            self.controls = {name: value for name, value in self.controls.items() if name.startswith("study")}

    def change(self, **settings: Any) -> None:
        self.open(replace(self.setup, **settings), keep_controls=True)

    def forget_own_data(self) -> None:
        self.shelved = {self.setup.name: self.setup}
        self.upload = self.last_good_upload = self.displaced = None
        self.stocks = []
        if self.run:
            self.run[1].stop()
        self.run = None
        self._results.clear()

    def knows(self, key: Hashable) -> bool:
        return key in self._results

    def remember(self, key: Hashable, work: Callable[[], Result]) -> Result:
        if key not in self._results:
            self._results[key] = work()
            while len(self._results) > REMEMBERED:
                self._results.popitem(last=False)
        self._results.move_to_end(key)
        return cast(Result, self._results[key])

    @contextmanager
    def working(self) -> Iterator[None]:
        """For work that comes before a page's first figure. Its progress shows at the top, and leaves no gap behind."""
        with self.notice.container():
            yield
        self.notice.empty()

    def with_progress(self, label: str, key: Hashable, work: Callable[[Progress], Result]) -> Result:
        """Long work, remembered."""
        bar, drawn = st.empty(), time.monotonic()

        def progress(done: int, total: int) -> None:
            nonlocal drawn
            current()  # reading the state is where Streamlit abandons a run if a control has moved
            if time.monotonic() - drawn > 0.15:
                bar.progress(min(done / total, 1.0), f"{label}…")
                drawn = time.monotonic()

        try:
            result = self.remember((label, key), lambda: work(progress))
        except InputError:
            bar.empty()
            raise
        bar.empty()
        return result

    def derived(self, label: str, work: Callable[[Progress], Result], *options: Hashable) -> Result:
        """As `with_progress`, for work that depends only on the current assessment and on `options`."""
        return self.with_progress(label, (self.setup.fitted, options), work)

    def drawn(self, setup: Setup) -> tuple[Analysis, Truth | None]:
        """The data as they came, before the sidebar's settings."""
        return self.remember((setup.name, setup.source, setup.seed), setup.drawn)

    @property
    def analysis(self) -> Analysis:
        return self.remember(self.setup, lambda: self.setup.applied_to(self.drawn(self.setup)[0]))

    @property
    def truth(self) -> Truth | None:
        return self.drawn(self.setup)[1]

    def wait_for_kernels(self) -> None:
        self.with_progress("Compiling the state-space model, on first use only", time.monotonic(), compiling.wait)

    def _load(self, analysis: Analysis) -> None:
        with self.loading_notice.container():
            # An unseen chart has the browser load Plotly while it waits.
            st.container(key="preload").plotly_chart({"data": [{}]})
            if traits_of(analysis.model).slow and compiling.is_compiling():
                self.wait_for_kernels()
            with st.spinner("Loading the model. On first use it is compiled, which takes up to half a minute."):
                self.remember(self.setup.fitted, lambda: retrospective(analysis.stock, analysis.model, analysis.peels))
        self.loading_notice.empty()
        _compiled.add(type(analysis.model))

    @property
    def result(self) -> Retrospective:
        analysis = self.analysis
        if type(analysis.model) not in _compiled:
            self._load(analysis)
        return self.remember(self.setup.fitted, lambda: retrospective(analysis.stock, analysis.model, analysis.peels))

    @property
    def usual_window(self) -> int:
        source = self.setup.source
        return (isinstance(source, Scenario) and base_of(source).window) or usual_window(self.analysis.stock)

    def trend(self, length: int, reference: tuple[int, int] | None) -> QTrend:
        stock, model = self.analysis.stock, self.analysis.model
        return self.derived(
            "Fitting the windows",
            lambda progress: q_trend(stock, model, length, reference, progress=progress),
            length,
            reference,
        )

    @property
    def samples(self) -> int:
        return SAMPLES

    @property
    def parts(self) -> Parts:
        return _RememberedParts(self)

    @property
    def why_no_finding(self) -> str:
        """Empty if the test finds a pattern."""
        try:
            return why_no_finding(self.parts.chance())
        except InputError:
            return why_no_finding(None)

    @property
    def diagnosis_is_ready(self) -> bool:
        return self.has("robustness")

    def options_of(self, topic: str) -> tuple[Hashable, ...]:
        """What a part of the diagnosis depends on, beside the retrospective."""
        if topic == "robustness":
            return (*self.setup.noise, self.test_all)
        return () if topic in ("cause", "trend") else self.setup.noise

    def _key(self, topic: str) -> Hashable:
        return WORKING[topic], (self.setup.fitted, self.options_of(topic))

    def has(self, topic: str) -> bool:
        """Whether that part is done, or has failed."""
        return self.knows(self._key(topic))

    def part(self, topic: str, work: Callable[[Progress], Result]) -> Result:
        """A part that fails is remembered too, or a page that waits for it would try for ever."""

        def attempt(progress: Progress) -> Result | InputError:
            try:
                return work(progress)
            except InputError as error:
                return error

        found = self.derived(WORKING[topic], attempt, *self.options_of(topic))
        if isinstance(found, InputError):
            raise found
        return found

    def interval_so_far(self, quantity: str) -> Interval | None:
        """A model's own is there at once. A bootstrap's waits for `take_first_look`."""
        if self.has("interval"):
            return cast(dict[str, Interval], self._results[self._key("interval")]).get(quantity)
        return own_interval(self.result, quantity)

    def chance_so_far(self) -> ChanceTest | None:
        found = (self._results.get(self._key(topic)) for topic in ("chance", "early"))
        return next((test for test in found if isinstance(test, ChanceTest)), None)

    def early_test(self) -> ChanceTest:
        """A slow model's test on its first few simulated stocks, and a quick one's whole."""
        if self.has("chance") or not traits_of(self.setup.model).slow or SAMPLES <= EARLY_SAMPLES:
            return self.parts.chance()
        noise = noise_of(self.analysis)
        return self.part(
            "early", lambda shown: chance_test(self.result, samples=EARLY_SAMPLES, **noise, progress=shown)
        )

    def finish_test(self) -> None:
        with suppress(InputError):  # the summary says why
            self.parts.chance()

    def take_first_look(self) -> None:
        with suppress(InputError):
            self.early_test()
        self.part("interval", lambda shown: base_intervals(self.result, **noise_of(self.analysis), progress=shown))

    def diagnosis(self) -> Diagnosis:
        return self.parts.diagnosis(self.truth)


class _RememberedParts(Parts):
    def __init__(self, session: Session) -> None:
        super().__init__(session.analysis, SAMPLES, test_all=session.test_all)
        self.result = session.result
        self._session = session

    def run(self, topic: str, work: Callable[[Progress | None], Result]) -> Result:
        if topic == "robustness" and compiling.is_compiling():
            self._session.wait_for_kernels()
        return self._session.part(topic, work)


def current() -> Session:
    if "retrolib" not in st.session_state:
        st.session_state["retrolib"] = Session()
    return cast(Session, st.session_state["retrolib"])
