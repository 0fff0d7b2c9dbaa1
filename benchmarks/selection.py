"""Whether `select` finds the torque and the noise that were put in."""

import numpy as np
from common import arguments, parallel, print_table

import kalmanbrake as kb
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


def coupling(seed: int) -> tuple[dict[str, float], bool]:
    pulsar = simulate(Recipe(noise="two-component", toas=500, noise_values={"tau": 3e6}), seed).pulsar()
    summary = kb.fit(pulsar, noise="two-component", sampler="quick", seed=seed + 1).summary()
    return summary["parameters"]["log10_tau"], summary["convergence"]["converged"]


if __name__ == "__main__":
    args = arguments(__doc__, trials=20)

    def repeat(function: object, *case: str, trials: int = args.trials) -> list:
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

    taus, converged = zip(*repeat(coupling), strict=True)
    true, medians = np.log10(3e6), [tau["median"] for tau in taus]
    inside = sum(tau["q025"] < true < tau["q975"] for tau in taus)
    print(f"log10 τ = {true:.2f}: medians {min(medians):.2f} to {max(medians):.2f}, median {np.median(medians):.2f}.")
    print(f"Of {len(taus)} fits, {sum(converged)} converged, and {inside} hold the truth in their 95% interval.")
