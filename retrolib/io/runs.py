"""Another model's retrospective, from a file, a folder or an upload."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from retrolib.errors import InputError, require
from retrolib.io.files import check_bytes, check_count, is_clutter, is_folder, is_zip, read_file, unzip
from retrolib.io.formats import lowestoft
from retrolib.io.formats.asap import is_asap
from retrolib.io.formats.asap_output import is_asap_rdat, is_rts, read_asap_rdat, read_rts
from retrolib.io.formats.decode import decode
from retrolib.io.formats.document import Problems
from retrolib.io.formats.dput import is_dput, read_dput
from retrolib.io.formats.excel import read_workbook
from retrolib.io.formats.foreign import foreign_format
from retrolib.io.formats.labels import stem
from retrolib.io.formats.noaa import is_noaa
from retrolib.io.formats.noaa_output import has_noaa_peels, is_noaa_rdat, read_noaa_rdat
from retrolib.io.formats.peel_columns import quantity_of
from retrolib.io.formats.peels import looks_like_peels, read_table
from retrolib.io.formats.r_tables import r_sheets
from retrolib.io.formats.sheet import Sheet, split
from retrolib.io.formats.stock_synthesis import is_report, is_summary, read_stock_synthesis
from retrolib.io.run_folder import read_run_folder
from retrolib.io.run_sets import Source, choose
from retrolib.io.run_years import ordered
from retrolib.notes import Note
from retrolib.retro import Peels
from retrolib.retro.imported import UNNAMED, ImportedPeels, RunSet

_HEAD_BYTES = 40_000
_MOST_NAMED = 12
_MOST_TABLES = 100
_NATIVE = ("rts", "asap", "noaa", "summary", "report")


def load_peels(
    path: str | os.PathLike[str], *, peels: int | None = None, last_year: int | None = None, quantity: str | None = None
) -> Peels:
    """Read another model's retrospective from a file or a folder.

    Parameters
    ----------
    path : str or path
        A table of peels (CSV, TSV, Excel or R's `dput` text), ASAP's .rts file, NOAA VPA's .rdat file, or a folder or
        zip of runs from Stock Synthesis, ASAP or SAM.
    peels : int, optional
        How many peels to use. By default, all of them.
    last_year : int, optional
        The base run's last year of data. Later years are forecasts. By default it is read from the files, and `notes`
        warns if it had to be guessed.
    quantity : str, optional
        What a table of one quantity holds, such as "ssb", "fbar" or "recruits".

    Returns
    -------
    Peels
        The estimates, with Mohn's ρ in `rho`. `notes` says what was assumed or left out.

    Raises
    ------
    InputError
        If the files hold no retrospective, hold several, or are damaged.

    Examples
    --------
    >>> from pathlib import Path
    >>> from retrolib import load_peels
    >>> _ = Path("ssb.csv").write_text("year,base,-1\\n2019,50,60\\n2020,40,70\\n2021,30,90\\n")
    >>> round(load_peels("ssb.csv", last_year=2020).rho["ssb"], 2)
    0.2
    """
    path = Path(path)
    if is_folder(path):
        source = _read(path.resolve().name or str(path), _unpacked(read_run_folder(path)))
        return ImportedPeels(source, peels, last_year, _key(quantity))
    return read_peels(path.name, read_file(path), peels=peels, last_year=last_year, quantity=quantity)


def read_peels(
    name: str, content: bytes, *, peels: int | None = None, last_year: int | None = None, quantity: str | None = None
) -> Peels:
    """Read another model's retrospective from the bytes of one file, such as an upload.

    Parameters
    ----------
    name : str
        The file's name, which may say what quantity it holds.
    content : bytes
        Any file that `load_peels` reads. A folder of runs comes as a zip.
    peels : int, optional
        How many peels to use. By default, all of them.
    last_year : int, optional
        The base run's last year of data. By default it is read from the file.
    quantity : str, optional
        What a table of one quantity holds, such as "ssb", "fbar" or "recruits".

    Returns
    -------
    Peels
        The estimates, with Mohn's ρ in `rho`. `notes` says what was assumed or left out.

    Raises
    ------
    InputError
        If the file holds no retrospective, holds several, or is damaged.

    Examples
    --------
    >>> from retrolib.io import read_peels
    >>> read_peels("ssb.csv", b"year,base,-1\\n2019,50,60\\n2020,40,\\n")
    Peels('ssb', 1 peel, ρ: ssb +0.200)
    """
    return read_runs({name: content}, peels=peels, last_year=last_year, quantity=quantity)


def read_runs(
    files: Mapping[str, bytes], *, peels: int | None = None, last_year: int | None = None, quantity: str | None = None
) -> ImportedPeels:
    """As `load_peels`, for files by name. A name may hold folders, and a file may be a zip."""
    require(files, "No file was given. Give a table of peels, or the output of each run.")
    check_count("The upload", len(files), sum(map(len, files.values())))
    tops = {PurePosixPath(name.replace("\\", "/") or ".").parts[:1] for name in files}
    name = "".join(tops.pop()) if len(tops) == 1 else ""
    return ImportedPeels(_read(name or "Uploaded runs", _unpacked(files)), peels, last_year, _key(quantity))


def holds_runs(files: Mapping[str, bytes]) -> bool:
    """Whether these are another model's results, for `read_runs`, and not a stock's data. It never raises."""
    try:
        files = _unpacked(files)
        check_count("The upload", len(files), 0)
    except InputError:
        return False
    heads = {name: _head(name, content) for name, content in files.items()}
    kinds = {name: _kind(name, head) for name, head in heads.items()}
    others = [name for name in files if not kinds[name] and not foreign_format(name, heads[name])]
    if any(is_noaa(heads[name]) or is_asap(heads[name]) or lowestoft.kind_of(heads[name]) for name in others):
        return False
    if native := [name for name in files if kinds[name] in _NATIVE]:
        # One run's results are often kept beside the tables of a stock.
        counts = [list(kinds.values()).count(kind) for kind in ("asap", "summary", "report")]
        noaa = [name for name in native if kinds[name] == "noaa" and has_noaa_peels(files[name].decode("latin-1"))]
        return not others or max(counts) > 1 or "rts" in kinds.values() or bool(noaa)
    tables = [*others, *(name for name in files if kinds[name] == "dput")]
    return bool(tables) and all(_is_table_of_runs(name, files[name]) for name in tables)


def _is_table_of_runs(name: str, content: bytes) -> bool:
    """Only if its headings leave no doubt: a stock's tables have years down the side too."""
    with suppress(InputError):
        for sheet in _sheets(name, content):
            if looks_like_peels(sheet) or _is_of_ssb(sheet):
                return True
    return False


def _is_of_ssb(sheet: Sheet) -> bool:
    """Runs of SSB, or one run with SSB, F and recruits. A survey of SSB has neither several runs nor F."""
    with suppress(InputError):
        runs = read_table(sheet, UNNAMED).runs
        if runs and "ssb" in runs[0].values:
            return {"fbar", "recruits"} <= runs[0].values.keys() or bool(ordered(sheet.name, runs, []).runs[2:])
    return False


def _key(quantity: str | None) -> str | None:
    return (quantity_of(quantity) or quantity) if quantity else None


def _is_workbook(members: Mapping[str, bytes]) -> bool:
    return "xl/workbook.xml" in members


def _unpacked(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Each zip gives way to its members. A file that is given alone is read whatever its name."""
    found, size = {}, 0
    for name, content in files.items():
        name = name.replace("\\", "/")
        if len(files) > 1 and is_clutter(name):
            continue
        check_bytes(name, len(content))
        members = unzip(name, content) if is_zip(content) else {}
        size += sum(map(len, members.values())) or len(content)
        check_count(name, 0, size)
        if is_zip(content) and not _is_workbook(members):
            found |= {f"{name}/{member}": inner for member, inner in members.items() if not is_clutter(member)}
        else:
            found[name] = content
    return found


def _head(name: str, content: bytes) -> str:
    try:
        return decode(name, content[:_HEAD_BYTES]).lstrip()
    except InputError:
        return ""


def _kind(name: str, head: str) -> str:
    if is_rts(head):
        return "rts"
    if is_dput(head):
        return "asap" if is_asap_rdat(head) else "noaa" if is_noaa_rdat(head) else "dput"
    return "report" if is_report(name, head) else "summary" if is_summary(name, head) else ""


def _sheets(name: str, content: bytes) -> list[Sheet]:
    if is_zip(content):
        require(_is_workbook(unzip(name, content)), f"{name} is a zip within a zip. Unpack it first.")
        return read_workbook(name, content)
    text = decode(name, content)
    return r_sheets(name, read_dput(name, text)) if is_dput(text) else [split(name, text)]


def _native_sources(files: Mapping[str, bytes], kinds: Mapping[str, str]) -> Iterator[Source]:
    def text(name: str) -> str:
        return decode(name, files[name]) if name else ""

    lower = {name.lower(): name for name in files}

    def beside(name: str, own: str, other: str) -> str:
        """The file of that other name in the same folder, if this one has the usual name."""
        folder, slash, file = name.lower().rpartition("/")
        return lower.get(folder + slash + other, "") if file == own else ""

    for name, kind in kinds.items():
        if kind == "rts":
            yield Source([name], read_rts(name, text(name)))
        elif kind == "asap":
            yield Source([name], read_asap_rdat(name, read_dput(name, text(name))))
        elif kind == "noaa" and (has_noaa_peels(text(name)) or not any(_is_a_set(n, files, kinds) for n in kinds)):
            yield Source([name], read_noaa_rdat(name, read_dput(name, text(name))))
        elif kind == "summary":
            report, starter = (beside(name, "ss_summary.sso", other) for other in ("report.sso", "starter.ss"))
            output = read_stock_synthesis(name, text(name), text(report), text(starter))
            yield Source([name, report, starter], output)
        elif kind == "report" and kinds.get(beside(name, "report.sso", "ss_summary.sso")) != "summary":
            starter = beside(name, "report.sso", "starter.ss")
            yield Source([name, starter], read_stock_synthesis(name, "", text(name), text(starter)))


def _is_a_set(name: str, files: Mapping[str, bytes], kinds: Mapping[str, str]) -> bool:
    return kinds[name] != "noaa" or b"retrossb" in files[name]


def _table_sources(files: Mapping[str, bytes], notes: list[Note]) -> list[Source]:
    """A lone table must be read. Among several, those that look like peels must, and the rest are passed over."""
    require(len(files) <= _MOST_TABLES, f"There are over {_MOST_TABLES} tables. Give only the tables of peels.")
    sheets: list[Sheet] = []
    for name, content in files.items():
        try:
            sheets += _sheets(name, content)
        except InputError:
            if len(files) == 1:
                raise
    wanted = [sheet for sheet in sheets if looks_like_peels(sheet)]
    sources, problems = [], Problems()
    for sheet in sheets:
        try:
            source = Source([sheet.name], read_table(sheet, stem(sheet.name) if len(sheets) > 1 else UNNAMED))
            if sheet not in wanted and (wanted or len(files) > 1) and not source.is_one_run:
                _require_peeled(source)
            sources.append(source)
        except InputError:
            with problems.gathered():
                if sheet in wanted or (not wanted and len(files) == 1):
                    raise
    problems.stop_if_any()
    read = {source.names[0] for source in sources}
    if passed_over := [sheet.name for sheet in sheets if sheet.name not in read | files.keys()]:
        notes.append(_unused(passed_over))
    return sources


def _require_peeled(source: Source) -> None:
    """A catch at age beside the peels has years down the side too, but its columns all end together."""
    runs = source.output.runs
    ends = {max(run.years) for run in runs if run.years}
    is_named = any(quantity_of(quantity) for run in runs for quantity in run.values)
    require(len(ends) == len(runs) > 1 or (is_named and len(runs) > 1), "These are not peels.")


def _unused(names: list[str]) -> Note:
    """A run leaves the same files in every folder, so a name that recurs is given once."""
    by_file: dict[str, list[str]] = {}
    for name in names:
        by_file.setdefault(name.rpartition("/")[2], []).append(name)
    shown = [paths[0] if len(paths) == 1 else f"{file} ({len(paths)} times)" for file, paths in by_file.items()]
    return Note("runs.unused_files", files=shown)


def _nothing_found(name: str, heads: Mapping[str, str]) -> InputError:
    remedy = (
        "Give a table of peels, a folder of Stock Synthesis runs with an ss_summary.sso or Report.sso in each, "
        "ASAP's .rts or .rdat files, or NOAA VPA's .rdat file."
    )
    for file, head in heads.items():
        if found := foreign_format(file, head):
            return InputError(f"{file} is {found}, from which retrolib cannot read peels. {remedy}")
    shown = ", ".join(list(heads)[:_MOST_NAMED]) or "no files"
    return InputError(f"{name}: no table of peels was found in {shown}. {remedy}")


def _read(name: str, files: Mapping[str, bytes]) -> RunSet:
    heads = {file: _head(file, content) for file, content in files.items()}
    kinds = {file: _kind(file, head) for file, head in heads.items()}
    notes: list[Note] = []
    sources = list(_native_sources(files, {file: kind for file, kind in kinds.items() if kind in _NATIVE}))
    if not sources:
        tables = {
            file: content
            for file, content in files.items()
            if kinds[file] == "dput" or ((content or len(files) == 1) and not foreign_format(file, heads[file]))
        }
        sources = _table_sources(tables, notes)
    if not sources:
        raise _nothing_found(name, heads)
    choice = choose(name, sources)
    used = {file for source in choice.sources for file in source.names}
    holders = {str(folder) for file in used for folder in PurePosixPath(file).parents}  # workbooks, of sheets
    every = dict.fromkeys([*files, *(source.names[0] for source in sources)])
    if unused := [file for file in every if file not in used and file not in holders]:
        notes.append(_unused(unused))
    found = ordered(name, choice.runs, [*(note for source in choice.sources for note in source.output.notes), *notes])
    return RunSet(stem(name), found.runs, found.last_years, found.notes)
