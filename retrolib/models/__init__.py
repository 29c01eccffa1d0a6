"""The assessment models. A model is anything with `fit(stock) -> Fit`."""

from retrolib.models import registry
from retrolib.models.fit import Fit
from retrolib.models.model import Model, Traits
from retrolib.models.registry import *  # noqa: F403

__all__ = ["Fit", "Model", "Traits"]
__all__ += registry.__all__
