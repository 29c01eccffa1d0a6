"""Serving the dashboard."""

from __future__ import annotations

import gc
import os
import sys
import threading
import time
import webbrowser
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from retrolib.errors import InputError
from retrolib.retro import retrospective
from retrolib.simulate import simulate
from retrolib.ui.compiling import compile_in_background

# Private functions of Streamlit that no setting turns off.
SWITCHED_OFF = (
    # It asks a web service for this machine's address whenever a client comes from an unknown origin.
    ("streamlit.net_util", "get_external_ip"),
    ("streamlit.net_util", "get_internal_ip"),
    # Its check that it is not in a REPL looks up the file of every module loaded, and the first page waits for that.
    ("streamlit.delta_generator", "_maybe_print_use_warning"),
)


def entry_script() -> Path:
    """Inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return next(path for path in (package / "_app" / "app.py", package.parent / "app.py") if path.exists())


def _announce(host: str, browser: bool) -> None:
    import streamlit as st

    name = f"[{host}]" if ":" in host else host
    url = f"http://{name}:{st.get_option('server.port')}"  # the port that it took, if the first was in use
    print(f"The dashboard is at {url}\nPress Ctrl+C to stop it.", flush=True)
    if browser:
        # On a thread of its own, as some browsers do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _once_serving(host: str, browser: bool) -> None:
    """Open the browser, then load the kernel and the pages' code while it loads the page."""
    from streamlit import runtime

    try:
        # Any sooner, and the server would have to share the interpreter before the browser had anything to do.
        while not runtime.exists() or runtime.get_instance().state is runtime.RuntimeState.INITIAL:
            time.sleep(0.02)
        _announce(host, browser)
        import_module("retrolib.ui.page")
        analysis = simulate("mohn").analysis
        retrospective(analysis.stock, analysis.model, 1)
    finally:
        gc.freeze()
        gc.enable()
    compile_in_background()


def _nothing() -> None:
    return None


def _require_of_streamlit(found: bool, name: str) -> None:
    if not found:
        raise InputError(
            f"The dashboard cannot be served with this Streamlit, which has no {name}. "
            'Install the version that was tested: python -m pip install "streamlit==1.69.*"'
        )


def _quieten_streamlit() -> None:
    """After a rename, setting the old name would do nothing and say nothing, so each is looked for first."""
    for module_name, name in SWITCHED_OFF:
        module = import_module(module_name) if find_spec(module_name) else None
        _require_of_streamlit(hasattr(module, name), f"{module_name}.{name}")
        setattr(module, name, _nothing)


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
    gc.disable()  # until `_once_serving` ends: imports make no garbage, and searching them for it slows the start
    from streamlit.web.cli import main

    _quieten_streamlit()
    screen = sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    shown_host = "127.0.0.1" if host in ("0.0.0.0", "::") else host
    options = {
        "server.address": host,
        "browser.serverAddress": shown_host,
        "browser.gatherUsageStats": "false",
        # Between them, these stop Streamlit from offering or updating files for coding assistants. They also stop it
        # from printing the address and opening the browser, so `_announce` does both.
        "server.headless": "true",
        "logger.hideWelcomeMessage": "true",
        "server.port": port,
    }
    known = {flag for parameter in main.commands["run"].params for flag in parameter.opts}
    for name in options:
        _require_of_streamlit(f"--{name}" in known, f"setting {name}")
    flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
    threading.Thread(target=_once_serving, args=(shown_host, browser and screen), daemon=True).start()
    main(["run", str(entry_script()), *flags], prog_name="retrolib app")
