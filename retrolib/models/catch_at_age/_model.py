"""The catch-at-age model's settings, and the calls that fit it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from retrolib.errors import InputError, require
from retrolib.models.catch_at_age._dat import dat_of
from retrolib.models.catch_at_age._fit import CatchAtAgeFit, fit_of, status_of
from retrolib.models.catch_at_age._formulation import FORM_NAMES, Form, Formulation, Weight
from retrolib.models.catch_at_age._layout import Layout
from retrolib.models.catch_at_age._observed import fleets_of
from retrolib.models.catch_at_age._proposal import index_settings, proposed, with_form, with_new_block, with_q_walk
from retrolib.models.catch_at_age._run import Run
from retrolib.models.catch_at_age._series import Emphasis
from retrolib.models.fit import Fit
from retrolib.models.model import BuiltIn, PeelStack, Traits
from retrolib.models.settings import check_types
from retrolib.notes import Note
from retrolib.stock import Stock
from retrolib.wording.text import count, listed, spans


@dataclass(frozen=True, kw_only=True)
class CatchAtAge(BuiltIn):
    """The statistical catch-at-age model of Legault and Restrepo (1998).

    It is an independent implementation that gives the answers of ASAP3. F is separable within blocks of years, totals
    are lognormal and proportions at age multinomial. `retrolib.io.load` gives it with an ASAP file's own formulation.

    Parameters
    ----------
    formulation : mapping, optional
        The blocks, starts, phases and penalties, as an ASAP file gives them. By default one is proposed for the stock.
    new_blocks : sequence of int, optional
        Every fleet starts a new block of selectivity in each of these years.
    selectivity : {"by_age", "logistic", "double_logistic"}, optional
        The form of every fleet's selectivity, in place of the formulation's.
    q_split : int, optional
        Every index is split in two from this year, each part with its own catchability and selectivity.
    q_walk_cv : float, optional
        Every index's catchability takes a random walk, with steps of this CV.
    index_weight, age_weight : float, default 1.0
        They multiply the weight (λ) of every index's totals, and every sample size of ages.

    Examples
    --------
    >>> from retrolib import CatchAtAge
    >>> from retrolib.simulate import simulate
    >>> fit = CatchAtAge(new_blocks=[2012]).fit(simulate("missing-catch").stock)
    >>> fit.status, fit.interval("ssb").shape
    ('converged', (2, 40))
    """

    formulation: Formulation | None = None
    new_blocks: Annotated[tuple[int, ...], Field(max_length=20)] = ()
    selectivity: Form | None = None
    q_split: int | None = None
    q_walk_cv: Annotated[float, Field(gt=0, le=10)] | None = None
    index_weight: Weight = 1.0
    age_weight: Weight = 1.0

    traits: ClassVar[Traits] = Traits(
        thread_safe=True,
        seconds_per_fit=0.01,
        accepts_catch_gaps=True,
        fits_peels=True,
        starts_from_fit=True,
        exact_catch=False,
        process_error=False,
        numbered_surveys=True,
        survey_year=False,
    )

    def __post_init__(self) -> None:
        check_types(self, "catch_at_age")
        if self.formulation and (problems := list(self.formulation.problems())):
            raise InputError(*problems)

    def fit(self, stock: Stock) -> CatchAtAgeFit:
        """Assess a stock, from two starts.

        Parameters
        ----------
        stock : Stock
            The data. Without `fleets` and `observations`, the totals and the ages are taken from its tables.

        Returns
        -------
        Fit
            It also has `objective_terms`, `total_residuals()`, `pearson_residuals()` and `selectivity()`.
        """
        return fit_of(self._run(stock, None), 0)

    def fit_from(self, stock: Stock, start: Fit) -> CatchAtAgeFit:
        """Assess a stock quickly.

        Parameters
        ----------
        stock : Stock
            The data.
        start : Fit
            This model's fit to the same stock with other observations.

        Returns
        -------
        Fit
            As from `fit`.
        """
        return fit_of(self._run(stock, start), 0)

    def fit_peels(self, stock: Stock, peels: int, start: Fit | None = None) -> PeelStack:
        """Fit the base run and its peels. `retrolib.retrospective` is the way to use it.

        Parameters
        ----------
        stock : Stock
            The data.
        peels : int
            How many years to peel.
        start : Fit, optional
            As in `fit_from`.

        Returns
        -------
        PeelStack
            The numbers, F and status of every run.
        """
        run, years, status = self._run(stock, start), len(stock.years), []
        n, f = np.full((2, peels + 1, *stock.catch.shape), np.nan)
        run.solution(peels)
        for peel in range(peels + 1):
            work = run.solution(peel).work
            n[peel, : years - peel], f[peel, : years - peel] = work.n[: years - peel], work.f[: years - peel]
            status.append(status_of(run, peel)[0])
        return PeelStack(n, f, tuple(status), lambda peel: fit_of(run, peel))

    def to_dat(self, stock: Stock) -> str:
        """Write the stock and the whole formulation as ASAP3 reads them.

        Parameters
        ----------
        stock : Stock
            The data, with any corrections made. ASAP has one spawning time, and takes a missing age as none seen.

        Returns
        -------
        str
            The text of a .dat file.
        """
        return dat_of(self._layout(stock))

    def _layout(self, stock: Stock) -> Layout:
        form, n_fleets = self.formulation or proposed(stock), len(fleets_of(stock))
        require(
            (len(form.fleets), len(form.starting_n)) == (n_fleets, len(stock.ages)),
            f"The catch-at-age formulation is for {count(len(form.fleets), 'fleet')} and {len(form.starting_n)} ages, "
            f"and the stock has {n_fleets} and {len(stock.ages)}. Use the file's own ages, or another model.",
        )
        given = {index.survey: index for index in form.indices}
        form = replace(form, indices=tuple(given.get(s.name) or index_settings(s, stock) for s in stock.surveys))
        if self.selectivity:
            form = with_form(form, self.selectivity, stock)
        for year in self.new_blocks:
            form = with_new_block(form, year)
        if self.q_walk_cv:
            form = with_q_walk(form, self.q_walk_cv)
        emphasis = Emphasis(self.index_weight, self.age_weight, self.q_split)
        return Layout(stock, form, emphasis, is_asap=self.formulation is not None)

    def _notes(self, stock: Stock) -> Iterator[Note]:
        if self.formulation:
            named = {index.survey for index in self.formulation.indices}
            yield from (Note("asap.index_proposed", s.name) for s in stock.surveys if s.name not in named)
        if not stock.fleets or not all(survey.observations for survey in stock.surveys):
            yield Note("asap.usual_weights")

    def _run(self, stock: Stock, start: Fit | None) -> Run:
        known = start._run if isinstance(start, CatchAtAgeFit) and start.converged and not start._peel else None
        if known is None or known.settings != self or _outline(known.layout.stock) != _outline(stock):
            return Run(self, self._layout(stock), tuple(self._notes(stock)))
        like = known.layout
        layout = Layout(stock, like.formulation, like.emphasis, like.is_asap, like)
        return Run(self, layout, known.notes, known if layout.is_alike else None)


def _outline(stock: Stock) -> object:
    surveys = [(survey.name, survey.splits) for survey in stock.surveys]
    return stock.catch.shape, stock.last_year, len(fleets_of(stock)), surveys


def describe(model: CatchAtAge) -> str:
    changes = [f"a new block from {spans(sorted(model.new_blocks))}"] if model.new_blocks else []
    if model.selectivity:
        changes.append(f"selectivity {FORM_NAMES[model.selectivity]}")
    if model.q_split:
        changes.append(f"the indices split at {model.q_split}")
    if model.q_walk_cv:
        changes.append(f"a random walk in q (CV {model.q_walk_cv:g})")
    weights = {"index weights": model.index_weight, "sample sizes": model.age_weight}
    changes += [f"{name} × {weight:g}" for name, weight in weights.items() if weight != 1]
    base = "the ASAP file's settings" if model.formulation else "flat-topped selectivity in one block"
    return f"Catch-at-age model with {base}" + (f", but {listed(changes)}" if changes else "")


def other_weights(model: CatchAtAge, stock: Stock) -> tuple[str, CatchAtAge]:
    return "Half the weight on ages", replace(model, age_weight=model.age_weight / 2)
