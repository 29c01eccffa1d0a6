"""The scenarios, as small pictures of their peels."""

import streamlit as st

from retrolib.simulate.gallery import GALLERY, LESSONS
from retrolib.ui import gallery, show, slide, tour
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session

METHOD = """
Each picture is computed from its scenario: a stock is simulated, assessed and peeled. It shows SSB in the recent
years, on a scale of its own that does not start at zero. ρ is Mohn's ρ of SSB. The model is ADAPT, unless the lesson
names another.
"""
CODE = """
import retrolib
from retrolib import plots
from retrolib.simulate import simulate

simulation = simulate("missing-catch")
result = retrolib.retrospective(simulation.stock, simulation.analysis.model, simulation.analysis.peels)
figure = plots.plot_retrospective(result, truth=simulation.truth)
"""


def scenarios(session: Session) -> None:
    show.answer("Each picture is SSB: the full run in bold, its peels, and the truth dashed. Click one to open it.")
    if not slide.is_presented():
        with session.answer_place, st.container(horizontal=True, key="lessons"):
            if st.button("New to this? Take the tour"):
                tour.go_to(session, 0)
            if st.button("Play the game: guess what went wrong"):
                tour.go_to(session, tour.GAME)
    places = gallery.cards(session)
    if not slide.is_presented():
        for lesson, names in LESSONS.items():
            with show.section(lesson):
                st.markdown(show.bullets(f"{GALLERY[name].title}. {GALLERY[name].lesson}" for name in names))
        method_and_code(METHOD, CODE, of_stock=False)
    gallery.fill(places)
