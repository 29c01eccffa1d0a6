"""One case of a study, to stand beside the scatter of them all."""

from __future__ import annotations

from retrolib.models.quantities import title_of
from retrolib.plots.canvas import VERMILION, Canvas, ordered_colours
from retrolib.plots.retro import axis_unit, with_rho
from retrolib.retro import Retrospective
from retrolib.simulate import Truth

YEARS = 15  # as many as the longest bias index covers


def draw_case(result: Retrospective, truth: Truth, case: int) -> Canvas:
    quantity, canvas = result.stock.size_measure, Canvas(height=400)
    title = with_rho(f"Case {case}, {title_of(quantity)}", result.rho[quantity])
    panel = canvas.panel(title, y=axis_unit(quantity, result.stock), zero=True)
    start, colours = max(len(result.years) - max(YEARS, result.peels + 3), 0), ordered_colours(result.peels + 1)
    for p in range(result.peels, -1, -1):
        shown = slice(start, int(result.years.searchsorted(result.last_years[p])) + 1)
        years, values = result.years[shown], result.values(quantity)[p, shown]
        style = (colours[p], 2 if p else 3.5, "solid" if result.converged[p] else "dot")
        panel.line(years, values, f"To {result.last_years[p]}" if p else "Full run", *style, legend=not p)
        dot = {"color": colours[p], "size": 9}
        panel.points(years[-1:], values[-1:], "A peel's end", dot, legend=p == 1, data=False)
    panel.line(result.years[start:], truth.series(quantity)[start:], "Truth", VERMILION, 2.5, "dash")
    panel.x_axis.update(nticks=5, tickformat="d")
    return canvas
