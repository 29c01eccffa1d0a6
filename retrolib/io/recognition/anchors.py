"""Each catch among a folder's files stands for one set. This finds them, and picks the one to use."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from retrolib.errors import InputError
from retrolib.io.formats.document import ANY_ROLE, Table
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.likeness import REVISED, are_equal, are_versions, difference, is_plainer, is_sum, last_year
from retrolib.io.recognition.names import is_plain, telling_nothing
from retrolib.io.recognition.question import Answer, Question

MOST_PARTS = 8  # every subset of so many catch files is tried as the parts of another
_KINDS = ("index", "assessment", "loose")  # in order of preference, for one stock in several formats


class Anchor(NamedTuple):
    name: str  # of the set: an index file, an assessment file, or a table of the catch
    kind: str
    catch: str
    table: Table | None  # None if it cannot be read
    listed: frozenset[str] = frozenset()

    @property
    def last_year(self) -> int:
        return last_year(self.table) if self.table else 0

    def is_same_stock(self, other: Anchor) -> bool:
        return bool(self.table and other.table and difference(self.table, other.table, any_scale=True) < REVISED)


def table_of(catalogue: Catalogue, name: str, role: str) -> Table | None:
    try:
        tables = catalogue.document(name).tables
    except InputError:
        return None
    return tables.get(role) or tables.get(ANY_ROLE)


def find_anchors(catalogue: Catalogue, roles: Mapping[str, str]) -> list[Anchor]:
    def catches(names: Sequence[str]) -> list[str]:
        return [n for n in names if roles.get(n) == "catch"] or [n for n in names if roles.get(n) == "landings"]

    anchors = []
    for index in [name for name, role in roles.items() if role == "file_list"]:
        listed = [name for name in catalogue.listed_by(index).values() if name]
        if found := catches(listed):
            anchors.append(Anchor(index, "index", found[0], table_of(catalogue, found[0], "catch"), frozenset(listed)))
    unlisted = [name for name in roles if not any(name in anchor.listed for anchor in anchors)]
    loose = [name for name in catches(unlisted) if roles[name] == "catch" or not anchors]
    loose_anchors = [Anchor(name, "loose", name, table_of(catalogue, name, "catch")) for name in loose]
    whole = [Anchor(n, "assessment", n, table_of(catalogue, n, "catch")) for n in roles if roles[n] == "assessment"]
    whole = [anchor for anchor in whole if anchor.table or catalogue.items[anchor.name].kind != "table"]
    # A catch that has no surveys of its own is an update to the assessment file beside it.
    if len(whole) == 1 and not anchors and "survey" not in roles.values():
        return loose_anchors or whole
    return anchors + whole + loose_anchors


def parts_of(total: Anchor, anchors: Sequence[Anchor]) -> list[Anchor]:
    """The other catches that add up to this one, if any do."""
    others = [anchor for anchor in anchors if anchor is not total and anchor.table and not total.is_same_stock(anchor)]
    sizes = range(len(others), 1, -1) if len(others) <= MOST_PARTS else [len(others)]
    for parts in (parts for size in sizes for parts in combinations(others, size)):
        if total.table and is_sum(total.table, [part.table for part in parts if part.table]):
            return list(parts)
    if total.table and len(anchors) == 3 and len(others) == 1:  # one part is nearly the whole
        rest = [anchor for anchor in anchors if anchor is not total and anchor.table]
        if len(rest) == 2 and is_sum(total.table, [part.table for part in rest if part.table]):
            return rest
    return []


def pick(catalogue: Catalogue, anchors: list[Anchor], roles: Mapping[str, str]) -> Anchor:
    """By the first of these rules that tells them apart. If none does, the user is asked."""
    label = {anchor.name: catalogue.label(anchor.name) for anchor in anchors}
    left = anchors

    def keep(test: Callable[[Anchor], object]) -> list[Anchor]:
        return [anchor for anchor in left if test(anchor)] or left

    # A catch with a fault in it must not give way to its own older copy.
    left = keep(
        lambda a: a.table or is_plain(label[a.name]) or any(is_plainer(label[a.name], b) for b in label.values())
    )
    if any(anchor.kind == "index" for anchor in left):
        left = keep(lambda a: a.kind != "loose" or _has_own_surveys(catalogue, a, anchors, roles))
    left = keep(lambda a: parts_of(a, anchors))
    left = keep(lambda a: not any(b.kind == a.kind and is_plainer(label[b.name], label[a.name]) for b in left))
    if all(anchor.kind == "loose" for anchor in left):
        left = keep(lambda a: is_plain(label[a.name]))
    one_stock = all(a.is_same_stock(b) or are_versions(label[a.name], label[b.name]) for a, b in combinations(left, 2))
    if one_stock:
        latest = max(anchor.last_year for anchor in left)
        left = keep(lambda a: a.last_year == latest)
        best = min(_KINDS.index(anchor.kind) for anchor in left)
        left = keep(lambda a: _KINDS.index(a.kind) == best)
    first = left[0]
    are_copies = all(a.kind == "loose" and a.table and first.table and are_equal(a.table, first.table) for a in left)
    if len(left) == 1 or are_copies:
        return first
    answers = [Answer(anchor.name, anchor.name) for anchor in left]
    may_be_parts = not any(
        a.is_same_stock(b) or are_versions(label[a.name], label[b.name]) for a, b in combinations(left, 2)
    ) and all(a.kind == "loose" and not _has_own_surveys(catalogue, a, anchors, roles) for a in left)
    if may_be_parts:
        parts = {anchor.name: roles[anchor.name] for anchor in left}
        answers.append(Answer("They are parts of one catch, so add them up", roles=parts))
    raise Question("Several files each hold a catch at age. Which is to be used?", answers)


def own_words(catalogue: Catalogue, anchor: Anchor, other: Anchor) -> frozenset[str]:
    """The words that set one catch's name apart from another's."""
    return telling_nothing(catalogue.label(anchor.catch)) - telling_nothing(catalogue.label(other.catch))


def _has_own_surveys(catalogue: Catalogue, anchor: Anchor, anchors: Sequence[Anchor], roles: Mapping[str, str]) -> bool:
    """Whether it is another stock, with a survey in its own workbook or under its own name."""
    others = [other for other in anchors if other is not anchor]
    if not anchor.table or any(anchor.is_same_stock(other) for other in others):
        return False
    marks = frozenset.intersection(*(own_words(catalogue, anchor, other) for other in others))
    container = catalogue.items[anchor.catch].container
    shared = any(catalogue.items[other.catch].container == container for other in others)
    for name in (name for name, role in roles.items() if role == "survey"):
        if marks and marks <= telling_nothing(catalogue.label(name)):
            return True
        if container and not shared and catalogue.items[name].container == container:
            return True
    return False
