"""ADAPT: its settings, its compiled kernel and its proposal."""

from retrolib.models.adapt._model import COHORTS, Adapt
from retrolib.models.adapt._proposal import candidates, describe, other_oldest_rule
from retrolib.models.kind import ModelKind

__all__ = ["ADAPT", "COHORTS", "Adapt"]

ADAPT = ModelKind(
    name="adapt",
    title="ADAPT",
    settings=Adapt,
    describe=describe,
    candidates=candidates,
    uses_pope=lambda model: model.catch_equation == "pope",
    alternative=other_oldest_rule,
    fits_next_year=lambda model: model.use_next_year_survey,
)
