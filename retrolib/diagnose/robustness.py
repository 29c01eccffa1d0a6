"""Does the verdict hang on the formulation? The same test under a few other ordinary choices."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from retrolib.adjust import adjusted
from retrolib.analysis import Analysis, NamedRun, noise_of, source_of, whose_formulation
from retrolib.diagnose.attempts import attempt_retrospective
from retrolib.diagnose.chance import ChanceTest, chance_test
from retrolib.errors import InputError, require
from retrolib.models import Model
from retrolib.models.model import traits_of
from retrolib.models.proposal import propose
from retrolib.models.registry import MODELS, describe, kind_of
from retrolib.parallel import stage
from retrolib.retro import Retrospective
from retrolib.retro.peel import most_peels
from retrolib.stock import Stock, altered
from retrolib.types import Progress
from retrolib.wording.text import count

if TYPE_CHECKING:
    import pandas as pd

ROBUSTNESS_SAMPLES, SLOW_MODEL_SAMPLES = 199, 39
OTHER_PEELS = (3, 7)
OVER, UNDER, CHANCE, UNTESTED = "overestimates", "underestimates", "could be chance", "not tested"
SMALLER = "smaller than chance"
ON_REQUEST = "Its test is slower, and runs on request: on the Formulations view, or with --test-all."


class Formulation(NamedTuple):
    """One run of the standard set.

    Attributes
    ----------
    name : str
        It says how the run differs from the base run.
    result : Retrospective or None
        Its retrospective, if it could be fitted.
    chance : ChanceTest or None
        Its test against chance, if it could be tested.
    problem : str
        It says why there is no result or no test.
    """

    name: str
    result: Retrospective | None
    chance: ChanceTest | None
    problem: str = ""

    @property
    def rho(self) -> float:
        """Mohn's ρ of SSB, or of what stands in for it. It is NaN if there is none."""
        return self.result.size_rho if self.result else np.nan

    @property
    def p_value(self) -> float:
        """The p-value of its test against chance. It is NaN if there is none."""
        return self.chance.p_value if self.chance else np.nan

    @property
    def verdict(self) -> str:
        """One of "overestimates", "underestimates", "smaller than chance", "could be chance" and "not tested"."""
        if self.chance is None or not self.chance.has_verdict:
            return UNTESTED
        if not self.chance.significant:
            return CHANCE
        if not self.chance.finds_pattern:
            return SMALLER
        return OVER if self.rho > 0 else UNDER


@dataclass(frozen=True, eq=False)
class Robustness:
    """The test against chance under other ordinary formulations, as `diagnose` gives it.

    Attributes
    ----------
    runs : tuple of Formulation
        The base run is first. Then come the other built-in models, another oldest-age rule or shrinkage, and other
        numbers of peels.
    is_of_group : bool
        Whether the base run is the group's own formulation. Our `guesses` with other models then stand apart.
    """

    runs: tuple[Formulation, ...]
    is_of_group: bool = False

    @property
    def guesses(self) -> list[Formulation]:
        """Our guesses with other models, if the base run is the group's own."""
        titles = [kind.title for kind in MODELS.values()]
        return [run for run in self.runs[1:] if self.is_of_group and run.name in titles]

    @property
    def what_is_compared(self) -> str:
        """What a sentence calls one of `compared`."""
        return "variation" if self.is_of_group else "other formulation"

    @property
    def compared(self) -> list[Formulation]:
        """The other formulations that have a verdict, without the `guesses`."""
        return [run for run in self.runs[1:] if run.verdict != UNTESTED and run not in self.guesses]

    @property
    def dissenting(self) -> list[Formulation]:
        """The other formulations whose verdict is not the base run's."""
        return [run for run in self.compared if run.verdict != self.runs[0].verdict]

    @property
    def agree(self) -> bool:
        """Whether some other formulation was tested, and all that were give the base run's verdict."""
        return bool(self.compared) and not self.dissenting

    def table(self) -> pd.DataFrame:
        """Tabulate the runs.

        Returns
        -------
        DataFrame
            A row for each `formulation`, with its `rho`, the `peels` counted, its `p_value` and its `verdict`.
            `details` has its settings, or why it was not tested.
        """
        import pandas as pd

        rows = []
        for run in self.runs:
            result = run.result
            peels = f"{result.counted(result.stock.size_measure)} of {result.peels}" if result else ""
            settings = describe(result.model) if result else ""
            rows.append((run.name, run.rho, peels, run.p_value, run.verdict, run.problem or settings))
        return pd.DataFrame(rows, columns=["formulation", "rho", "peels", "p_value", "verdict", "details"])


def _standard_set(analysis: Analysis) -> Iterator[tuple[str, Callable[[], Model], int]]:
    """Each model is chosen late, since the choice itself may fail, as a VPA's does on a catch with gaps."""
    model, peels, own = analysis.model, analysis.peels, kind_of(analysis.model)

    def proposed(name: str) -> Model:
        data = altered(analysis.data, survey_rule="lag") if analysis.data.survey_rule == "fleet" else analysis.data
        return propose(adjusted(data, analysis.adjustments), name, peels)[0]

    for kind in MODELS.values():
        if kind is not own and (kind.is_fallback or any(kind_of(run.model) is kind for run in analysis.runs)):
            yield kind.title, partial(proposed, kind.name), peels
    if own and own.alternative:
        name, other_model = own.alternative(model, analysis.stock)
        yield name, lambda: other_model, peels
    for other in OTHER_PEELS:
        other = 5 if other == peels else other
        if other <= most_peels(analysis.stock):
            yield count(other, "peel"), lambda: model, other


def _stock_for(analysis: Analysis, model: Model) -> Stock:
    """Each model takes the years that it can use. Only a model with a year past the catch has use for SAM's peels."""
    data = analysis.data
    if data.survey_rule == "fleet" and type(model) is not type(analysis.model):
        data = altered(data, survey_rule="lag")
    return replace(analysis, data=data, model=model).stock


def robustness(
    analysis: Analysis,
    base: Formulation,
    tested: Callable[[NamedRun], Formulation],
    progress: Progress | None = None,
    *,
    samples: int,
    test_all: bool = False,
) -> Robustness:
    """Beside `base`: the other models, another ordinary choice within its own, and 3 and 7 peels.

    Another model is the user's own run with it, if one with the same changes to the data was kept. That is `tested` as
    it is everywhere else. Otherwise it is our guess, and beside a quick model a slow one gives only its ρ, unless
    `test_all` is true.
    """
    runs, choices = [base], list(_standard_set(analysis))
    for i, (name, choose, peels) in enumerate(choices):
        result, kinds = None, [kind for kind in MODELS.values() if kind.title == name]
        own = [run for run in analysis.runs if kind_of(run.model) in kinds and run.adjustments == analysis.adjustments]
        if own:
            runs.append(tested(own[0]))
            continue
        try:
            model = choose()
            result = attempt_retrospective(_stock_for(analysis, model), model, peels)
            is_slow = traits_of(model).slow
            require(test_all or not is_slow or traits_of(analysis.model).slow, ON_REQUEST)
            part = stage(progress, i / len(choices), (i + 1) / len(choices))
            drawn = min(samples, SLOW_MODEL_SAMPLES if is_slow and not test_all else ROBUSTNESS_SAMPLES)
            test = chance_test(result, samples=drawn, **noise_of(analysis), progress=part)
        except InputError as error:
            runs.append(Formulation(name, result, None, str(error)))
        else:
            runs.append(Formulation(name, result, test))
    return Robustness(tuple(runs), source_of(analysis) is not None and whose_formulation(analysis) != "guess")
