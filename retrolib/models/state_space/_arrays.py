"""The flat arrays that the kernel reads and writes. They are apart from it, so that building them needs no Numba.

The joint likelihood is a sum over normal residuals, which come in blocks that may be correlated. A residual is

    constant + sign * (one parameter) + (a few states, each times ±1) + pieces,

a piece is ψ(h) with h = ln Σ exp u over its terms, and a term is u = constant + (one state) + φ(one log F).
Each state that a residual touches has a slot, which holds that part of its gradient. A term has two slots, its state's
and its log F's, and its own numbers are kept at the first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from retrolib.types import Floats, Ints

Places = NDArray[np.uint32]  # unsigned, so that compiled code need not allow for counting from the end

# φ(f) of a term, where F = exp f: 0; −τF; f − τF; and f + ln((1 − exp −Z) / Z), for which τ holds M.
UNFISHED, SURVIVAL, FISHED_MID_YEAR, CAUGHT = range(4)
# ψ(h) of a piece, where b is exp of its parameter: ±h; ±bh; and minus the log of each recruitment curve.
PLAIN, POWER, RICKER, BEVERTON_HOLT = range(4)
# The correlation of a block: a chain with one ρ; one ρ throughout; a chain with a distance for each step; any.
F_CHAIN, F_EQUAL, AGE_CHAIN, UNSTRUCTURED = range(4)
NONE = -1


class Problem(NamedTuple):
    """One model with its data. The states run by year, and within a year the log numbers come before the log Fs."""

    years: int
    ages: int
    per_year: int  # states
    width: int  # of the Hessian's band, on each side of the diagonal
    # By residual.
    life: Ints  # it counts in the peels below this number
    constant: Floats
    parameter: Ints
    sign: Floats
    sd_parameter: Ints
    log_sd: Floats  # added to that parameter
    first_slot: Places  # with one more at the end, as has `first_piece`
    linear_end: Places  # the slots before this are plain states
    first_piece: Places
    first_partner: Places  # the residuals with which its row of the precision is not 0
    partner_end: Places
    precision_row: Ints  # add a partner's number, to get their place in `Work.precision`
    opens: Ints  # the pattern of the block that it is the first of
    # By slot.
    state: Places
    coefficient: Floats  # of a plain state
    shape: Ints
    term_constant: Floats
    tau: Floats
    # By piece.
    piece_first: Places
    piece_end: Places
    piece_kind: Ints
    piece_sign: Floats
    piece_parameter: Ints
    # By pattern: the blocks of one fleet that lack the same ages share a correlation matrix.
    pattern_kind: Ints
    pattern_size: Ints
    pattern_start: Ints  # in `Work.precision`, whose first element is the 1 of an uncorrelated residual
    members: Ints  # their positions among the fleet's ages
    keys: Ints  # the parameters that the matrix reads, in its own order
    distinct_keys: Ints  # each of those once, and then NONE
    # By parameter.
    lower: Floats
    upper: Floats


class Work(NamedTuple):
    """Room for one fit at a time."""

    counts: Ints  # the inner steps that are left, and how many states `factor` holds
    fishing: Floats  # by state, exp of a log F
    gradient: Floats
    step: Floats
    before: Floats
    gamma: Floats  # the gradient of ½ ln det H
    halves: Floats  # H is this plus its transpose. Row i has column j at [i, width + j − i]
    factor: Floats  # D on the diagonal, and L below it: [j, d] is row j + d of column j
    inverse: Floats  # the band of H⁻¹, laid out like `halves`
    column: Floats
    # By residual.
    residual: Floats
    inverse_sd: Floats
    pull: Floats  # the precision times the residuals
    trace: Floats
    effect: Floats
    # By slot.
    slope: Floats  # of the residual
    h_slope: Floats
    share: Floats
    phi: Floats  # its first three derivatives
    across: Floats
    own: Floats
    # By piece.
    psi: Floats  # its first three derivatives, then its derivative in its parameter and that one's two in h
    sums: Floats  # tr(S ∇²h), ∇h' S ∇h and ∇h' `across`
    # By pattern.
    precision: Floats
    nudged: Floats
    moments: Floats
    log_det: Floats
    blocks: Floats
    square: Floats


def workspace(problem: Problem) -> Work:
    states, width = problem.years * problem.per_year, problem.width
    residuals, slots, pieces = len(problem.life), len(problem.state), len(problem.piece_kind)
    cells = 1 + int((problem.pattern_size**2).sum())
    padded = states + width + 1  # so that no loop over the band needs a shorter last round
    return Work(
        counts=np.zeros(2, np.int64),
        fishing=np.zeros(states),
        gradient=np.zeros(states),
        step=np.zeros(padded),
        before=np.zeros(states),
        gamma=np.zeros(padded),
        halves=np.zeros((padded, 2 * width + 1)),
        factor=np.zeros((padded, width + 1)),
        inverse=np.zeros((padded, 2 * width + 1)),
        column=np.zeros(width + 1),
        residual=np.zeros(residuals),
        inverse_sd=np.zeros(residuals),
        pull=np.zeros(residuals),
        trace=np.zeros(residuals),
        effect=np.zeros(residuals),
        slope=problem.coefficient.copy(),
        h_slope=np.zeros(slots),
        share=np.ones(slots),
        phi=np.zeros((slots, 3)),
        across=np.zeros(slots),
        own=np.zeros(slots),
        psi=np.zeros((pieces, 6)),
        sums=np.zeros((pieces, 3)),
        precision=np.eye(1, cells)[0],
        nudged=np.zeros(cells),
        moments=np.zeros(cells),
        log_det=np.zeros(len(problem.pattern_kind)),
        blocks=np.zeros(len(problem.pattern_kind)),
        square=np.zeros((2, problem.ages, problem.ages)),
    )
