"""The flags that say which of the user's files, years and fleets to use."""

from __future__ import annotations

import re
from enum import StrEnum
from typing import Annotated, Any, NamedTuple

import typer

from retrolib.errors import InputError, require
from retrolib.io import ROLES

FileSet = Annotated[
    str | None,
    typer.Option("--set", metavar="NAME", help="The subfolder, index, assessment or catch file to use."),
]
Role = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE=ROLE", help=f"Repeat it for more files. The roles: {', '.join(ROLES)}."),
]
Years = Annotated[str | None, typer.Option(metavar="FIRST-LAST", help="The years of the catch to use.")]
Include = Annotated[
    list[str] | None,
    typer.Option(metavar="FLEET", help="The name of a fleet to fit that was left out."),
]


class BodyName(StrEnum):
    ices = "ices"
    nefsc = "nefsc"


Convention = Annotated[
    BodyName | None,
    typer.Option(case_sensitive=False, help="Whose peels, intervals, check of ρ, names and advice rule to use."),
]


class Choices(NamedTuple):
    file_set: str | None = None
    roles: list[str] | None = None
    years: str | None = None
    include: list[str] | None = None

    def arguments(self) -> dict[str, Any]:
        """As `io.load` takes them."""
        roles = {}
        for given in self.roles or ():
            file, _, role = given.rpartition("=")
            require(file, f"--role {given} must give a file and its role, as in --role cn.dat=catch.")
            roles[file] = role
        years = None
        if self.years is not None:
            found = re.fullmatch(r"\s*(\d{1,4})\s*[-–:,]\s*(\d{1,4})\s*", self.years)
            if found is None:
                raise InputError(f"--years {self.years} must give a first and a last year, as in --years 1990-2020.")
            years = [int(found[1]), int(found[2])]
        return {"file_set": self.file_set, "roles": roles, "years": years, "include": self.include or ()}
