"""A small DISP(n) experiment: the methods scatter alike, but their error bars differ."""

import argparse
import subprocess
import sys
from pathlib import Path

from astropy.table import Table

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--trials", default="30")
parser.add_argument("--out", default="dispersion-results")
args = parser.parse_args()

command = [sys.executable, "-m", "kalmanbrake", "dispersion", "--offline", "--seed", "1", "--out", args.out]
command += ["--sigma2", "1e-54,1e-50", "--methods", "kalman,powerlaw", "--trials", args.trials]
subprocess.run(command, check=True)

print()
for row in Table.read(Path(args.out, "dispersion.ecsv")):
    print(
        f"σ² = {row['sigma2']:g}, {row['method']}: DISP(n) is {row['disp'] / row['disp_theory']:.2f} of the theory's, "
        f"and the 68% interval holds n in {row['coverage68']:.0%} of {row['trials']} trials."
    )
