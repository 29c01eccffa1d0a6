"""Ageing error, and the age–length key made from a length-stratified sample of otoliths."""

from __future__ import annotations

from functools import cache

import numpy as np

from retrolib.types import Floats, Ints

# Von Bertalanffy growth, with the same CV of length at every age. Lengths are in cm.
L_INFINITY, GROWTH_RATE, AGE_AT_ZERO, LENGTH_CV, CLASS_WIDTH = 120.0, 0.12, -0.5, 0.08, 3.0


@cache
def _length_at_age(n_ages: int) -> Floats:
    """Length classes by ages. Each column sums to 1."""
    from scipy.special import ndtr

    mean = L_INFINITY * -np.expm1(-GROWTH_RATE * (np.arange(1.5, n_ages + 1) - AGE_AT_ZERO))
    edges = np.arange(0.8 * mean[0], 1.2 * mean[-1], CLASS_WIDTH)
    below = ndtr((edges[:, None] / mean - 1) / LENGTH_CV)
    return np.asarray(np.diff(below, axis=0, prepend=0.0, append=1.0))


def _misread(numbers: Floats, share: Floats) -> Floats:
    """Move half of `share` to each neighbouring age. The youngest and oldest keep what would fall off the end."""
    half = numbers * share / 2
    read = numbers - 2 * half
    read[..., 1:] += half[..., :-1]
    read[..., :-1] += half[..., 1:]
    read[..., [0, -1]] += half[..., [0, -1]]
    return read


def aged(numbers: Floats, misread: Floats, otoliths: Ints, rng: np.random.Generator) -> Floats:
    """Numbers by year and age as they would be read. A year with 0 otoliths has no sampling error."""
    read = _misread(numbers, misread)
    if (sampled := otoliths > 0).any():
        by_length = _misread(numbers[sampled, None] * _length_at_age(numbers.shape[1]), misread[sampled, None])
        lengths, per_class = by_length.sum(axis=2, keepdims=True), otoliths[sampled, None]
        shares = by_length / np.maximum(lengths, 1e-300) * (1 - 1e-12)
        read[sampled] = (lengths * rng.multinomial(per_class, shares)).sum(axis=1) / per_class
    return read
