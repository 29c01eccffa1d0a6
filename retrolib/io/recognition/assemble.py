"""From a [data] table and its files to a Stock. What the table leaves out is proposed, and noted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.formats.document import ANY_ROLE, MOST_PROBLEMS, Problems, Table, inclusive
from retrolib.io.formats.observed import read_fleets
from retrolib.io.recognition import assume
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.choose import Choice
from retrolib.io.recognition.mistakes import are_proportions
from retrolib.io.recognition.roles import seasons_in
from retrolib.io.recognition.surveys import SurveyReader
from retrolib.io.recognition.totals import raised, total_in
from retrolib.io.saved.schema import file_names
from retrolib.notes import Note
from retrolib.stock import MAX_AGES, MAX_YEARS, TABLES, Fleet, Stock, Survey, SurveyRule, table_faults
from retrolib.types import Floats, Ints
from retrolib.wording.text import spans

_NOT_KNOWN = (-1, -9, -99, -999, -9999)  # how assessors' files mark a catch that is missing


class Assembly:
    """`data` is completed in place, so that it reads the same stock again with nothing left to assume."""

    def __init__(
        self, catalogue: Catalogue, choice: Choice, include: Sequence[str] = (), *, as_declared: bool = False
    ) -> None:
        """`as_declared` takes every fleet and year that the files declare, as SAM does."""
        self.as_declared = as_declared
        self.catalogue, self.choice, self.include = catalogue, choice, include
        self.data, self.notes, self.warnings = choice.data, choice.notes, choice.warnings
        self.lists_surveys = all(entry.keys() - {"file"} for entry in self.data.get("surveys") or ())
        self.tables: dict[str, list[Table]] = {}
        self.next_year: dict[str, Floats] = {}

    def stock(self, name: str, survey_rule: SurveyRule) -> Stock:
        data, problems = self.data, Problems()
        seasons = seasons_in(self.catalogue, self.choice.of_role("survey_times"))
        configs = [self.catalogue.document(file) for file in self.choice.of_role("formulation")]
        kinds = next((each.survey_kinds for each in configs if self.as_declared), None)
        surveys = SurveyReader(self.catalogue, self.notes, self.warnings, seasons, self.include, kinds)
        self._read(surveys, problems)
        catch = self._catch()
        in_file = self.catalogue.document(file_names(data["catch"])[0]).data
        for config in configs:
            in_file = in_file | config.data
        if self.as_declared:  # SAM's defaults, which fold nothing
            in_file = {"ages": catch.ages[[0, -1]].tolist(), "plus_group": True} | in_file
        data |= {key: value for key, value in in_file.items() if data.get(key) is None and key != "fbar_ages"}
        biology = {key: tables[0] for key, tables in self.tables.items() if key in ("m", "weights", "maturity")}
        if self.as_declared and data.get("years") is None and assume.covers(biology, catch.years):
            catch = self._from_first_survey(catch, surveys)
            data["years"] = catch.years[[0, -1]].tolist()
        lowestoft = self.catalogue.items[file_names(data["catch"])[0]].kind == "quantity"
        needed = {key: tables[0] for key, tables in self.tables.items() if not key.startswith("catch")}
        assume.complete(data, catch, needed, surveys.oldest_age(), lowestoft, self.notes, self.warnings)
        self._check_ranges(catch)
        years, ages = inclusive(*data["years"]), inclusive(*data["ages"])
        values: dict[str, Any] = {key: data.get(key) for key in TABLES}
        for key in self.tables:
            with problems.gathered():
                values[key] = self._values(key, catch, years, ages)
        with problems.gathered():
            built = surveys.build(data, int(catch.ages[-1]), values["m_before_spawning"])
        problems.stop_if_any()
        if self.as_declared:
            self._check_as_declared(catch, built, in_file.get("fbar_ages"))
        assume.mean_f_ages(data, in_file.get("fbar_ages"), values["catch"], self.notes, self.warnings)
        units = {
            key: data[key] for key in ("number_unit", "biomass_unit", "fbar_weighting") if data.get(key) is not None
        }
        return Stock(
            name=name,
            years=years,
            ages=ages,
            surveys=built,
            plus_group=data["plus_group"],
            fbar_ages=data["fbar_ages"],
            survey_rule=survey_rule,
            next_year=self.next_year,
            fleets=self._fleets(),
            ends_with_surveys=bool(data.get("ends_with_surveys")),
            **values,
            **units,
        )

    def _fleets(self) -> list[Fleet]:
        if file := self.data.get("fleets"):
            return read_fleets(file, self.catalogue.items[file].text)
        catch, *more = file_names(self.data["catch"])
        return [] if more else self.catalogue.document(catch).fleets

    def _from_first_survey(self, catch: assume.Catch, surveys: SurveyReader) -> assume.Catch:
        """SAM begins in the first year that any fleet declares. The biology must reach back so far."""
        early = np.arange(surveys.first_year(), catch.years[0])
        biology = {key: tables[0] for key, tables in self.tables.items() if not key.startswith("catch")}
        if not assume.covers(biology, early):
            return catch
        unknown = np.full((len(early), len(catch.ages)), np.nan)
        return catch._replace(years=np.append(early, catch.years), values=np.vstack([unknown, catch.values]))

    def _check_as_declared(
        self, catch: assume.Catch, surveys: Sequence[Survey], fbar_ages: Sequence[int] | None
    ) -> None:
        (first, last), (youngest, oldest) = self.data["years"], self.data["ages"]
        config = self.choice.of_role("formulation")[0]
        if fbar_ages and self.data.get("fbar_ages") is None:
            require(
                youngest <= fbar_ages[0] <= fbar_ages[1] <= oldest,
                f"{config}: $fbarRange must give a first and a last age within {youngest}–{oldest}.",
            )
        if self.lists_surveys:
            return
        if len(catch.ages) > oldest - youngest + 1:
            self.warnings.append(Note("model.fewer_ages", config, ages=[youngest, oldest], held=catch.ages))
        if len({entry["file"] for entry in self.data["surveys"]}) > 1:
            self.warnings.append(Note("model.fleet_order", config, surveys=[survey.name for survey in surveys]))
        if cut := [survey.name for survey in surveys if survey.years[0] < first or survey.years[-1] > last + 1]:
            self.warnings.append(Note("model.fewer_years", surveys=cut, years=[first, last]))

    def _read(self, surveys: SurveyReader, problems: Problems) -> None:
        """Read every file before judging any, so that all their problems come together."""
        if not self.data.get("catch"):
            problems.add("No table of catch at age was found. Add one named catch.csv, or give a file that role.")
        if not self.data.get("surveys"):
            problems.add("No survey was found. Add one named like survey_spring.csv, or give a file that role.")
        used, catch = [], file_names(self.data.get("catch"))
        total = total_in(self.catalogue, catch[1]) if len(catch) == 2 else None
        for key in TABLES:
            for name in catch[:1] if total and key == "catch" else file_names(self.data.get(key)):
                with problems.gathered():
                    self.tables.setdefault(key, []).append(self._table(name, key))
                    used.append(name)
        for entry in self.data.get("surveys") or ():
            with problems.gathered():
                surveys.add(entry)
                used.append(entry["file"])
        for name in self.choice.of_role("formulation"):
            with problems.gathered():
                document = self.catalogue.document(name)
                require(document.model or document.refusal, f"{name} holds no model's settings. Give it another role.")
                used.append(name)
        problems.stop_if_any()
        if total:
            self._raise_catch(catch, total)
            used.append(catch[1])
        surveys.name_those_left_out()
        for name in dict.fromkeys(used):
            self.notes += self.catalogue.document(name).notes
            self.warnings += self.catalogue.document(name).warnings[:MOST_PROBLEMS]

    def _raise_catch(self, names: list[str], total: Table) -> None:
        shares, weights = self.tables["catch"][0], None
        require(
            are_proportions(shares),
            f"{names[1]}: the catch needs years and ages. Give it a heading such as year,1,2,3, or leave it out.",
        )
        if files := file_names(self.data.get("catch_weights")):
            assert shares.years is not None and shares.ages is not None
            catch = assume.Catch(names[0], shares.years, shares.ages, shares.values, shares.plus)
            weights = self._one_table("catch_weights", files[0], catch)
        self.tables["catch"] = [raised(names[0], shares, total, weights)]
        self.warnings.append(Note("catch.raised", names[0], total=names[1], weights=files[0]))

    def _table(self, name: str, key: str) -> Table:
        tables = self.catalogue.document(name).tables
        table = tables.get(key) or tables.get(ANY_ROLE)
        if table is None:
            raise InputError(
                f"{name} does not hold one table of {TABLES[key][0]}. Keep one table in it, or name another."
            )
        require(
            key != "catch" or (table.years is not None and table.ages is not None),
            f"{name}: the catch needs years and ages. Give it a heading such as year,1,2,3 and a row for each year.",
        )
        require(
            key not in ("weights", "maturity") or table.ages is not None or table.years is None,
            f"{name}: the {TABLES[key][0]} has years but no ages. Give it a heading such as year,1,2,3.",
        )
        return table

    def _catch(self) -> assume.Catch:
        """The catch files added up. Where one lacks a year or an age, so does the sum."""
        names, parts = file_names(self.data["catch"]), self.tables["catch"]
        require(len(set(names)) == len(names), "data.catch lists a file twice. List each once.")
        years = np.unique(np.concatenate([part.years for part in parts if part.years is not None]))
        ages = np.unique(np.concatenate([part.ages for part in parts if part.ages is not None]))
        each = np.array([part.at(years, ages) for part in parts])
        total = np.where(each < 0 if self.as_declared else np.isin(each, _NOT_KNOWN), np.nan, each).sum(axis=0)
        require(np.isfinite(total).any(), f"{' + '.join(names)}: the catch has no values. Fill it in.")
        kept = np.isfinite(total).any(axis=0) | (ages < ages[np.isfinite(total).any(axis=0)][-1]) | (len(parts) > 1)
        if stated := self.data.get("ages"):  # a saved stock may have an age whose catch is never known
            kept |= ages <= stated[1]
        return assume.Catch(" + ".join(names), years, ages[kept], total[:, kept], any(part.plus for part in parts))

    def _check_ranges(self, catch: assume.Catch) -> None:
        problems = Problems()
        for key, held, most in (("years", catch.years, MAX_YEARS), ("ages", catch.ages, MAX_AGES)):
            first, last = self.data[key]
            require(last - first < most, f"{catch.name}: {key} {first}–{last} are more than the limit of {most}.")
            absent = np.setdiff1d(inclusive(first, last), held)
            if key == "years" and first in held and last in held and self._is_gap(absent, held):
                continue
            if len(absent):
                problems.add(
                    f"{catch.name} has no {key} {spans(absent)}. Add them, or set data.{key} to leave them out."
                )
        problems.stop_if_any()
        if len(later := catch.years[(catch.years > self.data["years"][1]) & np.isfinite(catch.values).any(axis=1)]):
            self.warnings.append(Note("later.catch", catch.name, years=later))
        if catch.plus and not self.data["plus_group"] and self.data["ages"][1] == catch.ages[-1]:
            self.warnings.append(Note("catch.plus_group_denied", catch.name, age=catch.ages[-1]))

    @staticmethod
    def _is_gap(absent: Ints, held: Ints) -> bool:
        """Years with no row are a gap in the catch, unless they are so many that a year was probably mistyped."""
        return len(absent) < len(held) / 2

    def _values(self, key: str, catch: assume.Catch, years: Ints, ages: Ints) -> Floats | None:
        name = " + ".join(file_names(self.data[key]))
        older = inclusive(ages[-1], catch.ages[-1] if self.data["plus_group"] else ages[-1])
        caught = catch.table.at(years, older)
        if key == "catch":
            values = catch.table.at(years, ages)
            # Blanks that run to the end of a row are years with a younger plus group, and one at a rare age is
            # as good as none. Any other blank is a gap.
            ended = np.logical_and.accumulate(np.isnan(caught[:, ::-1]), axis=1)[:, ::-1]
            ended |= np.isnan(caught) & np.isin(older, catch.ages[assume.is_rare(catch.values)])
            ended[np.isnan(caught[:, 0])] = False
            _check(name, key, np.where(ended, 0.0, caught), years, older, values[:, :-1], ages)
            values[:, -1] = np.where(ended, 0.0, caught).sum(axis=1)
            if ended.any():
                self.notes.append(Note("catch.blank_old_ages", name, age=ages[-1], years=years[ended.any(axis=1)]))
            return values
        table = self._one_table(key, name, catch)
        both = np.append(years, years[-1] + 1)
        values = table.at(both, ages)
        if key.endswith("weights") and len(older) > 1 and table.ages is not None and table.ages[-1] > ages[-1]:
            each, caught = table.at(both, np.minimum(older, table.ages[-1])), np.vstack([caught, caught[-1]])
            unweighed = np.isnan(each) & (caught > 0)
            known = np.asarray(np.isfinite(each).any(axis=1))
            mean = _mean_weight(np.where(unweighed, 0.0, caught).T, each.T, values[:, -1])
            values[:, -1] = np.where(known, mean, np.nan)
            if (blank := (unweighed[:-1] & known[:-1, None])).any():
                where: dict[str, Any] = {"years": years[blank.any(axis=1)], "ages": older[blank.any(axis=0)]}
                self.notes.append(Note("files.blank_old_weights", name, age=ages[-1], **where))
        if key in ("weights", "spawning_weights") and "maturity" in self.tables:
            values = self._with_immature_weights(name, values, catch, both, ages)
        values, following = values[:-1], values[-1:]
        if table.years is not None and not any(table_faults(key, following, both[-1:], ages)):
            self.next_year[key] = following[0]
        if key == "catch_weights":
            # Where the catch is not known, its weights matter to nothing.
            unknown = np.isnan(catch.table.at(years, ages)) & ~(values >= 0)
            values = np.where(unknown & ~unknown.all(axis=0), 0.0, values)
        if key == "catch_weights" and np.isnan(values).any():
            self.notes.append(Note("files.catch_weights_unused", name))
            self.data[key] = None
            self.next_year.pop(key, None)
            return None
        _check(name, key, values[:, -1:], years, ages[-1:], values[:, :-1], ages)
        return values

    def _with_immature_weights(
        self, name: str, weights: Floats, catch: assume.Catch, years: Ints, ages: Ints
    ) -> Floats:
        """A weight adds nothing to SSB where no fish is mature, so people leave it blank."""
        maturity = self._one_table("maturity", file_names(self.data["maturity"])[0], catch).at(years, ages)
        known = ~np.isnan(weights)
        blank = ~known & known.any(axis=0) & known.any(axis=1, keepdims=True) & (maturity == 0)
        if blank.any():
            where: dict[str, Any] = {"years": years[blank.any(axis=1)], "ages": ages[blank.any(axis=0)]}
            self.warnings.append(Note("files.immature_weights", name, **where))
        return np.where(blank, np.nansum(weights, axis=0) / np.maximum(known.sum(axis=0), 1), weights)

    def _one_table(self, key: str, name: str, catch: assume.Catch) -> Table:
        table, *others = self.tables[key]
        if others:
            parts = self.tables["catch"]
            require(len(parts) == len(others) + 1, "data.catch_weights must list one file for each file of data.catch.")
            numbers = np.array([part.at(catch.years, catch.ages) for part in parts])
            weights = np.array([part.at(catch.years, catch.ages) for part in (table, *others)])
            return Table(catch.years, catch.ages, _mean_weight(numbers, weights, weights[0]))
        if table.ages is None and table.values.shape[1] > 1:
            require(
                table.values.shape[1] == len(catch.ages),
                f"{name} has {table.values.shape[1]} values and no heading, and the catch has {len(catch.ages)} ages. "
                "Add a row above the values that gives their ages.",
            )
            self.notes.append(Note("files.no_heading", name, ages=catch.ages))
            return replace(table, ages=catch.ages)
        return table


def _mean_weight(numbers: Floats, weights: Floats, uncaught: Floats) -> Floats:
    """Over the first axis, by the numbers caught. Fish weigh something even in a year when none were caught."""
    total = np.nansum(numbers, axis=0)
    mean = np.where(numbers > 0, numbers * weights, 0.0).sum(axis=0) / np.where(total > 0, total, 1.0)
    return np.where(total > 0, mean, np.where(uncaught > 0, uncaught, 0.0))


def _check(name: str, key: str, old: Floats, years: Ints, old_ages: Ints, young: Floats, ages: Ints) -> None:
    """The same checks as a Stock makes, but naming the file."""
    values, ages = np.hstack([young, old]), np.concatenate([ages[:-1], old_ages])
    if found := [f"{name}: the {fault}" for fault in table_faults(key, values, years, ages)]:
        raise InputError(*found)
