"""From a path or an upload to an Analysis."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from retrolib._text import count
from retrolib.adjust import adjusted
from retrolib.analysis import Analysis, Source
from retrolib.errors import InputError, require
from retrolib.io import _lowestoft
from retrolib.io._assemble import Assembly
from retrolib.io._assume import NO_SSB, SUBJECTS, still_holds
from retrolib.io._catalogue import Catalogue
from retrolib.io._choose import SETTINGS_FILE, choose_files, every_role, find_settings, names_its_files, outer_settings
from retrolib.io._decode import decode
from retrolib.io._files import SAVED_SUFFIX, is_folder, is_zip, read_file, read_folder, read_named
from retrolib.io._mistakes import probable_mistakes
from retrolib.io._names import stem
from retrolib.io._roles import ROLES
from retrolib.io._schema import MODELS, checked_data, file_names, read_settings
from retrolib.models import Adapt, Xsa
from retrolib.models._propose import ModelName, propose
from retrolib.stock import MIN_YEARS, TABLES, Stock

DEFAULT_PEELS = 5
Wanted = Literal[ModelName, "flxsa"]
_ABOUT_THE_MODEL = ("No formulation was given", "Model:")


def load(path: str | os.PathLike[str], *, model: Wanted | None = None) -> Analysis:
    """Read an analysis.toml, a folder, a zip, a saved analysis, or one assessment file.

    `model` is "adapt" or "xsa". If the files give settings for the other model, or none, settings are proposed.
    "flxsa" is XSA with FLXSA's default settings, whatever the files give.
    Whatever was assumed is in the result's `notes`, and whatever looks like a mistake in its `warnings`.
    """
    path = Path(path)
    if is_folder(path):
        folder, name = path, path.resolve().name
        files = read_named(path, [SETTINGS_FILE]) or read_folder(path)
    else:
        folder, name = path.parent, stem(path.name)
        files = {path.name: read_file(path)}
    if len(files) == 1:
        ((file, content),) = files.items()
        if file.lower().endswith(".toml"):
            files |= _named_in_settings(folder, file, decode(file, content))
        elif not is_zip(content) and _lowestoft.kind_of(text := decode(file, content)) == "index":
            files |= _named_in_index(folder, text)
    return _analysis(files, {}, {}, model, name)


def read_files(
    files: Mapping[str, bytes],
    *,
    roles: Mapping[str, str] | None = None,
    data: Mapping[str, Any] | None = None,
    model: Wanted | None = None,
) -> Analysis:
    """As `load`, for uploads and pasted text. It works in memory, and so can reach no other file.

    `roles` overrides what `recognise` finds, and `data` overrides keys of the [data] table.
    """
    name = stem(next(iter(files))) if len(files) == 1 else ""
    return _analysis(dict(files), roles or {}, checked_data(data or {}), model, name)


def recognise(files: Mapping[str, bytes]) -> dict[str, str]:
    """The role, one of ROLES, of each file, sheet and zip member. It never raises: `read_files` reports problems."""
    try:
        return every_role(Catalogue(files))
    except InputError:
        return dict.fromkeys(files, "ignore")


def _named_in_settings(folder: Path, name: str, text: str) -> dict[str, bytes]:
    data = read_settings(name, text).data.model_dump(exclude_unset=True)
    folder /= (data.get("folder") or "").replace("\\", "/")
    require(is_folder(folder), f"{name}: data.folder leads to {folder}, which is not a folder. Correct it.")
    named = [file for key in TABLES for file in file_names(data.get(key))]
    named += [
        file for survey in data.get("surveys") or () for file in file_names([survey["file"], survey.get("weight")])
    ]
    if absent := [file for file in dict.fromkeys(named) if not read_named(folder, [file])]:
        raise InputError(
            *(f"{name} names {file!r}, which is not in {folder}. Add it, or correct the name." for file in absent)
        )
    rest = {} if names_its_files(data) else read_folder(folder)
    return {file: content for file, content in rest.items() if not file.lower().endswith(".toml")} | read_named(
        folder, named
    )


def _named_in_index(folder: Path, text: str) -> dict[str, bytes]:
    # An index often keeps the paths of the computer that it was made on.
    names = [n if read_named(folder, [n]) else n.rpartition("/")[2] for n in _lowestoft.listed_files(text)]
    listed = read_named(folder, names)
    if Catalogue(listed).of_kind("tuning"):
        return listed
    beside = read_folder(folder)
    return listed | {file: beside[file] for file in Catalogue(beside).of_kind("tuning") if file in beside}


def _analysis(
    files: dict[str, bytes], roles: Mapping[str, str], overrides: dict[str, Any], wanted: Wanted | None, name: str
) -> Analysis:
    require(wanted in (None, "flxsa", *MODELS), f'The model must be "adapt", "xsa" or "flxsa", not {wanted!r}.')
    catalogue = Catalogue(files)
    for file in files:
        if len(files) > 1 and file.lower().endswith(SAVED_SUFFIX):
            require(outer_settings(catalogue), f"{file} is a whole analysis. Open it alone.")
    for file, role in roles.items():
        require(role in ROLES, f"{file}: {role!r} is not a role. Choose from {', '.join(ROLES)}.")
    roles = {catalogue.resolve(file, "roles"): role for file, role in roles.items()}
    settings, saved = find_settings(catalogue, roles)
    data, notes, warnings = choose_files(catalogue, saved, roles, overrides)
    stock = Assembly(catalogue, data, notes, warnings).stock(settings.name or "", settings.retro.survey_rule)
    adjustments = settings.kept_adjustments()
    adjusted(stock, adjustments)  # one that names no survey of this stock is bad input, and should say so now

    catch_file = file_names(data["catch"])[0]
    document = catalogue.document(catch_file)
    if settings.name is None:
        titles = [_lowestoft.title(catalogue.items[index].text) for index in catalogue.of_kind("index")]
        stock = stock._with(name=next(filter(None, [document.title, *titles, name]), "Your stock"))
    peels = settings.retro.peels or max(min(DEFAULT_PEELS, len(stock.years) - MIN_YEARS), 1)
    if settings.retro.peels is None and peels < DEFAULT_PEELS:
        notes.append(f"Peels: {count(peels, 'peel')}, as there are only {len(stock.years)} years.")

    # A file's own formulation is tied to its own ages.
    same_ages = all(data[key] == document.data.get(key) for key in ("ages", "plus_group"))
    given = settings.model() or (document.model if same_ages else None)
    model, model_notes = _model(stock, given, wanted, peels, catalogue.items[catch_file].kind == "quantity")
    if model is not document.model:
        notes = [note for note in notes if not note.startswith(_ABOUT_THE_MODEL)]
    if settings.notes is not None and not overrides and not roles:
        notes = [note for note in notes if note not in NO_SSB.values()]  # a saved analysis lists those itself
    changed = [key for key in SUBJECTS if data[key] != saved.get(key) and (key in overrides or key in TABLES)]
    stale = tuple(SUBJECTS[key] for key in changed) + (_ABOUT_THE_MODEL if model is not given else ())
    kept = [note for note in settings.notes or () if not note.startswith(stale) and still_holds(note, stock)]
    return Analysis(
        stock,
        model,
        peels,
        adjustments,
        settings.retro.short_lived,
        **settings.diagnose.model_dump(),
        notes=tuple(dict.fromkeys([*kept, *notes, *model_notes])),
        warnings=tuple(dict.fromkeys([*settings.warnings, *warnings, *probable_mistakes(stock)])),
        _source=Source(files, data, stock),
    )


def _model(
    stock: Stock, given: Adapt | Xsa | None, wanted: Wanted | None, peels: int, lowestoft: bool
) -> tuple[Adapt | Xsa, list[str]]:
    if wanted == "flxsa":
        return Xsa.flxsa_defaults(), ["Model: XSA with FLXSA's default settings, as was asked for."]
    if given is not None and (wanted is None or isinstance(given, MODELS[wanted])):
        return given, []
    notes = []
    if given is not None:
        unused = type(given).__name__.upper()
        notes.append(f"Model: {str(wanted).upper()} was asked for, so the file's {unused} settings were not used.")
    elif wanted is None and lowestoft and any(survey.kind == "age" for survey in stock.surveys):
        wanted = "xsa"
        notes.append("Model: XSA, as is usual with Lowestoft files.")
    model, note = propose(stock, wanted or "adapt", peels)
    return model, [*notes, note]
