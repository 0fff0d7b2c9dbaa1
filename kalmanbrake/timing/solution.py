"""What a reader gives back. A reader is a module with `solve(par, arrivals, options) -> Solution`."""

from dataclasses import dataclass, field

from ..errors import Note
from ..pulsar import Array
from .meaning import Extended
from .syntax import Par


@dataclass(frozen=True)
class Solution:
    """A timing model, less its `NOT_FOR_READERS` terms, at each TOA in file order and in the time scale of `par`."""

    phase: Extended  # turns
    emission: Extended  # MJD at the pulsar
    orbit: Array  # s, the binary's delay
    columns: dict[str, Array]  # ∂phase/∂parameter by label, for what is fitted other than the spin
    par: Par  # the whole model, in the units of the columns
    notes: list[Note] = field(default_factory=list)
