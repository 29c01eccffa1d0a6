"""Every table among some files, by name, each read at most once and only if it is needed."""

from __future__ import annotations

import posixpath
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches

from retrolib.errors import InputError, require
from retrolib.io.clutter import is_clutter
from retrolib.io.files import MAX_BYTES, SAVED_SUFFIX, check_bytes, check_count, is_zip, total_size, unzip
from retrolib.io.formats import lowestoft, observed
from retrolib.io.formats.asap import read_asap
from retrolib.io.formats.asap_file import is_asap
from retrolib.io.formats.decode import decode
from retrolib.io.formats.document import Document
from retrolib.io.formats.excel import read_workbook
from retrolib.io.formats.foreign import foreign_format
from retrolib.io.formats.ica import is_ica, read_ica
from retrolib.io.formats.labels import stem, words
from retrolib.io.formats.noaa import is_noaa, read_noaa
from retrolib.io.formats.r.packing import is_r_data
from retrolib.io.formats.r_objects import Reading, read_r
from retrolib.io.formats.sam_config import read_config
from retrolib.io.formats.sheet import Sheet, split
from retrolib.io.formats.tabular import read_table
from retrolib.io.recognition.names import is_default_sheet, role_of_name, without_stock_name
from retrolib.io.saved import results
from retrolib.models.state_space import is_config

CLOSED = ("workbook", "r")
_MOST_LINES = 200_000


@dataclass(frozen=True)
class Item:
    """`kind` is table, quantity, tuning, ica, index, asap, noaa, config, object, settings, foreign or unreadable.

    A workbook or an R file is of kind workbook or r until it is opened, and then gives way to what it holds.
    """

    kind: str
    text: str = ""
    sheet: Sheet | None = None
    problems: tuple[str, ...] = ()
    must_report: bool = False  # it cannot be read, and may hold anything
    content: bytes = b""
    container: str = ""  # the workbook of a sheet, or the R file of an object
    document: Document | None = None
    is_foreign_input: bool = False  # it is another model's input, and not its output


class Catalogue:
    """A sheet is named workbook.xlsx/sheet, an R object file.RData/object, and a member of a zip files.zip/member."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.items: dict[str, Item] = {}
        self.decimal: str | None = None
        self._documents: dict[tuple[str, str | None], Document] = {}
        self._sheets: dict[str, Sheet] = {}
        self._labels: dict[str, str] = {}
        self._unpacked, self._reading = 0, Reading()
        # A backup or a script is read only if nothing else was given.
        wanted = {name: content for name, content in files.items() if not is_clutter(name)} or files
        check_count("The upload", len(wanted), total_size(wanted))
        for name, content in wanted.items():
            self._add(name, content, inside_zip=False)

    def _add(self, name: str, content: bytes, *, inside_zip: bool) -> None:
        if "/" not in name:  # it was given by itself, and did not merely come with a folder
            check_bytes(name, len(content))
        try:
            check_bytes(name, len(content))
            if is_r_data(name, content):
                self.items[name] = Item("r", content=content)
                return
            if not is_zip(content):
                self.items[name] = _item(name, decode(name, content))
                return
            members = unzip(name, content)
            self._unpacked += total_size(members)
            check_count("The upload", len(self.items), self._unpacked)
            if "xl/workbook.xml" in members:
                self.items[name] = Item("workbook", content=content)
                return
            require("mimetype" not in members, f"{name} is an OpenDocument file. Save it as .xlsx or CSV.")
            require(not inside_zip, f"{name} is a zip inside a zip. Unpack it first.")
            for member, inner in members.items():
                self._add(f"{name}/{member}", inner, inside_zip=True)
        except InputError as error:
            packed = is_zip(content) or name.lower().endswith((".xls", ".xlsx", ".zip", SAVED_SUFFIX))
            self.items[name] = Item(
                "settings" if _is_settings(name) else "unreadable",
                problems=error.problems,
                must_report=packed or len(content) > MAX_BYTES,
            )

    def open(self, names: Iterable[str]) -> None:
        """Put the sheets or objects of these files in their place. That is slow, so it waits until they are needed."""
        closed = {name for name in names if self.items[name].kind in CLOSED}
        if closed:
            opened = (self._inside(name, item) if name in closed else {name: item} for name, item in self.items.items())
            self.items = {name: item for items in opened for name, item in items.items()}
            self._labels = {}

    def _inside(self, name: str, item: Item) -> dict[str, Item]:
        try:
            if item.kind == "workbook":
                return _sheets(name, item.content)
            objects = read_r(name, item.content, self._reading)
        except InputError as error:
            # An R file is used only for the objects in it, so its name alone must not give it a role.
            kind = "foreign" if item.kind == "r" else "unreadable"
            return {name: Item(kind, problems=error.problems, must_report=True)}
        return {f"{name}/{key}": Item("object", container=name, document=each) for key, each in objects.items()}

    def place(self, name: str) -> str:
        """The folder that a table's file is in."""
        return posixpath.dirname(self.items[name].container or name)

    def by_place(self) -> dict[str, list[str]]:
        places: dict[str, list[str]] = {}
        for name in self.items:
            places.setdefault(self.place(name), []).append(name)
        return places

    def label(self, name: str) -> str:
        """What a table's name says about it: a sheet left as Sheet1 takes its file's, and the stock's name goes."""
        if not self._labels:
            for names in self.by_place().values():
                own = [posixpath.basename(s.name if (s := self.items[each].sheet) else each) for each in names]
                self._labels.update(zip(names, without_stock_name(own), strict=True))
        return self._labels[name]

    def of_kind(self, *kinds: str) -> list[str]:
        return [name for name, item in self.items.items() if item.kind in kinds]

    def find(self, name: str, folder: str = "") -> str | None:
        """The table that a settings or index file means. It can only ever be one of this catalogue's."""
        wanted = name.replace("\\", "/")
        beside = posixpath.normpath(posixpath.join(folder, wanted))
        parts = wanted.lower().split("/")
        self.open([file for file in self.of_kind(*CLOSED) if posixpath.basename(file).lower() in parts])
        # An index often keeps the paths of the computer that it was made on, whose letter case did not matter.
        for candidate in (beside, name, posixpath.join(folder, posixpath.basename(wanted)) if folder else name):
            if candidate in self.items:
                return candidate
            if len(same := [key for key in self.items if key.lower() == candidate.lower()]) == 1:
                return same[0]
        # Browsers upload bare names, and Windows ignores letter case.
        endings = (beside, wanted, posixpath.basename(wanted))
        for ending in (f"/{ending.lower()}" for ending in endings):
            found = [key for key in self.items if f"/{key.lower()}".endswith(ending)]
            found = found or [key for key in self.items if f"/{posixpath.dirname(key).lower()}".endswith(ending)]
            if found:
                return found[0] if len(found) == 1 else None
        return None

    def listed_by(self, index: str) -> dict[str, str | None]:
        """Each file that a Lowestoft index lists, with its name here, or None if it was not given."""
        return {file: self.find(file, self.place(index)) for file in lowestoft.listed_files(self.items[index].text)}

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
        if item.document is not None:
            return item.document
        match item.kind:
            case "quantity":
                return lowestoft.read_quantity(name, item.text, self.decimal)
            case "tuning":
                sams = {posixpath.join(self.place(name), file).lower() for file in ("survey.dat", "cn.dat")}
                for_sam = name.lower() in sams and sams <= {other.lower() for other in self.items}
                return lowestoft.read_tuning(name, item.text, self.decimal, for_sam=for_sam)
            case "ica":
                return read_ica(name, item.text, self.decimal)
            case "config":
                return read_config(name, item.text)
            case "asap":
                return read_asap(name, item.text)
            case "noaa":
                return read_noaa(name, item.text)
            case "index" | "settings":
                raise InputError(f"{name} lists other files, and holds no values. Name one of those instead.")
        # frasyr, which calls its catch "caa", numbers its indices as other tools number ages.
        frasyr = any("caa" in words(posixpath.basename(other)) for other in self.items if "caa" in other.lower())
        return read_table(self.sheet(name), role_of_name, decimal=self.decimal, rows_are_indices=frasyr)


def unpacked(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Each sound zip, other than a workbook, gives way to its members, under the names that a catalogue gives them."""
    found: dict[str, bytes] = {}
    for name, content in files.items():
        members = {}
        with suppress(InputError):
            members = unzip(name, content) if is_zip(content) else {}
        if members and not {"xl/workbook.xml", "mimetype"} & members.keys():
            found |= {f"{name}/{member}": inner for member, inner in members.items()}
        else:
            found[name] = content
    return found


def _sheets(name: str, content: bytes) -> dict[str, Item]:
    sheets = read_workbook(name, content)
    shown = [sheet for sheet in sheets if not sheet.hidden]
    unnamed = [sheet for sheet in shown if is_default_sheet(sheet.name)]
    if len(shown) == 1 and (role := role_of_name(name)):
        own = shown[0].name
        says_less = set(words(stem(own))) < set(words(stem(name)))
        if not role_of_name(own) or (says_less and role != "ignore"):
            unnamed = shown
    return {
        sheet.name: Item("table", sheet=replace(sheet, name=name) if unnamed == [sheet] else sheet, container=name)
        for sheet in sheets
    }


def _is_settings(name: str) -> bool:
    return name.lower().endswith((".toml", ".toml.txt"))  # Notepad adds the .txt


def _item(name: str, text: str) -> Item:
    if _is_settings(name):
        return Item("settings", text)
    if name.endswith(results.PEELS_FILE):
        return Item("foreign", problems=(f"{name} holds saved peels, and no stock. Use retrolib rho.",))
    if name.endswith((observed.SUFFIX, results.SUFFIX)):  # only settings that name it can say whose it is
        return Item("foreign", text, problems=(f"{name} belongs to a saved analysis. Open its analysis.toml.",))
    if is_config(text):
        return Item("config", text)
    kind = "noaa" if is_noaa(text) else "asap" if is_asap(text) else lowestoft.kind_of(text) or "table"
    if kind in ("table", "index") and is_ica(text):
        kind = "ica"
    if kind == "table" and (other := foreign_format(name, text)):
        remedy = "Export its catch at age, weights and surveys as CSV tables."
        if other.endswith("output"):
            remedy = "For its retrospective, use retrolib rho, or upload its runs alone."
        problem = f"{name} is {other}, which cannot be read as a stock. {remedy}"
        return Item("foreign", problems=(problem,), is_foreign_input=other.endswith("input"))
    if kind != "table" and text.count("\n") > _MOST_LINES:
        problem = (
            f"{name} has over {_MOST_LINES:,} lines, far more than a stock within the limits needs. Check the file."
        )
        return Item("unreadable", problems=(problem,), must_report=True)
    return Item(kind, text)
