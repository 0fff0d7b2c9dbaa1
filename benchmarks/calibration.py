"""Simulation-based calibration: with the truth drawn from the fit's own priors, its rank must be uniform."""

import numpy as np
from common import arguments, parallel, print_table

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


def ranks(seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    true = {name: rng.uniform(*bounds) for name, bounds in PRIORS.items()}
    true["log10_sigma2"] = true["log10_diffusion"] + 2 * true["log10_gamma"]
    noise = {"sigma2": 10 ** true["log10_sigma2"], "gamma": 10 ** true["log10_gamma"]}
    white = {"efac": true["efac"], "equad_us": 10 ** (true["log10_equad"] + 6)}
    pulsar = simulate(
        Recipe(nudot=-5e-13, n=true["n"], noise_values=noise, stationary=True, **white), seed + 1
    ).pulsar()
    samples = kb.fit(pulsar, sampler="quick", seed=seed + 2, priors=PRIORS).samples
    return [float(samples["weight"] @ (samples[name] < true[name])) for name in RANKED]


if __name__ == "__main__":
    from scipy.stats import kstest

    args = arguments(__doc__, trials=500)
    found = np.transpose(parallel(ranks, [(derive_seed(args.seed, str(i)),) for i in range(args.trials)], args.jobs))
    rows = [
        (name, " ".join(map(str, np.histogram(column, 10, (0, 1))[0])), float(kstest(column, "uniform").pvalue))
        for name, column in zip(RANKED, found, strict=True)
    ]
    print_table(("parameter", "ranks in each tenth", "Kolmogorov–Smirnov p"), rows)
