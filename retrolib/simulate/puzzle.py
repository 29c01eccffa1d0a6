"""A stock with a hidden cause, for a newcomer to guess."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from retrolib.simulate.changes import Change, ChangeKind
from retrolib.simulate.gallery import QUIET_COD
from retrolib.simulate.scenario import Scenario

# Large enough to stand out from the noise.
SIZES: dict[ChangeKind, tuple[float, ...]] = {"q": (1.8, 2.0, 2.5), "catch": (0.3, 0.4, 0.5), "m": (0.3, 0.4, 0.5)}
CAUSES = (*SIZES, "noise")
CHANGE_YEARS = (2010, 2014)
MOST_SEED = 200


class Puzzle(NamedTuple):
    cause: str
    scenario: Scenario
    seed: int


def draw_puzzle(rng: np.random.Generator) -> Puzzle:
    """Each cause is as likely as the others, and all share one base stock and one level of noise."""
    seed, year = int(rng.integers(1, MOST_SEED + 1)), int(rng.integers(*CHANGE_YEARS, endpoint=True))
    cause = CAUSES[rng.integers(len(CAUSES))]
    changes = tuple(Change(kind, year, float(rng.choice(SIZES[kind]))) for kind in SIZES if kind == cause)
    return Puzzle(cause, replace(QUIET_COD, changes=changes), seed)
