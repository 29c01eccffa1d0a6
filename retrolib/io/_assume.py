"""General rules for the settings that no file gives. Each note starts with the subject that it is about."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from retrolib._text import spans
from retrolib._types import Floats, Ints
from retrolib.io._document import Table
from retrolib.stock import MIN_AGES, MIN_YEARS, TABLES, Stock

DEFAULT_M = 0.2
SUBJECTS = {
    "years": "Years:",
    "ages": "Ages:",
    "plus_group": "Plus group:",
    "fbar_ages": "Mean F:",
    "m": "Natural mortality:",
    "weights": "Stock weights:",
    "maturity": "Maturity:",
    "f_before_spawning": "Spawning time:",
    "m_before_spawning": "Spawning time:",
    "surveys": "Survey ",
}
NO_SSB = {
    "weights": "Stock weights: none were given, so there is no biomass or SSB. Numbers measure the stock.",
    "maturity": "Maturity: none was given, so there is no SSB.",
}
MOVE_THE_LAST_YEAR = "To use later data, move the last year."


class Catch(NamedTuple):
    name: str
    years: Ints
    ages: Ints
    values: Floats
    plus: bool

    @property
    def table(self) -> Table:
        return Table(self.years, self.ages, self.values)


def complete(
    data: dict[str, Any],
    catch: Catch,
    biology: Mapping[str, Table],
    oldest_surveyed: int | None,
    lowestoft: bool,
    notes: list[str],
    warnings: list[str],
) -> None:
    def assumed(key: str, value: object, why: str) -> None:
        data[key] = value
        notes.append(f"{SUBJECTS[key]} {why}")

    if data.get("years") is None:
        assumed("years", *_years(catch, biology))
    rows = (catch.years >= data["years"][0]) & (catch.years <= data["years"][1])
    catch = catch._replace(years=catch.years[rows], values=catch.values[rows]) if rows.any() else catch
    if data.get("ages") is None:
        assumed("ages", *_ages(catch, oldest_surveyed, warnings))
    if data.get("plus_group") is None:
        assumed("plus_group", *_plus_group(catch, data["ages"][1], lowestoft))
    if data.get("m") is None:
        assumed("m", DEFAULT_M, f"none was given. Assumed {DEFAULT_M} at every age, in every year.")
    notes += [note for key, note in NO_SSB.items() if data.get(key) is None]
    absent = [key for key in ("f_before_spawning", "m_before_spawning") if data.get(key) is None]
    data.update(dict.fromkeys(absent, 0.0))
    if absent and data.get("weights") is not None and data.get("maturity") is not None:
        shares = " or ".join(key[0].upper() for key in absent)
        notes.append(f"{SUBJECTS[absent[0]]} assumed that no {shares} comes before spawning.")
    for key in TABLES:
        data.setdefault(key, None)


def _years(catch: Catch, biology: Mapping[str, Table]) -> tuple[list[int], str]:
    filled = catch.years[np.isfinite(catch.values).any(axis=1)]
    first, last = int(filled[0]), int(filled[-1])
    why = "every year of the catch"
    if len(blank := catch.years[(catch.years < first) | (catch.years > last)]):
        why = f"as the catch is blank in {spans(blank)}"
    # A table that starts late costs only history. One that ends early would cost the latest year, so it is refused.
    for key, table in biology.items():
        if table.years is not None and first < table.years[0] <= last - MIN_YEARS:
            first, why = int(table.years[0]), f"as the {TABLES[key][0]} starts later than the catch"
    return [first, last], f"{first}–{last}, {why}."


def _ages(catch: Catch, oldest_surveyed: int | None, warnings: list[str]) -> tuple[list[int], str]:
    ages, values = catch.ages, catch.values
    first, last, whys = 0, len(ages) - 1, []
    widths = [int(np.flatnonzero(row)[-1]) for row in np.isfinite(values) if row.any()]
    # A plus group that moved holds for a run of years. A lone blank is a missing value, and is refused later.
    if widths and MIN_AGES - 1 <= min(widths) < last and all(len(list(run)) > 1 for _, run in groupby(widths)):
        last = min(widths)
        whys.append(f"some years have no catch past age {ages[last]}")
        warnings.append(
            f"{catch.name} is blank past age {ages[last]} in some years. "
            "This was read as a plus group that changed age."
        )
    zero = values == 0
    sparse = (zero.mean(axis=0) > 0.1) | zero[-6:].any(axis=0)
    peak = int(np.nansum(values, axis=0).argmax())
    if len(thin := np.flatnonzero(sparse[peak : last + 1]) + peak) and (thin[0] < last or zero[:, last].mean() > 0.1):
        last = int(thin[0]) - 1
        whys.append("older ages have years with no catch")
        if oldest_surveyed is not None and ages[last] > oldest_surveyed + 2 and ages[peak] <= oldest_surveyed:
            last = int(ages.searchsorted(oldest_surveyed + 2))
            whys.append(f"no survey goes past age {oldest_surveyed}")
        last = min(max(last, peak + 2, MIN_AGES - 1), len(ages) - 1)
    while last - first >= MIN_AGES and first < peak and zero[:, first].mean() > 0.5:
        first += 1
    if first:
        whys.append("younger ages have no catch in most years")
    chosen = [int(ages[first]), int(ages[last])]
    why = f"of the catch's {spans(ages)}, as {' and '.join(whys)}" if whys else "every age of the catch"
    return chosen, f"{chosen[0]}–{chosen[1]}, {why}."


def _plus_group(catch: Catch, last: int, lowestoft: bool) -> tuple[bool, str]:
    if last < catch.ages[-1]:
        return True, f"ages {last}–{catch.ages[-1]} were added together as {last}+."
    if catch.plus:
        return True, f"age {last} is one, as the catch's file says."
    if lowestoft:
        return True, f"assumed that age {last} is one, as is usual in Lowestoft files."
    totals = np.nansum(catch.values, axis=0)[-3:]
    # From one true age to the next, the catch falls at least as fast as it did the age before.
    if len(totals) == 3 and totals.all() and totals[2] / totals[1] < min(1.1 * totals[1] / totals[0], 0.6):
        return False, f"assumed none, as the catch at age {last} falls away as it does at younger ages."
    return True, f"assumed that age {last} is one, as its catch is large for a single age."


def mean_f_ages(data: dict[str, Any], in_file: list[int] | None, catch: Floats, notes: list[str]) -> None:
    if data.get("fbar_ages") is None and in_file and data["ages"][0] <= in_file[0] <= in_file[1] <= data["ages"][1]:
        data["fbar_ages"] = in_file
    if data.get("fbar_ages") is not None:
        return
    youngest, oldest = data["ages"][0], data["ages"][1] - data["plus_group"]
    totals = catch.sum(axis=1, keepdims=True)
    shares = (catch / np.where(totals > 0, totals, 1.0)).sum(axis=0)
    peak = youngest + int(shares[: max(oldest - youngest + 1, 1)].argmax())
    first = min(max(peak, youngest + 1), max(oldest - 1, youngest))
    data["fbar_ages"] = [first, max(min(first + 3, oldest), first)]
    notes.append(
        f"{SUBJECTS['fbar_ages']} assumed ages {spans(range(first, data['fbar_ages'][1] + 1))}, "
        "the true ages at and just past the peak of the catch."
    )


def still_holds(note: str, stock: Stock) -> bool:
    """Whether a saved note on an assumption fits the stock, whose settings or tables may have been changed since."""
    numbers, last = [int(number) for number in re.findall(r"\d+", note)], stock.ages[-1]
    for key, now in (("years", stock.years), ("ages", stock.ages), ("fbar_ages", stock.fbar_ages)):
        if note.startswith(SUBJECTS[key]) and numbers:
            return (numbers[0], numbers[:2][-1]) == (now[0], now[-1])
    if note.startswith(SUBJECTS["plus_group"]) and numbers:
        return numbers[0] == last and stock.plus_group != ("assumed none" in note)
    if note.startswith(f"{SUBJECTS['m']} none was given"):
        return bool((stock.m == DEFAULT_M).all())
    if note.startswith(f"{SUBJECTS['m_before_spawning']} assumed"):
        return not any(getattr(stock, f"{rate.lower()}_before_spawning").any() for rate in "FM" if f" {rate} " in note)
    return True
