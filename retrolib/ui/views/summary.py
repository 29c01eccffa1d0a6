"""The whole answer on one slide, with the report's buttons."""

from __future__ import annotations

import streamlit as st

from retrolib.diagnose.advice_text import NO_SUBSTITUTE
from retrolib.diagnose.finding_text import rho_sentence, robustness_in_brief
from retrolib.ui import show, slide, take_away
from retrolib.ui.routes import link_to
from retrolib.ui.state.session import Session

EVIDENCE = {
    "chance": ("chance", "The test"),
    "robustness": ("formulations", "The formulations"),
    "cause": ("cause", "The candidates"),
    "advice": ("advice", "The advice"),
}


def summary(session: Session) -> None:
    found, is_whole = session.results.so_far()
    show.answer(rho_sentence(found.result, found.result.stock.size_measure))
    findings = dict(found.summary)
    if not is_whole:
        findings.pop("advice", None)
    if found.robustness and "robustness" in findings:
        findings["robustness"] = robustness_in_brief(found.robustness)
    with st.container(key="summary"):
        for topic, (view, label) in EVIDENCE.items():
            if topic in findings or not is_whole:
                with st.container(horizontal=True, wrap=False, gap="small"):
                    with st.container():
                        show.text(findings.get(topic, "Still to come."))
                    link_to(view, label)
    if not slide.is_presented():
        with st.container(horizontal=True):
            take_away.buttons(session, "summary")
    show.caption(NO_SUBSTITUTE)
