"""Which cause? The best change in the surveys, in the catch and in M, each in several forms."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from retrolib.adjust import TARGET_NAMES, Target
from retrolib.diagnose.search import CRITICAL, QUICK, Cause, find_cause
from retrolib.errors import InputError
from retrolib.models import Model
from retrolib.parallel import stage
from retrolib.retro import Retrospective
from retrolib.stock import Stock
from retrolib.types import Progress
from retrolib.wording.diagnosis import causes_verdict
from retrolib.wording.names import CAUSE_NAMES, form_of
from retrolib.wording.text import spans

if TYPE_CHECKING:
    import pandas as pd

TARGETS: tuple[Target, ...] = ("survey", "catch", "m")
RAMPS = (4, 9)  # as in Legault's (2020) Rose ensemble
# Of several forms, one will beat the plain step by luck. It must do so by this much, as a likelihood ratio.
CLEARLY_BETTER = 4.0


@dataclass(frozen=True, eq=False)
class Causes:
    """`candidates` are the three changes at all ages and in all surveys, by target: "survey", "catch" and "m".

    `variants` are their other forms: ramps, one survey alone, and young or old ages only.
    """

    candidates: dict[Target, Cause]
    variants: tuple[Cause, ...] = ()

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
        """The years in which a plausible change could have begun."""
        ends = [year for cause in self._contenders for year in cause.onsets]
        return min(ends), max(ends)

    @property
    def verdict(self) -> str:
        return causes_verdict(self)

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
        """A row for each of the `shortlist` or, with `every_form`, for each search."""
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
    """Search for a step (or a `ramp` of that many years) in each of the surveys, the catch and M.

    With `variants`, search also for ramps, for one survey alone, and for the catch or M at young or old ages only.
    """
    forms = list(_variants(stock, ramp)) if variants else []
    share = 0.5 if forms else 1.0
    candidates, found = {}, []
    for i, target in enumerate(TARGETS):
        part = stage(progress, share * i / 3, share * (i + 1) / 3)
        candidates[target] = find_cause(stock, model, target, peels, ramp=ramp, progress=part)
    for i, form in enumerate(forms):
        part = stage(stage(progress, share, 1), i / len(forms), (i + 1) / len(forms))
        with suppress(InputError):  # a survey too short to hold a step, or a form under which no fit converges
            found.append(find_cause(stock, model, peels=peels, effort=QUICK, progress=part, **form))
    return Causes(candidates, tuple(found))
