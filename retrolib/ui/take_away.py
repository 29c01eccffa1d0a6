"""The report, the saved analysis and the link.

The sidebar is drawn before the page's own controls have had their say, so none of these may be settled there.
"""

from __future__ import annotations

from urllib.parse import urlencode

import streamlit as st

from retrolib import io
from retrolib.analysis import Analysis
from retrolib.simulate import Scenario, Truth
from retrolib.ui import keeper, show
from retrolib.ui.state import link
from retrolib.ui.state.session import Session


def take_away(session: Session) -> None:
    def now() -> tuple[Analysis, Truth | None]:
        """Called on the click, from another thread, and so without the session's cache."""
        setup = session.setup
        analysis, truth = setup.drawn()
        return setup.applied_to(analysis), truth

    def report() -> str:
        from retrolib.report import report

        analysis, truth = now()
        return report(analysis, truth=truth)

    for label, content, name, help in (
        (
            "Report (HTML)",
            report,
            f"{show.slug(session.analysis.data.name)}.html",
            "One file that works offline. It takes a few seconds.",
        ),
        (
            "Save the analysis",
            lambda: io.to_bytes(now()[0]),
            "analysis.retrolib",
            "Data and settings. Reopen it on the Data page.",
        ),
        (
            "analysis.toml",
            lambda: io.to_toml(now()[0]),
            "analysis.toml",
            "The settings alone, to keep beside the data files.",
        ),
    ):
        st.download_button(label, content, name, help=help, on_click="ignore", width="stretch")
    if isinstance(session.setup.source, Scenario):
        show.caption("This link, like the one in the address bar, reopens these figures:")
        session.link_place = st.empty()
    else:
        show.caption("Your data never go in a link. To share them, save the analysis.")


def update_address(session: Session) -> bool:
    if (
        changed := (query := link.encode(session.setup, session.controls) | keeper.address(session))
        != st.query_params.to_dict()
    ):
        st.query_params.from_dict(query)
    return changed


def update_link(session: Session) -> None:
    update_address(session)
    if session.link_place is not None:
        session.link_place.code(
            f"{st.context.url or ''}?{urlencode(link.encode(session.setup, session.controls))}", None
        )


def update_link_from_fragment(session: Session) -> None:
    """A fragment cannot replace what the page has put in the sidebar, so it runs the page again."""
    if update_address(session) and session.link_place is not None:
        st.rerun()
