"""The parts of a TOA's DM that depend on its date or its flags."""

from collections.abc import Iterator

import numpy as np

from ...errors import Note
from ...pulsar import Array
from ..syntax import Entry, Par, Toa

DISPERSION = 2.41e-4  # DM / (this × MHz²) is the delay in seconds
DM_OFFSETS = r"DMX(R[12])?_\d+|DMMODEL|_DM|DM_[SC]1YR"


def dm_terms(par: Par, toas: list[Toa]) -> Iterator[tuple[Entry, Array]]:
    """Each such entry, with the weight of its value in each TOA's DM."""
    mjd = np.array([float(toa.mjd) for toa in toas])
    modelled = np.array(["dm" not in toa.flags for toa in toas], dtype=float)
    if "DMMODEL" in par:
        nodes = sorted(par.matching("_DM"), key=lambda entry: float(entry.selector[0]))
        epochs = [float(entry.selector[0]) for entry in nodes]
        for entry, hat in zip(nodes, np.eye(len(nodes)), strict=True):
            yield entry, np.interp(mjd, epochs, hat)
    values = {entry.key: entry for entry in par}
    for entry in par.matching(r"DMX_\d+"):
        first, last = (float(values[entry.key.replace("_", end)].number) for end in ("R1_", "R2_"))
        yield entry, ((first < mjd) & (mjd < last)) * modelled
    for entry in par.matching("DM_[SC]1YR"):
        angle = 2 * np.pi * (mjd - float(par.number("DMEPOCH"))) / 365.25
        yield entry, np.sin(angle) if entry.key == "DM_S1YR" else np.cos(angle)


def settle_dm_flags(par: Par, toas: list[Toa]) -> list[Note]:
    """Take off the TOAs the flags that DMMODEL overrules."""
    flagged = [toa for toa in toas if toa.flags.keys() & {"dm", "dmo"} and not toa.barycentric]
    if not flagged:
        return []
    if "DMMODEL" not in par:
        own = [toa for toa in flagged if "dm" in toa.flags]
        message = f"TOAs whose -dm flag replaces the par file's DM, as in tempo2: {len(own)}"
        return [Note("tim-dm", f"{message}, first at {own[0].place}.")] if own else []
    for toa in flagged:
        toa.flags = {key: value for key, value in toa.flags.items() if key not in ("dm", "dmo")}
    return [Note("tim-ignored", f"Under DMMODEL, -dm and -dmo are set aside, as in tempo2: {len(flagged)} TOAs.")]


def flagged_dm(par: Par, toas: list[Toa]) -> Array:
    """What each TOA's -dm and -dmo add to the par file's DM."""
    dm = par.number("DM")
    return np.array([float(x.flag_value("dmo") + (x.flag_value("dm") - dm if "dm" in x.flags else 0)) for x in toas])
