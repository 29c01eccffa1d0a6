"""What keeping, showing, renaming and deleting a run does to the setup. The first run is the base, and always stays."""

from __future__ import annotations

from dataclasses import replace

from retrolib.adjust import Adjustment
from retrolib.analysis import MOST_RUNS, NamedRun
from retrolib.errors import require
from retrolib.models.registry import kind_of
from retrolib.ui.state.setup import Setup
from retrolib.wording.names import BASE

EARLIER_BASE, THIS_RUN = "Earlier base run", "This run"


def in_view(setup: Setup, *corrections: Adjustment) -> NamedRun:
    """The run that the sidebar holds, with any further corrections. It has its name if it was kept, and else none."""
    run = NamedRun("", setup.model, (*setup.adjustments, *corrections), setup.survey_rule)
    same = (
        kept for kept in setup.runs if replace(kept, name="", survey_rule=kept.survey_rule or setup.survey_rule) == run
    )
    return next(same, run)


def label_in_view(setup: Setup) -> str:
    """What a page calls the run in view, whose numbers must not be read out as the base run's if it is another."""
    return BASE if in_view(setup) == setup.runs[0] else THIS_RUN


def _unused_name(setup: Setup, wanted: str) -> str:
    taken = {run.name for run in setup.runs}
    return next(name for name in (wanted, *(f"{wanted} {n}" for n in range(2, len(taken) + 2))) if name not in taken)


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
    run = in_view(setup, *corrections)
    if run.name or not can_keep(setup):
        return setup
    return replace(setup, runs=(*setup.runs, replace(run, name=_unused_name(setup, _usual_name(run, setup.runs[0])))))


def showing(setup: Setup, run: NamedRun) -> Setup:
    return replace(
        setup, model=run.model, adjustments=run.adjustments, survey_rule=run.survey_rule or setup.survey_rule
    )


def renamed(setup: Setup, run: NamedRun, name: str) -> Setup:
    name = " ".join(name.split())
    require(name, "A run needs a name. Type one.")
    require(
        name == run.name or name not in [each.name for each in setup.runs],
        f"Another run is named {name}. Type another name.",
    )
    return replace(setup, runs=tuple(replace(each, name=name) if each == run else each for each in setup.runs))


def without(setup: Setup, run: NamedRun) -> Setup:
    left = replace(setup, runs=(setup.runs[0], *(each for each in setup.runs[1:] if each != run)))
    return showing(left, setup.runs[0]) if in_view(setup) == run else left


def with_base(setup: Setup, run: NamedRun) -> Setup:
    """The base run that it replaces stays, as a named run."""
    earlier, *others = setup.runs
    if earlier.name == BASE:
        earlier = replace(earlier, name=_unused_name(setup, EARLIER_BASE))
    rest = replace(setup, runs=(earlier, *(each for each in others if each != run)))
    return replace(setup, runs=(replace(run, name=_unused_name(rest, BASE)), *rest.runs))
