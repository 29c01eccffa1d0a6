"""The Laplace approximation to the state-space likelihood, its exact gradient, and its minimum.

With J the joint negative log likelihood and H its Hessian in the states, nll = J + ½ ln det(H / 2π) at the states that
minimise J. H is banded, so all of this is linear in the years. `_arrays` describes the layout, and
docs/reference/models.md the method. It is one file because Numba's cache would miss an edit to a callee elsewhere.
"""

from __future__ import annotations

import math

import numpy as np

from retrolib.models.jit import inlined, kernel, routine
from retrolib.models.state_space._arrays import (
    AGE_CHAIN,
    BEVERTON_HOLT,
    CAUGHT,
    F_CHAIN,
    F_EQUAL,
    PLAIN,
    POWER,
    SURVIVAL,
    UNFISHED,
    Problem,
    Work,
)
from retrolib.types import Floats, Ints

LOG_2PI = math.log(2 * math.pi)
LONGEST_STATE_STEP, LONGEST_PARAMETER_STEP = 3.0, 1.0
TIGHT = 1e-8
ROUNDING = 1e-9  # a likelihood summed over thousands of residuals is not known more closely
WALL = 1000.0
NUDGE = 1e-5
MOST_ITERATIONS, MOST_NEWTON_STEPS = 1000, 80


# Correlation within a block.


@routine
def _chain_precision(p: Problem, pattern: int, theta: Floats, out: Floats) -> float:
    """Each member depends on the one before alone, so the precision is tridiagonal, even where ages are missing."""
    size, start = p.pattern_size[pattern], p.pattern_start[pattern]
    log_det = 0.0
    out[start] = 1.0
    for i in range(size - 1):
        if p.pattern_kind[pattern] == F_CHAIN:
            rho = math.tanh(theta[p.keys[pattern, 0]])
        else:
            distance = 0.0
            for step in range(p.members[pattern, i], p.members[pattern, i + 1]):
                distance += math.exp(theta[p.keys[pattern, step]])
            rho = 0.5**distance
        rest = 1 - rho * rho
        log_det += math.log(rest)
        here = start + i * size + i
        out[here] += rho * rho / rest
        out[here + 1] = out[here + size] = -rho / rest
        out[here + size + 1] = 1 / rest
    return log_det


@routine
def _equal_precision(p: Problem, pattern: int, theta: Floats, out: Floats) -> float:
    size, start = p.pattern_size[pattern], p.pattern_start[pattern]
    rho = math.tanh(theta[p.keys[pattern, 0]])
    whole = 1 + (size - 1) * rho
    for i in range(size):
        for j in range(size):
            out[start + i * size + j] = ((1.0 if i == j else 0.0) - rho / whole) / (1 - rho)
    return float((size - 1) * math.log(1 - rho) + math.log(whole))


@routine
def _unstructured_precision(p: Problem, w: Work, pattern: int, theta: Floats, out: Floats) -> float:
    size, start = p.pattern_size[pattern], p.pattern_start[pattern]
    square = w.square
    for i in range(size):
        age = p.members[pattern, i]
        length = 1.0
        for k in range(p.ages):
            square[0, i, k] = 1.0 if k == age else 0.0
            if k < age:
                square[0, i, k] = theta[p.keys[pattern, age * (age - 1) // 2 + k]]
                length += square[0, i, k] ** 2
        for k in range(age + 1):
            square[0, i, k] /= math.sqrt(length)
    for i in range(size):
        for j in range(size):
            square[1, i, j] = 0.0
            for k in range(p.ages):
                square[1, i, j] += square[0, i, k] * square[0, j, k]
    # Sweeping every pivot turns a positive definite matrix into minus its inverse.
    log_det = 0.0
    for k in range(size):
        pivot = square[1, k, k]
        log_det += math.log(pivot)
        for i in range(size):
            for j in range(size):
                if i != k and j != k:
                    square[1, i, j] -= square[1, i, k] * square[1, k, j] / pivot
        for i in range(size):
            square[1, i, k] = square[1, k, i] = square[1, i, k] / pivot
        square[1, k, k] = -1 / pivot
    for i in range(size):
        for j in range(size):
            out[start + i * size + j] = -square[1, i, j]
    return log_det


@routine
def _precision(p: Problem, w: Work, pattern: int, theta: Floats, out: Floats) -> float:
    """Write the inverse of a pattern's correlation matrix, and give the log of that matrix's determinant."""
    kind = p.pattern_kind[pattern]
    if kind == F_CHAIN or kind == AGE_CHAIN:  # noqa: SIM109 - Numba compiles this form faster
        return _chain_precision(p, pattern, theta, out)
    if kind == F_EQUAL:
        return _equal_precision(p, pattern, theta, out)
    return _unstructured_precision(p, w, pattern, theta, out)


@routine
def _set_variances(p: Problem, w: Work, theta: Floats, peel: int) -> float:
    """Give the part of J that does not depend on the states."""
    for pattern in range(len(p.pattern_kind)):
        w.log_det[pattern] = _precision(p, w, pattern, theta, w.precision)
        w.blocks[pattern] = 0.0
    total, last, inverse_sd = 0.0, 0.0, 1.0
    for i in range(len(p.life)):
        log_sd = p.log_sd[i] + (theta[p.sd_parameter[i]] if p.sd_parameter[i] >= 0 else 0.0)
        if log_sd != last:
            last, inverse_sd = log_sd, math.exp(-log_sd)
        w.inverse_sd[i] = inverse_sd
        if p.life[i] > peel:
            total += log_sd + LOG_2PI / 2
            if p.opens[i] >= 0:
                total += w.log_det[p.opens[i]] / 2
                w.blocks[p.opens[i]] += 1
    return total


# The residuals, and J.


@inlined
def _term(p: Problem, w: Work, x: Floats, slot: int) -> float:
    """Give u, and keep the derivatives of φ."""
    u = p.term_constant[slot] + x[p.state[slot]]
    shape = p.shape[slot]
    if shape == UNFISHED:
        return float(u)
    fishing = w.fishing[p.state[slot + 1]]
    if shape == CAUGHT:
        z = max(fishing + p.tau[slot], 1e-6)
        dead = -math.expm1(-z)
        odds, over = (1 - dead) / dead, 1 / z
        first = fishing * (odds - over)
        second = fishing * fishing * (over * over - odds * (1 + odds))
        third = fishing * fishing * fishing * (odds * (1 + odds) * (1 + 2 * odds) - 2 * over * over * over)
        w.phi[slot, 0], w.phi[slot, 1], w.phi[slot, 2] = 1 + first, first + second, first + 3 * second + third
        return float(u + x[p.state[slot + 1]] + math.log(dead * over))
    loss = -p.tau[slot] * fishing
    w.phi[slot, 0], w.phi[slot, 1], w.phi[slot, 2] = loss, loss, loss
    if shape == SURVIVAL:
        return float(u + loss)
    w.phi[slot, 0] += 1
    return float(u + loss + x[p.state[slot + 1]])


@inlined
def _piece(p: Problem, w: Work, theta: Floats, x: Floats, piece: int) -> float:
    """Give ψ(h), and keep its derivatives and its slots' slopes."""
    first, end = p.piece_first[piece], p.piece_end[piece]
    h = -math.inf
    for slot in range(first, end, 2):
        w.own[slot] = _term(p, w, x, slot)
        h = max(h, w.own[slot])
    if end - first > 2:
        total = 0.0
        for slot in range(first, end, 2):
            w.share[slot] = math.exp(w.own[slot] - h)
            total += w.share[slot]
        for slot in range(first, end, 2):
            w.share[slot] /= total
        h += math.log(total)
    kind, slope = p.piece_kind[piece], p.piece_sign[piece]
    value = slope * h
    if kind == POWER:
        slope *= math.exp(theta[p.piece_parameter[piece]])
        value = slope * h
        w.psi[piece, 3], w.psi[piece, 4] = value, slope
    elif kind != PLAIN:
        crowding = first_derivative = second = third = math.exp(theta[p.piece_parameter[piece]] + h)
        if kind == BEVERTON_HOLT:
            first_derivative = crowding / (1 + crowding)
            second = first_derivative * (1 - first_derivative)
            third = second * (1 - 2 * first_derivative)
            crowding = math.log1p(crowding)
        value, slope = value + crowding, slope + first_derivative
        w.psi[piece, 1], w.psi[piece, 2] = second, third
        w.psi[piece, 3], w.psi[piece, 4], w.psi[piece, 5] = first_derivative, second, third
    w.psi[piece, 0] = slope
    for slot in range(first, end, 2):
        w.h_slope[slot], w.h_slope[slot + 1] = w.share[slot], w.share[slot] * w.phi[slot, 0]
        w.slope[slot], w.slope[slot + 1] = slope * w.h_slope[slot], slope * w.h_slope[slot + 1]
    return float(value)


@routine
def _set_residuals(p: Problem, w: Work, theta: Floats, x: Floats, peel: int, start: int, stop: int) -> None:
    for i in range(start, stop):
        if p.life[i] <= peel:
            continue
        value = p.constant[i] + (p.sign[i] * theta[p.parameter[i]] if p.parameter[i] >= 0 else 0.0)
        for slot in range(p.first_slot[i], p.linear_end[i]):
            value += p.coefficient[slot] * x[p.state[slot]]
        for piece in range(p.first_piece[i], p.first_piece[i + 1]):
            value += _piece(p, w, theta, x, piece)
        w.residual[i] = value


@routine
def _set_fishing(p: Problem, w: Work, x: Floats, years: int) -> None:
    for year in range(years):
        for state in range(year * p.per_year + p.ages, (year + 1) * p.per_year):
            w.fishing[state] = math.exp(x[state])


@inlined
def _times_precision(p: Problem, w: Work, i: int, values: Floats) -> float:
    total = 0.0
    for j in range(p.first_partner[i], p.partner_end[i]):
        total += w.precision[p.precision_row[i] + j] * w.inverse_sd[j] * values[j]
    return float(total * w.inverse_sd[i])


@routine
def _objective(p: Problem, w: Work, theta: Floats, x: Floats, peel: int) -> float:
    """Give the part of J that depends on the states, and keep its gradient."""
    _set_fishing(p, w, x, p.years - peel)
    _set_residuals(p, w, theta, x, peel, 0, len(p.life))
    for state in range(len(w.gradient)):
        w.gradient[state] = 0.0
    total = 0.0
    for i in range(len(p.life)):
        if p.life[i] <= peel:
            continue
        pull = w.pull[i] = _times_precision(p, w, i, w.residual)
        total += pull * w.residual[i]
        for slot in range(p.first_slot[i], p.first_slot[i + 1]):
            w.gradient[p.state[slot]] += pull * w.slope[slot]
    return total / 2


# The banded Hessian.


@inlined
def _cell(p: Problem, row: int, column: int) -> np.uint64:
    """Where an element lies in a band that is laid out like `halves`, and flattened."""
    return np.uint64(2 * p.width * row + p.width + column)


@routine
def _assemble(p: Problem, w: Work, halves: Floats, peel: int, exact: bool) -> None:
    """Without the residuals' own curvature H is only Gauss-Newton's, but is sure to be positive definite."""
    for cell in range(len(halves)):
        halves[cell] = 0.0
    state, slope = p.state, w.slope
    for i in range(len(p.life)):
        if p.life[i] <= peel:
            continue
        for j in range(p.first_partner[i], i + 1):
            weight = w.precision[p.precision_row[i] + j] * w.inverse_sd[i] * w.inverse_sd[j] * (0.5 if i == j else 1.0)
            for a in range(p.first_slot[i], p.first_slot[i + 1]):
                scaled = weight * slope[a]
                for b in range(p.first_slot[j], p.first_slot[j + 1]):
                    halves[_cell(p, state[a], state[b])] += scaled * slope[b]
        if not exact:
            continue
        for piece in range(p.first_piece[i], p.first_piece[i + 1]):
            first, end = p.piece_first[piece], p.piece_end[piece]
            along, bend = w.pull[i] * w.psi[piece, 0] / 2, w.pull[i] * w.psi[piece, 1] / 2
            if end - first == 2 and bend == 0:
                halves[_cell(p, state[first + 1], state[first + 1])] += along * w.phi[first, 1]
                continue
            for slot in range(first, end, 2):
                n, f, share = state[slot], state[slot + 1], along * w.share[slot]
                halves[_cell(p, n, n)] += share
                halves[_cell(p, n, f)] += 2 * share * w.phi[slot, 0]
                halves[_cell(p, f, f)] += share * (w.phi[slot, 0] ** 2 + w.phi[slot, 1])
            for a in range(first, end):
                scaled = (bend - along) * w.h_slope[a]
                for b in range(first, end):
                    halves[_cell(p, state[a], state[b])] += scaled * w.h_slope[b]


@routine
def _factorise(p: Problem, w: Work, halves: Floats, factor: Floats, states: int, ridge: float) -> float:
    """H = L D L'. Give ln det H, or NaN if H is not positive definite."""
    width, column = np.uint64(p.width), w.column
    one = np.uint64(1)
    w.counts[1] = 0
    for j in range(states):
        row = np.uint64(j) * (width + one)
        for d in range(p.width + 1):
            factor[row + np.uint64(d)] = halves[_cell(p, j, j + d)] + halves[_cell(p, j + d, j)]
        factor[row] += ridge
    log_det, product = 0.0, 1.0
    for j in range(states):
        row = np.uint64(j) * (width + one)
        pivot = factor[row]
        if not pivot > 0:
            return math.nan
        product *= pivot
        if j % 8 == 7:
            log_det, product = log_det + math.log(product), 1.0
        for d in range(one, width + one):
            column[d] = factor[row + d]
            factor[row + d] = column[d] / pivot
        for d in range(one, width + one):
            multiple, below = factor[row + d], row + d * width
            if multiple != 0:
                for e in range(d, width + one):
                    factor[below + e] -= multiple * column[e]
    w.counts[1] = states
    return log_det + math.log(product)


@routine
def _solve(p: Problem, factor: Floats, states: int, values: Floats) -> None:
    """Multiply by H⁻¹, in place."""
    width, one = np.uint64(p.width), np.uint64(1)
    for j in range(states, len(values)):
        values[j] = 0.0
    for j in range(np.uint64(states)):
        row, value = j * (width + one), values[j]
        for d in range(one, width + one):
            values[j + d] -= factor[row + d] * value
    for back in range(states):
        last = np.uint64(states - 1 - back)
        row = last * (width + one)
        value = values[last] / factor[row]
        # From the far end, so that the sum need not wait for the value that was found just before.
        for d in range(p.width, 0, -1):
            value -= factor[row + np.uint64(d)] * values[last + np.uint64(d)]
        values[last] = value


@routine
def _invert(p: Problem, w: Work, factor: Floats, inverse: Floats, states: int) -> None:
    """The band of S = H⁻¹, from the last column back (Takahashi et al. 1973)."""
    width, one, column = np.uint64(p.width), np.uint64(1), w.column
    for cell in range(states * (2 * p.width + 1), len(inverse)):
        inverse[cell] = 0.0
    for j in range(states - 1, -1, -1):
        row, diagonal = np.uint64(j) * (width + one), _cell(p, j, j)
        for e in range(width + one):
            column[e] = 0.0
        for d in range(one, width + one):
            multiple, below = factor[row + d], diagonal + np.uint64(2) * width * d
            if multiple != 0:
                for e in range(one, width + one):
                    column[e] -= multiple * inverse[below + e]
        own = 1 / factor[row]
        for e in range(one, width + one):
            inverse[diagonal + e] = inverse[diagonal + np.uint64(2) * width * e] = column[e]
            own -= factor[row + e] * column[e]
        inverse[diagonal] = own


# The inner problem: the states.


@routine
def _newton_step(p: Problem, w: Work, factor: Floats, states: int) -> float:
    """Keep the step, and give its largest element."""
    for state in range(states):
        w.step[state] = -w.gradient[state]
    _solve(p, factor, states, w.step)
    largest = 0.0
    for state in range(states):
        largest = max(largest, abs(w.step[state]))
    return largest


@routine
def _descend(
    p: Problem, w: Work, theta: Floats, x: Floats, peel: int, value: float, largest: float, tries: int
) -> float:
    """Shorten the step until J falls. If it never does, the states stay and the result is NaN."""
    states = (p.years - peel) * p.per_year
    share = min(1.0, LONGEST_STATE_STEP / largest)
    for state in range(states):
        w.before[state] = x[state]
    for _ in range(tries):
        for state in range(states):
            x[state] = w.before[state] + share * w.step[state]
        found = _objective(p, w, theta, x, peel)
        if found <= value + ROUNDING:
            return found
        share /= 3
    for state in range(states):
        x[state] = w.before[state]
    return math.nan


@routine
def _find_states(
    p: Problem, w: Work, flat: tuple[Floats, Floats, Floats], theta: Floats, x: Floats, peel: int, tolerance: float
) -> float:
    """Give the varying part of J plus ½ ln det H, where no Newton step exceeds the tolerance. NaN if that fails."""
    halves, factor, _ = flat
    states = (p.years - peel) * p.per_year
    value = _objective(p, w, theta, x, peel)
    # The last factor is nearly right, and a step with it costs much less than a new one.
    chords = 2 if w.counts[1] == states else 0
    for _chord in range(chords):
        largest = _newton_step(p, w, factor, states)
        if not largest > tolerance:
            break
        value = _descend(p, w, theta, x, peel, value, largest, 1)
        if math.isnan(value):
            value = _objective(p, w, theta, x, peel)
            break
    for _step in range(MOST_NEWTON_STEPS):
        if w.counts[0] <= 0 or not math.isfinite(value):
            break
        w.counts[0] -= 1
        _assemble(p, w, halves, peel, True)
        log_det = _factorise(p, w, halves, factor, states, 0.0)
        if math.isnan(log_det):
            _assemble(p, w, halves, peel, False)
            if math.isnan(_factorise(p, w, halves, factor, states, 1e-6)):
                break
        largest = _newton_step(p, w, factor, states)
        if largest <= tolerance:
            return value + log_det / 2
        value = _descend(p, w, theta, x, peel, value, largest, 20)
    return math.nan


# The gradient in the parameters.


@inlined
def _curved_piece(p: Problem, w: Work, inverse: Floats, piece: int, pull: float) -> float:
    """Add a piece's part of γ, and give its part of tr(S ∇²r). `across` holds S Σⱼ Pᵢⱼ ∇rⱼ."""
    first, end, state = p.piece_first[piece], p.piece_end[piece], p.state
    psi1, psi2, psi3 = w.psi[piece, 0], w.psi[piece, 1], w.psi[piece, 2]
    spread = across = along = mean = 0.0
    for a in range(first, end):
        with_h = 0.0
        for b in range(first, end):
            with_h += inverse[_cell(p, state[a], state[b])] * w.h_slope[b]
        spread += w.h_slope[a] * with_h
        across += w.h_slope[a] * w.across[a]
        w.own[a] = psi1 * w.across[a] + pull * (psi2 - psi1) * with_h  # what ∇²h multiplies
        along += w.h_slope[a] * w.own[a]
    for slot in range(first, end, 2):
        n, f, share = state[slot], state[slot + 1], w.share[slot]
        phi1, phi2, phi3 = w.phi[slot, 0], w.phi[slot, 1], w.phi[slot, 2]
        nn, nf, ff = inverse[_cell(p, n, n)], inverse[_cell(p, n, f)], inverse[_cell(p, f, f)]
        size = nn + 2 * phi1 * nf + (phi1 * phi1 + phi2) * ff
        mean += share * size
        both = share * (w.own[slot] + phi1 * w.own[slot + 1] + pull * psi1 * size / 2)
        w.gamma[n] += both
        w.gamma[f] += both * phi1
        w.gamma[f] += share * (phi2 * w.own[slot + 1] + pull * psi1 * (phi3 * ff / 2 + phi2 * (nf + phi1 * ff)))
    trace = mean - spread
    scale = psi2 * across + pull * (psi2 * trace + psi3 * spread - psi1 * mean) / 2 - along
    for a in range(first, end):
        w.gamma[state[a]] += scale * w.h_slope[a]
    w.sums[piece, 0], w.sums[piece, 1], w.sums[piece, 2] = trace, spread, across
    return float(psi1 * trace + psi2 * spread)


@routine
def _determinant_gradient(p: Problem, w: Work, inverse: Floats, peel: int, gradient: Floats) -> None:
    """Keep γ, and start the variances' gradient with what ∇rᵢ' S ∇rⱼ gives it."""
    state, slope = p.state, w.slope
    for k in range(len(w.gamma)):
        w.gamma[k] = 0.0
    for k in range(len(w.moments)):
        w.moments[k] = 0.0
    for i in range(len(p.life)):
        if p.life[i] <= peel:
            continue
        first, end, explained = p.first_slot[i], p.first_slot[i + 1], 0.0
        for a in range(first, end):
            w.across[a] = 0.0
        for j in range(p.first_partner[i], p.partner_end[i]):
            scale = w.inverse_sd[i] * w.inverse_sd[j]
            weight, covariance = w.precision[p.precision_row[i] + j] * scale, 0.0
            for a in range(first, end):
                with_j = 0.0
                for b in range(p.first_slot[j], p.first_slot[j + 1]):
                    with_j += inverse[_cell(p, state[a], state[b])] * slope[b]
                w.across[a] += weight * with_j
                covariance += slope[a] * with_j
            w.moments[p.precision_row[i] + j] += covariance * scale
            explained += weight * covariance
        if p.sd_parameter[i] >= 0:
            gradient[p.sd_parameter[i]] += 1 - explained
        trace = 0.0
        for piece in range(p.first_piece[i], p.first_piece[i + 1]):
            slot = p.piece_first[piece]
            if p.piece_end[piece] - slot > 2 or p.piece_kind[piece] != PLAIN:
                trace += _curved_piece(p, w, inverse, piece, w.pull[i])
                continue
            f = state[slot + 1]
            ff, sign = inverse[_cell(p, f, f)], p.piece_sign[piece]
            trace += sign * w.phi[slot, 1] * ff
            w.gamma[f] += sign * (w.phi[slot, 1] * w.across[slot + 1] + w.pull[i] * w.phi[slot, 2] * ff / 2)
        w.trace[i] = trace
    for i in range(len(p.life)):
        if p.life[i] > peel:
            half = _times_precision(p, w, i, w.trace) / 2
            for a in range(p.first_slot[i], p.first_slot[i + 1]):
                w.gamma[state[a]] += half * slope[a]


@routine
def _parameter_gradient(p: Problem, w: Work, theta: Floats, peel: int, gradient: Floats) -> None:
    """`gamma` now holds v = H⁻¹(γ + ∇J), which allows for how the states move with the parameters."""
    v = w.gamma
    for i in range(len(p.life)):
        if p.life[i] > peel:
            effect = w.trace[i] / 2
            for a in range(p.first_slot[i], p.first_slot[i + 1]):
                effect -= v[p.state[a]] * w.slope[a]
            w.effect[i] = effect
    for i in range(len(p.life)):
        if p.life[i] <= peel:
            continue
        r, pull, both = w.residual[i], w.pull[i], w.pull[i] + _times_precision(p, w, i, w.effect)
        if p.parameter[i] >= 0:
            gradient[p.parameter[i]] += p.sign[i] * both
        if p.sd_parameter[i] >= 0:
            gradient[p.sd_parameter[i]] -= r * both + w.effect[i] * pull
        for j in range(p.first_partner[i], p.partner_end[i]):
            moment = r * (w.residual[j] + w.effect[j]) + w.effect[i] * w.residual[j]
            w.moments[p.precision_row[i] + j] += moment * w.inverse_sd[i] * w.inverse_sd[j]
        for piece in range(p.first_piece[i], p.first_piece[i + 1]):
            if p.piece_kind[piece] != PLAIN:
                moved = 0.0
                for a in range(p.piece_first[piece], p.piece_end[piece]):
                    moved += v[p.state[a]] * w.h_slope[a]
                kappa, kappa1, kappa2 = w.psi[piece, 3], w.psi[piece, 4], w.psi[piece, 5]
                curvature = (kappa1 * w.sums[piece, 0] + kappa2 * w.sums[piece, 1]) / 2
                inside = kappa1 * w.sums[piece, 2] + pull * (curvature - kappa1 * moved)
                gradient[p.piece_parameter[piece]] += kappa * both + inside
    # A correlation matrix is small, so a central difference of its inverse costs little and is exact enough.
    for pattern in range(len(p.pattern_kind)):
        start = p.pattern_start[pattern]
        for k in range(p.distinct_keys.shape[1]):
            key = p.distinct_keys[pattern, k]
            if key < 0 or w.blocks[pattern] == 0:
                break
            kept = theta[key]
            for side in range(-1, 2, 2):
                theta[key] = kept + side * NUDGE
                total = w.blocks[pattern] * _precision(p, w, pattern, theta, w.nudged)
                for cell in range(start, start + p.pattern_size[pattern] ** 2):
                    total += w.moments[cell] * w.nudged[cell]
                gradient[key] += side * total / (4 * NUDGE)
            theta[key] = kept


@routine
def _laplace(
    p: Problem,
    w: Work,
    flat: tuple[Floats, Floats, Floats],
    theta: Floats,
    x: Floats,
    peel: int,
    tolerance: float,
    gradient: Floats,
) -> float:
    """Give nll, which is infinite where it cannot be found. Move the states to their best, and write the gradient."""
    _, factor, inverse = flat
    states = (p.years - peel) * p.per_year
    nll = _set_variances(p, w, theta, peel) - states * LOG_2PI / 2
    if math.isfinite(nll):
        nll += _find_states(p, w, flat, theta, x, peel, tolerance)
    if not math.isfinite(nll):
        return math.inf
    for k in range(len(gradient)):
        gradient[k] = 0.0
    _invert(p, w, factor, inverse, states)
    _determinant_gradient(p, w, inverse, peel, gradient)
    # The step that was too short to take is allowed for to first order, so a loose tolerance leaves nll smooth.
    for state in range(states):
        nll += (w.gamma[state] + w.gradient[state] / 2) * w.step[state]
        x[state] += w.step[state]
        w.gamma[state] += w.gradient[state]
    _solve(p, factor, states, w.gamma)
    _parameter_gradient(p, w, theta, peel, gradient)
    return nll


# The outer problem: the parameters.


@routine
def _penalised(p: Problem, theta: Floats, free: Ints, nll: float, gradient: Floats) -> float:
    """Soft limits stop a variance that is on its way to 0 from taking the numerics with it."""
    for k in range(len(theta)):
        excess = min(theta[k] - p.lower[k], 0.0) + max(theta[k] - p.upper[k], 0.0)
        # Data with no noise at all pull as hard as they have values, and only a wall stops that.
        far = max(abs(excess) - 1, 0.0)
        gradient[k] = gradient[k] + excess + math.copysign(WALL * far**2, excess) if free[k] else 0.0
        nll += excess**2 / 2 + WALL * far**3 / 3 if free[k] else 0.0
    return nll


@routine
def _update(v: Floats, step: Floats, change: Floats, scratch: Floats) -> None:
    """BFGS, on the inverse Hessian."""
    n, curvature, size = len(step), 0.0, 0.0
    for i in range(n):
        scratch[i] = 0.0
        for j in range(n):
            scratch[i] += v[i, j] * change[j]
        curvature += step[i] * change[i]
        size += scratch[i] * change[i]
    if curvature > 1e-8 * size and curvature > 0:
        for i in range(n):
            for j in range(n):
                own = (1 + size / curvature) * step[i] * step[j]
                v[i, j] += (own - scratch[i] * step[j] - step[i] * scratch[j]) / curvature


@routine
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@kernel("state-space")
def minimise(
    p: Problem,
    w: Work,
    theta: Floats,
    x: Floats,
    v: Floats,
    gradient: Floats,
    free: Ints,
    peel: int,
    inner: float,
    outer: float,
) -> tuple[float, float]:
    """Move `theta`, the states `x` and the inverse Hessian `v` until g'Vg < `outer`. Give nll and that last g'Vg.

    With an infinite `outer` this only evaluates nll and its gradient. Both include the soft limits' penalty.
    """
    flat = (w.halves.reshape(w.halves.size), w.factor.reshape(w.factor.size), w.inverse.reshape(w.inverse.size))
    n = len(theta)
    trial, trial_gradient, direction, scratch = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    trial_x = np.empty(len(x))
    nll, distance, is_stale = math.inf, math.inf, True
    for _ in range(MOST_ITERATIONS):
        if is_stale:
            nll = _penalised(p, theta, free, _laplace(p, w, flat, theta, x, peel, inner, gradient), gradient)
            is_stale = False
        if not math.isfinite(nll):
            return math.inf, math.inf
        distance = longest = 0.0
        for i in range(n):
            direction[i] = 0.0
            for j in range(n):
                direction[i] -= v[i, j] * gradient[j]
            distance -= direction[i] * gradient[i]
            longest = max(longest, abs(direction[i]))
        if not distance >= outer:
            break
        share, found, is_lower = min(1.0, LONGEST_PARAMETER_STEP / longest), math.inf, False
        for _try in range(12):
            for i in range(n):
                trial[i] = theta[i] + share * direction[i]
            _copy(x, trial_x)
            found = _laplace(p, w, flat, trial, trial_x, peel, inner, trial_gradient)
            found = _penalised(p, trial, free, found, trial_gradient)
            is_lower = found <= nll - 1e-4 * share * distance + ROUNDING
            if is_lower or w.counts[0] <= 0:
                break
            # To the minimum of the parabola through what is known.
            share *= min(max(share * distance / (2 * (found - nll + share * distance)), 0.1), 0.5)
        if not is_lower:
            if inner <= TIGHT or w.counts[0] <= 0:
                break
            inner, is_stale = TIGHT, True
            continue
        for i in range(n):
            direction[i] *= share
            gradient[i] = trial_gradient[i] - gradient[i]
        _update(v, direction, gradient, scratch)
        _copy(trial, theta)
        _copy(trial_gradient, gradient)
        _copy(trial_x, x)
        nll = found
    return nll, distance


@kernel("")
def realise(p: Problem, w: Work, theta: Floats, x: Floats, order: Ints, driven: Ints, wanted: Floats) -> None:
    """Give each residual in `order` its `wanted` value, by moving the state that it drives, if any.

    What the others lack of that value is then `wanted - w.residual`. This also sets the variances and the slopes.
    """
    _set_variances(p, w, theta, 0)
    _set_fishing(p, w, x, p.years)
    for i in order:
        _set_residuals(p, w, theta, x, 0, i, i + 1)
        if driven[i] >= 0:
            x[driven[i]] += wanted[i] - w.residual[i]
            w.fishing[driven[i]] = math.exp(x[driven[i]])
