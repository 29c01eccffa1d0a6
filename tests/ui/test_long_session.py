"""After each of a long series of random actions, the name, data, settings and line of what is in view belong together.

The test keeps its own record of what the user did, in plain values, and never copies it from the session.
"""

import random
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose

from retrolib import Adapt, Step, Xsa
from retrolib.adjust import LeaveOut
from retrolib.io.saved.write import as_files
from retrolib.models.registry import MODELS
from retrolib.simulate import simulate
from retrolib.stock import altered
from retrolib.ui.model_controls import _other_model
from retrolib.ui.state import keeping, runs, uploading
from retrolib.ui.state.in_view import in_view
from retrolib.ui.state.session import MOST_RECENT, MOST_UNDONE, Session

ANALYSIS = simulate("missing-catch").analysis
STOCK = ANALYSIS.data.window(2006, 2020)
TITLES = {"adapt": "ADAPT", "xsa": "XSA"}
STEP = Step("catch", 2015, 2.0)


def index_of(number):
    """With noise of its own, or it would be passed over as a copy of another survey."""
    index = STOCK.surveys[0].index
    return index * np.random.default_rng(number).lognormal(0, 0.2, index.shape)


@cache
def tables(number):
    """The catch and the survey each tell which upload they came from."""
    survey = altered(STOCK.surveys[0], index=index_of(number))
    files = as_files(replace(ANALYSIS, data=altered(STOCK, catch=number * STOCK.catch, surveys=(survey,))))
    return files["catch.csv"], files["survey_survey.csv"]


class Run(NamedTuple):
    model: str = "adapt"
    shrinkage: float | None = None  # XSA's
    is_corrected: bool = False
    left_out: str | None = None


class Expected(NamedTuple):
    number: int
    name: str
    catch: int
    surveys: tuple[int, ...]
    peels: int = 5
    run: Run = Run()
    kept: tuple[tuple[str, Run], ...] = (("Base run", Run()),)
    last_shrinkage: float | None = None


def as_run(model, adjustments):
    left_out = next((each.survey for each in adjustments if isinstance(each, LeaveOut)), None)
    if isinstance(model, Adapt):
        return Run("adapt", None, STEP in adjustments, left_out)
    return Run("xsa", model.f_shrinkage_se, STEP in adjustments, left_out)


class User:
    def __init__(self, seed):
        self.random, self.session, self.count = random.Random(seed), Session(), 0
        self.now, self.history = None, []
        self.recent, self.keys = {}, {}  # by the stock's number
        self.records, self.files, self.stored = {}, {}, {}  # the browser's, and what each record should give back

    def fresh(self):
        self.count += 1
        return self.count

    def expect(self, **changes):
        self.now = self.now._replace(**changes)

    def drop(self, files, choice):
        uploading.drop_files(self.session, files)
        if self.session.dropped:
            choice(self.session, self.session.dropped)

    def upload(self):
        number = self.fresh()
        catch, survey = tables(number)
        files = [{"catch.csv": catch}, {f"survey_s{number}.csv": survey}]
        if self.random.random() < 0.5:  # the catch alone waits for a survey
            self.drop(files.pop(0), uploading.open_files)
            assert self.session.waiting
        self.drop(files[0] | files[-1], uploading.open_files)
        uploading.correct(self.session, name=f"Stock {number}")
        self.now, self.keys[number] = Expected(number, f"Stock {number}", number, (number,)), self.session.setup.key

    def add_catch(self):
        self.expect(catch=self.fresh())
        self.drop({"catch.csv": tables(self.count)[0]}, uploading.add_files)

    def add_survey(self):
        if len(self.now.surveys) < 3:
            self.expect(surveys=(*self.now.surveys, self.fresh()))
            self.drop({f"survey_s{self.count}.csv": tables(self.count)[1]}, uploading.add_files)

    def rename(self):
        self.expect(name=f"Renamed {self.fresh()}")
        uploading.correct(self.session, name=self.now.name)

    def edit_peels(self):
        self.expect(peels=self.now.peels % 5 + 1)
        self.session.change(peels=self.now.peels)

    def edit_run(self):
        left_out = self.random.choice([None, *(f"s{number}" for number in self.now.surveys[1:])])
        self.expect(run=self.now.run._replace(is_corrected=self.random.random() < 0.4, left_out=left_out))
        changes = [STEP] * self.now.run.is_corrected + ([LeaveOut(left_out)] if left_out else [])
        self.session.change(adjustments=tuple(changes))

    def switch_model(self):
        session, run, last = self.session, self.now.run, self.now.last_shrinkage
        name = "adapt" if run.model == "xsa" else "xsa"
        if name == "xsa" and last is None:  # in place of a proposal, which takes many fits
            model, last = Xsa(f_shrinkage_se=(shrinkage := self.fresh() / 100)), shrinkage
        else:
            model = _other_model(session, MODELS[name])
        session.open(session.setup.with_model(model), keep_controls=True)
        self.expect(run=run._replace(model=name, shrinkage=last if name == "xsa" else None), last_shrinkage=last)

    def edit_formulation(self):
        if self.now.run.model == "xsa":
            shrinkage = self.fresh() / 100
            self.session.change(model=replace(self.session.setup.model, f_shrinkage_se=shrinkage))
            self.expect(run=self.now.run._replace(shrinkage=shrinkage), last_shrinkage=shrinkage)

    def keep_run(self):
        setup = runs.kept(self.session.setup)
        if self.now.run not in dict(self.now.kept).values():
            self.expect(kept=(*self.now.kept, (name := f"Run {self.fresh()}", self.now.run)))
            setup = runs.renamed(setup, setup.runs[-1], name)
        self.session.open(setup, keep_controls=True)

    def switch_run(self):
        position, setup = self.random.randrange(len(self.now.kept)), self.session.setup
        self.session.open(runs.showing(setup, setup.runs[position]), keep_controls=True)
        run = self.now.kept[position][1]
        self.expect(run=run, last_shrinkage=run.shrinkage or self.now.last_shrinkage)

    def switch_stock(self):
        self.now = self.random.choice(list(self.recent.values()))
        self.session.open(self.session.recent[self.keys[self.now.number]])

    def undo(self):
        self.session.undo()
        if self.history:
            self.now = self.history.pop()

    def reload(self):
        """At this tab's address or at an earlier tab's, whose record no later one may have touched."""
        name = self.random.choice([list(self.records)[-1], self.random.choice(list(self.records))])
        self.session, self.now, self.history, self.recent = Session(), self.stored[name], [], {}
        record = self.records[name]
        keeping.restore(self.session, record.stock, self.files[record.fingerprint], record.settings)

    def act(self, action):
        before = self.now
        action(self)
        self.session.settle()
        if action not in (User.undo, User.reload) and before not in (None, self.now):
            self.history = [*self.history, before][-MOST_UNDONE:]
        others = [(number, each) for number, each in self.recent.items() if number != self.now.number]
        self.recent = dict([*others, (self.now.number, self.now)][-MOST_RECENT:])
        (record,) = keeping.records(self.session)
        self.records.pop(record.id, None)
        self.records[record.id], self.stored[record.id] = record, self.now
        self.files.setdefault(record.fingerprint, keeping.files_text(record.files))

    def check(self):
        session, now = self.session, self.now
        analysis, line = session.analysis, in_view(session)
        assert session.setup.title == analysis.data.name == now.name
        assert_allclose(analysis.data.catch, now.catch * STOCK.catch, rtol=1e-5)
        assert {survey.name for survey in analysis.data.surveys} == {f"s{number}" for number in now.surveys}
        for number in now.surveys:
            assert_allclose(analysis.data.survey(f"s{number}").index, index_of(number), rtol=1e-5)
        assert (analysis.peels, as_run(analysis.model, analysis.adjustments)) == (now.peels, now.run)
        assert tuple((run.name, as_run(run.model, run.adjustments)) for run in session.setup.runs) == now.kept

        name = next((name for name, run in now.kept if run == now.run), "Run in view, not kept")
        changes = [f"corrected: {STEP}"] * now.run.is_corrected
        changes += [f"without {now.run.left_out}"] if now.run.left_out else []
        assert line[:3] == (name, f"{TITLES[now.run.model]}, our guess", changes)
        assert analysis.run.name == name.removesuffix(", not kept")
        assert [each.title for each in session.recent.values()] == [each.name for each in self.recent.values()]
        assert len(session.history) == len(self.history)


ACTIONS = {User.upload: 2, User.add_catch: 1, User.add_survey: 2, User.rename: 1, User.reload: 1, User.undo: 4}
ACTIONS |= {User.edit_peels: 1, User.edit_run: 4, User.edit_formulation: 2, User.keep_run: 4}
ACTIONS |= {User.switch_model: 3, User.switch_run: 3, User.switch_stock: 2}


@pytest.mark.parametrize("seed", [1, 2])
def test_nothing_is_lost_mixed_or_mislabelled(seed):
    user = User(seed)
    actions = [User.upload, *user.random.choices(list(ACTIONS), list(ACTIONS.values()), k=200)]
    assert set(actions) == set(ACTIONS)
    for done, action in enumerate(actions, 1):
        try:
            user.act(action)
            user.check()
        except AssertionError as error:
            error.add_note(f"After {', '.join(each.__name__ for each in actions[:done])}")
            raise
