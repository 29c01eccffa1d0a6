"""The papers' main figures, redrawn from our own runs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from retrolib.diagnose import converged_errors, q_trend
from retrolib.diagnose.windows import QTrend
from retrolib.plots._chance import plot_explanation
from retrolib.plots._fit import plot_residuals
from retrolib.plots.canvas import DASHES, GREY, PURPLE, Canvas, Figure, category
from retrolib.plots.retro import axis_unit, draw_peels, with_rho
from retrolib.plots.study import draw_scatter, plot_levels
from retrolib.plots.surface import plot_surface
from retrolib.plots.trend import plot_five_panels
from retrolib.retro import Retrospective, retrospective
from retrolib.simulate import SCENARIOS, Truth, simulate
from retrolib.simulate.scenario import base_of
from retrolib.studies.papers import Evidence, mohn_surface
from retrolib.studies.presets import GROUPS, SERIES
from retrolib.studies.thesis import PUBLISHED_SHARE, RUN, shares_in_runs


class PaperFigure(NamedTuple):
    title: str
    reading: str  # one short sentence on what is drawn
    draw: Callable[[Evidence], Figure | Canvas]
    draw_whole: Callable[[], Figure] | None = None  # if the figure has more panels than suit a slide


def _experiment(scenario: str) -> tuple[Retrospective, QTrend, Truth]:
    simulation = simulate(scenario)
    stock, model = simulation.stock, simulation.analysis.model
    result = retrospective(stock, model, simulation.analysis.peels)
    return result, q_trend(stock, model, base_of(SCENARIOS[scenario]).window), simulation.truth


def _five_panels(scenario: str) -> Figure:
    result, trend, truth = _experiment(scenario)
    return plot_five_panels(result, trend, truth=truth)


def _three_panels(scenario: str, _: Evidence) -> Canvas:
    (result, trend, truth), canvas = _experiment(scenario), Canvas(3, 3, 400)
    for title, peels, quantity in (
        ("Biomass", result, "biomass"),
        ("Fbar", result, "fbar"),
        ("Corrected", trend.retrospective("biomass", result.peels), "biomass"),
    ):
        panel = canvas.panel(with_rho(title, peels.rho[quantity]), y=axis_unit(quantity, result.stock), zero=True)
        draw_peels(panel, peels, peels.values(quantity))
        panel.truth(truth, quantity)
    panel.y_axis["matches"] = "y"
    return canvas


def _mohn(title: str, scenario: str) -> PaperFigure:
    return PaperFigure(title, PANELS, partial(_three_panels, scenario), partial(_five_panels, scenario))


def _surface(scenario: str, _: Evidence) -> Figure:
    return plot_surface(mohn_surface(scenario, base_of(SCENARIOS[scenario]).peels))


def _residuals(_: Evidence) -> Figure:
    analysis = simulate("discarding-and-year-effect").analysis
    return plot_residuals(analysis.model.fit(analysis.stock))


def _scatter(y: str, x: str, evidence: Evidence) -> Canvas:
    assert evidence.results is not None
    canvas, panel = draw_scatter(evidence.results, "ADAPT-10", y, x)
    ends = np.array(panel.x_axis["range"])
    for row in evidence.reproduction.rows:
        if row.row == f"{y} – {x}" and isinstance(row.paper, float):
            name = f"The paper's {row.column}: {row.paper:.2f}"
            panel.line(ends, row.paper * ends, name, GREY if row.column == "median" else PURPLE, 2.5, "dot")
    return canvas


def _levels(indices: tuple[str, ...], series: str, evidence: Evidence) -> Figure:
    assert evidence.results is not None
    return plot_levels(evidence.results, indices, series)


def _runs(evidence: Evidence) -> Canvas:
    assert evidence.stocks is not None
    canvas = Canvas(height=430)
    panel = canvas.panel("", "Assessment, counted from the first", "Share of stocks in such a run", zero=True)
    shares = {ages: shares_in_runs(stocks) for ages, stocks in evidence.stocks.items()}
    years = np.array([1, max(map(len, shares.values()))])
    panel.band(
        years, np.repeat(PUBLISHED_SHARE, 2).reshape(2, 2), "The thesis: {:.0%} to {:.0%}".format(*PUBLISHED_SHARE)
    )
    for i, (ages, share) in enumerate(shares.items()):
        panel.line(np.arange(1, len(share) + 1), share, f"Ours, {ages} ages", category(i), 3, DASHES[i])
    panel.y_axis["tickformat"] = ".0%"
    return canvas


def _explanation(_: Evidence) -> Figure:
    analysis = simulate("cod-like").analysis
    return plot_explanation(converged_errors(analysis.stock, analysis.model))


PANELS = "These are our peels of biomass and F, and of biomass once it is corrected for the drift in catchability."
SURFACE = "The residuals and ρ after a trial step in the survey, by its year and size."
SCATTER = "Each point is a simulated stock, fitted with ADAPT-10."
SIZES = "The retrospective (σ1) and the true bias (σ3*), by the level of noise."
LEAPS = "The retrospective (σ1), the true bias (σ3*), and the aggregation of each (A2, A2*)."
# For each paper, the main figure first.
FIGURES = {
    "mohn": (
        _mohn("Figure 3: discarding", "discarding"),
        _mohn("Figure 5: no problem", "control"),
        _mohn("Figure 6: M rises", "m-shift"),
        _mohn("Figure 7: partial recruitment", "partial-recruitment"),
        _mohn("Figure 9: a new vessel", "vessel-effect"),
        PaperFigure("Figure 10: residuals", "The residuals of discarding with one odd survey year.", _residuals),
        PaperFigure("Figure 12: search, new vessel", SURFACE, partial(_surface, "vessel-effect")),
        PaperFigure("Figure 13: search, discarding", SURFACE, partial(_surface, "discarding")),
        _mohn("Figure 16: the wrong correction", "mis-corrected"),
    ),
    "vazquez": (
        PaperFigure("Figure 10: σ1 against π3*", SCATTER, partial(_scatter, "σ1", "π3*")),
        PaperFigure("Figure 11: σSSB1 against σSSB3*", SCATTER, partial(_scatter, "σSSB1", "σSSB3*")),
        *(
            PaperFigure(f"Figures {2 * i + 1}, {2 * i + 2}: {what}", SIZES, partial(_levels, ("σ1", "σ3*"), GROUPS[i]))
            for i, what in enumerate(("all noise", "partial recruitment", "catch noise", "survey noise"))
        ),
    ),
    "mandado": tuple(
        PaperFigure(f"Figure {4 + i}: {SERIES[i]}", LEAPS, partial(_levels, ("σ1", "σ3*", "A2", "A2*"), SERIES[i]))
        for i in (2, 0, 1, 3, 4)
    ),
    "chance": (
        PaperFigure(
            "Figure 2.4: runs by chance",
            f"With nothing wrong, how often does a year lie in a run of {RUN} or more overestimates?",
            _runs,
        ),
        PaperFigure(
            "After Figure 3.1: what explains them", "One stock's errors against the drift in index / N.", _explanation
        ),
    ),
}
