"""What the TOAs ask for beyond the par file: outliers to leave out, and recoveries and glitches to fit."""

from .sieve import Screened, screen
