"""Survey: one index of abundance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from retrolib.errors import require
from retrolib.stock._observations import Observations, factors_between, in_rows, is_one, nearest, regridded, scaled
from retrolib.stock._tables import MAX_AGES, MAX_YEARS, altered, checked_labels, checked_table
from retrolib.types import Floats, Ints
from retrolib.wording.text import spans

SurveyKind = Literal["age", "numbers", "biomass", "ssb"]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Survey:
    """One index of abundance. It is checked when built, and then frozen.

    Parameters
    ----------
    name : str
        The name, which must be unique within a stock.
    years : array_like
        The years of the rows, rising. There may be gaps.
    ages : array_like
        The ages that it covers, rising.
    index : array_like
        It has a row for each year. With `kind="age"` it has a column for each age, and otherwise one column. NaN, zero
        and negative values are missing, and are kept as NaN.
    timing : float or (float, float), default 0.0
        When it is taken, as a share of the year from 0 to 1, or as the start and end of a season.
    kind : {"age", "numbers", "biomass", "ssb"}, default "age"
        Whether it is numbers at age, or the total numbers, biomass or SSB over `ages`.
    weight : array_like, default 1.0
        Each observation's weight in the fit: one number, one for each column, or a table like `index`. An observation
        with weight 0 is not fitted.
    splits : sequence of int, optional
        A new catchability starts in each of these years.
    observations : Observations, optional
        Its totals and ages with their CVs and sample sizes, for a catch-at-age model. They are scaled to `index`.

    Raises
    ------
    InputError
        If the shapes disagree or a value is impossible.

    Examples
    --------
    >>> from retrolib import Survey
    >>> Survey("Autumn", [2018, 2019, 2020], [1, 2], [[50, 21], [0, 0], [64, 18]], timing=0.75)
    Survey('Autumn', years 2018, 2020, ages 1–2)
    """

    name: str
    years: Ints
    ages: Ints
    index: Floats
    timing: tuple[float, float]
    kind: SurveyKind
    weight: Floats
    splits: tuple[int, ...]
    observations: Observations | None

    def __init__(
        self,
        name: str,
        years: ArrayLike,
        ages: ArrayLike,
        index: ArrayLike,
        *,
        timing: float | Sequence[float] = 0.0,
        kind: SurveyKind = "age",
        weight: ArrayLike = 1.0,
        splits: Sequence[int] = (),
        observations: Observations | None = None,
    ) -> None:
        where = f"Survey {name!r}"
        require(kind in get_args(SurveyKind), f"{where}: kind must be one of {', '.join(get_args(SurveyKind))}.")
        years = checked_labels(years, f"{where}: years", MAX_YEARS + 1)
        ages = checked_labels(ages, f"{where}: ages", MAX_AGES)
        shape = (len(years), len(ages) if kind == "age" else 1)
        values = np.asarray(index)
        values = values[:, None] if values.ndim == 1 and shape[1] == 1 else values
        require(values.shape == shape, f"{where}: the index must have {shape[0]} rows and {shape[1]} columns.")
        values = checked_table(values, shape, f"{where}: the index")
        require(not np.isinf(values).any(), f"{where}: the index holds an infinite value. Leave that cell blank.")
        season = np.atleast_1d(np.asarray(timing, dtype=np.float64))
        require(
            season.shape in ((1,), (2,)) and 0 <= season[0] <= season[-1] <= 1,
            f"{where}: timing must be a share of the year from 0 to 1, or [start, end] in that order.",
        )
        weights = checked_table(weight, shape, f"{where}: the weight")
        require(np.all(np.isfinite(weights) & (weights >= 0)), f"{where}: a weight must be 0 or more.")
        vars(self).update(
            name=str(name),
            years=years,
            ages=ages,
            index=checked_table(np.where(values > 0, values, np.nan), shape, where),
            timing=(float(season[0]), float(season[-1])),
            kind=kind,
            weight=weights,
            splits=tuple(sorted({int(year) for year in splits})),
        )
        vars(self)["observations"] = observations and _following(
            regridded(observations, years, observations.ages), self
        )

    @cached_property
    def observed_years(self) -> Ints:
        """The years that have at least one value."""
        return self.years[np.isfinite(self.index).any(axis=1)]

    def window(self, first: int, last: int) -> Survey:
        """Cut the survey to a range of years.

        Parameters
        ----------
        first, last : int
            The first and last year to keep.

        Returns
        -------
        Survey
            The survey in those years alone. It may be left with none.
        """
        rows = slice(*self.years.searchsorted((first, last + 1)))
        seen = self.observations and in_rows(self.observations, rows)
        return altered(
            self, years=self.years[rows], index=self.index[rows], weight=self.weight[rows], observations=seen
        )

    def __repr__(self) -> str:
        return f"Survey({self.name!r}, years {spans(self.observed_years) or 'none'}, ages {spans(self.ages)})"


def _following(seen: Observations, survey: Survey) -> Observations:
    """The observations, scaled to whatever has been done to the survey's index."""
    if survey.kind != "age":
        factors = factors_between(seen.total[:, None], survey.index)
    else:
        index, shared = np.full(seen.at_age.shape, np.nan), np.isin(survey.ages, seen.ages)
        index[:, nearest(seen.ages, survey.ages[shared])] = survey.index[:, shared]
        factors = factors_between(seen.at_age, index)
    return seen if is_one(factors) else scaled(seen, factors)


def with_index(survey: Survey, index: Floats, **changes: Any) -> Survey:
    """As `altered`, and its observations change as the index does."""
    survey = altered(survey, index=index, **changes)
    return altered(survey, observations=_following(survey.observations, survey)) if survey.observations else survey


def survey_times(survey: Survey, by_year: Floats) -> Survey:
    """Unlike `with_index`, this knows the factor of a year that has a total and no ages."""
    seen = survey.observations
    return altered(survey, index=survey.index * by_year[:, None], observations=seen and scaled(seen, by_year[:, None]))
