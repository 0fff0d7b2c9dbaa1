"""Where and when a TOA was taken: observatories, their clock corrections, and solar-system ephemerides."""

from .arrivals import Arrivals, locate
from .ephemeris import find_ephemeris, lent_to_pint
from .observatories import Site, find_site, tempo2_home
