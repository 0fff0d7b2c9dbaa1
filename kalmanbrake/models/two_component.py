"""A crust and a superfluid, each under a white torque, coupled on a timescale τ. Only the crust is seen.

With x the superfluid's share of the moment of inertia, the mean spin is m = (1 − x) ν_c + x ν_s, the lag is
l = ν_c − ν_s, and

dδφ = (m + x l) dt
dm  = (1 − x) σ_c dB_c + x σ_s dB_s
dl  = −(l/τ) dt + σ_c dB_c − σ_s dB_s

TOAs measure only τ, σ_c² and the strength of m's walk, (1 − x)² σ_c² + x² σ_s². With x = 1 the two strengths already
reach every such pair, so a fit holds x there unless the user knows it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from ..errors import InputError
from ..pulsar import Array
from .noise import NU, NUDDOT, NUDOT, PHASE, Noise, Scales, Value, matrix
from .priors import Fixed, Prior, Uniform
from .quantity import Quantity

MEAN, LAG = 1, 3  # the filter is fastest when the most strongly damped state comes last


@dataclass(frozen=True)
class TwoComponent(Noise):
    sigma2_crust: Value  # Hz²/s
    sigma2_superfluid: Value  # Hz²/s
    tau: Value  # s
    superfluid_fraction: Value

    positive = ("tau",)
    quantities: ClassVar = {
        "log10_sigma2_crust": Quantity("torque noise on the crust", r"\log_{10} \sigma_c^2", "dex(Hz2 / s)"),
        "log10_sigma2_superfluid": Quantity("torque noise on the superfluid", r"\log_{10} \sigma_s^2", "dex(Hz2 / s)"),
        "log10_tau": Quantity("coupling time, τ", r"\log_{10} \tau", "dex(s)", (-3.0, 20.0)),
        "superfluid_fraction": Quantity("superfluid's share of the inertia", "x", "", (0.0, 1.0)),
    }

    def drift(self) -> Array:
        return matrix({(PHASE, MEAN): 1.0, (PHASE, LAG): self.superfluid_fraction, (LAG, LAG): -1 / self.tau})

    def diffusion(self) -> Array:
        x, crust, fluid = self.superfluid_fraction, self.sigma2_crust, self.sigma2_superfluid
        cross = (1 - x) * crust - x * fluid
        mean = (1 - x) ** 2 * crust + x**2 * fluid
        return matrix({(MEAN, MEAN): mean, (MEAN, LAG): cross, (LAG, MEAN): cross, (LAG, LAG): crust + fluid})

    def initial_covariance(self) -> Array:
        return matrix({(LAG, LAG): (self.sigma2_crust + self.sigma2_superfluid) * self.tau / 2})

    def readout(self) -> Array:
        """ν̇ and ν̈ are those of the coupling alone: a white torque has no finite value."""
        x, tau = self.superfluid_fraction, self.tau
        lag = {(NU, LAG): x, (NUDOT, LAG): -x / tau, (NUDDOT, LAG): x / tau**2}
        return matrix({(PHASE, PHASE): 1.0, (NU, MEAN): 1.0} | lag)

    @classmethod
    def priors(cls, scales: Scales, chosen: Mapping[str, Prior]) -> dict[str, Prior]:
        # Only one strength is tilted, so that the slow timing noise, which is what biases n, is tilted once.
        return {
            "log10_sigma2_crust": scales.strength_prior(power=3, tilt=0.0),
            "log10_sigma2_superfluid": scales.strength_prior(power=3),
            "log10_tau": Uniform(round(math.log10(scales.span) - 4, 3), round(math.log10(scales.span), 3)),
            "superfluid_fraction": Fixed(1.0),
        }

    def check(self) -> None:
        super().check()
        if self.superfluid_fraction > 1:
            raise InputError(f"superfluid_fraction must lie from 0 to 1, not {self.superfluid_fraction}.")
