"""Seeds, which every result records so that it can be made again."""

import secrets
from numbers import Integral

import numpy as np

from .errors import InputError


def choose_seed(seed: int | None) -> int:
    if seed is None:
        return secrets.randbelow(2**31)
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"A seed is a whole number, zero or more, not {seed!r}.")
    return int(seed)


def derive_seed(seed: int, label: str) -> int:
    """The seed of one piece of a run. It depends on what the piece is, never on when or where it runs."""
    return int(np.random.SeedSequence([seed, *label.encode(errors="replace")]).generate_state(1, np.uint64)[0] >> 12)
