"""Notes on the data that a model leaves out. They change with the model, so they are found afresh and never saved."""

from __future__ import annotations

import numpy as np

from retrolib.errors import InputError
from retrolib.models.model import traits_of
from retrolib.models.registry import kind_of
from retrolib.models.span import usable
from retrolib.notes import Note
from retrolib.stock import TABLES, Stock

TOPIC = "unused"


def gap_warnings(data: Stock, model: object) -> list[Note]:
    try:
        fitted = usable(data, model)
    except InputError:  # every fit says why
        return []
    if fitted.years[0] == data.years[0]:
        return []
    return [Note("unused.before_gap", gaps=data.catch_gaps, years=fitted.years[[0, -1]])]


def unused_years(data: Stock, model: object) -> list[Note]:
    kind, following, notes = kind_of(model), data.last_year + 1, []
    fits_next_year = kind is None or (kind.fits_next_year(model) and data.survey_rule != "calendar")
    for survey in data.surveys:
        seen = survey.observed_years
        if not np.isin(seen, data.years).any():  # that has a warning of its own
            continue
        if len(early := seen[seen < data.years[0]]):
            notes.append(Note("unused.early_survey", survey.name, years=early))
        if following in seen and not fits_next_year:
            notes.append(Note("unused.next_year", survey.name, year=following))
        if len(late := seen[seen > following]):
            notes.append(Note("unused.late_survey", survey.name, years=late))
    models_next_year = traits_of(model).survey_year and fits_next_year
    if models_next_year and any(following in survey.observed_years for survey in data.surveys):
        tables = {key: getattr(data, key) for key in ("m", "weights", "maturity") if key not in data.next_year}
        changing = [key for key, table in tables.items() if table is not None and np.ptp(table, axis=0).any()]
        if changing:
            notes.append(Note("unused.biology_repeated", year=following, tables=[TABLES[key][0] for key in changing]))
    return notes
