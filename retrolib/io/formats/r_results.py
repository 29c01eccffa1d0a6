"""The results of SAM, WHAM and Stock Synthesis among the objects of R files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from retrolib.errors import InputError
from retrolib.io.formats.document import MOST_PROBLEMS
from retrolib.io.formats.output import Output
from retrolib.io.formats.r import r4ss, sam, wham
from retrolib.io.formats.r.export import Found, member
from retrolib.io.formats.r.values import RValue
from retrolib.stock import MAX_YEARS

_DEEPEST = 3
_MOST_RESULTS = 100


def program_of(value: RValue) -> str:
    """The program whose results this is, or nothing."""
    if sam.is_fit(value) or sam.is_set(value):
        return sam.MODEL
    return wham.MODEL if wham.is_fit(value) else "r4ss" if r4ss.is_summary(value) else ""


def results_in(objects: Iterable[Found], depth: int = _DEEPEST) -> Iterator[Found]:
    """Lists are looked into."""
    for found in objects:
        if found.value.length > MAX_YEARS * 2:
            continue
        if program_of(found.value):
            yield found
        elif depth:
            inside = (member(found, i, *each) for i, each in enumerate(found.value.members(), 1) if each[1].length)
            yield from results_in(inside, depth - 1)


def place_of(found: Found) -> str:
    """As a catalogue names it."""
    return f"{found.file.name}/{found.name.replace('/', '-')}"


def outputs_of(results: list[Found], problems: list[str]) -> list[tuple[Found, Output]]:
    """Why any could not be read is added to `problems`."""
    fits, outputs = [found.value for found in results if sam.is_fit(found.value)][:MOST_PROBLEMS], []
    if len(results) > _MOST_RESULTS:
        problems.append(f"{results[0].file.name} holds over {_MOST_RESULTS} fits. Save one, with its peels, alone.")
        return []
    for found in results:
        try:
            with np.errstate(all="ignore"):  # what overflows is left out as no estimate
                outputs.append((found, _output(place_of(found), found.value, fits)))
        except InputError as error:
            problems += error.problems
    return outputs


def _output(where: str, value: RValue, fits: list[RValue]) -> Output:
    if sam.is_set(value):
        return sam.read_set(where, value, fits)
    if sam.is_fit(value):
        return Output(sam.MODEL, [sam.read_run(where, value)])
    if not wham.is_fit(value):
        return r4ss.read_summary(where, value)
    if wham.is_peel(value):
        raise InputError(
            f"{where} is one of WHAM's peels without their base run, and ρ needs both. Keep the list of peels in the "
            "fit, under the name peels, and save that fit."
        )
    return wham.read_fit(where, value)
