"""The formulation of an ASAP3 input file."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.formats.asap_file import AsapFile
from retrolib.models.catch_at_age import (
    FORMS,
    CatchAtAge,
    FleetSettings,
    Formulation,
    IndexSettings,
    Parameter,
    Selectivity,
    as_changes,
)
from retrolib.types import Floats


def _selectivity(what: str, kind: float, table: Floats) -> Selectivity:
    require(kind in (1, 2, 3), f"{what} has selectivity of type {kind:g}. ASAP3 has types 1 to 3, and so has retrolib.")
    rows = (table[:-6], table[-6:-4], table[-4:])[int(kind) - 1]
    require(np.isfinite(rows).all(), f"{what} has a blank in its table of selectivity. Fill it in.")
    return Selectivity(FORMS[int(kind) - 1], tuple(Parameter(a, int(b), c, d) for a, b, c, d in rows.tolist()))


def _formulation(file: AsapFile) -> Formulation:
    if not file.fit:
        raise InputError(*file.why_no_fit)
    fit = file.fit
    require(not fit["ignore-guesses flag"][0], "It sets the ignore-guesses flag. Set that to 0, and give starts.")
    require(file.f_weighting in (1, 2, 3), f"Its option for mean F is {file.f_weighting:g}. Use 1, 2 or 3.")
    for what, values in fit.items():
        require(np.isfinite(values).all(), f"Its {what} has a blank. Fill it in.")
    kinds = ("first F", "F steps", "recruits", "first N", "first q", "q steps", "scaler", "steepness")
    phases = dict(zip(kinds, fit["phases"].astype(int).tolist(), strict=True))

    def parameter(kind: str, start: str = "", place: int = 0) -> Parameter:
        weight, cv = fit[f"{kind} penalty"].reshape(2, -1)[:, place].tolist()
        return Parameter(float(fit[f"starting {start}"][place]) if start else 0.0, phases[kind], weight, cv)

    fleets = [
        FleetSettings(
            blocks=as_changes(file.years, (blocks - 1).tolist()),
            ages=(int(file.fleet_ages[0, i]), int(file.fleet_ages[1, i])),
            first_f=parameter("first F", "F", i),
            f_steps=parameter("F steps", place=i),
            landings_weight=float(fit["catch weights"][0, i]),
            discards_weight=float(fit["catch weights"][1, i]),
        )
        for i, blocks in enumerate(file.block_of_year)
    ]
    indices = [
        IndexSettings(
            survey=index.name,
            selectivity=int(index.linked_fleet) - 1
            if index.linked_fleet >= 1
            else _selectivity(f"Index {index.name}", index.selectivity_type, index.selectivity),
            first_q=parameter("first q", "q", i),
            q_steps=parameter("q steps", place=i),
            weight=float(fit["index weights"][i]),
            time_before_january=float(1 - index.month) / 12 if index.month < 1 else 0.0,
        )
        for i, index in enumerate(file.indices)
        if index.used
    ]
    blocks = enumerate(zip(file.block_types.tolist(), file.block_selectivity, strict=True), 1)
    return Formulation(
        blocks=tuple(_selectivity(f"Block {number}", *block) for number, block in blocks),
        fleets=tuple(fleets),
        indices=tuple(indices),
        starting_n=tuple(fit["starting N"].tolist()),
        first_n=parameter("first N"),
        first_n_in_equilibrium=bool(fit["first N flag"][0] == 1),
        recruit_phase=phases["recruits"],
        recruit_weight=float(fit["recruitment weight"][0]),
        recruit_cv=as_changes(file.years, fit["recruitment CV"].tolist()),
        scaler=parameter("scaler", "scaler"),
        scaler_is_recruits=bool(fit["scaler flag"][0] == 1),
        steepness=parameter("steepness", "steepness"),
        max_f=float(fit["maximum F"][0]),
        constants=file.has_constants,
    )


def model_of(name: str, file: AsapFile) -> CatchAtAge:
    try:
        # As a mapping, so that its values are checked as those of analysis.toml are.
        return CatchAtAge(formulation=asdict(_formulation(file)))  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(*(each if name in each else f"{name}: {each}" for each in error.problems)) from None
