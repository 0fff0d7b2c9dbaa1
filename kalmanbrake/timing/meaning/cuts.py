"""Choose which TOAs are fitted, and how they are grouped."""

from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, Note, listed
from ..syntax import Par, Toa

MAX_GROUPS = 32
_MARGIN = Decimal("0.001")  # days; START and FINISH are often written to the TOAs' own MJDs, rounded


def select_toas(par: Par, toas: list[Toa], mjd_range: tuple[float, float] | None) -> tuple[list[Toa], list[Note]]:
    """Apply START and FINISH where they have a fit flag, as tempo2 does, and then the user's range."""
    limits = {entry.key: entry.number for entry in par.remove("START|FINISH") if entry.fit}
    low, high = limits.get("START", Decimal(0)) - _MARGIN, limits.get("FINISH", Decimal(10**6)) + _MARGIN
    ranges = {"START and FINISH of the par file": (float(low), float(high))}
    if mjd_range is not None:
        ranges["the chosen range of MJDs"] = mjd_range

    notes = []
    for words, (start, finish) in ranges.items():
        kept = [toa for toa in toas if start <= float(toa.mjd) <= finish]
        if not kept:
            span = f"{min(toa.mjd for toa in toas):.1f} to {max(toa.mjd for toa in toas):.1f}"
            raise InputError(f"No TOA of {toas[0].place.file} lies within {words}. They run from {span}.")
        if len(kept) < len(toas):
            notes.append(Note("dropped-range", f"{len(toas) - len(kept)} TOAs outside {words} were left out."))
        toas = kept
    return toas, notes


def group_toas(toas: list[Toa], flag: str | None) -> tuple[NDArray[np.intp], tuple[str, ...]]:
    """Each TOA's group, and the groups' names. TOAs that lack the flag form the group `other`."""
    if flag is None:
        return np.zeros(len(toas), dtype=np.intp), ("",)
    flag = flag.removeprefix("-")
    if not any(flag in toa.flags for toa in toas):
        known = listed([f"-{key}" for toa in toas for key in toa.flags], 20) or "none"
        raise InputError(f"No TOA has a flag -{flag} to group by. Those that can group are: {known}.")
    names, groups = np.unique([toa.flags.get(flag) or "other" for toa in toas], return_inverse=True)
    if len(names) > MAX_GROUPS:
        raise InputError(f"The flag -{flag} has {len(names)} values, over the limit of {MAX_GROUPS} groups.")
    return groups, tuple(names.tolist())
