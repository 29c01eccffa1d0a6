"""Spaghetti plots, and the sign matrix."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from retrolib.diagnose.chance import ChanceTest
from retrolib.diagnose.stock_text import is_named, with_unit
from retrolib.models.quantities import title_of, unit
from retrolib.plots.canvas import (
    BLUE,
    DASHES,
    GREY,
    PURPLE,
    VERMILION,
    Canvas,
    Figure,
    Panel,
    Style,
    category,
    ordered_colours,
    whole_ticks,
)
from retrolib.retro import Peels, Retrospective, SignMatrix
from retrolib.retro.imported import ImportedPeels, main_first
from retrolib.retro.review import OWN_LEVEL, own_interval, relevelled
from retrolib.retro.rho import ratio_less_one
from retrolib.simulate import Truth
from retrolib.stock import Stock
from retrolib.types import Floats
from retrolib.wording.names import BASE
from retrolib.wording.text import signed

RELATIVE_YEARS = 10
LISTED_PEELS = 7


def with_rho(title: str, rho: float) -> str:
    return f"{title}: ρ = {signed(rho)}" if np.isfinite(rho) else f"{title}: no ρ"


def main_quantities(result: Peels) -> Sequence[str]:
    if isinstance(result, Retrospective):
        return (result.stock.size_measure, "fbar", "recruits")
    return main_first(result.quantities)[:3]


def axis_unit(quantity: str, stock: Stock) -> str:
    """For a panel whose title names the quantity. It is empty if the stock's unit has no name."""
    if quantity == "fbar":
        return "per year, ages {}–{}".format(*stock.fbar_ages)
    return units if is_named(units := unit(quantity, stock)) else ""


def draw_peels(panel: Panel, result: Peels, values: Floats, *, start: int = 0, newest: int = 0, most: int = 0) -> None:
    """A line for each peel from column `start`, with a dot on its last year. Peels before `newest` are left out.

    Runs that share a legend give the `most` peels that any has, and their peels are then numbered.
    """
    colours, dots = ordered_colours((most or result.peels) + 1), []
    for p in range(result.peels, newest - 1, -1):
        end = int(result.years.searchsorted(result.last_years[p])) + 1
        name = (BASE if p == 0 else f"To {result.last_years[p]}" if not most else f"Peel {p}") + (
            " (failed)" if not result.converged[p] else ""
        )
        # With many peels the legend lists only enough to show the order of the colours.
        listed = p % -(-(most or result.peels) // LISTED_PEELS) == 0 or not result.converged[p]
        shown: Style = {"legend": listed, "legendrank": 2 + p}
        if not result.converged[p] and np.nanmax(np.abs(values[p]), initial=0) > 20 * np.nanmax(
            np.abs(values[0]), initial=1
        ):
            shown["visible"] = "legendonly"  # a run-away fit would flatten the rest
        else:
            dots.append((result.years[end - 1], values[p, end - 1], colours[p]))
        style = (3.5 if p == newest else 2, "solid" if result.converged[p] else "dot")
        panel.line(result.years[start:end], values[p, start:end], name, colours[p], *style, **shown)
    x, y, colour = zip(*dots, strict=True) if dots else ((), (), ())
    panel.points(x, y, "Last year", {"color": list(colour), "size": 9}, legend=False, data=False)
    if len(result.years) - start < 8:
        panel.x_axis.update(whole_ticks(result.years[start:], 3))


def draw_intervals(
    panel: Panel, result: ImportedPeels, quantity: str, newest: int, level: float = OWN_LEVEL, *, has_band: bool = True
) -> None:
    """A band for the newest run shown, and a bar in the last year of each older one. More bands would hide lines."""
    limits = relevelled(result, quantity, level)
    if limits is None:
        return
    if has_band and np.isfinite(limits[:, newest]).any():
        panel.band(result.years, limits[:, newest], f"Interval of the {'latest' if newest else 'base'} run")
    colours = ordered_colours(result.peels + 1)
    for p in range(newest + 1, result.peels + 1):
        year = result.last_years[p]
        bar = limits[:, p, result.years.searchsorted(year)]
        if result.converged[p] and np.isfinite(bar).all():
            panel.line([year, year], bar, f"Interval in {year}", colours[p], 1.2, legend=False)


def draw_relative(
    panel: Panel, result: Peels, quantity: str, chance: ChanceTest | None = None, newest: int = 0
) -> None:
    if chance is not None:
        panel.band(result.last_years[1:], chance.band(quantity), "Where chance puts 19 dots in 20")
    values, start = result.values(quantity), max(len(result.years) - result.peels - RELATIVE_YEARS, 0)
    relative = ratio_less_one(values, values[newest])
    draw_peels(panel, result, relative, start=start, newest=newest)
    panel.y_axis["tickformat"] = ".0%"
    if np.nanmax(np.abs(relative[:, start:]), initial=0) < 0.05:  # or rounding error would fill the panel
        panel.y_axis["range"] = (-0.06, 0.06)


def plot_retrospective(
    result: Peels,
    *,
    quantities: Sequence[str] | None = None,
    truth: Truth | None = None,
    chance: ChanceTest | None = None,
    pinned: Retrospective | None = None,
    newest: int = 0,
) -> Figure:
    """Draw the full run and its peels, with Mohn's ρ.

    Parameters
    ----------
    result : Peels
        A `Retrospective`, or a table of peels from another model.
    quantities : sequence of str, optional
        Which to draw. By default they are the stock's size, mean F and recruits, or a table's first three.
    truth : Truth, optional
        The true values of a simulated stock, to draw with the estimates.
    chance : ChanceTest, optional
        It adds the band in which chance puts 95% of the peels' last estimates.
    pinned : Retrospective, optional
        Another result, whose full run is drawn for comparison.
    newest : int, default 0
        Draw the plot as it stood this many years ago, with that peel as the latest run, and no ρ or bands.

    Returns
    -------
    plotly.graph_objects.Figure
        A column for each quantity, with the estimates above and their relative differences from the full run below.
        A peel that failed is dotted.

    Examples
    --------
    >>> from retrolib import Adapt, retrospective
    >>> from retrolib.plots import figure_table, plot_retrospective
    >>> from retrolib.simulate import simulate
    >>> simulation = simulate("missing-catch")
    >>> result = retrospective(simulation.stock, Adapt(), peels=2)
    >>> figure = plot_retrospective(result, quantities=["ssb"], truth=simulation.truth)
    >>> figure_table(figure)["panel"].nunique()
    2
    """
    return draw_retrospective(result, quantities or main_quantities(result), truth, chance, pinned, newest).figure()


def draw_retrospective(
    result: Peels,
    quantities: Sequence[str],
    truth: Truth | None,
    chance: ChanceTest | None,
    pinned: Retrospective | None,
    newest: int,
    level: float | None = None,
) -> Canvas:
    """The dashboard shows this as it is, since making a Figure of it takes ten times as long as the fits."""
    canvas = Canvas(2 * len(quantities), len(quantities), 230)
    for quantity in quantities:
        title = title_of(quantity) if newest else with_rho(title_of(quantity), result.rho[quantity])
        units = axis_unit(quantity, result.stock) if isinstance(result, Retrospective) else "as in the table"
        panel = canvas.panel(title, y=units, zero=True)
        if pinned is not None:
            panel.line(pinned.years, pinned.values(quantity)[0], "Pinned run", PURPLE, 3, "dot")
        if isinstance(result, Retrospective) and not newest and (own := own_interval(result, quantity, level or 0.9)):
            panel.band(result.years, own.limits, f"{own.level:.0%} interval of the full run")
        if isinstance(result, ImportedPeels):
            draw_intervals(panel, result, quantity, newest, level or OWN_LEVEL)
        draw_peels(panel, result, result.values(quantity), newest=newest)
        panel.truth(truth, quantity)
        panel.x_axis["range"] = (result.years[0] - 0.5, result.years[-1] + 1)
    for quantity in quantities:
        against = f"against the {'latest' if newest else 'full'} run" if quantity == quantities[0] else ""
        panel = canvas.panel(f"{title_of(quantity)}, relative", y=against)
        draw_relative(panel, result, quantity, None if newest else chance, newest)
    canvas.fix_layout()
    return canvas


def plot_side_by_side(
    results: Mapping[str, Retrospective], *, truth: Truth | None = None, quantities: Sequence[str] | None = None
) -> Figure:
    """Draw several retrospectives beside each other.

    Parameters
    ----------
    results : Mapping[str, Retrospective]
        The runs, by the title of each.
    truth : Truth, optional
        The true values of a simulated stock, to draw with the estimates.
    quantities : sequence of str, optional
        Which to draw. By default they are the stock's size and mean F.

    Returns
    -------
    plotly.graph_objects.Figure
        A column for each run and a row for each quantity. Runs of one stock share their scales.
    """
    quantities = quantities or main_quantities(next(iter(results.values())))[:2]
    canvas = Canvas(len(quantities) * len(results), len(results), 250, gap=0.06)
    for quantity in quantities:
        first, labelled = None, ""
        for name, result in results.items():
            title = with_rho(name, result.rho[quantity])
            label = with_unit(title_of(quantity), unit(quantity, result.stock))
            panel = canvas.panel(title, y="" if label == labelled else label, zero=True)
            panel.name, labelled = f"{label}, {title}", label
            draw_peels(panel, result, result.values(quantity), most=max(run.peels for run in results.values()))
            panel.truth(truth, quantity)
            if first and len({run.name for run in results.values()}) == 1:
                panel.y_axis["matches"] = first._y
            first = first or panel
    return canvas.figure()


def plot_full_runs(results: Mapping[str, Retrospective], *, truth: Truth | None = None) -> Figure:
    """Draw the full runs of several retrospectives together.

    Parameters
    ----------
    results : Mapping[str, Retrospective]
        The runs, by the name that each has in the legend. Those whose full run failed are left out.
    truth : Truth, optional
        The true values of a simulated stock, to draw with the estimates.

    Returns
    -------
    plotly.graph_objects.Figure
        Panels of the stock's size, mean F and recruits, with the first run in bold.
    """
    base = next(iter(results.values()))
    canvas = Canvas(3, 3, 280)
    for quantity in main_quantities(base):
        panel = canvas.panel(title_of(quantity), y=axis_unit(quantity, base.stock), zero=True)
        for i, (name, result) in enumerate(results.items()):
            if result.converged[0]:
                style = (category(i), 2.2 if i else 3.5, DASHES[i % len(DASHES)])
                panel.line(result.years, result.values(quantity)[0], name, *style)
        panel.truth(truth, quantity)
    return canvas.figure()


def plot_examples(chance: ChanceTest, n: int = 3) -> Figure:
    """Draw the stock's relative peels beside those of stocks that were simulated with nothing wrong.

    Parameters
    ----------
    chance : ChanceTest
        The test, from `chance_test`.
    n : int, default 3
        How many of its simulated stocks to draw, from the first.

    Returns
    -------
    plotly.graph_objects.Figure
        A panel for the stock and one for each simulated stock, on one scale.
    """
    quantity, canvas, first = chance.result.stock.size_measure, Canvas(n + 1, n + 1, 270, gap=0.06), None
    for i, result in enumerate((chance.result, *map(chance.example, range(n)))):
        title = with_rho(f"Null {i}" if i else "This stock", result.rho[quantity])
        panel = canvas.panel(title, y="" if i else f"{title_of(quantity)} against the full run")
        draw_relative(panel, result, quantity, chance)
        panel.y_axis.pop("range", None)
        if first:
            panel.y_axis["matches"] = first._y
        first = first or panel
    return canvas.figure()


def plot_signs(matrices: Sequence[SignMatrix]) -> Figure:
    """Draw sign matrices.

    Parameters
    ----------
    matrices : sequence of SignMatrix
        From `retro.sign_matrix` or `retro.bias_sign_matrix`.

    Returns
    -------
    plotly.graph_objects.Figure
        A panel for each matrix, with a plus where the estimate is higher, a minus where it is lower, and a dot for
        a blank.
    """
    canvas = Canvas(len(matrices), 2, 340)
    for matrix in matrices:
        title = "The full run against the truth" if matrix.starred else "Each peel against the one before"
        panel = canvas.panel(title, "Age" if matrix.starred else "Peel", "Year")
        for sign, name, marker in (
            (1, "Higher", {"symbol": "cross", "color": VERMILION, "size": 16}),
            (-1, "Lower", {"symbol": "line-ew", "size": 12, "line": {"color": BLUE, "width": 5}}),
            (0, "Blank", {"color": GREY, "size": 3}),
        ):
            row, column = np.nonzero(matrix.signs == sign)
            panel.points(
                matrix.columns[column],
                matrix.years[row],
                name,
                marker,
                customdata=np.full(len(row), sign),
                value="sign",
            )
        panel.x_axis.update(whole_ticks(matrix.columns, 15), showgrid=False)
        panel.y_axis.update(whole_ticks(matrix.years), autorange="reversed", showgrid=False)
    return canvas.figure()
