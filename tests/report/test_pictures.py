"""Matplotlib must draw what Plotly would, or say that it cannot."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.testing import assert_allclose

from retrolib import Adapt, plots, retrospective
from retrolib.plots.canvas import BLUE, NOWHERE, Canvas
from retrolib.report._picture import as_png, draw
from retrolib.simulate import simulate


def test_every_peel_is_drawn_with_its_own_numbers_in_its_own_panel():
    result = retrospective(simulate("missing-catch").stock, Adapt(), 2)
    picture = draw(plots.plot_retrospective(result), "Cod")
    assert picture.get_suptitle() == "Cod"
    assert [text.get_text() for text in picture.legends[0].get_texts()] == ["Base run", "To 2019", "To 2018"]
    for axes, quantity in zip(picture.axes, ("ssb", "fbar", "recruits"), strict=False):
        assert f"{result.rho[quantity]:+.3f}" in axes.get_title("left")
        assert axes.get_ylim()[0] == 0
        for peel, line in enumerate(reversed(axes.lines)):
            assert_allclose(line.get_xdata(), np.arange(1981, 2021 - peel))
            assert_allclose(line.get_ydata(), result.fits[peel].series(quantity))
        assert peel == 2


def test_a_bar_stands_beside_its_own_name():
    canvas = Canvas()
    panel = canvas.panel()
    panel.add("bar", "Catch", x=[5.0, 30000.0], y=["b", "a"], orientation="h", marker={"color": BLUE})
    panel.points(NOWHERE, NOWHERE, "Only in the key", {"color": BLUE})
    panel.y_axis.update(type="category", categoryarray=["a", "b"])
    (axes,) = draw(canvas, "Cod").axes
    names = {label.get_position()[1]: label.get_text() for label in axes.get_yticklabels()}
    assert {names[round(bar.get_center()[1])]: bar.get_width() for bar in axes.patches} == {"a": 30000, "b": 5}
    assert list(names.values()) == ["a", "b"]
    assert axes.xaxis.get_major_formatter()(20000) == "20k"


def test_the_range_and_the_arrows_of_a_log_axis_are_in_powers_of_ten():
    canvas = Canvas()
    panel = canvas.panel()
    panel.line([2000, 2001], [0.5, 2], "q", BLUE)
    panel.y_axis.update(type="log", range=(-1, 1))
    ends = {"x": 2001, "y": np.log10(2), "ax": 2000, "ay": np.log10(0.5), "axref": "x", "ayref": "y"}
    canvas.layout["annotations"].append(ends | {"text": "", "arrowcolor": BLUE, "arrowwidth": 2})
    (axes,) = draw(canvas, "Cod").axes
    assert axes.get_yscale() == "log" and axes.get_ylim() == pytest.approx((0.1, 10))
    assert (*axes.texts[0].xyann, *axes.texts[0].xy) == pytest.approx((2000, 0.5, 2001, 2))


def test_names_stay_text_in_a_picture(monkeypatch):
    name, drawn = r"_$\frac$ <b>x</b> &amp;", []
    canvas = Canvas()
    canvas.panel(name + "\x07").line([1, 2], [1, 2], name, BLUE)
    original = FigureCanvasAgg.print_png
    monkeypatch.setattr(FigureCanvasAgg, "print_png", lambda *a, **k: drawn.append(a[0].figure) or original(a[0], a[1]))
    assert as_png(canvas, name).startswith(b"\x89PNG")  # as a formula, the name could not be drawn
    picture = drawn[-1]
    assert picture.get_suptitle() == picture.legends[0].get_texts()[0].get_text() == name
    assert picture.axes[0].get_title("left") == name + "\ufffd"


def test_what_cannot_be_drawn_never_vanishes():
    canvas = Canvas()
    canvas.panel().add("violin", "Spread", x=[1], y=[1])
    with pytest.raises(NotImplementedError, match="violin"):
        draw(canvas, "Cod")
    canvas = Canvas()
    canvas.panel().line([1, 2], [1, 2], "SSB", BLUE, error_y={"array": [1, 1]})
    with pytest.warns(RuntimeWarning, match="error_y"):
        draw(canvas, "Cod")
