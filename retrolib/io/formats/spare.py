"""The columns of a table that are not read, so that none is dropped in silence."""

from __future__ import annotations

from retrolib.errors import InputError
from retrolib.io.formats import labels
from retrolib.io.formats.document import Document, Problems, quoted
from retrolib.io.formats.numbers import is_missing, is_number
from retrolib.io.formats.sheet import Row
from retrolib.notes import Note


class SpareColumns:
    """It is shown each row of values, and then names each spare column in a note, or refuses it."""

    def __init__(self, name: str, heading: Row, meanings: list[str], used: set[int | None]) -> None:
        self.name, self.heading, self.meanings = name, heading, meanings
        self.seen: dict[int, dict[str, None]] = {i: {} for i in range(len(meanings)) if i not in used}
        self.first_used = min(i for i in used if i is not None)

    def see(self, row: Row) -> None:
        for i, seen in self.seen.items():
            if not is_missing(row.get(i)) and len(seen) < 400:
                seen[labels.text(row.get(i))] = None
            if self.meanings[i] in ("dimension", "slot") and len(seen) > 1:
                raise InputError(
                    f"{self.name}, line {row.line}: the column {quoted(self.heading.cells[i])} has more than "
                    "one value. A VPA needs one value for each year and age: add them up, or keep only one."
                )

    def report(self, problems: Problems, document: Document) -> None:
        unused = []
        for i, seen in self.seen.items():
            heading, meaning = self.heading.cells[i], self.meanings[i]
            if not seen or meaning in ("dimension", "slot") or self._numbers_the_rows(i):
                continue
            is_known = meaning in ("total", "aside", "row", "date") or labels.is_precision(heading)
            if is_known or not any(map(is_number, seen)):
                unused.append(quoted(heading) if heading != "" else f"column {i + 1}")
            else:
                problems.add(
                    f"{self.name}, line {self.heading.line}: column {i + 1} holds numbers, but its heading "
                    f"{quoted(heading)} is not an age or a year. Correct the heading, or remove the column."
                )
        if unused:
            document.notes.append(Note("table.unused_columns", self.name, columns=unused))

    def _numbers_the_rows(self, i: int) -> bool:
        is_unnamed = self.meanings[i] == "row" or labels.text(self.heading.cells[i]).lower() in ("", "index")
        is_whole = all(labels.year(cell, any_number=True) is not None for cell in self.seen[i])
        return i < self.first_used and is_unnamed and is_whole
