"""The delay in dry air at standard pressure (Davis et al. 1985), with the mapping function of Niell (1996)."""

import erfa
import numpy as np
from pint.models.troposphere_delay import TroposphereDelay as Niell

from ...errors import Note
from ...pulsar import Array
from ..sites import Arrivals, Site

_ZENITH_DELAY = 0.02268 * 101.325 / erfa.CMPS  # s
_LATITUDES = np.radians([15, 30, 45, 60, 75])
_MIDWINTER = 53398  # an MJD, in the north


def vertical(site: Site, position: Array, velocity: Array) -> Array:
    """Unit vectors normal to the ellipsoid, from the site's (N, 3) place and velocity about the geocentre."""
    x, y, z = site.position or (0, 0, 0)
    tilt = erfa.gc2gd(erfa.GRS80, site.position)[1] - np.arctan2(z, np.hypot(x, y))
    outward, east = (v / np.linalg.norm(v, axis=1, keepdims=True) for v in (position, velocity))
    return np.cos(tilt) * outward + np.sin(tilt) * np.cross(outward, east)


def troposphere(arrivals: Arrivals, sine: Array) -> tuple[Array, list[Note]]:
    """Seconds, from the sine of the pulsar's elevation. As in tempo2, the formula goes on below the horizon."""
    mjd, errors = np.array([(float(toa.mjd), toa.error_us * 1e-6) for toa in arrivals.toas]).T
    seconds = np.zeros(len(mjd))
    for site, indices in arrivals.sites.items():
        if site.kind == "ground":
            seconds[indices] = _delay(site, mjd[indices], sine[indices])
    if not (wild := (sine < 0) & (abs(seconds) > errors / 2)).any():
        return seconds, []
    message = (
        f"The pulsar is below the horizon for {(sine < 0).sum()} TOAs, and at {arrivals.toas[wild.argmax()].place} "
        f"the troposphere's delay runs to {seconds[wild.argmax()] * 1e6:.2g} µs. Check the site, or add "
        "'CORRECT_TROPOSPHERE N'."
    )
    return seconds, [Note("below-horizon", message)]


def _delay(site: Site, mjd: Array, sine: Array) -> Array:
    _, latitude, height = erfa.gc2gd(erfa.GRS80, site.position)
    season = np.cos(2 * np.pi * (mjd - _MIDWINTER) / 365.25) * np.sign(latitude)

    def local(table: Array) -> float:
        return float(np.interp(abs(latitude), _LATITUDES, table[1:-1]))

    def mapping(a: Array, b: Array, c: Array) -> Array:
        return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))

    tables = (Niell.A_AVG, Niell.A_AMP), (Niell.B_AVG, Niell.B_AMP), (Niell.C_AVG, Niell.C_AMP)
    at_sea_level = mapping(*(local(mean) - local(swing) * season for mean, swing in tables))
    per_km = 1 / sine - mapping(Niell.A_HT, Niell.B_HT, Niell.C_HT)
    gravity = 1 - 0.00266 * np.cos(latitude) - 2.8e-7 * height
    return _ZENITH_DELAY / gravity * (at_sea_level + per_km * height / 1000)
