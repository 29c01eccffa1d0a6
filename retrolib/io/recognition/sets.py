"""From a heap of files to one set: one catch, one table for each role, and each survey once."""

from __future__ import annotations

import posixpath
from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any, NamedTuple

from retrolib.errors import InputError, require
from retrolib.io.formats.document import MOST_PROBLEMS
from retrolib.io.recognition.anchors import Anchor, find_anchors, own_words, parts_of, pick, table_of
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.family import is_renamed, other_words, stock_words
from retrolib.io.recognition.likeness import (
    REVISED,
    are_equal,
    are_versions,
    difference,
    is_plainer,
    last_year,
    name_words,
)
from retrolib.io.recognition.names import is_plain, role_of_name
from retrolib.io.recognition.places import is_aside, rank
from retrolib.io.recognition.question import Answer, Question
from retrolib.io.recognition.repeats import one_of_each
from retrolib.io.recognition.roles import Guess, guess_roles, quick_role
from retrolib.io.recognition.scope import CATCH_ROLES, choose_place, scope, set_name, whole_places
from retrolib.notes import Note
from retrolib.stock import TABLES
from retrolib.wording import text

MOST_COMPARED = 10  # other folders whose catch is read, to see how far it runs
_PARTS = ("landings", "discards")
_LENT = (*TABLES, "survey")
_OPTIONAL = ("catch_weights", "landings_weights", "discard_weights", "survey_times")  # not worth a question


class Selection(NamedTuple):
    guesses: dict[str, Guess]  # a table that is left out has the role "ignore", or is not here
    notes: list[Note]
    warnings: list[Note]
    sets: list[str]  # the one in use first


def select(catalogue: Catalogue, chosen: Mapping[str, str], given: Mapping[str, Any], wanted: str | None) -> Selection:
    """`chosen` holds the roles that the user gave, `given` their keys of [data], and `wanted` the set they named."""
    place = choose_place(catalogue, chosen, wanted)
    guesses = guess_roles(catalogue, scope(catalogue, place, chosen), chosen)
    if wanted in catalogue.items and (problems := catalogue.items[wanted].problems):
        raise InputError(*problems)
    selection = _Selector(catalogue, guesses, chosen, given).select(wanted)
    if elsewhere := [other for other in whole_places(catalogue) if other != place]:
        selection.sets[:] = [*(selection.sets or [set_name(place)]), *map(set_name, elsewhere)]
    if wanted is None and not chosen:
        selection.warnings.extend(_later_places(catalogue, place, elsewhere))
    for name in _borrowed(catalogue, place, guesses, chosen):
        # A folder that also holds tables which this stock has already is probably another stock's.
        beside = catalogue.by_place()[catalogue.place(name)]
        is_doubtful = any(other not in guesses and quick_role(catalogue, other) in _LENT for other in beside)
        note = Note("files.borrowed", name, place=set_name(place))
        (selection.warnings if is_doubtful else selection.notes).append(note)
    if place and place != wanted and not place.lower().endswith((".zip", ".retrolib")):
        selection.notes.insert(0, Note("sets.place", place))
    return selection


def _borrowed(catalogue: Catalogue, place: str, guesses: Mapping[str, Guess], chosen: Mapping[str, str]) -> list[str]:
    """The tables in use that come from another folder, though neither the user nor an index named them."""
    listed = {
        name for index in guesses if guesses[index].role == "file_list" for name in catalogue.listed_by(index).values()
    }
    return [
        name
        for name, guess in guesses.items()
        if guess.role in _LENT
        and name not in {*chosen, *listed}
        and catalogue.place(name) != place
        and role_of_name(catalogue.place(name)) != guess.role
    ]


def _later_places(catalogue: Catalogue, place: str, elsewhere: list[str]) -> list[Note]:
    """The folders that were passed over though their catch runs later. Results may hold forecasts, and are left."""

    def end(folder: str) -> int:
        names = [name for name in catalogue.by_place().get(folder, ()) if quick_role(catalogue, name) in CATCH_ROLES]
        return max((last_year(table) for name in names if (table := table_of(catalogue, name, "catch"))), default=0)

    others = sorted((other for other in elsewhere if not is_aside(other, place)), key=rank)[:MOST_COMPARED]
    last = end(place) if others else 0
    return [
        Note("sets.later", set_name(other), files=[], used=f"the catch in {set_name(place)}", year=year)
        for other in others
        if 0 < last < (year := end(other))
    ]


class _Selector:
    def __init__(
        self, catalogue: Catalogue, guesses: dict[str, Guess], chosen: Mapping[str, str], given: Mapping[str, Any]
    ) -> None:
        self.catalogue, self.guesses, self.chosen, self.given = catalogue, guesses, chosen, given
        self.notes: list[Note] = []
        self.warnings: list[Note] = []
        self.rivals: list[Anchor] = []
        self.named: list[str] = []  # the tables of the file that the user named

    def of_role(self, role: str) -> list[str]:
        return [name for name, guess in self.guesses.items() if guess.role == role]

    def leave_out(self, name: str, note: Note | None = None, *, warn: bool = False) -> None:
        if name not in self.chosen:
            self.guesses[name] = Guess("ignore", warning=note) if warn else Guess("ignore", note)

    def select(self, wanted: str | None) -> Selection:
        roles = {name: guess.role for name, guess in self.guesses.items()}
        anchors = find_anchors(self.catalogue, roles)
        if not anchors:
            return Selection(self.guesses, [], [], [])
        self._check_not_foreign(anchors)
        self.named = [name for name in roles if wanted in (name, self.catalogue.items[name].container or name)]
        self.anchor = self._anchor(anchors, roles, wanted)
        self.rivals = [a for a in anchors if a is not self.anchor and a.name not in self.chosen]
        self._leave_out_rivals(anchors)
        self._follow_index()
        for role in ("survey", "formulation", "m", "weights", "maturity"):
            self._leave_out_strangers(role)
        for role in (*TABLES, *_PARTS, "landings_weights", "discard_weights", "survey_times", "formulation"):
            if role not in self.given and not (role in _PARTS and self.of_role("catch")):
                self._one_for(role)
        if self.given.get("surveys") is None:
            self._surveys()
        self._check_in_use(wanted)
        sets = [anchor.name for anchor in (self.anchor, *self.rivals) if anchor.table]
        return Selection(self.guesses, self.notes, self.warnings, sets if len(sets) > 1 else [])

    def _check_not_foreign(self, anchors: list[Anchor]) -> None:
        """Among another model's input files, a name with "catch" in it is no catch unless it can be read as one."""
        items = self.catalogue.items
        foreign = [item.problems[0] for item in items.values() if item.is_foreign_input]
        if foreign and not any(anchor.table and anchor.table.years is not None for anchor in anchors):
            catches = text.listed([anchor.catch for anchor in anchors[:MOST_PROBLEMS]])
            raise InputError(
                *foreign[:MOST_PROBLEMS],
                f"No catch at age can be read from {catches} either. To see why, open such a file alone.",
            )

    def _check_in_use(self, wanted: str | None) -> None:
        """The file that the user named never gives way to another stock beside it."""
        require(
            not self.named or any(self.guesses[name].role != "ignore" or name in self.chosen for name in self.named),
            f"{wanted} holds no catch at age that can be used, and is no part of the stock beside it, "
            f"{self.anchor.name}. Add its own catch, or name that stock.",
        )

    def _anchor(self, anchors: list[Anchor], roles: Mapping[str, str], wanted: str | None) -> Anchor:
        containers = {anchor.name: self.catalogue.items[anchor.catch].container for anchor in anchors}
        named = [a for a in anchors if wanted and wanted in (a.name, a.catch, containers[a.name])]
        if forced := [a for a in named or anchors if self.chosen.get(a.catch) in CATCH_ROLES]:
            return forced[0]
        return pick(self.catalogue, named or anchors, roles)

    def _claims(self, anchor: Anchor, other: Anchor, name: str) -> bool:
        """Whether a table goes with one catch and not with the other: by an index, a workbook, or a family name."""
        if name in (anchor.name, anchor.catch) or name in anchor.listed:
            return name != other.catch and name not in other.listed
        if name in other.listed or name == other.catch:
            return False
        container, own, others = (self.catalogue.items[each].container for each in (name, anchor.catch, other.catch))
        if container and own != others and container in (own, others):
            return container == own
        if "assessment" in (anchor.kind, other.kind) and anchor.kind != other.kind:
            # An R object holds no surveys, so it shares those that lie beside it.
            is_object = "object" in (self.catalogue.items[each.catch].kind for each in (anchor, other))
            if not is_object:
                return other.kind == "assessment"
            if self.catalogue.items[name].kind != "object":
                return other.kind == "assessment"
        marks, words = own_words(self.catalogue, anchor, other), name_words(self.catalogue.label(name))
        if not marks or not marks <= words:
            return False
        if own_words(self.catalogue, other, anchor) or anchor.is_same_stock(other):
            return True
        # Beside a plain catch, catch_spring may be a part of it. Then survey_spring is not that part's own survey.
        # A catch with its own M, maturity or stock weights is another stock's, though.
        biology = [each for each, guess in self.guesses.items() if guess.role in ("m", "maturity", "weights")]
        if any(marks <= name_words(self.catalogue.label(each)) for each in biology):
            return True
        return any(name_words(self.catalogue.label(twin)) == words - marks for twin in self.guesses)

    def _leave_out_rivals(self, anchors: list[Anchor]) -> None:
        anchor, parts = self.anchor, parts_of(self.anchor, anchors)
        if parts:
            self.notes.append(Note("sets.sum", anchor.name, files=[part.name for part in parts]))
        free = [name for name, guess in self.guesses.items() if name not in self.chosen and guess.role != "ignore"]
        owner = {name: rival for rival in self.rivals[::-1] for name in free if self._claims(rival, anchor, name)}
        owner |= {rival.name: rival for rival in self.rivals}
        held = {guess.role for name, guess in self.guesses.items() if name not in owner}
        for rival in self.rivals:
            files = [name for name in self.guesses if owner.get(name) is rival]
            # Another version of the same stock may lend a table that this one lacks.
            if rival.is_same_stock(anchor) and "assessment" not in (anchor.kind, rival.kind):
                lacking = {*TABLES, "survey"} - held - {"catch"}
                files = [name for name in files if self.guesses[name].role not in lacking]
            for name in files:
                self.leave_out(name)
            others = [name for name in files if name != rival.name]
            values: dict[str, Any] = {"files": others, "used": anchor.name, "year": rival.last_year}
            if rival in parts:
                continue
            if rival.table is None:
                self.notes.append(Note("sets.unreadable", rival.name, **values))
            elif rival.last_year > anchor.last_year:
                self.warnings.append(Note("sets.later", rival.name, **values))
            elif rival.is_same_stock(anchor):
                self.notes.append(Note("sets.version", rival.name, **values))
            else:
                self.warnings.append(Note("sets.other", rival.name, **values))

    def _follow_index(self) -> None:
        """What an index lists outranks the rest, and what it leaves out may come from the files beside it."""
        index = self.anchor
        for name in self.of_role("file_list"):
            if name != index.name and index.kind == "index":
                self.leave_out(name)
            elif absent := [file for file, found in self.catalogue.listed_by(name).items() if found is None]:
                needed = any(role_of_name(file) in (*TABLES, *_PARTS, "survey") for file in absent)
                (self.warnings if needed else self.notes).append(Note("files.listed_absent", name, files=absent))
        if index.kind != "index":
            return
        listed = {self.guesses[name].role for name in index.listed} - {"ignore"} | {"catch", *_PARTS}
        unlisted = []
        for name, guess in self.guesses.items():
            # An index has no place for ICA's file of SSB indices.
            is_listable = self.catalogue.items[name].kind != "ica"
            if name not in (*index.listed, *self.chosen) and guess.role in listed and is_listable:
                self.leave_out(name)
                unlisted.append(name)
            elif name not in index.listed and guess.role in TABLES and not (guess.note or guess.warning):
                self.guesses[name] = Guess(guess.role, Note("files.beside_index", name, index=index.name))
        if unlisted:
            self.notes.append(Note("files.unlisted", index.name, files=unlisted))

    def _leave_out_strangers(self, role: str) -> None:
        """A file that is named for another stock gives way to this stock's own. With none such, it is only doubted."""
        catalogue, catch, names = self.catalogue, self.anchor.catch, self.of_role(role)
        marks = {name: stock_words(catalogue, name) for name in (catch, *names)}
        ours = marks[catch]
        own = max(names, key=lambda name: len(marks[name] & ours), default="")
        for name in names:
            if name in (*self.chosen, *self.anchor.listed) or not other_words(catalogue, name, ours):
                continue
            # An R object holds all of a stock's surveys. Any other file may be named for the one survey in it.
            item = catalogue.items[name]
            if (marks[own] & ours) - marks[name] and (item.kind == "object" or is_renamed(catalogue, name, own, ours)):
                self.leave_out(name, Note("files.other_stock", name, catch=catch, role=role), warn=True)
            elif (ours - marks[name] or not ours) and not self.guesses[name].warning:
                is_apart = item.kind == "object" and item.container != catalogue.items[catch].container
                if (is_apart and (ours or len(names) > 1)) or is_renamed(catalogue, name, catch, ours):
                    self.guesses[name] = self.guesses[name]._replace(
                        warning=Note("files.other_name", name, catch=catch)
                    )

    def _is_family(self, name: str) -> bool:
        return any(self._claims(self.anchor, rival, name) for rival in self.rivals)

    def _one_for(self, role: str) -> None:
        names = self.of_role(role)
        if len(names) < 2:
            return
        kept = [name for name in names if name in self.chosen] or self._likeliest(role, names)
        if len(kept) > 1 and not set(kept) <= self.chosen.keys():
            if role not in _OPTIONAL:
                raise self._question(role, kept)
            kept = kept if role == "catch_weights" else []
        for name in names:
            if name not in kept:
                self.leave_out(name, Note("files.variant", name, kept=kept[0], role=role) if kept else None)

    def _likeliest(self, role: str, names: list[str]) -> list[str]:
        catalogue, catch = self.catalogue, self.anchor.catch
        label = {name: catalogue.label(name) for name in names}
        tables = {name: table_of(catalogue, name, role) for name in names}
        left = names

        def keep(test: Callable[[str], object]) -> list[str]:
            return [name for name in left if test(name)] or left

        left = keep(lambda name: name in self.named)
        left = keep(self._is_family)
        left = keep(lambda name: catalogue.items[name].container == catalogue.items[catch].container)
        left = keep(lambda name: not any(is_plainer(label[other], label[name]) for other in left))
        left = keep(lambda name: is_plain(label[name]))
        left = keep(lambda name: tables[name])
        left = keep(lambda name: posixpath.splitext(name)[1].lower() == posixpath.splitext(catch)[1].lower())
        readable = {name: table for name in left if (table := tables[name])}
        if len(readable) < len(left):
            return left
        if all(are_equal(table, readable[left[0]]) for table in readable.values()):
            return left[:1]
        ends = {name: last_year(table) or self.anchor.last_year for name, table in readable.items()}
        return (
            left if role in _PARTS else keep(lambda name: ends[name] >= min(self.anchor.last_year, max(ends.values())))
        )

    def _question(self, role: str, names: list[str]) -> Question:
        answers = [Answer(name, roles={name: role}) for name in names]
        tables = {name: table_of(self.catalogue, name, role) for name in names}

        def is_variant(one: str, other: str) -> bool:
            a, b = tables[one], tables[other]
            return are_versions(one, other) or not a or not b or difference(a, b) < REVISED

        if role in _PARTS and not any(is_variant(*pair) for pair in combinations(names, 2)):
            answers.append(Answer("They are parts, so add them up", roles=dict.fromkeys(names, role)))
        what = TABLES[role][0] if role in TABLES else role
        return Question(f"Several files each look like the {what}. Which is to be used?", answers)

    def _surveys(self) -> None:
        names = self.of_role("survey")
        whole = [name for name in self.of_role("assessment") if self.catalogue.document(name).fleets]
        named = [name for name in names if not self.guesses[name].is_by_values]
        # Where the surveys come in a format of their own, or with their times, an unnamed table is something else.
        are_set_apart = self.of_role("survey_times") or any(self.catalogue.items[n].kind != "table" for n in named)
        if whole or (named and are_set_apart):
            for name in set(names) - set(named):
                self.leave_out(name, Note("files.unnamed", name))
        names = [*whole, *self.of_role("survey")]
        first = [name for name in names if name in (*whole, *self.chosen)]
        preferred = [name for name in names if name in (*self.anchor.listed, *self.named) or self._is_family(name)]
        for name, note in one_of_each(self.catalogue, names, first, preferred, self.anchor.catch).items():
            self.leave_out(name, note, warn=True)
