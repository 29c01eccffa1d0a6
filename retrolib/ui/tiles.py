"""ρ of each main quantity as a tile, with a scale that shows it against the limits."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence

import streamlit as st

from retrolib.limits import hurtado_ferro_limits
from retrolib.models.quantities import title_of
from retrolib.retro import Peels, Retrospective
from retrolib.wording.text import signed

REACH = 0.6  # of the scale, on each side of 0


def _place(rho: float) -> float:
    """In per cent of the scale's length."""
    return 50 + 50 * min(max(rho / REACH, -1), 1)


def _tile(title: str, rho: float, limits: tuple[float, float] | None) -> str:
    if not math.isfinite(rho):
        return f'<div class="tile"><span class="name">ρ of {title}</span><b>none</b></div>'
    if limits is None:
        return f'<div class="tile"><span class="name">ρ of {title}</span><b>{signed(rho, 2)}</b></div>'
    low, high = limits
    where = "within" if low <= rho <= high else "outside"
    band = f'<i style="left:{_place(low):.1f}%;width:{_place(high) - _place(low):.1f}%"></i>'
    return (
        f'<div class="tile {where}"><span class="name">ρ of {title}</span><b>{signed(rho, 2)}</b>'
        f'<span class="scale" aria-hidden="true">{band}<u style="left:{_place(rho):.1f}%"></u></span>'
        f'<span class="limits">{where} {signed(low, 2)} to {signed(high, 2)}</span></div>'
    )


def tiles(result: Peels, quantities: Sequence[str], short_lived: bool) -> None:
    stock = result.stock if isinstance(result, Retrospective) else None
    titles = {q: title_of(q, stock) if q in ("ssb", "fbar") else title_of(q).lower() for q in quantities}
    limits = {q: None if q == "recruits" else hurtado_ferro_limits(short_lived) for q in quantities}
    drawn = "".join(
        _tile(html.escape(title), result.rho[quantity], limits[quantity]) for quantity, title in titles.items()
    )
    st.html(f'<div class="tiles">{drawn}</div>')
