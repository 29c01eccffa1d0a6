"""The widgets that keep, choose and manage named runs."""

from __future__ import annotations

import streamlit as st

from retrolib.adjust import Adjustment
from retrolib.analysis import MOST_RUNS, NamedRun
from retrolib.diagnose.runs import Assessed, assess
from retrolib.retro import Retrospective
from retrolib.ui import controls, show
from retrolib.ui.state import runs
from retrolib.ui.state.session import Session
from retrolib.wording.text import literal

UNNAMED = "Changed, and not kept"
FULL = f"There are {MOST_RUNS} runs already. Delete one on the Runs page."


def _keep(session: Session, *corrections: Adjustment) -> None:
    session.open(runs.kept(session.setup, *corrections), keep_controls=True)


def _show(session: Session, run: NamedRun) -> None:
    session.open(runs.showing(session.setup, run), keep_controls=True)


def run_choice(session: Session) -> None:
    """In the sidebar, once there is more than the base run."""
    setup, now = session.setup, runs.in_view(session.setup)
    if len(setup.runs) == 1 and now.name:
        return
    options = {run: run.name for run in setup.runs} | {now: now.name or UNNAMED}
    help = "Every page shows this run. The Runs page compares them all."
    if (chosen := controls.select("Run", now, options, help, f"run-{hash(tuple(options.values()))}")) != now:
        _show(session, chosen)
        st.rerun()
    if not now.name:
        help = "It is then saved with the analysis, and reaches the report." if runs.can_keep(setup) else FULL
        st.button(
            "Keep as a named run",
            help=help,
            on_click=_keep,
            args=(session,),
            disabled=not runs.can_keep(setup),
            width="stretch",
        )


def keep_button(session: Session, correction: Adjustment, label: str = "Keep as a named run") -> None:
    run, key = runs.in_view(session.setup, correction), f"keep-{correction}"
    if run.name:
        help = "Every page will then show it. Go back to the base run in the sidebar."
        st.button("Kept. Switch to it", f"show-{correction}", help, on_click=_show, args=(session, run))
        return
    help = "The run in view stays as it is. Compare them on the Runs page." if runs.can_keep(session.setup) else FULL
    st.button(
        literal(label), key, help, on_click=_keep, args=(session, correction), disabled=not runs.can_keep(session.setup)
    )


def assessed(session: Session, run: NamedRun) -> Assessed:
    setup = runs.showing(session.setup, run)
    found = session.remember(("run", setup.fitted), lambda: assess(session.analysis, run))
    return found._replace(analysis=setup.applied_to(session.drawn(setup)[0]))


def is_overlaid(session: Session, run: NamedRun) -> bool:
    names = session.controls.get("overlaid")
    return isinstance(names, list) and run.name in names


def overlaid(session: Session) -> dict[str, Retrospective]:
    """The runs to draw on the Pattern page beside the one in view."""
    wanted = [run for run in session.setup.runs if is_overlaid(session, run) and run != runs.in_view(session.setup)]
    found = {run.name: assessed(session, run).result for run in wanted}
    return {name: result for name, result in found.items() if result is not None and result.converged[0]}


def manage(session: Session, number: int, run: NamedRun) -> None:
    name, overlay, actions = controls.row([3, 1.3, 4])
    typed = name.text_input(
        f"Name of run {number + 1}",
        run.name,
        150,
        controls.key(f"run-name-{number}"),
        help="Tables, figures and the report use it.",
    )
    with overlay:
        was = is_overlaid(session, run)
        is_on = controls.toggle("Overlay", was, "Draws it on the Pattern page too.", f"overlay-{number}")
    others = [each.name for each in session.setup.runs if each != run and is_overlaid(session, each)]
    if is_on != was:
        session.controls["overlaid"] = [*others, *([run.name] if is_on else [])]
    setup, changed = session.setup, None
    with actions, st.container(horizontal=True):
        if st.button("Switch to it", controls.key(f"run-show-{number}"), disabled=run == runs.in_view(setup)):
            changed = runs.showing(setup, run)
        if number and st.button(
            "Make it the base", controls.key(f"run-base-{number}"), "The present base run stays, as a named run."
        ):
            changed = runs.with_base(setup, run)
        if number and st.button("Delete", controls.key(f"run-delete-{number}")):
            changed = runs.without(setup, run)
    if typed != run.name:
        with show.section():
            changed = runs.renamed(setup, run, typed)
            if is_on:
                session.controls["overlaid"] = [*others, changed.runs[number].name]
    if changed:
        session.open(changed, keep_controls=True)
        st.rerun()
