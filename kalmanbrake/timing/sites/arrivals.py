"""Each TOA's site and clock correction, which every reader takes from here."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ...errors import InputError, Note
from ...pulsar import Array
from ..read_options import ReadOptions
from ..syntax import Par, Toa
from .clock_files import ClockFile
from .clock_library import Library
from .clocks import clock_corrections
from .observatories import Site, sort_by_site


@dataclass(frozen=True)
class Arrivals:
    toas: list[Toa]
    sites: dict[Site, list[int]]  # the indices of each site's TOAs
    corrections: Array  # s, to add to each
    clock_files: set[ClockFile]
    notes: list[Note]

    @property
    def barycentric(self) -> bool:
        return all(site.kind == "barycentre" for site in self.sites)

    def corrected(self, index: int) -> Decimal:
        return self.toas[index].mjd + Decimal(self.corrections[index]) / 86400


def locate(par: Par, toas: list[Toa], options: ReadOptions) -> Arrivals:
    sites, notes = sort_by_site(toas)
    mjd, errors = np.array([(float(toa.mjd), toa.error_us * 1e-6) for toa in toas]).T
    corrections, library = np.zeros(len(toas)), Library(options)
    for site, indices in sites.items():
        if site.kind != "barycentre" and not par.matching("RAJ|ELONG"):
            raise InputError(f"{par.name} has no position, which TOAs from {site.name!r} need. Add RAJ and DECJ.")
        scale = par.word("CLK", "TT(TAI)")
        corrections[indices], more = clock_corrections(site, mjd[indices], errors[indices], scale, library)
        notes += more
    return Arrivals(toas, sites, corrections, library.used, list(dict.fromkeys(notes)))
