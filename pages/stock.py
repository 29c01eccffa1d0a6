"""The stock as on an advice sheet: its summary, its status, and its numbers and F at age."""

import streamlit as st

from retrolib import plots
from retrolib.diagnose.stock_text import status_sentence
from retrolib.diagnose.summary import at_age_table, rho_adjusted, summary_table
from retrolib.errors import require
from retrolib.plots.stock import plot_status
from retrolib.ui import controls, show, slide
from retrolib.ui.advice_controls import reference_point_controls
from retrolib.ui.page import page
from retrolib.ui.snippet import method_and_code

METHOD = """
The catch is as reported: numbers at age times catch weights, or else stock weights. Recruits are the numbers at the
youngest age, and Fbar is the unweighted mean F over its ages. Intervals are the model's own, so a VPA has none here.
The status plot follows the last 15 years. Its arrow divides the last year's stock size and Fbar each by 1 + its own ρ.
"""
CODE = """
from retrolib import plots

fit = result.full
print(fit.recruits, fit.fbar, fit.ssb, fit.n, fit.f)
figure = plots.plot_stock_summary(fit, reported=analysis.data, reference_points=analysis.reference_points, truth=truth)
"""
VIEWS = {"summary": "Summary", "status": "Status"}

with page("pages/stock.py", "Where does the stock stand?") as session:
    result, top = session.result, st.container()
    fit, stock = result.full, result.stock
    with st.container(key="inline-controls", horizontal=True, vertical_alignment="center"):
        help = "The summary by year, or Fbar against stock size with the arrow of the ρ adjustment."
        view = controls.page_choice("stock-view", "Show", VIEWS, help, as_buttons=True, bare=True)
        reference_point_controls(session)
    points, reported = session.setup.reference_points, session.analysis.data
    with top:
        if fit.converged:
            adjusted = rho_adjusted(result, stock.size_measure), rho_adjusted(result, "fbar")
            show.answer(status_sentence(fit, points, adjusted))
        else:
            show.answer(f"This run is {fit.status}, so do not quote it. Change the Formulation in the sidebar.")
    require(bool((fit.n > 0).any()), f"There are no estimates to draw: {fit.reason}.")
    if view == "status":
        slide.figure(plot_status(result, points, session.truth), "Stock status", rows=1)
    else:
        summary = plots.plot_stock_summary(fit, reported=reported, reference_points=points, truth=session.truth)
        slide.figure(summary, "Stock summary", rows=1)
    slide.end()

    show.warnings(result.problems)
    show.caption(
        "The ρ adjustment is shown whether or not the pattern is more than chance, which the Chance page tests.",
        "Reference points stay as you gave them, though another M or a catch correction would move them.",
    )
    with show.section("Summary by year"):
        show.table(summary_table(fit, reported), "Stock summary")
        show.caption("Any low and high limits are those of the 90% interval. A catch with ages missing has no total.")
    with show.section("At age"):
        controls.fold("Numbers at age", lambda: show.table(at_age_table(stock, fit.n), "Numbers at age on 1 January"))
        controls.fold("F at age", lambda: show.table(at_age_table(stock, fit.f), "F at age"))
    method_and_code(METHOD, CODE)
