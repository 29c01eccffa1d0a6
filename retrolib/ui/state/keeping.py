"""What a browser keeps of its user's work, and how a new session is rebuilt from it.

A record holds one stock's settings, and names its files by their fingerprint. A session writes only records of its own,
so two tabs never write over each other. The records live in that browser alone: an address holds only a record's name,
and another browser finds nothing under it. What comes back is checked as any upload is.
"""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict

from retrolib.errors import InputError, require
from retrolib.io.saved.schema import SettingsFile, formulation_tables
from retrolib.retro.imported import ImportedPeels
from retrolib.simulate import Scenario
from retrolib.ui.state import link
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import OWN, Setup
from retrolib.ui.state.stocks import ListedStock
from retrolib.ui.state.upload import Upload, fingerprint
from retrolib.ui.state.uploading import setup_of

FORMAT = 2
LIST = "list"  # the key and the kind of the Many stocks list


class _Corrections(BaseModel):
    model_config = ConfigDict(extra="forbid")

    roles: dict[str, str] = {}
    data: dict[str, Any] = {}
    surveys: dict[str, dict[str, Any]] = {}
    name: str = ""
    file_set: str | None = None
    include: tuple[str, ...] = ()


class _Kept(BaseModel):
    """Format 1 had only an upload's `corrections`, `state` and `peels`."""

    format: int
    name: str = OWN
    corrections: _Corrections = _Corrections()
    state: dict[str, Any] = {}
    formulations: list[SettingsFile] = []
    peels: tuple[int | None, int | None, str | None] | None = None  # the choices made on another model's peels
    historical: bool | None = None
    stocks: list[str] | None = None  # of a list, whose files are each under their stock's position


class Record(NamedTuple):
    id: str
    stock: str  # the same in every tab's record of this stock
    kind: str
    title: str
    settings: str
    fingerprint: str  # empty if it has no files
    files: Mapping[str, bytes]


def record_name(session: Session, key: str) -> str:
    return hashlib.sha256(f"{session.keeping.tab} {key}".encode()).hexdigest()[:16]


def files_text(files: Mapping[str, bytes]) -> str:
    return json.dumps({name: base64.b64encode(content).decode() for name, content in files.items()})


def _of_setup(session: Session, setup: Setup) -> Record:
    source, upload = setup.source, setup.upload or Upload()
    state = link.state_of(setup, session.controls if setup.key == session.setup.key else {})
    kept = {
        "format": FORMAT,
        "name": setup.name,
        "corrections": {name: getattr(upload, name) for name in _Corrections.model_fields},
        "state": state | ({"scenario": asdict(source)} if isinstance(source, Scenario) else {}),
        "formulations": [formulation_tables(model, ()) for model in setup.formulations],
    }
    if isinstance(source, ImportedPeels):
        kept["peels"] = source.peels, source.given_year, source.given_quantity
        kept["historical"] = source.historical
    kind, named = ("upload", upload.fingerprint) if setup.upload else ("scenario", "")
    return Record(record_name(session, setup.key), setup.key, kind, setup.title, json.dumps(kept), named, upload.files)


def _of_list(session: Session) -> Record:
    uploads = [stock.upload or Upload() for stock in session.stocks]
    files = {f"{i}/{name}": content for i, each in enumerate(uploads) for name, content in each.files.items()}
    named = fingerprint({str(i): each.fingerprint.encode() for i, each in enumerate(uploads)})
    settings = json.dumps({"format": FORMAT, "stocks": [stock.source for stock in session.stocks]})
    return Record(record_name(session, LIST), LIST, LIST, "", settings, named, files)


def records(session: Session) -> list[Record]:
    """Of the stock in view, unless it is as in the gallery or a simulated case, and of the Many stocks list."""
    setup = session.setup
    is_kept = setup.upload or (isinstance(setup.source, Scenario) and setup.key in session.recent)
    return [*([_of_setup(session, setup)] if is_kept else []), *([_of_list(session)] if session.stocks else [])]


def restore(session: Session, stock: str, files: str, settings: str, *, is_in_view: bool = True) -> None:
    try:
        kept = _Kept.model_validate_json(settings)
        require(kept.format <= FORMAT, "The copy that this browser kept is from a later retrolib.")
        contents = {str(name): base64.b64decode(text, validate=True) for name, text in json.loads(files).items()}
        state = link.State.model_validate(kept.state) if kept.stocks is None else None
        scenario = link.scenario_of(state) if state and state.scenario else None
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError("The copy that this browser kept is damaged.") from None
    if state is None:
        session.stocks = tuple(_listed(i, source, contents) for i, source in enumerate(kept.stocks or ()))
        return
    upload = None if scenario else Upload(contents, **kept.corrections.model_dump())
    source = scenario or setup_of(upload or Upload()).source
    if isinstance(source, ImportedPeels) and kept.peels:
        source = ImportedPeels(source.source, *kept.peels, kept.historical)
    models = tuple(filter(None, (each.model() for each in kept.formulations)))
    setup = replace(link.setup_of(state, kept.name, source), upload=upload, formulations=models, key=stock)
    if is_in_view:
        session.open(setup)
        session.controls = state.controls
    else:
        session.recent[stock] = setup


def _listed(position: int, source: str, contents: dict[str, bytes]) -> ListedStock:
    start = f"{position}/"
    files = {name.removeprefix(start): content for name, content in contents.items() if name.startswith(start)}
    return ListedStock(source, Upload(files) if files else None)
