"""The order of another model's runs, and the year in which the data of each end."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from retrolib.errors import InputError, require
from retrolib.io.formats import labels
from retrolib.io.formats.document import check_size, quoted
from retrolib.io.formats.numbers import tidy
from retrolib.io.formats.peel_columns import letters
from retrolib.notes import Note
from retrolib.retro.imported import UNNAMED, Run
from retrolib.run_set import RunSet
from retrolib.stock import MAX_YEARS

BASE_NAMES = ("base", "full", "baserun", "fullrun", "basecase", "current", "final", "reference")
# R numbers the elements of a list from 1, so that the first of these is the base run.
_COUNTED_FROM_ONE = ("replist", "model", "mod", "m", "v", "fit", "run")


def number_in(label: str) -> int | None:
    """The peel or year that a label gives. In cod2020_retro-1 it is the number after the word."""
    text = re.sub(r"[.,]0+$|e\+00$", "", tidy(label[:200]))
    digits = re.findall(r"[0-9]{1,9}", text)
    if len(digits) > 1:
        digits = re.findall(r"(?:retro|peel)[a-z]*[ _.-]*([0-9]{1,9})$", text)
    return int(digits[0]) if len(digits) == 1 else None


def _numbers(runs: Sequence[Run]) -> dict[str, int]:
    """The number of each run, if every label gives one of its own. The base run may go by a name."""
    numbers = {}
    for run in runs:
        number = number_in(run.label)
        if number is not None:
            numbers[run.label] = number
        elif letters(run.label) in BASE_NAMES or run is runs[0]:
            numbers[run.label] = 0
    return numbers if len(set(numbers.values())) == len(runs) else {}


def _depths(runs: Sequence[Run]) -> dict[str, int]:
    """How many years each run has lost, if the labels say."""
    numbers = _numbers(runs)
    if not numbers or max(numbers.values()) > MAX_YEARS:
        return {}
    if min(numbers.values()) == 1 and all(letters(label) in _COUNTED_FROM_ONE for label in numbers):
        return {label: number - 1 for label, number in numbers.items()}
    return numbers if min(numbers.values()) == 0 else {}


def _ends_of_values(runs: Sequence[Run], notes: list[Note]) -> dict[str, int]:
    last = {run.label: max(run.years) for run in runs}
    quantities = {quantity for run in runs for quantity, series in run.values.items() if series}
    # Many models give SSB for one year more than F. A value that is missing in one run alone moves nothing.
    ahead = max(
        min(last[run.label] - max(run.values[quantity]) for run in runs if run.values.get(quantity))
        for quantity in quantities
    )
    if ahead:
        notes.append(Note("runs.uneven_quantities"))
    return {label: year - ahead for label, year in last.items()}


def _ends_from_labels(name: str, every: Sequence[Run], notes: list[Note]) -> dict[str, int]:
    runs = [run for run in every if run.years]
    last, numbers, depths = _ends_of_values(runs, notes), _numbers(every), _depths(every)
    # Columns 0, 1, 2 that all end together are more likely ages than peels.
    unnamed = all(list(run.values) == [UNNAMED] for run in runs)
    if len(set(last.values())) == 1 and unnamed and {"0", "1"} <= last.keys():
        return last
    is_guess = False
    if numbers and min(numbers.values()) >= labels.FIRST_YEAR:
        expected = numbers
    elif depths:
        base = next(run for run in every if depths[run.label] == 0)
        require(base.years, f"{name}: the base run, {quoted(base.label)}, has no values. Fill it in.")
        if base.last_year is not None:
            return {label: base.last_year - depths[label] for label in last}
        expected = {label: last[base.label] - depth for label, depth in depths.items()}
        # If the peels go on into forecasts, the base run may do so too.
        is_guess = True
    else:
        return last
    if late := [label for label in last if last[label] > expected[label]]:
        last |= {label: expected[label] for label in late}
        notes.append(Note("runs.guessed_year" if is_guess else "runs.late", runs=late, year=max(last.values())))
    if early := [label for label in last if last[label] < expected[label]]:
        notes.append(Note("runs.early", runs=early))
    return last


def ordered(name: str, every: Sequence[Run], notes: Sequence[Note]) -> RunSet:
    """The years that the files state come first, then those that the labels imply, then where the values stop."""
    runs, found = [run for run in every if run.years], list[Note]()
    require(
        len(runs) >= 2, f"{name}: a table of peels needs the base run and at least one peel. Add a column for each."
    )
    check_size(name, years=max(len(runs), len(set().union(*(run.years for run in runs)))))
    if empty := [quoted(run.label) for run in every if not run.years]:
        found.append(Note("runs.empty", runs=empty))
    last = {run.label: run.last_year for run in runs if run.last_year is not None}
    if len(set(last.values())) < len(runs):
        last = _ends_from_labels(name, every, found)
    if len(set(last.values())) < len(runs):
        first, second = next((a, b) for a in last for b in last if a != b and last[a] == last[b])
        raise InputError(
            f"{name}: two runs end in the same year, so they are not peels ({quoted(first)} and {quoted(second)}, in "
            f"{last[first]}). Name the runs retro0, retro-1 and so on, or leave each peel blank after its last year.",
        )
    held = {quantity for run in runs for quantity, series in run.values.items() if series}
    runs = [replace(run, values={q: series for q, series in run.values.items() if q in held}) for run in runs]
    runs.sort(key=lambda run: -last[run.label])
    if number_in(runs[0].label) in range(1, MAX_YEARS) and re.search("retro|peel|^-", runs[0].label.lower()):
        found.append(Note("runs.no_base", quoted(runs[0].label)))
    return RunSet(name, runs, [last[run.label] for run in runs], tuple(dict.fromkeys([*found, *notes])))
