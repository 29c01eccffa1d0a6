"""Does the verdict hang on the formulation? The same test under a few other ordinary choices."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from retrolib._parallel import stage
from retrolib._text import count
from retrolib._types import Progress
from retrolib.analysis import Analysis
from retrolib.diagnose._chance import ChanceTest, chance_test
from retrolib.diagnose._trial import trial
from retrolib.errors import InputError
from retrolib.models import Adapt, Model, Xsa
from retrolib.models._propose import describe, propose
from retrolib.retro import Retrospective
from retrolib.retro._peel import most_peels
from retrolib.stock import Stock

if TYPE_CHECKING:
    import pandas as pd

ROBUSTNESS_SAMPLES = 199
OTHER_PEELS = (3, 7)
OVER, UNDER, CHANCE, UNTESTED = "overestimates", "underestimates", "could be chance", "not tested"


class Formulation(NamedTuple):
    """One run of the standard set. `problem` says why it has no result or no test."""

    name: str
    result: Retrospective | None
    chance: ChanceTest | None
    problem: str = ""

    @property
    def rho(self) -> float:
        """Of SSB, or of what stands in for it."""
        return self.result._size_rho if self.result else np.nan

    @property
    def p_value(self) -> float:
        return self.chance.p_value if self.chance else np.nan

    @property
    def verdict(self) -> str:
        if self.chance is None or not self.chance.has_verdict:
            return UNTESTED
        if not self.chance.significant:
            return CHANCE
        return OVER if self.rho > 0 else UNDER


@dataclass(frozen=True, eq=False)
class Robustness:
    """The base run first, then the other formulations."""

    runs: tuple[Formulation, ...]

    @property
    def compared(self) -> list[Formulation]:
        """The other formulations that have a verdict."""
        return [run for run in self.runs[1:] if run.verdict != UNTESTED]

    @property
    def dissenting(self) -> list[Formulation]:
        return [run for run in self.compared if run.verdict != self.runs[0].verdict]

    @property
    def agree(self) -> bool:
        """Some other formulation was tested, and all that were give the base run's verdict."""
        return bool(self.compared) and not self.dissenting

    def table(self) -> pd.DataFrame:
        import pandas as pd

        rows = []
        for run in self.runs:
            result = run.result
            peels = f"{result.counted(result.stock.size_measure)} of {result.peels}" if result else ""
            settings = describe(result.model) if result else ""
            rows.append((run.name, run.rho, peels, run.p_value, run.verdict, run.problem or settings))
        return pd.DataFrame(rows, columns=["formulation", "rho", "peels", "p_value", "verdict", "details"])


def _other_oldest_rule(model: Adapt, stock: Stock) -> tuple[str, Adapt]:
    room = len(stock.ages) - 1 - stock.plus_group
    if model.oldest_f_last_age is not None:
        room = min(room, model.oldest_f_last_age - int(stock.ages[0]) + 1)
    if model.oldest_f_ages > 1:
        return "Oldest F from 1 age", replace(model, oldest_f_ages=1)
    if (ages := min(3, room - 1)) > 1:
        other = replace(model, oldest_f_ages=ages, plus_group_method="unlinked")
        return f"Oldest F from {ages} ages", other
    ratio = 0.7 if model.oldest_f_ratio == 1 else 1.0
    return f"Oldest F ratio {ratio:g}", replace(model, oldest_f_ratio=ratio)


def _other_shrinkage(model: Xsa) -> tuple[str, Xsa]:
    se = 1.5 if 0 < model.f_shrinkage_se < 1 else 0.5
    return f"F shrinkage s.e. {se:g}", replace(model, f_shrinkage_se=se)


def _standard_set(stock: Stock, model: Model, peels: int) -> Iterator[tuple[str, Model, int]]:
    if not isinstance(model, Adapt):
        yield "ADAPT", propose(stock, "adapt", peels)[0], peels
    if not isinstance(model, Xsa):
        yield "XSA", propose(stock, "xsa", peels)[0], peels
    if isinstance(model, Adapt):
        yield *_other_oldest_rule(model, stock), peels
    if isinstance(model, Xsa):
        yield *_other_shrinkage(model), peels
    for other in OTHER_PEELS:
        other = 5 if other == peels else other
        if other <= most_peels(stock):
            yield count(other, "peel"), model, other


def robustness(analysis: Analysis, base: Formulation, *, samples: int, progress: Progress | None = None) -> Robustness:
    """Beside `base`: the other VPA, another oldest-age rule or shrinkage, and 3 and 7 peels."""
    runs, choices = [base], list(_standard_set(analysis.stock, analysis.model, analysis.peels))
    for i, (name, model, peels) in enumerate(choices):
        result = None
        try:
            result = trial(analysis.stock, model, peels)
            part = stage(progress, i / len(choices), (i + 1) / len(choices))
            test = chance_test(result, samples=samples, **analysis._noise, progress=part)
        except InputError as error:
            runs.append(Formulation(name, result, None, str(error)))
        else:
            runs.append(Formulation(name, result, test))
    return Robustness(tuple(runs))
