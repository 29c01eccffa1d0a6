"""The keys of analysis.toml, and messages for the ones that are wrong."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields, is_dataclass
from difflib import get_close_matches
from typing import Annotated, Any, Literal, TypeVar, cast

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Json,
    ValidationError,
    create_model,
    model_validator,
)

from retrolib.adjust import Adjustment, LeaveOut, Split, Step, WeightYear
from retrolib.analysis import NamedRun, ReferencePoints, declared
from retrolib.errors import InputError, require
from retrolib.io.formats.document import Problems, inclusive, quoted
from retrolib.io.saved.migrations import migrated
from retrolib.models import Model
from retrolib.models.registry import MODELS, kind_of
from retrolib.notes import FREE_TEXT, Note, as_note, restored
from retrolib.stock import MAX_SURVEYS, TABLES, FbarWeighting, Survey, SurveyKind, SurveyRule
from retrolib.wording.text import listed

FORMAT = 3
SETTINGS_FILE = "analysis.toml"
CONFIG = "config"
SURVEY_FILES = ("file", "weight", "observations")  # the keys of a survey's entry that may name a file
OTHER_FILES = ("fleets", "own_results")  # the keys of [data] that name a file which is no table
ADJUSTMENTS: dict[str, type[Adjustment]] = {
    "step": Step,
    "weight_year": WeightYear,
    "split": Split,
    "leave_out": LeaveOut,
}


def _in_order(pair: list[int]) -> list[int]:
    if len(pair) != 2 or pair[0] > pair[1]:
        raise ValueError("Give a first and a last, in that order")
    return pair


Label = Annotated[int, Field(ge=-10_000, le=10_000)]
Range = Annotated[list[Label], AfterValidator(_in_order)]
# TOML has no null, so `false` says that a table is not wanted.
FileOrNumber = Annotated[str | float | None, BeforeValidator(lambda value: None if value is False else value)]
_EITHER = {
    "catch": "a file, or a list of files",
    "catch_weights": "a file, a list of files, or one number",
    "timing": "a share of the year, or [start, end]",
}


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


class _Survey(_Keys):
    file: str
    fleets: Annotated[list[int], Field(min_length=1, max_length=MAX_SURVEYS)] | None = None
    name: str | None = None
    timing: float | list[float] | None = None
    kind: SurveyKind | None = None
    ages: Range | None = None
    skip_ages: list[Label] | None = None
    years: Range | None = None
    weight: FileOrNumber = None
    splits: list[Label] | None = None
    observations: str | None = None


class _Data(_Keys):
    folder: str | None = None
    decimal: Literal[".", ","] | None = None
    catch: str | Annotated[list[str], Field(min_length=1, max_length=50)] | None = None
    m: FileOrNumber = None
    weights: FileOrNumber = None
    maturity: FileOrNumber = None
    catch_weights: FileOrNumber | list[str] = None
    spawning_weights: FileOrNumber = None
    f_before_spawning: FileOrNumber = None
    m_before_spawning: FileOrNumber = None
    years: Range | None = None
    ages: Range | None = None
    fbar_ages: Range | None = None
    fbar_weighting: FbarWeighting | None = None
    plus_group: bool | None = None
    fleets: str | None = None
    own_results: str | None = None
    ends_with_surveys: bool | None = None
    number_unit: str | None = None
    biomass_unit: str | None = None
    surveys: Annotated[list[_Survey], Field(max_length=MAX_SURVEYS)] | None = None


def _table_of(name: str, **keys: Any) -> Any:
    return create_model(name, __base__=_Keys, **keys)


_Retro = _table_of("_Retro", **declared("retro"), survey_rule=(SurveyRule | None, None))
_Diagnose = _table_of("_Diagnose", **declared("diagnose"))
_ReferencePoints = _table_of(
    "_ReferencePoints", **{each.name: (float | None, None) for each in fields(ReferencePoints)}
)


class _Adjustment(_Keys):
    kind: Literal["step", "weight_year", "split", "leave_out"]
    target: str | None = None
    onset: Label | None = None
    factor: float | None = None
    ramp: Label | None = None
    ages: Range | None = None
    year: Label | None = None
    weight: float | None = None
    survey: str | None = None


class _Note(_Keys):
    kind: str
    subject: str = ""
    # As JSON, so that editing a setting by search and replace does not also edit the note that it outdates.
    values: Json[dict[str, Any]] = {}
    text: str


def _notes(saved: Iterable[_Note | str]) -> list[Note]:
    return [as_note(n) if isinstance(n, str) else restored(n.kind, n.subject, n.values, n.text) for n in saved]


def note_table(text: str) -> dict[str, Any] | str:
    """As it is saved. The sentence goes with the data, for people who read the file."""
    note = as_note(text)
    if note.kind == FREE_TEXT:
        return str(note)
    values = json.dumps(dict(note.values), ensure_ascii=False) if note.values else None
    return {"kind": note.kind, "subject": note.subject or None, "values": values, "text": str(note)}


def _model_tables() -> dict[str, type[Any]]:
    return {kind.table: kind.settings for kind in MODELS.values()}


def _names_a_file(table: Mapping[str, Any]) -> bool:
    return isinstance(table.get(CONFIG), str) and "\n" not in table[CONFIG]


class _Formulation(_Keys):
    formulations: dict[str, dict[str, Any]] = {}  # in the file, each is a table of its own, named after its model
    adjustments: list[_Adjustment] = []

    @model_validator(mode="before")
    @classmethod
    def _gather_formulations(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        tables = {key: value for key, value in given.items() if key in _model_tables()}
        return {key: value for key, value in given.items() if key not in tables} | {"formulations": tables}

    @property
    def config_file(self) -> str | None:
        """The file that a model's table names as its `config`, in place of holding that text itself."""
        return next((table[CONFIG] for table in self.formulations.values() if _names_a_file(table)), None)

    def model(self, config: str | None = None) -> Model | None:
        """`config` is the text of the `config_file`."""
        tables = listed([f"[{table}]" for table in self.formulations])
        require(len(self.formulations) < 2, f"there are tables for more than one model: {tables}. Keep one.")
        for table, values in self.formulations.items():
            return cast(
                Model, _model_tables()[table](**(values | {CONFIG: config} if _names_a_file(values) else values))
            )
        return None

    def kept_adjustments(self) -> tuple[Adjustment, ...]:
        kept = []
        for entry in self.adjustments:
            kind = ADJUSTMENTS[entry.kind]
            try:
                kept.append(kind(**entry.model_dump(exclude_unset=True, exclude={"kind"})))
            except TypeError:
                keys = ", ".join(field.name for field in fields(kind))
                raise InputError(f"an adjustment of kind {entry.kind!r} takes the keys {keys}.") from None
        return tuple(kept)


class _Run(_Formulation):
    name: str
    survey_rule: SurveyRule | None = None

    def run(self) -> NamedRun:
        where = f"run {quoted(self.name)}"
        require(self.config_file is None, f"{where} must hold its configuration's text, and cannot name a file.")
        for table, values in self.formulations.items():
            known = {field.name for field in fields(_model_tables()[table])}
            if unknown := sorted(values.keys() - known):
                raise InputError(*(f"{where}: {_unknown(table, key)}" for key in unknown))
        if (model := self.model()) is None:
            raise InputError(f"{where} has no model. Give it a table such as [runs.adapt].")
        return NamedRun(self.name, model, self.kept_adjustments(), self.survey_rule)


class SettingsFile(_Formulation):
    format: Literal[3] = 3
    name: str | None = None
    notes: list[_Note | str] | None = None
    warnings: list[_Note | str] = []
    data: _Data = Field(default_factory=_Data)
    retro: _Retro = Field(default_factory=_Retro)  # type: ignore[valid-type]
    diagnose: _Diagnose = Field(default_factory=_Diagnose)  # type: ignore[valid-type]
    reference_points: _ReferencePoints = Field(default_factory=_ReferencePoints)  # type: ignore[valid-type]
    runs: list[_Run] = []

    def kept_notes(self) -> list[Note]:
        return _notes(self.notes or ())

    def kept_warnings(self) -> list[Note]:
        return _notes(self.warnings)

    def kept_runs(self) -> tuple[NamedRun, ...]:
        return tuple(run.run() for run in self.runs)

    def kept_reference_points(self) -> ReferencePoints:
        return ReferencePoints(**dict(self.reference_points))

    def stated(self) -> dict[str, Any]:
        """The plain settings that the file gives, with its `survey_rule`."""
        tables: tuple[BaseModel, BaseModel] = self.retro, self.diagnose
        return {key: value for table in tables for key, value in table.model_dump(exclude_unset=True).items()}


def formulation_tables(model: Model, adjustments: Iterable[Adjustment]) -> dict[str, Any]:
    """The tables that `SettingsFile.model` and `SettingsFile.kept_adjustments` read back."""
    kind = kind_of(model)
    if kind is None:
        titles = listed([known.title for known in MODELS.values()])
        raise InputError(f"Only {titles} settings can be saved, and this model is a {type(model).__name__}.")
    names = {settings: name for name, settings in ADJUSTMENTS.items()}
    kept = [{"kind": names[type(adjustment)], **asdict(adjustment)} for adjustment in adjustments]
    return {
        kind.table: {field.name: as_builtins(getattr(model, field.name)) for field in fields(kind.settings)},
        "adjustments": kept,
    }


def run_table(run: NamedRun) -> dict[str, Any]:
    """An entry of [[runs]], which `SettingsFile.kept_runs` reads back."""
    return {"name": run.name, "survey_rule": run.survey_rule, **formulation_tables(run.model, run.adjustments)}


def survey_entry(survey: Survey, file: str, weight: float | str, fleets: list[int]) -> dict[str, Any]:
    """A survey's entry in [[data.surveys]]. It gives no years, so that a year added to the file is used."""
    start, end = survey.timing
    entry = {
        "file": file,
        "fleets": fleets,
        "name": survey.name,
        "timing": start if start == end else [start, end],
        "kind": survey.kind,
        "ages": survey.ages[[0, -1]].tolist(),
        "weight": weight,
        "splits": list(survey.splits),
    }
    skipped = np.setdiff1d(inclusive(survey.ages[0], survey.ages[-1]), survey.ages).tolist()
    return entry | ({"skip_ages": skipped} if skipped else {})


_TABLES: dict[str, type[_Keys]] = {
    "": SettingsFile,
    "data": _Data,
    "data.surveys": _Survey,
    "retro": _Retro,
    "diagnose": _Diagnose,
    "adjustments": _Adjustment,
    "reference_points": _ReferencePoints,
    "runs": _Run,
    "runs.adjustments": _Adjustment,
}
_Checked = TypeVar("_Checked", bound=_Keys)


def _unknown(table: str, key: str) -> str:
    known = {name: list(kind.model_fields) for name, kind in _TABLES.items()}
    known |= {name: [field.name for field in fields(kind)] for name, kind in _model_tables().items()}
    known[""] = [key for key in known[""] if key != "formulations"] + list(_model_tables())
    homes = [name for name, keys in known.items() if key in keys]
    near = get_close_matches(key.lower(), known[table], 1, 0.75 if homes else 0.5)
    if near:
        hint = f"Did you mean {near[0]}?"
    elif homes:
        hint = f"It belongs under [{homes[0]}]." if homes[0] else "It belongs at the top of the file."
    else:
        hint = f"The known keys are {', '.join(known[table])}."
    return f"{f'{table}.{key}'.lstrip('.')} is not a known key. {hint}"


def _validated(kind: type[_Checked], given: Mapping[str, Any], prefix: tuple[str, ...] = ()) -> _Checked:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        raise InputError(*dict.fromkeys(_explained(prefix, e) for e in error.errors()[:50])) from None


def _explained(prefix: tuple[str, ...], error: Mapping[str, Any]) -> str:
    path = [part for part in (*prefix, *error["loc"]) if isinstance(part, str)]
    if "formulations" in path:
        return f"{path[-1]} must be a table of settings, headed [{path[-1]}]."
    if path[:1] in (["notes"], ["warnings"]):
        return f"{path[0]} must be a list of sentences, or of tables with a kind and a text."
    if error["type"] == "extra_forbidden":
        return _unknown(".".join(path[:-1]), path[-1])
    depth = max(n for n in range(max(len(path), 1)) if ".".join(path[:n]) in _TABLES) + 1
    entry = next(
        (f" (entry {part + 1})" for part in error["loc"][: depth + 1 - len(prefix)] if isinstance(part, int)), ""
    )
    key = ".".join(path[:depth]) + (
        entry if depth > 1 and path[depth - 2] in ("surveys", "adjustments", "runs") else ""
    )
    if error["type"] == "missing":
        return f"{key} is missing. Add it."
    if len(path) > depth:  # one complaint for each type that the key allows
        return f"{key} must be {_EITHER.get(path[depth - 1], 'a file, or one number')}."
    return f"{key} is {quoted(error['input'])}. {error['msg'].removeprefix('Value error, ')}."


def is_ours(name: str, text: str) -> bool:
    """Whether a TOML file is meant for retrolib, and not for another tool of the project. A broken one may be."""
    try:
        keys = tomllib.loads(text).keys()
    except (ValueError, RecursionError):
        return True
    own = {*SettingsFile.model_fields, *_model_tables()} - {"name"}
    return name.lower().endswith(SETTINGS_FILE) or keys <= {"name"} or bool(keys & own)


def read_settings(name: str, text: str) -> SettingsFile:
    require(
        len(text) < 2**20, f"{name} is larger than the limit of 1 MB for settings. Check that it is the right file."
    )
    try:
        given = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}. Correct that line.") from None
    version = given.get("format", FORMAT)
    require(
        not isinstance(version, int) or version <= FORMAT,
        f"{name} is in format {version}, from a newer retrolib. This one reads format {FORMAT}: upgrade it.",
    )
    try:
        return _settings(migrated(given))
    except InputError as error:
        raise InputError(*(f"{name}: {problem}" for problem in error.problems)) from None


def _settings(given: dict[str, Any]) -> SettingsFile:
    problems = Problems()
    if "formulations" in given:
        problems.add(_unknown("", "formulations"))
    with problems.gathered():
        settings = _validated(SettingsFile, given)
        settings.kept_adjustments()
    for key, kind in _model_tables().items():
        if isinstance(table := given.get(key), dict):
            known = {field.name for field in fields(kind)}
            for unknown in sorted(table.keys() - known):
                problems.add(_unknown(key, unknown))
            known -= {CONFIG} if _names_a_file(table) else set()
            with problems.gathered():
                kind(**{name: value for name, value in table.items() if name in known})
    problems.stop_if_any()
    settings.model()
    settings.kept_runs()
    settings.kept_reference_points()
    return settings


def checked_data(data: Mapping[str, Any]) -> dict[str, Any]:
    """A caller's [data] table, in plain types, with only the keys that it set."""
    return _validated(_Data, as_builtins(data), ("data",)).model_dump(exclude_unset=True)


def as_builtins(value: Any) -> Any:
    """Tuples and NumPy's types as the lists and numbers that TOML has."""
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping):
        return {key: as_builtins(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [as_builtins(item) for item in value] if isinstance(value, list | tuple) else value


def file_names(value: object) -> list[str]:
    """The files that one key of [data] names."""
    items: Iterable[object] = value if isinstance(value, list) else [value]
    return [item for item in items if isinstance(item, str)]


def named_files(data: Mapping[str, Any]) -> list[str]:
    """Every file that a [data] table names."""
    values = [data.get(key) for key in (*TABLES, *OTHER_FILES)]
    values += [survey.get(key) for survey in data.get("surveys") or () for key in SURVEY_FILES]
    return [file for value in values for file in file_names(value)]
