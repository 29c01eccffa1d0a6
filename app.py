"""The dashboard's first page: the retrospective."""

import itertools

import streamlit as st

from retrolib import Peels, plots
from retrolib.diagnose.diagnosis import repaired_sentence
from retrolib.models.registry import describe
from retrolib.plots.retro import draw_retrospective, main_quantities
from retrolib.simulate import Scenario
from retrolib.simulate.scenario import NOISES
from retrolib.ui import controls, show
from retrolib.ui.page import page
from retrolib.ui.retro_details import aggregation, index_table, other_conventions, working
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session
from retrolib.wording.diagnosis import pattern_sentence
from retrolib.wording.fit import truth_sentence
from retrolib.wording.names import NAMES, title_of
from retrolib.wording.text import count, literal, signed

METHOD = """
Peel *p* is the assessment refitted without its last *p* years. Mohn's ρ is the mean, over the peels that
converged, of (peel − base run) / base run in each peel's last year (Mohn 1999). The limits on ρ of SSB are those
of Hurtado-Ferro et al. (2015), who simulated integrated models and not VPAs. A small ρ says that an assessment
agrees with its earlier selves, not that it is right.
"""
EVIDENCE = {
    "chance": ("chance", "The test"),
    "cause": ("chance", "The candidates"),
    "advice": ("advice", "The advice"),
    "robustness": ("chance", "The formulations"),
}
# Long enough for the browser to draw the plot first, and for a slider that is still moving to start no work.
PAUSE = 1.0


def pin(session: Session) -> None:
    session.pinned = None if session.pinned else (session.result, label(session))


def label(session: Session) -> str:
    setup, parts = session.setup, [session.result.name]
    if isinstance(setup.source, Scenario):
        noise = [f"{NOISES[name].title} {cv:g}" for name in NOISES if (cv := getattr(setup.source, name))]
        parts += [*map(str, setup.source.changes), *noise, f"seed {setup.seed}"]
    return "; ".join([*parts, describe(setup.model), count(setup.peels, "peel"), *map(str, setup.adjustments)])


def summarise(session: Session) -> None:
    if not session.diagnosis_is_ready:
        # The page's own run must end first, or Streamlit keeps the old chart beside the new one until it does.
        calls = itertools.count()

        @st.fragment(run_every=PAUSE)
        def later() -> None:
            st.caption("Next: could it be chance, when did it begin, and what does it mean for the advice?")
            if next(calls):
                session.diagnosis()
                st.rerun()

        later()
        return
    for topic, sentence in session.diagnosis().summary[1:]:
        with st.container(horizontal=True, wrap=False, gap="small"):
            st.markdown(literal(sentence), width="stretch")
            st.page_link(f"pages/{EVIDENCE[topic][0]}.py", label=f"{EVIDENCE[topic][1]} →")


with page("app.py", "Retrospective") as session:
    table = session.setup.source if isinstance(session.setup.source, Peels) else None
    result, truth = (table, None) if table else (session.result, session.truth)
    quantities = list(main_quantities(result))
    show.answer(
        "" if table else repaired_sentence(session.analysis),
        pattern_sentence(result, quantities[0], session.setup.short_lived),
        truth_sentence(session.result, truth) if truth else "",
    )
    # On the tour, the banner has the summary's room and the chart must stay in sight.
    order = ("summary", "alerts", "chart") if session.tour_stop is None else ("chart", "alerts", "summary")
    places = {name: st.container(key=None if table else name) for name in order}
    summary, alerts, chart = places["summary"], places["alerts"], places["chart"]

    names = {q: title_of(q) for q in result.quantities if q in quantities or result.counted(q)}
    first, second, third = controls.row([2, 3, 1.3])
    with first:
        others = {q: name for q, name in names.items() if q == quantities[0] or q not in quantities}
        quantities[0] = controls.page_choice("size", "First panel", others, "The measure of stock size to draw.")
    with second:
        oldest, latest = int(result.last_years.min()), int(result.last_years[0])
        help = "Step through the assessments as they arrived."
        year = controls.page_slider("as-of", "Assessments up to", latest, oldest, latest, 1, help)
    pinned = None if table else session.pinned
    if not table:
        help = "Keep this run, change something, and compare the two."
        third.button("Unpin" if pinned else "Pin this run", on_click=pin, args=(session,), help=help, width="stretch")
    with chart:
        newest = int((result.last_years > year).sum())
        overlay = pinned[0] if pinned and pinned[0].name == result.name else None
        figure = draw_retrospective(result, quantities, truth, None, overlay, newest)
        show.figure(figure, "Retrospective of stock size, F and recruits")
    with alerts:
        problems = getattr(result, "problems", ())
        show.warnings([*problems, *(() if table else session.analysis.warnings)])

    with st.container():
        show.notes([note for note in result.notes if note not in problems])
        if not table:
            show.caption(f"{describe(session.setup.model)}.")
        if pinned:
            with show.section("Against the pinned run"):
                size = session.result.stock.size_measure
                show.text(
                    f"ρ of {NAMES[size]} was {signed(pinned[0].rho[size])}, and is now {signed(result.rho[size])}."
                )
                both = plots.plot_side_by_side({"Pinned": pinned[0], "Now": session.result}, quantities=(size, "fbar"))
                show.figure(both, "The pinned run and this one")
                show.caption(f"Pinned: {pinned[1]}.\nNow: {label(session)}.")
    controls.fold("Mohn's ρ by peel", lambda: working(result, names))
    controls.fold("ρ by other packages' conventions", lambda: other_conventions(result, quantities))
    if not table:
        controls.fold("The retrospective and bias indices", lambda: index_table(session.result, truth))
    controls.fold("Do the revisions cluster? A1, A2 and A3", lambda: aggregation(result, truth, names))
    code = "from retrolib import plots\n\nprint(result.rho)\nfigure = plots.plot_retrospective(result{})"
    method_and_code(METHOD, code.format("" if table else ", truth=truth"))
    if not table:
        with summary:
            summarise(session)
