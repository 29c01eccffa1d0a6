"""SAM's model.cfg: the state-space model's settings, and what they say about the data."""

from __future__ import annotations

from retrolib.errors import InputError, require
from retrolib.io.formats.document import Document
from retrolib.models.state_space import STATE_SPACE, StateSpace, is_old_layout, numbers_in, parse, unknown_entries
from retrolib.notes import Note
from retrolib.stock import SurveyKind

_KINDS: dict[int, SurveyKind] = {0: "ssb", 2: "biomass", 5: "biomass", 6: "numbers"}  # by keyBiomassTreat


def read_config(name: str, text: str) -> Document:
    """A configuration that cannot be fitted still gives its ages, since a VPA may be what is wanted."""
    try:
        entries = parse(text)
        values = {
            key: [value for row in numbers_in(entries, key) for value in row]
            for key in ("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "keyBiomassTreat")
        }
        require(len(values["fbarRange"]) in (0, 2), "model.cfg: $fbarRange must give a first and a last age.")
    except InputError as error:
        raise InputError(*_naming(name, error)) from None
    document = Document(model_name=STATE_SPACE.name)
    document.survey_kinds = [_KINDS.get(code) for code in values["keyBiomassTreat"][1:]]
    if len(ages := values["minAge"] + values["maxAge"]) == 2 and 0 <= ages[0] <= ages[1]:
        document.data["ages"] = ages
    if values["maxAgePlusGroup"]:
        document.data["plus_group"] = values["maxAgePlusGroup"][0] == 1
    if len(values["fbarRange"]) == 2:
        document.data["fbar_ages"] = values["fbarRange"]
    if unknown := unknown_entries(entries):
        document.warnings.append(Note("model.unknown_entries", name, entries=unknown))
    if is_old_layout(text):
        document.warnings.append(Note("model.old_layout", name))
    try:
        document.model = StateSpace(config=text)
    except InputError as error:
        document.refusal = InputError(*_naming(name, error))
    document.notes.append(Note("model.config", name))
    return document


def _naming(name: str, error: InputError) -> list[str]:
    return [
        name + problem.removeprefix("model.cfg") if problem.startswith("model.cfg") else problem
        for problem in error.problems
    ]
