"""Mohn's moving windows, and the correction for a trend in catchability."""

import streamlit as st

from retrolib import plots
from retrolib.diagnose import tac_retrospective, untuned_q
from retrolib.diagnose.forecast import target_of
from retrolib.diagnose.windows import usual_window
from retrolib.stock import MIN_YEARS
from retrolib.ui import controls, show
from retrolib.ui.page import page
from retrolib.ui.shared_controls import target_control
from retrolib.ui.snippet import method_and_code
from retrolib.wording.diagnosis import TRUSTS_SURVEY, not_recommended
from retrolib.wording.names import NAMES
from retrolib.wording.text import signed

METHOD = """
Mohn (1999) fits the assessment in every window of a few years. In each, q is the geometric mean of index / N at each
age, and is divided by that of the reference window. Several surveys are combined on the log scale, each at its own
level. Corrected numbers are the mean, over the windows that hold a year, of N times that relative q. Fc takes the
reported catch from them, and Fz is their fall along a cohort, less M. Fc below Fz points to missing deaths.

Mohn's TAC is a target F times exploitable biomass, with the selectivity held fixed. The status-quo TAC uses each
peel's own last F. The untuned q follows Evans (1996): the index over a plain cohort analysis.
"""
CODE = """
from retrolib import diagnose, plots

trend = diagnose.q_trend(stock, model, length={}, reference={})
print(trend.table(), diagnose.tac_retrospective(result, trend, analysis.target_f).rho)
figure = plots.plot_five_panels(result, trend, truth=truth)
"""

with page("pages/trend.py", "Has catchability drifted?") as session:
    result, top = session.result, st.container()
    stock, (left, right) = result.stock, controls.row(2)
    with left:
        help = "Mohn suggests 1.2 to 1.5 times the number of ages."
        length = controls.page_slider(
            "window", "Window (years)", session.usual_window, MIN_YEARS, len(stock.years), 1, help
        )
    trend = session.trend(length, None)
    with right:
        help = "The first years of the windows whose q is taken as right."
        reference = controls.page_span(
            "reference",
            "Reference windows start in",
            trend.reference,
            int(trend.starts[0]),
            int(trend.starts[-1]),
            help,
        )
    trend = trend if reference == trend.reference else session.trend(length, reference)
    size = "numbers" if stock.weights is None else "biomass"
    with top:
        show.answer(
            f"In the latest window, q is {trend.latest:.2f} times that of the reference.",
            f"Correcting for the trend would take ρ of {NAMES[size]} from {signed(result.rho[size])}",
            f"to {signed(trend.retrospective(size, result.peels).rho[size])}.",
        )
        show.text(TRUSTS_SURVEY)
        caution = st.container()
    show.warnings([*result.problems[:1], *trend.warnings])
    show.figure(plots.plot_five_panels(result, trend, truth=session.truth), "Mohn's five panels")
    if length != usual_window(stock) or "reference" in session.controls:
        show.caption(
            f"The advice and the report keep to windows of {usual_window(stock)} years and the first reference."
        )

    with show.section("q by window and age"):
        show.figure(plots.plot_q_trend(trend), "Catchability by window and age")
        controls.fold("The table", lambda: show.table(trend.table(), "Relative q"))
    with show.section("The retrospective of the TAC"):
        with controls.row(2)[0]:
            target = target_control(session)
        show.text(f"At an Fbar of {target_of(result.full, target):.3g}, before and after the correction.")
        show.figure(plots.plot_tac(tac_retrospective(result, trend, target), stock), "Retrospective of the TAC")
    with show.section("q with no tuning"):
        help = "The guess at Fbar in the last year that starts the cohort analysis."
        with controls.row(2)[0]:
            trial = controls.page_slider("trial-f", "Trial terminal F", 0.5, 0.05, 2.0, 0.05, help)
        years = (reference[0], reference[1] + length - 1) if "reference" in session.controls else None
        show.figure(plots.plot_untuned_q(untuned_q(stock, trial, years)), "Untuned catchability")
        show.caption("Relative to", "the reference windows' years." if years else "each series' first five years.")
    with caution:  # last, so that no figure waits for the test
        if reason := session.why_no_finding:
            show.notes([not_recommended(reason)])
    method_and_code(METHOD, CODE.format(length, reference))
