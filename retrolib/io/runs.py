"""Another model's retrospective, from a file, a folder or an upload."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path, PurePosixPath

from retrolib.errors import InputError, require
from retrolib.io.files import check_count, is_folder, read_file, total_size
from retrolib.io.formats import lowestoft, stock_synthesis
from retrolib.io.formats.asap_file import is_asap
from retrolib.io.formats.foreign import foreign_format
from retrolib.io.formats.labels import stem, words, year
from retrolib.io.formats.noaa import is_noaa
from retrolib.io.formats.noaa_output import has_noaa_peels
from retrolib.io.formats.peel_columns import quantity_of
from retrolib.io.formats.peels import TABLE, looks_like_peels, read_table
from retrolib.io.formats.r.packing import is_r_data
from retrolib.io.formats.r_objects import check_r_size
from retrolib.io.formats.sheet import Sheet
from retrolib.io.recognition.names import role_of_name
from retrolib.io.run_folder import read_run_folder
from retrolib.io.run_objects import RFiles, read_r_files
from retrolib.io.run_sets import choose
from retrolib.io.run_sources import NATIVE, head_of, kind_of, native_sources, sheets_of, table_sources, unpacked
from retrolib.io.run_years import ordered
from retrolib.io.saved import results
from retrolib.notes import Note
from retrolib.retro import Peels
from retrolib.retro.imported import UNNAMED, ImportedPeels
from retrolib.run_set import RunSet

_MOST_NAMED = 60


def load_peels(
    path: str | os.PathLike[str],
    *,
    peels: int | None = None,
    last_year: int | None = None,
    quantity: str | None = None,
    historical: bool | None = None,
) -> Peels:
    """Read another model's retrospective from a file or a folder.

    Parameters
    ----------
    path : str or path
        A table of peels (CSV, TSV, Excel or R's `dput` text), ASAP's .rts file, NOAA VPA's .rdat file, or a folder or
        zip of runs from Stock Synthesis, ASAP or SAM. Or an .RData or .rds file with SAM's peels, WHAM's fit or r4ss's
        summary, or peels that `save` wrote. Those keep the choices below, unless they are given again.
    peels : int, optional
        How many peels to use. By default, all of them.
    last_year : int, optional
        The base run's last year of data. Later years are forecasts. By default it is read from the files, and `notes`
        warns if it had to be guessed.
    quantity : str, optional
        What a table of one quantity holds, such as "ssb", "fbar" or "recruits".
    historical : bool, optional
        Whether the runs are past years' assessments, and not one model's peels. They are then labelled by the year in
        their names, and no check is applied to their ρ. By default, only a table with an AssessmentYear column is.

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
        files = unpacked(read_run_folder(path))
        source = _read(path.resolve().name or str(path), files, path)
        return ImportedPeels(source, peels, last_year, _key(quantity), historical)
    check_r_size(path)
    return read_peels(
        path.name, read_file(path), peels=peels, last_year=last_year, quantity=quantity, historical=historical
    )


def read_peels(
    name: str,
    content: bytes,
    *,
    peels: int | None = None,
    last_year: int | None = None,
    quantity: str | None = None,
    historical: bool | None = None,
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
    historical : bool, optional
        Whether the runs are past years' assessments, and not one model's peels. They are then labelled by the year in
        their names, and no check is applied to their ρ. By default, only a table with an AssessmentYear column is.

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
    return read_runs({name: content}, peels=peels, last_year=last_year, quantity=quantity, historical=historical)


def read_runs(
    files: Mapping[str, bytes],
    *,
    peels: int | None = None,
    last_year: int | None = None,
    quantity: str | None = None,
    historical: bool | None = None,
) -> ImportedPeels:
    """As `load_peels`, for files by name. A name may hold folders, and a file may be a zip."""
    require(files, "No file was given. Give a table of peels, or the output of each run.")
    check_count("The upload", len(files), total_size(files))
    tops = {PurePosixPath(name.replace("\\", "/") or ".").parts[:1] for name in files}
    name = "".join(tops.pop()) if len(tops) == 1 else ""
    files = unpacked(files)
    if not _is_saved(files):
        return ImportedPeels(_read(name or "Uploaded runs", files), peels, last_year, _key(quantity), historical)
    source, kept = results.read_results(*next(iter(files.items())))
    peels, last_year = kept.peels if peels is None else peels, kept.last_year if last_year is None else last_year
    historical = kept.historical if historical is None else historical
    return ImportedPeels(source, peels, last_year, _key(quantity) or kept.quantity, historical, kept.kept_terms())


def _is_saved(files: Mapping[str, bytes]) -> bool:
    return len(files) == 1 and next(iter(files)).endswith(results.PEELS_FILE)


def holds_runs(files: Mapping[str, bytes]) -> bool:
    """Whether these are another model's results, for `read_runs`, and not a stock's data. It never raises."""
    try:
        files = unpacked(files)
        check_count("The upload", len(files), 0)
    except InputError:
        return False
    if _is_saved(files):
        return True
    heads = {name: head_of(name, content) for name, content in files.items()}
    kinds = {name: kind_of(name, head) for name, head in heads.items()}
    others = [name for name in files if not kinds[name] and not foreign_format(name, heads[name])]
    if any(is_noaa(heads[name]) or is_asap(heads[name]) or lowestoft.kind_of(heads[name]) for name in others):
        return False
    if native := [name for name in files if kinds[name] in NATIVE]:
        # One run's results are often kept beside the tables of a stock.
        counts = [list(kinds.values()).count(kind) for kind in ("asap", "summary", "report")]
        noaa = [name for name in native if kinds[name] == "noaa" and has_noaa_peels(files[name].decode("latin-1"))]
        return not others or max(counts) > 1 or "rts" in kinds.values() or bool(noaa)
    # A SAM fit is refitted if it can be, and otherwise gives its own peels.
    if not any(role_of_name(name) in ("catch", "landings") for name in others if heads[name]):
        saved = read_r_files(files)
        if saved.has_peels:
            return not saved.has_stock
    tables = [*others, *(name for name in files if kinds[name] == "dput")]
    return bool(tables) and all(_is_table_of_runs(name, files[name], alone=len(tables) == 1) for name in tables)


def _is_table_of_runs(name: str, content: bytes, *, alone: bool) -> bool:
    """Only if its headings leave no doubt: a stock's tables have years down the side too."""
    with suppress(InputError):
        sheets = sheets_of(name, content)
        return any(looks_like_peels(sheet) or _is_of_results(sheet, alone and len(sheets) == 1) for sheet in sheets)
    return False


def _is_of_results(sheet: Sheet, alone: bool) -> bool:
    """Peels of SSB, F or recruits, or one run among others with all three. A survey of SSB is neither."""
    if not any(quantity_of(word) for word in _first_words(sheet)):
        return False
    with suppress(InputError):
        runs = read_table(sheet, UNNAMED).runs
        if len(runs) == 1:
            return not alone and {"ssb", "fbar", "recruits"} <= runs[0].values.keys()
        found = ordered(sheet.name, runs, [])
        # Columns of ages or of surveys can end in different years too, but are not named by the year.
        by_year = all(year(run.label) for run in runs[1:])
        return UNNAMED not in found.quantities and by_year
    return False


def _first_words(sheet: Sheet) -> list[str]:
    cells = [str(cell) for row in islice(sheet.rows(), 5) for cell in row.cells[:50]]
    return [stem(sheet.name), *words(stem(sheet.name)), *cells]


def _key(quantity: str | None) -> str | None:
    return (quantity_of(quantity) or quantity) if quantity else None


def _unused(names: list[str]) -> Note:
    """A run leaves the same files in every folder, so a name that recurs is given once."""
    by_file: dict[str, list[str]] = {}
    for name in names:
        by_file.setdefault(name.rpartition("/")[2], []).append(name)
    shown = [paths[0] if len(paths) == 1 else f"{file} ({len(paths)} times)" for file, paths in by_file.items()]
    if len(shown) > _MOST_NAMED:
        shown[_MOST_NAMED:] = [f"and {len(shown) - _MOST_NAMED} more"]
    return Note("runs.unused_files", files=shown)


def _nothing_found(name: str, heads: Mapping[str, str]) -> InputError:
    remedy = (
        "Give a table of peels, a folder of Stock Synthesis runs with an ss_summary.sso or Report.sso in each, "
        "ASAP's .rts or .rdat files, NOAA VPA's .rdat file, or an R file with SAM's, WHAM's or r4ss's peels."
    )
    for file, head in heads.items():
        if found := foreign_format(file, head):
            return InputError(f"{file} is {found}, from which retrolib cannot read peels. {remedy}")
    shown = ", ".join(list(heads)[:_MOST_NAMED]) or "no files"
    return InputError(f"{name}: no table of peels was found in {shown}. {remedy}")


def _read(name: str, files: Mapping[str, bytes], folder: Path | None = None) -> RunSet:
    heads = {file: head_of(file, content) for file, content in files.items()}
    kinds = {file: kind_of(file, head) for file, head in heads.items()}
    notes: list[Note] = []
    sources, passed_over = list(native_sources(files, kinds)), list[str]()
    saved = RFiles() if sources else read_r_files(files, folder)
    if in_r := saved.sources():
        sources = in_r
        notes += [Note("runs.unreadable", problem=problem) for problem in saved.problems[:_MOST_NAMED]]
    if not sources:
        tables = {
            file: content
            for file, content in files.items()
            if kinds[file] == "dput" or ((content or len(files) == 1) and not foreign_format(file, heads[file]))
            if not is_r_data(file, content)
        }
        try:
            sources, passed_over = table_sources(tables, notes)
        except InputError as error:
            raise InputError(*error.problems, *saved.why_no_peels()) from None
    if not sources:
        raise InputError(*(saved.why_no_peels() or _nothing_found(name, heads).problems))
    choice = choose(name, sources)
    used = {file for source in choice.sources for file in source.names}
    holders = {str(folder) for file in used for folder in PurePosixPath(file).parents}  # workbooks, of sheets
    used |= {note.subject for note in notes}
    every = dict.fromkeys([*files, *passed_over, *(source.names[0] for source in sources)])
    if unused := [file for file in every if file not in used and file not in holders]:
        notes.append(_unused(unused))
    found = ordered(name, choice.runs, [*(note for source in choice.sources for note in source.output.notes), *notes])
    runs = stock_synthesis.judged_by_errors(found.runs) if choice.model == stock_synthesis.MODEL else found.runs
    program = "" if choice.model == TABLE else choice.model
    return RunSet(
        re.sub(r"(?i)\.(rts|rdat|dput|rdata|rda|rds)$", "", stem(name)), runs, found.last_years, found.notes, program
    )
