"""The widgets that take the user's files in."""

from __future__ import annotations

import zipfile
from io import BytesIO

import streamlit as st

from retrolib import io
from retrolib.analysis import Analysis, source_of
from retrolib.io.clutter import is_clutter
from retrolib.io.recognition.question import Answer, Question
from retrolib.io.recognition.surveys import LEFT_OUT
from retrolib.notes import as_note
from retrolib.ui import controls, show
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import OWN
from retrolib.ui.state.uploading import add_files, answer, correct, give_role, go_back
from retrolib.wording.text import literal

ROLE_NAMES = {"m": "natural mortality", "weights": "stock weights", "peels": "table of peels", "ignore": "not used"}
MOST_FILES_SHOWN = 24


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
    before, now = (set(upload.recognised.values()) for upload in (session.displaced[0], session.upload))
    note, buttons = st.columns([6, 5], vertical_alignment="center")
    with note:
        show.notes(
            ["The new files replaced the earlier analysis. Its other tables, settings and corrections are not used."]
        )
    with buttons, st.container(horizontal=True):
        st.button("Go back to the earlier analysis", on_click=go_back, args=(session,))
        if not (before | now) & {"peels", "assessment"} and "settings" not in now:
            help = "For an update of the same stock. Its other tables, settings and corrections stay."
            st.button("Add the new files to it", help=help, on_click=lambda: go_back(session, with_new_files=True))


def _ask(session: Session, question: Question) -> None:
    show.warnings([question.question])
    with st.container(horizontal=True):
        for i, each in enumerate(question.answers[:MOST_FILES_SHOWN]):
            st.button(literal(each.label), key=controls.key(f"answer-{i}"), on_click=answer, args=(session, each))


def other_choices(session: Session, analysis: Analysis) -> None:
    """One click opens another set, or fits a fleet that was left out."""
    upload, source = session.upload, source_of(analysis)
    if upload is None or upload.problem or source is None:
        return
    if len(sets := source.sets) > 1:
        help = "The files hold more than one stock, or more than one version of it."
        chosen = controls.select("The set of files in use", sets[0], {name: name for name in sets}, help, "set")
        if chosen != sets[0]:
            answer(session, Answer(chosen, chosen))
            st.rerun()
    left_out = [note.subject for note in map(as_note, analysis.notes) if note.kind in LEFT_OUT]
    with st.container(horizontal=True):
        for i, name in enumerate(dict.fromkeys([*left_out, *upload.include])):
            is_in = name in upload.include
            include = tuple(each for each in upload.include if each != name) if is_in else (*upload.include, name)
            label = f"{'Leave out' if is_in else 'Include'} {literal(name)}"
            if st.button(label, key=controls.key(f"fleet-{i}")):
                correct(session, include=include)
                st.rerun()


def uploader(session: Session) -> None:
    """One row, so that the figure fits below it."""
    files, folder, links = st.columns([5, 5, 3], vertical_alignment="bottom")
    help = (
        "Catch and surveys, with weights, maturity and M if you have them: CSV, Excel, Lowestoft, ASAP3, NOAA VPA, "
        "FLR objects, a zip of any of these, a saved analysis, or peels."
    )
    label = "**Your own files.** They stay on this machine."
    dropped = files.file_uploader(label, accept_multiple_files=True, key=controls.key("files"), help=help)
    help = "Its subfolders are searched for one stock, and everything that was not used is named."
    dropped = dropped or folder.file_uploader(
        "Or a folder, such as a SAM or TAF project",
        accept_multiple_files="directory",
        key=controls.key("folder"),
        help=help,
    )
    if dropped:
        with st.spinner("Reading the files"):
            add_files(session, {file.name: file.getvalue() for file in dropped})
        st.rerun()
    with links.container(gap=None):
        st.download_button(
            "Download templates", _templates, "templates.zip", on_click="ignore", help="Small made-up CSVs."
        )
        if session.setup.name == OWN:
            st.page_link("app.py", label="**See its retrospective →**")


def _ways_back(session: Session) -> None:
    with st.container(horizontal=True):
        if session.upload and st.button("Start again", help="Forget the files in hand. The open analysis stays."):
            session.upload = None
            st.rerun()
        good = session.last_good_upload
        if good and session.upload and session.upload.problem and st.button("Go back to the files that worked"):
            session.upload = good
            st.rerun()


def has_problem(session: Session) -> bool:
    return bool(session.upload and session.upload.problem)


def upload_messages(session: Session) -> None:
    """What must be seen at once: a question, an error, or that an analysis was replaced."""
    if session.upload and isinstance(session.upload.problem, Question):
        _ask(session, session.upload.problem)
    elif session.upload and session.upload.problem:
        show.error(session.upload.problem)
        show.caption(
            "The analysis that was open is unchanged. Add the missing or mended file, or change a file's role below."
        )
    if has_problem(session):
        _ways_back(session)
        file_roles(session)
    _displaced(session)


def files_in_hand(session: Session) -> None:
    """If there is a problem, `upload_messages` has shown the files beside it."""
    controls.fold("Paste a table", lambda: _paste(session))
    if not has_problem(session):
        file_roles(session)
        _ways_back(session)


def _role_boxes(session: Session, roles: dict[str, str], first: int) -> None:
    options = {role: ROLE_NAMES.get(role, role.replace("_", " ")) for role in io.ROLES}
    columns = st.columns(4)
    for i, (name, role) in enumerate(roles.items(), first):
        with columns[(i - first) % 4]:
            chosen = controls.select(literal(name), role, options, "Change it if it is wrong.", f"role-{i}")
        if chosen != role:
            give_role(session, name, chosen)
            st.rerun()


def file_roles(session: Session) -> None:
    if not (upload := session.upload):
        return
    roles = {name: role for name, role in (upload.recognised | upload.roles).items() if not is_clutter(name)}
    spare = {name: role for name, role in roles.items() if role == "ignore" and len(roles) > MOST_FILES_SHOWN}
    with st.expander("What each file was taken for", expanded=True):
        _role_boxes(session, {name: role for name, role in roles.items() if name not in spare}, 0)
    if spare:
        controls.fold("The files that were not used", lambda: _role_boxes(session, spare, len(roles)))
