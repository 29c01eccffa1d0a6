"""A catch given as proportions at age is raised to each year's total weight, which `data.catch` lists after it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from retrolib.errors import InputError, require
from retrolib.io.formats.document import ANY_ROLE, Table
from retrolib.io.recognition.anchors import table_of
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.likeness import name_words
from retrolib.io.recognition.mistakes import are_proportions
from retrolib.wording.text import spans

_TOTAL = {"catch", "catches", "total", "totals", "caton", "yield", "tonnes", "tons"}
_LANDED = {"landings", "la", "laton"}
_NOT_THE_WEIGHT = {"cv", "sd", "se", "var", "n", "number", "numbers", "effort", "discards", "fit", "pred", "advice"}


def total_in(catalogue: Catalogue, name: str) -> Table | None:
    """The file's one series by year with no ages, or of several the one that is headed as the whole catch."""
    try:
        document = catalogue.document(name)
    except InputError:
        return None
    fleets = document.indices
    if len(fleets) > 1:
        fleets = [fleet for fleet in fleets if name_words(fleet.name) - name_words(name) & _TOTAL]
    table = fleets[0].table if len(fleets) == 1 else document.tables.get(ANY_ROLE)
    is_total = table and table.years is not None and table.ages is None and table.values.shape[1] == 1
    return table if is_total else None


def with_total(catalogue: Catalogue, catch: list[str], spare: Iterable[str]) -> list[str]:
    """The files of the catch. If it is in proportions, the one among `spare` that has its total weight comes last."""
    shares = [name for name in catch if (table := table_of(catalogue, name, "catch")) and are_proportions(table)]
    if not shares:
        return catch
    totals = [name for name in catch if total_in(catalogue, name)]
    said = {name: name_words(catalogue.label(name)) for name in spare}
    for wanted in (_TOTAL, _LANDED):
        named = (name for name in said if said[name] & wanted and not said[name] & _NOT_THE_WEIGHT)
        totals = totals or [name for name in named if total_in(catalogue, name)]
    require(
        len(totals) == 1 and {*catch} <= {shares[0], *totals},
        f"{shares[0]} adds up to the same whole in each year, so it holds proportions at age, and a VPA needs numbers. "
        "Multiply each year by the number caught. Or give the role catch to it and to one table of each year's total "
        "weight, such as year,catch.",
    )
    return [shares[0], *totals]


def raised(name: str, shares: Table, total: Table, weights: Table | None) -> Table:
    """The numbers at age that are in these proportions and have that total weight. A year with no total is a gap."""
    assert shares.years is not None and shares.ages is not None
    if weights is None:
        raise InputError(
            f"{name} holds proportions at age, which cannot be raised to the total weight without the catch's weights "
            "at age. Add a table of them named catch_weights.csv, or give the catch in numbers."
        )
    each = np.where(shares.values > 0, shares.values * weights.at(shares.years, shares.ages), 0.0)
    mean, whole = each.sum(axis=1, keepdims=True), total.at(shares.years, shares.ages[:1])
    unweighed = shares.years[((shares.values > 0).any(axis=1, keepdims=True) & ~(mean > 0) & (whole > 0))[:, 0]]
    if len(unweighed):
        raise InputError(
            f"{name} holds proportions at age, which cannot be raised to the total weight in {spans(unweighed)}, as "
            "catch weights are missing there. Fill them in, or give the catch in numbers."
        )
    return replace(shares, values=shares.values * whole / np.where(mean > 0, mean, np.nan))
