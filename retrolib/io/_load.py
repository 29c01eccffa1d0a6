"""From a path or an upload to an Analysis."""

from __future__ import annotations

import os
import posixpath
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from retrolib._text import count
from retrolib.analysis import Analysis, Source
from retrolib.errors import InputError, require
from retrolib.io import _lowestoft
from retrolib.io._assemble import Assembly
from retrolib.io._assume import NO_SSB, SUBJECTS
from retrolib.io._catalogue import Catalogue
from retrolib.io._decode import decode
from retrolib.io._document import Problems
from retrolib.io._files import read_file, read_folder, read_named
from retrolib.io._mistakes import probable_mistakes
from retrolib.io._names import stem
from retrolib.io._roles import ROLES, files_by_role, guess_roles, roles_in
from retrolib.io._schema import MODELS, Settings, checked_data, file_names, read_settings
from retrolib.models import Adapt, Xsa
from retrolib.models._propose import ModelName, propose
from retrolib.stock import MIN_YEARS, TABLES, Stock

SETTINGS_FILE = "analysis.toml"
DEFAULT_PEELS = 5
_FORMULATION_NOTES = ("No formulation was given", "Model:")


def load(path: str | os.PathLike[str], *, model: ModelName | None = None) -> Analysis:
    """Read an analysis.toml, a folder, a zip, a saved analysis, or one assessment file.

    `model` is "adapt" or "xsa". If the files give settings for the other model, or none, settings are proposed.
    Whatever was assumed is in the result's `notes`, and whatever looks like a mistake in its `warnings`.
    """
    path = Path(path)
    require(os.path.exists(path), f"There is no file or folder {path}. Check the name.")  # noqa: PTH110 (never raises)
    if path.is_dir():
        files = read_named(path, [SETTINGS_FILE]) or read_folder(path)
        folder, name = path, path.resolve().name
    else:
        files = {path.name: read_file(path)}
        folder, name = path.parent, stem(path.name)
    if len(files) == 1:
        files |= _companions(folder, files)
    return _analysis(files, {}, {}, model, name)


def _companions(folder: Path, files: dict[str, bytes]) -> dict[str, bytes]:
    """The files that a settings file or a Lowestoft index needs beside it."""
    ((name, content),) = files.items()
    if name.lower().endswith(".toml"):
        data = read_settings(name, decode(name, content)).data.model_dump(exclude_unset=True)
        folder /= (data.get("folder") or "").replace("\\", "/")
        require(os.path.isdir(folder), f"{name}: data.folder leads to {folder}, which is not a folder. Correct it.")  # noqa: PTH112
        named = [file for key in TABLES for file in file_names(data.get(key))]
        named += [file for s in data.get("surveys") or () for file in file_names([s["file"], s.get("weight")])]
        rest = {} if _names_its_files(data) else read_folder(folder)
        return {k: v for k, v in rest.items() if not k.lower().endswith(".toml")} | read_named(folder, named)
    with suppress(InputError):
        text = decode(name, content)
        if _lowestoft.kind_of(text) != "index":
            return {}
    if "text" not in locals():
        return {}
    names = _lowestoft.listed_files(text)
    listed = read_named(folder, [*names, *map(posixpath.basename, names)][: len(names)])
    if Catalogue(listed).of_kind("tuning"):
        return listed
    beside = read_folder(folder)
    return listed | {file: beside[file] for file in Catalogue(beside).of_kind("tuning") if file in beside}


def read_files(
    files: Mapping[str, bytes],
    *,
    roles: Mapping[str, str] | None = None,
    data: Mapping[str, Any] | None = None,
    model: ModelName | None = None,
) -> Analysis:
    """As `load`, for uploads and pasted text. It works in memory, and so can reach no other file.

    `roles` overrides what `recognise` finds, and `data` overrides keys of the [data] table.
    """
    return _analysis(
        dict(files), roles or {}, checked_data(data or {}), model, stem(next(iter(files))) if len(files) == 1 else ""
    )


def recognise(files: Mapping[str, bytes]) -> dict[str, str]:
    """The role, one of ROLES, of each file, sheet and zip member. It never raises: `read_files` reports problems."""
    try:
        catalogue = Catalogue(files)
    except InputError:
        return dict.fromkeys(files, "ignore")
    given: dict[str, Any] = {}
    with suppress(InputError):
        given = _settings(catalogue, {})[1]
    named = roles_in(given, catalogue)
    roles = {name: guess.role for name, guess in guess_roles(catalogue, named).items()}
    if _names_its_files(given):
        return {
            name: role if name in named or role in ("settings", "peels") else "ignore" for name, role in roles.items()
        }
    return roles


def _names_its_files(data: Mapping[str, Any]) -> bool:
    return bool(data.get("catch") and data.get("surveys"))


def _settings(catalogue: Catalogue, roles: Mapping[str, str]) -> tuple[Settings, dict[str, Any]]:
    """The settings file, if there is one, and its [data] table with each file under its name in the catalogue."""
    names = [name for name in catalogue.of_kind("settings") if roles.get(name) != "ignore"]
    names = [name for name in names if posixpath.basename(name).lower() == SETTINGS_FILE] or names
    require(len(names) < 2, f"There is more than one settings file: {', '.join(names)}. Keep one.")
    if not names:
        return Settings(), {}
    settings = read_settings(names[0], catalogue.items[names[0]].text)
    data = settings.data.model_dump(exclude_unset=True)
    folder = posixpath.join(posixpath.dirname(names[0]), data.pop("folder", None) or "")
    return settings, _resolved(data, catalogue, f"{names[0]}: ", folder)


def _resolved(data: dict[str, Any], catalogue: Catalogue, where: str = "", folder: str = "") -> dict[str, Any]:
    data, problems = deepcopy(data), Problems()
    places = [(data, key, key) for key in TABLES]
    places += [(survey, key, f"surveys.{key}") for survey in data.get("surveys") or () for key in ("file", "weight")]
    for table, key, label in places:
        with problems.gathered():
            if found := [
                catalogue.resolve(name, f"{where}data.{label}", folder) for name in file_names(table.get(key))
            ]:
                table[key] = found if isinstance(table[key], list) else found[0]
    problems.stop_if_any()
    return data


def _without_recast(data: dict[str, Any], roles: Mapping[str, str], catalogue: Catalogue) -> dict[str, Any]:
    """`data`, less the files to which the user has since given another role."""
    same = {
        "landings": "catch",
        "discards": "catch",
        "landings_weights": "catch_weights",
        "discard_weights": "catch_weights",
    }
    recast = {
        name
        for name, role in roles_in(data, catalogue).items()
        if name in roles
        and role != "ignore"
        and roles[name] != "assessment"
        and same.get(roles[name], roles[name]) != role
    }
    kept = {key: value for key, value in data.items() if key not in TABLES or not recast & set(file_names(value))}
    if data.get("surveys"):
        kept["surveys"] = [survey for survey in data["surveys"] if survey["file"] not in recast]
    return kept


def _data_table(
    catalogue: Catalogue, saved: dict[str, Any], roles: Mapping[str, str], overrides: dict[str, Any]
) -> Assembly:
    """Files are named by the caller's `data`, then by `roles`, then by the settings file, and last by guesswork."""
    closed, before = _names_its_files(saved), roles_in(saved, catalogue)
    saved = _without_recast(saved, roles, catalogue)
    overrides = _without_recast(_resolved(overrides, catalogue), roles, catalogue)
    added = {name: role for name, role in roles.items() if before.get(name) != role and role != "ignore"}
    saved = {key: value for key, value in saved.items() if key not in added.values()}
    data = saved | overrides
    catalogue.decimal = data.get("decimal")
    named = roles_in(data, catalogue)
    settled = dict.fromkeys(catalogue.items, "ignore") if closed else {}
    guesses = guess_roles(catalogue, {**settled, **named, **roles})
    in_play = {name: guess.role for name, guess in guesses.items() if not closed or name not in named}
    found, warnings = files_by_role(catalogue, in_play, roles, data)
    new_surveys = [survey for survey in found.pop("surveys") if survey["file"] not in named]
    if "surveys" not in overrides and (not saved.get("surveys") or closed):
        data["surveys"] = (data.get("surveys") or []) + [
            *new_surveys,
            *({"file": n} for n, r in named.items() if r == "assessment" and not data.get("surveys")),
        ]
    assembly = Assembly(catalogue, found | data)
    assembly.notes += [guess.note for guess in guesses.values() if guess.note]
    assembly.warnings += warnings + [guess.warning for guess in guesses.values() if guess.warning]
    if not closed and not assembly.data.get("catch"):
        _explain_no_catch(catalogue, in_play)
    if len(file_names(found.get("catch"))) > 1:
        assembly.notes.append(f"The catch is the sum of {' and '.join(found['catch'])}.")
    elif in_play.get(found.get("catch") or "") == "landings":
        assembly.notes.append(f"The catch is the landings in {found['catch']}, with no discards.")
    return assembly


def _explain_no_catch(catalogue: Catalogue, roles: Mapping[str, str]) -> None:
    """With no catch, the reason that a file went unused is the news."""
    peels = [name for name, role in roles.items() if role == "peels"]
    require(
        not peels or len(roles) > len(peels), f"{', '.join(peels)} is a table of peels, not a stock. Use retrolib rho."
    )
    problems = Problems()
    for name in catalogue.of_kind("table", "unreadable"):
        with problems.gathered():
            catalogue.document(name)
    try:
        problems.stop_if_any()
    except InputError as error:
        raise InputError(*error.problems, "No table of catch in numbers at age was found.") from None


def _analysis(
    files: dict[str, bytes], roles: Mapping[str, str], overrides: dict[str, Any], wanted: ModelName | None, name: str
) -> Analysis:
    require(wanted in (None, *MODELS), f'The model must be "adapt" or "xsa", not {wanted!r}.')
    catalogue = Catalogue(files)
    for file, role in roles.items():
        require(role in ROLES, f"{file}: {role!r} is not a role. Choose from {', '.join(ROLES)}.")
    roles = {catalogue.resolve(file, "roles"): role for file, role in roles.items()}
    if broken := [
        p for n, item in catalogue.items.items() if item.container and roles.get(n) != "ignore" for p in item.problems
    ]:
        require(len(catalogue.items) > 1, broken[0])
    settings, saved = _settings(catalogue, roles)
    overrides.pop("folder", None)
    assembly = _data_table(catalogue, saved, roles, overrides)
    stock = assembly.stock(settings.name or "", settings.retro.survey_rule)
    catch_file = file_names(assembly.data["catch"])[0]
    if settings.name is None:
        titles = [_lowestoft.title(catalogue.items[index].text) for index in catalogue.of_kind("index")]
        stock = stock._with(
            name=next(filter(None, [catalogue.document(catch_file).title, *titles, name]), "Your stock")
        )
    notes, peels = assembly.notes, settings.retro.peels
    if peels is None:
        peels = max(min(DEFAULT_PEELS, len(stock.years) - MIN_YEARS), 1)
        notes += [f"Peels: {count(peels, 'peel')}, as there are only {len(stock.years)} years."] * (
            peels < DEFAULT_PEELS
        )
    given = settings.model()
    document = catalogue.document(catch_file)
    if given is None and all(
        assembly.data[key] == value for key, value in document.data.items() if key in ("ages", "plus_group")
    ):
        given = document.model
    lowestoft = catalogue.items[catch_file].kind == "quantity"
    model, model_notes = _model(stock, given, wanted, peels, lowestoft)
    stale = tuple(SUBJECTS[key] for key in overrides if key in SUBJECTS) + _FORMULATION_NOTES * (model is not given)
    if settings.notes is not None and not overrides and not roles:
        notes = [note for note in notes if note not in NO_SSB.values()]  # a saved analysis lists them itself
    analysis = Analysis(
        stock,
        model,
        peels,
        settings.kept_adjustments(),
        settings.retro.short_lived,
        **settings.diagnose.model_dump(),
        notes=tuple(
            dict.fromkeys([*(n for n in settings.notes or () if not n.startswith(stale)), *notes, *model_notes])
        ),
        warnings=tuple(dict.fromkeys([*settings.warnings, *assembly.warnings, *probable_mistakes(stock)])),
        _source=Source(files, assembly.data),
    )
    analysis.stock  # noqa: B018 (an adjustment that names no survey is bad input, and should say so now)
    return analysis


def _model(
    stock: Stock, given: Adapt | Xsa | None, wanted: ModelName | None, peels: int, lowestoft: bool
) -> tuple[Adapt | Xsa, list[str]]:
    if given is not None and (wanted is None or isinstance(given, MODELS[wanted])):
        return given, []
    notes = []
    if given is not None:
        notes.append(
            f"Model: {str(wanted).upper()} was asked for, so the {type(given).__name__.upper()} settings were not used."
        )
    elif wanted is None and lowestoft and any(survey.kind == "age" for survey in stock.surveys):
        wanted = "xsa"
        notes.append("Model: XSA, as is usual with Lowestoft files.")
    model, note = propose(stock, wanted or "adapt", peels)
    return model, [*notes, note]
