"""The ways in which people write years, ages and the names of columns."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from retrolib.io.formats.numbers import Cell, tidy

FIRST_YEAR, LAST_YEAR, OLDEST_AGE = 1700, 2400, 200

_PRECISION = (
    "cv cvs rse pse se sd sem std stdev stddev stderr stderror sterr sigma sigmas sdlog logsd selog logse logsigma "
    "logcv cvlog var variance varlog logvar error err deviation variation precision uncertainty "
    "ci cl conf confidence lci uci lcl ucl cilo cihi cilow cihigh lwr upr lower upper lo hi low high min max "
    "ess neff effn nsamp nsamples samples samplesize tows ntows hauls nhauls stations nstations"
)
# "ao", "anne" and "ge" are what is left of año, année and âge when the code page was a rare one.
_HEADINGS = {
    "year": "year years yr yy ano anos anio an annee annees ao anne jahr ar aar jaar anno",
    "age": "age ages ageclass agegroup edad edades idade idades ge alter alder",
    "value": "value values data obs observed observation valor valeur number numbers n",
    "group": "survey fleet series cname qname name campana campagne campanha flota flotte frota",
    "slot": "slot quantity variable",
    "dimension": "unit season area iter iteration step quarter sex",
    "total": "total totals totale totaux totales sum suma somme soma all allages grandtotal mean average media moyenne",
    "date": "date dates fecha datum",
    "aside": f"{_PRECISION} note notes comment comments remark remarks source units",
    "unsupported": "effort timing time month",
    "row": "x id row rowid no unnamed0",
}
_MEANINGS = {word: meaning for meaning, words in _HEADINGS.items() for word in words.split()}
# A level of confidence or a quantile: 95%, 2.5%, q025, p97.5, L95, and X2.5. as R writes it.
_QUANTILE = re.compile(
    r"\d ?%|(?<![a-z])[qplux]_?(?:0?\.?025|0?\.?975|0\.[09]5|0?2\.5|97\.5)(?!\d)|\b[qplu](?:05|95)\b"
)
_DATE = re.compile(
    r"(?:(\d{4})([-/.])\d\d?\2\d\d?|\d\d?([-/.])(?:\d\d?|[a-z]{3})\3(\d{4}))(?:[ t]\d\d?:\d\d(?::[\d.]+)?z?)?", re.ASCII
)
_YEAR = re.compile(r"(?:x|y|year|yr)?[ _]?(\d{1,4})(?:[.,]0+|[/-](\d\d|\d{4}))? ?\**", re.ASCII)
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


def spaced(name: str) -> str:
    """With one plain space between words, and none of the characters that cannot be seen."""
    if not name.isascii():
        name = "".join(c for c in name if unicodedata.category(c) != "Cf")
    return " ".join(name.split())


def name_key(name: str) -> str:
    """The same for two spellings that differ only in spacing, letter case or the kind of dash."""
    return tidy(unicodedata.normalize("NFC", spaced(name))).replace(" ", "").casefold()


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
    heading = text(cell)[:100]
    found = words(re.sub(r"(?<=[a-z])(?=[A-Z]{2})", " ", heading))
    if found == ["n"] or _QUANTILE.search(heading.lower()):
        return True
    return bool({*found, "".join(found)} & {*_PRECISION.split()})


def is_date(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_DATE.fullmatch(_label(cell)))


def year(cell: Cell, *, any_number: bool = False) -> int | None:
    """A year, that of a date, or the first of a season such as 1990/91. Under a Year heading, any number will do."""
    label = _label(cell)
    date = _DATE.fullmatch(label)
    match = _YEAR.fullmatch(date[1] or date[4] if date else label)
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
    return re.sub(r"^survey[ _.-]+(?=.)", "", spaced(stem(name)), flags=re.IGNORECASE)
