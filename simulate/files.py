"""Par and tim files that PINT, tempo2 and TEMPONEST all read."""

from decimal import Decimal

import numpy as np

from kalmanbrake.toolkit.values import Array

from .recipe import Recipe
from .spin import Extended


def par_text(recipe: Recipe, epoch_mjd: float, spin: Extended) -> str:
    # tempo2 demands a position and an ephemeris, though barycentred TOAs use neither.
    lines = [f"PSRJ {recipe.name}", "RAJ 09:42:14.88", "DECJ -55:52:55.1"]
    for order, value in enumerate(spin):
        lines.append(f"F{order} {np.format_float_scientific(value, trim='0')}{' 1' if order < 3 else ''}")
    lines += [f"PEPOCH {epoch_mjd!r}", "DM 0"]
    for index, glitch in enumerate((g for g in recipe.glitches if g.listed), start=1):
        lines += [f"GLEP_{index} {Decimal(glitch.mjd):.15f}", f"GLPH_{index} 0 1"]
        lines += [f"GLF0_{index} {float(glitch.nu)!r} 1", f"GLF1_{index} {float(glitch.nudot)!r} 1"]
        for suffix, (size, days) in zip(("", "2", "3"), glitch.decays if glitch.decays_listed else (), strict=False):
            lines += [f"GLF0D{suffix}_{index} {float(size)!r}", f"GLTD{suffix}_{index} {float(days)!r}"]
    return "\n".join([*lines, "EPHEM DE405", "UNITS TDB", "TRACK -2", "MODE 1", ""])


def tim_text(start_mjd: float, arrivals: Extended, errors: Array, pulses: Extended, frequencies: Array) -> str:
    lines = ["FORMAT 1"]
    for index, (seconds, error, pulse) in enumerate(zip(arrivals, errors, pulses, strict=True)):
        mjd = Decimal(start_mjd) + Decimal(np.format_float_positional(seconds, trim="0")) / 86400
        lines.append(
            f"toa{index:03d} {float(frequencies[index])!r} {mjd:.18f} {error * 1e6:.12g} @ -pn {int(pulse - pulses[0])}"
        )
    return "\n".join([*lines, ""])
