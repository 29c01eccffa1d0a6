"""Retrospective analysis of VPA fish stock assessments."""

from retrolib._version import __version__
from retrolib.adjust import Split, Step, WeightYear
from retrolib.analysis import Analysis
from retrolib.errors import InputError
from retrolib.io import load, load_peels, save
from retrolib.models import Adapt, Fit, Model, Xsa
from retrolib.retro import Peels, Retrospective, retrospective
from retrolib.stock import Stock, Survey

__all__ = [
    "Adapt",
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
    "WeightYear",
    "Xsa",
    "__version__",
    "load",
    "load_peels",
    "retrospective",
    "save",
]
