"""The report, the saved analysis and the link."""

from __future__ import annotations

from typing import Any
from urllib.parse import urlencode

import streamlit as st

from retrolib import io
from retrolib.simulate import Scenario
from retrolib.ui import keeper, show, tour, working
from retrolib.ui.state import link
from retrolib.ui.state.session import Session

REPORT_HELP = {
    "docx": "Numbered figures and tables, to paste into a working group's report.",
    "html": "The same report with live figures, in one file that works offline.",
}


def buttons(session: Session, where: str, **options: Any) -> None:
    """A report is a job, which arrives in the corner of the screen however long it takes."""
    for suffix, kind in working.REPORTS.items():
        key, arguments = f"report-{suffix}-{where}", (session, suffix)
        st.button(f"Report ({kind})", key, REPORT_HELP[suffix], working.ask_for_report, arguments, **options)
    name, help = f"{show.slug(session.setup.title)}.retrolib", "Data and settings. Reopen it on the Data page."
    options |= {"help": help, "key": f"save-{where}", "on_click": "ignore"}
    st.download_button("Save the analysis", lambda: io.to_bytes(session.to_save), name, **options)


def take_away(session: Session) -> None:
    buttons(session, "sidebar", width="stretch")
    if session.peels:
        return
    name, help = "analysis.toml", "The settings alone, to keep beside the data files."
    st.download_button(name, lambda: io.to_toml(session.analysis), name, help=help, on_click="ignore", width="stretch")
    if isinstance(session.setup.source, Scenario):
        show.caption("This link, like the one in the address bar, reopens these figures:")
        session.link_place = st.empty()
    else:
        show.caption("Your data never go in a link. To share them, save the analysis.")


def update_address(session: Session) -> bool:
    if (kept := keeper.address(session)) is None:
        return False
    query = link.encode(session.setup, session.controls) | kept | tour.address(session)
    if changed := query != st.query_params.to_dict():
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
