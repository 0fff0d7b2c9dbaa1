"""Exact step matrices: x(t + Δt) = F x(t) + w, with F = exp(A Δt) and cov(w) = Q.

Closed forms cancel ruinously when a rate times Δt is small, and divide by differences of rates. A series on a short
step, then doubling, has neither fault.
"""

import numpy as np

from .jit import jit
from .lanes import store
from .systems import Array
from .triangles import diagonal, identity, lyapunov, pack, plus, product, propagated, scaled, with_exact_diagonal

Packed = tuple[float, ...]

SHORT_STEP = 0.25  # the largest rate × step at which the series is summed


@jit
def fastest_rate(drift: Packed) -> float:
    """Only the diagonal limits the step: the rest of a triangular matrix is nilpotent."""
    fastest = 0.0
    for rate in diagonal(drift):
        fastest = max(fastest, abs(rate))
    return fastest


@jit
def doubled(drift: Packed, transition: Packed, noise: Packed, step: float) -> tuple[Packed, Packed]:
    """F and Q over twice the step."""
    squared = with_exact_diagonal(product(transition, transition), drift, 2.0 * step)
    return squared, propagated(transition, noise, noise)


@jit
def series(drift: Packed, diffusion: Packed, step: float) -> tuple[Packed, Packed]:
    """F and Q over a short step."""
    transition = f_term = identity(drift)
    noise = q_term = scaled(diffusion, step)
    for order in range(1, 2 * len(diagonal(drift)) + 14):
        f_term = scaled(product(drift, f_term), step * (1.0 / order))
        q_term = scaled(lyapunov(drift, q_term), step * (1.0 / (order + 1)))
        transition, noise = plus(transition, f_term), plus(noise, q_term)
    return transition, noise


@jit
def step_matrices(drift: Packed, diffusion: Packed, step: float) -> tuple[Packed, Packed]:
    """F and Q over any step."""
    doublings, fastest = 0, fastest_rate(drift)
    while SHORT_STEP < fastest * step < np.inf:
        step, doublings = step / 2, doublings + 1
    transition, noise = series(drift, diffusion, step)
    for _ in range(doublings):
        transition, noise = doubled(drift, transition, noise, step)
        step *= 2
    return transition, noise


@jit
def _fill(drift: Packed, diffusion: Packed, steps: Array, out: Array) -> None:
    for i, step in enumerate(steps):
        transition, noise = step_matrices(drift, diffusion, step)
        store(out, 2 * i * len(drift), transition + noise)


def discretise(drift: Array, diffusion: Array, steps: Array) -> tuple[Array, Array]:
    """F and Q for every step, each of shape (steps, states, states)."""
    size = len(drift)
    rows, columns = np.triu_indices(size)
    packed = np.empty((len(steps), 2, len(rows)))
    _fill(pack(drift), pack(diffusion), np.array(steps, dtype=float), packed)
    transition, noise = np.zeros((2, len(steps), size, size))
    transition[:, rows, columns] = packed[:, 0]
    noise[:, rows, columns] = noise[:, columns, rows] = packed[:, 1]
    return transition, noise
