"""ADAPT's compiled kernel: the cohort recursion, its derivatives and a Levenberg–Marquardt solver.

The parameters are log survivors. Every cell's ln N and F depend on one scalar, its *source* (usually the log
survivors of its cohort), so the recursion carries two scalar derivatives a cell, and only the sources carry
a gradient over the parameters. That makes the normal equations cost little more than the residuals.

Years and ages are positions here. `last` is a peel's last catch year, and row `last + 1` holds the survivors.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from retrolib._types import Floats, Ints
from retrolib.models._jit import kernel, routine
from retrolib.models._tuning import Tuning

NO_PLUS, LINKED, UNLINKED = 0, 1, 2
BUT_OLDEST, LAST_YEAR, ALL_SURVEYED = 0, 1, 2
CONVERGED, ON_BOUND, UNIDENTIFIED, NOT_CONVERGED = 0, 1, 2, 3
# What became of each cohort, marked at its last cell.
ESTIMATED, AT_MAX_F, RAN_OFF, UNDETERMINED, UNSEEN = 1, 2, 3, 4, 5

TOLERANCE = 1e-7  # on log survivors
MAX_ITERATIONS = 300
MAX_STEP = 2.0
RUN_OFF = 1e5  # survivors, as a multiple of the largest yearly catch, past which there is no finite minimum
RECENT_YEARS = 3


class Settings(NamedTuple):
    exact: bool
    plus: int
    cohorts: int
    rule_age: int  # the oldest age with an F of its own
    rule_first: int  # the oldest-age rule averages these ages
    rule_last: int
    heincke: bool
    next_year: bool
    refuse_unseen: bool
    listed: bool  # the user listed the ages to estimate
    zero_catch: float
    min_f: float
    max_f: float
    start_f: float
    ratio: Floats  # by year
    wanted: Ints  # by age: 1 to estimate
    selectivity: Floats  # by age, or empty


class Cells(NamedTuple):
    """Years + 1 by ages."""

    catch: Floats
    m: Floats
    half: Floats  # exp(M / 2)
    n: Floats
    f: Floats
    dn: Floats  # d ln N / d source
    df: Floats  # d F / d source
    source: Ints  # −1 until the cell is computed
    parameter: Ints  # of the cohort that ends in this cell, or −1
    gradient: Floats  # source × parameter
    state: Ints  # see the names below


SOURCES, PARAMETERS, OBSERVATIONS, SERIES, FIRST, LAST, OPEN_YEAR, USED_SOURCES = range(8)


class Solver(NamedTuple):
    obs: Ints  # survey, year, age; sorted by series
    series_end: Ints
    error: Floats
    slope: Floats
    rows: Floats  # Jacobian rows of the observations that depend on several sources
    sums: Floats  # 3 × source
    mean_row: Floats
    hessian: Floats  # 2 × parameter × parameter: the accepted point and the trial
    descent: Floats
    factor: Floats
    x: Floats  # see the names below
    free: Ints


NOW, TRIAL, STEP, LOW, HIGH, BEST = range(6)


# ---- one cell


@routine
def _numbers(exact: bool, catch: float, f: float, m: float, half: float) -> tuple[float, float]:
    """N from the catch and F, and d ln N / d F."""
    if exact:
        z = f + m
        dead = -math.expm1(-z)
        return catch * z / (f * dead), -m / (f * z) - (1 - dead) / dead
    dead = -math.expm1(-f)
    return catch * half / dead, -(1 - dead) / dead


@routine
def _exact_f(share: float, m: float, f: float) -> tuple[float, float, float]:
    """Solve catch / survivors = F (e^Z − 1) / Z from a close guess. Gives F, e^Z and d F / d ln survivors."""
    grown, slope = 1.0, 1.0
    for _ in range(60):
        z = f + m
        gain = math.exp(z) - 1 if z > 0.02 else math.expm1(z)
        grown = gain + 1
        per_z = 1 / z
        mean = gain * per_z
        mean1 = (grown - mean) * per_z
        slope = mean + f * mean1
        bend = 2 * mean1 + f * (grown - 2 * mean1) * per_z
        miss = f * mean - share
        # Halley's method triples the correct digits, so a step this small leaves no error.
        step = -miss * slope / max(slope * slope - 0.5 * miss * bend, 0.5 * slope * slope)
        f = max(f + step, 0.1 * f)
        if abs(step) < 2e-4:
            grown *= 1 + step * (1 + step * (0.5 + step / 6))
            slope += step * bend + 0.5 * step * step * bend * bend / slope
            break
    return f, grown, -share / slope


@routine
def _step_back(o: Settings, c: Cells, y: int, a: int, after: float, d_after: float, source: int) -> None:
    """Fill a cell from the fish that survive it."""
    half, m = c.half[y, a], c.m[y, a]
    share = c.catch[y, a] / after
    pope = share / half
    f = math.log(1 + pope) if pope > 1e-4 else math.log1p(pope)
    grown, df = (1 + pope) * half * half, -pope / (1 + pope)
    if o.exact:
        # Pope's F is too high by about this share, which usually leaves one iteration to do.
        f, grown, df = _exact_f(share, m, f * (1 - min(m * (m + 2 * f) / (24 + 3 * f * f), 0.5)))
    if f < o.min_f and y < c.state[LAST]:
        f, grown, df = o.min_f, math.exp(o.min_f + m), 0.0
    c.n[y, a], c.f[y, a] = after * grown, f
    c.dn[y, a], c.df[y, a], c.source[y, a] = d_after * (1 + df), d_after * df, source


@routine
def _walk_back(o: Settings, c: Cells, y: int, a: int) -> None:
    """Fill the rest of a cohort, from one of its cells back to its youngest."""
    while y > c.state[FIRST] and a > 0:
        _step_back(o, c, y - 1, a - 1, c.n[y, a], c.dn[y, a], c.source[y, a])
        y, a = y - 1, a - 1


@routine
def _set_f(o: Settings, c: Cells, y: int, a: int, f: float, df: float, source: int) -> None:
    if f < 1e-14:
        f, df = 1e-14, 0.0
    n, dn = _numbers(o.exact, c.catch[y, a], f, c.m[y, a], c.half[y, a])
    c.n[y, a], c.f[y, a], c.dn[y, a], c.df[y, a], c.source[y, a] = n, f, dn * df, df, source


@routine
def _new_source(c: Cells) -> int:
    source: int = c.state[SOURCES]
    c.state[SOURCES] += 1
    for k in range(c.state[PARAMETERS]):
        c.gradient[source, k] = 0.0
    return source


@routine
def _add(c: Cells, row: Floats, scale: float, source: int) -> None:
    """Add a multiple of a source's gradient to a row. The first sources are the parameters themselves."""
    if source < c.state[PARAMETERS]:
        row[source] += scale
    else:
        for k in range(c.state[PARAMETERS]):
            row[k] += scale * c.gradient[source, k]


# ---- the cohorts that are not estimated


@routine
def _oldest_rule(o: Settings, c: Cells, y: int) -> bool:
    """Set the oldest F from the younger ages, if they are known yet."""
    for a in range(o.rule_first, o.rule_last + 1):
        if c.source[y, a] < 0:
            return False
    source = _new_source(c)
    row = c.gradient[source]
    f = 0.0
    if o.heincke:
        spared, alive = 0.0, 0.0
        for a in range(o.rule_first, o.rule_last + 1):
            spared += c.n[y, a] / c.half[y, a] ** 2
            alive += _survivors(c, y, a)
        f = math.log(spared / alive)
        for a in range(o.rule_first, o.rule_last + 1):
            before, after = c.n[y, a] / c.half[y, a] ** 2 / spared, _survivors(c, y, a) / alive
            _add(c, row, before * c.dn[y, a] - after * (c.dn[y, a] - c.df[y, a]), c.source[y, a])
    else:
        share = 1 / (o.rule_last - o.rule_first + 1)
        for a in range(o.rule_first, o.rule_last + 1):
            f += share * c.f[y, a]
            _add(c, row, share * c.df[y, a], c.source[y, a])
    ratio = 1.0 if o.plus == UNLINKED else o.ratio[y]
    _set_f(o, c, y, o.rule_age, ratio * f, ratio, source)
    return True


@routine
def _survivors(c: Cells, y: int, a: int) -> float:
    return float(c.n[y + 1, a + 1] if y < c.state[LAST] else c.n[y, a] * math.exp(-c.f[y, a] - c.m[y, a]))


@routine
def _split_plus_group(o: Settings, c: Cells, y: int) -> None:
    """Share next year's plus group between this year's and the age below it."""
    top = o.rule_age
    below, ratio = top - 1, o.ratio[y]
    after, d_after, source = c.n[y + 1, top], c.dn[y + 1, top], c.source[y + 1, top]
    young, old = max(c.catch[y, below], o.zero_catch), max(c.catch[y, top], o.zero_catch)
    share = young / (young + old / ratio)
    pope = c.catch[y, below] / (share * after * c.half[y, below])
    f = math.log1p(pope)
    if o.exact:
        slope = -1.0
        for _ in range(100):
            n0, d0 = _numbers(True, c.catch[y, below], f, c.m[y, below], 1.0)
            n1, d1 = _numbers(True, c.catch[y, top], ratio * f, c.m[y, top], 1.0)
            n0 *= math.exp(-f - c.m[y, below])
            n1 *= math.exp(-ratio * f - c.m[y, top])
            slope = (n0 * (d0 - 1) + n1 * ratio * (d1 - 1)) / (n0 + n1)
            step = min(max(-math.log((n0 + n1) / after) / (slope * f), -1.0), 1.0)
            f *= math.exp(step)
            if abs(step) < 1e-8:
                break
        _set_f(o, c, y, below, f, d_after / slope, source)
        _set_f(o, c, y, top, ratio * f, ratio * d_after / slope, source)
        return
    df = -d_after * pope / (1 + pope)
    for a, part, scale in ((below, share, 1.0), (top, 1 - share, ratio)):
        kept = part * after * c.half[y, a] ** 2
        c.n[y, a] = kept + c.catch[y, a] * c.half[y, a]
        c.f[y, a], c.dn[y, a], c.df[y, a], c.source[y, a] = scale * f, d_after * kept / c.n[y, a], scale * df, source


@routine
def _close_years(o: Settings, c: Cells) -> None:
    """Work back through the oldest age, for as many years as the known cells allow."""
    while c.state[OPEN_YEAR] >= c.state[FIRST]:
        y = c.state[OPEN_YEAR]
        if o.plus == LINKED and y < c.state[LAST]:
            _split_plus_group(o, c, y)
            _walk_back(o, c, y, o.rule_age - 1)
        elif c.source[y, o.rule_age] < 0:
            if not _oldest_rule(o, c, y):
                return
            if o.plus != LINKED:
                _walk_back(o, c, y, o.rule_age)
        c.state[OPEN_YEAR] -= 1


@routine
def _follow_selectivity(o: Settings, c: Cells, a: int) -> None:
    """Last-year F from the given partial recruitment and the estimated F of the fully recruited ages."""
    last, full, ages = c.state[LAST], 0.0, 0
    for b in range(o.rule_age + 1):
        if c.parameter[last, b] >= 0 and full != 1 and (o.selectivity[b] == 1 or o.selectivity[b] > full):
            full = o.selectivity[b]
    source, f = _new_source(c), 0.0
    for b in range(o.rule_age + 1):
        if c.parameter[last, b] >= 0 and o.selectivity[b] == full:
            f, ages = f + c.f[last, b], ages + 1
            _add(c, c.gradient[source], c.df[last, b], c.source[last, b])
    scale = max(o.selectivity[a], 1e-4) / (max(full, 1e-4) * ages)
    _set_f(o, c, last, a, scale * f, scale, source)


@routine
def _follow_neighbour(o: Settings, c: Cells, a: int) -> None:
    """Last-year F from that of the next older age, in their ratio of recent years.

    Above the oldest estimated age, F is flat.
    """
    last, neighbour = c.state[LAST], a + 1
    while c.source[last, neighbour] < 0:
        neighbour = neighbour - 1 if neighbour > 0 else o.rule_age
    source = _new_source(c)
    own, other, first = 0.0, 0.0, last
    while neighbour > a and first > max(last - RECENT_YEARS, c.state[FIRST]):
        if c.source[first - 1, a] < 0 or c.source[first - 1, neighbour] < 0:
            break
        first -= 1
        own, other = own + c.f[first, a], other + c.f[first, neighbour]
    ratio = own / other if first < last else 1.0
    f = ratio * c.f[last, neighbour]
    _add(c, c.gradient[source], ratio * c.df[last, neighbour], c.source[last, neighbour])
    for y in range(first, last):
        _add(c, c.gradient[source], f / own * c.df[y, a], c.source[y, a])
        _add(c, c.gradient[source], -f / other * c.df[y, neighbour], c.source[y, neighbour])
    _set_f(o, c, last, a, f, 1.0, source)


@routine
def _project(o: Settings, c: Cells, x: Floats) -> None:
    """The year past the catch: the survivors, under last year's F."""
    last, top = c.state[LAST], c.n.shape[1] - 1
    for a in range(1, top + 1):
        c.n[last + 1, a] = _survivors(c, last, a - 1)
        c.dn[last + 1, a], c.source[last + 1, a] = c.dn[last, a - 1] - c.df[last, a - 1], c.source[last, a - 1]
    if o.plus != NO_PLUS:
        source, old = _new_source(c), _survivors(c, last, top)
        total = c.n[last + 1, top] + old
        _add(c, c.gradient[source], c.n[last + 1, top] / total * c.dn[last + 1, top], c.source[last + 1, top])
        _add(c, c.gradient[source], old / total * (c.dn[last, top] - c.df[last, top]), c.source[last, top])
        c.n[last + 1, top], c.dn[last + 1, top], c.source[last + 1, top] = total, 1.0, source
    k = c.parameter[last + 1, 0]
    c.n[last + 1, 0], c.dn[last + 1, 0], c.source[last + 1, 0] = (math.exp(x[k]) if k >= 0 else math.nan), 1.0, k


@routine
def _recursion(o: Settings, c: Cells, x: Floats) -> None:
    """N and F in every cell from year `FIRST` on."""
    first, last, top = c.state[FIRST], c.state[LAST], o.rule_age
    c.state[SOURCES], c.state[OPEN_YEAR] = c.state[PARAMETERS], last
    # Estimated cohorts go year by year: neighbouring cells are independent, so the processor overlaps them.
    for y in range(last, first - 1, -1):
        for a in range(top + 1):
            k = c.parameter[y, a]
            c.source[y, a] = -1
            if k >= 0:
                _step_back(o, c, y, a, math.exp(x[k]), 1.0, k)
            elif y < last and a < top - (o.plus == LINKED) and c.source[y + 1, a + 1] >= 0:
                _step_back(o, c, y, a, c.n[y + 1, a + 1], c.dn[y + 1, a + 1], c.source[y + 1, a + 1])
    given = len(o.selectivity) > 0
    for a in range(top if given and o.plus == UNLINKED else top - 1, -1, -1):
        if c.source[last, a] < 0:
            if given:
                _follow_selectivity(o, c, a)
            else:
                _close_years(o, c)
                _follow_neighbour(o, c, a)
            _walk_back(o, c, last, a)
    _close_years(o, c)
    if o.plus == UNLINKED:
        for y in range(first, last + 1):
            _set_f(o, c, y, top + 1, o.ratio[y] * c.f[y, top], o.ratio[y] * c.df[y, top], c.source[y, top])
    if o.next_year:
        _project(o, c, x)


# ---- the objective


@routine
def _log_alive(z: float, start: float, end: float) -> tuple[float, float]:
    """ln of the share alive at a survey's time, and its derivative by Z."""
    span = (end - start) * z
    if span < 1e-6:
        return -0.5 * (start + end) * z, -0.5 * (start + end)
    dead = -math.expm1(-span)
    return math.log(dead / span) - start * z, (end - start) * ((1 - dead) / dead - 1 / span) - start


@routine
def _mixed_observation(c: Cells, t: Tuning, s: int, y: int, age: int, row: Floats) -> float:
    """ln abundance and its gradient, for a survey with no ages or one past the catch."""
    pooled, fished, total = t.pooled[s], min(y, c.state[LAST]), 0.0
    for k in range(c.state[PARAMETERS]):
        row[k] = 0.0
    for a in range(age, c.n.shape[1] if pooled >= 0 else age + 1):
        per_fish = t.per_fish[pooled, fished, a] if pooled >= 0 else 1.0
        if per_fish > 0:
            alive, d_alive = _log_alive(c.f[fished, a] + c.m[fished, a], t.timing[s, 0], t.timing[s, 1])
            part = per_fish * c.n[y, a] * math.exp(alive)
            total += part
            _add(c, row, part * c.dn[y, a], c.source[y, a])
            _add(c, row, part * d_alive * c.df[fished, a], c.source[fished, a])
    for k in range(c.state[PARAMETERS]):
        row[k] /= total
    return math.log(total)


@routine
def _add_square(hessian: Floats, row: Floats, scale: float, size: int) -> None:
    for i in range(size):
        if row[i] != 0:
            part = scale * row[i]
            for j in range(i + 1):
                hessian[i, j] += part * row[j]


@routine
def _objective(o: Settings, c: Cells, t: Tuning, w: Solver, x: Floats, slot: int) -> float:
    """The sum of squares with q solved directly. Leaves J'WJ (its lower half) and J'Wr in `slot`."""
    _recursion(o, c, x)
    size, sources, last = c.state[PARAMETERS], c.state[SOURCES], c.state[LAST]
    hessian, descent, mean_row = w.hessian[slot], w.descent[slot], w.mean_row
    for i in range(size):
        descent[i] = 0.0
        for j in range(i + 1):
            hessian[i, j] = 0.0
    for source in range(sources):
        w.sums[0, source] = w.sums[1, source] = 0.0
    squares, begin = 0.0, 0
    for series in range(c.state[SERIES]):
        end = w.series_end[series]
        s, a = w.obs[begin, 0], w.obs[begin, 2]
        total, log_q = 0.0, 0.0
        for i in range(begin, end):
            y = w.obs[i, 1]
            if t.pooled[s] >= 0 or y > last:
                log_n = _mixed_observation(c, t, s, y, a, w.rows[y])
            else:
                alive, d_alive = _log_alive(c.f[y, a] + c.m[y, a], t.timing[s, 0], t.timing[s, 1])
                log_n, w.slope[i] = math.log(c.n[y, a]) + alive, c.dn[y, a] + d_alive * c.df[y, a]
            w.error[i] = t.log_index[s, y, a] - log_n
            total += t.weight[s, y, a]
            log_q += t.weight[s, y, a] * w.error[i]
        log_q /= total
        for k in range(size):
            mean_row[k] = 0.0
        for i in range(begin, end):
            y = w.obs[i, 1]
            weight, residual = t.weight[s, y, a], w.error[i] - log_q
            squares += weight * residual * residual
            if t.pooled[s] >= 0 or y > last:
                _add_square(hessian, w.rows[y], weight, size)
                for k in range(size):
                    mean_row[k] += weight * w.rows[y, k]
                    descent[k] += weight * residual * w.rows[y, k]
            else:
                source, slope = c.source[y, a], w.slope[i]
                w.sums[0, source] += weight * slope * slope
                w.sums[1, source] += weight * slope * residual
                _add(c, mean_row, weight * slope, source)
        _add_square(hessian, mean_row, -1 / total, size)
        begin = end
    for source in range(sources):
        _add(c, descent, w.sums[1, source], source)
        if source < size:
            hessian[source, source] += w.sums[0, source]
        elif w.sums[0, source] > 0:
            _add_square(hessian, c.gradient[source], w.sums[0, source], size)
    return squares


# ---- the solver


@routine
def _factorise(w: Solver, slot: int, size: int, damping: float) -> int:
    """Cholesky factor over the free parameters. Gives the first one that the others leave undetermined, or −1."""
    hessian, factor = w.hessian[slot], w.factor
    for i in range(size):
        for j in range(i + 1):
            value = hessian[w.free[i], w.free[j]]
            if i == j:
                value += damping
            whole = value
            for k in range(j):
                value -= factor[i, k] * factor[j, k]
            if i > j:
                factor[i, j] = value * factor[j, j]
            elif value > 1e-13 * whole and value > 1e-30:
                factor[i, i] = 1 / math.sqrt(value)
            else:
                return int(w.free[i])
    return -1


@routine
def _substitute(w: Solver, slot: int, size: int) -> None:
    step, factor = w.x[STEP], w.factor
    for i in range(size):
        value = w.descent[slot, w.free[i]]
        for k in range(i):
            value -= factor[i, k] * step[k]
        step[i] = value * factor[i, i]
    for i in range(size - 1, -1, -1):
        step[i] *= factor[i, i]
        for k in range(i):
            step[k] -= factor[i, k] * step[i]


@routine
def _minimise(o: Settings, c: Cells, t: Tuning, w: Solver) -> tuple[int, float, int]:
    """Descend from the starting values. Gives the status, the sum of squares, and an undetermined parameter."""
    size, x, trial = c.state[PARAMETERS], w.x[NOW], w.x[TRIAL]
    slot, damping = c.state[PARAMETERS] * 0, 0.0
    squares = _objective(o, c, t, w, x, slot)
    scale = 1e-300
    for k in range(size):
        scale = max(scale, w.hessian[slot, k, k])
    for _ in range(MAX_ITERATIONS):
        if not math.isfinite(squares):
            break
        free = 0
        for k in range(size):
            trial[k], push = x[k], w.descent[slot, k]
            if not ((x[k] <= w.x[LOW, k] and push <= 0) or (x[k] >= w.x[HIGH, k] and push >= 0)):
                w.free[free] = k
                free += 1
        if _factorise(w, slot, free, damping) >= 0:
            damping = max(10 * damping, 1e-11 * scale)
            continue
        _substitute(w, slot, free)
        moved = 0.0
        for i in range(free):
            k = w.free[i]
            trial[k] = min(max(x[k] + min(max(w.x[STEP, i], -MAX_STEP), MAX_STEP), w.x[LOW, k]), w.x[HIGH, k])
            moved = max(moved, abs(trial[k] - x[k]))
        if moved < TOLERANCE:
            for k in range(size):
                x[k] = trial[k]
            if free < size:
                return ON_BOUND, squares, -1
            undetermined = _factorise(w, slot, free, 0.0) if damping > 0 else -1
            return (UNIDENTIFIED if undetermined >= 0 else CONVERGED), squares, undetermined
        tried = _objective(o, c, t, w, trial, 1 - slot)
        # The slope along the step, before and after it, shows an overshoot even when rounding hides it in SS.
        before, after = 0.0, 0.0
        for k in range(size):
            before += w.descent[slot, k] * (trial[k] - x[k])
            after += w.descent[1 - slot, k] * (trial[k] - x[k])
        if tried <= squares * (1 + 1e-13) and (after > -0.7 * before or tried < squares * (1 - 1e-5)):
            squares, slot = tried, 1 - slot
            for k in range(size):
                x[k] = trial[k]
            if after > -0.2 * before:
                damping = damping / 8 if damping > 1e-14 * scale else 0.0
        else:
            length = 1e-300
            for k in range(size):
                length += (trial[k] - x[k]) ** 2
            # Damping of this size supplies the curvature that the step was missing.
            damping = max(3 * damping, min(max(-after, 0.1 * abs(before)) / length, scale), 1e-13 * scale)
    return NOT_CONVERGED, squares, _factorise(w, slot, 0, 0.0)


# ---- setting up one peel


@routine
def _select(o: Settings, c: Cells, t: Tuning, w: Solver, peel: int, marks: Ints) -> None:
    """List the observations that a peel may use, and mark the cohorts that they see."""
    last, n_ages, top = c.state[LAST], c.n.shape[1], o.rule_age
    count, n_series, first = 0, 0, last
    for s in range(len(t.lag)):
        final = last + (t.lag[s] if peel > 0 else 1)
        final = min(final, last + 1 if o.next_year else last)
        for a in range(n_ages):
            begin = count
            for y in range(final + 1):
                # Next year's total needs next year's recruits, which a total cannot estimate.
                if t.weight[s, y, a] > 0 and not (y > last and a == 0 and t.pooled[s] >= 0):
                    w.obs[count, 0], w.obs[count, 1], w.obs[count, 2] = s, y, a
                    count += 1
                if y < final and t.period[s, y + 1] == t.period[s, y]:
                    continue
                if count - begin < 2:  # a lone observation only sets its own q
                    count = begin
                    continue
                w.series_end[n_series] = count
                n_series += 1
                first = min(first, w.obs[begin, 1])
                for i in range(begin, count):
                    _mark_seen(o, c, t, s, w.obs[i, 1], a, marks)
                begin = count
    by_age = False
    for a in range(top + 1):
        by_age = by_age or marks[last, a] == 1
    if not by_age and n_series > 0:  # totals alone can set the level of F, and no more
        marks[last, top - 1] = 1
    c.state[OBSERVATIONS], c.state[SERIES] = count, n_series
    c.state[FIRST] = max(min(first, last - RECENT_YEARS), 0)


@routine
def _mark_seen(o: Settings, c: Cells, t: Tuning, s: int, y: int, a: int, marks: Ints) -> None:
    last, top = c.state[LAST], o.rule_age
    if t.pooled[s] >= 0:
        if o.listed:
            for b in range(top + 1):
                marks[last, b] = 1
    elif y > last:
        marks[(last + 1 if a == 0 else last), max(a - 1, 0)] = 1
    else:
        ahead = max(min(last - y, top - a), 0)
        marks[y + ahead, min(a + ahead, top)] = 1
        if o.plus == LINKED and a + ahead == top:  # the plus group holds every older cohort
            marks[last, top] = 1
            if o.cohorts == BUT_OLDEST:
                marks[last, top - 1] = 1


@routine
def _choose_parameters(o: Settings, c: Cells, w: Solver, marks: Ints) -> bool:
    """Give each estimated cohort a parameter and its bounds. False if a wanted cohort went unseen."""
    last, top, size, all_seen, largest, estimated = c.state[LAST], o.rule_age, 0, True, 0.0, 0
    for y in range(last + 1):
        total = 0.0
        for a in range(c.n.shape[1]):
            total += c.catch[y, a]
        largest = max(largest, total)
    for y in range(last + 1, -1, -1):
        for a in range(c.n.shape[1]):
            seen = marks[y, a] == 1
            wanted = o.wanted[a] == 1 if y == last else (y > last or (a == top and o.cohorts == ALL_SURVEYED))
            c.parameter[y, a], marks[y, a] = -1, 0
            if wanted and seen:
                c.parameter[y, a], marks[y, a] = size, ESTIMATED
                w.x[LOW, size], w.x[HIGH, size] = -700.0, math.log(RUN_OFF * largest)
                if y <= last:
                    n, _ = _numbers(o.exact, c.catch[y, a], o.max_f, c.m[y, a], c.half[y, a])
                    w.x[LOW, size] = math.log(n) - o.max_f - c.m[y, a]
                size += 1
                estimated += y == last
            elif wanted and y == last:
                marks[y, a], all_seen = UNSEEN, False
    c.state[PARAMETERS] = size if estimated > 0 else 0
    return all_seen


@routine
def _start(o: Settings, c: Cells, w: Solver, f: float) -> None:
    """Starting values from a cohort analysis of the recent mean catch, so that a zero catch cannot mislead."""
    last, after = c.state[LAST], 0.0
    first = max(last - 4, 0)
    for a in range(o.rule_age, -1, -1):
        catch = 0.0
        for y in range(first, last + 1):
            catch += c.catch[y, a] / (last + 1 - first)
        half = c.half[last, a]
        if a >= o.rule_age - (o.plus == LINKED):
            after = catch / (half * math.expm1(f))
        for y in range(last + 1):
            k = c.parameter[y, a]
            if k >= 0:
                own = c.catch[y, a] / (c.half[y, a] * math.expm1(f))
                guess = max(after, 0.5 * own) if y == last else own
                w.x[NOW, k] = min(max(math.log(guess), w.x[LOW, k]), w.x[HIGH, k])
        after = after * half * half + catch * half
    if c.parameter[last + 1, 0] >= 0:
        w.x[NOW, c.parameter[last + 1, 0]] = math.log(after)


@routine
def _fit(o: Settings, c: Cells, t: Tuning, w: Solver, marks: Ints) -> int:
    """Minimise, and try other starting values if that fails. Leaves the best parameters in `BEST`."""
    size = c.state[PARAMETERS]
    status, least, undetermined = NOT_CONVERGED, math.inf, -1
    for attempt, scale in enumerate((1.0, 0.25, 3.0)):
        _start(o, c, w, o.start_f * scale)
        outcome, squares, culprit = _minimise(o, c, t, w)
        same = abs(squares - least) <= 1e-9 * squares
        if attempt == 0 or (squares < least and not same) or (same and status == NOT_CONVERGED):
            status, least, undetermined = outcome, squares, culprit
            for k in range(size):
                w.x[BEST, k] = w.x[NOW, k]
        if status == CONVERGED or same:  # a second start that ends in the same place settles it
            break
    for y in range(c.state[LAST] + 2):
        for a in range(c.n.shape[1]):
            k = c.parameter[y, a]
            if k >= 0 and k == undetermined:
                marks[y, a] = UNDETERMINED
            elif k >= 0 and w.x[BEST, k] <= w.x[LOW, k]:
                marks[y, a] = AT_MAX_F
            elif k >= 0 and w.x[BEST, k] >= w.x[HIGH, k]:
                marks[y, a] = RAN_OFF
    return status


@kernel("ADAPT")
def solve(
    o: Settings, c: Cells, t: Tuning, w: Solver, n: Floats, f: Floats, marks: Ints, x: Floats, status: Ints, fit: bool
) -> float:
    """Fit each peel, from nothing. With `fit` off, evaluate the full run at `x[0]` and leave its derivatives."""
    squares = math.nan
    for peel in range(len(status)):
        last = c.state[LAST] = c.n.shape[0] - 2 - peel
        _select(o, c, t, w, peel, marks[peel])
        all_seen = _choose_parameters(o, c, w, marks[peel])
        if c.state[PARAMETERS] == 0:
            status[peel] = UNIDENTIFIED
            continue
        if fit:
            status[peel] = _fit(o, c, t, w, marks[peel])
            for k in range(c.state[PARAMETERS]):
                x[peel, k] = w.x[BEST, k]
        if o.refuse_unseen and not all_seen:
            status[peel] = UNIDENTIFIED
        c.state[FIRST] = 0  # the search skipped the years before the surveys
        if fit:
            _recursion(o, c, x[peel])
        else:
            squares = _objective(o, c, t, w, x[peel], c.state[FIRST])
        for y in range(last + 1):
            for a in range(c.n.shape[1]):
                n[peel, y, a], f[peel, y, a] = c.n[y, a], c.f[y, a]
                if not math.isfinite(c.n[y, a]) and status[peel] == CONVERGED:
                    status[peel] = NOT_CONVERGED
    return squares


def workspace(o: Settings, catch: Floats, m: Floats, t: Tuning) -> tuple[Cells, Solver]:
    n_years, n_ages = catch.shape
    size = n_ages + 1 + (n_years if o.cohorts == ALL_SURVEYED else 0)
    sources = size + n_years + n_ages + 2
    n_obs = int(np.count_nonzero(t.weight)) + 1
    n, f, dn, df = np.empty((4, n_years + 1, n_ages))
    source, parameter = np.empty((2, n_years + 1, n_ages), np.int64)
    cells = Cells(
        np.where(catch > 0, catch, o.zero_catch), m.copy(), np.exp(m / 2), n, f, dn, df,
        source, parameter, np.empty((sources, size)), np.zeros(8, np.int64),
    )  # fmt: skip
    solver = Solver(
        np.empty((n_obs, 3), np.int64), np.empty(n_obs, np.int64), np.empty(n_obs), np.empty(n_obs),
        np.empty((n_years + 1, size)), np.empty((2, sources)), np.empty(size), np.zeros((2, size, size)),
        np.empty((2, size)), np.empty((size, size)), np.empty((6, size)), np.empty(size, np.int64),
    )  # fmt: skip
    return cells, solver
