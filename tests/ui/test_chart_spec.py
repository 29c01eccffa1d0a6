import numpy as np
from plotly.io.json import to_json_plotly

from retrolib import plots
from retrolib.plots.canvas import FONT_SIZE, Canvas
from retrolib.ui.chart_spec import chart_spec


def drawn(last=3.0, label="c"):
    canvas = Canvas()
    canvas.panel("SSB", y="t").line(np.array(["a", "b", label * 2], object), [1.0, np.nan, last], "Base run", "red")
    return canvas


def test_the_revision_changes_with_any_number_or_label_and_with_nothing_else():
    same, again, *others = (
        chart_spec(figure)["layout"]["datarevision"]
        for figure in (drawn(), drawn(), drawn(3 + 1e-12), drawn(label="d"))
    )
    assert same == again
    assert same not in others


def test_larger_type_reaches_the_axes_and_leaves_the_figure_and_its_csv_alone():
    figure = drawn().figure()
    figure.update_layout(font_color="grey")
    before = to_json_plotly(figure.to_dict())
    layout = chart_spec(figure, 1.5)["layout"]
    assert layout["font"] == {"color": "grey", "size": 1.5 * FONT_SIZE}
    assert layout["yaxis"]["title"]["font"]["size"] == 1.5 * FONT_SIZE
    assert layout["height"] == 1.5 * figure.layout.height
    assert to_json_plotly(figure.to_dict()) == before
    assert list(plots.figure_table(figure)["y"]) == [1, 3]
