"""The stock's reference points and the settings of its advice. All are saved with the analysis."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import streamlit as st

from retrolib.analysis import ReferencePoints
from retrolib.bodies import BODIES, POINT_NAMES, point_names
from retrolib.diagnose.forecast import MOST_F
from retrolib.ui import controls
from retrolib.ui.shared_controls import target_control
from retrolib.ui.state.session import Session
from retrolib.wording.text import amount, count

MOST_RECENT_YEARS = 10
POINT_HELP = {
    "f_msy": "The Fbar to aim at. A convention's rule starts from it.",
    "f_lim": "The Fbar to stay below. It adds a catch option.",
    "b_msy": "The SSB at Fmsy, in the units of the figure.",
    "b_trigger": "The SSB below which ICES's rule lowers F, in the units of the figure.",
    "b_lim": "The SSB to stay above, in the units of the figure. For the NEFSC it is half of SSBmsy unless given.",
}


def reference_point_controls(session: Session) -> None:
    points, review = dict(vars(session.setup.reference_points)), session.review
    usual = (review.body or BODIES["ices"]).points
    with st.popover("Reference points"):
        for name, label in point_names(review.convention).items():
            if points[name] or (name in usual and (name.startswith("f_") or review.size == "ssb")):
                implied = amount(value) if (value := getattr(review.points, name)) else "None"
                points[name] = controls.number(label, points[name], POINT_HELP[name], placeholder=implied)
        for lower, upper in (("f_msy", "f_lim"), ("b_lim", "b_trigger")):
            if (points[lower] or 0) > (points[upper] or math.inf):
                st.error(f"{POINT_NAMES[upper]} cannot be below {POINT_NAMES[lower]}, so the last change is not used.")
                return
    session.setup = replace(session.setup, reference_points=ReferencePoints(**points))


def follow_old_link(session: Session) -> None:
    """Links of the first release hold these settings among the page's own controls."""
    recent, ahead, by_age = (session.controls.pop(name, None) for name in ("recent", "ahead", "rho-by-age"))
    if type(recent) is int and 1 <= recent <= min(MOST_RECENT_YEARS, len(session.analysis.stock.years)):
        session.change(recent_years=recent)
    if type(ahead) is int and ahead in (1, 2):
        session.change(years_ahead=ahead)
    if by_age is True:
        session.change(rho_by_age=True)


def _forecast_settings(session: Session) -> dict[str, Any]:
    setup, stock = session.setup, session.analysis.stock
    help, most = "Selectivity and biology are means of this many last years.", min(MOST_RECENT_YEARS, len(stock.years))
    found: dict[str, Any] = {"recent_years": controls.slider("Recent years", setup.recent_years, 1, most, 1, help)}
    if not stock.ends_with_surveys:
        years = {n: str(stock.last_year + n) for n in (1, 2)}
        help = "For the later year, the one between is fished as below."
        found["years_ahead"] = controls.select("Advice for", setup.years_ahead, years, help, f"ahead-{stock.last_year}")
    if stock.ends_with_surveys or found["years_ahead"] == 2:
        year = stock.last_year + (not stock.ends_with_surveys)
        label, help = f"Catch in {year}", "If it is given, it stands in place of the Fbar."
        found["intermediate_catch"] = controls.number(label, setup.intermediate_catch, help, placeholder="None")
        label, help = f"Fbar in {year}", "By default it is the last year's."
        found["intermediate_f"] = controls.number(
            label, setup.intermediate_f, help, most=MOST_F, placeholder="Status quo"
        )
    spans = {
        n: f"The last {count(n, 'year')}"
        for n in sorted({3, 5, 10, 20, setup.recruit_years or 10})
        if n < len(stock.years)
    }
    spans = spans | {max(len(stock.years), setup.recruit_years or 0): "All years"}
    options, help = controls.every("The last 10, less the last 2", spans), "The years of their geometric mean."
    found["recruit_years"] = controls.select("Recruits from", setup.recruit_years, options, help)
    found["recruits"] = controls.number("Or this many recruits", setup.recruits, "In each year.", placeholder="None")
    help = "Otherwise every age takes ρ of stock size."
    return found | {"rho_by_age": controls.toggle("Adjust by each age's ρ", setup.rho_by_age, help)}


def advice_controls(session: Session) -> None:
    """For one row."""
    with st.container(width=130):
        target_control(session)
    with st.popover("Forecast"):
        session.setup = replace(session.setup, **_forecast_settings(session))
    reference_point_controls(session)
