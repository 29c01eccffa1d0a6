"""A diagnosis as `--json` gives it. Programs read these keys, so they never change."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from retrolib.diagnose.advice import Advice
from retrolib.diagnose.answer import answer
from retrolib.diagnose.diagnosis import Diagnosis
from retrolib.diagnose.search import TARGETS, Cause
from retrolib.diagnose.stocks import StockRow
from retrolib.models import Fit


def _step(cause: Cause | None) -> dict[str, Any]:
    if cause is None:
        return {"onset": None, "factor": None, "rho_ssb": None}
    return {
        "onset": cause.step.onset,
        "factor": cause.step.factor,
        "rho_ssb": cause.result.rho["ssb"],
        "onset_interval": cause.onsets,
        "factor_interval": cause.factors,
        "at_limit": cause.at_limit,
    }


def _variant(cause: Cause) -> dict[str, Any]:
    step = cause.step
    return {"target": step.target, "ramp": step.ramp, "survey": step.survey, "ages": step.ages} | _step(cause)


def as_json(found: Diagnosis, advice: Advice | None) -> dict[str, Any]:
    chance, causes = found.chance, found.causes
    quoted = ("year", "target_f", "base", "suggested", "low", "high", "f", "ssb", "weights", "warnings")
    return {
        "chance": {
            "p_value": chance.p_value if chance else None,
            "quantity": found.result.stock.size_measure,
            "significant": found.significant,
            "autocorrelation": chance.autocorrelation if chance else None,
            "centre": chance.centre if chance else None,
        },
        "steps": {target: _step(causes.candidates[target] if causes else None) for target in TARGETS},
        "variants": [_variant(cause) for cause in causes.variants] if causes else [],
        "advice": {name: getattr(advice, name) for name in quoted} if advice else None,
        "robustness": [
            {"name": run.name, "rho_ssb": run.result.rho["ssb"] if run.result else None, "p_value": run.p_value}
            for run in (found.robustness.runs if found.robustness else ())
        ],
        "answer": {line.topic: line.text for line in answer(found)},
        "summary": [text for _, text in found.summary],
    }


def stock_json(row: StockRow) -> dict[str, Any]:
    """One of several stocks."""
    plain = ("name", "rho", "peels", "peels_counted", "p_value", "verdict", "change_year", "advice_change", "notes")
    return {
        "path": row.source,
        **{key: getattr(row, key) for key in plain},
        "model": row.model or None,
        "quantity": row.quantity or None,
        "formulations_agree": row.agree,
        "error": row.problem or None,
        "diagnosis": as_json(row.diagnosis, row.advice) if row.diagnosis else None,
    }


def fit_json(fit: Fit, quantities: Iterable[str]) -> dict[str, Any]:
    """Empty for a model that has no likelihood."""
    if fit.log_likelihood is None:
        return {}
    intervals = {quantity: fit.interval(quantity, 0.95) for quantity in quantities}
    return {"nll": -fit.log_likelihood, "intervals": intervals, "n": fit.n, "f": fit.f}
