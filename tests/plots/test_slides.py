"""The figures that fill a slide: they compare like with like, and their labels stand apart."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest

from retrolib import Peels, diagnose, plots, retrospective
from retrolib.plots.pattern import draw_beside, draw_pattern, draw_runs
from retrolib.plots.regret import draw_regret
from retrolib.plots.runs import draw_leave_one_out
from retrolib.simulate import simulate
from retrolib.stock import altered

HOSTILE = "<img src=x>"
pytestmark = pytest.mark.xdist_group("slides")


@pytest.fixture(scope="module")
def found():
    return diagnose.diagnose(simulate("missing-catch").analysis, samples=39)


def checked(canvas):
    figure = go.Figure(canvas.figure().to_dict())
    assert "<img" not in str(figure.to_dict())
    return figure


def test_nine_surveys_each_have_a_row_with_their_size_and_rho(found):
    other = next(iter(found.causes.results.values()))
    canvas = draw_leave_one_out(found.result, {f"{HOSTILE}{i}": other for i in range(9)}, "Mine")
    rows = [note.y for note in checked(canvas).layout.annotations if "Without" in note.text or "Mine" in note.text]
    assert np.diff(sorted(rows)) == pytest.approx([0.1] * 9)
    table = plots.figure_table(canvas).query("series == 'Mine'")
    assert table["x"].tolist() == [*found.result.years[-8:], found.result.size_rho]


def test_regret_shows_every_cell_and_explains_an_infinite_one(found):
    regret = found.advice().regret.rename(columns={"Base run": HOSTILE})
    regret.iloc[-1, 1] = np.inf
    advice = replace(found.advice(), regret=regret, table=found.advice().table.replace({"Base run": HOSTILE}))
    canvas = draw_regret(advice)
    assert plots.figure_table(canvas)["value"].tolist() == regret.iloc[:, 1:].to_numpy().ravel().tolist()
    assert checked(canvas).data[-1].name.startswith("∞")


def test_regret_without_a_pattern_is_the_target(found):
    advice = diagnose.catch_advice(found.result, target_f=0.3, fixed_limits=False)
    assert plots.figure_table(draw_regret(advice))["value"].tolist() == pytest.approx([0.3, 0.3])


@pytest.mark.parametrize("view", ["recent", "all", "relative"])
def test_overlays_are_named_apart_at_their_ends_in_the_style_that_runs_gives_them(found, view):
    others, colours = dict.fromkeys(["A", "B", HOSTILE], found.result), {"A": 0, "B": 4, HOSTILE: 2}
    pattern = checked(draw_pattern(found.result, "ssb", view, others=others, colours=colours))
    runs = checked(draw_runs(others, None, 10, colours))
    for over, own in zip(pattern.data[:3], runs.data, strict=False):
        assert (over.line.color, over.line.dash, over.showlegend) == (own.line.color, own.line.dash, False)
    places = sorted(note.y for note in pattern.layout.annotations)
    assert len(places) == 3 and np.diff(places).min() > 0.08 and places[0] > 0 and places[-1] < 1


def test_a_label_under_a_low_peel_has_room_above_the_years():
    axis = draw_pattern(Peels([2000, 2001, 2002], {"fbar": [[1, 0.2, 0.1], [1, 0.01, np.nan]]}), "fbar").layout["yaxis"]
    assert axis["range"][0] < -0.1 and axis["tickvals"][0] == 0


def test_a_correction_is_laid_on_the_run_that_is_named(found):
    series = set(plots.figure_table(draw_beside(found.causes.results, found.result, before="Split"))["series"])
    assert "Split" in series and "Uncorrected" not in series


def test_a_larger_catch_never_leaves_more_fish(found):
    table = plots.figure_table(plots.plot_catch_options(diagnose.catch_options(found), found.analysis))
    catches, sizes = (part.set_index("y")["x"].dropna() for _, part in table.groupby("panel"))
    assert len(sizes) == 5 and sizes[catches[sizes.index].sort_values().index].is_monotonic_decreasing


def test_units_that_have_no_name_are_left_out(found):
    stock = altered(found.result.stock, number_unit="catch units", biomass_unit="catch × weight units")
    result = retrospective(stock, found.result.model, 2)
    for figure in (
        plots.plot_retrospective(result),
        plots.plot_full_runs({"A": result}),
        plots.plot_side_by_side({"A": result}),
        plots.plot_advice(diagnose.catch_advice(result)),
        plots.plot_bootstrap(diagnose.bootstrap(result, samples=20)),
    ):
        assert " units" not in str(figure.layout)
