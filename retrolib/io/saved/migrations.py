"""Opening what earlier releases saved. The words matched here are theirs, and so must never be changed."""

from __future__ import annotations

import json
import re
from typing import Any

from retrolib.notes import FREE_TEXT

_SURVEY_KINDS = {
    ": no timing was given. Assumed": "surveys.timing_assumed",
    ": it has no ages. Assumed": "surveys.kind_assumed",
    " was left out, as it has none of the stock's ages": "surveys.no_common_age",
    " (fleet ": "surveys.unused",
}
_TOPICS = {
    "Years:": "years",
    "Ages:": "ages",
    "Plus group:": "plus_group",
    "Mean F:": "fbar_ages",
    "Natural mortality:": "m",
    "Stock weights: none were given": "weights.absent",
    "Stock weights:": "weights",
    "Maturity: none was given": "maturity.absent",
    "Maturity:": "maturity",
    "Spawning time:": "spawning",
    "Survey ": "surveys",
    "No formulation was given": "model",
    "Model:": "model",
}


def _note_from_format_1(text: str) -> dict[str, Any]:
    """Format 1 kept only the sentence. This recovers as much of the data as decides whether the note still holds."""
    kind = next((topic for start, topic in _TOPICS.items() if text.startswith(start)), FREE_TEXT)
    subject, values = "", dict[str, Any]()
    numbers = [int(number) for number in re.findall(r"[0-9]{1,9}", text)]
    if kind in ("years", "ages", "fbar_ages") and numbers:
        values = {"years" if kind == "years" else "ages": [numbers[0], numbers[:2][-1]]}
    elif kind == "plus_group" and numbers:
        values = {"age": numbers[0], "plus_group": "assumed none" not in text}
    elif text.startswith("Natural mortality: none was given"):
        kind, values = "m.assumed", {"m": 0.2}
    elif text.startswith("Spawning time: assumed"):
        rates = [rate for rate in "FM" if f" {rate} " in text]
        kind, subject, values = "spawning.assumed", " or ".join(rates), {"rates": rates}
    elif kind == "surveys":
        for words, survey_kind in _SURVEY_KINDS.items():
            if words in text:
                kind, subject = survey_kind, text.removeprefix("Survey ").partition(words)[0]
    return {"kind": kind, "subject": subject, "values": json.dumps(values), "text": text}


def _from_format_1(settings: dict[str, Any]) -> dict[str, Any]:
    migrated = {**settings, "format": 2}
    for key in ("notes", "warnings"):
        if isinstance(settings.get(key), list):
            migrated[key] = [_note_from_format_1(note) if isinstance(note, str) else note for note in settings[key]]
    return migrated


def migrated(settings: dict[str, Any]) -> dict[str, Any]:
    """The tables of an analysis.toml, in today's format. A file that gives no format is in the first."""
    version = settings.get("format", 1)
    if type(version) is int and version == 1:
        settings = _from_format_1(settings)
    if type(version) is int and version in (1, 2):
        settings = {**settings, "format": 3}  # which only adds keys: fleets, observations and surveys left out
    return settings
