"""Every control at both of its ends gives a result or a message, and never a traceback.

By default only a sample is swept. RETROLIB_SWEEP=all sweeps the whole gallery with both models.
"""

import os
from dataclasses import replace
from itertools import cycle

import pytest

from retrolib.simulate.gallery import GALLERY
from retrolib.ui.page import PAGES
from retrolib.ui.state.setup import Setup

ALL = [(name, model) for name in GALLERY for model in ("adapt", "xsa")]
SWEPT = ALL if os.environ.get("RETROLIB_SWEEP") == "all" else [("discarding", "adapt"), ("vessel-effect", "xsa")]
# The last page does not depend on the sidebar.
STOCK_PAGES = list(PAGES)[:-1]


def setup_of(name, model):
    setup = Setup.of_exhibit(name)
    return replace(setup, model=getattr(setup.source._base, model))


def moves(block):
    """For each control, its kind, its key and each value to try."""
    for slider in block.slider:
        ends = [
            type(slider.value[0] if isinstance(slider.value, tuple) else slider.value)(x)
            for x in (slider.min, slider.max)
        ]
        values = [(end, end) for end in ends] if isinstance(slider.value, tuple) else ends
        yield from (("slider", slider.key, value) for value in values)
    for box in block.selectbox:
        yield from (("selectbox", box.key, i) for i in {0, len(box.options) - 1} - {box.value})
    for box in block.number_input:
        yield from (("number_input", box.key, end) for end in (box.min, box.max) if end is not None and abs(end) < 1e9)
    yield from (("toggle", toggle.key, not toggle.value) for toggle in block.toggle)


def check(app, what):
    assert not app.exception, (what, app.exception[0].message, app.exception[0].stack_trace)
    assert app.get("plotly_chart") or app.error or app.main.get("html"), what


@pytest.mark.parametrize(("name", "model"), SWEPT)
def test_the_sidebars_controls(open_app, name, model):
    """The pages take turns, so that between the scenarios each meets every extreme."""
    setup, start = setup_of(name, model), ALL.index((name, model)) // 2 % len(STOCK_PAGES)
    pages = cycle(STOCK_PAGES[start:] + STOCK_PAGES[:start])
    found = list(moves(open_app("pages/data.py", setup).sidebar))
    assert len(found) > 25
    for (kind, key, value), page in zip(found if SWEPT is ALL else found[::5], pages, strict=False):
        app = open_app("pages/data.py", setup)
        getattr(app, kind)(key=key).set_value(value).run()
        check(app, (key, value))
        check(open_app(page, app.session_state["retrolib"].setup, controls={"study": "own"}), (key, value, page))


@pytest.mark.parametrize(("name", "model"), SWEPT if SWEPT is ALL else SWEPT[:1])
@pytest.mark.parametrize(
    ("page", "controls"),
    [
        *((page, {}) for page in STOCK_PAGES if "data" not in page),
        *(("pages/steps.py", {"repair": kind}) for kind in ("catch", "m", "year", "split")),
        ("pages/chance.py", {"chance-part": "converged"}),
        ("pages/bias.py", {"study": "own", "study-view": "pairs"}),
        ("pages/bias.py", {"study": "experiment", "study-view": "levels"}),
    ],
)
def test_each_pages_controls(open_app, name, model, page, controls):
    app = open_app(page, setup_of(name, model), controls=dict(controls))
    check(app, page)
    for kind, key, value in list(moves(app.main)):
        # An earlier move may have taken this control away.
        for widget in [widget for widget in getattr(app, kind) if widget.key == key]:
            check(widget.set_value(value).run(), (key, value))
