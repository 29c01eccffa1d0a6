"""The test against chance, and errors against converged estimates."""

from __future__ import annotations

import numpy as np

from retrolib.diagnose.chance import ChanceTest
from retrolib.diagnose.converged import ConvergedErrors, stock_of
from retrolib.diagnose.robustness import CHANCE, OVER, SMALLER, UNDER, UNTESTED, Robustness
from retrolib.models.quantities import title_of
from retrolib.plots.canvas import BLUE, GREY, NOWHERE, VERMILION, Canvas, Figure, Panel, Style
from retrolib.plots.retro import axis_unit, draw_relative
from retrolib.retro.rho import mean_of_known
from retrolib.types import Floats
from retrolib.wording.names import ERRORS, shown_as
from retrolib.wording.text import signed


def _draw_null(panel: Panel, null: Floats, rho: float) -> None:
    """The bins meet at the observed ρ, so that each sample is drawn on its own side of it."""
    low, high = np.quantile(null, (0.005, 0.995)) if len(null) else (0, 0)
    width = (high - low + 2e-3) / 30
    bins, counts = np.unique(np.floor((null - rho) / width), return_counts=True)
    centres = rho + (bins + 0.5) * width
    panel.add("bar", "By chance", x=centres, y=counts, width=0.95 * width, marker={"color": GREY})
    panel.line([rho, rho], [0, counts.max(initial=1) * 1.05], f"Observed ρ = {signed(rho)}", VERMILION, 4)
    # A few wild samples would squeeze the rest into one bar, so the axis stops short of them, and says so.
    left, right = min(low, rho) - width, max(high, rho) + width
    reach = (right - left) / 2
    below, above = centres < left - reach, centres > right + reach
    shown = [left, right, *centres[~below & ~above]]
    panel.x_axis["range"] = (min(shown) - width - reach / 20, max(shown) + width + reach / 20)
    for off, side, text in ((below, "left", "← {} more"), (above, "right", "{} more →")):
        if off.any():
            panel.note(int(side == "right"), 0.1, text.format(counts[off].sum()), xanchor=side)


def plot_chance(test: ChanceTest) -> Figure:
    """Draw the observed ρ against what chance gives.

    Parameters
    ----------
    test : ChanceTest
        The test, from `chance_test`.

    Returns
    -------
    plotly.graph_objects.Figure
        The distribution of the simulated ρ, beside the relative peels on the band that chance gives.
    """
    result, canvas = test.result, Canvas(2, 2, 320)
    quantity = result.stock.size_measure
    panel = canvas.panel("ρ when nothing is wrong", f"ρ of {title_of(quantity)}", "simulated stocks", zero=True)
    _draw_null(panel, test.null(), result.rho[quantity])
    if np.isfinite(test.centre):
        panel.rule("x", test.centre, BLUE, "dash", 2.5)
        panel.line(NOWHERE, NOWHERE, f"The null's centre, {signed(test.centre, 2)}", BLUE, 2.5, "dash", data=False)
    draw_relative(canvas.panel(f"{title_of(quantity)}, relative", y="against the full run"), result, quantity, test)
    return canvas.figure()


def plot_robustness(found: Robustness) -> Figure:
    """Draw ρ under each formulation of the standard set.

    Parameters
    ----------
    found : Robustness
        The runs, from `Diagnosis.robustness`.

    Returns
    -------
    plotly.graph_objects.Figure
        A row for each formulation, with its ρ on the range that chance gives under it.
    """
    canvas = Canvas(height=70 + 38 * len(found.runs))
    size = next(run.result.stock.size_measure for run in found.runs if run.result)
    panel = canvas.panel("ρ under other ordinary choices", f"ρ of {title_of(size)}")
    labels, rhos = [], [0.0, *(run.rho for run in found.runs if np.isfinite(run.rho))]
    reach = min(rhos) - 1, max(rhos) + 1  # a few wild samples would squeeze every ρ into one place
    for run in found.runs:
        tested = f"p = {run.p_value:.2g}" if np.isfinite(run.p_value) else "not tested"
        labels.append(f"{'Our guess: ' if run in found.guesses else ''}{shown_as(run.name)} ({tested})")
        if run.chance:
            panel.line(
                np.clip(run.chance.limits, *reach),
                [labels[-1]] * 2,
                "Where chance puts ρ, 19 times in 20",
                "rgba(128,128,128,0.45)",
                14,
            )
    for name, marker, verdicts in (
        ("Unlikely to be chance", {"color": VERMILION, "symbol": "diamond", "size": 15}, (OVER, UNDER)),
        ("Smaller than chance gives", {"color": BLUE, "symbol": "square", "size": 13}, (SMALLER,)),
        ("Could be chance", {"color": BLUE, "size": 13}, (CHANCE,)),
        ("Not tested", {"color": GREY, "symbol": "circle-open", "size": 13}, (UNTESTED,)),
    ):
        rows = [(run.rho, label) for run, label in zip(found.runs, labels, strict=True) if run.verdict in verdicts]
        if rows:
            panel.points([rho for rho, _ in rows], [label for _, label in rows], name, marker)
    panel.rule("x", 0)
    panel.y_axis.update(type="category", categoryorder="array", categoryarray=labels, range=(len(labels) - 0.5, -0.5))
    return canvas.figure()


def plot_converged_errors(errors: ConvergedErrors) -> Figure:
    """Draw how far each year's first estimate was from the converged one.

    Parameters
    ----------
    errors : ConvergedErrors
        The errors, from `converged_errors`.

    Returns
    -------
    plotly.graph_objects.Figure
        Bars by year, in a panel each for total numbers, recruits and mean F.
    """
    canvas = Canvas(3, 3, 270)
    for quantity in ("numbers", "recruits", "fbar"):
        panel, values = (
            canvas.panel(shown_as(ERRORS[quantity]), y=axis_unit(quantity, stock_of(errors))),
            errors.error(quantity),
        )
        for name, colour, part in (
            ("First estimate higher", VERMILION, values > 0),
            ("First estimate lower", BLUE, values <= 0),
        ):
            panel.add("bar", name, x=errors.years[part], y=values[part], width=0.8, marker={"color": colour})
        panel.rule("y", 0, dash="solid")
    canvas.layout["barmode"] = "overlay"
    return canvas.figure()


def _span(values: Floats) -> Floats:
    known = values[np.isfinite(values)]
    return np.array([known.min(), known.max()]) if len(known) else known


def plot_explanation(errors: ConvergedErrors) -> Figure:
    """Draw how the drift in index / N explains the errors in stock size (Rajakaruna 2004).

    Parameters
    ----------
    errors : ConvergedErrors
        The errors, from `converged_errors`.

    Returns
    -------
    plotly.graph_objects.Figure
        One panel has the errors against the drift, and the other the points of `ConvergedErrors.graphical`.
    """
    canvas, found, points = Canvas(2, 2, 350), errors.explanation, errors.graphical()
    panel = canvas.panel("The model", "Drift in ln(index / N), summed over ages", "Log error in stock size")
    hover: Style = {"customdata": errors.years, "value": "year", "hovertemplate": "%{customdata}<extra></extra>"}
    panel.points(found.drift, errors.error("log_numbers"), "A year", {"color": GREY, "size": 9}, **hover)
    panel.line(_span(found.drift), _span(found.drift) / found.xi, "Drift / ξ", BLUE)

    panel = canvas.panel("Its graphical version", "Σ ln N", "Σ ln(index / q)")
    index, current, converged = (points[name].to_numpy(float) for name in ("index", "current", "converged"))
    links = np.column_stack([current, converged, current * np.nan]).ravel()
    panel.line(links, np.repeat(index, 3), "Revision", GREY, 1, legend=False, data=False)
    hover["customdata"] = points["year"].to_numpy()
    panel.points(current, index, "First estimate", {"color": VERMILION, "size": 9}, **hover)
    panel.points(
        converged,
        index,
        "Converged",
        {"color": BLUE, "size": 9, "symbol": "circle-open", "line": {"width": 2}},
        **hover,
    )
    early = mean_of_known((index - converged)[: max(len(index) // 3, 3)])
    panel.line(_span(converged), _span(converged) + early, "Slope 1, early years", GREY, dash="dash")
    return canvas.figure()
