"""Step matrices for many steps at once: the tuned twin of `steps`.

F(Δt) and Q(Δt) are tabulated as Taylor polynomials, on one bin about zero and then on two bins an octave. A step then
costs one Horner pass with the matrix entries in vector lanes, however stiff the system. It is right to about 10⁻¹².
The table stops short of the few longest steps, or of any over which a system oscillates. Doubling reaches those.
"""

import math

import numpy as np

from .algebra import blanks, identity, lyapunov, product, propagated, rates, restless_rates, scaled
from .jit import inlined, inner
from .lanes import WIDTH, Constant, folded, from_doubles, fused, load, spread, store, transposed
from .shapes import Shape
from .steps import SHORT_STEP, Packed, doubled, largest
from .systems import Array

MAX_BINS = 80  # forty octaves of rate × step
DOUBLED = 4  # steps that cost less to reach by doubling than an octave of bins does

Tabulated = tuple[Array, Array, tuple[float, float]]  # a table, its bins' centres, and what `tabulate` returned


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
def _octave_bit(step: float) -> int:
    return 1 << (_half_octave(step) >> 1 & 63)


@inner
def extent(steps: Array, longest: Array) -> tuple[float, int]:
    """The longest step worth tabulating, and a bit for each octave that has one. `longest` is DOUBLED + 1 zeros."""
    octaves = 0
    for i in range(len(steps)):
        step = steps[i]
        octaves |= _octave_bit(step)
        if longest[-1] < step < np.inf:
            for rank in range(len(longest)):
                longest[rank], step = max(longest[rank], step), min(longest[rank], step)
    return longest[-1], octaves


@inner
def tabulate(
    shape: Constant, drift: Packed, diffusion: Packed, needed: tuple[float, int], table: Array, centres: Array
) -> tuple[float, float]:
    """Fill a table for steps of this `extent`. Returns the end of its first bin, and how far it reaches."""
    fastest, a, w, zero = largest(rates(shape, drift)), spread(drift), spread(diffusion), spread(0.0)
    _expand(shape, a, w, identity(shape, zero), scaled(w, 0.0), table, 0)
    centres[0], (longest, octaves) = 0.0, needed
    if not 1e-300 < fastest < 1e300:
        return np.inf, np.inf
    if fastest * longest <= SHORT_STEP:
        return np.inf, SHORT_STEP / fastest
    edge = 2.0 ** math.floor(math.log2(SHORT_STEP / fastest))
    stable = min(2.0 / largest(restless_rates(shape, drift)), edge * 2.0 ** (MAX_BINS // 2 - 3))

    centre = from_doubles((1.25, 1.75, 2.5, 3.5)) * (edge / 4)  # the bins of two octaves, two octaves down
    transition, noise = scaled(a, 0.0), scaled(w, 0.0)
    for order in range(series_length(shape) - 1, -1, -1):
        at = order * row_length(shape)
        transition = fused(load(drift, table, at), centre, transition)
        noise = fused(load(diffusion, table, at + len(drift)), centre, noise)
    first, end = 1, edge
    while end <= min(longest, stable):
        transition, noise = doubled(shape, a, transition, noise, centre, 2)
        centre, end = centre * 4.0, end * 4.0
        if octaves & (_octave_bit(end / 4) | _octave_bit(end / 2)) or 2 * end > min(longest, stable):
            store(centres, first, centre)
            _expand(shape, a, w, transition, noise, table, first)
        first += WIDTH
    return edge, min(np.nextafter(end, 0.0), stable)


@inlined
def _interpolate(
    shape: Constant, table: Array, centres: Array, edge: float, step: float, out: Array, place: int
) -> None:
    row, terms, lanes = row_length(shape), series_length(shape), spread(0.0)
    index = max(_half_octave(step) - _half_octave(edge) + 1, 0)
    offset = spread(step - load(0.0, centres, index))
    square = offset * offset
    for entry in range(0, row, WIDTH):
        # Even and odd orders go apart, which halves the chain of dependent operations.
        at = (index * terms + terms - 2) * row + entry
        even, odd = load(lanes, table, at), load(lanes, table, at + row)
        for _ in range(terms // 2 - 1):
            at -= 2 * row
            even = fused(load(lanes, table, at), even, square)
            odd = fused(load(lanes, table, at + row), odd, square)
        store(out, place + entry, fused(even, odd, offset))


@inner
def _extrapolate(shape: Constant, drift: Packed, tabulated: Tabulated, step: float, out: Array, place: int) -> None:
    (table, centres, (edge, reach)), halvings = tabulated, 0
    while reach < step < np.inf:
        step, halvings = step / 2, halvings + 1
    _interpolate(shape, table, centres, edge, step if step < np.inf else 0.0, out, place)
    noise = load(blanks(shape, 0.0)[1], out, place + len(drift))
    transition, noise = doubled(shape, drift, load(drift, out, place), noise, step, halvings)
    store(out, place, scaled(transition + noise, 1.0 if step < np.inf else np.nan))


@inlined
def look_up(shape: Constant, drift: Packed, tabulated: Tabulated, step: float, out: Array, place: int) -> None:
    """Write F and Q as one row, `place` doubles into `out`."""
    table, centres, (edge, reach) = tabulated
    if step < reach:
        _interpolate(shape, table, centres, edge, step, out, place)
    else:
        _extrapolate(shape, drift, tabulated, step, out, place)
