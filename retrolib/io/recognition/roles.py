"""What each table is for: by its format, then its name, and last by the look of its values."""

from __future__ import annotations

import posixpath
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from retrolib.errors import InputError
from retrolib.io.formats import lowestoft
from retrolib.io.formats.document import ANY_ROLE, Table
from retrolib.io.formats.labels import stem, survey_name, words
from retrolib.io.formats.peels import looks_like_peels
from retrolib.io.formats.seasons import read_seasons
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.names import is_doubtful, role_of_name, usual_roles
from retrolib.io.saved.schema import OTHER_FILES, file_names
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
    "survey_times",
    "formulation",
)
_BY_FORMAT = {
    "asap": "assessment",
    "noaa": "assessment",
    "tuning": "survey",
    "ica": "survey",
    "index": "file_list",
    "settings": "settings",
    "config": "formulation",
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

    @property
    def is_by_values(self) -> bool:
        return self.warning is not None and self.warning.kind == "files.by_values"


def guess_roles(catalogue: Catalogue, names: Iterable[str], chosen: Mapping[str, str]) -> dict[str, Guess]:
    """A role for each of these tables. Those in `chosen` are the user's."""
    guesses = {name: Guess(chosen[name]) if name in chosen else _by_name(catalogue, name) for name in names}
    timed = seasons_in(catalogue, [name for name, guess in guesses.items() if guess.role == "survey_times"])
    for name, guess in guesses.items():
        in_survey_folder = role_of_name(catalogue.place(name)) == "survey"
        if not guess.role and (in_survey_folder or season_key(catalogue.label(name)) in timed):
            guesses[name] = Guess("survey")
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


def season_key(name: str) -> str:
    """Under which a table of survey times and a survey's own name agree."""
    return "".join(words(survey_name(name)))


def seasons_in(catalogue: Catalogue, names: Iterable[str]) -> dict[str, tuple[str, tuple[float, float]]]:
    """For each survey's `season_key`, the file that gives its season, and that season."""
    found: dict[str, tuple[str, tuple[float, float]]] = {}
    for name in names:
        seasons = read_seasons(catalogue.sheet(name))
        if seasons is None:
            raise InputError(f"{name} is no table of survey times. It needs each survey's name, start and end.")
        found |= {season_key(survey): (name, season) for survey, season in seasons.items()}
    return found


def is_no_input(name: str) -> bool:
    """The truth that comes with a simulated stock must never reach its assessment."""
    return posixpath.basename(name).lower().startswith("truth_")


def quick_role(catalogue: Catalogue, name: str) -> str:
    """By its format and its name alone, with no table read. It is "" if those do not say."""
    item = catalogue.items[name]
    if is_no_input(name) or item.kind == "foreign" or (item.sheet and item.sheet.hidden):
        return "ignore"
    if item.document is not None:
        return "assessment" if item.document.tables else "survey" if item.document.indices else "formulation"
    if item.kind == "quantity":
        return _by_lowestoft_code(name, catalogue.label(name), item.text).role
    return _BY_FORMAT.get(item.kind) or role_of_name(catalogue.label(name)) or ""


def _by_lowestoft_code(name: str, label: str, text: str) -> Guess:
    """A quantity file's role, by its code and its name together, with a note if those disagree."""
    code, layout = lowestoft.quantity_code(text)
    named, said = usual_roles(label), role_of_name(label)
    if code is None:
        role = named[-1] if named else said
        if role is None or role in ("survey", "peels"):
            return Guess("ignore", warning=Note("files.unnamed", name))
        return Guess("ignore" if layout == 5 and role in ("catch", "landings", "discards") else role)
    coded = _LOWESTOFT_CODES.get(code, "ignore")
    # FLR writes F and the stock's numbers under the code of the catch.
    if coded == "catch" and said in (None, "ignore", "m") and not named and lowestoft.holds_results(label, text):
        return Guess("ignore")
    heading = set(words(lowestoft.title(text)))
    titled_landings = heading & {"landing", "landings"} and not heading & {"catch", "discards"}
    landed = titled_landings or set(named) & set(_LANDED.values())
    if code in (2, 3) and landed and set(named) <= {coded, _LANDED[coded]}:
        return Guess(_LANDED[coded])
    if not named or coded in named or (coded, named[-1]) == ("discards", "catch"):
        return Guess("ignore" if layout == 5 and coded == "catch" else coded)
    if named[-1] == "ignore":
        return Guess("ignore")
    return Guess(named[-1], Note("files.by_name", name, code=code, role=named[-1]))


def _by_name(catalogue: Catalogue, name: str) -> Guess:
    item, named = catalogue.items[name], quick_role(catalogue, name)
    if item.sheet and item.sheet.hidden:
        return Guess("ignore", Note("files.hidden", name))
    if item.kind == "quantity" and not is_no_input(name):
        return _by_lowestoft_code(name, catalogue.label(name), item.text)
    if item.must_report and named in ("", "ignore"):
        return Guess("ignore", warning=Note("files.unreadable", name, problem=item.problems[0]))
    if item.kind == "foreign":
        return Guess("ignore", Note("files.unreadable", name, problem=item.problems[0]))
    if item.kind != "table" or is_no_input(name):
        return Guess(named or ("" if item.problems else "ignore"))
    with suppress(InputError):
        if looks_like_peels(catalogue.sheet(name)):
            return Guess("peels")
        if named in ("", "survey") and _gives_seasons(catalogue, name):
            return Guess("survey_times")
        document = catalogue.document(name)
        if document.tables and ANY_ROLE not in document.tables:
            return Guess("assessment")
        table = document.tables.get(ANY_ROLE)
        if (
            named.endswith("weights")
            and is_doubtful(catalogue.label(name))
            and table is not None
            and _falls_with_age(table)
        ):
            return Guess("")
        if named in ("catch", "landings", "discards") and (table is None or table.ages is None):
            totals = all(fleet.table.ages is None for fleet in document.indices)
            return Guess("ignore", Note("files.no_ages", name)) if totals else Guess(named)
    return Guess(named)


def _gives_seasons(catalogue: Catalogue, name: str) -> bool:
    try:
        return read_seasons(catalogue.sheet(name)) is not None
    except InputError:  # it says that it holds times, which are wrong: that is reported when they are read
        return "time" in stem(name).lower()


def _by_values(catalogue: Catalogue, name: str) -> Guess:
    try:
        document = catalogue.document(name)
    except InputError as error:
        return Guess("ignore", warning=Note("files.unreadable", name, problem=error.problems[0]))
    table = document.tables.get(ANY_ROLE)
    if table is not None and (role := _look(table)):
        return Guess(role)
    if document.indices and all(fleet.table.ages is not None for fleet in document.indices) and table is None:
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
    are_shares = np.nanmax(table.values) <= 1 and np.isin(table.values, (0, 1)).mean() > 0.3
    return "counts" if table.years is not None and not are_shares else None


def roles_in(data: Mapping[str, Any], catalogue: Catalogue) -> dict[str, str]:
    """The role that a [data] table gives to each file that it names."""
    pairs = [(name, key) for key in TABLES for name in file_names(data.get(key))]
    for survey in data.get("surveys") or ():
        beside = file_names([survey.get("weight"), survey.get("observations")])
        pairs += [(survey["file"], "survey"), *((name, "ignore") for name in beside)]
    pairs += [(name, "ignore") for key in OTHER_FILES for name in file_names(data.get(key))]
    roles: dict[str, str] = {}
    for name, role in pairs:
        roles.setdefault(
            name,
            "assessment" if catalogue.items[name].kind in ("asap", "noaa") or _is_r_stock(catalogue, name) else role,
        )
    return roles


def _is_r_stock(catalogue: Catalogue, name: str) -> bool:
    return catalogue.items[name].kind == "object" and quick_role(catalogue, name) == "assessment"
