"""The state-space model's controls. Each starts at "as configured", which is model.cfg's choice or SAM's default."""

from __future__ import annotations

from typing import Any

import streamlit as st

from retrolib.errors import InputError
from retrolib.models import StateSpace
from retrolib.models.state_space import RECRUITMENT_NAMES
from retrolib.stock import Stock
from retrolib.ui import controls

F_CORRELATIONS = {"none": "None", "equal": "The same for all ages", "ar": "Falls with distance, AR(1)"}
SURVEY_ERRORS = {False: "Independent", True: "Correlated between ages"}


def _fixed(model: StateSpace) -> tuple[tuple[str, int, float], ...]:
    shown = "; ".join(f"{name} {key} {value!r}" for name, key, value in model.fixed)
    help = "SAM's name, the key and the value, with semicolons between parameters. The Fit page lists them all."
    typed = st.text_input(
        "Fixed parameters", shown, 2000, controls.key("fixed"), help=help, placeholder="logSdLogN 1 -4"
    )
    try:
        return tuple(
            (name, int(key), float(value)) for name, key, value in map(str.split, filter(str.strip, typed.split(";")))
        )
    except ValueError:
        raise InputError("Fixed parameters must each be a name, a key and a value, such as logSdLogN 1 -4.") from None


def _scaling(model: StateSpace, stock: Stock) -> dict[str, Any]:
    help = "Estimates a multiplier by which the reported catch is wrong in some years. The first year is the reference."
    if not controls.toggle("Scale the catch", model.scaled_years is not None, help):
        return {"scaled_years": None, "scale_each_year": False}
    first, last = int(stock.years[1]), stock.last_year
    years = controls.span("Scaled years", model.scaled_years or (max(last - 9, first), last), first, last, 1, help)
    each = controls.toggle("A multiplier for each year", model.scale_each_year, "Otherwise those years share one.")
    return {"scaled_years": years, "scale_each_year": each}


def settings_controls(model: StateSpace, stock: Stock) -> dict[str, Any]:
    given = "As in model.cfg" if model.config else "SAM's default"
    ages = controls.every(given, {age: f"Age {age}" for age in stock.ages.tolist()})
    has_ssb = stock.size_measure == "ssb"
    recruitments = {
        code: name[0].upper() + name[1:].replace("-", " ")
        for code, name in RECRUITMENT_NAMES.items()
        if has_ssb or code in ("random_walk", "constant")
    }
    choices: dict[str, tuple[str, dict[Any, str], str]] = {
        "f_correlation": (
            "F correlation",
            controls.every(given, F_CORRELATIONS),
            "Of the yearly steps in F at two ages.",
        ),
        "correlated_surveys": (
            "Survey errors",
            controls.every(given, SURVEY_ERRORS),
            "Correlation allows for year effects.",
        ),
        "recruitment": ("Recruitment", controls.every(given, recruitments), "What recruitment varies about."),
        "f_plateau_age": ("One F from", ages, "Older ages share this age's F."),
        "q_plateau_age": ("One q from", ages, "In every survey, older ages share this age's catchability."),
    }
    settings = {
        name: controls.select(label, getattr(model, name), options, help)
        for name, (label, options, help) in choices.items()
    }
    settings |= _scaling(model, stock) | {"fixed": _fixed(model)}
    help = "The whole configuration, as SAM reads it. Fixed parameters are not part of it."
    now = StateSpace(config=model.config, **settings)
    st.download_button(
        "Download model.cfg", now.to_config(stock), "model.cfg", help=help, on_click="ignore", width="stretch"
    )
    return settings
