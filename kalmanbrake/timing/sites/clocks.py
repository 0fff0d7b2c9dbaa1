"""Clock corrections, found without PINT's index and applied without touching its global state."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from pint.observatory import bipm_default
from pint.observatory.clock_file import ClockFile
from pint.observatory.global_clock_corrections import get_clock_correction_file

from ...errors import InputError, Note
from ...pulsar import Array
from ..read_options import ReadOptions

_TT_MINUS_TAI = 32.184  # s
_STALE_DAYS = 1000  # a last step this long is a placeholder, not a measurement


def clock_corrections(site: Any, mjd: Array, clock: str, options: ReadOptions) -> tuple[Array, list[Note]]:
    """Seconds to add to a site's TOAs. `clock` is the par file's CLK."""
    total, notes = np.zeros(len(mjd)), list[Note]()
    if site.timescale.lower() == "tdb" or clock == "UNCORR":
        return total, notes
    files = [
        (x["name"], x.get("valid_beyond_ends", False)) if isinstance(x, dict) else (x, False) for x in _files(site)
    ]
    chain = [(name, site.clock_fmt, endless) for name, endless in files if name]
    if site.apply_gps2utc:
        chain.append(("gps2utc.clk", "tempo2", False))
    if clock.startswith("TT(BIPM"):
        version = clock[3:].rstrip(")").lower()
        chain.append(
            (f"tai2tt_{bipm_default.lower() if version == 'bipm' else Path(version).name}.clk", "tempo2", False)
        )
        total -= _TT_MINUS_TAI
    elif clock != "TT(TAI)":
        notes.append(Note("clock-assumed", f"PINT has no CLK {clock}, so TT(TAI) is used."))

    for name, layout, endless in chain:
        path = _find(name, site.name, options)
        days, seconds = _read(path, layout)
        if not endless and (mjd.min() < days[0] or mjd.max() > days[-1]):
            raise InputError(
                f"The clock file {path} covers MJD {days[0]:.1f} to {days[-1]:.1f}, but the TOAs of {site.name!r} run "
                f"from {mjd.min():.1f} to {mjd.max():.1f}. Get a newer file, or fit a narrower range of MJDs."
            )
        if len(days) > 2 and mjd.max() > days[-2] and days[-1] - days[-2] > _STALE_DAYS and "bipm" not in name:
            message = f"{name} has no measurement after MJD {days[-2]:.1f}. Later TOAs use its closing placeholder."
            notes.append(Note("clock-extrapolated", message))
        total += np.interp(mjd, days, seconds)
    return total, notes


def _files(site: Any) -> list[Any]:
    return getattr(site, "clock_files", [])


def _find(name: str, site: str, options: ReadOptions) -> Path:
    for folder in (options.clocks, os.environ.get("PINT_CLOCK_OVERRIDE")):
        if folder and (Path(folder) / name).is_file():
            return Path(folder) / name
    problem = f"is not in {options.clocks}" if options.clocks else "was not given"
    try:
        return get_clock_correction_file(name, download_policy="never" if options.offline else "if_expired")
    except (OSError, KeyError, ValueError):
        reason = "has not been downloaded before" if options.offline else "could not be downloaded"
        raise InputError(
            f"The clock file {name}, needed for the site {site!r}, {problem} and {reason}. Get it from "
            "github.com/ipta/pulsar-clock-corrections, and name its folder with --clock-dir."
        ) from None


def _read(path: Path, layout: str) -> tuple[Array, Array]:
    try:
        table = ClockFile.read(path, format=layout)
        days, seconds = table.time.mjd, table.clock.to_value("s")
    except Exception as error:  # PINT raises whatever its parser meets
        raise InputError(f"The clock file {path} cannot be read: {error}") from None
    if len(days) == 0 or not np.isfinite(seconds).all():
        raise InputError(f"The clock file {path} is empty, or holds a correction that is not finite.")
    return days, seconds
