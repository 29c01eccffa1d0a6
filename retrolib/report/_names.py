"""A user's names, cut to fit a page. The settings at the end of the report keep them whole."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from retrolib.analysis import Analysis
from retrolib.plots.canvas import Canvas, Figure, as_label, parts_of

# The most room that a name is given, in Latin letters.
IN_TEXT, IN_TITLE, IN_FIGURE = 120, 100, 48


def names_in(analysis: Analysis) -> tuple[str, ...]:
    data = analysis.data
    surveys, runs = [survey.name for survey in data.surveys], [run.name for run in analysis.runs]
    return (data.name, *surveys, *runs, data.number_unit, data.biomass_unit)


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)


def shortened(name: str, room: int) -> str:
    """On one line, and cut in the middle, as names often differ only at their ends."""
    if "\n" in name or "\t" in name:
        name = " ".join(name.split())
    if _width(name) <= room:
        return name
    start, end = name[:room], name[-room:]
    while _width(start) > 2 * room // 3:
        start = start[:-1]
    while _width(end) >= room // 3:
        end = end[1:]
    return f"{start}…{end}"


class ShortNames:
    """Puts the short form of each long name in its place. No two names get the same, or their series would merge."""

    def __init__(self, names: Iterable[str], room: int, written: Callable[[str], str] = str) -> None:
        wanted = {name: shortened(name, room) for name in names if name.strip()}
        taken = {name for name, short in wanted.items() if name == short}
        self._short: dict[str, str] = {}
        for name, cut in wanted.items():
            if name == cut:
                continue
            short, number = cut, 1
            while short in taken:
                number += 1
                short = f"{cut} ({number})"
            taken.add(short)
            self._short[written(name)] = written(short)
        # The longest first, as one name may begin with another.
        self._pattern = re.compile("|".join(map(re.escape, sorted(self._short, key=len, reverse=True))))

    def __bool__(self) -> bool:
        return bool(self._short)

    def __call__(self, text: str) -> str:
        return self._pattern.sub(lambda found: self._short[found[0]], text) if self else text


def map_texts(value: Any, change: Callable[[str], str]) -> Any:
    """A copy of a figure's traces or layout, with every string changed."""
    if isinstance(value, str):
        return change(value)
    if isinstance(value, dict):
        return {key: map_texts(item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [map_texts(item, change) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind in "UO":
        return np.array(map_texts(value.tolist(), change), object)
    return value


def with_short_names(drawn: Figure | Canvas, names: Iterable[str]) -> Figure | Canvas:
    if not (short := ShortNames(names, IN_FIGURE, as_label)):
        return drawn
    canvas = Canvas()
    canvas.traces, canvas.layout = map_texts(parts_of(drawn), short)
    return canvas
