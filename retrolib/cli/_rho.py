"""The command that takes Mohn's ρ from another model's results."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated

import typer

from retrolib import io, retro
from retrolib.cli._choices import BodyName, Convention
from retrolib.cli._output import Json, print_json, print_list, print_table, say
from retrolib.diagnose.answer import Line, of_peels
from retrolib.diagnose.finding_text import pattern_sentence, rho_sentence
from retrolib.retro.conventions import EXPLANATION, conventions, conventions_table
from retrolib.retro.imported import ImportedPeels, main_first
from retrolib.retro.review import Review, rho_adjusted, terms_of
from retrolib.wording.names import NAMES
from retrolib.wording.text import count

Table = Annotated[
    Path, typer.Argument(help="A table of peels, a saved fit, an .rts or .rdat file, or a folder or zip of runs.")
]
Peels = Annotated[int | None, typer.Option(metavar="N", help="How many peels to use. By default, all of them.")]
LastYear = Annotated[
    int | None,
    typer.Option(metavar="YEAR", help="The base run's last year of data, before any forecast. By default, as read."),
]
Quantity = Annotated[
    str | None, typer.Option(metavar="NAME", help="What a table of one quantity holds: ssb, fbar, recruits or another.")
]
Historical = Annotated[
    bool | None,
    typer.Option(
        "--historical/--no-historical",
        help="The runs are past years' assessments, named by year. By default, if a table has an AssessmentYear.",
        show_default=False,
    ),
]


def review_of(result: retro.Peels, convention: BodyName | None) -> Review:
    terms = terms_of(result)
    if convention is None:
        return Review(result, *terms)
    return Review(result, convention.value, terms.reference_points, terms.short_lived)


def print_answer(lines: list[Line]) -> None:
    say(*(f"{line.lead}: {line.text}".replace("\u00a0", " ") for line in lines))


def print_review(review: Review, *, json: bool) -> None:
    result = review.result
    assert isinstance(result, ImportedPeels)
    if json:
        print_json(
            {
                "rho": result.rho,
                "counted": {name: result.counted(name) for name in result.quantities},
                "last_year": int(result.last_years[0]),
                "last_year_is_guess": result.year_is_guess,
                "historical": result.historical,
                "conventions": conventions(result),
                "notes": result.notes,
                "steadiness": None if math.isnan(review.steadiness) else {"p_value": review.steadiness},
                "outside": review.outside if review.size == "ssb" else None,
                "major": review.major,
                "adjusted": _adjusted(result),
                "answer": {line.topic: line.text for line in of_peels(review)},
            }
        )
        return
    quantities = main_first(result.quantities)
    print_answer(of_peels(review))
    first, other = ("latest assessment", "earlier one") if result.historical else ("base run", "peel")
    say("", f"{result.name}: the {first}, with data to {result.last_years[0]}, and {count(result.peels, other)}")
    say(*(f"Warning: {problem}" for problem in result.problems), "")
    for name in quantities:
        say(rho_sentence(result, name) if review.convention else pattern_sentence(result, name, review.short_lived))
    if not result.historical:
        print_table("ρ by other conventions", conventions_table(result, quantities[:3]))
        say(EXPLANATION)
    title = "ρ by assessment" if result.historical else "Mohn's ρ by peel"
    for name in quantities:
        print_table(f"{title}, for {NAMES.get(name, name)}", review.by_peel(name))
    print_list("Notes", [note for note in result.notes if note not in result.problems])


def _adjusted(result: retro.Peels) -> dict[str, float] | None:
    found = {name: rho_adjusted(result, name) if name in result.quantities else math.nan for name in ("ssb", "fbar")}
    return None if all(map(math.isnan, found.values())) else found


def rho(
    table: Table,
    peels: Peels = None,
    last_year: LastYear = None,
    quantity: Quantity = None,
    json: Json = False,
    convention: Convention = None,
    historical: Historical = None,
) -> None:
    """Print Mohn's ρ from another model's peels, with the checks that need no refit."""
    result = io.load_peels(table, peels=peels, last_year=last_year, quantity=quantity, historical=historical)
    print_review(review_of(result, convention), json=json)
