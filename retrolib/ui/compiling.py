"""Compiling every model's kernel while the user looks at the first page. Another process fills Numba's cache."""

from __future__ import annotations

import atexit
import os
import subprocess
import sys
import time

from retrolib.types import Progress

PAUSE = 3.0  # seconds, in which the first page has the processor to itself
USUAL_SECONDS = 40
_process: subprocess.Popen[bytes] | None = None


def compile_every_kernel() -> None:
    from retrolib.models.proposal import propose
    from retrolib.models.registry import MODELS
    from retrolib.simulate import simulate

    stock = simulate("mohn").stock
    for name in MODELS:
        propose(stock, name, 1)[0].fit(stock).standard_errors()  # which may take a kernel of their own


def _is_cached() -> bool:
    """Whether every kernel has been compiled since its source last changed. If in doubt, it has not."""
    from retrolib.models.jit import is_cached
    from retrolib.models.registry import MODELS

    return all(is_cached(kind.settings.__module__.rpartition(".")[0] + "._kernel") for kind in MODELS.values())


def compile_in_background() -> None:
    global _process
    time.sleep(PAUSE)
    if _process is None and not _is_cached():
        print("Compiling the other models in the background. This happens on first use only.", flush=True)
        _process = subprocess.Popen([sys.executable, "-m", __name__], stderr=subprocess.DEVNULL)
        atexit.register(_process.terminate)


def is_compiling() -> bool:
    return _process is not None and _process.poll() is None


def wait(progress: Progress) -> None:
    """Raising from `progress` ends the wait, and not the compilation."""
    started = time.monotonic()
    while is_compiling():
        progress(min(round(time.monotonic() - started), USUAL_SECONDS - 1), USUAL_SECONDS)
        time.sleep(0.2)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
    compile_every_kernel()
