"""What the commands print: results on standard output, and progress on standard error."""

from __future__ import annotations

import json
import math
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from retrolib.io.saved.schema import as_builtins
from retrolib.types import Progress
from retrolib.wording.tables import cells, heading

if TYPE_CHECKING:
    import pandas as pd

LONGEST_WORD = 24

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


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A bar with the time left on a terminal, and a line for each tenth in a log."""
    from rich.console import Console
    from rich.progress import Progress as Bar

    console, tenths = Console(stderr=True), 0
    with Bar(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(label)

        def progress(done: int, total: int) -> None:
            nonlocal tenths
            bar.update(task, completed=done, total=total)
            if not console.is_terminal and 10 * done // total > tenths:
                tenths = 10 * done // total
                print(f"{label}: {10 * tenths}%", file=sys.stderr, flush=True)

        yield progress
