"""Translate tempo2's binary models into those that PINT has."""

import math
from collections.abc import Callable

from ...errors import InputError, Note, listed
from ..syntax import Par

_NAMES = {"BTX": "BT", "ELL1K": "ELL1k", "BT_PIECEWISE": "BT_piecewise"}


def translate_binary(par: Par, is_unused: Callable[[str, str], bool], models: list[str]) -> list[Note]:
    """Edit `par` in place. `is_unused(key, model)` says whether a key is orbital but foreign to one of `models`."""
    given = par.word("BINARY")
    model = _replace_t2(par) if given == "T2" else _NAMES.get(given, given)
    if model and model not in models:
        raise InputError(f"{par.name}: PINT has no binary model {given[:20]!r}. Try --reader libstempo.")
    notes = []
    if model:
        par.set("BINARY", model)
    if given == "T2":
        notes.append(Note("binary-converted", f"BINARY T2 was read as {model}, which has the same parameters."))

    unused = []
    if "FB0" not in par and "PB" in par and par.matching(r"FB\d+"):
        if given in ("ELL1", "BTX") and par.number("PB") > 0:  # only these two use FB1 in tempo2
            (period,) = par.remove("PB")
            par.set("FB0", 1 / (period.number * 86400), period.fit)
            unused += par.remove("PBDOT")
            notes.append(Note("binary-converted", "PB was converted to FB0, to go with FB1."))
        else:
            unused += par.remove(r"FB\d+")
    if par.number("OM") and not par.number("ECC"):
        par.set("ECC", "1e-15")  # PINT zeroes OM in a circular orbit, which turns the whole orbit by that angle
    if model == "DDK":
        par.remove("SINI")  # KIN sets it
        if par.number("PX") <= 0:
            par.set("PX", "1e-9")  # PINT divides by it; this is as good as none
    if par.word("SINI").upper() == "KIN":  # tempo2's way to tie the two
        par.remove("SINI")
    if (sine := par.get("SINI")) and sine.number < 0:
        raise sine.place.error("PINT cannot model a negative SINI. Correct it, or try --reader libstempo.")
    if par.number("SINI") > 1:
        par.set("SINI", 1)
        notes.append(Note("binary-converted", "SINI is above 1, so it was taken as 1, as in tempo2."))
    unused += [entry for entry in par if is_unused(entry.key, model)]
    par.entries = [entry for entry in par if entry not in unused]
    if unused:
        keys, owner = (
            listed([entry.key for entry in unused]),
            f"the {given} model" if given else "a pulsar with no BINARY",
        )
        notes.append(Note("par-ignored", f"Not used by {owner}, and set aside: {keys}."))
    return notes


def _replace_t2(par: Par) -> str:
    """T2 is whichever model its parameters belong to."""
    if extra := par.matching(r"(PB|A1|T0|TASC)_\d+"):
        raise extra[0].place.error("PINT cannot model a second companion. Try --reader libstempo.")
    if "KIN" in par and (par.matching("TASC|EPS1") or "KOM" not in par):
        (inclination,) = par.remove("KIN")
        par.set("SINI", repr(math.sin(math.radians(inclination.number))), inclination.fit)
    if par.matching("TASC|EPS1"):
        return "ELL1H" if "H3" in par else "ELL1"
    if "KIN" in par:
        # tempo2 measures these angles by the IAU's convention, and PINT by Damour and Taylor's.
        par.set("KIN", 180 - par.number("KIN"))
        par.set("KOM", 90 - par.number("KOM"))
        return "DDK"
    return "DDS" if "SHAPMAX" in par else "DDH" if "H3" in par else "DD"
