"""Simulation-based calibration: with the truth drawn from the fit's own priors, its rank must be uniform."""

import numpy as np
from common import arguments, bands_hold, parallel, print_table

import kalmanbrake as kb
from kalmanbrake.seeds import derive_seed
from simulate import Recipe, simulate

# From noise that leaves n well measured to noise that masks it wholly.
PRIORS = {
    "n": (1.0, 7.0),
    "log10_diffusion": (-45.0, -39.0),
    "log10_gamma": (-7.0, -5.0),
    "efac": (0.7, 1.5),
    "log10_equad": (-6.0, -4.0),
}
RANKED = ("n", "log10_gamma", "log10_sigma2", "log10_diffusion", "efac")


def trial(seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    true = {name: rng.uniform(*bounds) for name, bounds in PRIORS.items()}
    true["log10_sigma2"] = true["log10_diffusion"] + 2 * true["log10_gamma"]
    noise = {"sigma2": 10 ** true["log10_sigma2"], "gamma": 10 ** true["log10_gamma"]}
    white = {"efac": true["efac"], "equad_us": 10 ** (true["log10_equad"] + 6)}
    made = simulate(Recipe(nudot=-5e-13, n=true["n"], noise_values=noise, stationary=True, **white), seed + 1)
    result = kb.fit(made.pulsar(), noise="brownian", sampler="quick", seed=seed + 2, priors=PRIORS)
    below = [float(result.samples["weight"] @ (result.samples[name] < true[name])) for name in RANKED]
    return below + bands_hold(result.tracks, made.truth()["tracks"])


if __name__ == "__main__":
    from scipy.stats import kstest

    args = arguments(__doc__, trials=500)
    found = np.transpose(parallel(trial, [(derive_seed(args.seed, str(i)),) for i in range(args.trials)], args.jobs))
    rows = [
        (name, " ".join(map(str, np.histogram(column, 10, (0, 1))[0])), float(kstest(column, "uniform").pvalue))
        for name, column in zip(RANKED, found[:-4], strict=True)
    ]
    print_table(("parameter", "ranks in each tenth", "Kolmogorov–Smirnov p"), rows)
    print_table(("φ band", "ν band", "ν̇ band", "ν̈ band"), [[f"{x:.1%}" for x in found[-4:].mean(axis=1)]])
