"""The data of an ASAP3 input file: its fleets and indices as observed, and the tables that a VPA makes of them."""

from __future__ import annotations

import re

import numpy as np

from retrolib.errors import InputError
from retrolib.io.formats.asap_file import AsapFile, IndexInput, parse
from retrolib.io.formats.asap_model import model_of
from retrolib.io.formats.document import Document, Index, Native, Table, inclusive
from retrolib.io.formats.titles import stock_name
from retrolib.models.catch_at_age import CATCH_AT_AGE
from retrolib.notes import Note
from retrolib.stock import Fleet, Observations, Stock, SurveyKind, altered, catch_of
from retrolib.types import Floats, Ints

_BIOMASS = 1
_BY_AGE = 1
_MEAN_F_WEIGHTS: dict[float, str] = {2: "numbers", 3: "biomass"}
# The kinds of note on what another model cannot take from the file.
_ONLY_FOR_OTHERS = (
    *("asap.fecundity", "asap.weighted_f", "asap.not_taken", "asap.discards", "asap.raised", "asap.off_total"),
    *("surveys.month_zero", "surveys.selected_ages", "surveys.flat_selectivity", "surveys.rescaled", "surveys.zeros"),
)


def read_asap(name: str, text: str) -> Document:
    file, document = parse(name, text), Document(title=stock_name(_description(text), name))
    if file.fecundity_is_maturity:
        document.warnings.append(Note("asap.fecundity", name))
    if file.f_weighting != 1:
        by = _MEAN_F_WEIGHTS.get(file.f_weighting, "an option that is not known")
        document.notes.append(Note("asap.weighted_f", name, by=by))
    landings, discards = (_removals(name, file, part, document) for part in (0, 1))
    document.fleets = [
        Fleet(
            label,
            kept,
            dead,
            released=np.nan_to_num(released).clip(0, 1),
            release_mortality=np.nan_to_num(dying).clip(0, 1),
        )
        for label, kept, dead, released, dying in zip(
            file.fleet_names, landings, discards, file.released, file.release_mortality, strict=True
        )
    ]
    of_fleets = _fleet_selectivities(file)
    for spec in file.indices:
        own = _selectivity(spec.selectivity_type, spec.selectivity)
        selectivity = of_fleets[int(spec.linked_fleet) - 1] if spec.linked_fleet >= 1 else own
        document.indices.append(_index(file.years, spec, selectivity, document))

    tables = {"m": file.m, "maturity": file.maturity, "catch": sum(seen.at_age for seen in (*landings, *discards))}
    tables |= {"catch_weights": file.weights[-4], "spawning_weights": file.weights[-2], "weights": file.weights[-1]}
    document.tables = {key: Table(file.years, file.ages, np.asarray(table), plus=True) for key, table in tables.items()}
    document.data = {"years": file.years[[0, -1]].tolist(), "fbar_ages": sorted(file.fbar_ages)}
    document.data |= {"f_before_spawning": file.spawning, "m_before_spawning": file.spawning}
    document.notes += [Note("asap.ages", name), Note("asap.not_taken", name)]
    document.model_name = CATCH_AT_AGE.name
    try:
        document.native = _native(name, file)
    except InputError as error:
        document.refusal = error
    return document


def _native(name: str, file: AsapFile) -> Native:
    model, notes = model_of(name, file), [Note("model.asap", name)]
    data = {"ages": file.ages[[0, -1]].tolist(), "plus_group": True}
    if file.f_weighting != 1:
        data["fbar_weighting"] = _MEAN_F_WEIGHTS[file.f_weighting]
    if file.fecundity_is_maturity:
        data["spawning_weights"] = 1.0
        notes.append(Note("asap.spawners_in_numbers", name))
    warnings = [Note("asap.first_age", name)] if (file.fleet_ages[0] > 1).any() else []
    return Native(model, data, notes, warnings, _ONLY_FOR_OTHERS, _raised_to_totals, "nefsc")


def _raised_to_totals(stock: Stock) -> Stock:
    """ASAP reads only the shares at age, so its numbers are in the units of the totals, and the catch must be too."""

    def raised(seen: Observations) -> Observations:
        implied = (seen.at_age * seen.weights).sum(axis=1)
        factor = np.divide(seen.total, implied, np.ones(len(implied)), where=(implied > 0) & (seen.total > 0))
        return altered(seen, at_age=seen.at_age * factor[:, None])

    fleets = [altered(f, landings=raised(f.landings), discards=f.discards and raised(f.discards)) for f in stock.fleets]
    return stock.replace(catch=catch_of(fleets), fleets=fleets)


def _removals(name: str, file: AsapFile, part: int, document: Document) -> list[Observations]:
    """Each fleet's landings (part 0) or discards (part 1)."""
    found = []
    for fleet, block in enumerate(file.caught[part]):
        where, weights = (
            f"{name}: the {('catch', 'discards')[part]} of fleet {fleet + 1}",
            file.weights[2 * fleet + part],
        )
        at_age = _caught(where, file.years, block, weights, document)
        if part and (block > 0).any():
            document.notes.append(Note("asap.discards", where))
        cv, size = (
            file.fit[key][part, :, fleet] if file.fit else np.nan for key in ("catch CVs", "catch sample sizes")
        )
        found.append(
            Observations(file.years, file.ages, at_age, total=block[:, -1], cv=cv, sample_size=size, weights=weights)
        )
    return found


def _selectivity(kind: float, parameters: Floats) -> Floats:
    """The selectivity at each age where the file fixes it, and NaN where ASAP estimates it or takes it from a curve."""
    # The last six rows are for the curves. A phase is positive if its value is estimated.
    value, phase = parameters[:-6, 0], parameters[:-6, 1]
    return np.where((kind == _BY_AGE) & ~(phase > 0), value, np.nan)


def _fleet_selectivities(file: AsapFile) -> list[Floats]:
    """Each fleet's selectivity, where it is fixed at one value in all of its blocks."""
    kinds, parameters, ages, found = file.block_types, file.block_selectivity, file.ages, []
    for used, first, last in zip(file.block_of_year - 1, *file.fleet_ages, strict=True):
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


def _index(years: Ints, spec: IndexInput, selectivity: Floats, document: Document) -> Index:
    name, block = spec.name, spec.table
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

    def observed(numbers: Floats) -> Observations:
        by_total, by_age = (
            np.nan_to_num(weights) if unit == _BIOMASS else 1.0 for unit in (spec.total_unit, spec.age_unit)
        )
        sampling = {"cv": np.nan_to_num(block[:, 2]), "sample_size": np.nan_to_num(block[:, -1]) * has_ages}
        return Observations(years, ages, numbers, total=total[:, 0], weights=by_total, age_weights=by_age, **sampling)

    if not has_ages and kept.sum() == 1:
        index = total / weights[:, kept] if spec.total_unit == _BIOMASS else total
        seen = observed(np.where(kept, index, 0.0))
        return Index(name, Table(years, ages[kept], index), timing, unused_because=unused, observations=seen)
    if not has_ages:
        first, last = ages[kept][[0, -1]].tolist()
        covered = selectivity[first - 1 : last]
        if not (covered[0] > 0 and (covered == covered[0]).all()):
            notes.append(Note("surveys.flat_selectivity", name, ages=[first, last]))
            if unused:
                unused += ", and its selectivity cannot be taken"
        kind: SurveyKind = "biomass" if spec.total_unit == _BIOMASS else "numbers"
        return Index(
            name, Table(years, None, total), timing, kind, (first, last), unused, observations=observed(at_age * np.nan)
        )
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
    seen = observed(np.where(np.isnan(at_age), spec.written_ages[:, chosen], numbers) * ratio)
    table = Table(years, ages[kept], (numbers * ratio)[:, kept])
    return Index(name, table, timing, unused_because=unused, observations=seen)


def _description(text: str) -> str:
    found = re.match(r"\s*#+\s*ASAP\s+VERSION.*\n#(.*)", text[:1000], re.IGNORECASE)
    return found[1].strip() if found else ""
