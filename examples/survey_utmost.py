"""Survey the first UTMOST timing release (Lower et al. 2020), and infer its population's braking index.

Clone github.com/Molonglo/TimingDataRelease1, and give its path. The clock folder must hold mo2gps.clk and gps2utc.clk,
which github.com/ipta/pulsar-clock-corrections has.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from astropy.table import Table

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("release", type=Path)
parser.add_argument("--clock-dir", required=True)
parser.add_argument("--out", default="utmost-results")
args = parser.parse_args()

kalmanbrake = [sys.executable, "-m", "kalmanbrake"]
# The release also has longer data sets for four of its pulsars, which would then count twice.
folder = args.release / "pulsars" if (args.release / "pulsars").is_dir() else args.release
survey = subprocess.run([*kalmanbrake, "survey", folder, "--offline", "--clock-dir", args.clock_dir, "--out", args.out])
if survey.returncode == 2:  # 1 means only that some pulsars failed, and the table says why
    sys.exit(2)

table = Table.read(Path(args.out, "survey.ecsv"))
table = table[table["status"] == "ok"]
best = table[(table["n_q84"] - table["n_q16"]).argsort()[:5]]
print("\nThe best-measured braking indices:")
print(best["pulsar", "n_median", "n_q16", "n_q84", "age_yr"], end="\n\n", flush=True)

subprocess.run([*kalmanbrake, "population", args.out, "--min-period", "0.03"], check=True)
sys.exit(survey.returncode)
