"""How timing files are to be read. `load` says what each option means."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError

PathLike = str | os.PathLike[str]

READERS = {"pint": "pint_reader", "libstempo": "tempo2_reader"}


def parse_range(given: Any) -> tuple[float, float] | None:
    """From a pair, or from text such as 57000..58000. An end that is left out is open."""
    if given is None:
        return None
    try:
        first, last = given.split("..") if isinstance(given, str) else given
        return float(first or 0), float(last or 100_000)
    except (TypeError, ValueError):
        raise InputError(f"A range of MJDs is FIRST..LAST, such as 57000..58000, or a pair, not {given!r}.") from None


@dataclass(frozen=True)
class ReadOptions:
    clock_dir: PathLike | None = None
    offline: bool = False
    reader: str = "pint"
    mjd_range: tuple[float, float] | None = None
    group_by: str | None = None
    hold_glitches: bool = False

    @property
    def clocks(self) -> Path | None:
        return None if self.clock_dir is None else Path(self.clock_dir)

    def check(self) -> None:
        if np.finfo(np.longdouble).eps > 2e-19:
            raise InputError(
                "Pulsar timing needs 80-bit floats, which this Python lacks. On Apple silicon, use Rosetta."
            )
        if self.reader not in READERS:
            raise InputError(f"There is no reader {self.reader!r}. Choose from {', '.join(READERS)}.")
        if self.clocks is not None and not self.clocks.is_dir():
            raise InputError(f"The clock folder {self.clocks} does not exist.")
        if self.mjd_range is not None and not self.mjd_range[0] < self.mjd_range[1]:
            raise InputError(f"The range of MJDs {self.mjd_range[0]} to {self.mjd_range[1]} is empty.")

    def identity(self) -> dict[str, Any]:
        """The options that make a run a different run."""
        return {name: getattr(self, name) for name in ("reader", "mjd_range", "group_by", "hold_glitches")}
