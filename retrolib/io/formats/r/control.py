"""An FLXSA.control, alone or in a saved FLXSA run, as an XSA formulation."""

from __future__ import annotations

from typing import Any

import numpy as np

from retrolib.errors import InputError
from retrolib.io.formats.document import Document
from retrolib.io.formats.r.values import RValue
from retrolib.models import Xsa
from retrolib.notes import Note

_WHOLE = {
    "qage": "q_plateau_age",
    "rage": "power_model_age",
    "shk.yrs": "f_shrinkage_years",
    "shk.ages": "f_shrinkage_ages",
    "tsrange": "taper_years",
}
_REAL = {"min.nse": "min_se", "fse": "f_shrinkage_se", "tspower": "taper_power"}
_SWITCHES = ("shk.f", "shk.n", "vpa")
_TAKEN = (*_WHOLE, *_REAL, *_SWITCHES)


def _control(value: RValue) -> RValue:
    return value.slots.get("control", value)


def has_control(value: RValue) -> bool:
    return "FLXSA.control" in _control(value).classes


def read_control(where: str, value: RValue) -> Document:
    slots = {name: slot.numbers() for name, slot in _control(value).slots.items() if name != "class"}
    given = {
        name: float(numbers[0]) for name, numbers in slots.items() if len(numbers) == 1 and np.isfinite(numbers[0])
    }
    faulty = [name for name in _TAKEN if name not in given or (name in _WHOLE and not _is_whole(given[name]))]
    if faulty:
        raise InputError(f"{where} has no usable value for {', '.join(faulty)}. Make it again with FLXSA.control().")
    settings: dict[str, Any] = {ours: int(given[theirs]) for theirs, ours in _WHOLE.items()}
    settings |= {ours: given[theirs] for theirs, ours in _REAL.items()}
    if given["rage"] < 0:
        settings["power_model_age"] = None
    if not given["shk.f"]:
        settings["f_shrinkage_se"] = 0.0
    try:
        model = Xsa(
            **settings, population_shrinkage=bool(given["shk.n"]), catch_equation="baranov" if given["vpa"] else "pope"
        )
    except InputError as error:
        raise InputError(*(f"{where} has a setting that cannot be used: {p}" for p in error.problems)) from None
    document = Document(model=model, notes=[Note("model.flxsa_control", where)])
    if lacking := [f"{name} = {given[name]:g}" if name in given else name for name in slots if name not in _TAKEN]:
        document.warnings.append(Note("model.flxsa_not_taken", where, settings=lacking))
    if surveys := value.slot("index.name").strings():
        document.notes.append(Note("model.flxsa_run", where, surveys=surveys))
    return document


def _is_whole(number: float) -> bool:
    return number.is_integer() and abs(number) < 2**31
