"""The three samplers against each other, on ten real and ten simulated pulsars."""

from pathlib import Path
from typing import Any

from common import arguments, parallel, print_table

import kalmanbrake as kb
from kalmanbrake.inference.estimates import half_width
from simulate import Recipe, simulate

REAL = "J0942-5552 J0738-4042 J1001-5507 J1048-5832 J1359-6038 J1644-4559 J0437-4715 J0742-2822 J1141-6545 J2048-1616"
LEVELS = [1e-62, 1e-60, 1e-58, 1e-56, 1e-55, 1e-54, 1e-53, 1e-52, 1e-51, 1e-50]


def compare(name: str | float, data: Path, seed: int) -> list[Any]:
    if isinstance(name, str):
        pulsar = kb.load(data / f"utmost/{name}.par", data / f"utmost/{name}.tim", data / "clock", offline=True)
    else:
        pulsar = simulate(Recipe(noise_values={"sigma2": name}), seed).pulsar()
    nested, quick, chains = (kb.fit(pulsar, sampler=x, seed=seed).summary() for x in ("dynesty", "quick", "emcee"))
    n = nested["parameters"]["n"]

    def apart(other: dict[str, Any], *levels: str) -> float:
        return max(abs(other["parameters"]["n"][level] - n[level]) for level in levels) / half_width(n)

    joint = (nested["log_evidence_error"] ** 2 + quick["log_evidence_error"] ** 2) ** 0.5
    shifts = [apart(x, *levels) for x in (quick, chains) for levels in (("q16", "median", "q84"), ("q025", "q975"))]
    shifts.append(apart(kb.fit(pulsar, seed=seed + 1000).summary(), "q025", "q975"))
    shown = f"{n['median']:.4g} [{n['q16']:.4g}, {n['q84']:.4g}]"
    return [
        name,
        shown,
        *(f"{x:.3f}" for x in shifts),
        f"{abs(quick['log_evidence'] - nested['log_evidence']) / joint:.1f}",
    ]


if __name__ == "__main__":
    args = arguments(__doc__, data=True)
    calls = [(name, args.data, args.seed + i) for i, name in enumerate([*REAL.split(), *LEVELS])]
    print("Shifts from dynesty are in half-widths of n, and in joint errors of ln Z.")
    heading = (
        "pulsar or σ²",
        "dynesty's n",
        "quick, 68%",
        "quick, 95%",
        "emcee, 68%",
        "emcee, 95%",
        "dynesty again, 95%",
        "quick, ln Z",
    )
    print_table(heading, parallel(compare, calls, args.jobs))
