"""What the data hold, and where the stock stands."""

from __future__ import annotations

import math

import numpy as np

from retrolib.analysis import Analysis, ReferencePoints
from retrolib.retro import Retrospective
from retrolib.retro.imported import is_historical
from retrolib.retro.review import Review
from retrolib.stock import age_span
from retrolib.wording.names import NAMES
from retrolib.wording.text import amount, count, listed, spans

_POINTS = {"fbar": ("f_msy", "f_lim"), "ssb": ("b_trigger", "b_msy", "b_lim")}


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


def _standing(value: float, review: Review, quantity: str) -> str:
    """Against the limit if that is passed, and otherwise against the first point that was given."""
    given = points_of(review.points, quantity)
    if not given:
        return amount(value)
    name = next(iter(given))
    if value > given.get("f_lim", math.inf) or value < given.get("b_lim", -math.inf):
        name = _POINTS[quantity][-1]
    side = "above" if value > given[name] else "below" if value < given[name] else "at"
    return f"{amount(value)} ({side} {review.names[name]})"


def status_sentence(review: Review) -> str:
    result = review.result
    quantities = [quantity for quantity in dict.fromkeys((review.size, "fbar")) if quantity in result.quantities]
    now = [
        f"{NAMES.get(q, q)} {'are' if q == 'numbers' else 'is'} {_standing(result.values(q)[0, -1], review, q)}"
        for q in quantities
    ]
    has_no_catch = isinstance(result, Retrospective) and np.isnan(result.stock.catch[-1]).all()
    text = f"In {result.years[-1]}{', whose catch is not known' if has_no_catch else ''}, {listed(now)}."
    if is_historical(result):
        return text
    if any(math.isnan(review.adjusted[quantity]) for quantity in quantities):
        return f"{text} There is no ρ to adjust by."
    return f"{text} Adjusted for ρ: {listed([_standing(review.adjusted[q], review, q) for q in quantities])}."
