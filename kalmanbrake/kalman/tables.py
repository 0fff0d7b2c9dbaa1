"""Step matrices for many steps at once: the tuned twin of `steps`.

F(Δt) and Q(Δt) are tabulated as Taylor polynomials, on one bin about zero and then on two bins an octave. A step then
costs one Horner pass with the matrix entries in vector lanes, however stiff the system. It is right to about 10⁻¹².
Where a system oscillates the table stops short, and longer steps are reached by doubling.
"""

import math

import numpy as np

from .algebra import blanks, identity, lyapunov, plus, product, propagated, rates, restless_rates, scaled
from .jit import inner
from .lanes import WIDTH, Constant, folded, from_doubles, load, spread, store, transposed
from .shapes import Shape
from .steps import SHORT_STEP, Packed, doubled, largest
from .systems import Array

MAX_BINS = 80  # forty octaves of rate × step


@folded
def row_length(shape: Shape) -> int:
    """Doubles that hold one F and one Q, padded to whole vectors."""
    return -(-(len(shape.transition) + len(shape.noise)) // WIDTH) * WIDTH


@folded
def series_length(shape: Shape) -> int:
    """Where noise reaches the first state through a chain of n, its variance starts at order 2n − 1. Nine follow."""
    return max(16, 2 * shape.longest_chain() + 8)


@inner
def _half_octave(step: float) -> int:
    """A double's exponent and the first bit of its mantissa."""
    return int(np.float64(step).view(np.int64) >> 51)


@inner
def _expand(
    shape: Constant, drift: Packed, diffusion: Packed, transition: Packed, noise: Packed, table: Array, first: int
) -> None:
    """Write the Taylor coefficients of WIDTH bins, from F and Q at their centres. Each lane is a bin."""
    row, terms = row_length(shape), series_length(shape)
    slope = propagated(shape, transition, diffusion, scaled(diffusion, 0.0))  # of Q, as a series
    for order in range(terms):
        at, factor = (first * terms + order) * row, 1.0 / (order + 1)
        for coefficients in transposed(transition + noise):
            store(table, at, coefficients)
            at += terms * row
        transition, noise = scaled(product(shape, drift, transition), factor), scaled(slope, factor)
        slope = lyapunov(shape, drift, noise)


@inner
def tabulate(
    shape: Constant, drift: Packed, diffusion: Packed, longest: float, table: Array, centres: Array
) -> tuple[float, float]:
    """Fill a table for steps up to `longest`. Returns the end of its first bin, and how far it reaches."""
    fastest, a, w, zero = largest(rates(shape, drift)), spread(drift), spread(diffusion), spread(0.0)
    _expand(shape, a, w, identity(shape, zero), scaled(w, 0.0), table, 0)
    centres[0] = 0.0
    if not SHORT_STEP < fastest * longest < np.inf:
        return np.inf, np.inf
    edge = 2.0 ** math.floor(math.log2(SHORT_STEP / fastest))
    reach = min(longest, 2.0 / largest(restless_rates(shape, drift)), edge * 2.0 ** (MAX_BINS // 2 - 3))

    centre = from_doubles((1.25, 1.75, 2.5, 3.5)) * (edge / 4)  # the bins of two octaves, two octaves down
    transition, noise = scaled(a, 0.0), scaled(w, 0.0)
    for order in range(series_length(shape) - 1, -1, -1):
        at = order * row_length(shape)
        transition = plus(scaled(transition, centre), load(drift, table, at))
        noise = plus(scaled(noise, centre), load(diffusion, table, at + len(drift)))
    for first in range(1, _half_octave(reach) - _half_octave(edge) + 2, WIDTH):
        transition, noise = doubled(shape, a, transition, noise, centre, 2)
        centre = centre * 4.0
        store(centres, first, centre)
        _expand(shape, a, w, transition, noise, table, first)
    return edge, reach


@inner
def look_up(
    shape: Constant, drift: Packed, table: Array, centres: Array, edge: float, reach: float, steps: Array, out: Array
) -> None:
    """Write F and Q for each step as one row of `out`."""
    row, terms, lanes = row_length(shape), series_length(shape), spread(0.0)
    before_first = _half_octave(edge) - 1
    for i in range(len(steps)):
        step, halvings = steps[i], 0
        while reach < step < np.inf:
            step, halvings = step / 2, halvings + 1
        index = max(_half_octave(step) - before_first, 0) if step < np.inf else 0
        offset = spread(step - centres[index])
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
        if halvings:
            noise = load(blanks(shape, 0.0)[1], out, i * row + len(drift))
            transition, noise = doubled(shape, drift, load(drift, out, i * row), noise, step, halvings)
            store(out, i * row, transition + noise)
