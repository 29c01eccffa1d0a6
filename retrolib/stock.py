"""Stock and Survey: frozen, labelled by year and age, and checked once when built."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from retrolib.errors import InputError, require
from retrolib.grid import Tuning, build_grid
from retrolib.types import Flags, Floats, Ints
from retrolib.wording.names import age_span
from retrolib.wording.text import spans

MAX_YEARS, MAX_AGES, MAX_SURVEYS = 300, 100, 50
MIN_YEARS, MIN_AGES = 3, 3
MAX_M = 10.0

SurveyKind = Literal["age", "numbers", "biomass", "ssb"]
SurveyRule = Literal["lag", "calendar", "fleet"]
RULE_NAMES = 'survey_rule must be "lag", "calendar" or "fleet".'
SizeMeasure = Literal["ssb", "biomass", "numbers"]

# Each year-by-age table of a Stock, with its name in messages and its largest possible value.
TABLES = {
    "catch": ("catch", np.inf),
    "m": ("natural mortality", MAX_M),
    "weights": ("stock weight", np.inf),
    "maturity": ("proportion mature", 1.0),
    "catch_weights": ("catch weight", np.inf),
    "spawning_weights": ("spawning weight", np.inf),
    "f_before_spawning": ("share of F before spawning", 1.0),
    "m_before_spawning": ("share of M before spawning", 1.0),
}


class _Frozen:
    __dataclass_fields__: Any

    def _with(self, **changes: Any) -> Self:
        """A second constructor: a copy that skips the checks, for changes that cannot break them.

        Refits make thousands. `changes` may also hand on a cached property that is known to hold for the copy.
        """
        copy = object.__new__(type(self))
        vars(copy).update({name: vars(self)[name] for name in self.__dataclass_fields__}, **changes)
        return copy


def _labels(values: ArrayLike, what: str, limit: int) -> Ints:
    given = np.asarray(values)
    require(given.ndim == 1 and given.size, f"{what}: give a list of whole numbers.")
    require(given.size <= limit, f"{what}: there are {given.size}, and the limit is {limit}. Use fewer.")
    require(given.dtype.kind in "iuf" and np.all(given == np.round(given)), f"{what} must be whole numbers.")
    labels = given.astype(np.int64)
    require(np.all(np.diff(labels) > 0), f"{what} must rise, with no repeats. Sort them and merge the repeats.")
    labels.flags.writeable = False
    return labels


def table_faults(key: str, table: Floats, years: Ints, ages: Ints) -> Iterator[str]:
    """Each follows the word "the", so that a reader can name its file first."""
    what, most = TABLES[key]

    def cells(bad: Flags) -> str:
        return f"in {spans(years[bad.any(axis=1)])} at age {spans(ages[bad.any(axis=0)])}"

    # Only the catch may have gaps.
    if (missing := np.isinf(table) if key == "catch" else ~np.isfinite(table)).any():
        yield f"{what} is missing {cells(missing)}. Fill it in, or leave those years or ages out."
    if (bad := ~missing & ((table < 0) | (table > most))).any():
        allowed = "0 or more" if np.isinf(most) else f"from 0 to {most:g}"
        yield f"{what} must be {allowed}, and is not {cells(bad)}. Check the values and their units."


def _table(values: ArrayLike, shape: tuple[int, int], what: str) -> Floats:
    try:
        table = np.array(np.broadcast_to(np.asarray(values, dtype=np.float64), shape), order="C")
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be numbers: one in all, one for each age, or {shape[0]} years by {shape[1]} ages."
        ) from None
    table.flags.writeable = False
    return table


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Survey(_Frozen):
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
    ) -> None:
        where = f"Survey {name!r}"
        require(kind in get_args(SurveyKind), f"{where}: kind must be one of {', '.join(get_args(SurveyKind))}.")
        years = _labels(years, f"{where}: years", MAX_YEARS + 1)
        ages = _labels(ages, f"{where}: ages", MAX_AGES)
        shape = (len(years), len(ages) if kind == "age" else 1)
        values = np.asarray(index)
        values = values[:, None] if values.ndim == 1 and shape[1] == 1 else values
        require(values.shape == shape, f"{where}: the index must have {shape[0]} rows and {shape[1]} columns.")
        values = _table(values, shape, f"{where}: the index")
        require(not np.isinf(values).any(), f"{where}: the index holds an infinite value. Leave that cell blank.")
        season = np.atleast_1d(np.asarray(timing, dtype=np.float64))
        require(
            season.shape in ((1,), (2,)) and 0 <= season[0] <= season[-1] <= 1,
            f"{where}: timing must be a share of the year from 0 to 1, or [start, end] in that order.",
        )
        weights = _table(weight, shape, f"{where}: the weight")
        require(np.all(np.isfinite(weights) & (weights >= 0)), f"{where}: a weight must be 0 or more.")
        vars(self).update(
            name=str(name),
            years=years,
            ages=ages,
            index=_table(np.where(values > 0, values, np.nan), shape, where),
            timing=(float(season[0]), float(season[-1])),
            kind=kind,
            weight=weights,
            splits=tuple(sorted({int(year) for year in splits})),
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
        return self._with(years=self.years[rows], index=self.index[rows], weight=self.weight[rows])

    def __repr__(self) -> str:
        return f"Survey({self.name!r}, years {spans(self.observed_years) or 'none'}, ages {spans(self.ages)})"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Stock(_Frozen):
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
    # `dataclasses.replace` leaves these two behind, since they may not suit the copy's tables.
    next_year: Mapping[str, Floats] = field(init=False)
    _year_added: bool = field(init=False, default=False)  # the last year has surveys alone, as has that of every peel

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
    ) -> None:
        years, ages = _labels(years, "Years", MAX_YEARS), _labels(ages, "Ages", MAX_AGES)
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
            vars(self)[key] = None if absent else _table(np.nan if values is None else values, shape, f"The {what}")
        if fbar_ages is None:
            fbar_ages = (ages[len(ages) // 3], ages[-2])
        require(len(fbar_ages) == 2, "fbar_ages must be a first and a last age.")
        rows = {}
        for key, row in (next_year or {}).items():
            is_biology = key in TABLES and key != "catch" and vars(self)[key] is not None
            require(is_biology, f"next_year has a row for {key!r}, which is not a table of this stock's biology.")
            rows[key] = _table(row, (1, len(ages)), f"Next year's {TABLES[key][0]}")[0]
        vars(self).update(
            next_year=rows,
            _year_added=False,
            name=str(name),
            years=years,
            ages=ages,
            surveys=tuple(surveys),
            plus_group=bool(plus_group),
            fbar_ages=(int(fbar_ages[0]), int(fbar_ages[1])),
            survey_rule=survey_rule,
            number_unit=number_unit,
            biomass_unit=biomass_unit,
        )
        if problems := [*self._table_problems(), *self._setting_problems()]:
            raise InputError(*problems)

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
        surveys = tuple(s.window(first, last + lag) for s, lag in zip(self.surveys, self._lags, strict=True))
        next_year = self.next_year
        if last < self.last_year:
            next_year = {key: getattr(self, key)[rows.stop] for key in tables if key != "catch"}
            if self._year_added:
                tables["catch"] = np.vstack([tables["catch"][:-1], self.catch[-1]])
        return self._with(years=self.years[rows], surveys=surveys, next_year=next_year, **tables)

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

    @cached_property
    def _grid(self) -> Tuning:
        return build_grid(self)

    @cached_property
    def _lags(self) -> tuple[int, ...]:
        """For each survey, how far past the last catch year it reaches in every peel."""
        if self.survey_rule == "calendar":
            return (0,) * len(self.surveys)
        if self.survey_rule == "fleet":
            return tuple(min(int(s.years[-1]) - self.last_year, 1) if len(s.years) else 0 for s in self.surveys)
        ends = [int(s.observed_years[-1]) - self.last_year if len(s.observed_years) else -2 for s in self.surveys]
        return tuple(min(end, 1) if end >= -1 else 0 for end in ends)

    def __repr__(self) -> str:
        return f"Stock({self.name!r}, years {spans(self.years)}, ages {age_span(self)}, surveys {len(self.surveys)})"
