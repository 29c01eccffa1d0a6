"""A whole configuration for one stock: model.cfg's entries where it has them, and SAM's defaults for the rest."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from retrolib.errors import InputError, require
from retrolib.models.state_space._entries import Entries
from retrolib.stock import Stock, Survey
from retrolib.types import Ints
from retrolib.wording.text import count, spans

SSB, MID_YEAR_CATCHABLE, BIOMASS, NUMBERS = 0, 2, 5, 6  # keyBiomassTreat
RANDOM_WALK, RICKER_CODE, BEVERTON_HOLT_CODE, CONSTANT = range(4)  # stockRecruitmentModelCode
_TREATMENTS = {"age": -1, "ssb": SSB, "biomass": BIOMASS, "numbers": NUMBERS}


@dataclass(frozen=True, eq=False)
class Config:
    """Under SAM's names. A matrix has a row for each fleet, the catch first, and −1 is no key."""

    maxAgePlusGroup: Ints
    keyLogFsta: Ints  # of the catch alone, as is keyVarF
    corFlag: int
    keyLogFpar: Ints
    keyQpow: Ints
    keyVarF: Ints
    keyVarLogN: Ints
    keyVarObs: Ints
    obsCorStruct: tuple[str, ...]
    keyCorObs: Ints
    stockRecruitmentModelCode: int
    constRecBreaks: Ints
    keyScaledYears: Ints
    keyParScaledYA: Ints
    keyBiomassTreat: Ints
    fixVarToWeight: Ints
    totals_cover_all_ages: bool  # as in SAM. Without a model.cfg, an index with no ages covers those that it names


def columns_of(stock: Stock, survey: Survey) -> Ints:
    """From its first age to its last. An index with no ages takes its keys from the first column."""
    if survey.kind != "age":
        return np.zeros(1, np.int64)
    return np.asarray(np.arange(survey.ages[0], survey.ages[-1] + 1) - stock.ages[0])


def keys_to_plateau(stock: Stock, plateau_age: int | None) -> Ints:
    """keyLogFpar with a key for each survey and age up to the plateau, which by default is its last age but one."""
    keys = np.full((1 + len(stock.surveys), len(stock.ages)), -1)
    for fleet, survey in enumerate(stock.surveys, 1):
        columns = columns_of(stock, survey)
        last = len(columns) - 2 if plateau_age is None else plateau_age - stock.ages[columns[0]]
        keys[fleet, columns] = keys.max() + 1 + np.minimum(np.arange(len(columns)), max(last, 0))
    return keys


def default_fbar_ages(stock: Stock) -> tuple[int, int] | None:
    """SAM's choice for a configuration with no fbarRange: the ages that hold the middle half of a score.

    An age's score is the sum of its log catches times the sum of its catch weights. None if any is negative, as it
    is when the catch is in large units, where the rule means nothing.
    """
    weights = stock.weights if stock.catch_weights is None else stock.catch_weights
    if weights is None:
        return None
    scores = np.log(np.where(stock.catch > 0, stock.catch, 1.0)).sum(axis=0) * weights.sum(axis=0)
    if scores.min() < 0 or not scores.any():
        return None
    shares = scores / scores.sum()
    first, from_last = (int(np.argmax(np.cumsum(each) >= 0.25)) for each in (shares, shares[::-1]))
    return int(stock.ages[first]), int(stock.ages[-1 - from_last])


def numbers_in(entries: Entries, name: str) -> list[list[int]]:
    def whole(word: str) -> int:
        try:
            value = -1.0 if word == "NA" else float(word)
        except ValueError:
            value = math.nan
        require(
            -1 <= value < 10_000 and value.is_integer(),
            f"model.cfg: ${name} has {word[:20]!r}. It must be a whole number from −1, or NA.",
        )
        return int(value)

    return [[whole(word) for word in row] for row in entries.get(name, ())]


class _Reader:
    def __init__(self, entries: Entries, stock: Stock) -> None:
        self.entries, self.stock = entries, stock
        self.fleets, self.ages = 1 + len(stock.surveys), len(stock.ages)

    def values(self, name: str) -> Ints:
        return np.array([value for row in numbers_in(self.entries, name) for value in row], np.int64)

    def one(self, name: str, default: int) -> int:
        values = self.values(name)
        require(len(values) < 2, f"model.cfg: ${name} has {len(values)} values. Give it one.")
        return int(values[0]) if len(values) else default

    def _fleets_are(self) -> str:
        names = ", ".join(survey.name for survey in self.stock.surveys)
        return f"{self.fleets} fleets were loaded: the catch, then {names}. Load the fleets that it was written for."

    def by_fleet(self, name: str, default: Ints) -> Ints:
        values = self.values(name)
        require(
            len(values) in (0, self.fleets),
            f"model.cfg: ${name} has {count(len(values), 'value')}, and {self._fleets_are()}",
        )
        return values if len(values) else default

    def matrix(self, name: str, default: Ints) -> Ints:
        rows = numbers_in(self.entries, name)
        if not rows:
            return default
        if name != "keyParScaledYA":
            require(
                len(rows) == len(default), f"model.cfg: ${name} has {count(len(rows), 'row')}, and {self._fleets_are()}"
            )
        require(
            len(rows) == len(default) and all(len(row) == default.shape[1] for row in rows),
            f"model.cfg: ${name} must have {count(len(default), 'row')} of {default.shape[1]} values, for ages "
            f"{spans(self.stock.ages)}. Correct it, or the stock's ages.",
        )
        return np.array(rows, np.int64)

    def plus_groups(self) -> Ints:
        stock = self.stock
        reaches = [True, *(survey.kind == "age" and survey.ages[-1] == stock.ages[-1] for survey in stock.surveys)]
        flags = self.values("maxAgePlusGroup")
        if len(flags) < 2:  # older files give the catch's alone
            flags = np.array(reaches) * self.one("maxAgePlusGroup", int(stock.plus_group))
        else:
            flags = self.by_fleet("maxAgePlusGroup", flags)
        require(
            flags[0] == stock.plus_group,
            f"model.cfg: $maxAgePlusGroup is {flags[0]} for the catch, but the stock's last age is "
            f"{'a' if stock.plus_group else 'no'} plus group. Make them agree.",
        )
        require(
            (flags[reaches] == flags[0]).all(),
            "model.cfg: $maxAgePlusGroup must be the same for the catch and for each survey that reaches the last age.",
        )
        return flags

    def breaks(self) -> Ints:
        """A break between two years acts as the first of them."""
        rows = [
            [re.sub(r"^(\d+)\.\d+$", r"\1", word) for word in row] for row in self.entries.get("constRecBreaks", ())
        ]
        return _Reader({"constRecBreaks": rows}, self.stock).values("constRecBreaks")

    def correlations(self) -> tuple[str, ...]:
        words = tuple(word for row in self.entries.get("obsCorStruct", ()) for word in row)
        require(
            len(words) in (0, self.fleets),
            f"model.cfg: $obsCorStruct has {count(len(words), 'value')}, and {self._fleets_are()}",
        )
        return words or ("ID",) * self.fleets

    def config(self) -> Config:
        stock, ages, fleets = self.stock, self.ages, self.fleets
        first, last = self.one("minAge", int(stock.ages[0])), self.one("maxAge", int(stock.ages[-1]))
        require(
            (first, last) == (stock.ages[0], stock.ages[-1]),
            f"model.cfg: $minAge and $maxAge are {first} and {last}, and the stock's ages are {spans(stock.ages)}. "
            "Make them agree.",
        )
        none = np.full((fleets, ages), -1)
        states, f_variances, variances = none.copy(), none.copy(), none.copy()
        states[0], f_variances[0], variances[0] = np.minimum(np.arange(ages), ages - 2), 0, 0
        for fleet, survey in enumerate(stock.surveys, 1):
            variances[fleet, columns_of(stock, survey)] = fleet
        n_variances = self.values("keyVarLogN") if self.entries.get("keyVarLogN") else np.minimum(np.arange(ages), 1)
        require(
            len(n_variances) == ages and n_variances.min() >= 0,
            f"model.cfg: $keyVarLogN must have a key for each of the {ages} ages.",
        )
        scaled = self.values("keyScaledYears") if self.one("noScaledYears", 0) else np.zeros(0, np.int64)
        require(
            len(np.unique(scaled)) == len(scaled) == self.one("noScaledYears", 0),
            "model.cfg: $keyScaledYears must list as many different years as $noScaledYears says.",
        )
        require(
            not len(scaled) or self.entries.get("keyParScaledYA"),
            "model.cfg: $keyParScaledYA is empty. Give a row for each scaled year.",
        )
        treatments = np.array([-1, *(_TREATMENTS[survey.kind] for survey in stock.surveys)])
        weighting = self.values("fixVarToWeight")
        return Config(
            maxAgePlusGroup=self.plus_groups(),
            keyLogFsta=self.matrix("keyLogFsta", states)[0],
            corFlag=self.one("corFlag", 2),
            keyLogFpar=self.matrix("keyLogFpar", keys_to_plateau(stock, None)),
            keyQpow=self.matrix("keyQpow", none),
            keyVarF=self.matrix("keyVarF", f_variances)[0],
            keyVarLogN=n_variances,
            keyVarObs=self.matrix("keyVarObs", variances),
            obsCorStruct=self.correlations(),
            keyCorObs=self.matrix("keyCorObs", none[:, 1:]),
            stockRecruitmentModelCode=self.one("stockRecruitmentModelCode", RANDOM_WALK),
            constRecBreaks=self.breaks(),
            keyScaledYears=scaled,
            keyParScaledYA=self.matrix("keyParScaledYA", np.full((len(scaled), ages), -1)) if len(scaled) else none[:0],
            keyBiomassTreat=self.by_fleet(
                "keyBiomassTreat", np.minimum(treatments, SSB) if self.entries else treatments
            ),
            fixVarToWeight=np.full(fleets, weighting[0])
            if len(weighting) == 1
            else self.by_fleet("fixVarToWeight", np.zeros(fleets, np.int64)),
            totals_cover_all_ages=bool(self.entries),
        )


def config_of(entries: Entries, stock: Stock) -> Config:
    config = _Reader(entries, stock).config()
    for name in (
        "keyLogFsta",
        "keyLogFpar",
        "keyQpow",
        "keyVarF",
        "keyVarLogN",
        "keyVarObs",
        "keyCorObs",
        "keyParScaledYA",
    ):
        keys = getattr(config, name)
        if len(absent := np.setdiff1d(np.arange(keys.max(initial=-1)), keys)):
            raise InputError(f"model.cfg: ${name} skips the key {spans(absent)}. Number the keys from 0, with no gap.")
    return config


def entries_of(config: Config, stock: Stock) -> Entries:
    """As SAM reads them."""
    unkeyed = np.full((len(stock.surveys), len(stock.ages)), -1)
    steps = config.keyCorObs.astype(str)
    for fleet, columns in enumerate([np.arange(len(stock.ages)), *(columns_of(stock, s) for s in stock.surveys)]):
        inside = columns[:-1]
        steps[fleet, inside[config.keyCorObs[fleet, inside] < 0]] = "NA"
    values = {
        "minAge": stock.ages[0],
        "maxAge": stock.ages[-1],
        **{name: value for name, value in vars(config).items() if name != "totals_cover_all_ages"},
        "keyLogFsta": np.vstack([config.keyLogFsta, unkeyed]),
        "keyVarF": np.vstack([config.keyVarF, unkeyed]),
        "keyCorObs": steps,
        "noScaledYears": len(config.keyScaledYears),
        "fbarRange": stock.fbar_ages,
        "obsLikelihoodFlag": ["LN"] * (1 + len(stock.surveys)),
    }
    return {name: [row for row in np.atleast_2d(value).astype(str).tolist() if row] for name, value in values.items()}
