"""Another model's runs from the R files among a heap."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from retrolib.errors import InputError
from retrolib.io.files import read_file
from retrolib.io.formats.output import Output
from retrolib.io.formats.r import sam, wham
from retrolib.io.formats.r.export import Found
from retrolib.io.formats.r.packing import is_r_data
from retrolib.io.formats.r.parser import parse
from retrolib.io.formats.r.stream import Budget
from retrolib.io.formats.r_objects import check_r_size, gives_a_stock, why_no_peels
from retrolib.io.formats.r_results import outputs_of, place_of, results_in
from retrolib.io.run_sets import Source

_MOST_FILES = 50


@dataclass
class RFiles:
    """`problems` say why results cannot be read, and `others` what each file with no results holds."""

    objects: list[Found] = field(default_factory=list)
    outputs: list[tuple[Found, Output]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)

    @property
    def has_peels(self) -> bool:
        return any(len(output.runs) > 1 for _, output in self.outputs)

    @property
    def has_stock(self) -> bool:
        return gives_a_stock(self.objects)

    def sources(self) -> list[Source]:
        """Fits that were saved one by one count only where none has its peels with it."""
        outputs = [pair for pair in self.outputs if len(pair[1].runs) > 1 or not self.has_peels]
        if len(outputs) < 2 and not self.has_peels:
            return []
        files = [found.file.name for found, _ in outputs]
        return [
            Source([found.file.name if files.count(found.file.name) == 1 else place_of(found)], output)
            for found, output in outputs
        ]

    def why_no_peels(self) -> list[str]:
        remedies = {
            sam.MODEL: "Add the file with what SAM's retro() gave, or give this one to retrolib retro to refit it.",
            wham.MODEL: "Fit it again with WHAM's retrospective turned on, or give its ASAP input to retrolib retro.",
        }
        alone = [
            f"{place_of(found)} is a {output.model} fit with no peels, and ρ needs them. "
            + remedies.get(output.model, "Summarise the base run and its peels together.")
            for found, output in self.outputs
        ]
        return [*self.problems, *alone][:3] or self.others[:1]


def read_r_files(files: Mapping[str, bytes], folder: Path | None = None) -> RFiles:
    """Those that are named for peels come first. A folder's were left on the disk until now."""
    names = [name for name, content in files.items() if is_r_data(name, content)]
    names.sort(key=lambda name: not re.search("retro|peel", name.lower()))
    found, budget, results = RFiles(), Budget(), list[Found]()
    if len(names) > _MOST_FILES:
        found.problems.append(f"{names[_MOST_FILES]} is past the limit of {_MOST_FILES} R files. Give it alone.")
    for name in names[:_MOST_FILES]:
        try:
            content = files[name]
            if folder and not content:
                check_r_size(folder / name)
                content = read_file(folder / name)
            file, objects = parse(name, content, budget)
        except InputError as error:
            found.problems += error.problems
            continue
        found.objects += objects
        results += (own := list(results_in(objects)))
        if not own and not found.others:
            found.others.append(why_no_peels(file, objects))
    found.outputs = outputs_of(results, found.problems)
    return found
