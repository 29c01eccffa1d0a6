"""What a new file or a correction does to the stock that is open, or to the files that are waiting."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

from retrolib import io
from retrolib.analysis import Analysis, NamedRun, source_of
from retrolib.errors import InputError
from retrolib.io.clutter import is_clutter
from retrolib.io.files import SAVED_SUFFIX
from retrolib.io.recognition.catalogue import unpacked
from retrolib.io.recognition.names import role_of_name
from retrolib.io.recognition.question import Answer
from retrolib.io.runs import holds_runs
from retrolib.io.saved.schema import named_files
from retrolib.models import Adapt
from retrolib.retro.review import terms_of
from retrolib.ui.state.session import Session, Waiting
from retrolib.ui.state.setup import OWN, Setup
from retrolib.ui.state.upload import Upload
from retrolib.wording.text import listed

MOST_NAMED = 8

Run = TypeVar("Run", Setup, NamedRun)


def setup_of(upload: Upload, before: Setup | None = None) -> Setup:
    """What the user set in the sidebar `before` outlives a change to the data, as far as it still applies."""
    source = upload.read()
    if not isinstance(source, Analysis):
        terms = terms_of(source)._asdict()
        return Setup(OWN, source, Adapt(), upload=upload, key=before.key if before else "", **terms)
    setup = Setup.of_analysis(source, upload)
    if before is None or not isinstance(before.source, Analysis):
        return setup
    untouched = Setup.of_analysis(before.source, before.upload)
    changed = {name: value for name, value in vars(before).items() if value != getattr(untouched, name)}
    if "runs" in changed:  # those with the guessed formulation follow it, as it changes with the data
        changed["runs"] = tuple(
            replace(run, model=setup.model) if run.model == untouched.model else run for run in before.runs
        )
    setup = replace(setup, **changed)
    surveys = [None, *(survey.name for survey in source.data.surveys)]

    def still_applying(run: Run) -> Run:
        return replace(run, adjustments=tuple(each for each in run.adjustments if each.survey in surveys))

    return replace(still_applying(setup), runs=tuple(map(still_applying, setup.runs)))


def _read(session: Session, upload: Upload, before: Setup | None, *, has_settings: bool = False) -> None:
    """A new settings file replaces what the sidebar held `before`."""
    session.dropped, session.upload_news = {}, []
    has_settings |= session.waiting is not None and session.waiting.has_settings
    if before and has_settings and isinstance(before.source, Analysis):
        before = replace(Setup.of_analysis(before.source, before.upload), key=before.key)
    try:
        setup = setup_of(upload, before)
    except InputError as problem:
        session.waiting = Waiting(upload, problem, before, has_settings)
        session.generation += 1
        return
    session.open(setup, keep_controls=before is not None)
    session.waiting = session.tour_stop = None


def in_hand(session: Session) -> tuple[Upload, Setup | None]:
    """The files that a change applies to, and the stock that they belong to."""
    if session.waiting:
        before = session.waiting.before
        latest = session.recent | {session.setup.key: session.setup}  # it may have been changed since
        return session.waiting.upload, before and latest.get(before.key, before)
    return (session.setup.upload, session.setup) if session.setup.upload else (Upload(), None)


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


def _some(names: list[str]) -> str:
    rest = len(names) - MOST_NAMED
    return listed([*names[:MOST_NAMED], f"{rest} more"] if rest > 1 else names)


def _say_what_was_used(session: Session, files: dict[str, bytes]) -> None:
    upload, source = session.setup.upload, session.setup.source
    if session.waiting or upload is None:
        return
    used = [name for name, role in (upload.recognised | upload.roles).items() if role != "ignore"]
    read = source_of(source) if isinstance(source, Analysis) else None
    used += named_files(read.data) if read else []
    is_used = {name: any(f"/{name}/" in f"/{each}/" for each in used) for name in files}
    for wanted, words in ((True, "Used"), (False, "Not used")):
        if names := [name for name in files if is_used[name] == wanted]:
            session.upload_news.append(f"{words}: {_some(names)}.")


def open_files(session: Session, files: dict[str, bytes]) -> None:
    """As a new stock. The one that was open stays in the list."""
    _read(session, Upload(files), None)
    _say_what_was_used(session, files)


def add_files(session: Session, files: dict[str, bytes]) -> None:
    (held, before), roles = in_hand(session), io.recognise(files)
    _read(session, _with_more(held, files, roles), before, has_settings="settings" in roles.values())
    _say_what_was_used(session, files)


def drop_files(session: Session, given: dict[str, bytes]) -> None:
    """Only the user can know whether files that are dropped on a stock belong to it, so those wait in `dropped`."""
    files = {name: content for name, content in given.items() if not is_clutter(name)}
    held, _ = in_hand(session)
    session.generation += 1  # which empties the uploader
    session.upload_news = []
    is_unreadable = session.waiting is not None and _is_saved_analysis(held.files)
    if files and (not held.files or is_unreadable or _is_saved_analysis(files)):
        open_files(session, files)
    elif files and session.waiting and not _holds_a_stock(files):
        add_files(session, files)
    elif files:
        session.dropped = files
    if spare := [name for name in given if name not in files and "/" not in name] or ([] if files else list(given)):
        kinds = "Give tables as CSV, Excel or text, or an assessment's own files."
        session.upload_news.append(f"Not read, as no table can be read from such a file: {_some(spare)}. {kinds}")


def _is_saved_analysis(files: dict[str, bytes]) -> bool:
    return len(files) == 1 and next(iter(files)).lower().endswith(SAVED_SUFFIX)


def _holds_a_stock(files: dict[str, bytes]) -> bool:
    """With its own settings, or another model's runs. Plain tables may be just what waiting files lack."""
    return holds_runs(files) or bool({"assessment", "settings", "peels"} & set(io.recognise(files).values()))


def answer(session: Session, chosen: Answer) -> None:
    """Another set is another stock, so the corrections made to this one do not pass to it."""
    held, before = in_hand(session)
    if chosen.file_set is None:
        _read(session, replace(held, roles=held.roles | dict(chosen.roles)), before)
    else:
        _read(session, Upload(held.files, file_set=chosen.file_set), None)


def give_role(session: Session, name: str, role: str) -> None:
    """The file takes the place of one that was given this role before. Two catches would be added up."""
    held, before = in_hand(session)
    kept = {other: each for other, each in held.roles.items() if each != role or role in ("survey", "ignore")}
    _read(session, replace(held, roles=kept | {name: role}), before)


def correct(session: Session, **corrections: Any) -> None:
    """Add to the corrections of the open stock's files. If they are refused it raises, and nothing changes."""

    def corrected(held: Upload) -> Upload:
        merged = {key: getattr(held, key) | new if isinstance(new, dict) else new for key, new in corrections.items()}
        return replace(held, **merged)

    session.open(setup_of(corrected(session.setup.upload or Upload()), session.setup), keep_controls=True)
    if (waiting := session.waiting) and waiting.before and waiting.before.key == session.setup.key:
        session.waiting = waiting._replace(upload=corrected(waiting.upload))
