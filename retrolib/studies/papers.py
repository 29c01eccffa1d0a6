"""The papers that can be reproduced, by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from retrolib.errors import require
from retrolib.studies._mandado import mandado
from retrolib.studies._mohn import mohn
from retrolib.studies._mohn import mohn_surface as mohn_surface
from retrolib.studies._study import Study
from retrolib.studies._vazquez import vazquez
from retrolib.studies.presets import mandado_study, vazquez_study
from retrolib.studies.reproduction import Reproduction
from retrolib.studies.results import Results
from retrolib.studies.runner import run_study
from retrolib.studies.thesis import NullStocks, chance_and_stocks
from retrolib.types import Progress


class Evidence(NamedTuple):
    """A reproduction, and the runs behind it from which the paper's figures are drawn."""

    reproduction: Reproduction
    results: Results | None = None
    stocks: NullStocks | None = None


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
    """Recompute a paper's results, and set them beside the published ones.

    Parameters
    ----------
    paper : {"mohn", "vazquez", "mandado", "chance"}
        They are Mohn (1999), Vázquez and Mandado (2010), Mandado and Vázquez (2013), and Rajakaruna (2004).
    cases : int, optional
        The number of simulated stocks in all. By default it is the whole study: 25,000, or 1,500 for "chance". "mohn"
        takes no notice of it or of the seed.
    seed : int, default 1
        The same seed gives the same result.
    oldest_age : bool, default True
        If false, the indices leave out the last age. Only "vazquez" and "mandado" allow that.
    progress : callable, optional
        It is called with the steps done and the steps in all. Raising from it abandons the work.

    Returns
    -------
    Reproduction
        The comparisons, with a `table()` and a `verdict`.
    """
    return gather(paper, cases, seed, oldest_age, progress).reproduction


def gather(paper: str, cases: int | None, seed: int, oldest_age: bool, progress: Progress | None) -> Evidence:
    require(paper in PAPERS, f"There is no paper {paper!r}. Choose from {', '.join(PAPERS)}.")
    require(oldest_age or paper in STUDIES, f"The oldest age can be left out only for {' and '.join(STUDIES)}.")
    if (whole := PAPERS[paper].cases) is None:
        return Evidence(mohn(progress))
    cases = whole if cases is None else cases
    if paper == "chance":
        reproduction, stocks = chance_and_stocks(cases, seed, progress)
        return Evidence(reproduction, stocks=stocks)
    study, read = STUDIES[paper]
    results = run_study(replace(study(cases, seed), oldest_age=oldest_age), progress=progress)
    return Evidence(read(results), results)
