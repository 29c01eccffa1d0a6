"""Named runs, side by side."""

from dataclasses import replace

import numpy as np
import streamlit as st

from retrolib.diagnose.runs import (
    EXPLANATION,
    Assessed,
    common_target,
    every_run,
    p_value_of,
    runs_sentence,
    runs_table,
)
from retrolib.errors import require
from retrolib.plots.pattern import draw_runs
from retrolib.ui import controls, show, slide
from retrolib.ui.later import later
from retrolib.ui.page import page
from retrolib.ui.run_controls import assessed, manage
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state import runs

METHOD = """
Every run assesses the same data, with its own model and corrections. Its p-value is that of the test against chance.
A correction that was chosen from these same data passes that test whether or not it is right. Runs are saved with the
analysis, and reach the report.
"""
CODE = """
from dataclasses import replace
from retrolib import NamedRun, Xsa, diagnose

runs = analysis.runs or (NamedRun("Base run", model), NamedRun("XSA", Xsa()))
print(diagnose.compare_runs(replace(analysis, runs=runs)).to_string())
"""
RECENT_YEARS = 25


def test_key(number: int) -> tuple[object, ...]:
    return "p", runs.showing(session.setup, named[number]).fitted, session.setup.noise


def p_value(number: int, run: Assessed) -> float:
    label, key = "Testing each run against chance", test_key(number)
    return session.with_progress(label, key, lambda progress: p_value_of(run, session.samples, progress))


with page("pages/runs.py", "How do the runs compare?") as session:
    named = every_run(replace(session.analysis, runs=session.setup.runs))
    found = [assessed(session, run) for run in named]
    are_tested = all(session.knows(("Testing each run against chance", test_key(i))) for i in range(len(named)))
    p_values = [p_value(i, run) if are_tested else np.nan for i, run in enumerate(found)]
    table = runs_table(named, found, p_values)
    show.answer(runs_sentence(table))
    fitted = {
        run.name: each.result
        for run, each in zip(named, found, strict=True)
        if each.result and each.result.converged[0]
    }
    with show.section():
        require(fitted, "No run has a converged fit. Change the Formulation in the sidebar.")
        years = None if session.controls.get("runs-all-years") else RECENT_YEARS
        rows = 1.1 + 0.55 * min(len(named), 3)
        slide.figure(draw_runs(fitted, session.truth, years), "The runs' estimates", rows=rows)
    show.table(table.drop(columns="settings"), "The runs")
    with st.container():
        if not are_tested:
            later("Testing each run against chance.", lambda: [p_value(i, run) for i, run in enumerate(found)])
    slide.end()
    show.caption(EXPLANATION.format(target=common_target(found[0])))
    all_years = bool(session.controls.get("runs-all-years"))
    if controls.page_toggle("runs-all-years", "Draw all years", f"Otherwise the last {RECENT_YEARS}.") != all_years:
        st.rerun()
    with show.section("Rename, overlay, switch and delete"):
        for number, run in enumerate(session.setup.runs):
            manage(session, number, run)
            show.caption(table["settings"][number] + ".")
    method_and_code(METHOD, CODE)
