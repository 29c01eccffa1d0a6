"""A stock and its formulation, as the text of an ASAP3 input file."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from retrolib.errors import require
from retrolib.models.catch_at_age._formulation import FORMS, IndexSettings, Parameter, Selectivity, in_force
from retrolib.models.catch_at_age._layout import Layout
from retrolib.models.catch_at_age._observed import fleets_of
from retrolib.models.catch_at_age._series import INDEX, Series, proportions, sample_sizes
from retrolib.stock import FBAR_WEIGHTINGS, Stock
from retrolib.types import Floats
from retrolib.wording.text import spans

MISSING, END_MARK = -999, -23456
Section = tuple[str, Any]


def _table(curve: Selectivity | int, n_ages: int) -> list[Parameter]:
    """ASAP keeps room for all three forms."""
    rows = [Parameter(1.0, -1)] * (n_ages + 6)
    if isinstance(curve, Selectivity):
        first = (0, n_ages, n_ages + 2)[FORMS.index(curve.form)]
        rows[first : first + len(curve.parameters)] = curve.parameters
    return rows


def _on_all_ages(values: Floats, series: Series, stock: Stock) -> Floats:
    table = np.zeros(stock.catch.shape)
    table[:, series.seen.ages - stock.ages[0]] = np.nan_to_num(values)
    return table


def _index_weights(series: Series, stock: Stock) -> tuple[int, int, Floats]:
    """The units of the total and of the ages, and the weights for those that are of biomass."""
    tables = [np.nan_to_num(table) for table in (series.seen.weights, series.seen.age_weights)]
    by_total, by_age = (2 if np.isin(table, (0, 1)).all() else 1 for table in tables)
    return by_total, by_age, _on_all_ages(tables[by_total == 2], series, stock)


def _cv(series: Series) -> Floats:
    """A year's own weight is folded in. A total that is not known has the widest CV that there is."""
    variance = np.log1p(series.seen.cv.clip(0) ** 2) / np.where(series.by_year > 0, series.by_year, np.inf)
    return np.where(series.by_year == 1, series.seen.cv, np.sqrt(np.expm1(variance.clip(max=9))))


def _phase(parameters: list[Parameter]) -> int:
    require(
        len({each.phase > 0 for each in parameters}) == 1, "ASAP estimates a kind of parameter for all or for none."
    )
    return max(each.phase for each in parameters)


def _month(stock: Stock, series: Series, settings: IndexSettings) -> float:
    start, end = stock.surveys[series.owner].timing
    return -1 if end - start == 1 else 1 + 6 * (start + end) - (0 if end else 12 * settings.time_before_january)


def _data(layout: Layout, fleets: list[list[Series]], indices: list[Series]) -> Iterator[Section]:
    stock, form, (n_years, n_ages) = layout.stock, layout.formulation, layout.stock.catch.shape
    ones, shift, n_fleets = np.ones(stock.catch.shape), 1 - int(stock.ages[0]), len(form.fleets)
    weights = ones if stock.weights is None else stock.weights
    yield from {"Number of years": n_years, "First year": stock.years[0], "Number of ages": n_ages}.items()
    yield from {"Number of fleets": n_fleets, "Blocks": len(form.blocks), "Number of indices": len(indices)}.items()
    yield from {"Natural mortality": stock.m, "Fecundity option": 0}.items()
    yield "Share of the year before spawning", np.median([stock.f_before_spawning, stock.m_before_spawning])
    yield "Maturity", ones if stock.maturity is None else stock.maturity
    matrices = [np.nan_to_num(each.seen.weights) for pair in zip(*fleets, strict=True) for each in pair]
    matrices += [
        weights if table is None else table for table in (stock.catch_weights,) * 2 + (stock.spawning_weights,)
    ]
    units = [_index_weights(each, stock) for each in indices]
    matrices += [weights, *(table for _, _, table in units)]
    yield from {"Number of weight matrices": len(matrices), "Weights at age": np.vstack(matrices)}.items()
    yield "Weight pointers", np.arange(1, 2 * n_fleets + 5)[:, None]
    yield (
        "Each fleet's block by year",
        np.ravel([in_force(each.blocks, stock.years) for each in form.fleets])[:, None] + 1,
    )
    yield "Each block's type of selectivity", [FORMS.index(block.form) + 1 for block in form.blocks]
    yield from ((f"Selectivity block {i}", _table(block, n_ages)) for i, block in enumerate(form.blocks, 1))
    yield "Fleets' first and last ages", (np.array([each.ages for each in form.fleets]).T + shift).clip(1, n_ages)
    yield "Ages for mean F", np.array(stock.fbar_ages) + shift
    yield from {"Mean F option": FBAR_WEIGHTINGS.index(stock.fbar_weighting) + 1, "Constants": form.constants}.items()
    yield "Release mortality", [fleet.release_mortality for fleet in fleets_of(stock)]
    for what, of_fleets in zip(("Landings", "Discards"), fleets, strict=True):
        for number, each in enumerate(of_fleets, 1):
            table = np.column_stack([each.seen.at_age, each.seen.total]) * (each.by_year > 0)[:, None]
            yield f"{what} of fleet {number}", np.nan_to_num(table)
    yield "Shares released", np.vstack([fleet.released for fleet in fleets_of(stock)])
    settings = [form.indices[each.owner] for each in indices]
    curves = [each.selectivity for each in settings]
    yield "Units of each index, and of its ages", np.array([unit[:2] for unit in units]).T
    yield "Index weight pointers", np.arange(len(indices)) + 2 * n_fleets + 5
    yield "Index months", [_month(stock, *pair) for pair in zip(indices, settings, strict=True)]
    yield "Linked fleets", [-1 if isinstance(curve, Selectivity) else curve + 1 for curve in curves]
    yield "Index selectivity types", [FORMS.index(c.form) + 1 if isinstance(c, Selectivity) else 1 for c in curves]
    yield "Indices' first and last ages", np.array([each.seen.ages[[0, -1]] for each in indices]).T + shift
    yield "Fit the ages", [(each.seen.sample_size > 0).any() for each in indices]
    yield "Use the index", layout.span(0).ends[2 * n_fleets :] > 0
    yield from ((f"Selectivity of index {i}", _table(curve, n_ages)) for i, curve in enumerate(curves, 1))
    for number, each in enumerate(indices, 1):
        total, shares = (
            np.where(each.by_year > 0, each.seen.total, MISSING),
            _on_all_ages(proportions(each), each, stock),
        )
        sizes = sample_sizes(each, layout.emphasis)
        yield f"Index {number}", np.column_stack([stock.years, total, _cv(each), shares, sizes])


def _settings(layout: Layout, fleets: list[list[Series]], indices: list[Series]) -> Iterator[Section]:
    form, stock = layout.formulation, layout.stock
    first_f, f_steps = [each.first_f for each in form.fleets], [each.f_steps for each in form.fleets]
    first_q = [form.indices[each.owner].first_q for each in indices]
    q_steps = [form.indices[each.owner].q_steps for each in indices]
    recruits = [Parameter(0, form.recruit_phase)]
    groups = [first_f, f_steps, recruits, [form.first_n], first_q, q_steps, [form.scaler], [form.steepness]]

    def penalty(parameters: list[Parameter]) -> Floats:
        return np.array([(each.weight, each.cv) for each in parameters]).T

    yield (
        "Phases: first F, F steps, recruits, first N, first q, q steps, scaler, steepness",
        [[_phase(g)] for g in groups],
    )
    yield "Recruitment CV", np.array(in_force(form.recruit_cv, stock.years))[:, None]
    yield "Lambdas of the indices", [each.weight for each in indices]
    yield "Lambdas of the landings, and of the discards", [[each.weight for each in part] for part in fleets]
    yield "CVs of the landings, and of the discards", np.vstack([np.array([*map(_cv, part)]).T for part in fleets])
    sizes = [np.array([sample_sizes(each, layout.emphasis) for each in part]).T for part in fleets]
    yield "Sample sizes of the landings, and of the discards", np.vstack(sizes)
    named = {"first F": first_f, "F steps": f_steps, "first N": [form.first_n]}
    yield from ((f"Lambda and CV of {name}", penalty(group)) for name, group in named.items())
    yield "Lambda of recruitment", form.recruit_weight
    named = {"first q": first_q, "q steps": q_steps, "steepness": [form.steepness], "the scaler": [form.scaler]}
    yield from ((f"Lambda and CV of {name}", penalty(group)) for name, group in named.items())
    yield from {"First N flag": 1 if form.first_n_in_equilibrium else 2, "Starting N": form.starting_n}.items()
    yield from {"Starting F": [p.start for p in first_f], "Starting q": [p.start for p in first_q]}.items()
    yield from {"Scaler flag": form.scaler_is_recruits, "Starting scaler": form.scaler.start}.items()
    yield from {"Starting steepness": form.steepness.start, "Maximum F": form.max_f, "Ignore guesses": 0}.items()
    yield from {
        "Do projections": 0,
        "Fleets directed": [1] * len(form.fleets),
        "Final year": stock.last_year + 1,
    }.items()
    yield "Projection", [stock.last_year + 1, -1, 3, -99, 1]
    yield "MCMC: do it, year option, iterations, thinning, seed", [[0], [0], [0], [0], [0]]
    yield "AGEPRO recruits: option, first year, last year", [[0], [stock.years[0]], [stock.last_year]]
    yield from {"Export to R": 1, "Test value": END_MARK}.items()


def dat_of(layout: Layout) -> str:
    stock, n_fleets = layout.stock, len(layout.formulation.fleets)
    require(stock.plus_group, "ASAP's last age is always a plus group, and this stock has none.")
    unknown = np.any([np.isnan(each.seen.total) for each in layout.series[:n_fleets]], axis=0)
    require(
        not unknown.any(),
        f"ASAP needs the total catch of every year, and that of {spans(stock.years[unknown])} is not known.",
    )
    fleets = [layout.series[:n_fleets], layout.series[n_fleets : 2 * n_fleets]]
    indices = [each for each in layout.series if each.kind == INDEX]
    lines = ["# ASAP VERSION 3.0", f"# {' '.join(stock.name.split())}"]
    for title, values in (*_data(layout, fleets, indices), *_settings(layout, fleets, indices)):
        rows = np.atleast_2d(np.asarray(values, np.float64)).tolist()
        lines += [f"# {title}", *(" ".join(f"{value:.15g}" for value in row) for row in rows)]
    names = [f"#${' '.join(each.name.split())}" for each in (*fleets[0], *indices)]
    return "\n".join([*lines, "# Fleet names", *names[:n_fleets], "# Survey names", *names[n_fleets:], ""])
