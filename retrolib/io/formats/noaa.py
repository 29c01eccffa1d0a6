"""Input files of the NOAA Toolbox's VPA/ADAPT 3: the tables, the surveys and the formulation."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from retrolib.errors import require
from retrolib.io.formats.document import Document, Index, Table, check_size, inclusive, quoted
from retrolib.io.formats.labels import FIRST_YEAR, LAST_YEAR
from retrolib.io.formats.noaa_sections import TABLES, Sections
from retrolib.io.formats.noaa_settings import formulation, name_other_sections
from retrolib.io.formats.titles import stock_name
from retrolib.notes import Note
from retrolib.stock import MAX_AGES, MAX_SURVEYS
from retrolib.types import Floats, Ints
from retrolib.wording.text import spans

_TIMINGS = {"1-JAN": (0.0, 0.0), "MEAN": (0.0, 1.0)}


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


def read_noaa(name: str, text: str) -> Document:
    sections = Sections(name, text)
    problems, counts = sections.numbers.problems, sections.whole("PARAM", 0, 10**12)
    require(
        len(counts) >= 7 and min(counts[:3]) > 0,
        f"{sections.where('PARAM')}: it must give five counts, the first year and the youngest age. Add them.",
    )
    n_years, n_ages, n_series, n_used, _, first_year, youngest = counts[:7]
    check_size(name, years=n_years, ages=n_ages)
    require(
        n_series <= MAX_SURVEYS * MAX_AGES and FIRST_YEAR <= first_year <= LAST_YEAR,
        f"{sections.where('PARAM')}: the number of series or the first year cannot be right. Correct it.",
    )
    require(
        n_ages > 1 and youngest <= MAX_AGES,
        f"{sections.where('PARAM')}: the number of ages or the youngest age cannot be right. Correct it.",
    )
    years, ages = inclusive(first_year, first_year + n_years), inclusive(youngest, youngest + n_ages - 1)
    document = Document(title=stock_name(next((line for _, line in sections.lines.get("MODEL ID", ())), ""), name))
    for key, role in TABLES.items():
        with problems.gathered():
            values = sections.values(key, (n_years + (key == "BIOMASS")) * n_ages).reshape(-1, n_ages)
            document.tables[role] = Table(years[: len(values)], ages, values, plus=True)
    with problems.gathered():
        document.indices = _fleets(sections, years, ages, n_series, n_used, document)
    with problems.gathered():
        document.model = formulation(sections, years[:-1], ages, document)
    with problems.gathered():
        m_share, f_share = sections.values("MFSPAWN", 2).tolist()
        require(0 <= m_share <= 1 and 0 <= f_share <= 1, f"{sections.where('MFSPAWN')}: each must be from 0 to 1.")
        document.data = {
            "years": [first_year, int(years[-2])],
            "ages": [youngest, int(ages[-1])],
            "plus_group": True,
            "fbar_ages": list(sections.ages("AGES-SUMMARY", sections.lines["AGES-SUMMARY"][0][1], ages)),
            "f_before_spawning": f_share,
            "m_before_spawning": m_share,
        }
    problems.stop_if_any()
    document.notes.append(Note("noaa.plus_group", name, age=ages[-1]))
    name_other_sections(sections, document)
    return document


def _series(sections: Sections, stock_ages: Ints, n_series: int) -> list[_Series]:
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
        series.append(_Series(column, name, sections.ages(key, ages, stock_ages), _TIMINGS[timing.upper()], in_numbers))
    return series


def _weights(sections: Sections, shape: tuple[int, int]) -> Floats:
    """The program multiplies a residual by its factor, so a weight in the sum of squares is the factor squared."""
    key = "SURVEY FACTORS"
    if not sections.lines.get(key):
        return np.ones(shape)
    factors = sections.values(key, shape[0] * shape[1]).reshape(shape)
    require(
        np.all((factors >= 0) & (factors <= 1e6)),
        f"{sections.where(key)}: each must be a number from 0 to a million. Write 1 for the usual weight.",
    )
    return factors**2


def _fleets(sections: Sections, years: Ints, ages: Ints, n_series: int, n_used: int, document: Document) -> list[Index]:
    every = _series(sections, ages, n_series)
    values = sections.values("SURVEY INDEX", len(years) * n_series, skip=4).reshape(len(years), n_series)
    values, weights = np.where(values > 0, values, np.nan), _weights(sections, (len(years), n_series))
    checked = set(sections.whole("CHECKED INDEX", 1, n_series))
    if len(checked) != n_used:
        document.warnings.append(Note("noaa.series_count", sections.name, listed=len(checked), declared=n_used))
    uses = Counter(series.name for series in every)
    groups = _surveys([series for series in every if series.column + 1 in checked], uses)
    # NOAA's program fits a series over a range of ages even when it is not checked.
    unchecked = [series for series in every if series.column + 1 not in checked]
    ranges = [series for series in unchecked if series.ages[0] < series.ages[1]]
    check_size(sections.name, surveys=len(groups) + len(ranges))
    fleets = [_fleet(group, years, values, weights) for group in groups]
    for series in ranges:
        fleets.append(_fleet([series], years, values, weights))
        document.notes.append(Note("surveys.noaa_range", fleets[-1].name, series=series.column + 1))
    if weighted := [fleet.name for fleet in fleets if fleet.weight is not None]:
        document.notes.append(Note("noaa.factors", sections.name, surveys=weighted))
    document.notes += [Note("surveys.noaa_biomass", fleet.name) for fleet in fleets if fleet.kind == "biomass"]
    # These come last, so that the numbers of the others, which settings files hold, do not depend on them.
    for group in _surveys([series for series in unchecked if series not in ranges], uses):
        fleet = _fleet(group, years, values, weights)
        name = fleet.name
        if any(other.name == name for other in fleets):
            name += f" {spans([series.ages[0] for series in group])}"
        why = f"CHECKED INDEX does not list series {spans([series.column + 1 for series in group])}"
        fleets.append(replace(fleet, name=name, unused_because=why))
    return fleets


def _surveys(columns: list[_Series], uses: Counter[str]) -> list[list[_Series]]:
    """The file has a column for each series. Neighbours with rising ages are the ages of one survey."""
    groups: list[list[_Series]] = []
    for series in columns:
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
    return groups


def _fleet(group: list[_Series], years: Ints, values: Floats, weights: Floats) -> Index:
    first, columns = group[0], [series.column for series in group]
    ages = None if first.is_total else np.array([series.ages[0] for series in group])
    table = Table(years, ages, values[:, columns])
    weight = Table(years, ages, weights[:, columns]) if (weights[:, columns] != 1).any() else None
    if first.is_total:
        name = f"{first.name} {spans(inclusive(*first.ages))}"
        return Index(name, table, first.timing, "numbers" if first.in_numbers else "biomass", first.ages, weight=weight)
    names = [series.name for series in group]
    # Where each age has a name of its own, such as fall1 and fall2, the survey takes the first without its digits.
    name = first.name if len(set(names)) == 1 else re.sub(r"\d+", "", first.name).strip("_-")
    return Index(name or first.name, table, first.timing, weight=weight)
