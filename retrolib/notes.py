"""A note is data that prints as a sentence. What the program does with a note never depends on its words."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from retrolib.wording.notes import sentence

FREE_TEXT = "remark"


def _builtin(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_builtin(item) for item in value] if isinstance(value, list | tuple) else value


class Note(str):
    """Something that was assumed, left out or found. It is a string, and reads as its sentence.

    `kind` is a key of `wording.notes.SENTENCES`, such as "years.whole_catch", and its first part is the `topic`.
    `subject` is the file, survey or other thing that it is about, and `values` are its numbers and names. A note
    whose kind has no sentence there gives its own `text`.
    """

    kind: str
    subject: str
    values: Mapping[str, Any]

    def __new__(cls, kind: str, subject: str = "", /, *, text: str | None = None, **values: Any) -> Note:
        values = {name: _builtin(value) for name, value in values.items()}
        note = super().__new__(cls, sentence(kind, subject, values) if text is None else text)
        note.kind, note.subject, note.values = kind, subject, MappingProxyType(values)
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return restored, (self.kind, str(self.subject), dict(self.values), str(self))

    @property
    def topic(self) -> str:
        return self.kind.partition(".")[0]


def restored(kind: str, subject: str, values: Mapping[str, Any], text: str) -> Note:
    """A saved note, in today's words. It keeps its saved `text` if its kind or its values do not give a sentence."""
    values = {name: value for name, value in values.items() if name != "text"}
    try:
        return Note(kind, subject, **values)
    except (LookupError, TypeError, ValueError, ArithmeticError):
        return Note(kind, subject, text=text, **values)


def as_note(text: str) -> Note:
    """A plain string, which a user or a program wrote, is a note of no particular kind."""
    return text if isinstance(text, Note) else Note(FREE_TEXT, text=text)
