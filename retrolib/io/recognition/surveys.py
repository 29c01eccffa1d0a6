"""From the entries of [[data.surveys]] to Surveys on the stock's ages."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.formats.document import ANY_ROLE, Index, Problems, Table, check_size, inclusive
from retrolib.io.formats.labels import stem, words
from retrolib.io.formats.observed import read_observations
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.likeness import REWORKED
from retrolib.io.recognition.names import timing_of_name
from retrolib.io.recognition.repeats import is_repeat, tolerance
from retrolib.io.recognition.roles import quick_role, season_key
from retrolib.io.saved.schema import survey_entry
from retrolib.notes import Note, as_note
from retrolib.stock import TABLES, Observations, Survey, SurveyKind, regridded
from retrolib.types import Floats, Ints
from retrolib.wording.text import count, spans

MID_YEAR = 0.5
LEFT_OUT = ("surveys.unused", "surveys.repeat")  # the kinds of note on a fleet that `include` can bring in
# Each kind of note on a guess, with the keys of a survey's entry that would settle it.
_SETTLED_BY = {
    "surveys.timing_assumed": {"timing"},
    "surveys.timing_named": {"timing"},
    "surveys.timing_spawning": {"timing"},
    "surveys.kind_assumed": {"kind", "ages"},
    "surveys.timing_listed": {"timing"},
    "surveys.outside_ages": {"ages"},
    "surveys.no_common_age": set(),
}


def still_assumed(notes: Iterable[str], chosen: Mapping[str, Iterable[str]]) -> list[Note]:
    """The notes or warnings of a first reading on what was guessed or left out, once the user has `chosen` some keys.

    A list of surveys must be given whole, which would make every guess in it look like the user's choice.
    """
    guesses = [note for note in map(as_note, notes) if note.kind in _SETTLED_BY]
    return [note for note in guesses if _SETTLED_BY[note.kind].isdisjoint(chosen.get(note.subject, ()))]


class SurveyReader:
    """`seasons` is what `seasons_in` gives, and `include` names fleets to fit that would be left out.

    With `kinds`, which a model.cfg gives by position, every fleet is fitted.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        notes: list[Note],
        warnings: list[Note],
        seasons: Mapping[str, tuple[str, tuple[float, float]]],
        include: Sequence[str],
        kinds: Sequence[SurveyKind | None] | None = None,
    ) -> None:
        self.catalogue, self.notes, self.warnings = catalogue, notes, warnings
        self.seasons, self.include, self.kinds = seasons, include, kinds
        self.chosen: list[tuple[dict[str, Any], Index]] = []
        self.repeats: dict[tuple[str, int], str] = {}  # by file and number, the fleet that each repeats
        self.files: list[str] = []
        self.oldest_caught, self.spawning = 0, 0.0

    def add(self, entry: dict[str, Any]) -> None:
        """Read an entry's file, and give each of its fleets an entry of its own."""
        entry = {key: value for key, value in entry.items() if value is not None}
        file = entry["file"]
        fleets = self.catalogue.document(file).indices
        require(
            fleets and all(fleet.table.years is not None for fleet in fleets),
            f"{file} holds no survey. A survey needs a heading such as year,1,2,3 and a row for each year.",
        )
        self.files.append(file)
        numbers = entry.get("fleets")
        if numbers is None:
            numbers = self._usable(file, fleets)
        require(
            all(1 <= number <= len(fleets) for number in numbers) and len(set(numbers)) == len(numbers),
            f"{file} has {count(len(fleets), 'fleet')}, and fleets is {numbers}. List each once, counting from 1.",
        )
        for number in numbers:
            fleet = fleets[number - 1]
            name = (
                entry.get("name", fleet.name) if len(numbers) == 1 else f"{entry.get('name', '')} {fleet.name}".strip()
            )
            taken = {other["name"] for other, _ in self.chosen}
            if name in taken and "name" not in entry:
                options = (f"{name} {suffix}" for suffix in (stem(file), *range(2, len(taken) + 3)))
                name = next(option for option in options if option not in taken)
            kind = None if self.kinds is None else next(iter(self.kinds[len(self.chosen) :]), "ssb")  # SAM's default
            known = {"kind": kind} if kind and fleet.table.ages is None else {}
            self.chosen.append(({**known, **entry, "name": name, "fleets": [number]}, fleet))
        check_size("The stock", surveys=len(self.chosen))

    def _usable(self, file: str, fleets: list[Index]) -> list[int]:
        if self.kinds is not None:
            return list(range(1, len(fleets) + 1))
        numbers: list[int] = []
        # An assessment file's surveys are as its author fitted them.
        may_repeat = self.catalogue.items[file].kind in ("tuning", "object")
        for number, fleet in enumerate(fleets, 1):
            earlier = (fleets[other - 1] for other in numbers)
            # Fleets that their author put in one file must be closer than two files to be taken for one.
            twins = (o for o in earlier if is_repeat(fleet, o, min(tolerance(fleet.name, o.name), REWORKED)))
            if may_repeat and (twin := next(twins, None)):
                self.repeats[file, number] = twin.name
            if fleet.name in self.include or not (fleet.unused_because or (file, number) in self.repeats):
                numbers.append(number)
            elif fleet.is_past_count:
                self.warnings.append(Note("surveys.past_count", fleet.name, file=file))
            elif not fleet.unused_because:
                self.warnings.append(Note("surveys.version", fleet.name, kept=self.repeats[file, number]))
        return numbers

    def name_those_left_out(self) -> None:
        """Once every entry is added. A fleet that the user asked for is added now, even if no entry lists it."""
        used = {(entry["file"], entry["fleets"][0]) for entry, _ in self.chosen}
        names, spare = {fleet.name for _, fleet in self.chosen}, []
        for file in dict.fromkeys(self.files):
            for number, fleet in enumerate(self.catalogue.document(file).indices, 1):
                where: dict[str, Any] = {"fleet": number, "file": file}
                if (file, number) in used:
                    continue
                spare.append(fleet.name)
                if fleet.name in self.include:
                    self.add({"file": file, "fleets": [number]})
                elif (file, number) in self.repeats:
                    self.notes.append(Note("surveys.repeat", fleet.name, kept=self.repeats[file, number], **where))
                else:
                    why = fleet.unused_because or "the settings do not list it"
                    self.notes.append(Note("surveys.unused", fleet.name, why=why, **where))
        for name in self.include:
            others = f"Choose from {', '.join(map(repr, spare))}." if spare else "No fleet was left out."
            require(name in names or name in spare, f"There is no fleet named {name!r} to include. {others}")

    def first_year(self) -> int:
        """The first year that any survey declares, and that its entry keeps."""
        return min(
            max(int(fleet.table.years[0]), entry.get("years", [0])[0])
            for entry, fleet in self.chosen
            if fleet.table.years is not None
        )

    def oldest_age(self) -> int | None:
        """The oldest age that a survey by age reaches."""
        return max(
            (int(fleet.table.ages[-1]) for _, fleet in self.chosen if fleet.table.ages is not None), default=None
        )

    def build(self, data: dict[str, Any], oldest_caught: int, spawning: object) -> list[Survey]:
        """The surveys. `data["surveys"]` becomes one complete entry for each.

        `spawning` is the share of M before spawning, as a table or a number.
        """
        self.oldest_caught = oldest_caught
        self.spawning = round(float(np.mean(spawning)), 3) if isinstance(spawning, np.ndarray | float) else 0.0
        problems, surveys, entries = Problems(), [], []
        for entry, fleet in self.chosen:
            with problems.gathered():
                if survey := self._survey(entry, fleet, data):
                    surveys.append(survey)
                    cut = {key: entry[key] for key in ("years", "observations") if key in entry}
                    entries.append(survey_entry(survey, entry["file"], entry.get("weight", 1.0), entry["fleets"]) | cut)
        problems.stop_if_any()
        require(
            surveys, f"No survey is left within ages {spans(inclusive(*data['ages']))}. Add one, or widen the ages."
        )
        data["surveys"] = entries
        return surveys

    def _note(self, entry: dict[str, Any], kind: str, **values: Any) -> None:
        self.notes.append(Note(f"surveys.{kind}", entry["name"], **values))

    def _survey(self, entry: dict[str, Any], fleet: Index, data: dict[str, Any]) -> Survey | None:
        table, where = fleet.table, f"{entry['file']}, survey {entry['name']!r}"
        assert table.years is not None
        first, last = entry.get("years", table.years[[0, -1]])
        years = table.years[(table.years >= first) & (table.years <= last)]
        require(len(years), f"{where} has years {spans(table.years)}, and none in {first}–{last}. Change its years.")
        if len(later := table.years[(table.years > last) & np.isfinite(table.values).any(axis=1)]):
            (self.warnings if later[0] <= data["years"][1] else self.notes).append(
                Note("later.survey", entry["name"], years=later)
            )
        kind, wanted = self._kind(entry, fleet, data)
        ages = inclusive(max(wanted[0], data["ages"][0]), min(wanted[1], data["ages"][1]))
        ages = np.setdiff1d(ages, entry.get("skip_ages", [])).astype(np.int64)
        if table.ages is None:
            require(
                kind != "age" or wanted[0] == wanted[1],
                f"{where} has no ages. Set its kind to numbers, biomass or ssb, or its ages to a single age.",
            )
            index = table.at(years, ages[:1])
        else:
            ages, index = self._by_age(entry, fleet, years, ages, data)
        if not len(ages):
            self.warnings.append(Note("surveys.no_common_age", entry["name"]))
            return None
        if table.ages is not None and kind != "age":
            self._note(entry, "ages_summed", ages=ages, measure=kind)
            index = np.where(np.isnan(index).any(axis=1), np.nan, np.maximum(index, 0).sum(axis=1))[:, None]
        inside = index[(years >= data["years"][0]) & (years <= data["years"][1] + 1)]
        if unusable := int((inside <= 0).sum()):
            self._note(entry, "zeros", values=unusable)
        weight = self._weight(entry, fleet, years, ages if kind == "age" else ages[:1], index)
        timing = self._timing(entry, fleet)
        survey = Survey(
            entry["name"], years, ages, index, timing=timing, kind=kind, weight=weight, splits=entry.get("splits", ())
        )
        return replace(survey, observations=self._observations(entry, fleet, survey, data))

    def _observations(
        self, entry: dict[str, Any], fleet: Index, survey: Survey, data: dict[str, Any]
    ) -> Observations | None:
        """On the stock's ages, or on the survey's if the settings cut those."""
        if file := entry.get("observations"):
            seen, is_cut = read_observations(file, self.catalogue.items[file].text), False
        elif fleet.observations is None or survey.kind != (fleet.kind or "age"):
            return None
        else:
            held = inclusive(*fleet.ages) if fleet.ages else fleet.table.ages
            assert held is not None
            seen, is_cut = fleet.observations, len(survey.ages) < np.isin(held, inclusive(*data["ages"])).sum()
        first, last = survey.ages[[0, -1]] if is_cut else data["ages"]
        ages = np.unique(seen.ages[seen.ages >= first].clip(max=last if last == data["ages"][1] else None))
        ages = ages[ages <= last]
        return (
            regridded(seen, survey.years, ages, data["plus_group"] and last == data["ages"][1]) if len(ages) else None
        )

    def _kind(self, entry: dict[str, Any], fleet: Index, data: dict[str, Any]) -> tuple[SurveyKind, list[int]]:
        """What the survey measures, and over which ages."""
        kind: Any = entry.get("kind", fleet.kind)
        ages = entry.get("ages", fleet.ages)
        if fleet.table.ages is not None:
            return kind or "age", list(ages or data["ages"])
        named = set(words(f"{entry['name']} {stem(entry['file'])} {self._workbook(entry)}"))
        guessed = kind is None
        if guessed and named & {"recruit", "recruits", "recruitment"}:
            kind, ages = "age", ages or data["ages"][:1] * 2
        elif guessed and (data["weights"] is None or named & {"numbers", "abundance"}):
            kind = "numbers"
        elif guessed:
            kind = "ssb" if named & {"ssb", "egg", "eggs", "larval"} and data["maturity"] is not None else "biomass"
        covered = list(ages or data["ages"])
        if guessed or (ages is None and self.kinds is None):
            what = {"age": "numbers", "ssb": "SSB"}.get(kind, kind)
            self._note(entry, "kind_assumed", measure=what, ages=covered)
        return kind, covered

    def _by_age(
        self, entry: dict[str, Any], fleet: Index, years: Ints, ages: Ints, data: dict[str, Any]
    ) -> tuple[Ints, Floats]:
        table, oldest = fleet.table, data["ages"][1]
        assert table.ages is not None
        ages = np.intersect1d(ages, table.ages)
        is_folded = data["plus_group"] and oldest in ages
        outside = table.ages[(table.ages < data["ages"][0]) | ((table.ages > oldest) & (not is_folded))]
        outside = outside[(table.at(years, outside) > 0).any(axis=0)]
        if len(ages) and len(outside) and "ages" not in entry:
            self._note(entry, "outside_ages", ages=outside)
        # With a model.cfg the survey keeps its own plus group, since its keys are for every age that it declares.
        ends_in_plus = len(ages) and table.plus and ages[-1] == table.ages[-1] and self.kinds is None
        if ends_in_plus and not (data["plus_group"] and ages[-1] == oldest):
            self._note(entry, "own_plus_group", age=ages[-1])
            ages = ages[:-1]
        index = table.at(years, ages)
        if data["plus_group"] and oldest in ages and oldest < table.ages[-1]:
            older = table.at(years, table.ages[table.ages >= oldest])
            index[:, -1] = np.where(np.isnan(older).all(axis=1), np.nan, np.nansum(np.maximum(older, 0), axis=1))
            partly = years[np.isnan(older).any(axis=1) & ~np.isnan(older).all(axis=1)]
            kind = "folded_with_gaps" if len(partly) else "folded"
            self._note(entry, kind, age=oldest, oldest=table.ages[-1], years=partly)
        elif data["plus_group"] and oldest in ages and oldest < self.oldest_caught and not table.plus:
            self._note(entry, "taken_as_plus_group", age=oldest)
        return ages, index

    def _workbook(self, entry: dict[str, Any]) -> str:
        """The name of a survey's workbook, unless that holds the stock's other tables and so is not named for it."""
        items = self.catalogue.items
        book = items[entry["file"]].container
        roles = {quick_role(self.catalogue, name) for name in items if book and items[name].container == book}
        return "" if roles & {*TABLES, "landings", "assessment"} else stem(book)

    def _timing(self, entry: dict[str, Any], fleet: Index) -> Any:
        timing = entry.get("timing", fleet.timing)
        keys = (season_key(name) for name in (entry["name"], fleet.name, entry["file"], self._workbook(entry)))
        if timing is None and (listed := next((self.seasons[key] for key in keys if key in self.seasons), None)):
            file, timing = listed
            self._note(entry, "timing_listed", file=file, start=timing[0], end=timing[1])
        if timing is None and self.catalogue.items[entry["file"]].kind == "ica":
            timing = self.spawning
            self._note(entry, "timing_spawning", timing=timing)
        if timing is None:
            named = timing_of_name(f"{entry['name']} {stem(entry['file'])}")
            named = timing_of_name(self._workbook(entry)) if named is None else named
            timing = MID_YEAR if named is None else named
            self._note(entry, "timing_assumed" if named is None else "timing_named", timing=timing)
        return timing

    def _weight(self, entry: dict[str, Any], fleet: Index, years: Ints, ages: Ints, index: Floats) -> Any:
        weight = entry.get("weight", 1.0)
        if not isinstance(weight, str):
            # A number scales the file's own weights, so that the 1 of a saved entry keeps them.
            own = fleet.weight.at(years, ages) if isinstance(fleet.weight, Table) else fleet.weight
            return weight if own is None else weight * own
        table = self.catalogue.document(weight).tables.get(ANY_ROLE)
        if table is not None and (table.ages is not None or table.values.shape[1] == 1):
            values = table.at(years, ages)
            if not (np.isnan(values) & (index > 0)).any():
                return np.nan_to_num(values)
        raise InputError(f"{weight} must give a weight for every year and age of survey {entry['name']!r}. Fill it in.")
