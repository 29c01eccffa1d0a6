"""Another model's table of peels, or of one run, as a spreadsheet or R writes it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from retrolib.errors import InputError, require
from retrolib.io.formats import labels
from retrolib.io.formats.document import Problems, check_size, quoted
from retrolib.io.formats.labels import stem
from retrolib.io.formats.numbers import Cell, Numbers, is_missing, is_number, tidy
from retrolib.io.formats.output import Z_95, Output, add_standard_error
from retrolib.io.formats.peel_columns import (
    ASSESSMENT_YEAR,
    PEEL_HEADINGS,
    Columns,
    columns_of,
    flag_of,
    is_estimate,
    letters,
    logged_quantity,
    quantity_of,
)
from retrolib.io.formats.sheet import SPACES, Row, Sheet
from retrolib.io.formats.tabular import HEAD_ROWS, holds_values, years_across
from retrolib.notes import Note
from retrolib.retro.imported import Run

TABLE = "a table"
MOST_QUANTITIES = 50
_LARGEST_LOG = 100
_YES = ("true", "t", "yes", "y", "ok", "converged", "pass")
_NO = ("false", "f", "no", "n", "failed", "fail", "not converged")


class _Value(NamedTuple):
    quantity: str
    run: str
    year: int
    cell: Cell
    place: str
    spreads: Sequence[tuple[str, Cell]] = ()
    logged: bool = False


def looks_like_peels(sheet: Sheet) -> bool:
    for row, below in pairwise(islice(sheet.rows(), 11)):
        if len(row.cells) > 2 * sum(is_number(cell) or is_missing(cell) for cell in below.cells) + 3:
            continue  # a sentence, and not a heading
        headings = [letters(cell) for cell in row.cells]
        has_years = "year" in map(labels.meaning, row.cells)
        if len(headings) > 2 and has_years and {"peel", "retro", "base"} & set(headings):
            return True
        if has_years and set(ASSESSMENT_YEAR) & set(headings) and any(map(quantity_of, headings)):
            return True
        if has_years and "label" in headings and {"replist", "model"} & set(headings):  # as r4ss names its runs
            return True
    return False


def read_table(sheet: Sheet, unnamed: str) -> Output:
    """`unnamed` is the quantity of a table that names none."""
    return _Reader(sheet, unnamed).read()


class _Reader:
    def __init__(self, sheet: Sheet, unnamed: str) -> None:
        self.sheet, self.name = sheet, sheet.name
        named = {quantity_of(word) for word in (stem(sheet.name), *labels.words(stem(sheet.name)))} - {None}
        self.own = (named.pop() if len(named) == 1 else None) or unnamed
        self.problems, self.notes = Problems(), list[Note]()
        self.flags: dict[str, dict[str, set[str]]] = {}  # by heading, then by run
        self.unused: list[str] = []
        self.equilibria: list[str] = []

    def read(self) -> Output:
        values = self._gathered()
        # A column with no number in it, such as the stock's name, is no quantity.
        numeric = {value[:2] for value in values if is_number(value.cell) or is_missing(value.cell)}
        numbers = Numbers(self.name, self.problems, (value.cell for value in values), delimiter=self.sheet.delimiter)
        runs: dict[str, Run] = {}
        for value in values:
            if value[:2] in numeric:
                self._add(runs.setdefault(value.run, Run(value.run)), value, numbers)
        quantities = {quantity for quantity, _ in numeric}
        texts = {value[:2] for value in values} - numeric
        self.unused += sorted({run if quantity in quantities else quantity for quantity, run in texts})
        for heading, said in self.flags.items():
            self._mark_failures(heading, said, runs)
        self.problems.stop_if_any()
        if self.unused:
            self.notes.append(Note("runs.unused_columns", self.name, columns=[quoted(n) for n in self.unused[:20]]))
        if self.equilibria:
            self.notes.append(Note("runs.unused_rows", self.name, rows=self.equilibria[:8], count=len(self.equilibria)))
        return Output(TABLE, list(runs.values()), [*numbers.warnings, *dict.fromkeys(self.notes)])

    def _gathered(self) -> list[_Value]:
        values: dict[tuple[str, str, int], _Value] = {}
        quantities, runs, years = set(), set(), set()
        for value in self._values():
            quantities.add(value.quantity)
            runs.add(value.run)
            years.add(value.year)
            check_size(self.name, years=max(len(years), len(runs)))
            require(
                len(quantities) <= MOST_QUANTITIES, f"{self.name} has over {MOST_QUANTITIES} quantities. Keep fewer."
            )
            if (earlier := values.setdefault(value[:3], value)) is not value:
                self.problems.add(
                    f"{self.name}, {value.place}: this repeats the run and year of {earlier.place}. Keep one."
                )
        return list(values.values())

    def _add(self, run: Run, value: _Value, numbers: Numbers) -> None:
        quantity, year = value.quantity, value.year
        series = run.values.setdefault(quantity, {})
        estimate = numbers.read(value.cell, value.place)
        spreads = {kind: numbers.read(cell, value.place) for kind, cell in value.spreads if is_number(cell)}
        if value.logged:
            if "se" in spreads:
                margin = Z_95 * spreads["se"]
                spreads = {"low": estimate - margin, "high": estimate + margin} | spreads
            spreads = {kind: _from_log(spreads[kind]) for kind in ("low", "high") if kind in spreads}
            estimate = _from_log(estimate)
            self._note_once("runs.logs")
        if math.isnan(estimate):
            return
        series[year] = estimate
        if "low" in spreads and "high" in spreads:
            run.low.setdefault(quantity, {})[year] = spreads["low"]
            run.high.setdefault(quantity, {})[year] = spreads["high"]
        elif "se" in spreads or "cv" in spreads:
            add_standard_error(run, quantity, year, spreads["se"] if "se" in spreads else spreads["cv"] * estimate)
            self._note_once("runs.standard_errors")

    def _note_once(self, kind: str) -> None:
        if all(note.kind != kind for note in self.notes):
            self.notes.append(Note(kind))

    def _mark_failures(self, heading: str, said: dict[str, set[str]], runs: dict[str, Run]) -> None:
        kind = flag_of(heading)
        zero_is_success = kind != "success"
        if kind == "code" and any(is_number(word) for words in said.values() for word in words):
            # Some write 1 for success under the same heading. A base run and most peels would hardly all have failed.
            ones = [label for label, words in said.items() if words == {"1"}]
            longest = max(runs.values(), key=lambda run: len(run.years), default=Run(""))
            zero_is_success = not (len(said) > 1 and longest.label in ones and 2 * len(ones) > len(said))
            self.notes.append(Note("runs.convergence_code", quoted(heading), success=0 if zero_is_success else 1))
        if silent := [quoted(label) for label, words in said.items() if not words]:
            self.notes.append(Note("runs.convergence_unknown", quoted(heading), runs=silent))
        for label, words in said.items():
            for word in words:
                if is_number(word):
                    converged = (word == "0") == zero_is_success
                elif word in _YES or word in _NO:
                    converged = (word in _YES) != (kind == "failure")
                else:
                    self.problems.add(
                        f"{self.name}, column {quoted(heading)}: {quoted(word)} does not say whether run "
                        f"{quoted(label)} converged. Write TRUE or FALSE."
                    )
                    continue
                if label in runs and not converged:
                    runs[label].converged = False

    def _values(self) -> Iterator[_Value]:
        head = list(islice(self.sheet.rows(), HEAD_ROWS))
        for i, (heading, below) in enumerate(pairwise(head)):
            if sum(cell != "" for cell in heading.cells) < 2 or not any(map(is_number, below.cells)):
                continue
            if len(below.cells) == len(heading.cells) + 1 and "" not in (heading.cells[0], below.cells[-1]):
                has_years = "year" in map(labels.meaning, heading.cells[:1]) and labels.year(below.cells[0])
                heading = heading if has_years else Row(heading.line, ["", *heading.cells])  # as R writes row names
            rows, meanings = islice(self.sheet.rows(), i + 1, None), [labels.meaning(cell) for cell in heading.cells]
            if "year" in meanings:
                first = below.get(meanings.index("year"))
                if labels.year(first, any_number=True) is not None or "label" in map(letters, heading.cells):
                    return self._years_down(heading, meanings.index("year"), rows)
            corner = heading.get(0)
            if labels.year(below.get(0)) and not labels.year(corner) and letters(corner) not in PEEL_HEADINGS:
                return self._years_down(heading, 0, rows)
            if years := years_across(heading):
                return self._years_across(heading, years, rows)
        raise InputError(
            f"{self.name}: no table of peels was found. It needs a heading such as year,base,-1,-2 and a row for each "
            "year, or the columns peel, year and value."
        )

    def _keep_flags(self, names: list[str], flags: list[int], row: Row, run: str) -> None:
        for i in flags:
            if is_missing(row.get(i)):
                self.flags.setdefault(names[i], {}).setdefault(run, set())
            else:
                word = re.sub(r"(?<=[0-9])[.,]0+(e\+00)?$", "", tidy(labels.text(row.get(i))))
                self.flags.setdefault(names[i], {}).setdefault(run, set()).add(word)

    def _years_across(self, heading: Row, years: dict[int, int], rows: Iterator[Row]) -> Iterator[_Value]:
        names = [labels.text(cell) for cell in heading.cells]
        flags = [i for i, name in enumerate(names) if flag_of(name)]
        label = max((i for i in range(min(years)) if i not in flags), default=-1)
        if label >= 0 and letters(names[label]) in ASSESSMENT_YEAR:
            self._note_once("runs.historical")
        self.unused += [name for i, name in enumerate(names) if name and i not in (*years, *flags, label)]
        for row in rows:
            if holds_values([row.get(j) for j in years]):
                run = labels.text(row.get(label))
                self._keep_flags(names, flags, row, run)
                for j, year in years.items():
                    yield _Value(self.own, run, year, row.get(j), f"line {row.line}, year {year}")

    def _years_down(self, heading: Row, at: int, rows: Iterator[Row]) -> Iterator[_Value]:
        names = [labels.text(cell) for cell in heading.cells]
        require(
            "age" not in map(labels.meaning, names),
            f"{self.name} has ages. A table of peels has one value for each peel and year.",
        )
        columns = columns_of(names, at)
        if columns.is_historical:
            self._note_once("runs.historical")
        runs_across = columns.peel is None and not _is_one_run([names[i] for i in columns.estimates])
        self.unused += [names[i] for i in sorted(columns.unused + (columns.flags if runs_across else []))]
        quantities = {i: self._quantity(names[i]) for i in columns.estimates}
        for row in rows:
            if runs_across and flag_of(title := labels.text(row.get(at))):
                for i in columns.estimates:
                    self._keep_flags([title] * len(names), [i], row, names[i])
                continue
            year = self._year(row, heading, at, columns)
            if year is None:
                continue
            run = "" if columns.peel is None else labels.text(row.get(columns.peel))
            if not runs_across:
                self._keep_flags(names, columns.flags, row, run)
            of_row = self._quantity_of_row(row, columns)
            for i in columns.estimates:
                quantity, logged = of_row or ((self.own, False) if runs_across else quantities[i])
                spreads = [(kind, row.get(j)) for kind, j in columns.spreads.get(i, {}).items()]
                place = f"line {row.line}, column {quoted(names[i])}"
                yield _Value(quantity, names[i] if runs_across else run, year, row.get(i), place, spreads, logged)

    def _quantity(self, name: str) -> tuple[str, bool]:
        """Its usual key, and whether it is given as a logarithm."""
        if logged := logged_quantity(name):
            return logged, True
        return self.own if is_estimate(name) else quantity_of(name) or name, False

    def _quantity_of_row(self, row: Row, columns: Columns) -> tuple[str, bool] | None:
        if columns.slot is not None:
            return self._quantity(labels.text(row.get(columns.slot)))
        # r4ss labels its rows SSB_2000, Recr_2000 and so on.
        if columns.label is not None and (match := re.fullmatch(r"(.+)_[0-9]{1,4}", str(row.get(columns.label)))):
            return self._quantity(match[1])
        return None

    def _year(self, row: Row, heading: Row, at: int, columns: Columns) -> int | None:
        """The year of a row of estimates, once the row is checked against the headings."""
        year, width = labels.year(row.get(at), any_number=True), len(heading.cells)
        label = "" if columns.label is None else labels.text(row.get(columns.label))
        if label and row.cells != heading.cells and (year is None or re.search("virgin|initial", label.lower())):
            self.equilibria.append(quoted(label))
            return None
        if year is None:
            summary = re.search("rho|mohn|mean|total", letters(row.get(at)))
            if row.cells != heading.cells and not summary and holds_values([row.get(i) for i in columns.estimates]):
                self.problems.add(f"{self.name}, line {row.line}: {quoted(row.get(at))} is not a year. Correct it.")
            return None
        is_short = self.sheet.delimiter == SPACES and columns.peel is not None and len(row.cells) < width
        if is_short or any(map(is_number, row.cells[width:])):
            self.problems.add(
                f"{self.name}, line {row.line}: the values do not match the headings. Check the separators."
            )
        if any(is_number(row.get(i)) for i in range(at + 1, width) if heading.cells[i] == ""):
            raise InputError(f"{self.name}, line {heading.line}: a column of values has no heading. Add it.")
        return year


def _is_one_run(headings: list[str]) -> bool:
    """Whether the columns are different quantities, as in SAM's summary, and not different runs."""
    known = [quantity for name in headings if (quantity := quantity_of(name) or logged_quantity(name))]
    return len(set(known)) == len(known) and (len(known) >= 2 or len(known) == len(headings) == 1)


def _from_log(value: float) -> float:
    return math.exp(value) if abs(value) < _LARGEST_LOG else math.nan
