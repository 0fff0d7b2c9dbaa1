"""Files and an environment for a tempo2 that runs in a folder of its own."""

import os
import re
from pathlib import Path

from ...errors import InputError, Note
from ..syntax import Par, Toa


def par_text(par: Par, toas: list[Toa]) -> str:
    """tempo2 fits a glitch only if it lies between START and FINISH, and weights TOAs only under MODE 1."""
    par, first, last = par.copy(), min(toa.mjd for toa in toas), max(toa.mjd for toa in toas)
    for term in par.matching(r"GL[A-Z0-9]+_\d+"):
        if par.number(f"GLEP_{term.key.partition('_')[2]}") < first:
            par.set(term.key, term.value, fit=0)
    return f"{par}START {first - 1:.3f}\nFINISH {last + 1:.3f}\nMODE 1\n"


def tim_text(toas: list[Toa], pulses: list[int] | None = None) -> str:
    """TOAs in the one form that tempo2 cannot misread. It takes a name that starts with C or I for a comment."""
    lines = ["FORMAT 1"]
    for index, toa in enumerate(toas):
        flags = {key: value for key, value in toa.flags.items() if value}
        if pulses is not None:
            flags["pn"] = str(pulses[index] - pulses[0])
        # A frequency of zero spoils TEMPONEST's likelihood. This one is as good as infinite.
        site, frequency = "@" if toa.barycentric else toa.site, toa.frequency or 1e9
        words = [f" {toa.name[-200:]} {frequency!r} {toa.mjd:.18f} {toa.error_us!r} {site}"]
        lines.append(" ".join(words + [f"-{key} {value}" for key, value in (*toa.earlier_flags, *flags.items())]))
    return "\n".join(lines) + "\n"


def room_for(count: int) -> int:
    """How many TOAs tempo2 should allocate.

    It never initialises the clock corrections of barycentred TOAs, and crashes unless its memory happens to be zero.
    A block of its default size comes zeroed from the system, and a small one does not.
    """
    return max(count + 10, 20_000)


def runtime(folder: Path, clock_dir: Path | None) -> dict[str, str]:
    """The environment to run tempo2 in. It reads clocks only from $TEMPO2, so `clock_dir` is laid over that."""
    # One thread each: tempo2's small matrices gain nothing from more, and workers would crowd each other.
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    if clock_dir is None:
        return environment
    home = Path(os.environ.get("TEMPO2", "")).absolute()
    if "TEMPO2" not in os.environ or not (home / "clock").is_dir():
        raise InputError("The variable TEMPO2 does not name tempo2's runtime folder, which holds clock/. Set it.")
    overlay = folder / "runtime"
    (overlay / "clock").mkdir(parents=True)
    for part in home.iterdir():
        if part.name != "clock":
            (overlay / part.name).symlink_to(part)
    # tempo2 chains clock files by the two clocks that each header names, so a file replaces only one with its own pair.
    given = sorted(clock_dir.glob("*.clk"))
    pairs = {_clock_pair(path) for path in given}
    own = [path for path in sorted((home / "clock").glob("*.clk")) if _clock_pair(path) not in pairs]
    for index, clock in enumerate(given + own):
        (overlay / "clock" / f"{index}_{clock.name}").symlink_to(clock.absolute())
    for table in (home / "clock").iterdir():
        if table.suffix != ".clk":
            (overlay / "clock" / table.name).symlink_to(table)
    return environment | {"TEMPO2": str(overlay)}


def _clock_pair(path: Path) -> tuple[bytes, ...]:
    with path.open("rb") as file:
        return tuple(file.readline(200).upper().lstrip(b"#").split()[:2])


def choose_ephemeris(par: Par, environment: dict[str, str]) -> list[Note]:
    """Edit `par` to name an ephemeris that this tempo2 has."""
    present = sorted(
        path.name.partition(".")[0] for path in Path(environment.get("TEMPO2", ""), "ephemeris").glob("DE*")
    )
    wanted = par.word("EPHEM", "DE405")
    if wanted in present or not present:
        return []
    par.set("EPHEM", present[-1])
    return [Note("ephemeris-fallback", f"This tempo2 lacks the ephemeris {wanted}, so {present[-1]} is used.")]


def check_clocks(output: str) -> None:
    """tempo2 only warns when it cannot correct a clock, and goes on with zero."""
    if complaint := re.search(r"\[(CLK[34])\] *(.*)", output):
        raise InputError(f"tempo2 lacks a clock file that covers the TOAs ({complaint[2].strip()}). Use --clock-dir.")
