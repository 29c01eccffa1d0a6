"""The command that takes Mohn's ρ from another model's results."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from retrolib import io
from retrolib.cli._output import Json, print_json, print_list, print_table, say
from retrolib.diagnose.finding_text import pattern_sentence
from retrolib.retro.conventions import EXPLANATION, conventions, conventions_table
from retrolib.retro.imported import ImportedPeels, main_first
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


def rho(
    table: Table, peels: Peels = None, last_year: LastYear = None, quantity: Quantity = None, json: Json = False
) -> None:
    """Print Mohn's ρ from another model's peels."""
    result = io.load_peels(table, peels=peels, last_year=last_year, quantity=quantity)
    assert isinstance(result, ImportedPeels)
    if json:
        print_json(
            {
                "rho": result.rho,
                "counted": {name: result.counted(name) for name in result.quantities},
                "last_year": int(result.last_years[0]),
                "last_year_is_guess": result.year_is_guess,
                "conventions": conventions(result),
                "notes": result.notes,
            }
        )
        return
    quantities = main_first(result.quantities)
    say(f"{result.name}: the base run, with data to {result.last_years[0]}, and {count(result.peels, 'peel')}")
    say(*(f"Warning: {problem}" for problem in result.problems), "")
    say(*(pattern_sentence(result, name) for name in quantities))
    print_table("ρ by other conventions", conventions_table(result, quantities[:3]))
    say(EXPLANATION)
    for name in quantities:
        print_table(f"Mohn's ρ by peel, for {NAMES.get(name, name)}", result.working(name))
    print_list("Notes", [note for note in result.notes if note not in result.problems])
