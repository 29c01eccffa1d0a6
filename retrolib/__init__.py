"""Retrospective analysis of fish stock assessments.

Read a stock with `load`, or build one from arrays with `Stock` and `Survey`. `retrospective` fits it with a model such
as `Adapt`, `Xsa`, `StateSpace` or `CatchAtAge`, drops one year after another, and gives Mohn's ρ.
Bad input raises `InputError`.

These modules are imported by name:

- `retrolib.diagnose` asks whether a pattern is chance, what caused it, and what it does to the advice.
- `retrolib.plots` draws the results, and `retrolib.report` writes a whole analysis as HTML or Word.
- `retrolib.simulate` makes stocks whose truth is known, and `retrolib.studies` runs many of them.
- `retrolib.retro` has further indices of a pattern, and `retrolib.io` further ways to read and save.

Examples
--------
>>> import retrolib
>>> from retrolib.simulate import simulate
>>> retrolib.save(simulate("missing-catch").analysis, "cod.retrolib")
>>> analysis = retrolib.load("cod.retrolib")
>>> result = retrolib.retrospective(analysis.stock, analysis.model, peels=5)
>>> round(result.rho["ssb"], 2)
0.51
"""

from retrolib.adjust import LeaveOut, Split, Step, WeightYear
from retrolib.analysis import Analysis, NamedRun, ReferencePoints
from retrolib.errors import InputError
from retrolib.io import load, load_peels, save
from retrolib.models import Fit, Model, Traits
from retrolib.models import registry as _registry
from retrolib.models.registry import *  # noqa: F403
from retrolib.retro import Peels, Retrospective, retrospective
from retrolib.stock import Fleet, Observations, Stock, Survey
from retrolib.version import __version__

__all__ = [
    "Analysis",
    "Fit",
    "Fleet",
    "InputError",
    "LeaveOut",
    "Model",
    "NamedRun",
    "Observations",
    "Peels",
    "ReferencePoints",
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
