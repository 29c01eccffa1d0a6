"""The keyword sections of a NOAA VPA/ADAPT input file, as checked numbers and ages."""

from __future__ import annotations

import io
import re

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.formats.document import Problems, quoted
from retrolib.io.formats.numbers import Numbers
from retrolib.stock import MAX_AGES, MAX_SURVEYS
from retrolib.types import Floats, Ints

TABLES = {
    "CATCH AT AGE": "catch",
    "WEIGHT AT AGE": "catch_weights",
    "BIOMASS": "weights",
    "SSB": "spawning_weights",
    "M MATRIX": "m",
    "MATURITY": "maturity",
}
_SETTINGS = ("PARAM", "PARTIAL RECRUIT", "AGE ESTIMATE", "F-PLUS", "AGES-F", "AGES-SUMMARY", "MFSPAWN", "CHECKED INDEX")
_NEEDED = (*TABLES, *_SETTINGS, "SURVEY INDEX")
READ = (*_NEEDED, "MODEL ID", "OPTIONS", "SURVEY FACTORS")
_KEYWORD = re.compile(r"(?!NA\b)[A-Za-z]{2}[\w+/-]*(?: [A-Za-z][\w+/-]*)*")


class Sections:
    """The lines under each keyword."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.numbers = name, Numbers(name, Problems())
        self.lines: dict[str, list[tuple[int, str]]] = {"": []}
        key = ""
        for number, line in enumerate(io.StringIO(text), 1):
            line = " ".join(line.split())
            if not line or line.startswith("#"):
                continue
            # A title and the heading of the surveys are words too.
            is_text = len(self.lines[key]) < {"MODEL ID": 1, "SURVEY INDEX": 4}.get(key, 0)
            if line.upper() in _NEEDED or (not is_text and _KEYWORD.fullmatch(line)):
                key = line.upper()
                require(
                    key not in READ or key not in self.lines, f"{name}, line {number}: {key} comes twice. Keep one."
                )
                self.lines[key] = []
            else:
                self.lines[key].append((number, line))
        if absent := [key for key in _NEEDED if not self.lines.get(key)]:
            raise InputError(f"{name} has no {', '.join(absent)}. Use the whole input file, as VPA/ADAPT 3 saves it.")

    def where(self, key: str) -> str:
        return f"{self.name}, line {self.lines[key][0][0]}, {key}"

    def values(self, key: str, *sizes: int, skip: int = 0) -> Floats:
        """The section's numbers, whose count must be one of `sizes`. `value*count` is a repeat."""
        most = max(sizes, default=MAX_SURVEYS * MAX_AGES)
        values: list[float] = []
        for line, content in self.lines[key][skip:]:
            for token in content.split(maxsplit=most + 1):
                repeat = re.fullmatch(r"(.+)\*([0-9]{1,9})", token)
                value = self.numbers.read(repeat[1] if repeat else token, f"line {line}, {key}")
                values += [value] * min(int(repeat[2]) if repeat else 1, most + 1)
                require(len(values) <= most, f"{self.where(key)}: there are more than {most} values. Check PARAM.")
        require(
            not sizes or len(values) in sizes,
            f"{self.where(key)}: there are {len(values)} values, and PARAM calls for {most}. Correct one or the other.",
        )
        return np.array(values)

    def whole(self, key: str, low: int, high: int) -> list[int]:
        values = self.values(key)
        require(
            len(values) and np.all((values >= low) & (values <= high) & (values == np.round(values))),
            f"{self.where(key)}: the values must be whole numbers from {low} to {high}.",
        )
        return [int(value) for value in values]

    def ages(self, key: str, text: str, ages: Ints) -> tuple[int, int]:
        found = re.fullmatch(r"([0-9]{1,3})(?: ?[-:] ?([0-9]{1,3}))?", text)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (-1, -1)
        require(
            ages[0] <= first <= last <= ages[-1],
            f"{self.where(key)}: {quoted(text)} must be ages from {ages[0]} to {ages[-1]}. Correct it, or the youngest "
            "age, which is the seventh value of PARAM.",
        )
        return first, last
