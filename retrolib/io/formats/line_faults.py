"""Faults that can repeat down a table. Each is reported once, with its lines."""

from __future__ import annotations

from typing import NamedTuple

from retrolib.errors import require
from retrolib.io.formats.document import Problems
from retrolib.wording.text import spans

MOST_FAULTS = 5000
# A few different slips of one kind are each quoted. More than that are one habit, and the first stands for them all.
MOST_QUOTED = 3


class _Fault(NamedTuple):
    line: int
    place: str
    words: str


class LineFaults:
    def __init__(self, name: str) -> None:
        self.name = name
        self._by_kind: dict[str, list[_Fault]] = {}

    def add(self, kind: str, line: int, words: str, place: str = "") -> None:
        """`words` give the fault and its remedy. `place` may say more than the line."""
        found = self._by_kind.setdefault(kind, [])
        require(len(found) < MOST_FAULTS, f"{self.name} was not read past line {line}. Mend these problems first.")
        found.append(_Fault(line, place or f"line {line}", words))

    def report(self, problems: Problems) -> None:
        repeats: list[list[_Fault]] = []
        for found in self._by_kind.values():
            wordings = dict.fromkeys(fault.words for fault in found)
            if len(wordings) > MOST_QUOTED:
                repeats.append(found)
            else:
                repeats += [[fault for fault in found if fault.words == words] for words in wordings]
        for found in sorted(repeats, key=lambda found: found[0].line):
            problem = f"{self.name}, {found[0].place}: {found[0].words}"
            if len(found) > 1:
                problem += f" This fault occurs {len(found):,} times, on line {spans(fault.line for fault in found)}."
            problems.add(problem)
