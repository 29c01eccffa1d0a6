"""Serving the dashboard."""

from __future__ import annotations

import os
import sys
import threading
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
    """Load the kernel while the server and the browser start."""
    analysis = simulate("mohn").analysis
    retrospective(analysis.stock, analysis.model, 1)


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
    threading.Thread(target=_warm_up, daemon=True).start()
    from streamlit.web.cli import main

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
    main(["run", str(entry_script()), *flags], prog_name="retrolib app")
