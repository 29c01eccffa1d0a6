"""The objective of ASAP3 (Legault and Restrepo 1998) with its exact gradient, and BFGS within bounds."""

from __future__ import annotations

import math

import numpy as np

from retrolib.models.catch_at_age._arrays import (
    AGES,
    F_NEAR_M,
    MAX_F,
    N_FIRST,
    RECRUITMENT,
    SIZE,
    TOTALS,
    Data,
    Span,
    Structure,
    Work,
)
from retrolib.models.jit import inlined, kernel, routine
from retrolib.types import Floats, Ints

TITLE = "catch-at-age"
LEAST_SHARE = 1e-15
CENTRING = 100.0  # the recruit deviations are used less their mean, and this keeps that mean from drifting
DIFFERENCE = 1e-6
LONGEST_STEP = 1.0
CONVERGED, OUT_OF_STEPS, STUCK = 0, 1, 2


@inlined
def _softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@inlined
def _clear(values: Floats) -> None:
    for i in range(values.size):
        values.flat[i] = 0.0


@inlined
def _top(values: Floats, row: int) -> int:
    top = 0
    for a in range(values.shape[1]):
        if values[row, a] > values[row, top]:
            top = a
    return top


@routine
def _selectivities(s: Structure, x: Floats, w: Work) -> None:
    n_ages = w.n.shape[1]
    for curve in range(len(s.forms)):
        at, form = curve * s.curve_size, s.forms[curve]
        for a in range(n_ages):
            log_value = x[at + a] if form == 0 else 0.0
            for limb in range(form):  # the first limb rises, and the second falls
                sign = 1 - 2 * limb
                log_value -= _softplus(sign * (x[at + 2 * limb] - a - 1) * math.exp(-x[at + 2 * limb + 1]))
            w.selectivity[curve, a] = log_value
        most = w.selectivity[curve, _top(w.selectivity, curve)] if form else 0.0
        for a in range(n_ages):
            w.selectivity[curve, a] = math.exp(w.selectivity[curve, a] - most)


@routine
def _selectivities_back(s: Structure, x: Floats, w: Work) -> None:
    n_ages = w.n.shape[1]
    for curve in range(len(s.forms)):
        at, form = curve * s.curve_size, s.forms[curve]
        if form == 0:
            for a in range(n_ages):
                w.gradient[at + a] += w.by_selectivity[curve, a]
            continue
        total = 0.0
        for a in range(n_ages):
            total += w.by_selectivity[curve, a]
        w.by_selectivity[curve, _top(w.selectivity, curve)] -= total
        for limb in range(form):
            slope = (1 - 2 * limb) * math.exp(-x[at + 2 * limb + 1])
            for a in range(n_ages):
                u = slope * (x[at + 2 * limb] - a - 1)
                by_u = -w.by_selectivity[curve, a] * math.exp(-_softplus(-u))
                w.gradient[at + 2 * limb] += by_u * slope
                w.gradient[at + 2 * limb + 1] -= by_u * u


@routine
def _mortality(d: Data, s: Structure, span: Span, x: Floats, w: Work) -> None:
    all_years, n_ages = w.n.shape
    _clear(w.f)
    for fleet in range(len(d.landed)):
        log_f = 0.0
        for y in range(span.years):
            log_f += x[s.f_at + fleet * all_years + y]
            w.multiplier[fleet, y] = math.exp(log_f)
            for a in range(n_ages):
                dying = d.landed[fleet, y, a] + d.discarded[fleet, y, a]
                w.f[y, a] += w.multiplier[fleet, y] * w.selectivity[s.curve_of[fleet, y], a] * dying
    for y in range(span.years):
        for a in range(n_ages):
            z = max(w.f[y, a] + d.m[y, a], 1e-7)
            w.survival[y, a] = math.exp(-z)
            w.alive[y, a] = (1 - w.survival[y, a]) / z


@routine
def _mortality_back(d: Data, s: Structure, span: Span, w: Work) -> None:
    all_years, n_ages = w.n.shape
    for fleet in range(len(d.landed)):
        later = 0.0
        for y in range(span.years - 1, -1, -1):
            curve = s.curve_of[fleet, y]
            later += w.by_multiplier[fleet, y]
            for a in range(n_ages):
                dying = d.landed[fleet, y, a] + d.discarded[fleet, y, a]
                by_log = w.by_f[y, a] * w.multiplier[fleet, y] * w.selectivity[curve, a] * dying
                w.by_selectivity[curve, a] += by_log
                later += by_log
            w.gradient[s.f_at + fleet * all_years + y] += later


@routine
def _f_penalties(d: Data, s: Structure, span: Span, w: Work) -> None:
    n_ages = w.n.shape[1]
    for fleet in range(len(d.landed)):
        for y in range(span.years):
            curve = s.curve_of[fleet, y]
            top = _top(w.selectivity, curve)
            f = w.multiplier[fleet, y] * w.selectivity[curve, top]
            if f > s.max_f:
                w.terms[MAX_F] += 1000 * (f - s.max_f) ** 2
                w.by_multiplier[fleet, y] += 2000 * (f - s.max_f) * f
                w.by_selectivity[curve, top] += 2000 * (f - s.max_f) * f
    if span.f_near_m > 0:
        all_f = all_m = 1e-9
        for y in range(span.years):
            for a in range(n_ages):
                all_f, all_m = all_f + w.f[y, a], all_m + d.m[y, a]
        gap = math.log(all_f / all_m)
        w.terms[F_NEAR_M] = span.f_near_m * gap**2
        for y in range(span.years):
            for a in range(n_ages):
                w.by_f[y, a] += 2 * span.f_near_m * gap / all_f


@inlined
def _beverton_holt(d: Data, s: Structure, span: Span, x: Floats) -> tuple[float, float, float]:
    """ln α, β, and unfished SSB."""
    h, per_recruit = x[s.scaler_at + 1], d.unfished[span.years - 1]
    log_recruits = x[s.scaler_at] - (0.0 if s.scaler_is_recruits else math.log(per_recruit))
    unfished = math.exp(log_recruits) * per_recruit
    return log_recruits + math.log(4 * h / (5 * h - 1)), unfished * (1 - h) / (5 * h - 1), unfished


@inlined
def _spawners(w: Work, y: int) -> float:
    """Those that give the recruits of year y. The first year's come from its own older fish."""
    total = 1e-300
    for a in range(0 if y else 1, w.n.shape[1]):
        total += w.n[max(y - 1, 0), a] * w.spawners[max(y - 1, 0), a]
    return total


@inlined
def _mean_deviation(s: Structure, span: Span, x: Floats) -> float:
    total = 0.0
    for y in range(span.years):
        total += x[s.recruits_at + y]
    return total / span.years


@routine
def _numbers(d: Data, s: Structure, span: Span, x: Floats, w: Work) -> None:
    last = w.n.shape[1] - 1
    log_alpha, beta, _ = _beverton_holt(d, s, span, x)
    mean = _mean_deviation(s, span, x)
    for y in range(span.years):
        for a in range(last + 1):
            before = d.f_before_spawning[y, a]
            w.spawners[y, a] = d.fecundity[y, a] * (math.exp(-before * w.f[y, a]) if before else 1.0)
        for a in range(1, last + 1):
            if y:
                w.n[y, a] = w.n[y - 1, a - 1] * w.survival[y - 1, a - 1]
            else:
                w.n[y, a] = math.exp(s.log_starting_n[a] + x[s.n_at + a])
        if y and d.plus_group:
            w.n[y, last] += w.n[y - 1, last] * w.survival[y - 1, last]
        w.log_expected[y] = log_alpha - math.log1p(beta / _spawners(w, y))
        deviation = x[s.recruits_at + y] - mean
        w.n[y, 0] = math.exp(w.log_expected[y] + deviation)
        w.terms[RECRUITMENT] += s.recruit_precision[y] * deviation**2 / 2 + s.recruit_log_weight * w.log_expected[y]
        w.terms[SIZE] += s.recruit_log_weight * w.log_expected[y]


@routine
def _first_numbers(d: Data, s: Structure, w: Work) -> float:
    """Their penalty, with its gradient. It gives back that by the log of the first year's expected recruits."""
    last, log_target = w.n.shape[1] - 1, w.log_expected[0]
    for a in range(last + 1):
        if not s.in_equilibrium:
            log_target = s.log_starting_n[a]
        elif a:
            log_target -= w.f[0, a - 1] + d.m[0, a - 1]
            if a == last and d.plus_group:
                log_target -= math.log1p(-w.survival[0, a])
        residual = math.log(w.n[0, a]) - log_target
        w.terms[N_FIRST] += s.first_n_weight * log_target + s.first_n_precision * residual**2 / 2
        w.terms[SIZE] += s.first_n_weight * log_target
        w.by_n[0, a] += s.first_n_precision * residual
        w.row[a] = s.first_n_weight - s.first_n_precision * residual
    if not s.in_equilibrium:
        return 0.0
    if d.plus_group:
        w.by_f[0, last] -= w.row[last] * w.survival[0, last] / (1 - w.survival[0, last])
    older = 0.0
    for a in range(last, -1, -1):
        w.by_f[0, a] -= older
        older += w.row[a]
    return older


@routine
def _numbers_back(d: Data, s: Structure, span: Span, x: Floats, w: Work) -> None:
    last, h = w.n.shape[1] - 1, x[s.scaler_at + 1]
    _, beta, unfished = _beverton_holt(d, s, span, x)
    by_first = _first_numbers(d, s, w) if s.first_n_weight else 0.0
    mean, by_mean = _mean_deviation(s, span, x), 0.0
    for y in range(span.years - 1, -1, -1):
        by_deviation = w.by_n[y, 0] + s.recruit_precision[y] * (x[s.recruits_at + y] - mean)
        w.gradient[s.recruits_at + y] += by_deviation
        by_mean -= by_deviation
        by_expected = w.by_n[y, 0] + s.recruit_log_weight + (0.0 if y else by_first)
        before, spawners = max(y - 1, 0), _spawners(w, y)
        w.gradient[s.scaler_at] += by_expected * spawners / (beta + spawners)
        w.gradient[s.scaler_at + 1] += by_expected * (
            1 / h - 5 / (5 * h - 1) + 4 * unfished / (5 * h - 1) ** 2 / (beta + spawners)
        )
        for a in range(0 if y else 1, last + 1):
            by_log = by_expected * beta / (beta + spawners) * (w.n[before, a] * w.spawners[before, a] / spawners)
            w.by_n[before, a] += by_log
            w.by_f[before, a] -= by_log * d.f_before_spawning[before, a]
        for a in range(last + d.plus_group if y else 0):
            to = min(a + 1, last)
            by_log = w.by_n[y, to] * (w.n[y - 1, a] * w.survival[y - 1, a] / w.n[y, to])
            w.by_n[y - 1, a] += by_log
            w.by_f[y - 1, a] -= by_log
    for a in range(1, last + 1):
        w.gradient[s.n_at + a] += w.by_n[0, a]
    for y in range(span.years):
        w.gradient[s.recruits_at + y] += (by_mean + 2 * CENTRING * mean) / span.years


@inlined
def _misfit(d: Data, w: Work, k: int, y: int, kind: int) -> None:
    """Of one year of a series. It leaves the gradient by the log of each predicted number in `w.row`."""
    n_ages, total, aged = w.n.shape[1], d.offset if kind < 2 else 1e-300, 1e-300
    for a in range(n_ages):
        total += w.predicted[k, y, a] * d.total_weights[k, y, a]
        aged += w.predicted[k, y, a] * d.age_weights[k, y, a]
    residual = d.log_total[k, y] - math.log(total)
    w.terms[TOTALS + kind] += d.precision[k, y] * residual**2 / 2
    by_total, per_aged, sample, ages = -d.precision[k, y] * residual / total, 1 / aged, 0.0, 0.0
    for a in range(n_ages):
        w.row[a] = by_total * w.predicted[k, y, a] * d.total_weights[k, y, a]
        count = d.counts[k, y, a]
        if count:
            share = w.predicted[k, y, a] * d.age_weights[k, y, a] * per_aged
            ages -= count * math.log(max(share, LEAST_SHARE))
            if share > LEAST_SHARE:
                sample += count
                w.row[a] -= count
    w.terms[AGES + kind] += ages
    for a in range(n_ages):
        w.row[a] += sample * w.predicted[k, y, a] * d.age_weights[k, y, a] * per_aged


@routine
def _catches(d: Data, s: Structure, span: Span, w: Work) -> None:
    fleets, n_ages = len(d.landed), w.n.shape[1]
    for k in range(2 * fleets):
        fleet, kind = k % fleets, k // fleets
        share = d.discarded if kind else d.landed
        for y in range(span.ends[k]):
            curve = s.curve_of[fleet, y]
            for a in range(n_ages):
                f = w.multiplier[fleet, y] * w.selectivity[curve, a] * share[fleet, y, a]
                w.predicted[k, y, a] = w.n[y, a] * f * w.alive[y, a]
            _misfit(d, w, k, y, kind)
            for a in range(n_ages):
                w.by_n[y, a] += w.row[a]
                w.by_selectivity[curve, a] += w.row[a]
                w.by_multiplier[fleet, y] += w.row[a]
                w.by_f[y, a] += w.row[a] * (w.survival[y, a] - w.alive[y, a]) / (1 - w.survival[y, a])


@routine
def _indices(d: Data, s: Structure, span: Span, x: Floats, w: Work) -> None:
    all_years, n_ages = w.n.shape
    for index in range(len(d.timing)):
        k, at = 2 * len(d.landed) + index, s.q_at + index * (all_years + 1)
        log_q, start, length = x[at], d.timing[index, 0], d.timing[index, 1]
        for y in range(span.ends[k]):
            log_q += x[at + 1 + y]
            if not d.precision[k, y]:
                continue
            curve = s.curve_of[k, y]
            for a in range(n_ages):
                z, seen = max(w.f[y, a] + d.m[y, a], 1e-7), 0.0
                if d.total_weights[k, y, a] or d.age_weights[k, y, a]:
                    seen = w.n[y, a] * w.selectivity[curve, a] * math.exp(log_q - start * z)
                w.predicted[k, y, a] = seen * (-math.expm1(-length * z) / (length * z) if length else 1.0)
            _misfit(d, w, k, y, 2)
            for a in range(n_ages):
                z = max(w.f[y, a] + d.m[y, a], 1e-7)
                w.by_n[y, a] += w.row[a]
                w.by_selectivity[curve, a] += w.row[a]
                w.by_f[y, a] += w.row[a] * ((length / math.expm1(length * z) - 1 / z if length else 0.0) - start)
                w.gradient[at + 1 + y] += w.row[a]
        for y in range(span.ends[k], 0, -1):  # a step moves every later year
            w.gradient[at + y - 1] += w.gradient[at + y]


@routine
def _objective(d: Data, s: Structure, span: Span, x: Floats, w: Work) -> float:
    """Without the terms that no parameter changes. It leaves the gradient in `w`."""
    _clear(w.terms)
    _clear(w.gradient)
    _clear(w.by_n)
    _clear(w.by_f)
    _clear(w.by_selectivity)
    _clear(w.by_multiplier)
    _selectivities(s, x, w)
    _mortality(d, s, span, x, w)
    _numbers(d, s, span, x, w)
    _catches(d, s, span, w)
    _indices(d, s, span, x, w)
    _f_penalties(d, s, span, w)
    _numbers_back(d, s, span, x, w)
    _mortality_back(d, s, span, w)
    _selectivities_back(s, x, w)
    for i in span.free:
        if s.pull[i]:
            residual = (math.log(x[i]) if s.is_plain[i] else x[i]) - s.target[i]
            w.terms[s.term[i]] += s.pull[i] * residual**2 / 2
            w.gradient[i] += s.pull[i] * residual / (x[i] if s.is_plain[i] else 1.0)
    total = CENTRING * _mean_deviation(s, span, x) ** 2
    for term in range(len(w.terms)):
        total += w.terms[term] if term != SIZE else 0.0
    return total


@kernel(TITLE)
def evaluate(d: Data, s: Structure, span: Span, x: Floats, w: Work) -> float:
    return _objective(d, s, span, x, w)


@kernel(TITLE)
def curvature(d: Data, s: Structure, span: Span, x: Floats, w: Work, hessian: Floats) -> None:
    """By differences of the gradient. A parameter that presses on a bound gains its gradient on the diagonal."""
    for row, i in enumerate(span.free):
        held = x[i]
        step = DIFFERENCE if held + DIFFERENCE <= s.upper[i] else -DIFFERENCE
        x[i] += step
        _objective(d, s, span, x, w)
        x[i] = held
        for column, j in enumerate(span.free):
            hessian[row, column] = w.gradient[j]
    _objective(d, s, span, x, w)
    for row, i in enumerate(span.free):
        step = DIFFERENCE if x[i] + DIFFERENCE <= s.upper[i] else -DIFFERENCE
        for column, j in enumerate(span.free):
            hessian[row, column] = (hessian[row, column] - w.gradient[j]) / step
        if x[i] - s.lower[i] < 1e-8 if w.gradient[i] > 0 else s.upper[i] - x[i] < 1e-8:
            hessian[row, row] += abs(w.gradient[i])


@inlined
def _add_row(total: Floats, factor: float, matrix: Floats, row: int) -> None:
    for i in range(len(total)):
        total[i] += factor * matrix[row, i]


@routine
def _solve(inverse: Floats, bound: Ints, count: int, factor: Floats, values: Floats) -> None:
    """In place, by Cholesky's factor of the rows and columns `bound` of the inverse."""
    for i in range(count):
        for j in range(i + 1):
            left = inverse[bound[i], bound[j]]
            for k in range(j):
                left -= factor[i, k] * factor[j, k]
            factor[i, j] = math.sqrt(max(left, 1e-14)) if i == j else left / factor[j, j]
        for k in range(i):
            values[i] -= factor[i, k] * values[k]
        values[i] /= factor[i, i]
    for i in range(count - 1, -1, -1):
        for k in range(i + 1, count):
            values[i] -= factor[k, i] * values[k]
        values[i] /= factor[i, i]


@routine
def _bounded_step(inverse: Floats, rows: Floats, marks: Ints, factor: Floats) -> bool:
    """The least of the quadratic model within the limits, by an active set. False if that set does not settle.

    `rows` are the step without limits, the lowest and highest step, the step found, and room for the multipliers.
    `marks` are the side that each variable is held at, which is kept between steps, and room to list those.
    """
    plain, low, high, step, pushes = rows[0], rows[1], rows[2], rows[3], rows[4]
    side, bound, changes = marks[0], marks[1], 0
    for attempt in range(60):
        count = 0
        for i in range(len(step)):
            step[i] = plain[i]
            if side[i]:
                bound[count], pushes[count] = i, (high[i] if side[i] > 0 else low[i]) - plain[i]
                count += 1
        _solve(inverse, bound, count, factor, pushes)
        for k in range(count):
            _add_row(step, pushes[k], inverse, bound[k])
        changes = 0
        for i in range(len(step)):
            if side[i]:
                step[i] = high[i] if side[i] > 0 else low[i]
            elif not low[i] - 1e-12 <= step[i] <= high[i] + 1e-12:
                side[i], changes = 1 if step[i] > high[i] else -1, changes + 1
                step[i] = min(max(step[i], low[i]), high[i])
        for k in range(count):
            # Freeing several at once is quick, but can cycle.
            if pushes[k] * side[bound[k]] > 0 and (attempt < 10 or not changes):
                side[bound[k]], changes = 0, changes + 1
        if not changes:
            break
    return not changes


@inlined
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@routine
def _update(inverse: Floats, moved: Floats, change: Floats, turned: Floats, plain: Floats, gradient: Floats) -> None:
    """BFGS. It also turns `plain` from the step at the old gradient into that at the new, which spares a product."""
    n = len(moved)
    for i in range(n):
        turned[i], plain[i] = plain[i], 0.0
    for i in range(n):
        _add_row(plain, -gradient[i], inverse, i)
    for i in range(n):
        turned[i] -= plain[i]
    along = _dot(moved, change)
    if not along > 1e-10 * math.sqrt(_dot(moved, moved) * _dot(change, change)):
        return
    half = (1 + _dot(change, turned) / along) / 2
    for i in range(n):
        turned[i] = (half * moved[i] - turned[i]) / along
    on_moved, on_turned = _dot(moved, gradient), _dot(turned, gradient)
    for i in range(n):
        one, other = moved[i], turned[i]
        plain[i] -= one * on_turned + other * on_moved
        for j in range(n):
            inverse[i, j] += one * turned[j] + other * moved[j]


@kernel(TITLE)
def minimise(
    d: Data, s: Structure, span: Span, x: Floats, w: Work, inverse: Floats, tolerance: float, most_steps: int
) -> tuple[float, int, int]:
    """It moves `x` and changes `inverse`. It gives the objective, how it ended, and the steps taken."""
    free, n = span.free, len(span.free)
    rows, more, marks, factor = np.zeros((5, n)), np.zeros((4, n)), np.zeros((2, n), np.int64), np.empty((n, n))
    plain, low, high, step = rows[0], rows[1], rows[2], rows[3]
    gradient, before, change, turned = more[0], more[1], more[2], more[3]
    value = _objective(d, s, span, x, w)
    for i in range(n):
        gradient[i] = w.gradient[free[i]]
        _add_row(plain, -gradient[i], inverse, i)
    for steps in range(most_steps):
        for i in range(n):
            before[i] = x[free[i]]
            low[i] = max(s.lower[free[i]] - before[i], -LONGEST_STEP)
            high[i] = min(s.upper[free[i]] - before[i], LONGEST_STEP)
        has_settled = _bounded_step(inverse, rows, marks, factor)
        slope = _dot(gradient, step)
        if has_settled and abs(slope) < tolerance:
            return value, CONVERGED, steps
        if not slope < 0:
            for i in range(n):
                step[i], marks[0, i] = min(max(-gradient[i] * inverse[i, i], low[i]), high[i]), 0
            slope = _dot(gradient, step)
        share = 1.0
        while True:
            for i in range(n):
                x[free[i]] = min(max(before[i] + share * step[i], s.lower[free[i]]), s.upper[free[i]])
            trial = _objective(d, s, span, x, w)
            if trial <= value + 1e-4 * share * slope + 1e-14 * abs(value):
                break
            best = -slope * share / (2 * (trial - value - share * slope))  # of a parabola through what is known
            share *= min(best, 0.5) if best > 0.1 else 0.1
            if share < 1e-10:
                for i in range(n):
                    x[free[i]] = before[i]
                return _objective(d, s, span, x, w), STUCK, steps
        value = trial
        for i in range(n):
            step[i], change[i] = x[free[i]] - before[i], w.gradient[free[i]] - gradient[i]
            gradient[i] = w.gradient[free[i]]
        _update(inverse, step, change, turned, plain, gradient)
    return value, OUT_OF_STEPS, most_steps
