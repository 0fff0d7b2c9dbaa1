"""How a parameter is named and shown."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    words: str
    tex: str
    unit: str = ""  # as astropy writes it; dex(...) marks a base-10 logarithm
    allowed: tuple[float, float] = (-150.0, 150.0)  # what a prior may span; this suits a logarithm
    multimodal: bool = False  # its whole range is then searched before a sampler runs
