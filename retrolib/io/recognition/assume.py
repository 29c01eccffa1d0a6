"""General rules for the settings that no file gives."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from retrolib.io.formats.document import Table
from retrolib.notes import Note
from retrolib.stock import MIN_AGES, MIN_YEARS, TABLES, Stock
from retrolib.types import Flags, Floats, Ints

DEFAULT_M = 0.2
RARE = 0.002  # of all the fish caught
# The keys of [data] that notes are about.
ASSUMED = (
    "years",
    "ages",
    "plus_group",
    "fbar_ages",
    "m",
    "weights",
    "maturity",
    "f_before_spawning",
    "m_before_spawning",
    "surveys",
)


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
    notes: list[Note],
    warnings: list[Note],
) -> None:
    if data.get("years") is None:
        notes.append(note := _years(catch, biology, data, warnings))
        data["years"] = note.values["years"]
    rows = (catch.years >= data["years"][0]) & (catch.years <= data["years"][1])
    catch = catch._replace(years=catch.years[rows], values=catch.values[rows]) if rows.any() else catch
    if data.get("ages") is None:
        by_age = {key: table for key, table in biology.items() if key in ("m", "weights", "maturity")}
        notes.append(note := _ages(catch, by_age, oldest_surveyed, warnings))
        data["ages"] = note.values["ages"]
    if data.get("plus_group") is None:
        notes.append(note := _plus_group(catch, data["ages"][1], lowestoft))
        data["plus_group"] = note.values["plus_group"]
    if data.get("m") is None:
        notes.append(Note("m.assumed", m=DEFAULT_M))
        data["m"] = DEFAULT_M
    notes += [Note(f"{key}.absent") for key in ("weights", "maturity") if data.get(key) is None]
    absent = [key for key in ("f_before_spawning", "m_before_spawning") if data.get(key) is None]
    data.update(dict.fromkeys(absent, 0.0))
    if absent and data.get("weights") is not None and data.get("maturity") is not None:
        rates = [key[0].upper() for key in absent]
        notes.append(Note("spawning.assumed", " or ".join(rates), rates=rates))
    for key in TABLES:
        data.setdefault(key, None)


def covers(biology: Mapping[str, Table], years: Ints) -> bool:
    return all(table.years is None or np.isin(years, table.years).all() for table in biology.values())


def _years(catch: Catch, biology: Mapping[str, Table], data: Mapping[str, Any], warnings: list[Note]) -> Note:
    filled = catch.years[np.isfinite(catch.values).any(axis=1)]
    # A row of zeros at the end holds the place of a catch that has not been reported yet.
    caught = catch.years[(catch.values > 0).any(axis=1)]
    is_placeholder = len(caught) >= MIN_YEARS and filled[-1] == caught[-1] + 1
    filled = filled[:-1] if is_placeholder else filled
    first, last = int(filled[0]), int(filled[-1])
    note = Note("years.whole_catch", years=[first, last])
    if len(blank := catch.years[(catch.years < first) | (catch.years > last)]):
        note = Note("years.zero_end" if is_placeholder else "years.blank_ends", years=[first, last], blank=blank)
    # A table that starts late costs only history. One that ends early costs the latest years, so it is warned of.
    for key, table in biology.items():
        if table.years is not None and first < table.years[0] <= last - MIN_YEARS:
            first = int(table.years[0])
            note = Note("years.late_table", TABLES[key][0], years=[first, last])
    caught_to = last
    for key, table in biology.items():
        held = [] if table.years is None else table.years[np.isfinite(table.values).any(axis=1)].tolist()
        if held and first + MIN_YEARS <= held[-1] < caught_to:
            warnings.append(Note("files.ends_early", data[key], year=held[-1], catch=caught_to))
            if held[-1] < last:
                last = held[-1]
                note = Note("years.short_table", TABLES[key][0], years=[first, last])
    return note


def _ages(catch: Catch, biology: Mapping[str, Table], oldest_surveyed: int | None, warnings: list[Note]) -> Note:
    ages, values = catch.ages, catch.values
    first, last, whys = 0, len(ages) - 1, []
    widths = [int(np.flatnonzero(row)[-1]) for row in np.isfinite(values) if row.any()]
    # A plus group that moved holds for a run of years. A lone blank is a missing value, and is refused later.
    if widths and MIN_AGES - 1 <= min(widths) < last and all(len(list(run)) > 1 for _, run in groupby(widths)):
        last = min(widths)
        whys.append("moving_plus_group")
        warnings.append(Note("catch.moving_plus_group", catch.name, age=ages[last]))
    values = values[np.isfinite(values).any(axis=1)]
    zero = values == 0
    sparse = (zero.mean(axis=0) > 0.1) | zero[-6:].any(axis=0) | (np.isnan(values).any(axis=0) & is_rare(values))
    not_caught = (zero | np.isnan(values)).mean(axis=0)
    peak = int(np.nansum(values, axis=0).argmax())
    if len(thin := np.flatnonzero(sparse[peak + 1 : last + 1]) + peak + 1) and (
        thin[0] < last or not_caught[last] > 0.1
    ):
        last = int(thin[0]) - 1
        whys.append("sparse_old")
        if oldest_surveyed is not None and ages[last] > oldest_surveyed + 2 and ages[peak] <= oldest_surveyed:
            last = int(ages.searchsorted(oldest_surveyed + 2))
            whys.append("unsurveyed")
        last = min(max(last, peak + 2, MIN_AGES - 1), len(ages) - 1)
    if last > (described := _oldest_described(catch, biology)) >= max(peak + 1, MIN_AGES - 1):
        last = described
        whys.append("no_biology")
    while last - first >= MIN_AGES and first < peak and zero[:, first].mean() > 0.5:
        first += 1
    if first:
        whys.append("sparse_young")
    chosen = [int(ages[first]), int(ages[last])]
    return Note("ages.trimmed" if whys else "ages.whole_catch", ages=chosen, held=ages, reasons=whys)


def is_rare(catch: Floats) -> Flags:
    """The ages that make so little of the catch that a missing value there hardly changes a plus group."""
    totals = np.nansum(catch, axis=0)
    return np.asarray(totals < RARE * totals.sum())


def _oldest_described(catch: Catch, biology: Mapping[str, Table]) -> int:
    """The position of the last age before the biology runs out. A lone blank is a missing value, refused later."""
    last = len(catch.ages) - 1
    for table in biology.values():
        if table.ages is not None:
            blank = np.isnan(table.at(catch.years, catch.ages))
            blank = blank[~blank.all(axis=1)]
            # Old fish are often too few to weigh, so their blanks come in several years and at every older age.
            ragged = np.logical_and.accumulate(np.flip(blank.any(axis=0)))[::-1]
            if ragged.any() and blank[:, ragged].sum() > 1:
                last = min(last, int(ragged.argmax()) - 1)
    return last


def _plus_group(catch: Catch, last: int, lowestoft: bool) -> Note:
    if last < catch.ages[-1]:
        return Note("plus_group.folded", age=last, oldest=catch.ages[-1], plus_group=True)
    if catch.plus:
        return Note("plus_group.marked", age=last, plus_group=True)
    if lowestoft:
        return Note("plus_group.lowestoft", age=last, plus_group=True)
    totals = np.nansum(catch.values, axis=0)[-3:]
    # From one true age to the next, the catch falls at least as fast as it did the age before.
    if len(totals) == 3 and totals.all() and totals[2] / totals[1] < min(1.1 * totals[1] / totals[0], 0.6):
        return Note("plus_group.none", age=last, plus_group=False)
    return Note("plus_group.large", age=last, plus_group=True)


def mean_f_ages(
    data: dict[str, Any], in_file: list[int] | None, catch: Floats, notes: list[Note], warnings: list[Note]
) -> None:
    if data.get("fbar_ages") is not None:
        return
    if in_file:
        youngest, oldest = data["ages"]
        # A plus group holds the ages that were folded into it.
        first = min(in_file[0], oldest) if data["plus_group"] else in_file[0]
        kept = [max(first, youngest), min(in_file[1], oldest)]
        if in_file[0] <= in_file[1] and kept[0] <= kept[1]:
            data["fbar_ages"] = kept
            if kept != list(in_file):
                warnings.append(Note("fbar_ages.cut", ages=kept, given=in_file, held=data["ages"]))
            return
        warnings.append(Note("fbar_ages.set_aside", given=in_file, held=data["ages"]))
    youngest, oldest = data["ages"][0], data["ages"][1] - data["plus_group"]
    catch = np.nan_to_num(catch)
    totals = catch.sum(axis=1, keepdims=True)
    shares = (catch / np.where(totals > 0, totals, 1.0)).sum(axis=0)
    peak = youngest + int(shares[: max(oldest - youngest + 1, 1)].argmax())
    first = min(max(peak, youngest + 1), max(oldest - 1, youngest))
    data["fbar_ages"] = [first, max(min(first + 3, oldest), first)]
    notes.append(Note("fbar_ages.assumed", ages=data["fbar_ages"]))


def topic_of(key: str) -> str:
    """The topic of the notes on a key of [data]."""
    return "spawning" if key.endswith("before_spawning") else key


def still_holds(note: Note, stock: Stock) -> bool:
    """Whether a saved note on an assumption fits the stock, whose settings or tables may have been changed since."""
    now: dict[str, dict[str, object]] = {
        "years": {"years": stock.years[[0, -1]].tolist()},
        "ages": {"ages": stock.ages[[0, -1]].tolist()},
        "fbar_ages": {"ages": list(stock.fbar_ages)},
        "plus_group": {"age": int(stock.ages[-1]), "plus_group": stock.plus_group},
        "m": {"m": float(stock.m[0, 0]) if np.ptp(stock.m) == 0 else None},
    }
    if note.kind == "spawning.assumed":
        shares = {"F": stock.f_before_spawning, "M": stock.m_before_spawning}
        return not any(table.any() for rate, table in shares.items() if rate in note.subject.split())
    return all(note.values.get(name, value) == value for name, value in now.get(note.topic, {}).items())
