"""Noises that add to any other, by bringing states of their own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..pulsar import YEAR, Array, Pulsar
from .noise import NU, NUDDOT, NUDOT, Noise, Scales, Value, matrix
from .priors import Prior, Uniform
from .quantity import Quantity

DISPERSION = 4148.808  # s MHz² per pc cm⁻³


@dataclass(frozen=True)
class Addition(Noise):
    """Its matrices are those of its own states, which either drive the rotation or, if `loaded`, delay each TOA."""

    size: ClassVar[int] = 1
    drives: ClassVar[dict[tuple[int, int], float]] = {}  # drift entries, by (the rotation's state, its own)
    shows_in: ClassVar[dict[tuple[int, int], float]] = {}  # the same for the readout
    track: ClassVar[str] = ""  # the name under which its first state is reported
    loaded: ClassVar[bool] = False

    def drift(self) -> Array:
        return matrix({}, self.size)

    def diffusion(self) -> Array:
        return matrix({}, self.size)

    @staticmethod
    def delays(t: Array, frequencies: Array, nu: float) -> tuple[Array, NDArray[np.bool_]]:
        """If `loaded`: each TOA's delay in seconds per unit of its one state, and where that state is drawn afresh."""
        raise NotImplementedError

    @staticmethod
    def redundancy(pulsar: Pulsar) -> str:
        """Why these TOAs cannot measure it, if they cannot."""
        return ""


@dataclass(frozen=True)
class Periodic(Addition):
    """A damped oscillation x of ν̇, kept going by white noise: ẍ + (ω/Q) ẋ + ω² x = σ dB/dt."""

    period: Value  # 2π/ω, in s
    quality: Value  # Q: the phase of the oscillation is forgotten in Q/π periods
    nudot_rms: Value  # Hz/s

    size, track, positive = 2, "nudot_periodic", ("period", "quality")
    drives: ClassVar = {(NU, 0): 1.0}
    shows_in: ClassVar = {(NUDOT, 0): 1.0, (NUDDOT, 1): 1.0}
    quantities: ClassVar = {
        "log10_period": Quantity("period of ν̇", r"\log_{10} P", "dex(s)", (3.0, 15.0), multimodal=True),
        "log10_quality": Quantity("quality factor of that period", r"\log_{10} Q", "dex", (-2.0, 8.0)),
        "log10_nudot_rms": Quantity(
            "rms of the periodic ν̇", r"\log_{10} \dot\nu_\mathrm{rms}", "dex(Hz / s)", (-60.0, 0.0)
        ),
    }

    @property
    def omega(self) -> Value:
        return 2 * math.pi / self.period

    def drift(self) -> Array:
        return matrix({(0, 1): 1.0, (1, 0): -(self.omega**2), (1, 1): -self.omega / self.quality}, 2)

    def diffusion(self) -> Array:
        return matrix({(1, 1): 2 * self.nudot_rms**2 * self.omega**3 / self.quality}, 2)

    def initial_covariance(self) -> Array:
        return matrix({(0, 0): self.nudot_rms**2, (1, 1): (self.nudot_rms * self.omega) ** 2}, 2)

    @classmethod
    def priors(cls, scales: Scales, chosen: Mapping[str, Prior]) -> dict[str, Prior]:
        span, faintest = math.log10(scales.span), round(math.log10(scales.error / scales.span**2), 3)
        return {
            "log10_period": Uniform(round(span - 2, 3), round(span - 0.3, 3)),  # from 2 to 100 cycles
            "log10_quality": Uniform(0.0, 2.0),
            "log10_nudot_rms": Uniform(faintest, round(max(math.log10(abs(scales.nudot)), faintest + 6), 3)),
        }


@dataclass(frozen=True)
class DispersionWalk(Addition):
    """A random walk in DM, which delays a TOA by 4148.808 s × DM / (f in MHz)²."""

    sigma2_dm: Value  # pc² cm⁻⁶ s⁻¹

    track, loaded = "dm", True
    quantities: ClassVar = {
        "log10_sigma2_dm": Quantity("walk in DM", r"\log_{10} \sigma_\mathrm{DM}^2", "dex(pc2 / (cm6 s))")
    }

    def diffusion(self) -> Array:
        return matrix({(0, 0): self.sigma2_dm}, 1)

    def initial_covariance(self) -> Array:
        """The par file's DM, which may not be fitted, is that of some other date."""
        return self.diffusion() * 10 * YEAR

    @staticmethod
    def delays(t: Array, frequencies: Array, nu: float) -> tuple[Array, NDArray[np.bool_]]:
        return DISPERSION / np.where(frequencies > 0, frequencies, np.inf) ** 2, np.zeros(len(t), bool)

    @classmethod
    def priors(cls, scales: Scales, chosen: Mapping[str, Prior]) -> dict[str, Prior]:
        shift = 2 * math.log10(scales.nu * DISPERSION / 1400**2)
        low, high = scales.strength_prior(power=1).bounds
        return {"log10_sigma2_dm": Uniform(round(low - shift, 3), round(high - shift, 3))}

    @staticmethod
    def redundancy(pulsar: Pulsar) -> str:
        delays = DispersionWalk.delays(pulsar.t, pulsar.frequencies, pulsar.nu)[0]
        if not delays.any():
            return "the TOAs are at infinite frequency, so DM does not delay them"
        if delays.max() < 1.2 * delays.min():
            return "the TOAs are all in one band, where a walk in DM is the same as a walk in phase"
        if sum(name.startswith("DMX") for name in pulsar.columns) > 1:
            return "the par file fits DMX bins, which already take up the changes of DM. To use it, delete their lines"
        return ""


@dataclass(frozen=True)
class Jitter(Addition):
    """One offset shared by the TOAs of an observation. A TOA that stands alone has none, as in PINT and enterprise."""

    ecorr: Value  # s

    loaded = True
    quantities: ClassVar = {"log10_ecorr": Quantity("ECORR", r"\log_{10} \mathrm{ECORR}", "dex(s)", (-30.0, 6.0))}

    def initial_covariance(self) -> Array:
        return matrix({(0, 0): self.ecorr**2}, 1)

    @staticmethod
    def delays(t: Array, frequencies: Array, nu: float) -> tuple[Array, NDArray[np.bool_]]:
        # The bands of one observation may be timed on neighbouring pulses, and dedispersion spreads them further.
        begins = np.diff(t, prepend=-np.inf, append=np.inf) > max(10.0, 2.5 / nu)
        return np.where(begins[:-1] & begins[1:], 0.0, 1.0), begins[:-1]

    @classmethod
    def priors(cls, scales: Scales, chosen: Mapping[str, Prior]) -> dict[str, Prior]:
        return {"log10_ecorr": Uniform(-10.0, -1.0)}

    @staticmethod
    def redundancy(pulsar: Pulsar) -> str:
        shared = Jitter.delays(pulsar.t, pulsar.frequencies, pulsar.nu)[0].any()
        return "" if shared else "no observation has more than one TOA, so EQUAD already holds any jitter"
