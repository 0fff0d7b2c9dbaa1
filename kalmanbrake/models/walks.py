"""Random walks: white noise drives δφ, δν or δν̇, with no damping."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from ..pulsar import Array
from .noise import NU, NUDOT, PHASE, Noise, Scales, Value, matrix
from .priors import Prior
from .quantity import Quantity


@dataclass(frozen=True)
class Walk(Noise):
    """A subclass has one field, its strength, and one quantity, the logarithm of that."""

    state: ClassVar[int]

    def diffusion(self) -> Array:
        (strength,) = vars(self).values()
        return matrix({(self.state, self.state): strength})

    @classmethod
    def priors(cls, scales: Scales, chosen: Mapping[str, Prior]) -> dict[str, Prior]:
        return dict.fromkeys(cls.quantities, scales.strength_prior(power=2 * cls.state + 1))


@dataclass(frozen=True)
class PhaseWalk(Walk):
    sigma2_phase: Value  # 1/s

    state = PHASE
    quantities: ClassVar = {"log10_sigma2_phase": Quantity("walk in φ", r"\log_{10} \sigma_\phi^2", "dex(1 / s)")}


@dataclass(frozen=True)
class SpinWalk(Walk):
    sigma2_nu: Value  # Hz²/s

    state = NU
    quantities: ClassVar = {"log10_sigma2_nu": Quantity("walk in ν", r"\log_{10} \sigma_\nu^2", "dex(Hz2 / s)")}


@dataclass(frozen=True)
class TorqueWalk(Walk):
    sigma2_nudot: Value  # Hz²/s³

    state = NUDOT
    quantities: ClassVar = {
        "log10_sigma2_nudot": Quantity("walk in ν̇", r"\log_{10} \sigma_{\dot\nu}^2", "dex(Hz2 / s3)")
    }
