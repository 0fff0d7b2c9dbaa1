"""The reader that evaluates a timing model with tempo2, through libstempo."""

from .driver import solve
