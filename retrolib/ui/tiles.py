"""ρ of each main quantity as a tile, with a scale that shows it against the limits."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence

import streamlit as st

from retrolib.models.quantities import title_of
from retrolib.retro import Retrospective
from retrolib.retro.review import Review
from retrolib.wording.text import signed

REACH = 0.6  # of the scale, on each side of 0


def _place(rho: float) -> float:
    """In per cent of the scale's length."""
    return 50 + 50 * min(max(rho / REACH, -1), 1)


def _check(review: Review, quantity: str) -> tuple[str, str]:
    """The tile's class, and the lines under its number."""
    rho, limits = review.result.rho[quantity], review.limits(quantity)
    if limits is None:
        is_judged = review.convention == "nefsc" and quantity != "recruits"
        if not is_judged or (is_outside := review.is_adjusted_outside(quantity)) is None:
            return "", ""
        where, kind = ("outside", "major") if is_outside else ("within", "minor")
        return where, f'<span class="limits">{kind}: {where} 90% interval</span>'
    low, high = limits
    where = "within" if low <= rho <= high else "outside"
    band = f'<i style="left:{_place(low):.1f}%;width:{_place(high) - _place(low):.1f}%"></i>'
    return where, (
        f'<span class="scale" aria-hidden="true">{band}<u style="left:{_place(rho):.1f}%"></u></span>'
        f'<span class="limits">{where} {signed(low, 2)} to {signed(high, 2)}</span>'
    )


def tiles(review: Review, quantities: Sequence[str]) -> None:
    result, drawn = review.result, ""
    stock = result.stock if isinstance(result, Retrospective) else None
    for quantity in quantities:
        title, rho = (
            title_of(quantity, stock) if quantity in ("ssb", "fbar") else title_of(quantity).lower(),
            result.rho[quantity],
        )
        number, (where, check) = (
            (signed(rho, 2), _check(review, quantity)) if math.isfinite(rho) else ("none", ("", ""))
        )
        name = f'<span class="name">ρ of {html.escape(title)}</span>'
        drawn += f'<div class="{f"tile {where}".strip()}">{name}<b>{number}</b>{check}</div>'
    st.html(f'<div class="tiles">{drawn}</div>')
