"""The parts of a TOA's DM that depend on its date or its flags."""

from collections.abc import Iterator

import numpy as np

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
            yield entry, np.interp(mjd, epochs, hat) * modelled
    values = {entry.key: entry for entry in par}
    for entry in par.matching(r"DMX_\d+"):
        first, last = (float(values[entry.key.replace("_", end)].number) for end in ("R1_", "R2_"))
        yield entry, ((first < mjd) & (mjd < last)) * modelled
    for entry in par.matching("DM_[SC]1YR"):
        angle = 2 * np.pi * (mjd - float(par.number("DMEPOCH"))) / 365.25
        yield entry, np.sin(angle) if entry.key == "DM_S1YR" else np.cos(angle)


def flagged_dm(par: Par, toas: list[Toa]) -> Array:
    """What each TOA's -dm and -dmo add to the par file's DM."""
    dm = par.number("DM")
    return np.array([float(x.flag_value("dmo") + (x.flag_value("dm") - dm if "dm" in x.flags else 0)) for x in toas])
