"""The text of SAM's model.cfg: named entries, each some rows of words. Nothing here knows what they mean."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from retrolib.errors import InputError, require
from retrolib.models.state_space._old_layout import is_old_layout, old_entries

Entries = dict[str, list[list[str]]]
MOST_CHARACTERS = 500_000
# SAM reads a file that has no comment as empty, and then uses its defaults without a word.
_COMMENT = "# A configuration for SAM, written by retrolib."


_VALUE = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?|NA|ID|AR|US|A?LN")


def is_config(text: str) -> bool:
    known = "minAge|maxAge|keyLogFsta|keyLogFpar|keyVarObs|corFlag|obsCorStruct|stockRecruitmentModelCode|fbarRange"
    return bool(re.search(rf"^\s*\$({known})\b", text[:20_000], re.MULTILINE)) or is_old_layout(text)


def _words(line: str) -> list[str]:
    return [word.strip("\"'") for word in line.partition("#")[0].split()]


def parse(text: str) -> Entries:
    require(len(text) <= MOST_CHARACTERS, "model.cfg is far too long for a configuration. Check that it is one.")
    if is_old_layout(text):
        return old_entries([words for line in text.splitlines() if (words := _words(line))])
    entries: Entries = {}
    beside: Entries = {}
    rows = None
    for number, line in enumerate(text.splitlines(), 1):
        words = _words(line)
        if words and words[0].startswith("$"):
            found = re.match(r"\s*\$([\w.]{1,60})(.*)", line)
            if found is None:
                raise InputError(f"model.cfg, line {number}: $ must be followed by a name.")
            name, rest = found[1], _words(found[2])
            require(name not in entries, f"model.cfg, line {number}: ${name} is given twice. Keep one.")
            rows = entries[name] = []
            if rest and all(_VALUE.fullmatch(word) for word in rest):
                beside[name] = [rest]
        elif words and rows is None:
            raise InputError(f"model.cfg, line {number}: values come before any $name. Begin a comment with #.")
        elif words and rows is not None:
            rows.append(words)
    require(entries, "model.cfg has no entries. Each begins with a line such as $minAge.")
    # SAM ignores the rest of a name's line. Values there count only for an entry that has none below it.
    return {name: rows or beside.get(name, []) for name, rows in entries.items()}


def written(entries: Mapping[str, Sequence[Sequence[str]]], *, aligned: bool = True) -> str:
    lines = [_COMMENT] if aligned else []
    for name, rows in entries.items():
        lines += ["", f"${name}"] if aligned else [f"${name}"]
        for row in rows:
            words = [f'"{word}"' if word.isalpha() and word != "NA" else word for word in row]
            lines.append(" ".join(f"{word:>3}" if aligned else word for word in words))
    return "\n".join(lines) + "\n"
