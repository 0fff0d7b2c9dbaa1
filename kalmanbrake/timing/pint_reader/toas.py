"""Our TOAs as PINT's: clock-corrected, in TDB, with the observatory's place in the solar system."""

from decimal import Decimal
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta
from numpy.typing import NDArray
from pint.observatory import get_observatory
from pint.observatory.topo_obs import TopoObs
from pint.toa import get_TOAs_array, merge_TOAs

from ...pulsar import Array
from ..meaning import tdb_date
from ..sites import Arrivals, Site
from ..syntax import Par, Toa

_DISPERSION = Decimal("2.41e-4")  # DM / (this × MHz²) is the delay in seconds


def build_toas(
    par: Par, arrivals: Arrivals, flags: list[dict[str, str]], ephemeris: str
) -> tuple[Any, NDArray[np.intp]]:
    """PINT's TOAs, site by site and with only `flags`, and the indices that put them back in file order."""
    parts = []
    for site, indices in arrivals.sites.items():
        part = _one_site(
            par, _observatory(site), [arrivals.toas[i] for i in indices], arrivals.corrections[indices], ephemeris
        )
        for own, i in zip(part.table["flags"], indices, strict=True):
            own.update(flags[i])
        parts.append(part)
    order = np.argsort([i for indices in arrivals.sites.values() for i in indices])
    return parts[0] if len(parts) == 1 else merge_TOAs(parts), order


def _observatory(site: Site) -> Any:
    if site.position is None:
        return get_observatory(site.name)
    return TopoObs(f"kalmanbrake_{site.name}", itrf_xyz=site.position, overwrite=True)


def _one_site(par: Par, site: Any, toas: list[Toa], seconds: Array, ephemeris: str) -> Any:
    mjds = [toa.mjd for toa in toas]
    if not toas[0].barycentric:
        mjds = [mjd - _extra_dispersion(par, toa) / 86400 for mjd, toa in zip(mjds, toas, strict=True)]
    elif par.word("UNITS") == "TCB":  # barycentred TOAs are in the par file's time scale
        mjds = [tdb_date(mjd) for mjd in mjds]
    days, fractions = np.array([(int(mjd), float(mjd % 1)) for mjd in mjds]).T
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
    return table


def _extra_dispersion(par: Par, toa: Toa) -> Decimal:
    """The delay in seconds from a TOA's own DM, or its own offset in DM."""
    offset = toa.flag_value("dmo")
    if "dm" in toa.flags:
        if par.matching(r"DMX_\d+"):
            raise toa.place.error("PINT cannot let the flag -dm override DMX, as tempo2 does. Try --reader libstempo.")
        offset += toa.flag_value("dm") - par.number("DM")
    return offset / (_DISPERSION * Decimal(toa.frequency) ** 2) if toa.frequency else Decimal(0)
