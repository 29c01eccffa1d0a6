"""ADAPT's compiled kernel: the cohort recursion, its derivatives and a Levenberg–Marquardt solver.

The parameters are log survivors. Every cell's ln N and F depend on one scalar, its *source* (usually the log
survivors of its cohort), so the recursion carries two scalar derivatives a cell, and only the sources carry
a gradient over the parameters. That makes the normal equations cost little more than the residuals.

Years and ages are positions here. `last` is a peel's last catch year, and row `last + 1` holds the survivors.
The routines take records (`o` the state, `c` the cells) because Numba passes a tuple of arrays as hundreds
of separate arguments, which is slow both to compile and to call.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from retrolib.grid import Tuning
from retrolib.models.jit import inlined, kernel, routine
from retrolib.types import Floats, Ints

NO_PLUS, LINKED, UNLINKED, FORWARD = 0, 1, 2, 3  # from UNLINKED on, the oldest-age rule sets the age below the group
BUT_OLDEST, LAST_YEAR, ALL_SURVEYED = 0, 1, 2
CONVERGED, ON_BOUND, UNIDENTIFIED, NOT_CONVERGED = 0, 1, 2, 3
# What became of each cohort, marked at its last cell.
ESTIMATED, AT_MAX_F, RAN_OFF, UNDETERMINED, UNSEEN = 1, 2, 3, 4, 5

TOLERANCE = 1e-7  # on log survivors
MAX_ITERATIONS = 300
MAX_STEP = 2.0
RUN_OFF = 1e5  # the bound on survivors, as a multiple of the largest yearly catch
RUN_OFF_MARGIN = math.log(10)  # the search crawls near that bound, so this close to it there is no finite minimum
POOR_FIT = 2.0  # a mean square above which there may be several minima, so that one start is not enough
STARTS = (1.0, 0.1, 3.0, 0.0002)  # multiples of the starting F, tried in turn
RECENT_YEARS = 3
CLOSE = 0.8  # after a step below this, the search adds the curvature that J'WJ leaves out
LEARN = 0.5  # after one below this, it learns more of it from the change in slope
NEAR = 0.05  # and it keeps J'WJ until it has moved this far

Record: TypeAlias = Any
Records: TypeAlias = Any


class Settings(NamedTuple):
    exact: bool
    exact_ends: bool  # the last year and the oldest age are exact, even if the rest is not
    plus: int
    cohorts: int
    rule_age: int  # the oldest age with an F of its own
    rule_first: int  # the oldest-age rule averages these ages
    rule_last: int
    heincke: bool
    rule_in_last_year: bool  # the rule outranks the partial recruitment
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


def _record(whole: str, real: str) -> np.dtype[np.void]:
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()], align=True)


# Where the work stands, then the scalar settings in their order.
_PROGRESS = "first last open_year sources parameters series undetermined evaluations warm"
_WHOLE, _SCALARS = Settings._fields.index("zero_catch"), Settings._fields.index("ratio")
STATE = _record(
    f"{_PROGRESS} selective {' '.join(Settings._fields[:_WHOLE])}", " ".join(Settings._fields[_WHOLE:_SCALARS])
)
# `source` is −1 until the cell is computed, and `parameter` is that of the cohort that ends in it, or −1.
# `half` is exp(M / 2). `dn` and `df` are the derivatives of ln N and F by the source, and `rate` is that of F
# by the cell's own log survivors.
CELL = _record("source parameter exact", "catch m half ratio selectivity n log_n f dn df rate")
# Sorted by series. `end` is where this observation's series ends, and `pull` is weight × residual.
OBSERVATION = _record("year age pooled end source", "opens closes weight log_index error pull slope d_alive")


class Cells(NamedTuple):
    table: Records  # years + 1 by ages
    gradient: Floats  # source × parameter
    state: Records  # just one

    @property
    def n(self) -> Floats:
        return np.asarray(self.table["n"])

    @property
    def f(self) -> Floats:
        return np.asarray(self.table["f"])

    @property
    def dn(self) -> Floats:
        return np.asarray(self.table["dn"])

    @property
    def df(self) -> Floats:
        return np.asarray(self.table["df"])

    @property
    def source(self) -> Ints:
        return np.asarray(self.table["source"])

    @property
    def parameter(self) -> Ints:
        return np.asarray(self.table["parameter"])


class Solver(NamedTuple):
    obs: Records
    rows: Floats  # by year: Jacobian rows of the observations that depend on several sources. Then their mean
    sums: Floats  # source × 2
    hessian: Floats  # parameter × parameter, lower halves; see the names below
    descent: Floats  # 2 × parameter: the accepted point and the trial
    x: Floats  # see the names below
    free: Ints


# J'WJ leaves out some curvature: `BEND` is the main part, on the diagonal, and the rest is learnt from the steps.
NORMAL, LEARNT, FACTOR = range(3)
NOW, TRIAL, STEP, LOW, HIGH, BEST, BEND = range(7)


# ---- one cell


@routine
def _numbers(exact: int, catch: float, f: float, m: float, half: float) -> tuple[float, float]:
    """N from the catch and F, and d ln N / d F."""
    if exact:
        z = f + m
        dead = -math.expm1(-z)
        return catch * z / (f * dead), -m / (f * z) - (1 - dead) / dead
    dead = -math.expm1(-f)
    return catch * half / dead, -(1 - dead) / dead


@inlined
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
        if abs(step) < 2e-4 and abs(step) < 2e-3 * f:
            grown *= 1 + step * (1 + step * (0.5 + step * (1 / 6)))
            slope += step * bend * (1 + 0.5 * step)
            break
    return f, grown, -share / slope


@inlined
def _step_back(o: Record, cell: Record, after: float, log_after: float, d_after: float, floor: float) -> None:
    """Fill a cell from the fish that survive it."""
    half, m = cell.half, cell.m
    share, change = cell.catch / after, log_after - (cell.log_n - cell.f - m)
    if cell.exact and o.warm and abs(change) < 0.2:  # F has barely moved since the last evaluation
        f = cell.f + cell.rate * change * (1 - 0.5 * (1 + cell.rate) * change)
    else:
        pope = share / half
        f = math.log(1 + pope) if pope > 1e-4 else math.log1p(pope)
        if cell.exact:  # Pope's F is too high by about this share, which usually leaves one iteration to do
            f *= 1 - min(m * (m + 2 * f) / (24 + 3 * f * f), 0.5)
    if cell.exact:
        f, grown, df = _exact_f(share, m, f)
    else:
        grown = (half + share) * half
        df = -share * half / grown
    if f < floor:
        f, grown, df = floor, math.exp(floor + m), 0.0
    cell.n, cell.log_n, cell.f = after * grown, log_after + f + m, f
    cell.dn, cell.df, cell.rate = d_after * (1 + df), d_after * df, df


@routine
def _walk_back(o: Record, c: Records, y: int, a: int) -> None:
    """Fill the rest of a cohort, from one of its cells back to its youngest."""
    for back in range(min(y - o.first, a)):
        later, cell = c[y - back, a - back], c[y - back - 1, a - back - 1]
        _step_back(o, cell, later.n, later.log_n, later.dn, o.min_f)
        cell.source = later.source


@routine
def _set_f(cell: Record, f: float, df: float, source: int) -> None:
    if f < 1e-14:
        f, df = 1e-14, 0.0
    n, dn = _numbers(cell.exact, cell.catch, f, cell.m, cell.half)
    cell.n, cell.log_n, cell.f, cell.dn, cell.df, cell.source = n, math.log(n), f, dn * df, df, source


@routine
def _set_n(cell: Record, n: float, most: float, source: int) -> None:
    """Fill a cell from its numbers, whose log is the source. F stops at `most` if they cannot supply the catch."""
    f, df = most, 0.0
    if _numbers(cell.exact, cell.catch, most, cell.m, cell.half)[0] < n:
        # ln N is convex in F, so from this F, which is too low, Newton's method climbs straight to the root.
        f = cell.catch / n
        for _ in range(100):
            needed, slope = _numbers(cell.exact, cell.catch, f, cell.m, cell.half)
            step = math.log(n / needed) / slope
            f, df = f + step, 1 / slope
            if abs(step) < 1e-9 * f:
                break
    cell.n, cell.log_n, cell.f, cell.dn, cell.df, cell.source = n, math.log(n), f, 1.0, df, source


@routine
def _new_source(o: Record, g: Floats) -> int:
    source: int = o.sources
    o.sources += 1
    for k in range(o.parameters):
        g[source, k] = 0.0
    return source


@inlined
def _add(o: Record, g: Floats, rows: Floats, row: int, scale: float, source: int) -> None:
    """Add a multiple of a source's gradient to a row. The first sources are the parameters themselves."""
    if source < o.parameters:
        rows[row, source] += scale
    else:
        for k in range(o.parameters):
            rows[row, k] += scale * g[source, k]


@routine
def _survivors(cell: Record) -> float:
    return math.exp(cell.log_n - cell.f - cell.m)


# ---- the cohorts that are not estimated


@routine
def _oldest_rule(o: Record, c: Records, g: Floats, y: int) -> bool:
    """Set the oldest F from the younger ages, if they are known yet."""
    spared, alive, total = 0.0, 0.0, 0.0
    for a in range(o.rule_first, o.rule_last + 1):
        cell = c[y, a]
        if cell.source < 0:
            return False
        if y == o.last:  # the row below is free until `_project` fills it
            c[y + 1, a + 1].n = _survivors(cell)
        spared, alive, total = spared + cell.n / (cell.half * cell.half), alive + c[y + 1, a + 1].n, total + cell.f
    source, share = _new_source(o, g), 1 / (o.rule_last - o.rule_first + 1)
    for a in range(o.rule_first, o.rule_last + 1):
        cell = c[y, a]
        slope = share * cell.df
        if o.heincke:
            before, after = cell.n / (cell.half * cell.half * spared), c[y + 1, a + 1].n / alive
            slope = before * cell.dn - after * (cell.dn - cell.df)
        _add(o, g, g, source, slope, cell.source)
    oldest = c[y, o.rule_age]
    ratio = 1.0 if o.plus >= UNLINKED else oldest.ratio
    _set_f(oldest, ratio * (math.log(spared / alive) if o.heincke else share * total), ratio, source)
    return True


@routine
def _split_plus_group(o: Record, young: Record, old: Record, later: Record) -> None:
    """Share next year's plus group between this year's and the age below it."""
    after, d_after, ratio = later.n, later.dn, old.ratio
    share = max(young.catch, o.zero_catch)
    share /= share + max(old.catch, o.zero_catch) / ratio
    pope = young.catch / (share * after * young.half)
    f = math.log1p(pope)
    if o.exact:
        slope = -1.0
        for _ in range(100):
            n0, d0 = _numbers(o.exact, young.catch, f, young.m, young.half)
            n1, d1 = _numbers(o.exact, old.catch, ratio * f, old.m, old.half)
            n0 *= math.exp(-f - young.m)
            n1 *= math.exp(-ratio * f - old.m)
            slope = (n0 * (d0 - 1) + n1 * ratio * (d1 - 1)) / (n0 + n1)
            step = min(max(-math.log((n0 + n1) / after) / (slope * f), -1.0), 1.0)
            f *= math.exp(step)
            if abs(step) < 1e-8:
                break
        _set_f(young, f, d_after / slope, later.source)
        _set_f(old, ratio * f, ratio * d_after / slope, later.source)
        return
    df = -d_after * pope / (1 + pope)
    for cell, part, scale in ((young, share, 1.0), (old, 1 - share, ratio)):
        kept = part * after * cell.half * cell.half
        n = kept + cell.catch * cell.half
        cell.n, cell.log_n, cell.f = n, math.log(n), scale * f
        cell.dn, cell.df, cell.source = d_after * kept / n, scale * df, later.source


@routine
def _carry_plus_group(o: Record, c: Records, g: Floats) -> None:
    """The forward plus group: sized by its catch in the first year, and then by the fish that survive into it."""
    top = o.rule_age
    young = c[0, top]
    _set_f(c[0, top + 1], young.ratio * young.f, young.ratio * young.df, young.source)
    for y in range(o.last):
        young, old, source = c[y, top], c[y, top + 1], _new_source(o, g)
        joining, staying = _survivors(young), _survivors(old)
        total = joining + staying
        _add(o, g, g, source, joining / total * (young.dn - young.df), young.source)
        _add(o, g, g, source, staying / total * (old.dn - old.df), old.source)
        _set_n(c[y + 1, top + 1], total, o.max_f, source)


@routine
def _close_year(o: Record, c: Records, g: Floats) -> int:
    """Fill the oldest ages of the latest open year. Gives the age whose cohort that starts, or −1 if it must wait."""
    y, top, started = o.open_year, o.rule_age, 0
    if o.plus == LINKED and y < o.last:
        _split_plus_group(o, c[y, top - 1], c[y, top], c[y + 1, top])
        started = top - 1
    elif c[y, top].source < 0:
        if not _oldest_rule(o, c, g, y):
            return -1
        started = 0 if o.plus == LINKED else top
    o.open_year -= 1
    return started


@routine
def _follow_selectivity(o: Record, c: Records, g: Floats, a: int) -> None:
    """Terminal-year F from the given partial recruitment and the estimated F of the fully recruited ages."""
    last, full, ages = o.last, 0.0, 0
    for b in range(o.rule_age + 1):
        cell = c[last, b]
        if cell.parameter >= 0 and full != 1 and (cell.selectivity == 1 or cell.selectivity > full):
            full = cell.selectivity
    source, f = _new_source(o, g), 0.0
    for b in range(o.rule_age + 1):
        cell = c[last, b]
        if cell.parameter >= 0 and cell.selectivity == full:
            f, ages = f + cell.f, ages + 1
            _add(o, g, g, source, cell.df, cell.source)
    scale = max(c[last, a].selectivity, 1e-4) / (max(full, 1e-4) * ages)
    _set_f(c[last, a], scale * f, scale, source)


@routine
def _follow_neighbour(o: Record, c: Records, g: Floats, a: int) -> None:
    """Terminal-year F from that of the next older age, in their ratio of recent years.

    With no older F to follow, it is that of the nearest younger age.
    """
    last, neighbour = o.last, a + 1
    while c[last, neighbour].source < 0:
        neighbour = neighbour - 1 if neighbour > 0 else o.rule_age
    source = _new_source(o, g)
    own, other, first = 0.0, 0.0, last
    while neighbour > a and first > max(last - RECENT_YEARS, o.first):
        if c[first - 1, a].source < 0 or c[first - 1, neighbour].source < 0:
            break
        first -= 1
        own, other = own + c[first, a].f, other + c[first, neighbour].f
    ratio, leader = own / other if first < last else 1.0, c[last, neighbour]
    f = ratio * leader.f
    _add(o, g, g, source, ratio * leader.df, leader.source)
    for y in range(first, last):
        _add(o, g, g, source, f / own * c[y, a].df, c[y, a].source)
        _add(o, g, g, source, -f / other * c[y, neighbour].df, c[y, neighbour].source)
    _set_f(c[last, a], f, 1.0, source)


@routine
def _project(o: Record, c: Records, g: Floats, x: Floats) -> None:
    """The year past the catch: the survivors, under last year's F."""
    last, top = o.last, c.shape[1] - 1
    for a in range(top):
        cell, ahead = c[last, a], c[last + 1, a + 1]
        ahead.n, ahead.dn, ahead.source = _survivors(cell), cell.dn - cell.df, cell.source
    if o.plus != NO_PLUS:
        cell, ahead = c[last, top], c[last + 1, top]
        source, old = _new_source(o, g), _survivors(cell)
        total = ahead.n + old
        _add(o, g, g, source, ahead.n / total * ahead.dn, ahead.source)
        _add(o, g, g, source, old / total * (cell.dn - cell.df), cell.source)
        ahead.n, ahead.dn, ahead.source = total, 1.0, source
    ahead = c[last + 1, 0]
    k = ahead.parameter
    ahead.n, ahead.dn, ahead.source = (math.exp(x[k]) if k >= 0 else math.nan), 1.0, k


@routine
def _recursion(o: Record, c: Records, g: Floats, x: Floats) -> None:
    """N and F in every cell from year `first` on."""
    first, last, top = o.first, o.last, o.rule_age
    o.sources, o.open_year = o.parameters, last
    oldest_follower = top if o.selective and o.plus >= UNLINKED and not o.rule_in_last_year else top - 1
    # Year by year as far as possible: neighbouring cells are independent, so the processor overlaps them.
    for y in range(last, first - 1, -1):
        row, below = c[y], c[y + 1]
        for a in range(top + 1):
            cell = row[a]
            cell.source = k = cell.parameter
            if k >= 0:
                after, log_after, d_after = math.exp(x[k]), x[k], 1.0
            elif y < last and a < top - (o.plus == LINKED) and below[a + 1].source >= 0:
                later = below[a + 1]
                after, log_after, d_after, cell.source = later.n, later.log_n, later.dn, later.source
            else:
                continue
            _step_back(o, cell, after, log_after, d_after, o.min_f if y < last else 0.0)
        if o.open_year == y and (oldest_follower < top or c[last, top].parameter >= 0):
            _close_year(o, c, g)
    # Then the cohorts that follow others, oldest first, and the years that had to wait for them.
    for a in range(oldest_follower, -2, -1):
        while o.open_year >= first and (a < 0 or not o.selective):
            started = _close_year(o, c, g)
            if started < 0:
                break
            _walk_back(o, c, o.open_year + 1, started)
        if a >= 0 and c[last, a].source < 0:
            if o.selective:
                _follow_selectivity(o, c, g, a)
            else:
                _follow_neighbour(o, c, g, a)
            _walk_back(o, c, last, a)
    if o.plus == UNLINKED:
        for y in range(first, last + 1):
            cell = c[y, top]
            _set_f(c[y, top + 1], cell.ratio * cell.f, cell.ratio * cell.df, cell.source)
    elif o.plus == FORWARD:
        _carry_plus_group(o, c, g)
    if o.next_year:
        _project(o, c, g, x)


# ---- the objective


@inlined
def _log_alive(z: float, start: float, end: float) -> tuple[float, float]:
    """ln of the share alive at a survey's time, and its derivative by Z."""
    span = (end - start) * z
    if span < 1e-6:
        return -0.5 * (start + end) * z, -0.5 * (start + end)
    dead = -math.expm1(-span)
    return math.log(dead / span) - start * z, (end - start) * ((1 - dead) / dead - 1 / span) - start


@routine
def _mixed_observation(o: Record, c: Records, g: Floats, per_fish: Floats, obs: Record, rows: Floats) -> float:
    """ln abundance and its gradient, for a survey with no ages or one past the catch."""
    y, fished, total = obs.year, min(obs.year, o.last), 0.0
    for k in range(o.parameters):
        rows[y, k] = 0.0
    for a in range(obs.age, c.shape[1] if obs.pooled >= 0 else obs.age + 1):
        each = per_fish[obs.pooled, fished, a] if obs.pooled >= 0 else 1.0
        if each > 0:
            cell, dying = c[y, a], c[fished, a]
            alive, d_alive = _log_alive(dying.f + dying.m, obs.opens, obs.closes)
            part = each * cell.n * math.exp(alive)
            total += part
            _add(o, g, rows, y, part * cell.dn, cell.source)
            _add(o, g, rows, y, part * d_alive * dying.df, dying.source)
    for k in range(o.parameters):
        rows[y, k] /= total
    return math.log(total)


@inlined
def _add_square(hessian: Floats, row: Floats, scale: float, size: int) -> None:
    for i in range(size):
        if row[i] != 0:
            part, line = scale * row[i], hessian[i]
            for j in range(i + 1):
                line[j] += part * row[j]


@routine
def _objective(o: Record, c: Records, g: Floats, per_fish: Floats, w: Solver, slot: int) -> float:
    """The sum of squares of the cells as they stand, with q solved directly. Leaves J'Wr in `slot`."""
    size, last, listed, descent, rows, sums = o.parameters, o.last, w.obs, w.descent, w.rows, w.sums
    for k in range(size):
        descent[slot, k] = 0.0
    for source in range(o.sources):
        sums[source, 0] = 0.0
    squares, begin = 0.0, 0
    for _ in range(o.series):
        head, total, log_q = listed[begin], 0.0, 0.0
        series, age, opens, closes = listed[begin : head.end], head.age, head.opens, head.closes
        plain = last if head.pooled < 0 else -1  # up to this year, an observation sees a single cell
        for i in range(len(series)):
            obs = series[i]
            if obs.year > plain:
                log_n, obs.source = _mixed_observation(o, c, g, per_fish, obs, rows), -1
            else:
                cell = c[np.uint64(obs.year), np.uint64(age)]  # unsigned, to skip the test for a negative index
                alive, obs.d_alive = _log_alive(cell.f + cell.m, opens, closes)
                log_n, obs.slope, obs.source = cell.log_n + alive, cell.dn + obs.d_alive * cell.df, cell.source
            obs.error = obs.log_index - log_n
            total += obs.weight
            log_q += obs.weight * obs.error
        log_q /= total
        for i in range(len(series)):
            obs = series[i]
            residual = obs.error - log_q
            obs.pull = pull = obs.weight * residual
            squares += pull * residual
            if obs.source >= 0:
                sums[np.uint64(obs.source), 0] += pull * obs.slope
            else:
                for k in range(size):
                    descent[slot, k] += pull * rows[obs.year, k]
        begin = head.end
    for source in range(o.sources):
        _add(o, g, descent, slot, sums[source, 0], source)
    return squares


@routine
def _curvature(o: Record, c: Records, g: Floats, per_fish: Floats, w: Solver) -> None:
    """J'WJ at the point that `_objective` last saw, and the main part of what it leaves out."""
    size, mean, listed, rows, sums = o.parameters, len(w.rows) - 1, w.obs, w.rows, w.sums
    hessian, begin = w.hessian[NORMAL], 0
    for i in range(size):
        for j in range(i + 1):
            hessian[i, j] = 0.0
    for source in range(o.sources):
        sums[source, 0] = sums[source, 1] = 0.0
    for _ in range(o.series):
        series, total = listed[begin : listed[begin].end], 0.0
        for k in range(size):
            rows[mean, k] = 0.0
        for i in range(len(series)):
            obs = series[i]
            total += obs.weight
            if obs.source < 0:
                _mixed_observation(o, c, g, per_fish, obs, rows)
                _add_square(hessian, rows[obs.year], obs.weight, size)
                for k in range(size):
                    rows[mean, k] += obs.weight * rows[obs.year, k]
                continue
            _add(o, g, rows, mean, obs.weight * obs.slope, obs.source)
            sums[np.uint64(obs.source), 0] += obs.weight * obs.slope * obs.slope
            if obs.source < size:
                # Pope's second derivative by the log survivors. It only speeds the search, so near is enough.
                cell = c[np.uint64(obs.year), np.uint64(obs.age)]
                after = cell.dn - cell.df
                bend = (1 + obs.d_alive) * cell.dn * (1 - cell.dn) - obs.d_alive * after * (1 - after)
                sums[np.uint64(obs.source), 1] -= obs.pull * bend
        _add_square(hessian, rows[mean], -1 / total, size)
        begin += len(series)
    for source in range(o.sources):
        if source < size:
            hessian[source, source] += sums[source, 0]
            w.x[BEND, source] = sums[source, 1]
        elif sums[source, 0] > 0:
            _add_square(hessian, g[source], sums[source, 0], size)


# ---- the solver


@routine
def _factorise(h: Floats, bend: Floats, free: Ints, damping: float, newton: float, least: float) -> int:
    """Cholesky factor over the free parameters. Gives the first one that the others leave undetermined, or −1.

    With `newton` at 1 the matrix includes the curvature that J'WJ leaves out. A pivot must keep the share `least`.
    """
    factor = h[FACTOR]
    for i in range(len(free)):
        for j in range(i + 1):
            row, column = np.uint64(free[i]), np.uint64(free[j])
            value = h[NORMAL, row, column] + newton * h[LEARNT, row, column]
            if i == j:
                value += damping + newton * bend[row]
            whole = value
            for k in range(j):
                value -= factor[i, k] * factor[j, k]
            if i > j:
                factor[i, j] = value * factor[j, j]
            elif value > least * abs(whole) and value > 1e-30:
                factor[i, i] = 1 / math.sqrt(value)
            else:
                return int(free[i])
    return -1


@routine
def _substitute(factor: Floats, descent: Floats, free: Ints, step: Floats) -> float:
    """Solve for the step. Gives the fall in the sum of squares that it promises."""
    promised = 0.0
    for i in range(len(free)):
        value = descent[free[i]]
        for k in range(i):
            value -= factor[i, k] * step[k]
        step[i] = value * factor[i, i]
        promised += step[i] * step[i]
    for i in range(len(free) - 1, -1, -1):
        step[i] *= factor[i, i]
        for k in range(i):
            step[k] -= factor[i, k] * step[i]
    return promised


@routine
def _learn(h: Floats, descent: Floats, x: Floats, slot: int, size: int) -> None:
    """A symmetric rank-one update: add the curvature that the last step met and the matrix did not predict."""
    along, length, missed = 0.0, 0.0, 0.0
    for i in range(size):
        step = x[TRIAL, i] - x[NOW, i]
        miss = descent[slot, i] - descent[1 - slot, i] - x[BEND, i] * step
        for j in range(size):
            row, column = np.uint64(max(i, j)), np.uint64(min(i, j))
            miss -= (h[NORMAL, row, column] + h[LEARNT, row, column]) * (x[TRIAL, j] - x[NOW, j])
        x[STEP, i] = miss
        along, length, missed = along + miss * step, length + step * step, missed + miss * miss
    if along * along > 1e-3 * length * missed:
        _add_square(h[LEARNT], x[STEP], 1 / along, size)


@routine
def _forget(h: Floats, size: int) -> None:
    for i in range(size):
        for j in range(i + 1):
            h[LEARNT, i, j] = 0.0


@routine
def _minimise(o: Record, c: Records, g: Floats, per_fish: Floats, w: Solver) -> tuple[int, float]:
    """Descend from the starting values in `TRIAL` to `NOW`. Gives the status and the sum of squares."""
    size, h, x, descent = o.parameters, w.hessian, w.x, w.descent
    slot = int(np.int64(1))  # given a literal, Numba would compile each callee twice
    squares, damping, scale, moved, drift = math.inf, 0.0, 1e-300, math.inf, 0.0
    o.undetermined = -1
    for iteration in range(MAX_ITERATIONS):
        o.warm = iteration > 0
        _recursion(o, c, g, x[TRIAL])
        tried = _objective(o, c, g, per_fish, w, 1 - slot)
        o.evaluations += 1
        if iteration == 0 and not math.isfinite(tried):
            break
        # The slope along the step, before and after it, shows an overshoot even when rounding hides it in SS.
        before, after, length = 0.0, 0.0, 1e-300
        for k in range(size if iteration else 0):
            step = x[TRIAL, k] - x[NOW, k]
            before += descent[slot, k] * step
            after += descent[1 - slot, k] * step
            length += step * step
        accepted = tried <= squares * (1 + 1e-13) and (after > -0.7 * before or tried < squares * (1 - 1e-5))
        if accepted:
            drift += moved
            if drift > NEAR:
                _curvature(o, c, g, per_fish, w)
                drift = 0.0
        # Gauss–Newton is the safer far from the minimum, and Newton much the quicker near it.
        newton = 1.0 if moved < CLOSE and math.isfinite(tried) else 0.0
        if newton and moved < LEARN:
            _learn(h, descent, x, slot, size)
        else:
            _forget(h, size)
        if accepted:
            squares, slot = tried, 1 - slot
            for k in range(size):
                x[NOW, k] = x[TRIAL, k]
                scale = max(scale, h[NORMAL, k, k]) if iteration == 0 else scale
            if after > -0.2 * before:
                damping = damping / 8 if damping > 0.1 * abs(before) / length else 0.0
        else:  # damping supplies the curvature that the step was missing, where that was not just learnt
            missed = 0.0 if moved < LEARN else -after
            damping = max(3 * damping, min(max(0.1 * abs(before), missed) / length, scale), 1e-13 * scale)
        count, ran_off = 0, False
        for k in range(size):
            ran_off |= x[NOW, k] > x[HIGH, k] - RUN_OFF_MARGIN
            x[TRIAL, k], push = x[NOW, k], descent[slot, k]
            if not ((x[NOW, k] <= x[LOW, k] and push <= 0) or (x[NOW, k] >= x[HIGH, k] and push >= 0)):
                w.free[count] = k
                count += 1
        if ran_off and iteration > 40:
            return ON_BOUND, squares
        free = w.free[:count]
        while _factorise(h, x[BEND], free, damping, newton, 1e-13) >= 0:
            if not damping < 1e30 * scale:
                return NOT_CONVERGED, squares
            _forget(h, size)
            damping, newton = damping if newton else max(10 * damping, 1e-11 * scale), 0.0
        _substitute(h[FACTOR], descent[slot], free, x[STEP])
        earlier, moved = moved, 0.0
        for i in range(count):
            k = free[i]
            # Past an F of 3 or so SS is nearly flat, so a cohort may fall straight to its bound.
            fall = MAX_STEP if x[NOW, k] - x[LOW, k] > o.max_f - 3 else math.inf
            x[TRIAL, k] = min(max(x[NOW, k] + min(max(x[STEP, i], -fall), MAX_STEP), x[LOW, k]), x[HIGH, k])
            moved = max(moved, abs(x[TRIAL, k] - x[NOW, k]))
        # While the steps shrink fast, the next would be this one times their ratio, and need not be taken.
        if moved < TOLERANCE or (accepted and damping == 0 and moved < 1e-5 and moved**2 < TOLERANCE * min(earlier, 1)):
            for k in range(size):
                x[NOW, k] = x[TRIAL, k]
            if count < size or ran_off:
                return ON_BOUND, squares
            o.undetermined = _factorise(h, x[BEND], free, 0.0, 0.0, 1e-10)
            if o.undetermined >= 0:
                return UNIDENTIFIED, squares
            # Heavy damping also makes a step small, so ask what an undamped one would gain.
            promised, longest = _substitute(h[FACTOR], descent[slot], free, x[STEP]), 0.0
            for k in range(size):
                longest = max(longest, abs(x[STEP, k]))
            return (CONVERGED if longest < 1e-3 or promised < 1e-6 * squares else NOT_CONVERGED), squares
    return NOT_CONVERGED, squares


# ---- setting up one peel


@inlined
def _mark_seen(o: Record, obs: Record, marks: Ints) -> None:
    last, top, y, a = o.last, o.rule_age, obs.year, obs.age
    if obs.pooled >= 0:
        for b in range(top + 1 if o.listed else 0):
            marks[last, b] = 1
    elif y > last:
        marks[(last + 1 if a == 0 else last), max(a - 1, 0)] = 1
        if o.plus == LINKED and a == top:
            marks[last, top] = 1
    elif o.plus == FORWARD and a > top:  # the cohort that has just joined the group
        marks[max(y - 1, 0), top] = 1
    else:
        ahead = max(min(last - y, top - a), 0)
        marks[y + ahead, min(a + ahead, top)] = 1
        if o.plus == LINKED and a + ahead == top:  # the plus group holds every older cohort
            marks[last, top] = 1
            if o.cohorts == BUT_OLDEST:
                marks[last, top - 1] = 1


@routine
def _select(o: Record, t: Tuning, listed: Records, peel: int, marks: Ints) -> float:
    """List the observations that a peel may use, and mark the cohorts that they see. Gives their total weight."""
    last, top = o.last, o.rule_age
    count, first, total, o.series = 0, last, 0.0, 0
    for s in range(len(t.lag)):
        final, pooled = last + min(t.lag[s] if peel > 0 else 1, o.next_year), t.pooled[s]
        weight, period, opens, closes = t.weight[s], t.period[s], t.timing[s, 0], t.timing[s, 1]
        for a in range(marks.shape[1]):
            begin = count
            for y in range(final + 1):
                used = weight[y, a] > 0
                if used and pooled >= 0:
                    # A total must count some fish. Next year's cannot count recruits, as it cannot estimate them.
                    counted = 0.0
                    for b in range(marks.shape[1]):
                        counted += t.per_fish[pooled, min(y, last), b]
                    used = counted > 0 and (y <= last or t.per_fish[pooled, last, 0] == 0)
                if used:
                    obs = listed[count]
                    obs.year, obs.age, obs.pooled, obs.opens, obs.closes = y, a, pooled, opens, closes
                    obs.weight, obs.log_index = weight[y, a], t.log_index[s, y, a]
                    count += 1
                if y < final and period[y + 1] == period[y]:
                    continue
                if count - begin < 2:  # a lone observation only sets its own q
                    count = begin
                    continue
                o.series += 1
                first = min(first, listed[begin].year)
                for i in range(begin, count):
                    listed[i].end, total = count, total + listed[i].weight
                    _mark_seen(o, listed[i], marks)
                begin = count
    by_age = False
    for a in range(top + 1):
        by_age = by_age or marks[last, a] == 1
    if not by_age and o.series > 0:  # totals alone can set the level of F, and no more
        marks[last, top - 1] = 1
    o.first = 0 if o.plus == FORWARD else max(min(first, last - RECENT_YEARS), 0)
    return total


@routine
def _choose_parameters(o: Record, c: Records, wanted_ages: Ints, x: Floats, marks: Ints) -> bool:
    """Give each estimated cohort a parameter and its bounds. False if a wanted cohort went unseen."""
    last, top, size, all_seen, largest, estimated = o.last, o.rule_age, 0, True, 0.0, 0
    for y in range(last + 1):
        total = 0.0
        for a in range(c.shape[1]):
            total += c[y, a].catch
        largest = max(largest, total)
    for y in range(last + 1, -1, -1):
        for a in range(c.shape[1]):
            cell, seen = c[y, a], marks[y, a] == 1
            wanted = wanted_ages[a] == 1 if y == last else (y > last or (a == top and o.cohorts == ALL_SURVEYED))
            cell.parameter, marks[y, a] = -1, 0
            cell.exact = o.exact or (o.exact_ends and (y == last or a >= top))
            if wanted and seen:
                cell.parameter, marks[y, a] = size, ESTIMATED
                x[LOW, size], x[HIGH, size] = -700.0, math.log(RUN_OFF * largest)
                if y <= last:
                    n, _ = _numbers(cell.exact, cell.catch, o.max_f, cell.m, cell.half)
                    x[LOW, size] = math.log(n) - o.max_f - cell.m
                size += 1
                estimated += y == last
            elif wanted and y == last:
                marks[y, a], all_seen = UNSEEN, False
    o.parameters = size if estimated > 0 else 0
    return all_seen


@routine
def _start(o: Record, c: Records, x: Floats, f: float) -> None:
    """Starting values from a cohort analysis of the recent mean catch, so that a zero catch cannot mislead."""
    last, after, caught = o.last, 0.0, math.expm1(f)
    first = max(last - 4, 0)
    for a in range(o.rule_age, -1, -1):
        catch = 0.0
        for y in range(first, last + 1):
            catch += c[y, a].catch / (last + 1 - first)
        half = c[last, a].half
        if a >= o.rule_age - (o.plus == LINKED):
            after = catch / (half * caught)
        for y in range(last + 1):
            k = c[y, a].parameter
            if k >= 0:
                own = c[y, a].catch / (c[y, a].half * caught)
                guess = math.sqrt(after * max(own, 0.1 * after)) if y == last else own
                x[TRIAL, k] = x[NOW, k] = min(max(math.log(guess), x[LOW, k]), x[HIGH, k])
        after = after * half * half + catch * half
    k = c[last + 1, 0].parameter
    if k >= 0:
        x[TRIAL, k] = x[NOW, k] = math.log(after)


@routine
def _mark_trouble(o: Record, c: Records, x: Floats, undetermined: int, marks: Ints) -> None:
    for y in range(o.last + 2):
        for a in range(c.shape[1]):
            k = c[y, a].parameter
            if k >= 0 and k == undetermined:
                marks[y, a] = UNDETERMINED
            elif k >= 0 and x[BEST, k] <= x[LOW, k]:
                marks[y, a] = AT_MAX_F
            elif k >= 0 and x[BEST, k] > x[HIGH, k] - RUN_OFF_MARGIN:
                marks[y, a] = RAN_OFF


@kernel("ADAPT")
def solve(
    o: Settings, c: Cells, t: Tuning, w: Solver, n: Floats, f: Floats, marks: Ints, x: Floats, status: Ints, fit: bool
) -> float:
    """Fit each peel, from nothing. With `fit` off, evaluate the base run at `x[0]` and leave its derivatives."""
    state, table, g, squares = c.state[0], c.table, c.gradient, math.nan
    for peel in range(len(status)):
        last = state.last = len(table) - 2 - peel
        weight = _select(state, t, w.obs, peel, marks[peel])
        all_seen = _choose_parameters(state, table, o.wanted, w.x, marks[peel])
        if state.parameters == 0:
            status[peel] = UNIDENTIFIED
            continue
        least, undetermined = math.inf, -1
        for attempt in range(len(STARTS) if fit else 0):
            _start(state, table, w.x, o.start_f * STARTS[attempt])
            outcome, squares = _minimise(state, table, g, t.per_fish, w)
            same = abs(squares - least) <= 1e-9 * min(squares, least)
            if attempt == 0 or (squares < least and not same) or (same and status[peel] == NOT_CONVERGED):
                status[peel], least, undetermined = outcome, squares, state.undetermined
                for k in range(state.parameters):
                    x[peel, k] = w.x[BEST, k] = w.x[NOW, k]
            # A good fit settles it, as do two starts that end on the same bound or in the same flat valley.
            if least < POOR_FIT * weight if status[peel] == CONVERGED else same and status[peel] != NOT_CONVERGED:
                break
        if o.refuse_unseen and not all_seen:
            status[peel] = UNIDENTIFIED
        state.first = state.warm = 0  # the search skipped the years before the surveys
        if fit:
            _mark_trouble(state, table, w.x, undetermined, marks[peel])
        _recursion(state, table, g, x[peel])
        if not fit:
            squares = _objective(state, table, g, t.per_fish, w, peel)
            _curvature(state, table, g, t.per_fish, w)
        for y in range(last + 1):
            for a in range(table.shape[1]):
                cell = table[y, a]
                n[peel, y, a], f[peel, y, a] = cell.n, cell.f
                if not math.isfinite(cell.n) and status[peel] == CONVERGED:
                    status[peel] = NOT_CONVERGED
    return math.nan if fit else squares


def workspace(o: Settings, catch: Floats, m: Floats, t: Tuning) -> tuple[Cells, Solver]:
    n_years, n_ages = catch.shape
    size = n_ages + 1 + (n_years if o.cohorts == ALL_SURVEYED else 0)
    sources = size + n_years + n_ages + 2 + (n_years if o.plus == FORWARD else 0)
    table = np.zeros((n_years + 1, n_ages), CELL)
    fished = table[:-1]
    fished["catch"], fished["ratio"] = np.where(catch > 0, catch, o.zero_catch), o.ratio[:, None]
    fished["m"], fished["half"] = m, np.exp(m / 2)
    if selective := len(o.selectivity) > 0:
        fished["selectivity"] = o.selectivity[:n_ages]
    state = np.array([(*(0 for _ in _PROGRESS.split()), selective, *o[:_SCALARS])], STATE)
    solver = Solver(
        np.empty(np.count_nonzero(t.weight), OBSERVATION), np.empty((n_years + 2, size)), np.empty((sources, 2)),
        np.zeros((3, size, size)), np.zeros((2, size)), np.zeros((7, size)), np.empty(size, np.int64),
    )  # fmt: skip
    return Cells(table, np.zeros((sources, size)), state), solver
