"""The widgets that take the user's files in."""

from __future__ import annotations

import zipfile
from io import BytesIO

import streamlit as st

from retrolib import io
from retrolib.ui import controls, show
from retrolib.ui.state.session import Session
from retrolib.ui.state.uploading import add_files, correct, go_back
from retrolib.wording.text import literal

ROLE_NAMES = {"m": "natural mortality", "weights": "stock weights", "peels": "table of peels", "ignore": "not used"}


def _templates() -> bytes:
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in io.templates().items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _paste(session: Session) -> None:
    with st.form("paste", clear_on_submit=True, border=False):
        name = st.text_input(
            "Name of the table", help="The name says what it is: catch, weights, maturity, m, or survey and its name."
        )
        text = st.text_area("Table", height=150, help="Copy it from a spreadsheet, with its row of headings.")
        if st.form_submit_button("Add the table") and text.strip():
            add_files(session, {f"{name.strip() or 'pasted'}.txt": text.encode()})
            st.rerun()


def _displaced(session: Session) -> None:
    if not (session.displaced and session.upload) or session.upload.problem:
        return
    show.notes(["The new files replaced the earlier analysis. Its other tables, settings and repairs are not used."])
    before, now = (set(upload.recognised.values()) for upload in (session.displaced[0], session.upload))
    with st.container(horizontal=True):
        st.button("Go back to the earlier analysis", on_click=go_back, args=(session,))
        if not (before | now) & {"peels", "assessment"} and "settings" not in now:
            help = "For an update of the same stock. Its other tables, settings and repairs stay."
            st.button("Add the new files to it", help=help, on_click=lambda: go_back(session, with_new_files=True))


def uploader(session: Session) -> None:
    help = "CSV, TSV, Excel, Lowestoft, ASAP3, NOAA VPA, a zip of any of these, a saved analysis, or a table of peels."
    label = "Catch and survey files, with weights, maturity and M if you have them. They stay on this machine."
    if dropped := st.file_uploader(label, accept_multiple_files=True, key=controls.key("files"), help=help):
        with st.spinner("Reading the files"):
            add_files(session, {file.name: file.getvalue() for file in dropped})
        st.rerun()
    with st.container(horizontal=True):
        st.download_button(
            "Download templates", _templates, "templates.zip", on_click="ignore", help="Small made-up CSVs."
        )
        if session.upload and st.button("Start again", help="Forget the files in hand. The open analysis stays."):
            session.upload = None
            st.rerun()
        good = session.last_good_upload
        if good and session.upload and session.upload.problem and st.button("Go back to the files that worked"):
            session.upload = good
            st.rerun()
    if session.upload and session.upload.problem:
        show.error(session.upload.problem)
        show.caption(
            "The analysis that was open is unchanged. Add the missing or mended file, or change a file's role below."
        )
    _displaced(session)
    controls.fold("Paste a table", lambda: _paste(session))


def file_roles(session: Session) -> None:
    if not (upload := session.upload):
        return
    options = {role: ROLE_NAMES.get(role, role.replace("_", " ")) for role in io.ROLES}
    with st.expander("What each file was taken for", expanded=True):
        columns = st.columns(4)
        for i, (name, role) in enumerate((upload.recognised | upload.roles).items()):
            with columns[i % 4]:
                chosen = controls.select(literal(name), role, options, "Change it if it is wrong.", f"role-{i}")
            if chosen != role:
                correct(session, roles={name: chosen})
                st.rerun()
