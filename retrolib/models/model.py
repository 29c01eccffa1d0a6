"""What a model must offer, what it may offer, and the calls that make use of either."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol, cast

import numpy as np

from retrolib.errors import InputError, require
from retrolib.models.fit import Fit, Status
from retrolib.stock import Stock
from retrolib.types import Floats
from retrolib.wording.text import spans

GIVING_UP = (ValueError, ArithmeticError, RuntimeError)  # how solvers give up; InputError is one
SLOW_SECONDS = 0.01


class Model(Protocol):
    """Anything with a method `fit(stock)` that returns a `Fit`. It need not inherit from this class.

    Every diagnostic works with such a model. A peel or a trial counts as not converged if its numbers are not finite,
    or if `fit` raises `ValueError`, `ArithmeticError` or `RuntimeError`. The model's class may declare further
    abilities in an attribute `traits`: see `Traits`.

    Examples
    --------
    >>> from retrolib import Adapt, Fit, Step, retrospective
    >>> from retrolib.simulate import simulate
    >>> class HigherM:
    ...     def fit(self, stock):
    ...         fit = Adapt().fit(Step("m", onset=2010, factor=2)(stock))
    ...         return Fit(fit.stock, fit.n, fit.f, fit.status, fit.reason)
    >>> abs(retrospective(simulate("missing-catch").stock, HigherM()).rho["ssb"]) < 0.1
    True
    """

    def fit(self, stock: Stock) -> Fit:
        """Assess a stock.

        Parameters
        ----------
        stock : Stock
            The data, which may be a peel or a simulated stock.

        Returns
        -------
        Fit
            The estimates for all of that stock's years and ages.
        """


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What a model declares about itself, as its class's attribute `traits`. The defaults suit any model.

    Parameters
    ----------
    thread_safe : bool, default False
        Its `fit` may be called from several threads at once.
    seconds_per_fit : float, default 0.001
        Roughly how long a fit takes. From 0.01, the searches and the other formulations use fewer fits. Nothing is ever
        timed, so results do not depend on the machine.
    accepts_catch_gaps : bool, default False
        It can fit a catch that has missing values.
    fits_peels : bool, default False
        It has `fit_peels(stock, peels)`, which gives a `Fit` for the base run and for each peel, in that order.
    starts_from_fit : bool, default False
        It has `fit_from(stock, start)`, which is `fit` with another `Fit` to take its starting values from. That fit is
        of the same stock, with other observations or with more years. A model that also `fits_peels` is given it
        there too, as `fit_peels(stock, peels, start)`.
    exact_catch : bool, default True
        It takes the catch as exact, as a VPA does. If not, the methods that rest on that are not applied: the q trend
        over moving windows, and the comparison with converged estimates.
    process_error : bool, optional
        Its numbers do not follow from its F and M alone. By default this is true unless it has an `exact_catch`.
    numbered_surveys : bool, optional
        Its settings go by each survey's position, so one that is left out must keep its place, with no weight. By
        default this is true unless it has an `exact_catch`.
    survey_year : bool, optional
        It can end in a year that has surveys and no catch. By default this is true if it `accepts_catch_gaps`.

    Examples
    --------
    >>> from retrolib import Adapt, Traits
    >>> class Careful:
    ...     traits = Traits(thread_safe=True, seconds_per_fit=0.05)
    ...
    ...     def fit(self, stock):
    ...         return Adapt().fit(stock)
    >>> Careful.traits.slow
    True
    """

    thread_safe: bool = False
    seconds_per_fit: float = 0.001
    accepts_catch_gaps: bool = False
    fits_peels: bool = False
    starts_from_fit: bool = False
    exact_catch: bool = True
    process_error: bool | None = None
    numbered_surveys: bool | None = None
    survey_year: bool | None = None

    def __post_init__(self) -> None:
        # Models that were written before these three could be declared rely on what they follow from.
        usual = dict.fromkeys(("process_error", "numbered_surveys"), not self.exact_catch)
        for name, value in (usual | {"survey_year": self.accepts_catch_gaps}).items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, value)

    @property
    def slow(self) -> bool:
        """Whether the diagnostics should spare it some fits."""
        return self.seconds_per_fit >= SLOW_SECONDS


def traits_of(model: object) -> Traits:
    """Read from the class, so that a wrapper which passes attributes on does not claim another model's abilities."""
    return class_traits(type(model))


def class_traits(kind: type) -> Traits:
    declared = getattr(kind, "traits", None)
    return declared if isinstance(declared, Traits) else Traits()


def require_whole_catch(stock: Stock) -> None:
    if len(stock.catch_gaps):
        raise InputError(
            f"The catch is not known in {spans(stock.catch_gaps)}, and a VPA needs it in every year. Choose a range of "
            "years with no gap, or use the state-space model."
        )


def require_vpa(model: object, method: str, because: str) -> None:
    require(traits_of(model).exact_catch, f"{method} belongs to VPAs, as {because}. Choose ADAPT or XSA to see it.")


class BuiltIn:
    """A subclass of a built-in model may change how it fits, so it has only the traits that it declares itself."""

    traits: ClassVar[Traits]

    def __init_subclass__(cls) -> None:
        if "traits" not in vars(cls):
            cls.traits = Traits()


class PeelStack(NamedTuple):
    """The base run and its peels: peel × year × age, NaN past each peel's last year."""

    n: Floats
    f: Floats
    status: tuple[Status, ...]
    fit: Callable[[int], Fit]  # builds one peel's Fit, which bulk work never asks for


def _stacked(stock: Stock, fits: Sequence[Fit]) -> PeelStack:
    n, f = np.full((2, len(fits), *stock.catch.shape), np.nan)
    for p, fit in enumerate(fits):
        n[p, : len(fit.n)], f[p, : len(fit.f)] = fit.n, fit.f
    return PeelStack(n, f, tuple(fit.status for fit in fits), fits.__getitem__)


def _offer(model: Model, method: str) -> Callable[..., Any]:
    require(hasattr(model, method), f"{type(model).__name__}'s traits promise {method}(), which it lacks. Add it.")
    return cast(Callable[..., Any], getattr(model, method))


def _fit(stock: Stock, model: Model, start: Fit | None) -> Fit:
    if start is not None and start.converged and traits_of(model).starts_from_fit:
        return cast(Fit, _offer(model, "fit_from")(stock, start))
    return model.fit(stock)


def fit_peels(stock: Stock, model: Model, peels: int, start: Fit | None = None) -> PeelStack:
    """In one call if the model offers that. Otherwise it is given each peel in turn, to start from the one before."""
    if not traits_of(model).accepts_catch_gaps:
        require_whole_catch(stock)
    if traits_of(model).fits_peels:
        starts = [start] if start is not None and start.converged and traits_of(model).starts_from_fit else []
        found = _offer(model, "fit_peels")(stock, peels, *starts)
        if isinstance(found, PeelStack):  # the compiled models spare themselves a Fit for each peel
            return found
        require(len(found) == peels + 1, f"The model's fit_peels() must give {peels + 1} fits, the base run first.")
        return _stacked(stock, [_checked(stock.peel(p), fit) for p, fit in enumerate(found)])
    fits = [_checked(stock, _fit(stock.peel(0), model, start))]
    for p in range(1, peels + 1):
        fits.append(fit_or_fail(stock.peel(p), model, fits[-1]))
    return _stacked(stock, fits)


def _checked(stock: Stock, fit: Fit) -> Fit:
    """Another model's fit, once it is known to cover the right years and to hold numbers."""
    n_years, n_ages = shape = stock.catch.shape
    require(
        isinstance(fit, Fit) and np.shape(fit.n) == np.shape(fit.f) == shape,
        f"The model's fit(stock) must give a Fit whose n and f cover the stock that it is given, which for the run to "
        f"{stock.last_year} is {n_years} years by {n_ages} ages.",
    )
    if fit.converged and not (np.isfinite(fit.n).all() and np.isfinite(fit.f).all()):
        return replace(fit, status="not converged", reason="some of its numbers or F are not finite")
    return fit


def fit_or_fail(stock: Stock, model: Model, start: Fit | None = None) -> Fit:
    """A model that gives up yields a failed Fit."""
    try:
        fit = _fit(stock, model, start)
    except GIVING_UP as error:
        nothing = np.full(stock.catch.shape, np.nan)
        return Fit(stock, nothing, nothing, "not converged", str(error).rstrip(".") or type(error).__name__)
    return _checked(stock, fit)
