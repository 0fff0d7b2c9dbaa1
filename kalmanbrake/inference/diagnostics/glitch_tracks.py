"""What a pulsar's glitches add to its spin."""

from math import factorial

import numpy as np

from ...pulsar import DAY, Array, Pulsar


def glitch_tracks(pulsar: Pulsar, order: int) -> tuple[Array, Array]:
    """What the glitches add to ν (order 1), ν̇ or ν̈ at each TOA, and how that depends on each design column."""
    total, gradient = np.zeros(len(pulsar.t)), np.zeros_like(pulsar.design)
    for glitch in pulsar.glitches:
        since = np.maximum(pulsar.mjd - glitch.mjd, 0) * DAY
        sizes = {"GLF0": glitch.dnu, "GLF1": glitch.dnudot, "GLF2": glitch.dnuddot}
        shapes = {f"GLF{k}": since ** (k + 1 - order) / factorial(k + 1 - order) for k in range(order - 1, 3)}
        for size, tau in glitch.decays:
            sizes["GLF0D"], shapes["GLF0D"] = size, np.exp(-since / tau) * (-1 / tau) ** (order - 1)
            shapes["GLTD"] = size * shapes["GLF0D"] * (since / tau + 1 - order) * DAY / tau  # per day of decay time
        total += (since > 0) * sum(sizes.get(key, 0) * shape for key, shape in shapes.items())
        for key, shape in shapes.items():
            if f"{key}_{glitch.label}" in pulsar.columns:
                gradient[:, pulsar.columns.index(f"{key}_{glitch.label}")] = (since > 0) * shape
    return total, gradient
