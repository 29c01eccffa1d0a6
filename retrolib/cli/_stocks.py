"""`retrolib diagnose` with several paths: one table, and one figure in a file."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from retrolib import io
from retrolib.analysis import Analysis
from retrolib.cli._json import stock_json
from retrolib.cli._output import check_writable, harmless, print_json, print_list, print_table, progress_bar, say
from retrolib.diagnose.stocks import (
    HOW_TO_READ,
    StockRow,
    diagnose_row,
    failures,
    labels_of,
    row_notes,
    stocks_sentence,
    stocks_table,
)
from retrolib.errors import InputError, require
from retrolib.io.files import is_folder, read_file, write_file
from retrolib.io.formats.r.sam_stock import USE_ITS_PEELS
from retrolib.io.run_folder import read_run_folder
from retrolib.io.runs import holds_runs
from retrolib.parallel import stage
from retrolib.retro import Peels
from retrolib.static import asset
from retrolib.version import __version__
from retrolib.wording.tables import copy_button, html_table

FigureFile = Annotated[
    Path | None, typer.Option("--figure", metavar="FILE.html", help="Write a figure with a row for each stock.")
]
SOME_FAILED = 1  # the exit code


def check_figure_name(figure: Path | None) -> None:
    """Before the work, which may be long. It also keeps a stock's own file from being written over."""
    if figure is not None:
        is_html = figure.suffix.lower() in (".html", ".htm") and not is_folder(figure)
        require(is_html, f"--figure {figure} must name an HTML file, as in --figure stocks.html.")
        check_writable(figure)


def write_figure(figure: Path, rows: Sequence[StockRow]) -> None:
    import jinja2
    from plotly.io import to_json
    from plotly.offline import get_plotlyjs

    from retrolib.plots.stocks import plot_stocks

    table = stocks_table(rows)
    page = jinja2.Template(asset("stocks.html"), autoescape=True).render(
        css=asset("tables.css"),
        plotly=get_plotlyjs(),
        scripts=asset("save-figure.js") + asset("copy-table.js"),
        answer=stocks_sentence(rows),
        caption=HOW_TO_READ,
        version=__version__,
        figure=to_json(plot_stocks(rows), validate=False),  # it escapes "<", so no name can close its script
        table=html_table(table, "The stocks"),
        copy=copy_button(table),
        lists={"Failed": failures(rows), "Notes": row_notes(rows, labels_of(rows))},
    )
    write_file(figure, page.encode())
    print(harmless(f"Wrote {figure}"), file=sys.stderr)


def _holds_peels(path: Path) -> bool:
    try:
        return holds_runs(read_run_folder(path) if is_folder(path) else {path.name: read_file(path)})
    except InputError:
        return False


def read_stock_or_peels(path: Path, load: Callable[[Path], Analysis], peels: int | None) -> Analysis | Peels:
    try:
        return load(path)
    except InputError as error:
        if USE_ITS_PEELS in str(error) or _holds_peels(path):
            return io.load_peels(path, peels=peels)
        raise


def diagnose_many(
    paths: Sequence[Path],
    load: Callable[[Path], Analysis],
    *,
    peels: int | None,
    samples: int | None,
    test_all: bool,
    json: bool,
    figure: Path | None,
) -> None:
    rows = []
    with progress_bar("Diagnosing") as progress:
        for i, path in enumerate(paths):
            part = stage(progress, i / len(paths), (i + 1) / len(paths))
            read = partial(read_stock_or_peels, path, load, peels)
            rows.append(diagnose_row(str(path), read, samples=samples, test_all=test_all, progress=part))
            print(harmless(f"{i + 1} of {len(paths)}, {path}: {rows[-1].verdict}"), file=sys.stderr, flush=True)
    failed = failures(rows)
    if json:
        print_json({"stocks": [stock_json(row) for row in rows], "failed": len(failed)})
    else:
        say(stocks_sentence(rows))
        print_table("The stocks", stocks_table(rows))
        say("", HOW_TO_READ)
        print_list("Notes", row_notes(rows, labels_of(rows)))
        print_list("Failed", failed)
    if figure:
        write_figure(figure, rows)
    if failed:
        raise typer.Exit(SOME_FAILED)
