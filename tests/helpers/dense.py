"""The model by dense algebra at 80 digits. It shares no code and no method with the filter."""

import mpmath as mp
import numpy as np

mp.mp.dps = 80


def step(drift, diffusion, dt):
    """F and Q, from one exponential of the Lyapunov equation written out entry by entry."""
    size = len(drift)
    pairs = [(i, j) for i in range(size) for j in range(i, size)]
    system = mp.zeros(len(pairs) + 1)
    for row, (i, j) in enumerate(pairs):
        for k in range(size):
            system[row, pairs.index((min(k, j), max(k, j)))] += drift[i, k]
            system[row, pairs.index((min(k, i), max(k, i)))] += drift[j, k]
        system[row, len(pairs)] = diffusion[i, j] / (np.abs(diffusion).max() or 1)
    solved, noise = mp.expm(system * dt), mp.zeros(size)
    for row, (i, j) in enumerate(pairs):
        noise[i, j] = noise[j, i] = solved[row, len(pairs)] * np.abs(diffusion).max()
    return mp.expm(mp.matrix(drift.tolist()) * dt), noise


def state_covariances(noise, t):
    """cov(x(tᵢ), x(tⱼ)) for every i and j."""
    drift, diffusion = noise.drift(), noise.diffusion()
    steps = {dt: step(drift, diffusion, mp.mpf(dt)) for dt in set(np.diff(t).tolist())}
    blocks = {(0, 0): mp.matrix(noise.initial_covariance().tolist())}
    for i, dt in enumerate(np.diff(t).tolist(), start=1):
        f, q = steps[dt]
        blocks[i, i] = f * blocks[i - 1, i - 1] * f.T + q
        for j in range(i):
            blocks[i, j] = f * blocks[i - 1, j]
            blocks[j, i] = blocks[i, j].T
    return blocks


def _precision(blocks, errors):
    size = len(errors)
    covariance = mp.matrix([[blocks[i, j][0, 0] for j in range(size)] for i in range(size)])
    covariance += mp.diag([mp.mpf(error) ** 2 for error in errors])
    return covariance**-1, mp.log(mp.det(covariance))


def log_likelihood(noise, t, residuals, errors, design):
    inverse, log_det = _precision(state_covariances(noise, t), errors)
    y, m = mp.matrix(residuals.tolist()), mp.matrix(design.tolist())
    a, b = m.T * inverse * m, m.T * inverse * y
    misfit = (y.T * inverse * y - b.T * a**-1 * b)[0]
    return float(-(misfit + log_det + mp.log(mp.det(a)) + (m.rows - m.cols) * mp.log(2 * mp.pi)) / 2)


def conditioned(noise, t, residuals, errors, gradients):
    """Mean and standard deviation, (N, 4), of each state plus gradients[i] @ θ, given the data and a flat θ."""
    blocks = state_covariances(noise, t)
    inverse = _precision(blocks, errors)[0]
    y, m = mp.matrix(residuals.tolist()), mp.matrix(gradients[:, 0].tolist())
    spread = (m.T * inverse * m) ** -1
    best = spread * m.T * inverse * y
    means, stds = [], []
    for i in range(len(t)):
        cross = mp.matrix([[blocks[i, j][state, 0] for j in range(len(t))] for state in range(4)])
        slope = mp.matrix(gradients[i].tolist()) - cross * inverse * m
        variance = blocks[i, i] - cross * inverse * cross.T + slope * spread * slope.T
        means.append([float(x) for x in cross * inverse * y + slope * best])
        stds.append([float(mp.sqrt(variance[k, k])) for k in range(4)])
    return np.array(means), np.array(stds)


def as_array(matrix):
    return np.array(matrix.tolist(), dtype=float)
