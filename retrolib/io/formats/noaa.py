"""Input files of the NOAA Toolbox's VPA/ADAPT 3: the data, and the settings as an ADAPT formulation."""

from __future__ import annotations

import io
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.formats.document import Document, Fleet, Problems, Table, check_size, inclusive, quoted
from retrolib.io.formats.labels import FIRST_YEAR, LAST_YEAR
from retrolib.io.formats.numbers import Numbers
from retrolib.models import Adapt
from retrolib.notes import Note
from retrolib.stock import MAX_AGES, MAX_SURVEYS
from retrolib.types import Floats, Ints
from retrolib.wording.text import spans

_TABLES = {
    "CATCH AT AGE": "catch",
    "WEIGHT AT AGE": "catch_weights",
    "BIOMASS": "weights",
    "SSB": "spawning_weights",
    "M MATRIX": "m",
    "MATURITY": "maturity",
}
_SETTINGS = ("PARAM", "PARTIAL RECRUIT", "AGE ESTIMATE", "F-PLUS", "AGES-F", "AGES-SUMMARY", "MFSPAWN", "CHECKED INDEX")
_NEEDED = (*_TABLES, *_SETTINGS, "SURVEY INDEX")
_TIMINGS = {"1-JAN": (0.0, 0.0), "MEAN": (0.0, 1.0)}
_MIN_F = 1e-4


def is_noaa(text: str) -> bool:
    return text[:200].lstrip().upper().startswith("VPA/ADAPT")


class _Series(NamedTuple):
    column: int
    name: str
    ages: tuple[int, int]
    timing: tuple[float, float]
    in_numbers: bool

    @property
    def is_total(self) -> bool:
        return self.ages[0] != self.ages[1] or not self.in_numbers


class _Sections:
    """The lines under each keyword."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.numbers = name, Numbers(name, Problems())
        self.lines: dict[str, list[tuple[int, str]]] = {"": []}
        key = ""
        for number, line in enumerate(io.StringIO(text), 1):
            line = " ".join(line.split())
            if not line or line.startswith("#"):
                continue
            # A title and the heading of the surveys are words too.
            is_text = len(self.lines[key]) < {"MODEL ID": 1, "SURVEY INDEX": 4}.get(key, 0)
            if line.upper() in _NEEDED or (not is_text and re.fullmatch(r"(?!NA\b)[A-Za-z][A-Za-z _-]+", line)):
                key = line.upper()
                require(
                    key not in _NEEDED or key not in self.lines, f"{name}, line {number}: {key} comes twice. Keep one."
                )
                self.lines[key] = []
            else:
                self.lines[key].append((number, line))
        if absent := [key for key in _NEEDED if not self.lines.get(key)]:
            raise InputError(f"{name} has no {', '.join(absent)}. Use the whole input file, as VPA/ADAPT 3 saves it.")

    def where(self, key: str) -> str:
        return f"{self.name}, line {self.lines[key][0][0]}, {key}"

    def values(self, key: str, *sizes: int, skip: int = 0) -> Floats:
        """The section's numbers, whose count must be one of `sizes`. `value*count` is a repeat."""
        most = max(sizes, default=MAX_SURVEYS * MAX_AGES)
        values: list[float] = []
        for line, content in self.lines[key][skip:]:
            for token in content.split(maxsplit=most + 1):
                repeat = re.fullmatch(r"(.+)\*([0-9]{1,9})", token)
                value = self.numbers.read(repeat[1] if repeat else token, f"line {line}, {key}")
                values += [value] * min(int(repeat[2]) if repeat else 1, most + 1)
                require(len(values) <= most, f"{self.where(key)}: there are more than {most} values. Check PARAM.")
        require(
            not sizes or len(values) in sizes,
            f"{self.where(key)}: there are {len(values)} values, and PARAM calls for {most}. Correct one or the other.",
        )
        return np.array(values)

    def whole(self, key: str, low: int, high: int) -> list[int]:
        values = self.values(key)
        require(
            len(values) and np.all((values >= low) & (values <= high) & (values == np.round(values))),
            f"{self.where(key)}: the values must be whole numbers from {low} to {high}.",
        )
        return [int(value) for value in values]

    def ages(self, key: str, text: str, oldest: int) -> tuple[int, int]:
        found = re.fullmatch(r"([0-9]{1,3})(?: ?[-:] ?([0-9]{1,3}))?", text)
        ages = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        require(
            1 <= ages[0] <= ages[1] <= oldest, f"{self.where(key)}: {quoted(text)} must be ages from 1 to {oldest}."
        )
        return ages


def read_noaa(name: str, text: str) -> Document:
    sections = _Sections(name, text)
    problems, counts = sections.numbers.problems, sections.whole("PARAM", 0, 10**12)
    require(len(counts) >= 6 and min(counts[:3]) > 0, f"{sections.where('PARAM')}: six counts are needed. Add them.")
    n_years, n_ages, n_series, _, _, first_year = counts[:6]
    check_size(name, years=n_years, ages=n_ages)
    require(
        n_series <= MAX_SURVEYS * MAX_AGES and FIRST_YEAR <= first_year <= LAST_YEAR,
        f"{sections.where('PARAM')}: the number of series or the first year cannot be right. Correct it.",
    )
    years, ages = inclusive(first_year, first_year + n_years), inclusive(1, n_ages)
    document = Document(title=next((line for _, line in sections.lines.get("MODEL ID", ())), ""))
    for key, role in _TABLES.items():
        with problems.gathered():
            values = sections.values(key, (n_years + (key == "BIOMASS")) * n_ages).reshape(-1, n_ages)
            document.tables[role] = Table(years[: len(values)], ages, values, plus=True)
    with problems.gathered():
        document.fleets = _fleets(sections, years, n_ages, n_series, document.notes)
    with problems.gathered():
        document.model = _formulation(sections, years[:-1], n_ages, document.notes)
    with problems.gathered():
        m_share, f_share = sections.values("MFSPAWN", 2).tolist()
        require(0 <= m_share <= 1 and 0 <= f_share <= 1, f"{sections.where('MFSPAWN')}: each must be from 0 to 1.")
        document.data = {
            "years": [first_year, int(years[-2])],
            "ages": [1, n_ages],
            "plus_group": True,
            "fbar_ages": list(sections.ages("AGES-SUMMARY", sections.lines["AGES-SUMMARY"][0][1], n_ages)),
            "f_before_spawning": f_share,
            "m_before_spawning": m_share,
        }
    problems.stop_if_any()
    document.notes.append(Note("noaa.ages", name, age=n_ages))
    return document


def _formulation(sections: _Sections, years: Ints, n_ages: int, notes: list[Note]) -> Adapt:
    low, high = sections.ages("AGES-F", sections.lines["AGES-F"][0][1], n_ages - 1)
    require(low < high, f"{sections.where('AGES-F')}: Heincke's rule needs two ages or more. Widen the range.")
    survivors = sections.whole("AGE ESTIMATE", 1, n_ages)
    ratios = sections.values("F-PLUS", len(years)).tolist()
    selectivity = sections.values("PARTIAL RECRUIT", n_ages - 1, n_ages).tolist()
    usual = Counter(ratios).most_common(1)[0][0]
    notes.append(Note("model.noaa_options", sections.name))
    if 1 in survivors:
        notes.append(Note("model.noaa_recruits", year=years[-1] + 1))
    try:
        # A survivor at age a on the next 1 January is the cohort that is age a − 1 in the last year.
        return Adapt(
            catch_equation="baranov",
            estimated_ages=tuple(sorted({age - 1 for age in survivors if age > 1})),
            partial_recruitment=tuple(selectivity),
            plus_group_method="unlinked",
            oldest_f_rule="heincke",
            oldest_f_ages=high - low,
            oldest_f_last_age=high - 1,
            oldest_f_ratio=usual,
            oldest_f_ratio_by_year=tuple((int(y), r) for y, r in zip(years, ratios, strict=True) if r != usual),
            use_next_year_survey=True,
            min_f=_MIN_F,
        )
    except InputError as error:
        where = f"{sections.name}, AGE ESTIMATE, PARTIAL RECRUIT or F-PLUS"
        raise InputError(*(f"{where}: {problem}" for problem in error.problems)) from None


def _series(sections: _Sections, n_ages: int, n_series: int) -> list[_Series]:
    key = "SURVEY INDEX"
    heading = [line.split() for _, line in sections.lines[key][:4]]
    require(
        [len(row) for row in heading] == [n_series] * 4,
        f"{sections.where(key)}: the four rows of the heading must each have {n_series} entries. "
        "Check for a name with a space.",
    )
    series = []
    for column, (name, ages, timing, unit) in enumerate(zip(*heading, strict=True)):
        require(
            timing.upper() in _TIMINGS, f"{sections.where(key)}: the timing {quoted(timing)} must be 1-JAN or MEAN."
        )
        in_numbers = unit.upper().startswith("NUMBER")
        require(
            in_numbers or unit.upper().startswith(("WEIGHT", "BIOMASS")),
            f"{sections.where(key)}: the unit {quoted(unit)} must be NUMBER or WEIGHT.",
        )
        series.append(_Series(column, name, sections.ages(key, ages, n_ages), _TIMINGS[timing.upper()], in_numbers))
    return series


def _fleets(sections: _Sections, years: Ints, n_ages: int, n_series: int, notes: list[Note]) -> list[Fleet]:
    """The file has a column for each series. Neighbours with rising ages are the ages of one survey."""
    every = _series(sections, n_ages, n_series)
    values = sections.values("SURVEY INDEX", len(years) * n_series, skip=4).reshape(len(years), n_series)
    checked = set(sections.whole("CHECKED INDEX", 1, n_series))
    if unchecked := set(range(1, n_series + 1)) - checked:
        notes.append(Note("noaa.unchecked", sections.name, series=sorted(unchecked)))
    uses = Counter(series.name for series in every)
    groups: list[list[_Series]] = []
    for series in (series for series in every if series.column + 1 in checked):
        last = groups[-1][-1] if groups else series
        named_alike = last.name == series.name or (
            uses[last.name] == uses[series.name] == 1 and last.name[:2] == series.name[:2]
        )
        if (
            named_alike
            and last.ages < series.ages
            and last.timing == series.timing
            and not (last.is_total or series.is_total)
        ):
            groups[-1].append(series)
        else:
            groups.append([series])
    check_size(sections.name, surveys=len(groups))
    return [_fleet(group, years, np.where(values > 0, values, np.nan)) for group in groups]


def _fleet(group: list[_Series], years: Ints, values: Floats) -> Fleet:
    first, index = group[0], values[:, [series.column for series in group]]
    if first.is_total:
        name = f"{first.name} {spans(inclusive(*first.ages))}"
        return Fleet(
            name, Table(years, None, index), first.timing, "numbers" if first.in_numbers else "biomass", first.ages
        )
    names = [series.name for series in group]
    # Where each age has a name of its own, such as fall1 and fall2, the survey takes the first without its digits.
    name = first.name if len(set(names)) == 1 else re.sub(r"\d+", "", first.name).strip("_-")
    return Fleet(name or first.name, Table(years, np.array([series.ages[0] for series in group]), index), first.timing)
