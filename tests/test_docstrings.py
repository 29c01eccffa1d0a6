"""`help()` is all that a user of the wheel has, so it must cover every public name, and its examples must run."""

import doctest
import importlib
import inspect
import re
import sys
from functools import cached_property
from pathlib import Path

import pytest

import retrolib

PUBLIC_MODULES = [
    importlib.import_module(f"retrolib{name}")
    for name in ("", ".io", ".retro", ".simulate", ".diagnose", ".studies", ".plots", ".report")
]
EXPORTED = [(module, name) for module in PUBLIC_MODULES for name in module.__all__ if not name.startswith("_")]
WITH_EXAMPLES = [
    "Adapt",
    "Analysis",
    "Fit",
    "Model",
    "Scenario",
    "Step",
    "Stock",
    "Survey",
    "Traits",
    "Xsa",
    "catch_advice",
    "chance_test",
    "diagnose",
    "find_causes",
    "plot_retrospective",
    "report",
    "retrospective",
    "run_study",
    "simulate",
]
# A public signature names these, but users neither build nor read them.
INTERNAL = {"PeelStack", "Replica", "RunSet"}


def is_ours(thing):
    return (inspect.isclass(thing) or inspect.isfunction(thing)) and thing.__module__.startswith("retrolib")


def members(cls):
    """The public methods and properties that the class has from retrolib, each as a plain function."""
    for name in dir(cls):
        member = inspect.getattr_static(cls, name)
        if isinstance(member, property):
            member = member.fget
        elif isinstance(member, cached_property):
            member = member.func
        elif isinstance(member, classmethod | staticmethod):
            member = member.__func__
        if name.startswith("_") or not (inspect.isfunction(member) and is_ours(member)):
            continue
        overrides = sum(name in vars(base) for base in cls.__mro__) > 1
        if member.__doc__ or not overrides:  # otherwise help() shows the docstring of what it overrides
            yield member


def classes_given_by(thing):
    """The classes in a function's return type, or in the types of a class's public fields."""
    annotations = inspect.get_annotations(thing)
    names = [name for name in annotations if not name.startswith("_")] if inspect.isclass(thing) else ["return"]
    for name in names:
        for word in re.findall(r"\w+", str(annotations.get(name, ""))):
            found = getattr(sys.modules[thing.__module__], word, None)
            if inspect.isclass(found) and is_ours(found) and word not in INTERNAL:
                yield found


def public_things():
    """What is exported, and all that can be reached from it through results, fields, methods and properties."""
    found, waiting = {}, [getattr(module, name) for module, name in EXPORTED]
    while waiting:
        thing = waiting.pop()
        if is_ours(thing) and (name := f"{thing.__module__}.{thing.__qualname__}") not in found:
            found[name] = thing
            waiting += classes_given_by(thing)
            if inspect.isclass(thing):
                waiting += members(thing)
    return dict(sorted(found.items()))


PUBLIC = public_things()


def parameters(thing):
    if thing is retrolib.Model:  # a protocol is never called
        return []
    if inspect.isclass(thing) and thing is not retrolib.Fit and issubclass(thing, retrolib.Fit):  # only models build it
        return []
    return [name for name in inspect.signature(thing).parameters if name not in ("self", "cls") and name[0] != "_"]


def described(docstring):
    """The names that head an entry, as in "first, last : int"."""
    return {name for line in re.findall(r"^([\w*, ]+) :", docstring, re.MULTILINE) for name in re.findall(r"\w+", line)}


def is_property(function):
    owner, _, name = function.__qualname__.rpartition(".")
    cls = getattr(sys.modules[function.__module__], owner, None)
    return isinstance(inspect.getattr_static(cls, name, None), property | cached_property)


def test_the_search_reaches_the_results_of_results():
    names = {thing.__qualname__ for thing in PUBLIC.values()}
    assert {"Xsa.flxsa_defaults", "Cause.rho", "Corrected.fz", "Slopes.limits", "Formulation.verdict"} <= names


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_describes_its_parameters_and_its_result(name):
    thing = PUBLIC[name]
    # A dataclass or a named tuple with no docstring is given its signature as one.
    docstring = inspect.cleandoc(thing.__doc__ or "")
    assert docstring and not docstring.startswith(f"{thing.__name__}(")
    assert set(parameters(thing)) <= described(docstring)
    if inspect.isfunction(thing) and not is_property(thing) and thing.__annotations__["return"] not in (None, "None"):
        assert "Returns\n-------" in docstring


def test_a_public_constant_is_described_by_its_module():
    constants = [(module, name) for module, name in EXPORTED if not callable(getattr(module, name))]
    assert [name for module, name in constants if name not in module.__doc__] == []


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_main_name_has_an_example(name):
    module = next(module for module, exported in EXPORTED if exported == name)
    assert ">>>" in getattr(module, name).__doc__


def modules_with_examples():
    package = Path(retrolib.__file__).parent
    for path in sorted(package.rglob("*.py")):
        if ">>> " in path.read_text(encoding="utf-8"):
            yield ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, failures = doctest.DocTestRunner(verbose=False), []
    # With no globals, an example must import whatever a user would have to.
    for example in doctest.DocTestFinder().find(importlib.import_module(name), globs={}):
        runner.run(example, out=failures.append)
    assert runner.tries and not runner.failures, "".join(failures)
