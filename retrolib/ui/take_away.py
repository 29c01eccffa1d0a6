"""The report, the saved analysis and the link.

The sidebar is drawn before the page's own controls have had their say, so none of these may be settled there.
"""

from __future__ import annotations

from urllib.parse import urlencode

import streamlit as st

from retrolib import io
from retrolib.analysis import Analysis
from retrolib.models.model import traits_of
from retrolib.simulate import Scenario, Truth
from retrolib.ui import keeper, show
from retrolib.ui.state import link
from retrolib.ui.state.session import Session

WORD_TYPE = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"


def take_away(session: Session) -> None:
    from retrolib.report import report, why_no_word, word_report  # here, so that the first page does not wait for it

    def now() -> tuple[Analysis, Truth | None]:
        """Called on the click, from another thread, and so without the session's cache."""
        setup = session.setup
        analysis, truth = setup.drawn()
        return setup.applied_to(analysis), truth

    def html() -> str:
        analysis, truth = now()
        return report(analysis, truth=truth, test_all=session.test_all)

    def word() -> bytes:
        analysis, truth = now()
        return word_report(analysis, truth=truth, test_all=session.test_all)

    stem, no_word = show.slug(session.analysis.data.name), why_no_word()
    wait = "It takes up to a few minutes." if traits_of(session.setup.model).slow else "It takes some seconds."
    st.download_button(
        "Report (Word)",
        word,
        f"{stem}.docx",
        WORD_TYPE,
        help=no_word or f"Numbered figures and tables, to paste into a working group's report. {wait}",
        on_click="ignore",
        disabled=bool(no_word),
        width="stretch",
    )
    for label, content, name, help in (
        (
            "Report (HTML)",
            html,
            f"{stem}.html",
            f"The same report with live figures, in one file that works offline. {wait}",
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
