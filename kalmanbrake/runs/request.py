"""What a pulsar is to be fitted with."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..inference.samplers import check_sampler
from ..models.catalogue import find_noise, find_torque
from ..models.priors import parse_prior


@dataclass(frozen=True)
class Model:
    """The arguments of `fit`, checked before any file is read or any worker is started."""

    torque: str = "free"
    noise: str = "brownian"
    sampler: str = "quick"
    priors: Mapping[str, str] = field(default_factory=dict)
    live_points: int = 500

    def __post_init__(self) -> None:
        find_torque(self.torque)
        find_noise(self.noise)
        check_sampler(self.sampler)
        for name, prior in self.priors.items():
            parse_prior(name, prior)
