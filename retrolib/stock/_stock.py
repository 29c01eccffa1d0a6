"""Stock: the data of an assessment. All that it is lies in its fields."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from retrolib.errors import InputError, require
from retrolib.stock._fleet import Fleet, fleets_adding_to, fleets_in_rows, fleets_regridded, fleets_scaled
from retrolib.stock._survey import Survey
from retrolib.stock._tables import (
    MAX_AGES,
    MAX_SURVEYS,
    MAX_YEARS,
    MIN_AGES,
    MIN_YEARS,
    TABLES,
    altered,
    checked_labels,
    checked_table,
    derived,
    table_faults,
)
from retrolib.types import Floats, Ints
from retrolib.wording.text import spans

SurveyRule = Literal["lag", "calendar", "fleet"]
RULE_NAMES = 'survey_rule must be "lag", "calendar" or "fleet".'
SizeMeasure = Literal["ssb", "biomass", "numbers"]
FbarWeighting = Literal["none", "numbers", "biomass"]
FBAR_WEIGHTINGS = get_args(FbarWeighting)  # ASAP's options 1 to 3


class NextYear(dict[str, Floats]):
    """Next year's rows, with the `year` and the `last_rows` that they follow.

    `dataclasses.replace` hands them to the copy, which keeps only those that still follow its own tables.
    """

    def __init__(self, rows: Mapping[str, Floats], year: int, tables: Mapping[str, Any]) -> None:
        super().__init__(rows)
        self.year, self.last_rows = year, {key: tables[key][-1] for key in rows}

    def following(self, year: int, tables: Mapping[str, Any]) -> dict[str, Floats]:
        held = [key for key in self if year == self.year and tables[key] is not None]
        return {key: self[key] for key in held if np.array_equal(tables[key][-1], self.last_rows[key])}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Stock:
    """The data of an assessment: catch at age, biology and surveys. It is checked when built, and then frozen.

    Each table but `catch` may be one number, one row of ages, or years by ages. All are kept as read-only arrays of
    years by ages, under their parameters' names.

    Parameters
    ----------
    years, ages : array_like
        Whole numbers that rise with no gap, at least 3 of each.
    catch : array_like
        The catch in numbers, years by ages, with 0 where none were caught. NaN marks a catch that is not known, which
        only the state-space model accepts.
    m : array_like
        Natural mortality, per year.
    surveys : sequence of Survey
        The indices of abundance, at least one.
    name : str, default "Stock"
        The name that figures and reports show.
    weights : array_like, optional
        The weight of a fish in the stock. Without it, biomass is NaN and stock size is measured in numbers.
    maturity : array_like, optional
        The proportion mature. Without it, SSB is NaN.
    catch_weights : array_like, optional
        The weight of a fish in the catch, for advice. By default `weights` stands in.
    spawning_weights : array_like, optional
        The weight of a spawner, for SSB. By default `weights` stands in.
    f_before_spawning, m_before_spawning : array_like, default 0.0
        The shares of the year's F and M that come before spawning.
    plus_group : bool, default False
        Whether the last age holds all older fish too.
    fbar_ages : (int, int), optional
        The first and last age of mean F. By default it leaves out the youngest third of the ages and the last.
    survey_rule : {"lag", "calendar", "fleet"}, default "lag"
        How a peel cuts the surveys. Under "lag", a survey that is still running keeps its lead or lag on the catch, of
        at most one year. Under "calendar", every survey stops at the last catch year. Under "fleet", as in SAM, each
        survey loses its own last years, even if it ended long ago.
    number_unit, biomass_unit : str, optional
        The labels for numbers and for biomass. Nothing is converted.
    next_year : mapping of str to array_like, optional
        The biology of the year after the last catch: a row of ages under any table's name, such as "m". The state-space
        model reads it if a survey reaches that year. For a table that it lacks, the last year's row stands in.
    fleets : sequence of Fleet, optional
        The landings and discards that make up the catch, for a catch-at-age model. They are scaled to add up to it.
    ends_with_surveys : bool, default False
        The last year has surveys and no catch, and so has the last year of every peel.
    fbar_weighting : {"none", "numbers", "biomass"}, default "none"
        What mean F weights its ages by, on 1 January.

    Raises
    ------
    InputError
        If the shapes disagree, or a value is missing or impossible.

    Examples
    --------
    >>> from retrolib import Stock, Survey
    >>> years, ages = [2018, 2019, 2020], [1, 2, 3]
    >>> survey = Survey("Spring", years, ages, [[50, 21, 9], [41, 26, 8], [64, 18, 11]])
    >>> catch = [[120, 310, 150], [90, 380, 140], [160, 270, 190]]
    >>> stock = Stock(years=years, ages=ages, catch=catch, m=0.2, surveys=[survey], weights=[0.2, 0.6, 1.1])
    >>> stock.size_measure
    'biomass'
    """

    name: str
    years: Ints
    ages: Ints
    catch: Floats
    m: Floats
    surveys: tuple[Survey, ...]
    weights: Floats | None
    maturity: Floats | None
    catch_weights: Floats | None
    spawning_weights: Floats | None
    f_before_spawning: Floats
    m_before_spawning: Floats
    plus_group: bool
    fbar_ages: tuple[int, int]
    survey_rule: SurveyRule
    number_unit: str
    biomass_unit: str
    next_year: Mapping[str, Floats]
    fleets: tuple[Fleet, ...]
    ends_with_surveys: bool
    fbar_weighting: FbarWeighting

    def __init__(
        self,
        *,
        years: ArrayLike,
        ages: ArrayLike,
        catch: ArrayLike,
        m: ArrayLike,
        surveys: Sequence[Survey],
        name: str = "Stock",
        weights: ArrayLike | None = None,
        maturity: ArrayLike | None = None,
        catch_weights: ArrayLike | None = None,
        spawning_weights: ArrayLike | None = None,
        f_before_spawning: ArrayLike = 0.0,
        m_before_spawning: ArrayLike = 0.0,
        plus_group: bool = False,
        fbar_ages: Sequence[int] | None = None,
        survey_rule: SurveyRule = "lag",
        number_unit: str = "catch units",
        biomass_unit: str = "catch × weight units",
        next_year: Mapping[str, ArrayLike] | None = None,
        fleets: Sequence[Fleet] = (),
        ends_with_surveys: bool = False,
        fbar_weighting: FbarWeighting = "none",
    ) -> None:
        years, ages = checked_labels(years, "Years", MAX_YEARS), checked_labels(ages, "Ages", MAX_AGES)
        for labels, what, least in ((years, "years", MIN_YEARS), (ages, "ages", MIN_AGES)):
            require(len(labels) >= least, f"A VPA needs at least {least} {what}, and there are {len(labels)}.")
            require(labels[-1] - labels[0] < 10 * MAX_YEARS, f"The {what} run from {labels[0]} to {labels[-1]}.")
            if labels[-1] - labels[0] >= len(labels):
                gaps = spans(np.setdiff1d(np.arange(labels[0], labels[-1]), labels))
                raise InputError(f"The catch has no {what} {gaps}. Add them, or choose a range with no gap.")
        shape = (len(years), len(ages))
        require(np.shape(catch) == shape, f"The catch must be a table of {shape[0]} years by {shape[1]} ages.")
        given = (catch, m, weights, maturity, catch_weights, spawning_weights, f_before_spawning, m_before_spawning)
        for (key, (what, _)), values in zip(TABLES.items(), given, strict=True):
            absent = values is None and key.endswith(("weights", "maturity"))
            vars(self)[key] = (
                None if absent else checked_table(np.nan if values is None else values, shape, f"The {what}")
            )
        if fbar_ages is None:
            fbar_ages = (ages[len(ages) // 3], ages[-2])
        require(len(fbar_ages) == 2, "fbar_ages must be a first and a last age.")
        if isinstance(next_year, NextYear):
            next_year = next_year.following(int(years[-1]), vars(self))
        rows = {}
        for key, row in (next_year or {}).items():
            is_biology = key in TABLES and key != "catch" and vars(self)[key] is not None
            require(is_biology, f"next_year has a row for {key!r}, which is not a table of this stock's biology.")
            rows[key] = checked_table(row, (1, len(ages)), f"Next year's {TABLES[key][0]}")[0]
        vars(self).update(
            next_year=NextYear(rows, int(years[-1]), vars(self)),
            ends_with_surveys=bool(ends_with_surveys and np.isnan(self.catch[-1]).all()),
            name=str(name),
            years=years,
            ages=ages,
            surveys=tuple(surveys),
            plus_group=bool(plus_group),
            fbar_ages=(int(fbar_ages[0]), int(fbar_ages[1])),
            fbar_weighting=fbar_weighting,
            survey_rule=survey_rule,
            number_unit=number_unit,
            biomass_unit=biomass_unit,
        )
        if problems := [*self._table_problems(), *self._setting_problems()]:
            raise InputError(*problems)
        vars(self)["fleets"] = fleets_adding_to(fleets_regridded(fleets, years, ages, self.plus_group), self.catch)

    def _table_problems(self) -> Iterator[str]:
        for key in TABLES:
            if (table := getattr(self, key)) is not None:
                yield from (f"The {fault}" for fault in table_faults(key, table, self.years, self.ages))
        for key, row in self.next_year.items():
            yield from (f"The {fault}" for fault in table_faults(key, row[None], self.years[-1:] + 1, self.ages))
        if not (self.catch > 0).any():
            yield "The catch is zero everywhere. A VPA needs catch in numbers at age."

    def _setting_problems(self) -> Iterator[str]:
        if not self.ages[0] <= self.fbar_ages[0] <= self.fbar_ages[1] <= self.ages[-1]:
            yield f"fbar_ages {list(self.fbar_ages)} must be a first and a last age within {spans(self.ages)}."
        if self.fbar_weighting not in FBAR_WEIGHTINGS[: 2 if self.weights is None else 3]:
            yield 'fbar_weighting must be "none", "numbers" or, with stock weights, "biomass".'
        if self.survey_rule not in get_args(SurveyRule):
            yield RULE_NAMES
        if not 1 <= len(self.surveys) <= MAX_SURVEYS:
            yield f"A stock needs 1 to {MAX_SURVEYS} surveys, and this has {len(self.surveys)}."
        names = [survey.name for survey in self.surveys]
        for name in sorted({name for name in names if names.count(name) > 1}):
            yield f"Two surveys are named {name!r}. Rename one."
        for survey in self.surveys:
            if survey.ages[0] < self.ages[0] or survey.ages[-1] > self.ages[-1]:
                yield f"Survey {survey.name!r} has ages outside the stock's {spans(self.ages)}. Leave them out."
            if survey.kind in ("biomass", "ssb") and self.weights is None:
                yield f"Survey {survey.name!r} is an index of biomass, which needs stock weights. Add them."
            if survey.kind == "ssb" and self.maturity is None:
                yield f"Survey {survey.name!r} is an index of SSB, which needs maturity. Add it."

    @property
    def last_year(self) -> int:
        """The last year of the catch."""
        return int(self.years[-1])

    @cached_property
    def catch_gaps(self) -> Ints:
        """The years in which the catch of any age is not known."""
        return self.years[np.isnan(self.catch).any(axis=1)]

    @property
    def size_measure(self) -> SizeMeasure:
        """The best measure of stock size that these data support: "ssb", or else "biomass", or else "numbers"."""
        if self.weights is None:
            return "numbers"
        return "biomass" if self.maturity is None else "ssb"

    def survey(self, name: str) -> Survey:
        """Find a survey by its name.

        Parameters
        ----------
        name : str
            The survey's name.

        Returns
        -------
        Survey
            That survey. An unknown name raises `InputError`.
        """
        for survey in self.surveys:
            if survey.name == name:
                return survey
        known = ", ".join(repr(survey.name) for survey in self.surveys)
        raise InputError(f"There is no survey named {name!r}. Choose from {known}.")

    def window(self, first: int, last: int) -> Stock:
        """Cut the stock to a range of at least 3 years.

        Parameters
        ----------
        first, last : int
            The first and last year of catch to keep.

        Returns
        -------
        Stock
            The stock as assessed in year `last`, with no data before `first`. Its surveys end as `survey_rule` says.
        """
        require(
            self.years[0] <= first and last <= self.last_year and last - first + 1 >= MIN_YEARS,
            f"Years {first}–{last} must lie within {spans(self.years)} and number at least {MIN_YEARS}.",
        )
        rows = slice(first - self.years[0], last - self.years[0] + 1)
        tables = {key: table[rows] for key in TABLES if (table := getattr(self, key)) is not None}
        surveys = tuple(s.window(first, last + lag) for s, lag in zip(self.surveys, survey_lags(self), strict=True))
        next_year, fleets = self.next_year, fleets_in_rows(self.fleets, rows)
        if last < self.last_year:
            following = {key: getattr(self, key)[rows.stop] for key in tables if key != "catch"}
            if self.ends_with_surveys:
                rows_with_catch = slice(rows.start, rows.stop - 1)
                tables["catch"] = np.vstack([self.catch[rows_with_catch], self.catch[-1]])
                fleets = fleets_in_rows(self.fleets, rows_with_catch)
                fleets = fleets_regridded(fleets, self.years[rows], self.ages, self.plus_group)
            next_year = NextYear(following, last, tables)
        return altered(self, years=self.years[rows], surveys=surveys, next_year=next_year, fleets=fleets, **tables)

    def peel(self, years: int) -> Stock:
        """Drop the last years of the data.

        Parameters
        ----------
        years : int
            How many years to drop.

        Returns
        -------
        Stock
            The stock as it was assessed that many years earlier.
        """
        return self.window(int(self.years[0]), self.last_year - years)

    def replace(self, **changes: Any) -> Stock:
        """Make a changed copy, which is checked as a new stock is. It is the same as `dataclasses.replace`.

        Parameters
        ----------
        **changes : optional
            New values for any of the stock's parameters. The fleets follow a new `catch`. A row of `next_year` is kept
            unless the last year of its own table changes.

        Returns
        -------
        Stock
            The copy.
        """
        return replace(self, **changes)

    def __repr__(self) -> str:
        return f"Stock({self.name!r}, years {spans(self.years)}, ages {age_span(self)}, surveys {len(self.surveys)})"


def age_span(stock: Stock) -> str:
    return spans(stock.ages) + ("+" if stock.plus_group else "")


def _lags(stock: Stock) -> tuple[int, ...]:
    surveys, last = stock.surveys, stock.last_year
    if stock.survey_rule == "calendar":
        return (0,) * len(surveys)
    if stock.survey_rule == "fleet":
        return tuple(min(int(s.years[-1]) - last, 1) if len(s.years) else 0 for s in surveys)
    ends = [int(s.observed_years[-1]) - last if len(s.observed_years) else -2 for s in surveys]
    return tuple(min(end, 1) if end >= -1 else 0 for end in ends)


def survey_lags(stock: Stock) -> tuple[int, ...]:
    """For each survey, how far past the last catch year it reaches in every peel."""
    return derived(stock, "lags", _lags)


def with_catch(stock: Stock, catch: Floats, **changes: Any) -> Stock:
    """As `altered`, and the fleets change as their sum does."""
    return altered(stock, catch=catch, fleets=fleets_adding_to(stock.fleets, catch), **changes)


def table_times(stock: Stock, key: str, factors: Floats) -> Stock:
    """`factors` has a row for each year and for the next."""
    tables = {key: getattr(stock, key) * factors[:-1]}
    if key == "catch":
        return altered(stock, **tables, fleets=fleets_scaled(stock.fleets, factors[:-1]))
    rows = {name: row * factors[-1] if name == key else row for name, row in stock.next_year.items()}
    return altered(stock, **tables, next_year=NextYear(rows, stock.last_year, vars(stock) | tables))


def with_year_added(stock: Stock) -> Stock:
    """One more year, with next year's biology and no catch."""
    years, tables = np.append(stock.years, stock.last_year + 1), {}
    for key in TABLES:
        if (table := getattr(stock, key)) is not None:
            row = np.full(len(stock.ages), np.nan) if key == "catch" else stock.next_year.get(key, table[-1])
            tables[key] = np.vstack([table, row])
    surveys = tuple(survey.window(int(years[0]), int(years[-1])) for survey in stock.surveys)
    fleets = fleets_regridded(stock.fleets, years, stock.ages, stock.plus_group)
    return altered(stock, years=years, surveys=surveys, fleets=fleets, next_year={}, ends_with_surveys=True, **tables)
