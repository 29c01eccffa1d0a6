"""An FLStock: the catch, the biology, the plus group and the ages of mean F."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from retrolib.errors import InputError
from retrolib.io.formats.document import Document, Table
from retrolib.io.formats.r.export import Found, collapse
from retrolib.io.formats.r.quants import holds_values, parts, table_of, unused_slots
from retrolib.io.formats.r.values import RValue
from retrolib.io.formats.titles import stock_name
from retrolib.notes import Note
from retrolib.types import Floats, Ints

_SLOTS = {
    "m": "m",
    "weights": "stock.wt",
    "maturity": "mat",
    "catch_weights": "catch.wt",
    "f_before_spawning": "harvest.spwn",
    "m_before_spawning": "m.spwn",
}
_THOUSANDS = ("1000", "10^3", "1e3", "1e+03", "thousands", "thousand")


def is_stock(value: RValue) -> bool:
    """By its slots, since other packages extend the class under other names."""
    return {"catch.n", "stock.wt", "m", "mat"} <= value.slots.keys()


def read_stock(file: str, where: str, found: Found) -> Document:
    stock = found.value
    if split := parts(stock.slot("catch.n")):
        fault = f"{where} has {' and '.join(split)}, and a VPA needs one value for each year and age"
        raise InputError(collapse(found, fault))
    name = stock.slot("name").string()
    document = Document(title="" if name == "NA" else stock_name(name.partition("(run:")[0], file))
    used = {"catch.n", *_SLOTS.values()}
    for role, slot in _SLOTS.items():
        is_blank = role.endswith("weights") and not holds_values(stock.slot(slot))
        if not is_blank and (table := table_of(where, stock, slot, document)):
            document.tables[role] = table
    used |= _catch(where, stock, document)
    _fill_immature_weights(where, document)
    _ranges(where, stock.slot("range").named_numbers(), document)
    units = [stock.slot(slot).slot("units").string().lower() for slot in ("catch.n", "stock.wt", "catch.wt")]
    if units[0] in _THOUSANDS:
        document.data["number_unit"] = "thousands"
        if units[1] == "kg" and units[2] in ("kg", "na", ""):
            document.data["biomass_unit"] = "t"
    if unused := unused_slots(stock, used):
        document.notes.append(Note("r.stock_slots", where, slots=unused))
    return document


def _catch(where: str, stock: RValue, document: Document) -> set[str]:
    """The catch and its weights, from the landings and discards if need be. It gives the slots that it used."""
    tables = {
        part: table
        for part in ("catch", "landings", "discards")
        if holds_values(stock.slot(f"{part}.n")) and (table := table_of(where, stock, f"{part}.n", document))
    }
    frame = tables.get("catch") or tables.get("landings")
    if frame is None or frame.years is None or frame.ages is None:
        raise InputError(f"{where} has no catch at age in catch.n or landings.n. Fill one in R, and save it again.")
    years, ages = frame.years, frame.ages
    numbers = {part: table.at(years, ages) for part, table in tables.items()}
    used = set()
    if "catch" in numbers:
        catch = numbers.pop("catch")
        if "landings" in numbers and len(off := _years_apart(years, catch, _total(numbers))):
            document.warnings.append(Note("r.catch_is_not_the_sum", where, years=off))
    else:
        catch, used = _total(numbers), {f"{part}.n" for part in numbers}
        document.notes.append(Note("r.from_parts", where, slot="catch.n", slots=sorted(used, reverse=True)))
        if "discards" in numbers and (blank := np.isnan(numbers["discards"]) & ~np.isnan(catch)).any():
            document.warnings.append(Note("r.blank_discards", where, years=years[blank.any(axis=1)]))
    document.tables["catch"] = Table(years, ages, catch)
    if "catch_weights" not in document.tables and "landings" in numbers:
        if not len(_years_apart(years, catch, numbers["landings"])):
            numbers.pop("discards", None)
        weights = {part: table_of(where, stock, f"{part}.wt", document) for part in numbers}
        if all(weights.values()) and not len(_years_apart(years, catch, _total(numbers))):
            each = {part: table.at(years, ages) for part, table in weights.items() if table}
            document.tables["catch_weights"] = Table(years, ages, _mean_weight(numbers, each))
            slots = [f"{part}.wt" for part in each]
            document.notes.append(Note("r.from_parts", where, slot="catch.wt", slots=slots))
            used.update(slots)
    return used


def _total(numbers: dict[str, Floats]) -> Floats:
    return np.asarray(numbers["landings"] + np.nan_to_num(numbers.get("discards", 0.0)))


def _years_apart(years: Ints, catch: Floats, other: Floats) -> Ints:
    """The years whose totals differ by more than rounding, or a correction for the sum of products, would explain."""
    known = ~np.isnan(catch + other)
    ours, theirs = (np.where(known, values, 0).sum(axis=1) for values in (catch, other))
    return np.asarray(years[np.abs(ours - theirs) > 0.05 * theirs])


def _mean_weight(numbers: dict[str, Floats], weights: dict[str, Floats]) -> Floats:
    total = _total(numbers)
    caught = sum(np.where(numbers[part] > 0, numbers[part] * weights[part], 0.0) for part in numbers)
    return np.where(total > 0, caught / np.where(total > 0, total, 1.0), np.nan_to_num(weights["landings"]))


def _fill_immature_weights(where: str, document: Document) -> None:
    """FLR's ssb() passes over a blank weight, so stocks are kept with blanks at ages that add nothing to it."""
    weights, maturity = document.tables.get("weights"), document.tables.get("maturity")
    if weights is None or maturity is None or weights.years is None or weights.ages is None:
        return
    known = ~np.isnan(weights.values)
    blank = ~known & known.any(axis=0) & (maturity.at(weights.years, weights.ages) == 0)
    if blank.any():
        means = np.nansum(weights.values, axis=0) / np.maximum(known.sum(axis=0), 1)
        document.tables["weights"] = replace(weights, values=np.where(blank, means, weights.values))
        years, ages = weights.years[blank.any(axis=1)], weights.ages[blank.any(axis=0)]
        document.warnings.append(Note("r.immature_weights", where, years=years, ages=ages))


def _ranges(where: str, given: dict[str, float], document: Document) -> None:
    """With no plus group in the range, the ages are left to the rules for any other catch."""
    catch = document.tables["catch"]
    assert catch.ages is not None
    ages, plus = catch.ages.tolist(), given.get("plusgroup")
    if plus is not None and plus > ages[0]:
        # Trimming a stock in FLR can leave the plus group of the range above the ages that are left.
        oldest = min(int(plus), ages[-1])
        document.data |= {"ages": [ages[0], oldest], "plus_group": True}
        document.tables["catch"] = replace(catch, plus=True)
        if plus != ages[-1]:
            document.warnings.append(Note("r.plus_group", where, given=f"{plus:g}", oldest=ages[-1], age=oldest))
    fbar = [given.get("minfbar"), given.get("maxfbar")]
    if all(age in ages for age in fbar):
        document.data["fbar_ages"] = sorted(ages[ages.index(age)] for age in fbar)
        if document.data["fbar_ages"] == [ages[0], ages[-1]]:
            document.notes.append(Note("r.default_fbar", where, ages=document.data["fbar_ages"]))
    elif fbar != [None, None]:
        document.notes.append(Note("r.unusable_fbar", where))
