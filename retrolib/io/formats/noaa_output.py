"""The .rdat file of NOAA's VPA, which holds its own peels if it was run as a retrospective."""

from __future__ import annotations

import re

from retrolib.errors import InputError, require
from retrolib.io.formats import labels
from retrolib.io.formats.document import check_size
from retrolib.io.formats.dput import RObject
from retrolib.io.formats.output import Output, by_year
from retrolib.notes import Note
from retrolib.retro.imported import Run

MODEL = "NOAA VPA"


def is_noaa_rdat(text: str) -> bool:
    head = text[:3000]
    return bool(re.search(r"""model\s*=\s*["']VPA""", head)) or ("genparms" in head and "minyear" in head)


def has_noaa_peels(text: str) -> bool:
    return "retrossb" in text or "retroavgf" in text


def _years(name: str, key: str, found: list[str], expected: int) -> list[int]:
    years = [year for label in found if (year := labels.year(label, any_number=True)) is not None]
    require(
        len(set(years)) == len(found) == expected,
        f"{name}: the rows and columns of {key} are not labelled by year. Copy the file again from the run.",
    )
    return years


def read_noaa_rdat(name: str, data: RObject) -> Output:
    ages = sorted(int(match[1]) for key in data.names if (match := re.fullmatch(r"retrostkage_([0-9]{1,3})", key)))
    youngest = f"retrostkage_{ages[0]}" if ages else ""
    keys = {"ssb": "retrossb", "fbar": "retroavgf", "recruits": youngest, "numbers": "retrostock"}
    runs: dict[int, Run] = {}
    for quantity, key in keys.items():
        if not key or key not in data.names:
            continue
        part = data.part(key)
        table = part.matrix()
        if table is None:
            raise InputError(f"{name}: the values of {key} do not fill its table. Copy the file again from the run.")
        check_size(name, years=max(table.shape))
        years = _years(name, key, part.labels(0), table.shape[0])
        # Each column is one run, under its last year of catch. Numbers go on for a year after that.
        for last_year, column in zip(_years(name, key, part.labels(1), table.shape[1]), table.T, strict=True):
            run = runs.setdefault(last_year, Run(str(last_year), last_year=last_year))
            run.values[quantity] = by_year(name, years, column)
    require(
        len(runs) >= 2,
        f"{name} is the output of one run of NOAA's VPA, and holds no peels. Run that program's retrospective, or "
        "give its input file to retrolib retro.",
    )
    return Output(MODEL, list(runs.values()), [Note("runs.older_ages", MODEL)] if ages[1:] else [])


def read_full_run(name: str, data: RObject, fbar_ages: tuple[int, int]) -> Run:
    """The run with all the years. Its SSB is given by age, and its F only over the ages that its input asked for."""
    ssb, numbers = data.part("ssb").matrix(), data.part("stocknumbers").matrix()
    if ssb is None:
        raise InputError(f"{name} has no table of SSB. Copy the file again from the run.")
    years = _years(name, "ssb", data.part("ssb").labels(0), len(ssb))
    found = {"ssb": ssb.sum(axis=1), "fbar": data.part("avgf{}_{}".format(*fbar_ages)).part("avgf").numbers()}
    found |= {} if numbers is None else {"recruits": numbers[: len(years), 0]}
    values = {quantity: by_year(name, years, each) for quantity, each in found.items() if len(each) == len(years)}
    return Run("", values, last_year=max(years))
