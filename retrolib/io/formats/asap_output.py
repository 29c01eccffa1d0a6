"""ASAP's results: the .rts file of a retrospective, and the .rdat or .rep file of one run."""

from __future__ import annotations

import io
import math
import re

from retrolib.errors import InputError, require
from retrolib.io.formats.document import check_size, quoted
from retrolib.io.formats.dput import RObject
from retrolib.io.formats.output import Output, add_reference_point, by_year, number_or_nan
from retrolib.notes import Note
from retrolib.retro.imported import Run
from retrolib.stock import MAX_YEARS

MODEL = "ASAP"
# An .rts file has these rows for each run, with the numbers at age, a row a year, between them.
_ABOVE = ("fbar", "F weighted by numbers", "F weighted by biomass")
_BELOW = ("ssb", "biomass", "exploitable")
_ORDER = ("ssb", "fbar", "recruits", "biomass", "exploitable", *_ABOVE[1:])
_RDAT_NAMES = {"ssb": "SSB", "fbar": "F.report", "biomass": "tot.jan1.B", "exploitable": "exploitable.B"}
_CAPTION = re.compile(r"\s*+([0-9]{1,4})\s*+-\s*+([A-Za-z].*)")
_MOST_LINES = (MAX_YEARS + 20) * MAX_YEARS


def is_rts(text: str) -> bool:
    return "number of retrospective iterations" in text[:300].lower()


def is_asap_rdat(text: str) -> bool:
    head = text[:3000]
    return bool(re.search(r"""program\s*=\s*["']ASAP""", head)) or ("styr" in head and "nselblocks" in head)


def read_rts(name: str, text: str) -> Output:
    require(text.count("\n") <= _MOST_LINES, f"{name} has over {_MOST_LINES:,} lines. Check the file.")
    blocks: list[tuple[int, list[list[float]]]] = []
    declared = None
    for line, content in enumerate(io.StringIO(text), 1):
        if caption := _CAPTION.match(content):
            words = caption[2].lower()
            if words.startswith("last year in model"):
                blocks.append((int(caption[1]), []))
            elif words.startswith("number of retrospective"):
                declared = int(caption[1])
        elif blocks and content.strip() and not content.lstrip().startswith("Number of"):
            blocks[-1][1].append(_row(name, line, content))
    require(declared, f"{name} does not start with its number of runs. Copy the file again from ASAP.")
    require(
        len(blocks) == declared,
        f"{name} should hold {declared} runs, but has {len(blocks)}. Run the retrospective again, or copy all of it.",
    )
    # The file gives no first year, but the base run has a value for every year up to its last.
    latest, longest = max(blocks, key=lambda block: block[0])
    first_year = latest - len(longest[0]) + 1 if longest else latest
    runs = [_rts_run(name, range(first_year, last_year + 1), rows) for last_year, rows in blocks]
    return Output(MODEL, runs, [Note("runs.rts_f"), Note("runs.older_ages", MODEL)])


def _row(name: str, line: int, content: str) -> list[float]:
    cells = content.split(maxsplit=MAX_YEARS + 2)
    check_size(name, years=len(cells))
    row = []
    for cell in cells:
        try:
            row.append(float(cell))
        except ValueError:
            raise InputError(f"{name}, line {line}: {quoted(cell)} is not a number. Copy the file again.") from None
    return row


def _rts_run(name: str, years: range, rows: list[list[float]]) -> Run:
    above, numbers, below = rows[:3], rows[3:-3], rows[-3:]
    last_year = years.stop - 1
    require(
        0 < len(years) <= len(numbers) and all(len(row) == len(numbers) for row in above + below),
        f"{name}: the run to {last_year} lacks some rows or values. Run the retrospective again, or copy all of it.",
    )
    found = dict(zip(_ABOVE + _BELOW, above + below, strict=True)) | {"recruits": [row[0] for row in numbers]}
    # A peel's rows are filled with zeros after its last year.
    values = {quantity: by_year(name, years, found[quantity][: len(years)]) for quantity in _ORDER}
    return Run(str(last_year), values, last_year=last_year)


def read_asap_rdat(name: str, data: RObject) -> Output:
    first, last = (data.part("parms").part(key).whole_number() for key in ("styr", "endyr"))
    if first is None or last is None:
        raise InputError(f"{name} does not give its years in parms. Copy the file again from the run.")
    years = range(first, last + 1)
    found = {quantity: data.part(key).numbers() for quantity, key in _RDAT_NAMES.items()}
    if (numbers := data.part("N.age").matrix()) is not None:
        found["recruits"] = numbers[:, 0]
    found = {quantity: found[quantity] for quantity in _ORDER if len(found.get(quantity, ()))}
    require(
        found and all(len(values) == len(years) for values in found.values()),
        f"{name} does not hold one estimate for each year from {first} to {last}. Copy the file again from the run.",
    )
    run = Run("", {quantity: by_year(name, years, values) for quantity, values in found.items()}, last_year=last)
    current, f40 = (next(iter(data.part("Fref").part(key).numbers()), math.nan) for key in ("Fcurrent", "F40"))
    # That the current F is the last of the series shows that these are in the same measure.
    if math.isclose(current, run.values.get("fbar", {}).get(last, math.nan), rel_tol=1e-4):
        add_reference_point(run, "f_msy", f40, "F40%")
    return Output(MODEL, [run], [Note("runs.older_ages", MODEL)])


def read_rep(name: str, text: str) -> Run:
    """The SSB of a report, from its table of biomass."""
    table = re.search(r"^Year, *TotJan1B, *SSB\b.*\n((?: *[0-9]{4}(?: +\S+){2,} *\n)+)", text, re.MULTILINE)
    if table is None:
        raise InputError(f"{name} has no table of biomass by year. Copy the file again from the run.")
    rows = [line.split() for line in table[1].splitlines()]
    ssb = by_year(name, [int(row[0]) for row in rows], [number_or_nan(row[2]) for row in rows])
    return Run("", {"ssb": ssb}, last_year=int(rows[-1][0]))
