"""The commands that analyse a user's files."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from retrolib import io
from retrolib.analysis import MOST_AUTOCORRELATION, Analysis
from retrolib.bodies import settings_under
from retrolib.cli._choices import BodyName, Choices, Convention, FileSet, Include, Role, Years
from retrolib.cli._json import as_json, fit_json
from retrolib.cli._output import Json, check_writable, print_json, print_list, print_table, progress_bar, say, working
from retrolib.cli._rho import print_answer, print_review, review_of
from retrolib.cli._stocks import FigureFile, check_figure_name, diagnose_many, read_stock_or_peels, write_figure
from retrolib.diagnose.advice_text import REGRET, advice_caveats
from retrolib.diagnose.answer import answer
from retrolib.diagnose.diagnosis import Parts, repaired_sentence
from retrolib.diagnose.diagnosis import diagnose as diagnose_all
from retrolib.diagnose.finding_text import assumptions_of, noise_sentence, pattern_sentence, rho_sentence
from retrolib.diagnose.options import catch_options, forecast_at_age, readings_of
from retrolib.diagnose.review_text import check_sentence, reference_sentence
from retrolib.diagnose.runs import settings_line
from retrolib.diagnose.stocks import diagnose_row, row_of
from retrolib.errors import InputError
from retrolib.io.files import write_file
from retrolib.models.registry import model_names
from retrolib.retro import Retrospective, retrospective
from retrolib.retro.own_results import ssb_difference
from retrolib.retro.peel import most_peels
from retrolib.retro.review import Review
from retrolib.retro.rho import rho_table
from retrolib.wording.names import NAMES, shown_as
from retrolib.wording.text import count, spans

Source = Annotated[
    Path, typer.Argument(help="An analysis.toml, a folder, a zip, a saved analysis or an assessment file.")
]
Sources = Annotated[
    list[Path],
    typer.Argument(help="An analysis.toml, a folder, a zip, a saved analysis or an assessment file, for each stock."),
]
Peels = Annotated[
    int | None, typer.Option(help="How many years to drop. By default, as in the settings or the convention, or 5.")
]
Model = Annotated[
    str | None, typer.Option(metavar="NAME", help=f"One of {', '.join(model_names())}. By default, as in the settings.")
]
CatchCv = Annotated[float | None, typer.Option(min=0, max=2, help="Catch noise in the test. By default 0.2.")]
Autocorrelation = Annotated[
    float | None,
    typer.Option(min=0, max=MOST_AUTOCORRELATION, help="Of the survey errors in the test. By default it is estimated."),
]
Seed = Annotated[int | None, typer.Option(min=0, help="For the random numbers. By default, as in the settings, or 1.")]
TestAll = Annotated[bool, typer.Option("--test-all", help="Beside a VPA, test the state-space model too.")]
Samples = Annotated[
    int | None, typer.Option(min=39, max=100_000, help="Null simulations. By default 999, or 199 for a slow model.")
]
MAIN = ("ssb", "fbar", "recruits")


def _load(path: Path, model: str | None, files: Choices, convention: BodyName | None, **given: Any) -> Analysis:
    with working(f"Reading {path}"):  # choosing a default model takes trial fits
        analysis = io.load(path, model=model, **files.arguments())
    if convention:
        usual: dict[str, Any] = settings_under(convention.value, most_peels(analysis.stock))
        analysis = replace(analysis, convention=convention.value, **usual)
    return replace(analysis, **{name: value for name, value in given.items() if value is not None})


def _notes(analysis: Analysis, result: Retrospective) -> list[str]:
    kept = [f"Adjusted: {adjustment}." for adjustment in analysis.adjustments]
    return [*(f"Warning: {text}" for text in analysis.warnings), *result.notes, *kept, *analysis.notes]


def _heading(analysis: Analysis) -> None:
    stock = analysis.stock
    say(
        f"{stock.name}: {spans(stock.years)}, ages {spans(stock.ages)}{('+' if stock.plus_group else '')}",
        f"{shown_as(analysis.run.name)}: {settings_line(analysis.run)}",
        "",
    )


def retro(
    path: Source,
    peels: Peels = None,
    model: Model = None,
    json: Json = False,
    file_set: FileSet = None,
    role: Role = None,
    years: Years = None,
    include: Include = None,
    convention: Convention = None,
) -> None:
    """Print the retrospective and Mohn's ρ."""
    analysis = _load(path, model, Choices(file_set, role, years, include), convention, peels=peels)
    with working(f"Fitting the base run and {count(analysis.peels, 'peel')}"):
        result, size = retrospective(analysis.stock, analysis.model, analysis.peels), analysis.stock.size_measure
    if json:
        quantities = dict.fromkeys((*MAIN, size))
        rows = [
            {"peel": p, "converged": result.converged[p], "years": result.years[: len(result.years) - p]}
            | {q: result.values(q)[p, : len(result.years) - p] for q in quantities}
            for p in range(result.peels + 1)
        ]
        found = {"rho": {q: result.rho[q] for q in quantities}, "peels": rows, "notes": _notes(analysis, result)}
        if analysis.own_results:
            found["reference"] = {"ssb_difference": ssb_difference(result, analysis.own_results)}
        print_json(found | fit_json(result.full, quantities))
        return
    _heading(analysis)
    review = Review.of(result, analysis)
    check = (
        f"{rho_sentence(result, size)} {check_sentence(review)}" if review.interval(size) or analysis.convention else ""
    )
    say(f"{repaired_sentence(analysis)} {check or pattern_sentence(result, size, analysis.short_lived)}".strip())
    say(*filter(None, [reference_sentence(result, analysis.own_results)]))
    print_table("Mohn's ρ", rho_table(result))
    print_table(f"Mohn's ρ by peel, for {NAMES[size]}", review.by_peel(size))
    for title, table in result.full.details().items():
        print_table(title, table)
    print_list("Notes", _notes(analysis, result))


def diagnose(
    path: Sources,
    peels: Peels = None,
    model: Model = None,
    seed: Seed = None,
    samples: Samples = None,
    catch_cv: CatchCv = None,
    autocorrelation: Autocorrelation = None,
    json: Json = False,
    file_set: FileSet = None,
    role: Role = None,
    years: Years = None,
    include: Include = None,
    test_all: TestAll = False,
    figure: FigureFile = None,
    convention: Convention = None,
) -> None:
    """Test the pattern against chance, search for its cause, and show what it does to the advice.

    Several paths give one table, with a row for each stock. The exit code is then 1 if any stock failed.
    """
    check_figure_name(figure)
    files = Choices(file_set, role, years, include)
    load = partial(
        _load,
        model=model,
        files=files,
        convention=convention,
        peels=peels,
        seed=seed,
        catch_cv=catch_cv,
        autocorrelation=autocorrelation,
    )
    if len(path) > 1:
        diagnose_many(path, load, peels=peels, samples=samples, test_all=test_all, json=json, figure=figure)
        return
    analysis = read_stock_or_peels(path[0], load, peels)
    if not isinstance(analysis, Analysis):
        if figure:
            write_figure(figure, [diagnose_row(str(path[0]), lambda: analysis)])
        print_review(review_of(analysis, convention), json=json)
        return
    with progress_bar("Diagnosing") as progress:
        found = diagnose_all(analysis, samples=samples, test_all=test_all, progress=progress)
    if figure:
        write_figure(figure, [row_of(str(path[0]), found)])
    try:
        advice = found.advice()
    except InputError:  # the summary says why
        advice = None
    notes = list(found.problems.values())
    if found.chance:
        notes += [assumptions_of(found.chance), noise_sentence(found.chance), *found.chance.notes]
    notes = list(dict.fromkeys([*notes, *(advice_caveats(advice) if advice else ()), *_notes(analysis, found.result)]))
    if json:
        print_json(as_json(found, advice) | {"notes": notes})
        return
    print_answer(answer(found))
    say("")
    _heading(analysis)
    say(*(text for _, text in found.summary))
    if found.robustness:
        print_table("Other formulations", found.robustness.table())
    if found.causes and found.significant:
        print_table("Candidates", found.causes.table())
    if advice:
        for within, name in readings_of(advice).items():
            print_table(f"Catch options ({advice.unit}). {name} assessment", catch_options(found, within))
        print_table(f"The forecast's numbers on 1 January {advice.year}", forecast_at_age(found))
        print_table(f"Catch in {advice.year} ({advice.unit})", advice.shown)
    if advice and len(advice.regret) > 1:
        print_table(f"Regret. {REGRET}", advice.regret)
    print_list("Notes", notes)


def report(
    path: Source,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The file to write: FILE.docx for Word, or FILE.html.")
    ],
    peels: Peels = None,
    model: Model = None,
    seed: Seed = None,
    catch_cv: CatchCv = None,
    autocorrelation: Autocorrelation = None,
    file_set: FileSet = None,
    role: Role = None,
    years: Years = None,
    include: Include = None,
    test_all: TestAll = False,
    convention: Convention = None,
) -> None:
    """Write the report, as a Word file or as one self-contained HTML page. It also takes another model's peels."""
    from retrolib.report import written

    suffix = output.suffix.lower()
    check_writable(output)
    if output.exists() and suffix not in (".html", ".htm", ".docx"):
        raise InputError(f"{output} exists and is not an HTML or Word file, so it was left alone. Choose another name.")
    if suffix in (".doc", ".odt", ".pdf", ".rtf"):
        raise InputError(f"A report cannot be written as {suffix}. Name it {output.stem}.docx or {output.stem}.html.")
    noise: dict[str, Any] = {"seed": seed, "catch_cv": catch_cv, "autocorrelation": autocorrelation}
    files = Choices(file_set, role, years, include)
    given = read_stock_or_peels(
        path, partial(_load, model=model, files=files, convention=convention, peels=peels, **noise), peels
    )
    subject = Parts(given, test_all=test_all) if isinstance(given, Analysis) else review_of(given, convention)
    with progress_bar("Writing the report") as progress:
        write_file(output, written(subject, None, as_word=suffix == ".docx", progress=progress))
    say(f"Wrote {output}")
