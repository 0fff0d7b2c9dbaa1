"""Algebra on small upper-triangular and symmetric matrices, each held as a tuple of its upper triangle, row by row.

The entries are doubles or lanes. A tuple's length is part of its type, so each size of system gets its own code.
"""

from collections.abc import Iterable
from functools import cache, reduce
from math import isqrt
from operator import add

import numpy as np
from numpy.typing import NDArray

from .lanes import Traced, unrolled

Packed = tuple[Traced, ...]


@cache
def templates(size: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """A zero vector and a zero triangle, which tell compiled code the size of the system."""
    return (0.0,) * size, (0.0,) * (size * (size + 1) // 2)


def pack(matrix: NDArray[np.float64]) -> tuple[float, ...]:
    return tuple(matrix[np.triu_indices(len(matrix))].tolist())


def _size(packed: Packed) -> int:
    return isqrt(2 * len(packed))


def _pairs(size: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(size) for j in range(i, size)]


def _entries(packed: Packed) -> dict[tuple[int, int], Traced]:
    """Entries by (row, column), mirrored. A triangular matrix is simply never read below its diagonal."""
    upper = dict(zip(_pairs(_size(packed)), packed, strict=True))
    return upper | {(j, i): value for (i, j), value in upper.items()}


def _total(terms: Iterable[Traced]) -> Traced:
    return reduce(add, terms)


@unrolled
def identity(like: Packed) -> list[Traced]:
    return [like[0] * 0.0 + float(i == j) for i, j in _pairs(_size(like))]


@unrolled
def diagonal(matrix: Packed) -> list[Traced]:
    return [_entries(matrix)[i, i] for i in range(_size(matrix))]


@unrolled
def scaled(matrix: Packed, factor: Traced) -> list[Traced]:
    return [entry * factor for entry in matrix]


@unrolled
def plus(left: Packed, right: Packed) -> list[Traced]:
    return [a + b for a, b in zip(left, right, strict=True)]


@unrolled
def product(left: Packed, right: Packed) -> list[Traced]:
    """The product of two upper-triangular matrices."""
    a, b = _entries(left), _entries(right)
    return [_total(a[i, k] * b[k, j] for k in range(i, j + 1)) for i, j in _pairs(_size(left))]


@unrolled
def propagated(transition: Packed, covariance: Packed, noise: Packed) -> list[Traced]:
    """F P Fᵀ + Q."""
    f, p, q, size = _entries(transition), _entries(covariance), _entries(noise), _size(transition)
    fp = {(i, j): _total(f[i, k] * p[k, j] for k in reversed(range(i, size))) for i, j in _pairs(size)}
    return [_total([q[i, j], *(fp[i, k] * f[j, k] for k in reversed(range(j, size)))]) for i, j in _pairs(size)]


@unrolled
def lyapunov(drift: Packed, symmetric: Packed) -> list[Traced]:
    """A X + X Aᵀ."""
    a, x, size = _entries(drift), _entries(symmetric), _size(drift)
    return [
        _total([*(a[i, k] * x[k, j] for k in range(i, size)), *(a[j, k] * x[i, k] for k in range(j, size))])
        for i, j in _pairs(size)
    ]


@unrolled
def with_exact_diagonal(transition: Packed, drift: Packed, time: Traced) -> list[Traced]:
    """F with its diagonal set to exp(Aᵢᵢ t), so that repeated squaring does not amplify rounding."""
    f, a = _entries(transition), _entries(drift)
    return [(a[i, i] * time).call("exp") if i == j else f[i, j] for i, j in _pairs(_size(drift))]


@unrolled
def observed(covariance: Packed, variance: Traced) -> tuple[list[Traced], list[Traced], Traced]:
    """Observe the first state: the new covariance, the gain, and one over the innovation's variance."""
    p, size = _entries(covariance), _size(covariance)
    precision = variance.constant(1.0) / (p[0, 0] + variance)
    gain = [p[0, i] * precision for i in range(size)]
    # The first row is P − K Pᵀ rearranged, since that difference cancels when the timing noise dwarfs the white noise.
    updated = [gain[j] * variance if i == 0 else p[i, j] - gain[i] * p[0, j] for i, j in _pairs(size)]
    return updated, gain, precision


@unrolled
def filtered(transition: Packed, gain: Packed, mean: Packed, datum: Traced) -> tuple[list[Traced], Traced]:
    """Predict a mean and correct it by one datum: the new mean and the innovation."""
    f, size = _entries(transition), len(mean)
    predicted = [_total(f[i, k] * mean[k] for k in range(i, size)) for i in range(size)]
    innovation = datum - predicted[0]
    return [x + k * innovation for x, k in zip(predicted, gain, strict=True)], innovation
