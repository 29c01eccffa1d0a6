"""The retrospective: drop the last year, refit, and repeat."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, get_args

import numpy as np

from retrolib.errors import require
from retrolib.models import Fit, Model
from retrolib.models.model import PeelStack, fit_peels, traits_of
from retrolib.models.quantities import series
from retrolib.models.registry import family_of
from retrolib.models.span import usable
from retrolib.notes import Note
from retrolib.retro.rho import Peels, mean_of_known, rho_of
from retrolib.stock import MIN_YEARS, RULE_NAMES, Stock, SurveyRule, altered
from retrolib.types import Floats
from retrolib.wording.names import NAMES
from retrolib.wording.text import count

if TYPE_CHECKING:
    import pandas as pd


def most_peels(stock: Stock) -> int:
    return len(stock.years) - MIN_YEARS


def require_peels(stock: Stock, peels: int) -> None:
    require(isinstance(peels, int | np.integer) and peels >= 1, f"Peels must be a whole number from 1, not {peels!r}.")
    require(
        peels <= most_peels(stock),
        f"{count(peels, 'peel')} would leave fewer than {MIN_YEARS} of the {len(stock.years)} years. "
        + (f"Use at most {most_peels(stock)}." if most_peels(stock) else "Add more years of data."),
    )


def retrospective(
    stock: Stock, model: Model, peels: int = 5, *, survey_rule: SurveyRule | None = None
) -> Retrospective:
    """Fit the stock, and again without its last 1, 2, … `peels` years. No peel sees anything later than itself.

    Parameters
    ----------
    stock : Stock
        The data to assess.
    model : Model
        The model, such as `Adapt()` or `Xsa()`, which fits every peel with the same settings.
    peels : int, default 5
        How many years to peel. At least 3 years must remain.
    survey_rule : {"lag", "calendar", "fleet"}, optional
        It overrides the stock's own. Under "lag", a survey that is still running keeps its lead or lag on the catch (at
        most one year) in every peel. Under "calendar", every survey stops at the last catch year. Under "fleet", as in
        SAM, each survey loses its own last years, and a state-space model's ρ is taken in the last year of any survey.

    Returns
    -------
    Retrospective
        Every fit, and Mohn's ρ in `rho`. A peel that fails is left out of ρ, and `problems` says why.

    Examples
    --------
    >>> from retrolib import Adapt, retrospective
    >>> from retrolib.simulate import simulate
    >>> result = retrospective(simulate("missing-catch").stock, Adapt(), peels=5)
    >>> round(result.rho["ssb"], 2), result.counted("ssb")
    (0.51, 5)
    """
    require_peels(stock, peels)
    if survey_rule is not None:
        require(survey_rule in get_args(SurveyRule), RULE_NAMES)
        stock = altered(stock, survey_rule=survey_rule)
    if traits_of(model).accepts_catch_gaps:
        stock = usable(stock, model)
    return Retrospective(stock, model, fit_peels(stock, model, int(peels)))


class Retrospective(Peels):
    """The full run and its peels, with all the methods of `Peels`. Call `retrospective` to make one.

    Parameters
    ----------
    stock : Stock
        The data of the full run.
    model : Model
        The model that made every fit.
    stack : PeelStack
        The fits, as `retrospective` gathers them.

    Attributes
    ----------
    n, f : ndarray
        The numbers and F, peels by years by ages. The full run is first, and each peel is NaN past its last year.
    status : tuple of str
        The status of each run's fit.
    converged : ndarray
        Whether each run converged.
    years, last_years : ndarray
        The years of the full run, and the last year of each run.
    """

    def __init__(self, stock: Stock, model: Model, stack: PeelStack) -> None:
        self.stock, self.model, self.name = stock, model, stock.name
        self.n, self.f, self.status = stack.n, stack.f, stack.status
        self.years, self.last_years = stock.years, stock.last_year - np.arange(len(stack.n))
        self.converged = np.array([status == "converged" for status in stack.status])
        self._values, self._stack = {}, stack

    @property
    def quantities(self) -> tuple[str, ...]:
        """The names that `values` and `rho` take: "ssb", "biomass", "exploitable", "numbers", "fbar" and "recruits"."""
        return tuple(NAMES)

    def values(self, quantity: str) -> Floats:
        """Give one quantity for every run.

        Parameters
        ----------
        quantity : str
            One of `quantities`.

        Returns
        -------
        ndarray
            Peels by years, with the full run first. Each peel is NaN past its last year.
        """
        if quantity not in self._values:
            self._values[quantity] = series(quantity, self.stock, self.n, self.f)
        return self._values[quantity]

    @cached_property
    def full(self) -> Fit:
        """The fit to all the data."""
        return self._stack.fit(0)

    @cached_property
    def fits(self) -> tuple[Fit, ...]:
        """The fit of each run, the full run first."""
        return (self.full, *(self._stack.fit(peel) for peel in range(1, self.peels + 1)))

    @property
    def size_rho(self) -> float:
        """Mohn's ρ of SSB, or of what stands in for it in a stock without weights or maturity."""
        return float(rho_of(self, self.values(self.stock.size_measure)))

    def rho_by_age(self) -> pd.DataFrame:
        """Tabulate Mohn's ρ at each age.

        Returns
        -------
        DataFrame
            A row for each `age`, with ρ of the numbers in `n` and of F in `f`.
        """
        import pandas as pd

        return pd.DataFrame({"age": self.stock.ages, "n": rho_of(self, self.n), "f": rho_of(self, self.f)})

    def peel_summary(self) -> pd.DataFrame:
        """Tabulate what each run kept, and how its fit ended.

        Returns
        -------
        DataFrame
            A row for each `peel`, with its last year of `catch` and of each survey, its `status`, and `why` it failed.
        """
        import pandas as pd

        rows = []
        for peel, fit in enumerate(self.fits):
            stock = fit.stock
            last = stock.last_year + int(np.isfinite(fit.next_year_numbers).any())
            kept = {
                f"survey {s.name}": str(max(s.observed_years[s.observed_years <= last], default="none"))
                for s in stock.surveys
            }
            caught = int(stock.years[np.isfinite(stock.catch).any(axis=1)][-1])
            rows.append({"peel": peel, "catch": caught, **kept, "status": fit.status, "why": fit.reason})
        return pd.DataFrame(rows)

    @cached_property
    def problems(self) -> tuple[str, ...]:
        """Which fits failed and why, and what that does to ρ. Empty if all converged."""
        failed = np.flatnonzero(~self.converged)
        if not len(failed):
            return ()
        if not self.converged[0]:
            return (Note("peels.no_full_run", status=self.full.status, reason=self.full.reason),)
        whys = [
            Note("peels.failed", str(p), year=self.last_years[p], status=self.status[p], reason=self.fits[p].reason)
            for p in failed
        ]
        return (Note("peels.counted", counted=self.peels - len(failed), peels=self.peels), *whys)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The problems, then every number that comes from a rule and not from the data."""
        peels_by_note: dict[str, list[int]] = {}
        for peel, fit in enumerate(self.fits):
            for note in fit.notes:
                peels_by_note.setdefault(note, []).append(peel)
        notes = []
        for note, peels in peels_by_note.items():
            if len(peels) > self.peels:
                notes.append(note)
            else:
                notes.append(Note("peels.full_run_only" if peels == [0] else "peels.some_only", note, peels=peels))
        if self.stock.size_measure != "ssb":
            absent = "stock weights" if self.stock.weights is None else "maturity"
            notes.append(Note("peels.no_ssb", absent, measure=NAMES[self.stock.size_measure]))
        kind = family_of(self.model)
        was_asked = kind and kind.fits_next_year(self.model) and not traits_of(self.model).survey_year
        if was_asked and self.stock.survey_rule == "calendar":
            notes.append(Note("peels.no_next_year"))
        return (*self.problems, *self._gaps(), *self._year_compared(), *notes)

    def _year_compared(self) -> list[Note]:
        """A VPA ends with the catch. A model that can go on past it must say where ρ is taken."""
        if not traits_of(self.model).survey_year or not self.peels:
            return []
        if np.isfinite(self.stock.catch[-1]).any():
            return [Note("peels.catch_year", years=self.last_years[1:])]
        size, peels = self.stock.size_measure, np.flatnonzero(self.converged[1:] & self.converged[0]) + 1
        lagged = {}
        for name, quantity in (("size", size), ("fbar", "fbar"), ("recruits", "recruits")):
            values = self.values(quantity)
            lagged[name] = float(mean_of_known(values[peels, -2 - peels] / values[0, -2 - peels] - 1))
        return [Note("peels.survey_year", NAMES[size], years=self.last_years[1:], text=None, **lagged)]
