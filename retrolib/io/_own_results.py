"""The group's own results, among the files that a stock was read from. Only those of that very input are taken."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from retrolib.errors import InputError
from retrolib.io.files import read_named
from retrolib.io.formats import asap_output, noaa_output
from retrolib.io.formats.decode import decode
from retrolib.io.formats.document import Document
from retrolib.io.formats.dput import read_dput
from retrolib.io.formats.r import sam, sam_stock
from retrolib.io.formats.r_results import place_of
from retrolib.io.run_objects import read_r_files
from retrolib.io.run_sources import head_of, kind_of
from retrolib.notes import Note, as_note
from retrolib.run_set import Run, RunSet
from retrolib.stock import Stock
from retrolib.types import Floats

_ENDINGS = (".rdat", "_000.rdat", ".rts", ".rep")
_MOST_OUTPUTS = 40  # each takes a tenth of a second
_ROUNDING = 1e-4  # the programs write five to seven digits


class Own(NamedTuple):
    """The full run and any peels, and the files that they are from. The first of those has the full run."""

    program: str
    runs: list[Run]
    files: list[str]

    def run_set(self, name: str) -> RunSet:
        runs = sorted((run for run in self.runs if run.years), key=lambda run: -(run.last_year or 0))
        runs[0] = replace(runs[0], label="base")
        return RunSet(name, runs, [run.last_year or 0 for run in runs], program=self.program)


def outputs_beside(path: Path) -> dict[str, bytes]:
    """ASAP and NOAA's VPA name their outputs after the input."""
    with suppress(InputError):
        if path.suffix.lower() == ".dat":
            return read_named(path.parent, [path.stem + ending for ending in _ENDINGS])
    return {}


def find_own(files: Mapping[str, bytes], stock: Stock, catch_file: str, kind: str) -> Own | None:
    """`kind` is that of the catch's file. Where different runs could each be the one meant, none is taken."""
    if kind in ("asap", "noaa"):
        found = list((_asap if kind == "asap" else _noaa)(files, stock, catch_file))
        found = [own for own in found if _stem(own.files[0]) == _stem(catch_file)] or found
    else:
        found = list(_sam(files, stock, catch_file))
    found = [own for own in found if own.runs[0].values.get("ssb")]
    if not found or not all(_is_same_run(own.runs[0], found[0].runs[0]) for own in found):
        return None
    fullest = max(found, key=lambda own: len(own.runs))
    # An .rdat file has the reference points, even if only the .rts file has the peels.
    base = next((own.runs[0] for own in found if own.runs[0].reference_points), fullest.runs[0])
    runs = [base, *fullest.runs[1:]]
    if base is not fullest.runs[0] and not _is_same_run(base, fullest.runs[0], "fbar"):
        runs = fullest.runs
    return Own(fullest.program, runs, [file for own in found for file in own.files])


def without_notes_on(files: Collection[str], notes: Iterable[str]) -> tuple[str, ...]:
    """Recognition knows only of inputs, and has called these files unused."""

    def is_used(name: str) -> bool:
        return any(name == file or name.startswith(f"{file}/") for file in files)

    kept: list[str] = []
    for text in notes:
        note = as_note(text)
        if note.kind == "files.unused":
            rest = [name for name in note.values["files"] if not is_used(name)]
            kept += [Note(note.kind, files=rest)] if rest else []
        elif note.kind not in ("files.unreadable", "files.unnamed", "sets.version") or not is_used(note.subject):
            kept.append(text)
    return tuple(kept)


def _stem(name: str) -> str:
    return re.sub(r"(_[0-9]{3})?\.(rdat)$|\.\w+$", "", name.lower())


def _are_close(ours: Floats, theirs: Floats) -> bool:
    return ours.shape == theirs.shape and bool(np.allclose(ours, theirs, rtol=_ROUNDING, atol=0, equal_nan=True))


def _is_same_run(one: Run, other: Run, quantity: str = "ssb") -> bool:
    a, b = (np.array(sorted(run.values.get(quantity, {}).items())) for run in (one, other))
    return one.last_year == other.last_year and _are_close(a, b)


def _has_years(run: Run, stock: Stock) -> bool:
    return run.last_year == stock.last_year and run.years.issuperset(stock.years.tolist())


def _texts(files: Mapping[str, bytes], kind: str, near: str) -> Iterator[tuple[str, str]]:
    """The outputs of one kind, those named like the input first."""
    names = [name for name in files if name.lower().endswith((".rdat", ".rts"))]
    names.sort(key=lambda name: (_stem(name) != _stem(near), posixpath.dirname(name) != posixpath.dirname(near), name))
    for name in [name for name in names if kind_of(name, head_of(name, files[name])) == kind][:_MOST_OUTPUTS]:
        with suppress(InputError):
            yield name, decode(name, files[name])


def _asap(files: Mapping[str, bytes], stock: Stock, source: str) -> Iterator[Own]:
    """An .rdat file repeats the catch. An .rts or .rep file does not, and so needs the input's name or such a twin."""
    landed = [fleet.landings.total for fleet in stock.fleets]
    runs, bases = dict[str, Run](), list[str]()
    for name, text in _texts(files, "asap", source):
        with suppress(InputError):
            data = read_dput(name, text)
            run, catch = asap_output.read_asap_rdat(name, data).runs[0], data.part("catch.obs").matrix()
            if catch is None or len(catch) != len(landed) or not run.years.issuperset(stock.years[:1].tolist()):
                continue
            theirs = catch[:, stock.years[0] - min(run.years) :]
            if _are_close(np.nan_to_num(landed)[:, : theirs.shape[1]], theirs):
                runs[name] = replace(run, label=str(run.last_year))
                bases += [name] if _has_years(run, stock) else []
    for base in bases:
        peels = [name for name in runs if _stem(name) == _stem(base) and name not in bases]
        peels = list({runs[name].last_year: name for name in peels}.values())
        yield Own(asap_output.MODEL, [runs[name] for name in (base, *peels)], [base, *peels])
    for name, text in _texts(files, "rts", source):
        with suppress(InputError):
            found = sorted(asap_output.read_rts(name, text).runs, key=lambda run: -(run.last_year or 0))
            is_twin = any(_is_same_run(found[0], runs[base]) for base in bases)
            if _has_years(found[0], stock) and (is_twin or (_stem(name) == _stem(source) and not bases)):
                yield Own(asap_output.MODEL, found, [name])
    for name in files:
        if name.lower().endswith(".rep") and _stem(name) == _stem(source) and not bases:
            with suppress(InputError):
                if _has_years(run := asap_output.read_rep(name, decode(name, files[name])), stock):
                    yield Own(asap_output.MODEL, [run], [name])


def _noaa(files: Mapping[str, bytes], stock: Stock, source: str) -> Iterator[Own]:
    for name, text in _texts(files, "noaa", source):
        with suppress(InputError):
            data = read_dput(name, text)
            run, catch = noaa_output.read_full_run(name, data, stock.fbar_ages), data.part("catchnumbers").matrix()
            if catch is None or not _has_years(run, stock):
                continue
            if _are_close(stock.catch.sum(axis=1), np.nansum(catch, axis=1)[-len(stock.years) :]):
                peels = noaa_output.read_noaa_rdat(name, data).runs if noaa_output.has_noaa_peels(text) else []
                peels = [peel for peel in peels if (peel.last_year or 0) < stock.last_year]
                yield Own(noaa_output.MODEL, [run, *peels], [name])


def _sam(files: Mapping[str, bytes], stock: Stock, source: str) -> Iterator[Own]:
    """The fit that the stock was read from, with its twins. For a stock from other files, any fit to the same data."""
    outputs = [(found, output) for found, output in read_r_files(files).outputs if output.model == sam.MODEL]
    itself = next((output.runs[0] for found, output in outputs if place_of(found) == source), None)
    for found, output in outputs:
        fit = found.value.slot("fit") if sam.is_set(found.value) else found.value
        with suppress(InputError), np.errstate(all="ignore"):
            if itself and not _is_same_run(itself, output.runs[0]):
                continue
            data = sam_stock.read_data(found.name, fit) if sam.is_fit(fit) or not itself else None
            if data is None or _is_of(stock, data, is_source=itself is not None):
                yield Own(sam.MODEL, output.runs, [found.file.name])


def _is_of(stock: Stock, data: Document, *, is_source: bool) -> bool:
    catch = data.tables["catch"]
    assert catch.years is not None
    if catch.years[-1] != stock.last_year:
        return False
    if is_source:
        return True
    # To SAM a zero is missing.
    pairs = [(np.where(stock.catch > 0, stock.catch, np.nan), catch.at(stock.years, stock.ages))]
    for survey, index in zip(stock.surveys, data.indices, strict=False):
        pairs.append((survey.index, index.table.at(survey.years, survey.ages[: survey.index.shape[1]])))
    return len(stock.surveys) == len(data.indices) and all(_are_close(*pair) for pair in pairs)
