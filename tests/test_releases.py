"""What each release offered is still there, and what it saved opens whole, with the same results.

Everything in release-1/ (commit 2b1c624) and release-2/ (commit 6cf1b7f) was written by that release, through the
record.py there.
"""

import ast
import json
import re
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from retrolib import io, retrospective
from retrolib.diagnose import bootstrap
from retrolib.diagnose.diagnosis import Diagnosis
from retrolib.simulate import SCENARIOS
from retrolib.studies import run_study
from retrolib.ui.page import PAGES
from retrolib.ui.state import link

KEPT = Path(__file__).with_name("release-1")
record = SimpleNamespace(**runpy.run_path(str(KEPT / "record.py")))


SECOND = KEPT.with_name("release-2")
second_record = SimpleNamespace(**runpy.run_path(str(SECOND / "record.py")))
each_release = pytest.mark.parametrize("release", [KEPT, SECOND], ids=lambda path: path.name)


def kept(name, release=KEPT):
    return json.loads((release / name).read_text(encoding="utf-8"))


def parsed(arguments):
    """The names that can be given by position, those that can be given by keyword, and the defaults."""
    found = ast.parse(f"def f{arguments}: pass").body[0].args
    positional = [each.arg for each in (*found.posonlyargs, *found.args)]
    keywords = {each.arg for each in (*found.args, *found.kwonlyargs)}
    defaults = dict(zip(reversed(positional), reversed(found.defaults), strict=False))
    defaults |= {each.arg: value for each, value in zip(found.kwonlyargs, found.kw_defaults, strict=True) if value}
    return positional, keywords, {name: ast.literal_eval(value) for name, value in defaults.items()}


def still_accepts(then, now):
    """Whether every call that the first signature took means the same to the second."""
    if not then or not now:  # an attribute must stay one, and so must a method
        return then == now
    old_positional, old_keywords, old_defaults = parsed(then)
    positional, keywords, defaults = parsed(now)
    return (
        positional[: len(old_positional)] == old_positional
        and old_keywords <= keywords
        and old_defaults.items() <= defaults.items()
        and keywords - old_keywords <= defaults.keys()
    )


@pytest.mark.parametrize(
    ("now", "accepted"),
    [
        ("(a, b=1, new=0, *, c=2, newer=0)", True),
        ("(a, b=1, c=2)", True),
        ("(a, new=0, b=1, *, c=2)", False),
        ("(a, *, b=1, c=2)", False),
        ("(renamed, b=1, *, c=2)", False),
        ("(a, b=5, *, c=2)", False),
        ("(a, b=1)", False),
        ("(a, b=1, *, c=2, needed)", False),
        ("", False),
    ],
)
def test_a_changed_signature_is_noticed(now, accepted):
    assert still_accepts("(a, b=1, *, c=2)", now) is accepted


# These defaults now follow the analysis or the model. The next test shows that they still come to release 1's values.
NOW_NONE = {"Diagnosis.advice": ("recent", "ahead", "rho_by_age"), "retrolib.diagnose.bootstrap": ("samples",)}
# A fixed stand-in for a zero catch made ρ depend on the catch's unit. Whoever states one still gets it.
NOW_NONE |= {"retrolib.Adapt": ("zero_catch",)}


def test_a_default_that_became_none_still_means_what_it_did():
    analysis = io.load(KEPT / "saved.retrolib")
    result = retrospective(analysis.stock, analysis.model, analysis.peels)
    found = Diagnosis(analysis, result, None, None, None, None, {})
    pd.testing.assert_frame_equal(found.advice().table, found.advice(recent=3, ahead=1, rho_by_age=False).table)
    assert_allclose(bootstrap(result).interval("ssb"), bootstrap(result, samples=500).interval("ssb"), rtol=0)


@pytest.fixture(scope="module")
def today():
    return record.names()


@each_release
def test_every_name_is_there_and_takes_the_same_arguments(release, today):
    broken = []
    for line in (release / "names.txt").read_text(encoding="utf-8").splitlines():
        name = line.partition("(")[0]
        for argument in NOW_NONE.get(name, ()):
            line = re.sub(rf"\b{argument}=[\w.]+", f"{argument}=None", line)
        if name not in today:
            broken.append(f"{name} has gone")
        elif not still_accepts(line.removeprefix(name), today[name]):
            broken.append(f"{line} is now {name}{today[name]}")
    assert not broken, "\n".join(broken)


@each_release
@pytest.mark.parametrize("name", kept("commands.json"))
def test_every_command_takes_the_same_arguments_and_flags(name, release):
    then, now = kept("commands.json", release)[name], record.commands()[name]
    assert now["arguments"][: len(then["arguments"])] == then["arguments"]
    assert set(then["flags"]) <= set(now["flags"])
    assert set(then["choices"]) <= set(re.findall(r"\w+", record.help_of(name)))
    assert set(now["required"]) <= set(then["required"])


@each_release
def test_every_page_keeps_its_address(release):
    """Streamlit takes a page's address from the name of its script."""
    pages = kept("choices.json", release)["pages"]
    assert [page for page in pages if page in PAGES and (KEPT.parents[1] / page).is_file()] == pages


@each_release
def test_every_scenario_and_role_keeps_its_name(release):
    then = kept("choices.json", release)
    assert set(then["roles"]) <= set(io.ROLES)
    assert set(then["scenarios"]) <= set(SCENARIOS)


def as_then(now, then):
    """Without the settings that have been added since."""
    if isinstance(then, dict):
        return {key: as_then(now[key], value) for key, value in then.items()}
    if isinstance(then, list) and len(now) == len(then):
        return [as_then(*pair) for pair in zip(now, then, strict=True)]
    return now


def without_wording(settings):
    """retrolib may reword its own notes, but each must still be there and give the same figures."""
    return settings | {"notes": [re.findall(r"\d+(?:\.\d+)?", note) for note in settings["notes"]]}


def assert_whole(analysis, then):
    now, settings = second_record.summary(analysis), without_wording(then["settings"])
    assert as_then(without_wording(now["settings"]), settings) == settings
    for name, numbers in then["numbers"].items():
        assert_allclose(now["numbers"][name], numbers, rtol=1e-5, atol=1e-7, err_msg=name)


@pytest.mark.parametrize("path", ["saved.retrolib", "folder", "folder/analysis.toml"])
def test_a_saved_analysis_opens_whole_and_can_be_saved_again(path, tmp_path):
    then, analysis = kept("expected.json")[path.partition("/")[0]], io.load(KEPT / path)
    assert_whole(analysis, then)
    io.save(analysis, tmp_path / "again.retrolib")
    assert_whole(io.load(tmp_path / "again.retrolib"), then)


@pytest.mark.parametrize("name", ["runs.retrolib", "sam.retrolib"])
def test_a_file_of_format_2_opens_whole_and_can_be_saved_again(name, tmp_path):
    then, analysis = kept("expected.json", SECOND)[name], io.load(SECOND / name)
    assert_whole(analysis, then)
    io.save(analysis, tmp_path / "again.retrolib")
    assert_whole(io.load(tmp_path / "again.retrolib"), then)


def test_a_users_own_note_keeps_its_words():
    assert "Agreed at the 2024 benchmark." in io.load(KEPT / "saved.retrolib").notes


@pytest.mark.parametrize("name", ["link 1", "link 2", "link"])
def test_a_link_opens_whole(name):
    then = (kept("expected.json") | kept("expected.json", SECOND))[name]
    setup, controls = link.decode(then["query"])
    assert controls == then["controls"]
    if name == "link 2":  # a scenario that is not the gallery's is now named by its changes, and not by its base stock
        then["settings"]["name"] = "Survey catchability: 1.5, from 2012 (simulated)"
    assert_whole(setup.applied_to(setup.drawn()[0]), then)


@pytest.mark.parametrize("name", ["two-models", "vazquez"])
def test_a_half_done_study_resumes_and_gives_the_same_results(name, tmp_path):
    checkpoint, seen = shutil.copy(KEPT / f"{name}.checkpoint", tmp_path), []
    results = run_study(record.studies()[name], checkpoint=checkpoint, progress=lambda done, total: seen.append(done))
    assert seen == [60]  # the first 50 cases were not fitted again
    then = pd.read_csv(KEPT / f"{name}.csv")
    now = results.table().query("48 <= case < 53").reset_index(drop=True)
    pd.testing.assert_frame_equal(now[then.columns], then, check_dtype=False, rtol=1e-4, atol=1e-5)
