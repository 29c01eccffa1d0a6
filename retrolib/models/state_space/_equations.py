"""The model's equations, as residuals: Nielsen and Berg (2014), with the correlations of Berg and Nielsen (2016)."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from retrolib.errors import InputError, require
from retrolib.models.state_space import _arrays as codes
from retrolib.models.state_space._config import (
    BIOMASS,
    CONSTANT,
    MID_YEAR_CATCHABLE,
    NUMBERS,
    RANDOM_WALK,
    RICKER_CODE,
    SSB,
    Config,
    columns_of,
)
from retrolib.models.state_space._parameters import Parameters
from retrolib.models.state_space._residuals import Packed, Pattern, Piece, Residuals, pack
from retrolib.stock import Stock
from retrolib.types import Floats, Ints
from retrolib.wording.text import spans


class Equations:
    """`stock` has every year of the model, and `observed` and `weights` are fleet × year × age, the catch first.

    `ends` holds the position of each fleet's last year, from which its peels count back.
    """

    def __init__(self, config: Config, stock: Stock, observed: Floats, weights: Floats, ends: Ints) -> None:
        self.config, self.stock, self.observed, self.weights, self.ends = config, stock, observed, weights, ends
        self.parameters = Parameters(config, stock)
        self.years, self.ages = stock.catch.shape
        self.f_states = int(config.keyLogFsta.max()) + 1
        self.per_year = self.ages + self.f_states
        require(self.f_states, "model.cfg: $keyLogFsta fishes no age. Give the fished ages keys from 0.")

    def packed(self, anchored: Ints) -> Packed:
        groups = [self._f_steps(), *self._survival(), self._recruitment(), self._anchors(anchored), self._catch()]
        groups += [self._survey(fleet) for fleet in range(1, len(self.observed))]
        limits = self.parameters.each("lower"), self.parameters.each("upper")
        return pack(groups, self.years, self.ages, self.per_year, *limits)

    def _n(self, year: Ints, age: ArrayLike) -> Ints:
        return np.asarray(year * self.per_year + np.asarray(age))

    def _alive(self, year: Ints, age: Ints, f_share: ArrayLike, m_share: ArrayLike, per_fish: ArrayLike = 1.0) -> Piece:
        """ln Σ N × per_fish × exp(−f_share F − m_share M), over the last axis."""
        year, age = np.broadcast_arrays(year, age)
        key, n = self.config.keyLogFsta[age], self._n(year, age)
        with np.errstate(divide="ignore"):  # a fish that counts for nothing is a term of −∞
            constant = np.log(per_fish) - np.asarray(m_share) * self.stock.m[year, age]
        f_state = np.where(key >= 0, self._n(year, self.ages + key), n)
        return Piece(n, f_state, np.where(key >= 0, codes.SURVIVAL, codes.UNFISHED), constant, f_share)

    def _spawners(self, year: Ints, ages: Ints, why: str) -> Piece:
        stock = self.stock
        weights = stock.weights if stock.spawning_weights is None else stock.spawning_weights
        if weights is None or stock.maturity is None:
            raise InputError(f"{why} needs SSB, and so stock weights and maturity. Add them.")
        cells = year[:, None], ages[(weights * stock.maturity)[:, ages].any(axis=0)][None, :]
        per_fish = (weights * stock.maturity)[cells]
        barren = stock.years[year[~per_fish.any(axis=1)]]
        require(not len(barren), f"{why} needs SSB, which is 0 in {spans(barren)}. Check the weights and maturity.")
        return self._alive(*cells, stock.f_before_spawning[cells], stock.m_before_spawning[cells], per_fish)

    # The process.

    def _process(self, year: Ints, state: Ints, sd_parameter: Ints) -> Residuals:
        return Residuals(year, self.years - year, sd_parameter, plain=[(state, 1.0)], driven=state)

    def _f_steps(self) -> Residuals:
        config, states = self.config, np.arange(self.f_states)
        variances = config.keyVarF[[int(np.argmax(config.keyLogFsta == state)) for state in states]]
        require(variances.min() >= 0, "model.cfg: $keyVarF has no key for an age that is fished. Give it one.")
        year, state = np.repeat(np.arange(1, self.years), len(states)), np.tile(states, self.years - 1)
        now = self._n(year, self.ages + state)
        steps = self._process(year, now, self.parameters.at("logSdLogFsta", variances[state]))
        steps.plain = [(now, 1.0), (now - self.per_year, -1.0)]
        if config.corFlag and len(states) > 1:
            kind = codes.F_EQUAL if config.corFlag == 1 else codes.F_CHAIN
            pattern = Pattern(kind, tuple(states.tolist()), (self.parameters.first["itrans_rho"],))
            steps.patterns = [pattern] * (self.years - 1)
        return steps

    def _n_process(self, year: Ints, age: Ints) -> Residuals:
        return self._process(year, self._n(year, age), self.parameters.at("logSdLogN", self.config.keyVarLogN[age]))

    def _survival(self) -> Iterator[Residuals]:
        later, has_plus_group = np.arange(1, self.years), bool(self.config.maxAgePlusGroup[0])
        ages = np.arange(1, self.ages - has_plus_group)
        year, age = np.repeat(later, len(ages)), np.tile(ages, len(later))
        survivors = self._n_process(year, age)
        survivors.pieces = [self._alive(year[:, None] - 1, age[:, None] - 1, 1.0, 1.0)]
        yield survivors
        if has_plus_group:
            oldest = self._n_process(later, np.full(len(later), self.ages - 1))
            oldest.pieces = [self._alive(later[:, None] - 1, np.arange(self.ages - 2, self.ages), 1.0, 1.0)]
            yield oldest

    def _recruitment(self) -> Residuals:
        stock, code, year = self.stock, self.config.stockRecruitmentModelCode, np.arange(1, self.years)
        recruits, first = self._n_process(year, np.zeros(len(year), np.int64)), self.parameters.first["rec_pars"]
        if code == RANDOM_WALK:
            recruits.plain = [*recruits.plain, (self._n(year - 1, 0), -1.0)]
        elif code == CONSTANT:
            recruits.parameter = first + (self.config.constRecBreaks < stock.years[year, None]).sum(axis=1)
        else:
            # As in SAM, recruits that were spawned before the first year take that year's SSB.
            parents = self._spawners(np.maximum(year - stock.ages[0], 0), np.arange(self.ages), "A recruitment curve")
            require(
                stock.ages[0] > 0 or (parents.state[:, 0] % self.per_year > 0).all(),
                "A recruitment curve cannot be fitted when fish of age 0 are mature. Choose another recruitment model.",
            )
            kind = codes.RICKER if code == RICKER_CODE else codes.BEVERTON_HOLT
            recruits.parameter, recruits.pieces = first, [parents._replace(kind=kind, parameter=first + 1)]
        return recruits

    def _anchors(self, ages: Ints) -> Residuals:
        """A weak prior on the first year's numbers at these ages: a year later's, with an s.d. of 1 in the log."""
        first = np.zeros(len(ages), np.int64)
        plain = [(self._n(first, ages), 1.0), (self._n(first + 1, ages), -1.0)]
        return Residuals(first, first + self.years - 1, codes.NONE, plain=plain)

    # The observations.

    def _name(self, fleet: int) -> str:
        return f"survey {self.stock.surveys[fleet - 1].name!r}" if fleet else "the catch"

    def _observations(self, fleet: int, columns: Ints) -> tuple[Residuals, Ints, Ints]:
        """All but the prediction, with each one's year and column."""
        config = self.config
        year, age = np.nonzero(np.isfinite(self.observed[fleet]))
        keys, weights = config.keyVarObs[fleet, age], self.weights[fleet, year, age]
        require(
            keys.min(initial=0) >= 0,
            f"model.cfg: $keyVarObs has no key for {self._name(fleet)} at age {spans(self.stock.ages[age[keys < 0]])}, "
            "which is observed. Give it one, or leave that age out of the data.",
        )
        found = Residuals(
            year,
            np.minimum(self.ends[fleet] + 1, self.years) - year,
            self.parameters.at("logSdLogObs", keys),
            log_sd=-np.log(weights) / 2,
            constant=self.observed[fleet, year, age],
            patterns=self._patterns(fleet, columns, year, age),
            cell=(fleet * self.years + year) * self.ages + age,
        )
        if config.fixVarToWeight[fleet] and (weights != 1).any():  # the weights are then variances
            found.sd_parameter, found.log_sd = codes.NONE, np.log(weights) / 2
        return found, year, age

    def _patterns(self, fleet: int, columns: Ints, year: Ints, age: Ints) -> list[Pattern]:
        structure, steps = self.config.obsCorStruct[fleet], self.config.keyCorObs[fleet, columns[:-1]]
        if structure == "ID" or len(columns) < 2 or not len(year) or (structure == "AR" and steps.max() < 0):
            return []
        if structure == "AR":
            require(
                steps.min() >= 0,
                f"model.cfg: $keyCorObs has keys for only some ages of {self._name(fleet)}. Give every step one.",
            )
            kind, keys = codes.AGE_CHAIN, self.parameters.at("transfIRARdist", steps)
        else:
            sizes = self.parameters.unstructured
            kind = codes.UNSTRUCTURED
            keys = self.parameters.at("sigmaObsParUS", sum(sizes[:fleet]) + np.arange(sizes[fleet]))
        members, own = (age - columns[0]).tolist(), tuple(keys.tolist())
        starts = [0, *(np.flatnonzero(np.diff(year)) + 1).tolist(), len(year)]
        return [Pattern(kind, tuple(members[a:b]), own) for a, b in pairwise(starts)]

    def _catch(self) -> Residuals:
        config, stock = self.config, self.stock
        catch, year, age = self._observations(0, np.arange(self.ages))
        keys = np.full((self.years, self.ages), -1)
        inside = (config.keyScaledYears >= stock.years[0]) & (config.keyScaledYears <= stock.last_year)
        keys[config.keyScaledYears[inside] - stock.years[0]] = config.keyParScaledYA[inside]
        catch.parameter, catch.sign = self.parameters.at("logScale", keys[year, age]), 1.0
        caught = self._alive(year[:, None], age[:, None], 0.0, 0.0)
        catch.pieces = [caught._replace(shape=codes.CAUGHT, tau=stock.m[year, age][:, None])]
        return catch

    def _survey(self, fleet: int) -> Residuals:
        config, survey = self.config, self.stock.surveys[fleet - 1]
        columns, time = columns_of(self.stock, survey), sum(survey.timing) / 2
        index, year, age = self._observations(fleet, columns)
        period = np.searchsorted(survey.splits, self.stock.years[year], side="right")
        index.parameter = self.parameters.at("logFpar", self.parameters.q_keys[fleet - 1][period, age])
        power = self.parameters.at("logQpow", config.keyQpow[fleet, age])
        treatment = int(config.keyBiomassTreat[fleet])
        require(
            (survey.kind == "age") == (treatment < 0),
            f"model.cfg: $keyBiomassTreat is {treatment} for {self._name(fleet)}, which has "
            f"{'ages' if survey.kind == 'age' else 'no ages'}. It must be −1 for a survey by age, and only for that.",
        )
        if survey.kind != "age":
            pieces = self._total(fleet, year, treatment, time)
            power = np.full(len(year), -1) if treatment in (BIOMASS, NUMBERS) else power
        elif config.maxAgePlusGroup[fleet] and columns[-1] < self.ages - 1:
            require(
                config.keyVarObs[fleet, columns[-1] + 1 :].max() < 0,
                f"model.cfg: $maxAgePlusGroup makes the last age of {self._name(fleet)} a plus group, but $keyVarObs "
                "has keys for older ages than were loaded. Load all its ages, or correct those entries.",
            )
            # Its oldest age holds all older fish. The further terms of its other ages count for nothing.
            older = np.arange(self.ages - columns[-1])
            counted = (older == 0) | (age[:, None] == columns[-1])
            pieces = [self._alive(year[:, None], age[:, None] + older * counted, time, time, counted * 1.0)]
        else:
            pieces = [self._alive(year[:, None], age[:, None], time, time)]
        kind = np.where(power >= 0, codes.POWER, codes.PLAIN)
        index.pieces = [piece._replace(kind=kind, parameter=power) for piece in pieces]
        return index

    def _total(self, fleet: int, year: Ints, treatment: int, time: float) -> list[Piece]:
        stock, what = self.stock, self._name(fleet).capitalize()
        ages = (
            np.arange(self.ages) if self.config.totals_cover_all_ages else stock.surveys[fleet - 1].ages - stock.ages[0]
        )
        if treatment == SSB:  # SAM takes this at spawning time, whenever the survey is
            return [self._spawners(year, ages, what)]
        if treatment == NUMBERS:
            return [self._alive(year[:, None], ages, time, time)]
        weights = stock.catch_weights if treatment == MID_YEAR_CATCHABLE else stock.weights
        if weights is None:
            raise InputError(f"{what} needs {'stock' if treatment == BIOMASS else 'catch'} weights. Add them.")
        if treatment == BIOMASS:
            return [self._alive(year[:, None], ages, time, time, weights[year[:, None], ages])]
        fished = ages[self.config.keyLogFsta[ages] >= 0]
        available = self._alive(year[:, None], fished, 0.5, 0.5, weights[year[:, None], fished])
        all_f = Piece(available.f_state, available.f_state, codes.UNFISHED, 0.0, 0.0, sign=1.0)
        return [available._replace(shape=codes.FISHED_MID_YEAR), all_f]
