"""The whole answer on one slide, with the report's buttons."""

from __future__ import annotations

from typing import Any

import streamlit as st

from retrolib.diagnose.answer import answer, of_peels
from retrolib.plots.pattern import draw_pattern
from retrolib.ui import show, slide, take_away
from retrolib.ui.routes import link_to
from retrolib.ui.state.session import Session
from retrolib.wording.text import literal

# The view that bears out each line.
EVIDENCE = {
    "stock": "fit",
    "pattern": "peels",
    "chance": "chance",
    "cause": "cause",
    "status": "status",
    "advice": "advice",
}


def summary(session: Session) -> None:
    review, drawn = session.review, dict[str, Any]()
    if session.peels:
        lines = of_peels(review)
    else:
        found, is_whole = session.results.so_far()
        lines, own = answer(found, is_whole=is_whole), None if session.setup.adjustments else found.analysis.own_results
        drawn = {"truth": found.truth, "run": session.setup.run.name, "own": own}
    words, figure = st.columns([3, 2], gap="medium")
    with words, st.container(key="summary"):
        for line in lines:
            with st.container(horizontal=True, wrap=False, gap="small"):
                with st.container(width=round(76 * session.type_scale)):
                    if line.topic in EVIDENCE and not (session.peels and line.topic in ("stock", "advice")):
                        link_to(EVIDENCE[line.topic], line.lead)
                    else:
                        st.markdown(f"**{literal(line.lead)}**")
                with st.container():
                    show.text(line.text)
    if not slide.is_presented():
        with words, st.container(horizontal=True):
            take_away.buttons(session, "summary")
    with figure:
        canvas = draw_pattern(
            review.result, review.size, interval=review.interval(review.size), is_narrow=True, **drawn
        )
        slide.figure(canvas, "The recent peels", rows=-0.5)
