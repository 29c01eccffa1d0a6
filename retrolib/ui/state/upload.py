"""The user's files in hand, and the corrections made to them."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import filterfalse
from typing import Any

from retrolib import io
from retrolib.analysis import Analysis, source_of, with_source
from retrolib.io.recognition.catalogue import unpacked
from retrolib.io.recognition.surveys import LEFT_OUT, still_assumed
from retrolib.io.runs import holds_runs, read_runs
from retrolib.notes import as_note
from retrolib.retro import Peels
from retrolib.stock import altered


def fingerprint(files: Mapping[str, bytes]) -> str:
    """The browser keeps files under this name, so that no settings can come to stand over another stock's."""
    parts = [[name, hashlib.sha256(content).hexdigest()] for name, content in sorted(files.items())]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def _is_on_a_choice(text: str) -> bool:
    note = as_note(text)
    return note.topic in ("files", "sets") or note.kind in LEFT_OUT


@dataclass(frozen=True, eq=False)
class Upload:
    """Some files, with the user's corrections to how they are read."""

    files: dict[str, bytes] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)
    surveys: dict[str, dict[str, Any]] = field(default_factory=dict)  # by name: only the keys that the user set
    name: str = ""
    file_set: str | None = None
    include: tuple[str, ...] = ()  # fleets that would be left out

    @cached_property
    def recognised(self) -> dict[str, str]:
        """What each file would be used for, before the user's `roles`."""
        if holds_runs(self.files):
            return dict.fromkeys(self.files, "peels")
        return io.recognise(self.files, file_set=self.file_set)

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.files)

    def read(self) -> Analysis | Peels:
        used = {name: role for name, role in (self.recognised | self.roles).items() if role != "ignore"}
        files = self.files | unpacked(self.files) if set(used.values()) == {"peels"} else {}
        tables = {name if name in files else name.rpartition("/")[0] for name in used} & files.keys()  # or workbooks
        return read_runs({name: files[name] for name in sorted(tables)}) if tables else self.analysis()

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
