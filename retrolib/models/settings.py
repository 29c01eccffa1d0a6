"""Checking a frozen settings class against its own annotations."""

from __future__ import annotations

from dataclasses import fields
from functools import cache
from typing import Any, get_type_hints

import numpy as np
from pydantic import TypeAdapter, ValidationError

from retrolib.errors import InputError


@cache
def _adapters(kind: type) -> dict[str, TypeAdapter[Any]]:
    hints = get_type_hints(kind)
    return {field.name: TypeAdapter(hints[field.name]) for field in fields(kind)}


def check_types(settings: object, table: str) -> None:
    """Refuse a value of the wrong type by name, and turn lists into tuples so that settings can be hashed."""
    problems = []
    for name, adapter in _adapters(type(settings)).items():  # type: ignore[arg-type]
        value = getattr(settings, name)
        try:
            plain = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
            object.__setattr__(settings, name, adapter.validate_python(plain))
        except ValidationError as error:
            fault = error.errors()[0]
            if isinstance(value, dict):  # a table of settings, which is too long to repeat
                name, value = ".".join(map(str, (name, *fault["loc"]))), fault["input"]
            problems.append(f"{table}.{name} is {repr(value)[:80]}. {fault['msg']}.")
    if problems:
        raise InputError(*problems)
