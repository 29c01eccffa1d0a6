"""A saved stock's fleets and its surveys' observations, as JSON. Every digit is kept, and null is NaN."""

from __future__ import annotations

import json
from dataclasses import fields
from typing import Any

import numpy as np

from retrolib.errors import InputError
from retrolib.stock import Fleet, Observations

SUFFIX = ".observed"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value, None).tolist()  # type: ignore[call-overload]
    return {each.name: getattr(value, each.name) for each in fields(value)}


def written(value: tuple[Fleet, ...] | Observations) -> bytes:
    return json.dumps(value, default=_plain, allow_nan=False, separators=(",", ":")).encode()


def _observations(table: dict[str, Any]) -> Observations:
    return Observations(**{key: np.array(values, np.float64) for key, values in table.items()})


def _fleet(table: dict[str, Any]) -> Fleet:
    series: dict[str, Any] = {key: table[key] and _observations(table[key]) for key in ("landings", "discards")}
    return Fleet(**table | series)


def _read(name: str, text: str, build: Any) -> Any:
    try:
        return build(json.loads(text))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError) as error:
        why = str(error).rstrip(".")[:200]
        raise InputError(
            f"{name} is not as retrolib wrote it: {why}. Restore it, or save the analysis again."
        ) from None


def read_fleets(name: str, text: str) -> list[Fleet]:
    return list(_read(name, text, lambda tables: [_fleet(table) for table in tables]))


def read_observations(name: str, text: str) -> Observations:
    found: Observations = _read(name, text, _observations)
    return found
