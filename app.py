"""The dashboard's first page: the retrospective pattern."""

import streamlit as st

from retrolib.diagnose.diagnosis import repaired_sentence
from retrolib.diagnose.finding_text import chance_in_brief, rho_sentence
from retrolib.diagnose.fit_text import truth_sentence
from retrolib.models.quantities import title_of
from retrolib.models.registry import describe
from retrolib.plots.pattern import View, draw_pattern, frames
from retrolib.plots.retro import draw_retrospective, main_quantities
from retrolib.retro import Peels
from retrolib.ui import controls, show, slide
from retrolib.ui.later import later
from retrolib.ui.live_chart import live_chart, load_plotly
from retrolib.ui.page import page
from retrolib.ui.retro_details import aggregation, index_table, other_conventions, working
from retrolib.ui.run_controls import overlaid
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.runs import label_in_view
from retrolib.ui.state.session import Session
from retrolib.ui.tiles import tiles
from retrolib.wording.text import count, literal

METHOD = """
Peel *p* is the assessment refitted without its last *p* years. Mohn's ρ is the mean, over the peels that
converged, of (peel − base run) / base run in each peel's last year (Mohn 1999). The limits are those of
Hurtado-Ferro et al. (2015), who found them for SSB in integrated models. For Fbar and recruits they are only a guide.
A small ρ says that an assessment agrees with its earlier selves, not that it is right.

A VPA's interval is from a bootstrap with the noise of the test against chance. The state-space model's is its own, of
two standard errors.
"""
CODE = """
from retrolib import plots

print(result.rho)
figure = plots.plot_retrospective(result{})
"""
VIEWS: dict[View, str] = {"recent": "Recent", "all": "All years", "relative": "Relative"}
EVIDENCE = {
    "chance": ("chance", "The test"),
    "cause": ("cause", "The candidates"),
    "advice": ("advice", "The advice"),
    "robustness": ("chance", "The formulations"),
}


def first_screen(session: Session, result: Peels, warnings: list[str]) -> None:
    is_own_fit, quantities = not isinstance(session.setup.source, Peels), main_quantities(result)
    left, right = st.columns([2.3, 1], gap="small")
    with right, st.container(key="views"):
        names = {q: title_of(q).removeprefix("Total ").capitalize() if q != "ssb" else "SSB" for q in quantities}
        quantity = controls.page_choice("size", "Quantity", names, "What to draw.", as_buttons=True, bare=True)
        view = controls.page_choice(
            "view", "View", VIEWS, "Which years, and on what scale.", as_buttons=True, bare=True
        )
    verdict = st.container(key="verdict")
    # The chart is sent first, since it is what a moving slider waits for.
    if is_own_fit:
        interval, others, run = session.interval_so_far(quantity), overlaid(session), label_in_view(session.setup)
        canvas = draw_pattern(result, quantity, view, truth=session.truth, interval=interval, others=others, run=run)
    else:
        canvas = draw_pattern(result, quantity, view)
    live_chart(canvas, frames(canvas, result, quantity), f"Retrospective of {title_of(quantity)}", rows=1.45)
    with left:
        tiles(result, quantities, session.setup.short_lived)
    with verdict:
        test = session.chance_so_far() if is_own_fit else None
        show.answer(
            rho_sentence(result, quantities[0]),
            chance_in_brief(test, is_early=not session.has("chance")) if test else "",
            f"Mind the {count(len(warnings), 'warning')} below." if warnings else "",
        )


def what_follows(session: Session) -> None:
    if not session.has("interval"):
        later("Next: the base run's interval, and could it be chance?", session.take_first_look)
    elif not session.has("chance"):
        later("The test goes on, with more simulated stocks.", session.finish_test)
    elif slide.is_presented():
        return
    elif not session.diagnosis_is_ready:
        later("Next: when did it begin, and what does it mean for the advice?", session.diagnosis)
    else:
        for topic, sentence in session.diagnosis().summary[1:]:
            with st.container(horizontal=True, wrap=False, gap="small"):
                st.markdown(literal(sentence), width="stretch")
                st.page_link(f"pages/{EVIDENCE[topic][0]}.py", label=f"{EVIDENCE[topic][1]} →")


with page("app.py", "Retrospective pattern") as session:
    table = session.setup.source if isinstance(session.setup.source, Peels) else None
    result, truth = (table, None) if table else (session.result, session.truth)
    problems = getattr(result, "problems", ())
    warnings = [*problems, *(() if table else session.analysis.warnings)]
    first_screen(session, result, warnings)
    load_plotly()
    with st.container():
        if not slide.is_presented():
            show.warnings(warnings)
        if not table and not slide.is_presented():
            context = (
                truth_sentence(session.result, truth, session.analysis.run.name) if truth else "",
                f"{describe(session.setup.model)}.",
            )
            show.text(repaired_sentence(session.analysis), *context)
    with st.container(key="summary"):
        if not table:
            what_follows(session)
    slide.end()
    with st.container():
        show.notes([note for note in result.notes if note not in problems])
    names = {q: title_of(q) for q in result.quantities if q in main_quantities(result) or result.counted(q)}
    controls.fold("Mohn's ρ by peel", lambda: working(result, names))
    controls.fold(
        "Every quantity at once",
        lambda: show.figure(
            draw_retrospective(result, list(names)[:3] if table else main_quantities(result), truth, None, None, 0),
            "Retrospective of stock size, F and recruits",
        ),
    )
    controls.fold("ρ by other packages' conventions", lambda: other_conventions(result, main_quantities(result)))
    if not table:
        controls.fold("The retrospective and bias indices", lambda: index_table(session.result, truth))
    controls.fold("Do the revisions cluster? A1, A2 and A3", lambda: aggregation(result, truth, names))
    method_and_code(METHOD, CODE.format("" if table else ", truth=truth"))
