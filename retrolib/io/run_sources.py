"""Hands each of another model's files to the reader of its format."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from retrolib.errors import InputError, require
from retrolib.io.clutter import is_clutter
from retrolib.io.files import check_bytes, check_count, counted_size, is_zip, total_size, unzip
from retrolib.io.formats.asap_output import is_asap_rdat, is_rts, read_asap_rdat, read_rts
from retrolib.io.formats.decode import decode
from retrolib.io.formats.document import Problems
from retrolib.io.formats.dput import is_dput, read_dput
from retrolib.io.formats.excel import read_workbook
from retrolib.io.formats.labels import stem, year
from retrolib.io.formats.noaa_output import has_noaa_peels, is_noaa_rdat, read_noaa_rdat
from retrolib.io.formats.peel_columns import quantity_of
from retrolib.io.formats.peels import looks_like_peels, read_table
from retrolib.io.formats.r_tables import r_sheets
from retrolib.io.formats.sheet import Sheet, split
from retrolib.io.formats.stock_synthesis import is_report, is_summary, read_stock_synthesis
from retrolib.io.run_sets import Source
from retrolib.notes import Note
from retrolib.retro.imported import UNNAMED

_HEAD_BYTES = 40_000
_MOST_TABLES = 100
NATIVE = ("rts", "asap", "noaa", "summary", "report")


def _is_workbook(members: Mapping[str, bytes]) -> bool:
    return "xl/workbook.xml" in members


def unpacked(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Each zip gives way to its members. A file that is given alone is read whatever its name."""
    found, size = dict[str, bytes](), 0
    for name, content in files.items():
        name = name.replace("\\", "/")
        if len(files) > 1 and is_clutter(name):
            continue
        check_bytes(name, len(content))
        members = unzip(name, content) if is_zip(content) else {}
        size += total_size(members) or counted_size(name, len(content))
        check_count(name, 0, size)
        if is_zip(content) and not _is_workbook(members):
            found |= {f"{name}/{member}": inner for member, inner in members.items() if not is_clutter(member)}
        else:
            found[name] = content
    return found


def head_of(name: str, content: bytes) -> str:
    try:
        return decode(name, content[:_HEAD_BYTES]).lstrip()
    except InputError:
        return ""


def kind_of(name: str, head: str) -> str:
    """One of NATIVE, "dput" for any other text from R, or "" for what may be a table."""
    if is_rts(head):
        return "rts"
    if is_dput(head):
        return "asap" if is_asap_rdat(head) else "noaa" if is_noaa_rdat(head) else "dput"
    return "report" if is_report(name, head) else "summary" if is_summary(name, head) else ""


def sheets_of(name: str, content: bytes) -> list[Sheet]:
    if is_zip(content):
        require(_is_workbook(unzip(name, content)), f"{name} is a zip within a zip. Unpack it first.")
        return read_workbook(name, content)
    text = decode(name, content)
    return r_sheets(name, read_dput(name, text)) if is_dput(text) else [split(name, text)]


def native_sources(files: Mapping[str, bytes], kinds: Mapping[str, str]) -> Iterator[Source]:
    lower = {name.lower(): name for name in files}

    def text(name: str) -> str:
        return decode(name, files[name]) if name else ""

    def beside(name: str, own: str, other: str) -> str:
        """The file of that other name in the same folder, if this one has the usual name."""
        folder, slash, file = name.lower().rpartition("/")
        return lower.get(folder + slash + other, "") if file == own else ""

    # A plain run of NOAA's VPA is refused if it is all that there is, and is otherwise passed over.
    native = [name for name, kind in kinds.items() if kind in NATIVE]
    useful = [name for name in native if kinds[name] != "noaa" or has_noaa_peels(text(name))]
    for name in useful or native:
        kind = kinds[name]
        if kind == "rts":
            yield Source([name], read_rts(name, text(name)))
        elif kind == "asap":
            yield Source([name], read_asap_rdat(name, read_dput(name, text(name))))
        elif kind == "noaa":
            yield Source([name], read_noaa_rdat(name, read_dput(name, text(name))))
        elif kind == "summary":
            report, starter = (beside(name, "ss_summary.sso", other) for other in ("report.sso", "starter.ss"))
            yield Source([name, report, starter], read_stock_synthesis(name, text(name), text(report), text(starter)))
        elif kinds.get(beside(name, "report.sso", "ss_summary.sso")) != "summary":
            starter = beside(name, "report.sso", "starter.ss")
            yield Source([name, starter], read_stock_synthesis(name, "", text(name), text(starter)))


def table_sources(files: Mapping[str, bytes], notes: list[Note]) -> tuple[list[Source], list[str]]:
    """The tables that were read, and the sheets that were passed over.

    A lone table must be read, and so must any whose headings say that it holds peels.
    """
    require(len(files) <= _MOST_TABLES, f"There are over {_MOST_TABLES} tables. Give only the tables of peels.")
    sheets: list[Sheet] = []
    for name, content in files.items():
        try:
            sheets += sheets_of(name, content)
        except InputError:
            if len(files) == 1:
                raise
    certain = {sheet.name for sheet in sheets if len(sheets) == len(files) == 1 or _has_peel_headings(sheet)}
    sources, passed_over, problems, refusals = [], [], Problems(), Problems()
    for sheet in sheets:
        try:
            source = Source([sheet.name], read_table(sheet, stem(sheet.name) if len(sheets) > 1 else UNNAMED))
        except InputError as error:
            with (problems if sheet.name in certain else refusals).gathered():
                raise
            if _is_named_for_runs(sheet.name):
                notes.append(Note("runs.unreadable", sheet.name, problem=error.problems[0]))
            passed_over.append(sheet.name)
            continue
        if sheet.name in certain or source.is_one_run or _is_peeled(source):
            sources.append(source)
        else:
            passed_over.append(sheet.name)
    problems.stop_if_any()
    if not sources and len(files) == 1:
        refusals.stop_if_any()
    return sources, passed_over


def _has_peel_headings(sheet: Sheet) -> bool:
    try:
        return looks_like_peels(sheet)
    except InputError:
        return False


def _is_named_for_runs(name: str) -> bool:
    return bool(re.search("retro|peel|base", stem(name).lower()) or quantity_of(stem(name)))


def _is_peeled(source: Source) -> bool:
    """A catch at age beside the peels has years down the side too, but its columns all end together."""
    runs = source.output.runs
    ends = {max(run.years) for run in runs if run.years}
    is_named = any(quantity_of(quantity) for run in runs for quantity in run.values)
    has_years = all(year(run.label) for run in runs)
    return len(runs) > 1 and (len(ends) == len(runs) or is_named or has_years)
