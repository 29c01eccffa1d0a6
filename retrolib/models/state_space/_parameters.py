"""The vector of parameters: SAM's groups in SAM's order, with their start values and soft limits."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from retrolib.models.state_space._config import CONSTANT, RANDOM_WALK, Config, columns_of
from retrolib.stock import Stock
from retrolib.types import Flags, Floats, Ints


class Group(NamedTuple):
    start: float
    lower: float = -math.inf
    upper: float = math.inf
    is_mean: bool = False  # it moves predictions, where the others set variances and correlations


GROUPS = {
    "logFpar": Group(-5.0, is_mean=True),
    "logQpow": Group(0.0, is_mean=True),
    "logSdLogFsta": Group(-0.7, -5.0),
    "logSdLogN": Group(-0.35, -5.0),
    "logSdLogObs": Group(-0.35, -5.0),
    "transfIRARdist": Group(0.05, -6.0, 4.0),
    "sigmaObsParUS": Group(0.0, -10.0, 10.0),
    "rec_pars": Group(0.0, is_mean=True),
    "itrans_rho": Group(0.5, -4.0, 4.0),
    "logScale": Group(0.0, is_mean=True),
}


class Parameters:
    """A survey that is split takes a further copy of its catchabilities for each later period, after SAM's own."""

    def __init__(self, config: Config, stock: Stock) -> None:
        self.q_keys: list[Ints] = []  # by survey: period × age
        n_q = int(config.keyLogFpar.max()) + 1
        for keys, survey in zip(config.keyLogFpar[1:], stock.surveys, strict=True):
            own = np.unique(keys[keys >= 0])
            periods = [keys]
            for _ in survey.splits:
                periods.append(np.where(keys >= 0, n_q + own.searchsorted(keys), -1))
                n_q += len(own)
            self.q_keys.append(np.array(periods))
        widths = [len(stock.ages), *(len(columns_of(stock, survey)) for survey in stock.surveys)]
        self.unstructured = [
            width * (width - 1) // 2 if structure == "US" else 0
            for width, structure in zip(widths, config.obsCorStruct, strict=True)
        ]
        recruitment = {RANDOM_WALK: 0, CONSTANT: len(config.constRecBreaks) + 1}
        self.sizes = {
            "logFpar": n_q,
            "logQpow": int(config.keyQpow.max()) + 1,
            "logSdLogFsta": int(config.keyVarF.max()) + 1,
            "logSdLogN": int(config.keyVarLogN.max()) + 1,
            "logSdLogObs": int(config.keyVarObs.max()) + 1,
            "transfIRARdist": int(config.keyCorObs.max()) + 1,
            "sigmaObsParUS": sum(self.unstructured),
            "rec_pars": recruitment.get(config.stockRecruitmentModelCode, 2),
            "itrans_rho": 1 if config.corFlag else 0,
            "logScale": int(config.keyParScaledYA.max(initial=-1)) + 1,
        }
        self.first = dict(zip(self.sizes, np.cumsum([0, *self.sizes.values()]).tolist(), strict=False))
        self.labels = [(name, key) for name, size in self.sizes.items() for key in range(size)]

    def at(self, name: str, keys: Ints | int) -> Ints:
        """Where these keys of a group lie in the vector. No key stays −1."""
        return np.where(np.asarray(keys) >= 0, self.first[name] + keys, -1)

    def of(self, name: str) -> slice:
        return slice(self.first[name], self.first[name] + self.sizes[name])

    def each(self, field: str) -> Floats:
        return np.array([getattr(GROUPS[name], field) for name, _ in self.labels], np.float64)

    @property
    def are_means(self) -> Flags:
        return self.each("is_mean") > 0
