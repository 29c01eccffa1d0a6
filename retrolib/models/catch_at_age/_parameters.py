"""The vector of parameters: each one's start, phase, bounds and penalty."""

from __future__ import annotations

import math

import numpy as np

from retrolib.models.catch_at_age._arrays import TERMS, Structure
from retrolib.models.catch_at_age._formulation import FORMS, Formulation, Parameter, Selectivity, in_force, sd_of
from retrolib.models.catch_at_age._series import INDEX, Series
from retrolib.stock import Stock
from retrolib.types import Flags, Ints

STEPS = (-15.0, 15.0)
LEAST_WIDTH = 0.005


class Parameters:
    """With `is_asap`, the bounds that depend on the data's units are ASAP's. Otherwise they are about the starts."""

    def __init__(self, stock: Stock, formulation: Formulation, series: list[Series], is_asap: bool) -> None:
        self._rows: list[tuple[Parameter, str, tuple[float, float], str]] = []
        n_years, n_ages = stock.catch.shape
        self.curves, curve_of = _curves(stock, formulation, series)
        for number, curve in enumerate(self.curves):
            self._add_curve(curve, n_ages, "fleet" if number < len(formulation.blocks) else "index")
        f_at = len(self._rows)
        for fleet in formulation.fleets:
            self._add(fleet.first_f, "f_first", (-15.0, 2.0))
            self._add(fleet.f_steps, "f_steps", STEPS, "step", n_years - 1)
        q_at = len(self._rows)
        for index in (formulation.indices[each.owner] for each in series if each.kind == INDEX):
            self._add(index.first_q, "q_first", (-30.0, 5.0) if is_asap else _about(index.first_q))
            self._add(index.q_steps, "q_steps", STEPS, "step", n_years)
        # The penalties on these two are not towards a fixed value, so the kernel has them apart.
        recruits_at = self._add(Parameter(0, formulation.recruit_phase), "recruitment", STEPS, "step", n_years)
        n_at = self._add(Parameter(0, -1), "n_first", STEPS, "step")
        self._add(Parameter(0, formulation.first_n.phase), "n_first", STEPS, "step", n_ages - 1)
        scaler_at = self._add(formulation.scaler, "scaler", (-1.0, 200.0) if is_asap else _about(formulation.scaler))
        self._add(formulation.steepness, "steepness", (0.20001, 1.0), "plain")

        given, terms, bounds, scales = zip(*self._rows, strict=True)
        starts, phases, self.weight, cvs = np.array(given, np.float64).T
        (lower, upper), scale = np.array(bounds).T.copy(), np.array(scales)
        self.phase, self.sd, self.is_width = phases.astype(np.int64), sd_of(cvs), scale == "width"
        target = np.where(scale == "step", 0.0, np.log(starts.clip(1e-300)))
        self.start = np.where(scale == "plain", starts, target)
        self.start = np.where(self.phase > 0, self.start.clip(lower, upper), self.start)
        self.recruit_weight = float(formulation.recruit_weight * (formulation.recruit_phase > 0))
        self.recruit_sd = sd_of(np.array(in_force(formulation.recruit_cv, stock.years)))
        first_n_weight = float(formulation.first_n.weight * (formulation.first_n.phase > 0))
        self.structure = Structure(
            forms=np.array([FORMS.index(curve.form) for curve in self.curves], np.int64),
            curve_of=curve_of,
            curve_size=max(n_ages, 4),
            f_at=f_at,
            q_at=q_at,
            recruits_at=recruits_at,
            n_at=n_at,
            scaler_at=scaler_at,
            lower=lower,
            upper=upper,
            target=target,
            pull=self.weight / self.sd**2,
            is_plain=scale == "plain",
            term=np.array([TERMS.index(term) for term in terms], np.int64),
            log_starting_n=np.log(np.clip(formulation.starting_n, 1e-300, None)),
            recruit_precision=self.recruit_weight / self.recruit_sd**2,
            recruit_log_weight=self.recruit_weight * formulation.constants,
            first_n_weight=first_n_weight,
            first_n_precision=first_n_weight / float(sd_of(formulation.first_n.cv)) ** 2,
            in_equilibrium=formulation.first_n_in_equilibrium,
            scaler_is_recruits=formulation.scaler_is_recruits,
            max_f=float(formulation.max_f),
        )

    def _add(self, given: Parameter, term: str, bounds: tuple[float, float], scale: str = "log", n: int = 1) -> int:
        self._rows += [(given, term, bounds, scale)] * n
        return len(self._rows) - n

    def _add_curve(self, curve: Selectivity, n_ages: int, owner: str) -> None:
        term = f"{owner}_selectivity"
        for place, parameter in enumerate(curve.parameters):
            if curve.form == "by_age":
                self._add(parameter, term, (-20.0, 0.0))
            elif place % 2:
                self._add(parameter, term, (math.log(LEAST_WIDTH), math.log(n_ages)), "width")
            else:
                self._add(parameter, term, (1e-9, n_ages), "plain")
        self._add(Parameter(1.0, -1), term, STEPS, n=max(n_ages, 4) - len(curve.parameters))

    def free(self, years: int, observed: Flags) -> Ints:
        """Those that are estimated in a run of so many years. `observed` is series × year, and cut to that run."""
        s, is_free = self.structure, self.phase > 0
        all_years, fleets = observed.shape[1], (s.q_at - s.f_at) // observed.shape[1]
        is_used = np.isin(np.arange(len(s.forms)), [*s.curve_of[:fleets, :years].flat, *s.curve_of[observed]])
        is_free[: s.f_at] &= np.repeat(is_used, s.curve_size)
        is_free[s.f_at : s.q_at] &= np.tile(np.arange(all_years) < years, fleets)
        indices = observed[2 * fleets :]
        steps = indices & (indices.cumsum(axis=1) > 1)
        is_free[s.q_at : s.recruits_at] &= np.column_stack([indices.any(axis=1), steps]).ravel()
        is_free[s.recruits_at + years : s.n_at] = False
        return np.flatnonzero(is_free).astype(np.int64)


def _about(parameter: Parameter) -> tuple[float, float]:
    return math.log(parameter.start) + STEPS[0], math.log(parameter.start) + STEPS[1]


def _curves(stock: Stock, formulation: Formulation, series: list[Series]) -> tuple[list[Selectivity], Ints]:
    """The blocks and then the indices' own curves, and which of them each series has in each year."""
    curves, rows = list(formulation.blocks), []
    for each in series:
        source = formulation.indices[each.owner].selectivity if each.kind == INDEX else each.owner
        if isinstance(source, Selectivity):
            rows.append([len(curves)] * len(stock.years))
            curves.append(source)
        else:
            rows.append(in_force(formulation.fleets[source].blocks, stock.years))
    return curves, np.array(rows, np.int64)
