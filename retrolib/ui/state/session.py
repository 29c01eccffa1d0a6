"""One browser's state. Nothing here is shared, so no user can see another's data."""

from __future__ import annotations

import secrets
from collections import OrderedDict, deque
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from retrolib.analysis import Analysis
from retrolib.errors import InputError
from retrolib.retro import Peels, Retrospective
from retrolib.retro.imported import ImportedPeels, Terms
from retrolib.retro.review import Review
from retrolib.simulate import Truth
from retrolib.ui.state.jobs import Jobs
from retrolib.ui.state.results import Results
from retrolib.ui.state.setup import DEFAULT, UNKNOWN, Setup
from retrolib.ui.state.stocks import ListedStock
from retrolib.ui.state.upload import Upload

if TYPE_CHECKING:
    from retrolib.studies.runner import Run

LARGER = 1.25
MOST_RECENT, MOST_UNDONE = 5, 30  # recent uploads, and as many edited scenarios


class Waiting(NamedTuple):
    """Files that do not yet make a stock. `before` is the stock that they are a change to, if they are one."""

    upload: Upload
    problem: InputError
    before: Setup | None
    has_settings: bool = False  # a settings file is among the new ones


class Moment(NamedTuple):
    """All that Undo brings back."""

    setup: Setup
    waiting: Waiting | None
    stocks: tuple[ListedStock, ...]


@dataclass
class Keeping:
    """Where things stand with the copies that the browser keeps."""

    tab: str = field(default_factory=lambda: secrets.token_hex(8))  # this session writes only records of its own
    awaited: dict[str, bool] = field(default_factory=dict)  # records to restore, and whether each is then in view
    listed: list[dict[str, str]] = field(default_factory=list)  # the browser's recent stocks
    held: set[str] = field(default_factory=set)  # the fingerprints of the files that the browser has
    problem: InputError | None = None
    has_listed: bool = False
    has_failed: bool = False
    must_forget: bool = False


class Session:
    answer_place: DeltaGenerator  # at the top of the slide

    def __init__(self) -> None:
        self.setup = replace(Setup.of_exhibit(DEFAULT), key=secrets.token_hex(8))
        self.waiting: Waiting | None = None
        self.stocks: tuple[ListedStock, ...] = ()  # of the Many stocks view
        self.recent: dict[str, Setup] = {}  # by key, the oldest first
        self.history: deque[Moment] = deque(maxlen=MOST_UNDONE)
        self._settled: Moment | None = None
        self._is_skipped = False
        self.dropped: dict[str, bytes] = {}  # until the user says whether they are added or opened anew
        self.upload_news: list[str] = []
        self.link_problem: InputError | None = None
        self.controls: dict[str, Any] = {}
        self.generation = 0  # part of every widget's key, so that widgets start afresh when a setup is opened
        self.open_folds: dict[str, bool] = {}
        self.link_place: DeltaGenerator | None = None  # in the sidebar, while its fold is open
        self.about = ""  # what the slide shows, if that is not the stock in the sidebar
        self.has_answer = self.large_type = self.presenting = False
        self.screen_height = 720  # until the browser says otherwise
        self.tour_stop: int | None = None
        self.puzzle, self.guess = 0, ""  # the game's
        self.test_all = False  # the slow model among the other formulations too
        self.keeping, self.jobs = Keeping(), Jobs()
        self.reports: dict[str, Report] = {}
        self.studies: OrderedDict[Hashable, Run] = OrderedDict()
        self.studied: dict[str, Setup] = {}  # by an opened case's key, the stock that its study is of

    @property
    def type_scale(self) -> float:
        return LARGER if self.large_type or self.presenting else 1.0

    def open(self, setup: Setup, *, keep_controls: bool = False) -> None:
        """A setup with no key is a new stock."""
        self._list_as_recent()
        self.setup = setup if setup.key else replace(setup, key=secrets.token_hex(8))
        self.generation += 1
        self.dropped = {}
        if not keep_controls:
            self.controls = {name: value for name, value in self.controls.items() if name.startswith("study")}

    def change(self, **settings: Any) -> None:
        self.open(replace(self.setup, **settings), keep_controls=True)

    def _list_as_recent(self) -> None:
        setup = self.setup
        self.recent.pop(setup.key, None)
        is_tours = self.tour_stop is not None and setup.upload is None
        if not (setup.is_as_in_gallery or is_tours or setup.name == UNKNOWN):
            self.recent[setup.key] = setup
        alike = [key for key, each in self.recent.items() if (each.upload is None) == (setup.upload is None)]
        for key in alike[:-MOST_RECENT]:
            del self.recent[key]

    def settle(self) -> None:
        """Once the user's action has had all its effects, what was there before it can be brought back."""
        now = Moment(self.setup, self.waiting, self.stocks)
        # After Undo, controls may adjust the setup as they show it. That is no action of the user's.
        if self._settled is not None and self._settled != now and not self._is_skipped:
            self.history.append(self._settled)
        self._settled, self._is_skipped = now, False
        self._list_as_recent()

    def skip_in_history(self) -> None:
        self._is_skipped = True

    def undo(self) -> None:
        if self.history:
            setup, self.waiting, self.stocks = self.history.pop()
            self.open(setup, keep_controls=setup.key == self.setup.key)
            self.skip_in_history()
            self.upload_news = []

    def forget(self) -> Session:
        """A session with none of this one's data, work or history."""
        self.jobs.stop_all()
        for run in self.studies.values():
            run.stop()
        fresh = Session()
        fresh.generation, fresh.screen_height = self.generation + 1, self.screen_height
        fresh.large_type, fresh.keeping.must_forget = self.large_type, True
        return fresh

    @property
    def results(self) -> Results:
        return Results(self.jobs, self.setup, self.test_all)

    @property
    def analysis(self) -> Analysis:
        return self.results.analysis

    @property
    def truth(self) -> Truth | None:
        return self.results.truth

    @property
    def result(self) -> Retrospective:
        return self.results.result

    @property
    def peels(self) -> Peels | None:
        """Another model's, if those are what is in view."""
        return self.setup.source if isinstance(self.setup.source, Peels) else None

    @property
    def review(self) -> Review:
        return Review.of(self.peels, self.setup) if self.peels else self.results.review_so_far()

    @property
    def to_save(self) -> Analysis | Peels:
        setup = self.setup
        if isinstance(setup.source, ImportedPeels):
            return setup.source.but(terms=Terms(setup.convention, setup.reference_points, setup.short_lived))
        return self.analysis


@dataclass
class Report:
    """One that was asked for. It is of the setup at that moment, whatever has been changed since."""

    subject: Results | Review
    name: str
    content: bytes | None = None
    token: object = field(default_factory=object)  # names its job, which must not keep the content alive


def current() -> Session:
    if "retrolib" not in st.session_state:
        st.session_state["retrolib"] = Session()
    return cast(Session, st.session_state["retrolib"])
