"""The base stocks: their biology, fishery and surveys, and the assessment that each paper gave them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal

import numpy as np

from retrolib.errors import require
from retrolib.models import Adapt, Model, Xsa
from retrolib.stock import Stock, Survey

Row = tuple[float, ...]
Span = tuple[int, int]

BASE_NAMES = {
    "mohn": "Mohn (1999): 25 years, 7 ages, one survey",
    "vazquez": "Vázquez and Mandado (2010): 33 years, 10 ages, two surveys",
    "mandado": "Mandado and Vázquez (2013): 33 years, 10 ages, two surveys",
    "cod-like": "Cod-like, after Rajakaruna (2004): 40 years, one survey",
}
COD_AGES = (7, 15)  # with fewer, the oldest-age rules would take in ages that are not fully fished


@dataclass(frozen=True, kw_only=True)
class Base:
    """Each row runs from age 1 to the oldest simulated age, which may be more than the assessment covers."""

    years: Span
    assessed_ages: Span
    fbar_ages: Span
    pr: Row
    weights: Row
    maturity: Row
    q: tuple[Row, ...]
    f_range: tuple[float, float]  # full F is uniform on this range,
    f_sigma: float = 0.0  # then lognormal about that
    recruitment: Literal["lognormal", "uniform"] = "lognormal"
    recruits: float  # the mean or, if uniform, the most
    recruit_sigma: float = 0.0
    m: float = 0.2
    survey_start: int
    survey_timing: Row = ()
    fitted_ages: Span | None = None
    adapt: Adapt
    xsa: Xsa
    peels: int = 5
    window: int | None = None

    @property
    def formulations(self) -> tuple[Model, ...]:
        return self.adapt, self.xsa

    @property
    def columns(self) -> slice:
        return slice(self.assessed_ages[0] - 1, self.assessed_ages[1])

    @cached_property
    def template(self) -> Stock:
        """The assessor's stock with placeholder observations, checked once for all the stocks drawn from it."""
        years = np.arange(self.years[0], self.years[1] + 1)
        ages = np.arange(self.assessed_ages[0], self.assessed_ages[1] + 1)
        youngest, oldest = self.fitted_ages or self.assessed_ages
        surveyed = years[years >= self.survey_start]
        surveys = [
            Survey(
                f"Survey {i + 1}" if len(self.q) > 1 else "Survey",
                surveyed,
                ages,
                np.ones((len(surveyed), len(ages))),
                timing=timing,
                weight=(youngest <= ages) & (ages <= oldest),
            )
            for i, timing in enumerate(self.survey_timing or (0.0,) * len(self.q))
        ]
        return Stock(
            years=years,
            ages=ages,
            catch=np.ones((len(years), len(ages))),
            m=self.m,
            surveys=surveys,
            weights=self.weights[self.columns],
            maturity=self.maturity[self.columns],
            fbar_ages=self.fbar_ages,
            number_unit="thousands",
            biomass_unit="t",
        )


def _mohn() -> Base:
    pr, weights = (0.05, 0.15, 0.5, 0.8, 1.0, 1.0, 1.0), 0.5 * np.arange(1, 8)
    per_recruit = np.exp(-np.cumsum([0, *(0.6 * np.array(pr[:-1]) + 0.2)]))
    return Base(
        years=(1970, 1994),
        assessed_ages=(1, 7),
        fbar_ages=(4, 6),
        pr=pr,
        weights=tuple(weights.tolist()),
        maturity=(0, 0, 0.5, 1, 1, 1, 1),
        q=((0.02, 0.06, 0.08, 0.1, 0.1, 0.1, 0.1),),
        f_range=(0.6, 0.6),
        recruits=3500 / float(per_recruit @ weights),
        survey_start=1970,
        fitted_ages=(2, 5),
        adapt=Adapt(exact_terminal=True, estimated_ages=(2, 3, 4, 5, 6), partial_recruitment=pr, oldest_f_ages=2),
        xsa=Xsa(q_plateau_age=4, f_shrinkage_ages=2),
        peels=14,
        window=6,
    )


def _vazquez() -> Base:
    return Base(
        years=(1975, 2007),
        assessed_ages=(4, 13),
        fbar_ages=(6, 10),
        pr=(0, 0, 0, 0.1, 0.2, 0.5, 1, 1, 0.75, 0.5, 0.5, 0.5, 0.5, 0.5),
        weights=(0, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1.1, 1.5, 1.9, 2.6, 3.1, 3.9, 5),
        maturity=(0,) * 9 + (1,) * 5,
        q=(
            (0.02, 0.02, 0.03, 0.04, 0.1, 0.2, 0.2, 0.2, 0.1, 0.05, 0.02, 0.02, 0.02, 0.02),
            (0.3, 0.3, 0.25, 0.25, 0.2, 0.15, 0.15, 0.1, 0.05, 0.02, 0.02, 0.01, 0.01, 0.01),
        ),
        f_range=(0.2, 0.7),
        recruitment="uniform",
        recruits=10_000,
        survey_start=1990,
        adapt=Adapt(catch_equation="baranov", cohorts="last_year", oldest_f_rule="heincke", oldest_f_ages=3),
        xsa=Xsa(f_shrinkage_ages=3),
    )


def _mandado() -> Base:
    q = (
        (0, 0, 0.01, 0.04, 0.10, 0.17, 0.19, 0.18, 0.12, 0.05, 0.03, 0.02, 0.02, 0.02),
        (0.26, 0.25, 0.22, 0.19, 0.16, 0.12, 0.09, 0.07, 0.05, 0.04, 0.03, 0.02, 0.02, 0.02),
    )
    return replace(_vazquez(), f_range=(0.2, 0.5), q=q)


def _cod_like(n_ages: int) -> Base:
    def extended(*row: float) -> Row:
        return (*row, *(row[-1],) * n_ages)[:n_ages]

    return Base(
        years=(1981, 2020),
        assessed_ages=(1, n_ages),
        fbar_ages=(4, min(n_ages - 1, 8)),
        pr=extended(0.05, 0.25, 0.6, 0.85, 1),
        weights=tuple(round(12 * (1 - 0.82 ** (age + 1)) ** 3, 3) for age in range(1, n_ages + 1)),
        maturity=extended(0, 0.1, 0.5, 0.9, 1),
        q=(extended(0.03, 0.07, 0.1),),
        f_range=(0.5, 0.5),
        f_sigma=0.15,
        recruits=100_000,
        recruit_sigma=0.5,
        survey_start=1981,
        adapt=Adapt(),
        xsa=Xsa(q_plateau_age=4, f_shrinkage_ages=2),
    )


@cache
def base_stock(name: str, n_ages: int | None = None) -> Base:
    require(name in BASE_NAMES, f"There is no base stock {name!r}. Choose from {', '.join(BASE_NAMES)}.")
    if name == "cod-like":
        n_ages = 7 if n_ages is None else n_ages
        require(COD_AGES[0] <= n_ages <= COD_AGES[1], "The cod-like stock can have 7 to 15 ages.")
        return _cod_like(n_ages)
    require(n_ages is None, "Only the cod-like stock has an adjustable number of ages.")
    return {"mohn": _mohn, "vazquez": _vazquez, "mandado": _mandado}[name]()
