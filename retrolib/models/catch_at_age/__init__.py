"""The catch-at-age model: its formulation, the series that it fits, and its compiled kernel."""

from retrolib.models.catch_at_age._fit import CatchAtAgeFit
from retrolib.models.catch_at_age._formulation import (
    FORM_NAMES,
    FORMS,
    FleetSettings,
    Formulation,
    IndexSettings,
    Parameter,
    Selectivity,
    as_changes,
)
from retrolib.models.catch_at_age._model import CatchAtAge, describe, other_weights
from retrolib.models.kind import ModelKind

__all__ = [
    "CATCH_AT_AGE",
    "FORMS",
    "FORM_NAMES",
    "CatchAtAge",
    "CatchAtAgeFit",
    "FleetSettings",
    "Formulation",
    "IndexSettings",
    "Parameter",
    "Selectivity",
    "as_changes",
]

CATCH_AT_AGE = ModelKind(
    name="asap",
    title="Catch-at-age",
    settings=CatchAtAge,
    describe=describe,
    candidates=lambda stock: [CatchAtAge()],
    alternative=other_weights,
    is_fallback=False,
)
