"""The scenarios as small pictures, each of which opens its scenario."""

from __future__ import annotations

import base64
from functools import cache

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from retrolib.models import Adapt
from retrolib.models.model import traits_of
from retrolib.plots.thumbnail import thumbnail
from retrolib.retro import retrospective
from retrolib.simulate import simulate
from retrolib.simulate.gallery import GALLERY, LESSONS
from retrolib.ui import compiling, slide
from retrolib.ui.routes import FIRST, go
from retrolib.ui.state.session import Session, current
from retrolib.ui.state.setup import Setup
from retrolib.wording.text import signed

TITLE_HEIGHT = 44  # in pixels: two lines below a picture, and the gap to the next row


@cache
def _picture(name: str) -> str:
    """Shared by every browser, since a scenario of the gallery is the same for all."""
    setup = Setup.of_exhibit(name)
    simulation = simulate(GALLERY[name].scenario, setup.seed)
    result = retrospective(simulation.stock, setup.model, setup.peels)
    image = base64.b64encode(thumbnail(result, simulation.truth).encode()).decode()
    return (
        f'<span>ρ = {signed(result.rho["ssb"], 2)}</span><img src="data:image/svg+xml;base64,{image}" '
        f'alt="Peels of SSB: {GALLERY[name].title}">'
    )


def _frame(place: DeltaGenerator, content: str) -> None:
    height = slide.room(0.3) / len(LESSONS) - TITLE_HEIGHT * current().type_scale
    place.html(f'<div class="thumbnail" style="height: {height:.0f}px">{content}</div>')


def cards(session: Session) -> dict[str, DeltaGenerator]:
    """Every card can be clicked at once. It gives the places of the pictures, for `fill`."""
    places, widest = {}, max(map(len, LESSONS.values()))
    with st.container(key="gallery", gap="xsmall"):
        for lesson, names in LESSONS.items():
            label, *columns = st.columns([0.8] + [1] * widest, gap="xsmall")
            label.markdown(f"**{lesson}**")
            for name, column in zip(names, columns, strict=False):
                with column.container(key=f"card-{name}", gap=None):
                    places[name] = st.empty()
                    _frame(places[name], "<span>Fitting…</span>")
                    if st.button(GALLERY[name].title, type="tertiary", width="stretch", wrap=True):
                        session.open(Setup.of_exhibit(name))
                        session.tour_stop = None
                        go(FIRST)
    return places


def _heed_clicks(done: int, total: int) -> None:
    current()  # reading the state is where Streamlit abandons a run


def fill(places: dict[str, DeltaGenerator]) -> None:
    """ADAPT's pictures come first and a slow model's last, as on first use each model must be compiled."""
    models = {name: Setup.of_exhibit(name).model for name in places}
    for name in sorted(places, key=lambda name: (traits_of(models[name]).slow, not isinstance(models[name], Adapt))):
        if traits_of(models[name]).slow:
            compiling.wait(_heed_clicks)
        _frame(places[name], _picture(name))
