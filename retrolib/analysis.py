"""An Analysis: what is analysed, and how."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from retrolib.adjust import Adjustment, adjusted
from retrolib.errors import require
from retrolib.models import Model
from retrolib.models.span import usable
from retrolib.stock import Stock, SurveyRule

CATCH_CV = 0.2
RECENT_YEARS = 3
MOST_RUNS = 20
MOST_AUTOCORRELATION = 0.9


@dataclass(frozen=True, eq=False)
class Source:
    """The files that a stock was read from, and the `[data]` table of `analysis.toml` that reads them again."""

    files: Mapping[str, bytes] = field(repr=False)
    data: Mapping[str, Any]
    stock: Stock
    sets: tuple[str, ...] = ()  # the sets of files that could each be opened, the one in use first


@dataclass(frozen=True)
class NamedRun:
    """One way of assessing an analysis's data, kept under a name to compare with others.

    Parameters
    ----------
    name : str
        What tables and figures call it.
    model : Model
        The assessment model, with its settings.
    adjustments : tuple of Step, WeightYear or Split, optional
        The corrections that are applied to the data first.
    survey_rule : {"lag", "calendar", "fleet"}, optional
        How a peel cuts the surveys. By default it is the data's own rule.
    """

    name: str
    model: Model
    adjustments: tuple[Adjustment, ...] = ()
    survey_rule: SurveyRule | None = None


@dataclass(frozen=True, kw_only=True)
class ReferencePoints:
    """A stock's own reference points, in the units of its Fbar and SSB. Any may be left out.

    Parameters
    ----------
    f_msy, f_lim : float, optional
        The Fbar to aim at, and the one to stay below.
    b_trigger, b_lim : float, optional
        The SSB below which F is to be lowered, and the one to stay above.
    """

    f_msy: float | None = None
    f_lim: float | None = None
    b_trigger: float | None = None
    b_lim: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require(
                value is None or 0 < value < math.inf, f"The reference point {name} must be above 0, and is {value}."
            )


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
    runs : tuple of NamedRun, optional
        Other ways of assessing the same data, the base run first. `model` and `adjustments` are the run in view.
    reference_points : ReferencePoints, optional
        The stock's own, for the status plot and the catch options.
    recent_years : int, default 3
        The advice's selectivity, weights and M are the means of this many last years.
    years_ahead : {1, 2}, default 1
        The advice is for this many years past the last year.
    rho_by_age : bool, default False
        If true, the ρ adjustment takes ρ of the numbers at each age, and otherwise ρ of stock size.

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
    runs: tuple[NamedRun, ...] = field(default=(), kw_only=True)
    reference_points: ReferencePoints = field(default=ReferencePoints(), kw_only=True)
    recent_years: int = field(default=RECENT_YEARS, kw_only=True)
    years_ahead: int = field(default=1, kw_only=True)
    rho_by_age: bool = field(default=False, kw_only=True)

    @cached_property
    def stock(self) -> Stock:
        """The stock that gets fitted: `data` after the `adjustments`, in the years that the model can use."""
        return adjusted(usable(self.data, self.model), self.adjustments)

    @property
    def _noise(self) -> dict[str, Any]:
        """The arguments shared by every diagnostic that simulates stocks with nothing wrong."""
        return {"catch_cv": self.catch_cv, "autocorrelation": self.autocorrelation, "seed": self.seed}
