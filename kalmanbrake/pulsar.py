"""What `timing` hands to `inference`."""

import hashlib
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import Note
from .storage import FORMAT

Array = NDArray[np.float64]

DAY = 86400.0
YEAR = 365.25 * DAY
LEAST_TOAS = 8  # for a fit: four for the spin, and four more to say anything of the noise


@dataclass(frozen=True, eq=False, kw_only=True)
class Pulsar:
    """One pulsar's TOAs in time order, as rotational phase against time of emission.

    The large part of the phase, `nu t + nudot t²/2`, has been taken out in extended precision, so float64 serves for
    the rest. No second derivative has been taken out: that is the torque's business.
    """

    name: str
    epoch_mjd: float  # near mid-span
    nu: float  # Hz, at the epoch
    nudot: float  # Hz/s, at the epoch
    t: Array = field(repr=False)  # s since the epoch
    phase: Array = field(repr=False)  # turns, observed minus modelled
    errors: Array = field(repr=False)  # s, as quoted
    design: Array = field(repr=False)  # (N, k) turns per unit of each fitted parameter other than the spin
    columns: tuple[str, ...] = ()  # their names
    groups: NDArray[np.intp] = field(repr=False)  # which EFAC and EQUAD each TOA has
    group_names: tuple[str, ...] = ("",)
    rms_us: float
    par: str = field(default="", repr=False)  # the timing model that `design` refers to
    warnings: tuple[Note, ...] = field(default=(), repr=False)
    inputs: dict[str, str] = field(default_factory=dict, repr=False)  # SHA-256 of each file read

    @property
    def span(self) -> float:
        return float(self.t[-1] - self.t[0])

    @property
    def mjd(self) -> Array:
        return self.epoch_mjd + self.t / DAY

    def fingerprint(self) -> str:
        """A digest of every number that a fit depends on."""
        arrays = self.t, self.phase, self.errors, self.design, self.groups, np.array([self.nu, self.nudot])
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()

    def summary(self) -> dict[str, Any]:
        """What `inspect --json` prints."""
        return {
            "format": FORMAT,
            "pulsar": self.name,
            "n_toas": len(self.t),
            "span_days": self.span / DAY,
            "first_mjd": float(self.mjd[0]),
            "last_mjd": float(self.mjd[-1]),
            "epoch_mjd": self.epoch_mjd,
            "nu": self.nu,
            "nudot": self.nudot,
            "rms_us": self.rms_us,
            "median_error_us": float(np.median(self.errors)) * 1e6,
            "marginalised": list(self.columns),
            "groups": {name: int(np.sum(self.groups == i)) for i, name in enumerate(self.group_names) if name},
            "warnings": [asdict(note) for note in self.warnings],
        }
