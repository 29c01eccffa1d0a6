"""ADAPT's formulations: which to propose, which to compare with, and how to describe one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from retrolib.models.adapt._model import Adapt
from retrolib.stock import Stock, survey_lags
from retrolib.wording.text import spans


def describe(model: Adapt) -> str:
    estimated = {
        "last_year_but_oldest": "every terminal-year age but the oldest",
        "last_year": "every terminal-year age",
        "all_surveyed": "every surveyed cohort",
    }[model.cohorts]
    if model.estimated_ages:
        estimated = f"terminal-year ages {spans(model.estimated_ages)}"
        estimated += " and earlier surveyed cohorts" if model.cohorts == "all_surveyed" else ""
    mean = "Heincke's mean" if model.oldest_f_rule == "heincke" else "the mean"
    source = "that of one younger age" if model.oldest_f_ages == 1 else f"{mean} of {model.oldest_f_ages} younger ages"
    ratio = "" if model.oldest_f_ratio == 1 else f", with a ratio of {model.oldest_f_ratio:g}"
    equation = "Pope's approximation" if model.catch_equation == "pope" else "the exact catch equation"
    plus = {"linked": "", "unlinked": "; an unlinked plus group", "forward": "; a forward plus group"}
    ahead = "; next year's survey used" if model.use_next_year_survey else ""
    oldest = f"oldest F from {source}{ratio}{plus[model.plus_group_method]}"
    return f"ADAPT with {equation}, estimating {estimated}; {oldest}{ahead}"


def candidates(stock: Stock) -> Iterator[Adapt]:
    """From the freest formulation to the most constrained: ever fewer of the youngest and oldest ages estimated."""
    averaged = max(min(3, (len(stock.ages) - 2) // 2), 1)
    steadier = Adapt(oldest_f_ages=averaged, plus_group_method="unlinked" if stock.plus_group else "linked")
    bases = [Adapt(), steadier]
    if 1 in survey_lags(stock):
        bases += [replace(base, use_next_year_survey=True) for base in bases]
    yield from bases
    ages = stock.ages[: -1 - stock.plus_group].tolist()
    step = max(len(ages) // 6, 1)
    for dropped in range(0, len(ages), step):
        for young in range(0, min(dropped, 3 * step) + 1, step):
            for base in bases:
                yield replace(base, estimated_ages=tuple(ages[young : len(ages) - dropped + young]))


def other_oldest_rule(model: Adapt, stock: Stock) -> tuple[str, Adapt]:
    room = len(stock.ages) - 1 - stock.plus_group
    if model.oldest_f_last_age is not None:
        room = min(room, model.oldest_f_last_age - int(stock.ages[0]) + 1)
    if model.oldest_f_ages > 1:
        return "Oldest F from 1 age", replace(model, oldest_f_ages=1)
    if (ages := min(3, room - 1)) > 1:
        other = replace(model, oldest_f_ages=ages)
        if model.plus_group_method == "linked":  # which allows only one age
            other = replace(other, plus_group_method="unlinked")
        return f"Oldest F from {ages} ages", other
    ratio = 0.7 if model.oldest_f_ratio == 1 else 1.0
    return f"Oldest F ratio {ratio:g}", replace(model, oldest_f_ratio=ratio)
