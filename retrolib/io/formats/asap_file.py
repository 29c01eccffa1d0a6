"""An ASAP3 input file, as it stands: numbers in a fixed order, which are counted, as the comments between them vary."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.formats.document import Problems, check_size, inclusive
from retrolib.io.formats.labels import FIRST_YEAR, LAST_YEAR
from retrolib.io.formats.numbers import MISSING_CODES, Numbers, is_number
from retrolib.types import Floats, Ints
from retrolib.wording.text import spans

LAST_SELECTIVITY_TYPE = 4  # ASAP has three types, and WHAM adds a falling logistic
END_MARK = "-23456"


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

    def as_written(self, what: str, *shape: int) -> Floats:
        """With the codes for a missing value as they are, since ASAP itself takes them for numbers."""
        tokens = list(islice(self.tokens, math.prod(shape)))
        self.tokens = chain(tokens, self.tokens)
        values = self.take(what, *shape)
        for cell in np.flatnonzero(np.isnan(values)):
            if re.fullmatch(r"-\d+\.?0*", tokens[cell][1]):
                values.flat[cell] = float(tokens[cell][1])
        return values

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


class IndexInput(NamedTuple):
    name: str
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
    selectivity: Floats  # ages + 6 rows of start, phase, λ and CV
    table: Floats  # a row for each year: the year, the total, its CV, the ages and the sample size
    written_ages: Floats


@dataclass(frozen=True)
class AsapFile:
    """Tables by fleet have the fleet first, and those of landings and discards have those two before it."""

    years: Ints
    ages: Ints
    m: Floats
    fecundity_is_maturity: bool
    spawning: float
    maturity: Floats
    weights: Floats  # landings and discards of each fleet in turn, then all catch, all discards, SSB and 1 January
    block_of_year: Ints
    block_types: Ints
    block_selectivity: Floats
    fleet_ages: Ints  # the first ages, and the last
    fbar_ages: list[int]
    f_weighting: float
    has_constants: bool
    release_mortality: Floats
    caught: Floats  # the ages, and then the total weight
    released: Floats
    fleet_names: list[str]
    indices: list[IndexInput]
    fit: dict[str, Floats]  # the settings that follow the data, by `_fit_shapes`. It is empty if they cannot be read
    why_no_fit: tuple[str, ...]


def parse(name: str, text: str) -> AsapFile:
    version = re.match(r"\s*#+\s*ASAP\s+VERSION\s+(\d)", text[:200], re.IGNORECASE)
    require(not version or version[1] == "3", f"{name} is not from version 3 of ASAP. Open and save it in ASAP3.")
    stream = _Stream(name, text)
    problems = stream.numbers.problems
    with problems.gathered():
        file = _read(stream, text)
    problems.stop_if_any()
    return file


def _read(stream: _Stream, text: str) -> AsapFile:
    name, take, codes = stream.name, stream.take, stream.codes
    n_years = int(codes("number of years", 1, 1, 10**9)[0])
    first_year = int(codes("first year", 1, 1, LAST_YEAR)[0])
    n_ages, fleets, blocks, indices = codes("number of ages, fleets, blocks and indices", 4, 1, 10**9).tolist()
    check_size(name, years=n_years, ages=n_ages, surveys=indices)
    require(fleets <= 50 and blocks <= 1000, f"{name} has more than 50 fleets or 1000 blocks. Check those counts.")
    years, shape = inclusive(first_year, first_year + n_years - 1), (n_years, n_ages)
    fleet_names, index_names = _names(text, fleets, indices)

    m = take("natural mortality", *shape)
    fecundity_is_maturity = bool(codes("fecundity option", 1, 0, 1)[0])
    spawning = float(take("spawning time", 1)[0])
    stream.expect(0 <= spawning <= 1, "share of the year before spawning")
    maturity = take("maturity", *shape)
    matrices = take("weights at age", int(codes("number of weight matrices", 1, 1, 200)[0]), *shape)
    weights = matrices[codes("weight pointers", 2 * fleets + 4, 1, len(matrices)) - 1]
    block_of_year = codes("selectivity block of each year", fleets * n_years, 1, blocks).reshape(fleets, n_years)
    block_types = codes("selectivity types", blocks, 1, LAST_SELECTIVITY_TYPE)
    block_selectivity = stream.as_written("selectivity", blocks, n_ages + 6, 4)
    fleet_ages = codes("first and last selected ages", 2 * fleets, 1, n_ages).reshape(2, fleets)
    fbar_ages = codes("ages for Fbar", 2, 1, n_ages).tolist()
    weighting, constants, *release_mortality = take("options and release mortality", 2 + fleets).tolist()
    caught = np.array([take(what, fleets, n_years, n_ages + 1) for what in ("catch", "discards")])
    released = take("share released", fleets, *shape)
    surveys = _indices(stream, index_names, matrices, years, fleets)
    stream.numbers.problems.stop_if_any()
    fit, why_no_fit = _fit_settings(stream, n_years, n_ages, fleets, indices)
    return AsapFile(
        years, inclusive(1, n_ages), m, fecundity_is_maturity, spawning, maturity, weights, block_of_year, block_types,
        block_selectivity, fleet_ages, fbar_ages, weighting, constants == 1, np.array(release_mortality), caught,
        released, fleet_names, surveys, fit, why_no_fit,
    )  # fmt: skip


def _indices(stream: _Stream, names: list[str], matrices: Floats, years: Ints, fleets: int) -> list[IndexInput]:
    n, n_ages = len(names), matrices.shape[2]
    total_units, age_units = stream.codes("index units", n, 1, 2), stream.codes("index units at age", n, 0, 2)
    weights = matrices[stream.codes("index weight pointers", n, 1, len(matrices)) - 1]
    months = stream.take("index months", n)
    stream.expect(not np.any((months < 0) | (months > 13)), "month of each index")
    links, kinds = stream.take("index selectivity links and types", 2, n)
    first, last = stream.codes("first index ages", n, 1, n_ages), stream.codes("last index ages", n, 1, n_ages)
    stream.expect(np.all(first <= last), "last age of each index")
    by_age, used = stream.codes("index composition flags", n, 0, 1), stream.codes("index use flags", n, 0, 1)
    selectivity, tables, written = stream.as_written("index selectivity", n, n_ages + 6, 4), [], []
    for name, link in zip(names, links, strict=True):
        table = stream.as_written(f"index {name}", len(years), n_ages + 4)
        stream.expect(np.array_equal(table[:, 0], years), f"last of the years {spans(years)} of index {name}")
        require(
            not link > fleets,
            f"{stream.name}: index {name} takes the selectivity of fleet {link:g}, which does not exist. "
            "Correct its link, or write -1 for none.",
        )
        tables.append(np.where(np.isin(table, list(MISSING_CODES)), np.nan, table))
        written.append(table[:, 3:-1])
    columns = (
        names,
        total_units,
        age_units,
        weights,
        months,
        links,
        kinds,
        first.tolist(),
        last.tolist(),
        by_age,
        used,
    )
    return [IndexInput(*values) for values in zip(*columns, selectivity, tables, written, strict=True)]


def fit_shapes(years: int, ages: int, fleets: int, indices: int) -> dict[str, tuple[int, ...]]:
    """The settings that follow the data, in their order. A penalty has a row of λ and then one of CVs."""
    return {
        "phases": (8,),
        "recruitment CV": (years,),
        "index weights": (indices,),
        "catch weights": (2, fleets),
        "catch CVs": (2, years, fleets),
        "catch sample sizes": (2, years, fleets),
        "first F penalty": (2, fleets),
        "F steps penalty": (2, fleets),
        "first N penalty": (2,),
        "recruitment weight": (1,),
        "first q penalty": (2, indices),
        "q steps penalty": (2, indices),
        "steepness penalty": (2,),
        "scaler penalty": (2,),
        "first N flag": (1,),
        "starting N": (ages,),
        "starting F": (fleets,),
        "starting q": (indices,),
        "scaler flag": (1,),
        "starting scaler": (1,),
        "starting steepness": (1,),
        "maximum F": (1,),
        "ignore-guesses flag": (1,),
    }


def _fit_settings(stream: _Stream, *sizes: int) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """A VPA needs none of these, so a fault among them does not stop the reading."""
    stream.numbers = Numbers(stream.name, Problems())
    try:
        found = {what: stream.as_written(what, *shape) for what, shape in fit_shapes(*sizes).items()}
        stream.numbers.problems.stop_if_any()
        flags = [found[f"{what} flag"][0] for what in ("first N", "scaler", "ignore-guesses")]
        stream.expect(flags[0] in (1, 2) and flags[1] in (0, 1) and flags[2] in (0, 1), "flag that ends the settings")
    except InputError as error:
        return {}, error.problems
    return found, ()


def _names(text: str, fleets: int, n: int) -> tuple[list[str], list[str]]:
    """Of the fleets and of the indices. They come last, on #$ lines or bare."""
    tail = text.rpartition(END_MARK)[2][-20_000:].split("\n")
    lines = [line.strip() for line in tail]
    names = [line[2:].strip() for line in lines if line.startswith("#$")]
    names = names or [line for line in lines if line and not line.startswith("#") and not is_number(line.split()[0])]
    names = ([""] * fleets + names)[-n - fleets :] if len(names) in (n, n + fleets) else [""] * (n + fleets)
    usual = [*(f"Fleet {i + 1}" for i in range(fleets)), *(f"Index {i + 1}" for i in range(n))]
    names = [name or otherwise for name, otherwise in zip(names, usual, strict=True)]
    return names[:fleets], names[fleets:]
