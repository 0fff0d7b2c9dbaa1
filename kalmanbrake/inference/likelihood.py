"""The marginal likelihood on bare arrays, for users who bring their own design matrix or sampler."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, expect
from ..kalman.batch import marginalise
from ..kalman.jit import jit
from ..kalman.systems import Observations, Systems
from ..models.noise import Noise
from ..pulsar import Array

_FAULTS = (
    "",
    "t, residuals, errors and design must be finite.",
    "errors must be positive.",
    "t must be in ascending order.",
)
_ONE, _ZERO = np.ones((1, 1)), np.zeros((1, 1))


def log_likelihood(noise: Noise, t: ArrayLike, residuals: ArrayLike, errors: ArrayLike, design: ArrayLike) -> float:
    """ln L of phase residuals, with the design's coefficients integrated out under flat unit priors.

    Args:
        noise: such as `Brownian(sigma2, gamma)`. δφ, δν and δν̇ are zero at the first TOA.
        t: N times in seconds, ascending. Equal times are allowed.
        residuals: N phases in turns.
        errors: their N standard deviations in turns.
        design: N × k, of full rank, with k < N.
    """
    expect(noise, Noise, "noise", "a noise such as Brownian(sigma2, gamma)").check()
    try:
        t, residuals, errors, design = (np.asarray(x, dtype=float, order="C") for x in (t, residuals, errors, design))
    except (TypeError, ValueError):
        raise InputError("t, residuals, errors and design must be arrays of numbers.") from None
    if design.ndim != 2 or not t.shape == residuals.shape == errors.shape == design.shape[:1]:
        raise InputError("t, residuals and errors must have N entries each, and design N rows of k.")
    if design.shape[0] <= design.shape[1]:
        raise InputError(f"{design.shape[1]} design columns need more than {design.shape[0]} TOAs.")

    fault, *arrays = _arrange(t, residuals, errors, design)
    if fault:
        raise InputError(_FAULTS[fault])
    systems = Systems(noise.drift()[None], noise.diffusion()[None], noise.initial_covariance()[None], _ONE, _ZERO)
    values, factors = marginalise(Observations(*arrays), systems)
    if not _has_full_rank(factors[0]):
        raise InputError("The design's columns are not independent.")
    return float(values[0])


@jit
def _arrange(t: Array, residuals: Array, errors: Array, design: Array) -> tuple[int, Array, Array, Array, np.ndarray]:
    """Check and lay out the data in one compiled pass, which NumPy would take longer over than the filter does."""
    size, width = design.shape
    steps, columns, fault = np.zeros(size), np.empty((size, width + 1)), 0
    for i in range(size):
        total = t[i] + residuals[i] + errors[i]
        for j in range(width):
            columns[i, j] = design[i, j]
            total += design[i, j]
        columns[i, width], steps[i] = residuals[i], t[i] - t[max(i - 1, 0)]
        if not fault:
            fault = 1 if not math.isfinite(total) else 2 if errors[i] <= 0 else 3 if steps[i] < 0 else 0
    return fault, steps, columns, errors * errors, np.zeros(size, np.intp)


@jit
def _has_full_rank(factor: Array) -> bool:
    for j in range(len(factor) - 1):
        largest = 0.0
        for i in range(j):
            largest = max(largest, abs(factor[i, j]))
        if factor[j, j] <= 1e-13 * largest:
            return False
    return True
