"""Which cause? The best change in the surveys, in the catch and in M, each in several forms."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from retrolib.adjust import Target, form_of
from retrolib.diagnose.attempts import attempt_peels
from retrolib.diagnose.search import CRITICAL, GLANCE, QUICK, TARGETS, Cause, find_cause
from retrolib.diagnose.weights import Grid, correction_grid
from retrolib.errors import InputError
from retrolib.models import Model
from retrolib.models.model import traits_of
from retrolib.parallel import stage
from retrolib.retro import Retrospective
from retrolib.stock import Stock
from retrolib.types import Progress
from retrolib.wording.names import CAUSE_NAMES, TARGET_NAMES
from retrolib.wording.text import listed, spans

if TYPE_CHECKING:
    import pandas as pd

RAMPS = (4, 9)  # as in Legault's (2020) Rose ensemble
# Of several forms, one will beat the plain step by luck. It must do so by this much, as a likelihood ratio.
CLEARLY_BETTER = 4.0


@dataclass(frozen=True, eq=False)
class Causes:
    """The best change of each kind, as `find_causes` gives them.

    Attributes
    ----------
    candidates : dict[str, Cause]
        The three changes at all ages and in all surveys, by target: "survey", "catch" and "m".
    variants : tuple of Cause
        Their other forms, which are ramps, one survey alone, and young or old ages only.
    """

    candidates: dict[Target, Cause]
    variants: tuple[Cause, ...] = ()
    _grid: Grid | None = None

    @property
    def weights(self) -> dict[str, float]:
        """The weight that the advice gives to "none", "survey", "catch" and "m". They add up to 1.

        They are over a grid of steps and ramps, each by its prior and its fit. There are none if the base run failed.
        """
        return self._grid.by_target if self._grid else {}

    @property
    def results(self) -> dict[str, Retrospective]:
        """The retrospectives after each of the three `candidates`, under short names."""
        return {TARGET_NAMES[target].capitalize(): cause.result for target, cause in self.candidates.items()}

    @cached_property
    def _shortfalls(self) -> dict[Cause, float]:
        """How much worse than the best each search fits, on the scale of a likelihood ratio."""
        misfits = {cause: cause._misfit(cause.result.full) for cause in (*self.candidates.values(), *self.variants)}
        best = min(misfits, key=misfits.__getitem__)
        scale = best._misfit.scale(best.result.full)
        return {cause: (misfit - misfits[best]) / scale for cause, misfit in misfits.items()}

    @cached_property
    def best_forms(self) -> dict[Target, Cause]:
        """By target: the candidate, unless a variant of it fits clearly better."""
        found, shortfall = {}, self._shortfalls
        for target, plain in self.candidates.items():
            clearly_better = [
                variant
                for variant in self.variants
                if variant.step.target == target and shortfall[variant] < shortfall[plain] - CLEARLY_BETTER
            ]
            found[target] = min(clearly_better, key=shortfall.__getitem__, default=plain)
        return found

    @property
    def shortlist(self) -> list[Cause]:
        """The three candidates, then each variant that fits clearly better than its own."""
        return list(dict.fromkeys([*self.candidates.values(), *self.best_forms.values()]))

    @property
    def ranked(self) -> list[Cause]:
        """The three candidates, from the best fit to the worst."""
        return sorted(self.candidates.values(), key=self._shortfalls.__getitem__)

    @property
    def best(self) -> Cause:
        """The best fit of the `shortlist`."""
        return min(self.shortlist, key=self._shortfalls.__getitem__)

    @cached_property
    def _contenders(self) -> list[Cause]:
        """What fits about as well as the best of the candidates, or as the best of their best forms.

        Either comparison alone names a wrong cause about as often as the right one.
        """
        found = []
        for rivals in (self.candidates.values(), self.best_forms.values()):
            least = min(self._shortfalls[cause] for cause in rivals)
            found += [cause for cause in rivals if self._shortfalls[cause] <= least + CRITICAL]
        return found

    @property
    def plausible(self) -> list[Cause]:
        """The candidates that the data cannot rule out, in this form or in another."""
        targets = {cause.step.target for cause in self._contenders}
        return [cause for cause in self.ranked if cause.step.target in targets]

    @property
    def onsets(self) -> tuple[int, int]:
        """The first and last year in which a plausible change could have begun."""
        ends = [year for cause in self._contenders for year in cause.onsets]
        return min(ends), max(ends)

    @property
    def verdict(self) -> str:
        """A sentence or two on which causes fit best, whether or not the pattern is significant."""
        names = [CAUSE_NAMES[cause.step.target].lower() for cause in self.plausible]
        if len(names) == 1:
            text = f"A change in {names[0]} fits best. One cause often passes for another, so that is only a lead."
        else:
            text = f"The data cannot tell apart a change {listed([f'in {name}' for name in names])}."
        if self.best in self.variants:
            step = self.best.step
            text += f" The closest fit is to {CAUSE_NAMES[step.target].lower()} ({form_of(step)}) from {step.onset}."
        return text

    def _row(self, cause: Cause) -> dict[str, object]:
        factors = f"{cause.factors[0]:.2f}–{cause.factors[1]:.2f}"
        if cause._interval_is_cut:
            factors += " (to the search's limit)"
        close = self._shortfalls[cause] <= self._shortfalls[self.best] + CRITICAL
        fit = "as good" if close or cause in self._contenders else "worse"
        return {
            "cause": CAUSE_NAMES[cause.step.target],
            "onset": cause.step.onset,
            "onset_interval": spans(range(cause.onsets[0], cause.onsets[1] + 1)),
            "factor": cause.step.factor,
            "factor_interval": factors,
            "rho_left": cause.rho,
            "peels_counted": cause.result.counted(cause.result.stock.size_measure),
            "mean_square": cause.result.full.mean_square,
            "fit": "best" if cause is self.best else fit,
            "form": form_of(cause.step),
        }

    def table(self, *, every_form: bool = False) -> pd.DataFrame:
        """Tabulate the searches.

        Parameters
        ----------
        every_form : bool, default False
            If true there is a row for every search, and otherwise for each of the `shortlist`.

        Returns
        -------
        DataFrame
            Each row has the `cause` and its `form`, and the `onset` and `factor` with their intervals. `rho_left`,
            `peels_counted` and `mean_square` are those after the correction, and `fit` is "best", "as good" or "worse".
        """
        import pandas as pd

        return pd.DataFrame(map(self._row, self._shortfalls if every_form else self.shortlist))


def _variants(stock: Stock, ramp: int) -> Iterator[dict[str, Any]]:
    """The arguments of `find_cause` for each other form."""
    for target in TARGETS:
        yield from ({"target": target, "ramp": years} for years in (1, *RAMPS) if years != ramp)
    fitted = [survey.name for survey in stock.surveys if survey.weight.any()]
    if len(fitted) > 1:
        yield from ({"target": "survey", "ramp": ramp, "survey": name} for name in fitted)
    ages, half = stock.ages.tolist(), len(stock.ages) // 2
    for target in ("catch", "m"):
        for part in (ages[:half], ages[half:]):
            yield {"target": target, "ramp": ramp, "ages": (part[0], part[-1])}


def find_causes(
    stock: Stock,
    model: Model,
    peels: int = 5,
    *,
    ramp: int = 1,
    variants: bool = True,
    progress: Progress | None = None,
) -> Causes:
    """Search the surveys, the catch and M for the onset and the factor, from 0.1 to 10, that fit best.

    A search finds a best step even in noise, so test the pattern with `chance_test` first. One cause often passes for
    another, and usually only outside knowledge can choose.

    Parameters
    ----------
    stock : Stock
        The data to assess.
    model : Model
        The model that makes every fit.
    peels : int, default 5
        How many years are peeled to find the ρ that each change leaves.
    ramp : int, default 1
        The three candidates take this many years to reach their factor.
    variants : bool, default True
        Whether to search also for ramps of 4 and 9 years, for one survey alone, and for the catch or M at the younger
        or the older half of the ages.
    progress : callable, optional
        It is called with the steps done and the steps in all. Raising from it abandons the work.

    Returns
    -------
    Causes
        The best change of each kind, and how they compare.

    Examples
    --------
    >>> from retrolib import Adapt
    >>> from retrolib.diagnose import find_causes
    >>> from retrolib.simulate import simulate
    >>> causes = find_causes(simulate("missing-catch").stock, Adapt(), variants=False)
    >>> print(causes.best.step)
    catch × 2.1 from 2012
    """
    forms = list(_variants(stock, ramp)) if variants else []
    share, base = 0.6 if forms else 1.0, attempt_peels(stock, model, 0).fit(0)
    candidates, found = {}, []
    for i, target in enumerate(TARGETS):
        part = stage(progress, share * i / 4, share * (i + 1) / 4)
        candidates[target] = find_cause(stock, model, target, peels, ramp=ramp, base=base, progress=part)
    grid = correction_grid(stock, model, base, stage(progress, share * 3 / 4, share)) if base.converged else None
    for i, form in enumerate(forms):
        part = stage(stage(progress, share, 1), i / len(forms), (i + 1) / len(forms))
        effort: dict[str, Any] = {"effort": QUICK}
        if traits_of(model).slow:  # a ramp's middle lies near the step's onset
            effort = {"effort": GLANCE, "near": candidates[form["target"]].step.onset + (ramp - form["ramp"]) // 2}
        with suppress(InputError):  # a survey too short to hold a step, or a form under which no fit converges
            found.append(find_cause(stock, model, peels=peels, base=base, progress=part, **effort, **form))
    return Causes(candidates, tuple(found), grid)
