"""XSA: its settings, its compiled kernel and its proposal."""

from retrolib.models.kind import ModelKind, Preset
from retrolib.models.xsa._model import Xsa
from retrolib.models.xsa._proposal import candidates, describe, other_shrinkage

__all__ = ["XSA", "Xsa"]

XSA = ModelKind(
    name="xsa",
    title="XSA",
    settings=Xsa,
    describe=describe,
    candidates=candidates,
    uses_pope=lambda model: model.catch_equation == "pope",
    alternative=other_shrinkage,
    presets={"flxsa": Preset("XSA with FLXSA's defaults", Xsa.flxsa_defaults)},
)
