"""The ways in which people write years, ages and the names of columns."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from retrolib.io._numbers import Cell, tidy

FIRST_YEAR, LAST_YEAR, OLDEST_AGE = 1700, 2400, 200

# "ao", "anne" and "ge" are what is left of año, année and âge when the code page was a rare one.
_HEADINGS = {
    "year": "year years yr yy ano anos anio an annee annees ao anne jahr ar aar jaar anno",
    "age": "age ages ageclass agegroup edad edades idade idades ge alter alder",
    "value": "value values data obs observed observation valor valeur number numbers n",
    "group": "survey fleet series cname qname name campana campagne campanha flota flotte frota",
    "slot": "slot quantity variable",
    "dimension": "unit season area iter iteration step quarter sex",
    "total": "total totals totale totaux totales sum suma somme soma all allages grandtotal mean average media moyenne",
    "aside": "cv se sd stderr ess samplesize lower upper lo hi low high note notes comment comments source units",
    "row": "x id row rowid no unnamed0",
}
_MEANINGS = {word: meaning for meaning, words in _HEADINGS.items() for word in words.split()}
_YEAR = re.compile(r"(?:x|y|year|yr)?[ _]?(\d{1,4})(?:[.,]0+|-01-01(?:[ t]00:00:00)?|[/-](\d\d|\d{4}))? ?\**", re.ASCII)
_AGE = re.compile(
    r"(>=|≥|\+)? ?(?:(?:age|edad|idade|.?ge|a|x)[ _.-]?)?(\d{1,3})(?:[.,]0+)?[ _]?(\+|plus|p|\+ ?gp|gp|pg|\.)?",
    re.ASCII,
)


class Age(NamedTuple):
    age: int
    plus: bool


def text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def plain(words: str) -> str:
    """Lower case, with no accents."""
    return unicodedata.normalize("NFKD", words).encode("ascii", "ignore").decode().lower()


def words(name: str) -> list[str]:
    """ "Cod347cn_T" and "catchAtAge" are each three words or more."""
    return re.findall(r"[a-z]+|\d+", plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)))


def meaning(cell: Cell) -> str:
    """What a heading stands for, as a key of _HEADINGS, or "" if it is not a known one."""
    heading = plain(text(cell)[:100]).strip()
    if re.fullmatch(r"\.\.\.\d+", heading):
        return "row"
    parts = [re.sub(r"[^a-z0-9]", "", part) for part in re.split(r"[/\\]", re.sub(r"[(\[].*[)\]]", "", heading))]
    found = {_MEANINGS.get(part, "") for part in parts}
    return "corner" if found == {"year", "age"} else found.pop() if len(found) == 1 else ""


@lru_cache(maxsize=1024)
def _year(label: str) -> int | None:
    match = _YEAR.fullmatch(label)
    if not match or (match[2] and int(match[2]) not in (int(match[1]) + 1, (int(match[1]) + 1) % 100)):
        return None
    return int(match[1])


def year(cell: Cell, *, any_number: bool = False) -> int | None:
    """The year, or the first year of a season such as 1990/91. Under a Year heading, any whole number will do."""
    label = tidy(text(cell))
    # A spreadsheet's number format can put a thousands mark in the years too.
    found = (
        _year(re.sub(r"^([12])[,. ']((?!000)\d{3})$|^(2)[,. '](000)$", r"\1\2\3\4", label)) if len(label) < 30 else None
    )
    return found if found is not None and (any_number or FIRST_YEAR <= found <= LAST_YEAR) else None


def age(cell: Cell) -> Age | None:
    label = tidy(text(cell))
    match = _AGE.fullmatch(label)
    if not match or int(match[2]) > OLDEST_AGE:
        return None
    # R turns the heading 10+ into X10.
    return Age(int(match[2]), bool(match[1] or (match[3] and (match[3] != "." or not label[0].isdigit()))))
