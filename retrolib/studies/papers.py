"""The papers that can be reproduced, by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from retrolib.errors import require
from retrolib.studies._mandado import mandado
from retrolib.studies._mohn import mohn
from retrolib.studies._study import Study
from retrolib.studies._vazquez import vazquez
from retrolib.studies.presets import mandado_study, vazquez_study
from retrolib.studies.reproduction import Reproduction
from retrolib.studies.results import Results
from retrolib.studies.runner import run_study
from retrolib.studies.thesis import chance
from retrolib.types import Progress


class Paper(NamedTuple):
    title: str
    cases: int | None  # in the whole study


PAPERS = {
    "mohn": Paper("Mohn 1999", None),
    "vazquez": Paper("Vázquez and Mandado 2010", 25_000),
    "mandado": Paper("Mandado and Vázquez 2013", 25_000),
    "chance": Paper("Rajakaruna 2004", 1_500),
}
# For the two Monte Carlo papers: the study, and what reads its results.
STUDIES: dict[str, tuple[Callable[[int, int], Study], Callable[[Results], Reproduction]]] = {
    "vazquez": (vazquez_study, vazquez),
    "mandado": (mandado_study, mandado),
}


def reproduce(
    paper: str, cases: int | None = None, *, seed: int = 1, oldest_age: bool = True, progress: Progress | None = None
) -> Reproduction:
    """Recompute "mohn", "vazquez", "mandado" or "chance". `cases` is the total, and by default the whole study."""
    require(paper in PAPERS, f"There is no paper {paper!r}. Choose from {', '.join(PAPERS)}.")
    require(oldest_age or paper in STUDIES, f"The oldest age can be left out only for {' and '.join(STUDIES)}.")
    if (whole := PAPERS[paper].cases) is None:
        return mohn(progress)
    cases = whole if cases is None else cases
    if paper == "chance":
        return chance(cases, seed, progress)
    study, read = STUDIES[paper]
    return read(run_study(replace(study(cases, seed), oldest_age=oldest_age), progress=progress))
