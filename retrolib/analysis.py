"""An Analysis: what is analysed, and how."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from retrolib.adjust import Adjustment, adjusted
from retrolib.models import Model
from retrolib.stock import Stock

CATCH_CV = 0.2
MOST_AUTOCORRELATION = 0.9


@dataclass(frozen=True, eq=False)
class Source:
    """The files that a stock was read from, and the `[data]` table of `analysis.toml` that reads them again."""

    files: Mapping[str, bytes] = field(repr=False)
    data: Mapping[str, Any]
    stock: Stock


@dataclass(frozen=True, eq=False)
class Analysis:
    """`data` is the stock as read, and `stock` is what gets fitted: `data` after the kept `adjustments`.

    `notes` lists what was assumed in reading it, and `warnings` what is probably a mistake in it.
    `seed` is for the diagnostics that draw random numbers, and `catch_cv` is the noise that they allow in the
    catch at age. `autocorrelation` is how far their survey errors linger from year to year; without it, that is
    estimated. `target_f` is the mean F that advice aims at; without it the target is F0.1.
    """

    data: Stock
    model: Model
    peels: int = 5
    adjustments: tuple[Adjustment, ...] = ()
    short_lived: bool = False
    seed: int = 1
    catch_cv: float = CATCH_CV
    target_f: float | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _source: Source | None = field(default=None, repr=False)
    autocorrelation: float | None = field(default=None, kw_only=True)

    @cached_property
    def stock(self) -> Stock:
        return adjusted(self.data, self.adjustments)

    @property
    def _noise(self) -> dict[str, Any]:
        """The arguments shared by every diagnostic that simulates stocks with nothing wrong."""
        return {"catch_cv": self.catch_cv, "autocorrelation": self.autocorrelation, "seed": self.seed}
