"""The deterministic rotation: the secular track and the glitches."""

from math import factorial

import numpy as np
from numpy.typing import NDArray

from kalmanbrake.toolkit.values import DAY, Array, find_torque, secular_tail

from .recipe import Glitch, Recipe

Extended = NDArray[np.longdouble]


def secular(recipe: Recipe, t: Extended, order: int = 0) -> Extended:
    """The phase, or one of its derivatives, at t seconds after the start.

    Phases reach 10¹⁰ turns, so the quadratic part needs extended precision. The tail is small enough for float64.
    """
    tail = secular_tail(find_torque(recipe.torque), recipe.nu, recipe.nudot, recipe.index, recipe.days * DAY)
    return _quadratic(recipe.nu, recipe.nudot, t, order) + tail.deriv(order)(np.asarray(t, dtype=float))


def glitch_steps(recipe: Recipe, t: Extended, order: int = 0, listed_only: bool = False) -> Extended:
    total = np.zeros_like(t)
    for glitch in recipe.glitches:
        if glitch.listed or not listed_only:
            since = time_since(glitch, recipe, t)
            total += np.where(since > 0, _quadratic(glitch.nu, glitch.nudot, since, order), 0)
    return total


def time_since(glitch: Glitch, recipe: Recipe, t: Extended) -> Extended:
    return t - (np.longdouble(glitch.mjd) - recipe.start_mjd) * DAY


def _quadratic(nu: float, nudot: float, t: Extended, order: int) -> Extended:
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
