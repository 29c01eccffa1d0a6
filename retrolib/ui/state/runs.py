"""What keeping, showing, renaming and deleting a run does to the setup. The first run is the base, and always stays."""

from __future__ import annotations

from dataclasses import replace

from retrolib.adjust import Adjustment
from retrolib.analysis import MOST_RUNS, NamedRun, unused_name
from retrolib.errors import require
from retrolib.models.registry import kind_of
from retrolib.ui.state.setup import Setup
from retrolib.wording.names import BASE, IN_VIEW

EARLIER_BASE = "Earlier base run"


def _unused_name(setup: Setup, wanted: str) -> str:
    return unused_name(wanted, [run.name for run in setup.runs])


def with_changes(setup: Setup, *changes: Adjustment) -> NamedRun:
    """The run in view after further changes to the data. It is among `setup.runs` if it was kept."""
    return replace(setup, adjustments=(*setup.adjustments, *changes)).run


def _usual_name(run: NamedRun, base: NamedRun) -> str:
    parts = [str(each) for each in run.adjustments if each not in base.adjustments]
    if (kind := kind_of(run.model)) and run.model != base.model:
        parts.insert(0, kind.title if type(run.model) is not type(base.model) else f"{kind.title}, other settings")
    name = "; ".join(parts) or "Another run"
    return (name[0].upper() + name[1:])[:150]


def can_keep(setup: Setup) -> bool:
    return len(setup.runs) < MOST_RUNS


def kept(setup: Setup, *corrections: Adjustment) -> Setup:
    """The run in view does not change, so keeping a correction twice cannot stack another on it."""
    run = with_changes(setup, *corrections)
    if run in setup.runs or not can_keep(setup):
        return setup
    return replace(setup, runs=(*setup.runs, replace(run, name=_unused_name(setup, _usual_name(run, setup.runs[0])))))


def showing(setup: Setup, run: NamedRun) -> Setup:
    rule = run.survey_rule or setup.survey_rule
    return replace(setup.with_model(run.model), adjustments=run.adjustments, survey_rule=rule)


def renamed(setup: Setup, run: NamedRun, name: str) -> Setup:
    name = " ".join(name.split())
    require(name, "A run needs a name. Type one.")
    require(name != IN_VIEW, f"“{IN_VIEW}” is what a run is called until it is kept. Type another name.")
    require(name != BASE or run == setup.runs[0], "Only the first run is the base run. Make this one the base instead.")
    require(
        name == run.name or name not in [each.name for each in setup.runs],
        f"Another run is named {name}. Type another name.",
    )
    return replace(setup, runs=tuple(replace(each, name=name) if each == run else each for each in setup.runs))


def without(setup: Setup, run: NamedRun) -> Setup:
    left = replace(setup, runs=(setup.runs[0], *(each for each in setup.runs[1:] if each != run)))
    return showing(left, setup.runs[0]) if setup.run == run else left


def with_base(setup: Setup, run: NamedRun) -> Setup:
    """It keeps its name. The base run that it replaces stays, as a named run."""
    earlier, *others = setup.runs
    if earlier.name == BASE:
        earlier = replace(earlier, name=_unused_name(setup, EARLIER_BASE))
    return replace(setup, runs=(run, earlier, *(each for each in others if each != run)))
