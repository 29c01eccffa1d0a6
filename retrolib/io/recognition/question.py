"""Files that can be read in more than one way, where only the user can say which."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from retrolib.errors import InputError

MOST_ANSWERS = 12


@dataclass(frozen=True)
class Answer:
    """One choice, as the arguments of `load` that make it."""

    label: str
    file_set: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict)

    @property
    def flags(self) -> str:
        flags = [] if self.file_set is None else [f"--set {shlex.quote(self.file_set)}"]
        return " ".join(flags + [f"--role {shlex.quote(f'{name}={role}')}" for name, role in self.roles.items()])


class Question(InputError):
    """The command line prints each answer's flags, and the dashboard offers a button for each."""

    def __init__(self, question: str, answers: Sequence[Answer]) -> None:
        self.question, self.answers = question, tuple(answers)
        lines = [f"  {answer.label}: {answer.flags}" for answer in self.answers[:MOST_ANSWERS]]
        if len(self.answers) > MOST_ANSWERS:
            lines.append(f"  There are {len(self.answers) - MOST_ANSWERS} more, which are chosen in the same way.")
        if any(answer.roles for answer in self.answers):  # such a question may follow another
            lines.append("Add these flags to any that you have already given.")
        super().__init__("\n".join([question, *lines]))

    def __reduce__(self) -> tuple[Any, ...]:
        return Question, (self.question, self.answers)
