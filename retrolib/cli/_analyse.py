"""The commands that analyse a user's files."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from retrolib import io
from retrolib._tables import rho_table
from retrolib._text import spans
from retrolib.analysis import Analysis
from retrolib.cli._output import Json, print_json, print_list, print_table, progress_bar, say
from retrolib.diagnose._diagnosis import diagnose as diagnose_all
from retrolib.diagnose._sentences import NOT_RECOMMENDED, pattern_sentence, repair_sentence
from retrolib.errors import InputError
from retrolib.io._files import write_file
from retrolib.models._propose import ModelName, describe
from retrolib.models._quantities import NAMES
from retrolib.retro import Retrospective, retrospective

Source = Annotated[
    Path, typer.Argument(help="An analysis.toml, a folder, a zip, a saved analysis or an assessment file.")
]
Peels = Annotated[int | None, typer.Option(help="How many years to drop. By default, as in the settings, or 5.")]
Model = Annotated[Literal["adapt", "xsa"] | None, typer.Option(help="By default, as in the settings.")]
Seed = Annotated[int | None, typer.Option(min=0, help="For the random numbers. By default, as in the settings, or 1.")]
MAIN = ("ssb", "fbar", "recruits")


def _load(path: Path, model: ModelName | None, **given: Any) -> Analysis:
    return replace(io.load(path, model=model), **{name: value for name, value in given.items() if value is not None})


def _notes(analysis: Analysis, result: Retrospective) -> list[str]:
    kept = [f"Adjusted: {adjustment}." for adjustment in analysis.adjustments]
    return [*(f"Warning: {text}" for text in analysis.warnings), *result.notes, *kept, *analysis.notes]


def _heading(analysis: Analysis) -> None:
    stock = analysis.stock
    say(
        f"{stock.name}: {spans(stock.years)}, ages {spans(stock.ages)}{'+' * stock.plus_group}",
        describe(analysis.model),
        "",
    )


def retro(path: Source, peels: Peels = None, model: Model = None, json: Json = False) -> None:
    """Print the retrospective and Mohn's ρ."""
    analysis = _load(path, model, peels=peels)
    result, size = retrospective(analysis.stock, analysis.model, analysis.peels), analysis.stock.size_measure
    if json:
        quantities = dict.fromkeys((*MAIN, size))
        rows = [
            {"peel": p, "converged": result.converged[p], "years": result.years[: len(result.years) - p]}
            | {q: result.values(q)[p, : len(result.years) - p] for q in quantities}
            for p in range(result.peels + 1)
        ]
        print_json({"rho": {q: result.rho[q] for q in quantities}, "peels": rows, "notes": _notes(analysis, result)})
        return
    _heading(analysis)
    say(f"{repair_sentence(analysis)} {pattern_sentence(result, size, analysis.short_lived)}".strip())
    print_table("Mohn's ρ", rho_table(result))
    print_table(f"The working for {NAMES[size]}", result.working(size))
    print_list("Notes", _notes(analysis, result))


def rho(table: Annotated[Path, typer.Argument(help="A table of peels from any model.")], json: Json = False) -> None:
    """Print Mohn's ρ from another model's table of peels."""
    result = io.load_peels(table)
    if json:
        print_json({"rho": result.rho, "notes": result.notes})
        return
    for quantity in result.quantities:
        say(pattern_sentence(result, quantity))
        print_table("The working", result.working(quantity))
    print_list("Notes", result.notes)


def diagnose(
    path: Source,
    peels: Peels = None,
    model: Model = None,
    seed: Seed = None,
    samples: Annotated[int, typer.Option(min=39, max=100_000, help="Stocks simulated with nothing wrong.")] = 999,
    catch_cv: Annotated[
        float | None, typer.Option(min=0, max=2, help="Catch noise in the test. By default 0.2.")
    ] = None,
    json: Json = False,
) -> None:
    """Test the pattern against chance, search for its cause, and show what it does to the advice."""
    analysis = _load(path, model, peels=peels, seed=seed, catch_cv=catch_cv)
    with progress_bar("Diagnosing") as progress:
        found = diagnose_all(analysis, samples=samples, progress=progress)
    notes = [*found.problems.values(), *(found.chance.notes if found.chance else ()), *_notes(analysis, found.result)]
    if json:
        steps: dict[str, Any] = {
            target: dict.fromkeys(("onset", "factor", "rho_ssb")) for target in ("survey", "catch", "m")
        }
        for target, cause in found.causes.candidates.items() if found.causes else ():
            steps[target] = {"onset": cause.step.onset, "factor": cause.step.factor, "rho_ssb": cause.result.rho["ssb"]}
            steps[target] |= {"onset_interval": cause.onsets, "factor_interval": cause.factors}
        chance = {"p_value": found.chance and found.chance.p_value, "quantity": analysis.stock.size_measure}
        print_json({"chance": chance, "steps": steps, "summary": [text for _, text in found.summary], "notes": notes})
        return
    _heading(analysis)
    say(*(text for _, text in found.summary))
    if found.causes:
        by_chance = found.chance and not found.chance.significant
        print_table(f"Candidates. {NOT_RECOMMENDED}" if by_chance else "Candidates", found.causes.table())
    try:
        advice = found.advice()
        print_table(f"Catch in {advice.year} ({advice.unit})", advice.table)
        notes += advice.notes
    except InputError:  # the summary has said why
        pass
    print_list("Notes", notes)


def report(
    path: Source,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    peels: Peels = None,
    model: Model = None,
    seed: Seed = None,
) -> None:
    """Write one self-contained HTML report."""
    from retrolib.report import report as render

    if output.exists() and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output} exists and is not an HTML file, so it was left alone. Choose another name.")
    analysis = _load(path, model, peels=peels, seed=seed)
    with progress_bar("Writing the report") as progress:
        write_file(output, render(analysis, progress=progress).encode())
    say(f"Wrote {output}")
