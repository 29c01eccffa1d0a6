"""XSA's compiled kernel: one round of Shepherd's iteration, repeated to its fixed point.

Years and ages are positions. `top` is the oldest true age, and a cohort's number is `year − age + top`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from retrolib.grid import Tuning
from retrolib.models.jit import inlined, kernel, routine
from retrolib.types import Floats, Ints

CONVERGED, ON_BOUND, UNIDENTIFIED, NOT_CONVERGED = 0, 1, 2, 3
# What became of each cohort.
SURVEYED, SHRUNK_ONLY, BY_RULE, COLLAPSED, RAN_OFF, UNSETTLED = range(6)

TOLERANCE = 1e-10  # on log survivors
MAX_ROUNDS = 5000
PLAIN_ROUNDS = 5  # before the power model starts
MEMORY = 6  # past rounds that the acceleration combines
MAX_F = 20.0
RUN_OFF = 1e5  # survivors, as a multiple of the largest yearly catch, past which there is no finite solution
LOG_CAP, CAPPED_SE = 30.0, 99.99  # the cap is on ln N, in units of `Settings.few`
RULE_SE = 1.0


class Settings(NamedTuple):
    top: int
    plus: bool
    exact: bool
    power_age: int  # −1 for none
    plateau: int
    min_se: float
    f_weight: float  # 1 / s.e.², or 0 with no F shrinkage
    f_years: int
    f_ages: int
    population: bool
    stand_in: bool  # a cohort with no information takes its neighbours' F, where FLXSA gives it no survivors
    few: float  # a small number of fish, in the catch's own unit. FLXSA takes 1, whatever that is
    taper: Floats  # by years before the last


class Work(NamedTuple):
    catch: Floats
    m: Floats
    half: Floats  # exp(M / 2)
    n: Floats
    log_n: Floats
    f: Floats
    escape: Floats  # exp(−ΣF) from a cell to the end of its cohort
    obs: Ints  # survey, year, age; sorted by series
    series: Ints  # begin, end, and the series whose q it uses
    log_q: Floats  # by series
    values: Floats  # by observation; see the names below
    cohort: Floats  # by cohort; see the names below
    moves: Floats  # 2 × MEMORY × cohort: past changes in the step and in the result
    small: Floats  # MEMORY × (MEMORY + 1)
    state: Ints


WEIGHT, LOG_U, LOG_N_HAT, SE, ESTIMATE, SHARE = range(6)
LOG_S, TOTAL, NEXT, F_ESTIMATE, F_SHARE, P_ESTIMATE, P_SHARE, MARK, LAST_STEP, LAST_NEXT, JUMP = range(11)
FIRST, LAST, SERIES = range(3)


@routine
def _cohort_analysis(o: Settings, w: Work) -> None:
    last = w.state[LAST]
    for y in range(last, w.state[FIRST] - 1, -1):
        for a in range(o.top + 1):
            if y == last or a == o.top:
                log_after = w.cohort[LOG_S, y - a + o.top]
                after, escape = math.exp(log_after), 1.0
            else:
                log_after, after, escape = w.log_n[y + 1, a + 1], w.n[y + 1, a + 1], w.escape[y + 1, a + 1]
            catch, half, m = w.catch[y, a], w.half[y, a], w.m[y, a]
            if after == 0:
                w.n[y, a], w.f[y, a], w.escape[y, a] = catch * half, 0.0, escape
                w.log_n[y, a] = math.log(catch * half) if catch > 0 else -math.inf
                continue
            grown = 1 + catch / (after * half)
            f = math.log(grown)
            if o.exact and catch > 0:
                f = max(f, 1e-300)
                for _ in range(50):
                    z = f + m
                    gain = math.expm1(z)
                    step = math.log(catch * z / (after * f * gain)) / (m / z + f * (gain + 1) / gain)
                    f *= math.exp(step)
                    if abs(step) < 1e-8:
                        break
                grown = math.exp(f)
            w.n[y, a], w.log_n[y, a] = after * half * half * grown, log_after + f + m
            w.f[y, a], w.escape[y, a] = f, escape / grown


@routine
def _select(o: Settings, w: Work, t: Tuning, peel: int, left_out: Ints) -> None:
    """List each series that has enough tapered weight to give a standard error."""
    last, count, n_series, first = w.state[LAST], 0, 0, w.state[LAST]
    for s in range(len(t.lag)):
        final = last + (min(t.lag[s], 0) if peel > 0 else 0)
        for period in range(t.period[s, final] + 1 if t.pooled[s] < 0 else 0):
            lender, starts_young = -1, False
            for a in range(o.top + 1):
                begin, heaviest, total, observed = count, 0.0, 0.0, False
                for y in range(final + 1):
                    if t.period[s, y] != period or t.weight[s, y, a] == 0:
                        continue
                    observed = True
                    if o.taper[last - y] > 0:
                        w.obs[count, 0], w.obs[count, 1], w.obs[count, 2] = s, y, a
                        heaviest = max(heaviest, t.weight[s, y, a])
                        count += 1
                for i in range(begin, count):
                    # Weights count as degrees of freedom, so a survey's overall weight is kept out of them.
                    w.values[WEIGHT, i] = o.taper[last - w.obs[i, 1]] * t.weight[s, w.obs[i, 1], a] / heaviest
                    total += w.values[WEIGHT, i]
                starts_young = starts_young or (observed and a <= o.plateau)
                # Only a fleet that starts above the plateau may take its q from an older age.
                if total <= 1 or (a > o.plateau and lender < 0 and starts_young):
                    count = begin
                    left_out[s, a] |= observed
                    continue
                if a >= o.plateau and lender < 0:
                    lender = n_series
                w.series[n_series, 0], w.series[n_series, 1] = begin, count
                w.series[n_series, 2] = lender if lender >= 0 else n_series
                n_series += 1
                first = min(first, w.obs[begin, 1])
    w.state[SERIES] = n_series
    w.state[FIRST] = max(min(first, last - o.f_years), 0)
    if o.population and o.power_age >= 0:
        w.state[FIRST] = 0


@inlined
def _constant_q(w: Work, series: int) -> None:
    v, begin, end, total, mean = w.values, w.series[series, 0], w.series[series, 1], 0.0, 0.0
    for i in range(begin, end):
        if v[LOG_U, i] == v[LOG_U, i]:
            total += v[WEIGHT, i]
            mean += v[WEIGHT, i] * (v[LOG_U, i] - w.log_n[w.obs[i, 1], w.obs[i, 2]])
    w.log_q[series] = mean / total
    log_q, squares = w.log_q[w.series[series, 2]], 0.0
    for i in range(begin, end):
        if v[LOG_U, i] == v[LOG_U, i]:
            squares += v[WEIGHT, i] * (v[LOG_U, i] - w.log_n[w.obs[i, 1], w.obs[i, 2]] - log_q) ** 2
    se = math.sqrt(squares / (total - 1) * (1 + 1 / total)) if total > 1 else math.inf
    for i in range(begin, end):
        v[LOG_N_HAT, i], v[SE, i] = v[LOG_U, i] - log_q, se


@routine
def _power_q(w: Work, series: int, cap: float) -> None:
    """Regress the index on abundance, and invert the line. Too short a series keeps its earlier values."""
    v, begin, end = w.values, w.series[series, 0], w.series[series, 1]
    total, mean_u, mean_n, count = 0.0, 0.0, 0.0, 0
    for i in range(begin, end):
        if v[LOG_U, i] == v[LOG_U, i]:
            total, count = total + v[WEIGHT, i], count + 1
            mean_u += v[WEIGHT, i] * v[LOG_U, i]
            mean_n += v[WEIGHT, i] * w.log_n[w.obs[i, 1], w.obs[i, 2]]
    mean_u, mean_n = mean_u / total, mean_n / total
    uu, un, nn, squares = 0.0, 0.0, 0.0, 0.0
    for i in range(begin, end):
        if v[LOG_U, i] == v[LOG_U, i]:
            u, n = v[LOG_U, i] - mean_u, w.log_n[w.obs[i, 1], w.obs[i, 2]] - mean_n
            uu, un, nn = uu + v[WEIGHT, i] * u * u, un + v[WEIGHT, i] * u * n, nn + v[WEIGHT, i] * n * n
    for i in range(begin, end):
        if v[LOG_U, i] == v[LOG_U, i]:
            if count >= 5 and un != 0:
                v[LOG_N_HAT, i] = min(mean_n + (v[LOG_U, i] - mean_u) * nn / un, cap)
            squares += v[WEIGHT, i] * (v[LOG_N_HAT, i] - w.log_n[w.obs[i, 1], w.obs[i, 2]]) ** 2
    for i in range(begin, end):
        if total > 2 and uu > 0:
            v[SE, i] = math.sqrt(squares / (total - 2) * (1 + 1 / total + (v[LOG_U, i] - mean_u) ** 2 / uu))
        if v[LOG_N_HAT, i] >= cap:
            v[SE, i] = CAPPED_SE


@routine
def _survey_estimates(o: Settings, w: Work, t: Tuning, power: bool) -> None:
    v = w.values
    for series in range(w.state[SERIES]):
        begin, end = w.series[series, 0], w.series[series, 1]
        s, a = w.obs[begin, 0], w.obs[begin, 2]
        start, span = t.timing[s, 0], t.timing[s, 1] - t.timing[s, 0]
        if span == 0 and start > 0:
            span = 1e-5  # as FLXSA does
        for i in range(begin, end):
            y = w.obs[i, 1]
            z = w.f[y, a] + w.m[y, a]
            x = span * z
            # ln of the mean share alive over the season; its series is exact to 1e-11 here, and much quicker.
            if x < 0.7:
                square = x * x
                alive = square * (1 / 24 - square * (1 / 2880 - square * (1 / 181440 - square / 9676800))) - x / 2
            else:
                alive = math.log(-math.expm1(-x) / x)
            v[LOG_U, i] = t.log_index[s, y, a] + start * z - alive if w.n[y, a] > 0 else math.nan
        if power and a <= o.power_age:
            _power_q(w, series, LOG_CAP + math.log(o.few))
        else:
            _constant_q(w, series)
        for i in range(begin, end):
            y = w.obs[i, 1]
            k = y - a + o.top
            v[ESTIMATE, i] = v[LOG_N_HAT, i] - w.log_n[y, a] + w.cohort[LOG_S, k]
            v[SHARE, i] = 0.0
            if math.isfinite(v[ESTIMATE, i]) and v[SE, i] == v[SE, i]:
                weight = o.taper[w.state[LAST] - y] * t.weight[s, y, a]
                v[SHARE, i] = weight * w.escape[y, a] / max(v[SE, i], o.min_se) ** 2
                w.cohort[TOTAL, k] += v[SHARE, i]
                w.cohort[NEXT, k] += v[SHARE, i] * v[ESTIMATE, i]


@inlined
def _mean_f(o: Settings, w: Work, y: int, a: int, years: int, ages: int) -> float:
    """The F that a cohort's last cell is shrunk towards, or 0 if there is none."""
    total, count = 0.0, 0
    if a < o.top:
        for earlier in range(max(y - years, 0), y):
            total, count = total + w.f[earlier, a], count + (w.f[earlier, a] > 0)
    elif y < w.state[LAST] or years > 0:
        for younger in range(max(a - ages, 0), a):
            total, count = total + w.f[y, younger], count + (w.f[y, younger] > 0)
    return total / count if count else 0.0


@routine
def _population_mean(o: Settings, w: Work, a: int) -> tuple[float, float]:
    last, total, known, mean, squares = w.state[LAST], 0.0, 0.0, 0.0, 0.0
    for y in range(last + 1):
        total += o.taper[last - y]
        if w.n[y, a] > 0:
            known, mean = known + o.taper[last - y], mean + o.taper[last - y] * w.log_n[y, a]
    mean /= known
    for y in range(last + 1):
        if w.n[y, a] > 0:
            squares += o.taper[last - y] * (w.log_n[y, a] - mean) ** 2
    return (mean, (total - 1) / max(squares, 1e-12)) if total > 1 and known > 0 else (0.0, 0.0)


@inlined
def _combine(o: Settings, w: Work, k: int) -> None:
    """One cohort's new survivors: the weighted mean of the surveys' estimates and the shrinkage."""
    c, last = w.cohort, w.state[LAST]
    y, a = min(k, last), o.top - max(k - last, 0)
    c[MARK, k] = SURVEYED if c[TOTAL, k] > 0 else SHRUNK_ONLY
    c[F_SHARE, k] = c[P_SHARE, k] = c[F_ESTIMATE, k] = c[P_ESTIMATE, k] = 0.0
    if o.population and y == last and a <= o.power_age:
        c[P_ESTIMATE, k], c[P_SHARE, k] = _population_mean(o, w, a + 1)
    f, weight = _mean_f(o, w, y, a, o.f_years, o.f_ages) if o.f_weight > 0 else 0.0, o.f_weight
    if c[TOTAL, k] + c[P_SHARE, k] == 0 and (f == 0 or w.catch[y, a] == 0):
        c[MARK, k] = BY_RULE
        if o.stand_in:
            f, weight = _mean_f(o, w, y, a, max(o.f_years, 1), max(o.f_ages, 1)), 1 / RULE_SE**2
    if f > 0 and w.catch[y, a] > 0:
        z = f + w.m[y, a]
        c[F_ESTIMATE, k], c[F_SHARE, k] = math.log(w.catch[y, a] * z / (f * math.expm1(z))), weight
    total = c[TOTAL, k] + c[F_SHARE, k] + c[P_SHARE, k]
    weighted = c[NEXT, k] + c[F_SHARE, k] * c[F_ESTIMATE, k] + c[P_SHARE, k] * c[P_ESTIMATE, k]
    c[NEXT, k] = weighted / total if total > 0 else -math.inf


@routine
def _accelerate(w: Work, first: int, end: int, stored: int) -> None:
    """Anderson (1965) mixing: move to the blend of recent rounds whose step is smallest."""
    c, size = w.cohort, min(stored, MEMORY)
    for k in range(first, end):
        if math.isfinite(c[NEXT, k]):
            step = c[NEXT, k] - c[LOG_S, k]
            if stored:
                w.moves[0, (stored - 1) % MEMORY, k] = step - c[LAST_STEP, k]
                w.moves[1, (stored - 1) % MEMORY, k] = c[NEXT, k] - c[LAST_NEXT, k]
            c[LAST_STEP, k], c[LAST_NEXT, k] = step, c[NEXT, k]
        else:
            c[LAST_STEP, k] = 0.0
            for i in range(MEMORY):
                w.moves[0, i, k] = w.moves[1, i, k] = 0.0
    for i in range(size):
        for j in range(i, size + 1):
            value = 0.0
            for k in range(first, end):
                value += w.moves[0, i, k] * (w.moves[0, j, k] if j < size else c[LAST_STEP, k])
            w.small[i, j] = value * (1 + 1e-9) + 1e-300 if i == j else value
    for i in range(size):
        for j in range(i + 1, size):
            for column in range(j, size + 1):
                w.small[j, column] -= w.small[i, j] / w.small[i, i] * w.small[i, column]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            w.small[i, size] -= w.small[i, j] * w.small[j, size]
        w.small[i, size] /= w.small[i, i]
    along = 0.0
    for k in range(first, end):
        jump = 0.0
        for i in range(size):
            jump += w.small[i, size] * w.moves[1, i, k]
        c[JUMP, k] = min(max(jump, -0.5), 0.5) if math.isfinite(jump) else 0.0
        along += c[LAST_STEP, k] * (c[LAST_STEP, k] - c[JUMP, k])
    if along > 0:  # a move against the iteration would head for a fixed point that repels it
        for k in range(first, end):
            c[NEXT, k] -= c[JUMP, k]


@routine
def _highest_f(o: Settings, w: Work, k: int) -> float:
    """Along a cohort. If its last catches are zero, a collapse shows in an earlier year."""
    highest = 0.0
    for y in range(max(k - o.top, w.state[FIRST]), min(k, w.state[LAST]) + 1):
        highest = max(highest, w.f[y, y - k + o.top])
    return highest


@routine
def _iterate(o: Settings, w: Work, t: Tuning, accelerate: bool) -> int:
    c, last, largest = w.cohort, w.state[LAST], 0.0
    first, end, stored = w.state[FIRST], last + o.top + 1, 0
    for k in range(end):
        catch = w.catch[min(k, last), o.top - max(k - last, 0)]
        c[LOG_S, k] = math.log(max(o.few, catch))
    for y in range(last + 1):
        total = 0.0
        for a in range(o.top + 1):
            total += w.catch[y, a]
        largest = max(largest, total)
    ceiling = math.log(RUN_OFF * largest)
    # The power model often has several fixed points, so it is accelerated only once it has chosen one.
    near = 0.03 if o.power_age < 0 else 3e-4
    for done in range(400 if accelerate else MAX_ROUNDS):
        _cohort_analysis(o, w)
        for k in range(first, end):
            c[TOTAL, k] = c[NEXT, k] = 0.0
        _survey_estimates(o, w, t, done >= PLAIN_ROUNDS)
        moved, bound = 0.0, False
        for k in range(first, end):
            _combine(o, w, k)
            change = 0.0 if c[NEXT, k] == c[LOG_S, k] else abs(c[NEXT, k] - c[LOG_S, k])
            moved = max(moved, change if change == change else math.inf)
            if change > 1e-6:
                c[MARK, k] = UNSETTLED if done == MAX_ROUNDS - 1 else c[MARK, k]
                if done > 50 and c[NEXT, k] < c[LOG_S, k] and _highest_f(o, w, k) > MAX_F:
                    c[MARK, k], bound = COLLAPSED, True
            # The steps of a run-off shrink as F nears 0, so it can look settled.
            if c[NEXT, k] > ceiling and (done > 50 or change < 1e-6):
                c[MARK, k], bound = RAN_OFF, True
        if bound:
            return ON_BOUND
        if moved < TOLERANCE and done > PLAIN_ROUNDS:
            return CONVERGED
        # Only close to a fixed point, so that it is the one that plain iteration would reach.
        if accelerate and done > PLAIN_ROUNDS and moved < (3 * near if stored else near):
            _accelerate(w, first, end, stored)
            stored += 1
        else:
            stored = 0
        for k in range(first, end):
            c[LOG_S, k] = c[NEXT, k]
    return NOT_CONVERGED


@routine
def _early_years(o: Settings, w: Work) -> None:
    """Cohorts that ended before the surveys began follow from the later ones, with no iteration."""
    last = w.state[LAST]
    for k in range(w.state[FIRST] - 1, -1, -1):
        w.state[FIRST] = k
        _cohort_analysis(o, w)
        w.cohort[TOTAL, k] = w.cohort[NEXT, k] = 0.0
        _combine(o, w, k)
        w.cohort[LOG_S, k] = w.cohort[NEXT, k]
    w.state[FIRST], w.state[LAST] = 0, last
    _cohort_analysis(o, w)


@routine
def _plus_group(o: Settings, w: Work, n: Floats, f: Floats) -> None:
    for y in range(w.state[LAST] + 1):
        fishing = w.f[y, o.top] if w.f[y, o.top] > 0 else w.f[y, o.top - 1]
        z = fishing + w.m[y, o.top]
        f[y, o.top + 1] = fishing
        if fishing > 0:
            n[y, o.top + 1] = w.catch[y, o.top + 1] * z / (fishing * -math.expm1(-z))
        else:  # with no F to scale the catch by, it holds the survivors of the oldest true age
            n[y, o.top + 1] = math.exp(w.cohort[LOG_S, max(y - 1, 0)])


@kernel("XSA")
def solve(o: Settings, w: Work, t: Tuning, n: Floats, f: Floats, marks: Floats, status: Ints, left_out: Ints) -> None:
    """Fit each peel, from nothing. The last one's estimates and weights are left in `w`."""
    for peel in range(len(status)):
        last = w.state[LAST] = len(w.catch) - 1 - peel
        _select(o, w, t, peel, left_out[peel])
        if w.state[SERIES] == 0:
            status[peel] = UNIDENTIFIED
            continue
        for attempt in range(2):
            status[peel] = _iterate(o, w, t, attempt == 0)
            if status[peel] == CONVERGED:
                break
        _early_years(o, w)
        for y in range(last + 1):
            for a in range(o.top + 1):
                n[peel, y, a], f[peel, y, a] = w.n[y, a], w.f[y, a]
                if not math.isfinite(w.n[y, a]) and status[peel] == CONVERGED:
                    status[peel] = NOT_CONVERGED
        if o.plus:
            _plus_group(o, w, n[peel], f[peel])
        for k in range(last + o.top + 1):
            marks[peel, k] = w.cohort[MARK, k]


def workspace(catch: Floats, m: Floats, t: Tuning) -> Work:
    n_obs, n_cohorts = int(np.count_nonzero(t.weight)) + 1, sum(catch.shape)
    n, log_n, f, escape = np.zeros((4, *catch.shape))
    return Work(
        catch.copy(), m.copy(), np.exp(m / 2), n, log_n, f, escape,
        np.empty((n_obs, 3), np.int64), np.empty((n_obs, 3), np.int64), np.empty(n_obs), np.empty((6, n_obs)),
        np.zeros((11, n_cohorts)), np.zeros((2, MEMORY, n_cohorts)), np.empty((MEMORY, MEMORY + 1)),
        np.zeros(3, np.int64),
    )  # fmt: skip
