"""The sentence for each kind of note. Reword freely, but keep the kinds and their values' names: users save them."""

from __future__ import annotations

from collections.abc import Mapping
from string import Formatter
from typing import Any

from retrolib.wording.notes import assessments, assumed, formats, formulation, results, runs
from retrolib.wording.text import count, listed, spans

SENTENCES = assessments.SENTENCES | assumed.SENTENCES | formats.SENTENCES | results.SENTENCES | runs.SENTENCES
SENTENCES |= formulation.SENTENCES
SOME = 20


class _Formatter(Formatter):
    """Adds "spans" (1–3, 7), "range" (a first and a last), "list", "commas", "some", "with", "why" and "# noun"."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "spans":
            return spans(value)
        if format_spec == "range":
            return f"{value[0]}–{value[1]}" if value[0] != value[1] else str(value[0])
        if format_spec == "list":
            return listed([str(item) for item in value])
        if format_spec == "commas":
            return ", ".join(map(str, value))
        if format_spec == "some":
            return ", ".join(value[:SOME]) + (f" and {len(value) - SOME} more" if len(value) > SOME else "")
        if format_spec == "with":
            return f", with {listed(value)}," if value else ""
        if format_spec == "why":
            return " and ".join(assumed.REASONS[reason] for reason in value)
        if format_spec.startswith("# "):
            return count(value, format_spec[2:])
        return format(value, format_spec)


def sentence(kind: str, subject: str, values: Mapping[str, Any]) -> str:
    return _Formatter().vformat(SENTENCES[kind], (), {**values, "subject": subject})
