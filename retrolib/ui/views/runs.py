"""Named runs, side by side."""

from contextlib import suppress

import numpy as np
import streamlit as st

from retrolib.analysis import noise_of
from retrolib.diagnose.runs import EXPLANATION, assess, common_target, p_value_of, runs_sentence, runs_table
from retrolib.errors import require
from retrolib.plots.pattern import draw_runs
from retrolib.ui import controls, show, slide
from retrolib.ui.run_controls import colours, manage
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.jobs import Pending
from retrolib.ui.state.session import Session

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
RECENT_YEARS, MOST_ROWS = 25, 4


def compare(session: Session) -> None:
    named = list(dict.fromkeys((*session.setup.runs, session.setup.run)))
    each_results = [session.results.of_run(run) for run in named]
    found, p_values = [assess(results) for results in each_results], [np.nan] * len(named)
    with suppress(Pending):
        p_values = session.results.derived(
            "Testing each run",
            lambda _: [p_value_of(results) for results in each_results],
            *(results.setup.fitted for results in each_results),
            *noise_of(session.setup).values(),
        )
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
        rows = 0.6 + 0.52 * min(len(named), MOST_ROWS)
        slide.figure(
            draw_runs(fitted, session.truth, years, colours(session)), "The runs' estimates", below=rows, of_runs=True
        )
    with st.container(key="runs-table"):
        show.table(table.drop(columns="settings"), "The runs")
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
