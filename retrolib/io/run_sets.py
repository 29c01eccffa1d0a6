"""Which of the outputs in a heap of files make one retrospective."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from retrolib.errors import InputError, require
from retrolib.io.formats.output import Output
from retrolib.io.formats.peel_columns import letters
from retrolib.io.formats.peels import MOST_QUANTITIES, TABLE
from retrolib.io.run_years import BASE_NAMES, number_in
from retrolib.retro.imported import Run
from retrolib.wording.text import listed


@dataclass
class Source:
    """An output, and the files or the sheet that it was read from. The first of those has the estimates."""

    names: list[str]
    output: Output

    @property
    def path(self) -> PurePosixPath:
        return PurePosixPath(self.names[0])

    @property
    def is_one_run(self) -> bool:
        return [run.label for run in self.output.runs] == [""]


@dataclass
class _Placed:
    """One run, under the name of its folder if it is alone there, and otherwise under that of its file."""

    source: Source
    place: PurePosixPath
    label: str

    @property
    def run(self) -> Run:
        return replace(self.source.output.runs[0], label=self.label)

    @property
    def last_year(self) -> int | None:
        return self.source.output.runs[0].last_year


@dataclass
class Choice:
    where: str
    sources: list[Source]
    runs: list[Run]

    @property
    def model(self) -> str:
        return self.sources[0].output.model


def _placed(sources: Sequence[Source]) -> list[_Placed]:
    in_folder = Counter(source.path.parent for source in sources)
    placed = []
    for source in sources:
        folder = source.path.parent
        if in_folder[folder] == 1 and folder.name:
            placed.append(_Placed(source, folder.parent, folder.name))
        else:
            placed.append(_Placed(source, folder, re.sub(r"\.[A-Za-z]{2,4}$", "", source.path.name)))
    return placed


def _base_for(family: list[_Placed], others: list[_Placed]) -> list[_Placed]:
    """The base run, if the family lacks it. It is often kept apart from its peels, or under another name."""
    numbers = [number_in(member.label) for member in family]
    if 0 in numbers:
        return []
    ends = {member.last_year for member in family if member.last_year is not None}
    if len(ends) == len(family):
        others = [other for other in others if (other.last_year or 0) > max(ends)]
    elif 1 not in numbers:
        return []
    named = [other for other in others if letters(other.label) in BASE_NAMES]
    above = [other for other in others if other.source.path.parent in family[0].source.path.parents]
    for candidates in (named, above, others):
        if len(candidates) == 1:
            base = candidates[0]
            return [base if letters(base.label) in BASE_NAMES else replace(base, label="base")]
    return []


def _families(sources: Sequence[Source]) -> list[Choice]:
    """Runs of one model belong together if they lie side by side, and their names differ only in a number."""
    placed, by_name = _placed(sources), dict[tuple[PurePosixPath, str, bool], list[_Placed]]()
    for each in placed:
        is_numbered = any(map(str.isdigit, each.label))
        by_name.setdefault((each.place, letters(each.label), is_numbered), []).append(each)
    alone = [members[0] for members in by_name.values() if len(members) == 1]
    families = [members for members in by_name.values() if len(members) > 1]
    if not families:
        # With one peel, or with names of the user's own, there is no family to tell them by.
        peels = [each for each in alone if number_in(each.label) == 1]
        families = [peels] if len(alone) == 2 and len(peels) == 1 else [alone]
        alone = [each for each in alone if all(each is not member for member in families[0])]
    choices = []
    for family in families:
        members = _base_for(family, alone) + family
        if len(members) > 1 and len({member.label for member in members}) == len(members):
            where = str(family[0].place / family[0].label)
            choices.append(Choice(where, [member.source for member in members], [member.run for member in members]))
    return choices


def _merged(sources: Sequence[Source]) -> Choice:
    """Tables of peels side by side, such as the sheets of a workbook, give a quantity each."""
    runs: dict[str, Run] = {}
    given_by: dict[str, str] = {}
    for source in sources:
        for run in source.output.runs:
            whole = runs.setdefault(run.label, Run(run.label))
            for quantity in run.values:
                earlier = given_by.setdefault(quantity, source.names[0])
                require(
                    earlier == source.names[0], f"{source.names[0]} holds the same quantity as {earlier}. Keep one."
                )
            whole.values |= run.values
            whole.low |= run.low
            whole.high |= run.high
            whole.converged &= run.converged
        require(
            len(given_by) <= MOST_QUANTITIES, f"{source.names[0]} makes over {MOST_QUANTITIES} quantities. Keep fewer."
        )
    return Choice(sources[0].names[0], list(sources), list(runs.values()))


def _choices(sources: Sequence[Source]) -> list[Choice]:
    choices: list[Choice] = []
    for model in dict.fromkeys(source.output.model for source in sources):
        own = [source for source in sources if source.output.model == model]
        families = _families(single) if (single := [source for source in own if source.is_one_run]) else []
        whole = [source for source in own if not source.is_one_run]
        if model == TABLE:
            folders = dict.fromkeys(source.path.parent for source in whole)
            sets = [_merged([source for source in whole if source.path.parent == folder]) for folder in folders]
        else:
            sets = [Choice(source.names[0], [source], source.output.runs) for source in whole]
        if len(families) == len(sets) == 1 and families[0].sources[-1].path.parent == sets[0].sources[0].path.parent:
            # ASAP writes its peels twice: as one .rts file, and as an .rdat file each.
            choices.append(max(families[0], sets[0], key=lambda choice: len(choice.runs)))
        else:
            choices += families + sets
    return choices


def choose(name: str, sources: Sequence[Source]) -> Choice:
    choices = _choices(sources)
    if not choices:
        first = sources[0]
        what = "one run" if first.output.model == TABLE else f"the output of one run of {first.output.model}"
        raise InputError(
            f"{first.names[0]} holds {what}, and ρ needs the base run and at least one peel. Give the folder that "
            "holds them all, or a zip of it, with names such as retro0, retro-1 and retro-2."
        )
    # Jitters and sensitivity runs are numbered too.
    choices = [choice for choice in choices if re.search("retro|peel", choice.where.lower())] or choices
    shown = [choice.where for choice in choices[:10]]
    require(
        len(choices) == 1,
        f"{name} holds {len(choices)} sets of runs: those of {listed(shown)}. Which one is meant? Give only its file "
        "or its folder.",
    )
    return choices[0]
