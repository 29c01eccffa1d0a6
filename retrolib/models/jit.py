"""How kernels are compiled.

They are serial and release the GIL, so that threads give the parallelism: Numba's own parallel mode can
abort a process that calls it from two threads. Numba's cache does not notice an edit to a callee in another
file, so each kernel file holds everything that it calls.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
# Of the fast-maths flags, only the fused multiply-add is taken: the others break tests for NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": {"contract"}}
_titles: dict[Any, str] = {}


def routine(function: Function) -> Function:
    """Compile a function that only other kernels call, and that allocates nothing."""
    # Without reference counting, passing arrays needs no atomic operations.
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A routine that is called for every cell, where the call would cost as much as the work."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=False, forceinline=True, **_OPTIONS)(function))


def kernel(title: str) -> Callable[[Function], Function]:
    """Compile a function that Python calls, and keep it on disk where there is a place to."""

    def compile_lazily(function: Function) -> Function:
        try:
            dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
        except RuntimeError:  # no cache folder is writable
            dispatcher = numba.njit(**_OPTIONS)(function)
        _titles[dispatcher] = title
        return cast(Function, dispatcher)

    return compile_lazily


def is_cached(module_name: str) -> bool:
    """Whether each kernel of a module has an entry in Numba's cache that is newer than its source."""
    module = import_module(module_name)
    changed = Path(str(module.__file__)).stat().st_mtime
    for name, dispatcher in vars(module).items():
        if isinstance(dispatcher, numba.core.dispatcher.Dispatcher) and dispatcher in _titles:
            entries = Path(dispatcher.stats.cache_path or "").glob(f"*.{name}-*.nbi")
            if not any(entry.stat().st_mtime >= changed for entry in entries):
                return False
    return True


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, compilation: Any) -> None:
        if title := _titles.get(compilation.data["dispatcher"]):
            print(f"Compiling the {title} kernel. This takes some seconds, on first use only.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        """Nothing to add: the result follows."""


event.register("numba:compile", _Announcer())
