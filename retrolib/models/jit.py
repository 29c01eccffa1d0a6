"""How kernels are compiled.

They are serial and release the GIL, so that threads give the parallelism: Numba's own parallel mode can
abort a process that calls it from two threads. Numba's cache does not notice an edit to a callee in another
file, so each kernel file holds everything that it calls.
"""

from __future__ import annotations

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

Function = TypeVar("Function", bound=Callable[..., Any])
# Of the fast-maths flags, only the fused multiply-add is taken: the others break tests for NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": {"contract"}}
_titles: dict[Any, str] = {}
_CHECKSUM_MARK = b"\nretrolib sha256 "


def routine(function: Function) -> Function:
    """Compile a function that only other kernels call, and that allocates nothing."""
    # Without reference counting, passing arrays needs no atomic operations.
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A routine that is called for every cell, where the call would cost as much as the work."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=False, forceinline=True, **_OPTIONS)(function))


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Numba would run damaged machine code as it stands. So a checksum follows the pickle, where pickle ignores it."""

    def _dump(self, value: Any) -> bytes:
        content: bytes = super()._dump(value)
        return content + _CHECKSUM_MARK + hashlib.sha256(content).digest()

    def _load_data(self, name: str) -> Any:
        content, has_checksum, checksum = Path(self._data_path(name)).read_bytes().partition(_CHECKSUM_MARK)
        if has_checksum and checksum != hashlib.sha256(content).digest():
            raise ValueError("the checksum does not match")
        return pickle.loads(content)

    def forget(self) -> None:
        with suppress(OSError):
            Path(self._index_path).unlink()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """The cache only saves time, so no fault in it may stop a fit."""

    def __init__(self, function: Callable[..., Any], title: str) -> None:
        super().__init__(function)
        self._title = title
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            self._cache_file.forget()
            print(f"The saved {self._title} kernel in {self.cache_path} cannot be read.", file=sys.stderr)
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            # The index is written first, and would now point to the code of an earlier version.
            self._cache_file.forget()
            print(
                f"The {self._title} kernel cannot be saved in {self.cache_path} ({error}), so the next start will "
                "compile it again. Make room there, or set NUMBA_CACHE_DIR to another folder.",
                file=sys.stderr,
            )


def kernel(title: str) -> Callable[[Function], Function]:
    """Compile a function that Python calls, and keep it on disk where there is a place to."""

    def compile_lazily(function: Function) -> Function:
        dispatcher = numba.njit(**_OPTIONS)(function)
        with suppress(RuntimeError):  # no cache folder is writable
            dispatcher._cache = _Cache(function, title)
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
            if not any(entry.stat().st_mtime >= changed and entry.stat().st_size for entry in entries):
                return False
    return True


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, compilation: Any) -> None:
        if title := _titles.get(compilation.data["dispatcher"]):
            print(f"Compiling the {title} kernel. This takes some seconds, on first use only.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        """Nothing to add: the result follows."""


event.register("numba:compile", _Announcer())
