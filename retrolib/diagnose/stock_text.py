"""What the data hold, and where the stock stands."""

from __future__ import annotations

import math

import numpy as np

from retrolib.analysis import Analysis, ReferencePoints
from retrolib.models import Fit
from retrolib.stock import age_span
from retrolib.wording.names import NAMES
from retrolib.wording.text import amount, count, spans

POINT_NAMES = {"f_msy": "Fmsy", "f_lim": "Flim", "b_trigger": "Btrigger", "b_lim": "Blim"}
_POINTS = {"fbar": ("f_msy", "f_lim"), "ssb": ("b_trigger", "b_lim")}


def points_of(points: ReferencePoints, quantity: str) -> dict[str, float]:
    """Those that were given for this quantity, the target before the limit."""
    return {name: value for name in _POINTS.get(quantity, ()) if (value := getattr(points, name)) is not None}


def is_named(unit: str) -> bool:
    """The default units, such as "catch units", tell a reader nothing."""
    return not unit.startswith("catch ")


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if is_named(unit) else title


def data_sentence(analysis: Analysis) -> str:
    stock = analysis.data
    ages = age_span(stock)
    gaps = f", with gaps in {count(len(stock.catch_gaps), 'year')}" if len(stock.catch_gaps) else ""
    return f"Catch for {spans(stock.years)} at ages {ages}{gaps}, and {count(len(stock.surveys), 'survey')}."


def checks_sentence(analysis: Analysis) -> str:
    lists = {"warning": analysis.warnings, "assumption": analysis.notes}
    checks = [count(len(lines), noun) for noun, lines in lists.items() if lines]
    return f"See below the figure for {' and '.join(checks)} to check." if checks else ""


def _standing(value: float, points: ReferencePoints, quantity: str) -> str:
    """Against the limit if that is passed, and otherwise against the first point that was given."""
    given = points_of(points, quantity)
    if not given:
        return amount(value)
    name = next(iter(given))
    if value > given.get("f_lim", math.inf) or value < given.get("b_lim", -math.inf):
        name = _POINTS[quantity][1]
    side = "above" if value > given[name] else "below" if value < given[name] else "at"
    return f"{amount(value)} ({side} {POINT_NAMES[name]})"


def status_sentence(fit: Fit, points: ReferencePoints, adjusted: tuple[float, float]) -> str:
    """`adjusted` is the last year's stock size and Fbar after the ρ adjustment."""
    size = fit.stock.size_measure
    now = _standing(fit.series(size)[-1], points, size), _standing(fit.fbar[-1], points, "fbar")
    when = f"In {fit.stock.last_year}" + (", whose catch is not known" if np.isnan(fit.stock.catch[-1]).all() else "")
    text = f"{when}, {NAMES[size]} {'are' if size == 'numbers' else 'is'} {now[0]} and Fbar is {now[1]}."
    if math.isnan(sum(adjusted)):
        return f"{text} There is no ρ to adjust by."
    then = _standing(adjusted[0], points, size), _standing(adjusted[1], points, "fbar")
    return f"{text} Adjusted for ρ, they would be {then[0]} and {then[1]}."
