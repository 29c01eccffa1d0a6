"""The ways in which people write years, ages and the names of columns."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from retrolib.io.formats.numbers import Cell, tidy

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
    "aside": "cv se sd stderr ess samplesize lower upper lo hi low high "
    "note notes comment comments remark remarks source units",
    "unsupported": "effort timing time month",
    "row": "x id row rowid no unnamed0",
}
_MEANINGS = {word: meaning for meaning, words in _HEADINGS.items() for word in words.split()}
_PRECISION = "cv se sd sem std stdev stddev stderr var variance ci lci uci lcl ucl lwr upr lower upper ess tows hauls"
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


def _label(cell: Cell) -> str:
    """A spreadsheet's number format reaches the labels too, and makes 1,990 or 1.99E+03 of a year."""
    label = tidy(text(cell))[:40]
    if re.fullmatch(r"[0-9](?:[.,][0-9]+)?e\+0?[0-3]", label):
        return text(float(label.replace(",", ".")))
    return label[0] + label[2:] if re.fullmatch(r"1[,. '][7-9][0-9]{2}|2[,. ']0[0-9]{2}", label) else label


def unaccented(words: str) -> str:
    """Lower case, with no accents."""
    return unicodedata.normalize("NFKD", words).encode("ascii", "ignore").decode().lower()


def words(name: str) -> list[str]:
    """Split at punctuation, at digits and at capitals, as in Cod347cn_T and catchAtAge."""
    return re.findall(r"[a-z]+|\d+", unaccented(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)))


def meaning(cell: Cell) -> str:
    """What a heading stands for, as a key of _HEADINGS, or "" if it is not a known one."""
    heading = unaccented(text(cell)[:100]).strip()
    if re.fullmatch(r"\.\.\.\d+", heading):
        return "row"
    parts = [re.sub(r"[^a-z0-9]", "", part) for part in re.split(r"[/\\]", re.sub(r"[(\[].*[)\]]", "", heading))]
    found = {_MEANINGS.get(part, "") for part in parts}
    return "corner" if found == {"year", "age"} else found.pop() if len(found) == 1 else ""


def is_precision(cell: Cell) -> bool:
    """Whether a heading such as cpue_cv, lower95 or n says how good an index is."""
    found = words(text(cell)[:100])
    return found == ["n"] or bool({*found} & {*_PRECISION.split()})


def year(cell: Cell, *, any_number: bool = False) -> int | None:
    """The year, or the first year of a season such as 1990/91. Under a Year heading, any whole number will do."""
    match = _YEAR.fullmatch(_label(cell))
    if not match:
        return None
    found = int(match[1])
    is_one_year = not match[2] or int(match[2]) in (found + 1, (found + 1) % 100)
    return found if is_one_year and (any_number or FIRST_YEAR <= found <= LAST_YEAR) else None


def age(cell: Cell) -> Age | None:
    label = _label(cell)
    match = _AGE.fullmatch(label)
    if not match or int(match[2]) > OLDEST_AGE:
        return None
    # R turns the heading 10+ into X10.
    return Age(int(match[2]), bool(match[1] or (match[3] and (match[3] != "." or not label[0].isdigit()))))


def stem(name: str) -> str:
    return re.sub(r"\.(csv|tsv|txt|dat|tab|prn|xlsx|xlsm|low|zip)$", "", name.rpartition("/")[2], flags=re.IGNORECASE)


def survey_name(name: str) -> str:
    return re.sub(r"^survey[ _.-]+(?=.)", "", stem(name), flags=re.IGNORECASE)
