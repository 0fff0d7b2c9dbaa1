"""A noise model as users name it: one noise, or several added together."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import reduce

import numpy as np

from ..pulsar import Array
from .noise import Noise, Scales, Value
from .priors import Prior


@dataclass(frozen=True)
class Sum(Noise):
    """Noises that drive the same four states. The first sets the damping."""

    terms: tuple[Noise, ...]

    def drift(self) -> Array:
        return self.terms[0].drift()

    def diffusion(self) -> Array:
        return reduce(np.add, (term.diffusion() for term in self.terms))

    def initial_covariance(self) -> Array:
        return reduce(np.add, (term.initial_covariance() for term in self.terms))

    def derived(self) -> dict[str, Value]:
        return {name: value for term in self.terms for name, value in term.derived().items()}

    def check(self) -> None:
        for term in self.terms:
            term.check()


@dataclass(frozen=True)
class NoiseModel:
    """A family of noises, from which parameter values pick one."""

    name: str
    parts: tuple[type[Noise], ...]

    @property
    def field_names(self) -> list[str]:
        return [field.name for part in self.parts for field in fields(part)]

    def priors(self, scales: Scales, chosen: Mapping[str, Prior]) -> dict[str, Prior]:
        return {name: prior for part in self.parts for name, prior in part.priors(scales, chosen).items()}

    def other_priors(self, priors: Mapping[str, Prior]) -> dict[str, dict[str, Prior]]:
        return {words: change for part in self.parts for words, change in part.other_priors(priors).items()}

    def from_parameters(self, parameters: Mapping[str, Value]) -> Noise:
        terms = tuple(part.from_parameters(parameters) for part in self.parts)
        return terms[0] if len(terms) == 1 else Sum(terms)

    def from_fields(self, values: Mapping[str, float]) -> Noise:
        """From physical values, named as the fields of the parts."""
        terms = tuple(part(**{field.name: values[field.name] for field in fields(part)}) for part in self.parts)
        return terms[0] if len(terms) == 1 else Sum(terms)
