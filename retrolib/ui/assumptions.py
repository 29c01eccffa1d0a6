"""A form for everything that was assumed in reading the user's files."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import streamlit as st

from retrolib.analysis import Analysis, source_of
from retrolib.errors import InputError, require
from retrolib.ui import controls, show
from retrolib.ui.state.session import Session
from retrolib.ui.state.uploading import correct
from retrolib.wording.text import literal

TOTALS = {"numbers": "Total numbers", "biomass": "Total biomass", "ssb": "SSB"}
RANGES = {
    "years": ("Year", "The years of the catch to use."),
    "ages": ("Age", "Older ages are folded into a plus group, or dropped if there is none."),
    "fbar_ages": ("Fbar age", "The ages that Fbar averages."),
}
NUMBERS = {
    "m": ("Natural mortality", "One M for every age and year. For more, upload a table."),
    "f_before_spawning": ("Share of F before spawning", "SSB is counted after this share of the year's F."),
    "m_before_spawning": ("Share of M before spawning", "SSB is counted after this share of the year's M."),
}


class _Fields:
    """Draws the boxes, and gathers what is wrong with any that were typed in."""

    def __init__(self) -> None:
        self.problems: list[str] = []

    def number(self, label: str, value: float, help: str, name: str) -> float:
        try:
            typed = controls.read_number(controls.number_text(label, value, help, name))
            require(typed is not None, "It is empty. Type a number.")
        except InputError as problem:
            self.problems.append(f"{label}: {problem}")
            return value
        return typed or 0.0

    def pair(self, label: str, pair: list[Any], help: str, name: str) -> list[Any]:
        with st.container(horizontal=True):
            ends = zip(("first", "last"), pair, strict=True)
            typed = [self.number(f"{label}, {end}", value, help, f"{name}-{end}") for end, value in ends]
        return [int(each) if float(each).is_integer() else each for each in typed]

    def survey(self, entry: Mapping[str, Any], i: int) -> dict[str, Any]:
        edited = dict(entry)
        st.markdown(f"**Survey {literal(entry['name'])}**")
        years, ages, timing = controls.row(3)
        with years:
            edited["years"] = self.pair("Year", entry["years"], "The years to use.", f"years-{i}")
        with ages:
            edited["ages"] = self.pair("Age", entry["ages"], "The ages to use, or that a total covers.", f"ages-{i}")
        with timing:
            season = entry["timing"] if isinstance(entry["timing"], list) else [entry["timing"]] * 2
            help = "A share of the year: 0 is 1 January, and 0.5 the end of June. Give the same twice for one moment."
            if (typed := self.pair("Timing", season, help, f"timing-{i}")) != season:
                edited["timing"] = typed
        weight, kind, _ = controls.row(3)
        if not isinstance(entry["weight"], str):
            with weight:
                help = "Its weight in every run, relative to the others. The sidebar leaves it out of one run."
                edited["weight"] = self.number("Weight", entry["weight"], help, f"weight-{i}")
        if entry["kind"] != "age":
            with kind:
                edited["kind"] = controls.select("It measures", entry["kind"], TOTALS, "What it counts.", f"kind-{i}")
        return edited


def _in_the_forms_words(problem: str) -> str:
    labels = {name: f"“{label}”" for name, (label, _) in (RANGES | NUMBERS).items()}
    keys = r"\bdata\.(?:surveys\.)?(\w+)|\b(fbar_ages)\b"
    return re.sub(keys, lambda found: labels.get(key := found[1] or found[2], f"“{key.capitalize()}”"), problem)


def assumptions_form(session: Session, analysis: Analysis) -> None:
    source, upload, stock, fields = source_of(analysis), session.setup.upload, analysis.data, _Fields()
    if source is None or upload is None:
        return
    given = {"number_unit": stock.number_unit, "biomass_unit": stock.biomass_unit, **source.data}
    given |= {name: float(table[0, 0]) for name in NUMBERS if np.ptp(table := getattr(stock, name)) == 0}
    edited: dict[str, Any] = {}
    with st.form(controls.key("assumptions"), border=False):
        title = st.text_input("Name of the stock", stock.name, 200, controls.key("name"), help="For the report.")
        for column, (name, (label, help)) in zip(controls.row(3), RANGES.items(), strict=True):
            with column:
                edited[name] = fields.pair(label, given[name], help, name)
        for column, (name, (label, help)) in zip(controls.row(3), NUMBERS.items(), strict=True):
            if isinstance(given.get(name), int | float):
                with column:
                    edited[name] = fields.number(label, given[name], help, name)
        plus, *columns = controls.row(3)
        with plus:
            help = "It holds all older fish."
            edited["plus_group"] = controls.toggle("The last age is a plus group", given["plus_group"], help)
        for column, name in zip(columns, ("number_unit", "biomass_unit"), strict=True):
            label = name.replace("_", " ").capitalize()
            edited[name] = column.text_input(label, given[name], 30, controls.key(name), help="For the axes only.")
        surveys = {}
        for i, entry in enumerate(given["surveys"]):
            entry = {"years": source.stock.survey(entry["name"]).years[[0, -1]].tolist()} | entry
            if changed := {key: value for key, value in fields.survey(entry, i).items() if value != entry[key]}:
                surveys[entry["name"]] = upload.surveys.get(entry["name"], {}) | changed
        if not st.form_submit_button("Apply the changes"):
            return
        try:
            if fields.problems:
                raise InputError(*fields.problems)
            data = {name: value for name, value in edited.items() if value != given[name]}
            correct(session, data=data, surveys=surveys, name=title.strip())
        except InputError as error:  # the form keeps all that was typed
            show.error(InputError(*map(_in_the_forms_words, error.problems)))
            return
    st.rerun()
