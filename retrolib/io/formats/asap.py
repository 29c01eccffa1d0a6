"""ASAP3 input files: numbers in a fixed order, which are counted, as the comments between them vary."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from retrolib.errors import require
from retrolib.io.formats.document import Document, Fleet, Problems, Table, check_size, inclusive
from retrolib.io.formats.labels import FIRST_YEAR, LAST_YEAR
from retrolib.io.formats.numbers import Numbers, is_number
from retrolib.io.formats.titles import stock_name
from retrolib.notes import Note
from retrolib.stock import SurveyKind
from retrolib.types import Floats, Ints
from retrolib.wording.text import spans

_BIOMASS = 1
_BY_AGE, _LAST_SELECTIVITY_TYPE = 1, 4  # ASAP has three types, and WHAM adds a falling logistic
_MEAN_F_WEIGHTS = {2: "numbers", 3: "biomass"}
_END_MARK = "-23456"


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    for line, content in enumerate(io.StringIO(text), 1):
        for token in re.finditer(r"\S+", content.partition("#")[0]):
            yield line, token[0]


def is_asap(text: str) -> bool:
    if re.match(r"\s*#+\s*ASAP\s+VERSION", text[:200], re.IGNORECASE):
        return True
    # With no comments, it is known by its six counts on six lines, of which only the second is a year.
    first = list(islice(_tokens(text[:20_000]), 6))
    if len({line for line, _ in first}) < 6 or not all(re.fullmatch("[0-9]{1,4}", token) for _, token in first):
        return False
    return [int(token) >= FIRST_YEAR for _, token in first] == [False, True, False, False, False, False]


class _Stream:
    def __init__(self, name: str, text: str) -> None:
        self.name, self.tokens, self.line = name, _tokens(text), 0
        self.numbers = Numbers(name, Problems())

    def take(self, what: str, *shape: int) -> Floats:
        """Missing values are NaN. The codes −1 and −999 are among them."""
        tokens = list(islice(self.tokens, math.prod(shape)))
        require(len(tokens) == math.prod(shape), f"{self.name} ends before the {what} is complete. Use the whole file.")
        self.line = tokens[-1][0] if tokens else self.line
        values = [self.numbers.read(token, f"line {line}, {what}") for line, token in tokens]
        return np.array(values, np.float64).reshape(shape)

    def codes(self, what: str, n: int, low: int, high: int) -> Ints:
        """Whole numbers within a range. One that is not shows that the count has slipped."""
        values = self.take(what, n)
        self.expect(
            np.all((values >= low) & (values <= high) & (values == np.round(values))), f"{what} ({low} to {high})"
        )
        return values.astype(np.int64)

    def expect(self, holds: object, what: str) -> None:
        require(
            holds,
            f"{self.name}, line {self.line}: the {what} should be here, and is not. Look above that line for a "
            "missing or extra number, and check the counts at the top of the file.",
        )


class _Index(NamedTuple):
    total_unit: int
    age_unit: int
    weights: Floats
    month: float
    linked_fleet: float
    selectivity_type: float
    first_age: int
    last_age: int
    by_age: bool
    used: bool


def read_asap(name: str, text: str) -> Document:
    version = re.match(r"\s*#+\s*ASAP\s+VERSION\s+(\d)", text[:200], re.IGNORECASE)
    require(not version or version[1] == "3", f"{name} is not from version 3 of ASAP. Open and save it in ASAP3.")
    stream = _Stream(name, text)
    document = Document(title=stock_name(_description(text), name))
    with stream.numbers.problems.gathered():
        _read(stream, document, text)
    stream.numbers.problems.stop_if_any()
    return document


def _read(stream: _Stream, document: Document, text: str) -> None:
    name, take, codes = stream.name, stream.take, stream.codes
    n_years = int(codes("number of years", 1, 1, 10**9)[0])
    first_year = int(codes("first year", 1, 1, LAST_YEAR)[0])
    n_ages, fleets, blocks, indices = codes("number of ages, fleets, blocks and indices", 4, 1, 10**9).tolist()
    check_size(name, years=n_years, ages=n_ages, surveys=indices)
    require(fleets <= 50 and blocks <= 1000, f"{name} has more than 50 fleets or 1000 blocks. Check those counts.")
    years, ages, shape = inclusive(first_year, first_year + n_years - 1), inclusive(1, n_ages), (n_years, n_ages)

    tables = {"m": take("natural mortality", *shape)}
    fecundity_is_maturity = codes("fecundity option", 1, 0, 1)[0]
    spawning = float(take("spawning time", 1)[0])
    stream.expect(0 <= spawning <= 1, "share of the year before spawning")
    tables["maturity"] = take("maturity", *shape)
    matrices = take("weights at age", int(codes("number of weight matrices", 1, 1, 200)[0]), *shape)
    pointed = matrices[codes("weight pointers", 2 * fleets + 4, 1, len(matrices)) - 1]
    tables |= {"catch_weights": pointed[-4], "spawning_weights": pointed[-2], "weights": pointed[-1]}
    if fecundity_is_maturity:
        document.warnings.append(Note("asap.fecundity", name))
    of_fleets = _fleet_selectivities(stream, fleets, blocks, n_years, ages)
    fbar_ages = codes("ages for Fbar", 2, 1, n_ages).tolist()
    weighting = float(take("options and release mortality", 2 + fleets)[0])
    if weighting != 1:
        by = _MEAN_F_WEIGHTS[int(weighting)] if weighting in _MEAN_F_WEIGHTS else "an option that is not known"
        document.notes.append(Note("asap.weighted_f", name, by=by))

    tables["catch"] = np.zeros(shape)
    for part, what in enumerate(("catch", "discards")):
        for fleet, block in enumerate(take(what, fleets, n_years, n_ages + 1)):
            where = f"{name}: the {what} of fleet {fleet + 1}"
            tables["catch"] += _caught(where, years, block, pointed[2 * fleet + part], document)
            if part and (block > 0).any():
                document.notes.append(Note("asap.discards", where))
    take("share released", fleets, *shape)

    specs = _index_settings(stream, indices, matrices)
    parameters = take("index selectivity", indices, n_ages + 6, 4)
    for label, spec, own in zip(_survey_names(text, fleets, indices), specs, parameters, strict=True):
        block = take(f"index {label}", n_years, n_ages + 4)
        stream.expect(np.array_equal(block[:, 0], years), f"last of the years {spans(years)} of index {label}")
        require(
            not spec.linked_fleet > fleets,
            f"{name}: index {label} takes the selectivity of fleet {spec.linked_fleet:g}, which does not exist. "
            "Correct its link, or write -1 for none.",
        )
        linked = spec.linked_fleet >= 1
        selectivity = of_fleets[int(spec.linked_fleet) - 1] if linked else _selectivity(spec.selectivity_type, own)
        document.fleets.append(_fleet(label, years, block, spec, selectivity, document))

    document.tables = {key: Table(years, ages, values, plus=True) for key, values in tables.items()}
    document.data = {"years": [first_year, int(years[-1])], "fbar_ages": sorted(fbar_ages)}
    document.data |= {"f_before_spawning": spawning, "m_before_spawning": spawning}
    document.notes += [Note("asap.ages", name), Note("asap.not_taken", name)]


def _selectivity(kind: float, parameters: Floats) -> Floats:
    """The selectivity at each age where the file fixes it, and NaN where ASAP estimates it or takes it from a curve."""
    # The last six rows are for the curves. A phase is positive if its value is estimated.
    value, phase = parameters[:-6, 0], parameters[:-6, 1]
    return np.where((kind == _BY_AGE) & ~(phase > 0), value, np.nan)


def _fleet_selectivities(stream: _Stream, fleets: int, blocks: int, n_years: int, ages: Ints) -> list[Floats]:
    """Each fleet's selectivity, where it is fixed at one value in all of its blocks."""
    in_use = stream.codes("selectivity block of each year", fleets * n_years, 1, blocks).reshape(fleets, n_years)
    kinds = stream.codes("selectivity types", blocks, 1, _LAST_SELECTIVITY_TYPE)
    parameters = stream.take("selectivity", blocks, len(ages) + 6, 4)
    limits = stream.codes("first and last selected ages", 2 * fleets, 1, len(ages)).reshape(2, fleets)
    found = []
    for used, first, last in zip(in_use - 1, *limits, strict=True):
        fixed = np.array([_selectivity(int(kinds[block]), parameters[block]) for block in np.unique(used)])
        always = np.where((fixed == fixed[0]).all(axis=0), fixed[0], np.nan)
        always[(ages < first) | (ages > last)] = 0
        found.append(always)
    return found


def _caught(where: str, years: Ints, block: Floats, weights: Floats, document: Document) -> Floats:
    """Catch in numbers. ASAP reads only the shares at age and the total weight, so the ages may be proportions."""
    at_age, total = block[:, :-1], block[:, -1]
    sums, landed = at_age.sum(axis=1), (at_age * weights).sum(axis=1)
    ratio = total / np.where(landed > 0, landed, np.nan)
    shares = (np.abs(sums - 1) < 0.02) | (np.abs(sums - 100) < 0.5)
    known = np.isfinite(ratio) & (ratio > 0)
    # Numbers may be in other units than the total, but then by one factor in all years.
    usual = float(np.median(ratio[known])) if known.any() else 1.0
    off = known & (np.abs(np.log(np.where(known, ratio / usual, 1.0))) > np.log(1.25))
    if shares.sum() > (sums > 0).sum() / 2 or off.sum() > known.sum() / 4:
        document.notes.append(Note("asap.raised", where))
        at_age = at_age * np.where(sums > 0, ratio, 1.0)[:, None]
    elif off.any():
        document.warnings.append(Note("asap.off_total", where, years=years[off]))
    unaged = ~(sums > 0) & (total > 0)
    return np.where(unaged[:, None], np.nan, np.where((total == 0)[:, None], np.nan_to_num(at_age), at_age))


def _index_settings(stream: _Stream, n: int, matrices: Floats) -> list[_Index]:
    n_ages = matrices.shape[2]
    total_units, age_units = stream.codes("index units", n, 1, 2), stream.codes("index units at age", n, 0, 2)
    pointers = stream.codes("index weight pointers", n, 1, len(matrices))
    months = stream.take("index months", n)
    stream.expect(not np.any((months < 0) | (months > 13)), "month of each index")
    links, kinds = stream.take("index selectivity links and types", 2, n)
    first, last = stream.codes("first index ages", n, 1, n_ages), stream.codes("last index ages", n, 1, n_ages)
    stream.expect(np.all(first <= last), "last age of each index")
    by_age, used = stream.codes("index composition flags", n, 0, 1), stream.codes("index use flags", n, 0, 1)
    weights = matrices[pointers - 1]
    columns = (total_units, age_units, weights, months, links, kinds, first.tolist(), last.tolist(), by_age, used)
    return [_Index(*values) for values in zip(*columns, strict=True)]


def _fleet(name: str, years: Ints, block: Floats, spec: _Index, selectivity: Floats, document: Document) -> Fleet:
    notes = document.notes if spec.used else []
    time = max(float(spec.month) - 1, 0) / 12
    timing = (0.0, 1.0) if np.isnan(spec.month) else (time, time)
    if not spec.month >= 1:
        notes.append(Note("surveys.month_zero" if spec.month == 0 else "surveys.no_month", name))
    unused = "" if spec.used else "the file marks it as not used"
    total = np.where(block[:, 1] > 0, block[:, 1], np.nan)[:, None]
    chosen = slice(spec.first_age - 1, spec.last_age)
    at_age, weights = block[:, 3:-1][:, chosen], np.where(spec.weights > 0, spec.weights, np.nan)[:, chosen]
    ages = inclusive(spec.first_age, spec.last_age)
    kept = selectivity[chosen] != 0
    if not kept.any():  # a table that was never filled in
        kept = ~kept
    if not kept.all():
        notes.append(Note("surveys.selected_ages", name, ages=ages[kept]))
    has_ages = len(ages) > 1 and spec.by_age and (at_age > 0).any()
    if not has_ages and kept.sum() == 1:
        index = total / weights[:, kept] if spec.total_unit == _BIOMASS else total
        return Fleet(name, Table(years, ages[kept], index), timing, unused_because=unused)
    if not has_ages:
        first, last = ages[kept][[0, -1]].tolist()
        covered = selectivity[first - 1 : last]
        if not (covered[0] > 0 and (covered == covered[0]).all()):
            notes.append(Note("surveys.flat_selectivity", name, ages=[first, last]))
            if unused:
                unused += ", and its selectivity cannot be taken"
        kind: SurveyKind = "biomass" if spec.total_unit == _BIOMASS else "numbers"
        return Fleet(name, Table(years, None, total), timing, kind, (first, last), unused)
    numbers = at_age / weights if spec.age_unit == _BIOMASS else at_age
    implied = np.nansum(numbers * weights if spec.total_unit == _BIOMASS else numbers, axis=1, keepdims=True)
    ratio = total / np.where(implied > 0, implied, np.nan)
    known = np.isfinite(ratio)
    sums = np.nansum(block[:, 3:-1], axis=1, keepdims=True)
    shares = known & ((np.abs(sums - 1) < 0.02) | (np.abs(sums - 100) < 0.5)) & (np.abs(ratio - 1) > 0.05)
    if known.any() and (shares.sum() > known.sum() / 2 or np.median(np.abs(ratio[known] - 1)) > 0.05):
        notes.append(Note("surveys.rescaled", name))
    else:
        ratio = np.where(shares | ~known, ratio, 1.0)
    return Fleet(name, Table(years, ages[kept], (numbers * ratio)[:, kept]), timing, unused_because=unused)


def _description(text: str) -> str:
    found = re.match(r"\s*#+\s*ASAP\s+VERSION.*\n#(.*)", text[:1000], re.IGNORECASE)
    return found[1].strip() if found else ""


def _survey_names(text: str, fleets: int, n: int) -> list[str]:
    """They come last, on #$ lines or bare."""
    tail = text.rpartition(_END_MARK)[2][-20_000:].split("\n")
    lines = [line.strip() for line in tail]
    names = [line[2:].strip() for line in lines if line.startswith("#$")]
    names = names or [line for line in lines if line and not line.startswith("#") and not is_number(line.split()[0])]
    known = len(names) in (n, n + fleets)
    return [(names[-n:][i] if known else "") or f"Index {i + 1}" for i in range(n)]
