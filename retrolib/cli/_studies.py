"""The commands that simulate."""

from __future__ import annotations

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from retrolib import io
from retrolib.cli._output import Json, print_json, print_table, progress_bar, say
from retrolib.errors import InputError, require
from retrolib.io.files import write_file
from retrolib.io.saved.write import as_files
from retrolib.notes import Note
from retrolib.retro import retrospective
from retrolib.simulate import SCENARIOS
from retrolib.simulate import simulate as draw
from retrolib.simulate.gallery import GALLERY
from retrolib.version import __version__
from retrolib.wording.text import count, csv_bytes

if TYPE_CHECKING:
    from retrolib.studies import Study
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
    exhibit = GALLERY.get(scenario)
    seed = (exhibit.seed if exhibit else 1) if seed is None else seed
    simulation = draw(scenario, seed)
    analysis = replace(simulation.analysis, seed=seed, notes=(Note("source.simulated", scenario, seed=seed),))
    if exhibit:
        analysis = replace(analysis, model=exhibit.model or analysis.model)
    files = as_files(analysis) | {
        f"truth_{name}.csv": csv_bytes(table) for name, table in simulation.truth.tables().items()
    }
    # An earlier simulation may be replaced, but never someone's real data.
    taken = [name for name in files if os.path.exists(out / name)]  # noqa: PTH110 (never raises)
    require(
        not taken or (out / "truth_summary.csv").exists(),
        f"{out} already holds {', '.join(taken)}. Choose an empty folder.",
    )
    for name, content in files.items():
        write_file(out / name, content)
    say(f"Wrote {count(len(files), 'file')} to {out}")


def _run(study: Study, workers: int | None, scheduler: str | None, checkpoint: Path | None) -> Results:
    from platformdirs import user_cache_path

    from retrolib.studies.fingerprint import fingerprint
    from retrolib.studies.runner import Run

    kept = checkpoint or user_cache_path("retrolib") / f"{__version__}-{fingerprint(study)}.sqlite"
    try:
        run = Run(study, kept)
    except InputError as error:
        if checkpoint:
            raise
        print(f"This run cannot be resumed if it is interrupted: {error}", file=sys.stderr)
        run = Run(study)
    if run.done:
        print(f"Resuming after {run.done:,} of {count(study.cases, 'case')}.", file=sys.stderr)
    try:
        with progress_bar("Simulating") as progress:
            run.finish(workers, scheduler, progress)
    except KeyboardInterrupt:
        print(f"Stopped after {count(run.done, 'case')}. Run the same command again to resume.", file=sys.stderr)
        raise typer.Exit(130) from None
    if checkpoint is None and run._store:
        kept.unlink(missing_ok=True)
    return run.results()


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
    from retrolib.studies.reproduction import shown

    if paper in papers.STUDIES:
        make, read = papers.STUDIES[paper]
        total = papers.PAPERS[paper].cases if cases is None else cases
        found = read(_run(replace(make(total or 0, seed), oldest_age=oldest_age), workers, scheduler, checkpoint))
    else:
        with progress_bar("Simulating") as progress:
            found = papers.reproduce(paper, cases, seed=seed, oldest_age=oldest_age, progress=progress)
    if json:
        print_json(
            {"rows": [dict(zip(row._fields[:-1], row, strict=False)) for row in found.rows], "notes": found.notes}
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

    if out and out.is_file():
        with out.open("rb") as earlier:
            require(
                b"case,seed," in earlier.read(20), f"{out} exists and is not a study's results. Choose another name."
            )
    result = None
    if what in papers.STUDIES:
        plan = papers.STUDIES[what][0](cases, seed)
    else:
        analysis = io.load(what)
        result = retrospective(analysis.stock, analysis.model, analysis.peels)
        plan = own_stock_study(result, cases, seed)
    results = _run(replace(plan, oldest_age=oldest_age), workers, scheduler, checkpoint)
    if out:
        write_file(out, csv_bytes(results.table()))
    print_table(plan.name, results.counts())
    for model in plan.models:
        pairs = results.pairs(model).head(10)[["retrospective", "bias", "quotient", "a", "b", "trimmed"]]
        if result:
            own = pairs["retrospective"].map(results.observed(result)).abs()
            pairs = pairs.assign(observed=own, least_bias=own / pairs["a"], likely_bias=own / pairs["b"])
        print_table(f"{model}: the ten most telling pairs, and the slopes of retrospective / bias", pairs)
    say("", "A low index validates nothing.")
