"""The one error that means "the input is wrong", as opposed to "the program is wrong"."""

from __future__ import annotations


class InputError(ValueError):
    """Data or settings that cannot be used.

    Parameters
    ----------
    *problems : str
        Each names a fault, its place and its remedy. They are kept in the attribute `problems`.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


def require(condition: object, problem: str) -> None:
    if not condition:
        raise InputError(problem)
