"""The state-space model's settings, and the calls that fit it."""

from __future__ import annotations

import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from retrolib.errors import InputError, require
from retrolib.models.fit import Fit
from retrolib.models.model import BuiltIn, PeelStack, Traits
from retrolib.models.settings import check_types
from retrolib.models.state_space._choices import with_choices
from retrolib.models.state_space._config import Config, config_of, entries_of
from retrolib.models.state_space._entries import is_config, parse, written
from retrolib.models.state_space._fit import StateSpaceFit, fit_of, status_of
from retrolib.models.state_space._layout import Layout, require_within_limit
from retrolib.models.state_space._parameters import GROUPS, Parameters
from retrolib.models.state_space._run import Run
from retrolib.models.state_space._support import require_supported
from retrolib.stock import Stock

_Finite = Annotated[float, Field(allow_inf_nan=False)]


@dataclass(frozen=True, kw_only=True)
class StateSpace(BuiltIn):
    """The state-space assessment model of Nielsen and Berg (2014), fitted by the Laplace approximation.

    It is an independent implementation that gives the answers of SAM 0.12. F follows a random walk, survival and
    recruitment have noise of their own, and the catch is observed with error and may have gaps. A setting that is None
    is taken from `config`, or else is SAM's default.

    Parameters
    ----------
    config : str or pathlib.Path, optional
        The text of SAM's model.cfg, or a `Path` to that file. An option that retrolib lacks is refused by name.
    f_correlation : {"none", "equal", "ar"}, optional
        How the yearly steps in F are correlated between ages. SAM's default is "ar".
    correlated_surveys : bool, optional
        If true, the errors of each survey's neighbouring ages are correlated (Berg and Nielsen 2016).
    recruitment : {"random_walk", "ricker", "beverton_holt", "constant"}, optional
        What recruitment varies about. SAM's default is the year before.
    f_plateau_age : int, optional
        Older ages share this age's F. By default the two oldest share.
    q_plateau_age : int, optional
        In every survey, older ages share this age's catchability. By default its two oldest share.
    scaled_years : (int, int), optional
        The first and last year in which the reported catch is off by a factor, which is estimated.
    scale_each_year : bool, default False
        If true, each of `scaled_years` has a factor of its own.
    fixed : sequence of (str, int, float), optional
        Parameters to hold, each as SAM's name, its key and its value. ("logSdLogN", 1, -4.0) leaves almost no noise in
        survival.

    Examples
    --------
    >>> from retrolib import StateSpace
    >>> from retrolib.simulate import simulate
    >>> fit = StateSpace(correlated_surveys=True).fit(simulate("missing-catch").stock)
    >>> fit.status, fit.interval("ssb").shape
    ('converged', (2, 40))
    """

    config: str | None = None
    f_correlation: Literal["none", "equal", "ar"] | None = None
    correlated_surveys: bool | None = None
    recruitment: Literal["random_walk", "ricker", "beverton_holt", "constant"] | None = None
    f_plateau_age: int | None = None
    q_plateau_age: int | None = None
    scaled_years: tuple[int, int] | None = None
    scale_each_year: bool = False
    fixed: tuple[tuple[str, Annotated[int, Field(ge=0)], _Finite], ...] = ()

    traits: ClassVar[Traits] = Traits(
        thread_safe=True,
        seconds_per_fit=0.02,
        accepts_catch_gaps=True,
        fits_peels=True,
        starts_from_fit=True,
        exact_catch=False,
        process_error=True,
        numbered_surveys=True,
        survey_year=True,
    )

    def __post_init__(self) -> None:
        # Only a Path is read. A string may have come from a link or an upload, and must never name a file here.
        if isinstance(self.config, os.PathLike):
            object.__setattr__(self, "config", _text_of(Path(self.config)))
        check_types(self, "state_space")
        if self.config is not None:
            require(
                "$" in self.config or is_config(self.config),
                "state_space.config must be the text of a model.cfg, or a pathlib.Path to one.",
            )
            entries = parse(self.config)
            require_supported(entries)
            # Without comments or spacing, equal configurations are equal, and fit in a link.
            object.__setattr__(self, "config", written(entries, aligned=False))
        for name, _, _ in self.fixed:
            require(name in GROUPS, f"state_space.fixed names {name!r}. Choose from {', '.join(GROUPS)}.")

    def fit(self, stock: Stock) -> StateSpaceFit:
        """Assess a stock.

        Parameters
        ----------
        stock : Stock
            The data. Zero and NaN are both missing, in the catch too.

        Returns
        -------
        Fit
            It also has an `aic`, and the tables `parameters()` and `one_step_residuals()`.
        """
        return fit_of(self._run(stock, 0, None), 0)

    def fit_from(self, stock: Stock, start: Fit) -> StateSpaceFit:
        """Assess a stock quickly, to about a hundredth of a standard error.

        Parameters
        ----------
        stock : Stock
            The data.
        start : Fit
            This model's fit to the same stock with other observations.

        Returns
        -------
        Fit
            As from `fit`.
        """
        return fit_of(self._run(stock, 0, start), 0)

    def fit_peels(self, stock: Stock, peels: int, start: Fit | None = None) -> PeelStack:
        """Fit the base run and its peels, each from the one before. `retrolib.retrospective` is the way to use it.

        Parameters
        ----------
        stock : Stock
            The data.
        peels : int
            How many years to peel.
        start : Fit, optional
            As in `fit_from`.

        Returns
        -------
        PeelStack
            The numbers, F and status of every run.
        """
        run, years = self._run(stock, peels, start), len(stock.years)
        n, f = np.full((2, peels + 1, *stock.catch.shape), np.nan)
        run.solution(peels)
        for peel in range(peels + 1):
            numbers, fishing = run.layout.numbers_and_f(run.solution(peel).x)
            n[peel, : years - peel], f[peel, : years - peel] = numbers[: years - peel], fishing[: years - peel]
        status = tuple(status_of(run, peel)[0] for peel in range(peels + 1))
        return PeelStack(n, f, status, lambda peel: fit_of(run, peel))

    def to_config(self, stock: Stock) -> str:
        """Write the whole configuration as SAM reads it. SAM takes `fixed`, weights and splits in other ways.

        Parameters
        ----------
        stock : Stock
            The data, whose ages and surveys give the matrices their shape.

        Returns
        -------
        str
            The text of a model.cfg.
        """
        return written(entries_of(self._config(stock), stock))

    def _config(self, stock: Stock) -> Config:
        choices = {f.name: getattr(self, f.name) for f in fields(StateSpace) if f.name not in ("config", "fixed")}
        return with_choices(config_of(parse(self.config) if self.config else {}, stock), stock, **choices)

    def _fixed(self, parameters: Parameters) -> dict[int, float]:
        for name, key, _ in self.fixed:
            require(
                key < parameters.sizes[name],
                f"state_space.fixed names {name} {key}, and this model has {parameters.sizes[name]} of those, counted "
                "from 0. Correct or remove it.",
            )
        return {parameters.first[name] + key: value for name, key, value in self.fixed}

    def _run(self, stock: Stock, peels: int, start: Fit | None) -> Run:
        known = start._run if isinstance(start, StateSpaceFit) and start.converged and not start._peel else None
        if known is not None and known.settings != self:
            known = None
        is_anchored = known is not None and known.layout.is_anchored
        layout = (known and known.layout.with_data_of(stock)) or Layout(self._config(stock), stock, is_anchored)
        if known is not None and layout.shape == known.layout.shape:
            return Run.near(known, layout, peels)
        require_within_limit(layout)
        run = Run.cold(self, layout, self._fixed(layout.parameters))
        if not run.solution(0).converged and not is_anchored and len(layout.unseen_first_ages()):
            # Under SAM's flat prior such numbers can fall without end, and the likelihood then has no minimum.
            return Run.cold(self, Layout(layout.config, stock, is_anchored=True), run.fixed)
        return run


def _text_of(path: Path) -> str:
    try:
        return path.read_bytes().decode("utf-8-sig", "replace")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the name.") from None
