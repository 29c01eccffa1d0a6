"""Another program's runs as one file of JSON: a group's own results in a saved analysis, or saved peels."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from retrolib.analysis import ReferencePoints
from retrolib.bodies import Convention
from retrolib.errors import InputError, require
from retrolib.io.formats.output import is_usable
from retrolib.notes import Note, as_note, restored
from retrolib.retro.imported import ImportedPeels, Terms
from retrolib.run_set import Run, RunSet
from retrolib.stock import MAX_YEARS

# Files that end in .json are passed over as clutter.
SUFFIX = ".runs"
OWN_RESULTS_FILE, PEELS_FILE = f"own_results{SUFFIX}", f"peels{SUFFIX}"
_MOST_QUANTITIES = 200

_Year = Annotated[int, Field(ge=-10_000, le=10_000)]
_Series = Annotated[dict[str, dict[_Year, float]], Field(max_length=_MOST_QUANTITIES)]


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


class _Note(_Keys):
    kind: str
    subject: str
    values: dict[str, Any]
    text: str


class _Run(_Keys):
    label: str
    values: _Series
    low: _Series
    high: _Series
    last_year: _Year | None
    converged: bool
    doubts: list[_Note]
    states_hessian: bool
    log_intervals: bool
    reference_points: dict[str, Annotated[float, Field(gt=0)]]
    reference_names: dict[str, str]


class _Terms(_Keys):
    convention: Convention | None
    reference_points: dict[Literal["f_msy", "f_lim", "b_trigger", "b_lim", "b_msy"], Annotated[float, Field(gt=0)]]
    short_lived: bool


class Choices(_Keys):
    """What the user asked of saved peels. With no `terms`, they have the convention that is usual for their program."""

    peels: int | None = None
    last_year: int | None = None
    quantity: str | None = None
    historical: bool | None = None
    terms: _Terms | None = None

    @classmethod
    def of(cls, peels: ImportedPeels) -> Choices:
        terms = None
        if peels.terms:
            points = {name: value for name, value in vars(peels.terms.reference_points).items() if value}
            terms = _Terms.model_validate(peels.terms._asdict() | {"reference_points": points})
        return cls(
            peels=peels.peels,
            last_year=peels.given_year,
            quantity=peels.given_quantity,
            historical=peels.historical,
            terms=terms,
        )

    def kept_terms(self) -> Terms | None:
        if self.terms is None:
            return None
        points = ReferencePoints(**{str(name): value for name, value in self.terms.reference_points.items()})
        return Terms(self.terms.convention, points, self.terms.short_lived)


class _File(_Keys):
    format: Literal[3]
    name: str
    program: str
    choices: Choices
    last_years: list[_Year]
    notes: list[_Note]
    runs: Annotated[list[_Run], Field(min_length=1, max_length=MAX_YEARS + 1)]


def _stored(notes: Any) -> list[dict[str, Any]]:
    return [
        {"kind": n.kind, "subject": n.subject, "values": dict(n.values), "text": str(n)} for n in map(as_note, notes)
    ]


def _restored(notes: list[_Note]) -> tuple[Note, ...]:
    return tuple(restored(note.kind, note.subject, note.values, note.text) for note in notes)


def written(results: RunSet, choices: Choices | None = None) -> bytes:
    """Every digit is kept."""
    runs = [vars(run) | {"doubts": _stored(run.doubts)} for run in results.runs]
    whole = vars(results) | {
        "format": 3,
        "choices": choices or Choices(),
        "notes": _stored(results.notes),
        "runs": runs,
    }
    try:
        content = _File.model_validate(whole).model_dump_json(indent=1).encode()
        read_results(results.name, content)
    except ValueError:
        raise InputError(
            f"Nothing was saved, as the runs of {results.name!r} could not have been opened again. Check that their "
            "values are finite and their last years fall."
        ) from None
    return content


def read_results(name: str, content: bytes) -> tuple[RunSet, Choices]:
    fault = f"{name} is damaged, or from a newer retrolib. Save the analysis again, or upgrade."
    try:
        file = _File.model_validate_json(content)
    except ValidationError:
        raise InputError(fault) from None
    runs = [Run(**run.model_dump(exclude={"doubts"}), doubts=_restored(run.doubts)) for run in file.runs]
    tables = [series for run in runs for each in (run.values, run.low, run.high) for series in each.values()]
    require(
        file.last_years == sorted(set(file.last_years), reverse=True)
        and len(file.last_years) == len(runs)
        and all(run.years for run in runs)
        and len(set().union(*tables)) <= MAX_YEARS + 1
        and len({quantity for run in runs for quantity in run.values}) <= _MOST_QUANTITIES
        and all(is_usable(value) for series in tables for value in series.values()),
        fault,
    )
    return RunSet(file.name, runs, file.last_years, _restored(file.notes), file.program), file.choices
