"""Mohn's moving windows, and the correction for a trend in catchability."""

import streamlit as st

from retrolib import plots
from retrolib.diagnose import q_trend, tac_retrospective, untuned_q
from retrolib.diagnose.finding_text import TRUSTS_SURVEY, not_recommended
from retrolib.diagnose.forecast import target_of
from retrolib.diagnose.windows import QTrend, usual_window
from retrolib.errors import InputError
from retrolib.models.model import traits_of
from retrolib.plots.trend import draw_q_trend
from retrolib.retro import Peels
from retrolib.simulate import Scenario
from retrolib.simulate.scenario import base_of
from retrolib.stock import MIN_YEARS
from retrolib.ui import controls, show, slide
from retrolib.ui.model_controls import use_model
from retrolib.ui.shared_controls import target_control
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session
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


def _usual_length(session: Session) -> int:
    source = session.setup.source
    return (isinstance(source, Scenario) and base_of(source).window) or usual_window(session.analysis.stock)


def _windows(session: Session, length: int, reference: tuple[int, int] | None) -> QTrend:
    stock, model = session.analysis.stock, session.analysis.model
    return session.results.derived(
        "Fitting the windows", lambda shown: q_trend(stock, model, length, reference, progress=shown), length, reference
    )


def window_controls(session: Session, trend: QTrend, reference: tuple[int, int]) -> None:
    left, right = controls.row(2)
    with left:
        help = "Mohn suggests 1.2 to 1.5 times the number of ages."
        most = len(trend.stock.years)
        length = controls.page_slider("window", "Window (years)", _usual_length(session), MIN_YEARS, most, 1, help)
    with right:
        help = "The first years of the windows whose q is taken as right."
        first, last = trend.starts[[0, -1]].tolist()
        chosen = controls.page_span("reference", "Reference windows start in", trend.reference, first, last, help)
    if (length, chosen) != (trend.length, reference):
        st.rerun()


def not_for_this_model(session: Session) -> None:
    show.answer("Mohn's q trend belongs to VPAs, as it takes the catch of each short window as exact.")
    if st.button("See it with ADAPT", help="This formulation is remembered. Go back to it in the sidebar."):
        with show.section():
            use_model(session, "adapt")
    raise slide.Ended


def trend(session: Session) -> None:
    if not isinstance(session.setup.source, Peels) and not traits_of(session.setup.model).exact_catch:
        not_for_this_model(session)
    result = session.result
    stock, size = result.stock, "numbers" if result.stock.weights is None else "biomass"
    length = controls.kept_number("window", _usual_length(session), MIN_YEARS, len(stock.years))
    try:
        usual = _windows(session, length, None)
        reference = controls.kept_span("reference", usual.reference, *usual.starts[[0, -1]].tolist())
        trend = usual if reference == usual.reference else _windows(session, length, reference)
    except InputError as problem:
        # The controls that would mend it are below the figure, so the page goes back to what works.
        if not {"window", "reference"} & session.controls.keys():
            raise
        session.controls = {
            name: value for name, value in session.controls.items() if name not in ("window", "reference")
        }
        session.generation += 1
        st.session_state["trend-refusal"] = problem.problems
        st.rerun()
    show.answer(
        f"In the latest window, q is {trend.latest:.2f} times that of the reference.",
        f"Correcting for the trend would take ρ of {NAMES[size]} from {signed(result.rho[size])}",
        f"to {signed(trend.retrospective(size, result.peels).rho[size])}.",
        "Any of the three causes makes such a trend, so it names none.",
    )
    slide.figure(draw_q_trend(trend), "Catchability by window and age")
    slide.end()

    show.warnings([*st.session_state.pop("trend-refusal", ()), *result.problems[:1], *trend.warnings])
    window_controls(session, usual, reference)
    show.text(TRUSTS_SURVEY)
    caution = st.container()
    show.figure(plots.plot_five_panels(result, trend, truth=session.truth), "Mohn's five panels")
    if length != usual_window(stock) or "reference" in session.controls:
        show.caption(
            f"The advice and the report keep to windows of {usual_window(stock)} years and the first reference."
        )

    with show.section("Each survey"):
        if len(stock.surveys) > 1:
            show.figure(plots.plot_q_trend(trend), "Catchability of each survey")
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
    with caution, show.section():
        if reason := session.results.why_no_finding():
            show.notes([not_recommended(reason)])
    method_and_code(METHOD, CODE.format(length, reference))
