"""A short name for a study's cases, which stays the same from one process and one release to the next."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass

import numpy as np

from retrolib.studies._study import Study

DEEPEST = 12


def _described(value: object, depth: int = 0) -> str:
    """Settings at their defaults are left out, so that a release can add one."""

    def inner(part: object) -> str:
        return _described(part, depth + 1)

    if depth > DEEPEST:  # a user's model may refer to itself
        return repr(value)
    if isinstance(value, np.generic):
        return repr(value.item())
    if isinstance(value, np.ndarray):
        return f"{value.shape}{hashlib.sha256(repr(value.tolist()).encode()).hexdigest()}"
    if isinstance(value, Mapping):
        return inner(list(value.items()))
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(inner, value))}]"
    if name := getattr(value, "__qualname__", None):  # a function or a class; only its address tells lambdas apart
        return repr(value) if "<" in name or hasattr(value, "__self__") else str(name)
    if is_dataclass(value):
        given = ((field, inner(getattr(value, field.name, None))) for field in fields(value))
        parts = {field.name: text for field, text in given if text != inner(field.default)}
    elif type(value).__repr__ is object.__repr__ and hasattr(value, "__dict__"):  # that repr is only an address
        parts = {key: inner(part) for key, part in vars(value).items()}
    else:
        return repr(value)
    return f"{type(value).__name__}({', '.join(f'{key}={parts[key]}' for key in sorted(parts))})"


def fingerprint(study: Study) -> str:
    """Two studies with the same fingerprint have the same cases."""
    sources = [level.scenario for level in study.levels]
    parts = (study.models, sources, study.cases, study.seed, study.peels, study.aggregation)
    text = _described(parts) + ("" if study.oldest_age else "without the oldest age")
    return hashlib.sha256(text.encode()).hexdigest()[:24]
