import shutil
import sqlite3
from contextlib import closing
from dataclasses import make_dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from retrolib import Adapt, InputError, retrospective
from retrolib.simulate import Change, Scenario, simulate
from retrolib.stock import altered
from retrolib.studies import Level, Study, own_stock_study, run_study, vary
from retrolib.studies.fingerprint import fingerprint
from retrolib.studies.runner import Run

# Its first chunk is in format-1.checkpoint. Never write that file again: later releases must open it as it is.
KEPT = Study(
    "Kept",
    vary(Scenario("cod-like", (Change("q", 2012, 1.5),), catch_cv=0.1), "survey_cv", (0.1, 0.2)),
    {"ADAPT": Adapt(oldest_f_ages=2)},
    54,
    peels=2,
)


def execute(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(statement)


@pytest.fixture
def kept(tmp_path):
    return Path(shutil.copy(Path(__file__).with_name("format-1.checkpoint"), tmp_path))


def test_an_interrupted_run_resumes(study, results, tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    path, seen = tmp_path / "new folder" / "study", []
    with pytest.raises(KeyboardInterrupt):
        run_study(study, checkpoint=path, progress=interrupt)
    resumed = run_study(study, checkpoint=path, progress=lambda done, total: seen.append(done))
    assert seen == [100, 110]
    assert resumed.table().equals(results.table())
    assert Run(study, path).results().complete


def test_a_checkpoint_of_the_first_format_resumes(kept):
    assert Run(KEPT, kept).done == 50
    assert_allclose(run_study(KEPT, checkpoint=kept)._values, run_study(KEPT)._values, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"cases": 60},
        {"peels": 3},
        {"aggregation": True},
        {"oldest_age": False},
        {"models": {"ADAPT": Adapt()}},
        {"levels": KEPT.levels[::-1]},
        {"levels": vary(Scenario("cod-like", (Change("q", 2013, 1.5),), catch_cv=0.1), "survey_cv", (0.1, 0.2))},
    ],
)
def test_another_study_is_refused(kept, change):
    with pytest.raises(InputError, match="another study"):
        run_study(replace(KEPT, **change), checkpoint=kept)


@pytest.mark.parametrize("content", [b"x", b"year,catch\n" * 200, "other", "study"])
def test_another_file_is_refused_and_left_alone(tmp_path, content):
    path = tmp_path / "file"
    path.write_bytes(content) if isinstance(content, bytes) else execute(path, f"CREATE TABLE {content} (x)")
    before = path.read_bytes()
    with pytest.raises(InputError, match="not a study's checkpoint"):
        run_study(KEPT, checkpoint=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("UPDATE study SET format = 2", "later retrolib"),
        ("UPDATE chunks SET numbers = substr(numbers, 1, 100)", "damaged"),
        ("UPDATE chunks SET numbers = substr(numbers, 1, 296)", "damaged"),
        ("UPDATE chunks SET start = 3", "damaged"),
    ],
)
def test_a_damaged_or_later_checkpoint_is_refused(kept, damage, message):
    execute(kept, damage)
    with pytest.raises(InputError, match=message):
        run_study(KEPT, checkpoint=kept)


def of_model(model):
    return fingerprint(replace(KEPT, models={"Model": model}))


def test_a_setting_added_later_changes_nothing_until_it_is_used():
    old = make_dataclass("Settings", [("a", int, 1)])
    new = make_dataclass("Settings", [("b", float, 0.5), ("a", int, 1)])
    assert of_model(old(a=2)) == of_model(new(a=2)) != of_model(new(a=2, b=0.6))


def test_a_users_model_is_known_by_its_attributes_and_not_its_address():
    class Mine:
        def __init__(self, table):
            self.table = table

    first, second, third = Mine(np.zeros(5000)), Mine(np.zeros(5000)), Mine(np.zeros(5000))
    third.table[2500] = 1
    assert of_model(first) == of_model(second) != of_model(third)


def test_a_study_of_ones_own_stock_is_known_by_its_biology_too():
    def of_stock(**changes):
        return fingerprint(own_stock_study(retrospective(altered(simulate("cod-like").stock, **changes), Adapt())))

    assert of_stock() == of_stock() != of_stock(maturity=np.ones((40, 7)))


def test_labels_are_no_part_of_the_fingerprint():
    levels = [Level("Renamed", level.value, level.scenario) for level in KEPT.levels]
    assert fingerprint(replace(KEPT, name="Renamed", levels=levels)) == fingerprint(KEPT)
