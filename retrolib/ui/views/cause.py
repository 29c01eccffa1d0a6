"""What changed, and when: the three candidate stocks."""

import streamlit as st

from retrolib import plots
from retrolib.adjust import change_behind, form_of
from retrolib.diagnose import find_causes
from retrolib.diagnose.causes import Causes
from retrolib.diagnose.chance import ChanceTest, why_no_finding
from retrolib.diagnose.finding_text import candidate_title, cause_in_brief, cause_sentence, not_recommended
from retrolib.plots.pattern import draw_beside
from retrolib.plots.review import draw_weights
from retrolib.types import Progress
from retrolib.ui import controls, show, slide
from retrolib.ui.routes import link_to
from retrolib.ui.run_controls import before_label, keep_button
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session
from retrolib.wording.names import CAUSE_NAMES, OUTSIDE_KNOWLEDGE, TARGET_NAMES

METHOD = """
The searches multiply the surveys, the catch or M from a change year on, and keep what fits best. A VPA is judged by
its survey residuals, allowing for year effects, and any other model by its likelihood. They also try ramps of 4
and 9 years, each survey alone, and the catch or M at young or old ages only. The plausible years and multipliers are
from the profile of the misfit. The weights are those of the advice, over a grid of steps and ramps.
"""
CODE = """
from retrolib import diagnose, plots

causes = diagnose.find_causes(stock, model, analysis.peels, ramp={})
print(causes.verdict, causes.table().to_string())
figure = plots.plot_side_by_side(causes.results, truth=truth)
"""


def candidates(session: Session, test: ChanceTest, ramp: int) -> None:
    result = session.result

    def search(progress: Progress) -> Causes:
        return find_causes(result.stock, result.model, result.peels, ramp=ramp, progress=progress)

    causes = session.results.causes() if ramp == 1 else session.results.derived("Searching", search, ramp)
    show.answer(cause_in_brief(test, causes))
    drawn = causes.best_forms.values()
    titled = {candidate_title(each): each.result for each in drawn}
    canvas = draw_beside(titled, result, session.truth, before_label(session))
    slide.figure(canvas, "The three candidate stocks", below=1)
    for column, each in zip(st.columns(len(titled)), drawn, strict=True):
        with column, st.container(horizontal=True, horizontal_alignment="center"):
            label = f"Keep the {TARGET_NAMES[each.step.target]} {form_of(each.step)}"
            keep_button(session, each.step, label, type="primary" if each is causes.best else "secondary")
    slide.end()
    show.text(cause_sentence(test, causes), "These are candidates, and they imply different stocks.")
    st.markdown(
        show.bullets(f"{CAUSE_NAMES[each.step.target]}: {change_behind(each.step)}." for each in causes.shortlist)
    )
    show.figure(draw_weights(causes), "The weights of the causes")
    show.table(causes.table(), "The candidates")
    show.caption("The multiplier is the correction to that input, from the change year on.")
    with st.container(horizontal=True, vertical_alignment="center"):
        for each in causes.shortlist:
            if each not in drawn:
                keep_button(session, each.step, f"Keep: {each.step}")
        link_to("steps", "Try another correction")
    controls.fold("Every form that was tried", lambda: show.table(causes.table(every_form=True), "Every form"))
    with show.section("What would tell them apart"):
        st.markdown(
            show.bullets(f"{CAUSE_NAMES[target]}: {evidence}." for target, evidence in OUTSIDE_KNOWLEDGE.items())
        )
    with show.section("Stock size and F, in all years"):
        show.figure(plots.plot_side_by_side(causes.results, truth=session.truth), "The corrected assessments")
    with controls.row(3)[0]:
        help = "How long the change takes. 1 is a step."
        if controls.page_slider("cause-ramp", "Ramp (years)", 1, 1, 10, 1, help) != ramp:
            st.rerun()


def cause(session: Session) -> None:
    test = session.results.chance()
    ramp = controls.kept_number("cause-ramp", 1, 1, 10)
    if reason := why_no_finding(test):
        show.answer(f"No cause is a finding, as {reason}. The advice still weighs each by its fit.")
        slide.figure(draw_weights(session.results.causes()), "The weights of the causes")
        slide.end()
        show.notes([not_recommended(reason)])
        link_to("steps", "Explore the steps all the same")
    else:
        candidates(session, test, ramp)
    method_and_code(METHOD, CODE.format(ramp))
