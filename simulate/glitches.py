"""Glitches: what they add to the rotation, and how a Vela-like pulsar draws them."""

import numpy as np

from kalmanbrake.toolkit.values import DAY

from .recipe import Glitch, Recipe
from .spin import Extended, quadratic, secular

_SIZE_SCATTER = 0.5  # of a step in ν̇, over the mean step


def time_since(glitch: Glitch, recipe: Recipe, t: Extended) -> Extended:
    return t - (np.longdouble(glitch.mjd) - recipe.start_mjd) * DAY


def glitch_steps(recipe: Recipe, t: Extended, order: int = 0, listed_only: bool = False) -> Extended:
    total = np.zeros_like(t)
    for glitch in recipe.glitches:
        if glitch.listed or not listed_only:
            since = np.maximum(time_since(glitch, recipe, t), 0)
            added = quadratic(glitch.nu, glitch.nudot, since, order)
            for size, days in glitch.decays if glitch.decays_listed or not listed_only else ():
                tau = days * DAY
                added += size * (-1 / tau) ** (order - 1) * (np.exp(-since / tau) - (order == 0))
            total += np.where(since > 0, added, 0)
    return total


def random_glitches(recipe: Recipe, rng: np.random.Generator) -> list[Glitch]:
    """Each steps ν̇ back toward the trend: by all that it has gained, by the mean amount, or by something between."""
    if (saw := recipe.sawtooth) is None:
        return []
    span, trend = recipe.days * DAY, saw.n_long_term * recipe.nudot**2 / recipe.nu
    times = np.sort(rng.uniform(0.02 * span, 0.98 * span, saw.count))
    gained = secular(recipe, np.append(times, span).astype(np.longdouble), 2) - recipe.nudot
    gained = gained.astype(float) - trend * np.append(times, span)
    mean, undone, glitches = gained[-1] / saw.count, 0.0, []
    start = mean * rng.exponential()  # observing begins part of the way through a wait
    for time, excess in zip(times, gained, strict=False):
        size = rng.gamma(_SIZE_SCATTER**-2, _SIZE_SCATTER**2)
        step = (1 - saw.memory) * (start + excess - undone) + saw.memory * mean + (size - 1) * mean
        undone += step
        glitches.append(Glitch(recipe.start_mjd + time / DAY, size * saw.dnu_over_nu * recipe.nu, -step))
    return glitches
