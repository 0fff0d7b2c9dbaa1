"""The default reader, which evaluates a timing model with PINT."""

from .phases import solve
