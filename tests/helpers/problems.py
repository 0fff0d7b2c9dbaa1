"""Random problems for the filter."""

import numpy as np

from kalmanbrake.kalman.systems import Observations, Systems


def problem(seed, size, columns, count, shared, stacked=False):
    """Runs of `shared` systems have one drift. `stacked` adds an oscillator that drives them, and two loaded states."""
    rng, states = np.random.default_rng(seed), 8 if stacked else 4
    steps = np.append(0, rng.exponential(1, size - 1) * (rng.random(size - 1) > 0.1))
    seen = Observations(
        steps, rng.normal(size=(size, columns + 1)), rng.uniform(0.5, 2, size), rng.integers(0, 3, size)
    )
    kinds, blocks = np.arange(count) // shared, np.array([0, 0, 0, 0, 1, 1, 2, 3])[:states]
    together = blocks[:, None] == blocks
    drift = np.triu(rng.normal(size=(count, states, states)), 1) - np.eye(states) * rng.random((count, states, 1))
    drift, roots = drift * together, rng.normal(size=(2, count, states, states)) * together
    if stacked:
        drift[:, 1, 4], drift[:, 5, 4] = 1.0, -drift[:, 4, 5] * rng.uniform(0.1, 3, count)
        drift[:, 0, 0] = drift[:, 7, 7] = 0
        seen = seen._replace(loadings=rng.normal(size=(size, 2)), renewed=rng.random((size, 2)) < [0.05, 0.4])
    diffusion = (roots[0] @ roots[0].mT)[kinds] * 2.0 ** rng.integers(-3, 3, (count, 1, 1))
    return seen, Systems(drift[kinds], diffusion, roots[1] @ roots[1].mT, *rng.uniform(0.5, 2, (2, count, 3)))
