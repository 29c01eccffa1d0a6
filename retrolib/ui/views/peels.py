"""The first view: the retrospective pattern."""

from typing import Any

import streamlit as st

from retrolib.adjust import corrections_of
from retrolib.diagnose.diagnosis import repaired_sentence
from retrolib.diagnose.finding_text import FLATTERS, chance_in_brief, rho_sentence
from retrolib.diagnose.fit_text import truth_sentence
from retrolib.diagnose.review_text import check_sentence, influence_sentence, reference_sentence, wider_sentence
from retrolib.models.quantities import title_of
from retrolib.models.registry import describe
from retrolib.plots.pattern import View, draw_pattern, frames
from retrolib.plots.retro import draw_retrospective, main_quantities
from retrolib.retro.imported import is_historical
from retrolib.retro.review import Review
from retrolib.ui import controls, show, slide
from retrolib.ui.live_chart import live_chart, load_plotly
from retrolib.ui.retro_details import aggregation, index_table, other_conventions, working
from retrolib.ui.routes import link_to
from retrolib.ui.run_controls import colours, overlaid
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session
from retrolib.ui.tiles import tiles

METHOD = """
Peel *p* is the assessment refitted without its last *p* years. Mohn's ρ is the mean, over the peels that
converged, of (peel − full run) / full run in each peel's last year (Mohn 1999). The limits are those of
Hurtado-Ferro et al. (2015), who found them for SSB in integrated models. For Fbar they are only a guide.
A small ρ says that an assessment agrees with its earlier selves, not that it is right.

A VPA's interval is from a bootstrap with the noise of the test against chance. Any other model's is its own.
"""
CODE = """
from retrolib import plots

print(result.rho)
figure = plots.plot_retrospective(result{})
"""
VIEWS: dict[View, str] = {"recent": "Recent", "all": "All years", "relative": "Relative"}


def first_screen(session: Session, review: Review) -> None:
    result, quantities = review.result, main_quantities(review.result)
    left, right = st.columns([2.3, 1], gap="small")
    with right, st.container(key="views"):
        names = {q: title_of(q).removeprefix("Total ").capitalize() if q != "ssb" else "SSB" for q in quantities}
        quantity = controls.page_choice("size", "Quantity", names, "What to draw.", as_buttons=True, bare=True)
        view = controls.page_choice(
            "view", "View", VIEWS, "Which years, and on what scale.", as_buttons=True, bare=True
        )
    # The chart is sent first, since it is what a moving slider waits for.
    others: dict[str, Any] = {}
    if not session.peels:
        own = None if session.setup.adjustments else session.analysis.own_results
        others = {"others": overlaid(session), "colours": colours(session), "run": session.setup.run.name}
        others |= {"truth": session.truth, "own": own}
    canvas = draw_pattern(result, quantity, view, interval=review.interval(quantity), **others)
    live_chart(canvas, frames(canvas, result, quantity), f"Retrospective of {title_of(quantity)}", rows=1.45)
    with left:
        tiles(review, quantities)
    if session.peels:
        verdict = (check_sentence if is_historical(result) else influence_sentence)(review)
    else:
        test = session.results.take_first_look()
        verdict = f"{chance_in_brief(test) if test else ''} {reference_sentence(result, others['own'])}".strip()
    show.answer(rho_sentence(result, quantities[0]), verdict)


def peels(session: Session) -> None:
    table, review = session.peels, session.review
    result, truth = review.result, None if table else session.truth
    problems = getattr(result, "problems", ())
    first_screen(session, review)
    load_plotly()
    slide.end()
    with st.container():
        show.warnings([*problems, *(() if table else session.analysis.warnings)])
        if is_historical(result):
            show.text(influence_sentence(review))
        else:
            show.text(check_sentence(review) if review.convention or table else "", wider_sentence(review))
        if not table:
            against_truth = truth_sentence(session.result, truth, session.setup.run.name) if truth else ""
            before = session.jobs.remember(
                ("before", session.setup.fitted), lambda: repaired_sentence(session.analysis)
            )
            caveat = FLATTERS if corrections_of(session.setup.adjustments) else ""
            show.text(before, caveat, against_truth, f"{describe(session.setup.model)}.")
        link_to("summary", "The whole answer")
    with st.container():
        show.notes([note for note in result.notes if note not in problems])
    names = {q: title_of(q) for q in result.quantities if q in main_quantities(result) or result.counted(q)}
    controls.fold("ρ by assessment" if is_historical(result) else "Mohn's ρ by peel", lambda: working(review, names))
    controls.fold(
        "Every quantity at once",
        lambda: show.figure(
            draw_retrospective(
                result, list(names)[:3] if table else main_quantities(result), truth, None, None, 0, review.level
            ),
            "Retrospective of stock size, F and recruits",
        ),
    )
    if not is_historical(result):
        controls.fold("ρ by other packages' conventions", lambda: other_conventions(result, main_quantities(result)))
    if not table:
        controls.fold("The retrospective and bias indices", lambda: index_table(session.result, truth))
    controls.fold("Do the revisions cluster? A1, A2 and A3", lambda: aggregation(result, truth, names))
    method_and_code(METHOD, CODE.format("" if table else ", truth=truth"))
