"""What the gallery, the tour, the game and the papers' figures say is true."""

import re

import numpy as np
import pytest

from retrolib import StateSpace, load, retrospective
from retrolib.plots import figure_table
from retrolib.plots.papers import FIGURES
from retrolib.plots.thumbnail import thumbnail
from retrolib.simulate import SCENARIOS, simulate
from retrolib.simulate.gallery import GALLERY, LESSONS
from retrolib.simulate.puzzle import CAUSES, draw_puzzle
from retrolib.studies import Study, own_stock_study, run_study, vary
from retrolib.studies.papers import gather
from retrolib.ui import tour
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import Setup


def at_stop(number, value=None):
    """ρ of SSB, and the last SSB over the truth."""
    stop = tour.STOPS[number - 1]
    setup = Setup.of_exhibit(stop.scenario)
    analysis, truth = (setup if value is None else tour.moved(setup, stop.setting, value)).drawn()
    result = retrospective(analysis.stock, setup.model, setup.peels)
    return result.rho["ssb"], result.full.ssb[-1] / truth.series("ssb")[-1]


def test_every_scenario_is_under_one_lesson():
    assert sorted(name for names in LESSONS.values() for name in names) == sorted(GALLERY)


def test_a_picture_has_a_line_for_each_run_and_peels_that_overestimate_end_above_the_base_run():
    simulation = simulate("missing-catch")
    svg = thumbnail(retrospective(simulation.stock, simulation.analysis.model, 3), simulation.truth)
    *peels, base, truth = (
        [float(point.split(",")[1]) for point in points.split()] for points in re.findall('points="([^"]+)"', svg)
    )
    assert [len(base) - len(line) for line in (*peels, truth)] == [3, 2, 1, 0]
    assert all(peel[-1] < base[len(peel) - 1] for peel in peels)  # an SVG's y runs downwards


def test_the_tours_sliders_do_what_it_says():
    assert abs(at_stop(2, 1.0)[0]) < 0.15 < at_stop(2)[0]
    (hidden, wrong), (shown, nearer) = at_stop(7), at_stop(7, 1.0)
    assert abs(hidden) < 0.05 < shown
    assert abs(nearer - 1) < abs(wrong - 1)
    (before, low), (after, lower) = at_stop(8), at_stop(8, 0.3)
    assert after == pytest.approx(before, abs=0.001)
    assert lower < low < 1


def test_a_puzzles_cause_is_its_scenarios_only_change():
    puzzles = [draw_puzzle(np.random.default_rng(seed)) for seed in range(30)]
    assert {puzzle.cause for puzzle in puzzles} == set(CAUSES)
    for puzzle in puzzles:
        assert [change.kind for change in puzzle.scenario.changes] == [puzzle.cause] * (puzzle.cause != "noise")


def test_the_game_withholds_the_truth_until_the_guess_and_then_shows_the_same_stock(open_app):
    session = Session()
    session.setup, session.tour_stop = Setup.of_exhibit(tour.STOPS[-1].scenario), tour.GAME - 1
    app = open_app(state=session)
    next(button for button in app.button if button.label == "Next").click().run()
    analysis, truth = session.setup.drawn()  # as the report takes them
    assert truth is None
    assert not {"scenario", "state"} & set(app.query_params)
    assert app.code
    assert not any("Scenario(" in code.value for code in app.code)
    next(button for button in app.button if button.label == "Higher M").click().run()
    revealed, truth = session.setup.drawn()
    assert truth is not None
    assert np.array_equal(revealed.stock.catch, analysis.stock.catch)


@pytest.mark.parametrize("paper", FIGURES)
def test_each_kind_of_a_papers_figures_is_drawn(paper):
    evidence = None if paper == "mohn" else gather(paper, 50, 1, True, None)  # Mohn's figures make their own runs
    first_of_kind = {figure.reading: figure for figure in reversed(FIGURES[paper])}
    tables = [figure_table(figure.draw(evidence)) for figure in FIGURES[paper] if figure in first_of_kind.values()]
    assert all(len(table) for table in tables)
    if paper == "vazquez":
        line = tables[0][tables[0]["series"] == "The paper's median: 0.63"].iloc[-1]
        assert line["y"] / line["x"] == pytest.approx(0.63)
    if paper == "chance":
        share = tables[0][tables[0]["series"] == "Ours, 7 ages"]["y"].mean()
        assert f"{share:.0%}" == evidence.reproduction.rows[0].ours


def test_a_slow_models_study_reports_each_case():
    done = []
    study = Study("Slow", vary(SCENARIOS["missing-catch"], "size", [1]), {"SAM": StateSpace()}, 2, peels=1)
    results = run_study(study, progress=lambda cases, _: done.append(cases))
    assert done == [1, 2]
    assert np.isfinite(results.values("SAM", "σ1")).all()


def test_a_sample_whose_surveys_lose_their_correlation_still_converges(shared):
    analysis = load(shared / "sam-cases/coastal-cod-official/analysis.toml")
    study = own_stock_study(retrospective(analysis.stock, analysis.model, 1), 5)
    assert run_study(study).counts()["failed"].sum() == 0
