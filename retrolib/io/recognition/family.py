"""What a file's name says about the stock that it belongs to."""

from __future__ import annotations

from retrolib.io.formats.labels import stem, words
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.likeness import is_version_word
from retrolib.io.recognition.names import is_plain, role_of_name, timing_of_name

_OF_ANY_STOCK = (
    "stock stocks stk ind inds idxs fleet fleets control ctrl xsa fl flr flstock flindex flindices flxsa input inputs "
    "data object x q rds rda rdata"
)


def stock_words(catalogue: Catalogue, name: str) -> set[str]:
    """The words of a table's name, and of an R object's file, that are no role, format, version or year."""
    item = catalogue.items[name]
    file = item.container if item.kind == "object" else ""
    return {
        word
        for word in (*words(stem(file)), *words(stem(catalogue.label(name))))
        if not (is_plain(word) or word in _OF_ANY_STOCK.split() or is_version_word(word))
        and not (word.isdigit() and len(word) >= 4)
    }


def other_words(catalogue: Catalogue, name: str, ours: set[str]) -> set[str]:
    """Those that may be another stock's. A season is the survey's own, though ours may have one, as spr.27.4 has."""
    return {word for word in stock_words(catalogue, name) - ours if timing_of_name(word) is None}


def is_renamed(catalogue: Catalogue, name: str, own: str, ours: set[str]) -> bool:
    """Whether it has another word just where `own` has one of `ours`, as whiting_survey has beside sprat_survey."""
    one, other = (words(stem(catalogue.label(each))) for each in (name, own))
    new, old = next(((a, b) for a, b in zip(one, other, strict=False) if a != b), ("", ""))
    is_of_a_pattern = bool(role_of_name(catalogue.label(name)) or set(one) & set(other))
    return is_of_a_pattern and old in ours and new in other_words(catalogue, name, ours)
