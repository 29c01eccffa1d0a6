"""The user's files: taking them in, and letting each assumption about them be changed."""

from __future__ import annotations

import zipfile
from dataclasses import dataclass, field, replace
from io import BytesIO
from typing import Any

import streamlit as st

from retrolib import io
from retrolib._text import literal
from retrolib.analysis import Analysis
from retrolib.errors import InputError
from retrolib.models import Adapt
from retrolib.ui import controls, show
from retrolib.ui.session import Session
from retrolib.ui.setup import OWN, Setup

MOST_FILES = 200
# How the note about each guessed key of a survey begins.
GUESSES = {"timing": "no timing", "kind": "it has no ages", "ages": "it has no ages"}
ROLE_NAMES = {"m": "natural mortality", "weights": "stock weights", "peels": "table of peels", "ignore": "not used"}


@dataclass
class Upload:
    """The files in hand, with the user's corrections. If they cannot be read, the last good analysis stays open."""

    files: dict[str, bytes] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)
    surveys: dict[str, dict[str, Any]] = field(default_factory=dict)  # by name: only the keys that the user set
    name: str = ""
    recognised: dict[str, str] = field(default_factory=dict)
    problem: InputError | None = None

    def analysis(self) -> Analysis:
        # In a folder's order, or the surveys would get other random draws than on the command line.
        files = dict(sorted(self.files.items()))
        found = io.read_files(files, roles=self.roles, data=self.data)
        if self.surveys and found._source:
            # A list of surveys must be given whole, which would make every guess in it look like the user's choice.
            entries = [entry | self.surveys.get(entry["name"], {}) for entry in found._source.data["surveys"]]
            settled = tuple(
                f"Survey {name}: {GUESSES[key]}"
                for name, keys in self.surveys.items()
                for key in keys
                if key in GUESSES
            )
            guesses = [
                n for n in found.notes if n.startswith("Survey ") and "Assumed" in n and not n.startswith(settled)
            ]
            found = io.read_files(files, roles=self.roles, data=self.data | {"surveys": entries})
            found = replace(found, notes=tuple(dict.fromkeys([*found.notes, *guesses])))
        return replace(found, data=found.data._with(name=self.name)) if self.name else found


def _read(session: Session, upload: Upload, *, same_stock: bool) -> None:
    upload.recognised, upload.problem, session.upload = io.recognise(upload.files), None, upload
    used = {name: role for name, role in (upload.recognised | upload.roles).items() if role != "ignore"}
    try:
        if list(used.values()) == ["peels"] and (name := next(iter(used))) in upload.files:
            setup = Setup(OWN, io.read_peels(name, upload.files[name]), Adapt())
        else:
            setup = Setup.of_analysis(upload.analysis())
    except InputError as problem:
        upload.problem = problem
        session.generation += 1
        return
    before = session.setup if session.setup.name == OWN else session.shelved.get(OWN)
    if same_stock and before and isinstance(before.source, Analysis) and isinstance(setup.source, Analysis):
        # What the user set in the sidebar outlives a change to the data, as far as it still applies.
        untouched, surveys = Setup.of_analysis(before.source), [None, *(s.name for s in setup.source.data.surveys)]
        chosen = {name: value for name, value in vars(before).items() if value != getattr(untouched, name)}
        setup = replace(setup, **chosen)
        setup = replace(setup, adjustments=tuple(kept for kept in setup.adjustments if kept.survey in surveys))
    session.tour_stop, session.last_good_upload = None, upload
    session.open(setup)


def add_files(session: Session, files: dict[str, bytes]) -> None:
    """A whole stock, or a table of peels, replaces what was there. Anything less is added to it."""
    roles, held = set(io.recognise(files).values()), session.upload or Upload()
    whole = "assessment" in roles or roles == {"peels"} or bool(roles & {"catch", "landings"} and "survey" in roles)
    if whole or "peels" in held.recognised.values() or len(held.files | files) > MOST_FILES:
        _read(session, Upload(files), same_stock=False)
        return
    kept = {name: role for name, role in held.roles.items() if name not in files}
    _read(session, replace(held, files=held.files | files, roles=kept), same_stock="settings" not in roles)


def correct(session: Session, **corrections: Any) -> None:
    """Add to the corrections of an `Upload`."""
    held = session.upload or Upload()
    merged = {key: getattr(held, key) | new if isinstance(new, dict) else new for key, new in corrections.items()}
    _read(session, replace(held, **merged), same_stock=True)
    if "roles" not in corrections and session.upload and (problem := session.upload.problem):
        session.upload = replace(held, problem=problem)  # a refused setting must not stick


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
