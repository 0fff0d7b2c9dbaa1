"""Offsets that apply to some TOAs only, and which TOAs those are."""

from dataclasses import replace

from ...errors import Note, listed
from ..syntax import Entry, Par, Toa, number


def arrange_jumps(par: Par, toas: list[Toa]) -> list[Note]:
    """Edit `par` in place, so that it has the tim file's jumps too, and fits none that has no TOAs."""
    notes = _add_tim_jumps(par, toas)
    if idle := [entry for entry in par if entry.selector and not by_site(entry) and not any(selected(entry, toas))]:
        par.entries = [replace(entry, fit=0) if entry in idle else entry for entry in par]
        notes.append(Note("par-ignored", f"These apply to no TOA: {listed([entry.label for entry in idle])}."))
    if any(by_site(entry) and entry.number for entry in par.matching("JUMP")):
        message = "JUMP TEL moves the TOAs of the site named. Some versions of tempo2 move all the others instead."
        notes.append(Note("jump-assumed", message))
    return notes


def by_site(entry: Entry) -> bool:
    """Such an entry is left to the reader, which knows the aliases of sites."""
    return entry.selector[0].upper() == "TEL"


def selected(entry: Entry, toas: list[Toa]) -> list[bool]:
    """Whether the entry applies to each TOA, by tempo2's rules."""
    kind, value, *rest = entry.selector
    if kind.upper() in ("MJD", "FREQ"):
        low, high = (float(number(x, f"the range of {entry.key}", entry.place)) for x in (value, *rest))
        return [low <= (float(toa.mjd) if kind.upper() == "MJD" else toa.frequency) < high for toa in toas]
    if kind.upper() == "NAME":
        return [value in toa.name for toa in toas]
    if not kind.startswith("-"):
        raise entry.place.error(f"{entry.key} chooses TOAs by a -flag, MJD, FREQ, NAME or TEL, not by {kind[:40]!r}.")
    return [toa.flags.get(kind[1:]) == value or (kind[1:], value) in toa.earlier_flags for toa in toas]


def _add_tim_jumps(par: Par, toas: list[Toa]) -> list[Note]:
    """Each stretch between two JUMP commands in the tim file gets a fitted offset."""
    first = {toa.flags["tim_jump"]: toa for toa in reversed(toas) if "tim_jump" in toa.flags}
    present = {entry.selector for entry in par.matching("JUMP")}
    added = [
        Entry("JUMP", "0", toa.place, 1, ("-tim_jump", index))
        for index, toa in reversed(first.items())
        if ("-tim_jump", index) not in present
    ]
    par.entries += added
    return [Note("tim-jumps", f"Stretches between JUMP commands given a fitted offset: {len(added)}.")] if added else []
