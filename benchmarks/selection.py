"""Whether `select` finds the torque and the noise that were put in."""

import numpy as np
from common import arguments, holds, parallel, print_table

import kalmanbrake as kb
from kalmanbrake.inference.estimates import half_width
from kalmanbrake.seeds import derive_seed
from simulate import Recipe, simulate

TORQUES = ("dipole", "quadrupole", "r-mode")
NOISES = ("white", "phase-walk", "spin-walk", "brownian")
PULSARS = {"ν̇ = −5e-13, σ² = 1e-58": (-5e-13, 1e-58), "the paper's, σ² = 1e-50": (Recipe.nudot, 1e-50)}


def torque_probability(pulsar: str, torque: str, seed: int) -> float:
    nudot, sigma2 = PULSARS[pulsar]
    made = simulate(Recipe(nudot=nudot, torque=torque, noise_values={"sigma2": sigma2}), seed)
    return kb.select(made.pulsar(), torques=TORQUES, seed=seed + 1)["models"][TORQUES.index(torque)]["probability"]


def best_noise(noise: str, seed: int) -> str:
    models = kb.select(simulate(Recipe(noise=noise, toas=500), seed).pulsar(), noises=NOISES, seed=seed + 1)["models"]
    return max(models, key=lambda model: model["probability"])["noise"]


def coupling(tau: float, seed: int) -> tuple[dict[str, float], bool]:
    pulsar = simulate(Recipe(noise="two-component", toas=500, noise_values={"tau": tau}), seed).pulsar()
    summary = kb.fit(pulsar, noise="two-component", sampler="quick", seed=seed + 1).summary()
    return summary["parameters"]["log10_tau"], summary["convergence"]["converged"]


if __name__ == "__main__":
    args = arguments(__doc__, trials=20)

    def repeat(function: object, *case: object, trials: int = args.trials) -> list:
        calls = [(*case, derive_seed(args.seed, f"{case} {i}")) for i in range(trials)]
        return parallel(function, calls, args.jobs)

    rows = []
    for pulsar in PULSARS:
        for torque in TORQUES:
            found = repeat(torque_probability, pulsar, torque, trials=args.trials // 2)
            rows.append((pulsar, torque, len(found), f"{min(found):.4f} to {max(found):.4f}"))
    print_table(("pulsar", "injected", "trials", "probability of the injected torque"), rows)
    firsts = {noise: repeat(best_noise, noise) for noise in NOISES}
    print_table(("injected", *(f"{x} first" for x in NOISES)), [(x, *map(firsts[x].count, NOISES)) for x in NOISES])

    rows = []
    for tau in (5e5, 1e6, 3e6):
        found, converged = zip(*repeat(coupling, tau), strict=True)
        true, medians = np.log10(tau), np.quantile([x["median"] for x in found], [0.16, 0.5, 0.84])
        held = np.sum([holds(x, true) for x in found], axis=0)
        rows.append(
            (
                true,
                "{1:.2f} [{0:.2f}, {2:.2f}]".format(*medians),
                np.median([half_width(x) for x in found]),
                *held,
                sum(converged),
            )
        )
    print_table(("log₁₀ τ", "medians [68% of them]", "median half-width", "68% holds", "95% holds", "converged"), rows)
