"""A form for everything that was assumed in reading the user's files."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import streamlit as st

from retrolib.analysis import Analysis, source_of
from retrolib.ui import controls
from retrolib.ui.state.session import Session
from retrolib.ui.state.uploading import correct
from retrolib.wording.text import literal

KINDS = {"age": "By age", "numbers": "Total numbers", "biomass": "Total biomass", "ssb": "SSB"}
NUMBERS = {
    "m": ("Natural mortality", 10.0, "One M for every age and year. For more, upload a table."),
    "f_before_spawning": ("Share of F before spawning", 1.0, "SSB is counted after this share of the year's F."),
    "m_before_spawning": ("Share of M before spawning", 1.0, "SSB is counted after this share of the year's M."),
}


def _pair(label: str, pair: list[Any], help: str, name: str, **limits: Any) -> list[Any]:
    with st.container(horizontal=True):
        return [
            st.number_input(f"{label}, {end}", value=value, key=controls.key(f"{name}-{end}"), help=help, **limits)
            for end, value in zip(("first", "last"), pair, strict=True)
        ]


def _survey(entry: Mapping[str, Any], i: int) -> dict[str, Any]:
    edited = dict(entry)
    st.markdown(f"**Survey {literal(entry['name'])}**")
    years, ages, timing = controls.row(3)
    with years:
        edited["years"] = _pair("Year", entry["years"], "The years to use.", f"years-{i}")
    with ages:
        edited["ages"] = _pair("Age", entry["ages"], "The ages to use, or that a total covers.", f"ages-{i}")
    with timing:
        season = [float(t) for t in (entry["timing"] if isinstance(entry["timing"], list) else [entry["timing"]] * 2)]
        help = "A share of the year: 0 is 1 January, and 0.5 the end of June. Give the same twice for one moment."
        if (typed := _pair("Timing", season, help, f"timing-{i}", min_value=0.0, max_value=1.0, step=0.05)) != season:
            edited["timing"] = typed
    kind, weight, _ = controls.row(3)
    if entry["kind"] != "age":
        with kind:
            totals = {name: label for name, label in KINDS.items() if name != "age"}
            edited["kind"] = controls.select("It measures", entry["kind"], totals, "What the index is of.", f"kind-{i}")
    if not isinstance(entry["weight"], str):
        help = "Its weight in the fit, relative to the others. 0 leaves it out."
        edited["weight"] = (kind if entry["kind"] == "age" else weight).number_input(
            "Weight", 0.0, None, float(entry["weight"]), 0.1, key=controls.key(f"weight-{i}"), help=help
        )
    return edited


def assumptions_form(session: Session, analysis: Analysis) -> None:
    source = source_of(analysis)
    if source is None or session.upload is None or session.upload.files != source.files:
        st.caption("First mend the files in hand, or go back to the files that worked.")
        return
    stock = analysis.data
    given = {"number_unit": stock.number_unit, "biomass_unit": stock.biomass_unit, **source.data}
    edited: dict[str, Any] = {}
    with st.form(controls.key("assumptions"), border=False):
        title = st.text_input("Name of the stock", stock.name, 200, controls.key("name"), help="For the report.")
        ranges = (
            ("years", "Year", "The years of the catch to use."),
            ("ages", "Age", "Older ages are folded into a plus group, or dropped if there is none."),
            ("fbar_ages", "Fbar age", "The ages that Fbar averages."),
        )
        for column, (name, label, help) in zip(controls.row(3), ranges, strict=True):
            with column:
                edited[name] = _pair(label, given[name], help, name)
        for column, (name, (label, most, help)) in zip(controls.row(3), NUMBERS.items(), strict=True):
            if isinstance(given.get(name), int | float):
                edited[name] = column.number_input(
                    label, 0.0, most, float(given[name]), 0.05, key=controls.key(name), help=help
                )
        plus, *columns = controls.row(3)
        with plus:
            edited["plus_group"] = controls.toggle(
                "The last age is a plus group", given["plus_group"], "It holds all older fish."
            )
        for column, name in zip(columns, ("number_unit", "biomass_unit"), strict=True):
            label = name.replace("_", " ").capitalize()
            edited[name] = column.text_input(label, given[name], 30, controls.key(name), help="For the axes only.")
        surveys = {}
        for i, entry in enumerate(given["surveys"]):
            entry = {"years": source.stock.survey(entry["name"]).years[[0, -1]].tolist()} | entry
            if changed := {key: value for key, value in _survey(entry, i).items() if value != entry[key]}:
                surveys[entry["name"]] = session.upload.surveys.get(entry["name"], {}) | changed
        if st.form_submit_button("Apply the changes"):
            data = {name: value for name, value in edited.items() if value != given[name]}
            correct(session, data=data, surveys=surveys, name=title.strip())
            st.rerun()
