"""What a new file or a correction does to the files in hand, and to the open analysis."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from retrolib import io
from retrolib.analysis import Analysis
from retrolib.errors import InputError
from retrolib.io.recognition.catalogue import unpacked
from retrolib.io.recognition.names import role_of_name
from retrolib.io.recognition.question import Answer
from retrolib.io.runs import holds_runs, read_runs
from retrolib.models import Adapt
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import OWN, Setup
from retrolib.ui.state.upload import Upload


def _read(session: Session, upload: Upload, *, same_stock: bool) -> None:
    session.upload, upload.problem = upload, None
    if holds_runs(upload.files):
        upload.recognised = dict.fromkeys(upload.files, "peels")
    else:
        upload.recognised = io.recognise(upload.files, file_set=upload.file_set)
    used = {name: role for name, role in (upload.recognised | upload.roles).items() if role != "ignore"}
    try:
        files = upload.files | unpacked(upload.files) if set(used.values()) == {"peels"} else {}
        tables = {name if name in files else name.rpartition("/")[0] for name in used} & files.keys()  # or workbooks
        if tables:
            setup = Setup(OWN, read_runs({name: files[name] for name in sorted(tables)}), Adapt())
        else:
            setup = Setup.of_analysis(upload.analysis())
    except InputError as problem:
        upload.problem = problem
        session.generation += 1
        return
    before = session.setup if session.setup.name == OWN else session.shelved.get(OWN)
    same_stock = same_stock and upload.opened
    upload.opened = True
    if not same_stock and before and session.last_good_upload:
        session.displaced = (session.last_good_upload, before)
    else:
        session.displaced = None
    if same_stock and before and isinstance(before.source, Analysis) and isinstance(setup.source, Analysis):
        # What the user set in the sidebar outlives a change to the data, as far as it still applies.
        untouched, surveys = Setup.of_analysis(before.source), [None, *(s.name for s in setup.source.data.surveys)]
        chosen = {name: value for name, value in vars(before).items() if value != getattr(untouched, name)}
        setup = replace(setup, **chosen)
        setup = replace(setup, adjustments=tuple(kept for kept in setup.adjustments if kept.survey in surveys))
    session.tour_stop, session.last_good_upload = None, upload
    session.open(setup)


def _with_more(held: Upload, files: dict[str, bytes], roles: dict[str, str]) -> Upload:
    """A new file outranks one of its name, even in a zip, and what was typed or set in its place."""
    merged, replaced = unpacked(held.files), set()
    for name, content in files.items():
        same = [old for old in merged if old.rpartition("/")[2] == name]
        merged[place := same[0] if len(same) == 1 else name] = content
        replaced.add(place)
    chosen = {name: role for name, role in held.roles.items() if name not in replaced}
    # A complete settings file passes over the files that it does not name.
    passed_over = {name for name, role in io.recognise(merged, file_set=held.file_set).items() if role == "ignore"}
    named = {name: role for name, role in roles.items() if role == role_of_name(name) != "ignore"}
    chosen |= {name: role for name, role in named.items() if name in passed_over}
    data = {key: value for key, value in held.data.items() if key not in named.values()}
    return replace(held, files=merged, roles=chosen, data=data)


def open_upload(session: Session, upload: Upload) -> None:
    _read(session, upload, same_stock=False)


def add_files(session: Session, files: dict[str, bytes]) -> None:
    """A whole stock, or a table of peels, replaces what was there. Anything less is added to it."""
    new, held = io.recognise(files), session.upload or Upload()
    roles = set(new.values())
    whole = "assessment" in roles or roles == {"peels"} or bool(roles & {"catch", "landings"} and "survey" in roles)
    if whole or holds_runs(files) or set(held.recognised.values()) - {"ignore"} == {"peels"}:
        _read(session, Upload(files), same_stock=False)
    else:
        _read(session, _with_more(held, files, new), same_stock="settings" not in roles)


def go_back(session: Session, *, with_new_files: bool = False) -> None:
    """Reopen what the last upload displaced. Only the user can know that new files are an update of that stock."""
    if session.displaced is None or session.last_good_upload is None:
        return
    (held, setup), new = session.displaced, session.last_good_upload
    session.upload = session.last_good_upload = held
    session.displaced = None
    session.open(setup)
    if with_new_files:
        _read(session, _with_more(held, new.files, new.recognised), same_stock=True)


def answer(session: Session, chosen: Answer) -> None:
    """Another set is another stock, so the corrections made to this one do not pass to it."""
    held = session.upload or Upload()
    if chosen.file_set is None:
        _read(session, replace(held, roles=held.roles | dict(chosen.roles)), same_stock=True)
    else:
        _read(session, Upload(held.files, file_set=chosen.file_set), same_stock=False)
        session.displaced = None if held.opened else session.displaced


def give_role(session: Session, name: str, role: str) -> None:
    """The file takes the place of one that was given this role before. Two catches would be added up."""
    held = session.upload or Upload()
    kept = {other: each for other, each in held.roles.items() if each != role or role in ("survey", "ignore")}
    _read(session, replace(held, roles=kept | {name: role}), same_stock=True)


def correct(session: Session, **corrections: Any) -> None:
    """Add to the corrections of an `Upload`."""
    held = session.upload or Upload()
    merged = {key: getattr(held, key) | new if isinstance(new, dict) else new for key, new in corrections.items()}
    _read(session, replace(held, **merged), same_stock=True)
    if "roles" not in corrections and session.upload and (problem := session.upload.problem):
        session.upload = replace(held, problem=problem)  # a refused setting must not stick
