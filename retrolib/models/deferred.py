"""Numba takes half a second to import, so a kernel's module is loaded when a fit first needs it."""

from __future__ import annotations

from importlib import import_module
from typing import Any


class Deferred:
    """Stands for a module. Unlike `importlib.util.LazyLoader` before Python 3.12, it is safe on threads."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        value = getattr(import_module(self._module), name)
        setattr(self, name, value)  # so that this method is called once for each name
        return value
