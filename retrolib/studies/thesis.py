"""Rajakaruna (2004): retrospective patterns by chance, and which causes make a real or an illusory error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from retrolib.diagnose import converged_errors
from retrolib.diagnose.converged import first_and_converged
from retrolib.diagnose.statistics import correlation, run_lengths
from retrolib.errors import InputError, require
from retrolib.parallel import refit_each, stage
from retrolib.simulate import Change, Scenario, simulate
from retrolib.simulate.gallery import COD
from retrolib.simulate.scenario import base_of
from retrolib.studies.reproduction import Reproduction, Row
from retrolib.types import Flags, Floats, Progress

CLAIMS, CAUSES = "Patterns by chance", "Real or illusory"
AGES, RUN, ONSET, NEGLIGIBLE = (7, 10, 13), 6, 2000, 0.01
PUBLISHED_SHARE = (0.30, 0.35)  # of years that lie in a run
# For each cause: its changes, and the sign of the pattern in the thesis's Table 3.1.
TABLE = {
    "Under-reporting that rises": ((Change("catch", ONSET, 0.4, "ramp"),), "positive"),
    "Under-reporting that falls": ((Change("catch", ONSET, 0.65, "fade"),), "negative"),
    "Constant under-reporting": ((Change("catch", 1981, 0.6),), "none"),
    "Over-reporting that rises": ((Change("catch", ONSET, 1.5, "ramp"),), "negative"),
    "Over-reporting that falls": ((Change("catch", ONSET, 1.5, "fade"),), "positive"),
    "Constant over-reporting": ((Change("catch", 1981, 1.4),), "none"),
    "True M rises": ((Change("m", ONSET, 0.3, "ramp"),), "negative"),
    "True M falls": ((Change("m", ONSET, -0.15, "ramp"),), "positive"),
    "A better survey vessel": ((Change("q", ONSET + 5, 1.5),), "positive"),
    "Fish aggregate as the stock falls": ((Change("f", ONSET + 5, 2), Change("density", ONSET + 5, 0.6)), "positive"),
}
NOTES = {
    CLAIMS: "Cod-like stocks with nothing wrong, assessed in every year from the seventh. RE is the estimate made in a "
    "year less the converged one. A third of the stocks each have 7, 10 and 13 ages; claims are judged at 7. Agreement "
    "with a share is within 5 points, with ξ within 25%, and with r within 0.05.",
    CAUSES: "Cod-like stocks with exact data, a change from 2000 (2005 for the last two), and 10 recruitment "
    "histories, less any whose fit fails. The pattern is the mean of current / converged − 1 for SSB, from 2000 "
    "on, and “none” is below 1%. “Nearer” is by the mean absolute log error, "
    "and gives the mean error of the current and then of the converged estimate. "
    "Rajakaruna's (2004) signs for M are the reverse of Mohn's (1999), and of ours.",
}


class _Sound(NamedTuple):
    """One stock's errors and their predictors, by year."""

    numbers: Floats
    log_numbers: Floats
    recruits: Floats
    xi: float
    r: float
    recruit_r: float


def in_loose_run(positive: Flags) -> Flags:
    """The years in a stretch that begins and ends positive, with 6 or more positives and at most 2 negatives."""
    inside, where = np.zeros(len(positive), bool), np.flatnonzero(positive)
    for first, last in zip(where, where[RUN - 1 :], strict=False):
        inside[first : last + 1] |= last - first + 1 <= RUN + 2
    return inside


NullStocks = dict[int, list[_Sound]]  # by their number of ages


def shares_in_runs(stocks: list[_Sound]) -> Floats:
    """By assessment year: the share of the stocks in which it lies in a run of positive errors."""
    return np.asarray(np.mean([run_lengths(stock.numbers > 0) >= RUN for stock in stocks], axis=0))


def _sound(task: tuple[int, int]) -> _Sound | None:
    analysis = simulate(replace(COD, ages=task[0]), task[1]).analysis
    try:
        errors = converged_errors(analysis.stock, analysis.model)
    except InputError:  # the base run failed
        return None
    found = errors.explanation
    return _Sound(errors.error("numbers"), errors.error("log_numbers"), errors.error("recruits"), *found[1:])


def _claims(stocks: NullStocks) -> Iterator[tuple[str, str, str, bool]]:
    def in_runs(errors: Iterator[Floats]) -> float:
        return float(np.mean([run_lengths(error > 0) >= RUN for error in errors]))

    seven = stocks[AGES[0]]
    by_ages = [in_runs(stock.numbers for stock in group) for group in stocks.values()]
    share, loose = by_ages[0], float(np.mean([in_loose_run(stock.numbers > 0) for stock in seven]))
    negative, recruits = in_runs(-stock.numbers for stock in seven), in_runs(stock.recruits for stock in seven)
    yield "A year lies in a run of 6 or more positive RE", "30–35%", f"{share:.0%}", 0.25 <= share <= 0.40
    yield "The same, with up to 2 negatives in the run", "up to 55%", f"{loose:.0%}", share < loose <= 0.6
    yield "Negative runs are rarer", "yes", f"{negative:.0%} against {share:.0%}", negative < share
    yield "Recruitment rarely shows such runs", "yes", f"{recruits:.0%}", recruits < share / 2
    for name, claim, errors in (
        ("RE_ln", "is unbiased", [stock.log_numbers for stock in seven]),
        ("RE_s", "is biased upwards", [stock.numbers for stock in seven]),
    ):
        table = np.array(errors)  # a year whose assessment failed is neither positive nor negative
        means, positive = np.nanmean(table, axis=1), float(np.mean(table[np.isfinite(table)] > 0))
        z = means.mean() / (means.std(ddof=1) / np.sqrt(len(means)))
        holds = abs(positive - 0.5) <= 0.05 if name == "RE_ln" else z > 2 and positive > 0.5
        yield f"{name} {claim}", "yes", f"{positive:.0%} positive; the mean is {z:+.1f} s.e. from 0", holds
    found = ", ".join(f"{value:.0%} at {ages}" for ages, value in zip(AGES, by_ages, strict=True))
    yield "Runs grow likelier with more ages", "yes", found, by_ages[0] < by_ages[1] < by_ages[2]
    xi, r, recruit_r = np.nanmedian([stock[3:] for stock in seven], axis=0)
    yield "The explanatory model's ξ", "2.46", f"{xi:.2f} (median)", abs(xi / 2.46 - 1) <= 0.25
    yield "Its r for stock size", "above 0.9", f"{r:.2f} (median)", r > 0.85
    yield "Its r for recruitment", "above 0.94", f"{recruit_r:.2f} (median)", recruit_r > 0.89
    lagged = float(np.nanmedian([correlation(stock.log_numbers[1:], stock.log_numbers[:-1]) for stock in seven]))
    yield "RE_ln moves like a random walk", "yes", f"r = {lagged:.2f} from one year to the next", lagged > 0.5


def _cause(name: str) -> list[Row]:
    scenario, paper = Scenario("cod-like", TABLE[name][0]), TABLE[name][1]
    logs = []
    for seed in range(1, 11):
        simulation = simulate(scenario, seed)
        try:
            errors = converged_errors(simulation.stock, simulation.analysis.model)
        except InputError:
            continue
        late = errors.years >= ONSET
        rows = errors.years[late] - simulation.stock.years[0]
        pairs = {quantity: np.array(first_and_converged(errors, quantity))[:, late] for quantity in ("ssb", "fbar")}
        for pair in pairs.values():  # both estimates must be judged over the same years
            pair[1, np.isnan(pair[0])] = np.nan
        logs.append([np.log(pair / simulation.truth.series(quantity)[rows]) for quantity, pair in pairs.items()])
    size, f = np.swapaxes(logs, 0, 1)  # each seed × (current, converged) × year
    pattern = float(np.nanmean(np.expm1(size[:, 0] - size[:, 1])))
    sign = "none" if abs(pattern) < NEGLIGIBLE else "positive" if pattern > 0 else "negative"

    def nearer(errors: Floats) -> str:
        current, converged = np.nanmean(np.abs(errors), axis=(0, 2))
        which = (
            "neither" if abs(current - converged) < NEGLIGIBLE else "current" if current < converged else "converged"
        )
        means = np.expm1(np.nanmean(errors, axis=(0, 2))).round(2) + 0.0
        return "{} ({:+.0%} then {:+.0%})".format(which, *means)

    return [
        Row(CAUSES, name, "pattern", paper, f"{sign} ({round(pattern, 2) + 0.0:+.0%})", sign == paper, scenario),
        Row(CAUSES, name, "nearer the true size", None, nearer(size), None, scenario),
        Row(CAUSES, name, "nearer the true F", None, nearer(f), None, scenario),
        Row(CAUSES, name, "stocks", None, len(logs), None, scenario),
    ]


def real_or_illusory(progress: Progress | None = None) -> Reproduction:
    """The thesis's table of causes, by simulation."""
    rows = refit_each(_cause, list(TABLE), base_of(COD).adapt, progress)
    return Reproduction("Rajakaruna (2004)", tuple(row for cause in rows for row in cause), {CAUSES: NOTES[CAUSES]})


def chance_and_stocks(cases: int, seed: int, progress: Progress | None) -> tuple[Reproduction, NullStocks]:
    require(30 <= cases <= 100_000, "This study needs 30 to 100,000 cases.")
    tasks = [(AGES[case % len(AGES)], seed * 1_000_000 + case) for case in range(cases)]
    found = refit_each(_sound, tasks, base_of(COD).adapt, stage(progress, 0, 0.95))
    stocks = {ages: [stock for stock in found[i :: len(AGES)] if stock] for i, ages in enumerate(AGES)}
    rows = [Row(CLAIMS, claim, "result", paper, ours, bool(holds)) for claim, paper, ours, holds in _claims(stocks)]
    note = f"{NOTES[CLAIMS]} Of {cases:,} stocks, {found.count(None)} failed to converge and are left out."
    causes = real_or_illusory(stage(progress, 0.95, 1))
    return Reproduction(causes.title, (*rows, *causes.rows), NOTES | {CLAIMS: note}), stocks
