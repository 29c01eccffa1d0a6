"""The scenarios, as small pictures of their peels."""

import streamlit as st

from retrolib.simulate.gallery import GALLERY, LESSONS
from retrolib.ui import gallery, show, slide, tour
from retrolib.ui.page import page
from retrolib.ui.snippet import method_and_code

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

with page("pages/scenarios.py", "Scenarios: simulated stocks whose truth is known", of_stock=False) as session:
    show.answer(
        "Each picture shows SSB: the base run is bold, each peel ends in a dot, and the truth is dashed.",
        "Click one to open it, and change what went wrong.",
    )
    places = gallery.cards(session)
    if not slide.is_presented():
        if st.button("New to this? Take the tour"):
            tour.go_to(session, 0)
        for lesson, names in LESSONS.items():
            with show.section(lesson):
                st.markdown(show.bullets(f"{GALLERY[name].title}. {GALLERY[name].lesson}" for name in names))
        method_and_code(METHOD, CODE, of_stock=False)
    gallery.fill(places)
