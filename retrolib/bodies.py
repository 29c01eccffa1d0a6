"""The advisory bodies, and what each one's convention sets."""

from __future__ import annotations

from typing import Literal, NamedTuple

Convention = Literal["ices", "nefsc"]
POINT_NAMES = {"f_msy": "Fmsy", "f_lim": "Flim", "b_msy": "SSBmsy", "b_trigger": "Btrigger", "b_lim": "Blim"}


class Body(NamedTuple):
    """What an advisory body's convention sets.

    Parameters
    ----------
    name : str
        What it is called.
    peels : int
        How many peels ρ is the mean of.
    level : float
        That of every interval on an estimate.
    points : dict[str, str]
        Its own reference points, and what it calls them.
    between : str
        What it calls the year between the data and the advice.
    """

    name: str
    peels: int
    level: float
    points: dict[str, str]
    between: str


BODIES: dict[str, Body] = {
    "ices": Body(
        "ICES",
        5,
        0.95,
        {"f_msy": "Fmsy", "f_lim": "Flim", "b_trigger": "MSY Btrigger", "b_lim": "Blim"},
        "intermediate year",
    ),
    "nefsc": Body(
        "NEFSC", 7, 0.90, {"f_msy": "Fmsy proxy", "b_msy": "SSBmsy proxy", "b_lim": "SSB threshold"}, "bridge year"
    ),
}


def point_names(convention: str | None) -> dict[str, str]:
    return POINT_NAMES | (BODIES[convention].points if convention else {})


def settings_under(convention: str | None, most_peels: int) -> dict[str, int]:
    """What choosing it sets, where nothing else is said. Both bodies advise for the year after next."""
    return {"peels": max(min(BODIES[convention].peels, most_peels), 1), "years_ahead": 2} if convention else {}
