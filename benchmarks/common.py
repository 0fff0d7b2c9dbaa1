"""What the benchmarks share: arguments, a pool of processes, timing, and Markdown tables."""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

# One thread each, for libraries loaded already and for those to come, so that a timing is that of one core.
threadpool_limits(1)
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")


def arguments(description: str | None, trials: int | None = None, data: bool = False, parts: Sequence[str] = ()) -> Any:
    return parser_for(description, trials, data, parts).parse_args()


def parser_for(description: str | None, trials: int | None, data: bool, parts: Sequence[str]) -> Any:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--seed", type=int, default=1)
    if trials:
        parser.add_argument("--trials", type=int, default=trials)
    if data:
        parser.add_argument("--data", type=Path, required=True, help="the folder that benchmarks/README.md describes")
    if parts:
        parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    return parser


def parallel(function: Callable[..., Any], calls: Iterable[tuple[Any, ...]], jobs: int) -> list[Any]:
    """A trial that raises stops the benchmark, so none is dropped."""
    with multiprocessing.Pool(jobs) as pool:
        return pool.starmap(function, calls, chunksize=1)


def load(data: Path, name: str, without: str = "") -> Any:
    """A pulsar of the test data, less any par lines that start with `without`. NAME_glitch.par goes with NAME.tim."""
    import kalmanbrake as kb

    lines = (data / f"{name}.par").read_text(errors="replace").splitlines()
    with tempfile.TemporaryDirectory() as folder:
        par = Path(folder, "pulsar.par")
        par.write_text("".join(f"{line}\n" for line in lines if not (without and line.startswith(without))))
        return kb.load(par, data / f"{name.removesuffix('_glitch')}.tim", data / "clock", offline=True)


def seconds(function: Callable[[], Any]) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def in_turns(calls: Sequence[Callable[[], Any]], rounds: int = 15, least: float = 0.01) -> Any:
    """CPU seconds per call, as (calls, rounds). Taking turns makes a drift in the machine's speed cancel in ratios."""

    def timed(call: Callable[[], Any], repeats: int) -> float:
        start = time.process_time()
        for _ in range(repeats):
            call()
        return (time.process_time() - start) / repeats

    repeats = [int(least / min(timed(call, 1) for _ in range(3))) + 1 for call in calls]
    return np.transpose([list(map(timed, calls, repeats)) for _ in range(rounds)])


def command(*words: object) -> float:
    """The wall time of a whole `kalmanbrake` command."""
    line = [sys.executable, "-m", "kalmanbrake", *map(str, words)]
    return seconds(lambda: subprocess.run(line, check=True, stdout=subprocess.DEVNULL))


def holds(n: dict[str, float], truth: float) -> tuple[bool, bool]:
    return n["q16"] <= truth <= n["q84"], n["q025"] <= truth <= n["q975"]


def bands_hold(tracks: Any, true: dict[str, Any]) -> list[float]:
    """The share of TOAs at which the bands of φ, ν, ν̇ and ν̈ hold the simulator's tracks."""
    # The fit's phase is about its own track, so the truth there is the residual without its measurement error.
    true = true | {"phase": tracks["residual"] + [x * y for x, y in zip(true["toa_scatter"], true["nu"], strict=True)]}
    states = "phase", "nu", "nudot", "nuddot"
    return [float((abs(tracks[x] - true[x]) < tracks[f"{x}_error"]).mean()) for x in states]


def print_table(heading: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    for row in (heading, ["---"] * len(heading), *rows):
        print("| " + " | ".join(f"{x:.3g}" if isinstance(x, float) else str(x) for x in row) + " |", flush=True)
    print()
