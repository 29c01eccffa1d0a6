"""The command line. Each command imports what it needs, so that the quick ones start quickly."""

from __future__ import annotations

import sys

import typer

from retrolib.cli import _analyse, _rho, _serve, _studies
from retrolib.errors import InputError
from retrolib.version import __version__

__all__ = ["main"]

_app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (
    _serve.app,
    _analyse.retro,
    _rho.rho,
    _analyse.diagnose,
    _analyse.report,
    _studies.simulate,
    _studies.reproduce,
    _studies.study,
):
    _app.command()(_command)


@_app.callback(invoke_without_command=True)
def _about(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    """Retrospective analysis of fish stock assessments."""
    if version:
        print(f"retrolib {__version__}")
        raise typer.Exit


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows code page has no ρ, and a pipe must not fail on it.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        _app(prog_name="retrolib")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
