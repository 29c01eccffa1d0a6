"""Which file serves for what: by the caller's `data`, then `roles`, then the settings file, and last by guesswork."""

from __future__ import annotations

import posixpath
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from typing import Any, NamedTuple

from retrolib.errors import InputError, require
from retrolib.io.formats.document import MOST_PROBLEMS, Problems
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.leftovers import unused_files
from retrolib.io.recognition.places import rank
from retrolib.io.recognition.question import Answer, Question
from retrolib.io.recognition.roles import ROLES, Guess, guess_roles, is_no_input, roles_in
from retrolib.io.recognition.scope import whole_places
from retrolib.io.recognition.sets import Selection, select
from retrolib.io.recognition.totals import total_in, with_total
from retrolib.io.saved.schema import (
    OTHER_FILES,
    SETTINGS_FILE,
    SURVEY_FILES,
    SettingsFile,
    file_names,
    is_ours,
    read_settings,
)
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
    sets: list[str]
    roles: dict[str, str]  # of the files that are in play

    def of_role(self, role: str) -> list[str]:
        return [name for name, each in self.roles.items() if each == role]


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


def _settings_file(catalogue: Catalogue, roles: Mapping[str, str], wanted: str | None) -> str | None:
    names = [name for name in catalogue.of_kind("settings") if roles.get(name) != "ignore"]
    if wanted is not None:
        if wanted in names:
            return wanted
        names = [name for name in names if catalogue.place(name) == wanted or name.startswith(f"{wanted}/")]
    elif len(catalogue.items) > 1:
        names = [name for name in names if is_ours(name, catalogue.items[name].text)]
    if any("/" in name for name in names):
        names = [name for name in outer_settings(catalogue) if name in names] or names
    if wanted is None and "catch" not in roles.values() and any("/" in name for name in names):
        # Settings that were left in a side folder do not outrank the data at the top.
        best = min(map(rank, whole_places(catalogue)), default=None)
        names = [name for name in names if best is None or rank(catalogue.place(name)) <= best]
    top = min((rank(catalogue.place(name)) for name in names), default=None)
    names = [name for name in names if rank(catalogue.place(name)) == top]
    names = [name for name in names if posixpath.basename(name).lower() == SETTINGS_FILE] or names
    if len(names) > 1:
        raise Question("There is more than one settings file. Which is to be opened?", [Answer(n, n) for n in names])
    return names[0] if names else None


def find_settings(
    catalogue: Catalogue, roles: Mapping[str, str], wanted: str | None = None
) -> tuple[str | None, SettingsFile, dict[str, Any]]:
    """The settings file, if there is one, and its [data] table with each file under its name in the catalogue."""
    name = _settings_file(catalogue, roles, wanted)
    if name is None:
        return None, SettingsFile(), {}
    if problems := catalogue.items[name].problems:
        raise InputError(*problems)
    settings = read_settings(name, catalogue.items[name].text)
    data = settings.data.model_dump(exclude_unset=True)
    folder = posixpath.join(posixpath.dirname(name), data.pop("folder", None) or "")
    return name, settings, _resolved(data, catalogue, f"{name}: ", folder)


def every_role(catalogue: Catalogue, wanted: str | None = None) -> dict[str, str]:
    """What each table would be used for. While a question is open, every candidate keeps its role."""
    file = None
    saved: dict[str, Any] = {}
    named: dict[str, str] = {}
    with suppress(InputError):
        file, settings, saved = find_settings(catalogue, {}, wanted)
        if file and settings.config_file and (config := catalogue.find(settings.config_file, catalogue.place(file))):
            named[config] = "formulation"
    named |= roles_in(saved, catalogue) | ({file: "settings"} if file else {})
    if names_its_files(saved):
        found = guess_roles(catalogue, list(catalogue.items), named)
        roles = {name: guess.role for name, guess in found.items() if name in named or guess.role == "peels"}
    else:
        try:
            found = select(catalogue, named, saved, _near(catalogue, file, wanted)).guesses
        except InputError:
            found = {}
        if not {"survey", "assessment"} & {guess.role for guess in found.values()}:  # no stock yet, so none is chosen
            found = guess_roles(catalogue, list(catalogue.items), named)
        roles = {name: guess.role for name, guess in found.items()}
    return {name: roles.get(name, "ignore") for name in catalogue.items}


def _near(catalogue: Catalogue, settings_file: str | None, wanted: str | None) -> str | None:
    """Settings that name no files are for the data beside them."""
    if settings_file is None or wanted not in (None, settings_file):
        return wanted
    place = catalogue.place(settings_file)
    return place if place in whole_places(catalogue) else None


def choose_files(
    catalogue: Catalogue,
    settings_file: str | None,
    saved: dict[str, Any],
    roles: Mapping[str, str],
    overrides: dict[str, Any],
    wanted: str | None,
    formulations: list[str] | None = None,
) -> Choice:
    """The [data] table, with every key that names a file. `formulations`, if given, are the only such files to use."""
    closed, before = names_its_files(saved), roles_in(saved, catalogue)
    replaced = {role for name, role in roles.items() if before.get(name) != role}
    saved = {key: value for key, value in _without_recast(saved, roles, catalogue).items() if key not in replaced}
    data = saved | _without_recast(_resolved(overrides, catalogue), roles, catalogue)
    data.pop("folder", None)
    catalogue.decimal = data.get("decimal")
    named = roles_in(data, catalogue)
    chosen = {**named, **roles}
    if formulations is not None:
        chosen |= {name: "ignore" for name in catalogue.of_kind("config") if name not in roles}
        chosen |= dict.fromkeys(formulations, "formulation")
    if closed:
        selection = Selection({name: Guess(role) for name, role in chosen.items()}, [], [], [])
    else:
        selection = select(catalogue, chosen, data, _near(catalogue, settings_file, wanted))
    guesses, notes, warnings = selection.guesses, selection.notes, selection.warnings
    in_play = {
        name: guesses[name].role
        for name in catalogue.items
        if name in guesses and (not closed or named.get(name, "assessment") == "assessment")
    }
    found = _files_by_role(catalogue, in_play, data, warnings)
    if data.get("surveys") is not None and (
        new := [s for s in found["surveys"] if s["file"] in roles.keys() - named.keys()]
    ):
        # A role that the user changed adds a survey. One that only repeats the guess must not undo its removal.
        guessed = every_role(catalogue, wanted)
        data["surveys"] += [survey for survey in new if guessed[survey["file"]] != "survey"]
    data = found | data
    if not data.get("catch") or not data.get("surveys"):
        _explain_absence(catalogue, in_play, "catch" if not data.get("catch") else "survey")

    parts = file_names(found.get("catch"))
    spare = [name for name, role in in_play.items() if role == "ignore" and name not in roles]
    if len(whole := with_total(catalogue, parts, spare)) == 2 and total_in(catalogue, whole[1]):
        data["catch"], guesses[whole[1]] = whole, Guess("catch")
    elif len(parts) > 1:
        notes.append(Note("catch.sum", files=parts))
    elif parts and in_play[parts[0]] == "landings":
        notes.append(Note("catch.landings", parts[0]))
    served = [name for name, role in in_play.items() if role in ("file_list", "survey_times", "formulation")]
    used = {*roles_in(data, catalogue), *served, *([settings_file] if settings_file else [])}
    for name, guess in guesses.items():
        if name in used or guess.role == "ignore":
            notes += [guess.note] if guess.note else []
            warnings += [guess.warning] if guess.warning else []
    declined = {name for name, role in roles.items() if role == "ignore"}
    notes += unused_files(catalogue, used | declined, [*notes, *warnings])
    return Choice(data, notes, warnings, selection.sets, in_play)


def _files_by_role(
    catalogue: Catalogue, roles: Mapping[str, str], given: Mapping[str, Any], warnings: list[Note]
) -> dict[str, Any]:
    """The keys of [data] that name files, other than those already `given`."""
    names = {role: [name for name in roles if roles[name] == role] for role in ROLES}
    for name in names["assessment"]:
        document = catalogue.document(name)
        for role in document.tables.keys() & names.keys():
            names[role] = names[role] or [name]
        names["survey"] += [name] if document.indices else []
    if names["catch"] and names["discards"] and not names["landings"] and "catch" not in given:
        warnings.append(Note("catch.discards_unused", names["discards"][0], catch=names["catch"][0]))
    catch = names["catch"] or (names["landings"] + names["discards"] if names["landings"] else [])
    if not names["catch"] and not names["catch_weights"]:
        weights = names["landings_weights"] + (names["discard_weights"] if names["discards"] else [])
        names["catch_weights"] = weights if len(weights) == len(catch) else []
    data: dict[str, Any] = {"surveys": [{"file": name} for name in names["survey"]]}
    for key in (key for key in TABLES if key not in given):
        found = catch if key == "catch" else names[key]
        listed = key == "catch" or (key == "catch_weights" and len(found) == len(catch))
        require(
            len(found) < 2 or listed or key == "catch_weights",
            f"{' and '.join(found)} were each given the role {key}. Give it to one of them.",
        )
        data[key] = found[0] if len(found) == 1 else found if found and listed else None
    return data


def _resolved(data: dict[str, Any], catalogue: Catalogue, where: str = "", folder: str = "") -> dict[str, Any]:
    data, problems = deepcopy(data), Problems()
    places = [(data, key, key) for key in (*TABLES, *OTHER_FILES)]
    places += [(survey, key, f"surveys.{key}") for survey in data.get("surveys") or () for key in SURVEY_FILES]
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


def _explain_absence(catalogue: Catalogue, roles: Mapping[str, str], absent: str) -> None:
    """With no catch or no survey, the reason that a file could not be read is the news."""
    if set(roles.values()) - {"ignore"} == {"peels"}:
        peels = next(name for name, role in roles.items() if role == "peels")
        raise InputError(f"{peels} is a table of peels, not a stock. Use retrolib rho.")
    problems = Problems()
    for name, role in roles.items():
        item = catalogue.items[name]
        may_hold_it = item.must_report or (absent == "catch" and item.kind in ("table", "unreadable", "foreign"))
        if may_hold_it and role not in ("peels", "survey_times") and not is_no_input(name):
            with problems.gathered():
                catalogue.document(name)
    try:
        problems.stop_if_any()
    except InputError as error:
        what = "table of catch at age" if absent == "catch" else "survey"
        raise InputError(*error.problems[:MOST_PROBLEMS], f"So there is no {what} that can be used.") from None
