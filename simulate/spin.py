"""The deterministic rotation: the secular track. Also power-law noise."""

from math import factorial

import numpy as np
from numpy.typing import NDArray

from kalmanbrake.toolkit.values import DAY, Array, find_torque, secular_tail

from .recipe import Recipe

Extended = NDArray[np.longdouble]


def secular(recipe: Recipe, t: Extended, order: int = 0) -> Extended:
    """The phase, or one of its derivatives, at t seconds after the start.

    Phases reach 10¹⁰ turns, so the quadratic part needs extended precision. The tail is small enough for float64.
    """
    tail = secular_tail(find_torque(recipe.torque), recipe.nu, recipe.nudot, recipe.index, recipe.days * DAY)
    return quadratic(recipe.nu, recipe.nudot, t, order) + tail.deriv(order)(np.asarray(t, dtype=float))


def quadratic(nu: float, nudot: float, t: Extended, order: int) -> Extended:
    terms = (
        value * t ** (power - order) / factorial(power - order)
        for power, value in ((1, nu), (2, nudot))
        if power >= order
    )
    return sum(terms, np.zeros_like(t))


def red_residuals(recipe: Recipe, t: Array, rng: np.random.Generator, modes: int = 100) -> Array:
    """Seconds of power-law noise, if the recipe has any."""
    if recipe.red_noise is None:
        return np.zeros(len(t))
    year, span = 365.25 * DAY, np.ptp(t)
    frequency = np.arange(1, modes + 1) / span
    power = 10 ** (2 * recipe.red_noise.log10_amplitude) / (12 * np.pi**2) * year**3
    amplitudes = np.sqrt(power * (frequency * year) ** -recipe.red_noise.beta / span) * rng.standard_normal((2, modes))
    angles = 2 * np.pi * np.outer(t, frequency)
    return np.sin(angles) @ amplitudes[0] + np.cos(angles) @ amplitudes[1]
