"""How the files beside this one were written, by release 1 (commit 2b1c624). Never write them again with a later one.

    PYTHONPATH=<a checkout of that commit> python tests/release-1/record.py

`tests/test_release_1.py` asks today's code the same questions, with the same functions.
"""

import importlib
import inspect
import json
import re
import sys
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import typer
from typer.testing import CliRunner

from retrolib import Adapt, Split, Step, WeightYear, Xsa, io, retrospective
from retrolib.cli import _app
from retrolib.simulate import SCENARIOS, Change, Scenario
from retrolib.studies import Study, run_study, vary, vazquez_study

HERE = Path(__file__).parent
MODULES = ("", ".io", ".retro", ".simulate", ".diagnose", ".studies", ".plots", ".report")


def is_ours(thing):
    return (inspect.isclass(thing) or inspect.isfunction(thing)) and thing.__module__.startswith("retrolib")


def arguments(function):
    """As in a `def`, with "..." for a default that is not a plain value."""
    shown = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name in ("self", "cls") or parameter.name.startswith("_"):
            continue
        default = parameter.default
        if default is not parameter.empty and not isinstance(default, int | float | str | None):
            default = ...
        shown.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(shown)).replace("Ellipsis", "...")


def members(cls):
    """Each public method and attribute, with its function if it is a method, and the text of the type that it gives."""
    found = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        if inspect.isfunction(constructor := vars(base).get("__init__")):
            with suppress(OSError):  # a dataclass's has no source
                found |= dict.fromkeys(re.findall(r"self\.(\w+)\b(?!\()", inspect.getsource(constructor)), (None, ""))
        for name, member in vars(base).items():
            method = getattr(member, "__func__", member)
            function = getattr(member, "fget", None) or getattr(member, "func", None) or method
            gives = function.__annotations__.get("return", "") if inspect.isfunction(function) else ""
            found[name] = (method if inspect.isfunction(method) else None, gives)
        found |= {name: (None, kind) for name, kind in inspect.get_annotations(base).items()}
    return {name: member for name, member in found.items() if not name.startswith("_") or name == "__call__"}


def classes_in(annotation, owner):
    """A class that is imported only for the type checker is looked for in the other modules."""
    modules = [sys.modules[owner.__module__]]
    modules += [module for name, module in sorted(sys.modules.items()) if re.match(r"retrolib\.(?!ui)", name)]
    for word in re.findall(r"\b[A-Z]\w+", str(annotation)):
        found = next((vars(module)[word] for module in modules if word in vars(module)), None)
        if inspect.isclass(found) and is_ours(found):
            yield found


def names():
    """What is exported, and the members of every class that can be reached from it, each with its arguments if any.

    A class that is only ever returned goes by its bare name, since its module is private.
    """
    found, waiting, seen = {}, [], set()
    for module in [importlib.import_module(f"retrolib{name}") for name in MODULES]:
        for name in module.__all__:
            thing = getattr(module, name)
            takes_arguments = is_ours(thing) and name != "Model"  # a protocol is never called
            found[f"{module.__name__}.{name}"] = arguments(thing) if takes_arguments else ""
            if is_ours(thing):
                waiting += [thing] if inspect.isclass(thing) else classes_in(thing.__annotations__["return"], thing)
    while waiting:
        cls = waiting.pop()
        if cls not in seen:
            seen.add(cls)
            if issubclass(cls, tuple):  # it can be unpacked, so its order counts
                found[f"{cls.__name__}._fields"] = f"({', '.join(cls._fields)})"
            for name, (method, gives) in members(cls).items():
                found[f"{cls.__name__}.{name}"] = arguments(method) if method else ""
                waiting += classes_in(gives, cls)
    return dict(sorted(found.items()))


def help_of(command):
    return CliRunner().invoke(_app, ["--help"] if command == "retrolib" else [command, "--help"]).stdout


def commands():
    root, found = typer.main.get_command(_app), {}
    for name, command in {"retrolib": root, **root.commands}.items():
        options = [each for each in command.params if each.param_type_name == "option"]
        found[name] = {
            "arguments": [each.name for each in command.params if each not in options],
            "flags": [flag for each in options for flag in (*each.opts, *each.secondary_opts)],
            "required": [each.name for each in command.params if each.required],
            "choices": "|".join(re.findall(r"<(\w+\|[\w|]+)>", help_of(name))).replace("|", " ").split(),
        }
    return found


def summary(analysis):
    """An analysis's settings and notes, and numbers that depend on all of its data."""
    stock, result = analysis.stock, retrospective(analysis.stock, analysis.model, analysis.peels)
    kept = ("peels", "short_lived", "seed", "catch_cv", "target_f", "notes", "warnings")
    described = ("name", "plus_group", "fbar_ages", "survey_rule", "number_unit", "biomass_unit")
    settings = {name: getattr(analysis, name) for name in kept} | {name: getattr(stock, name) for name in described}
    settings["model"] = {"kind": type(analysis.model).__name__, **asdict(analysis.model)}
    settings["adjustments"] = [{"kind": type(each).__name__, **asdict(each)} for each in analysis.adjustments]
    settings["surveys"] = [[each.name, each.kind, each.timing, each.splits] for each in stock.surveys]
    assert result.converged.all()
    numbers = {"rho": list(result.rho.values()), "ssb": result.full.ssb[-5:], "fbar": result.full.fbar[-5:]}
    numbers["totals"] = [stock.catch.sum(), stock.m.sum(), *(np.nansum(s.index * s.weight) for s in stock.surveys)]
    return json.loads(json.dumps({"settings": settings, "numbers": numbers}, default=lambda array: array.tolist()))


def studies():
    """Each has two chunks, of which its checkpoint holds the first."""
    levels = vary(Scenario("cod-like", (Change("q", 2012, 1.5),), catch_cv=0.1), "survey_cv", (0.1, 0.2))
    return {
        "two-models": Study("Two models", levels, {"ADAPT": Adapt(), "XSA": Xsa()}, 60, seed=3, peels=2),
        "vazquez": vazquez_study(60),
    }


def write_analyses():
    files = io.templates()
    with_assumptions = io.read_files({name: content for name, content in files.items() if name != "m.csv"})
    saved = replace(
        with_assumptions,
        model=Adapt(plus_group_method="unlinked", oldest_f_ages=2, catch_equation="baranov"),
        adjustments=(
            Step("catch", 2018, 1.4, ramp=2),
            WeightYear(2015, 0.5),
            Split(2012, with_assumptions.data.surveys[0].name),
        ),
        peels=3,
        short_lived=True,
        seed=7,
        catch_cv=0.1,
        target_f=0.25,
        notes=(*with_assumptions.notes, "Agreed at the 2024 benchmark."),
        warnings=("The 2019 catch is provisional.",),
    )
    io.save(saved, HERE / "saved.retrolib")
    io.write_folder(io.read_files(files, model="xsa"), HERE / "folder")
    return {name: summary(io.load(HERE / name)) for name in ("saved.retrolib", "folder")}


def write_links():
    from retrolib.ui.setup import Setup

    from retrolib.ui import link

    changed = Scenario("cod-like", (Change("q", 2012, 1.5),), survey_cv=0.25, catch_cv=0.1)
    setups = [
        replace(Setup.of_exhibit("missing-catch"), adjustments=(Step("catch", 2012, 2.0), Split(2005)), target_f=0.3),
        replace(Setup.of_scenario(changed), model=Xsa(q_plateau_age=4), peels=3, seed=9, survey_rule="calendar"),
    ]
    controls = {"repair": "m", "chance-part": "converged"}
    return [
        {"query": link.encode(setup, controls), "controls": controls, **summary(setup.applied_to(setup.drawn()[0]))}
        for setup in setups
    ]


def write_studies():
    def interrupt(done, total):
        raise KeyboardInterrupt

    for name, study in studies().items():
        with suppress(KeyboardInterrupt):
            run_study(study, checkpoint=HERE / f"{name}.checkpoint", progress=interrupt)
        # The cases on either side of the interruption.
        run_study(study).table().query("48 <= case < 53").to_csv(HERE / f"{name}.csv", index=False, float_format="%.6g")


def write_json(name, content):
    """A line for each entry, to keep the file short."""
    lines = [f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in content.items()]
    (HERE / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    from retrolib.ui.page import PAGES

    links = write_links()  # first, since only release 1 has the modules that it imports
    (HERE / "names.txt").write_text("".join(f"{name}{args}\n" for name, args in names().items()), encoding="utf-8")
    write_json("commands.json", commands())
    write_json("choices.json", {"pages": list(PAGES), "scenarios": list(SCENARIOS), "roles": io.ROLES})
    write_json("expected.json", write_analyses() | {f"link {i}": link for i, link in enumerate(links, 1)})
    write_studies()
