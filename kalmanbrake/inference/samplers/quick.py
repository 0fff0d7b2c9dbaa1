"""Adaptive importance sampling on the batched likelihood."""

import numpy as np

from ...pulsar import Array
from ..importance import integrate
from ..posterior import Evaluation, Posterior
from .draws import Draws, Settings

EFFECTIVE_DRAWS = 1000  # puts ln Z within about 0.025, and the ends of n's interval within 0.02 of its half-width


def sample(posterior: Posterior, rng: np.random.Generator, settings: Settings) -> Draws:
    settings.progress("importance sampling")
    return importance_draws(posterior, rng, EFFECTIVE_DRAWS)


def importance_draws(
    posterior: Posterior, rng: np.random.Generator, effective_draws: float, near: tuple[Array, Array] | None = None
) -> Draws:
    seen: list[Evaluation] = []

    def log_density(unit: Array) -> Array:
        seen.append(posterior.evaluate(unit))
        return seen[-1].log_density

    integral = integrate(log_density, len(posterior.free), rng, effective_draws, near)
    return Draws(
        integral.unit,
        integral.weights,
        integral.log_value,
        integral.log_error,
        integral.effective_draws,
        converged=integral.effective_draws >= effective_draws / 2,
        details={"likelihood_calls": integral.evaluations},
        evaluation=Evaluation.joined(seen).at(slice(-len(integral.unit), None)),  # its draws are the last evaluated
    )
