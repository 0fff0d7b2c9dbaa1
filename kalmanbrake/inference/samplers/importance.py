"""Integrate a density over the unit cube by tempered, adaptive importance sampling.

The work is done in z = Φ⁻¹(u), where the cube's flat measure is a unit Gaussian and a plateau that runs into a bound
gets a tail. A proposal is bred toward the density by tempering. The answer then comes from fresh draws of the final
proposal alone, so that its error is that of a plain mean.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ...pulsar import Array
from ..estimates import effective_size, normalised
from .proposal import MAX_TERMS, Proposal, fit_proposal

LogDensity = Callable[[Array], Array]

_KEPT_SHARE = 0.15  # each step of tempering leaves the weights worth this share of the draws
_MAX_ROUNDS = 60
_ATTEMPTS = 4
_EDGE = 1e-15


@dataclass(frozen=True)
class Integral:
    unit: Array  # (draws, d)
    weights: Array  # sum to 1
    log_value: float
    log_error: float
    evaluations: int

    @property
    def effective_draws(self) -> float:
        return effective_size(self.weights)


def to_unit(z: Array) -> Array:
    return np.clip(ndtr(z), _EDGE, 1 - _EDGE)


def log_measure(z: Array) -> Array:
    """The cube's flat measure, as a density in z."""
    return -0.5 * np.square(z).sum(axis=1) - z.shape[1] / 2 * math.log(2 * math.pi)


def integrate(
    log_density: LogDensity,
    size: int,
    rng: np.random.Generator,
    effective_draws: float,
    near: tuple[Array, Array] | None = None,
) -> Integral:
    """Work until the weights are worth `effective_draws`, or give the best attempt, which the caller must check.

    `near` is weighted points of a similar density, to start from.
    """
    count, evaluations, attempts = 150 + 75 * size, 0, []
    start = None if near is None else (ndtri(np.clip(near[0], _EDGE, 1 - _EDGE)), near[1])
    for _ in range(_ATTEMPTS):
        proposal, rounds = _adapt(log_density, size, count, rng, start)
        z, log_weights = np.empty((0, size)), np.empty(0)
        while len(z) < 12 * max(count, effective_draws):
            fresh = proposal.draw(count, rng)
            logs = log_density(to_unit(fresh)) + log_measure(fresh) - proposal.log_density(fresh)
            z, log_weights = np.vstack([z, fresh]), np.append(log_weights, logs)
            if effective_size(normalised(log_weights)) >= effective_draws:
                break
        weights, evaluations = normalised(log_weights), evaluations + rounds * count + len(z)
        log_value = log_weights.max() - math.log(weights.max() * len(z))
        error = math.sqrt(max(1 / effective_size(weights) - 1 / len(z), 0.0))
        attempts.append(Integral(to_unit(z), weights, float(log_value), error, evaluations))
        if attempts[-1].effective_draws >= effective_draws:
            break
        count, start = 3 * count, (z, _softened(log_weights, 20 * size))
    return attempts[-1]


def _adapt(
    log_density: LogDensity, size: int, count: int, rng: np.random.Generator, start: tuple[Array, Array] | None
) -> tuple[Proposal, int]:
    proposal = Proposal.standard(size) if start is None else fit_proposal(*start, rng)
    power, enough = float(start is not None), _KEPT_SHARE * count
    settled, history = int(start is not None), []
    for _ in range(_MAX_ROUNDS):
        z = proposal.draw(count, rng)
        # A floor in place of −∞ lets the power be zero.
        history.append((z, log_measure(z) - proposal.log_density(z), np.maximum(log_density(to_unit(z)), -1e300)))
        _, base, logs = history[-1]
        power = _largest(lambda p, base=base, logs=logs: base + p * logs, power, enough)  # type: ignore[misc]
        settled += power == 1 and effective_size(normalised(base + logs)) >= enough

        # The last few rounds all count, each for what it is worth at the new power.
        recent = [
            _softened(base + power * logs, enough if i == 0 else 1) for i, (_, base, logs) in enumerate(history[:-4:-1])
        ]
        weights = np.concatenate([weights * effective_size(weights) for weights in recent])
        proposal = fit_proposal(
            np.vstack([z for z, _, _ in history[:-4:-1]]), weights, rng, MAX_TERMS if power > 0.3 else 3
        )
        if settled == 2:
            break
    return proposal, len(history)


def _largest(log_weights: Callable[[float], Array], least: float, enough: float) -> float:
    """The largest power from `least` to 1 at which the weights are still worth `enough`."""

    def passes(power: float) -> bool:
        return effective_size(normalised(log_weights(power))) >= enough

    if passes(1.0):
        return 1.0
    low, high = max(least, 1e-30), 1.0
    while high > 1.05 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if passes(middle) else (low, middle)
    return low


def _softened(log_weights: Array, enough: float) -> Array:
    """Weights flattened just so far that a few cannot drag the next proposal to themselves."""
    floored = np.maximum(log_weights, -1e300)
    return normalised(_largest(lambda power: power * floored, 0.0, enough) * floored)
