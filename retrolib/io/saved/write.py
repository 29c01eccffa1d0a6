"""Writing an analysis: as analysis.toml, as a folder of CSVs, or as one saved file."""

from __future__ import annotations

import io
import os
import re
import zipfile
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from retrolib.adjust import adjusted
from retrolib.analysis import Analysis, declared, source_of
from retrolib.errors import InputError
from retrolib.io.files import check_bytes, write_file
from retrolib.io.formats import observed
from retrolib.io.formats.labels import unaccented
from retrolib.io.saved import results
from retrolib.io.saved.schema import (
    FORMAT,
    SETTINGS_FILE,
    as_builtins,
    formulation_tables,
    note_table,
    read_settings,
    run_table,
    survey_entry,
)
from retrolib.models.span import usable
from retrolib.notes import as_note
from retrolib.retro import Peels
from retrolib.retro.imported import ImportedPeels
from retrolib.stock import TABLES, Stock, altered
from retrolib.types import Floats, Ints


def to_toml(analysis: Analysis) -> str:
    """Write an analysis's settings as the text of an analysis.toml.

    Parameters
    ----------
    analysis : Analysis
        The data, the settings and the adjustments. Its model must be a built-in one.

    Returns
    -------
    str
        It names the files that were read, if they still give this stock, and otherwise those of `write_folder`.
    """
    source, own = source_of(analysis), _tables(analysis.data)
    if source is None or as_builtins(own) != as_builtins(_tables(source.stock)):
        return _toml(analysis, own[0])
    # An assessment file supplies every table that is not turned down.
    return _toml(analysis, {**source.data, **{key: False for key in TABLES if source.data[key] is None}})


def write_folder(analysis: Analysis, folder: str | os.PathLike[str]) -> None:
    """Write the stock as CSVs, with an analysis.toml that reads them back exactly.

    Parameters
    ----------
    analysis : Analysis
        The data, the settings and the adjustments. Its model must be a built-in one.
    folder : str or path
        It is made if need be. Files in it that have the same names are replaced.
    """
    for name, content in as_files(analysis).items():
        write_file(Path(folder, name), content)


def to_bytes(analysis: Analysis | Peels) -> bytes:
    """Pack an analysis as the contents of a .retrolib file.

    Parameters
    ----------
    analysis : Analysis or Peels
        As in `save`.

    Returns
    -------
    bytes
        The files of `write_folder` in one zip. The same analysis always gives the same bytes.
    """
    buffer, files = io.BytesIO(), as_files(analysis) if isinstance(analysis, Analysis) else _peels_files(analysis)
    check_bytes("The saved analysis", sum(map(len, files.values())))  # or it could never be opened
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def save(analysis: Analysis | Peels, path: str | os.PathLike[str]) -> None:
    """Write an analysis as one .retrolib file, which `load` opens.

    Parameters
    ----------
    analysis : Analysis or Peels
        The data, the settings and the adjustments. Its model must be a built-in one. Or what `load_peels` gave, which
        that then opens.
    path : str or path
        The file to write. A failed write leaves any earlier file as it was.

    Raises
    ------
    InputError
        If the model is your own, the file would be too large to open again, or it cannot be written.
    """
    write_file(Path(path), to_bytes(analysis))


def as_files(analysis: Analysis) -> dict[str, bytes]:
    data, files = _tables(analysis.data)
    if analysis.own_results:
        files[results.OWN_RESULTS_FILE] = results.written(analysis.own_results)
        data["own_results"] = results.OWN_RESULTS_FILE
    text = _toml(analysis, data)
    try:
        read_settings(SETTINGS_FILE, text)
        adjusted(analysis.data, analysis.adjustments)
        usable(analysis.data, analysis.model)
        return {**files, SETTINGS_FILE: text.encode()}
    except (InputError, UnicodeEncodeError) as error:
        raise InputError(f"Nothing was saved, as it could not have been opened again. {error}") from None


def _peels_files(peels: Peels) -> dict[str, bytes]:
    if not isinstance(peels, ImportedPeels):
        raise InputError("Only an Analysis, or peels from load_peels, can be saved. Save the analysis that gave these.")
    choices = results.Choices.of(peels)
    return {results.PEELS_FILE: results.written(replace(peels.source, name=peels.name), choices)}


def table_csv(years: Ints, headings: list[str], values: Floats) -> bytes:
    """Every digit is kept. The cells hold no user's text: names go in analysis.toml."""
    lines = [["year", *headings]]
    for year, row in zip(years.tolist(), values.tolist(), strict=True):
        lines.append([str(year), *("" if np.isnan(value) else repr(value).removesuffix(".0") for value in row)])
    return "".join(",".join(line) + "\n" for line in lines).encode()


def _tables(stock: Stock) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The [data] table, and the files that it names."""

    def headings(ages: Ints) -> list[str]:
        return [f"{age}+" if stock.plus_group and age == stock.ages[-1] else str(age) for age in ages]

    data: dict[str, Any] = {}
    files = {}
    for key in TABLES:
        table = getattr(stock, key)
        if key.endswith("before_spawning") and np.ptp(np.append(table, stock.next_year.get(key, table))) == 0:
            data[key] = table[0, 0]
        elif table is not None:
            data[key] = f"{key}.csv"
            years = stock.years
            if key in stock.next_year:
                years, table = np.append(years, stock.last_year + 1), np.vstack([table, stock.next_year[key]])
            files[data[key]] = table_csv(years, headings(stock.ages), table)
    data |= {"years": stock.years[[0, -1]], "ages": stock.ages[[0, -1]], "surveys": []}
    data |= {"plus_group": stock.plus_group, "fbar_ages": stock.fbar_ages}
    if stock.fbar_weighting != "none":
        data["fbar_weighting"] = stock.fbar_weighting
    if stock.ends_with_surveys:
        data["ends_with_surveys"] = True
    if stock.fleets:
        data["fleets"] = f"fleets{observed.SUFFIX}"
        files[data["fleets"]] = observed.written(stock.fleets)
    for number, survey in enumerate(stock.surveys, 1):
        if not len(survey.years):  # a window can leave a survey with no years, and a table needs a row
            blank = np.full((1, survey.index.shape[1]), np.nan)
            survey = altered(survey, years=stock.years[:1], index=blank, weight=np.ones(blank.shape), observations=None)
        label = "_".join(re.findall(r"[a-z0-9]+", unaccented(survey.name)))[:40].removeprefix("survey_") or str(number)
        while f"survey_{label}.csv" in files:
            label += f"_{number}"
        columns = headings(survey.ages) if survey.kind == "age" else ["index"]
        files[f"survey_{label}.csv"] = table_csv(survey.years, columns, survey.index)
        weight: float | str = float(survey.weight[0, 0])
        if np.ptp(survey.weight) > 0:
            weight = f"survey-weight_{label}.csv"
            files[weight] = table_csv(survey.years, columns, survey.weight)
        data["surveys"].append(survey_entry(survey, f"survey_{label}.csv", weight, [1]) | {"fleets": None})
        if survey.observations:
            data["surveys"][-1]["observations"] = file = f"survey_{label}{observed.SUFFIX}"
            files[file] = observed.written(survey.observations)
    return data, files


def _note_tables(notes: Iterable[str]) -> list[dict[str, Any] | str]:
    # Reading finds these again for as long as they hold. Saved, they would outlive their remedy.
    return [note_table(note) for note in notes if as_note(note).topic not in ("later", "mistake", "unused")]


def _toml(analysis: Analysis, data: dict[str, Any]) -> str:
    stock, formulation = analysis.data, formulation_tables(analysis.model, analysis.adjustments)
    adjustments = formulation.pop("adjustments")
    settings = {
        "format": FORMAT,
        "name": stock.name,
        "data": data | {"number_unit": stock.number_unit, "biomass_unit": stock.biomass_unit},
        **formulation,
        "retro": {name: getattr(analysis, name) for name in declared("retro")} | {"survey_rule": stock.survey_rule},
        "diagnose": {name: getattr(analysis, name) for name in declared("diagnose")},
        "reference_points": _without_none(asdict(analysis.reference_points)) or None,
        "runs": [run_table(run) for run in analysis.runs] or None,
        "adjustments": adjustments or None,
        "notes": _note_tables(analysis.notes),
        "warnings": _note_tables(analysis.warnings) or None,
    }
    text = tomli_w.dumps(_without_none(as_builtins(settings)))
    # tomli-w gives each number of a list its own line, and a range reads better on one.
    return re.sub(r"= \[\n((?: +[-+.\de]+,\n)+)\]", lambda found: f"= [{' '.join(found[1].split())[:-1]}]", text)


def _without_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return [_without_none(item) for item in value] if isinstance(value, list) else value
