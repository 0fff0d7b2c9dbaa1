"""One file for each sampler, with `sample(posterior, rng, settings) -> Draws`, beside the parts that they share."""

import importlib
from collections.abc import Callable
from typing import Any

from ...errors import InputError

SAMPLERS = {"dynesty": "nested", "emcee": "ensemble", "quick": "quick"}


def check_sampler(name: str) -> None:
    if name not in SAMPLERS:
        raise InputError(f"There is no sampler {name!r}. Choose from {', '.join(SAMPLERS)}.")


def find_sampler(name: str) -> Callable[..., Any]:
    check_sampler(name)
    return importlib.import_module(f".{SAMPLERS[name]}", __name__).sample
