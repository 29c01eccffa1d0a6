"""An Analysis: what is analysed, and how."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from retrolib.adjust import Adjustment, adjusted
from retrolib.models import Model
from retrolib.models.span import usable
from retrolib.stock import Stock

CATCH_CV = 0.2
MOST_AUTOCORRELATION = 0.9


@dataclass(frozen=True, eq=False)
class Source:
    """The files that a stock was read from, and the `[data]` table of `analysis.toml` that reads them again."""

    files: Mapping[str, bytes] = field(repr=False)
    data: Mapping[str, Any]
    stock: Stock
    sets: tuple[str, ...] = ()  # the sets of files that could each be opened, the one in use first


@dataclass(frozen=True, eq=False)
class Analysis:
    """The data, the model and the settings of one analysis, as `load` gives them and `save` keeps them.

    It is frozen. Use `dataclasses.replace` for a copy with other settings.

    Parameters
    ----------
    data : Stock
        The stock as read, before any adjustment.
    model : Model
        The assessment model, with its settings.
    peels : int, default 5
        How many years the retrospective peels.
    adjustments : tuple of Step, WeightYear or Split, optional
        The corrections that are kept, which are applied to `data` in order.
    short_lived : bool, default False
        If true, ρ of SSB is judged by the Hurtado-Ferro limits for a short-lived species (−0.22 to 0.30), and otherwise
        by those for a long-lived one (−0.15 to 0.20).
    seed : int, default 1
        It seeds the diagnostics that draw random numbers.
    catch_cv : float, default 0.2
        The CV of the noise that those diagnostics give to the catch at age.
    target_f : float, optional
        The mean F that the advice aims at. By default it is F0.1.
    notes : tuple of str, optional
        They say what was assumed in reading the data.
    warnings : tuple of str, optional
        They say what is probably a mistake in the data.
    autocorrelation : float, optional
        How far simulated survey errors linger from year to year, from 0 to 0.9. By default it is estimated.

    Examples
    --------
    >>> from retrolib import Analysis, Step, Xsa
    >>> from retrolib.simulate import simulate
    >>> data = simulate("missing-catch").stock
    >>> analysis = Analysis(data, Xsa(), peels=7, adjustments=(Step("catch", 2012, 2),))
    >>> float(analysis.stock.catch[-1, 0] / analysis.data.catch[-1, 0])
    2.0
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
        """The stock that gets fitted: `data` after the `adjustments`, in the years that the model can use."""
        return adjusted(usable(self.data, self.model), self.adjustments)

    @property
    def _noise(self) -> dict[str, Any]:
        """The arguments shared by every diagnostic that simulates stocks with nothing wrong."""
        return {"catch_cv": self.catch_cv, "autocorrelation": self.autocorrelation, "seed": self.seed}
