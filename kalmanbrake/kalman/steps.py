"""Exact step matrices: x(t + Δt) = F x(t) + w, with F = exp(A Δt) and cov(w) = Q.

Closed forms cancel ruinously when a rate times Δt is small, and divide by differences of rates. A series on a short
step, then doubling, has neither fault.
"""

import numpy as np

from .algebra import identity, lyapunov, packed, plus, product, propagated, rates, scaled, square, with_exact_diagonal
from .jit import inner, jit
from .lanes import Constant, load, store
from .shapes import shape_of
from .systems import Array

Packed = tuple[float, ...]

SHORT_STEP = 0.25  # the largest rate × step at which the series is summed


@jit
def largest(values: Packed) -> float:
    """At least zero, and never NaN."""
    most = 0.0
    for value in values:
        most = value if value > most else most
    return most


@inner
def doubled(
    shape: Constant, drift: Packed, transition: Packed, noise: Packed, step: float, times: int
) -> tuple[Packed, Packed]:
    """F and Q over 2^times the step."""
    for left in range(times - 1, -1, -1):
        transition, noise = product(shape, transition, transition), propagated(shape, transition, noise, noise)
        step = step * 2.0
        if left % 4 == 0:
            transition = with_exact_diagonal(shape, transition, drift, step)
    return transition, noise


@jit
def _fill(shape: Constant, matrices: Array, steps: Array, out: Array) -> None:
    like = square(shape, 0.0)
    drift, diffusion, _ = packed(shape, load(like, matrices, 0), load(like, matrices, len(like)), like)
    fastest = largest(rates(shape, drift))
    for i in range(len(steps)):
        step, halvings = steps[i], 0
        while SHORT_STEP < fastest * step < np.inf:
            step, halvings = step / 2, halvings + 1
        transition = f_term = identity(shape, 0.0)
        noise = q_term = scaled(diffusion, step)
        for order in range(1, 2 * matrices.shape[1] + 14):
            f_term = scaled(product(shape, drift, f_term), step * (1.0 / order))
            q_term = scaled(lyapunov(shape, drift, q_term), step * (1.0 / (order + 1)))
            transition, noise = plus(transition, f_term), plus(noise, q_term)
        transition, noise = doubled(shape, drift, transition, noise, step, halvings)
        store(out, i * out.shape[1], transition + noise)


def discretise(drift: Array, diffusion: Array, steps: Array) -> tuple[Array, Array]:
    """F and Q for every step, each of shape (steps, states, states)."""
    matrices = np.array([drift, diffusion], dtype=float)
    shape = shape_of(matrices[:1], matrices[1:])
    rows, columns = np.transpose(shape.value.transition + shape.value.noise)
    entries, split = np.empty((len(steps), len(rows))), len(shape.value.transition)
    _fill(shape, matrices, np.array(steps, dtype=float), entries)
    transition, noise = np.zeros((2, len(steps), *drift.shape))
    transition[:, rows[:split], columns[:split]] = entries[:, :split]
    noise[:, rows[split:], columns[split:]] = noise[:, columns[split:], rows[split:]] = entries[:, split:]
    return transition, noise
