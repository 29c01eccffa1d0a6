"""The commands that simulate."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from retrolib import io
from retrolib.cli._output import Json, check_writable, print_json, print_table, progress_bar, say, working
from retrolib.cli._simulated import simulated_files, write_simulation
from retrolib.errors import InputError, require
from retrolib.io.files import write_file
from retrolib.retro import Retrospective, retrospective
from retrolib.simulate import SCENARIOS
from retrolib.version import __version__
from retrolib.wording.text import count, csv_bytes

if TYPE_CHECKING:
    from retrolib.studies import Study
    from retrolib.studies.reproduction import Reproduction
    from retrolib.studies.results import Results

Cases = Annotated[int | None, typer.Option(help="The total, spread over the levels. By default, the whole study.")]
Seed = Annotated[int, typer.Option(min=0, max=10**6, help="For the random numbers.")]
Workers = Annotated[int | None, typer.Option(help="Threads. The results are the same for any number.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a Dask scheduler, to run on its cluster.")]
Checkpoint = Annotated[
    Path | None,
    typer.Option(
        help="Where finished cases are kept, to resume from. By default, the user's cache until the run ends."
    ),
]
OldestAge = Annotated[bool, typer.Option(help="Count the oldest age in the indices ρ, σ and π.")]


def simulate(
    scenario: Annotated[str, typer.Argument(help=f"One of: {', '.join(SCENARIOS)}.")],
    out: Annotated[Path, typer.Option(help="The folder to write.")],
    seed: Annotated[int | None, typer.Option(min=0, help="By default, the one that the dashboard opens with.")] = None,
) -> None:
    """Write a simulated stock as CSVs, with its analysis.toml and its truth."""
    files = simulated_files(scenario, seed)
    write_simulation(out, files)
    say(f"Wrote {count(len(files), 'file')} to {out}")


def _cannot_resume(error: InputError) -> None:
    print(f"This run cannot be resumed if it is interrupted: {error}", file=sys.stderr)


@contextmanager
def _finished(study: Study, workers: int | None, scheduler: str | None, checkpoint: Path | None) -> Iterator[Results]:
    """The checkpoint in the user's cache is deleted only once the block has delivered the results."""
    from platformdirs import user_cache_path

    from retrolib.studies.fingerprint import fingerprint
    from retrolib.studies.runner import Run

    kept = checkpoint or user_cache_path("retrolib") / f"{__version__}-{fingerprint(study)}.sqlite"
    try:
        run = Run(study, kept, on_unsaved=None if checkpoint else _cannot_resume)
    except InputError as error:
        if checkpoint:
            raise
        _cannot_resume(error)
        run = Run(study)
    is_temporary = checkpoint is None and run.is_saved
    if run.done:
        print(f"Resuming after {run.done:,} of {count(study.cases, 'case')}.", file=sys.stderr)
    try:
        with progress_bar("Simulating") as progress:
            run.finish(workers, scheduler, progress)
    except KeyboardInterrupt:
        print(f"Stopped after {count(run.done, 'case')}. Run the same command again to resume.", file=sys.stderr)
        raise typer.Exit(130) from None
    try:
        yield run.results()
    except InputError as error:
        if not run.is_saved:
            raise
        raise InputError(*error.problems, f"Every case is kept in {kept}, so a new run will not repeat them.") from None
    sys.stdout.flush()  # it may be a file on a full disk
    if is_temporary:
        kept.unlink(missing_ok=True)


def reproduce(
    paper: Annotated[Literal["mohn", "vazquez", "mandado", "chance"], typer.Argument(help="Whose results.")],
    cases: Cases = None,
    seed: Seed = 1,
    oldest_age: OldestAge = True,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    json: Json = False,
) -> None:
    """Recompute a paper's results, and print them beside the published ones."""
    from retrolib.studies import papers

    if paper in papers.STUDIES:
        make, read = papers.STUDIES[paper]
        total = papers.PAPERS[paper].cases if cases is None else cases
        plan = replace(make(total or 0, seed), oldest_age=oldest_age)
        with _finished(plan, workers, scheduler, checkpoint) as results:
            _print_reproduction(read(results), json)
    else:
        with progress_bar("Simulating") as progress:
            found = papers.reproduce(paper, cases, seed=seed, oldest_age=oldest_age, progress=progress)
        _print_reproduction(found, json)


def _print_reproduction(found: Reproduction, json: bool) -> None:
    from retrolib.studies.reproduction import shown

    if json:
        print_json(
            {"rows": [dict(zip(row._fields[:-2], row, strict=False)) for row in found.rows], "notes": found.notes}
        )
        return
    say(f"{found.title}: {found.verdict}")
    for name, part in found.table().groupby("table", sort=False):
        values = {
            column: [shown(getattr(row, column)) for row in found.rows if row.table == name]
            for column in ("paper", "ours")
        }
        print_table(str(name), part.drop(columns="table").assign(**values))
        say(found.notes[str(name)])


def study(
    what: Annotated[str, typer.Argument(help="vazquez, mandado, or the path of your own stock to simulate from.")],
    out: Annotated[Path | None, typer.Option(help="A CSV file for every case's indices.")] = None,
    cases: Annotated[int, typer.Option(help="The total, spread over the levels.")] = 2_500,
    seed: Seed = 1,
    oldest_age: OldestAge = True,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
) -> None:
    """Run a Monte Carlo study of what the retrospective says about true bias."""
    from retrolib.studies import own_stock_study, papers

    if out:
        check_writable(out)
    if out and out.is_file():
        with out.open("rb") as earlier:
            require(
                b"case,seed," in earlier.read(20), f"{out} exists and is not a study's results. Choose another name."
            )
    result = None
    if what in papers.STUDIES:
        plan = papers.STUDIES[what][0](cases, seed)
    else:
        with working(f"Reading and fitting {what}"):
            analysis = io.load(what)
            result = retrospective(analysis.stock, analysis.model, analysis.peels)
        plan = own_stock_study(result, cases, seed)
    with _finished(replace(plan, oldest_age=oldest_age), workers, scheduler, checkpoint) as results:
        try:
            if out:
                write_file(out, csv_bytes(results.table()))
        finally:  # the summary needs no disk
            _print_study(plan, results, result)


def _print_study(plan: Study, results: Results, result: Retrospective | None) -> None:
    print_table(plan.name, results.counts())
    for model in plan.models:
        pairs = results.pairs(model).head(10)[["retrospective", "bias", "quotient", "a", "b", "trimmed"]]
        if result:
            own = pairs["retrospective"].map(results.observed(result)).abs()
            pairs = pairs.assign(observed=own, least_bias=own / pairs["a"], likely_bias=own / pairs["b"])
        print_table(f"{model}: the ten most telling pairs, and the slopes of retrospective / bias", pairs)
    say("", "A low index validates nothing.")
