"""The settings of a NOAA VPA/ADAPT input file as an ADAPT formulation, with notes on those that are not taken."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from retrolib.errors import InputError, require
from retrolib.io.formats.document import Document
from retrolib.io.formats.noaa_sections import READ, Sections
from retrolib.models import Adapt
from retrolib.notes import Note
from retrolib.types import Ints

_MIN_F = 1e-4
# The places of OPTIONS count from 1. Their meaning comes from inputs paired with the program's outputs.
_N_OPTIONS = 10
_FORWARD, _HEINCKE, _RULE_IN_LAST_YEAR = 2, 6, 9
# Places 1, 3 and 8 never varied in those pairs, so other values there mean something unknown. Places 4, 5 and 10
# (Rivard's weights, which the file then holds) and 7 (a retrospective run) do not change the fit.
_KNOWN_VALUES = {1: (1,), 3: (0,), 8: (1,), _FORWARD: (0, 1), _HEINCKE: (0, 1), _RULE_IN_LAST_YEAR: (0, 1)}
_NOT_TAKEN = {
    "STOCK ESTIMATE": "starting values",
    "STOCK MIN-MAX": "bounds on the survivors",
    "RPARM": "the solver's tolerances",
    "XPARM": "the bootstrap's intervals",
    "CHECKED RETRO": "a switch for each series in the program's own peels",
    "YEAR_RANGE": "the years of those peels",
}


class _Options(NamedTuple):
    forward: bool = False
    heincke: bool = True
    rule_in_last_year: bool = False


def _options(sections: Sections, warnings: list[Note]) -> _Options:
    given = sections.values("OPTIONS").tolist() if "OPTIONS" in sections.lines else []
    if len(given) != _N_OPTIONS:
        warnings.append(Note("noaa.no_options", sections.name, found=len(given), expected=_N_OPTIONS))
        return _Options()
    value = dict(enumerate(given, 1))
    for place, known in sorted(_KNOWN_VALUES.items()):
        if value[place] not in known:
            warnings.append(Note("noaa.unknown_option", sections.name, place=place, value=f"{value[place]:g}"))
    options = _Options(value[_FORWARD] == 1, value[_HEINCKE] == 1, value[_RULE_IN_LAST_YEAR] == 1)
    # These two always changed together in the pairs, so which is which rests on their order in the output.
    if options.heincke == options.rule_in_last_year:
        warnings.append(Note("noaa.mixed_options", sections.name, rule=_HEINCKE, last_year=_RULE_IN_LAST_YEAR))
    return options


def _averaged_ages(sections: Sections, ages: Ints, heincke: bool, notes: list[Note]) -> tuple[int, int]:
    """The first and last age whose F goes into the oldest true age's."""
    low, high = sections.ages("AGES-F", sections.lines["AGES-F"][0][1], ages[:-1])
    # Heincke's rule follows the fish into the last age of the range, and so does not use that age's F.
    last = high - 1 if heincke or high == ages[-2] else high
    require(low <= last, f"{sections.where('AGES-F')}: the oldest-age rule needs a younger age too. Widen the range.")
    if last < high and not heincke:
        notes.append(Note("model.noaa_own_age", sections.name, age=high, ages=[low, last]))
    return low, last


def formulation(sections: Sections, years: Ints, ages: Ints, document: Document) -> Adapt:
    notes, youngest = document.notes, int(ages[0])
    options = _options(sections, document.warnings)
    low, high = _averaged_ages(sections, ages, options.heincke, notes)
    survivors = sections.whole("AGE ESTIMATE", youngest, int(ages[-1]))
    ratios = sections.values("F-PLUS", len(years)).tolist()
    selectivity = sections.values("PARTIAL RECRUIT", len(ages) - 1, len(ages)).tolist()
    usual = Counter(ratios).most_common(1)[0][0]
    notes.append(
        Note(
            "model.noaa_settings",
            sections.name,
            rule="Heincke's rule" if options.heincke else "the mean F",
            ages=[low, high],
            last_year="that rule" if options.rule_in_last_year else "the partial recruitment",
            plus_group="forward" if options.forward else "unlinked (backward)",
        )
    )
    if youngest in survivors:
        notes.append(Note("model.noaa_recruits", year=years[-1] + 1))
    try:
        # A survivor at age a on the next 1 January is the cohort that is age a − 1 in the last year.
        return Adapt(
            catch_equation="baranov",
            estimated_ages=tuple(sorted({age - 1 for age in survivors if age > youngest})),
            partial_recruitment=tuple(selectivity),
            plus_group_method="forward" if options.forward else "unlinked",
            oldest_f_rule="heincke" if options.heincke else "mean",
            oldest_f_ages=high - low + 1,
            oldest_f_last_age=high,
            oldest_f_rule_in_last_year=options.rule_in_last_year,
            oldest_f_ratio=usual,
            oldest_f_ratio_by_year=tuple((int(y), r) for y, r in zip(years, ratios, strict=True) if r != usual),
            use_next_year_survey=True,
            min_f=_MIN_F,
        )
    except InputError as error:
        where = f"{sections.name}, AGE ESTIMATE, PARTIAL RECRUIT or F-PLUS"
        raise InputError(*(f"{where}: {problem}" for problem in error.problems)) from None


def name_other_sections(sections: Sections, document: Document) -> None:
    others = [key for key in sections.lines if key and key not in READ]
    if known := [f"{key} ({_NOT_TAKEN[key]})" for key in others if key in _NOT_TAKEN]:
        document.notes.append(Note("model.noaa_not_taken", sections.name, sections=known))
    if unknown := [key[:40] for key in others if key not in _NOT_TAKEN]:
        document.warnings.append(Note("noaa.unknown_sections", sections.name, sections=unknown))
