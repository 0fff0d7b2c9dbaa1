"""The likelihood's speed on one core, beside celerite2 with two SHO terms, which also has four states."""

import tracemalloc
from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np
from common import print_table, seconds

import kalmanbrake as kb
from kalmanbrake.kalman.batch import marginalise
from kalmanbrake.kalman.systems import Observations, Systems

BATCH = 64


def contenders(size: int) -> dict[str, tuple[Callable[[], Any], int]]:
    """Each call, and the number of likelihoods that it gives."""
    import celerite2
    from celerite2.terms import SHOTerm

    rng = np.random.default_rng(size)
    t, y, errors = np.sort(rng.uniform(0, 1.135e8, size)), 1.5e-4 * rng.normal(size=size), np.full(size, 1.5e-4)
    design, gammas = np.vander(t / t[-1], 4), rng.permutation(np.geomspace(1e-7, 1e-4, BATCH))
    process = celerite2.GaussianProcess(SHOTerm(sigma=0.1, rho=1e8, Q=2) + SHOTerm(sigma=0.01, rho=1e7, Q=2))
    observations = Observations(
        np.diff(t, prepend=t[0]), np.column_stack([design, y]), errors**2, np.zeros(size, np.intp)
    )
    each = cycle(gammas.tolist())

    def rival() -> float:
        process.compute(t, yerr=errors)
        return process.log_likelihood(y)

    def batched(gamma: Any) -> Any:
        noise = kb.Brownian(np.geomspace(1e-54, 1e-50, BATCH), gamma)
        white = np.ones((BATCH, 1)), np.zeros((BATCH, 1))
        return marginalise(observations, Systems(noise.drift(), noise.diffusion(), noise.initial_covariance(), *white))

    return {
        "celerite2": (rival, 1),
        "one call, new γ": (lambda: kb.log_likelihood(kb.Brownian(1e-50, next(each)), t, y, errors, design), 1),
        "batch, shared γ": (lambda: batched(np.full(BATCH, 1e-6)), BATCH),
        "batch, a γ each": (lambda: batched(gammas), BATCH),
    }


def measure(size: int, rounds: int = 25) -> list[Any]:
    """The contenders take turns, and each ratio is a median over rounds, so a drift in the machine's speed cancels."""
    calls, times = contenders(size), []
    for _ in range(rounds + 1):
        repeats = [max(1, 150_000 // (size * count)) for _, count in calls.values()]
        times.append(
            [
                seconds(lambda call=call, n=n: [call() for _ in range(n)]) / (n * count * size) * 1e9
                for (call, count), n in zip(calls.values(), repeats, strict=True)
            ]
        )
    rival, *ours = np.transpose(times[1:])
    tracemalloc.start()  # it sees Numba's allocations too
    calls["one call, new γ"][0]()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    cells = [f"{np.median(x):.1f} ({np.median(rival / x):.1f}×)" for x in ours]
    return [f"{size:,}", f"{np.median(rival):.0f}", *cells, f"{peak / 1e3:.0f} kB, {peak / size:.0f} B per TOA"]


def profile(size: int = 15_000) -> None:
    """Where a batch's time goes, from how it grows with the design's columns and with the sharing of γ."""
    rng, rows = np.random.default_rng(0), []
    t = np.sort(rng.uniform(0, 1.135e8, size))
    for columns in (0, 2, 4, 8):
        data = np.column_stack([np.vander(t / t[-1], columns), rng.normal(size=size)])
        seen = Observations(np.diff(t, prepend=t[0]), data, np.ones(size), np.zeros(size, np.intp))
        row: list[Any] = [columns]
        for gamma in (np.full(BATCH, 1e-6), np.geomspace(1e-7, 1e-4, BATCH)):
            noise, white = kb.Brownian(np.full(BATCH, 1e-50), gamma), (np.ones((BATCH, 1)), np.zeros((BATCH, 1)))
            systems = Systems(noise.drift(), noise.diffusion(), noise.initial_covariance(), *white)
            row.append(min(seconds(lambda: marginalise(seen, systems)) for _ in range(9)) / BATCH / size * 1e9)  # noqa: B023
        rows.append(row)
    print_table(("design columns", "shared γ, ns", "a γ each, ns"), rows)


if __name__ == "__main__":
    print("Nanoseconds per TOA and likelihood, with the speed over celerite2's in brackets.")
    print_table(("TOAs", *contenders(10), "peak memory of one call"), map(measure, (150, 1_500, 15_000, 150_000)))
    profile()
