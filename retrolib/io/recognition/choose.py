"""Which file serves for what: by the caller's `data`, then `roles`, then the settings file, and last by guesswork."""

from __future__ import annotations

import posixpath
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from typing import Any, NamedTuple

from retrolib.errors import InputError, require
from retrolib.io.formats.document import Problems
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.roles import files_by_role, guess_roles, is_no_input, roles_in
from retrolib.io.saved.schema import SETTINGS_FILE, Settings, file_names, read_settings
from retrolib.notes import Note
from retrolib.stock import TABLES

_KEY_OF_ROLE = {
    "landings": "catch",
    "discards": "catch",
    "landings_weights": "catch_weights",
    "discard_weights": "catch_weights",
}


class Choice(NamedTuple):
    data: dict[str, Any]
    notes: list[Note]
    warnings: list[Note]


def names_its_files(data: Mapping[str, Any]) -> bool:
    """Whether a settings file is complete enough that the files which it leaves out are not wanted."""
    return bool(data.get("catch") and data.get("surveys"))


def outer_settings(catalogue: Catalogue) -> list[str]:
    """Complete settings files that are in no zip. They outrank the one inside a zip that they name."""
    return [
        name
        for name in catalogue.of_kind("settings")
        if "/" not in name
        and not catalogue.items[name].problems
        and names_its_files(read_settings(name, catalogue.items[name].text).data.model_dump(exclude_unset=True))
    ]


def find_settings(catalogue: Catalogue, roles: Mapping[str, str]) -> tuple[Settings, dict[str, Any]]:
    """The settings file, if there is one, and its [data] table with each file under its name in the catalogue."""
    names = catalogue.of_kind("settings")
    names = [name for name in names if roles.get(name) != "ignore"]
    if any("/" in name for name in names):
        names = [name for name in outer_settings(catalogue) if name in names] or names
    names = [name for name in names if posixpath.basename(name).lower() == SETTINGS_FILE] or names
    require(len(names) < 2, f"There is more than one settings file: {', '.join(names)}. Keep one.")
    if not names:
        return Settings(), {}
    if problems := catalogue.items[names[0]].problems:
        raise InputError(*problems)
    settings = read_settings(names[0], catalogue.items[names[0]].text)
    data = settings.data.model_dump(exclude_unset=True)
    folder = posixpath.join(posixpath.dirname(names[0]), data.pop("folder", None) or "")
    return settings, _resolved(data, catalogue, f"{names[0]}: ", folder)


def every_role(catalogue: Catalogue) -> dict[str, str]:
    saved: dict[str, Any] = {}
    with suppress(InputError):
        saved = find_settings(catalogue, {})[1]
    named = roles_in(saved, catalogue)
    roles = {name: guess.role for name, guess in guess_roles(catalogue, named).items()}
    if names_its_files(saved):
        roles |= {
            name: "ignore" for name, role in roles.items() if name not in named and role not in ("settings", "peels")
        }
    return roles


def choose_files(
    catalogue: Catalogue, saved: dict[str, Any], roles: Mapping[str, str], overrides: dict[str, Any]
) -> Choice:
    """The [data] table, with every key that names a file."""
    closed, before = names_its_files(saved), roles_in(saved, catalogue)
    replaced = {role for name, role in roles.items() if before.get(name) != role}
    saved = {key: value for key, value in _without_recast(saved, roles, catalogue).items() if key not in replaced}
    data = saved | _without_recast(_resolved(overrides, catalogue), roles, catalogue)
    data.pop("folder", None)
    catalogue.decimal = data.get("decimal")
    named = roles_in(data, catalogue)
    unwanted = dict.fromkeys(catalogue.items, "ignore") if closed else {}
    guesses = guess_roles(catalogue, {**unwanted, **named, **roles})
    in_play = {
        name: guess.role
        for name, guess in guesses.items()
        if not closed or named.get(name, "assessment") == "assessment"
    }
    found, warnings = files_by_role(catalogue, in_play, roles, data)
    if data.get("surveys") is not None and (
        new := [s for s in found["surveys"] if s["file"] in roles.keys() - named.keys()]
    ):
        # A role that the user changed adds a survey. One that only repeats the guess must not undo its removal.
        guessed = every_role(catalogue)
        data["surveys"] += [survey for survey in new if guessed[survey["file"]] != "survey"]
    data = found | data
    if not data.get("catch"):
        _explain_no_catch(catalogue, in_play)

    notes = [guess.note for guess in guesses.values() if guess.note]
    if len(parts := file_names(found.get("catch"))) > 1:
        notes.append(Note("catch.sum", files=parts))
    elif parts and in_play[parts[0]] == "landings":
        notes.append(Note("catch.landings", parts[0]))
    used = {*roles_in(data, catalogue), *catalogue.of_kind("settings", "index")}
    spare = [name for name in guesses if name not in used and not is_no_input(name) and roles.get(name) != "ignore"]
    if spare := [name for name in spare if not guesses[name].note and not guesses[name].warning]:
        notes.append(Note("files.unused", files=spare))
    return Choice(data, notes, warnings + [guess.warning for guess in guesses.values() if guess.warning])


def _resolved(data: dict[str, Any], catalogue: Catalogue, where: str = "", folder: str = "") -> dict[str, Any]:
    data, problems = deepcopy(data), Problems()
    places = [(data, key, key) for key in TABLES]
    places += [(survey, key, f"surveys.{key}") for survey in data.get("surveys") or () for key in ("file", "weight")]
    asked: dict[str, str] = {}
    for table, key, label in places:
        with problems.gathered():
            names = file_names(table.get(key))
            found = [catalogue.resolve(name, f"{where}data.{label}", folder) for name in names]
            for name, file in zip(names, found, strict=True):
                other = asked.setdefault(file, name)
                require(other.lower() == name.lower(), f"{where}{other} and {name} both lead to {file}. Rename one.")
            if found:
                table[key] = found if isinstance(table[key], list) else found[0]
    problems.stop_if_any()
    return data


def _without_recast(data: dict[str, Any], roles: Mapping[str, str], catalogue: Catalogue) -> dict[str, Any]:
    """`data`, less the files to which the user has since given another role."""
    recast = {
        name
        for name, key in roles_in(data, catalogue).items()
        if name in roles and key != "ignore" and _KEY_OF_ROLE.get(roles[name], roles[name]) not in (key, "assessment")
    }
    kept = {key: value for key, value in data.items() if key not in TABLES or not recast & set(file_names(value))}
    if data.get("surveys"):
        kept["surveys"] = [survey for survey in data["surveys"] if survey["file"] not in recast]
    return kept


def _explain_no_catch(catalogue: Catalogue, roles: Mapping[str, str]) -> None:
    """With no catch, the reason that a file could not be read is the news."""
    require(set(roles.values()) != {"peels"}, f"{', '.join(roles)} is a table of peels, not a stock. Use retrolib rho.")
    problems = Problems()
    for name in catalogue.of_kind("table", "unreadable"):
        if name in roles and roles[name] != "peels" and not is_no_input(name):
            with problems.gathered():
                catalogue.document(name)
    try:
        problems.stop_if_any()
    except InputError as error:
        raise InputError(*error.problems, "No table of catch at age was found.") from None
