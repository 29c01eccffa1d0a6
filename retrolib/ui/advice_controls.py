"""The stock's reference points and the settings of its advice. All are saved with the analysis."""

from __future__ import annotations

import math
from dataclasses import replace

import streamlit as st

from retrolib.analysis import ReferencePoints
from retrolib.diagnose.stock_text import POINT_NAMES
from retrolib.ui import controls
from retrolib.ui.shared_controls import target_control
from retrolib.ui.state.session import Session

MOST_RECENT_YEARS = 10
POINT_HELP = {
    "f_msy": "The Fbar to aim at. It adds a catch option on the Advice page.",
    "f_lim": "The Fbar to stay below. It adds a catch option on the Advice page.",
    "b_trigger": "The SSB below which F is to be lowered, in the units of the figure.",
    "b_lim": "The SSB to stay above, in the units of the figure.",
}


def reference_point_controls(session: Session) -> None:
    points, has_ssb = dict(vars(session.setup.reference_points)), session.analysis.data.size_measure == "ssb"
    with st.popover("Reference points"):
        for name, label in POINT_NAMES.items():
            if name.startswith("f_") or has_ssb:
                points[name] = controls.number(label, points[name], POINT_HELP[name], placeholder="None")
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


def advice_controls(session: Session) -> None:
    setup, stock, columns = session.setup, session.analysis.stock, controls.row([3, 3, 3, 4])
    with columns[0]:
        target_control(session)
    with columns[1]:
        help, most = (
            "Selectivity and biology are means of this many last years.",
            min(MOST_RECENT_YEARS, len(stock.years)),
        )
        recent = controls.slider("Recent years", setup.recent_years, 1, most, 1, help)
    with columns[2]:
        years = {n: str(stock.last_year + n) for n in (1, 2)}
        help = "For the later year, the one between is fished at status quo F."
        ahead = controls.select("Advice for", setup.years_ahead, years, help, f"ahead-{stock.last_year}")
    with columns[3]:
        by_age = controls.toggle(
            "Adjust by each age's ρ", setup.rho_by_age, "Otherwise every age takes ρ of stock size."
        )
    session.setup = replace(session.setup, recent_years=recent, years_ahead=ahead, rho_by_age=by_age)
