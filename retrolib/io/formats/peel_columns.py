"""What the headings of a table of peels stand for: estimates, their limits, and whether a run converged."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from retrolib.io.formats import labels
from retrolib.io.formats.numbers import Cell

_QUANTITIES = {
    "ssb": "ssb spb spawnbio spawningbiomass spawningstockbiomass stocksize",
    "fbar": "f fbar meanf fmort fishingmortality fishingpressure fvalue fullf ffull",
    "recruits": "r rage rec recr recruit recruits recruitsage recruitment recruitmentage",
}
ASSESSMENT_YEAR = ("assessmentyear", "assessyear", "yearofassessment")
PEEL_HEADINGS = (
    *("peel", "peels", "retro", "npeel", "npeels", "run", "assessment", *ASSESSMENT_YEAR),
    *("terminalyear", "termyear", "endyear", "peelyear", "retroyear"),
)
_SPREADS = {
    "low": "low lo lower lwr lci lcl lb",
    "high": "high hi upper upr uci ucl ub",
    "se": "se sd std stderr stddev stdev",
    "cv": "cv",
}
_FILLERS = ("ci", "bound", "limit", "error", "conf", "est", "estimate")
_ESTIMATES = ("est", "estimate", "val", "median", "mean", "mle")
# R's optimisers give a code in which 0 is success. The others are flags that say yes to success, or to failure.
FLAGS = {
    "success": ("converged", "isconverged", "pdhess", "hessian"),
    "code": ("convergence", "conv", "converge", "optconvergence", "convergencecode"),
    "failure": ("nasdrep", "failed", "notconverged"),
}


def letters(cell: Cell) -> str:
    return re.sub(r"[^a-z]", "", labels.unaccented(labels.text(cell)[:200]))


def quantity_of(name: str) -> str | None:
    first = letters(re.split(r"[(\[]", name)[0])
    return next((key for key, names in _QUANTITIES.items() if first in names.split()), None)


def logged_quantity(name: str) -> str | None:
    """The quantity of a heading such as log_SSB, which is how TMB models report."""
    match = re.match(r"(?:log|ln)[ _.(]?(?!10)(.+)", name, re.IGNORECASE)
    return quantity_of(match[1]) if match else None


def is_estimate(name: str) -> bool:
    return labels.meaning(name) == "value" or letters(name) in _ESTIMATES


def flag_of(name: str) -> str | None:
    return next((kind for kind, names in FLAGS.items() if letters(name) in names), None)


def _spread(name: str) -> tuple[str, str] | None:
    """The kind of limit or error that a heading names, and the rest of the heading."""
    if percentile := re.fullmatch(r"[xq]?(0?2\.5|97\.5)[%.]?", name.lower()):
        return "high" if percentile[1] == "97.5" else "low", ""
    words = labels.words(re.sub(r"(?<=[A-Z]{2})(?=low|high|lo$|hi$)", " ", name[:200]))
    for kind, names in _SPREADS.items():
        if set(words) & set(names.split()):
            return kind, "".join(word for word in words if word not in (*names.split(), *_FILLERS))
    return None


@dataclass
class Columns:
    """Positions in a row. `spreads` gives, for a column of estimates, the column of each kind of limit or error."""

    peel: int | None = None
    slot: int | None = None
    label: int | None = None
    estimates: list[int] = field(default_factory=list)
    spreads: dict[int, dict[str, int]] = field(default_factory=dict)
    flags: list[int] = field(default_factory=list)
    unused: list[int] = field(default_factory=list)
    is_historical: bool = False


def _main_columns(names: list[str]) -> list[int]:
    """Those of SSB, F and recruits. Of two such as Recruitment and RecruitmentAge, the shorter heading is taken."""
    longest_first = sorted(range(len(names)), key=lambda i: -len(names[i]))
    known = {quantity_of(names[i]) or logged_quantity(names[i]): i for i in longest_first if not _spread(names[i])}
    return [i for quantity, i in known.items() if quantity]


def columns_of(names: list[str], year: int) -> Columns:
    found, spreads = Columns(), {}
    found.peel = next((i for i, n in enumerate(names) if letters(n) in PEEL_HEADINGS and not re.search(r"\d", n)), None)
    found.is_historical = found.peel is not None and letters(names[found.peel]) in ASSESSMENT_YEAR
    # ICES's export also has catches, keys, units, reference points and the age of recruits.
    main = _main_columns(names) if found.is_historical else []
    for i, name in enumerate(names):
        meaning = labels.meaning(name)
        if not name or i in (year, found.peel) or (meaning == "row" and not re.search(r"^[xX][._-]*\d", name)):
            continue
        if main and not (i in main or flag_of(name) or _spread(name)):
            found.unused.append(i)
        elif meaning in ("slot", "group") or letters(name) in ("var", "metric", "parameter"):
            if found.peel is not None and found.slot is None:
                found.slot = i
            else:
                found.unused.append(i)
        elif letters(name) == "label":
            found.label = i
        elif flag_of(name):
            found.flags.append(i)
        elif spread := _spread(name):
            spreads[i] = spread
        elif meaning == "aside" or re.search("grad|^maxgr|^rho|^mohn|^nll$|^aic$", letters(name)):
            found.unused.append(i)
        else:
            found.estimates.append(i)
    if found.slot is not None and (values := [i for i in found.estimates if is_estimate(names[i])]):
        found.unused += [i for i in found.estimates if i not in values]
        found.estimates = values
    for i, (kind, _) in spreads.items():
        owner = _owner(i, names, found.estimates, spreads)
        if owner is None or found.spreads.setdefault(owner, {}).setdefault(kind, i) != i:
            found.unused.append(i)
    return found


def _owner(i: int, names: list[str], estimates: list[int], spreads: dict[int, tuple[str, str]]) -> int | None:
    """The estimate that a limit belongs to: the one that it names, or else the one that it stands beside."""
    kind, rest = spreads[i]
    same = [j for j in estimates if rest and "".join(labels.words(names[j])) == rest]
    if same or letters(rest):
        alike = [j for j in estimates if letters(names[j]) == letters(rest)]
        known = [j for j in estimates if quantity_of(rest) and quantity_of(names[j]) == quantity_of(rest)]
        return next(iter(same or alike or known), None)
    if kind == "low" and i + 1 in estimates and spreads.get(i + 2, ("", ""))[0] == "high":
        return i + 1
    return max((j for j in estimates if j < i), default=None)
