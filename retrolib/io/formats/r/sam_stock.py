"""A SAM fit as a stock: its data, and the configuration and fixed parameters that it was fitted with."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.formats.document import Document, Index, Table, check_size, inclusive
from retrolib.io.formats.r.estimates import SAVE_AGAIN, are_whole, years_in
from retrolib.io.formats.r.values import NOTHING, RValue
from retrolib.io.formats.sam_config import read_config
from retrolib.models.state_space import GROUPS, StateSpace
from retrolib.notes import Note
from retrolib.stock import Stock, Survey
from retrolib.types import Floats

CONF = "$conf"  # what is added to a fit's name to name its formulation
USE_ITS_PEELS = "Its own peels can still be used: give the file that holds them to retrolib rho, or upload it."
_CATCH, _BY_AGE, _TOTAL = 0, 2, 3  # fleetTypes
_BIOLOGY = {
    "m": "natMor",
    "weights": "stockMeanWeight",
    "maturity": "propMat",
    "catch_weights": "catchMeanWeight",
    "f_before_spawning": "propF",
    "m_before_spawning": "propM",
}
# SAM holds these itself, and uses them only for forecasts, reference points and splines.
_ALWAYS_HELD = ("logFScaleMSY", "implicitFunctionDelta", "splinePenalty")
_MOST_SETTINGS = 20_000


def read_fit(where: str, fit: RValue) -> tuple[Document, Document]:
    """The data and the formulation. Data that a stock cannot hold are refused, and a formulation says why it is."""
    data = read_data(where, fit)
    settings = read_config(f"{where}{CONF}", _config_text(where, fit.part("conf")))
    settings.notes = [Note("model.sam_fit", where)]
    try:
        if settings.refusal:
            raise settings.refusal
        assert isinstance(settings.model, StateSpace)
        if lacking := list(_lacking(fit)):
            raise InputError(*(f"{where} has {what}, which retrolib lacks." for what in lacking))
        settings.model = replace(settings.model, fixed=tuple(_fixed(where, fit)))
        _check(settings.model, data, settings)
    except InputError as error:
        settings.model, settings.refusal = None, error
    if bounded := _bounded(fit):
        settings.warnings.append(Note("model.sam_bounds", where, parameters=bounded))
    return data, settings


def read_data(where: str, fit: RValue) -> Document:
    data = fit.part("data")
    kinds, times = data.part("fleetTypes").numbers(), data.part("sampleTimes").numbers()
    cells, logs, weights = data.part("aux").array(), data.part("logobs").numbers(), _weights(data)
    require(
        len(kinds) == len(times) > 0 and cells.ndim == 2 and cells.shape[1] >= 3,
        f"{where} does not hold its observations. {SAVE_AGAIN}",
    )
    require(
        kinds[0] == _CATCH and np.isin(kinds[1:], (_BY_AGE, _TOTAL)).all(),
        f"{where} has several catch fleets, or data such as tags, and retrolib fits one catch with surveys by age or "
        f"of biomass. {USE_ITS_PEELS}",
    )
    check_size(where, surveys=len(kinds) - 1)
    require(
        len(cells) == len(logs) == len(weights) and are_whole(cells[:, :3]),
        f"{where} does not give a year, a fleet and an age for each observation. {SAVE_AGAIN}",
    )
    names = data.slot("fleetNames").strings()
    document = Document()
    for i, kind in enumerate(kinds):
        own = cells[:, 1] == i + 1
        table = _table(where, cells[own], np.exp(logs[own]), by_age=kind != _TOTAL)
        if kind == _CATCH:
            document.tables["catch"] = table
            continue
        name = " ".join("".join(names[i : i + 1]).split()) or f"Fleet {i + 1}"
        weight = _table(where, cells[own], weights[own], by_age=kind != _TOTAL)
        weight = replace(weight, values=np.where(np.isnan(weight.values), 1.0, weight.values))
        document.indices.append(Index(name, table, (float(times[i]), float(times[i])), weight=weight))
    years, youngest = years_in(where, data.part("years")), fit.part("conf", "minAge").numbers()
    require(len(youngest) == 1 and are_whole(youngest), f"{where} does not hold its configuration. {SAVE_AGAIN}")
    for role, key in _BIOLOGY.items():
        document.tables[role] = _biology(f"{where}$data${key}", data.part(key), years[0], int(youngest[0]))
    return document


def _weights(data: RValue) -> Floats:
    weights = data.part("weight").numbers()
    return weights if len(weights) else np.full(len(data.part("logobs").numbers()), np.nan)


def _table(where: str, cells: Floats, values: Floats, *, by_age: bool) -> Table:
    require(len(cells), f"{where} has a fleet with no observations. {USE_ITS_PEELS}")
    year, age = cells[:, 0].astype(np.int64), cells[:, 2].astype(np.int64) * by_age
    years, ages = inclusive(year.min(), year.max()), inclusive(age.min(), age.max())
    check_size(where, years=len(years), ages=len(ages))
    require(
        len(np.unique(year * 100_000 + age)) == len(cells),
        f"{where} has two observations of one fleet, year and age, which retrolib cannot fit. {USE_ITS_PEELS}",
    )
    table = np.full((len(years), len(ages)), np.nan)
    table[year - years[0], age - ages[0]] = values
    return Table(years, ages if by_age else None, table)


def _biology(where: str, value: RValue, first_year: int, first_age: int) -> Table:
    """SAM goes by position, but catch weights may start with the catch. Later versions add an axis of fleets."""
    table = value.array()
    table = table[:, :, 0] if table.shape[2:] == (1,) else table
    require(table.ndim == 2, f"{where} is not a table of years by ages. {SAVE_AGAIN}")
    check_size(where, years=len(table), ages=table.shape[1])
    if (label := "".join(value.labels(0)[:1])).isdecimal() and len(label) == 4:
        first_year = max(first_year, int(label))
    return Table(first_year + np.arange(len(table)), first_age + np.arange(table.shape[1]), table)


def _config_text(where: str, conf: RValue) -> str:
    lines = []
    for key, value in conf.members():
        numbers = value.array()
        require(
            re.fullmatch(r"[\w.]+", key) and numbers.size < _MOST_SETTINGS and numbers.size == len(value.numbers()),
            f"{where} has a configuration that is not SAM's. {SAVE_AGAIN}",
        )
        rows = np.atleast_2d(numbers).reshape(len(numbers) if numbers.ndim > 1 else 1, -1).tolist()
        words = [["NA" if np.isnan(number) else f"{number:.15g}" for number in row] for row in rows]
        lines += [f"${key}", *(" ".join(row) for row in ([value.words()] if value.words() else words))]
    return "\n".join(lines)


def _lacking(fit: RValue) -> Iterator[str]:
    """What a group's script can ask for, outside the configuration."""
    data = fit.part("data")
    fleets, weights = data.part("aux").array()[:, 1], _weights(data)
    seen, given = np.isfinite(data.part("logobs").numbers()), ~np.isnan(weights)
    as_variance = fit.part("conf", "fixVarToWeight").numbers()
    if data.part("corList").length:
        yield "given correlations between its observations"
    if (weights[seen & given] <= 0).any():
        yield "weights of 0 or less"
    for i in range(len(data.part("fleetTypes").numbers())):
        own = seen & (fleets == i + 1)
        are_variances = len(as_variance) and as_variance[min(i, len(as_variance) - 1)] == 1
        if i == 0 and (given & own & ((weights != 1) | bool(are_variances))).any():
            yield "weights on the catch"
        elif are_variances and given[own].any() and (not given[own].all() or (weights[own] == 1).all()):
            yield f"given variances for only some observations of fleet {i + 1}, or variances that are all 1"


def _fixed(where: str, fit: RValue) -> Iterator[tuple[str, int, float]]:
    """TMB's map gives each parameter a level. Those with NA are held, and those with the same level are one."""
    maps, held = fit.part("obj", "env", "map"), dict[str, int]()
    for name, factor in maps.members():
        levels = factor.numbers()
        free = levels[~np.isnan(levels)]
        if name in _ALWAYS_HELD or len(np.unique(free)) == len(levels):
            continue
        require(name in GROUPS, f"{where} holds or joins the parameters {name}, which retrolib cannot.")
        require(len(np.unique(free)) == len(free), f"{where} joins some of {name} by a map, which retrolib cannot.")
        start = fit.part("obj", "env", "parameters", name)
        sources = (each.numbers() for each in (start.slot("shape"), fit.part("pl", name), start))
        values = next((each for each in sources if len(each) == len(levels)), np.full(len(levels), np.nan))
        require(np.isfinite(values[np.isnan(levels)]).all(), f"{where} does not say at what {name} was held.")
        held[name] = len(levels) - len(free)
        yield from ((name, int(key), float(values[key])) for key in np.flatnonzero(np.isnan(levels)))
    # People drop obj to save space, and the map with it.
    estimated = fit.part("opt", "par").names
    for name in GROUPS if estimated and fit.part("pl") is not NOTHING else ():
        require(
            estimated.count(name) + held.get(name, 0) == len(fit.part("pl", name).numbers()),
            f"{where} did not estimate all of {name}, and does not say which were held. {SAVE_AGAIN}",
        )


def _bounded(fit: RValue) -> list[str]:
    """The parameters that the group's script gave bounds. SAM sets those of sigmaObsParUS itself, as we do."""
    bounds = [*fit.part("low").members(), *fit.part("hig").members()]
    return sorted({name for name, bound in bounds if np.isfinite(bound.numbers()).any()} - {"sigmaObsParUS"})


def _check(model: StateSpace, data: Document, settings: Document) -> None:
    """Some refusals need the fleets too. Found now, they let an upload fall back on the fit's own peels."""
    catch, surveys = data.tables["catch"], []
    assert catch.years is not None and catch.ages is not None
    ages = inclusive(*settings.data.get("ages", catch.ages[[0, -1]]))
    for i, index in enumerate(data.indices):
        own = index.table.ages
        held = ages if own is None else own.clip(ages[0], ages[-1])
        held = np.unique(held)
        ones = np.ones((1, 1 if own is None else len(held)))
        surveys.append(Survey(str(i), catch.years[:1], held, ones, kind="ssb" if own is None else "age"))
    ones, plus = np.ones((len(catch.years), len(ages))), settings.data.get("plus_group", True)
    model.to_config(
        Stock(years=catch.years, ages=ages, catch=ones, m=0.2, surveys=surveys, weights=1, maturity=1, plus_group=plus)
    )
