"""TCB to TDB, for the terms that no reader converts for us."""

import re
from dataclasses import replace
from decimal import Decimal

from ..syntax import Entry

TCB_RATE, _TCB_EPOCH = 1 + Decimal("1.55051979176e-8"), Decimal("43144.0003725")
_PER_SECOND = {"GLPH": 0, r"GLF0(D\d?)?": 1, "GLF1": 2, "GLF2": 3, r"GLTD\d?": -1}  # powers of 1/s in each unit


def tdb_date(mjd: Decimal) -> Decimal:
    return _TCB_EPOCH + (mjd - _TCB_EPOCH) / TCB_RATE


def in_tdb(entry: Entry) -> Entry:
    term = entry.key.partition("_")[0]
    if term == "GLEP":
        return replace(entry, value=f"{tdb_date(entry.number):.20g}")
    power = next(power for pattern, power in _PER_SECOND.items() if re.fullmatch(pattern, term))
    return replace(entry, value=f"{entry.number * TCB_RATE**power:.20g}")
