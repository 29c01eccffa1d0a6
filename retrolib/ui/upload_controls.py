"""The widgets that take the user's files in."""

from __future__ import annotations

import zipfile
from io import BytesIO

import streamlit as st

from retrolib import io
from retrolib.analysis import Analysis, source_of
from retrolib.diagnose.stock_text import is_named
from retrolib.io.clutter import is_clutter
from retrolib.io.recognition.question import Answer, Question
from retrolib.io.recognition.surveys import LEFT_OUT
from retrolib.notes import as_note
from retrolib.retro import Peels
from retrolib.ui import controls, show
from retrolib.ui.routes import FIRST, link_to
from retrolib.ui.state.session import Session
from retrolib.ui.state.uploading import add_files, answer, correct, drop_files, give_role, in_hand, open_files
from retrolib.wording.names import UNNAMED_STOCK
from retrolib.wording.text import count, literal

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
            add_files(session, {name.strip() or "pasted table": text.encode()})
            st.rerun()


def _add_or_open(session: Session) -> None:
    files, (_, before) = session.dropped, in_hand(session)
    stock = f"“{before.title}”" if before else "the files that are waiting"
    with st.container(horizontal=True, vertical_alignment="center"):
        show.warnings([f"You gave {count(len(files), 'file')}. Is that another stock, or does it belong to {stock}?"])
        st.button("Open as a new stock", type="primary", on_click=open_files, args=(session, files))
        help = "A file replaces one of its name. The other tables, the settings and the runs stay."
        st.button("Add to this stock", help=help, on_click=add_files, args=(session, files))
        st.button("Cancel", on_click=setattr, args=(session, "dropped", {}))


def _name_and_unit(session: Session) -> bool:
    """Asked for while the files give neither a name nor a unit for the catch."""
    if session.setup.upload is None or isinstance(session.setup.source, Peels):
        return False
    stock = session.analysis.data
    unit_key = "number_unit" if stock.weights is None else "biomass_unit"
    has_name, has_unit = stock.name != UNNAMED_STOCK, is_named(getattr(stock, unit_key))
    if has_name and has_unit:
        return False
    with st.form(controls.key("naming"), border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("What is this stock called?", stock.name if has_name else "", 200)
        help, shown = "For labels only: nothing is converted.", getattr(stock, unit_key) if has_unit else ""
        what = "the catch" if stock.weights is None else "catch × weight"
        unit = st.text_input(f"In what unit is {what}?", shown, 30, help=help, placeholder="such as t")
        if st.form_submit_button("Use these"):
            correct(session, name=name.strip(), data={unit_key: unit.strip()} if unit.strip() else {})
            st.rerun()
    return True


def _ask(session: Session, question: Question) -> None:
    show.warnings([question.question])
    with st.container(horizontal=True):
        for i, each in enumerate(question.answers[:MOST_FILES_SHOWN]):
            st.button(literal(each.label), key=controls.key(f"answer-{i}"), on_click=answer, args=(session, each))


def other_choices(session: Session, analysis: Analysis) -> None:
    """One click opens another set, or fits a fleet that was left out."""
    upload, source = session.setup.upload, source_of(analysis)
    if upload is None or session.waiting or source is None:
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
                with show.section():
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
            drop_files(session, {file.name: file.getvalue() for file in dropped})
        st.rerun()
    with links.container(gap=None):
        st.download_button(
            "Download templates", _templates, "templates.zip", on_click="ignore", help="Small made-up CSVs."
        )
        if session.setup.upload:
            link_to(FIRST, "See its retrospective")


def _start_again(session: Session) -> None:
    label = "Go back to the files that worked" if in_hand(session)[1] else "Start again"
    help = "Forget the files that are waiting. Undo brings them back."

    def forget_them() -> None:
        session.waiting, session.upload_news = None, []
        session.generation += 1  # or the boxes would give their roles to the open stock's files

    st.button(label, help=help, on_click=forget_them)


def upload_messages(session: Session) -> float:
    """What must be seen at once: a question, an error, or what became of new files. It gives the rows that it took."""
    if session.dropped:
        _add_or_open(session)
        return 1.4
    if session.upload_news:
        show.caption(*session.upload_news)
    if session.waiting:
        if isinstance(session.waiting.problem, Question):
            _ask(session, session.waiting.problem)
        else:
            show.error(session.waiting.problem)
            show.caption("These files are kept. Add the missing or mended one, or change a file's role below.")
        _start_again(session)
        file_roles(session)
        return 0
    return 0.55 * bool(session.upload_news) + 1.35 * _name_and_unit(session)


def files_in_hand(session: Session) -> None:
    """If files are waiting, `upload_messages` has shown them beside their problem."""
    controls.fold("Paste a table", lambda: _paste(session))
    if not session.waiting:
        file_roles(session)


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
    if not (upload := in_hand(session)[0]).files:
        return
    roles = {name: role for name, role in (upload.recognised | upload.roles).items() if not is_clutter(name)}
    spare = {name: role for name, role in roles.items() if role == "ignore" and len(roles) > MOST_FILES_SHOWN}
    with st.expander("What each file was taken for", expanded=True):
        _role_boxes(session, {name: role for name, role in roles.items() if name not in spare}, 0)
    if spare:
        controls.fold("The files that were not used", lambda: _role_boxes(session, spare, len(roles)))
