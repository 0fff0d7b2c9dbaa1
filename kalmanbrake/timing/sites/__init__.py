"""Where and when a TOA was taken: observatories, their clock corrections, and solar-system ephemerides."""

from .clocks import clock_corrections
from .ephemeris import find_ephemeris, lent_to_pint
