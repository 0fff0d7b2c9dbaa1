"""Outliers and `misfit` on simulated pulsars: how often each is found, and how often it is found in error."""

from dataclasses import replace

import numpy as np
from common import arguments, parallel, print_table

import kalmanbrake as kb
from kalmanbrake.inference.estimates import half_width
from kalmanbrake.seeds import derive_seed
from simulate import Glitch, Recipe, simulate

CASES = ("no glitch", "30 listed glitches", "an unlisted glitch of 3e-8 Hz")


def outliers(seed: int) -> tuple[int, int, float]:
    """Five TOAs are moved by 12 to 30 times their error, on the paper's pulsar at any σ² that it tries."""
    rng = np.random.default_rng(seed)
    pulsar = simulate(Recipe(noise_values={"sigma2": 10 ** rng.uniform(-62, -50)}), seed).pulsar()
    where, phase = rng.choice(len(pulsar.t), 5, replace=False), pulsar.phase.copy()
    phase[where] += rng.choice([-1, 1], 5) * rng.uniform(12, 30, 5) * pulsar.nu * pulsar.errors[where]
    clean, spoilt = (kb.fit(x, sampler="quick", seed=seed) for x in (pulsar, replace(pulsar, phase=phase)))
    before, after = (x.summary()["parameters"]["n"] for x in (clean, spoilt))
    found = set(np.flatnonzero(spoilt.tracks["outlier"]))
    moved = abs(after["median"] - before["median"]) / half_width(before)
    return len(found & set(where)), len(found - set(where)), moved


def verdict(case: str, seed: int) -> tuple[bool, bool]:
    rng = np.random.default_rng(seed)
    recipe = Recipe()
    if case == CASES[1]:
        glitches = [Glitch(mjd, 1e-6, -1e-15) for mjd in np.sort(rng.uniform(57050, 61950, 30))]
        recipe = Recipe(toas=600, days=5000.0, glitches=glitches)
    if case == CASES[2]:
        recipe = Recipe(glitches=[Glitch(57000 + rng.uniform(200, 1100), 3e-8, listed=False)])
    summary = kb.fit(simulate(recipe, seed).pulsar(), sampler="quick", seed=seed).summary()
    return any(note["code"] == "misfit" for note in summary["warnings"]), bool(summary["outliers"])


if __name__ == "__main__":
    given = arguments(__doc__, trials=100, parts=("outliers", "misfit"))
    seeds = [derive_seed(given.seed, f"screening {trial}") for trial in range(given.trials)]
    if "outliers" in given.parts:
        found, wrongly, moved = np.transpose(parallel(outliers, [(seed,) for seed in seeds], given.jobs))
        row = [f"{found.mean() / 5:.1%}", int(wrongly.sum()), *np.quantile(moved, [0.5, 0.95, 1]), np.sum(moved > 0.4)]
        print_table(["found", "good TOAs lost", "n moves, median", "95%", "most", "trials over 0.4"], [row])
    if "misfit" in given.parts:
        rows = [[x, *np.sum(parallel(verdict, [(x, seed) for seed in seeds], given.jobs), axis=0)] for x in CASES]
        print_table([f"of {given.trials} trials", "misfit", "lose a TOA"], rows)
