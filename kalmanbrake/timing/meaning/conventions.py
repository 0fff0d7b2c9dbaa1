"""Rewrite a par file so that it says outright what tempo2 would take it to mean, and nothing that we must not use."""

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from math import factorial

from ...errors import InputError, Note, listed
from ..syntax import Entry, Par, as_number

# These absorb the very noise being modelled, and ν̈ with it.
ABSORBERS = r"WAVE\d+|WAVE_OM|WAVEEPOCH|S?IFUNC\d*|WX(EPOCH|(FREQ|SIN|COS)_\d+)"
_NOISE_FITS = r"TN.*|T2EFAC|T2EQUAD|EFAC|EQUAD|ECORR|DMEFAC|DMEQUAD|RNAMP|RNIDX|PLREDFREQ"
_BOOKKEEPING = r"TRES|NTOA|NITS|CHI2R?|MODE|IBOOT|INFO|DMDATA|DMRES|TZR(MJD|FRQ|SITE)|PHOFF|REFPHS|DMX(EP|F1|F2)_\d+"
_ANGLE = re.compile(r"[+-]?\d{1,3}(:\d{1,2}(:\d{1,2})?)?(\.\d*)?")

# Keys whose values are not single numbers.
WORDY = (
    r"PSR[JB]?|RAJ|DECJ|UNITS|EPHEM|CLK|TIMEEPH|T2CMETHOD|BINARY|ECL|DM_SERIES|K96|FDJUMPLOG|"
    r"PLANET_SHAPIRO|CORRECT_TROPOSPHERE|DILATEFREQ|WAVE\d+|IFUNC\d+"
)


def normalise(par: Par) -> list[Note]:
    """Edit `par` in place, and say what was done."""
    par.remove(_BOOKKEEPING)
    notes = [note for step in (_noise_fits, _repeats, _spin, _units, _absorbers) for note in step(par)]
    _position(par)
    _scales(par)
    return notes


def _noise_fits(par: Par) -> Iterator[Note]:
    if keys := [entry.key for entry in par.remove(_NOISE_FITS)]:
        yield Note("noise-set-aside", f"An earlier noise fit was set aside: {listed(keys)}.")


def _repeats(par: Par) -> Iterator[Note]:
    kept, repeated = dict[str, Entry](), []
    for entry in par:
        if before := kept.get(entry.label):
            repeated.append(entry.label)
            if entry.selector:
                entry = replace(entry, value=str(before.number + entry.number), fit=max(before.fit, entry.fit))
        kept[entry.label] = entry
    par.entries = list(kept.values())
    if repeated:
        message = f"Given more than once: {listed(repeated)}. As in tempo2, the last value holds, but jumps add up."
        yield Note("par-repeated", message)


def _spin(par: Par) -> Iterator[Note]:
    periods = {entry.key: entry for entry in par.remove("P0|P1")}
    if "P0" in periods and "F0" not in par:
        if periods["P0"].number <= 0:
            raise periods["P0"].place.error("P0 must be positive.")
        par.set("F0", 1 / periods["P0"].number)
        yield Note("period-converted", "P0 was converted to F0.")
    spin = par.get("F0")
    if spin is None:
        raise InputError(f"{par.name} has no F0 or P0. Add the spin frequency, as 'F0 1.505' (Hz).")
    if not Decimal("1e-6") < spin.number < 10**5:
        raise spin.place.error(f"F0 is {spin.value} Hz. It must lie between 1e-6 and 1e5.")
    if "P1" in periods and "F1" not in par:
        # tempo2 counts P1 in units of 10⁻¹⁵ and catalogues in s/s. No pulsar's value could be either.
        unit = Decimal(1) if abs(periods["P1"].number) < Decimal("1e-7") else Decimal("1e-15")
        par.set("F1", -periods["P1"].number * unit * spin.number**2)
        yield Note("period-converted", f"P1 was taken in units of {unit:g} s/s, and converted to F1.")
    if "PEPOCH" not in par:
        raise InputError(f"{par.name} has no PEPOCH. Add the MJD at which F0 holds.")
    for entry in par.matching(r"PEPOCH|GLEP_\d+"):
        if not 0 <= entry.number < 100000:
            raise entry.place.error(f"{entry.key} is {entry.value}, which is not an MJD.")

    higher = par.matching(r"F([2-9]|1\d)|BRAKE")
    for brake in par.remove("BRAKE"):  # tempo2's braking index, which adds these two terms
        n, rate = brake.number, par.number("F1") / spin.number
        par.set("F2", par.number("F2") + n * spin.number * rate**2)
        par.set("F3", par.number("F3") + n * (2 * n - 1) * spin.number * rate**3)
    orders = [int(entry.key[1:]) for entry in par.matching(r"F([2-9]|1\d)")]
    for order in range(1, max([1, *orders]) + 1):  # PINT allows no gap in the series
        par.set(f"F{order}", par.number(f"F{order}"))
    if higher:
        keys = listed([entry.key for entry in higher])
        yield Note("spin-replaced", f"The torque model replaces {keys}, which served only to number the pulses.")
    if par.number("F1") == 0:
        yield Note("no-spin-down", "F1 is zero or absent, so the braking index is undefined.")


def _position(par: Par) -> None:
    for entry in par.matching("RAJ|DECJ"):
        if not _ANGLE.fullmatch(entry.value) or abs(float(entry.value.split(":")[0])) > (24, 90)[entry.key == "DECJ"]:
            raise entry.place.error(f"{entry.key} is {entry.value[:40]!r}. Write it as hh:mm:ss.s or ±dd:mm:ss.s.")
    if par.matching("RAJ|ELONG"):
        # These epochs default to PEPOCH, which the post-fit file moves.
        for key in ("POSEPOCH", "DMEPOCH"):
            if key not in par:
                par.set(key, par.word("PEPOCH"))
        if "NE_SW" not in par:
            par.set("NE_SW", 4)  # tempo2's default, where PINT's is 0
    if "DM" not in par and "DMEPOCH" in par:
        par.set("DM", 0)


def _scales(par: Par) -> None:
    """Restate, in a form that tempo2 and PINT read alike, the values that they would scale differently."""
    if par.word("DM_SERIES").startswith("P"):
        par.set("DM_SERIES", "TAYLOR")
        for entry in par.matching("DM[2-9]"):
            par.set(entry.key, entry.number * factorial(int(entry.key[2])))
    for entry in par.matching("EPS[12]DOT"):  # PINT counts in 10⁻¹²/s always, and tempo2 only above 10⁻⁷
        if abs(entry.number) <= Decimal("1e-7"):
            par.set(entry.key, entry.number * 10**12 if abs(entry.number) > Decimal("1e-19") else 0)


def _units(par: Par) -> Iterator[Note]:
    version = 2 if par.word("EPHVER").upper() == "TEMPO1" else as_number(par.word("EPHVER", "5"))
    units = par.get("UNITS")
    if units and units.value.upper() not in ("TDB", "TCB", "SI"):
        raise units.place.error(f"UNITS is {units.value[:40]!r}. It must be TDB or TCB.")
    if par.remove("TEMPO1") or (version is not None and version < 5):
        par.set("UNITS", "TDB")
        par.set("EPHVER", 2)
        if not units or units.value.upper() != "TDB":
            yield Note("units-assumed", "The par file is in TEMPO's conventions, so its units are TDB, as in tempo2.")
    elif units is None:
        par.set("UNITS", "TCB")
        yield Note(
            "units-assumed", "The par file has no UNITS, so they are TCB, as in tempo2. If not, add 'UNITS TDB'."
        )
    else:
        par.set("UNITS", "TDB" if units.value.upper() == "TDB" else "TCB")
    for entry in par.matching("EPHEM|CLK|TIMEEPH|T2CMETHOD|BINARY|ECL|DM_SERIES"):
        par.set(entry.key, entry.value.upper())


def _absorbers(par: Par) -> Iterator[Note]:
    if keys := [entry.key for entry in par.matching(ABSORBERS)]:
        yield Note("whitening-removed", f"Terms that absorb the timing noise and ν̈ were taken out: {listed(keys, 4)}.")
