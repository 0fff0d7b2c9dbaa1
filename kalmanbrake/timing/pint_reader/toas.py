"""Our TOAs as PINT's: clock-corrected, in TDB, with the observatory's place in the solar system."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta
from numpy.typing import NDArray
from pint.observatory import Observatory, get_observatory
from pint.toa import get_TOAs_array, merge_TOAs

from ...errors import InputError, Note
from ..read_options import ReadOptions
from ..sites import clock_corrections, find_ephemeris, lent_to_pint
from ..syntax import Par, Toa

_DISPERSION = Decimal("2.41e-4")  # DM / (this × MHz²) is the delay in seconds
_TCB_RATE, _TCB_EPOCH = 1 + Decimal("1.55051979176e-8"), Decimal("43144.0003725")


def build_toas(
    par: Par, toas: list[Toa], flags: list[dict[str, str]], options: ReadOptions
) -> tuple[Any, NDArray[np.intp], list[Note]]:
    """PINT's TOAs, site by site and with only `flags`; the indices that put them back in file order; and notes."""
    by_site = _by_site(toas)
    if all(toa.barycentric for toa in toas):
        kernel, notes = "builtin", list[Note]()
    else:
        kernel, notes = find_ephemeris(par.word("EPHEM"), options)
    with lent_to_pint(kernel) as ephemeris:
        parts = []
        for name, indices in by_site.items():
            part, more = _one_site(par, get_observatory(name), [toas[i] for i in indices], ephemeris, options)
            for own, i in zip(part.table["flags"], indices, strict=True):
                own.update(flags[i])
            parts.append(part)
            notes += more
    order = np.argsort([i for indices in by_site.values() for i in indices])
    return parts[0] if len(parts) == 1 else merge_TOAs(parts), order, list(dict.fromkeys(notes))


def _by_site(toas: list[Toa]) -> dict[str, list[int]]:
    """Sites are looked up here because PINT would take an unknown one to the network."""
    known = {x.lower(): name for name, aliases in Observatory.names_and_aliases().items() for x in (*aliases, name)}
    by_site = defaultdict(list)
    for index, toa in enumerate(toas):
        if toa.site not in known:
            raise toa.place.error(
                f"the site {toa.site[:40]!r} is unknown. Correct it, or define it through PINT_OBS_OVERRIDE."
            )
        by_site[known[toa.site]].append(index)
    return by_site


def _one_site(par: Par, site: Any, toas: list[Toa], ephemeris: str, options: ReadOptions) -> tuple[Any, list[Note]]:
    mjds = [toa.mjd for toa in toas]
    if not toas[0].barycentric:
        if not par.matching("RAJ|ELONG"):
            raise InputError(f"{par.name} has no position, which TOAs from {site.name!r} need. Add RAJ and DECJ.")
        mjds = [mjd - _extra_dispersion(par, toa) / 86400 for mjd, toa in zip(mjds, toas, strict=True)]
    elif par.word("UNITS") == "TCB":  # barycentred TOAs are in the par file's time scale
        mjds = [_TCB_EPOCH + (mjd - _TCB_EPOCH) / _TCB_RATE for mjd in mjds]
    days, fractions = np.array([(int(mjd), float(mjd % 1)) for mjd in mjds]).T
    seconds, notes = clock_corrections(site, days + fractions, par.word("CLK", "TT(TAI)"), options)
    layout = "pulsar_mjd" if site.timescale.lower() == "utc" else "mjd"
    times = Time(days, fractions, scale=site.timescale, format=layout, precision=9) + TimeDelta(seconds * u.s)

    table = get_TOAs_array(
        times,
        site.name,
        errors=np.array([toa.error_us for toa in toas]),
        # tempo2 takes barycentred TOAs as already dedispersed.
        freqs=np.array([0.0 if toa.barycentric else toa.frequency for toa in toas]),
        flags=[{"clkcorr": "0"} for _ in toas],  # says that the clocks are done
        ephem=ephemeris,
        planets=par.word("PLANET_SHAPIRO").upper() in ("Y", "1", "-1", "T", "YES", "TRUE"),
    )
    return table, notes


def _extra_dispersion(par: Par, toa: Toa) -> Decimal:
    """The delay in seconds from a TOA's own DM, or its own offset in DM."""
    offset = toa.flag_value("dmo")
    if "dm" in toa.flags:
        if par.matching(r"DMX_\d+"):
            raise toa.place.error("PINT cannot let the flag -dm override DMX, as tempo2 does. Try --reader libstempo.")
        offset += toa.flag_value("dm") - par.number("DM")
    return offset / (_DISPERSION * Decimal(toa.frequency) ** 2) if toa.frequency else Decimal(0)
