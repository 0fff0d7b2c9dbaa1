"""How far below 1/T `powerlaw-extended` should reach, judged on pulsars that no other figure uses."""

import numpy as np
from common import arguments, holds, parallel, print_table

from compare.methods.powerlaw import extended_harmonics, fit_power_law
from kalmanbrake.inference.estimates import half_width
from kalmanbrake.seeds import derive_seed
from simulate import Recipe, simulate


def trial(sigma2: float, oversampling: int, seed: int) -> list[float]:
    pulsar = simulate(Recipe(noise_values={"sigma2": sigma2}), seed).pulsar()
    n = fit_power_law(pulsar, *extended_harmonics(pulsar, oversampling), seed + 1).parameters["n"]
    return [*holds(n, 3), (n["median"] - 3) ** 2, half_width(n)]


if __name__ == "__main__":
    args, rows = arguments(__doc__, trials=50), []
    for sigma2 in (1e-54, 1e-50):
        for oversampling in (2, 3, 5):
            calls = [(sigma2, oversampling, derive_seed(args.seed, f"tuning {sigma2} {i}")) for i in range(args.trials)]
            inner, outer, squares, widths = np.transpose(parallel(trial, calls, args.jobs))
            held = f"{inner.mean():.0%}", f"{outer.mean():.0%}"
            rows.append((sigma2, f"1/({oversampling}T)", *held, squares.mean() ** 0.5, np.median(widths)))
    print_table(("σ²", "lowest frequency", "68% holds n", "95% holds n", "rms error of n", "median half-width"), rows)
