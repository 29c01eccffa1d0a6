"""What every null model offers: it draws a stock with nothing wrong, and says how."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

from retrolib.stock import Stock


class NullModel(ABC):
    """A source of stocks with nothing wrong, for `chance_test`. A subclass needs only `sample`.

    Attributes
    ----------
    method : str
        It completes "A null simulation …", in the report's methods.
    assumptions : str
        Sentences on what the test takes for granted.

    Examples
    --------
    >>> from retrolib import Adapt, retrospective
    >>> from retrolib.diagnose import NullModel, chance_test
    >>> from retrolib.simulate import Scenario, simulate
    >>> class SoundCod(NullModel):
    ...     def sample(self, number):
    ...         return simulate(Scenario("cod-like", survey_cv=0.3), seed=number).stock
    >>> result = retrospective(simulate("missing-catch").stock, Adapt())
    >>> chance_test(result, samples=39, null_model=SoundCod()).significant
    True
    """

    method = "draws a stock from a null model of your own"
    assumptions = "The test assumes that its null model is right. It cannot see an error that never changes."

    @abstractmethod
    def sample(self, number: int) -> Stock:
        """Draw one stock. It may be called from several threads at once.

        Parameters
        ----------
        number : int
            The sample's number, from 0. The same number must give the same stock.

        Returns
        -------
        Stock
            It has the years and ages of the stock that is tested.
        """

    @property
    def noise(self) -> str:
        """A sentence on the noise that the stocks are given."""
        return "The test's stocks come from a null model of your own."

    @property
    def catch_cv(self) -> float:
        """The CV of the noise in the catch at age, or NaN if the null has no such setting."""
        return math.nan

    @property
    def autocorrelation(self) -> float:
        """How far survey errors linger from year to year, or NaN if the null has no such setting."""
        return math.nan

    @property
    def survey_noise(self) -> list[tuple[str, float, float]]:
        """Each survey's name, the s.d. that each age has to itself, and that of its year effects, if they are known."""
        return []

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on any setting that could not be followed."""
        return ()
