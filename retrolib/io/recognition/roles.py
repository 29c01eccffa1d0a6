"""What each table is for: by its format, then its name, and last by the look of its values."""

from __future__ import annotations

import posixpath
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.files import is_clutter
from retrolib.io.formats import lowestoft
from retrolib.io.formats.document import ANY_ROLE, Table
from retrolib.io.formats.labels import words
from retrolib.io.formats.peels import looks_like_peels
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.names import is_doubtful, role_of_name, usual_roles
from retrolib.io.saved.schema import file_names
from retrolib.notes import Note
from retrolib.stock import TABLES

ROLES = (
    "catch",
    "survey",
    "weights",
    "maturity",
    "m",
    "landings",
    "discards",
    "catch_weights",
    "landings_weights",
    "discard_weights",
    "spawning_weights",
    "f_before_spawning",
    "m_before_spawning",
    "assessment",
    "file_list",
    "settings",
    "peels",
    "ignore",
)
_BY_FORMAT = {
    "asap": "assessment",
    "noaa": "assessment",
    "tuning": "survey",
    "index": "file_list",
    "settings": "settings",
}
_LOWESTOFT_CODES = {
    2: "catch",
    3: "catch_weights",
    4: "weights",
    5: "m",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    22: "discards",
    23: "discard_weights",
    25: "catch",
    26: "catch_weights",
}
_LANDED = {"catch": "landings", "catch_weights": "landings_weights"}


class Guess(NamedTuple):
    role: str
    note: Note | None = None
    warning: Note | None = None


def guess_roles(catalogue: Catalogue, chosen: Mapping[str, str]) -> dict[str, Guess]:
    """A role for every table. Those in `chosen` are the user's."""
    guesses = {name: Guess(chosen[name]) if name in chosen else _by_name(catalogue, name) for name in catalogue.items}
    _follow_index(catalogue, guesses, chosen)
    unknown = {name: _by_values(catalogue, name) for name, guess in guesses.items() if not guess.role}
    counts = [name for name, guess in unknown.items() if guess.role == "counts"]
    if counts and not {"catch", "landings", "assessment"} & {guess.role for guess in guesses.values()}:
        sizes = {name: catalogue.document(name).tables[ANY_ROLE].values for name in counts}
        largest = max(counts, key=lambda name: (np.isfinite(sizes[name]).sum(), np.nansum(sizes[name])))
        unknown[largest] = Guess("catch")
    taken = {guess.role for guess in guesses.values()} - {"survey", "ignore", "peels", "assessment"}
    for name, guess in unknown.items():
        role = "survey" if guess.role == "counts" else guess.role
        if role in taken:
            guess = Guess("ignore", warning=Note("files.unnamed", name))
        elif role not in ("ignore", "peels", "assessment"):
            guess = Guess(role, warning=Note("files.by_values", name, role=role))
        guesses[name] = guess
    return guesses


def is_no_input(name: str) -> bool:
    """The truth that comes with a simulated stock must never reach its assessment."""
    return is_clutter(name) or posixpath.basename(name).lower().startswith("truth_")


def _by_lowestoft_code(name: str, text: str) -> Guess:
    """A quantity file's role, by its code and its name together, with a note if those disagree."""
    code, layout = lowestoft.quantity_code(text)
    coded, named = _LOWESTOFT_CODES.get(code, "ignore"), usual_roles(name)
    heading = set(words(lowestoft.title(text)))
    titled_landings = heading & {"landing", "landings"} and not heading & {"catch", "discards"}
    landed = titled_landings or set(named) & set(_LANDED.values())
    if code in (2, 3) and landed and set(named) <= {coded, _LANDED[coded]}:
        return Guess(_LANDED[coded])
    if not named or coded in named or (coded, named[-1]) == ("discards", "catch"):
        return Guess("ignore" if layout == 5 and coded == "catch" else coded)
    return Guess(named[-1], Note("files.by_name", name, code=code, role=named[-1]))


def _by_name(catalogue: Catalogue, name: str) -> Guess:
    item = catalogue.items[name]
    if is_no_input(name):
        return Guess("ignore")
    if item.kind in _BY_FORMAT:
        return Guess(_BY_FORMAT[item.kind])
    if item.kind == "quantity":
        return _by_lowestoft_code(name, item.text)
    if item.must_report:
        return Guess("assessment")  # so that its problem is reported
    named = role_of_name(name) or ""
    with suppress(InputError):
        if looks_like_peels(catalogue.sheet(name)):
            return Guess("peels")
        document = catalogue.document(name)
        if document.tables and ANY_ROLE not in document.tables:
            return Guess("assessment")
        table = document.tables.get(ANY_ROLE)
        if named.endswith("weights") and is_doubtful(name) and table is not None and _falls_with_age(table):
            return Guess("")
        if named in ("catch", "landings", "discards") and (table is None or table.ages is None):
            totals = all(fleet.table.ages is None for fleet in document.fleets)
            return Guess("ignore", Note("files.no_ages", name)) if totals else Guess(named)
    return Guess(named)


def _follow_index(catalogue: Catalogue, guesses: dict[str, Guess], chosen: Mapping[str, str]) -> None:
    """Where a Lowestoft index lists a file for a role, it outranks the others."""
    for index in [name for name, guess in guesses.items() if guess.role == "file_list"]:
        names = lowestoft.listed_files(catalogue.items[index].text)
        found = {name: catalogue.find(name, posixpath.dirname(index)) for name in names}
        if absent := [name for name in names if found[name] is None]:
            needed = any(role_of_name(name) in (*TABLES, "landings", "discards", "survey") for name in absent)
            remark = Note("files.listed_absent", index, files=absent)
            guesses[index] = Guess("file_list", warning=remark) if needed else Guess("file_list", remark)
        if sum(guess.role == "file_list" for guess in guesses.values()) > 1:
            continue
        listed = {guesses[name].role for name in found.values() if name} - {"ignore", ""}
        listed |= {"catch", "landings", "discards"} if listed & {"catch", "landings"} else set()
        for name, guess in guesses.items():
            if guess.role in listed and name not in found.values() and name not in chosen:
                guesses[name] = Guess("ignore", Note("files.not_listed", name, index=index))


def _by_values(catalogue: Catalogue, name: str) -> Guess:
    try:
        document = catalogue.document(name)
    except InputError as error:
        return Guess("ignore", warning=Note("files.unreadable", name, problem=error.problems[0]))
    table = document.tables.get(ANY_ROLE)
    if table is not None and (role := _look(table)):
        return Guess(role)
    if document.fleets and all(fleet.table.ages is not None for fleet in document.fleets) and table is None:
        return Guess("survey")
    return Guess("ignore", warning=Note("files.unnamed", name))


def _falls_with_age(table: Table) -> bool:
    by_age = [column[column > 0].mean() for column in table.values.T if (column > 0).any()]
    return table.ages is not None and len(by_age) > 1 and by_age[-1] < 0.5 * max(by_age)


def _look(table: Table) -> str | None:
    columns = [column[np.isfinite(column)] for column in table.values.T]
    by_age = np.array([column.mean() for column in columns if len(column)])
    if table.ages is None or len(by_age) < 2 or by_age.max() <= 0:
        return None
    if (np.diff(by_age) >= -0.02 * by_age[1:]).all() and by_age[-1] > 1.5 * by_age[0]:
        return "maturity" if 0.95 <= np.nanmax(table.values) <= 1 and by_age[-1] > 0.95 else "weights"
    steady = all(column.std() <= 0.1 * column.mean() for column in columns if len(column))
    if steady:
        return "m" if by_age.max() <= 3 else None
    return "counts" if table.years is not None else None


def roles_in(data: Mapping[str, Any], catalogue: Catalogue) -> dict[str, str]:
    """The role that a [data] table gives to each file that it names."""
    pairs = [(name, key) for key in TABLES for name in file_names(data.get(key))]
    for survey in data.get("surveys") or ():
        pairs += [(survey["file"], "survey"), *((name, "ignore") for name in file_names(survey.get("weight")))]
    roles: dict[str, str] = {}
    for name, role in pairs:
        roles.setdefault(name, "assessment" if catalogue.items[name].kind in ("asap", "noaa") else role)
    return roles


def files_by_role(
    catalogue: Catalogue, roles: Mapping[str, str], chosen: Mapping[str, str], given: Mapping[str, Any]
) -> tuple[dict[str, Any], list[Note]]:
    """The keys of [data] that name files, other than those already `given`, and any warnings."""
    names = {role: [name for name in roles if roles[name] == role] for role in ROLES}
    require(
        len(names["assessment"]) < 2 or "catch" in given or not _two_stocks(catalogue, names["assessment"]),
        f"{' and '.join(names['assessment'])} are each a whole assessment. Open one at a time.",
    )
    for name in names["assessment"]:
        document = catalogue.document(name)
        for role in document.tables.keys() & names.keys():
            names[role] = names[role] or [name]
        names["survey"] += [name] if document.fleets else []
    warnings = []
    if names["catch"] and names["discards"] and not names["landings"] and "catch" not in given:
        warnings.append(Note("catch.discards_unused", names["discards"][0], catch=names["catch"][0]))
    parts = not names["catch"]
    for role in ("landings", "discards") if parts else ("catch",):
        picked = len(names[role]) < 2 or set(names[role]) <= set(chosen) or "catch" in given
        require(picked, _several(names[role], role) + " To add them up, list them all in data.catch.")
    catch = names["catch"] or (names["landings"] + names["discards"] if names["landings"] else [])
    if parts and not names["catch_weights"]:
        weights = names["landings_weights"] + (names["discard_weights"] if names["discards"] else [])
        names["catch_weights"] = weights if len(weights) == len(catch) else []
    data: dict[str, Any] = {"surveys": [{"file": name} for name in names["survey"]]}
    for key in (key for key in TABLES if key not in given):
        found = catch if key == "catch" else names[key]
        listed = key == "catch" or (key == "catch_weights" and len(found) == len(catch))
        if len(found) > 1 and not listed:
            found = [name for name in found if name in chosen] or found
            require(len(found) == 1 or key == "catch_weights", _several(found, key))
        data[key] = found[0] if len(found) == 1 else found if found and listed else None
    return data, warnings


def _two_stocks(catalogue: Catalogue, names: list[str]) -> bool:
    return sum("catch" in catalogue.document(name).tables for name in names) > 1


def _several(names: list[str], role: str) -> str:
    return f"{' and '.join(names)} each look like the table of {role}. Keep one, or give the others another role."
