"""Step matrices for many steps at once: the tuned twin of `steps`.

F(Δt) and Q(Δt) are tabulated as Taylor polynomials, on one bin about zero and then on two bins an octave. A step then
costs one Horner pass with the matrix entries in vector lanes, however stiff the system. It is right to about 10⁻¹².
"""

import math

import numpy as np

from .jit import jit
from .lanes import WIDTH, from_doubles, load, spread, store, transposed
from .steps import SHORT_STEP, Packed, doubled, fastest_rate, series
from .systems import Array
from .triangles import diagonal, identity, lyapunov, product, propagated, scaled

MAX_BINS = 80  # forty octaves of rate × step


@jit
def row_length(triangle: Packed) -> int:
    """Doubles that hold one F and one Q, padded to whole vectors."""
    return (2 * len(triangle) + WIDTH - 1) // WIDTH * WIDTH


@jit
def _terms(triangle: Packed) -> int:
    """Q's first entry starts at order 2 × states − 1, and needs nine orders more."""
    return max(16, 2 * len(diagonal(triangle)) + 8)


@jit
def table_length(triangle: Packed) -> int:
    return MAX_BINS * _terms(triangle) * row_length(triangle)


@jit
def _half_octave(step: float) -> int:
    """A double's exponent and the first bit of its mantissa."""
    return int(np.float64(step).view(np.int64) >> 51)


@jit
def _is_tabulable(drift: Packed, longest: float) -> bool:
    """Taylor coefficients about a late time are stable only if no state is damped much faster than a later one."""
    slowest = 0.0
    for rate in diagonal(drift):
        if (rate - slowest) * longest > 0.5:
            return False
        slowest = min(slowest, rate)
    return fastest_rate(drift) * longest < 2.0 ** (MAX_BINS // 2 - 5)


@jit
def _expand(drift: Packed, diffusion: Packed, transition: Packed, noise: Packed, table: Array, first: int) -> None:
    """Write the Taylor coefficients of WIDTH bins, from F and Q at their centres. Each lane is a bin."""
    row, terms = row_length(drift), _terms(drift)
    q_next = propagated(transition, diffusion, scaled(diffusion, 0.0))
    for order in range(terms):
        at = (first * terms + order) * row
        for coefficients in transposed(transition + noise):
            store(table, at, coefficients)
            at += terms * row
        transition, noise = scaled(product(drift, transition), 1.0 / (order + 1)), q_next
        q_next = scaled(lyapunov(drift, q_next), 1.0 / (order + 2))


@jit
def tabulate(drift: Packed, diffusion: Packed, longest: float, table: Array, centres: Array) -> float:
    """Fill a table that reaches the step `longest`. Returns the end of its first bin, or 0 if it cannot be made."""
    if not _is_tabulable(drift, longest):
        return 0.0
    fastest, a, w = fastest_rate(drift), spread(drift), spread(diffusion)
    _expand(a, w, identity(a), scaled(w, 0.0), table, 0)
    centres[0] = 0.0
    if fastest * longest <= SHORT_STEP:
        return np.inf
    edge = 2.0 ** math.floor(math.log2(SHORT_STEP / fastest))
    centre = from_doubles((1.25, 1.75, 2.5, 3.5)) * (edge / 4)  # the bins of two octaves, two octaves down
    transition, noise = series(a, w, centre)
    for first in range(1, _half_octave(longest) - _half_octave(edge) + 2, WIDTH):
        for _ in range(2):
            transition, noise = doubled(a, transition, noise, centre)
            centre = centre * 2.0
        store(centres, first, centre)
        _expand(a, w, transition, noise, table, first)
    return edge


@jit
def look_up(triangle: Packed, table: Array, centres: Array, edge: float, steps: Array, out: Array) -> None:
    """Write F and Q for each step as one row of `out`."""
    row, terms, lanes = row_length(triangle), _terms(triangle), spread(0.0)
    before_first = _half_octave(edge) - 1
    for i in range(len(steps)):
        index = max(_half_octave(steps[i]) - before_first, 0)
        offset = spread(steps[i] - centres[index])
        square = offset * offset
        for entry in range(0, row, WIDTH):
            # Even and odd orders go apart, which halves the chain of dependent operations.
            at = (index * terms + terms - 2) * row + entry
            even, odd = load(lanes, table, at), load(lanes, table, at + row)
            for _ in range(terms // 2 - 1):
                at -= 2 * row
                even = even * square + load(lanes, table, at)
                odd = odd * square + load(lanes, table, at + row)
            store(out, i * row + entry, odd * offset + even)
