"""The data of an assessment: frozen, labelled by year and age, and checked once when built."""

from retrolib.stock._fleet import Fleet, catch_of, fleets_regridded
from retrolib.stock._observations import Observations, regridded
from retrolib.stock._stock import (
    FBAR_WEIGHTINGS,
    RULE_NAMES,
    FbarWeighting,
    SizeMeasure,
    Stock,
    SurveyRule,
    age_span,
    survey_lags,
    table_times,
    with_catch,
    with_year_added,
)
from retrolib.stock._survey import Survey, SurveyKind, survey_times, with_index
from retrolib.stock._tables import (
    MAX_AGES,
    MAX_M,
    MAX_SURVEYS,
    MAX_YEARS,
    MIN_AGES,
    MIN_YEARS,
    TABLES,
    altered,
    derived,
    table_faults,
)

__all__ = [
    "FBAR_WEIGHTINGS",
    "MAX_AGES",
    "MAX_M",
    "MAX_SURVEYS",
    "MAX_YEARS",
    "MIN_AGES",
    "MIN_YEARS",
    "RULE_NAMES",
    "TABLES",
    "FbarWeighting",
    "Fleet",
    "Observations",
    "SizeMeasure",
    "Stock",
    "Survey",
    "SurveyKind",
    "SurveyRule",
    "age_span",
    "altered",
    "catch_of",
    "derived",
    "fleets_regridded",
    "regridded",
    "survey_lags",
    "survey_times",
    "table_faults",
    "table_times",
    "with_catch",
    "with_index",
    "with_year_added",
]
