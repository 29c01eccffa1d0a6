"""Serving the dashboard."""

from __future__ import annotations

import gc
import os
import sys
import threading
import time
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from retrolib.retro import retrospective
from retrolib.simulate import simulate


def entry_script() -> Path:
    """Inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return next(path for path in (package / "_app" / "app.py", package.parent / "app.py") if path.exists())


def _warm_up() -> None:
    """Load the kernel and the pages' code while the browser loads the page."""
    from streamlit import runtime

    try:
        # Any sooner, and the server would have to share the interpreter before the browser had anything to do.
        while not runtime.exists() or runtime.get_instance().state is runtime.RuntimeState.INITIAL:
            time.sleep(0.02)
        import_module("retrolib.ui.page")
        analysis = simulate("mohn").analysis
        retrospective(analysis.stock, analysis.model, 1)
    finally:
        gc.freeze()
        gc.enable()


def _nothing() -> None:
    return None


def _quieten_streamlit() -> None:
    """No setting turns any of these off."""
    from streamlit import delta_generator, net_util
    from streamlit.web import bootstrap

    # It asks a web service for this machine's address whenever a client comes from an unknown origin.
    vars(net_util).update(get_external_ip=_nothing, get_internal_ip=_nothing)
    # It updates files in the user's home for coding assistants.
    vars(bootstrap).update(_maybe_print_skills_recommendation=_nothing, _update_global_skills_in_background=_nothing)
    # Its check that it is not in a REPL looks up the file of every module loaded, and the first page waits for that.
    vars(delta_generator).update(_maybe_print_use_warning=_nothing)


def app(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="By default 8501, or the next that is free.")
    ] = None,
    host: Annotated[
        str, typer.Option(help="The address to listen on. The default serves this machine only.")
    ] = "127.0.0.1",
    browser: Annotated[bool, typer.Option(help="Open the dashboard in a browser.")] = True,
) -> None:
    """Serve the dashboard."""
    gc.disable()  # until `_warm_up` ends: imports make no garbage, and searching them for it slows the start
    from streamlit.web.cli import main

    _quieten_streamlit()
    screen = sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    options = {
        "server.address": host,
        # Given no name to print for a public address, Streamlit would ask a web service for this machine's.
        "browser.serverAddress": "127.0.0.1" if host in ("0.0.0.0", "::") else host,
        "browser.gatherUsageStats": "false",
        "server.headless": str(not (browser and screen)).lower(),
        "server.port": port,
    }
    flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
    threading.Thread(target=_warm_up, daemon=True).start()
    main(["run", str(entry_script()), *flags], prog_name="retrolib app")
