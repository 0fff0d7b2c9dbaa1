"""The Kalman filter and smoother as a textbook has them, for B systems at once.

The diagnostics use these, and the tests hold the tuned filter to them.
"""

from typing import NamedTuple

import numpy as np

from .steps import discretise
from .systems import Array, Observations, Systems


class Gains(NamedTuple):
    """All that the filter knows before it sees the data. The axes are (datum, system, ...)."""

    transition: Array  # (N, B, d, d)
    gain: Array  # (N, B, d)
    variance: Array  # (N, B) of the innovation
    covariance: Array  # (N, B, d, d) after each datum


def gains(observations: Observations, systems: Systems) -> Gains:
    pairs = [discretise(a, w, observations.steps) for a, w in zip(systems.drift, systems.diffusion, strict=True)]
    transition, noise = (np.stack(matrices, axis=1) for matrices in zip(*pairs, strict=True))
    white = (systems.scale[:, observations.groups] * observations.variances + systems.floor[:, observations.groups]).T
    out = Gains(transition, np.empty(noise.shape[:3]), np.empty(white.shape), np.empty(noise.shape))

    covariance = systems.initial
    for i, f in enumerate(transition):
        covariance = f @ covariance @ f.mT + noise[i]
        out.variance[i] = covariance[:, 0, 0] + white[i]
        out.gain[i] = gain = covariance[:, 0] / out.variance[i, :, None]
        covariance = covariance - gain[:, :, None] * covariance[:, None, 0]
        covariance[:, 0] = covariance[:, :, 0] = gain * white[i, :, None]  # the same, without cancellation
        out.covariance[i] = covariance
    return out


def _filter(known: Gains, columns: Array, means: Array | None = None) -> Array:
    """Innovations of each column, as (N, B, columns). The means after each datum go into `means`, if given."""
    mean = np.zeros((*known.gain.shape[1:], columns.shape[1]))
    innovations = np.empty((*known.variance.shape, columns.shape[1]))
    for i, f in enumerate(known.transition):
        mean = f @ mean
        innovations[i] = columns[i] - mean[:, 0]
        mean += known.gain[i, :, :, None] * innovations[i, :, None]
        if means is not None:
            means[i] = mean
    return innovations


def whiten(known: Gains, columns: Array) -> Array:
    """L⁻¹ times the columns, where L Lᵀ is the data's covariance, as (N, B, columns)."""
    return _filter(known, columns) / np.sqrt(known.variance)[:, :, None]


def smooth(known: Gains, columns: Array) -> tuple[Array, Array]:
    """The states' mean given all of a column, (N, B, d, columns), and their covariance, (N, B, d, d).

    This is the modified Bryson–Frazier form, which inverts no covariance, so singular ones are welcome.
    """
    means, covariances = np.empty((*known.gain.shape, columns.shape[1])), known.covariance.copy()
    innovations = _filter(known, columns, means)
    size = known.gain.shape[-1]
    score, information = np.zeros(means.shape[1:]), np.zeros(covariances.shape[1:])
    for i in reversed(range(len(columns))):
        after = known.covariance[i]
        means[i] += after @ score
        covariances[i] -= after @ information @ after

        kept = np.eye(size) - known.gain[i, :, :, None] * np.eye(size)[0]
        score, information = kept.mT @ score, kept.mT @ information @ kept
        score[:, 0] += innovations[i] / known.variance[i, :, None]
        information[:, 0, 0] += 1 / known.variance[i]
        f = known.transition[i]
        score, information = f.mT @ score, f.mT @ information @ f
    return means, covariances


class Scores(NamedTuple):
    """For a disturbance with the signature s in the data y, the score is sᵀC⁻¹y and the information is sᵀC⁻¹s."""

    datum: Array  # (N, B, columns) the score for an error in each datum alone
    datum_information: Array  # (N, B)
    state: Array  # (N, B, d, columns) the score for a step in each state, just before each datum
    state_information: Array  # (N, B, d, d)


def scores(known: Gains, white: Array) -> Scores:
    """One backward pass over whitened columns, (N, B, columns), after de Jong & Penzer (1998)."""
    size = known.gain.shape[-1]
    out = Scores(
        np.empty(white.shape),
        np.empty(known.variance.shape),
        np.empty((*known.gain.shape, white.shape[-1])),
        np.empty(known.covariance.shape),
    )
    score, information = np.zeros(out.state.shape[1:]), np.zeros(known.covariance.shape[1:])
    for i in reversed(range(len(white))):
        gain, variance = known.gain[i, :, None], known.variance[i]
        out.datum[i] = white[i] / np.sqrt(variance)[:, None] - (gain @ score)[:, 0]
        out.datum_information[i] = 1 / variance + (gain @ information @ gain.mT)[:, 0, 0]
        kept = np.eye(size) - gain.mT * np.eye(size)[0]
        score[:, 0] += out.datum[i]
        information = kept.mT @ information @ kept
        information[:, 0, 0] += 1 / variance
        out.state[i], out.state_information[i] = score, information
        f = known.transition[i]
        score, information = f.mT @ score, f.mT @ information @ f
    return out
