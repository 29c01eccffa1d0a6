"""The one line that says what a slide shows."""

from __future__ import annotations

from typing import NamedTuple

from retrolib.adjust import corrections_of
from retrolib.analysis import whose_formulation
from retrolib.diagnose.review_text import reproduces
from retrolib.errors import InputError
from retrolib.models.registry import kind_of
from retrolib.retro import Peels
from retrolib.retro.imported import ImportedPeels, is_historical
from retrolib.ui.state.session import Session
from retrolib.wording.names import IN_VIEW
from retrolib.wording.text import listed

WHOSE = {"group": "the group's formulation", "changed": "the group's formulation, changed", "guess": "our guess"}


class InView(NamedTuple):
    run: str
    model: str
    changes: list[str]
    warnings: list[str]


def in_view(session: Session) -> InView:
    setup, source = session.setup, session.setup.source
    if isinstance(source, Peels):
        program = source.source.program if isinstance(source, ImportedPeels) else ""
        return InView(
            "Past years' assessments" if is_historical(source) else f"{program or 'Another model'}'s runs",
            "as given, and not refitted",
            [],
            list(getattr(source, "problems", ())),
        )
    run, kind, analysis = setup.run, kind_of(setup.model), session.analysis
    whose = WHOSE[whose_formulation(analysis)]
    if setup.upload is None:
        whose = "changed in the sidebar" if whose == WHOSE["guess"] else "as the scenario sets it"
    changes = [f"corrected: {each}" for each in corrections_of(run.adjustments)]
    try:
        left_out = [survey.name for survey in analysis.stock.surveys if not survey.weight.any()]
        problems = session.result.problems if session.jobs.has(setup.fitted) else ()
    except InputError as error:
        left_out, problems = [], error.problems
    changes += [f"without {listed(left_out)}"] if left_out else []
    if analysis.own_results and not run.adjustments and session.jobs.has(setup.fitted):
        whose += {True: ", matches their run", False: ", differs from their run", None: ""}[
            reproduces(session.result, analysis.own_results)
        ]
    name = run.name if run in setup.runs else f"{IN_VIEW}, not kept"
    model = f"{kind.title if kind else type(setup.model).__name__}, {whose}"
    return InView(name, model, changes, [*problems, *analysis.warnings])
