"""What a browser keeps of its user's own data, and how a new session is rebuilt from it.

The copy lives in that browser alone, so the address holds only its name, and another browser finds nothing under it.
What comes back is checked as any upload is.
"""

from __future__ import annotations

import base64
import json
from typing import Any

from pydantic import BaseModel, ConfigDict

from retrolib.errors import InputError, require
from retrolib.io.clutter import is_clutter
from retrolib.retro.imported import ImportedPeels
from retrolib.ui.state import link
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import OWN
from retrolib.ui.state.upload import Upload
from retrolib.ui.state.uploading import open_upload

FORMAT = 1


class _Corrections(BaseModel):
    model_config = ConfigDict(extra="forbid")

    roles: dict[str, str]
    data: dict[str, Any]
    surveys: dict[str, dict[str, Any]]
    name: str
    file_set: str | None
    include: tuple[str, ...]


class _Kept(BaseModel):
    format: int
    corrections: _Corrections
    state: dict[str, Any]
    peels: tuple[int | None, int | None, str | None] | None  # the choices made on another model's peels


def files_text(upload: Upload) -> str:
    wanted = {name: content for name, content in upload.files.items() if not is_clutter(name)} or upload.files
    return json.dumps({name: base64.b64encode(content).decode() for name, content in wanted.items()})


def settings_text(session: Session, upload: Upload) -> str:
    setup = session.setup if session.setup.name == OWN else session.shelved[OWN]
    source = setup.source
    kept = {
        "format": FORMAT,
        "corrections": {name: getattr(upload, name) for name in _Corrections.model_fields},
        "state": link.state_of(setup, session.controls if setup is session.setup else {}),
        "peels": (source.peels, source.given_year, source.given_quantity)
        if isinstance(source, ImportedPeels)
        else None,
    }
    return json.dumps(kept)


def restore(session: Session, files: str, settings: str) -> None:
    try:
        kept = _Kept.model_validate_json(settings)
        state = link.State.model_validate(kept.state)
        contents = {str(name): base64.b64decode(text, validate=True) for name, text in json.loads(files).items()}
    except (ValueError, TypeError, AttributeError):
        raise InputError("The copy that this browser kept is damaged.") from None
    require(kept.format <= FORMAT, "The copy that this browser kept is from a later retrolib.")
    upload = Upload(contents, **kept.corrections.model_dump())
    open_upload(session, upload)
    if upload.problem:
        raise upload.problem
    source = session.setup.source
    if isinstance(source, ImportedPeels) and kept.peels:
        source = ImportedPeels(source.source, *kept.peels)
    session.open(link.setup_of(state, OWN, source))
    session.controls = state.controls
