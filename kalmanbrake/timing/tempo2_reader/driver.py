"""Evaluate a timing model with tempo2, through libstempo, in a child process that is free to crash."""

import importlib.util
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..meaning import ABSORBERS
from ..read_options import ReadOptions
from ..sites import Arrivals
from ..solution import Solution
from ..syntax import Par, Toa
from .workspace import check_clocks, choose_ephemeris, par_text, room_for, runtime, tim_text

TIME_LIMIT = 3600  # s


def solve(par: Par, arrivals: Arrivals, options: ReadOptions) -> Solution:
    if importlib.util.find_spec("libstempo") is None:
        raise InputError(
            "The libstempo reader needs tempo2 and libstempo. Install tempo2 (conda-forge has it), set TEMPO2, and run "
            "pip install '.[tempo2]' in kalmanbrake's folder. The default reader, PINT, needs neither."
        )
    par, toas = par.copy(), arrivals.toas
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        environment = runtime(folder, options.clocks)
        notes = choose_ephemeris(par, environment)
        (folder / "psr.tim").write_text(tim_text(toas), encoding="utf-8")
        as_given = solved = _run(par, toas, folder, environment)
        if par.remove(ABSORBERS):
            solved = _run(par, toas, folder, environment)

    jumps = [entry.label for entry in par.matching("JUMP")]
    keep = [i for i, name in enumerate(solved["columns"]) if not re.fullmatch(r"Offset|F\d+", name)]
    names = [str(solved["columns"][i]) for i in keep]
    columns = tuple(jumps[int(name[4:]) - 1] if re.fullmatch(r"JUMP\d+", name) else name for name in names)
    # tempo2 adds these flags to the phase itself, and `reading` adds them for every reader.
    own = np.array([float(toa.flag_value("padd") + toa.flag_value("radd") * par.number("F0")) for toa in toas])
    design = solved["design"][:, keep]
    design[:, ~np.isfinite(design).all(axis=0)] = 0  # a parameter that its model lacks; `reading` reports it as held
    return Solution(as_given["phase"] - own, solved["phase"] - own, solved["emission"], design, columns, par, notes)


def _run(par: Par, toas: list[Toa], folder: Path, environment: dict[str, str]) -> dict[str, np.ndarray]:
    count = len(toas)
    (folder / "psr.par").write_text(par_text(par, toas), encoding="utf-8")
    command = [sys.executable, "-P", str(Path(__file__).with_name("child.py")), str(room_for(count))]
    try:
        done = subprocess.run(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, timeout=TIME_LIMIT
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"tempo2 did not finish reading {par.name} in {TIME_LIMIT} s.") from None
    output = (done.stdout + done.stderr).decode(errors="replace")
    if done.returncode != 0 or not (folder / "solution.npz").exists():
        last = " ".join(output.strip().splitlines()[-3:])[-400:]
        raise InputError(f"tempo2 stopped with status {done.returncode} while reading {par.name}. It said: {last}")
    check_clocks(output)
    with np.load(folder / "solution.npz") as stored:
        solved = dict(stored)
    (folder / "solution.npz").unlink()
    if len(solved["phase"]) != count:
        raise InputError(f"tempo2 read {len(solved['phase'])} of the {count} TOAs that go with {par.name}.")
    return solved
