"""Which folder of a project holds the stock, and which files from other folders complete it."""

from __future__ import annotations

import posixpath
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from itertools import groupby

from retrolib.errors import InputError
from retrolib.io.recognition.catalogue import CLOSED, Catalogue
from retrolib.io.recognition.names import role_of_name
from retrolib.io.recognition.places import distance, is_aside, latest_place, likeliest, project_of, rank
from retrolib.io.recognition.question import Answer, Question
from retrolib.io.recognition.roles import quick_role

CATCH_ROLES = {"catch", "landings", "assessment"}
TOP = "."  # how the top folder is named as a set
NEAR = 2  # steps from one folder to another: a subfolder, the folder above, or one beside it


def set_name(place: str) -> str:
    return place or TOP


def resolve_set(catalogue: Catalogue, wanted: str | None) -> str | None:
    """The folder, workbook, R file or table that the user named as the set."""
    if wanted is None:
        return None
    name = posixpath.normpath(wanted.replace("\\", "/")).strip("/")
    places = catalogue.by_place()
    if name == TOP or name in places or any(place.startswith(f"{name}/") for place in places):
        return "" if name == TOP else name
    if found := catalogue.find(name):
        return found
    if any(item.container == name for item in catalogue.items.values()):
        return name
    near = get_close_matches(name, [*places, *catalogue.items], 1)
    remedy = f"Did you mean {near[0]!r}?" if near else "Name a folder, an index file or a catch file."
    raise InputError(f"The set {wanted!r} is not among the files given. {remedy}")


def _roles(catalogue: Catalogue) -> dict[str, set[str]]:
    return {
        place: {quick_role(catalogue, name) for name in names if catalogue.items[name].kind not in CLOSED}
        for place, names in catalogue.by_place().items()
    }


def catch_places(catalogue: Catalogue) -> list[str]:
    return [place for place, roles in _roles(catalogue).items() if roles & CATCH_ROLES]


def _is_near(other: str, place: str, roles: Mapping[str, set[str]], stocks: Sequence[str]) -> bool:
    """Whether a folder with no catch of its own is near this one, and no nearer to another stock's."""
    if other == place or roles[other] & CATCH_ROLES or is_aside(other, place):
        return False
    steps = distance(other, place)
    # TAF keeps the data three folders deep, and the model's configuration wherever its author liked.
    is_in_reach = steps <= NEAR or (roles[other] == {"formulation"} and project_of(other)[:-1] == project_of(place))
    return not other or (is_in_reach and all(distance(other, s) >= steps or is_aside(s, place) for s in stocks))


def _suppliers(place: str, roles: Mapping[str, set[str]]) -> list[str]:
    """From the nearest. Among those, SAM's conf holds the configuration in use, and its other folders hold copies."""
    stocks = [other for other in roles if roles[other] & CATCH_ROLES]
    found = [other for other in roles if _is_near(other, place, roles, stocks)]
    return sorted(found, key=lambda other: (distance(other, place), "conf" not in posixpath.basename(other).lower()))


def whole_places(catalogue: Catalogue) -> list[str]:
    """The folders that seem to hold a catch and a survey."""
    roles = _roles(catalogue)
    stocks = [place for place in roles if roles[place] & CATCH_ROLES]
    surveys = [place for place in roles if place not in stocks and "survey" in {*roles[place], role_of_name(place)}]
    return [
        place
        for place in stocks
        if roles[place] & {"survey", "assessment", ""} or any(_is_near(s, place, roles, stocks) for s in surveys)
    ]


def _search(catalogue: Catalogue, places: list[str]) -> list[str]:
    """The likeliest whole folders. Workbooks are opened only as far as the search goes, and R files only at need."""
    for kinds, aside in ((("workbook",), False), (CLOSED, False), (CLOSED, True)):
        ranked = sorted((place for place in places if bool(rank(place)[0]) == aside), key=rank)
        whole = set(whole_places(catalogue))
        for _, group in groupby(ranked, key=rank):
            peers = set(group)
            if closed := [name for name in catalogue.of_kind(*kinds) if catalogue.place(name) in peers]:
                catalogue.open(closed)
                whole = set(whole_places(catalogue))
            if found := sorted(peers & whole):
                return found if aside else likeliest([place for place in ranked if place in whole])
    return sorted(set(places).intersection(catch_places(catalogue)), key=rank)[:1]


def choose_place(catalogue: Catalogue, chosen: Mapping[str, str], wanted: str | None) -> str:
    places = list(catalogue.by_place())
    for name, item in catalogue.items.items():
        if wanted and wanted in (name, item.container):
            return catalogue.place(name)
    if wanted is None and (catches := [name for name, role in chosen.items() if role in CATCH_ROLES]):
        own = catalogue.place(catches[0])
        # A catch that was added to an upload lies apart from the files that it joins.
        if own or own in whole_places(catalogue):
            return own
    if wanted is not None:
        places = [
            place for place in places if place == wanted or f"/{place}".startswith(f"/{wanted}/".replace("//", "/"))
        ]
    found = _search(catalogue, places)
    if len(found) > 1 and not latest_place(found):
        found += sorted(set(whole_places(catalogue)).intersection(places) - set(found), key=lambda p: (rank(p), p))
        answers = [Answer(set_name(place), set_name(place)) for place in found]
        raise Question("Several folders each hold a stock. Which is to be opened?", answers)
    return (latest_place(found) or "") if found else min(places, key=rank, default="")


def scope(catalogue: Catalogue, place: str, chosen: Mapping[str, str]) -> list[str]:
    """The tables of that folder, those that the user named, and those nearby for a role that it lacks."""
    closed = [name for name in catalogue.of_kind("workbook") if catalogue.place(name) == place]
    catalogue.open(closed)
    if place not in whole_places(catalogue) or catalogue.of_kind("object"):
        catalogue.open([name for name in catalogue.of_kind("r") if catalogue.place(name) == place])
    roles = _roles(catalogue)
    held, names = set(roles.get(place, ())), {*catalogue.by_place().get(place, ()), *chosen}
    in_zip = any(folder.lower().endswith((".zip", ".retrolib")) for folder in place.split("/"))
    for other in _suppliers(place, roles):
        whole_folder = role_of_name(other) == "survey" or (in_zip and not other)
        lacking = set()
        if whole_folder:
            catalogue.open([name for name in catalogue.of_kind("workbook") if catalogue.place(name) == other])
        for name in catalogue.by_place()[other]:
            role = quick_role(catalogue, name)
            if whole_folder or (role not in (*held, "", "ignore", "peels", "settings") and "assessment" not in held):
                names.add(name)
                lacking.add(role)
            elif role == "formulation" and role not in held:
                names.add(name)
        held |= lacking
    for index in [name for name in catalogue.of_kind("index") if name in names]:
        names.update(found for found in catalogue.listed_by(index).values() if found)
    return [name for name, item in catalogue.items.items() if name in names and item.kind not in CLOSED]
