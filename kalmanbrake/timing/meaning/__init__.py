"""What tempo2 means by a par and a tim file, said outright so that every reader takes it alike."""

from .conventions import ABSORBERS, WORDY
from .cuts import group_toas
from .glitch_terms import GLITCH_TERMS, glitch_phase, glitches_of
from .jumps import by_site, selected
from .preparation import Prepared, prepare
from .pulse_numbers import Extended, number_pulses
from .time_scales import in_tdb, tdb_date
