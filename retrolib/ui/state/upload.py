"""The user's files in hand, and the corrections made to them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import filterfalse
from typing import Any

from retrolib import io
from retrolib.analysis import Analysis, source_of, with_source
from retrolib.errors import InputError
from retrolib.io.recognition.surveys import LEFT_OUT, still_assumed
from retrolib.notes import as_note
from retrolib.stock import altered


def _is_on_a_choice(text: str) -> bool:
    note = as_note(text)
    return note.topic in ("files", "sets") or note.kind in LEFT_OUT


@dataclass
class Upload:
    """The files in hand, with the user's corrections. If they cannot be read, the last good analysis stays open."""

    files: dict[str, bytes] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)
    surveys: dict[str, dict[str, Any]] = field(default_factory=dict)  # by name: only the keys that the user set
    name: str = ""
    file_set: str | None = None
    include: tuple[str, ...] = ()  # fleets that would be left out
    recognised: dict[str, str] = field(default_factory=dict)
    problem: InputError | None = None
    opened: bool = False  # until these files first work, the analysis that is open is of another stock

    def analysis(self) -> Analysis:
        # In a folder's order, or the surveys would get other random draws than on the command line.
        files = dict(sorted(self.files.items()))
        read = partial(io.read_files, files, roles=self.roles, file_set=self.file_set, include=self.include)
        found = read(data=self.data)
        if self.surveys and (first := source_of(found)):
            entries = [entry | self.surveys.get(entry["name"], {}) for entry in first.data["surveys"]]
            choices, sets = list(filter(_is_on_a_choice, found.notes)), first.sets
            notes, left_out = (still_assumed(each, self.surveys) for each in (found.notes, found.warnings))
            found = read(data=self.data | {"surveys": entries})
            # The first reading knows why each file and fleet was left out.
            source = source_of(found)
            found = replace(
                with_source(found, source and replace(source, sets=sets)),
                notes=tuple(dict.fromkeys([*filterfalse(_is_on_a_choice, found.notes), *choices, *notes])),
                warnings=tuple(dict.fromkeys([*found.warnings, *left_out])),
            )
        return replace(found, data=altered(found.data, name=self.name)) if self.name else found
