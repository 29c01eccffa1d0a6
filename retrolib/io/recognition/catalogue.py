"""Every table among some files, by name, each read at most once and only if it is needed."""

from __future__ import annotations

import posixpath
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches

from retrolib.errors import InputError, require
from retrolib.io.files import MAX_BYTES, SAVED_SUFFIX, check_bytes, check_count, is_clutter, is_zip, unzip
from retrolib.io.formats import lowestoft
from retrolib.io.formats.asap import is_asap, read_asap
from retrolib.io.formats.decode import decode
from retrolib.io.formats.document import Document
from retrolib.io.formats.excel import read_workbook
from retrolib.io.formats.labels import words
from retrolib.io.formats.noaa import is_noaa, read_noaa
from retrolib.io.formats.sheet import Sheet, split
from retrolib.io.formats.tabular import read_table
from retrolib.io.recognition.names import role_of_name

_MOST_LINES = 200_000


@dataclass(frozen=True)
class Item:
    """`kind` is table, quantity, tuning, index, asap, noaa, settings, or unreadable."""

    kind: str
    text: str = ""
    sheet: Sheet | None = None
    problems: tuple[str, ...] = ()
    must_report: bool = False  # it cannot be read, and may hold anything


class Catalogue:
    """A sheet is named workbook.xlsx/sheet, and a member of a zip is named files.zip/member."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.items: dict[str, Item] = {}
        self.decimal: str | None = None
        self._documents: dict[tuple[str, str | None], Document] = {}
        self._sheets: dict[str, Sheet] = {}
        self._unpacked = 0
        check_count("The upload", len(files), sum(map(len, files.values())))
        for name, content in files.items():
            self._add(name, content, inside_zip=False)

    def _add(self, name: str, content: bytes, *, inside_zip: bool) -> None:
        try:
            check_bytes(name, len(content))
            if not is_zip(content):
                self.items[name] = _item(name, decode(name, content))
                return
            members = unzip(name, content)
            self._unpacked += sum(map(len, members.values()))
            check_count("The upload", len(self.items), self._unpacked)
            if "xl/workbook.xml" in members:
                self.items |= {sheet.name: Item("table", sheet=sheet) for sheet in read_workbook(name, content)}
                return
            require("mimetype" not in members, f"{name} is an OpenDocument file. Save it as .xlsx or CSV.")
            require(not inside_zip, f"{name} is a zip inside a zip. Unpack it first.")
            for member, inner in members.items():
                if not is_clutter(member):
                    self._add(f"{name}/{member}", inner, inside_zip=True)
        except InputError as error:
            packed = is_zip(content) or name.lower().endswith((".xls", ".xlsx", ".zip", SAVED_SUFFIX))
            self.items[name] = Item(
                "settings" if _is_settings(name) else "unreadable",
                problems=error.problems,
                must_report=packed or len(content) > MAX_BYTES,
            )

    def of_kind(self, *kinds: str) -> list[str]:
        return [name for name, item in self.items.items() if item.kind in kinds]

    def find(self, name: str, folder: str = "") -> str | None:
        """The table that a settings or index file means. It can only ever be one of this catalogue's."""
        wanted = name.replace("\\", "/")
        beside = posixpath.normpath(posixpath.join(folder, wanted))
        for candidate in (beside, name):
            if candidate in self.items:
                return candidate
        # Browsers upload bare names, and Windows ignores letter case.
        endings = (beside, wanted, posixpath.basename(wanted))
        for ending in (f"/{ending.lower()}" for ending in endings):
            found = [key for key in self.items if f"/{key.lower()}".endswith(ending)]
            found = found or [key for key in self.items if f"/{posixpath.dirname(key).lower()}".endswith(ending)]
            if found:
                return found[0] if len(found) == 1 else None
        return None

    def resolve(self, name: str, key: str, folder: str = "") -> str:
        found = self.find(name, folder)
        if found is None:
            near = get_close_matches(name, list(self.items), 1)
            raise InputError(
                f"{key} names {name!r}, which is not one of the files given. "
                + (f"Did you mean {near[0]!r}?" if near else "Add it, or correct the name.")
            )
        return found

    def sheet(self, name: str) -> Sheet:
        item = self.items[name]
        if item.problems:
            raise InputError(*item.problems)
        if name not in self._sheets:
            self._sheets[name] = item.sheet or split(name, item.text)
        return self._sheets[name]

    def document(self, name: str) -> Document:
        if (name, self.decimal) not in self._documents:
            self._documents[name, self.decimal] = self._read(name, self.items[name])
        return self._documents[name, self.decimal]

    def _read(self, name: str, item: Item) -> Document:
        match item.kind:
            case "quantity":
                return lowestoft.read_quantity(name, item.text, self.decimal)
            case "tuning":
                return lowestoft.read_tuning(name, item.text, self.decimal)
            case "asap":
                return read_asap(name, item.text)
            case "noaa":
                return read_noaa(name, item.text)
            case "index" | "settings":
                raise InputError(f"{name} lists other files, and holds no values. Name one of those instead.")
        # frasyr, which calls its catch "caa", numbers its indices as other tools number ages.
        frasyr = any("caa" in words(posixpath.basename(other)) for other in self.items)
        return read_table(self.sheet(name), role_of_name, decimal=self.decimal, rows_are_indices=frasyr)


def unpacked(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Each sound zip, other than a workbook, gives way to its members, under the names that a catalogue gives them."""
    found: dict[str, bytes] = {}
    for name, content in files.items():
        members = {}
        with suppress(InputError):
            members = unzip(name, content) if is_zip(content) else {}
        if members and not {"xl/workbook.xml", "mimetype"} & members.keys():
            found |= {f"{name}/{member}": inner for member, inner in members.items() if not is_clutter(member)}
        else:
            found[name] = content
    return found


def _is_settings(name: str) -> bool:
    return name.lower().endswith((".toml", ".toml.txt"))  # Notepad adds the .txt


def _item(name: str, text: str) -> Item:
    if _is_settings(name):
        return Item("settings", text)
    kind = "noaa" if is_noaa(text) else "asap" if is_asap(text) else lowestoft.kind_of(text) or "table"
    if kind != "table" and text.count("\n") > _MOST_LINES:
        problem = (
            f"{name} has over {_MOST_LINES:,} lines, far more than a stock within the limits needs. Check the file."
        )
        return Item("unreadable", problems=(problem,), must_report=True)
    return Item(kind, text)
