"""What a report is made of. The content fills a `Document`, and each renderer writes one out."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

from retrolib.errors import InputError
from retrolib.plots.canvas import Canvas, Figure, name_full_run
from retrolib.report._names import IN_TEXT, ShortNames, with_short_names
from retrolib.wording.names import BASE

if TYPE_CHECKING:
    import pandas as pd

# Control codes and what else XML forbids, and the marks that would reverse the text that follows a name.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: str = ""  # a few words in bold, before the text
    evidence: str = ""  # the anchor of the section that bears it out
    is_warning: bool = False


@dataclass(frozen=True)
class Bullets:
    items: tuple[str, ...]


@dataclass(frozen=True)
class Listing:
    text: str


@dataclass(frozen=True, eq=False)
class Table:
    number: int
    caption: str
    rows: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Chart:
    number: int
    caption: str
    drawn: Figure | Canvas


Block: TypeAlias = Paragraph | Bullets | Listing | Table | Chart


@dataclass
class Section:
    anchor: str
    title: str
    blocks: list[Block] = field(default_factory=list)


@dataclass
class Document:
    """The first section is the first page. Every caption starts with the stock's name, so that it can stand alone.

    `names` are the user's. Any that is too long is cut wherever it appears, except in a listing.
    """

    stock: str
    title: str
    byline: str
    sections: list[Section] = field(default_factory=list)
    names: tuple[str, ...] = ()
    run: str = BASE

    def __post_init__(self) -> None:
        self.stock, self.title = self._short(self.stock), self._short(self.title)

    @cached_property
    def _short(self) -> ShortNames:
        return ShortNames(self.names, IN_TEXT)

    @contextmanager
    def section(self, anchor: str, title: str) -> Iterator[None]:
        self.sections.append(Section(anchor, title))
        with self.attempt():
            yield

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """What cannot be computed says why, and the rest of the report goes on."""
        try:
            yield
        except InputError as error:
            self.text(str(error))

    def add(self, block: Block) -> None:
        self.sections[-1].blocks.append(block)

    def text(self, *sentences: str, lead: str = "", evidence: str = "") -> None:
        if text := " ".join(filter(None, sentences)):
            self.add(Paragraph(self._short(text), lead, evidence))

    def warning(self, text: str) -> None:
        self.add(Paragraph(self._short(text), "Warning", is_warning=True))

    def bullets(self, items: Iterable[str]) -> None:
        if kept := tuple(dict.fromkeys(map(self._short, filter(None, items)))):
            self.add(Bullets(kept))

    def table(self, rows: pd.DataFrame, *caption: str) -> None:
        if self._short:
            rows = rows.map(self._short_cell).astype(rows.dtypes).rename(columns=self._short_cell)
        if len(rows):
            self.add(Table(self._next(Table), self._caption(caption), rows))

    def chart(self, drawn: Figure | Canvas, *caption: str) -> None:
        name_full_run(drawn, self.run)
        self.add(Chart(self._next(Chart), self._caption(caption), with_short_names(drawn, self.names)))

    def _short_cell(self, cell: object) -> object:
        return self._short(cell) if isinstance(cell, str) else cell

    def _caption(self, sentences: Iterable[str]) -> str:
        return f"{self.stock}. {self._short(' '.join(filter(None, sentences)))}"

    def _next(self, kind: type) -> int:
        return 1 + sum(isinstance(block, kind) for section in self.sections for block in section.blocks)
