"""How kernels are compiled.

They are serial and release the GIL, so that threads give the parallelism: Numba's own parallel mode can
abort a process that calls it from two threads. Numba's cache does not notice an edit to a callee in another
file, so each kernel file holds everything that it calls.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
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


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, compilation: Any) -> None:
        if title := _titles.get(compilation.data["dispatcher"]):
            print(f"Compiling the {title} kernel. This takes some seconds, on first use only.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        """Nothing to add: the result follows."""


event.register("numba:compile", _Announcer())
