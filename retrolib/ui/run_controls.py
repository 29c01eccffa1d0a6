"""The widgets that keep, choose and manage named runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import streamlit as st

from retrolib.adjust import Adjustment, corrections_of
from retrolib.analysis import MOST_RUNS, NamedRun
from retrolib.diagnose.runs import assess
from retrolib.errors import InputError
from retrolib.retro import Retrospective
from retrolib.ui import controls, show
from retrolib.ui.state import runs
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import Setup
from retrolib.wording.text import literal

FULL = f"There are {MOST_RUNS} runs already. Delete one on the Compare page."


def _apply(session: Session, change: Callable[..., Setup], *arguments: Any) -> None:
    session.open(change(session.setup, *arguments), keep_controls=True)


def _keep_button(session: Session, label: str, key: str, help: str, *changes: Adjustment, **options: Any) -> None:
    is_full = not runs.can_keep(session.setup)
    arguments = (session, runs.kept, *changes)
    st.button(label, key, FULL if is_full else help, _apply, arguments, disabled=is_full, **options)


def run_choice(session: Session) -> None:
    """In the sidebar, once there is more than the base run."""
    setup, now = session.setup, session.setup.run
    if setup.runs == (now,):
        return
    options = {run: run.name for run in (*setup.runs, now)}
    help = "Every view shows this run. The Compare page has them all."
    if (chosen := controls.select("Run", now, options, help, f"run-{hash((now, *options))}")) != now:
        _apply(session, runs.showing, chosen)
        st.rerun()
    if now not in setup.runs:
        help = "It is then saved with the analysis, and reaches the report."
        _keep_button(session, "Keep as a named run", "keep-run", help, width="stretch")


def keep_button(session: Session, change: Adjustment, label: str = "Keep as a named run", **options: Any) -> None:
    if (run := runs.with_changes(session.setup, change)) in session.setup.runs:
        help = "Every view will then show it. Go back in the sidebar."
        st.button("Kept. Switch to it", f"show-{change}", help, _apply, (session, runs.showing, run), **options)
    else:
        help = "The run in view stays as it is. Compare them on the Compare page."
        _keep_button(session, literal(label), f"keep-{change}", help, change, **options)


def before_label(session: Session) -> str:
    """The run in view, beside a correction that is laid on it."""
    return "Before this further correction" if corrections_of(session.setup.adjustments) else "Uncorrected"


def colours(session: Session) -> dict[str, int]:
    return {run.name: i for i, run in enumerate(dict.fromkeys((*session.setup.runs, session.setup.run)))}


def _overlaid_names(session: Session) -> list[str]:
    names = session.controls.get("overlaid")
    return names if isinstance(names, list) else []


def overlaid(session: Session) -> dict[str, Retrospective]:
    """The runs to draw on the Peels view beside the one in view."""
    wanted = [run for run in session.setup.runs if run.name in _overlaid_names(session) and run != session.setup.run]
    found = {run.name: assess(session.results.of_run(run)).result for run in wanted}
    return {name: result for name, result in found.items() if result is not None and result.converged[0]}


def _rename(session: Session, number: int, key: str) -> None:
    """No widget's key changes, or the click that ended the typing would be lost."""
    run = session.setup.runs[number]
    try:
        session.setup = runs.renamed(session.setup, run, st.session_state[key])
    except InputError as problem:
        st.session_state[f"{key}-refusal"] = problem
        return
    if run.name in (names := _overlaid_names(session)):
        session.controls["overlaid"] = [session.setup.runs[number].name if each == run.name else each for each in names]


def manage(session: Session, number: int, run: NamedRun) -> None:
    name, overlay, actions = controls.row([3, 1.3, 4])
    key, help = controls.key(f"run-name-{number}"), "Tables, figures and the report use it."
    name.text_input(
        f"Name of run {number + 1}", run.name, key=key, help=help, on_change=_rename, args=(session, number, key)
    )
    with overlay:
        was = run.name in (names := _overlaid_names(session))
        if controls.toggle("Overlay", was, "Draws it on the Peels view too.", f"overlay-{number}") != was:
            session.controls["overlaid"] = [each for each in names if each != run.name] if was else [*names, run.name]
    with actions, st.container(horizontal=True):
        changes = {"Switch to it": runs.showing, "Make it the base": runs.with_base, "Delete": runs.without}
        for label, change in list(changes.items())[: 3 if number else 1]:
            is_idle = change is runs.showing and run == session.setup.run
            if st.button(label, controls.key(f"run-{label}-{number}"), disabled=is_idle):
                _apply(session, change, run)
                st.rerun()
    if problem := st.session_state.pop(f"{key}-refusal", None):
        show.error(problem)
