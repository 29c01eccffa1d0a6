"""XSA's formulations: which to propose, which to compare with, and how to describe one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from retrolib.models.xsa._model import Xsa
from retrolib.stock import Stock


def describe(model: Xsa) -> str:
    parts = [
        "q plateau at the last true age but one"
        if model.q_plateau_age is None
        else f"q plateau at age {model.q_plateau_age}",
        f"F shrinkage s.e. {model.f_shrinkage_se:g}" if model.f_shrinkage_se else "no F shrinkage",
        "" if model.power_model_age is None else f"power model to age {model.power_model_age}",
        "" if model.taper_years is None else f"{model.taper_years}-year taper",
    ]
    return "XSA with " + ", ".join(filter(None, parts))


def candidates(stock: Stock) -> Iterator[Xsa]:
    true_ages = stock.ages[: len(stock.ages) - stock.plus_group].tolist()
    averaged = max(min(5, len(true_ages) // 2), 1)
    for plateau in true_ages[-2::-1][:4]:
        for taper in (None, 20):
            for se in (1.5, 0.5):
                yield Xsa(q_plateau_age=plateau, f_shrinkage_se=se, f_shrinkage_ages=averaged, taper_years=taper)


def other_shrinkage(model: Xsa, stock: Stock) -> tuple[str, Xsa]:
    se = 1.5 if 0 < model.f_shrinkage_se < 1 else 0.5
    return f"F shrinkage s.e. {se:g}", replace(model, f_shrinkage_se=se)
