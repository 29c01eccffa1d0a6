"""The assessment models. A model is anything with `fit(stock) -> Fit`."""

from retrolib.models._adapt import Adapt
from retrolib.models._fit import Fit, Model
from retrolib.models._xsa import Xsa

__all__ = ["Adapt", "Fit", "Model", "Xsa"]
