"""Residuals of one form, many at a time, and how such sets are packed into the kernel's arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from retrolib.models.state_space._arrays import AGE_CHAIN, F_CHAIN, NONE, PLAIN, Problem
from retrolib.types import Floats, Ints


class Piece(NamedTuple):
    """Its first five fields are residuals × terms."""

    state: Ints
    f_state: Ints
    shape: ArrayLike
    constant: ArrayLike
    tau: ArrayLike
    sign: float = -1.0
    kind: ArrayLike = PLAIN
    parameter: ArrayLike = NONE


class Pattern(NamedTuple):
    kind: int
    members: tuple[int, ...]
    keys: tuple[int, ...]


@dataclass
class Residuals:
    """Each field is one value for all, or one for each residual. Those of a block are consecutive."""

    year: Ints
    life: Ints
    sd_parameter: ArrayLike
    log_sd: ArrayLike = 0.0
    constant: ArrayLike = 0.0
    parameter: ArrayLike = NONE
    sign: float = -1.0
    plain: Sequence[tuple[Ints, float]] = ()  # states, with their coefficient
    pieces: Sequence[Piece] = ()
    patterns: Sequence[Pattern] = ()  # of each block in turn, or none if the residuals are independent
    driven: ArrayLike = NONE  # the state whose process noise this is
    cell: ArrayLike = NONE  # for an observation, its place in the table of fleet × year × age


def _joined(groups: Sequence[Residuals], field: str, kind: type) -> Any:
    ends = np.cumsum([0, *(len(group.year) for group in groups)]).tolist()
    values: Any = np.empty(ends[-1], kind)
    for group, start, end in zip(groups, ends, ends[1:], strict=False):
        values[start:end] = getattr(group, field)
    return values


def _slots(groups: Sequence[Residuals]) -> dict[str, Any]:
    """The arrays by slot and by piece, and each residual's ranges in them."""
    names = ("state", "coefficient", "shape", "term_constant", "tau", "first_slot", "linear_end", "first_piece")
    parts: dict[str, list[Any]] = {name: [] for name in (*names, "pieces")}
    slots = pieces = 0
    for group in groups:
        n, at = len(group.year), len(group.plain)
        width = at + sum(2 * piece.state.shape[1] for piece in group.pieces)
        state, coefficient, shape, constant, tau = np.zeros((5, n, width))
        starts = slots + width * np.arange(n)
        for k, (states, value) in enumerate(group.plain):
            state[:, k], coefficient[:, k] = states, value
        by_piece = np.zeros((n, len(group.pieces), 5))
        for k, piece in enumerate(group.pieces):
            end = at + 2 * piece.state.shape[1]
            state[:, at:end:2], state[:, at + 1 : end : 2] = piece.state, piece.f_state
            shape[:, at:end:2], constant[:, at:end:2], tau[:, at:end:2] = piece.shape, piece.constant, piece.tau
            for column, each in enumerate((starts + at, starts + end, piece.kind, piece.sign, piece.parameter)):
                by_piece[:, k, column] = each
            at = end
        ranges = (starts, starts + len(group.plain), pieces + len(group.pieces) * np.arange(n))
        for name, values in zip(parts, (state, coefficient, shape, constant, tau, *ranges, by_piece), strict=True):
            parts[name].append(values.ravel())
        slots, pieces = slots + n * width, pieces + n * len(group.pieces)
    parts["first_slot"].append([slots])
    parts["first_piece"].append([pieces])
    arrays = {name: np.concatenate(values) for name, values in parts.items()}
    columns = ("piece_first", "piece_end", "piece_kind", "piece_sign", "piece_parameter")
    arrays |= dict(zip(columns, arrays.pop("pieces").reshape(-1, 5).T.copy(), strict=True))
    for name in ("state", "first_slot", "linear_end", "first_piece", "piece_first", "piece_end"):
        arrays[name] = arrays[name].astype(np.uint32)
    for name in ("shape", "piece_kind", "piece_parameter"):
        arrays[name] = arrays[name].astype(np.int64)
    return arrays


def _padded(rows: Sequence[Sequence[int]]) -> Ints:
    table = np.full((len(rows), max(map(len, rows), default=0)), NONE, np.int64)
    for i, row in enumerate(rows):
        table[i, : len(row)] = row
    return table


def _blocks(groups: Sequence[Residuals]) -> dict[str, Any]:
    """The arrays by pattern, and each residual's partners."""
    patterns = list(dict.fromkeys(pattern for group in groups for pattern in group.patterns))
    numbers = {pattern: number for number, pattern in enumerate(patterns)}
    kinds = np.array([pattern.kind for pattern in patterns], np.int64)
    sizes = np.array([len(pattern.members) for pattern in patterns], np.int64)
    starts = 1 + np.cumsum(sizes**2) - sizes**2
    own = np.arange(sum(len(group.year) for group in groups))
    first, end, row, opens = own.copy(), own + 1, -own, np.full(len(own), NONE)
    at = 0
    for group in groups:
        rows = slice(at, at + len(group.year))
        if group.patterns:
            blocks = np.array([numbers[pattern] for pattern in group.patterns])
            block_starts = at + np.cumsum(sizes[blocks]) - sizes[blocks]
            opens[block_starts] = blocks
            pattern, begins = np.repeat(blocks, sizes[blocks]), np.repeat(block_starts, sizes[blocks])
            reach = np.where((kinds[pattern] == F_CHAIN) | (kinds[pattern] == AGE_CHAIN), 1, sizes[pattern])
            first[rows] = np.maximum(own[rows] - reach, begins)
            end[rows] = np.minimum(own[rows] + reach + 1, begins + sizes[pattern])
            row[rows] = starts[pattern] + (own[rows] - begins) * sizes[pattern] - begins
        at = rows.stop
    return {
        "first_partner": first.astype(np.uint32),
        "partner_end": end.astype(np.uint32),
        "precision_row": row,
        "opens": opens,
        "pattern_kind": kinds,
        "pattern_size": sizes,
        "pattern_start": starts,
        "members": _padded([pattern.members for pattern in patterns]),
        "keys": _padded([pattern.keys for pattern in patterns]),
        "distinct_keys": _padded([sorted(set(pattern.keys)) for pattern in patterns]),
    }


def _width(arrays: dict[str, Any]) -> int:
    """How far apart two states can lie that one residual, or two partners, touch."""
    state, starts = arrays["state"].astype(np.int64), arrays["first_slot"][:-1].astype(np.int64)
    lowest, highest = np.minimum.reduceat(state, starts), np.maximum.reduceat(state, starts)
    first, last = arrays["first_partner"].astype(np.int64), arrays["partner_end"].astype(np.int64) - 1
    reaches = (highest - lowest[np.minimum(first + k, last)] for k in range(int((last - first).max()) + 1))
    return max(int(reach.max()) for reach in reaches)


class Packed(NamedTuple):
    problem: Problem
    year: Ints
    driven: Ints
    cell: Ints


def pack(groups: Sequence[Residuals], years: int, ages: int, per_year: int, lower: Floats, upper: Floats) -> Packed:
    groups = [group for group in groups if len(group.year)]
    arrays = _slots(groups) | _blocks(groups)
    arrays |= {name: _joined(groups, name, np.int64) for name in ("life", "parameter", "sd_parameter")}
    arrays |= {name: _joined(groups, name, np.float64) for name in ("constant", "sign", "log_sd")}
    # Intervals need the covariance of all of a year's states.
    problem = Problem(years, ages, per_year, max(_width(arrays), per_year), lower=lower, upper=upper, **arrays)
    return Packed(problem, *(_joined(groups, name, np.int64) for name in ("year", "driven", "cell")))
