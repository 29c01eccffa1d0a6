"""From a path or an upload to an Analysis."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from retrolib.adjust import adjusted
from retrolib.analysis import Analysis, Source
from retrolib.errors import InputError, require
from retrolib.io.files import SAVED_SUFFIX, is_folder, is_zip, read_file, read_folder, read_named
from retrolib.io.formats import lowestoft
from retrolib.io.formats.decode import decode
from retrolib.io.formats.labels import stem
from retrolib.io.recognition.assemble import Assembly
from retrolib.io.recognition.assume import ASSUMED, still_holds, topic_of
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.choose import choose_files, every_role, find_settings, names_its_files, outer_settings
from retrolib.io.recognition.mistakes import probable_mistakes
from retrolib.io.recognition.roles import ROLES
from retrolib.io.saved.schema import SETTINGS_FILE, checked_data, file_names, read_settings
from retrolib.models import Model
from retrolib.models.proposal import propose
from retrolib.models.registry import MODELS, kind_of, model_names, presets
from retrolib.notes import Note
from retrolib.stock import MIN_YEARS, TABLES, Stock

DEFAULT_PEELS = 5


def load(path: str | os.PathLike[str], *, model: str | None = None) -> Analysis:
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
        elif not is_zip(content) and lowestoft.kind_of(text := decode(file, content)) == "index":
            files |= _named_in_index(folder, text)
    return _analysis(files, {}, {}, model, name)


def read_files(
    files: Mapping[str, bytes],
    *,
    roles: Mapping[str, str] | None = None,
    data: Mapping[str, Any] | None = None,
    model: str | None = None,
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
    names = [n if read_named(folder, [n]) else n.rpartition("/")[2] for n in lowestoft.listed_files(text)]
    listed = read_named(folder, names)
    if Catalogue(listed).of_kind("tuning"):
        return listed
    beside = read_folder(folder)
    return listed | {file: beside[file] for file in Catalogue(beside).of_kind("tuning") if file in beside}


def _analysis(
    files: dict[str, bytes], roles: Mapping[str, str], overrides: dict[str, Any], wanted: str | None, name: str
) -> Analysis:
    names = ", ".join(f'"{each}"' for each in model_names())
    require(wanted in (None, *model_names()), f"The model must be one of {names}, not {wanted!r}.")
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
        titles = [lowestoft.title(catalogue.items[index].text) for index in catalogue.of_kind("index")]
        stock = stock._with(name=next(filter(None, [document.title, *titles, name]), "Your stock"))
    peels = settings.retro.peels or max(min(DEFAULT_PEELS, len(stock.years) - MIN_YEARS), 1)
    if settings.retro.peels is None and peels < DEFAULT_PEELS:
        notes.append(Note("retro.few_peels", peels=peels, years=len(stock.years)))

    # A file's own formulation is tied to its own ages.
    same_ages = all(data[key] == document.data.get(key) for key in ("ages", "plus_group"))
    given = settings.model() or (document.model if same_ages else None)
    model, model_notes = _model(stock, given, wanted, peels, catalogue.items[catch_file].kind == "quantity")
    if model is not document.model:
        notes = [note for note in notes if note.topic != "model"]
    if settings.notes is not None and not overrides and not roles:  # a saved analysis lists these itself
        notes = [note for note in notes if note.kind not in ("weights.absent", "maturity.absent")]
    stale = {topic_of(key) for key in ASSUMED if data[key] != saved.get(key) and (key in overrides or key in TABLES)}
    if model is not given:
        stale.add("model")
    kept = [note for note in settings.kept_notes() if note.topic not in stale and still_holds(note, stock)]
    return Analysis(
        stock,
        model,
        peels,
        adjustments,
        settings.retro.short_lived,
        **settings.diagnose.model_dump(),
        notes=tuple(dict.fromkeys([*kept, *notes, *model_notes])),
        warnings=tuple(dict.fromkeys([*settings.kept_warnings(), *warnings, *probable_mistakes(stock)])),
        _source=Source(files, data, stock),
    )


def _model(
    stock: Stock, given: Model | None, wanted: str | None, peels: int, is_lowestoft: bool
) -> tuple[Model, list[Note]]:
    if preset := presets().get(wanted or ""):
        return preset.model(), [Note("model.preset", preset.title)]
    kind, notes = kind_of(given), []
    if given is not None and kind is not None:
        if wanted in (None, kind.name):
            return given, []
        notes.append(Note("model.other_asked", MODELS[str(wanted)].title, unused=kind.title))
    elif wanted is None and is_lowestoft and any(survey.kind == "age" for survey in stock.surveys):
        wanted = lowestoft.USUAL_MODEL
        notes.append(Note("model.lowestoft", MODELS[wanted].title))
    model, note = propose(stock, wanted or next(iter(MODELS)), peels)
    return model, [*notes, note]
