"""What a reader gives back. A reader is a module with `solve(par, toas, options) -> Solution`."""

from dataclasses import dataclass, field

from ..errors import Note
from ..pulsar import Array
from .meaning import Extended
from .syntax import Par


@dataclass(frozen=True)
class Solution:
    """A timing model evaluated at each TOA, in file order and in the time scale of `par`."""

    phase_as_given: Extended  # turns, with WAVE terms and their like
    phase: Extended  # turns, without them
    emission: Extended  # MJD at the pulsar
    design: Array  # (N, k) ∂phase/∂parameter for what is fitted, other than the spin
    columns: tuple[str, ...]
    par: Par  # the model behind `phase`, in the units of `design`
    notes: list[Note] = field(default_factory=list)
