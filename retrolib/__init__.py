"""Retrospective analysis of VPA fish stock assessments."""

from retrolib.adjust import Split, Step, WeightYear
from retrolib.analysis import Analysis
from retrolib.errors import InputError
from retrolib.io import load, load_peels, save
from retrolib.models import Fit, Model, Traits
from retrolib.models import registry as _registry
from retrolib.models.registry import *  # noqa: F403
from retrolib.retro import Peels, Retrospective, retrospective
from retrolib.stock import Stock, Survey
from retrolib.version import __version__

__all__ = [
    "Analysis",
    "Fit",
    "InputError",
    "Model",
    "Peels",
    "Retrospective",
    "Split",
    "Step",
    "Stock",
    "Survey",
    "Traits",
    "WeightYear",
    "__version__",
    "load",
    "load_peels",
    "retrospective",
    "save",
]
__all__ += _registry.__all__
