"""The one table of pages and views. A view's name is its address, and its script in pages/ only names it."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple, NoReturn

import streamlit as st

from retrolib.ui.state.session import Session

FIRST = "peels"  # it has the plain address
SIMULATED = "Simulated stocks, whatever is in the sidebar"


class Route(NamedTuple):
    page: str
    label: str
    question: str
    view: str  # a function of the session, in `views`
    about: str = ""  # what is in view, if that is not the stock in the sidebar


ROUTES = {
    "data": Route("Data", "Data", "What do the data hold?", "data.data"),
    "peels": Route("Pattern", "Peels", "Is there a pattern?", "peels.peels"),
    "chance": Route("Pattern", "Chance", "Could it be chance?", "chance.chance"),
    "formulations": Route("Pattern", "Formulations", "Do others agree?", "chance.formulations"),
    "fit": Route("Fit", "Residuals", "Does it fit?", "fit.residuals"),
    "stock": Route("Fit", "Stock", "What does it estimate?", "stock.stock"),
    "leave_one_out": Route("Fit", "Leave one out", "Which survey matters?", "fit.leave_one_out"),
    "hindcast": Route("Fit", "Hindcast", "Does it predict?", "fit.hindcast"),
    "cause": Route("Cause", "Best corrections", "What changed?", "cause.cause"),
    "steps": Route("Cause", "Surface", "When, and how much?", "surface.surface"),
    "trend": Route("Cause", "q trend", "Has q drifted?", "trend.trend"),
    "status": Route("Advice", "Status", "Where does it stand?", "stock.status"),
    "advice": Route("Advice", "Catch", "What can be caught?", "advice.catch"),
    "regret": Route("Advice", "Regret", "What if we are wrong?", "advice.regret"),
    "summary": Route("Summary", "Summary", "The whole answer", "summary.summary"),
    "scenarios": Route("Scenarios", "Scenarios", "Stocks whose truth is known", "scenarios.scenarios", SIMULATED),
    "bias": Route("Studies", "Bias", "What does a retrospective say about true bias?", "bias.bias", SIMULATED),
    "published": Route("Studies", "Papers", "Do we get the published results?", "papers.papers", SIMULATED),
    "runs": Route("Compare", "Runs", "How do the runs compare?", "runs.compare"),
    "stocks": Route("Compare", "Many stocks", "Many stocks", "stocks.many", "Each stock, with its own saved settings"),
}


def script(name: str) -> str:
    return "app.py" if name == FIRST else f"pages/{name}.py"


def views_of(page: str) -> list[str]:
    return [name for name, route in ROUTES.items() if route.page == page]


def view_of(name: str) -> Callable[[Session], None]:
    """Imported when it is first shown, so that the first page waits for no other."""
    module, function = ROUTES[name].view.split(".")
    view: Callable[[Session], None] = getattr(import_module(f"retrolib.ui.views.{module}"), function)
    return view


def go(name: str) -> NoReturn:
    st.switch_page(script(name))


def link_to(name: str, label: str) -> None:
    st.page_link(script(name), label=f"{label} →")
