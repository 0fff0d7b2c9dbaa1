"""Whole commands against another checkout, such as the last release, taking turns on the same machine."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

import psutil
from common import parser_for, print_table

HERE = Path(__file__).resolve().parents[1]
PULSAR = "J0942-5552"


def run(checkout: Path, *words: object) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds, and the peak in MB of the memory of all its processes together."""
    line = [sys.executable, "-m", "kalmanbrake", *map(str, words)]
    environment = {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""}  # an install has its bytecode
    start, cpu, peak = time.perf_counter(), dict[int, float](), 0
    process = psutil.Popen(line, cwd=checkout, env=os.environ | environment, stdout=subprocess.DEVNULL)
    while True:
        with suppress(psutil.TimeoutExpired):
            status = process.wait(0.1)
            break
        with suppress(psutil.Error):  # workers may be killed, and so are missing from the parent's own account
            family = [process, *process.children(recursive=True)]
            cpu |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
            peak = max(peak, sum(member.memory_info().rss for member in family))
    if status:
        raise SystemExit(f"{checkout}: {words} ended with status {status}")
    return time.perf_counter() - start, sum(cpu.values()), peak / 1e6


def side_by_side(name: str, other: Path, rounds: int, words: tuple[object, ...]) -> list[object]:
    """Ratios are medians over the rounds, within each of which both ran."""
    found = []
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as out:
            found.append([run(x, *words, "--out", f"{out}/{i}") for i, x in enumerate((other, HERE))])
        print(name, json.dumps(found[-1]), file=sys.stderr)
    row: list[object] = [name]
    for i in range(3):
        theirs, ours = ([pair[side][i] for pair in found] for side in (0, 1))
        row += [median(theirs), median(ours), median(x / y for x, y in zip(theirs, ours, strict=True))]
    return row


if __name__ == "__main__":
    parser = parser_for(__doc__, trials=5, data=True, parts=("fit", "survey"))
    parser.add_argument("--other", type=Path, required=True, help="the other checkout")
    parser.add_argument("--survey-trials", type=int, default=1)
    args = parser.parse_args()
    other, data = args.other.resolve(), args.data.resolve()
    shared = "--offline", "--clock-dir", data / "clock", "--seed", args.seed
    fit = "fit", data / f"utmost/{PULSAR}.par", data / f"utmost/{PULSAR}.tim", *shared
    with tempfile.TemporaryDirectory() as scratch:  # so that each has compiled all that it needs
        run(other, *fit, "--out", f"{scratch}/theirs")
        for more in (("--noise", "brownian"), ("--sampler", "quick")):
            run(HERE, *fit, *more, "--out", f"{scratch}/{more[1]}")
    rows = []
    if "fit" in args.parts:
        rows.append(
            side_by_side(f"`fit --noise brownian`, {PULSAR}", other, args.trials, (*fit, "--noise", "brownian"))
        )
    if "survey" in args.parts:
        survey = "survey", data / "utmost", *shared, "--jobs", args.jobs
        rows.append(side_by_side(f"`survey`, UTMOST, {args.jobs} workers", other, args.survey_trials, survey))
    columns = [text for unit in ("s", "CPU s", "MB") for text in (f"other, {unit}", "this", "ratio")]
    print_table(("command", *columns), rows)
