"""What the commands print: results on standard output, and progress on standard error."""

from __future__ import annotations

import json
import math
import os
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from retrolib.errors import InputError, require
from retrolib.io.saved.schema import as_builtins
from retrolib.types import Progress
from retrolib.wording.tables import cells, heading

if TYPE_CHECKING:
    import pandas as pd

LONGEST_WORD = 24
# In seconds: how long work may stay silent at first, and between later lines.
FIRST_SILENCE, LATER_SILENCE = 3.0, 15.0

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: dict[str, Any]) -> None:
    print(json.dumps(_strict(as_builtins(value)), allow_nan=False))


def harmless(text: str) -> str:
    """A name from a file must not be able to send control codes to the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in text)


def say(*lines: str) -> None:
    print(harmless("\n".join(lines)))


def print_list(title: str, lines: Iterable[str]) -> None:
    if bullets := [f"- {line}" for line in lines]:
        say("", title, *bullets)


def print_table(title: str, table: pd.DataFrame) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    rows, needed = [list(map(harmless, row)) for row in cells(table)], 0
    for i, (column, dtype) in enumerate(table.dtypes.items()):
        # A number that was folded over two lines would read as another number, so no word is ever broken.
        words = " ".join([heading(column), *(row[i] for row in rows)]).split()
        least = min(max(map(len, words), default=1), LONGEST_WORD)
        justify: Literal["left", "right"] = "right" if dtype.kind in "fiu" else "left"
        drawn.add_column(heading(column), justify=justify, overflow="fold", min_width=least)
        needed += least + 3
    for row in rows:
        drawn.add_row(*row)
    say("", title)
    width = max(shutil.get_terminal_size((160, 24)).columns, needed + needed // 4)
    Console(markup=False, emoji=False, highlight=False, width=width).print(drawn, crop=False)


def check_writable(path: Path) -> None:
    """Before long work, so that a result which has nowhere to go is not computed first."""
    try:
        require(not path.is_dir(), f"{path} is a folder. Name a file in it, or another file.")
        require(path.is_file() or not path.exists(), f"{path} is not an ordinary file. Choose another name.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        with tempfile.TemporaryFile(dir=folder, buffering=0) as trial:
            trial.write(b"trial")
            os.fsync(trial.fileno())
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None


@contextmanager
def working(label: str) -> Iterator[threading.Event]:
    """Give signs of life during work that cannot count its steps, such as one long fit. Quick work prints nothing.

    Setting the event that is yielded skips the next line, for work that has just shown progress of its own.
    """
    started, ended, has_spoken = time.monotonic(), threading.Event(), threading.Event()

    def report() -> None:
        silence = FIRST_SILENCE
        while not ended.wait(silence):
            if not has_spoken.is_set():
                seconds = time.monotonic() - started
                print(harmless(f"{label}: still working after {seconds:.0f} s."), file=sys.stderr, flush=True)
            has_spoken.clear()
            silence = LATER_SILENCE

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield has_spoken
    finally:
        ended.set()
        reporter.join()


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A bar with the time left on a terminal, and a line for each tenth in a log."""
    from rich.console import Console
    from rich.progress import Progress as Bar

    console, tenths = Console(stderr=True), 0
    bar = Bar(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False)
    with bar, working(label) as has_spoken:
        task = bar.add_task(label)

        def progress(done: int, total: int) -> None:
            nonlocal tenths
            bar.update(task, completed=done, total=total)
            if console.is_terminal:
                has_spoken.set()
            elif 10 * done // total > tenths:
                has_spoken.set()
                tenths = 10 * done // total
                print(f"{label}: {10 * tenths}%", file=sys.stderr, flush=True)

        yield progress
