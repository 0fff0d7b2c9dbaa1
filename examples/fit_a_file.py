"""Fit one pulsar from Python: python examples/fit_a_file.py [PAR TIM] [--clock-dir DIR]

The files in data/ come from `kalmanbrake simulate --name example --nudot -1e-11 --seed 1`, so n is 3.
"""

import argparse
from pathlib import Path

import kalmanbrake as kb

DATA = Path(__file__).parent / "data"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("par", nargs="?", default=DATA / "example.par")
parser.add_argument("tim", nargs="?", default=DATA / "example.tim")
parser.add_argument("--clock-dir")
parser.add_argument("--out", default="fit-results")
args = parser.parse_args()

pulsar = kb.load(args.par, args.tim, clock_dir=args.clock_dir, offline=True)
result = kb.fit(pulsar, sampler="quick", seed=1)
result.save(args.out)
kb.save_plots(result, args.out)

summary = result.summary()
for name, found in summary["parameters"].items():
    print(
        f"{name:16} {found['median']:10.4g}  [{found['q16']:.4g}, {found['q84']:.4g}]  {summary['constraints'][name]}"
    )
for warning in summary["warnings"]:
    print(f"{warning['code']}: {warning['message']}")

# The draws are weighted, so every sum over them must be too.
print(f"P(n > 4) = {result.samples['weight'] @ (result.samples['n'] > 4):.3f}")
