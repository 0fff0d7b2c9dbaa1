"""Which terms each of tempo2's binary models uses."""

import re
from collections.abc import Iterator

from ...errors import InputError, Note, listed
from ..syntax import Par

_DD = "PB T0 A1 ECC OM OMDOT GAMMA PBDOT XPBDOT A1DOT EDOT"
_ELL1 = "PB TASC A1 EPS1 EPS2 EPS1DOT EPS2DOT PBDOT A1DOT"
_USES = {
    "BT": "PB T0 A1 ECC OM OMDOT GAMMA PBDOT A1DOT",
    "BTX": r"FB\d+ T0 A1 ECC OM OMDOT GAMMA A1DOT",
    "DD": f"{_DD} M2 SINI",
    "DDS": f"{_DD} M2 SHAPMAX",
    "DDH": f"{_DD} H3 STIG",
    "DDK": f"{_DD} M2 KIN KOM",
    "DDGR": "PB T0 A1 ECC OM XPBDOT A1DOT EDOT M2 MTOT",
    "ELL1": rf"{_ELL1} FB\d+ M2 SINI",
    "ELL1H": f"{_ELL1} H3 H4 STIG NHARM",
    "ELL1k": f"{_ELL1} OMDOT M2 SINI",
    "T2 with ECC": f"{_DD} M2 SINI SHAPMAX KIN KOM MTOT XOMDOT DR DTH A0 B0",
    "T2 with EPS1": f"{_ELL1} XPBDOT M2 SINI H3 H4 STIG NHARM KIN KOM A0 B0",
}
ORBITAL = "|".join(sorted({key for keys in _USES.values() for key in keys.split()}))
_SHAPES = ("SINI", "SHAPMAX", "MTOT", "H3")


def arrange_orbit(par: Par) -> Iterator[Note]:
    """Edit `par` in place, so that it has every term that its binary model needs, and none that it would ignore."""
    model = {name.upper(): name for name in _USES}.get(par.word("BINARY"), par.word("BINARY"))
    if model == "BT" and "FB0" in par and "PB" not in par:  # as PINT writes it
        model = "BTX"
    if model:
        par.set("BINARY", model)
    kind = f"T2 with {'EPS1' if 'ECC' not in par and par.matching('TASC|EPS1') else 'ECC'}" if model == "T2" else model
    if model and kind not in _USES:
        return
    if model:
        yield from _complete(par, model, "TASC" if "TASC" in _USES[kind] else "T0")
    used = _USES.get(kind, "").replace(" ", "|") + (r"|FB\d+" if "PB" not in par and model else "")
    unused = [entry for entry in par.matching(ORBITAL) if not re.fullmatch(used, entry.key)]
    if model == "T2" and "H3" in par and not par.matching("H4|STIG|STIGMA"):
        unused += par.matching("H3")
    if kind == "T2 with ECC" and "MTOT" in par:  # general relativity sets them
        unused += par.matching("OMDOT|GAMMA|PBDOT|SINI|DR|DTH|A0|B0")
    if "H4" in par and kind != "DDH":
        unused += par.matching("STIG")
    par.discard(unused)
    if keys := [entry.key for entry in unused if entry.value.upper() != "KIN"]:
        owner = f"the {model} model" if model else "a pulsar with no BINARY"
        yield Note("par-ignored", f"Not used by {owner}, and set aside: {listed(keys)}.")
    if model == "T2" and "KIN" in par and par.number("M2") and not any(key in par for key in _SHAPES):
        message = "As in tempo2, KIN does not stand in for SINI, so there is no Shapiro delay. For one, add 'SINI KIN'."
        yield Note("par-ignored", message)


def _complete(par: Par, model: str, epoch: str) -> Iterator[Note]:
    if model == "T2" and epoch not in par:
        par.rename("T0" if epoch == "TASC" else "TASC", epoch)
    needed = ["A1", epoch, "PB|FB0", *{"DDK": ["KIN"], "DDGR": ["MTOT", "M2"], "DDH": ["STIG|STIGMA"]}.get(model, [])]
    if (sine := par.get("SINI")) and sine.value.upper() == "KIN":
        needed.append("KIN")
    elif sine and sine.number < 0:
        needed = []  # the reader judges it
    for keys in needed:
        if not par.matching(keys):
            raise InputError(f"{par.name} has BINARY {model} but no {keys.partition('|')[0]}. Add it.")
    for entry in par.matching("PB|FB0|ECC"):
        if not (0 <= entry.number < 1 if entry.key == "ECC" else entry.number > 0):
            rule = "at least 0, and under 1" if entry.key == "ECC" else "positive"
            raise entry.place.error(f"{entry.key} is {entry.value}. It must be {rule}.")
    for key in ("ECC", "OM") if epoch == "T0" else ("EPS1", "EPS2"):
        par.set(key, par.word(key, "0"))

    orders = [int(entry.key[2:]) for entry in par.matching(r"FB\d\d?")]
    if model not in ("ELL1", "BTX") and "PB" in par:
        return
    if model not in ("ELL1", "BTX"):
        yield Note("tempo2-differs", f"FB0 was taken as the orbital frequency, though tempo2's {model} model lacks it.")
    if "FB0" not in par and (orders or model == "BTX"):
        period = par.matching("PB")[0]
        par.set("FB0", 1 / (period.number * 86400), period.fit)
        yield Note("binary-converted", "PB was converted to FB0, to go with FB1.")
    if model == "ELL1" and max([0, *orders]) > 1 and "FB1" not in par:
        yield Note("tempo2-differs", f"FB{max(orders)} was applied, though without FB1 tempo2 ignores it.")
    for order in range(1, max([0, *orders])):
        par.set(f"FB{order}", par.word(f"FB{order}", "0"))
    if "FB0" in par:
        par.remove("PB")
    if "FB1" in par and par.remove("PBDOT"):
        yield Note("par-ignored", "Not used beside FB1, and set aside: PBDOT.")
