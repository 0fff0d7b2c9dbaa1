"""Coverage away from the paper's pulsar, under the wrong noise, and of the smoother's bands."""

from typing import Any

import numpy as np
from common import arguments, bands_hold, holds, parallel, print_table

import kalmanbrake as kb
from kalmanbrake.seeds import derive_seed
from simulate import Recipe, simulate

CASES = (
    "the paper's pulsar",
    "γ = 1e-7",
    "γ = 1e-5",
    "errors from 20 to 1000 µs",
    "a gap of 700 days",
    "Crab-like",
    "30 TOAs",
)
WRONG = ("spin-walk", "two-component")


def recipe(case: str, seed: int) -> Recipe:
    rng = np.random.default_rng(seed)
    changes: dict[str, Any] = {
        CASES[0]: {},
        CASES[1]: {"noise_values": {"gamma": 1e-7, "sigma2": 1e-54}},
        CASES[2]: {"noise_values": {"gamma": 1e-5, "sigma2": 1e-50}},
        CASES[3]: {"noise_values": {"sigma2": 1e-52}, "error_us": (20 * 50 ** rng.random(150)).tolist()},
        CASES[4]: {
            "noise_values": {"sigma2": 1e-52},
            "epochs": (57000 + rng.uniform(0, 307, 150) + 1007 * (np.arange(150) % 2)).tolist(),
        },
        CASES[5]: {"nu": 29.9, "nudot": -3.77e-10, "n": 2.51, "days": 3652.0, "noise_values": {"sigma2": 1e-46}},
        CASES[6]: {"toas": 30, "noise_values": {"sigma2": 1e-53}},
    }
    return Recipe(**changes[case])


def right_noise(case: str, seed: int) -> list[float]:
    made = simulate(recipe(case, seed), seed + 1)
    result = kb.fit(made.pulsar(), sampler="quick", seed=seed + 2)
    summary, inside = result.summary(), bands_hold(result.tracks, made.truth()["tracks"])
    misfit = any(note["code"] == "misfit" for note in summary["warnings"])
    return [*holds(summary["parameters"]["n"], made.recipe.index), misfit, *inside]


def wrong_noise(noise: str, seed: int) -> list[float]:
    pulsar = simulate(Recipe(noise=noise), seed).pulsar()
    summary = kb.fit(pulsar, sampler="quick", seed=seed + 1).summary()
    return [*holds(summary["parameters"]["n"], 3), any(note["code"] == "misfit" for note in summary["warnings"])]


def shares(function: Any, case: str, trials: int, args: Any) -> list[str]:
    found = parallel(function, [(case, derive_seed(args.seed, f"{case} {i}")) for i in range(trials)], args.jobs)
    return [case, str(trials), *(f"{share:.1%}" for share in np.mean(found, axis=0))]


if __name__ == "__main__":
    args = arguments(__doc__, trials=100, parts=("cases", "wrong-noise"))
    if "cases" in args.parts:
        rows = [shares(right_noise, case, args.trials, args) for case in CASES]
        print_table(
            ("case", "trials", "68% holds n", "95% holds n", "misfit", "φ band", "ν band", "ν̇ band", "ν̈ band"), rows
        )
    if "wrong-noise" in args.parts:
        heading = ("injected", "trials", "68% holds n", "95% holds n", "misfit")
        print_table(heading, [shares(wrong_noise, noise, args.trials, args) for noise in WRONG])
