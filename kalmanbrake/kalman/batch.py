"""The marginal likelihood of many systems at once: the tuned twin of `plain`.

Systems run side by side in vector lanes. The data pass through in blocks small enough to stay in cache. Each block is
whitened and then folded into a QR factor, so memory does not grow with the data. QR is used because the normal
equations lose the likelihood across long gaps and under large timing noise.
"""

import math

import numpy as np

from .jit import jit
from .lanes import WIDTH, gather, load, spread, sqrt, store
from .steps import Packed, step_matrices
from .systems import Array, Indices, Observations, Systems
from .tables import MAX_BINS, look_up, row_length, table_length, tabulate
from .triangles import filtered, observed, propagated, scaled, templates

BLOCK = 64  # data per pass
MAX_SHARED = 64  # systems that read one set of step matrices
FACTORS_PER_LOG = 16  # a product of this many standard deviations stays in range


def marginalise(observations: Observations, systems: Systems) -> tuple[Array, Array]:
    """ln L with the design's coefficients integrated out, and the R factor of the whitened columns, for each system.

    ln L is −∞, never NaN, where the arithmetic fails.
    """
    vector, triangle = templates(systems.drift.shape[1])
    return _marginalise(vector, triangle, *observations[:4], *systems)


@jit
def _pack(matrices: Array, triangle: Packed) -> Array:
    packed = np.empty((len(matrices), len(triangle)))
    for system in range(len(matrices)):
        entry = 0
        for i in range(matrices.shape[1]):
            for j in range(i, matrices.shape[1]):
                packed[system, entry] = matrices[system, i, j]
                entry += 1
    return packed


@jit
def _normalise(diffusion: Array) -> Array:
    """Scale each diffusion to a largest entry of 1, and return the factors. Q is linear in the diffusion."""
    strength = np.zeros(len(diffusion))
    for system in range(len(diffusion)):
        for entry in diffusion[system]:
            strength[system] = max(strength[system], entry)
        if strength[system] > 0.0:
            for entry in range(diffusion.shape[1]):
                diffusion[system, entry] /= strength[system]
    return strength


@jit
def _count_alike(drift: Array, diffusion: Array, first: int) -> int:
    """How many systems in a row have the step matrices of `first`, up to a factor."""
    last = min(len(drift), first + MAX_SHARED)
    for system in range(first + 1, last):
        for entry in range(drift.shape[1]):
            if drift[system, entry] != drift[first, entry] or diffusion[system, entry] != diffusion[first, entry]:
                return system - first
    return last - first


@jit
def _into_lanes(values: Array, first: int, count: int) -> Array:
    """Rows of `values` as (vectors, entries, WIDTH). Spare lanes repeat the last row."""
    out = np.empty(((count + WIDTH - 1) // WIDTH, values.shape[1], WIDTH))
    for lane in range(len(out) * WIDTH):
        for entry in range(values.shape[1]):
            out[lane // WIDTH, entry, lane % WIDTH] = values[first + min(lane, count - 1), entry]
    return out


@jit
def _gains_block(
    triangle: Packed,
    lanes: int,
    matrices: Array,
    variances: Array,
    groups: Indices,
    strengths: Array,
    scales: Array,
    floors: Array,
    covariances: Array,
    gains: Array,
) -> None:
    """Advance the covariances over a block, and write each gain with one over the innovation's standard deviation.

    A step waits on the one before, so the inner loop runs over vectors, which do not wait on each other.
    """
    one, like, row = spread(1.0), spread(triangle), row_length(triangle) * lanes
    for i in range(len(variances)):
        quoted, group = spread(variances[i]), groups[i]
        for v in range(len(strengths)):
            transition = load(triangle, matrices, i * row)
            noise = scaled(load(triangle, matrices, i * row + len(like) * lanes), load(one, strengths, v * WIDTH))
            at = (v * scales.shape[1] + group) * WIDTH
            variance = load(one, scales, at) * quoted + load(one, floors, at)
            at = v * len(like) * WIDTH
            covariance, gain, precision = observed(propagated(transition, load(like, covariances, at), noise), variance)
            store(covariances, at, covariance)
            store(gains, (v * gains.shape[1] + i) * (len(gain) + 1) * WIDTH, (*gain, sqrt(precision)))


@jit
def _whiten_block(
    vector: Packed,
    triangle: Packed,
    lanes: int,
    matrices: Array,
    gains: Array,
    columns: Array,
    means: Array,
    white: Array,
) -> None:
    """Advance one vector of means over a block, and write the whitened columns."""
    like, width = spread(vector), columns.shape[1]
    for i in range(len(columns)):
        transition = load(triangle, matrices, i * row_length(triangle) * lanes)
        gain = load((*like, like[0]), gains, i * (len(like) + 1) * WIDTH)
        for column in range(width):
            at, datum = column * len(like) * WIDTH, load(0.0, columns, i * width + column)
            mean, innovation = filtered(transition, gain[:-1], load(like, means, at), datum)
            store(means, at, mean)
            store(white, (column * BLOCK + i) * WIDTH, innovation * gain[-1])


@jit
def _add_log_weights(gains: Array, count: int, totals: Array) -> None:
    """Add −½ ln det C for one block. `totals` has the sums in its first row, and scratch in its second."""
    for start in range(0, count, FACTORS_PER_LOG):
        weights = spread(1.0)
        for i in range(start, min(start + FACTORS_PER_LOG, count)):
            weights = weights * load(weights, gains, ((i + 1) * gains.shape[1] - 1) * WIDTH)
        store(totals, WIDTH, weights)
        for lane in range(WIDTH):
            totals[0, lane] += math.log(totals[1, lane])


@jit
def _fold_block(white: Array, count: int, factor: Array, dots: Array) -> None:
    """Householder QR of the factor so far with `count` whitened rows under it.

    `dots` holds each column's product with the pivot column. The pass that updates a column forms the next one.
    """
    zero, width = spread(0.0), len(white)
    rows = (count + 3) // 4 * 4 * WIDTH
    for column in range(width):
        for at in range(count * WIDTH, rows, WIDTH):
            store(white, column * BLOCK * WIDTH + at, zero)
    for column in range(width):
        right, a, b, c, d = column * BLOCK * WIDTH, zero, zero, zero, zero
        for at in range(0, rows, 4 * WIDTH):
            x, y = load((a, b, c, d), white, at), load((a, b, c, d), white, right + at)
            a, b, c, d = a + x[0] * y[0], b + x[1] * y[1], c + x[2] * y[2], d + x[3] * y[3]
        store(dots, column * WIDTH, (a + b) + (c + d))
    for pivot in range(width):
        left, slot = pivot * BLOCK * WIDTH, pivot * (width + 1) * WIDTH
        entry = load(zero, factor, slot)
        norm = sqrt(entry * entry + load(zero, dots, pivot * WIDTH))
        # The tiny terms leave a column that is still all zero, as before a step function begins, untouched.
        head = entry + norm + 1e-150
        inverse = 1.0 / (head * (norm + 0.5e-150))
        store(factor, slot, norm)
        for column in range(pivot + 1, width):
            right, slot = column * BLOCK * WIDTH, (pivot * width + column) * WIDTH
            entry = load(zero, factor, slot)
            share = (head * entry + load(zero, dots, column * WIDTH)) * inverse
            store(factor, slot, share * head - entry)
            a = b = c = d = zero
            for at in range(0, rows, 4 * WIDTH):
                x, y = load((a, b, c, d), white, left + at), load((a, b, c, d), white, right + at)
                y = (y[0] - share * x[0], y[1] - share * x[1], y[2] - share * x[2], y[3] - share * x[3])
                store(white, right + at, y)
                x = load((a, b, c, d), white, left + BLOCK * WIDTH + at)
                a, b, c, d = a + x[0] * y[0], b + x[1] * y[1], c + x[2] * y[2], d + x[3] * y[3]
            store(dots, column * WIDTH, (a + b) + (c + d))


@jit
def _filter_block(
    vector: Packed,
    triangle: Packed,
    lanes: int,
    matrices: Array,
    block: tuple[Array, Indices, Array],
    noises: tuple[Array, Array, Array],
    running: tuple[Array, Array, Array, Array],
    scratch: tuple[Array, Array, Array],
) -> None:
    """Take a block of data into the running covariances, means, determinants and factors.

    An entry of `matrices` is one double that all systems share, or WIDTH of them. `lanes` and the type of `triangle`
    say which, so each case gets its own code.
    """
    (variances, groups, columns), (strengths, scales, floors) = block, noises
    (covariances, means, log_weight, factor), (gains, white, dots) = running, scratch
    _gains_block(triangle, lanes, matrices, variances, groups, strengths, scales, floors, covariances, gains)
    for v in range(len(gains)):
        _add_log_weights(gains[v], len(columns), log_weight[v])
        _whiten_block(vector, triangle, lanes, matrices, gains[v], columns, means[v], white)
        _fold_block(white, len(columns), factor[v], dots)


@jit
def _marginalise(
    vector: Packed,
    triangle: Packed,
    steps: Array,
    columns: Array,
    variances: Array,
    groups: Indices,
    drift: Array,
    diffusion: Array,
    initial: Array,
    scale: Array,
    floor: Array,
) -> tuple[Array, Array]:
    drift, diffusion, initial = _pack(drift, triangle), _pack(diffusion, triangle), _pack(initial, triangle)
    strength = _normalise(diffusion).reshape(-1, 1)
    (size, width), row, longest = columns.shape, row_length(triangle), 0.0
    for step in steps:
        longest = max(longest, step)

    log_likelihood, factors = np.empty(len(drift)), np.empty((len(drift), width, width))
    tables = np.empty((min(WIDTH, len(drift)), table_length(triangle)))
    centres, edges = np.empty((WIDTH, MAX_BINS)), np.empty(WIDTH)
    looked_up, matrices = np.zeros((WIDTH, BLOCK * row)), np.empty(BLOCK * row * WIDTH)
    white, dots = np.empty((width, BLOCK, WIDTH)), np.empty((width, WIDTH))

    first = 0
    while first < len(drift):
        # Take either a run of systems that share one table, or one vector of systems with a table each.
        count, distinct = _count_alike(drift, diffusion, first), 1
        if count < min(WIDTH, len(drift) - first):
            count = distinct = min(WIDTH, len(drift) - first)
        for lane in range(distinct):
            at = (first + lane) * len(triangle)
            a, w = load(triangle, drift, at), load(triangle, diffusion, at)
            edges[lane] = tabulate(a, w, longest, tables[lane], centres[lane])

        noises = _into_lanes(strength, first, count), _into_lanes(scale, first, count), _into_lanes(floor, first, count)
        vectors = len(noises[0])
        means, log_weight = np.zeros((vectors, width, len(vector), WIDTH)), np.zeros((vectors, 2, WIDTH))
        factor = np.zeros((vectors, width, width, WIDTH))
        gains = np.empty((vectors, BLOCK + 1, len(vector) + 1, WIDTH))  # the odd length spreads them over the cache
        running, scratch = (_into_lanes(initial, first, count), means, log_weight, factor), (gains, white, dots)

        for start in range(0, size, BLOCK):
            stop = min(start + BLOCK, size)
            for lane in range(distinct):
                if edges[lane] > 0.0:
                    look_up(triangle, tables[lane], centres[lane], edges[lane], steps[start:stop], looked_up[lane])
                    continue
                at = (first + lane) * len(triangle)
                for i in range(start, stop):
                    f, q = step_matrices(load(triangle, drift, at), load(triangle, diffusion, at), steps[i])
                    store(looked_up, (lane * BLOCK + i - start) * row, f + q)
            block = variances[start:stop], groups[start:stop], columns[start:stop]
            if distinct == 1:
                _filter_block(vector, triangle, 1, looked_up, block, noises, running, scratch)
            else:
                for entry in range((stop - start) * row):
                    store(matrices, entry * WIDTH, gather(looked_up, entry, BLOCK * row))
                _filter_block(vector, spread(triangle), WIDTH, matrices, block, noises, running, scratch)

        for system in range(count):
            v, lane = divmod(system, WIDTH)
            total = log_weight[v, 0, lane] - 0.5 * (size - width + 1) * math.log(2 * math.pi)
            for i in range(width):
                for j in range(width):
                    factors[first + system, i, j] = factor[v, i, j, lane]
                pivot = factor[v, i, i, lane]
                total -= math.log(pivot) if i < width - 1 else 0.5 * pivot**2
            log_likelihood[first + system] = total if math.isfinite(total) else -np.inf
        first += count
    return log_likelihood, factors
