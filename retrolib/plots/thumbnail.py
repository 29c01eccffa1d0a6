"""A retrospective as a small SVG picture. A page of Plotly charts would take seconds to open."""

from __future__ import annotations

import numpy as np

from retrolib.plots.canvas import VERMILION, ordered_colours
from retrolib.retro import Retrospective
from retrolib.simulate import Truth
from retrolib.types import Floats

WIDTH, HEIGHT, MARGIN = 160, 90, 5
EARLIER_YEARS = 7  # before the oldest peel's end
LEAST_SPAN = 0.4  # of the highest value, so that an error of 1% does not fill the picture


def thumbnail(result: Retrospective, truth: Truth) -> str:
    """SSB in the recent years: the peels that converged, with a dot at each end, the full run and the truth."""
    shown = slice(-(result.peels + EARLIER_YEARS), None)
    runs, true = result.values("ssb")[:, shown], truth.series("ssb")[shown]
    drawn = np.vstack([runs[result.converged], true])
    high = np.nanmax(drawn)
    middle, span = (high + np.nanmin(drawn)) / 2, max(high - np.nanmin(drawn), LEAST_SPAN * high)
    x = np.linspace(MARGIN, WIDTH - MARGIN, len(true))

    def line(values: Floats, colour: str, width: float, dash: str = "none") -> str:
        y = HEIGHT / 2 - (values - middle) / span * (HEIGHT - 2 * MARGIN)
        points = [f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True) if np.isfinite(b)]
        path = f'<polyline points="{" ".join(points)}" stroke="{colour}" stroke-width="{width}" '
        dot = f'<path d="M{points[-1]}h0" stroke="{colour}" stroke-width="5"/>' if dash == "none" else ""
        return f'{path}stroke-dasharray="{dash}"/>{dot}'

    colours = ordered_colours(result.peels + 1)
    lines = [line(runs[p], colours[p], 1.3 if p else 2.6) for p in np.flatnonzero(result.converged)[::-1]]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" preserveAspectRatio="none" '
        'fill="none" stroke-linecap="round" stroke-linejoin="round">'
        "<style>* { vector-effect: non-scaling-stroke }</style>"
        f"{''.join(lines)}{line(true, VERMILION, 2, '4 5')}</svg>"
    )
