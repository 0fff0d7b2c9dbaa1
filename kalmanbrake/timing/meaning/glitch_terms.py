"""A par file's glitches: which of their terms are fitted, and their values."""

from decimal import Decimal
from math import factorial

from ...errors import Note, listed
from ...pulsar import DAY, Decay, Glitch
from ..syntax import Par

_STEPS = ("GLPH", "GLF0", "GLF1")


def arrange_glitches(par: Par, first: Decimal, last: Decimal, hold: bool) -> list[Note]:
    """Edit `par` in place for TOAs that run from MJD `first` to `last`."""
    notes, refitted = [], []
    for entry in par.matching(r"GL[A-Z0-9]+_\d+"):
        if f"GLEP_{entry.key.partition('_')[2]}" not in par:
            raise entry.place.error(f"{entry.key} has no GLEP to go with it. Add the glitch's MJD.")
    for glitch in par.matching(r"GLEP_\d+"):
        index = glitch.key.partition("_")[2]
        if par.number(f"GLF0D_{index}") and not par.number(f"GLTD_{index}"):
            par.remove(f"GL(F0D|TD)_{index}")
            notes.append(Note("par-ignored", f"GLF0D_{index} has no decay time, so it has no effect, as in tempo2."))
        if glitch.number >= last:
            par.remove(f"GL[A-Z0-9]+_{index}")
            notes.append(Note("glitch-outside", f"Glitch {index} comes after the last TOA, and was set aside."))
        elif glitch.number < first:
            _fold_into_spin(par, index)
            notes.append(Note("glitch-outside", f"Glitch {index} precedes the TOAs. Its steps were added to ν and ν̇."))
        elif not hold:
            for step in _STEPS + (("GLF2",) if par.number(f"GLF2_{index}") else ()):
                par.set(f"{step}_{index}", par.number(f"{step}_{index}"), fit=1)
            refitted.append(f"{glitch.number:.1f}")
    if refitted:
        message = f"The glitch steps at MJD {listed(refitted)} are fitted again, since the old ones absorbed noise."
        if decays := [entry.key for entry in par.matching(r"GLF0D_\d+") if entry.number and not entry.fit]:
            message += f" Decays with no fit flag are held, and n depends on them: {listed(decays)}."
        notes.append(Note("glitch-refitted", message))
    return notes


def _fold_into_spin(par: Par, index: str) -> None:
    """An earlier glitch's lasting steps are part of the ν and ν̇ that n refers to. Its decaying term stays."""
    since = (par.number("PEPOCH") - par.number(f"GLEP_{index}")) * 86400
    steps = [par.number(f"GLF{order}_{index}") for order in range(3)]
    for order in range(3 if steps[2] else 2):
        change = steps[order] + sum(steps[k] * since ** (k - order) / factorial(k - order) for k in range(order + 1, 3))
        par.set(f"F{order}", par.number(f"F{order}") + change)
    par.remove(f"GL(PH|F[012])_{index}")
    par.set(f"GLEP_{index}", par.word(f"GLEP_{index}"), fit=0)


def glitches_of(par: Par) -> tuple[Glitch, ...]:
    def glitch(label: str) -> Glitch:
        term = {key: float(par.number(f"GL{key}_{label}")) for key in ("EP", "PH", "F0", "F1", "F2", "F0D", "TD")}
        decays = (Decay(term["F0D"], term["TD"] * DAY),) if term["TD"] else ()
        return Glitch(label, term["EP"], term["PH"], term["F0"], term["F1"], term["F2"], decays)

    return tuple(sorted((glitch(x.key.partition("_")[2]) for x in par.matching(r"GLEP_\d+")), key=lambda x: x.mjd))
